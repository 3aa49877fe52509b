"""A comparison as it was published. Its figures are text, so that they keep their own digits."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

#: In place of a method's name, for a link to figures as they were published.
PUBLISHED = "published"
#: In the column `d_unit`: D was published with no unit, though the reference value has one.
NO_UNIT = "none"
#: The published table's columns that hold a figure, each with its field of `Degree`.
FIGURES = {"D": "d", "U": "expanded", "U_neg": "below", "U_pos": "above", "k": "k", "u": "u"}
FIGURES |= {"reference": "reference", "u_reference": "u_reference"}
#: Those that say what the figures stand for.
QUALIFIERS = {"d_unit": "unit", "unit": "reference_unit", "in_kcrv": "in_kcrv", "year": "year"}


class Degree(NamedTuple):
    """One row of the published table. What was not published is empty."""

    measurand: str
    lab: str
    d: str
    expanded: str
    #: From D down and up to the ends of its interval, if those differ.
    below: str = ""
    above: str = ""
    k: str = "2"
    #: Of D and U.
    unit: str = ""
    reference: str = ""
    u_reference: str = ""
    reference_unit: str = ""
    #: The laboratory's standard uncertainty, in the reference value's unit.
    u: str = ""
    in_kcrv: bool | None = None
    year: str = ""
    #: The linked comparison that it comes from.
    via: str = ""
    #: The institute's acronym, where the label is not that.
    institute: str = ""
    caveats: tuple[str, ...] = ()
    #: False where a caveat leaves it open whether the result agrees.
    has_verdict: bool = True

    @property
    def figures(self) -> tuple[Any, ...]:
        """All that makes it the same result as another."""
        return self[: self._fields.index("institute")]


class Verdict(NamedTuple):
    """The ends of a coverage interval, and whether it leaves out zero."""

    low: float
    high: float
    discrepant: bool


class Judged(NamedTuple):
    degree: Degree
    verdict: Verdict

    @property
    def fails(self) -> bool:
        return self.degree.has_verdict and self.verdict.discrepant


class Measurand(NamedTuple):
    """Its reference value is empty if it has none, or if each result has its own."""

    reference: str = ""
    u_reference: str = ""
    unit: str = ""


@dataclass
class Edition:
    designation: str
    label: str
    #: A date such as 2003-05-31, or only a year.
    published: str
    doi: str = ""
    title: str = ""
    pilot: str = ""
    #: Why it follows the last one.
    reason: str = ""
    measurands: dict[str, Measurand] = field(default_factory=dict)
    degrees: list[Degree] = field(default_factory=list)
    #: What is untidy in its file, and what was made of that.
    notes: list[str] = field(default_factory=list)

    def by_measurand(self) -> dict[str, list[Degree]]:
        rows: dict[str, list[Degree]] = {name: [] for name in self.measurands}
        for row in self.degrees:
            rows[row.measurand].append(row)
        return rows


@dataclass
class Publication:
    """All that one file holds."""

    editions: list[Edition] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: By an institute's acronym.
    former_acronyms: dict[str, list[str]] = field(default_factory=dict)
    rors: dict[str, str] = field(default_factory=dict)
    #: The laboratories' own results, where a file of one comparison has them.
    results: list[dict[str, Any]] = field(default_factory=list)


def key_of(designation: str) -> str:
    """Letter case and spaces do not tell two designations apart.

    >>> key_of("CCM.FF - K4") == key_of("ccm.ff-k4")
    True
    """
    return "".join(designation.split()).casefold()
