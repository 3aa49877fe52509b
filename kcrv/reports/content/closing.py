"""Exclusions and remarks, and the appendices."""

from collections.abc import Iterable, Iterator, Sequence

from kcrv.model.origin import Origin
from kcrv.model.prose import Text, listed, rich
from kcrv.model.result import MeasurandResult, Provenance, label_of
from kcrv.reports.content import wording
from kcrv.reports.content.front import paragraphs
from kcrv.reports.kinds import View
from kcrv.reports.structure import Block, Command, Facts, Paragraph, Section, Subject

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


def reasons(measurand: MeasurandResult) -> list[str]:
    explained = (row for row in measurand.unilateral if row.reason)
    return [f"The reason for excluding {label_of(row)}: {row.reason}" for row in explained]


def _exclusions(views: Sequence[View]) -> Iterator[str]:
    measurands, whose = [view.measurand for view in views], views[0].kind.excluded_from
    found = _grouped(measurands, (view.kind.excluded() for view in views))
    for where in dict.fromkeys(found.values()):
        labs = [lab for lab, own in found.items() if own == where]
        how = f"excluded from {whose} for {where}" if where else f"excluded from {whose}"
        names = listed(labs)
        if len(labs) == 1:
            yield f"The result of {names} is {how}. It still has a degree of equivalence."
        else:
            yield f"The results of {names} are {how}. They still have a degree of equivalence."
    for text, where in _grouped(measurands, map(reasons, measurands)).items():
        yield f"{where}: {text}" if where else text
    if not found and measurands[0].unilateral:
        yield f"No result is excluded from {whose}."


def remarks(subject: Subject, views: Sequence[View]) -> Section:
    measurands, about = [view.measurand for view in views], subject.cover.about
    said: list[Text] = [*_exclusions(views), *paragraphs(about.exclusions if about else "")]
    if subject.cover.appendix:
        said.append(rich("@corrections@ records the corrections and decisions."))
    found = {
        text: where
        for text, where in _grouped(measurands, (each.warnings for each in measurands)).items()
        if not (wording.is_told(text, len(measurands) > 1) or wording.is_for_programmers(text))
    }
    for text, where in list(found.items())[:_MOST_REMARKS]:
        words = wording.in_words(text)
        said.append(rich("{where}: {words}", where=where, words=words) if where else words)
    if len(found) > _MOST_REMARKS:
        said.append(f"The workbook has {len(found) - _MOST_REMARKS} further remarks.")
    if _notes(measurands):
        said.append(rich("@reproducing@ names the input that the analysis did not use."))
    blocks: list[Block] = list(map(Paragraph, said or ["There are none."]))
    return Section("Exclusions and remarks", blocks, key="remarks")


def _notes(measurands: Sequence[MeasurandResult]) -> list[str]:
    every = dict.fromkeys(text for each in measurands for text in each.warnings)
    return list(filter(wording.is_for_programmers, every))[:_MOST_REMARKS]


def appendices(subject: Subject) -> Iterator[Section]:
    if entries := subject.cover.appendix:
        blocks: list[Block] = list(map(Paragraph, entries))
        yield Section("Corrections and decisions", blocks, kind="appendix", key="corrections")
    yield from reading(subject.comparison.origin)
    command = subject.command or f"kcrv reproduce {subject.cover.file_stem}.json"
    bundle = "this report in the format JSON, which holds the input and the settings"
    needs = "the same files" if subject.command else bundle
    notes = [f"The program noted: {text}" for text in _notes(subject.result.measurands)]
    yield reproducing(command, needs, subject.result.provenance, notes)


def reading(origin: Origin | None) -> Iterator[Section]:
    if not (origin and (origin.inferred or origin.corrected)):
        return
    said = (
        "The results were read from a table. The bundle of an evaluation, which is its report in"
        " the format JSON, holds that table with its recipe."
    )
    blocks: list[Block] = [Paragraph(said)]
    for what, clauses in (
        ("Converted or inferred", origin.inferred),
        ("Corrected", origin.corrected),
    ):
        blocks += (Paragraph(f"{what}: {clause}.") for clause in clauses[:_MOST_REMARKS])
        if len(clauses) > _MOST_REMARKS:
            blocks.append(Paragraph(f"The bundle has {len(clauses) - _MOST_REMARKS} more."))
    if checksum := origin.recipe.get("file"):
        blocks.append(Facts([("Checksum (SHA-256) of the file", checksum)]))
    yield Section("How the input was read", blocks, kind="appendix", key="reading")


def reproducing(
    command: str, needs: str, provenance: Provenance, notes: Sequence[str] = ()
) -> Section:
    hashes = [
        ("Checksum (SHA-256) of the results as read", provenance.input_sha256),
        ("Checksum of the CIPM results", provenance.cipm_input_sha256),
    ]
    text = (
        f"The numerical results were computed by the program kcrv {provenance.kcrv}, with"
        f" {provenance.libraries}. Given {needs}, this command computes them again to the last"
        " digit:"
    )
    blocks: list[Block] = [Paragraph(text), Command(command), Facts([h for h in hashes if h[1]])]
    blocks += map(Paragraph, notes)
    return Section("Reproducing the evaluation", blocks, kind="appendix", key="reproducing")
