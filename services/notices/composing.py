"""A mail as an Internet message, in whose headers all text stays text.

`message[name] = text` would decode what looks like an encoded word (RFC 2047), and write out any
line break that it holds. So each header is encoded here, and stored where nothing parses it.
"""

import email.policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr, quote

from services.base.settings import Settings
from services.tables import Mail

_AS_WRITTEN = email.policy.SMTP.clone(refold_source="none")
_ENCODED_WORD_START = "=?"
# Plain text is not folded, and a line may have 998 characters.
_LONGEST_PLAIN = 400


def can_address(address: str) -> bool:
    """An address cannot be encoded, and a server that decoded it would deliver to another."""
    return _ENCODED_WORD_START not in address


def compose(settings: Settings, mail: Mail, address: str, path: str) -> EmailMessage:
    name, sender = parseaddr(settings.sender)
    headers = {
        "From": f"{_display_name(name)} <{sender}>" if name else sender,
        "To": address,
        "Subject": _subject(mail.subject),
        "Date": format_datetime(mail.created_at),
        "Message-ID": f"<{mail.id}@{sender.rpartition('@')[2]}>",
        "Auto-Submitted": "auto-generated",
    }
    message = EmailMessage(_AS_WRITTEN)
    for header, value in headers.items():
        message.set_raw(header, value)
    message.set_content(
        f"{mail.text}\n\n{settings.url.rstrip('/')}{path}\n", cte="quoted-printable"
    )
    return message


def _subject(text: str) -> str:
    line = " ".join(text.splitlines())
    return line if _is_plain(line) else Header(line, "utf-8", header_name="Subject").encode()


def _display_name(name: str) -> str:
    if _is_plain(name):
        return f'"{quote(name)}"'
    return Header(name, "utf-8", header_name="From").encode()


def _is_plain(text: str) -> bool:
    """Such text is left as it is, since spam filters count needless encoding against a mail."""
    return (
        text.isascii()
        and text.isprintable()
        and text == text.strip()
        and _ENCODED_WORD_START not in text
        and len(text) <= _LONGEST_PLAIN
    )
