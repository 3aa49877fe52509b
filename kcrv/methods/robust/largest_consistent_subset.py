"""The weighted mean of the largest consistent subset (Cox, Metrologia 44 (2007) 187).

The best subset of any size is the results nearest to some y, in |x_i - y|/u_i. That order changes
only where two of those cross, so trying one y between each two crossings is exact. Most stretches
of y can be ruled out whole, by a lower bound on chi-squared.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from kcrv.methods.method import Method, closed_form
from kcrv.methods.procedures import procedure_a
from kcrv.methods.robust import descriptions
from kcrv.model.details import Subset, details_of
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics.weighted_mean import (
    SIGNIFICANCE,
    inverse_variance_weights,
    weighted_squares,
    weighted_sum,
)

NAME = "largest-consistent-subset"
_AT_ONCE = 200_000
# Intervals between crossings that are ruled out together.
_STRETCH = 64


def _limit(size: NDArray[np.intp] | int) -> Floats:
    return np.asarray(special.chdtri(size - 1, SIGNIFICANCE))


def _edges(x: Floats, u: Floats) -> Floats:
    """The crossings, between the lowest and the highest value."""
    i, j = np.triu_indices(x.size, 1)
    with np.errstate(divide="ignore", invalid="ignore"):  # equal uncertainties cross only once
        crossings = np.concatenate(
            [x[i] + (x[j] - x[i]) * u[i] / (u[i] + sign * u[j]) for sign in (1, -1)]
        )
    inside = crossings[(crossings > x.min()) & (crossings < x.max())]
    return np.concatenate([[x.min()], np.unique(inside), [x.max()]])


def _most_that_fit(x: Floats, u: Floats, low: Floats, high: Floats) -> NDArray[np.intp]:
    """For each stretch of y, a size that no consistent subset with its mean there can exceed."""
    limits, found = _limit(np.arange(2, x.size + 1)) * (1 + 1e-6), []
    for some in np.array_split(np.arange(low.size), 1 + low.size * x.size // _AT_ONCE):
        nearest = np.clip(x, low[some, None], high[some, None])
        least = np.sort(((x - nearest) / u) ** 2, axis=1).cumsum(axis=1)[:, 1:]
        found.append(((least <= limits) * np.arange(2, x.size + 1)).max(axis=1))
    return np.concatenate(found)


def _growing_chi2(x: Floats, w: Floats) -> Floats:
    """Of each row's first two, three, ... results; from positive terms, so nothing cancels."""
    x = x - x[:, :1]
    weight = np.cumsum(w, axis=1)
    mean = np.cumsum(w * x, axis=1) / weight
    return np.cumsum(
        w[:, 1:] * (weight[:, :-1] / weight[:, 1:]) * (x[:, 1:] - mean[:, :-1]) ** 2, axis=1
    )


def largest_subsets(x: Floats, u: Floats) -> list[tuple[int, ...]]:
    """Consistent subsets of the largest size. The first has the smallest chi-squared of all."""
    limits, size, found = _limit(np.arange(2, x.size + 1)), 2, set[tuple[int, ...]]()
    edges = _edges(x, u)
    values, starts = (edges[:-1] + edges[1:]) / 2, np.arange(0, edges.size - 1, _STRETCH)
    most = _most_that_fit(x, u, edges[starts], np.append(edges[starts[1:]], edges[-1]))
    for stretch in np.argsort(-most, kind="stable"):
        if most[stretch] < size:
            break
        some = values[starts[stretch] : starts[stretch] + _STRETCH]
        order = np.argsort(abs(x - some[:, None]) / u, axis=1, kind="stable")
        consistent = _growing_chi2(x[order], u[order] ** -2) <= limits
        sizes = np.flatnonzero(consistent.any(axis=0)) + 2
        if sizes.size and sizes[-1] > size:
            size, found = int(sizes[-1]), set()
        subsets = np.sort(order[consistent[:, size - 2], :size], axis=1)
        is_new = np.diff(subsets, axis=0, prepend=-1).any(axis=1)  # neighbours are mostly alike
        found.update(map(tuple, subsets[is_new].tolist()))
    # Rounded, so that a tie goes the same way in any unit.
    return sorted(
        found,
        key=lambda each: (round(weighted_squares(x[list(each)], u[list(each)] ** 2), 6), each),
    )


def _swaps(x: Floats, u: Floats, subset: list[int]) -> Iterator[tuple[int, int]]:
    """Each (out, in) that leaves it consistent."""
    outside = np.setdiff1d(np.arange(x.size), subset)
    for leaving in subset if outside.size else ():
        rest = [i for i in subset if i != leaving]
        variances = u[rest] ** 2
        mean, _ = weighted_sum(inverse_variance_weights(variances, variances > 0), x[rest])
        added = (x[outside] - mean) ** 2 / (u[outside] ** 2 + 1 / (1 / variances).sum())
        fits = weighted_squares(x[rest], variances) + added <= _limit(len(subset))
        yield from ((leaving, int(joining)) for joining in outside[fits])


def _farthest_rival(
    x: Floats, u: Floats, labs: list[str], best: tuple[int, ...], rivals: list[tuple[int, ...]]
) -> str:
    """It may share few results with the best, so that no single swap leads to it."""
    w, chosen = u**-2, list(best)
    x = x - np.average(x[chosen], weights=w[chosen])
    shift, rival = 0.0, set[int]()
    for members in map(list, rivals):
        mean = x[members] @ w[members] / w[members].sum()
        # The search finds every subset that is the nearest to its own mean, and others by chance.
        if abs(mean) > shift and {*np.argsort(abs(x - mean) / u)[: len(members)]} == {*members}:
            shift, rival = abs(mean), {*members}
    if not rival:
        return ""
    joining = [labs[i] for i in sorted(rival - {*best})]
    leaving = [labs[i] for i in sorted({*best} - rival)]
    moved = shift * math.sqrt(w[chosen].sum())
    return say("farthest-subset", joining=joining, leaving=leaving, shift=moved)


def check(measurand: Measurand, options: ClosedFormOptions) -> None:
    x, u = measurand.x[measurand.included], measurand.u[measurand.included]
    i, j = np.triu_indices(x.size, 1)
    if not ((x[i] - x[j]) ** 2 / (u[i] ** 2 + u[j] ** 2) < _limit(2)).any():
        raise InputError(say("no-consistent-subset", measurand=measurand.name))


def evaluate(measurand: Measurand, options: ClosedFormOptions) -> MeasurandResult:
    members = measurand.members
    x, u, labs = measurand.x[members], measurand.u[members], [measurand.labs[i] for i in members]
    best, *rivals = largest_subsets(x, u)
    left_out = [lab for i, lab in enumerate(labs) if i not in best]
    rows = [replace(row, include=False) if row.lab in left_out else row for row in measurand.rows]
    result = procedure_a.evaluate(Measurand(measurand.name, rows), options)

    swaps = [say("swap", joining=labs[j], leaving=labs[i]) for i, j in _swaps(x, u, list(best))]
    warnings: list[str] = []
    if swaps or rivals:
        near = say("nearest-subsets", swaps=swaps[:5]) if swaps else ""
        far = _farthest_rival(x, u, labs, best, rivals)
        warnings.append(say("rival-subsets", nearest=near, farthest=far))
    details = result.details | details_of(Subset(left_out))
    return replace(result, method=NAME, details=details, warnings=warnings)


METHOD = Method(
    name=NAME,
    summary=(
        "It applies Procedure A to the largest set of results that passes the consistency check."
    ),
    source="Cox, Metrologia 44 (2007) 187",
    description=descriptions.largest_consistent_subset,
    options=ClosedFormOptions,
    plan=closed_form(evaluate, check),
    has_fixed_weights=True,
)
