"""The title block, the abstract, and the sections that the pilot wrote."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from kcrv.methods import METHODS
from kcrv.model.prose import Text, joined, listed, rich
from kcrv.model.result import MeasurandResult, label_of
from kcrv.reports.about import About
from kcrv.reports.content import verdicts
from kcrv.reports.notation import notation_for
from kcrv.reports.structure import Block, Cover, Front, Paragraph, Section, Subject, Table

_GIVEN = {
    "participants": "Participants",
    "artefact": "Artefact",
    "measurand": "Measurand",
    "schedule": "Schedule",
}
# The registry's facts that have a place of their own.
_PLACED = ("Subject", "Date", "Participants")


def paragraphs(text: str) -> list[str]:
    return [" ".join(each.split()) for each in re.split(r"\n\s*\n", text) if each.strip()]


def front(cover: Cover, abstract: Sequence[Text]) -> Front:
    about, facts, status = cover.about or About(), dict(cover.facts), cover.status
    authors, institutes = _authors(about.authors)
    mark = ""
    if status and not status.casefold().startswith("final report"):
        whom = (
            "for the participants only"
            if status.startswith(("Draft A", "Report of"))
            else "not to be cited"
        )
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
        name, *rest = [each] if isinstance(each, str) else sorted(each, key="name".__ne__)
        named.append(
            (name, "")
            if isinstance(each, str)
            else (each[name], ", ".join(map(each.__getitem__, rest)))
        )
    institutes = tuple(dict.fromkeys(institute for _, institute in named if institute))
    numbers = {each: str(n) for n, each in enumerate(institutes, 1) if len(institutes) > 1}
    return tuple((name, numbers.get(institute, "")) for name, institute in named), institutes


def given_sections(cover: Cover) -> Iterator[Section]:
    about, labs = cover.about or About(), dict(cover.facts).get("Participants")
    for name, title in _GIVEN.items():
        entries = getattr(about, name)
        if name == "participants" and not entries and labs:
            entries = labs.split(", ")
        if entries:
            yield Section(title, list(_blocks(name, entries)))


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


def outcome(subject: Subject) -> Text:
    """The abstract's last paragraph."""
    measurands = subject.result.measurands
    labs = {row.lab for row in subject.comparison.rows}
    labs |= {row.lab for each in measurands for row in each.unilateral}
    used = dict.fromkeys(METHODS[each.method].description.title for each in measurands)
    what = f" for {len(measurands)} measurands" * (len(measurands) > 1)
    opening = f"This report evaluates the results of {len(labs)} laboratories{what}."
    if len(measurands) == 1:
        return joined([opening, *_of_one(subject, measurands[0], next(iter(used)))])
    if measurands[0].link:
        how = f"They are linked to the CIPM reference values (KCRVs) by {listed(used)}."
    elif measurands[0].unilateral and "pairs" not in measurands[0].details:
        how = f"The key comparison reference values (KCRVs) are obtained by {' or '.join(used)}."
    else:
        how = f"Their consistency is examined by {listed(used)}."
    if excluded := dict.fromkeys(
        r.lab for m in measurands for r in m.unilateral if not (r.included or m.link)
    ):
        whose = listed((_where(lab, measurands) for lab in excluded), 10)
        how += f" They exclude the results of {whose}."
    return joined([opening, how, verdicts.of_many(subject.result), _discrepant(measurands)])


def _where(lab: str, measurands: Sequence[MeasurandResult]) -> str:
    """The laboratory, with the measurands for which it is excluded unless those are all."""
    rows = [(each.name, row) for each in measurands for row in each.unilateral if row.lab == lab]
    names = list(dict.fromkeys(name for name, row in rows if not row.included))
    if all(not row.included for _, row in rows):
        return lab
    return f"{lab} (for {listed(names) if len(names) < 4 else f'{len(names)} measurands'})"


def _of_one(subject: Subject, measurand: MeasurandResult, title: str) -> Iterator[Text]:
    if reference := measurand.reference:
        scale = notation_for([measurand], subject.cover.doe_unit).values
        value = verdicts.reference_in_words(reference, scale)
        if link := measurand.link:
            yield (
                f"They are linked through {listed(link.linking_labs)}, by {title}, to the key"
                f" comparison reference value (KCRV) of the CIPM comparison, which is {value}."
            )
        elif "pairs" in measurand.details:
            yield f"The candidate for the key comparison reference value (KCRV) is {value}."
        elif len(measurand.details.get("references", ())) > 1:
            yield f"Each artefact's key comparison reference value (KCRV) is obtained by {title}."
        else:
            yield f"The key comparison reference value (KCRV), obtained by {title}, is {value}."
        if measurand.tau:
            yield f"It allows for a dark uncertainty of {verdicts.amount(measurand.tau, scale)}."
    elif measurand.is_fitted:
        yield f"Each mixture's key comparison reference value (KCRV) is obtained by {title}."
    excluded = [label_of(row) for row in measurand.unilateral if not row.included]
    if excluded and not measurand.link:
        yield f"It excludes the result{'s' * (len(excluded) > 1)} of {listed(excluded, 10)}."
    yield verdicts.in_brief(measurand)
    yield verdicts.inflation(measurand)
    yield _discrepant([measurand])


def _discrepant(measurands: Sequence[MeasurandResult]) -> str:
    rows = [row for each in measurands for row in each.unilateral]
    current = [row for row in rows if not row.expired]
    if not current:
        return ""
    if not any(row.fails for row in current):
        which = "All" if len(current) == len(rows) else "All current"
        return f"{which} degrees of equivalence agree with zero within their coverage intervals."
    if len(measurands) == 1:
        return verdicts.discrepant(measurands[0], most=10)
    return verdicts.discrepant_among(measurands, most=5)
