"""Gzipped text in the database, and reading it without holding all of it."""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import QueryableAttribute

from services.base.backend import Backend
from services.base.errors import NotFoundError

_CHUNK_BYTES = 4_000_000
_GZIP = 16 + zlib.MAX_WBITS


def pack(text: str | bytes) -> bytes:
    return gzip.compress(text.encode() if isinstance(text, str) else text, 1, mtime=0)


def pack_pieces(pieces: Iterable[bytes]) -> bytes:
    packer = zlib.compressobj(1, wbits=_GZIP)
    return b"".join([*map(packer.compress, pieces), packer.flush()])


def unpack_pieces(chunks: Iterable[bytes]) -> Iterator[bytes]:
    unpacker = zlib.decompressobj(_GZIP)
    for chunk in chunks:
        while chunk:
            yield unpacker.decompress(chunk, _CHUNK_BYTES)
            chunk = unpacker.unconsumed_tail
    yield unpacker.flush()


@dataclass(frozen=True)
class Blob:
    """Bytes of any size. They are fetched in chunks, each in a short transaction of its own."""

    size: int
    chunks: Iterable[bytes]


def blob(backend: Backend, column: QueryableAttribute[Any], row: ColumnElement[bool]) -> Blob:
    def fetch(start: int) -> tuple[int, bytes]:
        query = select(func.length(column), func.substr(column, start + 1, _CHUNK_BYTES))
        with backend.database.read() as session:
            found = session.execute(query.where(row)).one_or_none()
        if found is None:
            raise NotFoundError("document any longer")
        return found[0], bytes(found[1])

    def chunks() -> Iterator[bytes]:
        yield first
        yield from (fetch(start)[1] for start in range(_CHUNK_BYTES, size, _CHUNK_BYTES))

    size, first = fetch(0)
    return Blob(size, chunks())
