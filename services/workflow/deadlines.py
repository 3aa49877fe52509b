"""When a deadline has passed. Nothing else compares one with the clock."""

from datetime import datetime, timedelta, timezone

from dateutil.relativedelta import relativedelta

# The zone in which a day ends last.
_LAST_ZONE = timezone(timedelta(hours=-12))


def after(start: datetime | None, period: relativedelta | None) -> datetime | None:
    return start + period if start and period else None


def has_passed(due: datetime, now: datetime) -> bool:
    """Users see only the date of `due`, so it lasts until that date has ended everywhere."""
    return now.astimezone(_LAST_ZONE).date() > due.date()
