"""What one published result says of a CMC, with as much as is known of that result."""

import enum
import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from kcrv.cmc.amounts import Amount
from kcrv.cmc.claimed import Claimed, Point, caveats_of, claimed_at, is_in_range, level_of
from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.options import Claim
from kcrv.readers.applying.conversion import absolute_factor

#: A claim that is smaller by no more than this share counts as equal.
TIE = 1e-9
_ROUNDED = 0.05
# Rounded figures can make a weight seem to be 1.
_LARGEST_ESTIMATED_WEIGHT = 0.9


class Outcome(enum.StrEnum):
    SUPPORTS = "supports"
    FAILS = "fails"
    OPEN = "open"  # the institute has something to state
    EXPIRED = "expired"
    VOID = "void"  # a caveat keeps it from counting


@dataclass(frozen=True)
class Published:
    """One of the institute's degrees of equivalence. Its figures are in the point's unit."""

    point: Point
    d: float
    interval: tuple[float, float]
    k: float
    #: The laboratory's own standard uncertainty.
    u: float | None = None
    u_reference: float | None = None
    #: In the reference value.
    weight: float | None = None

    @property
    def u_d(self) -> float:
        return max(self.d - self.interval[0], self.interval[1] - self.d) / self.k

    @property
    def is_discrepant(self) -> bool:
        return not self.interval[0] <= 0 <= self.interval[1]


class Statements(NamedTuple):
    """What the institute has added. An amount with no unit is in that of the results."""

    level: Amount | None = None
    #: With the CMC's own coverage factor.
    claimed: Amount | None = None
    #: Its standard uncertainty in the comparison.
    reported: Amount | None = None
    is_partial: bool = False


@dataclass(frozen=True)
class Finding:
    """Its uncertainties are for k = 2, and in `unit`: the CMC's, wherever that converts."""

    outcome: Outcome
    reason: str
    unit: str = ""
    #: The least and the most that each may be. They are equal where it is known.
    U_min: tuple[float, float] | None = None
    U_claimed: tuple[float, float] | None = None
    level: Amount | None = None
    needs: Literal["claimed", "reported"] | None = None
    caveats: list[str] = field(default_factory=list)


def smallest_supported(
    d: float, interval: tuple[float, float], k: float, own: float, weight: float
) -> float:
    """A standard uncertainty. For the weighted mean it is exactly the one that makes |En| = 1."""
    towards_zero = d - interval[0] if d > 0 else interval[1] - d
    if weight == 1 or abs(d) <= towards_zero:
        return own
    excess = max(0.0, d**2 - towards_zero**2)
    return math.hypot(own, math.sqrt(excess) / (k * (1 - weight)))


def _bounds(result: Published) -> tuple[float, float]:
    """Of U_min."""

    def expanded(own: float, weight: float) -> float:
        return 2 * smallest_supported(result.d, result.interval, result.k, own, weight)

    if result.u:
        # In a weighted mean, u²(D) = (1 − w)·u².
        estimated = min(max(0.0, 1 - (result.u_d / result.u) ** 2), _LARGEST_ESTIMATED_WEIGHT)
        exact = expanded(result.u, estimated if result.weight is None else result.weight)
        return exact, exact
    if result.u_reference is None or (result.is_discrepant and result.weight is None):
        return expanded(0, 0), math.inf
    # x = D + x_ref, so u(x) ≤ u(D) + u(x_ref) whatever their correlation.
    most = result.u_d + result.u_reference
    if result.weight is None:  # a mean of three may take u(x_ref) from a scatter that is too small
        most = max(most, math.sqrt(3) * result.u_d)
    return expanded(0, 0), expanded(most, result.weight or 0)


def as_stated(claim: Claim, point: Point, size: Amount, level: Amount | None) -> Claimed:
    """An uncertainty that the institute has typed for this measurand."""
    to_k_2 = 2 / claim.k
    if not size.unit:
        return Claimed(size.number * to_k_2, size.number * to_k_2, point.unit, 1)
    is_its_unit = size.unit == claim.unit or absolute_factor(size.unit, claim.unit) == 1
    mode = ("relative" if claim.is_relative else claim.mode) if is_its_unit else None
    sizes = {"U": size.number, "U_rel": None, "U_to": None, "form": ""}
    own = claim.model_copy(update=sizes | {"unit": size.unit, "mode": mode})
    return claimed_at(own, point, level)


def weigh(claim: Claim, result: Published, said: Statements) -> Finding:
    point = result.point
    stated = Amount(said.level.number, said.level.unit or point.unit) if said.level else None
    level = stated or level_of(claim, point)
    found = _weighed(claim, result, said._replace(level=stated))
    found = replace(found, level=level, caveats=[*caveats_of(claim, level), *found.caveats])
    # A measured value outside the range may be a deviation, and then the institute is asked.
    is_asked = found.outcome == Outcome.OPEN and level == point.amount
    if is_in_range(claim, level) is False and not (said.is_partial or is_asked):
        return replace(found, outcome=Outcome.VOID, reason=say("cmc-outside-range"), needs=None)
    return found


def _weighed(claim: Claim, result: Published, said: Statements) -> Finding:
    point, caveats = result.point, list[str]()
    if said.reported and not result.u:
        try:
            own = as_stated(claim.model_copy(update={"k": 2}), point, said.reported, said.level)
        except InputError as error:
            return Finding(Outcome.OPEN, error.message, needs="reported")
        result = replace(result, u=own.least * own.factor)
        caveats.append(say("cmc-reported-stated", amount=said.reported))
        if own.least * own.factor < (result.u_d - (result.u_reference or 0)) / 2:
            caveats.append(say("cmc-reported-too-small"))
    if result.u and result.is_discrepant and result.weight is None:
        caveats.append(say("cmc-weight-estimated"))
    least, most = _bounds(result)
    try:
        claimed = _claimed(claim, point, said)
    except InputError as error:
        unknown = Finding(Outcome.OPEN, error.message, point.unit, (least, most), needs="claimed")
        return replace(unknown, caveats=caveats)
    if said.claimed:
        caveats.append(say("cmc-claimed-stated", amount=said.claimed))
    found = _compared(claimed, least / claimed.factor, most / claimed.factor, result)
    return replace(found, caveats=caveats)


def _claimed(claim: Claim, point: Point, said: Statements) -> Claimed:
    if not said.claimed:
        return claimed_at(claim, point, said.level)
    stated = as_stated(claim, point, said.claimed, said.level)
    try:
        ends = (
            claimed_at(claim.model_copy(update={"form": ""}), point, said.level)
            if claim.U_to
            else None
        )
    except InputError:  # then there is nothing to hold it against
        return stated
    size = stated.least * stated.factor / ends.factor if ends else 0
    if ends and not ends.least * (1 - _ROUNDED) <= size <= ends.most * (1 + _ROUNDED):
        raise InputError(say("cmc-stated-beyond-ends", amount=said.claimed))
    return stated


def _compared(claimed: Claimed, least: float, most: float, result: Published) -> Finding:
    def finding(outcome: Outcome, reason: str) -> Finding:
        return Finding(outcome, reason, claimed.unit, (least, most), (claimed.least, claimed.most))

    if claimed.least >= most * (1 - TIE):
        reason = say("cmc-supported") if result.u else say("cmc-supported-without-u")
        return finding(Outcome.SUPPORTS, reason)
    if claimed.most < least * (1 - TIE):
        reason = say("cmc-discrepant") if result.is_discrepant else say("cmc-below-reported")
        return finding(Outcome.FAILS, reason)
    if result.u:
        return replace(finding(Outcome.OPEN, say("cmc-between-ends")), needs="claimed")
    agreement = say("cmc-is-discrepant") if result.is_discrepant else say("cmc-agrees")
    reason = say("cmc-open-without-u", agreement=agreement)
    return replace(finding(Outcome.OPEN, reason), needs="reported")
