"""Bytes -> text, with one kind of line end."""

import codecs
import re
import unicodedata

from charset_normalizer import CharsetMatch, from_bytes

from kcrv.model.errors import Fault, InputError
from kcrv.readers.reading import Reading

# With more code pages to choose from, the library takes µg and °C for East Asian text.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "cp1251"]
# A table is full of signs, which the library would reject as a mess.
_ANY_MESS = 10.0
_NO_FILES = ("punycode", "idna", "unicode-escape", "raw-unicode-escape")
_REPLACED = dict.fromkeys(("\r\n", "\r", "\x85", "\u2028", "\u2029"), "\n")
_REPLACED |= dict.fromkeys("\ufeff\u200b", "")


def decode(content: bytes, reading: Reading) -> str:
    encoding = reading.options.encoding or _encoding_of(content, reading)
    try:
        if codecs.lookup(encoding).name in _NO_FILES:
            raise LookupError
        text = content.decode(encoding)
    except UnicodeError:
        message = f"the file is not {encoding} text; {reading.advice.encoding}"
        raise InputError(Fault(message, option="encoding")) from None
    except (LookupError, ValueError):
        raise InputError(Fault(f"there is no encoding {encoding!r}", option="encoding")) from None
    reading.steps.append(f"Encoding: {encoding}.")
    text = text.rstrip("\x1a\0")  # DOS's end of file
    if "\0" in text:
        cause = f"the file is neither a workbook nor {encoding} text"
        raise InputError(f"{cause}; if it is text, {reading.advice.encoding}")
    if "\r\r" in text:
        text = re.sub("\r+\n", "\n", re.sub("\r{3,}", "\r", text))
    for old, new in _REPLACED.items():
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", text)


def _is_utf8(match: CharsetMatch) -> bool:
    return "utf_8" in match.could_be_from_charset and "\0" not in str(match).rstrip("\0")


def _encoding_of(content: bytes, reading: Reading) -> str:
    """The library's own favourite for 10⁻⁶ in UTF-8 is a code page, so UTF-8 comes first."""
    matches = from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=_ANY_MESS, preemptive_behaviour=False
    )
    best = matches.best()
    if best is None or any(map(_is_utf8, matches)):
        return "utf-8"
    encoding = best.encoding.replace("_", "-")
    if not best.bom:
        reading.guessed_encoding = encoding
        reading.warn(
            f"The text is read as {encoding}; if names look wrong, {reading.advice.encoding}."
        )
    return encoding
