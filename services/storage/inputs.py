"""A comparison's table in and out of the database, where it is stored by measurand."""

import gzip
import io
import json
import math
import zipfile
from collections.abc import Collection, Iterable, Sequence
from itertools import islice
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

import kcrv
from kcrv.model.comparison import unchecked
from kcrv.model.measurement import labs_of
from kcrv.model.origin import Origin
from kcrv.readers.recipe import layout_to_remember
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.storage.packing import PIECE_ROWS, lines_of, pack
from services.tables import Input, InputMeasurand, new_id

# Either takes about a tenth of a second to read.
_LARGE_FILE_BYTES, _LARGE_WORKBOOK_BYTES = 300_000, 2_000_000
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
    records = table.records(places=True)
    numbers_by_measurand: dict[str, list[int]] = {}
    for number, row in enumerate(table.rows):
        numbers_by_measurand.setdefault(row.measurand, []).append(number)
    measurands, size = [], 0
    for position, numbers in enumerate(numbers_by_measurand.values()):
        lines = []
        for start in range(0, len(numbers), PIECE_ROWS):
            piece = numbers[start : start + PIECE_ROWS]
            text = json.dumps([records[number] for number in piece])
            lines.append(f"[{piece}, {text}]\n")
            size += len(text)
        content = pack("".join(lines))
        measurands.append(
            InputMeasurand(position=position, row_count=len(numbers), content=content)
        )
    labs, origin = labs_of(table.rows), table.origin
    counting = {row.measurer for row in table.rows if row.include}
    excluded = dict.fromkeys(row.measurer for row in table.rows if not row.include)
    lab_counts = (len({row.lab for row in rows}) for rows in table.measurands.values())
    return Input(
        id=new_id(),
        comparison_id=comparison_id,
        version=version,
        sha256=table.sha256,
        warnings=list(table.warnings),
        steps=[*table.steps, *filter(None, [table.inferred])],
        upload=None,
        origin={k: v for k, v in vars(origin).items() if k != "content"} if origin else None,
        content=pack(origin.content) if origin else b"",
        layout=layout_to_remember(origin.recipe) if origin else None,
        size=size,
        measurand_count=len(measurands),
        pair_count=sum(math.comb(count, 2) for count in lab_counts),
        labs=labs if len(labs) <= _MOST_LABS else [],
        excluded={lab: lab not in counting for lab in excluded},
        measurands=measurands,
    )


def replace(stored: Input, prepared: Input) -> None:
    """A file gives way to the table that was read from it."""
    of_the_file = ("sha256", "warnings", "steps", "upload", "origin", "content", "layout")
    for name in (*of_the_file, "size", "measurand_count", "pair_count", "labs", "excluded"):
        setattr(stored, name, getattr(prepared, name))
    stored.measurands = list(prepared.measurands)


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
        size=0,
    )


def _fetch(
    session: Session, input_id: str, positions: Collection[int] | None = None
) -> Sequence[bytes]:
    query = select(InputMeasurand.content).filter_by(input_id=input_id)
    if positions is not None:
        query = query.where(InputMeasurand.position.in_(positions))
    contents = session.scalars(query).all()
    if not contents:
        raise NotFoundError("comparison")
    return contents


def _parse(
    contents: Iterable[bytes], pieces: int | None = None, origin: Origin | None = None
) -> kcrv.Comparison:
    """The rows come in the table's order, in which measurands may alternate."""
    records: dict[int, dict[str, Any]] = {}
    for content in contents:
        for line in islice(lines_of(content), pieces):
            numbers, piece = json.loads(line)
            records.update(zip(numbers, piece, strict=True))
    return unchecked((records.pop(number) for number in sorted(records)), origin=origin)


def table_of(session: Session, stored: Input) -> kcrv.Comparison:
    return _parse(_fetch(session, stored.id))


def load(backend: Backend, input_id: str) -> kcrv.Comparison:
    """Like `table_of`, but it holds no connection during the seconds that parsing may take."""
    with backend.database.read() as session:
        contents = _fetch(session, input_id)
    return _parse(contents)


def origin_of(stored: Input) -> Origin | None:
    return (
        Origin(content=gzip.decompress(stored.content), **stored.origin) if stored.origin else None
    )


def with_origin(backend: Backend, input_id: str) -> kcrv.Comparison:
    """For a report or a bundle."""
    with backend.database.read() as session:
        contents = _fetch(session, input_id)
        origin = origin_of(session.get_one(Input, input_id))
    return _parse(contents, origin=origin)


def for_a_request(session: Session, stored: Input, positions: Collection[int]) -> kcrv.Comparison:
    """The whole table if there is time for it, and otherwise the first rows of these measurands."""
    if stored.takes_long:
        return _parse(_fetch(session, stored.id, positions), pieces=1)
    return table_of(session, stored)


def latest(session: Session, comparison_id: str) -> Input:
    query = select(Input).where(Input.comparison_id == comparison_id)
    found = session.scalar(query.order_by(Input.version.desc()).limit(1))
    if found is None:
        raise ConflictError(say("still-collecting"))
    if found.upload:
        raise ConflictError(say("file-not-read"))
    return found
