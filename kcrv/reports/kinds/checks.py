"""The consistency check and the sampled tests, as a fact for the terminal and in a sentence."""

from kcrv.model.details import SampledTest
from kcrv.model.prose import Text, rich
from kcrv.model.result import Consistency, Pooled
from kcrv.reports import rounding
from kcrv.reports.rounding import unbroken
from kcrv.statistics.weighted_mean import SIGNIFICANCE

Test = Consistency | SampledTest | Pooled


def passes(test: Test) -> bool:
    return test.consistent if isinstance(test, Consistency) else test.p >= SIGNIFICANCE


def verdict(test: Test) -> str:
    return "pass" if passes(test) else "fail"


def p_of(test: Test) -> str:
    """A figure, or a bound such as "< 2e-06"."""
    if isinstance(test, Consistency) or test.p:
        return rounding.probability(test.p)
    return f"< {test.p_error:.0e}"


def _relation(test: Test) -> str:
    return p_of(test) if test.p < rounding.SMALLEST_P else f"= {p_of(test)}"


def probability(test: Test) -> Text:
    return rich("$p$\u00a0{p}", p=unbroken(_relation(test)))


def as_fact(test: Test, has_verdict: bool = True) -> str:
    if isinstance(test, Consistency):
        birge = rounding.fixed(test.birge_ratio, 2)
        text = f"χ² = {test.chi2:.4g}, ν = {test.dof}, p {_relation(test)}, Birge ratio {birge}"
    else:
        text = f"{test.statistic:.4g} (sampled p: {p_of(test)})"
    return f"{verdict(test)}ed: {text}" if has_verdict else text


def figures(check: Consistency) -> Text:
    return rich(
        "$χ^2$\u00a0=\u00a0{chi2} for $ν$\u00a0=\u00a0{dof}, {p}, and a Birge ratio of {birge}",
        chi2=unbroken(rounding.statistic(check.chi2)),
        dof=check.dof,
        p=probability(check),
        birge=unbroken(rounding.fixed(check.birge_ratio, 2)),
    )


def sampled(name: str, test: SampledTest | Pooled) -> Text:
    return rich(
        f"{verdict(test)} the test of the {name} statistic, which is {{statistic}} with {{p}}",
        statistic=unbroken(rounding.statistic(test.statistic)),
        p=probability(test),
    )


def as_cells(test: Test | None) -> tuple[str, str, str]:
    """The statistic, any degrees of freedom, and p, for the table of many measurands."""
    if test is None:
        return "", "", ""
    p = p_of(test)
    if test.p >= rounding.SMALLEST_P and float(p) < 1e-4:
        p = "< 0.0001"  # so that the column has one notation
    if isinstance(test, Consistency):
        return rounding.statistic(test.chi2), str(test.dof), p
    return rounding.statistic(test.statistic), "", p
