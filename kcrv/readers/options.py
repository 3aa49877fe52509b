"""What a user may say about a file, where the file itself does not."""

import json
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from kcrv.model.options import Number
from kcrv.readers.recipe import Asymmetry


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


def _as_json(recipe: Any) -> Any:
    try:
        return json.dumps(recipe) if isinstance(recipe, dict) else recipe
    except (TypeError, RecursionError):
        raise ValueError("it holds something that JSON cannot") from None


Listed = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    input_k: Number | None = Field(
        None,
        gt=0,
        description=(
            "The coverage factor of the table's expanded uncertainties, if the table does"
            " not state it."
        ),
    )
    unit: str | None = Field(
        None, max_length=40, description="The unit of the values, if the table does not state it."
    )
    decimal: Annotated[Literal[".", ","] | None, BeforeValidator(_mark)] = Field(
        None, description="The decimal mark that the table uses."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Whether the day or the month comes first in a date such as 01/02/2024."
    )
    encoding: str | None = Field(None, description="The encoding of a text file, such as cp1250.")
    sheet: str | None = Field(
        None,
        description=(
            "The one sheet of a workbook to read. By default, every visible sheet of"
            " results is read."
        ),
    )
    columns: Listed = Field(
        (),
        description=(
            "Say what a column holds, as in `value=Mass` or `unused=D`. Name the column by"
            " its whole header, or by its letter in the spreadsheet."
        ),
    )
    participants: Listed = Field(
        (),
        description=(
            "Read a row as a laboratory's although its label, such as Mean, looks like that"
            " of a summary."
        ),
    )
    rows: Listed = Field(
        (),
        description=(
            "Say how to take a row, as in `5=excluded`. Name the row by its number or its"
            " label. The role is `included`, `excluded` or `unused`, or `measurand` for a"
            " heading that names a measurand."
        ),
    )
    quantity: Annotated[Listed, BeforeValidator(_as_text)] = Field(
        (),
        description=(
            "Choose which values of a calibration certificate to read, by their number,"
            " name or refType."
        ),
    )
    blanks: Literal["included", "excluded"] | None = Field(
        None, description="What an empty cell means in the column that says who is included."
    )
    asymmetry: Asymmetry | None = Field(
        None,
        description=(
            "Which one uncertainty stands for two sides, such as u+ and u-: the larger, their"
            " mean, or their root mean square."
        ),
    )
    tables: Listed = Field(
        (),
        description=(
            "Say what a table holds, if not a measurand. With `2=u` or `2=U`, it has the"
            " uncertainties of the table before it. With `*=lab`, each table is one laboratory's,"
            " which its title or its sheet names. Name a table by its number or its sheet."
        ),
    )
    cells: Listed = Field(
        (),
        description="Correct a cell without changing the file, as in `B3=5.60` or `Lead!B3=5.60`.",
    )
    recipe: Annotated[str | None, BeforeValidator(_as_json)] = Field(
        None,
        description=(
            "A recipe, which says where everything stands in the file. Nothing is guessed then,"
            " and the other options change the recipe."
        ),
    )

    @property
    def has_answers(self) -> bool:
        """About single columns or rows."""
        about_columns = self.columns or self.blanks or self.input_k or self.asymmetry
        return bool(about_columns or self.rows or self.participants)
