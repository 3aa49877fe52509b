"""The workbook's live calculation: change an input there, and the results follow.

Each formula is stored with kcrv's own value, which a spreadsheet replaces when it recalculates.
"""

import statistics
from decimal import Decimal
from typing import Any

from kcrv.methods.ccpr import cutoffs, weighted_mean_cutoff
from kcrv.model.details import CutOff, Inflated, Lamps
from kcrv.model.measurement import Measurement
from kcrv.model.result import MeasurandResult, Unilateral
from kcrv.reports.content.wording import title_of
from kcrv.reports.structure import Subject

# Of a measurand's block: the lines above its table, and that table's columns.
_SUMMARY_LINES = 8
_COLUMNS = 14


def as_text(text: str) -> str:
    """XlsxWriter takes a string in <r>...</r> for ready-made XML."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def add_sheet(book: Any, subject: Subject, bold: Any) -> None:
    live = [
        m
        for m in subject.result.measurands
        if m.method in ("procedure-a", weighted_mean_cutoff.NAME)
        and not (m.is_complex or m.has(Inflated))
    ]
    if not live:
        return
    sheet = book.add_worksheet("Calculation")
    sheet.set_column(0, 0, 24)
    sheet.set_column(1, _COLUMNS, 18)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    top = 0
    for measurand in live:
        unit = f"values and uncertainties in {measurand.unit}" * (measurand.unit not in ("", "1"))
        less = f"values less {nominal}" if (nominal := _nominal(measurand)) else ""
        title = ", ".join(filter(None, (measurand.name, title_of(measurand.method), unit, less)))
        sheet.write_string(top, 0, as_text(title), bold)
        rows = subject.comparison.measurands[measurand.name]
        components = _components(measurand, rows)
        top = _block(sheet, top + 1, measurand, components, subject.result.options, bold) + 2


def _nominal(measurand: MeasurandResult) -> Decimal:
    """It is taken out of values that have more digits than a spreadsheet keeps."""
    rows, reference = measurand.unilateral, measurand.reference
    if any(row.x_digits for row in rows) or (reference and reference.value_digits):
        return rows[0].exact_x
    return Decimal(0)


def _components(measurand: MeasurandResult, rows: list[Measurement]) -> list[tuple[float, float]]:
    """Each result's own uncertainty and its transfer uncertainty."""
    if measurand.has(Lamps):
        return [(each.u_rel, each.u_transfer) for each in measurand.detail(Lamps).differences]
    return [(row.u, row.u_transfer) for row in rows]


def _block(
    sheet: Any,
    top: int,
    measurand: MeasurandResult,
    components: list[tuple[float, float]],
    options: dict[str, Any],
    bold: Any,
) -> int:
    rows, reference, check = measurand.unilateral, measurand.reference, measurand.consistency
    assert reference
    assert check
    first = top + _SUMMARY_LINES + 2  # as the spreadsheet counts
    last = first + len(rows) - 1
    x, u, included, u_included, total, inverse, weight = (
        f"{c}${first}:{c}${last}" for c in "BCEFGIJ"
    )
    places = (f"$B${top + 1 + i}" for i in range(_SUMMARY_LINES))
    k, median, cutoff, x_ref, u_ref, mean, chi2, _ = places

    size = measurand.detail(CutOff).cutoff if measurand.has(CutOff) else 0.0
    small = f"{included}*({u}<={median}*(1+{weighted_mean_cutoff.TIE}))"
    agreed = cutoffs.agreed_cutoff(options.get("cutoff"), measurand.name)
    by_rule = measurand.has(CutOff) and agreed is None
    inside, nominal = [row for row in rows if row.included], _nominal(measurand)

    def level(row: Unilateral) -> float:
        return float(row.exact_x - nominal)

    sizes = [own for (own, _), row in zip(components, rows, strict=True) if row.included]
    summary = {
        "Coverage factor": (None, options["k"]),
        "Median uncertainty": (f"MEDIAN({u_included})", statistics.median(sizes)),
        "Cut-off": (f"SUMPRODUCT({small}*{u})/SUMPRODUCT({small})" if by_rule else None, size),
        "Reference value": (f"SUMPRODUCT({weight},{x})", float(reference.exact_value - nominal)),
        "Its standard uncertainty": (f"SQRT(SUMPRODUCT(({weight}*{total})^2))", reference.u),
        "Weighted mean": (
            f"SUMPRODUCT({included}*{x}/{total}^2)/SUMPRODUCT({included}/{total}^2)",
            statistics.fmean(list(map(level, inside)), [r.u_x**-2 for r in inside]),
        ),
        "Chi-squared": (f"SUMPRODUCT({included}*(({x}-{mean})/{total})^2)", check.chi2),
        "Probability p": (f"CHIDIST({chi2},SUM({included})-1)", check.p),
    }
    for i, (name, cell) in enumerate(summary.items(), top):
        sheet.write_string(i, 0, name)
        _write(sheet, i, 1, *cell)

    for n, (row, (own, transfer)) in enumerate(zip(rows, components, strict=True), first):
        variance = max(own, size) ** 2 + transfer**2
        cells = {
            "Value": (None, level(row)),
            "Own uncertainty": (None, own),
            "Transfer uncertainty": (None, transfer),
            "Included": (None, int(row.included)),
            "Own, if included": (f'IF(E{n}=1,C{n},"")', own if row.included else " "),
            "Total uncertainty": (f"SQRT(C{n}^2+D{n}^2)", row.u_x),
            "u for the weight": (f"SQRT(MAX(C{n},{cutoff})^2+D{n}^2)", variance**0.5),
            "1/u²": (f"E{n}/H{n}^2", row.included / variance),
            "Weight": (f"I{n}/SUM({inverse})", row.weight),
            "D": (f"B{n}-{x_ref}", row.d),
            "u(D)": (f"SQRT(MAX(0,(1-2*J{n})*G{n}^2+{u_ref}^2))", row.u),
            "U": (f"{k}*L{n}", row.U),
            "D/U": (f"K{n}/M{n}", row.En),
        }
        if n == first:
            sheet.write_row(first - 2, 0, ["Laboratory", *cells], bold)
        sheet.write_string(n - 1, 0, as_text(row.lab))
        for column, cell in enumerate(cells.values(), 1):
            _write(sheet, n - 1, column, *cell)
    return last


def _write(sheet: Any, row: int, column: int, formula: str | None, value: object) -> None:
    if formula:
        sheet.write_formula(row, column, f"={formula}", None, value)
    else:
        sheet.write_number(row, column, value)
