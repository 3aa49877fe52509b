"""What a night's work has found, as a document or as a file of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from kcrv.evaluation.summaries import Shift, Summary
from kcrv.model.errors import InputError
from kcrv.model.messages import say
from kcrv.reports import formats
from kcrv.reports.drawing import shifts as drawing
from kcrv.reports.formats import Format
from kcrv.reports.numbering import numbered
from kcrv.reports.renderers import records
from kcrv.reports.structure import Block, Figure, Front, Paragraph, Report, Section, Table
from kcrv.reports.tables.batches import changes_of, shift_in_print, shift_table

SUMMARY_FORMATS: tuple[Format, ...] = ("csv", "xlsx")
SHIFT_FORMATS: tuple[Format, ...] = (*SUMMARY_FORMATS, *formats.DOCUMENTS, *formats.PICTURES)
_MOST_PRINTED = 500
_OF_A_SUMMARY = {
    "position": "Entry",
    "name": "Table",
    "measurand": "Measurand",
    "status": "Status",
    "method": "Method",
    "value": "Reference value",
    "u": "Standard uncertainty",
    "U": "Expanded uncertainty",
    "unit": "Unit",
    "consistent": "Check passed",
    "chi2": "χ²",
    "dof": "Degrees of freedom",
    "p": "p",
    "discrepant": "Discrepant laboratories",
    "warnings": "Warnings",
    "error": "Why it has no result",
    "value_imag": "Imaginary part",
    "value_digits": "All digits of a long value",
    "evaluation_id": "Evaluation",
}
_OF_A_SHIFT = {
    "designation": "Comparison",
    "edition": "Edition",
    "measurand": "Measurand",
    "published": "Earlier reference value",
    "u_published": "Its standard uncertainty",
    "value": "New reference value",
    "u": "New standard uncertainty",
    "unit": "Unit",
    "shift": "Shift",
    "changed": "Verdicts that change",
    "now_discrepant": "Of those, now discrepant",
    "skipped": "Why it was skipped",
    "warnings": "Warnings",
    "evaluation_id": "Evaluation",
}


@dataclass(frozen=True)
class Summaries:
    """In the order of the batch's entries."""

    items: list[Summary]


def summary_file(rows: Sequence[Summary], format: Format) -> bytes:
    if format == "csv":
        return records.as_csv(rows, list(_OF_A_SUMMARY))
    return records.as_workbook(rows, _OF_A_SUMMARY, "Summary")


def _in_words(row: Shift) -> str:
    return "; ".join(filter(None, (shift_in_print(row), changes_of(row))))


@dataclass(frozen=True)
class Shifts:
    """The largest comes first."""

    title: str
    #: What the values are compared with: the record, or else another batch of this name.
    against: str | None
    items: list[Shift]

    @property
    def evaluated(self) -> list[Shift]:
        return [each for each in self.items if not each.skipped]

    @property
    def earlier(self) -> str:
        return "Published" if self.against is None else "Other batch"

    def outcome(self) -> str:
        evaluated = self.evaluated
        counts = {
            "Measurands compared": len(evaluated),
            "Reference values that move by more than their earlier standard uncertainty": sum(
                abs(each.shift or 0) > 1 for each in evaluated
            ),
            "Verdicts that change": sum(len(each.changed) for each in evaluated),
            "Skipped": len(self.items) - len(evaluated),
        }
        return " ".join(f"{words}: {count}." for words, count in counts.items())

    def figure(self) -> Figure | None:
        if not (rows := [each for each in self.items if each.shift is not None]):
            return None
        which = f"The {drawing.MOST} largest" if len(rows) > drawing.MOST else "The"
        caption = f"{which} shifts of the reference values."
        if abs(rows[0].shift or 0) > drawing.EDGE:
            caption += " An arrow marks one beyond the axis."
        return Figure(
            "shifts", caption, partial(drawing.draw, rows, _in_words), key="figure-of-shifts"
        )

    def sections(self, most: int = _MOST_PRINTED) -> list[Section]:
        evaluated, skipped = self.evaluated, [each for each in self.items if each.skipped]
        said = "This changes nothing in the record."
        if self.against is not None:
            said = f"It is compared with the batch {self.against}."
        blocks: list[Block] = [Paragraph(f"{self.outcome()} {said}")]
        blocks += filter(None, [self.figure()])
        blocks += [shift_table(evaluated[:most], self.earlier)] if evaluated else []
        if skipped:
            cells = [
                [", ".join(filter(None, (each.designation, each.measurand))), each.skipped or ""]
                for each in skipped[:most]
            ]
            blocks.append(Table("What was skipped.", ["Comparison", "Why"], cells, (0, 1)))
        if max(len(evaluated), len(skipped)) > most:
            blocks.append(Paragraph(f"A table here has its first {most} rows only."))
        if any(each.warnings for each in evaluated):
            blocks.append(Paragraph("The workbook has every row, with its warnings."))
        return [Section(self.title, blocks, kind="plain")]

    def file(self, format: Format) -> bytes:
        if format == "csv":
            return records.as_csv(self.items, list(_OF_A_SHIFT))
        if format == "xlsx":
            return records.as_workbook(self.items, _OF_A_SHIFT, "Shifts")
        if format in formats.DOCUMENTS:
            report = Report(Front("Shifts of the reference values"), numbered(self.sections()))
            return formats.render_document(report, format)
        if not (figure := self.figure()):
            raise InputError(say("no-shifts"))
        return formats.render_figure(figure, format)
