"""What a report says of the methods with a dark uncertainty, and of the decision tree."""

import math
from collections.abc import Iterator
from functools import partial

from kcrv.methods import description
from kcrv.methods.description import (
    CONSENSUS_BUILDER,
    DECISION_TREE,
    Description,
    Step,
    Use,
    described,
    in_full,
    step,
)
from kcrv.methods.sampling import descriptions as sampling
from kcrv.model.details import Chains
from kcrv.model.prose import Source, Text, rich

_DERSIMONIAN = Source(
    "R. DerSimonian and N. Laird, Meta-analysis in clinical trials, Control. Clin. Trials 7"
    " (1986) 177",
    "10.1016/0197-2456(86)90046-2",
)
_PAULE = Source(
    "R. C. Paule and J. Mandel, Consensus values and weighting factors, J. Res. Natl. Bur. Stand."
    " 87 (1982) 377",
    "10.6028/jres.087.022",
)
_WHY = (
    "A random-effects model {source} suits results that scatter more than their stated"
    " uncertainties explain. It adds a dark uncertainty $τ$, which no budget accounts for, to"
    " every result."
)
_IGNORED = step("The dark uncertainty is not added to a laboratory's own uncertainty in these.")


def _pairs_left_out(use: Use) -> Iterator[Step]:
    own = r"\tau_i" if use.options["dark_uncertainty"] == "recognise" else "0"
    yield step(
        "Between two laboratories, $D_ij$ = $D_i$ − $D_j$. Each term holds the other's result, so"
        " the stated and the dark error of every result $l$ are propagated:",
        r"u^2(D_{ij}) = \sum_l \left(a_{il} - a_{jl}\right)^2"
        r" + \sum_l \left(b_{il} - b_{jl}\right)^2",
    )
    yield step(
        "The fit that result $i$ is compared with has the weights $w_il$ and the dark uncertainty"
        " $τ_i$. The factor $c_i$ is its uncertainty over the plain one. For $l$ ≠ $i$,",
        r"a_{il} = -c_i w_{il} u_l, \qquad b_{il} = -c_i w_{il} \tau_i, \qquad a_{ii} = u_i,"
        rf" \qquad b_{{ii}} = {own}",
    )


def _random_effects(how: str, formula: str, use: Use) -> Iterator[Step]:
    yield from (description.CHECK, description.VERDICT)
    yield step(
        "The reference value is the mean of the $N$ included results, weighted by",
        r"v_i = \frac{1}{u_i^2 + \tau^2}, \qquad"
        r" x_\mathrm{ref} = \frac{\sum_i v_i x_i}{\sum_i v_i}",
    )
    yield step(how, formula)
    yield from _uncertainty(use)
    recognises = use.options["dark_uncertainty"] == "recognise"
    own = r"u_i^2 + \tau^2" if recognises else "u_i^2"
    outside = rf"{own} + u^2(x_\mathrm{{ref}})"
    if use.options.get("uncertainty") == "bootstrap":
        yield from _bootstrap_degrees(use)
    elif use.options["doe"] == "leave-one-out":
        yield from description.degrees(use, outside)
        yield step(
            "Here the reference value, its uncertainty and $τ$ are those that the other included"
            " results give."
        )
        if use.has_pairs:
            yield from _pairs_left_out(use)
    else:
        ignoring = r"\left(1 - \frac{2 v_i}{\sum_j v_j}\right) u_i^2 + \frac{1}{\sum_j v_j}"
        inside = rf"{own} - \frac{{1}}{{\sum_j v_j}}" if recognises else ignoring
        yield from description.degrees(use, inside, outside)
        yield from description.pairs(use, "u_i^2 + u_j^2" + (r" + 2\tau^2" if recognises else ""))
    yield from () if recognises else (_IGNORED,)


def _uncertainty(use: Use) -> Iterator[Step]:
    kind = use.options["uncertainty"]
    if kind == "plain":
        yield step(
            "The reference value has the variance", r"u^2(x_\mathrm{ref}) = \frac{1}{\sum_i v_i}"
        )
    elif kind == "bootstrap":
        yield from _bootstrap(use)
    else:
        factor = "q" if kind == "knapp-hartung" else r"\max(1, q)"
        yield step(
            "The variance of the reference value has the adjustment of Knapp and Hartung, and its"
            f" {use.percent} coverage interval is that of Student's $t$ with $N$ − 1 degrees of"
            " freedom:",
            rf"u^2(x_\mathrm{{ref}}) = \frac{{{factor}}}{{\sum_i v_i}}, \qquad"
            r" q = \frac{\sum_i v_i (x_i - x_\mathrm{ref})^2}{N - 1}",
        )


def _bootstrap(use: Use) -> Iterator[Step]:
    yield step(
        f"The uncertainty of the reference value comes from {use.trials} replicates of a parametric"
        " bootstrap {builder}. Each draws $G$ from a gamma distribution with the mean $χ^2$ and the"
        " variance $W$, which gives it a dark uncertainty $τ^*$:",
        r"(\tau^*)^2 = \max\left(0, \frac{G - (N - 1)}{c}\right), \qquad"
        r" c = S_1 - \frac{S_2}{S_1}, \qquad S_r = \sum_{i=1}^N u_i^{-2r}",
        r"W = 2(N - 1) + 4ct + 2\left(S_2 - \frac{2S_3}{S_1} + \frac{S_2^2}{S_1^2}\right) t^2,"
        r" \qquad t = \frac{\chi^2 - (N - 1)}{c}",
        builder=CONSENSUS_BUILDER,
    )
    yield step(
        "If $W$ is not above zero, $τ^*$ is zero. Each result is then drawn as $x_ref$ + $b_i^*$ +"
        " $e_i^*$, with Gaussian terms whose standard deviations are $τ^*$ and $u_i$."
    )
    if use.has_dof:
        yield step(
            f"For the new fit, a result with $ν_i$ degrees of freedom has the square of {use.own}"
            " multiplied by $ν_i$, and divided by a draw from $χ^2$ with $ν_i$ degrees of freedom."
        )
    yield step(
        "Fitting these as above gives $x_ref^*$, whose standard deviation is $u(x_ref)$. $U(x_ref)$"
        f" is the half-width about $x_ref$ that holds {use.percent} of them.",
    )
    yield sampling.seed(use)


def _bootstrap_degrees(use: Use) -> Iterator[Step]:
    recognises = use.options["dark_uncertainty"] == "recognise"
    errors = "b_i^* + e_i^*" if recognises else "e_i^*"
    formula = rf"D_i^* = x_i + {errors} - x_\mathrm{{ref}}^*"
    yield sampling.degrees(use)
    if not sampling.leaves_one_out(use):
        yield step("Each draw takes its terms from one replicate:", formula)
    else:
        own = use.own_in_latex
        size = rf"\sqrt{{(\tau^*)^2 + {own}^2}}" if recognises else own
        yield step(
            "For an included result, $x_ref$, $τ^*$, $v_j$ and $q$ are those of the $N$ − 1"
            " others:",
            rf"D_i^* = x_i + {size}\,T(\nu_i) - x_\mathrm{{ref}}"
            r" - \sqrt{\frac{\max(1, q)}{\sum_j v_j}}\,T(N - 2)",
            r"q = \frac{\sum_j v_j (x_j - x_\mathrm{ref})^2}{N - 2}",
        )
        yield sampling.UNIT_ERROR
        yield from sampling.transfer(use)
        if use.has_excluded:
            yield step("An excluded result takes its terms from one replicate:", formula)
    if use.has_excluded and recognises:
        yield step("For an excluded result, $b_i^*$ has the standard deviation $τ$ itself.")
    yield from sampling.pairs(use, f"${errors}$")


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
        r"\sum_{i=1}^N v_i (x_i - x_\mathrm{ref})^2 \le N - 1",
    ),
)
REML = Description(
    "restricted maximum likelihood",
    rich(_WHY, source=CONSENSUS_BUILDER),
    partial(
        _random_effects,
        "The dark uncertainty maximises the restricted likelihood, and so minimises",
        r"\sum_{i=1}^N \left(v_i (x_i - x_\mathrm{ref})^2 - \ln v_i\right) + \ln \sum_{i=1}^N v_i",
    ),
)
MAXIMUM_LIKELIHOOD = Description(
    "maximum likelihood",
    rich(_WHY, source=CONSENSUS_BUILDER),
    partial(
        _random_effects,
        "The dark uncertainty maximises the likelihood, and so minimises",
        r"\sum_{i=1}^N \left(v_i (x_i - x_\mathrm{ref})^2 - \ln v_i\right)",
    ),
)


def _hierarchical(effects: str, formulas: tuple[str, ...], use: Use) -> Iterator[Step]:
    is_skew = "alpha_sd" in use.results[0].detail(Chains).priors
    known, added = "", ""
    if use.has_transfer:
        known = " The transfer uncertainty $u_{T,i}$ is taken as known."
        added = r" + u_{\mathrm{T},i}^2"
    yield from (description.CHECK, description.VERDICT)
    yield step(
        "In the model, each included result is Gaussian about its laboratory's own level $λ_i$. The"
        f" reported uncertainty {use.own} estimates an unknown $σ_i$ with $ν_i$ degrees of freedom;"
        f" if $ν_i$ is infinite, $σ_i$ = {use.own}.{known}",
        rf"x_i \sim \mathrm{{Normal}}\left(\lambda_i, \sigma_i^2{added}\right), \qquad"
        rf" \frac{{\nu_i {use.own_in_latex}^2}}{{\sigma_i^2}} \sim \chi^2(\nu_i)",
    )
    yield step(f"The levels have {effects}:", *formulas)
    yield from _priors(use)
    yield step(
        f"The posterior is sampled by Markov chains, with {use.trials} draws. The reference value"
        " and its standard uncertainty are the posterior mean and standard deviation of {what}, and"
        " $τ$ is given as its posterior median. $U(x_ref)$ is the half-width about $x_ref$ that"
        f" holds {use.percent} of the draws.",
        what=rich("the mean of the levels' distribution" if is_skew else "$μ$"),
    )
    yield sampling.seed(use)
    yield from _posterior_degrees(use)


def _posterior_degrees(use: Use) -> Iterator[Step]:
    recognises = use.options["dark_uncertainty"] == "recognise"
    errors = "b_i^* + e_i^*" if recognises else "e_i^*"
    yield sampling.degrees(use)
    yield step(
        "Each draw takes the reference value $x_ref^*$ from the posterior, and adds a new error"
        " $e_i^*${effect}:",
        rf"D_i^* = x_i + {errors} - x_\mathrm{{ref}}^*",
        effect=rich(
            ". It also adds $b_i^*$, which is a new level less the mean of the levels'"
            " distribution in that draw"
            if recognises
            else ""
        ),
    )
    if sampling.leaves_one_out(use):
        yield step(
            "For an included result, the posterior is that of the others, and so are the figures"
            " that the priors take from the results. Its error is $e_i^*$ ="
            f" {use.own}\u00a0$T(ν_i)$."
        )
        yield sampling.UNIT_ERROR
        yield from sampling.transfer(use)
    else:
        yield step(
            "The error is Gaussian, and its variance is that of $x_i$ about $λ_i$ in that draw."
        )
        if not recognises:
            yield step(
                "An included result's error is correlated with $x_ref^*$. Their covariance is the"
                " posterior mean of that variance times the result's weight. The weights sum to"
                " one, and are inverse to the results' whole variances in each draw."
            )
    if use.has_excluded:
        yield step("An excluded result's error is Gaussian, with the standard deviation $u_i$.")
    if not recognises:
        yield _IGNORED
    yield from sampling.pairs(use, f"${errors}$")


def _priors(use: Use) -> Iterator[Step]:
    """A default has its rule, and its figure too if one measurand's are all that there are."""
    first, *others = use.results
    priors = first.detail(Chains).priors

    def stated(name: str, rule: str) -> Text:
        if use.options[name] is not None:
            return in_full(use.options[name], "" if others else first.unit)
        if others:
            return rich(rule)
        digits = 3
        if name == "mu_location" and priors[name]:
            digits += max(0, math.ceil(math.log10(abs(priors[name]) / priors["mu_scale"])))
        figure = in_full(float(f"{priors[name]:.{digits}g}"), first.unit)
        return rich("{figure} ({rule})", figure=figure, rule=rich(rule))

    yield step(
        "The prior of $μ$ is a Student distribution with {dof} degrees of freedom, centred on"
        " {centre}, with the scale {mu}. The priors of $τ$ and of each $σ_i$ are half-Cauchy, with"
        " the scales {tau} and {sigma}.",
        dof=in_full(priors["mu_dof"]),
        centre=stated("mu_location", "the mean of the included results"),
        mu=stated("mu_scale", "the included results' standard deviation over √3"),
        tau=stated("tau_scale", "1.4826 times the included results' median absolute deviation"),
        sigma=stated("sigma_scale", f"the median of the included results' {use.own}"),
    )
    if "alpha_sd" in priors:
        yield step(
            "The prior of $α$ is Gaussian about zero, with the standard deviation {alpha_sd}. That"
            " of $η$ is the part above 3 of a gamma distribution, with the shape {eta_shape} and"
            " the rate {eta_rate}.",
            **{name: in_full(priors[name]) for name in ("alpha_sd", "eta_shape", "eta_rate")},
        )


def _model(name: str, suits: str, effects: str, *formulas: str) -> Description:
    why = rich(
        "The hierarchical {name} model {tree} is Bayesian. It suits results that scatter more than"
        " their stated uncertainties explain{suits}. It adds a dark uncertainty $τ$, which no"
        " budget accounts for, and allows for the uncertainty of $τ$ itself.",
        name=name,
        tree=DECISION_TREE,
        suits=suits,
    )
    return Description(
        f"the hierarchical {name} model", why, partial(_hierarchical, effects, formulas)
    )


_SPREAD = "distribution with the mean $μ$ and the standard deviation $τ$"
GAUSS_GAUSS = _model(
    "Gauss-Gauss", "", f"a Gaussian {_SPREAD}", r"\lambda_i \sim \mathrm{Normal}(\mu, \tau^2)"
)
LAPLACE_GAUSS = _model(
    "Laplace-Gauss",
    ", with some far out",
    f"a Laplace {_SPREAD}",
    r"\lambda_i \sim \mathrm{Laplace}(\mu, \tau)",
)
SKEW_STUDENT = _model(
    "skew Student",
    ", and more to one side than to the other",
    "a skew Student distribution with the location $μ$, the scale $τ$, the skewness $α$ and $η$"
    " degrees of freedom. With two standard Gaussian numbers $Z_i$ and $Y_i$, and $G_i$ from"
    " $χ^2$ with $η$ degrees of freedom, they are",
    r"\lambda_i = \mu + \tau\,\frac{\alpha\left|Z_i\right| + Y_i}"
    r"{\sqrt{(1 + \alpha^2)\,G_i/\eta}}",
)


@described(
    "the NIST Decision Tree",
    "The NIST Decision Tree {tree} chooses the method by three tests of the results: of their"
    " homogeneity, their symmetry and their normality.",
    tree=DECISION_TREE,
)
def tree(use: Use) -> Iterator[Step]:
    yield step(
        "Each test takes the included results, and rejects its property if its probability $p$ is"
        " below its level. Homogeneity has the level {homogeneity}, and is tested by the $χ^2$"
        " below. Normality has the level {normality}, and is tested by Shapiro and Wilk's method on"
        " the deviations from the median, each divided by its $u_i$. Symmetry has the level"
        " {symmetry}, and the statistic of Miao, Gel and Gastwirth: the distance of the mean from"
        " the median, over the mean absolute deviation from the median. Its $p$ is the share of"
        " all changes of sign about the mean that reach it.",
        **{name: in_full(use.options[name]) for name in ("homogeneity", "normality", "symmetry")},
    )
    if any(sum(row.included for row in each.unilateral) > 15 for each in use.results):
        yield step(
            "For more than 15 results, 10\u00a0000 such changes are drawn, with the seed {seed}.",
            seed=use.options["seed"],
        )
    yield step(
        "Homogeneous results get the DerSimonian-Laird procedure if they are normal, and otherwise"
        " the weighted median. Of the others, symmetric results get the Gauss-Gauss model if they"
        " are normal, and otherwise the Laplace-Gauss model. The rest get the skew Student model."
    )
