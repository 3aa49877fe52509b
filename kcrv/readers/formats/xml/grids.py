"""An XML file, or a ZIP of certificates -> a grid."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from kcrv.model.errors import InputError
from kcrv.readers.formats.xml.bipm import KC, bipm_grid
from kcrv.readers.formats.xml.dcc import DCC, certificate_of, grid_of
from kcrv.readers.formats.xml.matching import Certificate
from kcrv.readers.formats.xml.parsing import root_of
from kcrv.readers.grid import Grid, shown
from kcrv.readers.reading import Reading

_COPY = "save its table as .xlsx or CSV"
_OF_WORKBOOKS = {"[content_types].xml", "content.xml", "xl/workbook.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError)


def xml_grid(text: str, name: str, reading: Reading) -> Grid:
    if re.search(r"<(?:!doctype html|html|table)\b", text[:2000], re.IGNORECASE):
        raise InputError(f"the file is an HTML page, which is not read; {_COPY}")
    root = root_of(text, reading)
    if root.tag.startswith(KC):
        return bipm_grid(root, reading)
    if root.tag.startswith(DCC):
        label = reading.lab or PurePosixPath(name).stem
        return grid_of([certificate_of(root, label, reading)], reading)
    raise InputError(
        f"the file is XML of a kind that is not read, with the root {shown(root.tag)}; only"
        f" Digital Calibration Certificates and the files of BIPM.RI(II)-K1 are, so {_COPY}"
    )


def is_of_certificates(content: bytes) -> bool:
    """A workbook is a ZIP of XML files too."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return _OF_WORKBOOKS.isdisjoint(map(str.lower, archive.namelist()))
    except _DAMAGE:
        return False


def zip_grid(content: bytes, reading: Reading) -> Grid:
    """Each certificate is a laboratory's, which its file's name labels."""
    if reading.lab:
        raise InputError("the file is a ZIP; send your own certificate by itself")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = sorted(_members(archive, reading), key=lambda each: each.filename)
        if not members:
            raise InputError("the ZIP is no workbook, and holds no certificate that ends in .xml")
        reading.limits.check("max_labs", len(members), "certificates")
        stems = [PurePosixPath(each.filename).stem for each in members]
        if len(set(stems)) < len(stems):
            stems = [each.filename[: -len(".xml")] for each in members]
        found, count = [], 0
        for member, label in zip(members, stems, strict=True):
            found.append(_certificate(archive, member, label, reading))
            reading.check_rows(count := count + len(found[-1].values))
    return grid_of(found, reading)


def _members(archive: zipfile.ZipFile, reading: Reading) -> Iterator[zipfile.ZipInfo]:
    every = archive.infolist()
    reading.limits.check("max_unpacked_bytes", sum(e.file_size for e in every), "bytes unpacked")
    for each in every:
        path = PurePosixPath(each.filename)
        if each.filename.endswith("/") or path.name.startswith(("._", ".DS_Store")):
            continue  # folders, and what macOS adds
        if path.suffix.lower() == ".xml":
            yield each
        elif path.suffix.lower() == ".zip":
            raise InputError(f"the ZIP holds another, {shown(each.filename)}; unpack that one")
        else:
            reading.name(
                "These files are no certificates, and are not read: {}.", shown(each.filename)
            )


def _certificate(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, label: str, reading: Reading
) -> Certificate:
    try:
        reading.limits.check("max_file_bytes", member.file_size, "bytes in the file")
        root = root_of(_unpacked(archive, member), reading)
        if not root.tag.startswith(DCC):
            raise InputError(
                f"it is no Digital Calibration Certificate; its root is {shown(root.tag)}"
            )
        return certificate_of(root, label, reading)
    except InputError as error:
        faults = (
            replace(f, message=f"{shown(member.filename)}: {f.message}") for f in error.faults
        )
        raise type(error)(faults) from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only these two can be unpacked a bounded amount at a time, whatever size they state.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("it is compressed in a way that is not read; use the usual one, deflate")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except _DAMAGE:
        raise InputError("it cannot be unpacked; it may be damaged or have a password") from None
