"""The NIST Decision Tree: three tests choose the method."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from kcrv.methods.dark_uncertainty import dersimonian_laird, descriptions, hierarchical
from kcrv.methods.dark_uncertainty.options import DarkUncertainty
from kcrv.methods.method import Method
from kcrv.methods.parts import Part, amended
from kcrv.methods.robust import weighted_median
from kcrv.model.details import Choice, TreeTests, details_of
from kcrv.model.digits import against
from kcrv.model.errors import InputError
from kcrv.model.measurand import Floats, Measurand, total
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, Coverage, Number, Seed, Trials, option
from kcrv.model.result import MeasurandResult
from kcrv.montecarlo.streams import stream
from kcrv.statistics.weighted_mean import consistency

_MOST_ENUMERATED = 15
_SIGN_PATTERNS = 10_000

Level = Annotated[Number, Field(gt=0, lt=1)]


class TreeOptions(DarkUncertainty, ClosedFormOptions):
    homogeneity: Level = option(
        0.10, "The results count as not homogeneous if the test's p-value is below this."
    )
    normality: Level = option(
        0.05, "The results count as not Gaussian if the test's p-value is below this."
    )
    symmetry: Level = option(
        0.01, "The results count as not symmetric if the test's p-value is below this."
    )
    trials: Trials | None = option(
        None,
        "The number of Monte Carlo trials. The default is that of the method which the"
        " tests choose.",
    )
    seed: Seed = 0
    coverage: Coverage = 0.95


def p_normality(x: Floats, u: Floats) -> float:
    """Shapiro and Wilk's test, on the deviations from the median in units of u."""
    from scipy.stats import shapiro  # slow to import

    z = (x - np.median(x)) / u
    return float(shapiro(z / np.ptp(z)).pvalue) if np.ptp(z) else 1.0


def _asymmetry(rows: Floats) -> Floats:
    """|T| of Miao, Gel and Gastwirth, less its constant factors."""
    about_median = rows - np.median(rows, axis=1, keepdims=True)
    spread = abs(about_median).mean(axis=1)
    return np.asarray(
        np.divide(
            abs(about_median.mean(axis=1)), spread, out=np.zeros_like(spread), where=spread > 0
        )
    )


def p_symmetry(x: Floats, generator: np.random.Generator) -> float:
    """The share of sign changes about the mean that are as asymmetric; all of them if few."""
    if x.size <= _MOST_ENUMERATED:  # with one sign fixed, since changing all gives the same
        flips = np.arange(2 ** (x.size - 1))[:, None] >> np.arange(x.size) & 1
    else:
        flips = generator.integers(2, size=(_SIGN_PATTERNS, x.size))
    centred = x - total(x) / x.size
    return float(
        np.mean(_asymmetry((1 - 2 * flips) * centred) >= _asymmetry(centred[None])[0] - 1e-6)
    )


def plan(measurand: Measurand, options: TreeOptions) -> Part:
    if measurand.n < 3:
        raise InputError(say("too-few-for-tree", measurand=measurand.name))
    x, u = measurand.x[measurand.members], measurand.u[measurand.members]
    tests = {
        "homogeneity": cache(lambda: consistency(measurand).p),
        "normality": cache(lambda: p_normality(x, u)),
        "symmetry": cache(
            lambda: p_symmetry(x, stream(options.seed, 0, "symmetry", measurand.name))
        ),
    }
    path: dict[str, str] = {}

    def holds(name: str) -> bool:
        p, level = tests[name](), getattr(options, name)
        figures = say("figures-of-test", p=against(p, level), level=level)
        if p < level:
            path[name] = say("test-rejects", test=name, figures=figures)
        else:
            path[name] = say("test-accepts", test=name, figures=figures)
        return bool(p >= level)

    chosen: Method[Any]
    if holds("homogeneity"):
        chosen = dersimonian_laird.METHOD if holds("normality") else weighted_median.METHOD
    elif holds("symmetry"):
        chosen = hierarchical.GAUSS_GAUSS if holds("normality") else hierarchical.LAPLACE_GAUSS
    else:
        chosen = hierarchical.SKEW_STUDENT

    def explained(result: MeasurandResult) -> MeasurandResult:
        steps = list(path.values())
        details = details_of(
            Choice.because(say("chosen-by-tree", path=steps, method=chosen.name)),
            TreeTests(
                p_homogeneity=tests["homogeneity"](),
                p_normality=tests["normality"](),
                p_symmetry=tests["symmetry"](),
                path=steps,
                tested=list(path),
            ),
        )
        warnings = list(result.warnings)
        if options.doe != "mra" and "doe" not in chosen.options.model_fields:
            warnings.append(say("no-leave-one-out", method=chosen.name))
        return replace(result, details=details | result.details, warnings=warnings)

    shared = options.model_dump(include=set(chosen.options.model_fields), exclude_none=True)
    own: Any = chosen.options(**shared)
    try:
        return amended(chosen.plan(measurand, own), explained)
    except InputError as error:
        raise InputError(say("tree-cannot-run", method=chosen.name, cause=error.message)) from None


def _own_options(measurand: Measurand, result: MeasurandResult) -> list[str]:
    """The levels of the tests on the path; and the seed, if the sign changes were drawn."""
    heeded = [*result.detail(TreeTests).tested, "doe"]
    return [*heeded, "seed"] if measurand.n > _MOST_ENUMERATED else heeded


METHOD = Method(
    name="decision-tree",
    summary=(
        "It tests whether the results are homogeneous, symmetric and Gaussian, and"
        " chooses a method by the answers."
    ),
    source="the NIST Decision Tree",
    description=descriptions.tree,
    options=TreeOptions,
    plan=plan,
    own_options=_own_options,
)
