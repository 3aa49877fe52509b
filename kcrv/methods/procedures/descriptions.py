"""What a report says of Procedures A and B."""

from collections.abc import Iterator

from kcrv.methods import complex_steps, correlation_steps, description
from kcrv.methods.description import COX, Step, Use, described, step
from kcrv.methods.sampling import descriptions as sampling
from kcrv.model.prose import Source

GUIDELINES = Source(
    "W. Bich, M. Cox, T. Estler, L. Nielsen and W. Wöger, Proposed guidelines for the evaluation of"
    " key comparison data, BIPM Director's Advisory Group on Uncertainties (2002)"
)
_ESTIMATORS = {
    "median": ("median", r"\mathrm{median}\left(z_{1r}, \ldots, z_{Nr}\right)"),
    "mean": ("mean", r"\frac{1}{N}\sum_{i=1}^N z_{ir}"),
    "weighted-mean": ("weighted mean", r"\frac{\sum_i z_{ir}/u_i^2}{\sum_i 1/u_i^2}"),
}


def weighted_mean(use: Use) -> Iterator[Step]:
    yield step(
        "The reference value is the weighted mean of the $N$ included results:",
        r"x_\mathrm{ref} = \frac{\sum_{i=1}^N x_i/u_i^2}{\sum_{i=1}^N 1/u_i^2}, \qquad"
        r" \frac{1}{u^2(x_\mathrm{ref})} = \sum_{i=1}^N \frac{1}{u_i^2}",
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, r"u_i^2 - u^2(x_\mathrm{ref})", description.INDEPENDENT)
    yield from description.pairs(use)


@described(
    "the weighted mean (Procedure A)",
    "Procedure A {a}, {b} suits independent measurements of one stable standard. If they are"
    " Gaussian and consistent, no other unbiased reference value has a smaller uncertainty.",
    a=GUIDELINES,
    b=COX,
)
def procedure_a(use: Use) -> Iterator[Step]:
    yield from weighted_mean(use) if use.has_real else ()
    if use.has_complex:
        yield complex_steps.vectors(use)
        yield step(
            "The reference value is the weighted mean of the $N$ included results, and has the"
            " covariance $W$:",
            r"z_\mathrm{ref} = W \sum_{i=1}^N V_i^{-1} z_i, \qquad"
            r" W = \left(\sum_{i=1}^N V_i^{-1}\right)^{-1}",
        )
        yield complex_steps.CHECK
        yield from complex_steps.degrees(use, "V_i - W", "V_i + W")
    yield from description.inflation(use)


@described(
    "Procedure A or B, as the results require",
    "The guidelines for the evaluation of key comparison data {a}, {b} give two procedures."
    " Procedure A, the weighted mean, applies if the results are Gaussian and pass a check of"
    " their consistency. Otherwise Procedure B applies.",
    a=GUIDELINES,
    b=COX,
)
def auto(use: Use) -> Iterator[Step]:
    if use.has_dof and use.options["use_dof"]:
        yield step(
            "For that choice, a result with finite degrees of freedom counts as Gaussian, unless"
            " its laboratory stated another distribution, such as Student's $t$."
        )
    elif use.has_dof:
        yield step(
            "The degrees of freedom are not used, so for that choice Student's $t$ counts as"
            " Gaussian."
        )


@described(
    "the Monte Carlo method (Procedure B)",
    "Procedure B {a}, {b} propagates the laboratories' own distributions, so it does not need the"
    " results to be consistent or Gaussian.",
    a=GUIDELINES,
    b=COX,
)
def procedure_b(use: Use) -> Iterator[Step]:
    name, estimate = _ESTIMATORS[use.options["estimator"]]
    yield from correlation_steps.correlated(use)
    yield from correlation_steps.check(use)
    yield from sampling.distributions(use)
    yield step(
        "In each of $M$ = {trials} Monte Carlo trials $r$, the {name} $q_r$ of the draws $z_{ir}$"
        " of the $N$ included results is taken. The reference value and its standard uncertainty"
        " are the mean and the standard deviation of these:",
        f"q_r = {estimate}",
        r"x_\mathrm{ref} = \frac{1}{M}\sum_{r=1}^M q_r, \qquad"
        r" u^2(x_\mathrm{ref}) = \frac{1}{M-1}\sum_{r=1}^M (q_r - x_\mathrm{ref})^2",
        trials=use.trials,
        name=name,
    )
    yield step(
        "Its coverage interval is the {kind} one that holds {percent} of the $q_r$, and"
        " $U(x_ref)$ is half its length.",
        kind=use.options["interval"],
        percent=use.percent,
    )
    yield sampling.seed(use)
    yield step(
        "A laboratory's degree of equivalence is its difference $D_i$ from the reference value,"
        " with the {kind} {percent} coverage interval [$a_i$, $b_i$] of the differences"
        " $z_{ir}$ − $q_r$. That interval need not be symmetric about $D_i$, and $U_i$ is half its"
        " length:",
        r"D_i = x_i - x_\mathrm{ref}, \qquad U_i = \frac{b_i - a_i}{2}",
        kind=use.options["interval"],
        percent=use.percent,
    )
    if use.has_pairs:
        yield step(
            "The degree of equivalence between two laboratories is $D_ij$ = $x_i$ − $x_j$, and"
            " $U_ij$ is half the length of the {kind} {percent} coverage interval of"
            " $z_{ir}$ − $z_{jr}$. That is computed from the two distributions where it can be,"
            " and is sampled otherwise.",
            kind=use.options["interval"],
            percent=use.percent,
        )
