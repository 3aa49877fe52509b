"""The uncertainty that a CMC claims at one measurand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from kcrv.cmc.amounts import Amount, amount_of, amounts_in
from kcrv.cmc.equations import Equation, equation_in
from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.options import Claim
from kcrv.readers.applying import conversion
from kcrv.readers.applying.conversion import Conversion, ten_to
from kcrv.readers.values import units

#: A value of fewer standard uncertainties is a deviation from a nominal one, more likely than not.
NEAR_ZERO = 10
#: A standard of 20 l that holds 20.01 l is within a range up to 20 l.
_BEYOND_A_LIMIT = 0.01
#: The ends of an uncertainty are rounded to two digits, or to one.
_ROUNDED_ENDS = 0.15
#: A value this small beside the amount in its name is a deviation from that.
_LARGEST_DEVIATION = 1e-5
_NOTHING_ADDED = 1.0001
#: Nobody has an amount in so small a bare ratio.
_SMALL_RATIO = -6


@dataclass(frozen=True)
class Point:
    """Where a result stands. Its uncertainties are in `unit` too."""

    name: str
    value: float | None
    unit: str
    u: float
    #: Whether it is known to be a relative difference, as that of a lamp is.
    is_relative: bool = False

    @property
    def amount(self) -> Amount | None:
        """Its value, unless that looks like a deviation."""
        if self.is_relative or self.value is None or abs(self.value) < NEAR_ZERO * self.u:
            return None
        return Amount(self.value, self.unit)


@dataclass(frozen=True)
class Claimed:
    """For k = 2, and in the CMC's own unit. The two differ if it gives only its ends."""

    least: float
    most: float
    unit: str
    #: What one of that unit is in the results' unit.
    factor: float


def level_of(claim: Claim, point: Point) -> Amount | None:
    """How large the measured quantity is, by its name or by its value. None if they disagree."""
    equation = equation_in(claim.form) if claim.form else None
    variable = equation.variable if equation else None
    unit = claim.range_unit or (variable and variable.symbol_unit) or point.unit
    named = [each for each in amounts_in(point.name) if each.to(unit) is not None]
    measured = point.amount if point.amount and point.amount.to(unit) is not None else None
    if len(named) != 1:
        return measured
    (nominal,) = named
    if not measured or amount_of(point.name) == nominal:
        return nominal
    # The name may give a condition, as in "Ra, cutoff 0.8 mm"; or the value may be a deviation.
    is_nominal_inside, is_measured_inside = (
        is_in_range(claim, nominal),
        is_in_range(claim, measured),
    )
    if is_nominal_inside != is_measured_inside:
        return nominal if is_nominal_inside else measured
    share = (measured.to(nominal.unit) or 0) / (nominal.number or math.inf)
    return nominal if abs(share) < _LARGEST_DEVIATION or 0.5 < share < 2 else None


def is_in_range(claim: Claim, level: Amount | None) -> bool | None:
    """None if that cannot be told."""
    number = level.to(claim.range_unit or level.unit) if level else None
    if number is None or not claim.has_range:
        return None
    return covers(claim, number)


def covers(claim: Claim, number: float) -> bool:
    lower = -math.inf if claim.lower is None else claim.lower
    upper = math.inf if claim.upper is None else claim.upper
    lower, upper = sorted((lower, upper))
    return lower - abs(lower) * _BEYOND_A_LIMIT <= number <= upper + abs(upper) * _BEYOND_A_LIMIT


def caveats_of(claim: Claim, level: Amount | None) -> Iterator[str]:
    if is_in_range(claim, level) is False:
        yield say("cmc-beyond-range", level=level)
    elif claim.has_range and is_in_range(claim, level) is None:
        yield say("cmc-range-unchecked")
    equation = equation_in(claim.form) if claim.form else None
    if equation and equation.words:
        yield say("cmc-remark", words=equation.words)


def claimed_at(claim: Claim, point: Point, stated_level: Amount | None = None) -> Claimed:
    """Raises an InputError with the cause, where only the institute can tell."""
    level = stated_level or level_of(claim, point)
    equation = equation_in(claim.form) if claim.form else None
    if claim.form and not equation:
        raise InputError(say("cmc-form-unread", form=claim.form))
    unit = claim.unit or (equation.unit if equation else "")
    if not (unit or claim.is_relative):
        if claim.range_unit not in ("", point.unit):
            raise InputError(say("cmc-without-unit"))
        unit = point.unit
    sizes = claim.ends
    if equation:
        is_measured = not stated_level and level == point.amount
        sizes = [_by_equation(claim, equation, level, unit, is_measured)]
    factor = _Scale(claim, point, level, is_stated=bool(stated_level)).factor(unit)
    to_k_2 = 2 / claim.k
    return Claimed(min(sizes) * to_k_2, max(sizes) * to_k_2, unit, factor)


def _by_equation(
    claim: Claim, equation: Equation, level: Amount | None, unit: str, is_measured: bool
) -> float:
    variable = equation.variable
    if variable and level is None:
        raise InputError(say("cmc-level-unknown"))
    if variable and is_in_range(claim, level) is False:
        raise InputError(say("cmc-equation-beyond-range", level=level))
    level = level or Amount(0, "")
    range_unit = claim.range_unit or level.unit
    readings = equation.readings(range_unit)
    if claim.ends and claim.lower is not None and claim.upper is not None:
        limits = Amount(claim.lower, range_unit), Amount(claim.upper, range_unit)
        readings = [each for each in readings if _gives(each, limits, claim.ends, unit)]
        if not readings:
            raise InputError(say("cmc-equation-against-ends"))
    elif variable and not equation.is_evident(range_unit, unit):
        raise InputError(say("cmc-symbol-without-unit", symbol=variable.symbol))
    size = readings[0].at(level, unit)
    if not size:
        raise InputError(say("cmc-equation-unfit", level=level))
    # A deviation is so small that it adds nothing to the constant term.
    at_zero = readings[0].at(Amount(0, level.unit), unit) or 0
    if variable and is_measured and not claim.lower and size < _NOTHING_ADDED * at_zero:
        raise InputError(say("cmc-value-may-be-deviation"))
    return size


def _gives(equation: Equation, limits: tuple[Amount, Amount], ends: list[float], unit: str) -> bool:
    sizes = sorted(equation.at(limit, unit) or 0 for limit in limits)
    pairs = zip(sizes, (min(ends), max(ends)), strict=True)
    return all(math.isclose(size, end, rel_tol=_ROUNDED_ENDS) for size, end in pairs)


def conversion_of(claim: Claim, unit: str, target: str) -> Conversion:
    """By the rules for a result's uncertainty, except that % is relative, as in the KCDB."""
    power = units.relative_power(unit) if unit else 0
    if claim.is_relative:
        if power is None:
            raise InputError(say("relative-claim-with-unit", lab=claim.lab, unit=unit))
        return Conversion(ten_to(power), relative=True)
    if not unit:
        return Conversion()
    is_per_cent = units.is_percentage(unit) and power is not None
    if is_per_cent and not units.is_percentage(target):
        return Conversion(ten_to(-2), relative=True)
    is_unclear = is_per_cent or (unit != target and conversion.may_be_either(unit, target))
    if is_unclear and claim.mode != "absolute":
        raise InputError(say("ambiguous-claim-unit", lab=claim.lab, unit=unit))
    if unit == target or (is_per_cent and units.is_percentage(target)):
        return Conversion()
    if factor := conversion.absolute_factor(unit, target):
        return Conversion(factor)
    if conversion.is_share(unit, target):
        return Conversion(ten_to(-abs(power or 0)), relative=True)
    named = repr(target) if target else say("no-unit")
    raise InputError(say("unconvertible-claim", unit=unit, lab=claim.lab, target=named))


@dataclass(frozen=True)
class _Scale:
    """Between a claim's unit and that of the results. Either may be relative."""

    claim: Claim
    point: Point
    level: Amount | None
    is_stated: bool

    def factor(self, unit: str) -> float:
        claim, point = self.claim, self.point
        if not self._has_relative_results():
            way = conversion_of(claim, unit, point.unit)
            size = self._size_in(point.unit) if way.relative else 1
            return self._checked(float(way.factor) * size) if way.relative else float(way.factor)
        quantity = claim.range_unit or (self.level.unit if self.level else unit)
        per_fraction = 10.0 ** -(units.relative_power(point.unit) or 0)
        if not claim.range_unit and unit and units.relative_power(unit) is not None:
            return float(ten_to(units.relative_power(unit) or 0)) * per_fraction
        way = conversion_of(claim, unit, quantity)
        fraction = float(way.factor) / (1 if way.relative else self._level_in(quantity))
        return fraction * per_fraction

    def _has_relative_results(self) -> bool:
        """A bare ratio is a relative difference, unless the CMC's own quantity is such a ratio."""
        point, range_unit = self.point, self.claim.range_unit
        power = units.relative_power(point.unit) if point.unit else None
        if point.is_relative or power is None or units.is_composition(point.unit):
            return point.is_relative
        if Amount(1, point.unit).to(range_unit) is not None:
            return point.value is None and units.is_composition(range_unit)
        if power == 0 and point.value is not None and abs(point.value) >= 0.1:
            return False  # a ratio, whose relative uncertainty is as usual
        if range_unit or power <= _SMALL_RATIO or (power and point.value is None):
            return True
        if self.claim.is_relative or units.is_percentage(self.claim.unit):
            raise InputError(say("cmc-results-may-be-relative", unit=point.unit))
        return False

    def _level_in(self, unit: str) -> float:
        number = self.level.to(unit) if self.level else None
        if not number:
            raise InputError(say("cmc-level-unknown"))
        return abs(number)

    def _size_in(self, unit: str) -> float:
        """What a relative claim is a fraction of."""
        if self.level and self.level.to(unit):
            return self._level_in(unit)
        if not self.point.amount:
            raise InputError(say("cmc-level-unknown"))
        return abs(self.point.amount.number)

    def _checked(self, factor: float) -> float:
        """A fraction of a deviation is far too small, and must not pass for a claim."""
        if self.is_stated or (self.level and self.level != self.point.amount):
            return factor
        in_range = is_in_range(self.claim, self.level)
        largest = max(self.claim.ends, default=math.inf) * factor
        if in_range is False or NEAR_ZERO * largest < self.point.u:
            raise InputError(say("cmc-value-may-be-deviation"))
        return factor
