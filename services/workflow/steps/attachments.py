"""Files that go with a comparison: its protocol, budgets, figures, and what supports a comment."""

import io
import zipfile
from pathlib import PurePosixPath

from kcrv import InputError
from kcrv.reports.images import image_of
from services.base.errors import ConflictError, say
from services.workflow.contents import Attachment, AttachmentKind
from services.workflow.context import ActionContext
from services.workflow.fields import File
from services.workflow.phases import OPEN, PILOT
from services.workflow.step import Action, Link, Viewer, allow

_OFFICE, _OPEN = "application/vnd.openxmlformats-officedocument", "application/vnd.oasis"
_PDF, _COMPOUND = b"%PDF-", bytes.fromhex("d0cf11e0a1b11ae1")
#: By ending: the media type, and how such a file starts or which part its archive has.
_KINDS: dict[str, tuple[str, bytes | str]] = {
    ".pdf": ("application/pdf", _PDF),
    ".xlsx": (f"{_OFFICE}.spreadsheetml.sheet", "xl/workbook.xml"),
    ".docx": (f"{_OFFICE}.wordprocessingml.document", "word/document.xml"),
    ".ods": (f"{_OPEN}.opendocument.spreadsheet", "content.xml"),
    ".odt": (f"{_OPEN}.opendocument.text", "content.xml"),
    ".xls": ("application/vnd.ms-excel", _COMPOUND),
    ".doc": ("application/msword", _COMPOUND),
}
ENDINGS = tuple(_KINDS)
_MOST_FILES = 1000
_OPTIONS = {"budget": "budget_file", "figure": "figures"}


def media_type_of(file: File, most_bytes: int, option: str) -> str:
    """Refuses a file that is too large, or is not what its name says."""
    content, ending = file.decoded, PurePosixPath(file.name).suffix.lower()
    if len(content) > most_bytes:
        size, limit = len(content) / 1e6, most_bytes / 1e6
        message = say("attachment-too-large", name=file.name, size=size, limit=limit)
    elif option == "figures":
        return image_of(file.name, content).media_type
    elif ending not in _KINDS:
        message = say("attachment-of-unknown-kind", name=file.name, endings=ENDINGS)
    elif not _bears(content, _KINDS[ending][1]):
        message = say("attachment-damaged", name=file.name, ending=ending)
    else:
        return _KINDS[ending][0]
    raise InputError(message, option=option)


def _bears(content: bytes, mark: bytes | str) -> bool:
    if isinstance(mark, bytes):
        return content.startswith(mark)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return mark in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def attach(context: ActionContext, file: File, kind: AttachmentKind, lab: str = "") -> Attachment:
    """A protocol or an institute's budget becomes the next version; the earlier ones are kept."""
    files, option = context.dossier.attachments, _OPTIONS.get(kind, "file")
    if len(files) >= _MOST_FILES:
        raise ConflictError(say("too-many-files", limit=_MOST_FILES))
    earlier = [each for each in files if (each.kind, each.lab) == (kind, lab)]
    attachment = Attachment(
        number=len(files) + 1,
        kind=kind,
        lab=lab,
        version=1 if kind in ("comment", "figure") else len(earlier) + 1,
        name=file.name,
        media_type=media_type_of(file, context.store.most_attachment_bytes, option),
        size=len(file.decoded),
        at=context.now,
    )
    context.store.add_file(attachment.number, file.decoded)
    files.append(attachment)
    return attachment


def _has_no_protocol(viewer: Viewer) -> bool:
    return viewer.dossier.current_file("protocol") is None


class AttachProtocol(Action):
    """Attach the technical protocol, or a new version of it"""

    name = "attach-protocol"
    who = allow(PILOT, *OPEN)
    done = "The protocol is attached."
    help = ("how-to/pilot/register.md",)
    links = (Link(70, "Attach the technical protocol", _has_no_protocol),)

    file: File

    def apply(self, context: ActionContext) -> None:
        version = attach(context, self.file, "protocol").version
        context.log(f"attached version {version} of the technical protocol")
