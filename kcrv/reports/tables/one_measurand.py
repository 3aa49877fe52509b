"""The tables of one measurand, rounded for people."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

from kcrv.model.prose import Text, rich
from kcrv.model.result import Coverage, MeasurandResult, Unilateral, label_of
from kcrv.reports import rounding
from kcrv.reports.notation import Notation, Scale
from kcrv.reports.structure import Table

#: The sentence before each of the `intermediate` tables.
INTRODUCTIONS = {
    "differences": "@differences@ gives each laboratory's relative difference from the pilot.",
    "adjusted": "@adjusted@ shows the effect of the cut-off.",
    "cipm": "@cipm@ gives the results of the CIPM comparison.",
    "linking": "@linking@ gives the contribution of each linking laboratory.",
    "references": "@references@ gives what the fit finds for each artefact.",
}
Entry = dict[str, Any]
Column = tuple[Text, Callable[[Any], str]]


def _table(key: str, caption: Text, rows: Sequence[Any], columns: Sequence[Column]) -> Table:
    cells = [[cell(row) for _, cell in columns] for row in rows]
    return Table(caption, [header for header, _ in columns], cells, key=key)


def remark(measurand: MeasurandResult, row: Unilateral) -> str:
    is_excluded = not row.included and not measurand.link
    return ", ".join(["discrepant"] * row.discrepant + ["excluded"] * is_excluded)


def is_asymmetric(measurand: MeasurandResult) -> bool:
    return any(abs(sum(row.interval) / 2 - row.d) > 1e-6 * row.U for row in measurand.unilateral)


def unilateral(
    measurand: MeasurandResult, notation: Notation, coverage: Text, has_bold: bool = True
) -> Table:
    rows, values, degrees = measurand.unilateral, notation.values, notation.degrees
    x, i = ("y", "j") if measurand.link else ("x", "i")
    columns: list[Column] = [
        ("Laboratory", label_of),
        (values.level_header(rich(f"${x}_{i}$")), lambda r: values.reported(r.x, r.u_x)),
        (
            values.header(rich("$u(y_j)$" if measurand.link else "$u_i$")),
            lambda r: values.uncertainty(r.u_x),
        ),
        (degrees.header(rich(f"$D_{i}$")), lambda r: degrees.degree(r.d, r.U, r.u_x)[0]),
        (degrees.header(rich(f"$U_{i}$")), lambda r: degrees.degree(r.d, r.U, r.u_x)[1]),
    ]
    if is_asymmetric(measurand):
        for n, end in enumerate(("$a_i$", "$b_i$")):
            columns.append((degrees.header(rich(end)), partial(_end, degrees, n)))
    if relative := notation.relative:

        def share(n: int, row: Unilateral) -> str:
            return relative.degree(
                *(notation.shown(measurand, row, s) for s in (row.d, row.U, row.u_x))
            )[n]

        for n, letter in enumerate("DU"):
            columns.append((relative.header(notation.symbol(f"${letter}_{i}$")), partial(share, n)))
    columns.append((rich(f"$D_{i}/U_{i}$"), lambda r: rounding.normalised_error(r.En)))
    marked = frozenset((n, 3 + k) for n, row in enumerate(rows) for k in (0, 1) if row.discrepant)
    words: tuple[int, ...] = (0,)
    if any(remark(measurand, row) for row in rows):
        words, columns = (0, len(columns)), [*columns, ("Remark", partial(remark, measurand))]
    caption = rich(
        f"The degrees of equivalence $D_{i}$, with their expanded uncertainties $U_{i}$"
        f" ({{coverage}})."
        + " The coverage interval runs from $a_i$ to $b_i$." * is_asymmetric(measurand)
        + " Bold figures are discrepant." * bool(marked and has_bold),
        coverage=coverage,
    )
    return replace(_table("unilateral", caption, rows, columns), text_columns=words, marked=marked)


def _end(scale: Scale, n: int, row: Unilateral) -> str:
    return scale.ends(row.interval, row.U or row.u_x).strip("[]").split(", ")[n]


def reference(measurand: MeasurandResult, scale: Scale, coverage: Coverage | None) -> Table:
    found, details = measurand.reference, measurand.details
    assert found
    size = found.u or found.U
    columns: list[tuple[Text, str]] = [
        (scale.level_header(rich("$x_ref$")), scale.value(found.value, size)),
        (scale.header(rich("$u(x_ref)$")), scale.uncertainty(found.u)),
        (scale.header(rich("$U(x_ref)$")), scale.uncertainty(found.U)),
        ("Coverage interval", rounding.unbroken(scale.stated_interval(found.interval, size))),
    ]
    notes = ""
    for symbol, name, own in (
        ("$τ$", "the dark uncertainty", measurand.tau),
        ("$u_cut$", "the cut-off", details.get("cutoff")),
    ):
        if own is not None:
            columns.append((scale.header(rich(symbol)), scale.uncertainty(own)))
            notes += f", and {name} {symbol}"
    caption = rich(
        "The reference value, with its standard and its expanded uncertainty"
        f" ({{coverage}}){notes}.",
        coverage=rounding.coverage(coverage),
    )
    return Table(caption, [h for h, _ in columns], [[cell for _, cell in columns]], (), key="kcrv")


def own_statistics(measurand: MeasurandResult) -> Table:
    columns: list[Column] = [
        ("Laboratory", itemgetter("lab")),
        (rich("$χ_i^2$"), lambda each: rounding.statistic(each["statistic"])),
        (rich("$p$"), rounding.sampled_p),
    ]
    caption = "Each laboratory's pair statistic against the others, with its sampled probability."
    return _table("own", caption, measurand.details["labs"], columns)


def intermediate(measurand: MeasurandResult, notation: Notation) -> Iterator[Table]:
    details, scale, degrees = measurand.details, notation.values, notation.degrees
    weights = {row.lab: row.weight for row in measurand.unilateral}

    def size(symbol: str, key: str) -> Column:
        return scale.header(rich(symbol)), lambda each: scale.uncertainty(each[key])

    def value(symbol: str, key: str, of: str) -> Column:
        return scale.level_header(rich(symbol)), lambda each: scale.value(each[key], each[of])

    def degree(symbol: str, n: int) -> Column:
        return degrees.header(rich(symbol)), lambda each: degrees.degree(each["d"], each["U"])[n]

    u_h = measurand.link.u if measurand.link else 0
    lab: Column = ("Laboratory", itemgetter("lab"))
    own_k = f" ($k$\u00a0=\u00a0{details['cipm_k']:g})" if "cipm_k" in details else ""
    kinds: dict[str, tuple[str, list[Column]]] = {
        "differences": (
            "The relative differences $x_i$ from the pilot, and the parts of their uncertainties.",
            [
                value("$x_i$", "delta", "u_delta"),
                size("$u_i$", "u_delta"),
                size("$u_{lab,i}$", "u_rel"),
                size("$u_{T,i}$", "u_transfer"),
            ],
        ),
        "adjusted": (
            "The uncertainties as reported and as adjusted, and the weights $w_i$.",
            [
                size("$u_{lab,i}$", "u"),
                size("$u_{adj,i}$", "u_for_weight"),
                (rich("$w_i$"), lambda each: rounding.fixed(weights.get(each["lab"], 0.0), 4)),
            ],
        ),
        "cipm": (
            f"The CIPM comparison, with its own degrees of equivalence{own_k}.",
            [
                value("$x_i$", "x", "u_x"),
                size("$u(x_i)$", "u_x"),
                degree("$D_i$", 0),
                degree("$U_i$", 1),
            ],
        ),
        "linking": (
            "The linking laboratories: the stated correlation of each one's two results, its own"
            " term for $h$, and its share of the weight.",
            [
                ("Correlation", lambda each: f"{each['correlation']:g}"),
                (
                    scale.header(rich("$h_i$")),
                    lambda each: scale.difference(each["h"], u_h / 10) if "h" in each else "",
                ),
                ("Weight", lambda each: rounding.fixed(each["weight"], 4)),
            ],
        ),
    }
    for key, (caption, columns) in kinds.items():
        if key in details:
            apart = [
                n for n, e in enumerate(details[key]) if key == "cipm" and abs(e["d"]) > e["U"]
            ]
            caption += " Bold figures are discrepant." * bool(apart)
            table = _table(key, rich(caption), details[key], [lab, *columns])
            yield replace(table, marked=frozenset((n, j) for n in apart for j in (3, 4)))
    fitted = details.get("references", ())
    if len(fitted) > 1 or any("date" in each for each in fitted):
        yield _fitted(fitted, scale)


def _fitted(fitted: Sequence[Entry], scale: Scale) -> Table:
    columns: list[Column] = [
        ("Artefact", lambda each: each["artefact"] or rounding.NONE),
        (scale.level_header("Value"), lambda each: scale.value(each["value"], each["u"])),
        (scale.header(rich("$u$")), lambda each: scale.uncertainty(each["u"])),
    ]
    if "date" in fitted[0]:
        columns += [
            (
                scale.header("Drift in a year"),
                lambda e: scale.difference(e["drift_per_year"], e["u_drift"]),
            ),
            (
                scale.header(rich("$u$ of the drift")),
                lambda each: scale.uncertainty(each["u_drift"]),
            ),
            ("Date of the value", lambda each: each["date"][:10]),
        ]
    table = _table(
        "references", "The fitted values, with their standard uncertainties.", fitted, columns
    )
    return replace(table, text_columns=(0, 5))
