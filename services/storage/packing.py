"""Gzipped text in the database, and reading it without holding all of it."""

import gzip
import io
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import QueryableAttribute

from services.base.backend import Backend
from services.base.errors import NotFoundError

#: So much is fetched in one transaction.
CHUNK_BYTES = 4_000_000
#: A long list is stored in pieces of so many rows, so that a page can parse only the first.
PIECE_ROWS = 2000
_GZIP = 16 + zlib.MAX_WBITS


def pack(text: str | bytes) -> bytes:
    return gzip.compress(text.encode() if isinstance(text, str) else text, 1, mtime=0)


def pack_stream(texts: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=_GZIP)
    yield from filter(None, map(packer.compress, texts))
    yield packer.flush()


def lines_of(packed: bytes) -> Iterator[bytes]:
    with gzip.open(io.BytesIO(packed)) as lines:
        yield from lines


@dataclass(frozen=True)
class Blob:
    """Bytes of any size. They are fetched in chunks, each in a short transaction of its own."""

    size: int
    chunks: Iterable[bytes]


def blob(backend: Backend, column: QueryableAttribute[Any], row: ColumnElement[bool]) -> Blob:
    def fetch(start: int) -> tuple[int, bytes]:
        query = select(func.length(column), func.substr(column, start + 1, CHUNK_BYTES))
        with backend.database.read() as session:
            found = session.execute(query.where(row)).one_or_none()
        if found is None:
            raise NotFoundError("document any longer")
        return found[0], bytes(found[1])

    def chunks() -> Iterator[bytes]:
        yield first
        yield from (fetch(start)[1] for start in range(CHUNK_BYTES, size, CHUNK_BYTES))

    size, first = fetch(0)
    return Blob(size, chunks())
