"""Registering a key comparison, and acting on it."""

from sqlalchemy.orm import Session

from services import access
from services.access import Actor
from services.access.permissions import Permissions, pilot_institute
from services.base.backend import Backend
from services.key_comparisons.store import SqlDossierStore
from services.key_comparisons.views import KeyComparisonView, view_of
from services.storage.idempotency import once
from services.tables import Comparison, KeyComparison, new_id, now
from services.workflow import machine, members
from services.workflow.actions import Action, Registration
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier


def register(
    backend: Backend, actor: Actor, new: Registration, key: str | None = None
) -> KeyComparisonView:
    dossier = members.blank(new, pilot_institute(actor))

    def create(session: Session) -> KeyComparisonView:
        comparison = Comparison(
            id=new_id(), owner_id=actor.id, name=new.designation, pilot=dossier.pilot
        )
        session.add(comparison)
        session.flush()
        stored = KeyComparison(
            id=comparison.id,
            dossier={},
            designation=new.designation,
            pilot=dossier.pilot,
            phase=dossier.phase,
            search_text="",
        )
        session.add(stored)
        session.flush()
        store = SqlDossierStore(session, backend.settings, actor, stored, dossier)
        context = ActionContext(dossier, store, actor.name, actor.lab, now())
        members.register(context, new)
        store.save(context)
        return view_of(stored.id, Permissions(actor, dossier))

    return once(backend, actor, key, new.model_dump(mode="json"), KeyComparisonView, create)


def act(backend: Backend, actor: Actor, comparison_id: str, action: Action) -> KeyComparisonView:
    """Actions on one comparison take turns, each on the dossier as the last one left it."""
    with backend.database.write(f"key comparison {comparison_id}") as session:
        stored = access.key_comparison(session, actor, comparison_id)
        dossier = Dossier.model_validate(stored.dossier)
        Permissions(actor, dossier).authorise(action)
        store = SqlDossierStore(session, backend.settings, actor, stored, dossier)
        context = ActionContext(dossier, store, actor.name, actor.lab, now())
        machine.apply(context, action)
        store.save(context)
        return view_of(stored.id, Permissions(actor, dossier))
