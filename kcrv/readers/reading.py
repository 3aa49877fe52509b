"""One file's reading in progress: what the user has said, and what the user will be told."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kcrv.model.errors import Fault
from kcrv.model.limits import Limits
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.grid import SPARE_ROWS, listed
from kcrv.readers.layout.table import Block
from kcrv.readers.options import ReadOptions

_MOST_INFERENCES = 12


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
    _warnings: dict[str, str] = field(default_factory=dict)
    _passed_over: dict[str, dict[str, None]] = field(default_factory=dict)
    _inferences: dict[str, None] = field(default_factory=dict)

    def check_rows(self, count: int) -> None:
        if count > self.limits.max_rows + SPARE_ROWS:
            self.limits.check("max_rows", count, "rows")

    def warn(self, message: str, kind: str = "") -> None:
        """Of each `kind`, the first warning is enough."""
        self._warnings.setdefault(kind or message, message)

    def name(self, sentence: str, item: str) -> None:
        """Adds to the list that takes the place of the {} in a warning."""
        self._passed_over.setdefault(sentence, {})[item] = None

    def infer(self, clause: str) -> None:
        """Something was converted, or concluded from more than a header's plain words."""
        self._inferences[clause] = None

    @property
    def warnings(self) -> list[str]:
        lists = self._passed_over.items()
        named = [sentence.replace("{}", listed(list(items)), 1) for sentence, items in lists]
        return [*named, *self._warnings.values()]

    @property
    def inferred(self) -> str:
        """All conversions and inferences, in one line."""
        clauses = list(self._inferences)
        if (more := len(clauses) - _MOST_INFERENCES) > 0:
            clauses[_MOST_INFERENCES:] = [f"and {more} more"]
        return f"Converted or inferred: {'; '.join(clauses)}." if clauses else ""
