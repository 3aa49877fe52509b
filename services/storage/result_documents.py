"""A result in and out of the database, where it is stored by measurand.

The bilateral degrees of equivalence, or pairs, are most of a result, so they are kept apart. The
document is put together from the stored text, so its bytes never change.
"""

import gzip
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from sqlalchemy import func, select
from sqlalchemy.orm import Session, undefer

from kcrv import Bilateral, MeasurandResult, Result
from kcrv.model.result import adapter, without_pairs
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError, say
from services.storage import packing
from services.storage.packing import PIECE_ROWS, lines_of, pack, pack_stream
from services.tables import Evaluation, Status, StoredMeasurand, StoredResult

# A quotation mark within a string is escaped, so only a field can look like these.
_MEASURANDS_BEGIN, _PAIRS_BEGIN = b'"measurands":[', b',"bilateral":['


def stored_measurand(evaluation_id: str, position: int, result: MeasurandResult) -> StoredMeasurand:
    lists = {"own": result.bilateral, "link": result.link.bilateral if result.link else []}
    lines = (
        adapter(dict[str, list[Bilateral]]).dump_json({whose: rows[start : start + PIECE_ROWS]})
        + b"\n"
        for whose, rows in lists.items()
        for start in range(0, len(rows), PIECE_ROWS)
    )
    return StoredMeasurand(
        evaluation_id=evaluation_id,
        position=position,
        name=result.name,
        content=_content(result),
        pairs=b"".join(pack_stream(lines)),
    )


def _content(measurand: MeasurandResult) -> bytes:
    return pack(adapter(MeasurandResult).dump_json(without_pairs(measurand)))


def stored_result(
    evaluation_id: str, result: Result, measurands: Sequence[StoredMeasurand]
) -> StoredResult:
    """`measurands` have the pairs. They take the rest from `result`, which may add warnings."""
    for final, stored in zip(result.measurands, measurands, strict=True):
        stored.content = _content(final)
    frame = replace(result, measurands=[]).to_json().encode()
    size = sum(map(len, _document_text(frame, measurands)))
    return StoredResult(evaluation_id=evaluation_id, frame=frame, size=size)


def measurand_of(stored: StoredMeasurand, pieces: int | None = 0) -> MeasurandResult:
    """With so many pieces of each of its lists of pairs; with all of them for None."""

    def pairs(whose: str) -> Iterator[Bilateral]:
        for piece in islice(_pieces(stored, whose), pieces):
            yield from adapter(list[Bilateral]).validate_json(b"[" + piece + b"]")

    text = gzip.decompress(stored.content)
    result: MeasurandResult = adapter(MeasurandResult).validate_json(text)
    result.bilateral.extend(pairs("own"))
    if result.link:
        result.link.bilateral.extend(pairs("link"))
    return result


def _pieces(stored: StoredMeasurand, whose: str) -> Iterator[bytes]:
    """Of one list of pairs: the JSON of each piece, without its brackets."""
    start = f'{{"{whose}":['.encode()
    for line in lines_of(stored.pairs):
        if line.startswith(start):
            yield line.removeprefix(start).removesuffix(b"]}\n")


def _measurand_text(stored: StoredMeasurand) -> Iterator[bytes]:
    rest = gzip.decompress(stored.content)
    for whose in ("own", "link"):
        before, beginning, rest = rest.partition(_PAIRS_BEGIN)
        yield before + beginning
        for number, piece in enumerate(_pieces(stored, whose)):
            yield b"," + piece if number else piece
    yield rest


def _document_text(frame: bytes, measurands: Iterable[StoredMeasurand]) -> Iterator[bytes]:
    before, beginning, after = frame.rpartition(_MEASURANDS_BEGIN)
    yield before + beginning
    for stored in measurands:
        if stored.position:
            yield b","
        yield from _measurand_text(stored)
    yield after


def fetch(
    session: Session,
    evaluation_id: str,
    positions: Collection[int] | None = None,
    with_pairs: bool = False,
) -> Sequence[StoredMeasurand]:
    query = select(StoredMeasurand).filter_by(evaluation_id=evaluation_id)
    if positions is not None:
        query = query.where(StoredMeasurand.position.in_(positions))
    if with_pairs:
        query = query.options(undefer(StoredMeasurand.pairs))
    found = session.scalars(query.order_by(StoredMeasurand.position)).all()
    if not found:  # it has been deleted meanwhile
        raise NotFoundError("document any longer")
    return found


class Document:
    """A succeeded evaluation's result, of which only what is asked for is fetched and parsed."""

    def __init__(self, session: Session, evaluation: Evaluation) -> None:
        if evaluation.status != Status.SUCCEEDED:
            cause = f": {evaluation.error}" if evaluation.error else ""
            raise ConflictError(say("no-result", status=evaluation.status, cause=cause))
        size = func.length(StoredMeasurand.content) + func.length(StoredMeasurand.pairs)
        own = StoredMeasurand.evaluation_id == evaluation.id
        query = select(StoredMeasurand.name, size).where(own)
        self._sizes = dict(session.execute(query.order_by(StoredMeasurand.position)).all())
        stored = session.get(StoredResult, evaluation.id)
        if stored is None:
            raise NotFoundError("document any longer")
        self._id, self._frame = evaluation.id, stored.frame
        self.names: list[str] = list(self._sizes)
        self.takes_long = stored.takes_long

    def result(self, measurands: Iterable[MeasurandResult]) -> Result:
        return replace(Result.from_json(self._frame), measurands=list(measurands))

    def without_pairs(self, session: Session, positions: Collection[int] | None = None) -> Result:
        return self.result(map(measurand_of, fetch(session, self._id, positions)))

    def text(self, backend: Backend) -> Iterator[bytes]:
        """The whole JSON. It is fetched in chunks, and the first at once, before any answer."""

        def chunk(positions: list[int]) -> Sequence[StoredMeasurand]:
            with backend.database.read() as session:
                return fetch(session, self._id, positions, with_pairs=True)

        chunks: dict[int, list[int]] = {}
        total = 0
        for position, size in enumerate(self._sizes.values()):
            chunks.setdefault(total // packing.CHUNK_BYTES, []).append(position)
            total += size
        fetched = map(chunk, chunks.values())
        return _document_text(self._frame, chain(next(fetched), chain.from_iterable(fetched)))


def without_its_pairs(session: Session, evaluation: Evaluation) -> Result:
    return Document(session, evaluation).without_pairs(session)


def text_of(backend: Backend, evaluation: Evaluation) -> Iterator[bytes]:
    with backend.database.read() as session:
        document = Document(session, evaluation)
    return document.text(backend)
