"""All the methods that apply to a comparison, side by side."""

from collections.abc import Mapping
from typing import Any

from kcrv.evaluation.plan import Plan
from kcrv.evaluation.runner import run
from kcrv.evaluation.side_by_side import SideBySide, side_by_side
from kcrv.methods import METHODS
from kcrv.model.comparison import Comparison
from kcrv.model.errors import Fault, InputError, nearest, refuse
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Coverage, parse_options, with_labels
from kcrv.model.result import Coverage as Covered
from kcrv.statistics.coverage import DEFAULT, as_factor, as_probability


class _Coverage(ClosedFormOptions):
    coverage: Coverage = DEFAULT


def candidates(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each method that proposes a reference value, with those of the options that it has.

    A correlation goes to all of them, so that those which cannot use it refuse.
    """
    methods = [method for method in METHODS.values() if method.compared]
    known = {name for method in methods for name in method.options.model_fields}
    refuse(
        Fault(say("option-of-no-method", near=nearest(name, known)), option=ascii(name).strip("'"))
        for name in options
        if name not in known
    )
    refuse(
        Fault(say("option-of-one-evaluation"), option=name)
        for name in ("cmc", "transfer_check", "transfer_limit")
        if name in options
    )
    options = _in_step(with_labels(options))
    return {
        method.name: (
            {"bilateral": False}
            | {
                k: v
                for k, v in options.items()
                if k in method.options.model_fields or k == "correlation"
            }
        )
        for method in methods
    }


def _in_step(options: Mapping[str, Any]) -> dict[str, Any]:
    """One of k and coverage sets the other, as for a Gaussian, so that the verdicts compare."""
    given = {name: options[name] for name in ("k", "coverage") if name in options}
    chosen = parse_options(_Coverage, "compare", given)
    other = {}
    if given.keys() == {"k"} and chosen.k != _Coverage().k:
        other["coverage"] = min(0.9999, max(0.5, round(as_probability(chosen.k), 4)))
    if given.keys() == {"coverage"} and chosen.coverage != _Coverage().coverage:
        other["k"] = round(as_factor(Covered(probability=chosen.coverage)), 3)
    return {**options, **other}


def evaluate_all(comparison: Comparison, options: Mapping[str, Any], threads: int) -> SideBySide:
    results, refusals = {}, {}
    for name, own in candidates(options).items():
        try:
            results[name] = run(Plan(comparison, name, own), threads=threads)
        except InputError as error:
            refusals[name] = error
    if not results:
        raise next(iter(refusals.values()))
    return side_by_side(results, {name: error.message for name, error in refusals.items()})
