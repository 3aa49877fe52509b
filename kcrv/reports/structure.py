"""A report as text in plain structures. A renderer adds layout, and escapes all of it."""

import operator
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, Self

from pydantic import Field

from kcrv.model.comparison import Comparison
from kcrv.model.prose import Text
from kcrv.model.result import Result
from kcrv.reports.about import About
from kcrv.reports.images import Image

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

Draw = Callable[["Canvas"], None]


@dataclass(frozen=True)
class Paragraph:
    text: Text
    #: How far it is indented, in a list or a quotation.
    depth: int = 0
    #: Of a list's item: its bullet or its number.
    marker: str = ""
    #: Whether it heads what follows, with no number of its own.
    is_heading: bool = False


@dataclass(frozen=True)
class Facts:
    """Named figures, one to a line."""

    items: list[tuple[str, str]]


@dataclass(frozen=True)
class Command:
    text: str


@dataclass(frozen=True, kw_only=True)
class Labelled:
    #: What a sentence mentions it by. `numbering` makes that unique, and gives it its number.
    key: str = ""
    number: str = ""


@dataclass(frozen=True)
class Formula(Labelled):
    latex: str


@dataclass(frozen=True)
class Reference(Labelled):
    text: str
    doi: str


class Column(NamedTuple):
    header: Text
    cells: Sequence[str]
    is_text: bool = False
    #: The lines to stand out.
    marked: Sequence[int] = ()


@dataclass(frozen=True)
class Table(Labelled):
    caption: Text
    headers: list[Text]
    rows: list[list[str]]
    #: The columns that hold words; the others hold figures.
    text_columns: tuple[int, ...] = (0,)
    #: The (row, column) of cells to stand out.
    marked: frozenset[tuple[int, int]] = frozenset()
    #: The cells that are more than plain text. `rows` has their words too, for the widths.
    styled: Mapping[tuple[int, int], Text] = field(default_factory=dict)
    #: A line above the headers: each text with the number of columns that it spans.
    groups: tuple[tuple[Text, int], ...] = ()
    #: Whether it is one of several into which a wide table is cut.
    is_panel: bool = False
    #: Whether it goes on with the table before it, under the same number.
    continues: bool = False
    #: Whether each two rows belong together, as a difference and its uncertainty do.
    paired: bool = False

    @classmethod
    def of(cls, caption: Text, columns: Sequence[Column], key: str = "") -> Self:
        headers = [each.header for each in columns]
        rows = [list(row) for row in zip(*(each.cells for each in columns), strict=True)]
        words = tuple(j for j, each in enumerate(columns) if each.is_text)
        marked = frozenset((i, j) for j, each in enumerate(columns) for i in each.marked)
        return cls(caption, headers, rows, words, marked, key=key)


@dataclass(frozen=True)
class Figure(Labelled):
    """Drawn only when it is rendered."""

    name: str
    caption: Text
    #: The pilot's own is a finished image, or None until that is loaded.
    draw: Draw | Image | None
    #: Whose it is; None if it spans the measurands.
    measurand: str | None = None
    #: Of one that goes with the reference value: what a sentence says that it shows.
    shows: str = ""


Block = Paragraph | Facts | Command | Formula | Reference | Table | Figure


@dataclass(frozen=True)
class Section(Labelled):
    title: str
    blocks: list[Block]
    level: int = 1
    kind: Literal["numbered", "appendix", "plain"] = "numbered"

    @property
    def prefix(self) -> str:
        is_appendix = self.kind == "appendix" and self.level == 1
        return f"Appendix {self.number}" if is_appendix else self.number


@dataclass(frozen=True)
class Since:
    """What an edition of a continuing comparison follows, and what is new in it."""

    edition: str
    news: tuple[str, ...]
    #: That edition's figures, in the results' unit: the measurand, the value and its u.
    references: tuple[tuple[str, float, float | None], ...] = ()
    #: The measurand, the institute, D and U. There are none if they are too many to print.
    degrees: tuple[tuple[str, str, float, float], ...] | None = None


@dataclass(frozen=True)
class Cover:
    """What the result document does not know: whose report this is, and its history.

    A stored report is found by this JSON, so a field that is added must be left out while empty.
    """

    designation: str
    #: Set by the registry: which draft it is.
    subtitle: str = ""
    facts: tuple[tuple[str, str], ...] = ()
    #: Corrections, removals and approvals, a sentence each.
    appendix: tuple[str, ...] = ()
    about: Annotated[About | None, Field(exclude_if=operator.not_)] = None
    doe_unit: Annotated[str, Field(exclude_if=operator.not_)] = ""
    since: Annotated[Since | None, Field(exclude_if=operator.not_)] = None
    #: The `key` of each result that the appendix says was corrected.
    corrected: Annotated[tuple[tuple[str, ...], ...], Field(exclude_if=operator.not_)] = ()
    #: In the registry, the pilot's figures are kept apart: each one's name and its file's number.
    figure_files: Annotated[tuple[tuple[str, int], ...], Field(exclude_if=operator.not_)] = ()

    @property
    def axis(self) -> str:
        return self.about.axis if self.about else ""

    @property
    def status(self) -> str:
        """Such as Draft A-2 or Final Report; empty if it is neither."""
        draft = self.subtitle.partition(",")[0] or (self.about.draft if self.about else "")
        if draft.casefold() == "final":
            return "Final Report"
        return f"Draft {draft}" if re.fullmatch(r"[A-C]\b.{0,8}", draft) else draft

    @property
    def file_stem(self) -> str:
        """Safe in any header, command or file system."""
        words = unicodedata.normalize("NFKD", f"{self.designation[:100]} {self.status[:40]}")
        plain = re.sub(r"[^A-Za-z0-9.]+", "-", words.encode("ascii", "ignore").decode())
        return plain.strip("-.") or "report"


@dataclass(frozen=True)
class Subject:
    """What a report is about."""

    cover: Cover
    comparison: Comparison
    result: Result
    #: The command that made the result, if one did.
    command: str = ""


@dataclass(frozen=True)
class Front:
    """The title block, and what stands on every page."""

    designation: str
    title: str = ""
    status: str = ""
    #: Of confidentiality.
    mark: str = ""
    date: str = ""
    #: Each with the numbers of its institutes.
    authors: tuple[tuple[str, str], ...] = ()
    institutes: tuple[str, ...] = ()
    facts: tuple[tuple[str, str], ...] = ()
    abstract: tuple[Text, ...] = ()

    @property
    def running_title(self) -> str:
        return ", ".join(filter(None, (self.designation, self.status)))


@dataclass(frozen=True)
class Report:
    front: Front
    sections: list[Section]

    @property
    def contents(self) -> list[Section]:
        """Empty if its sections have no numbers."""
        return [each for each in self.sections if each.key]
