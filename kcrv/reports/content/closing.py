"""Exclusions and remarks, and the appendices."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from kcrv.model.comparison import Comparison
from kcrv.model.prose import Text, listed, rich
from kcrv.model.result import MeasurandResult, Provenance
from kcrv.reports.content import wording
from kcrv.reports.content.front import paragraphs
from kcrv.reports.kinds import View
from kcrv.reports.structure import Block, Command, Facts, Paragraph, Section, Subject
from kcrv.version import __version__

_MOST_REMARKS = 60


def _grouped(
    measurands: Sequence[MeasurandResult], texts: Iterable[Iterable[str]]
) -> dict[str, str]:
    """Each text once, and the measurands that have it unless all do."""
    having: dict[str, list[str]] = {}
    for measurand, own in zip(measurands, texts, strict=True):
        for text in dict.fromkeys(own):
            having.setdefault(text, []).append(measurand.name)
    return {t: "" if len(n) == len(measurands) else listed(n, 12) for t, n in having.items()}


def _exclusions(views: Sequence[View]) -> Iterator[str]:
    measurands, whose = [view.measurand for view in views], views[0].kind.excluded_from
    found = _grouped(measurands, (view.kind.excluded() for view in views))
    for where in dict.fromkeys(found.values()):
        labs = [lab for lab, own in found.items() if own == where]
        noun, verb, has = (
            ("results", "are", "They still have") if labs[1:] else ("result", "is", "It still has")
        )
        yield (
            f"The {noun} of {listed(labs)} {verb} excluded from"
            f" {whose}{f' for {where}' * bool(where)}."
            f" {has} a degree of equivalence."
        )
    if not found and measurands[0].unilateral:
        yield f"No result is excluded from {whose}."


def remarks(subject: Subject, views: Sequence[View]) -> Section:
    measurands = [view.measurand for view in views]
    blocks: list[Block] = list(map(Paragraph, _exclusions(views)))
    blocks += map(
        Paragraph, paragraphs(subject.cover.about.exclusions if subject.cover.about else "")
    )
    if subject.cover.appendix:
        blocks.append(Paragraph(rich("@corrections@ records the corrections and decisions.")))
    found = {
        text: where
        for text, where in _grouped(measurands, (each.warnings for each in measurands)).items()
        if not (wording.is_told(text, len(measurands) > 1) or wording.is_for_programmers(text))
    }
    for text, where in list(found.items())[:_MOST_REMARKS]:
        said: Text = wording.in_words(text)
        blocks.append(Paragraph(rich("{where}: {said}", where=where, said=said) if where else said))
    if (more := len(found) - _MOST_REMARKS) > 0:
        blocks.append(Paragraph(f"The workbook has {more} further remarks."))
    if _notes(measurands):
        blocks.append(
            Paragraph(rich("@reproducing@ names the input that the analysis did not use."))
        )
    return Section("Exclusions and remarks", blocks or [Paragraph("There are none.")])


def _notes(measurands: Sequence[MeasurandResult]) -> list[str]:
    every = dict.fromkeys(text for each in measurands for text in each.warnings)
    return list(filter(wording.is_for_programmers, every))[:_MOST_REMARKS]


def appendices(subject: Subject) -> Iterator[Section]:
    if entries := subject.cover.appendix:
        blocks: list[Block] = list(map(Paragraph, entries))
        yield Section("Corrections and decisions", blocks, kind="appendix", key="corrections")
    command = subject.command or f"kcrv reproduce {subject.cover.file_stem}.json"
    bundle = "this report in the format JSON, which holds the input and the settings"
    needs = "the same files" if subject.command else bundle
    notes = [f"The program noted: {text}" for text in _notes(subject.result.measurands)]
    yield reproducing(command, needs, subject.result.provenance, notes)


def here(comparison: Comparison) -> Provenance:
    return Provenance(comparison.sha256, __version__, np.__version__)


def reproducing(
    command: str, needs: str, provenance: Provenance, notes: Sequence[str] = ()
) -> Section:
    hashes = [
        ("Checksum (SHA-256) of the results as read", provenance.input_sha256),
        ("Checksum of the CIPM results", provenance.cipm_input_sha256),
    ]
    text = (
        f"The numerical results were computed by the program kcrv {provenance.kcrv}, with NumPy"
        f" {provenance.numpy}. Given"
        f" {needs}, this command computes them again to the last digit:"
    )
    blocks: list[Block] = [Paragraph(text), Command(command), Facts([h for h in hashes if h[1]])]
    blocks += map(Paragraph, notes)
    return Section("Reproducing the evaluation", blocks, kind="appendix", key="reproducing")
