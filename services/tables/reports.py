"""Reports, kept once rendered: so a long one is made once, and an issued one never changes."""

from typing import Any

from sqlalchemy import String, false
from sqlalchemy.orm import Mapped, mapped_column

from services.tables.base import Base, Created, part_of


class StoredReport(Base):
    """With neither content nor error, a worker is still to render it."""

    __tablename__ = "reports"

    #: The hash of the evaluation's id and the request.
    id: Mapped[str] = mapped_column(String(64), primary_key=True)
    evaluation_id: Mapped[str] = part_of("evaluations", index=True)
    request: Mapped[dict[str, Any]]
    content: Mapped[bytes | None] = mapped_column(deferred=True)
    #: That of an issued draft is kept for good, and any other for KCRV_REPORT_DAYS.
    kept: Mapped[bool] = mapped_column(default=False, server_default=false())
    error: Mapped[str | None]
    created_at: Mapped[Created] = mapped_column(index=True)
