"""Any evaluation as the basis of a link, from the figures that its report prints.

Cox and Shirono link to a weighted mean. This form is our own. Besides x_ref and u(x_ref), a link
needs each result's total uncertainty u(x_i), and its covariance c_i with x_ref. The uncertainty of
its degree of equivalence D_i = x_i - x_ref gives that.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import msgspec

from kcrv.methods.linking.cipm import CipmEvaluation, is_fixed_sum, restored
from kcrv.model.details import Artefacts, Effects, Figures, Linked, LinkingLab, details_of
from kcrv.model.digits import digits_to_keep
from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.model.published import PUBLISHED
from kcrv.model.result import MeasurandResult, Reference, Unilateral, label_of
from kcrv.statistics import inflation
from kcrv.statistics.coverage import as_factor, coverages_of

# A sampled u(D_i) leaves a correlation of 1 about this far off.
_NEAR_ONE = 1.02


def covariance(u_x: float, u_ref: float, u_d: float) -> float:
    """c_i, from u²(D_i) = u²(x_i) + u²(x_ref) - 2c_i.

    >>> covariance(5, 3, 4)  # in a weighted mean it is u²(x_ref)
    9.0
    """
    return ((u_x - u_d) * (u_x + u_d) + u_ref**2) / 2


def as_reference(value: Decimal, u: float) -> Reference:
    level = float(value)
    digits = digits_to_keep(value, u)
    return Reference(level, u, 2 * u, (level - 2 * u, level + 2 * u), value_digits=digits)


def basis_of(
    given: MeasurandResult, options: Mapping[str, Any], has_fixed_weights: bool
) -> MeasurandResult:
    """A weighted sum of independent results stays as it is. Any other gets its `Figures`."""
    found = _basis(given, options, has_fixed_weights)
    if "source" not in options:
        return found
    figures = msgspec.structs.replace(found.detail(Figures), source=options["source"])
    return replace(found, details=details_of(figures))


def _basis(
    given: MeasurandResult, options: Mapping[str, Any], has_fixed_weights: bool
) -> MeasurandResult:
    if given.is_complex:
        raise InputError(say("cipm-complex", measurand=given.name))
    if given.has(Figures) or (has_fixed_weights and is_fixed_sum(given)):
        return given
    given = replace(given, coverage=coverages_of(given, options))
    if given.link:
        return _of_a_link(given)
    if given.has(Effects):
        return _of_one_value(_about_the_origin(given), options)
    if given.has_own_references and not given.is_fitted:
        return _of_own_references(given)
    has_several = given.has(Artefacts) and given.detail(Artefacts).have_own_values
    if has_several or not (given.reference and given.unilateral):
        remedy = say("evaluate-by-effects") if has_several else ""
        if given.method == PUBLISHED:
            remedy = say("published-lacks")
        raise InputError(say("cipm-without-reference", measurand=given.name, remedy=remedy))
    return _of_one_value(given, options)


def _with_figures(
    given: MeasurandResult, rows: list[Unilateral], figures: Figures, warnings: Sequence[str] = ()
) -> MeasurandResult:
    used = given.coverage and given.coverage.unilateral
    figures = msgspec.structs.replace(figures, probability=used.probability if used else None)
    return replace(
        given,
        unilateral=rows,
        link=None,
        details=details_of(figures),
        warnings=[*given.warnings, *warnings],
    )


def _of_one_value(given: MeasurandResult, options: Mapping[str, Any]) -> MeasurandResult:
    assert given.reference
    assert given.coverage
    assert given.coverage.unilateral
    u_ref, k = given.reference.u, as_factor(given.coverage.unilateral)
    if u_ref is None:
        raise InputError(say("cipm-without-uncertainty", measurand=given.name))
    tau = 0.0 if options.get("dark_uncertainty") == "ignore" else given.tau or 0.0
    factor = inflation.factor_of(given)
    rows, covariances, bounded = [], list[float | None](), []
    for row in given.unilateral:
        u_x = math.hypot(factor * row.u_x, tau)
        c = covariance(u_x, u_ref, row.U / k if row.u is None else row.u)
        if options.get("doe") == "leave-one-out" and row.weight is not None:
            c = row.weight * u_x**2  # its D is not from x_ref
        bound = u_x * u_ref
        if abs(c) > _NEAR_ONE * bound > 0:
            bounded.append(label_of(row))
        rows.append(replace(row, u_x=u_x, u_lab=row.u_lab or row.u_x))
        covariances.append(max(-bound, min(bound, c)))
    is_about_zero = given.has(Effects) and len(given.detail(Effects).references) != 1
    figures = Figures(covariances, tau=tau or None, is_about_zero=is_about_zero)
    return _with_figures(given, rows, figures, list(_cautions(options, factor, bounded)))


def _cautions(options: Mapping[str, Any], factor: float, bounded: list[str]) -> Iterator[str]:
    if factor != 1:
        yield say("inflation-not-carried-over", factor=factor)
    if options.get("correlation") or options.get("within_lab_correlation"):
        yield say("cipm-correlated")
    if bounded:
        yield say("cipm-covariance-bounded", labs=bounded)


def _about_the_origin(given: MeasurandResult) -> MeasurandResult:
    """Effects count from a mean of the laboratories' scales. One artefact gives that a value."""
    effects = given.detail(Effects)
    origin = effects.references[0].exact_value if len(effects.references) == 1 else Decimal(0)
    rows = []
    for row in given.unilateral:
        # A network has nothing but its differences, so its origin is exact by definition.
        u_x = row.u_x if effects.u_origin else row.u or 0.0
        value = origin + Decimal(row.d)
        digits, u_lab = digits_to_keep(value, u_x), min(u_x, row.u_lab or u_x)
        rows.append(replace(row, x=float(value), x_digits=digits, u_x=u_x, u_lab=u_lab))
    return replace(given, reference=as_reference(origin, effects.u_origin), unilateral=rows)


def _of_own_references(given: MeasurandResult) -> MeasurandResult:
    """They share the smallest of their uncertainties. The rest of each is like a transfer's."""
    common = min(row.u_ref or 0.0 for row in given.unilateral)
    rows = []
    for row in given.unilateral:
        u_x = math.sqrt(row.u_x**2 + (row.u_ref or 0) ** 2 - common**2) if row.u_x else 0.0
        rows.append(replace(row, x=row.d, x_digits="", u_x=u_x))
    figures = Figures([0.0 if row.u_x else None for row in rows], is_about_zero=True)
    given = replace(given, reference=as_reference(Decimal(0), common))
    return _with_figures(given, rows, figures, [say("cipm-own-references")])


def _of_a_link(given: MeasurandResult) -> MeasurandResult:
    """Its reference value is x_ref - h. One by a ratio has its results on the CIPM's scale."""
    link, linked, beneath = given.link, given.detail(Linked), restored(given)
    assert link
    assert given.reference
    x_ref, u_ref = given.reference.exact_value, CipmEvaluation(beneath).u
    scale = float(x_ref) if linked.ratio else 1.0
    u = math.sqrt(max(0, (scale * link.u) ** 2 + u_ref**2 - 2 * scale * linked.covariance))
    if not linked.ratio:  # h has lost any digits beyond a double's, but no d has
        exact = (row.exact_x - Decimal(row.d) for row in given.unilateral if row.x_digits)
        x_ref = next(exact, x_ref - Decimal(link.h))
    rows = list(given.unilateral)
    covariances: list[float | None] = [
        0.0 if linked.ratio else covariance(row.u_x, u, row.u or 0) for row in rows
    ]
    used = given.coverage and given.coverage.unilateral
    for each in (each for each in linked.linking if each.y is not None):
        rows.append(_linking_row(each, beneath, used.k if used else None))
        covariances.append(each.covariance_of_y)
    lacking = [each.lab for each in linked.linking if each.y is None]
    figures = Figures(
        covariances, is_link=True, is_by_ratio=bool(linked.ratio), has_failed=has_failed(given)
    )
    warnings = [say("cipm-older-link", labs=lacking)] if lacking else []
    return _with_figures(replace(given, reference=as_reference(x_ref, u)), rows, figures, warnings)


def _linking_row(linking: LinkingLab, beneath: MeasurandResult, k: float | None) -> Unilateral:
    """Its regional result, with the degree of equivalence that it has kept."""
    kept = next(row for row in beneath.unilateral if row.lab == linking.lab)
    expanded = k * kept.u if k and kept.u is not None else kept.U
    return Unilateral(
        lab=linking.lab,
        included=False,
        x=linking.y or 0.0,
        u_x=linking.u_y or 0.0,
        weight=0.0,
        d=kept.d,
        u=kept.u,
        U=expanded,
        interval=(kept.d - expanded, kept.d + expanded),
        En=None,
        discrepant=abs(kept.d) > expanded,
        u_lab=linking.u_lab,
        x_digits=linking.y_digits,
    )


def has_failed(result: MeasurandResult) -> bool:
    """Whether it is a link whose linking laboratories disagree, or rests on such a one."""
    if result.link is None:
        return False
    check, beneath = result.link.consistency, result.detail(Linked).cipm_figures
    return bool(check and not check.consistent) or bool(beneath and beneath.has_failed)
