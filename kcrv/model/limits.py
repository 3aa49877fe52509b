"""The limits on input. Each is a setting: `max_rows` is `KCRV_MAX_ROWS`."""

import os

from pydantic import BaseModel, ConfigDict, PositiveInt, ValidationError

from kcrv.model.errors import Fault, InputError, LimitError
from kcrv.model.messages import in_context, say
from kcrv.model.refusals import in_our_words


class Environment(BaseModel):
    """Settings that come from `KCRV_*` variables, unless they are given. An empty one is unset."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def __init__(self, **given: object) -> None:
        variables = {name.lower(): text for name, text in os.environ.items() if text}
        values: dict[str, object] = {
            name: variables[f"kcrv_{name}"]
            for name in type(self).model_fields
            if f"kcrv_{name}" in variables
        }
        try:
            super().__init__(**values | given)
        except ValidationError as error:
            raise InputError(
                Fault(in_context(f"KCRV_{str(each['loc'][0]).upper()}", in_our_words(each)))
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
            setting = f"KCRV_{limit.upper()}"
            raise LimitError(
                say(
                    "over-limit",
                    what=what,
                    amount=amount,
                    setting=setting,
                    limit=allowed,
                    advice=advice,
                )
            )
