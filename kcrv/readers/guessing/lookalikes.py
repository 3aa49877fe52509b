"""Rows that behave as summaries do, whatever their labels say."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from operator import attrgetter
from statistics import fmean, median

from kcrv.model.measurement import Measurement
from kcrv.readers.applying.rows import Results
from kcrv.readers.grid import shown
from kcrv.readers.guessing.averages import WEIGHTED, Printed, estimator_of
from kcrv.readers.headers.vocabulary import INSTITUTE
from kcrv.readers.layout.choice import is_like_lab, share
from kcrv.readers.names import Section
from kcrv.readers.reading import Reading
from kcrv.readers.table import Table
from kcrv.readers.values.numbers import is_figure

_FIRST_ROWS, _MOST_SUMMARIES = 2000, 5
#: The most that rounding to two digits changes a number, relative to it.
_TWO_DIGITS = 0.05

_ACRONYM = re.compile(r"\W*[A-Z][A-Za-z]*[A-Z0-9]")
_AGAIN = r"start|end|begin\w*|before|after|initial|final|first|last|mid\w*|return|repeat|bis"
_NUMBERED = re.compile(
    r"([A-Z][A-Z-]+[A-Z]|(?i:pilot(?: lab\w*)?))[ _-]*(?:\(.*\)|#?[0-9]{1,2}|(?<= )I+)"
    rf"|(.+?)[ _,(-]+(?i:{_AGAIN})\)?"
)
_PHRASE = re.compile(r"[^\W\d]?[^\WA-Z\d]+(?:['’]s)?(?: \S+)* [^\WA-Z\d]{3,}\b.*")
_HAS_BOTH = "has the value and the uncertainty of the others'"
_NAMESAKES = "These seem to be of one laboratory, and each counts in the reference value: {}."


def ask_about_lookalikes(
    results: Results, section: Section, rows: Sequence[Measurement], reading: Reading
) -> None:
    table, labs = section.table, section.table.column("lab")
    if not labs:
        return
    for positions, own in _to_examine(table.positions, rows):
        for label in _namesakes(own):
            reading.name(_NAMESAKES, shown(label), changes_figures=True)
        causes = {
            0: _suspicion(own, 0, is_apart=False),
            len(own) - 1: _suspicion(own, -1, _last_is_apart(results, table, positions)),
        }
        means = dict(_means(own))
        causes |= {index: f"{_HAS_BOTH} {name}" for index, name in means.items()}
        for index, cause in causes.items():
            row, rule = own[index], results.ruled.get(positions[index])
            if not (cause and row.lab and row.include) or (rule and rule.by == "chosen"):
                continue
            question = f"{shown(row.lab)} {cause}, and may be no participant"
            if index in means and _may_be_chance(row, means[index]):
                reading.warn(f"{question}. It counts as one.", changes_figures=True)
            else:
                fault = table.question(positions[index], labs, question, reading.advice)
                reading.faults.append(fault)


def _last_is_apart(results: Results, table: Table, positions: Sequence[int]) -> bool:
    """Whether an empty row or a summary stands above it, or it lacks what the others have."""
    # Empty rows put a row's number further ahead of its position.
    skipped = [table.block.body[position][0] - position for position in positions]
    if len(set(skipped[:-1])) == 1 and skipped[-1] > skipped[0]:
        return True
    above = results.ruled.get(positions[-1] - 1)
    is_under_unused = above and (above.status, above.by) == ("unused", "inferred")
    if is_under_unused and is_figure(table.block.cells(table.value)[positions[-1] - 1]):
        return True
    return _lacks_what_others_have(table, positions)


def _to_examine(
    positions: Sequence[int], rows: Sequence[Measurement]
) -> Iterator[tuple[Sequence[int], Sequence[Measurement]]]:
    """The measurands in the first rows, and the last one. A long table repeats its summaries."""
    start = 0
    for _, run in groupby(map(attrgetter("measurand"), rows)):
        end = start + len(list(run))
        if start < _FIRST_ROWS or end == len(rows):
            yield positions[start:end], rows[start:end]
        start = end


def _lacks_what_others_have(table: Table, positions: Sequence[int]) -> bool:
    """Whether the last row alone has none of the figures, such as D and U, that follow a result."""
    block = table.block
    unused = (block.cells(column) for column in block.columns if not column.role)
    full = [cells for cells in unused if all(is_figure(cells[p]) for p in positions[:-1])]
    return len(full) > 1 and not any(cells[positions[-1]] for cells in full)


def _last_digit(row: Measurement, role: str) -> float:
    """Half of it, relative to the number; as small as can be if the cell is not a bare number."""
    text = next((t for name, t in (row.typed or {}).items() if name.lower().startswith(role)), "")
    try:
        number = Decimal(text.replace(",", "."))
        return float(Decimal("0.5").scaleb(int(number.as_tuple().exponent)) / abs(number)) + 1e-12
    except (ArithmeticError, ValueError):
        return 1e-12


def _may_be_chance(row: Measurement, estimator: str) -> bool:
    """A table in a few thousand matches by chance: with two digits of u, some estimator or other,
    and with one digit, the weighted mean.
    """
    coarsest = _TWO_DIGITS if estimator == WEIGHTED else _TWO_DIGITS / 10
    return _last_digit(row, "u") >= coarsest and bool(INSTITUTE.fullmatch(row.lab))


def _counting(rows: Sequence[Measurement]) -> list[Measurement]:
    return [row for row in rows if row.include and 1e-70 < row.u < 1e70]


def _mean_that(row: Measurement, others: Sequence[Measurement]) -> str:
    """The estimator whose value and uncertainty it has to its printed digits, if there is one."""
    within, rounding = abs(row.value) * _last_digit(row, "value"), _last_digit(row, "u")
    values = [each.value for each in others]
    if len(others) < 3 or not min(values) < row.value < max(values):
        return ""
    # With one digit, many a result matches by chance; but few are also better than all others.
    if rounding >= _TWO_DIGITS and row.u >= min(each.u for each in others):
        return ""
    printed = Printed(row.value, row.u, within, row.u * rounding)
    return estimator_of(printed, values, [each.u for each in others])


def _means(rows: Sequence[Measurement]) -> Iterator[tuple[int, str]]:
    """A first row that is the weighted mean of the rest, and last rows that are any mean."""
    is_new = rows[0].lab not in {row.lab for row in rows[1:]}
    if is_new and _mean_that(rows[0], _counting(rows[1:])) == WEIGHTED:
        yield 0, WEIGHTED
    for first in range(max(3, len(rows) - _MOST_SUMMARIES), len(rows)):
        above, labels = _counting(rows[:first]), {row.lab for row in rows[:first]}
        for index in range(first, len(rows)):
            if rows[index].lab not in labels and (name := _mean_that(rows[index], above)):
                yield index, name
            elif index == first:
                break


def _namesakes(rows: Sequence[Measurement]) -> list[str]:
    """Included results such as PTB (1) and PTB (2), which count as two laboratories."""
    stems: dict[str, list[str]] = {}
    for label in dict.fromkeys(row.lab for row in rows if row.include):
        found = _NUMBERED.fullmatch(label)
        stems.setdefault((found[1] or found[2]) if found else label, []).append(label)
    return [each for labels in stems.values() if 1 < len(labels) < len(stems) for each in labels]


def _suspicion(rows: Sequence[Measurement], index: int, is_apart: bool) -> str:
    """Why the first or last of a measurand's rows may be no participant, if it may."""
    row, others = rows[index], [each for each in rows if each is not rows[index]]
    included = _counting(others)
    if len({each.value for each in included}) < 2 or row.lab in {each.lab for each in others}:
        return ""
    are_acronyms = share([each.lab for each in others], _ACRONYM.match) > 0.7
    is_like_them = _ACRONYM.match(row.lab) or row.lab.isupper() or is_like_lab(row.lab)
    is_unlike = are_acronyms and not is_like_them
    values, weights = [each.value for each in included], [each.u**-2 for each in included]
    weighted, within = fmean(values, weights), abs(row.value) * _last_digit(row, "value")
    is_average = any(
        abs(row.value - each) <= within for each in (weighted, fmean(values), median(values))
    )
    is_best = len(included) > 2 and row.u < min(each.u for each in included)
    if is_average and ((is_unlike and is_best) or is_apart):
        return "has the value of the others' average"
    if is_unlike and (is_apart or _PHRASE.fullmatch(row.lab)):
        return "is named unlike the other laboratories"
    return ""
