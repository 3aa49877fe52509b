"""The database's own clock. Leases go by it, since the workers' clocks may disagree."""

from datetime import datetime
from typing import Any

from sqlalchemy import Double, literal
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from services.tables.base import Moment


class _Clock(FunctionElement[datetime]):
    type = Moment()
    inherit_cache = True


def clock(seconds_ahead: float = 0.0) -> _Clock:
    return _Clock(literal(float(seconds_ahead), Double))


@compiles(_Clock, "postgresql")
def _postgresql(element: _Clock, compiler: SQLCompiler, **context: Any) -> str:
    seconds = compiler.process(element.clauses, **context)
    return f"(statement_timestamp() + make_interval(secs => {seconds}))"


@compiles(_Clock, "sqlite")
def _sqlite(element: _Clock, compiler: SQLCompiler, **context: Any) -> str:
    """In the form in which SQLAlchemy stores a time there."""
    seconds = compiler.process(element.clauses, **context)
    return f"strftime('%Y-%m-%d %H:%M:%f000', 'now', {seconds} || ' seconds')"
