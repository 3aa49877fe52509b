"""What a result shows of itself in Python: text, HTML, data frames and figures."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kcrv.evaluation.side_by_side import SideBySide
from kcrv.model.comparison import Comparison, unchecked
from kcrv.model.errors import Fault, InputError, KcrvError, nearest
from kcrv.model.messages import say
from kcrv.model.result import Result
from kcrv.reports.content import side_by_side_tables, summary
from kcrv.reports.figures import choose_figure
from kcrv.reports.renderers import html, text
from kcrv.reports.structure import Cover, Figure, Paragraph, Section, Subject
from kcrv.reports.tables.flat import records_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_TABLES = ("unilateral", "bilateral", "reference")
_MEASURANDS_IN_A_CELL = 3


def as_text(result: Result | SideBySide, doe_unit: str = "") -> str:
    return text.render(_sections(result, doe_unit))


def _sections(shown: Result | SideBySide, doe_unit: str, most: int | None = None) -> list[Section]:
    """Of at most so many measurands, with their warnings."""
    if isinstance(shown, SideBySide):
        return side_by_side_tables.sections(replace(shown, measurands=shown.measurands[:most]))
    first = replace(shown, measurands=shown.measurands[:most])
    sections = summary.summary(first, "", doe_unit)
    for section, measurand in zip(sections, first.measurands, strict=False):
        section.blocks.extend(Paragraph(f"Warning: {each}") for each in measurand.warnings)
    return sections


def as_html(shown: Result | SideBySide | Comparison) -> str:
    count, most = len(shown.measurands), _MEASURANDS_IN_A_CELL
    if isinstance(shown, Comparison):
        sections = [summary.as_read(shown, shown.title or "Results", most)]
    else:
        sections = _sections(shown, "", most)
        if count > most:
            more = f"These are the first {most} of {count} measurands; summary() has all."
            sections[-1].blocks.append(Paragraph(more))
    bare = [replace(s, blocks=[b for b in s.blocks if not isinstance(b, Figure)]) for s in sections]
    return html.environment().get_template("notebook.html").render(sections=bare)


def as_frame(result: Result, table: str) -> Any:
    if table not in _TABLES:
        near = nearest(table, _TABLES)
        raise InputError(say("unknown-table", table=table, near=near, known=list(_TABLES)))
    try:
        import pandas as pd
    except ImportError:
        raise KcrvError(say("no-pandas")) from None
    records = [record for each in result.measurands for record in records_in(each, table)]
    frame = pd.DataFrame(records, columns=None if records else ["measurand", "lab", "d", "u", "U"])
    if records and "low" in frame:
        frame["interval"] = list(zip(frame["low"], frame["high"], strict=True))
    return frame


def as_plot(
    result: Result, figure: str, measurand: str | None, doe_unit: str, table: Comparison | None
) -> "Canvas":
    from kcrv.reports.renderers.picture import drawn  # slow to import

    if table is not None and not isinstance(table, Comparison):
        raise InputError(Fault(say("not-a-comparison"), option="comparison"))
    if figure == "equivalence" and measurand is None and len(result.measurands) > 1:
        figure = "spectrum"
    subject = Subject(Cover("", doe_unit=doe_unit), table or unchecked([]), result)
    return drawn(choose_figure(subject, figure, measurand))
