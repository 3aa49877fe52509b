"""What the participants are to measure, and whether an institute's results fit it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import islice, product
from typing import Annotated

from pydantic import Field

from kcrv import Fault, Measurement
from kcrv.methods.choosing import Features
from kcrv.model.checks import faults_of
from kcrv.model.errors import refuse
from kcrv.model.measurement import MEASURAND_HEADER
from kcrv.model.prose import listed
from kcrv.readers.converting import converted
from kcrv.readers.values.units import factor_between, power_between
from services.base.errors import say
from services.base.messages import Line, Request

Unit = Annotated[str, Field(max_length=40, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
_FAR_APART = 4
_MOST_NAMED = 12
_QUANTITY = re.compile(r"([-+]?[0-9]{1,15}(?:\.[0-9]{1,15})?)\s*(\D.*)?")


class PlannedMeasurand(Request):
    name: Line
    unit: Unit = Field("", description="Of its values.")


class PlannedArtefact(Request):
    name: Line
    owner: Line | None = Field(
        None,
        description="The participant that measures it besides the pilot; null if all measure it.",
    )


class Protocol(Request):
    """Whatever is left empty is not checked."""

    measurands: list[PlannedMeasurand] = Field([], max_length=10_000)
    axis: Line | None = Field(None, description="What tells them apart, such as Wavelength.")
    artefacts: list[PlannedArtefact] = Field([], max_length=5000)
    rounds: int = Field(1, ge=1, le=10, description="How often a participant measures each one.")
    pilot_rounds: int = Field(
        1, ge=1, le=10, description="How often the pilot measures each participant's own."
    )
    differences: bool = Field(
        False, description="Whether participants compare in pairs, and report their differences."
    )

    @property
    def features(self) -> Features:
        is_repeated = len(self.artefacts) > 1 or self.rounds > 1
        return Features(artefacts=is_repeated, star=bool(self.owners), differences=self.differences)

    @property
    def owners(self) -> dict[str, str]:
        """By artefact, where the pilot reads each participant's own."""
        return {each.name: each.owner for each in self.artefacts if each.owner}

    def artefacts_of(self, lab: str, pilot: str) -> list[str]:
        """Those that this institute measures."""
        return [each.name for each in self.artefacts if lab == pilot or each.owner in (None, lab)]

    def rounds_of(self, lab: str, pilot: str) -> int:
        return self.pilot_rounds if lab == pilot and self.owners else self.rounds

    def short_of_rounds(self, rows: Sequence[Measurement]) -> list[str]:
        counts = Counter((row.artefact, row.measurand) for row in rows)
        return [" at ".join(filter(None, key)) for key, n in counts.items() if n < self.rounds]

    def faults(self, others: Sequence[str]) -> Iterator[Fault]:
        """`others` are the participants besides the pilot."""
        names = {
            "measurands": [_key(each.name) for each in self.measurands],
            "artefacts": [_key(each.name) for each in self.artefacts],
        }
        for option, keys in names.items():
            given = dict(zip(keys, getattr(self, option), strict=True))
            for key, count in Counter(keys).items():
                if count > 1:
                    yield Fault(
                        say("listed-twice", name=given[key].name, count=count), option=option
                    )
        if self.differences and self.owners:
            yield Fault(say("differences-with-owners"), option="differences")
        if owners := set(self.owners.values()):
            if len(self.owners) < len(self.artefacts):
                yield Fault(say("artefacts-without-owner"), option="artefacts")
            for lab in sorted(owners - set(others)):
                yield Fault(say("unknown-owner", lab=lab), option="artefacts")


def in_words(places: Iterable[tuple[str, str]]) -> str:
    """Each is an artefact and a measurand.

    >>> in_words([("L1", "400 nm"), ("L1", "500 nm"), ("L2", "400 nm")]), in_words([("", "1 kg")])
    ('L1 at 400 nm and 500 nm; L2 at 400 nm', '1 kg')
    """
    by_artefact: dict[str, list[str]] = {}
    for artefact, measurand in places:
        by_artefact.setdefault(artefact, []).append(measurand)
    parts = [
        " at ".join(filter(None, (artefact, listed(names, 12))))
        for artefact, names in by_artefact.items()
    ]
    more = [f"and {len(parts) - _MOST_NAMED} more artefacts"] if parts[_MOST_NAMED:] else []
    return "; ".join([*parts[:_MOST_NAMED], *more])


def _key(name: str) -> str:
    return "".join(name.split())


class Fitting:
    """An institute's rows in the protocol's own names and units. `notes` says what was done."""

    def __init__(self, protocol: Protocol, lab: str, pilot: str, takes_ratios: bool = True) -> None:
        self._protocol, self._lab, self._pilot = protocol, lab, pilot
        self._takes_ratios = takes_ratios
        self._planned = {_key(each.name): each for each in protocol.measurands}
        self._found: dict[str, PlannedMeasurand | None] = {}
        self._artefacts = {_key(name): name for name in protocol.artefacts_of(lab, pilot)}
        self._owners = protocol.owners
        self._faults: list[Fault] = []
        self._notes: dict[str, None] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def fitted(self, given: Sequence[Measurement]) -> list[Measurement]:
        rows = [self._with_artefact(self._with_measurand(row)) for row in given]
        refuse(self._faults)
        refuse(_in_mixed_units(given, rows) if self._planned else ())
        refuse(faults_of(rows))
        self._note_gaps(rows)
        self._notes |= dict.fromkeys(islice(_rounds_apart(rows), 5))
        if axis := self._protocol.axis:
            rows[0] = replace(rows[0], typed=(rows[0].typed or {}) | {MEASURAND_HEADER: axis})
        return rows

    def _with_measurand(self, row: Measurement) -> Measurement:
        if not self._planned:
            return row
        if row.measurand not in self._found:
            self._found[row.measurand] = self._find(row.measurand)
        if planned := self._found[row.measurand]:
            return self._in_unit(replace(row, measurand=planned.name), planned.unit)
        names = listed((each.name for each in self._planned.values()), 12)
        cause = _not_planned(row.measurand)
        message = say("measurand-not-planned", cause=cause, planned=names)
        self._faults.append(row.fault("measurand", message))
        return row

    def _find(self, name: str) -> PlannedMeasurand | None:
        if len(self._planned) == 1 and (not name or "" in self._planned):
            if name:
                self._notes[f"The measurand {name} is taken as the comparison's only one."] = None
            return next(iter(self._planned.values()))
        if same := self._planned.get(_key(name)):
            return same
        matches = [each for each in self._planned.values() if _is_as_much(name, each.name)]
        if len(matches) != 1:
            return None
        if len(self._notes) < 10:
            self._notes[f"The measurand {name} is taken as {matches[0].name}."] = None
        return matches[0]

    def _in_unit(self, row: Measurement, unit: str) -> Measurement:
        if not unit or row.unit == unit:
            return row
        if not row.unit:
            self._notes[f"Values that state no unit are taken to be in {unit}."] = None
            return replace(row, unit=unit)
        factor = factor_between(row.unit, unit)
        if factor is None:
            self._faults.append(
                row.fault("unit", say("unit-not-in-protocol", unit=unit, given=row.unit))
            )
            return row
        verb = "are taken to be in" if factor == 1 else "are converted to"
        self._notes[f"Values in {row.unit} {verb} {unit}."] = None
        return converted(row, unit, factor)

    def _with_artefact(self, row: Measurement) -> Measurement:
        if not self._protocol.artefacts:
            return row
        own = list(self._artefacts.values())
        name = own[0] if len(own) == 1 and not row.artefact else None
        if not (name := name or self._artefacts.get(_key(row.artefact))):
            cause, asked = _not_planned(row.artefact), listed(own, 12) if own else ""
            message = say("artefact-not-planned", cause=cause, lab=self._lab, planned=asked)
            if not own:
                message = say("no-artefacts-yet", lab=self._lab)
            self._faults.append(row.fault("artefact", message))
            return row
        if not (owner := self._owners.get(name)):
            return replace(row, artefact=name)
        if row.lab not in (owner, self._lab):
            self._faults.append(
                row.fault("lab", say("artefact-of-another", name=name, owner=owner, lab=row.lab))
            )
        if self._takes_ratios and not row.value > 0:
            self._faults.append(row.fault("value", say("reading-not-above-zero")))
        return replace(row, artefact=name, lab=owner, measured_by=row.measured_by or self._lab)

    def _note_gaps(self, rows: Sequence[Measurement]) -> None:
        """An institute may measure only part of the range, so a gap is no fault."""
        measured = {row.measurand for row in rows}
        artefacts = {row.artefact for row in rows}
        for names, given in (
            ([each.name for each in self._planned.values()], measured),
            (list(self._artefacts.values()), artefacts),
        ):
            if missing := [name for name in names if name not in given]:
                self._notes[f"The protocol also has {listed(missing, 12)}, with no result."] = None
        places = {(row.artefact, row.measurand) for row in rows}
        every = product(
            (name for name in self._artefacts.values() if name in artefacts),
            (each.name for each in self._planned.values() if each.name in measured),
        )
        if holes := in_words(islice((each for each in every if each not in places), 1000)):
            self._notes[f"The protocol also has {holes}, with no result."] = None
        if self._lab != self._pilot and (short := self._protocol.short_of_rounds(rows)):
            asked = f"The protocol asks for {self._protocol.rounds} rounds, and some are missing"
            where = f" for {listed(short, 8)}" if any(short) else ""
            self._notes[f"{asked}{where}. Those that are given are used."] = None


def _not_planned(name: str) -> str:
    return say("not-in-protocol", name=name) if name else say("not-named")


def _in_mixed_units(given: Sequence[Measurement], rows: Sequence[Measurement]) -> Iterator[Fault]:
    """Another prefix throughout is a habit, but in only some rows it is likely to be a slip."""
    typed = [(each.typed or {}).get("unit of value") or each.unit for each in given]
    as_asked = {row.unit for row, unit in zip(rows, typed, strict=True) if unit == row.unit}
    for row, unit in zip(rows, typed, strict=True):
        if unit and row.unit in as_asked and factor_between(unit, row.unit) not in (None, 1):
            yield row.fault("unit", say("units-mixed", given=unit, unit=row.unit))


def _rounds_apart(rows: Sequence[Measurement]) -> Iterator[str]:
    first: dict[tuple[str, str], Measurement] = {}
    for row in (each for each in rows if each.round):
        other = first.setdefault((row.measurand, row.artefact), row)
        if abs(row.exact_value - other.exact_value) > _FAR_APART * math.hypot(row.u, other.u):
            where = ", ".join(filter(None, (row.measurand, row.artefact)))
            of = f" of {where}" if where else ""
            yield (
                f"Rounds {other.round} and {row.round}{of} differ by far"
                " more than their uncertainties. Check both values."
            )


def _is_as_much(given: str, planned: str) -> bool:
    """
    >>> [_is_as_much(each, "400 nm") for each in ("400.0", "0.4 µm", "400 µm", "401 nm")]
    [True, True, False, False]
    """
    first, second = (_QUANTITY.fullmatch(name.strip()) for name in (given, planned))
    if not (first and second):
        return False
    power = power_between(first[2], second[2] or "") if first[2] not in (None, second[2]) else 0
    return power is not None and Decimal(first[1]).scaleb(power) == Decimal(second[1])
