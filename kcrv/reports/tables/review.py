"""What participants see before Draft A, which reveals nobody's result."""

from collections.abc import Sequence

from kcrv.methods.ccpr.disclosure import BlindSummary, RelativeDatum
from kcrv.model.prose import Text
from kcrv.reports import columns, rounding
from kcrv.reports.columns import Column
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
    own = [
        Column("Measurand", [each.measurand for each in data], is_text=True),
        columns.laboratories(each.lab for each in data),
        Column("Artefact", [each.artefact for each in data], is_text=True),
        Column("Round", [each.round for each in data], is_text=True),
        Column("Pilot's round", [each.pilot_round for each in data], is_text=True),
        Column("Relative value", [f"{each.value:.6f}" for each in data]),
    ]
    return columns.table("Relative Data", columns.filled(own) or own)
