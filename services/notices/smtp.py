"""Handing one message to the mail server, and what its refusal means."""

import re
import smtplib
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import parseaddr
from enum import Enum, auto
from urllib.parse import unquote, urlsplit

from services.base.messages import as_line
from services.base.settings import SMTP_PORTS, Settings

_TIMEOUT_SECONDS = 20
_LONGEST_DETAIL = 500
_CLOSING_DOWN = 421
# The enhanced codes (RFC 3463) for a mailbox that does not exist, is malformed or has moved, and
# 5.1.10, which is Exchange's unknown recipient and RFC 7505's domain that takes no mail.
# No other reply at RCPT is proof. Postfix and Exim put off refusing our host or our sender until
# then, Exim's 550 has no enhanced code, and a relay whose DNS is wrong can give 5.1.2 for everyone.
_NO_SUCH_RECIPIENT = re.compile(r"5\.1\.(1|3|6|10)\b")


class Blame(Enum):
    #: No mail will ever reach it.
    ADDRESS = auto()
    #: Perhaps this mail alone, so others may get through.
    MAIL = auto()
    #: The server or our settings, so others would fail too.
    SERVER = auto()


@dataclass(frozen=True)
class Failure:
    blame: Blame
    cause: str
    #: The server's or the system's own words. They may quote the mail, so they are not logged.
    detail: str = ""
    may_have_arrived: bool = False

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}" if self.detail else self.cause


def attempt(settings: Settings, message: EmailMessage, address: str) -> Failure | None:
    """None if the server has taken it."""
    try:
        _send(settings, message, address)
    except smtplib.SMTPRecipientsRefused as error:
        code, reply = error.recipients[address]
        is_gone = code >= 500 and _NO_SUCH_RECIPIENT.match(_line(reply))
        return _refusal(Blame.ADDRESS if is_gone else Blame.MAIL, "RCPT TO", code, reply)
    except smtplib.SMTPDataError as error:
        return _refusal(Blame.MAIL, "DATA", error.smtp_code, error.smtp_error)
    except smtplib.SMTPSenderRefused as error:
        return _refusal(Blame.SERVER, "MAIL FROM", error.smtp_code, error.smtp_error)
    except smtplib.SMTPAuthenticationError as error:
        return _refusal(Blame.SERVER, "AUTH", error.smtp_code, error.smtp_error)
    except smtplib.SMTPResponseException as error:
        return _refusal(Blame.SERVER, "the connection", error.smtp_code, error.smtp_error)
    except OSError as error:
        was_cut_off = isinstance(error, smtplib.SMTPServerDisconnected)
        return Failure(Blame.SERVER, type(error).__name__, _line(str(error)), was_cut_off)
    except UnicodeError as error:  # its text would quote the password
        return Failure(Blame.SERVER, type(error).__name__)
    return None


def _refusal(blame: Blame, step: str, code: int, reply: bytes | str) -> Failure:
    cause = f"the server refused {step} with {code}"
    return Failure(Blame.SERVER if code == _CLOSING_DOWN else blame, cause, _line(reply))


def _line(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return as_line(" ".join(text.split()), _LONGEST_DETAIL)


def _send(settings: Settings, message: EmailMessage, address: str) -> None:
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
        # Without these addresses, smtplib would parse them out of the headers.
        server.send_message(message, parseaddr(settings.sender)[1], [address])
        with suppress(OSError):  # it has the mail
            server.quit()
