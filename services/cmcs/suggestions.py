"""Measurands that a CMC might be tied to, by area, unit and range. kcrv makes no tie itself."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.cmc.amounts import Amount, amounts_in
from kcrv.cmc.claimed import covers
from kcrv.model.cmc import Cmc
from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.messages import Record
from services.base.paging import Page, Paging, page_with
from services.cmcs.results import point_of
from services.cmcs.review import CmcFilter
from services.cmcs.ties import MOST_AT_ONCE, cmc_called
from services.cmcs.views import CmcSummary, summary_of
from services.public_record import rows
from services.public_record.finding import Found, find
from services.public_record.search import Words
from services.record import editions
from services.record.acronyms import Directory
from services.tables import Edition, Entry, Participation, StoredCmc, StoredDegree, Tie
from services.workflow.record import AREAS

_MOST_RESULTS = 20_000
_LISTED_AMONG_OTHERS = 10
_SHORTEST_WORD = 5


class SuggestionSearch(CmcFilter, Paging):
    cmc: Words = Field("", description="Only for this one, by its id or its code.")
    comparison: Words = Field(
        "", description="Only in this one. With `cmc`, all of its measurands are listed."
    )
    per_page: int = Field(25, ge=1, le=50)


class Suggestion(Record):
    comparison_id: str
    designation: str
    title: str
    measurand: str
    year: int
    reasons: list[str] = Field(
        description="What fits, of area, unit, range and name. Nothing, if it is not suggested."
    )
    has_result: bool = Field(True, description="Whether your institute has one there.")


class Suggested(Record):
    cmc: CmcSummary
    suggestions: list[Suggestion] = Field(description="The likeliest first.")
    more: int = Field(description="How many are not listed. Ask for this CMC alone to get them.")


@dataclass(frozen=True, eq=False)
class _Measurand:
    """One for which the institute has a result."""

    entry_id: str
    designation: str
    title: str
    name: str
    year: int
    area: str
    unit: str
    #: How large the quantity may be, by its name or else by its value.
    amounts: tuple[Amount, ...]
    text: str


def _measurands(session: Session, lab: str, found: Found | None) -> list[_Measurand]:
    acronyms = Directory(session).acronyms_of(lab) or [lab]
    facts = Entry.id, Entry.designation, Entry.summary, Entry.area, Edition.last_year
    query = select(StoredDegree.__table__, *facts).where(StoredDegree.institute.in_(acronyms))
    query = query.join(Edition, Edition.id == StoredDegree.edition_id).join(Entry)
    query = query.where(Edition.is_current, ~Entry.is_withdrawn)
    query = query.where(Entry.id == found.entry.id) if found else query
    query = query.order_by(Edition.last_year.desc(), Entry.key, StoredDegree.position)
    own: dict[tuple[str, str], _Measurand] = {}
    for row in session.execute(query.limit(_MOST_RESULTS)):
        point, _ = point_of(editions.degree_of(row))
        amounts = amounts_in(row.measurand)
        if point.amount and all(each.to(point.unit) is None for each in amounts):
            amounts = (*amounts, point.amount)
        text = editions.folded(f"{row.designation} {row.summary} {row.measurand}")
        year = int(row.year[:4]) if row.year else row.last_year
        about = row.id, row.designation, row.summary, row.measurand, year, row.area
        own.setdefault((row.id, row.measurand), _Measurand(*about, point.unit, amounts, text))
    return list(own.values())


class _Matcher:
    """An institute's CMCs have few different areas, units and words, so each is tried once."""

    def __init__(self, measurands: Sequence[_Measurand]) -> None:
        self._measurands = measurands
        self._levels: dict[tuple[str, str], list[tuple[_Measurand, float | None]]] = {}
        self._named: dict[tuple[str, tuple[str, ...]], dict[_Measurand, None]] = {}

    def _in_area(self, area: str) -> Iterator[_Measurand]:
        return (each for each in self._measurands if area in ("", each.area) or not each.area)

    def _in_unit(self, area: str, unit: str) -> list[tuple[_Measurand, float | None]]:
        """Those of this kind of quantity, each with its size if that is known."""
        if (area, unit) not in self._levels:
            found = self._levels[area, unit] = []
            for each in self._in_area(area) if unit else ():
                sizes = [size for amount in each.amounts if (size := amount.to(unit)) is not None]
                if sizes or Amount(1, each.unit).to(unit) is not None:
                    found.append((each, sizes[0] if sizes else None))
        return self._levels[area, unit]

    def _naming(self, cmc: Cmc, area: str) -> dict[_Measurand, None]:
        """Those that name its analyte or nuclide; or else a word of its quantity."""
        words = re.findall(rf"[^\W\d]{{{_SHORTEST_WORD},}}", editions.folded(cmc.quantity))
        key = area, ((editions.folded(cmc.subject),) if cmc.subject else tuple(words))
        if key not in self._named:
            pattern = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, key[1]))})(?!\w)")
            own = self._in_area(area) if key[1] else ()
            self._named[key] = {each: None for each in own if pattern.search(each.text)}
        return self._named[key]

    def fitting(self, cmc: Cmc) -> Iterator[tuple[_Measurand, list[str]]]:
        """Each with what fits."""
        area = cmc.area if cmc.area in AREAS else ""
        named, seen = self._naming(cmc, area), set[_Measurand]()
        unit = cmc.range_unit or ("" if cmc.is_relative else cmc.unit)
        for each, size in self._in_unit(area, unit):
            seen.add(each)
            fits = ["area", "unit"] if area and each.area else ["unit"]
            if size is not None and cmc.has_range:
                if not covers(cmc, size):
                    continue
                fits.append("range")
            yield each, [*fits, "name"] if each in named else fits
        for each in (each for each in named if each not in seen):
            yield each, ["area", "name"] if area and each.area else ["name"]


def _likelihood(found: tuple[_Measurand, list[str]]) -> tuple[bool, int, int, str]:
    measurand, fits = found
    return "name" not in fits, -len(fits), -measurand.year, measurand.designation


def _suggestion(each: _Measurand, fits: list[str]) -> Suggestion:
    return Suggestion.of(each, comparison_id=each.entry_id, measurand=each.name, reasons=fits)


def _others(session: Session, found: Found, own: Sequence[_Measurand]) -> Iterator[Suggestion]:
    """All of a comparison's measurands, as ones that are not suggested."""
    entry, edition, names = found.entry, found.edition, {each.name for each in own}
    about = {"comparison_id": entry.id, "title": entry.summary, "year": edition.last_year}
    for name in rows.names_of(session, edition.id):
        yield Suggestion.of(entry, measurand=name, reasons=[], has_result=name in names, **about)


def suggest(backend: Backend, actor: Actor, search: SuggestionSearch) -> Page[Suggested]:
    """Only CMCs that have a suggestion are listed. What is tied already is left out."""
    lab = access.own_lab(actor)
    with backend.database.read() as session:
        found = find(session, search.comparison) if search.comparison else None
        query = select(StoredCmc).where(*search.conditions(lab)).order_by(StoredCmc.key)
        chosen = [cmc_called(session, lab, search.cmc)] if search.cmc else session.scalars(query)
        cmcs = {stored: Cmc.model_validate(stored.content) for stored in chosen}
        measurands = _measurands(session, lab, found)
        others = list(_others(session, found, measurands)) if found and search.cmc else []
        ties = select(Tie.cmc_id, Tie.entry_id, Tie.measurand).join(StoredCmc)
        tied = set(map(tuple, session.execute(ties.where(StoredCmc.lab == lab))))
    matcher = _Matcher(measurands)

    def untied(stored: StoredCmc) -> Iterator[tuple[_Measurand, list[str]]]:
        for each, fits in matcher.fitting(cmcs[stored]):
            if (stored.id, each.entry_id, each.name) not in tied:
                yield each, fits

    def suggested(stored: StoredCmc) -> Suggested:
        most = MOST_AT_ONCE if search.cmc else _LISTED_AMONG_OTHERS
        own = sorted(untied(stored), key=_likelihood)
        names = {each.name for each, _ in own}
        rest = [each for each in others if each.measurand not in names]
        rest = [e for e in rest if (stored.id, e.comparison_id, e.measurand) not in tied]
        listed = [*(_suggestion(*each) for each in own[:most]), *rest][:most]
        more = len(own) + len(rest) - len(listed)
        return Suggested(cmc=summary_of(stored, cmcs[stored]), suggestions=listed, more=more)

    having = [stored for stored in cmcs if search.cmc or any(untied(stored))]
    start = (search.page - 1) * search.per_page
    items = list(map(suggested, having[start : start + search.per_page]))
    return page_with(items, len(having), search)


def comparisons_of(backend: Backend, actor: Actor) -> list[str]:
    """The designations of those in whose current edition the user's institute has a part."""
    lab = access.own_lab(actor)
    with backend.database.read() as session:
        acronyms = Directory(session).acronyms_of(lab) or [lab]
        own = select(Participation.edition_id).where(Participation.institute.in_(acronyms))
        query = (
            select(Entry.designation).join(Edition).where(Edition.is_current, Edition.id.in_(own))
        )
        return list(session.scalars(query.order_by(Entry.key)))
