"""Advice to reviewers: which CMC claims the results support, and whether the standard was stable.

No committee's formula for claims was at hand, so this one is ours. The check of the transfer
standard follows the abstract of Wright, Toman, Mickan and others, Metrologia (2016).
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kcrv.methods import METHODS
from kcrv.model.details import Artefacts, Effects, Linked
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.messages import say
from kcrv.model.options import Claim
from kcrv.model.result import Capability, Exceedances, MeasurandResult, TransferCheck, Unilateral
from kcrv.readers.applying import conversion
from kcrv.readers.applying.conversion import Conversion, ten_to
from kcrv.readers.values import units
from kcrv.statistics import inflation
from kcrv.statistics.coverage import coverages_of

_TIE = 1e-9
# A value so near zero is a deviation from a nominal one, more likely than not.
_NEAR_ZERO = 10


class Claims:
    """Checked against what was measured: each measurand's unit and its laboratories.

    With `are_ratios` the results are relative differences, as those of lamps are.
    """

    def __init__(
        self,
        claims: Sequence[Claim],
        measured: Mapping[str, tuple[str, Collection[str]]],
        are_ratios: bool,
    ) -> None:
        self._are_ratios = are_ratios
        self._claims = {(each.lab, each.measurand): each for each in claims}
        counts = Counter((each.lab, each.measurand) for each in claims)
        causes = [
            say("several-claims", lab=lab, count=n, measurand=name)
            for (lab, name), n in counts.items()
            if n > 1
        ]
        causes += self._causes(measured)
        refuse(Fault(cause, option="cmc") for cause in dict.fromkeys(causes))

    def _causes(self, measured: Mapping[str, tuple[str, Collection[str]]]) -> Iterator[str]:
        labs = {lab for _, own in measured.values() for lab in own}
        for lab, name in self._claims:
            if lab not in labs:
                yield say("unknown-lab", lab=lab, near=nearest(lab, labs))
            elif name and name not in measured:
                yield say("unknown-measurand", name=name, near=nearest(name, measured))
            elif name and lab not in measured[name][1]:
                yield say("claim-without-result", lab=lab, measurand=name)
        for name, (unit, own) in measured.items():
            for claim in filter(None, (self._of(lab, name) for lab in own)):
                try:
                    self._conversion(claim, unit)
                except InputError as error:
                    yield error.message

    def _of(self, lab: str, measurand: str) -> Claim | None:
        return self._claims.get((lab, measurand)) or self._claims.get((lab, ""))

    def _conversion(self, claim: Claim, unit: str) -> Conversion:
        """What brings the claim to the unit of the result."""
        if claim.U_rel is None and not self._are_ratios:
            return _by_its_unit(claim, unit)
        power = units.relative_power(claim.unit) if claim.unit else 0
        if claim.U_rel is None and (power is None or not claim.unit):
            raise InputError(say("claim-not-relative", lab=claim.lab))
        if power is None:
            raise InputError(say("relative-claim-with-unit", lab=claim.lab, unit=claim.unit))
        return Conversion(ten_to(power), relative=not self._are_ratios)

    def advised(self, result: MeasurandResult, options: Mapping[str, Any]) -> MeasurandResult:
        if result.is_complex:
            return replace(result, warnings=[say("no-claims-of-complex")])
        used = coverages_of(result, options).unilateral
        k = (used and used.k) or 2.0
        rows = [replace(row, cmc=self._capability(result, row, k)) for row in result.unilateral]
        result = replace(result, unilateral=rows)
        cautions = list(self._cautions(result, options, is_sampled=not (used and used.k)))
        return replace(result, warnings=result.warnings + cautions)

    def _capability(self, result: MeasurandResult, row: Unilateral, k: float) -> Capability:
        least = smallest_supported(row, k)
        if not (claim := self._of(row.lab, result.name)):
            return Capability(2 * least, None)
        unit, factor = as_measured(result)
        way = self._conversion(claim, unit)
        size = (claim.U or claim.U_rel or 0) * (abs(row.x) if way.relative else factor)
        claimed = size * float(way.factor) / claim.k
        if row.expired:
            return Capability(2 * least, None, 2 * claimed, claim.cmc_id)
        if claimed >= least * (1 - _TIE):
            return Capability(2 * least, "supported", 2 * claimed, claim.cmc_id)
        verdict: Any = "unsupported" if row.discrepant else "below-reported"
        return Capability(2 * least, verdict, 2 * claimed, claim.cmc_id)

    def _cautions(
        self, result: MeasurandResult, options: Mapping[str, Any], is_sampled: bool
    ) -> Iterator[str]:
        if not result.unilateral:
            yield say("no-claims-without-degrees")
            return
        if cause := _why_approximate(result, options, is_sampled):
            yield say("approximate-advice", cause=cause)
        if any(row.u_lab is None for row in result.unilateral):
            yield say("advice-without-own-uncertainty")
        if support := _what_agreement_rests_on(result, options):
            yield say("widened-agreement", support=support)
        linking = result.link.linking_labs if result.link else []
        if unchecked := [lab for lab in linking if self._of(lab, result.name)]:
            yield say("claims-of-linking-labs", labs=list(unchecked))
        if any(
            self._is_relative(row, result) and _may_be_deviation(row) for row in result.unilateral
        ):
            yield say("relative-claim-of-deviation")

    def _is_relative(self, row: Unilateral, result: MeasurandResult) -> bool:
        claim = self._of(row.lab, result.name)
        return claim is not None and self._conversion(claim, as_measured(result)[0]).relative


def as_measured(result: MeasurandResult) -> tuple[str, float]:
    """The unit of the claims, and the factor by which a link has left it."""
    ratio = result.detail(Linked).ratio if result.link else None
    return (ratio.regional_unit, ratio.factor) if ratio else (result.unit, 1)


def _by_its_unit(claim: Claim, unit: str) -> Conversion:
    """By the rules for a result's uncertainty, except that % is relative, as in the KCDB."""
    if not claim.unit:
        return Conversion()
    is_per_cent = units.is_percentage(claim.unit) and units.relative_power(claim.unit) is not None
    if is_per_cent and not units.is_percentage(unit):
        return Conversion(ten_to(-2), relative=True)
    if is_per_cent or (claim.unit != unit and conversion.may_be_either(claim.unit, unit)):
        raise InputError(say("ambiguous-claim-unit", lab=claim.lab, unit=claim.unit))
    if factor := conversion.absolute_factor(claim.unit, unit):
        return Conversion(factor)
    if conversion.is_share(claim.unit, unit):
        return Conversion(ten_to(-abs(units.relative_power(claim.unit) or 0)), relative=True)
    target = repr(unit) if unit else say("no-unit")
    raise InputError(say("unconvertible-claim", unit=claim.unit, lab=claim.lab, target=target))


def _why_approximate(result: MeasurandResult, options: Mapping[str, Any], is_sampled: bool) -> str:
    if result.link:
        return say("being-linked")
    if options.get("correlation") or options.get("within_lab_correlation"):
        return say("being-correlated")
    if is_sampled:
        return say("being-sampled")
    if result.is_fitted:
        return say("being-fitted-by-function")
    if result.has(Effects) and len(result.detail(Effects).residuals) != len(result.unilateral):
        return say("being-effects")
    if result.has(Artefacts) and result.detail(Artefacts).have_own_values:
        return say("being-fitted-by-artefact")
    return say("being-left-out") if options.get("doe") == "leave-one-out" else ""


def _what_agreement_rests_on(result: MeasurandResult, options: Mapping[str, Any]) -> str:
    """A far result raises each of these, and so widens its own U."""
    if result.tau:
        return say("by-dark-uncertainty")
    if inflation.factor_of(result) > 1:
        return say("by-inflation")
    is_scattered = result.consistency is not None and result.consistency.birge_ratio > 1
    if is_scattered and METHODS[result.method].widens_with_scatter(options, result):
        return say("by-scatter")
    return ""


def _may_be_deviation(row: Unilateral) -> bool:
    """It is near zero, or a fraction of it makes a claim far below what was reported."""
    claimed = (row.cmc and row.cmc.U_claimed) or math.inf
    return abs(row.x) < _NEAR_ZERO * row.u_x or _NEAR_ZERO * claimed < row.u_x


def smallest_supported(row: Unilateral, k: float) -> float:
    """A standard uncertainty. For the weighted mean it is exactly the one that makes |En| = 1."""
    own, weight = row.u_lab or row.u_x, (row.weight or 0.0) * row.included
    towards_zero = row.d - row.interval[0] if row.d > 0 else row.interval[1] - row.d
    if weight == 1 or abs(row.d) <= towards_zero:
        return own
    excess = max(0.0, row.d**2 - towards_zero**2)
    return math.hypot(own, math.sqrt(excess) / (k * (1 - weight)))


def exceedances(measurands: Sequence[MeasurandResult]) -> list[Exceedances]:
    rows: dict[str, list[Unilateral]] = {}
    for row in (row for each in measurands for row in each.unilateral if row.cmc):
        rows.setdefault(row.lab, []).append(row)
    found = []
    for lab, own in rows.items() if len(measurands) > 1 else ():
        verdicts = [row.cmc.verdict for row in own if row.cmc and row.cmc.verdict]
        exceeded = len(verdicts) - verdicts.count("supported")
        found.append(Exceedances(lab, len(own), sum(r.fails for r in own), len(verdicts), exceeded))
    return found


def require_transfer(has_any: bool) -> None:
    if not has_any:
        raise InputError(say("no-transfer-uncertainty"), option="transfer_check")


def with_transfer_check(result: MeasurandResult, limit: float) -> MeasurandResult:
    def check(row: Unilateral) -> TransferCheck:
        own = row.u_lab or row.u_x
        ratio = float(f"{math.sqrt(max(0.0, (row.u_x - own) * (row.u_x + own))) / own:.12g}")
        if row.discrepant:
            return TransferCheck(ratio, "fail")
        return TransferCheck(ratio, "pass" if ratio <= limit * (1 + _TIE) else "inconclusive")

    rows = [row if row.expired else replace(row, transfer=check(row)) for row in result.unilateral]
    return replace(result, unilateral=rows)
