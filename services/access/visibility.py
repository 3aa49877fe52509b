"""What exists for a user, as SQL: so a list and a single fetch cannot disagree."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Select, and_, bindparam, exists, false, or_, select, true
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from services.access.actor import Actor
from services.access.permissions import DRAFT_AUDIENCE
from services.base.errors import ForbiddenError, NotFoundError, say
from services.tables import (
    Batch,
    BatchItem,
    Comparison,
    Evaluation,
    IssuedDraft,
    KeyComparison,
    Member,
    Submission,
    User,
)
from services.workflow.dossier import Dossier
from services.workflow.phases import FORMER, REVIEWERS, Phase, Role

T = TypeVar("T")
_POLLERS = 256


def _one(session: Session, query: Select[T], what: str, **values: str) -> T:
    found = session.scalar(query, values)
    if found is None:
        raise NotFoundError(what)
    return found


def _manages(actor: Actor, comparison: type[Comparison] = Comparison) -> ColumnElement[bool]:
    """A private comparison is its owner's and the administrators'.

    A key comparison is its pilot's alone: an administrator may well work for a participant.
    """
    private = and_(
        comparison.pilot.is_(None), true() if actor.admin else comparison.owner_id == actor.id
    )
    return or_(private, comparison.pilot == actor.lab) if actor.lab else private


def other_owner(actor: Actor, owner_id: InstrumentedAttribute[str]) -> ColumnElement[str]:
    """For a list, so that an administrator takes nobody else's work for their own."""
    name = select(User.name).where(User.id == owner_id, User.id != actor.id)
    return name.scalar_subquery().label("other_owner")


def _holds(actor: Actor, roles: set[Role]) -> ColumnElement[bool]:
    names = {
        role: actor.lab if role in (Role.PILOT, Role.PARTICIPANT) else actor.name
        for role in sorted(roles)
    }
    return or_(
        false(),
        *(and_(Member.role == role, Member.name == name) for role, name in names.items() if name),
    )


def comparisons(actor: Actor) -> Select[Comparison]:
    """Those whose whole table the user may see and evaluate."""
    return select(Comparison).where(_manages(actor))


def comparison(session: Session, actor: Actor, comparison_id: str) -> Comparison:
    return _one(session, comparisons(actor).where(Comparison.id == comparison_id), "comparison")


def drafts(actor: Actor) -> Select[IssuedDraft]:
    member = (
        exists().where(Member.comparison_id == IssuedDraft.comparison_id).correlate(IssuedDraft)
    )
    readable = (
        and_(IssuedDraft.phase == phase, member.where(_holds(actor, roles)))
        for phase, roles in DRAFT_AUDIENCE.items()
    )
    return select(IssuedDraft).where(or_(IssuedDraft.phase == Phase.FINAL, *readable))


def _issued_to(actor: Actor, evaluation_id: Any) -> ColumnElement[bool]:
    return (
        drafts(actor)
        .where(IssuedDraft.evaluation_id == evaluation_id)
        .correlate_except(IssuedDraft)
        .exists()
    )


def evaluations(actor: Actor) -> Select[Evaluation]:
    """Of a comparison that the user manages, or issued to the user as a draft.

    A link shows the CIPM results too, so its manager must also have the right to see those.
    """
    cipm, its_comparison = aliased(Evaluation), aliased(Comparison)
    manages_cipm = (
        exists()
        .where(
            cipm.id == Evaluation.cipm_evaluation_id,
            its_comparison.id == cipm.comparison_id,
            _manages(actor, its_comparison),
        )
        .correlate(Evaluation)
    )
    sees_cipm = or_(
        Evaluation.cipm_evaluation_id.is_(None),
        manages_cipm,
        _issued_to(actor, Evaluation.cipm_evaluation_id),
    )
    return (
        select(Evaluation)
        .join(Comparison)
        .where(or_(and_(_manages(actor), sees_cipm), _issued_to(actor, Evaluation.id)))
    )


def evaluation(session: Session, actor: Actor, evaluation_id: str) -> Evaluation:
    return _one(session, _an_evaluation(actor), "evaluation", id=evaluation_id)


# Building these takes longer than running them, and a poll needs one every second.
@lru_cache(maxsize=_POLLERS)
def _an_evaluation(actor: Actor) -> Select[Evaluation]:
    return evaluations(actor).where(Evaluation.id == bindparam("id"))


@lru_cache(maxsize=_POLLERS)
def _a_batch(actor: Actor) -> Select[Batch]:
    return batches(actor).where(Batch.id == bindparam("id"))


def managed_evaluation(session: Session, actor: Actor, evaluation_id: str) -> Evaluation:
    """For cancelling or deleting."""
    found = evaluation(session, actor, evaluation_id)
    if not session.scalar(comparisons(actor).where(Comparison.id == found.comparison_id)):
        raise ForbiddenError(say("not-the-pilot"))
    return found


def publishable(session: Session, actor: Actor, cipm_evaluation_id: str) -> Evaluation:
    """The drafts of a linked comparison show the CIPM results to people who could not see them."""
    found = evaluation(session, actor, cipm_evaluation_id)
    holder = session.get_one(Comparison, found.comparison_id)
    is_final = exists().where(
        IssuedDraft.evaluation_id == found.id, IssuedDraft.phase == Phase.FINAL
    )
    if session.scalar(select(is_final)):
        return found
    if holder.pilot or holder.owner_id != actor.id:
        raise ForbiddenError(say("link-to-unpublished"))
    if found.cipm_evaluation_id:  # a link of the user's own tells of what it rests on
        publishable(session, actor, found.cipm_evaluation_id)
    return found


def batches(actor: Actor) -> Select[Batch]:
    """One that names a key comparison is its sender's alone, as even its name may be secret."""
    own = Batch.owner_id == actor.id
    return select(Batch).where(or_(own, ~Batch.is_confidential) if actor.admin else own)


def batch(session: Session, actor: Actor, batch_id: str) -> Batch:
    return _one(session, _a_batch(actor), "batch", id=batch_id)


@lru_cache(maxsize=_POLLERS)
def batch_items(actor: Actor) -> ColumnElement[bool]:
    """An item goes with its evaluation. A refusal may quote anything, so it is its sender's."""
    visible = (
        evaluations(actor)
        .with_only_columns(Evaluation.id)
        .where(Evaluation.id == BatchItem.evaluation_id)
    )
    own = (
        exists()
        .where(Batch.id == BatchItem.batch_id, Batch.owner_id == actor.id)
        .correlate(BatchItem)
    )
    return or_(and_(BatchItem.evaluation_id.is_(None), own), visible.correlate(BatchItem).exists())


def key_comparisons(actor: Actor) -> Select[KeyComparison]:
    return select(KeyComparison).where(
        KeyComparison.id.in_(select(Member.comparison_id).where(_holds(actor, set(Role))))
    )


def key_comparison(session: Session, actor: Actor, comparison_id: str) -> KeyComparison:
    return _one(
        session, key_comparisons(actor).where(KeyComparison.id == comparison_id), "key comparison"
    )


def left(actor: Actor) -> Select[KeyComparison]:
    """Those that the user's institute no longer takes part in."""
    former = select(Member.comparison_id).filter_by(role=FORMER, name=actor.lab or "")
    # Earlier releases kept no list of them.
    has_sent = exists().where(
        Submission.comparison_id == KeyComparison.id, Submission.lab == (actor.lab or "")
    )
    current = select(Member.comparison_id).where(_holds(actor, {Role.PARTICIPANT}))
    return select(KeyComparison).where(
        KeyComparison.id.in_(former) | has_sent, KeyComparison.id.not_in(current)
    )


def joined_or_left(session: Session, actor: Actor, comparison_id: str) -> KeyComparison:
    """For what the user's institute has sent."""
    stored = session.scalar(left(actor).where(KeyComparison.id == comparison_id))
    return stored or key_comparison(session, actor, comparison_id)


def reviewers_names(
    session: Session, comparison_ids: Iterable[str] | Select[str]
) -> dict[str, str]:
    """The full names of those that have one, by their user names."""
    reviewers = select(Member.name).where(
        Member.comparison_id.in_(comparison_ids), Member.role.in_(sorted(REVIEWERS))
    )
    query = select(User.name, User.full_name).where(User.name.in_(reviewers))
    return {name: full for name, full in session.execute(query) if full}


def dossier_of(stored: KeyComparison) -> Dossier:
    return Dossier.model_validate(stored.dossier | {"is_taken": bool(stored.is_taken)})
