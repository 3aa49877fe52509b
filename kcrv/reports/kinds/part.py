"""The places where a record of a result can add to a report."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, Self

from kcrv.model.details import R
from kcrv.model.prose import Text, rich
from kcrv.model.result import Coverages, MeasurandResult
from kcrv.reports.notation import Notation, Scale
from kcrv.reports.structure import Block, Draw, Figure, Table

Fact = tuple[str, str]


class Scope(NamedTuple):
    """What a result's `consistency` is a check of, if not simply of its results."""

    in_terminal: str
    in_workbook: str
    has_verdict: bool = True


class Size(NamedTuple):
    """An uncertainty that is given beside the reference value."""

    name: str
    symbol: str
    value: float


class Heading(NamedTuple):
    """Of a column in the table of many measurands."""

    symbol: str
    #: For the caption.
    note: str = ""
    has_unit: bool = True

    def header(self, scale: Scale) -> Text:
        return scale.header(rich(self.symbol)) if self.has_unit else rich(self.symbol)


class Part(Generic[R]):
    """A subclass names its record, and fills the places that it needs."""

    record: type[R]
    scope: Scope | None = None
    #: Whether the abstract has its `remarks` too.
    is_in_abstract = False
    #: Whether one of its tables has the weights of a lone measurand.
    gives_weights = False
    #: Its figures that a report of a few measurands has for each, besides the graphs.
    among_few: Sequence[str] = ()

    def __init__(
        self,
        measurand: MeasurandResult,
        notation: Notation,
        coverages: Coverages,
        options: Mapping[str, Any],
    ) -> None:
        self.measurand, self.options, self.coverages = measurand, options, coverages
        self.notation, self.scale = notation, notation.values

    def applies(self) -> bool:
        return self.measurand.has(self.record)

    @cached_property
    def found(self) -> R:
        return self.measurand.detail(self.record)

    def facts(self) -> Iterable[Fact]:
        """For the terminal, after the check."""
        return ()

    def in_terminal(self) -> Iterable[Block]:
        """Between the facts and the degrees of equivalence."""
        return ()

    def steps(self) -> Iterable[tuple[str, Table]]:
        """The tables that lead to the reference value, each with what it is said to do."""
        return ()

    def sizes(self) -> Iterable[Size]:
        return ()

    def remarks(self) -> Iterable[Text]:
        """The sentences that follow the check."""
        return ()

    def evidence(self) -> Iterable[tuple[str, Table]]:
        """The tables that follow the check. The terminal has them too."""
        return ()

    def long_evidence(self) -> Iterable[tuple[str, Table]]:
        """Those that follow the figures, and are too long for the terminal."""
        return ()

    def figures(self) -> Iterable[Figure]:
        return ()

    def cells(self, scale: Scale) -> dict[Heading, str]:
        """For its line in the table of many measurands."""
        return {}

    @classmethod
    def before_many(cls, parts: Sequence[Self], axis: str, scale: Scale) -> Iterable[Block]:
        """What comes before that table. `scale` suits all the measurands, if any does."""
        return ()

    @classmethod
    def after_many(cls, parts: Sequence[Self], axis: str) -> Iterable[Block]:
        return ()

    def figure(self, name: str, caption: str, draw: Draw, shows: str = "") -> Figure:
        return Figure(name, rich(caption), draw, self.measurand.name, shows, key=name)
