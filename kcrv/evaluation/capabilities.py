"""Advice to reviewers: which CMC claims the results support, and whether the standard was stable.

No committee's formula for claims was at hand, so this one is ours. The check of the transfer
standard follows the abstract of Wright, Toman, Mickan and others, Metrologia (2016).
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from kcrv.model.comparison import of_measurand
from kcrv.model.errors import Fault, InputError, did_you_mean, refuse
from kcrv.model.options import Claim
from kcrv.model.result import Capability, Exceedances, MeasurandResult, TransferCheck, Unilateral
from kcrv.readers.values import units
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
            f"{lab} has {n} claims{of_measurand(name)}"
            for (lab, name), n in counts.items()
            if n > 1
        ]
        causes += self._causes(measured)
        refuse(Fault(cause, option="cmc") for cause in dict.fromkeys(causes))

    def _causes(self, measured: Mapping[str, tuple[str, Collection[str]]]) -> Iterator[str]:
        labs = {lab for _, own in measured.values() for lab in own}
        for lab, name in self._claims:
            if lab not in labs:
                yield f"no laboratory is called {lab!r}{did_you_mean(lab, labs)}"
            elif name and name not in measured:
                yield f"there is no measurand {name!r}{did_you_mean(name, measured)}"
            elif name and lab not in measured[name][1]:
                yield f"{lab} has no result{of_measurand(name)}"
        for name, (unit, own) in measured.items():
            for claim in filter(None, (self._of(lab, name) for lab in own)):
                if self._power(claim, unit) is None:
                    yield self._unconvertible(claim, unit)

    def _of(self, lab: str, measurand: str) -> Claim | None:
        return self._claims.get((lab, measurand)) or self._claims.get((lab, ""))

    def _power(self, claim: Claim, unit: str) -> int | None:
        """Of ten, which brings the claim to the unit of the result or to a fraction."""
        if claim.U_rel is not None:
            return units.relative_power(claim.unit) if claim.unit else 0
        if self._are_ratios:
            return units.relative_power(claim.unit) if claim.unit else None
        if claim.unit in ("", unit):
            return 0
        return units.power_of_difference(claim.unit, unit) if unit else None

    def _unconvertible(self, claim: Claim, unit: str) -> str:
        if claim.U_rel is not None:
            return f"{claim.lab}'s claim is relative, so it cannot be in {claim.unit!r}"
        if self._are_ratios:
            return f"the results are relative differences, so {claim.lab}'s claim must be a U_rel"
        target = repr(unit) if unit else "that of the results, which state none"
        hint = "; give a relative claim as U_rel" * (units.relative_power(claim.unit) is not None)
        return f"the unit {claim.unit!r} of {claim.lab}'s claim does not convert to {target}{hint}"

    def advised(self, result: MeasurandResult, options: Mapping[str, Any]) -> MeasurandResult:
        if result.is_complex:
            return replace(
                result, warnings=["No CMC claim is checked, since the results are complex."]
            )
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
        size = claim.U or (claim.U_rel or 0) * (1 if self._are_ratios else abs(row.x))
        claimed = size * 10.0 ** (self._power(claim, result.unit) or 0) / claim.k
        if claimed >= least * (1 - _TIE):
            return Capability(2 * least, "supported", 2 * claimed, claim.cmc_id)
        verdict: Any = "unsupported" if row.discrepant else "below-reported"
        return Capability(2 * least, verdict, 2 * claimed, claim.cmc_id)

    def _cautions(
        self, result: MeasurandResult, options: Mapping[str, Any], is_sampled: bool
    ) -> Iterator[str]:
        if not result.unilateral:
            yield "No CMC claim is checked, since there are no degrees of equivalence."
            return
        is_correlated = bool(options.get("correlation") or options.get("within_lab_correlation"))
        kinds = {"linked": bool(result.link), "correlated": is_correlated, "sampled": is_sampled}
        kinds["compared through a fitted function"] = result.is_fitted
        fitted = result.details.get("references", ())
        kinds["fitted with a drift or several artefacts"] = len(fitted) > 1 or any(
            "date" in each for each in fitted
        )
        kinds["each compared with the others alone"] = options.get("doe") == "leave-one-out"
        if kind := next((name for name, holds in kinds.items() if holds), None):
            yield f"The advice on CMC claims is approximate, since the results are {kind}."
        if any(row.u_lab is None for row in result.unilateral):
            yield (
                "This evaluation is from version 1.0.0, which did not keep a laboratory's own"
                " uncertainty apart. If the results have a transfer uncertainty, the advice on CMC"
                " claims counts it as the laboratory's own, and is too cautious."
            )
        if result.tau and options.get("dark_uncertainty") != "ignore":
            yield (
                "The agreement of the results rests on the dark uncertainty τ, so a supported CMC"
                " claim may still be too small."
            )
        if result.details.get("inflation", {}).get("factor", 1) > 1:
            yield (
                "The agreement of the results rests on inflated uncertainties, so a supported CMC"
                " claim may still be too small."
            )
        linking = result.link.linking_labs if result.link else []
        if unchecked := [lab for lab in linking if self._of(lab, result.name)]:
            yield (
                f"The CMC claims of {', '.join(unchecked)} are not checked, since a linking"
                " laboratory has its degree of equivalence from the CIPM comparison."
            )
        relative = (r for r in result.unilateral if (c := self._of(r.lab, result.name)) and c.U_rel)
        if not self._are_ratios and any(map(_may_be_deviation, relative)):
            yield (
                "A relative CMC claim is taken as a fraction of the reported value, which looks"
                " like a deviation from a nominal one. If it is, give the claim in its unit."
            )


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
        found.append(
            Exceedances(lab, len(own), sum(r.discrepant for r in own), len(verdicts), exceeded)
        )
    return found


def require_transfer(has_any: bool) -> None:
    if not has_any:
        cause = "the table has no transfer uncertainty to check; add a column u_transfer"
        raise InputError(Fault(cause, option="transfer_check"))


def with_transfer_check(result: MeasurandResult, limit: float) -> MeasurandResult:
    def check(row: Unilateral) -> TransferCheck:
        own = row.u_lab or row.u_x
        ratio = float(f"{math.sqrt(max(0.0, (row.u_x - own) * (row.u_x + own))) / own:.12g}")
        if row.discrepant:
            return TransferCheck(ratio, "fail")
        return TransferCheck(ratio, "pass" if ratio <= limit * (1 + _TIE) else "inconclusive")

    return replace(result, unilateral=[replace(r, transfer=check(r)) for r in result.unilateral])
