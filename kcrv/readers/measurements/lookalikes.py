"""Rows that behave as summaries do, whatever their labels say."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from statistics import fmean, median

from kcrv.model.measurement import Measurement
from kcrv.readers.layout.choice import is_like_lab, share

#: Tables with summary rows are typed by people, and are short.
MOST_ROWS = 2000
_ACRONYM = re.compile(r"\W*[A-Z][A-Za-z]*[A-Z0-9]")
_AGAIN = r"start|end|begin\w*|before|after|initial|final|first|last|mid\w*|return|repeat|bis"
_NUMBERED = re.compile(
    r"([A-Z][A-Z-]+[A-Z]|(?i:pilot(?: lab\w*)?))[ _-]*(?:\(.*\)|#?[0-9]{1,2}|(?<= )I+)"
    rf"|(.+?)[ _,(-]+(?i:{_AGAIN})\)?"
)
_PHRASE = re.compile(r"[^\W\d]?[^\WA-Z\d]+(?:['’]s)?(?: \S+)* [^\WA-Z\d]{3,}\b.*")


def _last_digit(row: Measurement, role: str) -> float:
    """Half of it, relative to the number; as large as can be if the cell is not a bare number."""
    text = next((t for name, t in (row.typed or {}).items() if name.lower().startswith(role)), "")
    try:
        number = Decimal(text.replace(",", "."))
        return float(Decimal("0.5").scaleb(int(number.as_tuple().exponent)) / abs(number)) + 1e-12
    except (InvalidOperation, ArithmeticError, ValueError):
        return 1e-12


def _matches(row: Measurement, others: Sequence[Measurement]) -> tuple[bool, bool]:
    """Whether its value is an average of the others; and whether, with its u, the weighted mean."""
    values, weights = [each.value for each in others], [each.u**-2 for each in others]
    weighted, u = fmean(values, weights), math.fsum(weights) ** -0.5
    within = abs(row.value) * _last_digit(row, "value")
    is_weighted = abs(row.value - weighted) <= within
    is_average = any(abs(row.value - each) <= within for each in (fmean(values), median(values)))
    rounding = _last_digit(row, "u")
    is_exact = is_weighted and rounding < 0.05 and abs(row.u - u) <= row.u * rounding
    return is_weighted or is_average, is_exact and within < u


def namesakes(rows: Sequence[Measurement]) -> list[str]:
    """Included results such as PTB (1) and PTB (2), which count as two laboratories."""
    stems: dict[str, list[str]] = {}
    for label in dict.fromkeys(row.lab for row in rows if row.include):
        found = _NUMBERED.fullmatch(label)
        stems.setdefault((found[1] or found[2]) if found else label, []).append(label)
    return [each for labels in stems.values() if 1 < len(labels) < len(stems) for each in labels]


def suspicion(rows: Sequence[Measurement], index: int, is_apart: bool) -> str:
    """Why the first or last of a measurand's rows may be no participant, if it may."""
    row, others = rows[index], [each for each in rows if each is not rows[index]]
    included = [each for each in others if each.include and 1e-70 < each.u < 1e70]
    if len({each.value for each in included}) < 2 or row.lab in {each.lab for each in others}:
        return ""
    is_unlike = share([each.lab for each in others], _ACRONYM.match) > 0.7 and not _ACRONYM.match(
        row.lab
    )
    is_unlike = is_unlike and not row.lab.isupper() and not is_like_lab(row.lab)
    is_average, is_exact = _matches(row, included)
    if is_exact and len(included) > 2:
        return "has the value and the uncertainty of the others' weighted mean"
    is_best = len(included) > 2 and row.u < min(each.u for each in included)
    if is_average and ((is_unlike and is_best) or is_apart):
        return "has the value of the others' average"
    if is_unlike and (is_apart or _PHRASE.fullmatch(row.lab)):
        return "is named unlike the other laboratories"
    return ""
