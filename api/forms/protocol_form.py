"""The measurands and artefacts of a protocol, as a pilot types or pastes them."""

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

from api.forms.answers import Answers
from kcrv import Fault, InputError
from kcrv.model.errors import refuse
from services.base.errors import say
from services.workflow.protocol import Protocol

_RANGE = ("first", "last", "every")
MEASURAND_CONTROLS = ("how_many", "single", "measurands", *_RANGE, "range_unit", "axis", "unit")
ARTEFACT_CONTROLS = ("whose", "artefacts", "rounds", "pilot_rounds")
_MOST = 10_000


def first_values(protocol: Protocol) -> dict[str, Any]:
    units = {each.unit for each in protocol.measurands}
    common = min(units) if len(units) == 1 else ""
    lines = [m.name + (f"; {m.unit}" if m.unit != common else "") for m in protocol.measurands]
    owners = protocol.owners
    return {
        "how_many": "list" if lines else "open",
        "measurands": "\n".join(lines),
        "axis": protocol.axis or "",
        "unit": common,
        "whose": _whose(protocol),
        "artefacts": "" if owners else "\n".join(each.name for each in protocol.artefacts),
        "rounds": str(protocol.rounds),
        "pilot_rounds": str(protocol.pilot_rounds),
    } | {f"own-{lab}": ", ".join(a for a in owners if owners[a] == lab) for lab in owners.values()}


def _whose(protocol: Protocol) -> str:
    if protocol.differences:
        return "pairs"
    if protocol.owners:
        return "own"
    return "shared" if protocol.artefacts else "one"


def measurands_in(answers: Answers) -> dict[str, Any]:
    unit = answers.text("unit")
    match answers.text("how_many"):
        case "one":
            lines, control = answers.lines("single"), "single"
        case "list":
            lines, control = answers.lines("measurands"), "measurands"
        case "range":
            lines, control = _range(answers), "first"
        case "open":
            return {}
        case _:
            raise InputError(say("no-way-of-measurands"), option="how_many")
    if not lines:
        raise InputError(say("no-measurand"), option=control)
    planned = []
    for line in lines:
        name, own = [*re.split(r"\s*[;\t]\s*", line, maxsplit=1), ""][:2]
        if name.count(",") > 1 and control == "measurands":
            raise InputError(say("measurands-on-one-line"), option=control)
        planned.append({"name": name, "unit": own or unit})
    if not all(each["unit"] for each in planned):
        raise InputError(say("no-protocol-unit"), option="unit")
    return {"measurands": planned} | (answers.filled("axis") if len(planned) > 1 else {})


def _range(answers: Answers) -> list[str]:
    numbers, faults = {}, []
    for name in _RANGE:
        try:
            numbers[name] = Decimal(answers.number(name))
            if not numbers[name].is_finite() or abs(numbers[name].adjusted()) > 15:
                raise InvalidOperation
        except InvalidOperation:
            faults.append(Fault(say("bad-range-number"), option=name))
    refuse(faults)
    first, last, step = numbers.values()
    if step <= 0:
        raise InputError(say("range-step-not-positive"), option="every")
    if last <= first:
        raise InputError(say("range-reversed"), option="last")
    if (last - first) / step >= _MOST:
        raise InputError(say("range-too-long", limit=_MOST), option="every")
    if (last - first) % step:
        raise InputError(
            say("range-misses-its-end", step=step, first=first, last=last), option="every"
        )
    unit, count = answers.text("range_unit"), int((last - first) / step) + 1
    return [f"{(first + n * step).normalize():f} {unit}".strip() for n in range(count)]


def artefacts_in(answers: Answers, others: Sequence[str]) -> dict[str, Any]:
    whose = answers.text("whose")
    if whose == "one":
        return {}
    if whose == "pairs":
        return {"differences": True}
    if whose == "shared":
        if not (names := _names(answers, "artefacts")):
            raise InputError(say("no-artefacts"), option="artefacts")
        return {"artefacts": [{"name": name} for name in names]}
    if whose != "own":
        raise InputError(say("no-way-of-artefacts"), option="whose")
    own = owned(answers, others).items()
    planned = [{"name": name, "owner": lab} for lab, names in own for name in names]
    return {"artefacts": planned} | answers.filled("rounds", "pilot_rounds")


def owned(answers: Answers, labs: Sequence[str]) -> dict[str, list[str]]:
    own = {lab: _names(answers, f"own-{lab}") for lab in labs}
    refuse(
        Fault(say("no-artefacts-of-lab", lab=lab), option=f"own-{lab}")
        for lab in own
        if not own[lab]
    )
    return own


def _names(answers: Answers, control: str) -> list[str]:
    return list(filter(None, map(str.strip, re.split(r"[,;\t\n]", answers.text(control)))))
