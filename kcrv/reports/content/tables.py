"""The tables of a report, rounded for people."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from kcrv.methods.ccpr.disclosure import BlindSummary, RelativeDatum
from kcrv.model.comparison import RELATIVE_PARTS, TAGS, Measurement
from kcrv.model.result import Bilateral, MeasurandResult, label_of
from kcrv.reports import rounding
from kcrv.reports.bilateral import leaves_out_zero, pairs_by_label
from kcrv.reports.rounding import per_unit, to_match, uncertainty
from kcrv.reports.structure import Table

# Characters across a page, at the size that matrices are set in.
_PAGE_WIDTH = 100


def sampled_p(test: dict[str, float]) -> str:
    return rounding.probability(test["p"]) if test["p"] else f"< {test['p_error']:.0e}"


def submitted(rows: Sequence[Measurement]) -> Table:
    """As reported, and so not rounded."""
    unit = next((row.unit for row in rows if row.unit), "")
    words = {
        "lab": "Laboratory",
        **{tag: tag.replace("_", " ").capitalize() for tag in TAGS},
        "distribution": "Distribution",
    }
    figures = {
        name: per_unit(symbol, unit)
        for name, symbol in (("value", "x"), ("u", "u(x)"), ("u_transfer", "u_transfer"))
    }
    figures |= {name: name for name in RELATIVE_PARTS} | {"dof": "ν"}
    names = [
        n for n in words | figures if n in ("value", "u") or any(getattr(row, n) for row in rows)
    ]

    def cell(row: Measurement, name: str) -> str:
        given = getattr(row, name)
        if name in words:
            return given or ""
        if given is None:
            return "∞" if name == "dof" else ""
        if name == "value":
            return rounding.in_full(given, row.u)
        # One that was worked out, from U and k say, has digits that nobody reported.
        return f"{given:.10g}" if float(f"{given:.10g}") == given else f"{given:.6g}"

    headers = [(words | figures)[name] for name in names]
    text = tuple(i for i, name in enumerate(names) if name in words)
    cells = [
        [*(cell(row, name) for name in names), "" if row.include else "excluded"] for row in rows
    ]
    return Table("Results as submitted", [*headers, ""], cells, (*text, len(names)))


def unilateral(measurand: MeasurandResult) -> Table:
    symbols = ("x", "u(x)", "d", "U(d)", "Interval")
    headers = ["Laboratory", *(per_unit(each, measurand.unit) for each in symbols), "En", ""]
    rows = [
        [
            label_of(row),
            to_match(row.x, row.u_x),
            uncertainty(row.u_x),
            *rounding.degree(row.d, row.U, row.u_x),
            rounding.about_zero(row.interval, row.U),
            rounding.normalised_error(row.En),
            ", ".join(
                ["discrepant"] * row.discrepant
                + ["excluded"] * (not row.included and not measurand.link)
            ),
        ]
        for row in measurand.unilateral
    ]
    marked = frozenset((i, 6) for i, row in enumerate(measurand.unilateral) if row.discrepant)
    return Table("Unilateral degrees of equivalence", headers, rows, (0, 7), marked)


def overview(measurands: Sequence[MeasurandResult]) -> Table:
    def row(each: MeasurandResult) -> list[str]:
        found, check = each.reference, each.consistency
        figures = (
            [to_match(found.value, found.u or found.U), uncertainty(found.u)]
            if found
            else [rounding.NONE] * 2
        )
        discrepant = ", ".join(label_of(row) for row in each.unilateral if row.discrepant)
        p = rounding.probability(check.p) if check else rounding.NONE
        if "pairs" in each.details:
            p = sampled_p(each.details["pairs"])
        elif each.link:
            own = each.link.consistency
            p = rounding.probability(own.p) if own else rounding.NONE
        return [
            each.name,
            each.method,
            *(rounding.with_unit(f, each.unit) for f in figures),
            p,
            discrepant,
        ]

    first = measurands[0]
    test = "the pairs" if "pairs" in first.details else "the link" if first.link else "χ²"
    headers = ["Measurand", "Method", "Reference value", "u", f"p of {test}", "Discrepant"]
    return Table("Reference values", headers, list(map(row, measurands)), (0, 1, 5))


def own_statistics(measurand: MeasurandResult) -> Table:
    rows = [
        [each["lab"], f"{each['statistic']:.4g}", sampled_p(each)]
        for each in measurand.details["labs"]
    ]
    return Table("Each laboratory against the others", ["Laboratory", "Pair statistic", "p"], rows)


def intermediate(measurand: MeasurandResult) -> Iterator[Table]:
    details, unit = measurand.details, measurand.unit

    def table(
        key: str, caption: str, columns: dict[str, Callable[[dict[str, Any]], str]]
    ) -> Iterator[Table]:
        if key in details:
            rows = [
                [each["lab"], *(cell(each) for cell in columns.values())] for each in details[key]
            ]
            yield Table(caption, ["Laboratory", *columns], rows)

    def size(key: str) -> Callable[[dict[str, Any]], str]:
        return lambda each: uncertainty(each[key])

    def value(key: str, of: str) -> Callable[[dict[str, Any]], str]:
        return lambda each: to_match(each[key], each[of])

    weights = {row.lab: row.weight for row in measurand.unilateral}
    yield from table(
        "differences",
        "Relative differences from the pilot",
        {
            "Δ": value("delta", "u_delta"),
            "u(Δ)": size("u_delta"),
            "u_rel": size("u_rel"),
            "u_transfer": size("u_transfer"),
        },
    )
    yield from table(
        "adjusted",
        "Uncertainties after the cut-off",
        {
            per_unit("Reported", unit): size("u"),
            per_unit("Adjusted", unit): size("u_adjusted"),
            per_unit("With transfer", unit): size("u_for_weight"),
            "Weight": lambda each: rounding.fixed(weights[each["lab"]], 4),
        },
    )
    yield from table(
        "linking",
        "Linking laboratories",
        {
            "Correlation": lambda each: f"{each['correlation']:g}",
            "Weight": lambda each: rounding.fixed(each["weight"], 4),
        },
    )
    yield from table(
        "cipm",
        "The CIPM comparison"
        + (f", with its own k = {details['cipm_k']:g}" if "cipm_k" in details else ""),
        {
            per_unit("x", unit): value("x", "u_x"),
            per_unit("u(x)", unit): size("u_x"),
            per_unit("d", unit): lambda each: rounding.degree(each["d"], each["U"])[0],
            per_unit("U(d)", unit): lambda each: rounding.degree(each["d"], each["U"])[1],
        },
    )
    if "labs" in details:
        yield own_statistics(measurand)


def matrices(measurand: MeasurandResult) -> Iterator[Table]:
    if measurand.bilateral:
        labels, pairs = pairs_by_label(measurand)
        yield from _matrix("Row less column", labels, labels, pairs, measurand.unit)
    if measurand.link and (across := measurand.link.bilateral):
        rows, columns = (
            list(dict.fromkeys(getattr(row, end) for row in across)) for end in ("lab", "other")
        )
        pairs = {(row.lab, row.other): (1, row) for row in across}
        yield from _matrix(
            "Regional laboratory less CIPM laboratory", rows, columns, pairs, measurand.unit
        )


def _matrix(
    what: str,
    rows: list[str],
    columns: list[str],
    pairs: dict[tuple[str, str], tuple[int, Bilateral]],
    unit: str,
) -> Iterator[Table]:
    """Cut into as many columns as fit a page."""
    cells = {
        key: " ± ".join(rounding.degree(sign * row.d, row.U)) for key, (sign, row) in pairs.items()
    }
    widest = max(*map(len, cells.values()), *(min(len(each), 14) for each in columns)) + 2
    across = max(1, min(8, (_PAGE_WIDTH - min(24, max(map(len, rows)))) // widest))
    count = -(-len(columns) // across)
    across = -(-len(columns) // count)
    for number in range(count):
        some = columns[number * across : (number + 1) * across]
        marked = frozenset(
            (i, j)
            for i, a in enumerate(rows)
            for j, b in enumerate(some, 1)
            if (a, b) in pairs and leaves_out_zero(pairs[a, b][1])
        )
        part = f" (part {number + 1} of {count})" if count > 1 else ""
        caption = (
            f"{what}: {per_unit('(d ± U)', unit)}; bold where the interval leaves out zero{part}"
        )
        yield Table(
            caption,
            ["", *some],
            [[a, *(cells.get((a, b), "") for b in some)] for a in rows],
            marked=marked,
        )


def blind_summary(summary: Sequence[BlindSummary]) -> Table:
    rows = [
        [
            each.measurand,
            rounding.with_unit(uncertainty(each.standard_deviation), each.unit),
            rounding.with_unit(uncertainty(each.mean_u), each.unit),
            rounding.fixed(each.birge_ratio, 2),
        ]
        for each in summary
    ]
    headers = ["Measurand", "Standard deviation", "Mean stated uncertainty", "Birge ratio"]
    return Table("The included results, unnamed", headers, rows)


def relative_data(data: Sequence[RelativeDatum]) -> Table:
    headers = ["Measurand", "Laboratory", "Artefact", "Round", "Pilot's round", "Relative value"]
    rows = [
        [d.measurand, d.lab, d.artefact, d.round, d.pilot_round, f"{d.value:.6f}"] for d in data
    ]
    return Table("Relative Data", headers, rows, tuple(range(5)))
