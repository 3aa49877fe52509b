"""The bilateral degrees of equivalence as a matrix, for its table and its figure."""

from kcrv.model.result import Bilateral, MeasurandResult, label_of


def leaves_out_zero(row: Bilateral) -> bool:
    return not row.interval[0] <= 0 <= row.interval[1]


def pairs_by_label(
    measurand: MeasurandResult,
) -> tuple[list[str], dict[tuple[str, str], tuple[int, Bilateral]]]:
    """The labels, and each ordered pair with the sign that its row needs. A magnitude has none."""
    labels = list(map(label_of, measurand.unilateral))
    ordered = ((a, b) for i, a in enumerate(labels) for b in labels[i + 1 :])
    found = {}
    for (a, b), row in zip(ordered, measurand.bilateral, strict=False):
        found[a, b], found[b, a] = (1, row), (1 if measurand.is_complex else -1, row)
    return labels, found
