"""XML as a tree, within limits. DTDs are refused, nothing is fetched, and validity is not asked."""

from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import XMLParser

from kcrv.model.errors import InputError, LimitError
from kcrv.readers.reading import Reading

DEEPEST = 100
#: An element takes far more memory than the four bytes that can spell it.
_BYTES_AN_ELEMENT = 20


class _Builder(TreeBuilder):
    def __init__(self, most: int) -> None:
        super().__init__()
        self._depth, self._count, self._most = 0, 0, most

    def start(self, tag: str, attributes: dict[str, str], /) -> Element:
        self._depth, self._count = self._depth + 1, self._count + 1
        if self._depth > DEEPEST:
            raise LimitError(f"the XML is nested more than {DEEPEST} deep")
        if self._count > self._most:
            raise LimitError(
                f"the XML has more than {self._most} elements, which is one for every"
                f" {_BYTES_AN_ELEMENT} bytes of the limit KCRV_MAX_FILE_BYTES"
            )
        return super().start(tag, attributes)

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag)


def root_of(content: str | bytes, reading: Reading) -> Element:
    builder = _Builder(reading.limits.max_file_bytes // _BYTES_AN_ELEMENT)
    parser = XMLParser(target=builder, forbid_dtd=True)
    try:
        parser.feed(content.lstrip())
        root: Element = parser.close()
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError("the file is XML with a DTD, which is never read") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"the file is not well-formed XML: {error}") from None
    return root
