"""What a row of a grid is: a header, a further line of one, a title, or a row of figures."""

import re
from collections.abc import Sequence

from kcrv.readers.grid import Row, at, filled
from kcrv.readers.headers.grammar import meaning_of, unbracketed
from kcrv.readers.patterns import lazy
from kcrv.readers.roles import NUMERIC, STATEMENTS
from kcrv.readers.values import remarks, units, words
from kcrv.readers.values.numbers import has_own_uncertainty, is_figure

_STATING = {*STATEMENTS, "side"}
_LABS = lazy(r"labs?|laborator(?:y|ies)|participants?|institutes?", re.IGNORECASE)
_UNIT_LABEL = lazy(r"\W*(?:units?|einheit|unités?|unidad|symbol)\W*", re.IGNORECASE)
#: What may stand under the header of the labels, in a further line of the header.
_UNDER_LABELS = lazy(
    r"\W*(?:[a-z]|(?i:name|code|id|no|acronym|country|nmi|lab\w*|institute|participant))?\W*"
)
_KEY = lazy(
    r".*[:=]|(?:units?|k|coverage factor|pilot|date|comparison|title|artefact|measurand|quantity"
    r"|analyte|nominal|table|sample|material|uncertaint)(?:\W.*|y|ies)?",
    re.IGNORECASE,
)


def is_role(cell: str, *roles: str) -> bool:
    return not {*meaning_of(cell).roles[:1]}.isdisjoint(roles) and not is_figure(cell)


def has_figures(cells: Sequence[str]) -> bool:
    return any(map(is_figure, cells))


def _states(cell: str) -> bool:
    """Whether it is the header of an uncertainty, and not a sentence about one."""
    return is_role(cell, *_STATING) and len(meaning_of(cell).subject.split()) < 5


def known_headers(cells: list[str], named: Sequence[str]) -> int:
    if has_figures(cells[1:]) and not set(cells) & set(named):
        return 0
    return sum(cell in named or is_role(cell, "lab", "measurand", *NUMERIC) for cell in cells)


def names_points(cells: list[str]) -> bool:
    """As Lab, 1 mm, 10 mm does."""
    points = filled(cells[1:])
    are_plain = all(map(is_figure, points)) and not any(map(has_own_uncertainty, points))
    return bool(_LABS.fullmatch(cells[0])) and are_plain and len(set(points)) == len(points)


def _figures_follow(rows: Sequence[Row], position: int) -> bool:
    return any(has_figures(cells) for _, cells in rows[position + 1 : position + 12])


def is_whole_header(rows: Sequence[Row], position: int) -> bool:
    """Whether it names an uncertainty among other columns, with figures in that column."""
    cells = rows[position][1]
    own = filled(cells)
    stating = [i for i, cell in enumerate(cells) if _states(cell)]
    if len(own) < 2 or not stating or own[0].endswith(":"):
        return False
    if has_figures([cell for cell in own if not units.is_unit(cell)]):
        # Lab, 300, u, 400, u has names that are numbers; a turned table's row of u has no others.
        return len(stating) > 1 or (not _states(own[0]) and is_role(own[0], "lab"))
    below = [each for _, each in rows[position + 1 : position + 12]]
    if below and len(own) < 3 and _outranks(below[0], cells):
        return False
    if below and _outranks(below[0], cells) and not any(is_role(cell, "lab") for cell in own):
        return False
    if any(is_figure(at(each, i)) for each in below for i in stating):
        return True
    return any(meaning_of(cell).exact and is_role(cell, "value") for cell in own) and len(own) > 2


def _outranks(lower: list[str], upper: list[str]) -> bool:
    """Whether the lower of two lines is the one with the columns' names."""
    if has_figures(lower):
        return False
    if any(is_role(cell, "lab", "measurand") for cell in lower):
        return known_headers(lower, ()) > 1 or len(filled(lower)) > len(filled(upper))
    values = [sum(is_role(cell, "value") for cell in cells) for cells in (lower, upper)]
    return values[0] > 1 and not values[1] and not upper[0]


def is_header_of_pairs(rows: Sequence[Row], position: int) -> bool:
    """Whether the cells below it hold a value and its uncertainty each."""
    cells = rows[position][1]
    if len(filled(cells)) < 2 or any(map(has_own_uncertainty, cells)):
        return False
    for _, below in rows[position + 1 : position + 5]:
        if any(map(has_own_uncertainty, below[1:])) or "±" in below:
            return not remarks.is_computed(filled(below)[0])
        if has_figures(below[1:]) or _outranks(below, cells):
            break
    return False


def is_later_header(rows: Sequence[Row], position: int, first: list[str]) -> bool:
    """Below a table, a header must name the laboratories too, or be the same again."""
    cells = rows[position][1]
    if cells == first:
        return True
    if len(filled(cells)) < 2 or not _figures_follow(rows, position):
        return False
    if any(is_role(cell, "lab") and meaning_of(cell).exact for cell in cells):
        return not has_figures(cells) and not any(map(words.is_absent, filled(cells)))
    return known_headers(cells, ()) > 1 and is_whole_header(rows, position)


def continues(names: list[str], rows: Sequence[Row], position: int) -> bool:
    """Whether the row is a further line of the header: of symbols or units, say."""
    cells = rows[position][1]
    labels = (i for i, name in enumerate(names) if is_role(name, "lab"))
    corner = next(labels, next(i for i, name in enumerate(names) if name))
    corner -= is_role(names[corner], *NUMERIC)  # the labels have no header
    key = at(cells, corner) if corner >= 0 else ""
    others = [cell for i, cell in enumerate(cells) if cell and i != corner]
    if not any(cells[corner + 1 :]) or not _figures_follow(rows, position):
        return False
    if not key or key == names[corner] or _UNIT_LABEL.fullmatch(key):
        if has_figures([cell for cell in others if not units.is_unit(cell)]) or set(others) == {
            "1"
        }:
            return _names_columns(names, cells, others)
        return True
    if has_figures(others) or all(map(words.is_absent, others)):
        return False
    is_label = _UNDER_LABELS.fullmatch(key) or _is_qualifier(key)
    return bool(is_label) and (all(map(_is_qualifier, others)) or known_headers(cells, ()) > 1)


def _names_columns(names: list[str], cells: list[str], own: list[str]) -> bool:
    """300, 400, 300, 400 under Value and u; or 1, 2, 3 under Results."""
    under_gaps = any(cell and not at(names, i) for i, cell in enumerate(cells))
    counting = own[:3] == ["1", "2", "3"]
    return under_gaps and (counting or len(set(own)) * 2 <= len(own))


def _is_qualifier(cell: str) -> bool:
    meaning = meaning_of(cell)
    is_bracketed = unbracketed(cell) != cell
    said = meaning.roles or meaning.unit or meaning.k or meaning.traits or is_bracketed
    return bool(said) or units.is_unit(cell) or cell in words.DASHES


def precedes(row: Row, head: Sequence[Row]) -> bool:
    """Whether the row is an upper line of the header, and no title."""
    (number, cells), names = row, head[-1][1]
    own = filled(cells)
    first = next(i for i, cell in enumerate(cells) if cell)
    corner = next(i for i, name in enumerate(names) if name)
    has_labels = any(is_role(name, "lab") for name in names) and not is_role(
        names[corner], *NUMERIC
    )
    corner -= corner > 0 and not (has_labels or is_role(names[corner], "measurand", "count"))
    if not any(names[first:]):  # it stands beside the table
        return False
    if len(own) == 1:
        is_over_column = first > corner and first < len(names)
        is_name = len(own[0].split()) < 7 and not re.search("[:：]", own[0])
        return is_over_column and is_name and number + 2 >= head[0][0]
    if first > corner or (_UNIT_LABEL.fullmatch(own[0]) and len(own) > 2):
        return True
    if (len(own) == 2 and _KEY.fullmatch(own[0])) or remarks.is_computed(own[0]):
        return False
    if own == cells and len(own) < len(names) and not is_role(own[0], "lab"):
        return False  # a title that its commas have split
    stating = sum(map(_states, names))
    if sum(
        is_figure(c) and (c == "1" or not units.is_unit(c) or stating > 1) for c in own[1:]
    ) > stating * (stating > 1):
        return False  # the last row of the table above
    is_prose = any(len(cell.split()) > 8 for cell in own)
    return not is_prose and (stating > 1 or (number + 1 == head[0][0] and _qualifies(own[1:])))


def _qualifies(cells: list[str]) -> bool:
    return not has_figures([c for c in cells if not units.is_unit(c)]) and any(
        map(_is_qualifier, cells)
    )


def is_title(cells: list[str]) -> bool:
    """A lone cell, or a name with its entry: Measurand: Pb."""
    own = filled(cells)
    return len(own) == 1 or (len(own) == 2 and bool(_KEY.fullmatch(own[0])))


def has_results(names: list[str], body: Sequence[Row], part: range) -> bool:
    """Whether these columns would make a table by themselves."""
    return any(map(_states, names[part.start : part.stop])) or any(
        any(map(has_own_uncertainty, cells[part.start : part.stop])) for _, cells in body[:10]
    )


def begins_turned(rows: Sequence[Row], position: int, anew: bool = False) -> bool:
    """Whether it names laboratories, above rows that are headed as columns would be."""
    cells = rows[position][1]
    below = [each for _, each in rows[position + 1 : position + 20] if has_figures(each)]
    if not below or (anew and has_figures(cells)):
        return False
    start = next(i for i, cell in enumerate(below[0]) if cell)
    names = filled(cells[start + 1 :])
    if any(is_role(name, "value") and meaning_of(name).exact for name in names[:2]):
        return False
    if len(names) < 2 or any(cells[:start]) or (cells[start].endswith(":") and len(names) < 3):
        return False
    if len(names) < len([cell for cell in below[0][start + 1 :] if is_figure(cell)]) - 1:
        return False
    is_value = is_role(below[0][start], "value") or "value" in meaning_of(below[0][start]).traits
    is_paired = is_value and any(map(has_own_uncertainty, below[0]))
    plain = [each for each in below if not any(map(has_own_uncertainty, each))]
    return is_paired or any(_states(cell) for each in plain for cell in each[start : start + 3])
