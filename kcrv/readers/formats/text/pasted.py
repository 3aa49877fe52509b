"""Text pasted from a PDF: one space parts the columns, and the words of a label or a header too."""

import re

from kcrv.readers.formats.text import aligned
from kcrv.readers.formats.text.pasted_headers import header_in, leading_texts, words_in
from kcrv.readers.grid import Row
from kcrv.readers.headers import vocabulary
from kcrv.readers.headers.grammar import meaning_of
from kcrv.readers.layout.blocks import HEAD_ROWS
from kcrv.readers.layout.choice import is_surely_measurand
from kcrv.readers.roles import UNCERTAINTIES
from kcrv.readers.values import remarks, units, words
from kcrv.readers.values.numbers import has_own_uncertainty, is_figure

SEPARATOR = " "

_BEFORE_NUMBER = re.compile(r"lab\w*\.?|nmi|participant|no\.?|#", re.IGNORECASE)
_GOES_ON = re.compile(r"[^A-Z]\S*|\w[0-9]?")
_OF_COUNTRIES = ("country", "economy")
#: The first of several words in the name of one.
_COUNTRY = re.compile(
    "United|South|North|New|Saudi|Czech|Slovak|Hong|Costa|Sri|Russian|Chinese|Republic|The|El"
)
#: A line of a list, as in a letter: - PTB: 5.60 ± 0.34
_LISTED = re.compile(r"^\s*(?:[-–•] )?([^\W\d][^:]{0,40}): +(?=[-+−]?[0-9].{0,40}±)")
_REST = re.compile("0[0-9]")  # of a number whose digits are in groups
_DATE = re.compile(r"[0-9?]{1,4}([-/.])[0-9?]{1,2}\1[0-9]{1,4}")
_JOINS_NUMBER = re.compile(r"\([0-9.,]+\)\S*|(?:±|\+/-|×)\S*")
#: A gap within a number: before three more digits, or after three decimals.
_THOUSANDS = re.compile(
    r"(?<![0-9.,])(?<![0-9] )([1-9][0-9]{0,2}(?: [0-9]{3})*)\0(?=[0-9]{3}(?![0-9]))"
)
_DECIMALS = re.compile(r"([.,](?:[0-9]{3} )*[0-9]{3})\0(?=[0-9]{1,4}(?![0-9.,]))")


def rows_of(lines: dict[int, str]) -> list[Row]:
    """`lines` are those that are not empty, by number. A title or a note is one cell."""
    table: _Table | None = None
    rows: list[Row] = []
    lines = _unlisted(lines)
    split = list(map(_cells_in, lines.values()))
    for position, (number, line) in enumerate(lines.items()):
        cells, below = split[position], split[position + 1 : position + 4]
        may_be_header = not _has_numbers(cells) if table else position < HEAD_ROWS
        widths = [
            len(c) - _after_label(c, 0) + 1 for c in below if may_be_header and _has_numbers(c)
        ]
        if widths and (headers := header_in(line, max(widths))):
            is_below_table, table = table is not None, _Table(headers, line)
            for above, own in rows[-1:]:  # units, or the names of measurands, may stand above it
                upper = table.qualifiers(lines[above]) or table.names(lines[above])
                rows[-1] = above, upper or (own if is_below_table else [lines[above].strip()])
            rows.append((number, headers))
        elif table and not (below[:1] == [table.words] and table.names(line)):
            rows.append((number, table.fitted(number, line, cells)))
        else:  # with headers that we do not know, or down the first column
            is_above = (
                bool(below) and _is_of_figures(below[0]) and len(below[0]) - len(cells) in (0, 1)
            )
            rows.append((number, cells if _is_of_figures(cells) or is_above else [line.strip()]))
    return rows


def _unlisted(lines: dict[int, str]) -> dict[int, str]:
    """Without bullets and colons, if the results are a list, and not only the notes to a table."""
    listed = sum(bool(_LISTED.match(line)) for line in lines.values())
    if listed < 2 or 2 * listed <= sum(bool(re.search(" [0-9]", line)) for line in lines.values()):
        return lines
    return {number: _LISTED.sub(r"\1 ", line) for number, line in lines.items()}


def _is_number(cell: str) -> bool:
    return is_figure(cell) or cell in ("∞", "inf", "Inf") or bool(_DATE.fullmatch(cell))


def _has_numbers(cells: list[str]) -> bool:
    return any(map(_is_number, cells[1:]))


def _is_of_figures(cells: list[str]) -> bool:
    if len(cells) == 2:
        return has_own_uncertainty(cells[1])
    return len(cells) > 2 and all(map(_is_number, cells[-2:]))


def _cells_in(line: str) -> list[str]:
    """5.60 ± 0.34, 5.60 (17), 1.2 × 10⁻³ and 0.3 % are one cell each."""
    cells: list[str] = []
    for word in words_in(line):
        last = cells[-1] if len(cells) > 1 else ""
        is_open = last.endswith(("±", "+/-", "×")) and word[0].isdigit()
        follows = _JOINS_NUMBER.fullmatch(word) or units.is_surely_unit(word) or word == "*"
        is_bare = re.search(r"[0-9)]$", last) or word in ("±", "+/-")
        if is_open or (follows and is_bare and is_figure(last)):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _after_label(cells: list[str], lab: int) -> int:
    """A number is part of a label only in Lab 3 and the like."""
    for end in range(lab + 1, len(cells)):
        is_code = cells[end].isdigit() and _BEFORE_NUMBER.fullmatch(cells[end - 1])
        if cells[end] in (*words.DASHES, "+") or (_is_number(cells[end]) and not is_code):
            return end
    return len(cells)


class _Table:
    """Fits each row to the headers above it."""

    def __init__(self, headers: list[str], line: str) -> None:
        self._headers, self.line = headers, line
        self.words = _cells_in(line)
        self._roles = [meaning_of(header).role for header in headers]
        self._lab = self._roles.index("lab") if "lab" in self._roles else 0
        self._texts = max(self._lab + 1, leading_texts(headers))

    def fitted(self, number: int, line: str, cells: list[str]) -> list[str]:
        if not _has_numbers(cells):
            return self._of_words(line, cells)
        width = len(self._headers)
        own = self._labelled(cells)
        if len(own) > width:  # a sign may have come apart from its number
            own = self._labelled(_cells_in(re.sub(r"(?<= )([-+−–]) (?=[0-9])", r"\1", line)))
        if len(own) < width or "unit" in self._roles:
            own = _loosened(own, "unit" in self._roles)
        if len(own) > width:
            own = self._regrouped(own)
        numeric = (i for i, role in enumerate(self._roles) if role in ("value", "u"))
        if len(own) == width and all(
            _is_number(own[i]) or words.is_absent(own[i]) for i in numeric
        ):
            return own
        if len(own) == width - 1 and leading_texts(self._headers[-1:]):  # with no remark
            return own
        if "  " in self.line and (found := aligned.placed(cells, line, self.line, r"\S+")):
            return found if len(found) == width else own
        if not _is_like_result(line, cells):
            return [line.strip()]
        if len(own) < width:
            raise aligned.unclear(number)
        if len(own) > width:
            raise aligned.unclear(number, "the row has more cells than the header")
        return own

    def _labelled(self, cells: list[str]) -> list[str]:
        """The words before the numbers are the label, but for one for each other column of text."""
        lab = self._lab
        while (
            lab
            and len(cells) > 2
            and _after_label(cells, 1) > self._texts
            and _GOES_ON.fullmatch(cells[1])
        ):
            cells = [" ".join(cells[:2]), *cells[2:]]  # a measurand such as 1 kg or Sample A
        end = max(lab + 1, _after_label(cells, lab) - (self._texts - lab - 1))
        is_followed = self._texts > lab + 1 and self._headers[lab + 1].lower() in _OF_COUNTRIES
        starts = (
            i
            for i in range(lab + 1, end)
            if (is_followed and _COUNTRY.fullmatch(cells[i]))
            or (self._texts > lab + 1 and remarks.unmarked(cells[i - 1])[1])  # a mark ends a label
        )
        if (start := next(starts, None)) is not None:
            cells, end = (
                [*cells[:start], " ".join(cells[start : end + 1]), *cells[end + 1 :]],
                start,
            )
        return [*cells[:lab], " ".join(cells[lab:end]), *cells[end:]]

    def _regrouped(self, cells: list[str]) -> list[str]:
        """Too many cells: a remark of several words at the end, or digits in groups."""
        width = len(self._headers)
        if not _is_number(cells[width - 1]):
            return [*cells[: width - 1], " ".join(cells[width - 1 :])]
        readings = set()
        for patterns in ([_THOUSANDS], [_DECIMALS], [_DECIMALS, _THOUSANDS]):
            text = "\0".join(cells[self._texts :])
            for pattern in patterns * 5:
                text = pattern.sub(r"\1 ", text)
                readings.add((*cells[: self._texts], *text.split("\0")))
        fitting = [r for r in readings if len(r) == width and not any(map(_REST.match, r))]
        return list(fitting[0]) if len(fitting) == 1 else cells

    def qualifiers(self, line: str) -> list[str] | None:
        """A line of units or symbols, under the columns that it is of, if their number tells."""
        own = re.findall(r"(?:in |/ ?)?(?:[(\[].*?[)\]]|\S+)", line[:1000])
        if line.lstrip().startswith("/"):
            own = re.split(r" (?=/ )", line.strip())
        meanings = list(map(meaning_of, own))
        if is_figure(line.strip()):  # a title such as 1 kg
            return None
        are_said = (
            units.is_unit(c) or m.unit or m.k or m.exact for c, m in zip(own, meanings, strict=True)
        )
        if not all(are_said) or (
            len(own) < 2 and not (meanings[0].unit or units.is_surely_unit(line))
        ):
            return None
        width, roles = len(self._headers), self._roles
        stated = [i for i in range(width) if roles[i] in ("value", *UNCERTAINTIES)]
        numeric = [i for i in range(self._texts, width) if i in stated or not roles[i]]
        for places in (stated, numeric, range(self._texts, width), range(width)):
            if len(places) == len(own):
                found = dict(zip(places, own, strict=True))
                return [found.get(i, "") for i in range(width)]
        return None

    def names(self, line: str) -> list[str] | None:
        """A name for each group of columns, if the headers repeat and the words divide evenly."""
        own, found = self._headers[1:], line.split()
        groups = own.count(own[0])
        if groups < 2 or len(found) % groups or len(found) > 3 * groups:
            return None
        size = len(found) // groups
        names = [" ".join(found[i : i + size]) for i in range(0, len(found), size)]
        is_even = size == 1 or all(map(is_surely_measurand, names))
        return aligned.over_groups(names, len(self._headers), least=1) if is_even else None

    def _of_words(self, line: str, cells: list[str]) -> list[str]:
        """A line of units or symbols, a laboratory with no result, or a note."""
        if found := self.qualifiers(line):
            return found
        for start in range(1, min(len(cells), 5)):
            if words.is_absent(" ".join(cells[start:])) or all(map(words.is_absent, cells[start:])):
                return self._labelled([*cells[:start], "–"])
        return [line.strip()]


def _is_like_result(line: str, cells: list[str]) -> bool:
    """Of a row that does not fit the header. A page's footer has numbers too."""
    start = _after_label(cells, 0)
    is_summary = remarks.is_participant(" ".join(cells[:start])) is remarks.Verdict.NO
    is_heading = start > 1 and vocabulary.MAYBE_MEASURAND.search(" ".join(cells[:start]))
    if (
        is_summary
        or (is_heading and start == len(cells) - 1)
        or start > 5
        or start == len(cells)
        or any(remarks.footnotes(line))
    ):
        return False
    is_bare = start == len(cells) - 1 and (start == 1 or not cells[start].isdigit())
    return is_bare or has_own_uncertainty(cells[start]) or _has_numbers(cells[start : start + 2])


def _loosened(cells: list[str], has_units: bool) -> list[str]:
    """Under two headers, a value and what follows its ± are two cells; so are it and its unit."""
    gap = r" (?=[^\s0-9±(×])" if has_units else r" ?(?:±|\+/-) ?"
    return [part for cell in cells for part in (re.split(gap, cell) if is_figure(cell) else [cell])]
