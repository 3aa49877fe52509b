"""Appendix B, steps 1 to 4: lamps and rounds -> one relative difference for each laboratory."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from kcrv.methods.ccpr.readings import Lamp, Readings, sort_readings
from kcrv.model.comparison import Comparison, Measurement, of_measurand
from kcrv.model.errors import InputError


@dataclass(frozen=True)
class Reduced:
    """A measurand as any method can take it, the pilot first, and how it was arrived at."""

    rows: list[Measurement]
    details: dict[str, Any]
    warnings: list[str]


def reduce(comparison: Comparison, pilot: str) -> dict[str, Reduced]:
    measurands = sort_readings(comparison, pilot)
    return {name: _reduce(name, readings, pilot) for name, readings in measurands.items()}


def _reduce(name: str, readings: Readings, pilot: str) -> Reduced:
    if not readings.lamps:
        raise InputError(f"no lamp was read by both its owner and the pilot{of_measurand(name)}")
    lamps = {lab: [_lamp(lab, lamp) for lamp in own] for lab, own in readings.lamps.items()}
    every_lamp = [lamp for own in lamps.values() for lamp in own]
    u_pilot = fmean([lamp["pilot_u_rel"] for lamp in every_lamp])  # equation 8
    differences = [_difference(pilot, 0.0, u_pilot, u_pilot)]  # equations 7 and 10
    for lab, own in lamps.items():
        # Equations 5, 6 and 9.
        means = (fmean([lamp[key] for lamp in own]) for key in ("delta", "u_delta", "u_rel"))
        differences.append(_difference(lab, *means))
    rows = [
        Measurement(
            each["lab"],
            each["delta"],
            each["u_rel"],
            include=each["lab"] not in readings.excluded,
            measurand=name,
            unit="1",
            u_transfer=each["u_transfer"],
        )
        for each in differences
    ]
    details = {"lamps": every_lamp, "differences": differences}
    return Reduced(rows, details, [*readings.warnings, *_cautions(readings)])


def _difference(lab: str, delta: float, u_delta: float, u_rel: float) -> dict[str, Any]:
    u_transfer = math.sqrt(max(0.0, u_delta**2 - u_rel**2))  # equation 13
    return {
        "lab": lab,
        "delta": delta,
        "u_delta": u_delta,
        "u_rel": u_rel,
        "u_transfer": u_transfer,
    }


def _lamp(lab: str, lamp: Lamp) -> dict[str, Any]:
    mean, pilot_mean = (
        fmean([row.value for row in rounds]) for rounds in (lamp.own, lamp.pilot)
    )  # equation 1
    u_rel = _over_rounds(lamp.own)
    rows = lamp.own + lamp.pilot
    repro = _stated([row.u_rel_repro for row in rows])
    transfer = _stated([row.u_transfer / row.value or None for row in rows])
    added = math.hypot(_stated([row.u_rel_add for row in rows]), transfer)
    return {
        "lab": lab,
        "artefact": lamp.name,
        "rounds": len(lamp.own),
        "mean": mean,
        "u_rel": u_rel,
        "pilot_rounds": len(lamp.pilot),
        "pilot_mean": pilot_mean,
        "pilot_u_rel": _over_rounds(lamp.pilot),
        "u_rel_repro": repro,
        "u_rel_add": added,
        "delta": (mean - pilot_mean) / pilot_mean,  # equation 3
        "u_delta": math.hypot(u_rel, repro, added),  # equation 4
    }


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
        raise InputError(odd.fault("u_rel_scale", "give it for all rounds of a lamp, or for none"))
    scatter = math.hypot(*(row.u_rel_round or 0.0 for row in rounds)) / len(rounds)
    if not (scatter or any(scales)):
        raise InputError(rounds[0].fault("u_rel_scale", "it and u_rel_round cannot both be zero"))
    return math.hypot(fmean(scales), scatter)  # equation 2a


def _cautions(readings: Readings) -> Iterator[str]:
    lamps = [lamp.own + lamp.pilot for own in readings.lamps.values() for lamp in own]
    if bare := sum(not any(row.u_rel_repro for row in rows) for rows in lamps):
        yield f"{bare} of {len(lamps)} lamps have no u_rel_repro, which is taken as zero."
    if any(
        row.u_rel_scale is not None and not row.is_of_its_parts for rows in lamps for row in rows
    ):
        yield "Equation 2a takes u_rel_scale and u_rel_round where they are given, and not u_rel."
    if any(row.u_rel_round and row.u_rel_scale is None for rows in lamps for row in rows):
        yield "u_rel_round is not used in rows that have no u_rel_scale."
    if any(row.point or row.axis for rows in lamps for row in rows):
        yield "Reducing lamps and rounds ignores the columns point and axis."
    if any(row.dof or row.distribution or row.date for rows in lamps for row in rows):
        yield "Reducing lamps and rounds ignores the columns dof, distribution and date."
