"""What a report says of the extended chi-squared test."""

from collections.abc import Iterator

from kcrv.methods import description
from kcrv.methods.description import Description, Step, Use, step
from kcrv.methods.procedures.descriptions import distributions
from kcrv.model.prose import Source, rich

_DECKER = Source(
    "J. Decker, A. Steele and R. Douglas, Addressing complexity in key comparison analysis"
)
_PAIRS = Source(
    "R. J. Douglas and A. G. Steele, Pair-difference chi-squared statistics for key comparisons,"
    " Metrologia 43 (2006) 89",
    "10.1088/0026-1394/43/1/013",
)


def _tests(use: Use) -> Iterator[Step]:
    options = use.options
    name = options["estimator"].replace("-", " ")
    if options["invariants"] == "distances":
        yield step(
            "What is compared is the distance between each two points, which is the same in every"
            " laboratory's own frame. The statistics below are averaged over the distances."
        )
    yield step(
        "The classical statistic measures the scatter of the $N$ included results about their"
        " {name}, which is the candidate reference value $x_ref$. The pair statistic needs no"
        " reference value:",
        r"\chi_\text{c}^2 = \frac{1}{N-1}\sum_{i=1}^N \frac{(x_i - x_\text{ref})^2}{u_i^2}",
        r"\chi_\text{p}^2 = \frac{1}{N}\sum_{i=1}^N \chi_i^2, \qquad"
        r" \chi_i^2 = \frac{1}{N-1}\sum_{j \ne i} \frac{(x_i - x_j)^2}{u^2(x_i - x_j)}",
        name=name,
    )
    yield distributions(use)
    yield step(
        "In each of {trials} Monte Carlo trials, all results are drawn about one common value. A"
        " statistic's probability $p$ is the share of trials that reach its observed value, and its"
        " test fails if $p$ is below 0.05.",
        trials=use.trials,
    )
    if len(use.results) > 1:
        yield step(
            "The pooled statistic is the mean of the measurands' pair statistics. In its trials,"
            " one"
            " laboratory's errors in any two measurands have the correlation {r}.",
            r=f"{options['within_lab_correlation']:g}",
        )
    if options["invariants"] == "values":
        yield from _degrees(use)


def _degrees(use: Use) -> Iterator[Step]:
    if use.options["estimator"] == "median":
        yield step(
            "A laboratory's degree of equivalence is $D_i$ = $x_i$ − $x_ref$, and $U_i$ is the"
            " half-width that holds 95\u00a0% of its trials."
        )
    else:
        yield from description.degrees(
            use, r"u_i^2 + u^2(x_\text{ref}) - 2\operatorname{cov}(x_i, x_\text{ref})"
        )
    yield from description.pairs(use, "u^2(x_i - x_j)")


EXTENDED = Description(
    "the extended chi-squared test",
    rich(
        "The extended chi-squared test {a}, {b} samples the distributions that the laboratories"
        " stated. It suits results with few degrees of freedom, for which the tabulated $χ^2$"
        " distribution does not hold.",
        a=_DECKER,
        b=_PAIRS,
    ),
    _tests,
)
