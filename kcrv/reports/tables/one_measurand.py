"""One measurand's degrees of equivalence, rounded for people."""

from kcrv.model.prose import rich
from kcrv.model.result import Unilateral, label_of
from kcrv.reports import columns, rounding
from kcrv.reports.columns import Column
from kcrv.reports.kinds import View
from kcrv.reports.structure import Table


def unilateral(view: View, has_bold: bool = True) -> Table:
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
    own.append(Column("Remark", [_remark(view, row) for row in rows], is_text=True))
    if failing and has_bold:
        caption += " Bold figures are discrepant."
    if any(row.expired for row in rows):
        caption += " An expired result has no verdict."
    coverage = rounding.coverage(view.coverages.unilateral)
    return columns.table(rich(caption, coverage=coverage), columns.filled(own), "unilateral")


def _is_asymmetric(row: Unilateral) -> bool:
    return abs(sum(row.interval) / 2 - row.d) > 1e-6 * row.U


def _remark(view: View, row: Unilateral) -> str:
    is_excluded = view.kind.is_excluded(row)
    remarks = {"discrepant": row.fails, "expired": row.expired, "excluded": is_excluded}
    return ", ".join(remark for remark, holds in remarks.items() if holds)
