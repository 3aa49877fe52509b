"""Sending the outbox over SMTP. Any number of workers may do it at once.

A worker that dies between sending a mail and recording that sends it again later. The two copies
have the same Message-ID.
"""

import smtplib
import ssl
from contextlib import closing, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr
from urllib.parse import unquote, urlsplit

from sqlalchemy import delete, select, update

from services.accounts import tokens
from services.base.backend import Backend
from services.base.logs import log
from services.base.settings import SMTP_PORTS, Settings
from services.tables import Mail, MailKind, TokenKind, User, clock

_TIMEOUT_SECONDS = 20
# Longer than all the steps of one attempt can take.
_CLAIM_SECONDS = 300
_LONGEST_PAUSE_SECONDS = 600
_KEPT = timedelta(days=60)
_LINK_LASTS = {MailKind.INVITATION: timedelta(days=7), MailKind.RESET: timedelta(hours=1)}


def send_due(backend: Backend) -> None:
    """Until none is due, or the server fails."""
    while claimed := _claim(backend):
        mail, message = claimed
        error, is_final = (
            _attempt(backend.settings, message) if message else ("no usable address", True)
        )
        pause = min(
            _LONGEST_PAUSE_SECONDS, backend.settings.sweep_seconds * 2 ** min(mail.attempts, 20)
        )
        with backend.database.write(durable=True) as session:
            due_at = None if is_final else clock(pause)
            session.execute(update(Mail).filter_by(id=mail.id).values(due_at=due_at, error=error))
        if error:
            log.warning("mail not sent", extra={"user": mail.user_id, "cause": error})
        if not is_final:
            return


def _claim(backend: Backend) -> tuple[Mail, EmailMessage | None] | None:
    due = select(Mail).where(Mail.due_at <= clock()).order_by(Mail.due_at).limit(1)
    with backend.database.read() as session:
        if not session.scalar(due):
            return None
    with backend.database.write(durable=True) as session:
        if not (mail := session.scalar(due.with_for_update(skip_locked=True))):
            return None
        claiming = {"due_at": clock(_CLAIM_SECONDS), "attempts": mail.attempts + 1}
        session.execute(update(Mail).filter_by(id=mail.id).values(claiming))
        user, path = session.get_one(User, mail.user_id), mail.path
        if user.disabled or not user.email:
            return mail, None
        if lasts := _LINK_LASTS.get(mail.kind):
            path = f"/welcome/{tokens.add(session, user.id, TokenKind.INVITATION, '', lasts).token}"
        try:
            return mail, _message(backend.settings, mail, user.email, path)
        except (ValueError, LookupError):  # of an odd address, which must not stop all other mail
            return mail, None


def _message(settings: Settings, mail: Mail, address: str, path: str) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"] = settings.sender, address
    message["Subject"] = " ".join(mail.subject.split())
    message["Date"] = format_datetime(mail.created_at)
    message["Message-ID"] = f"<{mail.id}@{parseaddr(settings.sender)[1].rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(
        f"{mail.text}\n\n{settings.url.rstrip('/')}{path}\n", cte="quoted-printable"
    )
    return message


def _attempt(settings: Settings, message: EmailMessage) -> tuple[str | None, bool]:
    """What went wrong, and whether that is the end of it."""
    try:
        _send(settings, message)
    except smtplib.SMTPRecipientsRefused as error:
        code = max(code for code, _ in error.recipients.values())
        return f"the server refused the address with {code}", code >= 500
    except smtplib.SMTPDataError as error:
        return f"the server refused the mail with {error.smtp_code}", error.smtp_code >= 500
    except (OSError, UnicodeError) as error:  # the server or our settings: either can be mended
        return type(error).__name__, False
    return None, True


def _send(settings: Settings, message: EmailMessage) -> None:
    url, context = urlsplit(settings.smtp_url or ""), ssl.create_default_context()
    place = url.hostname or "", url.port or SMTP_PORTS[url.scheme]
    own_name = urlsplit(settings.url).hostname
    server = (
        smtplib.SMTP_SSL(*place, own_name, timeout=_TIMEOUT_SECONDS, context=context)
        if url.scheme == "smtps"
        else smtplib.SMTP(*place, own_name, timeout=_TIMEOUT_SECONDS)
    )
    with closing(server):
        if url.scheme == "smtp":
            server.starttls(context=context)
        if url.username:
            server.login(unquote(url.username), unquote(url.password or ""))
        server.send_message(message)
        with suppress(OSError):  # it has the mail
            server.quit()


def forget_old(backend: Backend) -> None:
    is_old = Mail.created_at < clock(-_KEPT.total_seconds())
    with backend.database.write() as session:
        session.execute(delete(Mail).where(is_old, Mail.due_at.is_(None)))
