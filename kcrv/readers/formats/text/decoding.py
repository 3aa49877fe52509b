"""Bytes -> text, with one kind of line end."""

import codecs
import re
import unicodedata

from kcrv.model.errors import Fault, InputError
from kcrv.readers.reading import Reading

# UTF-32 first, since its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_REPLACED = dict.fromkeys(("\r\n", "\r", "\x85", "\u2028", "\u2029"), "\n")
_REPLACED |= dict.fromkeys("\ufeff\u200b", "")
_SAMPLE = 20_000
_STRAY = "kcrv-stray"


def decode(content: bytes, reading: Reading) -> str:
    encoding = reading.options.encoding or _detect(content, reading)
    errors = _STRAY if reading.guessed_encoding == "utf-8" else "strict"
    try:
        if codecs.lookup(encoding).name in (
            "punycode",
            "idna",
            "unicode-escape",
            "raw-unicode-escape",
        ):
            raise LookupError  # Python's own, and no file's
        text = content.decode(encoding, errors)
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


def _detect(content: bytes, reading: Reading) -> str:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    even, odd = (content[start:_SAMPLE:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), _SAMPLE) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode()
    except UnicodeDecodeError:
        # The Windows code pages agree on digits, µ and ±, so this guess changes no number.
        page = "utf-8" if _is_mostly_utf8(content) else _code_page(content[:_SAMPLE])
        reading.guessed_encoding = page
        stray = ", with stray bytes of cp1252" if page == "utf-8" else ""
        reading.warn(
            f"The text is read as {page}{stray}; if names look wrong, {reading.advice.encoding}."
        )
        return page
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """Two files were joined, say. In a code page, hardly any bytes happen to make UTF-8."""
    text = content[:_SAMPLE].decode(errors="replace")
    return len(re.findall("[\xa0-\xff\u0370-\u03ff\u2000-\u22ff]", text)) >= max(
        1, text.count("\ufffd")
    )


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY, _as_western)


def _code_page(sample: bytes) -> str:
    """Western, unless whole words are outside ASCII or it has bytes that Western lacks."""
    for page in ("cp932", "gb18030", "cp950", "cp949"):  # told by their word for uncertainty
        if re.search("不確かさ|不确定度|不確定度|불확도", sample.decode(page, "replace")):
            return page
    words = re.findall(rb"[\xc0-\xff]{3,}", sample)
    candidates = ["cp1251", "cp1253"] if words else ["cp1252", "cp1250"]
    if words:
        from charset_normalizer import from_bytes

        if best := from_bytes(b" ".join(words), cp_isolation=candidates).best():
            return best.encoding
    return next(
        (page for page in candidates if "\ufffd" not in sample.decode(page, "replace")), "latin-1"
    )
