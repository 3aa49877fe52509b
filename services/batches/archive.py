"""A batch's results as one ZIP file, streamed so that its size does not matter."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from services.access import Actor
from services.base.backend import Backend
from services.base.errors import ConflictError, NotFoundError
from services.batches.progress import ItemRecord, every_item
from services.evaluations import lifecycle
from services.tables import Status

INDEX = "index.json"


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, chunk: Any) -> int:
        self._chunks.append(bytes(chunk))
        return len(chunk)

    def drain(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)


def stream(backend: Backend, actor: Actor, batch_id: str) -> Iterator[bytes]:
    """Has what has succeeded so far; the index says what became of every item."""
    listed = every_item(backend, actor, batch_id)
    return _chunks(backend, actor, listed)  # a refusal has come by now, before the first byte


def _chunks(backend: Backend, actor: Actor, listed: list[ItemRecord]) -> Iterator[bytes]:
    pipe, index = _Pipe(), []
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for item in listed:
            member = None
            if item.status == Status.SUCCEEDED and item.evaluation_id:
                with suppress(NotFoundError, ConflictError):  # deleted meanwhile
                    text = lifecycle.result_text(backend, actor, item.evaluation_id)
                    member = _member_name(item)
            if member:
                with archive.open(member, "w") as file:
                    for piece in text:
                        file.write(piece)
                        yield pipe.drain()
            index.append(item.model_dump() | {"file": member})
        archive.writestr(INDEX, json.dumps(index, indent=1))
    yield pipe.drain()


def _member_name(item: ItemRecord) -> str:
    """Unique, and never a path."""
    stem = re.sub(r"[^\w-]+", "_", item.name.rsplit(".", 1)[0])[:60]
    return f"{item.position:05}-{stem}.json"
