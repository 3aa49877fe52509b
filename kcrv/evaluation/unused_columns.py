"""Naming the columns of a table that a method does not use."""

from collections.abc import Collection, Iterator, Sequence

from kcrv.model.comparison import Measurement
from kcrv.model.messages import say

_OF_LAMPS = ("measured_by", "u_rel_repro", "u_rel_add", "u_rel_scale", "u_rel_round")


def unused_columns(
    method: str, uses: Collection[str], rows: Sequence[Measurement]
) -> Iterator[str]:
    given = [
        column
        for column in ("date", "artefact", "dof", "round", "point", "axis", *_OF_LAMPS)
        if column not in uses and any(getattr(row, column) for row in rows)
    ]
    if all(row.is_of_its_parts for row in rows):
        given = [column for column in given if column not in ("u_rel_scale", "u_rel_round")]
    for column in given:
        if column == "date":
            yield say("unused-dates", method=method)
        elif column == "dof":
            yield say("unused-dof", method=method)
        elif column == "artefact" and len(names := {row.artefact for row in rows}) > 1:
            yield say("unused-artefacts", method=method, count=len(names))
        elif column not in _OF_LAMPS:
            yield say("unused-column", method=method, column=column)
    if "response" not in uses and any(row.response is not None for row in rows):
        yield say("unused-responses", method=method)
    if of_lamps := [column for column in given if column in _OF_LAMPS]:
        yield say("unused-lamp-columns", method=method, columns=list(of_lamps))
    yield from _distributions(method, uses, rows)


def _distributions(
    method: str, uses: Collection[str], rows: Sequence[Measurement]
) -> Iterator[str]:
    stated = {row.distribution for row in rows} - {None, "gaussian", "student-t"}
    if "distribution" not in uses and stated:
        remedy = say("procedure-b-uses-them") if rows[0].value_imag is None else ""
        yield say("unused-distributions", method=method, remedy=remedy)
    if bare := [row.lab for row in rows if row.distribution == "student-t" and row.dof is None]:
        yield say("student-without-dof", labs=list(dict.fromkeys(bare)))
