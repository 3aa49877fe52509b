"""The limits on input. Each is a setting: `max_rows` is `KCRV_MAX_ROWS`."""

from pydantic import PositiveInt, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from kcrv.model.errors import Fault, InputError, LimitError


class Environment(BaseSettings):
    """Settings that come from `KCRV_*` variables."""

    model_config = SettingsConfigDict(
        env_prefix="KCRV_", env_ignore_empty=True, frozen=True, validate_default=False
    )

    def __init__(self, **values: object) -> None:
        try:
            super().__init__(**values)  # type: ignore[arg-type]
        except ValidationError as error:
            raise InputError(
                Fault(f"KCRV_{str(each['loc'][0]).upper()}: {each['msg']}")
                for each in error.errors()
            ) from None


class Limits(Environment):
    max_file_bytes: PositiveInt = 20_000_000
    max_unpacked_bytes: PositiveInt = 200_000_000
    max_rows: PositiveInt = 200_000
    max_labs: PositiveInt = 500
    max_measurands: PositiveInt = 10_000
    max_bilateral_pairs: PositiveInt = 10**6
    max_sampled_values: PositiveInt = 10**9

    def check(self, limit: str, amount: int, what: str, advice: str = "") -> None:
        allowed = getattr(self, limit)
        if amount > allowed:
            raise LimitError(
                f"too many {what}: {amount}, and the limit KCRV_{limit.upper()} is {allowed}"
                + (f"; {advice}" if advice else "")
            )
