"""The tables of one measurand, rounded for people."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

from kcrv.model.prose import Text, rich
from kcrv.model.result import Coverage, MeasurandResult, Reference, Unilateral, label_of
from kcrv.reports import rounding
from kcrv.reports.bilateral import fails_in_cipm
from kcrv.reports.notation import Notation, Scale, exact_in
from kcrv.reports.structure import Table

#: The sentence before each of the `intermediate` tables.
INTRODUCTIONS = {
    "differences": "@differences@ gives each laboratory's relative difference from the pilot.",
    "adjusted": "@adjusted@ shows the effect of the cut-off.",
    "cipm": "@cipm@ gives the results of the CIPM comparison.",
    "linking": "@linking@ gives the contribution of each linking laboratory.",
    "coefficients": "@coefficients@ gives the function that was fitted.",
    "references": "@references@ gives what the fit finds for each artefact.",
}
Entry = dict[str, Any]
Column = tuple[Text, Callable[[Any], str]]


def _table(key: str, caption: Text, rows: Sequence[Any], columns: Sequence[Column]) -> Table:
    cells = [[cell(row) for _, cell in columns] for row in rows]
    return Table(caption, [header for header, _ in columns], cells, key=key)


def remark(measurand: MeasurandResult, row: Unilateral) -> str:
    is_excluded = not row.included and not measurand.link
    remarks = {"discrepant": row.fails, "expired": row.expired, "excluded": is_excluded}
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def is_asymmetric(measurand: MeasurandResult) -> bool:
    return any(abs(sum(row.interval) / 2 - row.d) > 1e-6 * row.U for row in measurand.unilateral)


def _first_columns(measurand: MeasurandResult, notation: Notation) -> list[Column]:
    """What a degree of equivalence is made of."""
    values, degrees = notation.values, notation.degrees
    columns: list[Column] = [("Laboratory", label_of)]
    if measurand.is_complex:
        return [
            *columns,
            (degrees.header(rich("Re $d_i$")), lambda r: degrees.difference(r.d_real, r.U)),
            (degrees.header(rich("Im $d_i$")), lambda r: degrees.difference(r.d_imag, r.U)),
        ]
    x, u = ("$y_j$", "$u(y_j)$") if measurand.link else ("$x_i$", "$u_i$")
    columns += [
        (values.level_header(rich(x)), lambda r: values.reported(r.exact_x, r.u_x)),
        (values.header(rich(u)), lambda r: values.uncertainty(r.u_x)),
    ]
    own: list[Column] = [
        (values.level_header(rich("$x_{ref,i}$")), lambda r: values.value(r.x_ref, r.u_ref)),
        (values.header(rich("$u(x_{ref,i})$")), lambda r: values.uncertainty(r.u_ref)),
    ]
    return columns + own * measurand.is_fitted


def unilateral(
    measurand: MeasurandResult, notation: Notation, coverage: Text, has_bold: bool = True
) -> Table:
    rows, degrees = measurand.unilateral, notation.degrees
    i, first = "j" if measurand.link else "i", _first_columns(measurand, notation)
    columns: list[Column] = [
        *first,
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
    columns.append((rich(f"$D_{i}/U_{i}$"), _normalised_error))
    marked = frozenset(
        (n, len(first) + k) for n, row in enumerate(rows) for k in (0, 1) if row.fails
    )
    words: tuple[int, ...] = (0,)
    if any(remark(measurand, row) for row in rows):
        words, columns = (0, len(columns)), [*columns, ("Remark", partial(remark, measurand))]
    caption = rich(
        f"The degrees of equivalence $D_{i}$, with their expanded uncertainties $U_{i}$"
        f" ({{coverage}})."
        + " $D_i$ is the magnitude of the complex difference $d_i$." * measurand.is_complex
        + " Each mixture has its own reference value $x_{ref,i}$." * measurand.is_fitted
        + " The coverage interval runs from $a_i$ to $b_i$." * is_asymmetric(measurand)
        + " Bold figures are discrepant." * bool(marked and has_bold)
        + " An expired result has no verdict." * any(row.expired for row in rows),
        coverage=coverage,
    )
    return replace(_table("unilateral", caption, rows, columns), text_columns=words, marked=marked)


def _normalised_error(row: Unilateral) -> str:
    return rounding.normalised_error(None if row.expired else row.En)


def _end(scale: Scale, n: int, row: Unilateral) -> str:
    return scale.ends(row.interval, row.U or row.u_x).strip("[]").split(", ")[n]


def reference(measurand: MeasurandResult, scale: Scale, coverage: Coverage | None) -> Table:
    found, details = measurand.reference, measurand.details
    assert found
    if found.ellipse:
        return _complex_reference(found, scale, coverage)
    size = found.u or found.U
    columns: list[tuple[Text, str]] = [
        (scale.level_header(rich("$x_ref$")), scale.value(found.exact_value, size)),
        (scale.header(rich("$u(x_ref)$")), scale.uncertainty(found.u)),
        (scale.header(rich("$U(x_ref)$")), scale.uncertainty(found.U)),
        ("Coverage interval", rounding.unbroken(scale.stated_interval(found.exact_interval, size))),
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


def _complex_reference(found: Reference, scale: Scale, coverage: Coverage | None) -> Table:
    assert found.ellipse
    columns: list[tuple[Text, str]] = [
        (scale.header(rich("Re $z_ref$")), scale.value(found.value, found.u or 0)),
        (scale.header(rich("$u$(Re)")), scale.uncertainty(found.u)),
        (scale.header(rich("Im $z_ref$")), scale.value(found.value_imag or 0, found.u_imag or 0)),
        (scale.header(rich("$u$(Im)")), scale.uncertainty(found.u_imag)),
        (rich("$r$"), rounding.fixed(found.r, 3)),
        (scale.header("Major"), scale.uncertainty(found.ellipse.major)),
        (scale.header("Minor"), scale.uncertainty(found.ellipse.minor)),
        ("Angle / °", rounding.fixed(found.ellipse.angle, 1)),
    ]
    caption = rich(
        "The two parts of the reference value, their standard uncertainties and their correlation"
        " $r$. The semi-axes and the angle to the real axis are those of its ellipse ({coverage}).",
        coverage=rounding.coverage(coverage),
    )
    return Table(caption, [h for h, _ in columns], [[cell for _, cell in columns]], (), key="kcrv")


def coefficients(measurand: MeasurandResult) -> Table:
    details = measurand.details
    sizes = details["u_coefficients"]
    rows = [
        [
            str(j),
            rounding.to_match(b, u),
            rounding.uncertainty(u),
            *(rounding.fixed(c / u / other, 4) for c, other in zip(line, sizes, strict=True)),
        ]
        for j, (b, u, line) in enumerate(
            zip(details["coefficients"], sizes, details["covariance"], strict=True)
        )
    ]
    headers = ["$j$", "$b_j$", "$u(b_j)$", *(f"$r(b_j, b_{j})$" for j in range(len(rows)))]
    caption = rich(
        "The coefficients $b_j$ of the reference function, with their standard uncertainties and"
        " correlations. They are for the values and the responses in their own units."
    )
    return Table(caption, list(map(rich, headers)), rows, key="coefficients")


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
        return scale.level_header(rich(symbol)), lambda each: scale.value(
            exact_in(each, key), each[of]
        )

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
            apart = [n for n, e in enumerate(details[key]) if key == "cipm" and fails_in_cipm(e)]
            caption += " Bold figures are discrepant." * bool(apart)
            table = _table(key, rich(caption), details[key], [lab, *columns])
            yield replace(table, marked=frozenset((n, j) for n in apart for j in (3, 4)))
    if measurand.is_fitted:
        yield coefficients(measurand)
    fitted = details.get("references", ())
    if len(fitted) > 1 or any("date" in each for each in fitted):
        yield _fitted(fitted, scale)


def _fitted(fitted: Sequence[Entry], scale: Scale) -> Table:
    columns: list[Column] = [
        ("Artefact", lambda each: each["artefact"] or rounding.NONE),
        (scale.level_header("Value"), lambda each: scale.value(exact_in(each, "value"), each["u"])),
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
