"""One measurand's degrees of equivalence, rounded for people."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from kcrv.model.prose import Text, rich
from kcrv.model.result import Bilateral, Unilateral, label_of
from kcrv.reports import columns, rounding
from kcrv.reports.bilateral import current_pairs, leaves_out_zero, pairs_by_label
from kcrv.reports.columns import Pair
from kcrv.reports.kinds import View
from kcrv.reports.panels import Group, panels
from kcrv.reports.structure import Column, Table

#: Of laboratories. With more, the pages of figures would only bury what matters.
MOST_IN_A_MATRIX = 30


def unilateral(view: View, is_for_terminal: bool = False) -> Table:
    rows, notation, i = view.measurand.unilateral, view.notation, view.kind.index
    scale, symbols = notation.degrees, (f"$D_{i}$", f"$U_{i}$")
    failing = [n for n, row in enumerate(rows) if row.fails]
    degrees = [scale.degree(row.d, row.U, row.u_x) for row in rows]
    own = [
        columns.laboratories(map(label_of, rows)),
        *view.kind.inputs(),
        *columns.in_pairs(scale, map(rich, symbols), degrees, failing),
    ]
    caption = (
        f"The degrees of equivalence $D_{i}$, with their expanded uncertainties $U_{i}$"
        f" ({{coverage}}).{view.kind.of_degrees}"
    )
    if any(map(_is_asymmetric, rows)):
        ends = [scale.ends(row.interval, row.U or row.u_x) for row in rows]
        own += columns.in_pairs(scale, (rich("$a_i$"), rich("$b_i$")), ends)
        caption += " The coverage interval runs from $a_i$ to $b_i$."
    if notation.relative:
        shares = [notation.degree(view.measurand, row) for row in rows]
        own += columns.in_pairs(notation.relative, map(notation.symbol, symbols), shares)
    ratios = [rounding.normalised_error(None if row.expired else row.En) for row in rows]
    own.append(Column(rich(f"$D_{i}/U_{i}$"), ratios))
    is_given = any(part.gives_weights for part in view.parts)
    if view.kind.has_weights() and not (is_given or is_for_terminal):
        own.append(Column(rich(f"$w_{i}$"), list(map(weight_of, rows))))
        caption += f" Each result has the weight $w_{i}$ in the reference value."
    own.append(columns.remarks(_remarks(view, row) for row in rows))
    if failing and not is_for_terminal:
        caption += " Bold figures are discrepant."
    if any(row.expired for row in rows):
        caption += " An expired result has no verdict."
    coverage = rounding.coverage(view.coverages.unilateral)
    return Table.of(rich(caption, coverage=coverage), columns.filled(own), "unilateral")


def weight_of(row: Unilateral) -> str:
    return "" if row.weight is None else rounding.fixed(row.weight, 4)


def _is_asymmetric(row: Unilateral) -> bool:
    return abs(sum(row.interval) / 2 - row.d) > 1e-6 * row.U


def _remarks(view: View, row: Unilateral) -> dict[str, bool]:
    return {"discrepant": row.fails, "expired": row.expired, "excluded": view.kind.is_excluded(row)}


def matrices(view: View) -> Iterator[Table]:
    """Each has two lines for a laboratory: D, and U under it."""
    if current_pairs(view.measurand) and len(view.measurand.unilateral) <= MOST_IN_A_MATRIX:
        labels, pairs = pairs_by_label(view.measurand)
        yield from _Matrix(view, "matrix", pairs).tables(labels, labels)
    across = view.kind.pairs_across()
    if across and view.kind.widest_matrix() <= MOST_IN_A_MATRIX:
        labs = list(dict.fromkeys(row.lab for row in across))
        others = list(dict.fromkeys(row.other for row in across))
        pairs = {(row.lab, row.other): (1, row) for row in across}
        yield from _Matrix(view, "across", pairs).tables(labs, others)


class _Matrix:
    def __init__(self, view: View, key: str, pairs: Mapping[Pair, tuple[int, Bilateral]]) -> None:
        notation = view.notation
        if not view.kind.has_relative_pairs():
            notation = replace(notation, relative=None)
        self._view, self._key, self._notation = view, key, notation
        self._apart = {pair for pair, (_, row) in pairs.items() if leaves_out_zero(row)}
        self._cells = {}
        for pair, (sign, row) in pairs.items():
            sizes = (notation.shown(view.measurand, None, size) for size in (sign * row.d, row.U))
            self._cells[pair] = notation.plotted.degree(*sizes)

    def tables(self, labs: list[str], others: list[str]) -> list[Table]:
        """Columns are numbered where their names would cut the matrix in two."""
        named = self._tables(labs, others, False)
        return self._tables(labs, others, True) if named[1:] and labs == others else named

    def _tables(self, labs: list[str], others: list[str], has_numbers: bool) -> list[Table]:
        names, groups = [], []
        for i, lab in enumerate(labs, 1):
            names += [f"{i}  {lab}" if has_numbers else lab, ""]
        for j, other in enumerate(others, 1):
            lines = [((lab, other), n) for lab in labs for n in (0, 1)]
            cells = [self._cells.get(pair, ("", ""))[n] for pair, n in lines]
            marked = [i for i, (pair, _) in enumerate(lines) if pair in self._apart]
            column = Column(str(j) if has_numbers else other, cells, marked=marked)
            groups.append(Group("", [column]))
        cut = panels(self._caption(has_numbers), self._key, Column("", names, is_text=True), groups)
        return [replace(each, paired=True) for each in cut]

    def _caption(self, has_numbers: bool) -> Text:
        view, notation = self._view, self._notation
        what, indices = "Matrix of equivalence", "jl" if view.measurand.link else "ij"
        row, column = (f"laboratory ${index}$" for index in indices)
        if self._key == "across":
            what, indices = "Across the two comparisons", "ji"
            row, column = "regional laboratory $j$", "CIPM laboratory $i$"
        text = f"{{what}}: {{d}} of the {row} in the row minus the {column} in the column,"
        text += " and {u} ({coverage}) under it."
        if view.measurand.is_complex:
            text += " Each difference is complex, and this is its magnitude."
        if self._apart:
            text += " Bold figures have a coverage interval that excludes zero."
        if has_numbers:
            text += " The columns are numbered as the rows are."
        d, u = (notation.plotted.header(notation.symbol(f"${each}_{indices}$")) for each in "DU")
        return rich(text, what=what, d=d, u=u, coverage=rounding.coverage(view.coverages.bilateral))
