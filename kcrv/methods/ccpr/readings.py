"""Sorting a table of raw readings into lamps, each read by its owner and by the pilot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from kcrv.model.comparison import Comparison
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say


@dataclass
class LampReadings:
    """Any transfer standard. `own` and `pilot` hold a reading for each round."""

    name: str
    own: list[Measurement] = field(default_factory=list)
    pilot: list[Measurement] = field(default_factory=list)


@dataclass
class Readings:
    """One measurand's. Only lamps that both sides have read are here."""

    lamps: dict[str, list[LampReadings]] = field(default_factory=dict)
    excluded: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def sort_readings(comparison: Comparison, pilot: str) -> dict[str, Readings]:
    if not pilot or not any(row.measured_by == pilot for row in comparison.rows):
        near = nearest(pilot, {row.measured_by for row in comparison.rows} - {""})
        raise InputError(say("unknown-pilot", pilot=pilot, near=near), option="pilot")
    refuse(fault for row in comparison.rows for fault in _faults(row, pilot))
    return {name: _sort(rows, pilot) for name, rows in comparison.measurands.items()}


def _faults(row: Measurement, pilot: str) -> Iterator[Fault]:
    if row.lab == pilot:
        yield row.fault("lab", say("pilot-as-owner"))
    elif row.measured_by not in ("", row.lab, pilot):
        yield row.fault("measured_by", say("unknown-reader", reader=row.measured_by, lab=row.lab))
    if not row.value > 0:
        yield row.fault("value", say("reading-not-positive"))


def _sort(rows: Sequence[Measurement], pilot: str) -> Readings:
    """One whose readings are all excluded is an excluded laboratory; a single one is dropped."""
    readers = {row.measured_by or row.lab for row in rows}
    found = Readings(excluded=readers - {row.measured_by or row.lab for row in rows if row.include})
    lamps: dict[tuple[str, str], LampReadings] = {}
    for row in rows:
        lamp = lamps.get((row.lab, row.artefact)) or lamps.setdefault(
            (row.lab, row.artefact), LampReadings(row.artefact)
        )
        if row.include or {row.lab, row.measured_by} & found.excluded:
            (lamp.pilot if row.measured_by == pilot else lamp.own).append(row)
        else:
            reader = row.measured_by or row.lab
            found.warnings.append(
                say("reading-left-out", lab=row.lab, artefact=row.artefact, reader=reader)
            )
    for (lab, name), lamp in lamps.items():
        if lamp.own and lamp.pilot:
            found.lamps.setdefault(lab, []).append(lamp)
        else:
            absent = pilot if lamp.own else lab
            found.warnings.append(say("lamp-left-out", lab=lab, artefact=name, reader=absent))
    return found
