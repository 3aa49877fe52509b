"""The coverage that an evaluation's intervals really have, which only the data may decide."""

from collections.abc import Mapping, Sequence
from typing import Any

from scipy import special

from kcrv.model.details import Draws
from kcrv.model.result import Bilateral, Coverage, Coverages, MeasurandResult, Reference, Unilateral

#: Of a sampled interval, where the method has no option for it.
DEFAULT = 0.95


def coverages(result: MeasurandResult, k: float | None, probability: float) -> Coverages:
    def of(rows: Sequence[Reference | Unilateral | Bilateral]) -> Coverage | None:
        if not rows:
            return None
        is_expanded = k and all(row.u is not None and k * row.u == row.U for row in rows)
        return Coverage(k=k) if is_expanded else Coverage(probability=probability)

    return Coverages(
        of([result.reference] if result.reference else []),
        of(result.unilateral),
        of(result.bilateral or (result.link.bilateral if result.link else [])),
    )


def coverages_of(result: MeasurandResult, options: Mapping[str, Any]) -> Coverages:
    """Also of a result of kcrv 1.0.0, whose option `coverage` reached only what was sampled."""
    probability = options.get("coverage", DEFAULT) if result.has(Draws) else DEFAULT
    return result.coverage or coverages(result, options.get("k"), probability)


def as_factor(coverage: Coverage) -> float:
    """The factor that gives a Gaussian this coverage."""
    return coverage.k or float(special.ndtri((1 + (coverage.probability or DEFAULT)) / 2))


def as_probability(k: float) -> float:
    """The coverage that this factor gives a Gaussian."""
    return float(2 * special.ndtr(k) - 1)


def in_words(coverage: Coverage | None) -> str:
    if coverage is None:
        return ""
    return f"k = {coverage.k:g}" if coverage.k else f"{100 * (coverage.probability or 0):g} %"
