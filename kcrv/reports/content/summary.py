"""What the terminal shows of a result, and of a table that was read."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from kcrv.model.comparison import Comparison
from kcrv.model.measurement import of_measurand
from kcrv.model.result import Coverages, Result
from kcrv.reports.bilateral import current_pairs, leaves_out_zero
from kcrv.reports.content import capabilities, closing
from kcrv.reports.kinds import View, checks
from kcrv.reports.kinds.part import Fact
from kcrv.reports.structure import Block, Facts, Paragraph, Section
from kcrv.reports.tables import one_measurand, submitted
from kcrv.statistics.coverage import in_words

_ROWS_ON_A_PAGE = 500


def summary(result: Result, title: str, doe_unit: str = "") -> list[Section]:
    sections = []
    for each in result.measurands:
        heading = ": ".join(filter(None, (title, each.name))) or "Evaluation"
        view = View(each, result.options, doe_unit)
        sections.append(Section(heading, list(_blocks(view, doe_unit))))
    if result.pooled:
        pooled = Facts([("Pooled pair statistic", checks.as_fact(result.pooled))])
        heading = f"{title}: all measurands" if title else "All measurands"
        sections.append(Section(heading, [pooled]))
    if result.cmc:
        sections.append(Section("CMC claims", [capabilities.exceedances(result.cmc)]))
    return sections


def _blocks(view: View, doe_unit: str) -> Iterator[Block]:
    measurand = view.measurand
    yield Facts(list(_facts(view)))
    for part in view.parts:
        yield from part.in_terminal()
    if measurand.unilateral:
        yield one_measurand.unilateral(view, is_for_terminal=True)
    yield from map(Paragraph, closing.reasons(measurand))
    if any(row.cmc for row in measurand.unilateral):
        yield capabilities.claims([measurand], doe_unit)
        yield Paragraph(
            "This is advice, and no committee's rule: U_min = 2·√(u_lab² + max(0, D² − U²) /"
            " (k·(1 − w))²), where w is the result's weight."
        )
    if any(row.transfer for row in measurand.unilateral):
        yield capabilities.transfer([measurand])
    for part in view.parts:
        yield from (table for _, table in part.evidence())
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


def _facts(view: View) -> Iterator[Fact]:
    measurand, kind = view.measurand, view.kind
    yield "Method", measurand.method
    if kind.states_reference():
        yield from kind.reference_facts()
    yield from _coverage(view.coverages)
    if measurand.tau is not None:
        yield "Dark uncertainty", kind.scale.stated_size(measurand.tau)
    yield from kind.test_facts()
    if measurand.consistency:
        scope = view.scope()
        yield scope.in_terminal, checks.as_fact(measurand.consistency, scope.has_verdict)
    for part in view.parts:
        yield from part.facts()


def _coverage(used: Coverages) -> Iterator[Fact]:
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
