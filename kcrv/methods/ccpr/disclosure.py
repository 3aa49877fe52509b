"""What a pilot may show before Draft A, without revealing anybody's scale."""

import math
from dataclasses import dataclass, field
from statistics import fmean, stdev

from kcrv.methods.ccpr.readings import sort_readings
from kcrv.model.comparison import Comparison
from kcrv.model.details import Artefacts, Lamps
from kcrv.model.messages import say
from kcrv.model.result import MeasurandResult, Result, Unilateral

# Exact ratios identify their laboratories: with the budgets known, Σw·d = 0 fits one order only.
RATIO_STEP = 0.5
FEW_LABS = 10


@dataclass(frozen=True, slots=True)
class RelativeDatum:
    """One value of the Relative Data.

    It is the ratio of a laboratory's reading of a lamp to the pilot's reading, divided by the mean
    of all that laboratory's ratios.
    """

    measurand: str
    lab: str
    artefact: str
    round: str
    pilot_round: str
    value: float


@dataclass(frozen=True, slots=True)
class BlindSummary:
    """Section 5.3.4: what may be said of a measurand's included results, to discuss the method."""

    measurand: str
    unit: str
    standard_deviation: float
    #: The mean of the stated standard uncertainties, without the transfer's.
    mean_u: float
    birge_ratio: float | None


@dataclass(frozen=True, slots=True)
class Ratios:
    """The ratios d/U of a whole comparison, sorted and rounded. The warnings are for the pilot."""

    ratios: list[float]
    warnings: list[str]
    summary: list[BlindSummary] = field(default_factory=list)


def evident_pilot(comparison: Comparison) -> str | None:
    """In a table of lamps, the one who reads them and owns none."""
    found = {row.measured_by for row in comparison.rows} - {"", *(r.lab for r in comparison.rows)}
    return found.pop() if len(found) == 1 else None


def relative_data(comparison: Comparison, pilot: str) -> list[RelativeDatum]:
    """Appendix A. Each of a lamp's own rounds is set against each of the pilot's."""
    data = []
    for name, readings in sort_readings(comparison, pilot).items():
        for lab, lamps in readings.lamps.items():
            pairs = [(own, pilots) for lamp in lamps for own in lamp.own for pilots in lamp.pilot]
            ratios = [own.value / pilots.value for own, pilots in pairs]
            mean = fmean(ratios)
            data += [
                RelativeDatum(name, lab, own.artefact, own.round, pilots.round, ratio / mean)
                for (own, pilots), ratio in zip(pairs, ratios, strict=True)
            ]
    return data


def unlabelled_ratios(result: Result) -> Ratios:
    """The ratios d/U without their names, to discuss outliers (CCPR guidelines, 4.1 and 5.3.4)."""
    rows = [row for each in result.measurands for row in each.unilateral if row.En is not None]
    labs = len({row.lab for row in rows})
    warnings = []
    if labs < FEW_LABS:
        warnings.append(say("few-ratios", count=labs))
    ratios = sorted(round((row.En or 0) / RATIO_STEP) * RATIO_STEP for row in rows)
    return Ratios(ratios, warnings, list(filter(None, map(_blind_summary, result.measurands))))


def _blind_summary(measurand: MeasurandResult) -> BlindSummary | None:
    rows = [row for row in measurand.unilateral if row.included or measurand.link]
    if len(rows) < 2:
        return None
    # Mixtures, several artefacts or a drift make the values differ by more than laboratories do.
    has_own_references = measurand.has_own_references or measurand.has(Artefacts)
    check = None if measurand.link else measurand.consistency
    values = [row.d if has_own_references else float(row.exact_x - rows[0].exact_x) for row in rows]
    scatter = [stdev(values)]
    stated = [row.u_lab or row.u_x for row in rows]
    if measurand.is_complex:  # each figure is for one part, as the mean of the two
        scatter.append(stdev(row.x_imag or 0 for row in rows))
        stated += map(_own_imaginary, rows)
    # Lamps are compared by their relative differences from the pilot.
    unit, factor = ("%", 100) if measurand.has(Lamps) else (measurand.unit, 1)
    return BlindSummary(
        measurand.name,
        unit,
        factor * fmean(scatter),
        factor * fmean(stated),
        check.birge_ratio if check else None,
    )


def _own_imaginary(row: Unilateral) -> float:
    """The uncertainty of the imaginary part, without the transfer's."""
    transfer = row.u_x**2 - (row.u_lab or row.u_x) ** 2
    return math.sqrt(max(0, (row.u_x_imag or 0) ** 2 - transfer))
