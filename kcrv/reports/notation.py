"""One notation for a column of figures: its unit, and any offset or power of ten taken out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import median

from kcrv.model.details import Artefacts, Lamps
from kcrv.model.errors import Fault, InputError
from kcrv.model.messages import say
from kcrv.model.prose import Rich, Text, rich
from kcrv.model.result import MeasurandResult, Reference, Unilateral
from kcrv.readers.values import units
from kcrv.reports import rounding
from kcrv.reports.axis import Ends
from kcrv.reports.rounding import power_of_ten, with_unit

# Uncertainties from 10⁻⁴ to 10³ read well as they are, and so do values of up to seven digits.
_PLAIN_POWERS, _MOST_DIGITS = range(-4, 4), 7
# What is left of a value, once the offset is out, has at most so many digits before the mark.
_DIGITS_LEFT = 4
#: A value, as against a difference. It may have more digits than a double holds.
Level = float | Decimal


@dataclass(frozen=True)
class Scale:
    """A figure in `unit` is 10^`power` of the measurand's own unit, which is `base`."""

    unit: str
    power: int = 0
    base: str = ""
    offset: Decimal = Decimal(0)

    def size(self, difference: float) -> float:
        if not self.power:
            return difference
        return float(Decimal(repr(float(difference))).scaleb(-self.power))

    def level(self, value: Level) -> float:
        """Of a value, from which the offset is taken."""
        number = value if isinstance(value, Decimal) else Decimal(repr(float(value)))
        return float((number - self.offset).scaleb(-self.power))

    def uncertainty(self, size: float | None) -> str:
        return rounding.uncertainty(None if size is None else self.size(size))

    def difference(self, d: float, size: float) -> str:
        return rounding.to_match(self.size(d), self.size(size))

    def value(self, value: Level, size: float) -> str:
        return rounding.to_match(self.level(value), self.size(size))

    def reported(self, value: Level, size: float) -> str:
        """A participant knows its value by the digits that it sent, so up to two more are kept."""
        level = self.level(value)
        shown = [rounding.to_match(level, self.size(size), more) for more in range(3)]
        return next((each for each in shown if float(each) == level), shown[0])

    def degree(self, d: float, expanded: float, size: float | None = None) -> tuple[str, str]:
        return rounding.degree(self.size(d), self.size(expanded), size and self.size(size))

    def ends(self, interval: tuple[float, float], size: float) -> tuple[str, str]:
        """Of a degree of equivalence."""
        low, high = map(self.size, interval)
        return rounding.about_zero((low, high), self.size(size))

    @property
    def without_offset(self) -> "Scale":
        return replace(self, offset=Decimal(0))

    @property
    def nominal(self) -> str:
        if -7 < self.offset.adjusted() < 10:
            return with_unit(f"{self.offset:f}", self.base)
        return with_unit(rounding.typeset(f"{self.offset:e}"), self.base)

    def amount(self, figure: str) -> str:
        """With its unit: 12 µg, or 12 × 10⁻⁹."""
        return with_unit(figure, f"× {self.unit}" if self.unit.startswith("10") else self.unit)

    def stated_size(self, size: float | None) -> str:
        return self.amount(self.uncertainty(size))

    def stated(self, value: Level, size: float) -> str:
        figure = self.value(value, size)
        if not self.offset:
            return self.amount(figure)
        sign = "-" if figure[0] == "-" else "+"
        return f"{self.nominal} {sign} {self.amount(figure.lstrip('-'))}"

    def complex(self, reference: Reference) -> str:
        real = self.value(reference.value, reference.u or 0)
        imaginary = self.value(reference.value_imag or 0, reference.u_imag or 0)
        figure = f"{real} {'-' if imaginary[0] == '-' else '+'} {imaginary.lstrip('-')} i"
        return self.amount(f"({figure})") if self.unit not in ("", "1") else figure

    def stated_interval(self, interval: tuple[Level, Level], size: float) -> str:
        ends = self.amount(f"[{', '.join(self.value(end, size) for end in interval)}]")
        return f"{self.nominal} + {ends}" if self.offset else ends

    def header(self, symbol: Text) -> Text:
        if self.unit in ("", "1"):
            return symbol
        is_compound = {"/", " "} & set(self.unit)
        return rich("{q} / ({u})" if is_compound else "{q} / {u}", q=symbol, u=self.unit)

    def level_header(self, symbol: Text) -> Text:
        if not self.offset:
            return self.header(symbol)
        sign, nominal = "+" if self.offset < 0 else "−", self.nominal.lstrip("-−")
        return self.header(rich("({q} {sign} {nominal})", q=symbol, sign=sign, nominal=nominal))


def scale_for(values: Sequence[float], sizes: Sequence[float], unit: str) -> Scale:
    """For these values, whose uncertainties are about these sizes.

    >>> scale = scale_for([1.000000123, 1.000000131], [1e-8, 1.2e-8], "kg")
    >>> scale.stated(1.0000001237, 4.1e-9), str(scale.level_header("m"))
    ('1 kg + 123.7 µg', '(m − 1 kg) / µg')
    """
    typical = math.floor(math.log10(median([size for size in sizes if size] or [1])))
    largest = max(map(abs, values), default=0)
    digits = math.floor(math.log10(largest)) - typical + 2 if largest else 0
    printed = rounding.unit_in_print(unit)
    if typical in _PLAIN_POWERS and digits <= _MOST_DIGITS:
        return Scale(printed, base=printed)
    power = 3 * ((typical + 1) // 3)
    scale = Scale(rounding.unit_in_print(_unit_times(unit, power)), power, printed)
    if largest < 10.0 ** (power + _DIGITS_LEFT):
        return scale
    return replace(scale, offset=_nominal(median(values), power + _DIGITS_LEFT))


def _nominal(centre: float, within: int) -> Decimal:
    """The roundest number that is less than 10^within from the centre."""
    exact = Decimal(repr(centre))
    for place in range(exact.adjusted() + 1, within - 1, -1):
        rounded = Decimal(round(exact.scaleb(-place))).scaleb(place)
        if abs(exact - rounded) < Decimal(1).scaleb(within):
            return rounded.normalize()
    return Decimal(0)


def _unit_times(unit: str, power: int) -> str:
    if not power:
        return unit
    for named in (prefix + base for base in (unit, unit[1:]) for prefix in ["", *"fpnµmkMGT"]):
        if unit[1:] + unit and units.is_unit(named) and units.power_between(named, unit) == power:
            return named
    return power_of_ten(power) + ("" if unit in ("", "1") else f" {unit}")


@dataclass(frozen=True)
class Notation:
    values: Scale
    degrees: Scale
    #: Of the degrees of equivalence over the reference value, where those are wanted too.
    relative: Scale | None = None
    #: As the pilot has set it.
    axis: Ends | None = None

    @property
    def ends(self) -> tuple[float, float] | None:
        """Those of the `axis`, as they are plotted; None if its unit does not convert."""
        if not self.axis:
            return None
        scale, unit = self.plotted, self.axis.unit
        if rounding.unit_in_print(unit) in ("", scale.unit):
            power: int | None = scale.power
        elif self.relative or scale.base in ("", "1"):
            power = units.relative_power(unit)
        else:
            power = units.power_of_difference(unit, scale.base)
        if power is None:
            return None
        factor = 10.0 ** (power - scale.power)
        return factor * self.axis.low, factor * self.axis.high

    @property
    def plotted(self) -> Scale:
        return self.relative or self.degrees

    def symbol(self, letter: str = "$D_i$") -> Rich:
        """Of what `shown` gives."""
        return rich(f"({letter} / $x_ref$)" if self.relative else letter)

    def shown(self, measurand: MeasurandResult, row: Unilateral | None, size: float) -> float:
        """A difference in the unit of the measurand, or over the reference value."""
        return size / abs(reference_of(measurand, row)) if self.relative else size

    def degree(self, measurand: MeasurandResult, row: Unilateral) -> tuple[str, str]:
        """D and U, as they are plotted."""
        sizes = (self.shown(measurand, row, size) for size in (row.d, row.U, row.u_x))
        return self.plotted.degree(*sizes)


def reference_of(measurand: MeasurandResult, row: Unilateral | None) -> float:
    """With several artefacts, a drift or a reference function, each result has its own."""
    if row and row.x_ref is not None:
        return row.x_ref
    assert measurand.reference
    if measurand.is_complex:
        return math.hypot(measurand.reference.value, measurand.reference.value_imag or 0)
    return row.x - row.d if row and measurand.has(Artefacts) else measurand.reference.value


def notation_for(measurands: Sequence[MeasurandResult], doe_unit: str = "") -> Notation:
    """They have one unit."""
    first, rows = measurands[0], [row for each in measurands for row in each.unilateral]
    values = [row.x for row in rows] if len(measurands) == 1 and not first.is_complex else []
    scale = scale_for(values, [row.u_x for row in rows], first.unit)
    are_ratios = first.has(Lamps)  # to the pilot's readings
    if are_ratios and median(row.u_x for row in rows) > 1e-5:
        scale = Scale("%", -2, first.unit)
    if not doe_unit or not rows:
        return Notation(scale, scale.without_offset)
    return _as_asked(measurands, scale, doe_unit.strip(), are_ratios)


def _as_asked(
    measurands: Sequence[MeasurandResult], scale: Scale, asked: str, are_ratios: bool
) -> Notation:
    own, ratio = measurands[0].unit, units.relative_power(asked)
    name = power_of_ten(ratio) if ratio and units.is_scale(asked) else asked
    # A per cent of a mass fraction, or of a bare number, is relative. One of a deviation is not.
    is_deviation = are_ratios or (own not in ("", "1") and not units.is_composition(own))
    converts = units.power_of_difference(asked, own) if own else None
    if converts is not None and (ratio is None or is_deviation or units.is_composition(asked)):
        converted = Scale(name, converts, own)
        return Notation(converted if are_ratios else scale, converted)
    if ratio is None or not units.may_be_share_of(asked, own or asked):
        cause = repr(own) if own else say("values-without-unit")
        raise InputError(Fault(say("bad-doe-unit", unit=asked, target=cause), option="doe_unit"))
    for each in measurands:
        sizes = [(r.x_ref or 0, 2 * r.u_ref) for r in each.unilateral if r.u_ref is not None]
        sizes += [(reference_of(each, None), each.reference.U)] if each.reference else []
        is_of_differences = each.unilateral and not sizes
        if is_of_differences or any(abs(value) <= expanded for value, expanded in sizes):
            raise InputError(Fault(say("relative-to-zero"), option="doe_unit"))
    return Notation(scale, scale.without_offset, Scale(name, ratio))


def common_notation(measurands: Sequence[MeasurandResult], doe_unit: str) -> Notation | None:
    """For all of them in one table; None if their units or their sizes differ too much."""
    sizes = [median(row.u_x for row in each.unilateral) for each in measurands if each.unilateral]
    if not sizes:
        return None
    if len({each.unit for each in measurands}) == 1 and max(sizes) <= 1000 * min(sizes):
        return notation_for(measurands, doe_unit)
    own = [notation_for([each], doe_unit) for each in measurands]
    return own[0] if all(each.relative for each in own) else None
