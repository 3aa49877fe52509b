"""Numbers as people write them, read exactly."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from kcrv.readers.advice import Advice
from kcrv.readers.grid import Stored, Unreadable, shown
from kcrv.readers.patterns import lazy
from kcrv.readers.values import units

_LONGEST = 200
_PLAIN_TEXT = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009\u2007", " ") | dict.fromkeys("−–‐‑", "-") | {"’": "'"}
)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_MANTISSA = r"[.,]?[0-9](?:[0-9.,']| (?=[0-9]))*"
_EXPONENT = r"(?:[eE]| ?[×x·*] ?10(?:\^|(?=[-⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺])))([-+⁻⁺]?[0-9⁰¹²³⁴⁵⁶⁷⁸⁹]{1,4})"
_CELL = lazy(
    rf"([-+]?) ?({_MANTISSA})(?: ?\(({_MANTISSA})\))?(?:{_EXPONENT})?(?: ?([^\s0-9.,].*))?"
)
_PLUS_MINUS = lazy(r"±|\+/-|\+-")
_BRACKETED = lazy(rf"\((.+)\)(?:{_EXPONENT})?(?: ?(\S.*))?")
_OWN_K = lazy(r"(.*[^\s,;(]) ?[,;(]? ?k ?= ?([0-9]{1,2}(?:[.,][0-9]{1,9})?)\)?")
_INTERVAL = lazy(r"[\[(]? ?(-?[0-9][0-9.,]*?)(?:, |; ?| to )(-?[0-9][0-9.,]*) ?[\])]?")
_PART = r"(?:±|\+/-) ?[0-9][0-9.,]*|\([0-9][0-9.,]*\)"
_PART_NAME = r"(?: ?[_(]?(?i:stat|syst?|type [ab])\.?\)?)?"
_TWO_PARTS = lazy(
    rf"(?P<value>\(?[-+]?[0-9][0-9.,]*) ?(?P<first>{_PART}){_PART_NAME}"
    rf" ?(?P<second>{_PART}){_PART_NAME}(?P<rest>(?:[ )eE×][^±]*)?)"
)
_SIMPLE = lazy(r"-?(?:0\.[0-9]+|[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?)")
_MIGHT_BE_GROUPED = lazy(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"([0-9]*|[1-9][0-9]{{0,2}}(?:(?: [0-9]{{3}})+|(?:'[0-9]{{3}})+"
        rf"|(?:[{group}][0-9]{{3}})+))(?:[{mark}]([0-9]*|(?:[0-9]{{3}}"
        r" )+[0-9]{1,4}))?"
    )
    for mark, group in (".,", ",.")
}
_DIGITS = "[0-9]{1,90}+"  # twice as many are within the longest number
# These two are tried on a whole column at once, with a line for each cell.
_PLAIN_COLUMN = {
    mark: re.compile(
        rf"(?:(?:-?+{_DIGITS}(?:[{mark}]{_DIGITS})?+(?:[eE][-+]?+[0-9]{{1,3}}+)?+)?+\n)*+"
    )
    for mark in ".,"
}
_GROUPED_LINE = r"-?[1-9][0-9]{0,2}[.,][0-9]{3}\n"
_FIGURE = lazy(
    r"[(<>≤≥~]? ?[-+]? ?[.,]?[0-9][0-9.,' ]*+(?:[eE][-+]?[0-9]+)?"
    r"(?:(?:[(±×*†‡)⁰¹²³⁴⁵⁶⁷⁸⁹⁽ᵃᵇᶜᵈᵉᶠ]|\+/?-|[x·] ?10).*|([^-/:].*))?"
)
_WITH_UNCERTAINTY = lazy(r"[0-9]\s?\([0-9.,]+\)|[0-9].*(?:±|\+/?[-−])")
MARK_NAMES = {".": "point", ",": "comma"}


class CellError(Exception):
    """What is wrong with one cell; whoever catches it knows where the cell is."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        #: The reader's option that would settle it.
        self.option = option


class Figure(NamedTuple):
    """`concise` is the standard uncertainty of 5.60(17), `spread` what follows a ±."""

    number: Decimal
    unit: str = ""
    concise: Decimal | None = None
    spread: "Figure | None" = None
    #: How many parts, such as a statistical and a systematic one, were added to give that.
    parts: int = 1
    #: The coverage factor that the cell states, as in 0.245 (k=2.13).
    k: Decimal | None = None
    #: If the number is the half-width of an interval: the middle of that.
    middle: Decimal | None = None


def _tidy(cell: str) -> str:
    return cell.translate(_PLAIN_TEXT).removeprefix("'").removeprefix("±").strip()


def looks_numeric(cell: str) -> bool:
    """Whether it begins as a number does."""
    return isinstance(cell, Unreadable) or bool(re.match(r"\(?[-+]? ?[.,]?[0-9]", _tidy(cell[:20])))


def is_figure(cell: str) -> bool:
    """Whether it is meant as a number: 5.60(17) and 0.3 % are; 2024-01-31 and 1st run are not."""
    if isinstance(cell, Stored | Unreadable) or _SIMPLE.fullmatch(cell):
        return True
    if cell[:1].isalpha():
        return False
    found = _FIGURE.fullmatch(_tidy(cell[:_LONGEST]))
    return bool(found and (not found[1] or units.is_unit(_PLUS_MINUS.split(found[1])[0].strip())))


def is_interval(cell: str) -> bool:
    return bool(_INTERVAL.fullmatch(_tidy(cell[:_LONGEST])))


def has_own_k(cell: str) -> bool:
    return bool(_OWN_K.fullmatch(_tidy(cell[:_LONGEST])))


def part_in(cell: str) -> str:
    """How it holds an uncertainty, if it does: after "±", or in "()"."""
    text = _tidy(cell[:_LONGEST])
    if _PLUS_MINUS.search(text):
        return "±"
    return "()" if re.search(rf"[0-9.,] ?\({_MANTISSA}\)", text) else ""


def has_own_uncertainty(cell: str) -> bool:
    return bool(_WITH_UNCERTAINTY.search(cell[:_LONGEST])) and is_figure(cell)


class ColumnCells(list[str]):
    """The cells of one column. They never change, so what is found out about them is kept."""

    @cached_property
    def plain(self) -> tuple[str, str] | None:
        """If all are bare numbers or empty: the decimal mark that they fit, and their lines."""
        lines = "\n".join(self) + "\n"
        mark = "," if "," in lines else "."
        is_plain = _PLAIN_COLUMN[mark].fullmatch(lines) and lines.count("\n") == len(self)
        return (mark, lines) if is_plain else None

    @cached_property
    def as_names(self) -> dict[str, list[str]]:
        """For whoever reads them as names, by the unit that is added to those."""
        return {}

    @cached_property
    def marks(self) -> set[str]:
        return marks_in(self)


def marks_in(cells: ColumnCells) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    if set(map(type, cells)) != {str}:
        cells = ColumnCells(cell for cell in cells if type(cell) is str)
    if not cells.plain:
        return _marks_in_each(set(cells))
    mark, lines = cells.plain
    telling = re.search(rf"(?m)^(?!{_GROUPED_LINE})[-0-9]*+[{mark}]", lines)
    return {mark} if telling else set()


def _marks_in_each(cells: Iterable[str]) -> set[str]:
    marks: set[str] = set()
    for cell in cells:
        if len(cell) > _LONGEST:
            continue
        if _SIMPLE.fullmatch(cell):
            marks.update("." if "." in cell else "")
            continue
        for mantissa, exponent in re.findall(rf"({_MANTISSA})([eE][-+]?[0-9])?", _tidy(cell)):
            fitting = [mark for mark, form in _WITH_MARK.items() if form.fullmatch(mantissa)]
            if len(fitting) == 1:
                marks.update(fitting)
            elif exponent:  # nobody groups the digits of 1,234E-3
                marks.update(set(mantissa) & set(".,"))
    return marks


class Numbers:
    """Reads the numeric cells of one file, whose decimal mark it has been told or has inferred."""

    def __init__(self, stated: str | None, found: set[str], separator: str, advice: Advice) -> None:
        self._stated, self._advice = stated, advice
        self.mark = stated or (next(iter(found)) if len(found) == 1 else None)
        # Semicolons come from the locales in which 1.234 may be over a thousand.
        self._point_is_decimal = not found and separator != ";"
        #: Whether the mark is that of another file, so that it tells nothing of a different one.
        self.is_assumed = False
        #: The first cell whose lone comma or point was taken to group thousands.
        self.grouped: str | None = None
        #: Whether points have grouped thousands, also on the user's word.
        self.has_grouping_points = False

    def at_once(self, cells: ColumnCells) -> Sequence[str] | None:
        """A column of bare numbers, as `float` takes them. None if they need reading singly."""
        if not cells.plain:
            return None
        mark, lines = cells.plain
        if mark == (self.mark or ("." if self._point_is_decimal else None)) or mark not in lines:
            return cells if mark == "." else lines[:-1].replace(",", ".").split("\n")
        return cells if all(isinstance(cell, Stored) for cell in filter(None, cells)) else None

    def read(self, cell: str) -> Figure:
        if isinstance(cell, Unreadable):
            raise CellError(str(cell))
        if not cell:
            raise CellError("the cell is empty")
        if len(cell) > _LONGEST:
            raise CellError(f"{shown(cell)} is not a number")
        if self._stated != "," and _SIMPLE.fullmatch(cell):
            return Figure(Decimal(cell))
        text, exponent, unit = _tidy(cell), 0, ""
        if found := _OWN_K.fullmatch(text):
            return self.read(found[1])._replace(k=Decimal(found[2].replace(",", ".")))
        if found := _INTERVAL.fullmatch(text):
            low, high = (self._single(end, cell).number for end in found.groups())
            return Figure((high - low) / 2, middle=(high + low) / 2)
        if found := _TWO_PARTS.fullmatch(text):
            return self._in_quadrature(found, cell)
        if not _PLUS_MINUS.search(text):
            return self._single(text, cell)
        if bracketed := _BRACKETED.fullmatch(text):
            text, exponent, unit = bracketed[1], _exponent(bracketed[2]), bracketed[3] or ""
        first, second = (
            self._single(part.strip(), cell) for part in [*_PLUS_MINUS.split(text, 1), ""][:2]
        )
        if (
            first.concise is not None
            or second.concise is not None
            or (unit and not units.is_unit(unit))
        ):
            raise CellError(f"{shown(cell)} is not a number with its uncertainty")
        if (
            not bracketed
            and re.search(_EXPONENT, text)
            and not re.search(_EXPONENT, _PLUS_MINUS.split(text)[0])
        ):
            raise CellError(
                f"in {shown(cell)} the exponent may belong to both numbers; write (x ± U)e-3"
            )
        shared = "" if _is_change(second.unit) else second.unit
        spread = Figure(second.number.scaleb(exponent), second.unit or unit)
        return Figure(first.number.scaleb(exponent), first.unit or unit or shared, spread=spread)

    def _in_quadrature(self, found: re.Match[str], cell: str) -> Figure:
        """878.3 ± 0.3 ± 1.6, or 878.3(3)(16): each part is read as if it were the only one."""
        value, first, second, rest = found.group("value", "first", "second", "rest")
        if first[0] != second[0] and "(" in (first[0], second[0]):
            raise CellError(f"{shown(cell)} is not a number with its uncertainty")
        one, other = (self.read(f"{value}{part}{rest}") for part in (first, second))
        if one.spread and other.spread:
            size = (one.spread.number**2 + other.spread.number**2).sqrt()
            if one.spread.unit != one.unit:
                raise CellError(f"in {shown(cell)} the unit may be that of one part, or of both")
            return one._replace(spread=one.spread._replace(number=size), parts=2)
        size = ((one.concise or Decimal(0)) ** 2 + (other.concise or Decimal(0)) ** 2).sqrt()
        return one._replace(concise=size, parts=2)

    def _single(self, text: str, cell: str) -> Figure:
        if text.startswith(("<", ">", "≤", "≥")):
            raise CellError(
                f"{shown(cell)} is a limit, and not a number; if the laboratory has no result,"
                " write a dash"
            )
        found = _CELL.fullmatch(text)
        # A spreadsheet's number format may give any unit at all.
        if not found or (found[5] and not units.is_unit(found[5]) and not isinstance(cell, Stored)):
            is_sum = re.search(r"[0-9] ?[^\W\d]{1,3} [-+−] ?[0-9]", text)
            remedy = "; give only its difference from the nominal value" * bool(is_sum)
            raise CellError(f"{shown(cell)} is not a number{remedy}")
        sign, mantissa, bracket, exponent, unit = found.groups()
        digits = self._digits(mantissa, cell, never_grouped=bool(bracket or exponent))
        number = Decimal(f"{sign}{digits}e{_exponent(exponent)}")
        concise = None
        if bracket:
            # In units of the last digit, unless it has a decimal mark of its own: GUM 7.2.2.
            own = self._digits(bracket, cell, never_grouped=True)
            places = 0 if "." in own else len(digits.partition(".")[2])
            concise = Decimal(own).scaleb(_exponent(exponent) - places)
        return Figure(number, unit or "", concise)

    def _digits(self, mantissa: str, cell: str, never_grouped: bool) -> str:
        if isinstance(cell, Stored):
            return mantissa
        marks = self._stated or ".,"
        if _MIGHT_BE_GROUPED.fullmatch(mantissa):
            marks = self._decide(mantissa, cell, never_grouped)
        for mark in marks:
            if found := _WITH_MARK[mark].fullmatch(mantissa):
                return ".".join(
                    re.sub("[^0-9]", "", part) for part in found.groups() if part is not None
                )
        with_mark = f" with a decimal {MARK_NAMES[self._stated]}" if self._stated else ""
        raise CellError(f"{shown(cell)} is not a number{with_mark}")

    def _decide(self, mantissa: str, cell: str, never_grouped: bool) -> str:
        separator = mantissa[-4]
        if self.mark == separator or (self.mark and not self.is_assumed):
            if self.mark != separator and not self._stated:
                self.grouped = self.grouped or mantissa
            self.has_grouping_points |= (self.mark, separator) == (",", ".")
            return self.mark
        if separator == "." and not self.mark and (self._point_is_decimal or never_grouped):
            return "."
        raise CellError(
            f"nothing tells whether the {MARK_NAMES[separator]} in {shown(cell)} is the decimal"
            f" mark; {self._advice.decimal}",
            "decimal",
        )


def _is_change(unit: str) -> bool:
    return units.relative_power(unit) is not None and not units.is_composition(unit)


def _exponent(text: str | None) -> int:
    return int(text.translate(_SUPERSCRIPTS)) if text else 0
