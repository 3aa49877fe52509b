"""Naming the columns of a table that a method does not use."""

from collections.abc import Collection, Iterator, Sequence

from kcrv.model.comparison import Measurement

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
            yield f"{method} takes the standard to be stable, and ignores the date column."
        elif column == "dof":
            yield f"{method} does not use the degrees of freedom in the column dof."
        elif column == "artefact" and len(names := {row.artefact for row in rows}) > 1:
            yield (
                f"{method} does not use the column artefact, and takes its {len(names)} artefacts"
                " for one. least-squares gives each its own value."
            )
        elif column not in _OF_LAMPS:
            yield f"{method} does not use the column {column}."
    if "response" not in uses and any(row.response is not None for row in rows):
        yield (
            f"{method} does not use the columns response and u_response, and takes all results to"
            " be of one quantity. reference-function fits a function to the responses."
        )
    if of_lamps := [column for column in given if column in _OF_LAMPS]:
        yield (
            f"{method} does not use {', '.join(of_lamps)}. Only the reduction of lamps and rounds"
            " does, which needs a pilot."
        )
    yield from _distributions(method, uses, rows)


def _distributions(
    method: str, uses: Collection[str], rows: Sequence[Measurement]
) -> Iterator[str]:
    stated = {row.distribution for row in rows} - {None, "gaussian", "student-t"}
    if "distribution" not in uses and stated:
        remedy = "; procedure-b uses them" * (rows[0].value_imag is None)
        yield f"{method} ignores the stated distributions{remedy}."
    if bare := [row.lab for row in rows if row.distribution == "student-t" and row.dof is None]:
        yield (
            f"The distribution student-t has no dof for {', '.join(dict.fromkeys(bare))}, and so is"
            " taken as Gaussian."
        )
