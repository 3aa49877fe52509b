"""A report as plain text in plain structures. A renderer adds layout, and escapes all of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kcrv.model.comparison import Comparison
from kcrv.model.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Facts:
    """Named figures, one to a line."""

    items: list[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    caption: str
    headers: list[str]
    rows: list[list[str]]
    #: The columns that hold words; the others hold figures.
    text_columns: tuple[int, ...] = (0,)
    #: The (row, column) of cells to stand out.
    marked: frozenset[tuple[int, int]] = frozenset()


@dataclass(frozen=True)
class Figure:
    """Drawn only when it is rendered."""

    name: str
    caption: str
    draw: Callable[["Canvas"], None]
    #: Whose it is; None if it spans the measurands.
    measurand: str | None = None


Block = Paragraph | Facts | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
    level: int = 1


@dataclass(frozen=True)
class Cover:
    """What the result document does not know: whose report this is, and its history."""

    designation: str
    subtitle: str = ""
    facts: tuple[tuple[str, str], ...] = ()
    #: Corrections, removals and approvals, a sentence each.
    appendix: tuple[str, ...] = ()


@dataclass(frozen=True)
class Subject:
    """What a report is about."""

    cover: Cover
    comparison: Comparison
    result: Result


@dataclass(frozen=True)
class Report:
    cover: Cover
    sections: list[Section]
