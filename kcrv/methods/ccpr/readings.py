"""Sorting a table of raw readings into lamps, each read by its owner and by the pilot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from kcrv.model.comparison import Comparison, Measurement
from kcrv.model.errors import Fault, InputError, did_you_mean, refuse


@dataclass
class Lamp:
    """Any transfer standard. `own` and `pilot` hold a reading for each round."""

    name: str
    own: list[Measurement] = field(default_factory=list)
    pilot: list[Measurement] = field(default_factory=list)


@dataclass
class Readings:
    """One measurand's. Only lamps that both sides have read are here."""

    lamps: dict[str, list[Lamp]] = field(default_factory=dict)
    excluded: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)


def sort_readings(comparison: Comparison, pilot: str) -> dict[str, Readings]:
    if not pilot or not any(row.measured_by == pilot for row in comparison.rows):
        near = did_you_mean(pilot, {row.measured_by for row in comparison.rows} - {""})
        raise InputError(
            Fault(f"no row has {pilot!r} in the column measured_by{near}", option="pilot")
        )
    refuse(fault for row in comparison.rows for fault in _faults(row, pilot))
    return {name: _sort(rows, pilot) for name, rows in comparison.measurands.items()}


def _faults(row: Measurement, pilot: str) -> Iterator[Fault]:
    if row.lab == pilot:
        yield row.fault("lab", "this column names the lamp's owner; the pilot goes in measured_by")
    elif row.measured_by not in ("", row.lab, pilot):
        yield row.fault("measured_by", f"{row.measured_by!r} is neither {row.lab!r} nor the pilot")
    if not row.value > 0:
        yield row.fault("value", "a reading must be above zero, since ratios are taken")


def _sort(rows: Sequence[Measurement], pilot: str) -> Readings:
    """One whose readings are all excluded is an excluded laboratory; a single one is dropped."""
    readers = {row.measured_by or row.lab for row in rows}
    found = Readings(excluded=readers - {row.measured_by or row.lab for row in rows if row.include})
    lamps: dict[tuple[str, str], Lamp] = {}
    for row in rows:
        lamp = lamps.get((row.lab, row.artefact)) or lamps.setdefault(
            (row.lab, row.artefact), Lamp(row.artefact)
        )
        if row.include or {row.lab, row.measured_by} & found.excluded:
            (lamp.pilot if row.measured_by == pilot else lamp.own).append(row)
        else:
            reader = row.measured_by or row.lab
            found.warnings.append(
                f"A reading of {row.lab}'s lamp {row.artefact!r} by {reader} is left out."
            )
    for (lab, name), lamp in lamps.items():
        if lamp.own and lamp.pilot:
            found.lamps.setdefault(lab, []).append(lamp)
        else:
            absent = pilot if lamp.own else lab
            found.warnings.append(
                f"{lab}'s lamp {name!r} has no reading by {absent}, and is left out."
            )
    return found
