"""Results that have been read, in another unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from typing import Any

from kcrv.model.digits import digits_to_keep
from kcrv.model.errors import Fault, refuse
from kcrv.model.measurement import Measurement, by_measurand, of_measurand
from kcrv.readers.values.units import are_of_different_quantities, factor_between, times

_OF_A_SECOND = ("value_imag", "u_imag", "reference", "u_reference")
_IN_THE_UNIT = ("value", "u", "u_transfer", "u_shared", "u_b", *_OF_A_SECOND)


def converted(row: Measurement, unit: str, factor: Fraction) -> Measurement:
    """In decimal, so that it has the bits that it would have had if it were typed in that unit."""
    sizes = {name: getattr(row, name) for name in _IN_THE_UNIT}
    scaled: dict[str, Any] = {
        name: float(times(Decimal(repr(size)), factor)) for name, size in sizes.items() if size
    }
    # Where a double is too coarse for its shortest text to be the value, it is taken exactly.
    value = times(row.exact_value, factor)
    if digits := digits_to_keep(value, scaled["u"]):
        scaled["value"] = float(value)
    return replace(row, unit=unit, value_digits=digits, **scaled)


def in_common_units(rows: Sequence[Measurement]) -> list[Measurement]:
    """Results that were read apart, each in the first unit that its measurand has."""
    units = {
        name: list(dict.fromkeys(row.unit for row in own))
        for name, own in by_measurand(rows).items()
    }
    refuse(_faults(units))
    found = []
    for row in rows:
        target = next(filter(None, units[row.measurand]), "")
        factor = factor_between(row.unit, target) if row.unit not in ("", target) else None
        found.append(converted(row, target, factor) if factor else row)
    return found


def _faults(units: dict[str, list[str]]) -> Iterator[Fault]:
    if "" in units and len(units) > 1:
        yield Fault("some results name their measurand, and others do not", column="measurand")
    for name, own in units.items():
        stated, where = list(filter(None, own)), of_measurand(name)
        if "" in own and len(stated) > 1:
            yield Fault(f"a unit is missing{where}, and others are {' and '.join(stated)}")
        for first, second in combinations(stated, 2):
            if are_of_different_quantities(first, second):
                yield Fault(f"{second!r} and {first!r}{where} are units of different quantities")
            elif first == stated[0] and factor_between(second, first) is None:
                yield Fault(f"the unit {second!r}{where} differs from {first!r}")
