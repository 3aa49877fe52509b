"""One measurand of a published comparison, with the comparisons that are linked to it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sqlalchemy import select, true
from sqlalchemy.orm import Session

from kcrv.model.published import Judged
from kcrv.model.result import Coverage
from kcrv.reports import linked
from kcrv.reports.formats import render_figure
from kcrv.reports.linked import Member
from kcrv.reports.structure import Table
from services.base.backend import Backend
from services.base.errors import NotFoundError
from services.public_record import rows
from services.public_record.files import Kept
from services.public_record.finding import Found, find, with_notices
from services.record import editions, links
from services.record.acronyms import Directory
from services.record.evaluated import Evaluated
from services.tables import Edition, EditionMeasurand, Entry

_UNPUBLISHED = "the CIPM comparison"


class Link(NamedTuple):
    designation: str
    linked_to: str
    labs: list[str]


@dataclass
class Family:
    """A CIPM comparison comes first."""

    #: The measurands of the comparison that was asked for.
    names: list[str]
    chosen: str
    #: The comparison that has the reference value, and its measurand.
    root: str = ""
    measurand: EditionMeasurand | None = None
    members: list[Member] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    #: By designation: the laboratories that are left out, since they have not signed the CIPM MRA.
    left_out: dict[str, list[str]] = field(default_factory=dict)
    #: Of all that it was made from.
    versions: list[str] = field(default_factory=list)

    @property
    def evaluated(self) -> Evaluated | None:
        return rows.evaluated_of(self.measurand) if self.measurand else None

    @property
    def caveats(self) -> list[str]:
        return linked.caveats_of(self.members)

    @property
    def tables(self) -> list[Table]:
        caveats = self.caveats
        return [linked.table(each, caveats) for each in self.members]

    @property
    def bars(self) -> str:
        return linked.meaning_of_bars(self.members)

    def add(self, member: Member, hidden: list[str]) -> None:
        if left_out := [row.degree.lab for row in member.rows if row.degree.institute in hidden]:
            self.left_out.setdefault(member.designation, []).extend(left_out)
        if shown := rows.shown(list(member.rows), hidden):
            # One notation for all, so that their figures can be compared.
            first = self.members[0] if self.members else member
            scale = member.scale and (first.scale or member.scale)
            self.members.append(replace(member, rows=shown, scale=scale))


def _relatives(session: Session, own: Found) -> list[Found]:
    """Those whose degrees of equivalence refer to the same reference value, at any depth."""
    beneath = links.chain_from(session, own.edition.cipm_evaluation_id)
    chain = [own, *(with_notices(session, *each) for each in beneath)]
    root, entries = chain[-1], [each.entry.id for each in chain]
    # A superseded edition keeps the links that it had, though they have moved on since.
    stands = ~Entry.is_withdrawn & (Entry.kind != "S") & Entry.id.not_in(entries)
    stands &= Edition.is_current if root.edition.is_current else true()
    query = select(Entry, Edition).join(Edition).order_by(Edition.created_at, Edition.id)
    query = query.where(Edition.id.in_(each.edition.id for each in chain) | stands)
    found, ids = {root.entry.id: root}, [root.edition.link_id]
    while ids:
        linked = session.execute(query.where(Edition.cipm_evaluation_id.in_(ids))).all()
        latest = {entry.id: (entry, edition) for entry, edition in linked if entry.id not in found}
        found |= {key: with_notices(session, *each) for key, each in latest.items()}
        ids = [edition.link_id for _, edition in latest.values()]
    return list(found.values())


def _matching(session: Session, of: Found, family: Family) -> EditionMeasurand | None:
    """As in a link, a lone measurand that has no name matches another lone one."""
    found = rows.measurand_of(session, of.edition.id, family.chosen)
    if found or len(family.names) > 1:
        return found
    name, *others = rows.names_of(session, of.edition.id)
    is_alike = not others and "" in (name, family.chosen)
    return rows.measurand_of(session, of.edition.id, name) if is_alike else None


def _imported(session: Session, found: Found, degrees: list[Judged]) -> Iterator[Member]:
    groups: dict[tuple[str, str, float], list[Judged]] = {}
    for row in degrees:
        groups.setdefault((row.degree.via, row.degree.unit, float(row.degree.k)), []).append(row)
    ids = editions.ids_of(session, (via for via, _, _ in groups if via))
    for (via, _, k), own in groups.items():
        if via:
            yield Member(via, own, Coverage(k), id=ids.get(via, ""), is_link=True)
        else:
            yield Member(found.entry.designation, own, Coverage(k), id=found.entry.id)


def _members(
    session: Session, found: Found, measurand: EditionMeasurand, is_root: bool
) -> Iterator[Member]:
    degrees, evaluated = rows.degrees_of(session, found, measurand), rows.evaluated_of(measurand)
    if evaluated is None:
        yield from _imported(session, found, degrees)
        return
    scale, entry = evaluated.scale.without_offset, found.entry
    if is_root and evaluated.cipm:  # it is linked to a table of its pilot's, and holds that itself
        title = "The CIPM comparison"
        yield Member(_UNPUBLISHED, evaluated.cipm, evaluated.cipm_coverage, scale, title=title)
    is_link = bool(evaluated.linking_labs)
    title = "" if found.edition.is_current else f"{entry.designation}, superseded edition"
    # A continued import may have brought results of linked comparisons.
    vias = dict.fromkeys(row.degree.via for row in degrees if row.degree.via)
    own, ids = [row for row in degrees if not row.degree.via], editions.ids_of(session, vias)
    yield Member(entry.designation, own, evaluated.coverage, scale, entry.id, title, is_link)
    for via in vias:
        theirs = [row for row in degrees if row.degree.via == via]
        yield Member(via, theirs, evaluated.coverage, scale, ids.get(via, ""), is_link=True)


def family(session: Session, own: Found, name: str | None) -> Family:
    """An unknown measurand stands for the first."""
    names, directory = rows.names_of(session, own.edition.id), Directory(session)
    found = Family(names, name if name and name in names else names[0])
    relatives = _relatives(session, own)
    by_link_id = {each.edition.link_id: each.entry.designation for each in relatives}
    for each in relatives:
        measurand = _matching(session, each, found)
        if measurand is None:
            continue
        designation, hidden = each.entry.designation, directory.hidden_in(each.entry.kind)
        evaluated, is_root = rows.evaluated_of(measurand), found.measurand is None
        if is_root:
            found.measurand = measurand
            found.root = _UNPUBLISHED if evaluated and evaluated.cipm else designation
        if evaluated and evaluated.linking_labs:
            beneath = by_link_id.get(each.edition.cipm_evaluation_id or "", found.root)
            found.links.append(Link(designation, beneath, evaluated.linking_labs))
        for member in _members(session, each, measurand, is_root):
            found.add(member, hidden)
        found.versions += [each.version, *hidden]
    return found


def figure(backend: Backend, comparison: str, label: str, measurand: str | None) -> Kept:
    with backend.database.read() as session:
        own = find(session, comparison, label)
        found = family(session, own, measurand)
    if not found.members:
        raise NotFoundError("figure, as there are no degrees of equivalence")
    name = f"graph {own.edition.id} {found.chosen}"
    graph = linked.graph(found.members)
    return Kept(backend, name, repr(found.versions), lambda: render_figure(graph, "svg"))
