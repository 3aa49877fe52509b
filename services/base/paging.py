"""Lists in pages."""

from collections.abc import Callable
from typing import Any, Generic

from pydantic import BaseModel, Field
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from services.base.messages import Record, RecordT


class Paging(BaseModel):
    page: int = Field(1, ge=1, le=10**6)
    per_page: int = Field(50, ge=1, le=1000)


class Page(Record, Generic[RecordT]):
    items: list[RecordT]
    total: int
    page: int
    per_page: int
    next_page: int | None


def page_of(
    session: Session,
    query: Select[*tuple[Any, ...]],
    paging: Paging,
    record: Callable[[Any], RecordT],
) -> Page[RecordT]:
    total = count(session, query)
    rows = session.execute(query.limit(paging.per_page).offset((paging.page - 1) * paging.per_page))
    return page_with([record(row[0] if len(row) == 1 else row) for row in rows], total, paging)


def page_of_list(records: list[RecordT], paging: Paging) -> Page[RecordT]:
    start = (paging.page - 1) * paging.per_page
    return page_with(records[start : start + paging.per_page], len(records), paging)


def page_with(items: list[RecordT], total: int, paging: Paging) -> Page[RecordT]:
    return Page.model_construct(
        items=items,
        total=total,
        page=paging.page,
        per_page=paging.per_page,
        next_page=paging.page + 1 if paging.page * paging.per_page < total else None,
    )


def count(session: Session, query: Select[*tuple[Any, ...]]) -> int:
    return session.execute(
        select(func.count()).select_from(query.order_by(None).subquery())
    ).scalar_one()
