"""The bilateral degrees of equivalence as a matrix, for its table and its figure."""

from collections.abc import Iterator
from itertools import combinations

from kcrv.model.result import Bilateral, MeasurandResult, label_of


def leaves_out_zero(row: Bilateral) -> bool:
    return not row.interval[0] <= 0 <= row.interval[1]


def _current(measurand: MeasurandResult) -> Iterator[tuple[str, str, Bilateral]]:
    """An expired result has no verdict, and so no place in a matrix."""
    results = [(label_of(row), row.expired) for row in measurand.unilateral]
    for (first, second), row in zip(combinations(results, 2), measurand.bilateral, strict=False):
        if not (first[1] or second[1]):
            yield first[0], second[0], row


def current_pairs(measurand: MeasurandResult) -> list[Bilateral]:
    if not any(row.expired for row in measurand.unilateral):
        return measurand.bilateral
    return [row for _, _, row in _current(measurand)]


def pairs_by_label(
    measurand: MeasurandResult,
) -> tuple[list[str], dict[tuple[str, str], tuple[int, Bilateral]]]:
    """The labels, and each ordered pair with the sign that its row needs. A magnitude has none."""
    found = {}
    for a, b, row in _current(measurand):
        found[a, b], found[b, a] = (1, row), (1 if measurand.is_complex else -1, row)
    return [label_of(row) for row in measurand.unilateral if not row.expired], found
