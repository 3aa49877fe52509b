"""The title block, and the sections that the pilot wrote."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from kcrv.model.comparison import Comparison
from kcrv.model.prose import Text, listed, rich
from kcrv.reports.about import About
from kcrv.reports.structure import Block, Cover, Front, Paragraph, Section, Table

_GIVEN = ("participants", "artefact", "measurand", "schedule")
# The registry's facts that have a place of their own.
_PLACED = ("Subject", "Date", "Participants")


def paragraphs(text: str) -> list[str]:
    return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]


def with_years(cover: Cover, comparison: Comparison) -> Cover:
    """Those of the results' dates, unless the pilot has stated them."""
    years = comparison.years
    if not years or "Measurements" in dict(cover.facts):
        return cover
    stated = "–".join(map(str, dict.fromkeys((years[0], years[-1]))))
    return replace(cover, facts=(*cover.facts, ("Measurements", stated)))


def front(cover: Cover, abstract: Sequence[Text]) -> Front:
    about, facts, status = cover.about or About(), dict(cover.facts), cover.status
    authors, institutes = _authors(about.authors)
    mark = ""
    if status and not status.casefold().startswith("final report"):
        is_internal = status.startswith(("Draft A", "Report of"))
        whom = "for the participants only" if is_internal else "not to be cited"
        mark = f"Confidential: {status}, {whom}"
    return Front(
        cover.designation,
        about.title,
        status,
        mark,
        _in_words(about.date or facts.get("Date", "")),
        authors,
        institutes,
        tuple(each for each in cover.facts if each[0] not in _PLACED),
        (*paragraphs(about.abstract or facts.get("Subject", "")), *abstract),
    )


def _in_words(date: str) -> str:
    with suppress(ValueError):
        day = datetime.date.fromisoformat(date)
        return f"{day.day} {day:%B %Y}"
    return date


def _authors(
    entries: Sequence[str | Mapping[str, str]],
) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    named = []
    for each in entries:
        fields = {"name": each} if isinstance(each, str) else dict(each)
        name = fields.pop("name" if "name" in fields else next(iter(fields)))
        named.append((name, ", ".join(fields.values())))
    institutes = tuple(dict.fromkeys(institute for _, institute in named if institute))
    numbers = {each: str(n) for n, each in enumerate(institutes, 1) if len(institutes) > 1}
    return tuple((name, numbers.get(institute, "")) for name, institute in named), institutes


def given_sections(cover: Cover) -> Iterator[Section]:
    about, labs = cover.about or About(), dict(cover.facts).get("Participants")
    for name in _GIVEN:
        entries = getattr(about, name)
        if name == "participants" and not entries and labs:
            entries = labs.split(", ")
        if entries:
            yield Section(name.capitalize(), list(_blocks(name, entries)))


def _blocks(name: str, entries: Sequence[str | Mapping[str, str]]) -> Iterator[Block]:
    texts = [each for each in entries if isinstance(each, str)]
    rows = [each for each in entries if not isinstance(each, str)]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if name == "participants" and len(columns) == 1:
        texts, rows = texts + [row[columns[0]] for row in rows], []
    if name == "participants" and len(texts) > 1 and not any(t.endswith(".") for t in texts):
        separated = "; ".join(texts) if any("," in t for t in texts) else listed(texts, len(texts))
        texts = [f"The participants are {separated}."]
    yield from (Paragraph(each) for text in texts for each in paragraphs(text))
    if rows:
        yield Paragraph(rich(f"@given-{name}@ gives the {name}."))
        yield Table(
            f"The {name}.",
            [key[:1].upper() + key[1:].replace("_", " ") for key in columns],
            [[" ".join(row.get(key, "").split()) for key in columns] for row in rows],
            tuple(range(len(columns))),
            key=f"given-{name}",
        )
