"""Advice to reviewers: which CMC claims the results support, and whether the standard was stable.

No committee's formula for claims was at hand, so this one is ours. The check of the transfer
standard follows the abstract of Wright, Toman, Mickan and others, Metrologia (2016).
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kcrv.cmc.amounts import Amount
from kcrv.cmc.claimed import (
    NEAR_ZERO,
    Point,
    caveats_of,
    claimed_at,
    conversion_of,
    is_in_range,
    level_of,
)
from kcrv.cmc.evidence import TIE, smallest_supported
from kcrv.methods import METHODS
from kcrv.model.details import Artefacts, Effects, Linked
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.messages import in_context, say
from kcrv.model.options import Claim
from kcrv.model.result import Capability, Exceedances, MeasurandResult, TransferCheck, Unilateral
from kcrv.readers.applying.conversion import Conversion
from kcrv.readers.values import units
from kcrv.statistics import inflation
from kcrv.statistics.coverage import coverages_of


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
        self._claims: dict[tuple[str, str], list[Claim]] = {}
        for each in claims:
            self._claims.setdefault((each.lab, each.measurand), []).append(each)
        causes = [
            say("several-claims", lab=lab, count=len(own), measurand=name)
            for (lab, name), own in self._claims.items()
            if len(own) > 1 and any(each.is_plain for each in own)
        ]
        causes += self._causes(measured)
        refuse(Fault(cause, option="cmc") for cause in dict.fromkeys(causes))

    def _causes(self, measured: Mapping[str, tuple[str, Collection[str]]]) -> Iterator[str]:
        labs = {lab for _, own in measured.values() for lab in own}
        for (lab, name), claims in self._claims.items():
            # The KCDB gives a country's CMCs, and those that fit no result get a warning.
            if lab not in labs and not all(each.range_unit for each in claims):
                yield say("unknown-lab", lab=lab, near=nearest(lab, labs))
            elif name and name not in measured:
                yield say("unknown-measurand", name=name, near=nearest(name, measured))
            elif name and lab not in measured[name][1]:
                yield say("claim-without-result", lab=lab, measurand=name)
        for name, (unit, own) in measured.items():
            for claim in (each for lab in own for each in self._of(lab, name) if each.is_plain):
                try:
                    self._conversion(claim, unit)
                except InputError as error:
                    yield error.message

    def _of(self, lab: str, measurand: str) -> list[Claim]:
        return self._claims.get((lab, measurand)) or self._claims.get((lab, ""), [])

    def _conversion(self, claim: Claim, unit: str) -> Conversion:
        """What brings a plain claim to the unit of the result."""
        if not self._are_ratios:
            return conversion_of(claim, claim.unit, unit)
        if not (claim.is_relative or (claim.unit and units.relative_power(claim.unit) is not None)):
            raise InputError(say("claim-not-relative", lab=claim.lab))
        as_relative = claim.model_copy(update={"mode": "relative"})
        return conversion_of(as_relative, claim.unit, unit)._replace(relative=False)

    def _point(self, result: MeasurandResult, row: Unilateral) -> Point:
        unit, factor = as_measured(result)
        return Point(result.name, row.x / factor, unit, row.u_x / factor, self._are_ratios)

    def _covering(self, result: MeasurandResult, row: Unilateral) -> list[Claim]:
        """Those that are for its measurand by name, or whose range may have it."""
        claims, point = self._of(row.lab, result.name), self._point(result, row)
        claims = [each for each in claims if _is_named(each, result.name)] or claims
        fits = [is_in_range(each, level_of(each, point)) for each in claims]
        if len(claims) == 1:
            return claims if claims[0].measurand or fits[0] is not False else []
        inside = [each for each, fit in zip(claims, fits, strict=True) if fit]
        unknown = (each for each, fit in zip(claims, fits, strict=True) if fit is None)
        return inside or [each for each in unknown if _may_be_of(each, point)]

    def advised(self, result: MeasurandResult, options: Mapping[str, Any]) -> MeasurandResult:
        if result.is_complex:
            return replace(result, warnings=[say("no-claims-of-complex")])
        k, warnings = factor_of_degrees(result, options), list[str]()
        rows = [
            replace(row, cmc=self._capability(result, row, k, warnings))
            for row in result.unilateral
        ]
        result = replace(result, unilateral=rows)
        warnings += self._cautions(result, options)
        return replace(result, warnings=[*result.warnings, *dict.fromkeys(warnings)])

    def unused(self, results: Sequence[MeasurandResult]) -> list[str]:
        """A warning for the claims whose range has no result."""
        every = [each for own in self._claims.values() for each in own if not each.is_plain]
        rows = ((each, row) for each in results for row in each.unilateral) if every else ()
        used = {id(claim) for each, row in rows for claim in self._covering(each, row)}
        idle = [_called(each) for each in every if id(each) not in used]
        return [say("cmc-unused", claims=idle)] if idle else []

    def _capability(
        self, result: MeasurandResult, row: Unilateral, k: float, warnings: list[str]
    ) -> Capability:
        own, weight = row.u_lab or row.u_x, weight_of(row)
        least = 2 * smallest_supported(row.d, row.interval, k, own, weight)
        if not (claims := self._covering(result, row)):
            return Capability(least, None)
        claim = claims[0]
        try:
            low, high = self._claimed(claims, result, row)
        except InputError as error:
            warnings.append(_undecided(claim, result, error.message))
            return Capability(least, None if row.expired else "undecided", None, claim.cmc_id)
        found = Capability(least, None, low, claim.cmc_id, high if high > low else None)
        if row.expired:
            return found
        if low >= least * (1 - TIE):
            return replace(found, verdict="supported")
        if high >= least * (1 - TIE):
            warnings.append(_undecided(claim, result, say("cmc-between-ends")))
            return replace(found, verdict="undecided")
        return replace(found, verdict="unsupported" if row.discrepant else "below-reported")

    def _claimed(
        self, claims: Sequence[Claim], result: MeasurandResult, row: Unilateral
    ) -> tuple[float, float]:
        """The least and the most, for k = 2 and in the unit of the result."""
        claim, (unit, factor) = claims[0], as_measured(result)
        if len(claims) > 1:
            raise InputError(say("cmc-several-fit", codes=list(map(_called, claims))))
        if claim.subject and result.name and not (claim.measurand or _is_named(claim, result.name)):
            raise InputError(say("cmc-of-another-subject", subject=claim.subject))
        if claim.is_plain:
            way = self._conversion(claim, unit)
            size = claim.ends[0] * (abs(row.x) if way.relative else factor)
            expanded = 2 * (size * float(way.factor) / claim.k)
            return expanded, expanded
        found = claimed_at(claim, self._point(result, row))
        return found.least * found.factor * factor, found.most * found.factor * factor

    def _cautions(self, result: MeasurandResult, options: Mapping[str, Any]) -> Iterator[str]:
        if not result.unilateral:
            yield say("no-claims-without-degrees")
            return
        yield from cautions(result, options)
        linking = result.link.linking_labs if result.link else []
        if unchecked := [lab for lab in linking if self._of(lab, result.name)]:
            yield say("claims-of-linking-labs", labs=list(unchecked))
        if any(
            self._is_relative(row, result) and _may_be_deviation(row) for row in result.unilateral
        ):
            yield say("relative-claim-of-deviation")
        for row in result.unilateral:
            covering = self._covering(result, row)
            for claim in covering if len(covering) == 1 and not covering[0].is_plain else ():
                yield from self._of_its_form(claim, result, row)

    def _of_its_form(self, claim: Claim, result: MeasurandResult, row: Unilateral) -> Iterator[str]:
        for caveat in caveats_of(claim, level_of(claim, self._point(result, row))):
            yield in_context(" ".join(filter(None, (_called(claim), result.name))), caveat)

    def _is_relative(self, row: Unilateral, result: MeasurandResult) -> bool:
        unit = as_measured(result)[0]
        plain = (each for each in self._of(row.lab, result.name) if each.is_plain)
        return any(self._conversion(each, unit).relative for each in plain)


def _is_named(claim: Claim, measurand: str) -> bool:
    pattern = rf"(?<!\w){re.escape(claim.subject)}(?!\w)"
    return bool(claim.subject and re.search(pattern, measurand, re.IGNORECASE))


def _called(claim: Claim) -> str:
    return claim.cmc_id or claim.lab


def _undecided(claim: Claim, result: MeasurandResult, cause: str) -> str:
    name = f"{claim.cmc_id} of {claim.lab}".strip()
    return say("cmc-undecided", claim=name, measurand=result.name, cause=cause)


def _may_be_of(claim: Claim, point: Point) -> bool:
    """Of one among several: whether it is of the same kind of quantity."""
    return not claim.range_unit or Amount(1, point.unit).to(claim.range_unit) is not None


def as_measured(result: MeasurandResult) -> tuple[str, float]:
    """The unit of the claims, and the factor by which a link has left it."""
    ratio = result.detail(Linked).ratio if result.link else None
    return (ratio.regional_unit, ratio.factor) if ratio else (result.unit, 1)


def weight_of(row: Unilateral) -> float:
    return (row.weight or 0.0) * row.included


def factor_of_degrees(result: MeasurandResult, options: Mapping[str, Any]) -> float:
    """Their coverage factor, or 2 if they are sampled."""
    used = coverages_of(result, options).unilateral
    return (used and used.k) or 2.0


def cautions(result: MeasurandResult, options: Mapping[str, Any]) -> Iterator[str]:
    """What weakens the advice on any claim."""
    used = coverages_of(result, options).unilateral
    if cause := _why_approximate(result, options, is_sampled=not (used and used.k)):
        yield say("approximate-advice", cause=cause)
    if any(row.u_lab is None for row in result.unilateral):
        yield say("advice-without-own-uncertainty")
    if support := _what_agreement_rests_on(result, options):
        yield say("widened-agreement", support=support)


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
    return abs(row.x) < NEAR_ZERO * row.u_x or NEAR_ZERO * claimed < row.u_x


def exceedances(measurands: Sequence[MeasurandResult]) -> list[Exceedances]:
    rows: dict[str, list[Unilateral]] = {}
    for row in (row for each in measurands for row in each.unilateral if row.cmc):
        rows.setdefault(row.lab, []).append(row)
    found = []
    for lab, own in rows.items() if len(measurands) > 1 else ():
        verdicts = [row.cmc.verdict for row in own if row.cmc and row.cmc.verdict]
        verdicts = [each for each in verdicts if each != "undecided"]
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
        return TransferCheck(ratio, "pass" if ratio <= limit * (1 + TIE) else "inconclusive")

    rows = [row if row.expired else replace(row, transfer=check(row)) for row in result.unilateral]
    return replace(result, unilateral=rows)
