"""The results exactly as they were submitted: the digits typed, and the uncertainty in its form."""

import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from kcrv.model.comparison import Comparison
from kcrv.model.measurement import GROUPING_MARK, RELATIVE_PARTS, TAGS, Measurement
from kcrv.model.prose import Text, listed, rich
from kcrv.model.result import tagged
from kcrv.reports import columns, rounding
from kcrv.reports.notation import Scale
from kcrv.reports.panels import FEW_MEASURANDS, MOST_PRINTED, Group, panels
from kcrv.reports.structure import Column, Table

_KEY = re.compile(r"(\w+)(?: \(k = ([^)]*)\))?(?: in (.*))?")
#: The subscript of each kind of uncertainty, by the ending of its name.
_INDICES = {
    "": "",
    "_rel": "_rel",
    "_a": "_A",
    "_b": "_B",
    "_a_rel": "_{A,rel}",
    "_b_rel": "_{B,rel}",
    "_plus": "_+",
    "_minus": "_-",
    "_plus_rel": "_{+,rel}",
    "_minus_rel": "_{-,rel}",
    "_shared": "_S",
    "_shared_rel": "_{S,rel}",
    "_transfer": "_T",
    "_transfer_rel": "_{T,rel}",
    "_rel_repro": "_repro",
    "_rel_add": "_add",
    "_rel_scale": "_scale",
    "_rel_round": "_round",
}
#: In the order of the columns. `_symbol` completes those that depend on the letter of the value.
_SYMBOLS = {
    "value": "",
    **{u + ending: f"${u}{index}$" for u in "uU" for ending, index in _INDICES.items()},
    "variance": "$u^2$",
    "value_imag": "Im $z_i$",
    **{f"{u}{rel}_imag": f"${u}{rel}$(Im)" for u in "uU" for rel in ("", "_rel")},
    "r": "$r$",
    "response": "$y_i$",
    **{f"{u}{rel}_response": f"${u}{rel}(y_i)$" for u in "uU" for rel in ("", "_rel")},
    "reference": "$x_{ref,i}$",
    **{f"{u}{r}_reference": f"${u}{r}(x_{{ref,i}})$" for u in "uU" for r in ("", "_rel")},
    "k": "$k$",
    "dof": "$ν_i$",
}
_MEANINGS = {
    "u": "the standard uncertainty",
    "U": "the expanded uncertainty",
    "u_rel": "the relative standard uncertainty",
    "U_rel": "the relative expanded uncertainty",
    "k": "the coverage factor",
    "dof": "the degrees of freedom",
    "u_a": "the Type A component",
    "u_b": "the Type B component, which adds to it in quadrature",
    "u_plus": "the upper side of the uncertainty",
    "u_minus": "its lower side",
    "variance": "the variance",
    "u_shared": "the part that a laboratory's results share",
    "reference": "the result's own reference value",
    "u_transfer": "the transfer uncertainty",
    "u_transfer_rel": "the relative transfer uncertainty",
    "u_rel_repro": "the pilot's relative reproducibility",
    "u_rel_add": "a further relative uncertainty of the transfer",
    "u_rel_scale": "the relative uncertainty of the scale",
    "u_rel_round": "the relative uncertainty of one round",
    "value_imag": "the imaginary part",
    "r": "the correlation of the two parts",
    "response": "the instrument's response",
}
_IN_THE_UNIT = ("u_transfer", "u_shared", "u_b", "u_reference")
_WITH_POWER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?[eE]-(?:0*[0-9]|1[0-5])")
_BARE = re.compile(r"[\d.,eE-]+").fullmatch
#: The letter for the readings of lamps.
READING = "E"
CORRECTED = "‡"
#: Of results.
Keys = frozenset[tuple[str, ...]]
_MOST_READINGS = 2000
# A mean has no last digit. It gets so many beyond those of its uncertainty.
_MORE_OF_A_MEAN = 2
_GROUPING_POINT = re.compile(r"(?<=\d)(?<!\b0)\.(?=\d{3}(?![\d(eE]))")
_DECIMAL_COMMA = re.compile(r"^\D?0,\d|\d,(\d\d?|\d{4,})(?![\d,.])")


class _Cell(NamedTuple):
    text: str
    k: str = ""
    unit: str = ""


def _plain(number: float) -> str:
    """One that was worked out, from U and k say, has digits that nobody reported."""
    text = f"{number:.10g}" if float(f"{number:.10g}") == number else f"{number:.6g}"
    return f"{Decimal(text):f}" if 1e-12 < abs(number) < 1e15 else text


def _as_read(row: Measurement) -> dict[str, _Cell]:
    if row.kept is not None:  # nobody submitted the reference value that is kept
        row = replace(row, reference=None, u_reference=None)
    value, u = row.value_digits or rounding.in_full(row.value, row.u), _plain(row.u)
    if row.mean_of > 1:
        value, u = (rounding.to_match(each, row.u, _MORE_OF_A_MEAN) for each in (row.value, row.u))
    cells = {"value": _Cell(value, unit=row.unit), "u": _Cell(u, unit=row.unit)}
    for name in (*_IN_THE_UNIT, *RELATIVE_PARTS, "dof"):
        if size := getattr(row, name):
            cells[name] = _Cell(_plain(size), unit=row.unit if name in _IN_THE_UNIT else "")
    if row.reference is not None:
        cells["reference"] = _Cell(rounding.in_full(row.reference, row.u), unit=row.unit)
    if row.value_imag is not None and row.u_imag:
        cells["value_imag"] = _Cell(rounding.in_full(row.value_imag, row.u_imag), unit=row.unit)
        cells |= {"u_imag": _Cell(_plain(row.u_imag), unit=row.unit), "r": _Cell(_plain(row.r))}
    if row.response is not None:
        cells["response"] = _Cell(f"{row.response:.15g}")
        cells["u_response"] = _Cell(_plain(row.u_response or 0))
    return cells


def _as_typed(row: Measurement) -> dict[str, _Cell]:
    typed, cells = row.typed or {}, {}
    for key, text in typed.items():
        if (found := _KEY.fullmatch(key)) and found[1] in _SYMBOLS and text:
            unit = typed.get(f"unit of {found[1]}") or found[3] or ""
            has_own = re.search(r"[^\d\s.,()±+\-−eE×^/']", text)  # as in 5.6 ml
            if GROUPING_MARK in typed:
                text = _GROUPING_POINT.sub("", text)
            cells[found[1]] = _Cell(text, found[2] or "", "" if has_own else unit)
    if "value" not in cells or row.mean_of > 1:
        return _as_read(row)
    if "±" in cells["value"].text and not cells.keys() & {"u", "U", "k"}:
        cells["u"] = _as_read(row)["u"]  # what follows the sign may have been expanded
    own = cells["value"].unit or row.unit  # a bare number is in the unit of its value
    for name, cell in cells.items():
        is_bare = not (cell.unit or "rel" in name or re.search(r"[^\d\s.,()±+\-−eE]", cell.text))
        if is_bare and name not in ("k", "dof", "r", "variance") and "response" not in name:
            cells[name] = cell._replace(unit=own)
    return cells


def _figures(rows: Sequence[Measurement], as_typed: bool, letter: str) -> dict[str, Column]:
    """The figures of some results, each kind in a column. What all share goes into its header."""
    cells = list(map(_as_typed if as_typed else _as_read, rows))
    names = sorted({name for own in cells for name in own}, key=list(_SYMBOLS).index)
    has_commas = any(_DECIMAL_COMMA.search(c.text) for own in cells for c in own.values())
    has_commas |= as_typed and any(GROUPING_MARK in (row.typed or ()) for row in rows)
    found = {}
    for name in names:
        column = [own.get(name, _Cell("")) for own in cells]
        ks, units = ({c[n] for c in column if c.text} for n in (1, 2))
        k, unit = (next(iter(each)) if len(each) == 1 else "" for each in (ks, units))
        if "rel" in name and "" in units and len(units) > 1:  # 0.004 would pass for 0.004 %
            column = [
                c._replace(unit=c.unit or "(fraction)") if _BARE(c.text) else c for c in column
            ]
        header = Scale(rounding.unit_in_print(unit)).header(rich(_symbol(name, letter, names)))
        if k:
            header = rich("{h}, $k$\u00a0=\u00a0{k}", h=header, k=k)
        texts = [_text(name, c, k, unit, has_commas) for c in column]
        found[name] = Column(header, _in_one_notation(texts))
    return found


def _in_one_notation(cells: list[str]) -> list[str]:
    """A spreadsheet writes 6e-05 under 0.0004."""
    powers = [bool(_WITH_POWER.fullmatch(cell)) for cell in cells]
    if sum(powers) == sum(map(bool, cells)):
        return cells
    return [f"{Decimal(c):f}" if is_odd else c for c, is_odd in zip(cells, powers, strict=True)]


def _text(name: str, cell: _Cell, k: str, unit: str, has_commas: bool) -> str:
    if not cell.text or cell.text.lower() in ("inf", "infinity"):
        return "∞" * (name == "dof")
    text = cell.text
    if has_commas and "," in text:
        text = text.replace(".", "").replace(",", ".")
    text = rounding.with_unit(text, "" if unit else cell.unit)
    return f"{text} (k = {cell.k})" if cell.k and not k else text


def _legend(names: Sequence[str], letter: str) -> Text:
    """What the symbols mean, for a caption."""
    meaning = "a reading" if letter == READING else "the value"
    if "value_imag" in names:
        meaning = "the real part"
    parts = [f"{_symbol('value', letter, names)} is {meaning}"]
    parts += [f"{_symbol(n, letter, names)} {_MEANINGS[n]}" for n in names if n in _MEANINGS]
    return rich(f"Here {listed(parts)}.")


def _symbol(name: str, letter: str, names: Sequence[str]) -> str:
    """A reading of a lamp may be the pilot's, so it has no index."""
    is_complex = "value_imag" in names
    x = letter if letter == READING else f"{letter}_i"
    if name == "value":
        return "Re $z_i$" if is_complex else f"${x}$"
    if name in ("u", "U", "u_rel", "U_rel"):
        return f"${name}$(Re)" if is_complex else f"${name}({x})$"
    return _SYMBOLS[name]


def is_printed(comparison: Comparison) -> bool:
    """Otherwise the workbook has them. Readings of lamps give way sooner, to their differences."""
    rows = comparison.rows
    return len(rows) <= (_MOST_READINGS if rows and rows[0].measured_by else MOST_PRINTED)


def has_means(rows: Sequence[Measurement]) -> bool:
    return any(row.mean_of > 1 for row in rows)


def _remarks(row: Measurement) -> dict[str, bool]:
    mean = f"mean of {row.mean_of}"
    excluded = f"excluded: {row.reason}" if row.reason else "excluded"
    return {mean: row.mean_of > 1, "expired": row.expired, excluded: not row.include}


def table_of(
    rows: Sequence[Measurement],
    as_typed: bool = True,
    letter: str = "x",
    corrected: Keys = frozenset(),
) -> Table:
    """A line for each result. Unless `as_typed`, with the standard uncertainties that were read."""
    names = ("lab", "against", *TAGS, "distribution")
    words = [name for name in names if any(getattr(row, name) for row in rows)]
    words[1:1] = ["measurand"] * (len({row.measurand for row in rows}) > 1)
    figures = _figures(rows, as_typed, letter)
    own = []
    for name in words:
        header = "Laboratory" if name == "lab" else name.replace("_", " ").capitalize()
        own.append(Column(header, [getattr(row, name) or "" for row in rows], is_text=True))
    if corrected:
        marks = (CORRECTED * (row.key in corrected) for row in rows)
        cells = list(map(operator.add, figures["value"].cells, marks))
        figures["value"] = figures["value"]._replace(cells=cells)
    own += figures.values()
    own += columns.filled([columns.remarks(map(_remarks, rows))])
    what = "The results as submitted."
    if has_means(rows):
        what = "The results, some of which are means of several that were submitted."
    caption = rich("{what} {legend}", what=what, legend=_legend(list(figures), letter))
    return Table.of(caption, own, "submitted")


def tables_of(
    comparison: Comparison, letter: str = "x", corrected: Keys = frozenset()
) -> Iterator[Table]:
    """Of many measurands. Whichever are fewer, they or the results, have the columns."""
    by_result: dict[tuple[str, int], dict[str, Measurement]] = {}
    for row in comparison.rows:
        label, repeat = _label(row), 0
        while row.measurand in by_result.setdefault((label, repeat), {}):
            repeat += 1
        by_result[label, repeat][row.measurand] = row
    names, labels = list(comparison.measurands), [label for label, _ in by_result]
    grid = [[own.get(name) for name in names] for own in by_result.values()]
    first, titles = Column(comparison.axis, names, is_text=True), labels
    if len(names) <= FEW_MEASURANDS and len(names) < len(labels):
        first, titles = columns.laboratories(labels), names
        grid = list(map(list, zip(*grid, strict=True)))
    groups, symbols = [], set[str]()
    for title, own in zip(titles, grid, strict=True):
        figures = _figures([row for row in own if row], as_typed=True, letter=letter)
        spread = [_spread(figures[name], own, name == "value", corrected) for name in figures]
        groups.append(Group(title, spread))
        symbols.update(figures)
    text = "The results as submitted. {legend}"
    if not all(row.include for row in comparison.rows):
        text += " A dagger marks an excluded result."
    caption = rich(text, legend=_legend([name for name in _SYMBOLS if name in symbols], letter))
    return panels(caption, "submitted", first, groups)


def _spread(
    column: Column, rows: Sequence[Measurement | None], has_marks: bool, corrected: Keys
) -> Column:
    """With a gap for each missing result, and the marks of an excluded or a corrected one."""
    given, cells = iter(column.cells), []
    for row in rows:
        cell = next(given) if row else ""
        if row and has_marks:
            cell += "†" * (not row.include) + CORRECTED * (row.key in corrected)
        cells.append(cell)
    return Column(column.header, cells)


def _label(row: Measurement) -> str:
    words = {"measured_by": "by {}" * (row.measured_by != row.lab), "round": "round {}"}
    tags = [words.get(tag, "{}").format(getattr(row, tag)) for tag in TAGS if getattr(row, tag)]
    against = f"against {row.against}" if row.against else ""
    return tagged(row.lab, [against, *tags, row.distribution or ""])
