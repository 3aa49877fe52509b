"""What a report says of the robust methods and the linear pool."""

from collections.abc import Iterator

from kcrv.methods import description
from kcrv.methods.description import (
    CONSENSUS_BUILDER,
    DECISION_TREE,
    Listing,
    Step,
    Use,
    described,
    step,
    tabled,
)
from kcrv.methods.procedures.descriptions import weighted_mean
from kcrv.methods.sampling import descriptions as sampling
from kcrv.model.details import Bootstrap, Subset
from kcrv.model.prose import Source, listed
from kcrv.model.result import label_of

SUBSET = Source(
    "M. G. Cox, The evaluation of key comparison data: determining the largest consistent subset,"
    " Metrologia 44 (2007) 187",
    "10.1088/0026-1394/44/3/005",
)
ISO_13528 = Source(
    "ISO 13528, Statistical methods for use in proficiency testing by interlaboratory comparison"
)


@described(
    "the median",
    "The median {iso} is little moved by outlying results. It does not use the stated"
    " uncertainties, so it suits a good many results for which those are not reliable.",
    iso=ISO_13528,
)
def median(use: Use) -> Iterator[Step]:
    is_mad = use.options["spread"] == "mad"
    yield step(
        "The reference value is the median of the $N$ included results. Its uncertainty comes from"
        + (" their median absolute deviation:" if is_mad else " their quartiles $Q_1$ and $Q_3$:"),
        r"x_\mathrm{ref} = \mathrm{median}(x_i), \qquad"
        r" u(x_\mathrm{ref}) = \frac{1.25\,s}{\sqrt{N}}",
        r"s = 1.4826\,\mathrm{median}\left|x_i - x_\mathrm{ref}\right|"
        if is_mad
        else r"s = 0.7413\,(Q_3 - Q_1)",
    )
    if not is_mad:
        yield step(
            "In the sorted results, the quartiles have the ranks ($N$ + 3)/4 and (3$N$ + 1)/4, and"
            " are interpolated linearly."
        )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.INDEPENDENT)
    yield from description.pairs(use)


@described(
    "the weighted mean of the largest consistent subset",
    "The largest consistent subset {cox} suits a comparison in which most results agree within"
    " their uncertainties, and a few do not.",
    cox=SUBSET,
)
def largest_consistent_subset(use: Use) -> Iterator[Step]:
    yield step(
        "The included results are the largest set that passes the check below. Of several such"
        " sets, that with the smallest $χ^2$ is taken. The other results count as excluded."
    )
    beforehand = dict.fromkeys(
        label_of(row)
        for each in use.results
        for row in each.unilateral
        if not row.included and row.lab not in each.detail(Subset).left_out
    )
    if beforehand:
        yield step(
            "The search passes over results that were excluded beforehand: those of {labs}.",
            labs=listed(beforehand),
        )
    yield from weighted_mean(use)


def _bootstrap(use: Use) -> Iterator[Step]:
    ways = {each.detail(Bootstrap).bootstrap for each in use.results}
    if len(ways) > 1:
        yield step(
            "The bootstrap resamples where at least 15 included values differ, and is parametric"
            " elsewhere."
        )
    if "resampling" in ways:
        yield step(
            "In resampling, each replicate takes $N$ of the included results with replacement, each"
            " with its uncertainty, and finds their weighted median $x_ref^*$."
        )
    if "parametric" not in ways:
        return
    variance = f"{use.own_in_latex}^2"
    if use.has_dof:
        variance = rf"\left(\frac{{2\nu_i + 2}}{{c_i}}\right)^2 {variance}"
    if use.has_transfer:
        variance += r" + u_{\mathrm{T},i}^2"
    yield step(
        "In the parametric bootstrap, each replicate draws each result from a Laplace distribution"
        " with the mean $x_i$ and the standard deviation $s_i$. It finds their median $x_ref^*$"
        " with the weights 1/$s_i^2$, where",
        f"s_i^2 = {variance}",
    )
    if use.has_dof:
        yield step(
            "For a result with $ν_i$ degrees of freedom, $c_i$ is drawn from $χ^2$ with 2$ν_i$ + 2."
            " For infinite $ν_i$, the fraction is 1."
        )


@described(
    "the weighted median",
    "The weighted median {tree} heeds the stated uncertainties, and is little moved by a few"
    " outlying results.",
    tree=DECISION_TREE,
)
def weighted_median(use: Use) -> Iterator[Step]:
    yield step(
        "The reference value is the weighted median of the $N$ included results. That is the $y$"
        " that minimises this sum, or the middle of all that do:",
        r"\sum_{i=1}^N \frac{\left|x_i - y\right|}{u_i^2}",
    )
    yield step(
        f"Its distribution comes from {use.trials} replicates of a bootstrap. Its standard"
        " uncertainty is the half-width about $x_ref$ that holds 68.27\u00a0% of them. Its"
        f" coverage interval holds the central {use.percent}, and $U(x_ref)$ is half its length.",
    )
    yield from _bootstrap(use)
    yield sampling.seed(use)
    yield from (description.CHECK, description.VERDICT)
    yield sampling.degrees(use)
    yield step(
        "Each draw has a new Gaussian error $e_i^*$, with the standard deviation $u_i$:",
        r"D_i^* = x_i + e_i^* - x_\mathrm{ref}^*",
    )
    yield from sampling.pairs(use, "$e_i^*$")


@described(
    "the robust mean (Algorithm A)",
    "Algorithm A {iso} gives a mean that is little moved by outlying results. It does not use"
    " the stated uncertainties, so it suits results for which those are not reliable.",
    iso=ISO_13528,
)
def algorithm_a(use: Use) -> Iterator[Step]:
    yield step(
        "The reference value starts as the median of the $N$ included results, and $s$ as 1.4826"
        " times their median absolute deviation. These steps are then repeated until neither"
        " changes:",
        r"x_i^* = \min\left(\max(x_i, x_\mathrm{ref} - 1.5\,s), x_\mathrm{ref} + 1.5\,s\right)",
        r"x_\mathrm{ref} = \frac{1}{N}\sum_{i=1}^N x_i^*, \qquad"
        r" s = 1.13339\sqrt{\frac{\sum_i (x_i^* - x_\mathrm{ref})^2}{N - 1}}",
    )
    yield step("Its standard uncertainty is", r"u(x_\mathrm{ref}) = 1.25\,s/\sqrt{N}")
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.INDEPENDENT)
    yield from description.pairs(use)


@described(
    "the linear pool",
    "The linear pool {builder} describes the spread of the laboratories' knowledge. Its"
    " uncertainty does not shrink as more laboratories take part.",
    builder=CONSENSUS_BUILDER,
)
def linear_pool(use: Use) -> Iterator[Step]:
    yield step(
        "The distributions of the $N$ included results are mixed, with {which} weights $w_i$ that"
        " sum to one. The reference value and its standard uncertainty are the mixture's mean and"
        " standard deviation:",
        r"x_\mathrm{ref} = \sum_{i=1}^N w_i x_i, \qquad"
        r" u^2(x_\mathrm{ref}) = \sum_{i=1}^N w_i\left(u_i^2 + (x_i - x_\mathrm{ref})^2\right)",
        which="agreed" if use.options["weights"] else "equal",
    )
    if weights := use.options["weights"]:
        caption = "The agreed weights, before they are divided by their sum."
        yield tabled(
            "The weights are proportional to those in @weights@, and to 1 for any other"
            " laboratory.",
            Listing("weights", caption, ("Laboratory", "Weight"), tuple(weights.items())),
        )
    yield from _errors_of_pool(use)
    yield step(
        f"The coverage interval holds the central {use.percent} of {use.trials} draws $x_ref^*$"
        " from the mixture, and $U(x_ref)$ is half its length.",
    )
    yield sampling.seed(use)
    yield from (description.CHECK, description.VERDICT)
    yield sampling.degrees(use)
    yield step(
        "Each draw has a new error $e_i^*$, and an independent draw from the mixture{others}:",
        r"D_i^* = x_i + e_i^* - x_\mathrm{ref}^*",
        others=" of those others" if sampling.leaves_one_out(use) else "",
    )
    yield from sampling.pairs(use, "$e_i^*$")


def _errors_of_pool(use: Use) -> Iterator[Step]:
    if not use.has_dof:
        yield step(
            "A result is drawn as $x_i$ plus a Gaussian error $e_i^*$, with the standard deviation"
            " $u_i$."
        )
        return
    yield step(
        f"A result with $ν_i$ degrees of freedom is drawn as $x_i$ plus the error $e_i^*$ ="
        f" {use.own}\u00a0$T(ν_i)$."
    )
    if any(row.distribution not in (None, "student-t") for row in use.rows):
        yield step("If its stated distribution is not Student's, $ν_i$ is taken as infinite.")
    yield sampling.UNIT_ERROR
    yield from sampling.transfer(use)
