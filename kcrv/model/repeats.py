"""A laboratory's excluded further results: an earlier one, say, or one by a second method.

A method that takes one result for each label sees them under labels of their own. Options that
name the laboratory then mean its included result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from kcrv.model.measurand import tags_of
from kcrv.model.measurement import Measurement
from kcrv.model.result import PAIR_TAGS, Bilateral, MeasurandResult, tagged


def told_apart(rows: Sequence[Measurement], chosen: Sequence[int] = ()) -> list[Measurement]:
    """Each laboratory's included result keeps its label; if it has none, its last one does.

    The rows at the `chosen` positions go before both.
    """
    main = {row.lab: row for row in sorted(rows, key=lambda row: row.include)}
    main |= {rows[position].lab: rows[position] for position in chosen}
    if len(main) == len(rows):
        return list(rows)
    taken, found = set(main), []
    for row, tags in zip(rows, tags_of(rows), strict=True):
        label = row.lab
        if row is not main[row.lab] and not row.include:
            label = tagged(row.lab, tags.values())
            while label in taken:
                label += "′"
            taken.add(label)
        found.append(replace(row, lab=label))
    return found


def restored(
    result: MeasurandResult, rows: Sequence[Measurement], labels: Sequence[str]
) -> MeasurandResult:
    """With the laboratories' own labels, and the tags that tell their results apart."""
    own = {
        label: {"lab": row.lab, **tags}
        for label, row, tags in zip(labels, rows, tags_of(rows), strict=True)
    }
    return replace(
        result,
        unilateral=[_with(row, own[row.lab]) for row in result.unilateral],
        bilateral=[_pair(row, own[row.lab], own[row.other]) for row in result.bilateral],
    )


def _with(row: Any, fields: Mapping[str, str]) -> Any:
    return replace(row, **fields)


def _pair(row: Bilateral, first: Mapping[str, str], second: Mapping[str, str]) -> Bilateral:
    fields = {"lab": first["lab"], "other": second["lab"]}
    for prefix, tags in (("", first), ("other_", second)):
        fields |= {prefix + tag: tags[tag] for tag in PAIR_TAGS if tag in tags}
    found: Bilateral = _with(row, fields)
    return found
