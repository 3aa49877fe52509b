"""What looks wrong in a published edition. Nothing is mended: the figures stay as published."""

from collections.abc import Iterator
from statistics import median

from kcrv.model.messages import in_context, say
from kcrv.model.published import Degree, Edition, Measurand
from kcrv.readers.values.units import factor_between


def doubts(edition: Edition) -> Iterator[str]:
    for name, own in edition.by_measurand().items():
        for note in _of_measurand(edition.measurands[name], own):
            yield in_context(name, note) if name else note


def _of_measurand(measurand: Measurand, rows: list[Degree]) -> Iterator[str]:
    units = list(dict.fromkeys(row.unit for row in rows))
    if len(units) > 1:
        yield say("published-mixed-units", units=[unit or "none" for unit in units])
    if not measurand.reference and any(row.reference for row in rows):
        yield say("published-own-references")
    seen, twice = set(), dict[str, None]()
    for row in rows:
        if (row.lab, row.via, row.year) in seen:
            twice[row.lab] = None
        seen.add((row.lab, row.via, row.year))
    if twice:
        yield say("published-twice", labs=list(twice))


def of_units(measurand: Measurand, rows: list[Degree]) -> Iterator[str]:
    """For an activity, which is far above its uncertainty. A deviation need not be."""
    if not (rows and measurand.reference and measurand.unit and rows[0].unit):
        return
    unit = rows[0].unit
    if unit != measurand.unit:
        yield say("published-two-units", reference_unit=measurand.unit, unit=unit)
    factor = factor_between(measurand.unit, unit)
    typical = median(float(row.expanded) for row in rows if row.unit == unit)
    if factor and abs(float(measurand.reference)) * factor < typical:
        yield say("published-small-reference", value=measurand.reference, unit=measurand.unit)
