"""What a correction changes, and what it may not change: section 2.4."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import fmean
from typing import Literal

from kcrv import Fault, Measurement
from kcrv.model.digits import is_long, may_lose_digits
from kcrv.model.measurement import RELATIVE_PARTS, SECOND, by_measurand
from kcrv.model.messages import in_context
from kcrv.reports.rounding import with_unit
from services.base.errors import say

_NAMES = {
    "value": "value",
    "u": "standard uncertainty",
    "u_rel": "relative standard uncertainty",
    "u_transfer": "transfer uncertainty",
    "u_shared": "shared part of the uncertainty",
    "reference": "reference value",
    "u_reference": "standard uncertainty of the reference value",
    "value_imag": "imaginary part",
    "u_imag": "standard uncertainty of the imaginary part",
    "r": "correlation of the two parts",
    "response": "response",
    "u_response": "standard uncertainty of the response",
    "dof": "degrees of freedom",
    "distribution": "distribution",
    "u_rel_repro": "pilot's relative reproducibility",
    "u_rel_add": "further relative uncertainty",
    "u_rel_scale": "relative uncertainty of the scale",
    "u_rel_round": "relative uncertainty of the round",
}
_IN_THE_UNIT = ("imag", "reference")


@dataclass(frozen=True)
class Change:
    #: Which result, such as "400 nm, L1, round 2". Empty if the institute has only one.
    where: str
    what: str
    was: str
    now: str
    kind: Literal["altered", "added", "dropped"] = "altered"

    def __str__(self) -> str:
        of = f" for {self.where}" if self.where else ""
        if self.kind == "altered":
            return f"the {self.what}{of} from {self.was} to {self.now}"
        return f"the {self.what}{of} was {self.kind}"


@dataclass(frozen=True)
class _Figure:
    """Two are the same if their values and units are, however they are shown."""

    value: Decimal | str | None
    unit: str
    shown: str = field(compare=False)


_NONE = _Figure(None, "", "none")


def _number(size: float | None, unit: str = "", digits: int = 15) -> _Figure:
    """Digits beyond these come from arithmetic, and so are no change."""
    return _NONE if size is None else _decimal(f"{size:.{digits}g}", unit)


def _decimal(digits: str, unit: str) -> _Figure:
    return _Figure(Decimal(digits), "" if unit == "1" else unit, with_unit(digits, unit))


def _percentage(share: float | None) -> _Figure:
    if share is None:
        return _NONE
    figure = _number(100 * share, digits=10)
    return _Figure(figure.value, "%", f"{figure.shown}\u00a0%")


def _keyed(rows: Sequence[Measurement]) -> dict[tuple[str, ...], Measurement]:
    return {row.key: row for row in rows}


def _where(row: Measurement) -> str:
    whose = "" if row.measured_by in ("", row.lab) else f"{row.lab}'s "
    against = row.against and f"against {row.against}"
    named = (whose + row.artefact).strip(), against, row.round and f"round {row.round}"
    return ", ".join(filter(None, (row.measurand, *named, row.date, row.point, row.axis)))


def _was_typed(row: Measurement, symbol: str) -> bool:
    return any(key.split()[0].lower() == symbol for key, text in (row.typed or {}).items() if text)


def _is_relative(row: Measurement) -> bool:
    """Whether its uncertainty was given so. A lamp's reading enters as a ratio in any case."""
    return bool(row.value) and (bool(row.measured_by) or _was_typed(row, "u_rel"))


def _value(row: Measurement) -> _Figure:
    if may_lose_digits(row.value, row.u) and is_long(row.exact_value):
        return _decimal(f"{row.exact_value.normalize():f}", row.unit)
    return _number(row.value, row.unit)


def _figures(row: Measurement, is_relative: bool) -> dict[str, _Figure]:
    found = {name: _percentage(getattr(row, name)) for name in RELATIVE_PARTS}
    for name in SECOND:
        found[name] = _number(getattr(row, name), row.unit if name.endswith(_IN_THE_UNIT) else "")
    return found | {
        "value": _value(row),
        "u": _NONE if is_relative else _number(row.u, row.unit),
        "u_rel": _percentage(row.u / abs(row.value)) if is_relative else _NONE,
        "u_transfer": _number(row.u_transfer, row.unit),
        "u_shared": _number(row.u_shared or row.u_b, row.unit, digits=10),
        "dof": _number(row.dof, digits=6) if row.dof else _Figure(None, "", "infinite"),
        "distribution": _Figure(row.distribution, "", row.distribution)
        if row.distribution
        else _NONE,
    }


def changes(before: Sequence[Measurement], rows: Sequence[Measurement]) -> Iterator[Change]:
    old, new = _keyed(before), _keyed(rows)
    for key, row in (old | new).items():
        if key not in old:
            yield Change(_where(row), "result", _NONE.shown, _value(row).shown, "added")
        elif key not in new:
            yield Change(_where(row), "result", _value(row).shown, _NONE.shown, "dropped")
        else:
            is_relative = _is_relative(old[key]) and _is_relative(row)
            was, now = _figures(old[key], is_relative), _figures(row, is_relative)
            for name, what in _NAMES.items():
                if was[name] != now[name]:
                    yield Change(_where(row), what, was[name].shown, now[name].shown)


def altered(before: Sequence[Measurement], rows: Sequence[Measurement]) -> list[tuple[str, ...]]:
    """The keys of the results that have new figures."""
    old = _keyed(before)
    return [row.key for row in rows if row.key in old and any(changes([old[row.key]], [row]))]


def lowered(
    earlier: Sequence[Measurement],
    rows: Sequence[Measurement],
    may_add: Callable[[Measurement], bool],
) -> Iterator[Fault]:
    """An uncertainty may only rise, in the form in which the laboratory stated it."""
    old, new = _keyed(earlier), _keyed(rows)
    added = [row for key, row in new.items() if key not in old]
    if old.keys() - new.keys() or not all(map(may_add, added)):
        yield Fault(say("correction-of-rows"), option="results")
        return
    yield from _lowered_by_adding(earlier, added)
    for key, was in old.items():
        row, where = new[key], _where(was)
        # Version 1.0.0 did not keep how a result was typed.
        is_relative = bool(was.value and row.value) and _is_relative(was if was.typed else row)
        sizes = zip(_sizes(row, is_relative), _sizes(was, is_relative), strict=True)
        if _form(row) != _form(was):
            cause = say("correction-of-form")
        elif any(now < then * (1 - 1e-12) for now, then in sizes) or _narrows(was, row):
            has_dof = was.dof or row.dof
            cause = say("uncertainty-or-dof-narrowed") if has_dof else say("uncertainty-lowered")
        else:
            continue
        yield Fault(in_context(where, cause) if where else cause, option="results")


def _lowered_by_adding(
    earlier: Sequence[Measurement], added: Sequence[Measurement]
) -> Iterator[Fault]:
    """Rounds and artefacts are averaged, so a further one can lower the overall uncertainty."""
    before = by_measurand(row for row in earlier if row.measurer == row.lab)
    for name, new in by_measurand(row for row in added if row.measurer == row.lab).items():
        old = before.get(name, [])
        is_relative = all(map(_is_relative, (*old, *new)))
        if old and _overall([*old, *new], is_relative) < _overall(old, is_relative) * (1 - 1e-12):
            cause = say("addition-lowers")
            yield Fault(in_context(name, cause) if name else cause, option="results")


def _overall(rows: Sequence[Measurement], is_relative: bool) -> float:
    """As in Appendix B, equations 2 and 9."""
    by_artefact: dict[str, list[float]] = {}
    for row in rows:
        by_artefact.setdefault(row.artefact, []).append(_sizes(row, is_relative)[0])
    return fmean(map(fmean, by_artefact.values()))


def _narrows(was: Measurement, row: Measurement) -> bool:
    """Whether a complex result has lost uncertainty in its imaginary part, or by its r."""
    if was.u_imag is None or row.u_imag is None:
        return False
    least = was.u_imag
    if was.value_imag and _was_typed(was, "u_rel_imag"):
        least *= abs((row.value_imag or 0) / was.value_imag)
    if row.u_imag < least * (1 - 1e-12):
        return True
    # Another r turns the ellipse, so the new one must hold the old one whole.
    real, imaginary = row.u**2 - was.u**2, row.u_imag**2 - was.u_imag**2
    both = row.r * row.u * row.u_imag - was.r * was.u * was.u_imag
    return row.r != was.r and (min(real, imaginary) < 0 or both**2 > real * imaginary)


def _form(row: Measurement) -> list[object]:
    columns = (*RELATIVE_PARTS, "value_imag")
    return [row.unit, row.distribution, *(getattr(row, name) is None for name in columns)]


def _sizes(row: Measurement, is_relative: bool) -> list[float]:
    scale = abs(row.value) if is_relative else 1.0
    return [
        row.u / scale,
        row.u_transfer / (scale if row.measured_by else 1.0),
        1 / (row.dof or math.inf),
        row.u_response or 0,
        row.u_reference or 0,
        (row.u_shared or 0) / scale,
        *(getattr(row, name) or 0 for name in RELATIVE_PARTS),
    ]
