"""Signs of a slip of the unit, in the numbers themselves. They hold whatever the headers said."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import median, stdev

from kcrv.model.comparison import Comparison
from kcrv.model.digits import is_coarse
from kcrv.model.measurement import Measurement
from kcrv.model.messages import in_context, say

#: How many times the uncertainties must differ from the scatter, by the number of results. Few
#: results may lie close by chance. A per cent that is taken for a fraction makes about 100.
_SUSPECT_RATIO = {2: 300, 3: 100}
_USUAL_RATIO = 50
#: How many times one uncertainty must differ from the others.
_ODD_UNCERTAINTY = 100
_MOST_NAMED = 10


def slips_in(comparison: Comparison) -> Iterator[str]:
    for name, rows in comparison.measurands.items():
        yield from (in_context(name, slip) if name else slip for slip in slips(rows))


def slips(rows: Sequence[Measurement]) -> Iterator[str]:
    """Of one measurand. Only results of the same artefact and coordinate should agree."""
    alike: dict[tuple[str, ...], list[Measurement]] = {}
    for row in rows:
        # Readings of lamps are looked at once they are reduced. The others are meant to differ.
        if not (row.measured_by or row.against) and row.response is None and row.reference is None:
            alike.setdefault((row.artefact, row.point, row.axis), []).append(row)
    groups = [group for group in alike.values() if group[1:]]
    groups += [list(map(_imaginary, group)) for group in groups if group[0].u_imag]
    found = {slip: None for group in groups for slip in _in_group(group)}
    yield from list(found)[:_MOST_NAMED]
    if any(is_coarse(row.value, row.u_total) and not row.value_digits for row in rows):
        yield say("coarse-values")


def _imaginary(row: Measurement) -> Measurement:
    return replace(row, value=row.value_imag or 0, u=row.u_imag or row.u)


def _in_group(rows: list[Measurement]) -> Iterator[str]:
    values, u = [row.value for row in rows], median(row.u_total for row in rows)
    centre = median(values)
    if any(row.value_digits for row in rows):
        deviations = [float(row.exact_value - Decimal(centre)) for row in rows]
    else:
        deviations = [value - centre for value in values]
    middle = median(deviations)
    robust = 1.4826 * median(abs(each - middle) for each in deviations)
    limit = _SUSPECT_RATIO.get(len(rows), _USUAL_RATIO)
    if robust * limit < u and 0 < (scatter := stdev(deviations)) * limit < u:
        yield say("uncertainties-beyond-scatter", ratio=_about(u / scatter))
    elif robust > 2 * limit * u and not rows[0].point:  # each laboratory has its own frame
        yield say("scatter-beyond-uncertainties", ratio=_about(robust / u))
    for row in rows if len(rows) > 2 else ():
        if power := _power_from(row.value, centre, math.hypot(robust, u)):
            yield say("slipped-value", lab=row.lab, times=_times(10 ** abs(power), power > 0))
        elif (ratio := max(row.u_total / u, u / row.u_total)) >= _ODD_UNCERTAINTY:
            times = _times(_about(ratio), row.u_total > u)
            yield say("slipped-uncertainty", lab=row.lab, times=times)


def _times(ratio: int | str, is_larger: bool) -> str:
    return say("times-larger", ratio=ratio) if is_larger else say("times-smaller", ratio=ratio)


def _power_from(value: float, centre: float, spread: float) -> int:
    """The power of ten that would bring a far value among the others, or 0."""
    if abs(centre) < 5 * spread or abs(value - centre) < 4 * spread or value * centre <= 0:
        return 0
    power = round(math.log10(abs(value)) - math.log10(abs(centre)))
    reach = max(3 * spread, abs(centre) / 20)
    is_among = abs(power) < 25 and abs(value / 10**power - centre) <= reach
    return power if is_among else 0


def _about(ratio: float) -> str:
    return f"{float(f'{ratio:.1g}'):g}"
