"""A request that carries an `Idempotency-Key` takes effect once, however often it is sent."""

import json
from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from kcrv.model.errors import InputError
from services.access import Actor
from services.base.backend import Backend
from services.base.digests import digest
from services.base.messages import RecordT
from services.tables import IdempotencyKey, now

KEPT_FOR = timedelta(days=7)


def user_lock(actor: Actor) -> str:
    return f"user {actor.id}"


def once(
    backend: Backend,
    actor: Actor,
    key: str | None,
    request: object,
    answer_type: type[RecordT],
    create: Callable[[Session], RecordT],
) -> RecordT:
    """`create` runs under the user's lock, so racing requests take turns."""
    with backend.database.write(user_lock(actor)) as session:
        if not key:
            return create(session)
        request_sha256 = digest(json.dumps([answer_type.__name__, request], sort_keys=True))
        if first := session.get(IdempotencyKey, (actor.id, digest(key))):
            if first.request_sha256 != request_sha256:
                raise InputError("this Idempotency-Key was used for a different request")
            return answer_type.model_validate_json(first.answer)
        answer = create(session)
        session.execute(
            delete(IdempotencyKey).where(
                IdempotencyKey.user_id == actor.id, IdempotencyKey.created_at < now() - KEPT_FOR
            )
        )
        session.add(
            IdempotencyKey(
                user_id=actor.id,
                key_sha256=digest(key),
                request_sha256=request_sha256,
                answer=answer.model_dump_json(),
            )
        )
        return answer
