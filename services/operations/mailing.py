"""Sending the outbox over SMTP. Any number of workers may do it at once.

A worker that dies between sending a mail and recording that sends it again later. The two copies
have the same Message-ID.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, select, update

from services.accounts import tokens
from services.base.backend import Backend
from services.base.logs import log
from services.base.settings import Settings
from services.notices import composing, smtp
from services.notices.smtp import Blame, Failure
from services.tables import Mail, MailKind, Token, TokenKind, User, clock

# Longer than all the steps of one attempt can take.
_CLAIM_SECONDS = 300
_LONGEST_PAUSE_SECONDS = 600
# In one round. The caller has other work, and a server may be slow to refuse.
_MOST_FAILURES = 20
_KEPT = timedelta(days=60)
_LINK_LASTS = {MailKind.INVITATION: timedelta(days=7), MailKind.RESET: timedelta(hours=1)}


@dataclass(frozen=True)
class _Claim:
    mail: Mail
    user: User
    #: For the link that sets a password.
    token: tokens.IssuedToken | None


def send_due(backend: Backend) -> None:
    """One round: until none is due, the server fails, or it has refused many."""
    failed: list[str] = []
    while len(failed) < _MOST_FAILURES:
        claim = _claim(backend, failed)
        if claim is None:
            return
        failure = _attempt(backend.settings, claim)
        _record(backend, claim, failure)
        if failure:
            log.warning("mail not sent", extra={"user": claim.user.id, "cause": failure.cause})
            failed.append(claim.mail.id)
            if failure.blame is Blame.SERVER:
                return


def _claim(backend: Backend, passed_over: Collection[str]) -> _Claim | None:
    """The least tried comes first, so that no new mail waits behind what is stuck."""
    is_free = Mail.claimed_until.is_(None) | (Mail.claimed_until <= clock())
    due = (
        select(Mail)
        .where(Mail.due_at <= clock(), is_free, Mail.id.not_in(passed_over))
        .order_by(Mail.attempts, Mail.due_at)
        .limit(1)
    )
    with backend.database.read() as session:
        if not session.scalar(due):
            return None
    with backend.database.write(durable=True) as session:
        mail = session.scalar(due.with_for_update(skip_locked=True))
        if mail is None:
            return None
        claiming = {"claimed_until": clock(_CLAIM_SECONDS), "attempts": mail.attempts + 1}
        session.execute(update(Mail).filter_by(id=mail.id).values(claiming))
        lasts = _LINK_LASTS.get(mail.kind)
        token = (
            tokens.add(session, mail.user_id, TokenKind.INVITATION, "", lasts) if lasts else None
        )
        return _Claim(mail, session.get_one(User, mail.user_id), token)


def _attempt(settings: Settings, claim: _Claim) -> Failure | None:
    address = claim.user.email
    if claim.user.disabled:
        return Failure(Blame.ADDRESS, "the user is disabled")
    if not address:
        return Failure(Blame.ADDRESS, "the user has no address")
    if not composing.can_address(address):
        return Failure(Blame.ADDRESS, "the address has =?, which servers take for encoded text")
    path = f"/welcome/{claim.token.token}" if claim.token else claim.mail.path
    return smtp.attempt(settings, composing.compose(settings, claim.mail, address, path), address)


def _record(backend: Backend, claim: _Claim, failure: Failure | None) -> None:
    this = update(Mail).filter_by(id=claim.mail.id)
    with backend.database.write(durable=True) as session:
        if failure is None:
            session.execute(this.values(claimed_until=None, due_at=None, error=None))
            return
        # Each attempt makes a link of its own. Before the mail's row, as in revoking links.
        if claim.token and not failure.may_have_arrived:
            session.execute(delete(Token).filter_by(id=claim.token.id))
        session.execute(this.values(claimed_until=None))
        pause = backend.settings.sweep_seconds * 2 ** min(claim.mail.attempts, 20)
        is_final = failure.blame is Blame.ADDRESS
        due_at = None if is_final else clock(min(pause, _LONGEST_PAUSE_SECONDS))
        # Meanwhile the operator may have cancelled it.
        still_due = this.where(Mail.due_at.is_not(None))
        session.execute(still_due.values(due_at=due_at, error=str(failure)))


def forget_old(backend: Backend) -> None:
    is_old = Mail.created_at < clock(-_KEPT.total_seconds())
    with backend.database.write() as session:
        session.execute(delete(Mail).where(is_old, Mail.due_at.is_(None)))
