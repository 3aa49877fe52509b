"""Tables that are put together column by column."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from kcrv.model.prose import Text, rich
from kcrv.reports.notation import Level, Scale
from kcrv.reports.structure import Table


class Column(NamedTuple):
    header: Text
    cells: Sequence[str]
    is_text: bool = False
    #: The lines to stand out.
    marked: Sequence[int] = ()


def table(caption: Text, columns: Sequence[Column], key: str = "") -> Table:
    return Table(
        caption,
        [each.header for each in columns],
        [list(row) for row in zip(*(each.cells for each in columns), strict=True)],
        tuple(j for j, each in enumerate(columns) if each.is_text),
        frozenset((i, j) for j, each in enumerate(columns) for i in each.marked),
        key=key,
    )


def filled(columns: Iterable[Column]) -> list[Column]:
    return [each for each in columns if any(each.cells)]


def laboratories(labels: Iterable[str]) -> Column:
    return Column("Laboratory", list(labels), is_text=True)


def uncertainties(scale: Scale, symbol: str, sizes: Iterable[float | None]) -> Column:
    return Column(scale.header(rich(symbol)), list(map(scale.uncertainty, sizes)))


def values(scale: Scale, symbol: str, found: Iterable[tuple[Level, float]]) -> Column:
    """Each value comes with the uncertainty that it is rounded to."""
    return Column(scale.level_header(rich(symbol)), [scale.value(x, u) for x, u in found])


def in_pairs(
    scale: Scale,
    symbols: Iterable[Text],
    pairs: Sequence[tuple[str, str]],
    marked: Sequence[int] = (),
) -> list[Column]:
    """Two columns of figures that were rounded together, as D and U are."""
    return [
        Column(scale.header(symbol), [pair[n] for pair in pairs], marked=marked)
        for n, symbol in enumerate(symbols)
    ]
