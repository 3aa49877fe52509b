"""A comparison's table in and out of the database."""

import gzip
import json

from sqlalchemy import select
from sqlalchemy.orm import Session

import kcrv
from services.base.errors import ConflictError
from services.tables import Input, new_id


def pack(text: str | bytes) -> bytes:
    return gzip.compress(text.encode() if isinstance(text, str) else text, 1, mtime=0)


def frozen(table: kcrv.Comparison, comparison_id: str, version: int = 1) -> Input:
    return Input(
        id=new_id(),
        comparison_id=comparison_id,
        version=version,
        sha256=table.sha256,
        content=pack(json.dumps(table.records(places=True))),
        warnings=list(table.warnings),
        steps=[*table.steps, *filter(None, [table.inferred])],
    )


def table_of(stored: Input) -> kcrv.Comparison:
    return kcrv.Comparison.from_records(
        json.loads(gzip.decompress(stored.content)), stored.warnings
    )


def latest(session: Session, comparison_id: str) -> Input:
    query = select(Input).where(Input.comparison_id == comparison_id)
    if found := session.scalar(query.order_by(Input.version.desc()).limit(1)):
        return found
    raise ConflictError("its results are still being collected")
