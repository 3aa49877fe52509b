"""Dates in their usual spellings -> ISO 8601."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time

from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.grid import shown
from kcrv.readers.patterns import lazy
from kcrv.readers.values.numbers import CellError

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_TIME = lazy(
    r"(.+?)[T, ]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:\.[0-9]+)?)? ?([ap]m)?(?:Z|\+00:?00|"
    r" UTC)?",
    re.IGNORECASE,
)
_YEAR_FIRST = lazy(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})|([0-9]{4})([0-9]{2})([0-9]{2})")
_YEAR_LAST = lazy(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_MONTH_ONLY = lazy(r"([0-9]{4})[-/]([0-9]{1,2})|([0-9]{1,2})[-/.]([0-9]{4})")
_UNKNOWN = r"(?:\?+|[xX]{2}|00|--)"
_PARTLY_KNOWN = lazy(
    rf"^(?:{_UNKNOWN}[-/.]){{1,2}}(?=(?:[0-9]{{1,2}}[-/.])?[0-9]{{4}}$)"
    rf"|(?:(?<=^[0-9]{{4}})|(?<=^[0-9]{{4}}[-/.][0-9]{{2}}))(?:[-/.]{_UNKNOWN}){{1,2}}$"
)
_UNTIL = lazy(r" (?:and|to|until|bis|&|-) | ?[–—] ?|(?<=^[0-9]{4})[-/](?=[0-9]{4}$)")
_DAYS = lazy(r"([0-9]{1,2}) ?[-–] ?([0-9]{1,2})( [^\W\d].+)")


def order_in(cells: Iterable[str]) -> str | None:
    """Day or month first, if some date can be read only one way and none only the other."""
    orders = set()
    for cell in cells:
        if found := _YEAR_LAST.match(cell):
            first, second = int(found[1]), int(found[3])
            if (first > 12) != (second > 12):
                orders.add("dmy" if first > 12 else "mdy")
    return orders.pop() if len(orders) == 1 else None


def ends_of(cell: str) -> list[str]:
    """Of a period, its first and its last date; of a date, itself."""
    if days := _DAYS.fullmatch(cell[:100]):
        return [days[1] + days[3], days[2] + days[3]]
    first, *last = _UNTIL.split(cell[:100], maxsplit=1)
    if last and not re.search("[0-9]{4}|[-/.].*[-/.]", first):  # March - May 2019
        first = " ".join([first, *re.findall("[0-9]{4}", last[0])[:1]])
    return [first, *last]


def middle(first: str, last: str) -> str:
    """Of two ISO dates, and no more exact than they are."""
    start, end = (
        date.fromisoformat(each[:10] + {4: "-07-02", 7: "-16"}.get(len(each), ""))
        for each in (first, last)
    )
    return (start + (end - start) / 2).isoformat()[: min(len(first), len(last))]


def iso_date(cell: str, order: str | None, advice: Advice = FLAGS) -> str:
    """A bare month or year stays one, and so does a date whose day or month is not known.

    >>> iso_date("??/??/1984", None), iso_date("??/05/1984", None)
    ('1984', '1984-05')
    >>> iso_date("31 Jan 2024", None), iso_date("May 2019", None)
    ('2024-01-31', '2019-05')
    >>> iso_date("1/2/2024 3:30 pm", "mdy")
    '2024-01-02T15:30:00'
    """
    text, clock = _PARTLY_KNOWN.sub("", " ".join(cell[:100].split())), (0, 0, 0)
    if re.fullmatch(rf"[0-9]{{1,2}}[-/.]{_UNKNOWN}[-/.][0-9]{{4}}", text):
        text = text[-4:]
    if timed := _TIME.fullmatch(text):
        hour = int(timed[2]) % 12 + 12 * (timed[5].lower() == "pm") if timed[5] else int(timed[2])
        text, clock = timed[1], (hour, int(timed[3]), int(timed[4] or 0))
    year, month, day = _parts(text, order, cell, advice)
    try:
        first = date(year, 1 if month is None else month, 1 if day is None else day)
        moment = datetime.combine(first, time(*clock))
    except ValueError:
        raise CellError(f"there is no such date as {shown(cell)}") from None
    return moment.isoformat()[
        : 4 if month is None else 7 if day is None else 19 if any(clock) else 10
    ]


def _parts(
    text: str, order: str | None, cell: str, advice: Advice
) -> tuple[int, int | None, int | None]:
    if re.fullmatch("(19|20)[0-9]{2}", text):
        return int(text), None, None
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
        return year, month, day
    if found := _MONTH_ONLY.fullmatch(text):
        return int(found[1] or found[4]), int(found[2] or found[3]), None
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        order = order or (
            "dmy" if found[2] == "." or first == second else None
        )  # nobody writes mm.dd
        if order is None:
            raise CellError(
                f"nothing tells the day from the month in {shown(cell)}; {advice.date_order}",
                "date_order",
            )
        return (_year(found[4]), *((second, first) if order == "dmy" else (first, second)))
    return _with_month_name(text, cell)


def _with_month_name(text: str, cell: str) -> tuple[int, int, int | None]:
    words = re.findall("[a-z]{3,}", text.lower())
    months = [n for n, name in enumerate(_MONTHS, 1) for word in words if name.startswith(word)]
    numbers = re.findall("[0-9]+", text)
    if len(months) == 1 and all(len(number) <= 4 for number in numbers):
        if len(numbers) == 1 and len(numbers[0]) == 4:
            return int(numbers[0]), months[0], None
        if len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return _year(year), months[0], int(day)
    raise CellError(f"{shown(cell)} is not a date; write it as 2024-01-31")


def _year(digits: str) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 69 else 2000)
