"""The power-moderated mean (Pommé and Keightley, Metrologia 52 (2015) S200)."""

import math
from dataclasses import replace

import numpy as np

from kcrv.methods.dark_uncertainty.mandel_paule import mandel_paule
from kcrv.methods.means import descriptions
from kcrv.methods.method import Method, closed_form
from kcrv.model.details import Moderation, details_of
from kcrv.model.measurand import Measurand, total
from kcrv.model.options import ClosedFormOptions, Number, option
from kcrv.model.result import MeasurandResult
from kcrv.statistics.linear import linear_result
from kcrv.statistics.spread import standard_deviation

NAME = "power-moderated-mean"


class ModeratedOptions(ClosedFormOptions):
    alpha: Number | None = option(
        None, "The power α. For N included results, the default is 2 − 3/N.", ge=0, le=2
    )


def evaluate(measurand: Measurand, options: ModeratedOptions) -> MeasurandResult:
    n, inside, u = measurand.n, measurand.included, measurand.u
    x = measurand.x[inside]
    s2 = mandel_paule(x, u[inside])
    alpha = 2 - 3 / n if options.alpha is None else options.alpha
    typical = max(standard_deviation(x) ** 2, n / total(1 / (u[inside] ** 2 + s2)))  # S²
    g = inside * (typical / (u**2 + s2)) ** (alpha / 2) / typical
    weights, variance = g / total(g), 1 / total(g)
    u_d = np.sqrt(np.maximum(0, (1 - 2 * weights) * u**2 + variance))
    result = linear_result(NAME, measurand, options, weights, math.sqrt(variance), u_d)
    return replace(result, details=details_of(Moderation(alpha, math.sqrt(s2), math.sqrt(typical))))


METHOD = Method(
    name=NAME,
    summary=(
        "It lies between the weighted and the arithmetic mean. The BIPM uses it for radionuclides."
    ),
    source="Pommé and Keightley, Metrologia 52 (2015) S200",
    description=descriptions.power_moderated,
    options=ModeratedOptions,
    plan=closed_form(evaluate),
    widens_with_scatter=lambda options, result: True,
)
