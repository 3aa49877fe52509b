"""The results behind a published edition: to evaluate them again, or to add to them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from kcrv.evaluation.published import factor_of
from kcrv.model import published
from kcrv.model.digits import digits_to_keep
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.published import Judged
from kcrv.model.result import tagged
from kcrv.readers.values import units


class Known(NamedTuple):
    row: Measurement
    institute: str
    #: When it was measured; empty if that is not known.
    date: str
    #: What the edition published for it.
    judged: Judged | None = None

    @property
    def figures(self) -> tuple[float, ...]:
        """D, U and the ends of the interval, in the result's unit. Empty if there is no way."""
        factor = _to_unit(self.judged.degree, self.row.unit) if self.judged else 0
        if not (self.judged and factor):
            return ()
        degree, verdict = self.judged
        given = degree.d, degree.expanded, repr(verdict.low), repr(verdict.high)
        return tuple(float(Decimal(each) * factor) for each in given)


@dataclass
class KnownMeasurand:
    name: str
    results: list[Known] = field(default_factory=list)
    #: The published reference value and its standard uncertainty, in the results' unit.
    reference: Decimal | None = None
    u_reference: float | None = None
    #: The labels of the degrees of equivalence whose results are not known.
    unknown: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Why its results are not known well enough, if that is so.
    lack: str = ""
    #: Whether its results follow from its degrees of equivalence.
    is_derived: bool = False


def _between(unit: str, target: str) -> Decimal:
    """Zero if there is no way."""
    factor = units.factor_between(unit, target)
    return Decimal(unit == target) if factor is None else units.times(Decimal(1), factor)


def _to_unit(degree: published.Degree, unit: str) -> Decimal:
    if degree.reference_unit:
        return factor_of(degree) * _between(degree.reference_unit, unit)
    return _between(degree.unit, unit)


def from_degrees(name: str, common: published.Measurand, rows: Sequence[Judged]) -> KnownMeasurand:
    """Each result is its reference value plus its D."""
    found = KnownMeasurand(name, is_derived=True)
    degrees = [each.degree for each in rows]
    if not degrees:
        return replace(found, lack=say("known-no-degrees"))
    if not all(each.reference for each in degrees):
        return replace(found, lack=say("known-no-reference"))
    unit = common.unit or degrees[0].reference_unit
    for judged, label in zip(rows, _labels(degrees), strict=True):
        degree = judged.degree
        counts = not degree.via if degree.in_kcrv is None else degree.in_kcrv
        if row := _result_of(degree, unit, has_own_reference=not common.reference):
            row = replace(row, lab=label, measurand=name, include=counts)
            found.results.append(Known(row, degree.institute or degree.lab, degree.year, judged))
        else:
            found.unknown.append(degree.lab)
            if counts and not found.lack:
                found.lack = say("known-no-result", lab=degree.lab)
    if any(each.in_kcrv is None and not each.via for each in degrees):
        found.notes.append(say("known-all-counted"))
    if not (found.results or found.lack):
        found.lack = say("known-no-result", lab=degrees[0].lab)
    return _with_reference(found, common) if found.results else found


def _labels(degrees: Sequence[published.Degree]) -> list[str]:
    """No two are alike."""
    counts, seen = Counter(each.lab for each in degrees), Counter[str]()
    labels = []
    for each in degrees:
        seen[each.lab] += 1
        labels.append(tagged(each.lab, [str(seen[each.lab])] if counts[each.lab] > 1 else []))
    return labels


def _result_of(degree: published.Degree, unit: str, has_own_reference: bool) -> Measurement | None:
    scale = _between(degree.reference_unit, unit)
    if not (scale and factor_of(degree) and Decimal(degree.u or 0)):
        return None
    reference, u = Decimal(degree.reference) * scale, float(Decimal(degree.u) * scale)
    value = reference + Decimal(degree.d) * factor_of(degree) * scale
    row = Measurement(degree.lab, float(value), u, unit=unit, value_digits=digits_to_keep(value, u))
    if not has_own_reference:
        return row
    if not degree.u_reference:
        return None
    u_reference = float(Decimal(degree.u_reference) * scale)
    return replace(row, reference=float(reference), u_reference=u_reference)


def from_results(
    common: published.Measurand, rows: Sequence[Judged], results: Sequence[Known], year: str | None
) -> KnownMeasurand:
    """The results are known by themselves, and each degree of equivalence finds its own.

    Those of a later `year` than the edition's were not in it.
    """
    found = _with_reference(KnownMeasurand(results[0].row.measurand, list(results)), common)
    free: dict[str, list[int]] = {}
    for number, each in enumerate(results):
        if not each.row.expired and (year is None or each.date[:4] <= year):
            free.setdefault(each.institute, []).append(number)
    for judged in rows:
        candidates = free.get(judged.degree.institute or judged.degree.lab)
        if not candidates:
            found.unknown.append(judged.degree.lab)
            continue
        matched = {number: results[number]._replace(judged=judged) for number in candidates}
        nearest = min(matched, key=lambda number: _distance(found, matched[number]))
        found.results[nearest] = matched[nearest]
        candidates.remove(nearest)
    return found


def _distance(measurand: KnownMeasurand, known: Known) -> float:
    """Of the published D from the one that this result would give."""
    reference = known.row.reference if measurand.reference is None else measurand.reference
    if reference is None or not known.figures:
        return 0
    return abs(float(known.row.exact_value - Decimal(reference)) - known.figures[0])


def _with_reference(found: KnownMeasurand, common: published.Measurand) -> KnownMeasurand:
    if not common.reference:
        return found
    rows = [each.row for each in found.results]
    unit, value = next(filter(None, (row.unit for row in rows)), ""), Decimal(common.reference)
    factor = _between(common.unit, unit)
    is_among = min(row.value for row in rows) <= value <= max(row.value for row in rows)
    if not (factor or common.unit) and is_among:  # so no other prefix could be meant
        factor = Decimal(1)
        found.notes.append(say("known-unit-of-results", unit=unit))
    if not factor:
        found.notes.append(say("known-other-unit", unit=unit))
        return found
    u = float(Decimal(common.u_reference) * factor) if common.u_reference else None
    return replace(found, reference=value * factor, u_reference=u)
