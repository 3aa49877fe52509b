"""What the descriptions say of stated correlations."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kcrv.methods import description
from kcrv.methods.description import Listing, Step, Use, step, tabled
from kcrv.model.measurand import Measurand
from kcrv.model.measurement import TAGS, Measurement
from kcrv.model.prose import rich
from kcrv.model.repeats import told_apart
from kcrv.model.result import MeasurandResult, label_of
from kcrv.statistics.correlations import correlation_matrix

#: Two results by their labels, and their correlation.
Pair = tuple[str, str, float]

_GENERALISED_CHECK = step(
    "The consistency of the $N$ included results is checked about their generalised weighted mean"
    " $x_w$, whatever the reference value is. With the inverse $P$ of their covariance matrix,",
    r"\chi^2 = \sum_{i,j} P_{ij}\,(x_i - x_\mathrm{w})(x_j - x_\mathrm{w}), \qquad"
    r" x_\mathrm{w} = \frac{\sum_{i,j} P_{ij}\,x_j}{\sum_{i,j} P_{ij}}",
)


def check(use: Use) -> Iterator[Step]:
    yield _GENERALISED_CHECK if use.options.get("correlation") else description.CHECK
    yield description.VERDICT


def covariance(use: Use) -> Step:
    if not use.has_transfer:
        return step(
            "Two results with the correlation $r_ij$ have these entries in the covariance matrix"
            " $V$:",
            r"V_{ii} = u_i^2, \qquad V_{ij} = r_{ij}\,u_i\,u_j",
        )
    return step(
        "A correlation $r_ij$ is between the laboratories' own errors. The errors of the transfer"
        " are independent, so the covariance matrix $V$ of the results has the entries",
        r"V_{ii} = u_i^2, \qquad V_{ij} = r_{ij}\,u_{\mathrm{lab},i}\,u_{\mathrm{lab},j}",
    )


def correlated(use: Use) -> Iterator[Step]:
    """For a method that takes one result of each laboratory."""
    if use.options.get("correlation"):
        yield covariance(use)
        yield stated(use, within_lab=None)


def stated(use: Use, within_lab: float | None) -> Step:
    """`within_lab` is for a method that takes several results of one laboratory."""
    found: dict[tuple[str, ...], list[Pair]] = {}
    pairs_of: dict[str, list[Pair]] = {}
    for each in use.results:
        labels = tuple(map(label_of, each.unilateral))
        if labels not in found:
            found[labels] = list(_pairs(each, use.options["correlation"], within_lab))
        pairs_of[each.name] = found[labels]
    every = tuple(dict.fromkeys(pair for own in found.values() for pair in own))
    if not every:
        return step("The stated correlations tie no further results here.")
    caption = rich("The stated correlations $r_ij$.")
    headers = (rich("Result $i$"), rich("Result $j$"), rich("$r_ij$"))
    listing = Listing("correlations", caption, headers, every)
    # A matrix goes by the order of the rows, which may differ from one measurand to the next.
    if isinstance(use.options["correlation"], list) and len(found) > 1:
        rows = tuple((name, *pair) for name, own in pairs_of.items() for pair in own)
        listing = Listing("correlations", caption, ("Measurand", *headers), rows)
    return tabled("@correlations@ gives the correlations. Other pairs are independent.", listing)


def _pairs(result: MeasurandResult, given: Any, within_lab: float | None) -> Iterator[Pair]:
    """From the matrix that the method used: those that `within_lab` alone would not give."""
    rows = [
        Measurement(
            row.lab, row.x, row.u_x, include=row.included, **{t: getattr(row, t) for t in TAGS}
        )
        for row in result.unilateral
    ]
    measurand = Measurand(result.name, told_apart(rows) if within_lab is None else rows)
    matrix = correlation_matrix(measurand, given, within_lab or 0.0)
    without = correlation_matrix(measurand, {}, within_lab or 0.0)
    labels = list(map(label_of, result.unilateral))
    for i, j in np.argwhere(np.triu(matrix != without)).tolist():
        yield labels[i], labels[j], float(matrix[i, j])
