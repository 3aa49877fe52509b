"""What a report says of the extended chi-squared test."""

from collections.abc import Iterator

from kcrv.methods import correlation_steps, description
from kcrv.methods.description import Step, Use, described, in_full, step
from kcrv.methods.sampling import descriptions as sampling
from kcrv.model.prose import Source, rich

_DECKER = Source(
    "J. Decker, A. Steele and R. Douglas, Addressing complexity in key comparison analysis"
)
_PAIRS = Source(
    "R. J. Douglas and A. G. Steele, Pair-difference chi-squared statistics for key comparisons,"
    " Metrologia 43 (2006) 89",
    "10.1088/0026-1394/43/1/013",
)


_DISTANCES = (
    step(
        "What is compared is the distance between each two points, which is the same in every"
        " laboratory's own frame. If a laboratory gives them the coordinates $a_c$ and $b_c$ on the"
        " axis $c$, with independent errors, its result and that result's uncertainty are",
        r"x_i = \sqrt{\sum_c (a_c - b_c)^2}, \qquad"
        r" u_i^2 = \frac{1}{x_i^2}\sum_c (a_c - b_c)^2 \left(u^2(a_c) + u^2(b_c)\right)",
    ),
    step(
        "A distance is excluded if one of its coordinates is. The statistics below are averaged"
        " over the distances that have at least two included results. What is said of drawing a"
        " result applies to each coordinate, and each trial's distances follow from those draws."
    ),
)


@described(
    "the extended chi-squared test",
    "The extended chi-squared test {a}, {b} samples the distributions that the laboratories"
    " stated. It suits results with few degrees of freedom, for which the tabulated $χ^2$"
    " distribution does not hold.",
    a=_DECKER,
    b=_PAIRS,
)
def extended(use: Use) -> Iterator[Step]:
    options = use.options
    if options["invariants"] == "distances":
        yield from _DISTANCES
    yield from correlation_steps.correlated(use)
    of_pair = "u_i^2 + u_j^2 - 2V_{ij}" if options["correlation"] else "u_i^2 + u_j^2"
    weighted = {"weighted-mean": rich("mean with the weights 1/$u_i^2$")}
    yield step(
        "The classical statistic measures the scatter of the $N$ included results about their"
        " {name}, which is the candidate reference value $x_ref$. The pair statistic needs no"
        " reference value:",
        r"\chi_\mathrm{c}^2 = \frac{1}{N-1}\sum_{i=1}^N \frac{(x_i - x_\mathrm{ref})^2}{u_i^2}",
        r"\chi_\mathrm{p}^2 = \frac{1}{N}\sum_{i=1}^N \chi_i^2, \qquad"
        rf" \chi_i^2 = \frac{{1}}{{N-1}}\sum_{{j \ne i}} \frac{{(x_i - x_j)^2}}{{{of_pair}}}",
        name=weighted.get(options["estimator"], options["estimator"]),
    )
    if use.has_excluded:
        yield step("An excluded result's $χ_i^2$ is the mean over all $N$ included results.")
    yield from sampling.distributions(use)
    yield step(
        f"In each of {use.trials} Monte Carlo trials, every draw is shifted so that its $x_i$"
        " becomes one common value, and the statistics are computed again with the same"
        " uncertainties. A statistic's probability $p$ is the share of trials that reach its"
        " observed value, and its test fails if $p$ is below 0.05.",
    )
    yield sampling.seed(use)
    if len(use.results) > 1:
        yield from _pooled(use)
    if options["invariants"] == "values":
        yield from _degrees(use)
        yield from description.pairs(use, of_pair)
        yield step("The conventional check is given only for comparison.")
        yield from correlation_steps.check(use)


def _pooled(use: Use) -> Iterator[Step]:
    within = use.options["within_lab_correlation"]
    yield step("The pooled statistic is the mean of the measurands' pair statistics.")
    if not within:
        yield step("In its trials, the measurands are independent.")
        return
    yield step(
        "In its trials, one laboratory's own errors in any two measurands have the correlation {r},"
        " which is imposed by a Gaussian copula.",
        r=in_full(within),
    )
    if use.options["correlation"]:
        yield step("Those of two laboratories, in two measurands, have that times $r_ij$.")


def _degrees(use: Use) -> Iterator[Step]:
    if use.options["estimator"] == "median":
        yield step(
            "The standard uncertainty of $x_ref$ is the standard deviation of the trials' medians,"
            " and $U(x_ref)$ is the half-width about the common value that holds 95\u00a0% of them."
            " A laboratory's degree of equivalence is $D_i$ = $x_i$ − $x_ref$. $U_i$ is the"
            " half-width about zero that holds 95\u00a0% of that difference in the trials."
        )
        return
    if use.options["correlation"]:
        of_mean = r"\sum_{i,j} w_i w_j V_{ij}"
        of_degree = r"u_i^2 + u^2(x_\mathrm{ref}) - 2\sum_j w_j V_{ij}"
    else:
        of_mean, of_degree = r"\sum_i w_i^2 u_i^2", description.WEIGHTED
    yield step(
        "The candidate's weights $w_i$ sum to one, and are zero for an excluded result. So",
        rf"x_\mathrm{{ref}} = \sum_i w_i x_i, \qquad u^2(x_\mathrm{{ref}}) = {of_mean}",
    )
    yield from description.degrees(use, of_degree)
