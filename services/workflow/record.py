"""What the public record says of a comparison: its designation's parts, and its description."""

import re
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from services.base.errors import say
from services.base.messages import Line, Request, Text
from services.base.spellings import Doi

AREAS = {
    "AUV": "Acoustics, ultrasound and vibration",
    "EM": "Electricity and magnetism",
    "L": "Length",
    "M": "Mass and related quantities",
    "PR": "Photometry and radiometry",
    "QM": "Chemistry and biology",
    "RI": "Ionizing radiation",
    "T": "Thermometry",
    "TF": "Time and frequency",
}
KINDS = {"K": "Key comparison", "S": "Supplementary comparison", "P": "Pilot study"}
_OTHER_BODIES = "BIPM|AFRIMETS|APMP|COOMET|EURAMET|EUROMET|GULFMET|SADCMET|SIM"
# Fluid flow is a field of the committee for mass, and regions often leave that out: APMP.FF-K4.
_FIELDS = {"FF": "M"}
_DESIGNATION = re.compile(
    rf"(?:CC|({_OTHER_BODIES})[.-])({'|'.join([*AREAS, *_FIELDS])})(?:\.([A-Z]+)|\(([IV]+)\))?"
    r"(?:\.[A-Z]+)?-([KSP])([0-9]{1,9})(?:[.-](.+)|([A-Z].*))?",
    re.IGNORECASE | re.ASCII,
)

Year = Annotated[int, Field(ge=1875, le=2200)]


class Designation(NamedTuple):
    body: str
    area: str
    subfield: str
    kind: str
    number: int
    suffix: str


def parts_of(designation: str) -> Designation | None:
    """
    >>> tuple(parts_of("BIPM.RI(II)-K1.Co-60")), parts_of("CCM.FF-K4").body, parts_of("K4")
    (('BIPM', 'RI', 'II', 'K', 1, 'Co-60'), 'CCM', None)
    """
    if not (found := _DESIGNATION.fullmatch("".join(designation.split()))):
        return None
    body, area, dotted, bracketed, kind, number = map(str.upper, found.groups("")[:6])
    if area in _FIELDS:
        area, dotted = _FIELDS[area], area
    suffix = found[7] or found[8] or ""
    return Designation(body or f"CC{area}", area, dotted or bracketed, kind, int(number), suffix)


def kind_of(designation: str) -> str:
    """One that has not the usual form counts as a key comparison."""
    parts = parts_of(designation)
    return parts.kind if parts else "K"


def designation_warnings(designation: str) -> list[str]:
    text = (
        f"{designation} does not have the form of a designation, such as CCM.FF-K4 or"
        " EURAMET.L-S2. The public record will not list it under a body, an area or a kind."
    )
    return [] if parts_of(designation) else [text]


class Author(Request):
    name: Line
    institute: Line | None = None


class Particulars(Request):
    """All but `doi` and `related` go into the report too."""

    title: Line | None = None
    authors: list[Author] = Field([], max_length=500)
    first_year: Year | None = Field(None, description="Of the measurements.")
    last_year: Year | None = None
    measurand: Text | None = None
    parameters: Text | None = Field(None, description="Such as the temperature or the frequency.")
    transfer_device: Text | None = None
    schedule: Text | None = None
    rationale: Text | None = Field(None, description="Why the participants chose the method.")
    references: list[Text] = Field([], max_length=200)
    doi: Doi | None = None
    related: list[Line] = Field([], max_length=100, description="Their designations.")

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.last_year and self.last_year < (self.first_year or self.last_year + 1):
            raise ValueError(say("years-out-of-order"))
        return self

    @property
    def years(self) -> str:
        return "–".join(map(str, dict.fromkeys(filter(None, (self.first_year, self.last_year)))))

    def with_years(self, years: Sequence[int]) -> Self:
        """Those of the results, unless the pilot has stated any."""
        if self.first_year or not years:
            return self
        return self.model_copy(update={"first_year": min(years), "last_year": max(years)})

    def reads_as(self, other: "Particulars") -> bool:
        """Whether a report would be the same with either."""
        apart = {"doi", "related"}
        return self.model_dump(exclude=apart) == other.model_dump(exclude=apart)
