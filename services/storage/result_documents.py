"""A result in the database: its document and, if that is large, each measurand by itself too.

The bilateral degrees of equivalence are most of a large result, so a measurand keeps them apart, as
lines of JSON with a piece on each.
"""

import gzip
import io
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice

from sqlalchemy import select
from sqlalchemy.orm import Session, undefer

from kcrv import Bilateral, MeasurandResult, Result
from kcrv.model.result import adapter, without_pairs
from services.base.backend import Backend
from services.base.errors import ConflictError
from services.storage.packing import Blob, blob, pack, pack_pieces
from services.tables import Evaluation, Status, StoredMeasurand, StoredResult

#: A document of this size is parsed in some hundredths of a second.
LARGE_BYTES = 1_000_000
PAIRS_A_PIECE = 2000
_NO_PAIRS = b',"bilateral":[]'
_Piece = dict[str, list[Bilateral]]


def stored_measurand(evaluation_id: str, position: int, result: MeasurandResult) -> StoredMeasurand:
    lists = {"own": result.bilateral, "link": result.link.bilateral if result.link else []}
    lines = (
        adapter(_Piece).dump_json({whose: rows[start : start + PAIRS_A_PIECE]}) + b"\n"
        for whose, rows in lists.items()
        for start in range(0, len(rows), PAIRS_A_PIECE)
    )
    return StoredMeasurand(
        evaluation_id=evaluation_id,
        position=position,
        name=result.name,
        content=pack(_text(without_pairs(result))),
        pairs=pack_pieces(lines),
    )


def _text(measurand: MeasurandResult) -> bytes:
    return adapter(MeasurandResult).dump_json(measurand)


def measurand_of(stored: StoredMeasurand, pieces: int | None = 0) -> MeasurandResult:
    """With so many pieces of each of its lists of pairs; with all of them for None."""
    result: MeasurandResult = adapter(MeasurandResult).validate_json(
        gzip.decompress(stored.content)
    )
    lists = groupby(_lines(stored), lambda line: line.startswith(b'{"link"')) if pieces != 0 else ()
    for line in (
        line for _, own in islice(lists, 1 + bool(result.link)) for line in islice(own, pieces)
    ):
        for whose, rows in adapter(_Piece).validate_json(line).items():
            (result.link if whose == "link" and result.link else result).bilateral.extend(rows)
    return result


def _lines(stored: StoredMeasurand) -> Iterator[bytes]:
    with gzip.open(io.BytesIO(stored.pairs)) as lines:
        yield from lines


def assembled(
    evaluation_id: str, result: Result, measurands: Sequence[StoredMeasurand]
) -> StoredResult:
    """`result` lacks the pairs that `measurands` have. Their contents are brought up to it."""
    outline = replace(result, measurands=[]).to_json().encode()
    size = 0

    def pieces() -> Iterator[bytes]:
        before, _, after = outline.rpartition(b'"measurands":[]')
        yield before + b'"measurands":['
        for n, (head, stored) in enumerate(zip(result.measurands, measurands, strict=True)):
            if (text := _text(head)) != gzip.decompress(stored.content):
                stored.content = pack(text)
            yield b"," * bool(n)
            yield from _with_pairs(text, stored, ["own", "link"] if head.link else ["own"])
        yield b"]" + after

    def counted(chunk: bytes) -> bytes:
        nonlocal size
        size += len(chunk)
        return chunk

    document = pack_pieces(map(counted, pieces()))
    return StoredResult(
        evaluation_id=evaluation_id,
        document=document,
        outline=outline if size > LARGE_BYTES else None,
    )


def _with_pairs(text: bytes, stored: StoredMeasurand, lists: list[str]) -> Iterator[bytes]:
    """A quotation mark within a string is escaped, so only a field can look like `_NO_PAIRS`."""
    for whose in lists:
        before, _, text = text.partition(_NO_PAIRS)
        start = b'{"%b":[' % whose.encode()
        yield before + _NO_PAIRS[:-1]
        for n, line in enumerate(each for each in _lines(stored) if each.startswith(start)):
            yield b"," * bool(n) + line[len(start) : -len(b"]}\n")]
        yield b"]"
    yield text


def require_succeeded(evaluation: Evaluation) -> None:
    if evaluation.status != Status.SUCCEEDED:
        cause = f": {evaluation.error}" if evaluation.error else ""
        raise ConflictError(f"there is no result; the evaluation is {evaluation.status}{cause}")


def packed(backend: Backend, evaluation: Evaluation) -> Blob:
    """The document, as gzipped JSON."""
    require_succeeded(evaluation)
    return blob(backend, StoredResult.document, StoredResult.evaluation_id == evaluation.id)


class Document:
    """A succeeded evaluation's result, of which only what is asked for is fetched and parsed."""

    def __init__(self, session: Session, evaluation: Evaluation) -> None:
        require_succeeded(evaluation)
        self._own = StoredMeasurand.evaluation_id == evaluation.id
        stored = session.get_one(StoredResult, evaluation.id)
        self.is_large = stored.outline is not None
        #: A large one's has no measurands.
        self.outline = Result.from_json(stored.outline or gzip.decompress(stored.document))
        self.names = [each.name for each in self.outline.measurands]
        if self.is_large:
            names = select(StoredMeasurand.name).where(self._own)
            self.names = list(session.scalars(names.order_by(StoredMeasurand.position)))

    def fetch(
        self, session: Session, positions: Collection[int] | None = None, with_pairs: bool = False
    ) -> Sequence[StoredMeasurand]:
        if not self.is_large:
            return []
        query = select(StoredMeasurand).where(self._own).order_by(StoredMeasurand.position)
        if positions is not None:
            query = query.where(StoredMeasurand.position.in_(positions))
        return session.scalars(
            query.options(undefer(StoredMeasurand.pairs)) if with_pairs else query
        ).all()

    def result(self, measurands: Iterable[MeasurandResult]) -> Result:
        """A small one is whole, whatever was fetched."""
        return replace(self.outline, measurands=list(measurands)) if self.is_large else self.outline

    def without_pairs(self, session: Session, positions: Collection[int] | None = None) -> Result:
        """A small one is whole, and keeps its pairs."""
        return self.result(map(measurand_of, self.fetch(session, positions)))


def without_its_pairs(session: Session, evaluation: Evaluation) -> Result:
    return Document(session, evaluation).without_pairs(session)
