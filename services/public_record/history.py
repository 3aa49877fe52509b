"""A comparison's editions: how its reference value moved, and what else changed."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.model.published import Judged
from kcrv.readers.values.units import factor_between, times
from kcrv.reports import linked, rounding
from kcrv.reports.notation import Scale
from services.public_record import rows
from services.public_record.finding import Found, with_notices
from services.record import differences, editions
from services.record.acronyms import Directory
from services.tables import Edition, EditionMeasurand


@dataclass(frozen=True)
class Level:
    """One edition's reference value, in print. What it has not is empty."""

    value: str = ""
    u: str = ""
    #: From the last edition that had one.
    change: str = ""


@dataclass(frozen=True)
class Change:
    lab: str
    #: Empty where the edition has no such result.
    before: str
    after: str


@dataclass(frozen=True)
class Changes:
    """From one edition to a later one."""

    before: str
    after: str
    #: Of the chosen measurand.
    results: list[Change]
    #: The others whose figures differ.
    measurands: list[str]


def level_of(measurand: EditionMeasurand) -> Level:
    evaluated = rows.evaluated_of(measurand)
    if evaluated and (reference := evaluated.reference):
        value = evaluated.scale.stated(reference.exact_value, reference.u or reference.U)
        u = evaluated.scale.stated_size(reference.u) if reference.u else ""
    else:
        amount = linked.as_published(measurand.unit).amount
        value = amount(measurand.reference)
        u = amount(measurand.u_reference) if measurand.u_reference else ""
    return Level(rounding.typeset(value), rounding.typeset(u))


def _movement(before: EditionMeasurand, after: EditionMeasurand) -> str:
    if bool(before.unit) != bool(after.unit):
        return "Unknown, as a unit is missing"
    factor = Fraction(1) if before.unit == after.unit else factor_between(before.unit, after.unit)
    if factor is None:
        return "In another unit"
    change = Decimal(after.reference) - times(Decimal(before.reference), factor)
    if not change:
        return "None"
    if scale := rows.scale_of(after):
        figure = scale.difference(float(change), float(after.u_reference or abs(change)))
    else:
        scale, figure = linked.as_published(after.unit), f"{change:.15g}"
    return rounding.typeset(scale.amount(figure if figure[0] == "-" else f"+{figure}"))


def levels(session: Session, found: Found, name: str) -> dict[str, Level]:
    """By the edition's label."""
    query = select(Edition.label, EditionMeasurand).where(
        Edition.entry_id == found.entry.id,
        EditionMeasurand.edition_id == Edition.id,
        EditionMeasurand.name == name,
        EditionMeasurand.reference != "",
    )
    stated = session.execute(query.order_by(*editions.IN_ORDER)).all()
    printed = {label: level_of(measurand) for label, measurand in stated}
    for (_, before), (label, after) in pairwise(stated):
        printed[label] = replace(printed[label], change=_movement(before, after))
    return printed


def _in_words(row: Judged, scale: Scale | None) -> str:
    d, expanded = linked.stated(row, scale)
    remarks = {"discrepant": row.fails, "not in the reference value": row.degree.in_kcrv is False}
    return ", ".join([f"D = {d}", f"U = {expanded}", *(k for k, holds in remarks.items() if holds)])


def _printed(
    session: Session, found: Found, name: str, hidden: list[str]
) -> dict[differences.Key, str]:
    measurand = rows.measurand_of(session, found.edition.id, name)
    if measurand is None:
        return {}
    own = rows.shown(rows.degrees_of(session, found, measurand), hidden)
    scale = rows.scale_of(measurand)
    keys = differences.keyed(row.degree for row in own)
    return {key: _in_words(row, scale) for key, row in zip(keys, own, strict=True)}


def changes(session: Session, found: Found, name: str) -> Changes | None:
    """Since an old edition; or else those that the current one brought."""
    every = editions.editions_of(session, found.entry.id)
    if len(every) == 1:
        return None
    first = every[-2] if found.edition.is_current else found.edition
    both = [with_notices(session, found.entry, each) for each in (first, every[-1])]
    hidden = Directory(session).hidden_in(found.entry.kind)
    before, after = (_printed(session, each, name, hidden) for each in both)
    results = []
    for key in before | after:
        _, lab, via, _ = key
        if before.get(key) != after.get(key):
            whose = f"{lab}, in {via}" if via else lab
            results.append(Change(whose, before.get(key, ""), after.get(key, "")))
    hashes = select(EditionMeasurand.name, EditionMeasurand.sha256).order_by("position")
    old, new = (
        dict(session.execute(hashes.filter_by(edition_id=each.edition.id)).all()) for each in both
    )
    others = [each for each in old | new if each != name and old.get(each) != new.get(each)]
    return Changes(first.label, every[-1].label, results, others)
