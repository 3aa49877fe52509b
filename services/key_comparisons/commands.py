"""Registering a key comparison, and acting on it."""

from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.access.permissions import Permissions, pilot_institute
from services.base.backend import Backend
from services.base.database import lock
from services.base.errors import CautionError
from services.base.isolation import isolated_if
from services.key_comparisons import continued
from services.key_comparisons.store import SqlDossierStore, has_large_submissions
from services.key_comparisons.views import KeyComparisonView, view_of
from services.notices import tasks
from services.record import editions
from services.storage import inputs
from services.storage.idempotency import Once
from services.tables import Comparison, KeyComparison, new_id
from services.workflow import machine
from services.workflow.fields import Registration
from services.workflow.step import Action
from services.workflow.steps import members
from services.workflow.steps.artefacts import RemoveArtefact
from services.workflow.steps.attachments import AttachProtocol
from services.workflow.steps.comments import AddComment, Object, Reply, TakeNote
from services.workflow.steps.drafts import Approve
from services.workflow.steps.particulars import SetRecord
from services.workflow.steps.review import Confirm, ReportError
from services.workflow.steps.submissions import Submit

# These read no table, so they never need a process of their own.
_LIGHT = (AddComment, Approve, AttachProtocol, Confirm, Object, Reply, ReportError, TakeNote)
_ADDED_FIELDS: dict[type, tuple[str, ...]] = {
    Registration: ("valid_years", "owners_consent", "pilot_rounds"),
    members.SetProtocol: ("pilot_rounds",),
    members.SetMembers: ("artefacts",),
    SetRecord: ("description",),
    RemoveArtefact: ("measurands",),
}


def register(
    backend: Backend, actor: Actor, new: Registration, key: str | None = None
) -> KeyComparisonView:
    dossier = members.blank(new, pilot_institute(actor))

    def create(session: Session) -> KeyComparisonView:
        entry = None
        if dossier.series:
            lock(session, editions.LOCK)
            entry = continued.entry_to_continue(session, new.designation, dossier.pilot)
        dossier.designation = entry.designation if entry else new.designation
        comparison = Comparison(
            id=entry.id if entry else new_id(),
            owner_id=actor.id,
            name=dossier.designation,
            pilot=dossier.pilot,
        )
        session.add(comparison)
        session.flush()
        stored = KeyComparison(
            id=comparison.id,
            dossier=dossier.model_dump(mode="json"),
            designation=dossier.designation,
            published_at=entry.published_at if entry else None,
            pilot=dossier.pilot,
            phase=dossier.phase,
        )
        session.add(stored)
        session.flush()
        store = SqlDossierStore(session, backend.settings, actor, stored)
        members.register(store.context, new)
        store.save()
        registered = store.context.dossier
        tasks.announce(session, backend.settings, stored.id, registered, (), actor.name)
        return view_of(stored.id, Permissions(actor, registered), store.context.cautions)

    request = new.model_dump(mode="json", exclude=_idle_additions(new))
    return Once(backend, actor, key, request, KeyComparisonView).run(create)


def _idle_additions(request: Registration | Action) -> set[str]:
    """Left out of a request's digest, so that one of an earlier release can be repeated."""
    added = _ADDED_FIELDS.get(type(request), ())
    return {name for name in added if name not in request.model_fields_set}


def act(
    backend: Backend,
    actor: Actor,
    comparison_id: str,
    action: Action,
    key: str | None = None,
    heeded: str | None = None,
) -> KeyComparisonView:
    """Actions on one comparison take turns, each on the dossier as the last one left it.

    Its cautions are among the answer's warnings. If `heeded` is given, and is not their digest,
    they stop the action instead.
    """
    # Before access is checked, since an action can end its own author's membership.
    if answer := _once(backend, actor, comparison_id, action, key).first_answer():
        return answer
    is_large = is_large_work(backend, actor, comparison_id, action)
    return isolated_if(is_large, _act, backend, actor, comparison_id, action, key, heeded)


def _once(
    backend: Backend, actor: Actor, comparison_id: str, action: Action, key: str | None
) -> Once[KeyComparisonView]:
    request = [comparison_id, action.name, action.model_dump(exclude=_idle_additions(action))]
    return Once(backend, actor, key, request, KeyComparisonView)


def is_large_work(backend: Backend, actor: Actor, comparison_id: str, action: Action) -> bool:
    if isinstance(action, _LIGHT):
        return False
    is_large = has_large_submissions(backend, actor, comparison_id)
    if isinstance(action, Submit):
        file, text = action.results_file, str(action.results)
        is_large |= inputs.is_large_file(file.decoded if file else text.encode(errors="replace"))
    return is_large


def _act(
    backend: Backend,
    actor: Actor,
    comparison_id: str,
    action: Action,
    key: str | None,
    heeded: str | None,
) -> KeyComparisonView:
    def carry_out(session: Session) -> KeyComparisonView:
        stored = access.key_comparison(session, actor, comparison_id)
        store = SqlDossierStore(session, backend.settings, actor, stored)
        dossier = store.context.dossier
        Permissions(actor, dossier).authorise(action)
        before = tasks.waiting_in(dossier, store.context.now)
        machine.apply(store.context, action)
        cautions = store.context.cautions
        if cautions and heeded not in (None, CautionError(*cautions).digest):
            raise CautionError(*cautions)
        store.save()
        dossier.full_names = access.reviewers_names(session, [stored.id])
        tasks.announce(session, backend.settings, stored.id, dossier, before, actor.name)
        tasks.pass_on(session, backend.settings, stored.id, dossier, store.context.told)
        return view_of(stored.id, Permissions(actor, dossier), cautions)

    once = _once(backend, actor, comparison_id, action, key)
    return once.run(carry_out, f"key comparison {comparison_id}")
