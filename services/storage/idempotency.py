"""A request that carries an `Idempotency-Key` takes effect once, however often it is sent."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Generic

from sqlalchemy import delete
from sqlalchemy.orm import Session

from kcrv.model.errors import InputError
from services.access import Actor
from services.base.backend import Backend
from services.base.database import OUTAGES
from services.base.digests import digest
from services.base.errors import ConflictError, TooManyError, say
from services.base.messages import RecordT
from services.tables import IdempotencyKey, now

KEPT_FOR = timedelta(days=7)
# A reservation this old is taken to be that of a process that has died.
_RESERVED_FOR = timedelta(seconds=45)
_PATIENCE_SECONDS = 10
# Stored in place of an answer that holds a secret.
_WITHHELD = "null"


def user_lock(actor: Actor) -> str:
    return f"user {actor.id}"


def once(
    backend: Backend,
    actor: Actor,
    key: str | None,
    request: object,
    answer_type: type[RecordT],
    create: Callable[[Session], RecordT],
    *locks: str,
    is_secret: bool = False,
) -> RecordT:
    """`create` runs under the user's lock and then `locks`, so racing requests take turns.

    An answer that `is_secret` is never stored, so a repeat of its request is refused.
    """
    held = _Key(backend, actor, key, request, answer_type)
    return held.settle(create, *locks, is_secret=is_secret)


def first_answer(
    backend: Backend, actor: Actor, key: str | None, request: object, answer_type: type[RecordT]
) -> RecordT | None:
    """Ahead of `once`, where a repeat would not get that far, or only after much work."""
    if not key:
        return None
    with backend.database.read() as session:
        return _Key(backend, actor, key, request, answer_type).answer(session)


def once_prepared(
    backend: Backend,
    actor: Actor,
    key: str | None,
    request: object,
    answer_type: type[RecordT],
    prepare: Callable[[], Callable[[Session], RecordT]],
) -> RecordT:
    """Reserves the key before the slow `prepare`, so that a repeat waits and does not redo it."""
    held = _Key(backend, actor, key, request, answer_type)
    if key and (answer := held.reserve()):
        return answer
    try:
        return held.settle(prepare())
    except BaseException:
        with suppress(*OUTAGES):
            held.release()
        raise


class _Key(Generic[RecordT]):
    """Its row has an empty answer while it is only reserved."""

    def __init__(
        self, backend: Backend, actor: Actor, key: str | None, request: object, kind: type[RecordT]
    ) -> None:
        self._database, self._actor, self._kind = backend.database, actor, kind
        self._id = {"user_id": actor.id, "key_sha256": digest(key)} if key else None
        self._request = digest(json.dumps([kind.__name__, request], sort_keys=True))

    def _row(self, session: Session) -> IdempotencyKey | None:
        row = session.get(IdempotencyKey, self._id)
        if row and row.request_sha256 != self._request:
            raise InputError(say("key-reused"))
        return row

    def answer(self, session: Session) -> RecordT | None:
        row = self._row(session)
        if row is None or not row.answer:
            return None
        if row.answer == _WITHHELD:
            raise ConflictError(say("key-of-a-secret"))
        return self._kind.model_validate_json(row.answer)

    def _store(self, session: Session, answer: str) -> None:
        assert self._id
        fields = {"request_sha256": self._request, "answer": answer, "created_at": now()}
        session.merge(IdempotencyKey(**self._id, **fields))

    def reserve(self) -> RecordT | None:
        """The first request's answer, if there has been one."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with self._database.write(user_lock(self._actor)) as session:
                if answer := self.answer(session):
                    return answer
                row = self._row(session)
                if row is None or row.created_at < now() - _RESERVED_FOR:
                    self._store(session, "")
                    return None
            time.sleep(0.2)
        raise TooManyError(say("key-in-hand"), retry_after=2)

    def release(self) -> None:
        if self._id:
            with self._database.write(user_lock(self._actor)) as session:
                session.execute(delete(IdempotencyKey).filter_by(**self._id, answer=""))

    def settle(
        self, create: Callable[[Session], RecordT], *locks: str, is_secret: bool = False
    ) -> RecordT:
        with self._database.write(user_lock(self._actor), *locks) as session:
            if not self._id:
                return create(session)
            if first := self.answer(session):
                return first
            answer = create(session)
            self._store(session, _WITHHELD if is_secret else answer.model_dump_json())
            old = IdempotencyKey.created_at < now() - KEPT_FOR
            session.execute(delete(IdempotencyKey).filter_by(user_id=self._actor.id).where(old))
            return answer
