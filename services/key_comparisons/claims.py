"""An institute's CMC claims. They are no part of the dossier, its log or its report."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from kcrv import Fault, InputError, Result
from kcrv.evaluation.capabilities import Claims, as_measured, exceedances
from kcrv.model.errors import refuse
from kcrv.model.options import Claim
from kcrv.model.result import Capability, Exceedances
from kcrv.readers.claims import read_claims
from kcrv.reports.content.capabilities import advice
from kcrv.reports.content.wording import in_words
from kcrv.reports.numbering import numbered
from kcrv.reports.structure import Block, Paragraph, Section
from services.access import Actor
from services.access.permissions import Permissions
from services.base.backend import Backend
from services.base.errors import ConflictError, ForbiddenError, NotFoundError, say
from services.base.messages import Record, Request
from services.key_comparisons.lookups import permissions_in
from services.key_comparisons.store import reads_submissions
from services.record import evaluated, links
from services.storage import result_documents
from services.storage.idempotency import Once
from services.tables import ClaimVersion, Edition, Evaluation, Notice
from services.workflow.contents import Draft
from services.workflow.fields import Version
from services.workflow.phases import Phase

_MOST_VERSIONS = 1000


class NewClaims(Request):
    claims: (
        Annotated[str, Field(max_length=1_000_000)] | Annotated[list[Any], Field(max_length=10_000)]
    ) = Field(
        description="A table with U or U_rel, as text or as rows. An empty one withdraws them all."
    )
    replaces: Version = Field(0, description="The version that this replaces; 0 for the first.")


class ClaimsRecord(Record):
    lab: str
    version: int
    claims: list[dict[str, Any]]
    entered_by: str
    created_at: datetime


class Verdict(Record):
    lab: str
    measurand: str
    unit: str
    cmc: Capability


class ClaimsView(Record):
    """Advice, and no committee's rule. It covers your institute; for a reviewer, all of them."""

    draft: str | None = Field(description="The last that you may see, which the verdicts rest on.")
    versions: list[ClaimsRecord] = Field(description="The newest first.")
    verdicts: list[Verdict]
    exceedances: list[Exceedances]
    warnings: list[str]
    caveats: list[str] = Field([], description="Of the results that the verdicts rest on.")
    linking_labs: list[str] = Field([], description="Those whose results count in `cipm`.")
    cipm: str | None = Field(None, description="Its designation, if it is in the record.")


@dataclass(frozen=True)
class Advice:
    view: ClaimsView
    #: The same, for a page.
    sections: list[Section]


def _last_draft(permissions: Permissions) -> Draft | None:
    """Once it is published, its current edition."""
    drafts = reversed(permissions.dossier.finals or permissions.dossier.drafts)
    return next((each for each in drafts if permissions.sees_draft(each.phase)), None)


def _result(session: Session, draft: Draft) -> Result:
    evaluation = session.get_one(Evaluation, draft.evaluation_id)
    return result_documents.without_its_pairs(session, evaluation)


def _checked(result: Result, claims: list[dict[str, Any]]) -> Claims:
    measured = {}
    for each in result.measurands:
        linking = each.link.linking_labs if each.link else []
        measured[each.name] = (
            as_measured(each)[0],
            {*(row.lab for row in each.unilateral), *linking},
        )
    return Claims([Claim(**each) for each in claims], measured, bool(result.options.get("pilot")))


def enter(
    backend: Backend, actor: Actor, comparison_id: str, new: NewClaims, key: str | None = None
) -> ClaimsView:
    once = Once(backend, actor, key, [comparison_id, dict(new)], ClaimsView)
    return once.first_answer() or _enter(backend, actor, comparison_id, new, key)


@reads_submissions
def _enter(
    backend: Backend, actor: Actor, comparison_id: str, new: NewClaims, key: str | None
) -> ClaimsView:
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)
        dossier, draft = permissions.dossier, _last_draft(permissions)
        if not (lab := actor.lab) or lab not in dossier.participants:
            raise ForbiddenError(say("claims-of-no-participant"))
        if not draft or dossier.phase == Phase.ABANDONED:
            raise ConflictError(say("claims-without-report", phase=dossier.phase))
        result = _result(session, draft)
    given: Any = new.claims
    if isinstance(given, str):
        given = given.strip("\r\n").encode(errors="replace")
    try:
        claims = read_claims(given, lab) if given else []
        others = {each["lab"] for each in claims} - {lab}
        refuse(Fault(say("claims-of-another", lab=lab, other=each)) for each in sorted(others))
        _checked(result, claims)
    except InputError as error:
        raise InputError(replace(each, option="claims") for each in error.faults) from None

    def store(session: Session) -> ClaimsView:
        own = {"comparison_id": comparison_id, "lab": lab}
        last = session.scalar(select(func.max(ClaimVersion.version)).filter_by(**own)) or 0
        if new.replaces != last:
            raise ConflictError(say("claims-changed-meanwhile", lab=lab, version=last))
        if last >= _MOST_VERSIONS:
            raise ConflictError(say("too-many-claim-versions", limit=_MOST_VERSIONS))
        session.add(ClaimVersion(**own, version=last + 1, claims=claims, entered_by=actor.name))
        return _advice(session, comparison_id, permissions, draft, result).view

    request = [comparison_id, dict(new)]
    return Once(backend, actor, key, request, ClaimsView).run(store, f"claims {comparison_id}")


@reads_submissions
def get(backend: Backend, actor: Actor, comparison_id: str) -> Advice:
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)
        if not (labs := permissions.claimants()):
            raise NotFoundError("claims")
        if draft := _last_draft(permissions):
            return _advice(session, comparison_id, permissions, draft, _result(session, draft))
        versions = _versions(session, comparison_id, labs)
    view = ClaimsView(draft=None, versions=versions, verdicts=[], exceedances=[], warnings=[])
    return Advice(view, [])


def _versions(session: Session, comparison_id: str, labs: list[str]) -> list[ClaimsRecord]:
    query = select(ClaimVersion).where(
        ClaimVersion.comparison_id == comparison_id, ClaimVersion.lab.in_(labs)
    )
    newest = query.order_by(ClaimVersion.version.desc(), ClaimVersion.lab)
    return list(map(ClaimsRecord.model_validate, session.scalars(newest)))


def _later_caveats(session: Session, comparison_id: str, labs: list[str]) -> list[str]:
    """Those that its current edition has gained, if it has one."""
    query = select(Notice.text).join(Edition).filter_by(entry_id=comparison_id, is_current=True)
    return list(session.scalars(query.where(Notice.institute.in_(["", *labs])).order_by(Notice.at)))


def _advice(
    session: Session, comparison_id: str, permissions: Permissions, draft: Draft, result: Result
) -> Advice:
    labs = permissions.claimants()
    versions = _versions(session, comparison_id, labs)
    caveats = evaluated.caveats_of(result, permissions.dossier, draft, labs)
    caveats += _later_caveats(session, comparison_id, labs)
    current, warnings = _current(result, versions)
    checked, measurands = _checked(result, current), []
    for each in result.measurands:
        rows = [row for row in each.unilateral if row.lab in labs]
        if permissions.dossier.series:  # where an expired result has no degree of equivalence
            rows = [row for row in rows if not row.expired]
        own = replace(each, unilateral=rows, warnings=[])
        measurands += [checked.advised(own, result.options)] if own.unilateral else []
    warnings += dict.fromkeys(text for each in measurands for text in each.warnings)
    warnings += checked.unused(measurands)
    links_of = (each.link.linking_labs for each in result.measurands if each.link)
    linking = sorted({lab for own in links_of for lab in own if lab in labs})
    beneath = links.edition_of(session, session.get_one(Evaluation, draft.evaluation_id).cipm_id)
    view = ClaimsView(
        linking_labs=linking,
        cipm=beneath[0].designation if beneath else None,
        draft=draft.name,
        versions=versions,
        verdicts=[
            Verdict(lab=row.lab, measurand=each.name, unit=each.unit, cmc=row.cmc)
            for each in measurands
            for row in each.unilateral
            if row.cmc
        ],
        exceedances=exceedances(measurands),
        warnings=warnings,
        caveats=caveats,
    )
    blocks: list[Block] = [Paragraph(f"Caveat: {text}") for text in caveats]
    blocks += advice(measurands, view.exceedances) if measurands else []
    blocks += (Paragraph(in_words(text)) for text in warnings)
    if not blocks:
        return Advice(view, [])
    section = Section("What the results support", blocks, kind="plain")
    return Advice(view, [replace(each, number="") for each in numbered([section])])


def _current(
    result: Result, versions: list[ClaimsRecord]
) -> tuple[list[dict[str, Any]], list[str]]:
    """Each institute's last version, unless a later draft no longer has what it claims."""
    claims, warnings = [], []
    for each in {each.lab: each for each in reversed(versions)}.values():
        try:
            _checked(result, each.claims)
            claims += each.claims
        except InputError as error:
            warnings.append(say("claims-not-checked", lab=each.lab, cause=error.faults[0].message))
    return claims, warnings
