"""A stored result document."""

import gzip

from sqlalchemy.orm import Session

from kcrv import Result
from services.base.errors import ConflictError
from services.tables import Evaluation, Status, StoredResult


def packed(session: Session, evaluation: Evaluation) -> bytes:
    """As gzipped JSON."""
    if evaluation.status != Status.SUCCEEDED:
        cause = f": {evaluation.error}" if evaluation.error else ""
        raise ConflictError(f"there is no result; the evaluation is {evaluation.status}{cause}")
    return session.get_one(StoredResult, evaluation.id).document


def load(session: Session, evaluation: Evaluation) -> Result:
    return Result.from_json(gzip.decompress(packed(session, evaluation)))
