"""Appendix B, steps 1 to 4: lamps and rounds -> one relative difference for each laboratory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean

from kcrv.methods.ccpr.readings import LampReadings, Readings, sort_readings
from kcrv.model.comparison import Comparison
from kcrv.model.details import Difference, Lamp, Lamps
from kcrv.model.errors import InputError
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say


@dataclass(frozen=True)
class Reduced:
    """A measurand as any method can take it, the pilot first, and how it was arrived at."""

    rows: list[Measurement]
    lamps: Lamps
    warnings: list[str]


def reduce(comparison: Comparison, pilot: str) -> dict[str, Reduced]:
    measurands = sort_readings(comparison, pilot)
    return {name: _reduce(name, readings, pilot) for name, readings in measurands.items()}


def _reduce(name: str, readings: Readings, pilot: str) -> Reduced:
    if not readings.lamps:
        raise InputError(say("no-complete-lamp", measurand=name))
    lamps = {lab: [_lamp(lab, lamp) for lamp in own] for lab, own in readings.lamps.items()}
    every_lamp = [lamp for own in lamps.values() for lamp in own]
    u_pilot = fmean([lamp.pilot_u_rel for lamp in every_lamp])  # equation 8
    differences = [_difference(pilot, 0.0, u_pilot, u_pilot)]  # equations 7 and 10
    for lab, own in lamps.items():
        delta = fmean([lamp.delta for lamp in own])  # equation 5
        u_delta = fmean([lamp.u_delta for lamp in own])  # equation 6
        u_rel = fmean([lamp.u_rel for lamp in own])  # equation 9
        differences.append(_difference(lab, delta, u_delta, u_rel))
    rows = [
        Measurement(
            each.lab,
            each.delta,
            each.u_rel,
            include=each.lab not in readings.excluded,
            measurand=name,
            unit="1",
            u_transfer=each.u_transfer,
        )
        for each in differences
    ]
    return Reduced(rows, Lamps(every_lamp, differences), [*readings.warnings, *_cautions(readings)])


def _difference(lab: str, delta: float, u_delta: float, u_rel: float) -> Difference:
    u_transfer = math.sqrt(max(0.0, u_delta**2 - u_rel**2))  # equation 13
    return Difference(lab, delta, u_delta, u_rel, u_transfer)


def _lamp(lab: str, lamp: LampReadings) -> Lamp:
    mean = fmean([row.value for row in lamp.own])  # equation 1
    pilot_mean = fmean([row.value for row in lamp.pilot])
    u_rel = _over_rounds(lamp.own)
    rows = lamp.own + lamp.pilot
    repro = _stated([row.u_rel_repro for row in rows])
    transfer = _stated([row.u_transfer / row.value or None for row in rows])
    added = math.hypot(_stated([row.u_rel_add for row in rows]), transfer)
    return Lamp(
        lab=lab,
        artefact=lamp.name,
        rounds=len(lamp.own),
        mean=mean,
        u_rel=u_rel,
        pilot_rounds=len(lamp.pilot),
        pilot_mean=pilot_mean,
        pilot_u_rel=_over_rounds(lamp.pilot),
        u_rel_repro=repro,
        u_rel_add=added,
        delta=(mean - pilot_mean) / pilot_mean,  # equation 3
        u_delta=math.hypot(u_rel, repro, added),  # equation 4
    )


def _stated(sizes: Sequence[float | None]) -> float:
    """A component belongs to the lamp: the mean of the rows that state it, as zero does not."""
    stated = [size for size in sizes if size]
    return fmean(stated) if stated else 0.0


def _over_rounds(rounds: Sequence[Measurement]) -> float:
    scales = [row.u_rel_scale for row in rounds if row.u_rel_scale is not None]
    if not scales:
        return fmean([row.u / row.value for row in rounds])  # equation 2
    if len(scales) < len(rounds):
        odd = next(row for row in rounds if row.u_rel_scale is None)
        raise InputError(odd.fault("u_rel_scale", say("scale-for-some-rounds")))
    scatter = math.hypot(*(row.u_rel_round or 0.0 for row in rounds)) / len(rounds)
    if not (scatter or any(scales)):
        raise InputError(rounds[0].fault("u_rel_scale", say("zero-scale-and-round")))
    return math.hypot(fmean(scales), scatter)  # equation 2a


def _cautions(readings: Readings) -> Iterator[str]:
    lamps = [lamp.own + lamp.pilot for own in readings.lamps.values() for lamp in own]
    if bare := sum(not any(row.u_rel_repro for row in rows) for rows in lamps):
        yield say("no-reproducibility", bare=bare, count=len(lamps))
    if any(
        row.u_rel_scale is not None and not row.is_of_its_parts for rows in lamps for row in rows
    ):
        yield say("parts-replace-total")
    if any(row.u_rel_round and row.u_rel_scale is None for rows in lamps for row in rows):
        yield say("round-without-scale")
    if any(row.point or row.axis for rows in lamps for row in rows):
        yield say("lamps-ignore-coordinates")
    if any(row.dof or row.distribution or row.date for rows in lamps for row in rows):
        yield say("lamps-ignore-columns")
