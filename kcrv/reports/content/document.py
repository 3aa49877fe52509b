"""The whole report, fit to send as Draft A."""

import json
from collections.abc import Iterator
from typing import Any

from kcrv.methods import METHODS
from kcrv.model.result import MeasurandResult, Result, label_of
from kcrv.reports import rounding
from kcrv.reports.content import tables
from kcrv.reports.content.summary import facts, pooled_facts
from kcrv.reports.figures import figures_of, overall_figures
from kcrv.reports.structure import Block, Facts, Paragraph, Report, Section, Subject

# Beyond these, the pages would only bury the figures that matter.
FEW_MEASURANDS = 6
MOST_PAIRS = 20_000
# A page of the site must come within a second.
_MOST_PAIRS_ON_A_PAGE = 1000
_SUBMITTED = "Submitted results"


def build(subject: Subject) -> Report:
    measurands = subject.result.measurands
    sections = [Section("Method", list(_method(subject.result))), *_overview(subject, paged=True)]
    is_few, pairs = len(measurands) <= FEW_MEASURANDS, sum(map(_pairs, measurands))
    for measurand in measurands:
        sections += _sections(subject, measurand, is_few, pairs <= MOST_PAIRS)
    return Report(subject.cover, [*sections, *_closing(subject)])


def one_page(subject: Subject, name: str) -> list[Section]:
    """For the web site: one measurand at a time, and its outcome first."""
    (measurand,) = (each for each in subject.result.measurands if each.name == name)
    own = sorted(
        _sections(subject, measurand, True, _pairs(measurand) <= _MOST_PAIRS_ON_A_PAGE),
        key=lambda each: each.title == _SUBMITTED and bool(each.blocks),
    )
    method = Section("Method", list(_method(subject.result)))
    return [*own, *_overview(subject, paged=False), method, *_closing(subject)]


def _pairs(measurand: MeasurandResult) -> int:
    return len(measurand.bilateral) + len(measurand.link.bilateral if measurand.link else ())


def _sections(
    subject: Subject, measurand: MeasurandResult, with_figures: bool, with_matrix: bool
) -> Iterator[Section]:
    if measurand.name:
        yield Section(measurand.name, [])
    for title, blocks in _measurand(subject, measurand, with_figures, with_matrix).items():
        if blocks:
            yield Section(title, blocks, 2 if measurand.name else 1)


def _closing(subject: Subject) -> Iterator[Section]:
    yield Section("Reproducing this evaluation", list(_reproduction(subject)))
    if appendix := subject.cover.appendix:
        yield Section("Appendix: corrections and decisions", list(map(Paragraph, appendix)))


def _method(result: Result) -> Iterator[Block]:
    for name in dict.fromkeys([result.method, *(each.method for each in result.measurands)]):
        yield Paragraph(f"{name}: {METHODS[name].summary} Source: {METHODS[name].source}.")
    if result.method not in ("auto", "decision-tree"):
        yield Paragraph("The method was chosen by whoever asked for this evaluation.")
    if pilot := result.options.get("pilot"):
        yield Paragraph(
            f"The readings were first reduced to relative differences from the pilot, {pilot}, as "
            "Appendix B of the CCPR guidelines sets out."
        )
    yield Paragraph(
        "A degree of equivalence is a difference d with its expanded uncertainty U; En is d/U. "
        "For a sampled interval, U is half its length. A result is discrepant if its interval "
        "leaves out zero. Uncertainties are rounded to two significant digits, and values to match."
    )


def _overview(subject: Subject, paged: bool) -> list[Section]:
    result = subject.result
    blocks: list[Block] = [tables.overview(result.measurands)] if len(result.measurands) > 1 else []
    blocks += [pooled_facts(result.pooled)] if result.pooled else []
    blocks += overall_figures(subject, paged)
    return [Section("Overview", blocks)] if blocks else []


def _measurand(
    subject: Subject, measurand: MeasurandResult, with_figures: bool, with_matrix: bool
) -> dict[str, list[Block]]:
    figures = {figure.name: figure for figure in figures_of(measurand)} if with_figures else {}

    def shown(*names: str) -> list[Block]:
        return [figures[name] for name in names if name in figures]

    reason = measurand.details.get("reason")
    matrices: list[Block] = [
        Paragraph("It is too large to print; the workbook and the CSV file have every pair.")
    ]
    return {
        _SUBMITTED: [tables.submitted(subject.comparison.measurands[measurand.name])],
        "Consistency and reference value": [
            *([Paragraph(reason)] if reason else []),
            Facts([*facts(measurand, subject.result.options), *_sampling_error(measurand)]),
            *tables.intermediate(measurand),
            *shown("results", "distribution"),
        ],
        "Degrees of equivalence": [
            *([tables.unilateral(measurand)] if measurand.unilateral else []),
            *shown("equivalence", "link"),
        ],
        "Matrix of equivalence": [
            *(tables.matrices(measurand) if with_matrix else matrices),
            *shown("bilateral"),
        ],
        "Exclusions and warnings": list(map(Paragraph, _remarks(measurand))),
    }


def _sampling_error(measurand: MeasurandResult) -> Iterator[tuple[str, str]]:
    if error := measurand.details.get("standard_errors", {}).get("reference", {}).get("value"):
        yield (
            "Monte Carlo standard error",
            rounding.with_unit(rounding.uncertainty(error), measurand.unit),
        )


def _remarks(measurand: MeasurandResult) -> Iterator[str]:
    rows = (
        measurand.details["cipm"]
        if measurand.link
        else [{"lab": label_of(r), "included": r.included} for r in measurand.unilateral]
    )
    if excluded := [str(row["lab"]) for row in rows if not row["included"]]:
        yield f"Excluded from the reference value: {', '.join(excluded)}."
    elif rows:
        yield "No result is excluded from the reference value."
    yield from measurand.warnings


def _setting(name: str, value: Any) -> str:
    if name in ("samples", "quantiles") and value:  # only the bundle has room for them
        return "; ".join(f"{len(each)} values for {key}" for key, each in value.items())
    return json.dumps(value, ensure_ascii=False)


def _reproduction(subject: Subject) -> Iterator[Block]:
    result, provenance = subject.result, subject.result.provenance
    yield Paragraph(
        "The submitted results give this evaluation again with these settings and versions. Its "
        "bundle holds them to the last bit, for kcrv reproduce."
    )
    options = [(name, _setting(name, value)) for name, value in result.options.items()]
    hashes = [
        ("Input, SHA-256", provenance.input_sha256),
        ("CIPM input, SHA-256", provenance.cipm_input_sha256),
    ]
    yield Facts(
        [
            ("method", result.method),
            *options,
            ("Versions", f"kcrv {provenance.kcrv}, NumPy {provenance.numpy}"),
            *(each for each in hashes if each[1]),
        ]
    )
