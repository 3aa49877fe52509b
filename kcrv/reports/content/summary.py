"""What the terminal shows of a result, and of a table that was read."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from kcrv.model.comparison import Comparison, of_measurand
from kcrv.model.result import Consistency, Coverages, MeasurandResult, Pooled, Reference, Result
from kcrv.reports import rounding
from kcrv.reports.bilateral import current_pairs, leaves_out_zero
from kcrv.reports.content import capabilities
from kcrv.reports.notation import Scale, exact_in, notation_for
from kcrv.reports.structure import Block, Facts, Paragraph, Section
from kcrv.reports.tables import one_measurand, submitted
from kcrv.statistics.coverage import coverages_of, in_words
from kcrv.statistics.weighted_mean import SIGNIFICANCE

_ROWS_ON_A_PAGE = 500


def summary(result: Result, title: str, doe_unit: str = "") -> list[Section]:
    sections = [
        Section(
            ": ".join(filter(None, (title, each.name))) or "Evaluation",
            list(_blocks(each, result.options, doe_unit)),
        )
        for each in result.measurands
    ]
    if result.pooled:
        sections.append(
            Section(
                f"{title}: all measurands" if title else "All measurands",
                [pooled_facts(result.pooled)],
            )
        )
    if result.cmc:
        sections.append(Section("CMC claims", [capabilities.exceedances(result.cmc)]))
    return sections


def _blocks(
    measurand: MeasurandResult, options: Mapping[str, Any], doe_unit: str
) -> Iterator[Block]:
    notation = notation_for([measurand], doe_unit)
    yield Facts(list(facts(measurand, options, notation.values)))
    if reason := measurand.details.get("reason"):
        yield Paragraph(reason)
    if measurand.is_fitted:
        yield one_measurand.coefficients(measurand)
    if measurand.unilateral:
        yield one_measurand.unilateral(
            measurand,
            notation,
            rounding.coverage(coverages_of(measurand, options).unilateral),
            False,
        )
    if any(row.cmc for row in measurand.unilateral):
        yield capabilities.claims([measurand], doe_unit)
        yield Paragraph(
            "This is advice, and no committee's rule: U_min = 2·√(u_lab² + max(0, D² − U²) /"
            " (k·(1 − w))²), where w is the result's weight."
        )
    if any(row.transfer for row in measurand.unilateral):
        yield capabilities.transfer([measurand])
    if "labs" in measurand.details:
        yield one_measurand.own_statistics(measurand)
    if pairs := current_pairs(measurand):
        apart = sum(map(leaves_out_zero, pairs))
        yield Paragraph(f"Pairs of results that disagree: {apart} of {len(pairs)}.")


def as_read(
    comparison: Comparison, title: str, most: int | None = None, measurands: int = 0
) -> Section:
    """What a reader made of a file. `u` is the standard uncertainty, however it was stated.

    `most` cuts it down for a page. Of an excerpt, `measurands` counts those of the whole.
    """
    blocks: list[Block] = list(map(Paragraph, comparison.steps))
    for name, rows in islice(comparison.measurands.items(), most):
        shown = rows[:_ROWS_ON_A_PAGE] if most else rows
        count = f"The first {len(shown)}" if len(shown) < len(rows) else len(rows)
        caption = f"{count} results{of_measurand(name)}, with standard uncertainties"
        if len(rows) == 1:
            caption = f"1 result{of_measurand(name)}, with its standard uncertainty"
        blocks.append(replace(submitted.table_of(shown, as_typed=False), caption=caption))
    if most and (more := (measurands or len(comparison.measurands)) - most) > 0:
        blocks.append(Paragraph(f"{more} more measurands follow."))
    return Section(title, blocks)


def pooled_facts(pooled: Pooled) -> Facts:
    return Facts([("Pooled pair statistic", _sampled_test(asdict(pooled)))])


def facts(
    measurand: MeasurandResult, options: Mapping[str, Any], scale: Scale
) -> Iterator[tuple[str, str]]:
    def size_of(uncertainty: float | None) -> str:
        return scale.amount(scale.uncertainty(uncertainty))

    details = measurand.details
    yield "Method", measurand.method
    yield from _reference(measurand.reference, scale) if measurand.reference else ()
    yield from _coverage(coverages_of(measurand, options))
    if measurand.tau is not None:
        yield "Dark uncertainty", size_of(measurand.tau)
    yield from _verdicts(measurand)
    if inflation := details.get("inflation"):
        after = "" if inflation["chi2"] is None else f", which makes χ² = {inflation['chi2']:.4g}"
        yield "Uncertainties multiplied by", f"{inflation['factor']:.4g}{after}"
    if measurand.is_fitted:
        yield "Largest weighted residual", rounding.fixed(details["gamma"], 2)
    if link := measurand.link:
        if "cipm_method" in details:
            yield "CIPM reference value by", details["cipm_method"]
        yield "Linking laboratories", ", ".join(link.linking_labs)
        yield "Linking invariant", scale.amount(scale.difference(link.h, link.u))
        yield "Its standard uncertainty", size_of(link.u)
    if "cutoff" in details:
        yield "Cut-off", size_of(details["cutoff"])
    if "r_hat" in details:
        yield "Chains", f"R-hat {details['r_hat']:.3f}, effective sample size {details['ess']:.0f}"
    if "path" in details:
        tests = (
            f"{name} {rounding.probability(details[f'p_{name}'], options[name])}"
            for name in ("homogeneity", "symmetry", "normality")
        )
        yield "p of the tree's tests", ", ".join(tests)
    for each in details.get("references", ()):
        if each["artefact"] or "date" in each:
            yield _fitted(each, scale)


def _reference(reference: Reference, scale: Scale) -> Iterator[tuple[str, str]]:
    def size_of(uncertainty: float | None) -> str:
        return scale.amount(scale.uncertainty(uncertainty))

    if ellipse := reference.ellipse:
        yield "Reference value", scale.complex(reference)
        yield "Standard uncertainties", f"{size_of(reference.u)} and {size_of(reference.u_imag)}"
        yield "Their correlation", rounding.fixed(reference.r, 3)
        axes = f"semi-axes {size_of(ellipse.major)} and {size_of(ellipse.minor)}"
        yield "Coverage ellipse", f"{axes}, at {rounding.fixed(ellipse.angle, 1)}°"
        return
    size = reference.u or reference.U
    yield "Reference value", scale.stated(reference.exact_value, size)
    yield "Standard uncertainty", size_of(reference.u)
    yield "Expanded uncertainty", size_of(reference.U)
    yield "Coverage interval", scale.stated_interval(reference.exact_interval, size)


def _coverage(used: Coverages) -> Iterator[tuple[str, str]]:
    """That of the reference value, and of each kind of degree of equivalence that has another."""
    before = None
    for name, own in (
        ("", used.reference),
        (" of the degrees of equivalence" * bool(used.reference), used.unilateral),
        (" of the bilateral ones", used.bilateral),
    ):
        if own and own != before:
            yield f"Coverage {'factor' if own.k else 'probability'}{name}", in_words(own)
            before = own


def _verdicts(measurand: MeasurandResult) -> Iterator[tuple[str, str]]:
    """Each says what it is a verdict of."""
    check, link, details = measurand.consistency, measurand.link, measurand.details
    if "pairs" in details:
        yield "Classical statistic", _sampled_test(details["classical"])
        yield "Pair statistic", _sampled_test(details["pairs"])
        if check:
            yield "Conventional χ², for comparison", _figures(check)
    elif link:
        unchecked = "not checked: that takes two linking laboratories"
        if len(link.linking_labs) > 1:
            unchecked = "not checked by kcrv 1.0.0; evaluate the link again"
        yield "Consistency of the link", _test(link.consistency) if link.consistency else unchecked
        if check:
            yield "Consistency of the CIPM comparison", _test(check)
    elif check:
        yield _subject(measurand), _test(check)


def _subject(measurand: MeasurandResult) -> str:
    if "inflation" in measurand.details:
        return "Consistency as stated"
    if measurand.details.get("left_out"):
        return "Consistency of the subset"
    return "Consistency" if measurand.tau is None else "Consistency without the dark uncertainty"


def _test(check: Consistency) -> str:
    return f"{'passed' if check.consistent else 'failed'}: {_figures(check)}"


def _figures(check: Consistency) -> str:
    p = rounding.probability(check.p)
    return (
        f"χ² = {check.chi2:.4g}, ν = {check.dof}, p {p if p[0] == '<' else f'= {p}'}, "
        f"Birge ratio {rounding.fixed(check.birge_ratio, 2)}"
    )


def _sampled_test(test: dict[str, float]) -> str:
    verdict = "passed" if test["p"] >= SIGNIFICANCE else "failed"
    return f"{verdict}: {test['statistic']:.4g} (sampled p: {rounding.sampled_p(test)})"


def _fitted(artefact: dict[str, Any], scale: Scale) -> tuple[str, str]:
    u = scale.amount(scale.uncertainty(artefact["u"]))
    text = f"{scale.stated(exact_in(artefact, 'value'), artefact['u'])}, u = {u}"
    if "date" in artefact:
        drift = scale.amount(scale.difference(artefact["drift_per_year"], artefact["u_drift"]))
        u = scale.amount(scale.uncertainty(artefact["u_drift"]))
        text += f", on {artefact['date'][:10]}; drift in a year {drift}, u = {u}"
    return f"Artefact {artefact['artefact']}".strip(), text
