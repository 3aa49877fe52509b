"""Each artefact's fitted value and drift, which both kinds of fit report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from pydantic import Field

from kcrv.model.details import Artefact
from kcrv.model.errors import InputError
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.model.result import Reference
from kcrv.statistics import equivalence
from kcrv.statistics.equivalence import Estimate

_ORIGIN, _YEAR = datetime(2000, 1, 1, tzinfo=UTC), timedelta(days=365.25)

Drift = Annotated[
    Literal["none", "linear"],
    Field(description="How each artefact drifts. To fit a drift, the results need dates."),
]


def moment_of(date: str) -> datetime:
    """A bare year or month stands for its middle."""
    moment = datetime.fromisoformat(date + {4: "-07-02", 7: "-16"}.get(len(date), ""))
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def years_of(row: Measurement) -> float:
    try:
        return (moment_of(row.date) - _ORIGIN) / _YEAR
    except ValueError:
        raise InputError(row.fault("date", say("no-date"))) from None


def with_offset(centred: Estimate, offset: float) -> Reference:
    """The interval is taken about the value, so that it has the bits that were released."""
    found = equivalence.shifted(centred, offset)
    if found.interval_digits:
        return found
    return replace(found, interval=(found.value - found.U, found.value + found.U))


def references(
    names: Sequence[str], fitted: Sequence[Reference], epochs: Sequence[float]
) -> Iterator[Artefact]:
    """`fitted` has the artefacts' values, and then any slopes."""
    for a, name in enumerate(names):
        own, drift = fitted[a], dict[str, Any]()
        if epochs:
            slope = fitted[len(names) + a]
            date = _ORIGIN + epochs[a] * _YEAR + timedelta(seconds=0.5)
            drift = {
                "date": f"{date:%Y-%m-%dT%H:%M:%S}",
                "drift_per_year": slope.value,
                "u_drift": slope.u,
            }
        yield Artefact(name, own.value, own.u or 0.0, own.U, own.value_digits, **drift)
