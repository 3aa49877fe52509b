"""When a deadline has passed. Nothing else compares one with the clock."""

from datetime import datetime, timedelta, timezone

# The zone in which a day ends last.
_LAST_ZONE = timezone(timedelta(hours=-12))


def has_passed(due: datetime, now: datetime) -> bool:
    """Users see only the date of `due`, so it lasts until that date has ended everywhere."""
    return now.astimezone(_LAST_ZONE).date() > due.date()
