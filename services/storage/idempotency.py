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


class Once(Generic[RecordT]):
    """One request, whose answer is of this `kind`. Its row has an empty answer while reserved."""

    def __init__(
        self, backend: Backend, actor: Actor, key: str | None, request: object, kind: type[RecordT]
    ) -> None:
        self._database, self._actor, self._kind = backend.database, actor, kind
        self._id = {"user_id": actor.id, "key_sha256": digest(key)} if key else {}
        self._request = digest(json.dumps([kind.__name__, request], sort_keys=True, default=str))
        self._lock = f"user {actor.id}"

    def run(
        self, create: Callable[[Session], RecordT], *locks: str, is_secret: bool = False
    ) -> RecordT:
        """`create` runs under the user's lock and then `locks`, so racing requests take turns.

        An answer that `is_secret` is never stored, so a repeat of its request is refused.
        """
        with self._database.write(self._lock, *locks) as session:
            if not self._id:
                return create(session)
            if first := self._answer(session):
                return first
            answer = create(session)
            self._store(session, _WITHHELD if is_secret else answer.model_dump_json())
            old = IdempotencyKey.created_at < now() - KEPT_FOR
            session.execute(delete(IdempotencyKey).filter_by(user_id=self._actor.id).where(old))
            return answer

    def first_answer(self) -> RecordT | None:
        """Ahead of `run`, where a repeat would not get that far, or only after much work."""
        if not self._id:
            return None
        with self._database.read() as session:
            return self._answer(session)

    def run_prepared(self, prepare: Callable[[], Callable[[Session], RecordT]]) -> RecordT:
        """Reserves the key before the slow `prepare`, so that a repeat waits for its answer."""
        if not self._id:
            return self.run(prepare())
        if answer := self.reserve():
            return answer
        try:
            return self.run(prepare())
        except BaseException:
            self.settle(None)
            raise

    def settle(self, answer: RecordT | None) -> None:
        """Ends a reservation. With no answer, the request can be made again."""
        with suppress(*OUTAGES):
            if answer:
                self.run(lambda session: answer)
                return
            with self._database.write(self._lock) as session:
                session.execute(delete(IdempotencyKey).filter_by(**self._id, answer=""))

    def _answer(self, session: Session) -> RecordT | None:
        row = session.get(IdempotencyKey, self._id)
        if row and row.request_sha256 != self._request:
            raise InputError(say("key-reused"))
        if row is None or not row.answer:
            return None
        if row.answer == _WITHHELD:
            raise ConflictError(say("key-of-a-secret"))
        return self._kind.model_validate_json(row.answer)

    def _store(self, session: Session, answer: str) -> None:
        fields = {"request_sha256": self._request, "answer": answer, "created_at": now()}
        session.merge(IdempotencyKey(**self._id, **fields))

    def reserve(self) -> RecordT | None:
        """The first request's answer, if there has been one."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with self._database.write(self._lock) as session:
                if answer := self._answer(session):
                    return answer
                row = session.get(IdempotencyKey, self._id)
                if row is None or row.created_at < now() - _RESERVED_FOR:
                    self._store(session, "")
                    return None
            time.sleep(0.2)
        raise TooManyError(say("key-in-hand"), retry_after=2)
