"""The result of a method whose reference value is a weighted sum of independent results."""

from kcrv.model.measurand import Floats, Measurand
from kcrv.model.options import ClosedFormOptions
from kcrv.model.result import MeasurandResult
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate
from kcrv.statistics.weighted_mean import consistency, weighted_sum


def linear_result(
    method: str,
    measurand: Measurand,
    options: ClosedFormOptions,
    weights: Floats,
    u_ref: float,
    u_d: Floats,
) -> MeasurandResult:
    x_ref, d = weighted_sum(weights, measurand.x)
    degrees = equivalence.expand(d, u_d, options.k)
    return MeasurandResult(
        name=measurand.name,
        unit=measurand.unit,
        method=method,
        reference=equivalence.reference(measurand, Estimate.expanded(x_ref, u_ref, options.k)),
        consistency=consistency(measurand) if measurand.n > 1 else None,
        unilateral=equivalence.unilateral(measurand, degrees, weights),
        bilateral=equivalence.bilateral(measurand, measurand.u, options),
    )
