"""What a report says of the methods with a dark uncertainty, and of the decision tree."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial

from kcrv.methods import description
from kcrv.methods.description import CONSENSUS_BUILDER, DECISION_TREE, Description, Step, Use, step
from kcrv.model.prose import Source, rich

_DERSIMONIAN = Source(
    "R. DerSimonian and N. Laird, Meta-analysis in clinical trials, Control. Clin. Trials 7"
    " (1986) 177",
    "10.1016/0197-2456(86)90046-2",
)
_PAULE = Source(
    "R. C. Paule and J. Mandel, Consensus values and weighting factors, J. Res. Natl. Bur. Stand."
    " 87"
    " (1982) 377",
    "10.6028/jres.087.022",
)
_WHY = (
    "A random-effects model {source} suits results that scatter more than their stated"
    " uncertainties"
    " explain. It adds a dark uncertainty $τ$, which no budget accounts for, to every result."
)
_IGNORED = step("The dark uncertainty is not added to a laboratory's own uncertainty in these.")


def _random_effects(how: str, formula: str, use: Use) -> Iterator[Step]:
    yield from (description.CHECK, description.VERDICT)
    yield step(
        "The reference value is the mean of the $N$ included results, weighted by",
        r"v_i = \frac{1}{u_i^2 + \tau^2}, \qquad x_\text{ref} = \frac{\sum_i v_i x_i}{\sum_i v_i}",
    )
    yield step(how, formula)
    yield _uncertainty(use)
    recognises = use.options["dark_uncertainty"] == "recognise"
    own = r"u_i^2 + \tau^2" if recognises else "u_i^2"
    outside = rf"{own} + u^2(x_\text{{ref}})"
    if use.options.get("uncertainty") == "bootstrap":
        yield from description.sampled_degrees(use)
    elif use.options["doe"] == "leave-one-out":
        yield from description.degrees(use, outside)
        yield step(
            "Here the reference value and $τ$ are those that the other results give. Between two"
            " laboratories, $D_ij$ = $D_i$ − $D_j$, and the two terms are taken as independent."
        )
    else:
        ignoring = r"\left(1 - \frac{2 v_i}{\sum_j v_j}\right) u_i^2 + \frac{1}{\sum_j v_j}"
        inside = rf"{own} - \frac{{1}}{{\sum_j v_j}}" if recognises else ignoring
        yield from description.degrees(use, inside, outside)
        yield from description.pairs(use, "u_i^2 + u_j^2" + r" + 2\tau^2" * recognises)
    yield from () if recognises else (_IGNORED,)


def _uncertainty(use: Use) -> Step:
    kind = use.options.get("uncertainty", "plain")
    if kind == "plain":
        return step(
            "The reference value has the variance", r"u^2(x_\text{ref}) = \frac{1}{\sum_i v_i}"
        )
    if kind == "bootstrap":
        return step(
            "The uncertainty of the reference value comes from {trials} replicates of a parametric"
            " bootstrap {builder}. Each draws $τ$, the results and their uncertainties, and fits"
            " them again.",
            trials=use.trials,
            builder=CONSENSUS_BUILDER,
        )
    factor = "q" if kind == "knapp-hartung" else r"\max(1, q)"
    return step(
        "The variance of the reference value has the adjustment of Knapp and Hartung, and its"
        " {percent} coverage interval is that of Student's $t$ with $N$ − 1 degrees of freedom:",
        rf"u^2(x_\text{{ref}}) = \frac{{{factor}}}{{\sum_i v_i}}, \qquad"
        r" q = \frac{\sum_i v_i (x_i - x_\text{ref})^2}{N - 1}",
        percent=use.percent,
    )


DERSIMONIAN_LAIRD = Description(
    "the DerSimonian-Laird procedure",
    rich(_WHY, source=_DERSIMONIAN),
    partial(
        _random_effects,
        "The dark uncertainty is estimated from the excess of $χ^2$:",
        r"\tau^2 = \max\left(0, \frac{\chi^2 - (N - 1)}"
        r"{\sum_i u_i^{-2} - \sum_i u_i^{-4} / \sum_i u_i^{-2}}\right)",
    ),
)
MANDEL_PAULE = Description(
    "the Mandel-Paule procedure",
    rich(_WHY, source=_PAULE),
    partial(
        _random_effects,
        "The dark uncertainty is the smallest $τ$ for which",
        r"\sum_{i=1}^N v_i (x_i - x_\text{ref})^2 \le N - 1",
    ),
)
REML = Description(
    "restricted maximum likelihood",
    rich(_WHY, source=CONSENSUS_BUILDER),
    partial(
        _random_effects,
        "The dark uncertainty maximises the restricted likelihood, and so minimises",
        r"\sum_{i=1}^N \left(v_i (x_i - x_\text{ref})^2 - \ln v_i\right) + \ln \sum_{i=1}^N v_i",
    ),
)
MAXIMUM_LIKELIHOOD = Description(
    "maximum likelihood",
    rich(_WHY, source=CONSENSUS_BUILDER),
    partial(
        _random_effects,
        "The dark uncertainty maximises the likelihood, and so minimises",
        r"\sum_{i=1}^N \left(v_i (x_i - x_\text{ref})^2 - \ln v_i\right)",
    ),
)


def _hierarchical(effects: str, formula: str, use: Use) -> Iterator[Step]:
    is_skew = "alpha_sd" in use.results[0].details["priors"]
    own, transfer = ("u_{lab,i}", r" + u_{\text{T},i}^2") if use.has_transfer else ("u_i", "")
    yield from (description.CHECK, description.VERDICT)
    yield step(
        "In the model, each included result is Gaussian about its laboratory's own level $λ_i$. The"
        f" reported uncertainty ${own}$ estimates an unknown $σ_i$ with $ν_i$ degrees of freedom;"
        f" if $ν_i$ is infinite, $σ_i$ = ${own}$."
        + " The transfer uncertainty $u_{T,i}$ is taken as known."
        * use.has_transfer,
        rf"x_i \sim \operatorname{{Normal}}\left(\lambda_i, \sigma_i^2{transfer}\right), \qquad"
        r" \frac{\nu_i OWN^2}{\sigma_i^2} \sim \chi^2(\nu_i)".replace(
            "OWN", own.replace("lab", r"\text{lab}")
        ),
    )
    yield step(f"The levels have {effects}:", formula)
    yield _priors(use)
    yield step(
        "The posterior is sampled by Markov chains, with {trials} draws. The reference value and"
        " its"
        " standard uncertainty are the posterior mean and standard deviation of "
        + ("the mean of that distribution" if is_skew else "$μ$")
        + ", and $τ$ is given as its posterior median.",
        trials=use.trials,
    )
    yield from description.sampled_degrees(use)
    if use.options["dark_uncertainty"] == "recognise":
        yield step(
            "Each draw takes $τ$, $σ_i$ and the reference value from the posterior, and adds a new"
            " effect $b_i$ of the laboratory, with the scale $τ$, and a new Gaussian error $e_i$,"
            " with the scale $σ_i$. An excluded result keeps its stated uncertainty.",
            r"D_i^* = x_i + b_i^* + e_i^* - x_\text{ref}^*",
        )
    else:
        yield _IGNORED


def _priors(use: Use) -> Step:
    """With their figures, if one measurand's are all that there are."""
    first, *others = use.results
    priors = first.details["priors"]

    def stated(name: str, rule: str) -> str:
        if others and use.options.get(name) is None:
            return rule
        digits = 3
        if name == "mu_location" and priors[name]:
            digits += max(0, math.ceil(math.log10(abs(priors[name]) / priors["mu_scale"])))
        figure = f"{Decimal(f'{priors[name]:.{digits}g}'):f}".replace("-", "−")
        figure += f"\u00a0{first.unit}" * (first.unit not in ("", "1"))
        return figure + f" ({rule})" * (use.options.get(name) is None)

    skew = ""
    if "alpha_sd" in priors:
        skew = (
            " That of $α$ is Gaussian with the standard deviation {alpha_sd:g}, and that of $η$ is"
            " a gamma distribution above 3, with the shape {eta_shape:g} and the rate {eta_rate:g}."
        ).format(**priors)
    return step(
        "The prior of $μ$ is a Student distribution with {dof} degrees of freedom, centred on"
        " {centre}, with the scale {mu}. The priors of $τ$ and of each $σ_i$ are half-Cauchy, with"
        " the scales {tau} and {sigma}." + skew,
        dof=f"{priors['mu_dof']:g}",
        centre=stated("mu_location", "the mean of the results"),
        mu=stated("mu_scale", "their standard deviation over √3"),
        tau=stated("tau_scale", "the results' scaled median absolute deviation"),
        sigma=stated("sigma_scale", "the median uncertainty"),
    )


def _model(name: str, suits: str, effects: str, formula: str) -> Description:
    why = rich(
        "The hierarchical {name} model {tree} is Bayesian. It suits results that scatter more"
        " than their stated"
        " uncertainties explain{suits}. It adds a dark uncertainty $τ$, which no budget accounts"
        " for, and allows for the uncertainty of $τ$ itself.",
        name=name,
        tree=DECISION_TREE,
        suits=suits,
    )
    return Description(
        f"the hierarchical {name} model", why, partial(_hierarchical, effects, formula)
    )


_SPREAD = "distribution with the mean $μ$ and the standard deviation $τ$"
GAUSS_GAUSS = _model(
    "Gauss-Gauss", "", f"a Gaussian {_SPREAD}", r"\lambda_i \sim \operatorname{Normal}(\mu, \tau^2)"
)
LAPLACE_GAUSS = _model(
    "Laplace-Gauss",
    ", with some far out",
    f"a Laplace {_SPREAD}",
    r"\lambda_i \sim \operatorname{Laplace}(\mu, \tau)",
)
SKEW_STUDENT = _model(
    "skew Student",
    ", and more to one side than to the other",
    "a skew Student distribution with the location $μ$, the scale $τ$, the skewness $α$ and $η$"
    " degrees of freedom",
    r"\lambda_i \sim \text{skew-}t(\mu, \tau, \alpha, \eta)",
)
TREE = Description(
    "the NIST Decision Tree",
    rich(
        "The NIST Decision Tree {tree} chooses the method by three tests of the results: of their"
        " homogeneity, their symmetry and their normality.",
        tree=DECISION_TREE,
    ),
)
