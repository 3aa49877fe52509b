"""What participants see before Draft A, which reveals nobody's result."""

from collections.abc import Sequence

from kcrv.methods.ccpr.disclosure import BlindSummary, RelativeDatum
from kcrv.reports import columns, rounding
from kcrv.reports.rounding import uncertainty, with_unit
from kcrv.reports.structure import Column, Table


def blind_summary(summary: Sequence[BlindSummary]) -> Table:
    deviations = [with_unit(uncertainty(each.standard_deviation), each.unit) for each in summary]
    means = [with_unit(uncertainty(each.mean_u), each.unit) for each in summary]
    own = [
        Column("Measurand", [each.measurand for each in summary], is_text=True),
        Column("Standard deviation", deviations),
        Column("Mean stated uncertainty", means),
        Column("Birge ratio", [rounding.fixed(each.birge_ratio, 2) for each in summary]),
    ]
    return Table.of("The included results, unnamed", own)


def relative_data(data: Sequence[RelativeDatum]) -> Table:
    own = [
        Column("Measurand", [each.measurand for each in data], is_text=True),
        columns.laboratories(each.lab for each in data),
        Column("Artefact", [each.artefact for each in data], is_text=True),
        Column("Round", [each.round for each in data], is_text=True),
        Column("Pilot's round", [each.pilot_round for each in data], is_text=True),
        Column("Relative value", [f"{each.value:.6f}" for each in data]),
    ]
    return Table.of("Relative Data", columns.filled(own) or own)
