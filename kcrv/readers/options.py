"""What a user may say about a file, where the file itself does not."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from kcrv.model.options import Number


def _listed(value: Any) -> Any:
    """A form sends one entry, or a JSON list; Python may give a mapping of roles to headers."""
    if isinstance(value, str):
        try:
            value = json.loads(value) if value.startswith(("[", "{")) else [value]
        except RecursionError:
            raise ValueError("the JSON is nested too deeply") from None
    return [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else value


def _as_text(value: Any) -> Any:
    """A certificate's values are also chosen by number."""
    if isinstance(value, list | tuple):
        return list(map(_as_text, value))
    return str(value) if type(value) is int else value


def _mark(value: Any) -> Any:
    return (
        {"point": ".", "dot": ".", "comma": ","}.get(value, value)
        if isinstance(value, str)
        else value
    )


Listed = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    input_k: Number | None = Field(
        None, gt=0, description="The coverage factor of a capital U or a ± that has none."
    )
    unit: str | None = Field(
        None, max_length=40, description="The unit of the values that state none."
    )
    decimal: Annotated[Literal[".", ","] | None, BeforeValidator(_mark)] = Field(
        None, description="The decimal mark."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="Day or month first.")
    encoding: str | None = Field(None, description="The encoding of a text file, such as cp1250.")
    sheet: str | None = Field(
        None, description="The one sheet to read; otherwise each is a measurand."
    )
    columns: Listed = Field(
        (),
        description=(
            "ROLE=HEADER: read the column with that header or letter as `value`, `u / mg`,"
            " `unused`, ..."
        ),
    )
    participants: Listed = Field(
        (), description="Labels such as Mean that really are laboratories."
    )
    rows: Listed = Field(
        (),
        description=(
            "ROW=ROLE: take the row with that number or label as `included`, `excluded` or"
            " `unused`, or as the name of a `measurand`."
        ),
    )
    quantity: Annotated[Listed, BeforeValidator(_as_text)] = Field(
        (),
        description="Of a calibration certificate: the values to read, by number, name or refType.",
    )
    blanks: Literal["included", "excluded"] | None = Field(
        None, description="What an empty cell means in the column that says who is included."
    )
