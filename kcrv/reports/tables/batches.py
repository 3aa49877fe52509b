"""The summary of a batch, and how far its reference values have moved, in print."""

from collections.abc import Sequence
from decimal import Decimal

from kcrv.evaluation.summaries import Shift, Summary, exact_value
from kcrv.model.prose import listed
from kcrv.reports import rounding
from kcrv.reports.notation import scale_for
from kcrv.reports.structure import Column, Table

_MOST_LABS = 12


def level(value: float | Decimal | None, u: float | None, unit: str) -> tuple[str, str]:
    """A reference value and its standard uncertainty, each with its unit."""
    if value is None:
        return "", ""
    scale = scale_for([float(value)], [u or 0], unit)
    size = scale.stated_size(u) if u else ""
    return rounding.typeset(scale.stated(value, u or 0)), rounding.typeset(size)


def reference_of(row: Summary) -> tuple[str, str]:
    value, u = level(exact_value(row), row.u or row.U, row.unit)
    if row.value_imag is not None:
        value = f"{value}, imaginary part {level(row.value_imag, row.u, row.unit)[0]}"
    return value, u if row.u else ""


def check_of(row: Summary) -> str:
    if row.consistent is None or row.p is None:
        return ""
    return "passed" if row.consistent else "failed"


def labs(labels: Sequence[str]) -> str:
    return listed(labels, _MOST_LABS) if labels else ""


def changes_of(row: Shift) -> str:
    no_longer = [lab for lab in row.changed if lab not in row.now_discrepant]
    groups = {"now discrepant": row.now_discrepant, "no longer discrepant": no_longer}
    return "; ".join(f"{words}: {labs(own)}" for words, own in groups.items() if own)


def shift_in_print(row: Shift) -> str:
    return "" if row.shift is None else rounding.typeset(rounding.fixed(row.shift, 2))


def _table(caption: str, columns: Sequence[Column], key: str) -> Table:
    """A column that is empty throughout is left out."""
    return Table.of(caption, [each for each in columns if any(each.cells)], key)


def summary_table(rows: Sequence[Summary]) -> Table:
    values = list(map(reference_of, rows))
    checks = [check_of(row) if row.status == "succeeded" else "" for row in rows]
    states = ["" if row.status == "succeeded" else row.status for row in rows]
    columns = [
        Column("Table", [row.name for row in rows], is_text=True),
        Column("Measurand", [row.measurand for row in rows], is_text=True),
        Column("Status", states, is_text=True),
        Column("Method", [row.method for row in rows], is_text=True),
        Column("Reference value", [value for value, _ in values], is_text=True),
        Column("u", [u for _, u in values], is_text=True),
        Column("Check", checks, is_text=True),
        Column("Warnings", [str(len(row.warnings) or "") for row in rows]),
        Column("Discrepant", [labs(row.discrepant) for row in rows], is_text=True),
        Column("Excluded", [labs(row.excluded) for row in rows], is_text=True),
    ]
    return _table("Each reference value has its standard uncertainty u.", columns, "summary")


def shift_table(rows: Sequence[Shift], earlier: str) -> Table:
    """`earlier` names what the values are compared with."""
    before = [level(row.published, row.u_published or row.u, row.unit)[0] for row in rows]
    after = [level(row.value, row.u or row.u_published, row.unit) for row in rows]
    sizes = [u if row.u else "" for row, (_, u) in zip(rows, after, strict=True)]
    columns = [
        Column("Comparison", [row.designation for row in rows], is_text=True),
        Column("Edition", [row.edition for row in rows], is_text=True),
        Column("Measurand", [row.measurand for row in rows], is_text=True),
        Column(earlier, before, is_text=True),
        Column("New", [value for value, _ in after], is_text=True),
        Column("u", sizes, is_text=True),
        Column("Shift", list(map(shift_in_print, rows))),
        Column("Verdicts that change", list(map(changes_of, rows)), is_text=True),
    ]
    caption = (
        "The largest shift comes first. A shift is the new reference value less the earlier one,"
        " over the earlier standard uncertainty. u is the new standard uncertainty."
    )
    return _table(caption, columns, "shifts")
