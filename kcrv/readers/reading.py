"""One file's reading in progress: what the user has said, and what the user will be told."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kcrv.model.errors import Fault, LimitError
from kcrv.model.limits import Limits
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.block import Block
from kcrv.readers.grid import SPARE_ROWS, Grid, listed, shown
from kcrv.readers.options import ReadOptions
from kcrv.readers.recipe import Recipe, recipe_in

_MOST_INFERENCES = 12
_LINES_OF_A_SHEET = 2**20


@dataclass
class Reading:
    options: ReadOptions
    limits: Limits
    advice: Advice = FLAGS
    #: Of one institute's submission: its label, and the measurands that it is asked for.
    lab: str | None = None
    expected: Sequence[str] = ()
    #: How it was read, for `kcrv check`.
    steps: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    #: The tables that were found, for a page that shows them.
    blocks: list[Block] = field(default_factory=list)
    #: By sheet: the rows of the notes that are about single results, and so not about a table.
    attached: dict[str | None, set[int]] = field(default_factory=dict)
    #: Those of the faults that are questions of meaning, and no faults of single numbers.
    questions: list[Fault] = field(default_factory=list)
    #: The file's cells, and the recipe that they were read by.
    grids: Sequence[Grid] = ()
    recipe: Recipe | None = None
    file_sha256: str | None = None
    #: Each corrected cell, in words.
    corrected: list[str] = field(default_factory=list)
    sheets: list[str] = field(default_factory=list)
    is_text: bool = False
    is_certificate: bool = False
    #: Whether an expanded uncertainty has had no coverage factor in its header.
    has_needed_k: bool = False
    #: The code page that the text was taken to be in, when the file did not say.
    guessed_encoding: str | None = None
    _warnings: dict[str, None] = field(default_factory=dict)
    _passed_over: dict[str, dict[str, None]] = field(default_factory=dict)
    _changing: set[str] = field(default_factory=set)
    _inferences: dict[str, tuple[str, str] | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.limits.check("max_file_bytes", len(self.options.recipe or ""), "bytes in the recipe")
        #: The recipe that the user gave. What it says of the file's format holds as options do.
        self.given = recipe_in(self.options.recipe) if self.options.recipe else None
        for name in ("encoding", "sheet", "quantity") if self.given else ():
            value = getattr(self.options, name) or getattr(self.given, name)
            self.options = self.options.model_copy(update={name: value})

    def describe(self, block: Block, layout: str) -> None:
        used = [column for column in block.columns if column.role]
        columns = "; ".join(f"{shown(column.name)} as {column}" for column in used[:40])
        if not self.is_certificate:
            self.steps += [f"{block.prefix}Layout: {layout}.", f"{block.prefix}Columns: {columns}."]
        for column in (each for each in block.columns if not each.role):
            first = next(filter(None, block.cells(column)), "")
            name = shown(column.header) if column.header else f"{column.name} ({shown(first)}, …)"
            self.name(f"{block.prefix}Columns not used: {{}}.", name)

    def check_rows(self, count: int) -> None:
        if count > self.limits.max_rows + SPARE_ROWS:
            self.limits.check("max_rows", count, "rows")

    def check_lines(self, count: int) -> None:
        """Empty ones take time too. A spreadsheet may save all of its own, filled or not."""
        most = _LINES_OF_A_SHEET + self.limits.max_rows
        if count > most:
            raise LimitError(
                f"too many lines, counting empty ones: {count}, and the limit is {most}"
                f" ({_LINES_OF_A_SHEET} more than KCRV_MAX_ROWS)"
            )

    def warn(self, message: str, *, changes_figures: bool = False) -> None:
        """One that `changes_figures` goes on into the result and the report."""
        self._warnings[message] = None
        if changes_figures:
            self._changing.add(message)

    def name(self, sentence: str, item: str, *, changes_figures: bool = False) -> None:
        """Adds to the list that takes the place of the {} in a warning."""
        self._passed_over.setdefault(sentence, {})[item] = None
        if changes_figures:
            self._changing.add(sentence)

    def infer(self, clause: str, *, relative: tuple[str, str] | None = None) -> None:
        """Something was converted, or concluded from more than a header's plain words.

        If a column was taken to be `relative` to the value, that has its name and its unit.
        """
        self._inferences[clause] = relative

    def infers_only(self, relative: tuple[str, str]) -> bool:
        return list(self._inferences.values()) == [relative]

    def _worded(self) -> dict[str, str]:
        lists = self._passed_over.items()
        named = {each: each.replace("{}", listed(list(items)), 1) for each, items in lists}
        return named | {message: message for message in self._warnings}

    @property
    def warnings(self) -> list[str]:
        return list(self._worded().values())

    @property
    def notes(self) -> list[str]:
        """The warnings that change a figure."""
        return [text for key, text in self._worded().items() if key in self._changing]

    @property
    def inferences(self) -> tuple[str, ...]:
        return tuple(self._inferences)

    @property
    def inferred(self) -> str:
        """All conversions and inferences, in one line."""
        clauses = list(self._inferences)
        if (more := len(clauses) - _MOST_INFERENCES) > 0:
            clauses[_MOST_INFERENCES:] = [f"and {more} more"]
        return f"Converted or inferred: {'; '.join(clauses)}." if clauses else ""
