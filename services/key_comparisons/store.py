"""A dossier's storage in SQL."""

import gzip
import json
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from kcrv import Comparison, Fault, InputError, Measurement, Result
from kcrv.evaluation.plan import Plan
from kcrv.methods import METHODS
from kcrv.model.comparison import check_size
from kcrv.model.errors import refuse
from kcrv.model.measurement import labs_of, records_of
from kcrv.model.published import key_of
from kcrv.model.result import adapter
from kcrv.readers import parse_own
from kcrv.readers.converting import in_common_units
from kcrv.reports.content.wording import for_people
from kcrv.reports.structure import Cover
from services import access, tables
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, say
from services.base.isolation import isolated_if
from services.base.settings import Settings
from services.evaluations.lifecycle import cipm_result
from services.key_comparisons import continued, linking
from services.record import acronyms, editions, links, publishing
from services.record.linked_to import LinkedTo, is_imported
from services.storage import inputs, planning, result_documents
from services.storage.packing import pack
from services.tables import (
    AttachedFile,
    Event,
    Input,
    IssuedDraft,
    KeyComparison,
    Member,
    Submission,
    User,
    now,
)
from services.workflow import continuing
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.fields import File
from services.workflow.linking import adapted
from services.workflow.merging import merged
from services.workflow.next_edition import NextEdition
from services.workflow.phases import FORMER, Role
from services.workflow.remarks import Remark

#: A header of the workbook that we hand out.
RELATIVE_HEADER = "Relative standard uncertainty / %"
_LARGE_PACKED_BYTES = 150_000

UseCase = TypeVar("UseCase", bound=Callable[..., Any])


def has_large_submissions(backend: Backend, actor: Actor, comparison_id: str) -> bool:
    sizes = select(func.sum(func.length(Submission.content))).filter_by(comparison_id=comparison_id)
    with backend.database.read() as session:
        access.joined_or_left(session, actor, comparison_id)
        return (session.scalar(sizes) or 0) > _LARGE_PACKED_BYTES


def reads_submissions(use_case: UseCase) -> UseCase:
    """It takes a comparison's id after the actor, and runs in a process of its own if need be."""

    @wraps(use_case)
    def call(backend: Backend, actor: Actor, comparison_id: str, *more: Any) -> Any:
        is_large = has_large_submissions(backend, actor, comparison_id)
        return isolated_if(is_large, call, backend, actor, comparison_id, *more)

    return cast("UseCase", call)


def rows_in(submission: Submission) -> list[Measurement]:
    return [Measurement(**record) for record in json.loads(gzip.decompress(submission.content))]


def cannot_evaluate(method: str, error: InputError) -> ConflictError:
    """A method's refusal, for a pilot, who knows the method by its title."""
    causes = list(dict.fromkeys(str(for_people(each.message)) for each in error.faults[:5]))
    title = METHODS[method].description.title
    return ConflictError(say("cannot-evaluate", title=title, causes=causes))


class SqlDossierStore:
    def __init__(
        self, session: Session, limits: Settings, actor: Actor, stored: KeyComparison
    ) -> None:
        self._session, self._limits, self._actor = session, limits, actor
        self._stored, self._dossier = stored, access.dossier_of(stored)
        self._dossier.full_names = access.reviewers_names(session, [stored.id])
        self.context = ActionContext(self._dossier, self, actor.name, actor.lab, now())
        self.most_attachment_bytes = limits.max_attachment_bytes

    def read(
        self, lab: str, content: bytes, quantity: str
    ) -> tuple[list[Measurement], list[Remark]]:
        expected = [each.name for each in self._dossier.asked_for.measurands if each.name]
        rows, reading = parse_own(content, lab, self._limits, quantity, expected)
        remarks = [Remark(text=text) for text in reading.warnings]
        # What our own header means is no news.
        if reading.inferred and not reading.infers_only(relative=(RELATIVE_HEADER, "%")):
            remarks.append(Remark(text=reading.inferred, is_warning=False))
        return rows, remarks

    def add_file(self, number: int, content: bytes) -> None:
        file = AttachedFile(comparison_id=self._stored.id, number=number, content=content)
        self._session.add(file)

    def _submission(self, lab: str, version: int) -> Submission:
        return self._session.get_one(Submission, (self._stored.id, lab, version))

    def rows(self, lab: str, version: int) -> list[Measurement]:
        return rows_in(self._submission(lab, version))

    def add_submission(
        self,
        lab: str,
        version: int,
        rows: list[Measurement],
        remarks: list[Remark] | None,
        budget: str | None,
        reason: str,
        file: File | None,
    ) -> None:
        last = self._submission(lab, version - 1) if version > 1 else None
        records = [each.model_dump() for each in remarks or ()]
        self._session.add(
            Submission(
                comparison_id=self._stored.id,
                lab=lab,
                version=version,
                content=pack(json.dumps(records_of(rows, places=True))),
                budget=last.budget if last and budget is None else budget or "",
                reason=reason,
                warnings=last.warnings if last and remarks is None else records,
                entered_by=self._actor.name,
                file_name=file.name if file else None,
                file=file.decoded if file else None,
            )
        )
        self._session.flush()

    def next_edition(self) -> NextEdition:
        dossier = self._dossier
        assert dossier.series
        current = continued.current_of(self._session, self._stored.id, dossier.protocol)
        dossier.series.imported = current.imported
        sent = dossier.new_results.items()
        new = [row for lab, each in sent for row in self.rows(lab, each.version)]
        today = self.context.now.date()
        return NextEdition(dossier.series, current, new, list(dossier.participants), today)

    def freeze_input(self) -> None:
        series = self._dossier.series
        if series:
            edition = self.next_edition()
            series.standings, series.outline = edition.standings, edition.outline()
            if not (rows := edition.rows()):
                raise ConflictError(say("no-results-yet"))
        else:
            rows = merged(self._dossier, self.rows)
        try:
            table = Comparison(in_common_units(rows))
            check_size(table, self._limits)
        except InputError as error:
            causes = dict.fromkeys(fault.message for fault in error.faults[:10])
            raise ConflictError(say("results-do-not-fit", causes=list(causes))) from None
        self._session.add(inputs.frozen(table, self._stored.id, self._dossier.input_version))

    def _plan(self, dossier: Dossier, table: Comparison) -> Plan:
        session, agreed = self._session, dossier.agreed
        cipm = cipm_result(session, self._actor, agreed.cipm_evaluation_id, self._stored.id)
        key = cipm.without_pairs(session) if cipm else None
        return planning.tried(table, agreed.method, agreed.options, self._limits, key)

    def _frozen_table(self) -> Comparison:
        return inputs.table_of(self._session, inputs.latest(self._session, self._stored.id))

    def evaluated_labs(self) -> set[str]:
        try:
            plan = self._plan(self._dossier, self._frozen_table())
        except InputError as error:
            raise cannot_evaluate(self._dossier.agreed.method, error) from None
        return {lab for each in plan.measurands for lab in labs_of(each.rows)}

    def failure_of(self, dossier: Dossier) -> str:
        dossier = dossier.model_copy()
        if dossier.lacks_pilots_readings or dossier.unfit_because:
            return ""
        try:
            if dossier.series:
                table = self._frozen_table()
            else:
                table = Comparison(in_common_units(merged(dossier, self.rows)))
        except (ConflictError, InputError):
            return ""
        try:
            planning.compute_closed_forms(self._plan(dossier, table))
        except InputError as error:
            return cannot_evaluate(dossier.agreed.method, error).message
        return ""

    def last_version(self, lab: str) -> int:
        own = {"comparison_id": self._stored.id, "lab": lab}
        return self._session.scalar(select(func.max(Submission.version)).filter_by(**own)) or 0

    def current_result(self, evaluation_id: str) -> tuple[Result, str | None]:
        evaluation = access.evaluation(self._session, self._actor, evaluation_id)
        used = self._session.get_one(Input, evaluation.input_id)
        if (used.comparison_id, used.version) != (self._stored.id, self._dossier.input_version):
            raise ConflictError(say("stale-evaluation"))
        result = result_documents.without_its_pairs(self._session, evaluation)
        return result, evaluation.cipm_id

    def full_names(self, users: list[str]) -> list[str]:
        query = select(User.name, User.full_name).where(User.name.in_(users))
        found = dict(self._session.execute(query).all())
        return [found.get(name) or name for name in users]

    def require_reviewers(self, names: list[str], option: str) -> None:
        found = dict(
            self._session.execute(select(User.name, User.lab).where(User.name.in_(names))).all()
        )
        refuse(
            Fault(say("unknown-user", name=name), option=option)
            for name in names
            if name not in found
        )
        refuse(
            Fault(say("reviewer-of-pilot", name=name), option=option)
            for name, lab in found.items()
            if lab == self._dossier.pilot
        )

    def is_published(self, designation: str) -> bool:
        return editions.entry_called(self._session, designation) is not None

    def was_typed_by_pilot(self, lab: str) -> bool:
        version = self._dossier.participants[lab].version
        if not version:
            return False
        standing = self.rows(lab, version)
        while version > 1 and self.rows(lab, version - 1) == standing:  # only its budget changed
            version -= 1
        typist = select(User.lab).filter_by(name=self._submission(lab, version).entered_by)
        return self._session.scalar(typist) == self._dossier.pilot

    def publishable(self, cipm_evaluation_id: str) -> str:
        session, cipm_id = self._session, cipm_evaluation_id
        linking.require_publishable(session, self._actor, cipm_id)
        if cipm_id != self._dossier.agreement.cipm_evaluation_id:
            links.require_linkable(session, cipm_id, self._stored.id)
        if found := links.edition_of(session, cipm_id):
            return links.name_of(found[0].designation, found[1].label, found[1].number)
        cipm = session.get_one(tables.Evaluation, cipm_id)
        return session.get_one(tables.Comparison, cipm.comparison_id).name

    def _linked_to(self, dossier: Dossier) -> str | None:
        """None too if the pilot's own evaluation has been deleted since."""
        cipm_id, session = dossier.agreement.cipm_evaluation_id, self._session
        exists = cipm_id and (
            is_imported(session, cipm_id) or session.get(tables.Evaluation, cipm_id)
        )
        return cipm_id if exists else None

    def cipm_labs(self) -> list[str]:
        cipm_id = self._linked_to(self._dossier)
        return LinkedTo(self._session, cipm_id).labs(self._session) if cipm_id else []

    def link_faults(self, dossier: Dossier) -> Sequence[Fault]:
        if not self._linked_to(dossier):
            return ()
        labs = list(dossier.participants)
        options = adapted(dossier.agreement.options, labs, dossier.excluded)
        options["exclude"] = [lab for lab in dossier.excluded if lab in labs]
        agreement = dossier.agreement.model_copy(update={"options": options})
        try:
            linking.try_link(
                self._session, self._limits, agreement, labs, dossier.protocol, dossier.left_out_of
            )
        except InputError as error:
            return error.faults
        return ()

    def save(self) -> None:
        session, stored, dossier, context = self._session, self._stored, self._dossier, self.context
        for text, secrecy in context.events:
            dossier.events += 1
            session.add(
                Event(
                    comparison_id=stored.id,
                    number=dossier.events,
                    at=context.now,
                    user=context.user,
                    lab=context.lab,
                    text=text,
                    secrecy=secrecy,
                )
            )
        issued = session.scalars(
            select(func.count()).where(IssuedDraft.comparison_id == stored.id)
        ).one()
        session.add_all(
            IssuedDraft(
                comparison_id=stored.id,
                position=n,
                name=d.name,
                phase=d.phase,
                evaluation_id=d.evaluation_id,
                cover=adapter(Cover).dump_python(d.cover, mode="json"),
            )
            for n, d in enumerate(dossier.drafts)
            if n >= issued
        )
        session.execute(delete(Member).where(Member.comparison_id == stored.id))
        session.add_all(
            Member(comparison_id=stored.id, role=role, name=name)
            for role in Role
            for name in dossier.holders(role)
        )
        session.add_all(
            Member(comparison_id=stored.id, role=FORMER, name=lab) for lab in dossier.departures
        )
        stored.dossier, stored.phase = dossier.model_dump(mode="json"), dossier.phase
        if stored.designation != dossier.designation:
            session.get_one(tables.Comparison, stored.id).name = dossier.designation
        stored.designation, stored.key = dossier.designation, key_of(dossier.designation)
        stored.linked_to = dossier.agreement.cipm_evaluation_id
        stored.has_alerts = bool(dossier.alerts or dossier.without_cmc_answer)
        acronyms.note_acronyms(session, dossier.participants)
        publishing.follow(session, self._limits, stored, context)
        if continuing.resume(context):
            context.events, context.errors_reported = [], []
            self.save()
