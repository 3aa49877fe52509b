"""A reference value for each laboratory's own mixture, from one instrument's responses to all."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from numpy.polynomial import polynomial
from pydantic import Field

from kcrv.methods.method import Method, closed_form, require_few_rows
from kcrv.methods.reference_function import descriptions
from kcrv.methods.reference_function.regression import Points, fitted
from kcrv.model.details import ReferenceFunction, details_of
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.messages import say
from kcrv.model.options import ClosedFormOptions, NotBool, option
from kcrv.model.result import Bilateral, MeasurandResult, tagged
from kcrv.statistics import equivalence
from kcrv.statistics.blas import one_thread
from kcrv.statistics.generalised_fit import norms
from kcrv.statistics.weighted_mean import chi_squared_test, failed_check

NAME = "reference-function"
#: ISO 6143's limit on the weighted residuals.
GOODNESS = 2


class FunctionOptions(ClosedFormOptions):
    degree: Annotated[int, Field(ge=1, le=3), NotBool] = option(
        1, "The degree of the polynomial that turns a response into a value. It may be 1, 2 or 3."
    )
    covariance: Literal["recognise", "ignore"] = option(
        "recognise",
        "Whether the uncertainty of a degree of equivalence allows for the mixture's"
        " own influence on the fit.",
    )


class Mixtures:
    """Making it refuses what cannot be fitted."""

    def __init__(self, measurand: Measurand, options: FunctionOptions) -> None:
        self.measurand, self.options = measurand, options
        self._require_enough()
        self.y = np.array([row.response for row in measurand.rows], dtype=float)
        u_y = np.array([row.u_response for row in measurand.rows], dtype=float)
        low, high = self.y[measurand.included].min(), self.y[measurand.included].max()
        self.centre, self.half = (low + high) / 2, (high - low) / 2
        scaled = (self.y - self.centre) / self.half
        self.points = Points(measurand.x, measurand.u, scaled, u_y / self.half)
        # An order that the order of rows cannot change.
        keys = list(zip(self.y, measurand.x, measurand.u, u_y, strict=True))
        self.inside = sorted(measurand.members, key=keys.__getitem__)
        if not (fit := fitted(self.points.chosen(self.inside), options.degree)):
            raise InputError(say("fit-does-not-converge", measurand=measurand.name))
        self.fit, self.root = fit, fit.root_of_covariance()

    def _require_enough(self) -> None:
        rows, degree = self.measurand.rows, self.options.degree
        name = self.measurand.name
        if all(row.response is None for row in rows):
            cause = say("no-responses", method=NAME, measurand=name)
            raise InputError(Fault(cause, column="response"))
        refuse(r.fault("response", say("empty-response")) for r in rows if r.response is None)
        require_few_rows(NAME, self.measurand)
        distinct = len({row.response for row in rows if row.include})
        count = self.measurand.n
        if count < degree + 2:
            cause = say(
                "too-few-mixtures", degree=degree, least=degree + 2, measurand=name, count=count
            )
            raise InputError(cause, option="degree")
        if distinct <= degree:
            cause = say(
                "too-few-responses", degree=degree, least=degree + 1, measurand=name, count=distinct
            )
            raise InputError(cause, option="degree")

    def _parts(self, y: Floats) -> tuple[Floats, Floats]:
        """Each row's G′·u(y); and g·L, whose norm is the uncertainty of the function there."""
        return self.fit.slope(y) * self.points.u_y, self.fit.powers(y) @ self.root

    def evaluate(self) -> MeasurandResult:
        measurand, fit, points = self.measurand, self.fit, self.points
        x_ref = fit.at(points.y)
        carried, errors = self._parts(points.y)
        u_ref, d = np.hypot(carried, norms(errors)), points.x - x_ref

        # A result that is in the fit draws it towards itself, so its share is subtracted.
        pulls = measurand.included & (self.options.covariance == "recognise")
        adjusted = points.y.copy()
        adjusted[self.inside] = fit.adjusted
        carried, errors = self._parts(np.where(pulls, adjusted, points.y))
        own, sign = points.u_x**2 + carried**2, np.where(pulls, -1, 1)
        variance = own + sign * norms(errors) ** 2
        # One that alone fixes a coefficient has no residual but rounding.
        is_exact = variance < 1e-12 * own
        d[is_exact] = variance[is_exact] = 0

        degrees = equivalence.expand(d, np.sqrt(variance), self.options.k)
        references = zip((x_ref + measurand.offset).tolist(), u_ref.tolist(), strict=True)
        rows = zip(equivalence.unilateral(measurand, degrees, None), measurand.rows, strict=True)
        gamma = float(max(abs(fit.residuals).max(), abs(fit.shifts).max()))
        result = MeasurandResult(
            name=measurand.name,
            unit=measurand.unit,
            method=NAME,
            reference=None,
            consistency=chi_squared_test(fit.squares, measurand.n - len(fit.b)),
            unilateral=[
                replace(row, x_ref=x, u_ref=u, response=given.response, u_response=given.u_response)
                for (row, given), (x, u) in zip(rows, references, strict=True)
            ],
            bilateral=list(self._pairs(d, variance, sign, errors))
            if self.options.bilateral
            else [],
            details=details_of(self._function(gamma)),
        )
        return replace(result, warnings=list(self._warnings(result, gamma)))

    def _pairs(
        self, d: Floats, variance: Floats, sign: Floats, errors: Floats
    ) -> Iterator[Bilateral]:
        """cov(d_i, d_j) is −g_iᵀ·V_b·g_j within the fit, + outside it, and zero for one of each."""
        for i in range(len(d)):
            covariance = (sign[i] + sign[i + 1 :]) / 2 * (errors[i + 1 :] @ errors[i])
            u = np.sqrt(np.maximum(0, variance[i] + variance[i + 1 :] - 2 * covariance))
            degrees = equivalence.expand(d[i] - d[i + 1 :], u, self.options.k)
            yield from equivalence.with_those_after(self.measurand, i, degrees)

    def _function(self, gamma: float) -> ReferenceFunction:
        """For the responses as they were given."""
        count, shift = len(self.fit.b), -self.centre / self.half
        unscaling = np.zeros((count, count))
        for j in range(count):
            for i in range(j + 1):
                unscaling[i, j] = math.comb(j, i) * shift ** (j - i) / self.half**i
        b, root = unscaling @ self.fit.b, unscaling @ self.root
        b[0] += self.measurand.offset
        return ReferenceFunction(b.tolist(), norms(root).tolist(), (root @ root.T).tolist(), gamma)

    def _warnings(self, result: MeasurandResult, gamma: float) -> Iterator[str]:
        measurand, y = self.measurand, self.points.y
        if result.consistency and not result.consistency.consistent:
            yield failed_check(result.consistency)
        if gamma > GOODNESS:
            yield say("poor-fit", gamma=gamma, limit=GOODNESS)
        inside = y[measurand.included]
        if beyond := np.flatnonzero((y < inside.min()) | (y > inside.max())).tolist():
            labels = (tagged(measurand.labs[i], measurand.tags[i].values()) for i in beyond)
            yield say("extrapolated", labels=list(labels))
        turns = polynomial.polyroots(polynomial.polyder(self.fit.b))
        if any(not each.imag and y.min() < each.real < y.max() for each in turns):
            yield say("turning-function")


def evaluate(measurand: Measurand, options: FunctionOptions) -> MeasurandResult:
    with one_thread():
        return Mixtures(measurand, options).evaluate()


def check(measurand: Measurand, options: FunctionOptions) -> None:
    Mixtures(measurand, options)


def _columns_used(options: FunctionOptions, result: MeasurandResult) -> tuple[str, ...]:
    """The artefact only tells one laboratory's mixtures apart."""
    is_needed = any(row.artefact for row in result.unilateral)
    return ("artefact", "response") if is_needed else ("response",)


METHOD = Method(
    name=NAME,
    summary=(
        "It gives each gas mixture its own reference value, from a fit to one"
        " instrument's responses."
    ),
    source="the regression of ISO 6143, as in METAS's program B LEAST",
    description=descriptions.function,
    options=FunctionOptions,
    plan=closed_form(evaluate, check),
    repeats=lambda options: True,
    compared=False,
    uses=_columns_used,
)
