"""What a correction changes, and what it may not change: section 2.4."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from kcrv import Fault, Measurement
from kcrv.model.comparison import RELATIVE_PARTS, SECOND
from kcrv.model.digits import is_long, may_lose_digits
from kcrv.reports.rounding import with_unit

_NAMES = {
    "value": "the value",
    "u": "the standard uncertainty",
    "u_rel": "the relative standard uncertainty",
    "u_transfer": "the transfer uncertainty",
    "value_imag": "the imaginary part",
    "u_imag": "the standard uncertainty of the imaginary part",
    "r": "the correlation of the two parts",
    "response": "the response",
    "u_response": "the standard uncertainty of the response",
    "dof": "the degrees of freedom",
    "distribution": "the distribution",
    "u_rel_repro": "the pilot's relative reproducibility",
    "u_rel_add": "the further relative uncertainty",
    "u_rel_scale": "the relative uncertainty of the scale",
    "u_rel_round": "the relative uncertainty of the round",
}


@dataclass(frozen=True)
class Change:
    #: Which result, such as "400 nm, L1, round 2". Empty if the institute has only one.
    where: str
    what: str
    was: str
    now: str

    def __str__(self) -> str:
        of = f" for {self.where}" * bool(self.where)
        if self.what == "the result":
            return f"the result{of} was {'added' if self.was == 'none' else 'dropped'}"
        return f"{self.what}{of} from {self.was} to {self.now}"


def _keyed(rows: Sequence[Measurement]) -> dict[tuple[str, ...], Measurement]:
    return {(row.measurand, *row.identity): row for row in rows}


def _where(row: Measurement) -> str:
    whose = f"{row.lab}'s " * (row.measured_by not in ("", row.lab))
    named = (whose + row.artefact).strip(), row.round and f"round {row.round}"
    return ", ".join(filter(None, (row.measurand, *named, row.date, row.point, row.axis)))


def _was_typed(row: Measurement, symbol: str) -> bool:
    return any(key.split()[0].lower() == symbol for key, text in (row.typed or {}).items() if text)


def _is_relative(row: Measurement) -> bool:
    """Whether its uncertainty was given so. A lamp's reading enters as a ratio in any case."""
    return bool(row.value) and (bool(row.measured_by) or _was_typed(row, "u_rel"))


def _figures(row: Measurement, is_relative: bool) -> dict[str, str]:
    sizes = {"value": row.value, "u": row.u, "u_transfer": row.u_transfer}
    found = {name: with_unit(f"{size:.15g}", row.unit) for name, size in sizes.items()}
    if may_lose_digits(row.value, row.u) and is_long(row.exact_value):
        found["value"] = with_unit(f"{row.exact_value.normalize():f}", row.unit)
    for name in SECOND:
        size, unit = getattr(row, name), row.unit * name.endswith("imag")
        found[name] = "none" if size is None else with_unit(f"{size:.15g}", unit)
    parts = {name: getattr(row, name) for name in RELATIVE_PARTS}
    if is_relative:
        del found["u"]
        parts["u_rel"] = row.u / abs(row.value)
    found |= {n: "none" if s is None else f"{100 * s:.10g}\u00a0%" for n, s in parts.items()}
    dof = f"{row.dof:g}" if row.dof else "infinite"
    return found | {"dof": dof, "distribution": row.distribution or "none"}


def changes(before: Sequence[Measurement], rows: Sequence[Measurement]) -> Iterator[Change]:
    old, new = _keyed(before), _keyed(rows)
    for key, row in (old | new).items():
        both = old.get(key), new.get(key)
        if both[0] and both[1]:
            is_relative = _is_relative(both[0]) and _is_relative(both[1])
            was, now = _figures(both[0], is_relative), _figures(both[1], is_relative)
            differing = (name for name in _NAMES if was.get(name) != now.get(name))
            yield from (Change(_where(row), _NAMES[n], was[n], now[n]) for n in differing)
        else:
            values = (_figures(each, False)["value"] if each else "none" for each in both)
            yield Change(_where(row), "the result", *values)


def lowered(
    earlier: Sequence[Measurement], rows: Sequence[Measurement], lab: str
) -> Iterator[Fault]:
    """An uncertainty may only rise, in the form in which the laboratory stated it."""
    old, new = _keyed(earlier), _keyed(rows)
    # The pilot may add a reading that it had left out, of somebody else's artefact.
    if old.keys() - new.keys() or any(row.lab == lab for key, row in new.items() if key not in old):
        yield Fault(
            "a correction keeps the same rows; only the pilot removes an artefact", option="results"
        )
        return
    for key, was in old.items():
        row, where = new[key], f"{_where(was)}: " * bool(_where(was))
        # Version 1.0.0 did not keep how a result was typed.
        is_relative = bool(was.value and row.value) and _is_relative(was if was.typed else row)
        sizes = zip(_sizes(row, is_relative), _sizes(was, is_relative), strict=True)
        if _form(row) != _form(was):
            cause = "a correction keeps the unit, the distribution and the columns"
            yield Fault(where + cause, option="results")
        elif any(now < then * (1 - 1e-12) for now, then in sizes) or _narrows(was, row):
            cause = "an uncertainty may only be raised now"
            cause += ", and degrees of freedom lowered" * bool(was.dof or row.dof)
            yield Fault(where + cause, option="results")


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
        *(getattr(row, name) or 0 for name in RELATIVE_PARTS),
    ]
