"""The fields that several steps share, and those of a registration."""

import base64
from datetime import UTC, date, datetime, time
from typing import Annotated

from pydantic import AfterValidator, Field

from services.base.messages import Id, Line, Options, Request, Text
from services.workflow.procedures import DEFAULT_PROCEDURE, ProcedureName
from services.workflow.protocol import Protocol

Labs = Annotated[list[Line], Field(min_length=1, max_length=500, title="Participating institutes")]
WorkingGroup = Annotated[
    list[Line],
    Field(min_length=1, max_length=100, title="Working group", description="User names."),
]
Committee = Annotated[
    list[Line], Field(min_length=1, max_length=100, title="Committee", description="User names.")
]
Lab = Annotated[Line, Field(title="Institute")]
Reason = Annotated[Text, Field(description="It goes into the report's appendix.")]
Version = Annotated[int, Field(ge=0, le=10**9)]
ValidYears = Annotated[
    int | None,
    Field(
        ge=1,
        le=200,
        description="Of a continuing comparison: how long a degree of equivalence lasts.",
    ),
]


def _is_base64(text: str) -> str:
    base64.b64decode(text, validate=True)
    return text


class File(Request):
    name: Line
    content: Annotated[str, AfterValidator(_is_base64)] = Field(
        min_length=1, description="Its bytes, in base64."
    )

    @property
    def decoded(self) -> bytes:
        return base64.b64decode(self.content)


class MethodChoice(Request):
    method: str = DEFAULT_PROCEDURE.default_method
    options: Options = Field({}, description="The method's options, from GET /methods.")
    cipm_evaluation_id: Id | None = Field(
        None, title="CIPM evaluation", description="For a link: its id."
    )


DueDate = Annotated[date, Field(ge=date(1950, 1, 1), le=date(2200, 1, 1))]


def end_of(day: date | None) -> datetime | None:
    return datetime.combine(day, time.max, UTC) if day else None


class Identity(Request):
    designation: Line = Field(description="Such as CCPR-K6-2009.")
    description: Text | None = None
    results_due: DueDate | None = None


class Validity(Request):
    valid_years: ValidYears = None


class Registration(Validity, Protocol, MethodChoice, Identity):
    """Your institute becomes the pilot. The default method is that of the procedure."""

    procedure: ProcedureName = Field(
        DEFAULT_PROCEDURE.name, description="The CCPR's, the general one, or `continuing`."
    )
    participants: Labs
    working_group: WorkingGroup
    committee: Committee
    owners_consent: bool = Field(
        False,
        description="Whether an artefact's removal before Draft A needs its owner's approval.",
    )
