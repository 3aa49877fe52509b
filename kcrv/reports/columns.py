"""The columns that several tables have."""

from collections.abc import Iterable, Mapping, Sequence

from kcrv.model.prose import Text, rich
from kcrv.reports.notation import Level, Scale
from kcrv.reports.structure import Column

Pair = tuple[str, str]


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
    scale: Scale, symbols: Iterable[Text], pairs: Sequence[Pair], marked: Sequence[int] = ()
) -> list[Column]:
    """Two columns of figures that were rounded together, as D and U are."""
    return [
        Column(scale.header(symbol), [pair[n] for pair in pairs], marked=marked)
        for n, symbol in enumerate(symbols)
    ]


def remarks(lines: Iterable[Mapping[str, bool]]) -> Column:
    """Each line has its possible remarks, with whether they hold."""
    cells = [", ".join(remark for remark, holds in line.items() if holds) for line in lines]
    return Column("Remark", cells, is_text=True)
