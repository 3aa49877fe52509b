"""Results that have been read, in another unit."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from kcrv.model.comparison import Measurement
from kcrv.model.digits import digits_to_keep
from kcrv.readers.values.units import times

_IN_THE_UNIT = ("value", "u", "u_transfer", "value_imag", "u_imag")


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
