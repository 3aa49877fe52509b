"""What participants see before Draft A, which reveals nobody's result."""

from collections.abc import Sequence

from kcrv.methods.ccpr.disclosure import BlindSummary, RelativeDatum
from kcrv.model.prose import Text
from kcrv.reports import rounding
from kcrv.reports.rounding import uncertainty, with_unit
from kcrv.reports.structure import Table


def blind_summary(summary: Sequence[BlindSummary]) -> Table:
    rows = [
        [
            each.measurand,
            with_unit(uncertainty(each.standard_deviation), each.unit),
            with_unit(uncertainty(each.mean_u), each.unit),
            rounding.fixed(each.birge_ratio, 2),
        ]
        for each in summary
    ]
    headers: list[Text] = [
        "Measurand",
        "Standard deviation",
        "Mean stated uncertainty",
        "Birge ratio",
    ]
    return Table("The included results, unnamed", headers, rows)


def relative_data(data: Sequence[RelativeDatum]) -> Table:
    headers: list[Text] = [
        "Measurand",
        "Laboratory",
        "Artefact",
        "Round",
        "Pilot's round",
        "Relative value",
    ]
    rows = [
        [d.measurand, d.lab, d.artefact, d.round, d.pilot_round, f"{d.value:.6f}"] for d in data
    ]
    kept = [n for n in range(len(headers)) if not rows or any(row[n] for row in rows)]
    cells = [[row[n] for n in kept] for row in rows]
    return Table("Relative Data", [headers[n] for n in kept], cells, tuple(range(len(kept) - 1)))
