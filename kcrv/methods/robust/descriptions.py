"""What a report says of the robust methods and the linear pool."""

from collections.abc import Iterator

from kcrv.methods import description
from kcrv.methods.description import CONSENSUS_BUILDER, DECISION_TREE, Description, Step, Use, step
from kcrv.methods.procedures.descriptions import weighted_mean
from kcrv.model.prose import Source, rich

SUBSET = Source(
    "M. G. Cox, The evaluation of key comparison data: determining the largest consistent subset,"
    " Metrologia 44 (2007) 187",
    "10.1088/0026-1394/44/3/005",
)
ISO_13528 = Source(
    "ISO 13528, Statistical methods for use in proficiency testing by interlaboratory comparison"
)


def _median(use: Use) -> Iterator[Step]:
    is_mad = use.options["spread"] == "mad"
    yield step(
        "The reference value is the median of the $N$ included results. Its uncertainty comes from"
        + (" their median absolute deviation:" if is_mad else " their quartiles $Q_1$ and $Q_3$:"),
        r"x_\text{ref} = \operatorname{median}(x_i), \qquad"
        r" u(x_\text{ref}) = \frac{1.25\,s}{\sqrt{N}}",
        r"s = 1.4826\,\operatorname{median}\left|x_i - x_\text{ref}\right|"
        if is_mad
        else r"s = 0.7413\,(Q_3 - Q_1)",
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.INDEPENDENT)
    yield from description.pairs(use)


def _subset(use: Use) -> Iterator[Step]:
    yield step(
        "The included results are the largest set that passes the check below. Of several such"
        " sets, that with the smallest $χ^2$ is taken. The other results count as excluded."
    )
    yield from weighted_mean(use)


def _weighted_median(use: Use) -> Iterator[Step]:
    ways = {
        "resampling": "resamples the results",
        "parametric": "draws each result from a Laplace distribution",
    }
    used = dict.fromkeys(ways[each.details["bootstrap"]] for each in use.results)
    yield step(
        "The reference value is the weighted median of the $N$ included results:",
        r"x_\text{ref} = \underset{y}{\operatorname{argmin}}"
        r" \sum_{i=1}^N \frac{\left|x_i - y\right|}{u_i^2}",
    )
    yield step(
        "Its distribution comes from {trials} replicates of a bootstrap, which {way}. Its standard"
        " uncertainty is the half-width that holds 68.27\u00a0% of them, and its coverage interval"
        " holds the central {percent}.",
        trials=use.trials,
        way=", or ".join(used),
        percent=use.percent,
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.sampled_degrees(use)


def _algorithm_a(use: Use) -> Iterator[Step]:
    yield step(
        "The reference value starts as the median of the $N$ included results, and $s$ as their"
        " scaled median absolute deviation. These steps are then repeated until neither changes:",
        r"x_i^* = \min\left(\max(x_i, x_\text{ref} - 1.5\,s), x_\text{ref} + 1.5\,s\right)",
        r"x_\text{ref} = \frac{1}{N}\sum_{i=1}^N x_i^*, \qquad"
        r" s = 1.133\sqrt{\frac{\sum_i (x_i^* - x_\text{ref})^2}{N - 1}}",
    )
    yield step("Its standard uncertainty is", r"u(x_\text{ref}) = 1.25\,s/\sqrt{N}")
    yield from (description.CHECK, description.VERDICT)
    yield from description.degrees(use, description.INDEPENDENT)
    yield from description.pairs(use)


def _pool(use: Use) -> Iterator[Step]:
    yield step(
        "The distributions of the $N$ included results are mixed, with {which} weights $w_i$ that"
        " sum to one. The reference value and its standard uncertainty are the mixture's mean and"
        " standard deviation:",
        r"x_\text{ref} = \sum_{i=1}^N w_i x_i, \qquad"
        r" u^2(x_\text{ref}) = \sum_{i=1}^N w_i\left(u_i^2 + (x_i - x_\text{ref})^2\right)",
        which="agreed" if use.options["weights"] else "equal",
    )
    yield step(
        "Its coverage interval holds the central {percent} of {trials} draws from the mixture.",
        percent=use.percent,
        trials=use.trials,
    )
    yield from (description.CHECK, description.VERDICT)
    yield from description.sampled_degrees(use)


LARGEST_CONSISTENT_SUBSET = Description(
    "the weighted mean of the largest consistent subset",
    rich(
        "The largest consistent subset {cox} suits a comparison in which most results agree within"
        " their uncertainties, and a few do not.",
        cox=SUBSET,
    ),
    _subset,
)
WEIGHTED_MEDIAN = Description(
    "the weighted median",
    rich(
        "The weighted median {tree} heeds the stated uncertainties, and is little moved by a few"
        " outlying results.",
        tree=DECISION_TREE,
    ),
    _weighted_median,
)
ALGORITHM_A = Description(
    "the robust mean (Algorithm A)",
    rich(
        "Algorithm A {iso} gives a mean that is little moved by outlying results. It does not use"
        " the stated uncertainties, so it suits results for which those are not reliable.",
        iso=ISO_13528,
    ),
    _algorithm_a,
)
MEDIAN = Description(
    "the median",
    rich(
        "The median {iso} is little moved by outlying results. It does not use the stated"
        " uncertainties, so it suits a good many results for which those are not reliable.",
        iso=ISO_13528,
    ),
    _median,
)
LINEAR_POOL = Description(
    "the linear pool",
    rich(
        "The linear pool {builder} describes the spread of the laboratories' knowledge. Its"
        " uncertainty does not shrink as more laboratories take part.",
        builder=CONSENSUS_BUILDER,
    ),
    _pool,
)
