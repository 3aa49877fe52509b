"""Reading comparisons as they were published: the published table, and the BIPM's XML."""

from kcrv.model.errors import InputError
from kcrv.model.limits import Limits
from kcrv.model.messages import say
from kcrv.model.published import Publication
from kcrv.readers import parse
from kcrv.readers.formats import grids_of
from kcrv.readers.formats.text.decoding import decode
from kcrv.readers.formats.xml.parsing import root_of
from kcrv.readers.options import ReadOptions
from kcrv.readers.published import releases, table
from kcrv.readers.reading import Reading

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_published(content: bytes, name: str, limits: Limits) -> Publication:
    """`limits` hold for a workbook and for XML, which take far more memory than CSV does."""
    reading = Reading(ReadOptions(), limits)
    if content.startswith(_WORKBOOKS):
        return table.from_sheets(grids_of(content, name, reading))
    text = decode(content, reading)
    if text.lstrip().startswith("<"):
        limits.check("max_file_bytes", len(content), "bytes in the file")
        found = releases.from_xml(root_of(text, reading))
        _add_results(found, content, name, limits)
        return found
    found = table.from_text(text)
    found.notes[:0] = reading.warnings
    return found


def _add_results(found: Publication, content: bytes, name: str, limits: Limits) -> None:
    """The BIPM's file also has the results that the laboratories submitted."""
    try:
        found.results = parse(content, ReadOptions(), limits, name).records(places=True)
    except InputError as error:
        found.notes.append(say("import-without-results", cause=error.faults[0].message))
