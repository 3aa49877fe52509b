"""One file's reading in progress: what the user has said, and what the user will be told."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kcrv.model.errors import Fault, LimitError
from kcrv.model.limits import Limits
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.grid import SPARE_ROWS, listed
from kcrv.readers.layout.table import Block
from kcrv.readers.options import ReadOptions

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
    def inferred(self) -> str:
        """All conversions and inferences, in one line."""
        clauses = list(self._inferences)
        if (more := len(clauses) - _MOST_INFERENCES) > 0:
            clauses[_MOST_INFERENCES:] = [f"and {more} more"]
        return f"Converted or inferred: {'; '.join(clauses)}." if clauses else ""
