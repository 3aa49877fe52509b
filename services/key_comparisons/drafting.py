"""Evaluating a key comparison as agreed, and what sets one draft apart from the one before."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import select

from kcrv import InputError
from kcrv.model.prose import listed
from kcrv.reports.about import PLACES, About
from kcrv.reports.structure import Cover, Table
from kcrv.reports.tables.changes import changed_figures
from services import access
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError
from services.evaluations import lifecycle
from services.evaluations.lifecycle import EvaluationRecord, NewEvaluation
from services.key_comparisons.lookups import permissions_in
from services.key_comparisons.store import cannot_evaluate, reads_submissions
from services.storage import inputs, result_documents
from services.tables import Evaluation, Status
from services.workflow.contents import draft_title
from services.workflow.phases import Phase
from services.workflow.steps.drafts import is_as_agreed

_LATEST = 200

_FRONT_MATTER = {
    "title": "The title is",
    "authors": "The authors are",
    "measurand": "The section on the measurand is",
    "artefact": "The section on the artefacts is",
    "schedule": "The schedule is",
    "rationale": "The reason for the method is",
    "references": "The pilot's references are",
}


@dataclass(frozen=True)
class Differences:
    #: The name of the draft before.
    earlier: str
    #: What the appendix has gained.
    decisions: list[str]
    tables: list[Table]


def as_agreed(backend: Backend, actor: Actor, comparison_id: str) -> EvaluationRecord | None:
    """The latest evaluation of the current data by the agreed method, unless it came to nothing."""
    with backend.database.read() as session:
        access.comparison(session, actor, comparison_id)
        dossier = permissions_in(session, actor, comparison_id).dossier
        if dossier.unfit_because or not dossier.input_version:
            return None
        query = select(Evaluation).where(
            Evaluation.comparison_id == comparison_id,
            Evaluation.input_id == inputs.latest(session, comparison_id).id,
            Evaluation.method == dossier.agreed.method,
            Evaluation.status.not_in([Status.FAILED, Status.CANCELLED]),
        )
        for each in session.scalars(query.order_by(Evaluation.created_at.desc()).limit(_LATEST)):
            if is_as_agreed(dossier, each.method, each.options, each.cipm_id):
                return EvaluationRecord.of(each)
    return None


def evaluate(backend: Backend, actor: Actor, comparison_id: str) -> EvaluationRecord:
    """Queues one, unless there is one already."""
    if found := as_agreed(backend, actor, comparison_id):
        return found
    with backend.database.read() as session:
        dossier = permissions_in(session, actor, comparison_id).dossier
    if dossier.unfit_because:
        raise ConflictError(dossier.unfit_because)
    agreed = dossier.agreed
    try:
        return lifecycle.submit(backend, actor, comparison_id, NewEvaluation(**dict(agreed)))
    except InputError as error:
        raise cannot_evaluate(agreed.method, error) from None


def differences(
    backend: Backend, actor: Actor, comparison_id: str, evaluation_id: str, cover: Cover
) -> Differences | None:
    """From the draft before the one with this cover, if the user may see that."""
    with backend.database.read() as session:
        permissions = permissions_in(session, actor, comparison_id)
    drafts = permissions.dossier.drafts
    place = next((n for n, each in enumerate(drafts) if each.cover == cover), len(drafts))
    if not place or not permissions.sees_draft((earlier := drafts[place - 1]).phase):
        return None
    if permissions.dossier.series and earlier.phase == Phase.FINAL:
        return None  # its report says what is new
    ids, names = (earlier.evaluation_id, evaluation_id), (draft_title(earlier.name), cover.status)
    tables = _tables(backend, actor, comparison_id, ids, names) if len(set(ids)) > 1 else []
    decisions = [text for text in cover.appendix if text not in earlier.cover.appendix]
    decisions += _new_front_matter(earlier.cover.about or About(), cover.about or About())
    decisions += _new_sections(earlier.cover, cover)
    return Differences(earlier.name, decisions, tables)


def _new_front_matter(before: About, after: About) -> Iterator[str]:
    for name, opening in _FRONT_MATTER.items():
        if (now := getattr(after, name)) != getattr(before, name):
            entries = [now] if isinstance(now, str) else now
            texts = [
                each if isinstance(each, str) else ", ".join(each.values()) for each in entries
            ]
            joint = "; " if name in ("authors", "references") else " "
            yield f"{opening} now: {joint.join(texts)}" if now else f"{opening} now left out."


def _new_sections(before: Cover, after: Cover) -> Iterator[str]:
    old, new = before.about or About(), after.about or About()
    if changed := [place for place in PLACES if getattr(old, place) != getattr(new, place)]:
        yield f"The pilot has changed its own sections: {listed(changed)}."
    if figures := [each[0] for each in after.figure_files if each not in before.figure_files]:
        yield f"These figures of the pilot's are new: {listed(figures)}."
    if old.axis != new.axis:
        yield f"The axis of the graph of equivalence is now {new.axis or 'chosen by kcrv'}."
    if old.matrix != new.matrix:
        yield f"The matrix of pairs is now {'printed' if new.matrix else 'left out'}."


@reads_submissions
def _tables(
    backend: Backend, actor: Actor, comparison_id: str, ids: tuple[str, str], names: tuple[str, str]
) -> list[Table]:
    with backend.database.read() as session:
        before, after = (
            result_documents.without_its_pairs(session, access.evaluation(session, actor, each))
            for each in ids
        )
    return changed_figures(before, after, names)
