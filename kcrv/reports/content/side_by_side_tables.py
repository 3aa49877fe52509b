"""Evaluations side by side, for people."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import filterfalse

from kcrv.evaluation.side_by_side import Candidate, MeasurandSideBySide, SideBySide, Verdicts
from kcrv.model.errors import Fault, InputError
from kcrv.reports import rounding
from kcrv.reports.figures.candidates import candidates
from kcrv.reports.rounding import per_unit, to_match, uncertainty
from kcrv.reports.structure import Block, Facts, Figure, Paragraph, Section, Table
from kcrv.statistics.coverage import in_words

# Up to this many evaluations, every degree of equivalence fits in one table.
_FEW = 3


def sections(found: SideBySide) -> list[Section]:
    made = [Section(each.name or "Side by side", list(_blocks(each))) for each in found.measurands]
    if found.skipped:
        made.append(
            Section(
                "Not applied",
                [Facts([(k, v.partition("\n")[0]) for k, v in found.skipped.items()])],
            )
        )
    return made


def choose_figure(found: SideBySide, name: str | None) -> Figure:
    for measurand in found.measurands:
        if name in (None, measurand.name) and measurand.references:
            return _figure(measurand)
    raise InputError(Fault("no such measurand has a reference value", option="measurand"))


def _figure(measurand: MeasurandSideBySide) -> Figure:
    caption = "The reference values, with their coverage intervals."
    return Figure("candidates", caption, partial(candidates, measurand), measurand.name)


def _blocks(measurand: MeasurandSideBySide) -> Iterator[Block]:
    yield from map(Paragraph, measurand.cautions)
    if measurand.references:
        yield _references(measurand)
        yield _figure(measurand)
    if rows := [[each.lab, _under(each)] for each in measurand.labs if each.depends]:
        caption = "Laboratories whose verdict depends on the evaluation"
        yield Table(caption, ["Laboratory", "Discrepant under"], rows, (0, 1))
    else:
        yield Paragraph("No laboratory's verdict depends on the evaluation.")
    if always := [each.lab for each in measurand.labs if all(d.discrepant for d in each.degrees)]:
        yield Paragraph(f"Discrepant under every one: {', '.join(always)}.")
    if 0 < len(measurand.references) <= _FEW:
        yield _degrees(measurand)
    if measurand.warnings:
        yield Paragraph("The evaluations have these warnings.")
        yield from _warnings(measurand)


def _warnings(measurand: MeasurandSideBySide) -> Iterator[Paragraph]:
    """Each once, with the evaluations that have it."""
    methods, having = {c.label: c.method for c in measurand.references}, dict[str, list[str]]()
    for label, texts in measurand.warnings.items():
        # The table shows each one's coverage.
        for text in filterfalse(re.compile("The option (k|coverage) ").match, texts):
            general = re.sub(rf"^{re.escape(methods.get(label, label))} ", "The method ", text)
            having.setdefault(general, []).append(label)
    for text, labels in sorted(having.items(), key=lambda each: len(each[1])):
        is_general = 1 < len(measurand.references) <= len(labels)
        yield Paragraph(f"{'All' if is_general else ', '.join(labels)}: {text}")


def _under(lab: Verdicts) -> str:
    """Whichever list is the shorter."""
    yes, no = (
        [d.label for d in lab.degrees if d.discrepant == verdict] for verdict in (True, False)
    )
    return ", ".join(yes) if len(yes) <= len(no) else f"all but {', '.join(no)}"


def _references(measurand: MeasurandSideBySide) -> Table:
    rows = []
    for each in measurand.references:
        found, size = each.reference, each.reference.u or each.reference.U
        name = each.label if each.method in each.label else f"{each.label} ({each.method})"
        discrepant = sum(
            d.discrepant for lab in measurand.labs for d in lab.degrees if d.label == each.label
        )
        figures = [
            to_match(found.value, size),
            uncertainty(found.u),
            rounding.interval(found.interval, size),
        ]
        rows.append([name, *figures, uncertainty(each.tau), _coverage(each), str(discrepant)])
    headers = [per_unit(symbol, measurand.unit) for symbol in ("Value", "u", "Interval", "τ")]
    return Table("Reference values", ["Evaluation", *headers, "Coverage", "Discrepant"], rows)


def _coverage(candidate: Candidate) -> str:
    used = candidate.coverage
    if used is None or used.unilateral in (None, used.reference):
        return in_words(used.reference if used else None)
    return f"{in_words(used.reference)}; d: {in_words(used.unilateral)}"


def _degrees(measurand: MeasurandSideBySide) -> Table:
    labels = [each.label for each in measurand.references]
    rows, marked = [], set()
    for i, lab in enumerate(measurand.labs):
        own = {each.label: each for each in lab.degrees}
        cells = (own.get(label) for label in labels)
        rows.append([lab.lab, *(" ± ".join(rounding.degree(c.d, c.U)) if c else "" for c in cells)])
        marked |= {
            (i, j) for j, label in enumerate(labels, 1) if label in own and own[label].discrepant
        }
    caption = f"{per_unit('(d ± U)', measurand.unit)}; bold where discrepant"
    return Table(caption, ["Laboratory", *labels], rows, marked=frozenset(marked))
