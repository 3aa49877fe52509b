"""Text in columns. The separator is whichever makes a header appear."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice, repeat
from statistics import median_low

from kcrv.model.errors import Fault, InputError
from kcrv.readers.formats.text import aligned, latex, pasted
from kcrv.readers.grid import MOST_COLUMNS, SPARE_ROWS, Grid, Row, trimmed
from kcrv.readers.layout.answers import Answers
from kcrv.readers.layout.arrangement import arrange
from kcrv.readers.layout.blocks import HEAD_ROWS, blocks_of
from kcrv.readers.reading import Reading
from kcrv.readers.recipe import Recipe

_SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    ",": "commas",
    "|": "bars",
    aligned.SEPARATOR: "aligned spaces",
    pasted.SEPARATOR: "spaces",
}
_SPACED = {aligned.SEPARATOR: aligned.rows_of, pasted.SEPARATOR: pasted.rows_of}
#: What a line that is drawn under a header is made of.
_RULE = "-=+|:_─ "
_SAMPLE, _LINES = 500_000, 3 * HEAD_ROWS
_OTHER_SPACES = [c for c in map(chr, range(0x3001)) if c.isspace() and c not in " \n"]


def delimited_grid(text: str, reading: Reading) -> Grid:
    if declared := re.match(r'"?sep=([\t;,|])"?\n', text):  # Excel's own line
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        if "&" in text[:_SAMPLE] and "\\\\" in text[:_SAMPLE]:
            text = latex.as_tabs(text)
        sample = text[:_SAMPLE]
        present = [each for each in _SEPARATORS if each in sample] or [","]
        if reading.given and reading.given.separator:
            present = [_of_the_recipe(sample, [reading.given.separator, *present], reading.given)]
        merits = {each: _merit(sample, each, reading) for each in present if each not in _SPACED}
        if max(merits.values(), default=()) < (True,):
            merits |= {each: _merit(sample, each, reading) for each in present if each in _SPACED}
        separator = max(merits, key=merits.__getitem__)
    reading.steps.append(f"Format: text, separated by {_SEPARATORS[separator]}.")
    most = reading.limits.max_rows + SPARE_ROWS
    rows = _rows(text, separator, most + 1)
    reading.check_rows(len(rows))
    return Grid(rows, separator=separator)


def _of_the_recipe(sample: str, separators: list[str], recipe: Recipe) -> str:
    """The first that gives the recipe's header, since the file may have been saved otherwise."""
    wanted = [trimmed(line) for line in recipe.ranges[0].header[:1]]
    for separator in separators:
        with suppress(InputError):
            rows = _rows("\n".join(sample.split("\n", _LINES)[:_LINES]), separator, HEAD_ROWS)
            if any(trimmed(cells) in wanted for _, cells in rows):
                return separator
    return separators[0]


def _merit(sample: str, separator: str, reading: Reading) -> tuple[float, ...]:
    """Whether the rows have the header's cells, and how much of a table appears.

    Spaces are in every text, so they come after any other separator that gives even rows.
    """
    try:
        rows = _rows("\n".join(sample.split("\n", _LINES)[:_LINES]), separator, HEAD_ROWS)
    except InputError:  # with spaces, that is about a row under a header, and worth telling
        return (False, 1.5) if separator in _SPACED else ()
    answers = Answers(reading.options)
    for block in blocks_of(Grid(rows, separator=separator), answers.headers)[:1]:
        layout = arrange(block, answers, reading.advice)
        figures = sum(column.has_figures for column in block.columns)
        is_even = bool(block.head) and median_low(map(len, block.sampled or [[]])) == block.width
        is_sure = is_even and figures > 0 and separator not in _SPACED
        essentials = layout.essentials if figures else layout.essentials / 10
        return is_sure, essentials, is_even, separator != pasted.SEPARATOR, figures
    return ()


def _rows(text: str, separator: str, most: int) -> list[Row]:
    if separator in _SPACED:
        return list(_SPACED[separator](_lines(text, most)))
    if '"' not in text and text.count("\n") < most and not _needs_care(text, separator):
        lines = text.removesuffix("\n").split("\n")
        return list(zip(count(1), map(str.split, lines, repeat(separator)), strict=False))
    rows = []
    for number, cells in _split(text, separator):
        if len(cells) > MOST_COLUMNS and any(cells[MOST_COLUMNS:]):
            raise _too_wide(number)
        cells = list(map(str.strip, cells[:MOST_COLUMNS]))
        whole = "".join(cells)
        if whole.strip(_RULE):
            is_dressed = '="' in whole or (separator == "|" and re.search("^#|[*`]", whole))
            rows.append(
                (number, [_unwrapped(c, separator) for c in cells] if is_dressed else cells)
            )
            if len(rows) == most:
                break
    return rows


def _lines(text: str, most: int) -> dict[int, str]:
    numbered = enumerate(text.split("\n"), 1)
    lines = dict(islice(((n, line) for n, line in numbered if line.strip().strip(_RULE)), most))
    for number, line in lines.items():
        if len(line) > MOST_COLUMNS and len(line.split()) > MOST_COLUMNS:
            raise _too_wide(number)
    return lines


def _too_wide(number: int) -> InputError:
    return InputError(Fault(f"the row has more than {MOST_COLUMNS} columns", row=number))


def _needs_care(text: str, separator: str) -> bool:
    """Whether any cell has space around it, or any line is empty, a rule or very long."""
    lines = f"\n{text.removesuffix(chr(10))}\n"
    gaps = (f" {separator}", f"{separator} ", " \n", "\n ")
    if separator == "|" or any(gap in lines for gap in gaps):
        return True
    return bool(
        re.search(rf"\n[{re.escape(_RULE + separator)}]*+\n|\n[^\n]{{{MOST_COLUMNS}}}", lines)
        or any(space in lines for space in _OTHER_SPACES if space != separator)
    )


def _unwrapped(cell: str, separator: str) -> str:
    """="001" is how a file asks a spreadsheet to keep the zeros. Bars come with Markdown."""
    if separator == "|":
        cell = re.sub(r"(?<![\w\\])(\*\*?|`)(?=[^\s*])([^*`]{1,200})(?<=[^\s\\])\1", r"\2", cell)
        cell = re.sub("^#{2,6} ", "", cell).replace("\\*", "*")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _split(text: str, separator: str) -> Iterator[Row]:
    # A quotation mark by itself is a ditto mark, and opens nothing.
    gap = re.escape(separator)
    has_ditto = re.search(f'(?m)(?:^|{gap})"(?:{gap}|$)', text) and not re.search(
        r'"[^\s,;|"]', text
    )
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator,
        skipinitialspace=True,
        quotechar=None if has_ditto else '"',
    )
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise InputError(Fault("a quotation mark is not closed", row=number))
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"the text is not a table: {error}", row=number)) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A remark may run over several lines, but not over lines of results."""
    result = re.compile(f"(?:{re.escape(separator)} *[-+]?[0-9][0-9.,eE+-]{{0,40}}){{2}}")
    return any(result.search(line[:1000]) for cell in cells for line in cell.split("\n")[1:])
