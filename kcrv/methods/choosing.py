"""The few methods that suit a table or a committee. These are our suggestions, and no rule."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

from kcrv.model.measurement import Measurement, by_measurand

_USUAL = ("auto", "procedure-a", "weighted-mean-cutoff", "dersimonian-laird")
_BY_AREA = {
    "PR": ("weighted-mean-cutoff",),
    "RI": ("power-moderated-mean", "given-reference"),
    "QM": ("decision-tree", "dersimonian-laird", "median", "reference-function"),
    "EM": ("auto", "laboratory-effects", "given-reference"),
    "M": ("auto", "laboratory-effects"),
    "T": ("auto", "laboratory-effects", "median"),
}
_AREAS = "AUV|EM|L|M|PR|QM|RI|TF|T"
_BODY = re.compile(rf"(CC|[A-Z]+\.)?({_AREAS})(?![A-Z])")
_LINKS = ("cox-shirono", "decker")


@dataclass(frozen=True)
class Features:
    """What a table has, or a protocol asks for, beyond one result of each laboratory."""

    #: Several of them, or one that a laboratory measures more than once.
    artefacts: bool = False
    #: Each laboratory has its own artefacts, which the pilot measures too.
    star: bool = False
    #: Whether ratios can be taken of its values.
    is_positive: bool = True
    differences: bool = False
    references: bool = False
    responses: bool = False
    coordinates: bool = False
    is_complex: bool = False

    @classmethod
    def of(cls, rows: Sequence[Measurement]) -> Self:
        tables = by_measurand(row for row in rows if row.include).values()
        has_repeats = any(len({row.lab for row in own}) < len(own) for own in tables)
        return cls(
            artefacts=has_repeats or any(len({row.artefact for row in own}) > 1 for own in tables),
            star=any(row.measurer != row.lab and row.artefact for row in rows),
            is_positive=all(row.value > 0 for row in rows),
            differences=any(row.against for row in rows),
            references=any(row.reference is not None for row in rows),
            responses=any(row.response is not None for row in rows),
            coordinates=any(row.point for row in rows),
            is_complex=any(row.value_imag is not None for row in rows),
        )

    def methods(self) -> tuple[str, ...]:
        """There are none if the design leaves the choice open."""
        if self.is_complex:
            return "procedure-a", "mean"
        if self.responses:
            return ("reference-function",)
        if self.coordinates:
            return ("extended-chi2",)
        if self.references:
            return ("given-reference",)
        if self.differences or (self.star and not self.is_positive):
            return ("laboratory-effects",)
        if self.star:
            return "weighted-mean-cutoff", "laboratory-effects"
        return ("laboratory-effects", "least-squares") if self.artefacts else ()

    def options(self, method: str) -> dict[str, Any]:
        """Those without which the method would refuse this design. A form starts with them."""
        if method == "laboratory-effects":
            return {"weights": "equal"} if self.differences else {}
        first = next(iter(self.methods()), "")
        is_a_stage = first in ("laboratory-effects", "given-reference")
        return {"first_stage": first} if is_a_stage and method in (*_LINKS, "elster") else {}


def area_of(committee: str) -> str:
    """From a committee or a designation. It is empty if that names no area.

    >>> [area_of(each) for each in ("CCEM", "ri", "EURAMET.M.P-K1", "CCTF-K1", "Volume")]
    ['EM', 'RI', 'M', 'TF', '']
    """
    found = _BODY.match(committee.upper().strip())
    return found[2] if found else ""


def suited(features: Features, committee: str = "") -> list[str]:
    """The design goes before the committee. A regional comparison may also be a link."""
    return list(dict.fromkeys(_suited(features, committee)))


def _suited(features: Features, committee: str) -> Iterator[str]:
    area = area_of(committee)
    if features.star and area not in ("", "PR"):
        yield "laboratory-effects"
    of_committee = (*_BY_AREA[area], "auto", "procedure-a") if area in _BY_AREA else _USUAL
    yield from features.methods() or of_committee
    found = _BODY.match(committee.upper().strip())
    if found and found[1] not in (None, "CC", "BIPM.") and "-K" in committee.upper():
        yield from _LINKS
