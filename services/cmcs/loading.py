"""Loading an institute's CMCs, for the first time or again."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv import Fault, InputError
from kcrv.cmc.equations import equation_in
from kcrv.model.cmc import Cmc
from kcrv.model.errors import refuse
from kcrv.readers.claims import read_cmcs
from services.access import Actor
from services.access import cmcs as access
from services.base.backend import Backend
from services.base.errors import say
from services.base.messages import Line, Record, Request, as_line
from services.cmcs import verdicts
from services.record.acronyms import Directory
from services.record.editions import folded
from services.storage.idempotency import Once
from services.tables import StoredCmc, now
from services.workflow.record import AREAS

MOST_CMCS = 10_000
# As in EURAMET-L-DE-00000C8H-2, whose last part is its version.
_KCDB_CODE = re.compile(r"((?:[A-Z]+-){2,3}[0-9A-Z]{8})-[0-9]+")
_AREA_BY_WORD = {
    word: area for area, name in AREAS.items() for word in re.findall("[A-Z]{4,}", name.upper())
}


class LoadChoice(Request):
    complete: bool = Field(
        False, description="Whether the file has all of your CMCs, so that any others are retired."
    )
    nmi_code: Line | None = Field(
        None, description="What the file calls your institute, if not by one of its acronyms."
    )


class Loaded(Record):
    name: str
    at: datetime
    by: str
    added: int
    changed: int
    unchanged: int
    retired: int
    notes: list[str]


def key_of(code: str) -> str:
    versioned = _KCDB_CODE.fullmatch(code.upper())
    return versioned[1] if versioned else code.upper()


def load(
    backend: Backend,
    actor: Actor,
    name: str,
    content: bytes,
    choice: LoadChoice,
    key: str | None = None,
) -> Loaded:
    """The file goes in whole or not at all. A CMC that is known by its code keeps its ties."""
    lab = access.own_lab(actor)
    found = read_cmcs(content, name, lab, backend.settings)
    with backend.database.read() as session:
        labels = [lab, *Directory(session).acronyms_of(lab), choice.nmi_code or lab]
    own, notes = _own(found.cmcs, labels)
    refuse(_faults(own))
    new = {key_of(cmc.cmc_id): _with_area(cmc) for _, cmc in own}
    notes = [*found.notes, *notes, *_notes(list(new.values()))]

    def store(session: Session) -> Loaded:
        own_list = verdicts.list_of(session, lab)
        session.add(own_list)
        session.flush()
        counts, kept = _store(session, lab, new, choice.complete)
        said = [*notes, say("cmcs-kept", codes=kept)] if kept else notes
        loaded = Loaded(name=as_line(name), at=now(), by=actor.name, notes=said, **counts)
        own_list.last_load = loaded.model_dump(mode="json")
        return loaded

    request = [hashlib.sha256(content).hexdigest(), dict(choice)]
    return Once(backend, actor, key, request, Loaded).run(store, verdicts.lock_of(lab))


def _own(
    cmcs: Sequence[tuple[int, Cmc]], labels: Sequence[str]
) -> tuple[list[tuple[int, Cmc]], list[str]]:
    """The KCDB is searched by country, and a country may have several institutes."""
    names = {each.casefold() for each in labels}
    own = [(number, cmc) for number, cmc in cmcs if cmc.lab.casefold() in names]
    others = sorted({cmc.lab for _, cmc in cmcs if cmc.lab.casefold() not in names})
    if not cmcs:
        raise InputError(say("cmcs-none"))
    if not own:
        raise InputError(say("cmcs-none-own", lab=labels[0], others=others), option="nmi_code")
    count = len(cmcs) - len(own)
    return own, [say("cmcs-of-others", count=count, others=others)] if others else []


def _faults(cmcs: Sequence[tuple[int, Cmc]]) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for number, cmc in cmcs:
        if not cmc.cmc_id:
            yield Fault(say("cmc-without-code"), number)
        elif (earlier := first.setdefault(key_of(cmc.cmc_id), number)) != number:
            yield Fault(say("cmc-code-twice", code=cmc.cmc_id, earlier=earlier), number)
        if cmc.measurand:
            yield Fault(say("cmc-with-measurand"), number, "measurand")
        if cmc.is_plain and cmc.U and not cmc.unit:
            yield Fault(say("cmc-needs-unit"), number)


def _with_area(cmc: Cmc) -> Cmc:
    """By its code or by its name. A service category and the KCDB's code both have the former."""
    by_name = _AREA_BY_WORD.get(re.split(r"\W", cmc.area.upper())[0], "")
    codes = (cmc.area, by_name, re.split("[-/.]", cmc.category)[0], *cmc.cmc_id.split("-")[1:2])
    area = next((each.upper() for each in codes if each.upper() in AREAS), cmc.area)
    return cmc.model_copy(update={"area": area})


def _notes(cmcs: Sequence[Cmc]) -> Iterator[str]:
    if unread := [each.cmc_id for each in cmcs if each.form and not equation_in(each.form)]:
        yield say("cmcs-unread", codes=unread)
    if odd := sorted({each.area for each in cmcs} - {"", *AREAS}):
        yield say(
            "cmcs-unknown-areas",
            areas=odd,
            known=[f"{code} ({name})" for code, name in AREAS.items()],
        )


def _store(
    session: Session, lab: str, new: dict[str, Cmc], is_complete: bool
) -> tuple[dict[str, int], list[str]]:
    """How many have met each fate; and the codes of those that the file lacks, and that stay."""
    stored = {each.key: each for each in session.scalars(select(StoredCmc).filter_by(lab=lab))}
    absent = [each for key, each in stored.items() if key not in new and not each.is_retired]
    if len(new) + (0 if is_complete else len(absent)) > MOST_CMCS:
        raise InputError(say("too-many-cmcs", limit=MOST_CMCS))
    counts, changed = dict.fromkeys(("added", "changed", "unchanged", "retired"), 0), []
    for key, cmc in new.items():
        content, row = cmc.model_dump(mode="json", exclude_defaults=True), stored.get(key)
        if row and not row.is_retired and row.content == content:
            counts["unchanged"] += 1
            continue
        counts["changed" if row and not row.is_retired else "added"] += 1
        if row:
            changed.append(row)
        else:
            row = StoredCmc(lab=lab, key=key)
            session.add(row)
        words = (cmc.cmc_id, cmc.quantity, cmc.category, cmc.subject, cmc.description)
        row.content, row.area, row.is_retired = content, cmc.area, False
        row.search_text = folded(" ".join(words))
    for row in absent if is_complete else ():
        row.is_retired = True
        counts["retired"] += 1
    verdicts.judge(session, changed)
    return counts, [] if is_complete else [each.content["cmc_id"] for each in absent]
