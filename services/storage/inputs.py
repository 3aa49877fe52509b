"""A comparison's table in and out of the database. A large one also has excerpts, for pages."""

import gzip
import io
import json
import math
import zipfile
from collections.abc import Collection
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

import kcrv
from kcrv.model.comparison import unchecked
from services.base.errors import ConflictError
from services.storage.packing import pack
from services.tables import Input, InputExcerpt, new_id

# Of the stored JSON, and of a file. Either takes about a tenth of a second to read.
_LARGE_BYTES, _LARGE_FILE_BYTES = 500_000, 300_000
_LARGE_WORKBOOK_BYTES = 2_000_000
EXCERPT_ROWS = 2000
_MOST_LABS = 2000


def is_large_file(content: bytes) -> bool:
    if len(content) > _LARGE_FILE_BYTES:
        return True
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(each.file_size for each in archive.infolist()) > _LARGE_WORKBOOK_BYTES
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def frozen(table: kcrv.Comparison, comparison_id: str = "", version: int = 1) -> Input:
    stored = Input(id=new_id(), comparison_id=comparison_id, version=version)
    records = table.records(places=True)
    text = json.dumps(records)
    stored.sha256, stored.content, stored.upload = table.sha256, pack(text), None
    stored.warnings = list(table.warnings)
    stored.steps = [*table.steps, *filter(None, [table.inferred])]
    if len(text) > _LARGE_BYTES:
        _add_excerpts(stored, records)
    return stored


def replace(stored: Input, prepared: Input) -> None:
    """A file gives way to the table that was read from it."""
    for name in ("sha256", "content", "upload", "warnings", "steps", "outline"):
        setattr(stored, name, getattr(prepared, name))
    stored.excerpts = list(prepared.excerpts)


def _add_excerpts(stored: Input, records: list[dict[str, Any]]) -> None:
    groups: dict[str, list[dict[str, Any]]] = {}
    for record in records:
        groups.setdefault(record.get("measurand", ""), []).append(record)
    labs = list(dict.fromkeys(record["lab"] for record in records))
    stored.outline = {
        "measurands": len(groups),
        "labs": labs if len(labs) <= _MOST_LABS else None,
        "pairs": sum(math.comb(len({r["lab"] for r in rows}), 2) for rows in groups.values()),
    }
    stored.excerpts = [
        InputExcerpt(position=n, rows=len(rows), content=pack(json.dumps(rows[:EXCERPT_ROWS])))
        for n, rows in enumerate(groups.values())
    ]


def unread(input_id: str, comparison_id: str, content: bytes, upload: dict[str, Any]) -> Input:
    """A file that a worker is still to read."""
    return Input(
        id=input_id,
        comparison_id=comparison_id,
        version=1,
        sha256="",
        content=pack(content),
        warnings=[],
        upload=upload,
    )


def table_of(content: bytes) -> kcrv.Comparison:
    """Call it after the transaction that fetched the content, since it may take seconds."""
    return unchecked(json.loads(gzip.decompress(content)))


class Excerpt:
    """Some measurands of a large input, each cut to its first rows; or all of a small input."""

    def __init__(self, session: Session, stored: Input, positions: Collection[int]) -> None:
        query = select(InputExcerpt).where(
            InputExcerpt.input_id == stored.id, InputExcerpt.position.in_(positions)
        )
        found = session.scalars(query.order_by(InputExcerpt.position)) if stored.outline else ()
        excerpts = list(found)
        self._contents = [each.content for each in excerpts] or [stored.content]
        self.is_cut = any(each.rows > EXCERPT_ROWS for each in excerpts)

    def table(self) -> kcrv.Comparison:
        parsed = (json.loads(gzip.decompress(content)) for content in self._contents)
        return unchecked(record for records in parsed for record in records)


def latest(session: Session, comparison_id: str) -> Input:
    query = select(Input).where(Input.comparison_id == comparison_id)
    found = session.scalar(query.order_by(Input.version.desc()).limit(1))
    if found is None:
        raise ConflictError("its results are still being collected")
    if found.upload:
        raise ConflictError(
            "its file has not been read. Wait for its batch, or if that was cancelled, send the"
            " file again"
        )
    return found
