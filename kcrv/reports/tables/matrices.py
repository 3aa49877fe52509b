"""The matrices of equivalence, with two lines for each laboratory: D, and U under it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from kcrv.model.prose import rich
from kcrv.model.result import Bilateral
from kcrv.reports import rounding
from kcrv.reports.bilateral import current_pairs, leaves_out_zero, pairs_by_label
from kcrv.reports.kinds import View
from kcrv.reports.panels import Group, panels
from kcrv.reports.structure import Table

#: With more, the pages of figures would only bury what matters.
MOST_LABS = 30


def is_left_out(view: View) -> bool:
    return view.kind.widest_matrix() > MOST_LABS


def of(view: View) -> Iterator[Table]:
    if current_pairs(view.measurand) and len(view.measurand.unilateral) <= MOST_LABS:
        labels, pairs = pairs_by_label(view.measurand)
        yield from _Matrix(view, pairs).tables("matrix", labels, labels)
    across = view.kind.pairs_across()
    if across and not is_left_out(view):
        rows = list(dict.fromkeys(row.lab for row in across))
        columns = list(dict.fromkeys(row.other for row in across))
        pairs = {(row.lab, row.other): (1, row) for row in across}
        yield from _Matrix(view, pairs).tables("across", rows, columns)


class _Matrix:
    def __init__(self, view: View, pairs: Mapping[tuple[str, str], tuple[int, Bilateral]]) -> None:
        measurand, notation = view.measurand, view.notation
        if not view.kind.has_relative_pairs():
            notation = replace(notation, relative=None)
        self._notation, self._coverage = notation, rounding.coverage(view.coverages.bilateral)
        self._is_link, self._is_complex = bool(measurand.link), measurand.is_complex
        self._cells = {
            key: notation.plotted.degree(
                *(notation.shown(measurand, None, size) for size in (sign * row.d, row.U))
            )
            for key, (sign, row) in pairs.items()
        }
        self._apart = {key for key, (_, row) in pairs.items() if leaves_out_zero(row)}

    def tables(self, key: str, rows: list[str], columns: list[str]) -> list[Table]:
        """Columns are numbered where their names would cut the matrix in two."""
        named = self._tables(key, rows, columns, False)
        return self._tables(key, rows, columns, True) if named[1:] and rows == columns else named

    def _tables(self, key: str, rows: list[str], columns: list[str], numbers: bool) -> list[Table]:
        groups = [
            Group(
                "",
                [str(j) if numbers else b],
                [[figure for a in rows for figure in self._cells.get((a, b), ("", ""))]],
                frozenset(
                    2 * i + n for i, a in enumerate(rows) for n in (0, 1) if (a, b) in self._apart
                ),
            )
            for j, b in enumerate(columns, 1)
        ]
        lines = [
            [text] for i, a in enumerate(rows, 1) for text in (f"{i}  {a}" if numbers else a, "")
        ]
        notation = self._notation
        row, column = ("j", "i" if key == "across" else "l") if self._is_link else ("i", "j")
        kinds = ("regional ", "CIPM ") if key == "across" else ("", "")
        caption = rich(
            f"{{what}}: {{d}} of the {kinds[0]}laboratory ${row}$ in the row minus the"
            f" {kinds[1]}laboratory"
            f" ${column}$ in the column, and {{u}} ({{coverage}}) under it."
            + " Each difference is complex, and this is its magnitude." * self._is_complex
            + " Bold figures have a coverage interval that excludes zero." * bool(self._apart)
            + " The columns are numbered as the rows are." * numbers,
            what="Matrix of equivalence" if key == "matrix" else "Across the two comparisons",
            d=notation.plotted.header(notation.symbol(f"$D_{row}{column}$")),
            u=notation.plotted.header(notation.symbol(f"$U_{row}{column}$")),
            coverage=self._coverage,
        )
        return [replace(each, paired=True) for each in panels(caption, key, [""], lines, groups)]
