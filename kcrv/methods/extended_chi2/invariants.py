"""Consensus invariants: what all laboratories should agree on (Decker et al., section 4)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kcrv.model.errors import InputError, LimitError
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say

MOST_DISTANCES = 100_000

Place = dict[str, int]  # axis -> row


class _Span(NamedTuple):
    """A distance. The arrays have a row for each laboratory and a column for each axis."""

    ends: tuple[str, str]
    results: Measurand
    first_rows: NDArray[np.intp]
    second_rows: NDArray[np.intp]
    vectors: Floats


class Invariants(ABC):
    """Each invariant is a `Measurand` of its own, with one result for each laboratory."""

    #: Trials at a time.
    piece: int
    series: float

    @property
    @abstractmethod
    def each(self) -> Sequence[Measurand]: ...

    @abstractmethod
    def errors(self, of_rows: Floats) -> Iterator[Floats]:
        """From the sampled errors of the table's rows, those of each invariant's results."""


class Values(Invariants):
    """The reported value is the one invariant."""

    piece = 4096

    def __init__(self, measurand: Measurand) -> None:
        self._measurand, self.series = measurand, len(measurand.rows)

    @property
    def each(self) -> Sequence[Measurand]:
        return [self._measurand]

    def errors(self, of_rows: Floats) -> Iterator[Floats]:
        yield of_rows


class Distances(Invariants):
    """The distances between points, which are the same in every laboratory's own frame."""

    piece = 2048

    def __init__(self, measurand: Measurand) -> None:
        self._table = measurand
        self._places = _places(measurand)
        self._points = list(dict.fromkeys(row.point for row in measurand.rows))
        distances = sum(math.comb(len(own), 2) for own in self._places.values())
        if distances > MOST_DISTANCES:
            raise LimitError(say("too-many-distances", count=distances, limit=MOST_DISTANCES))
        # A distance needs no draw, and is far cheaper than a series that does.
        self.series = len(measurand.rows) + distances / 10

    @cached_property
    def _spans(self) -> list[_Span]:
        table, spans = self._table, []
        for ends in combinations(self._points, 2):
            labs = [lab for lab, own in self._places.items() if set(ends) <= own.keys()]
            a, b = (np.array([[*self._places[lab][end].values()] for lab in labs]) for end in ends)
            if (
                len(labs) < 2
                or (included := (table.included[a] & table.included[b]).all(axis=1)).sum() < 2
            ):
                continue
            vectors = table.apart(a, b)
            lengths = np.sqrt((vectors**2).sum(axis=1))
            if not lengths.all():
                row = table.rows[a[lengths.argmin(), 0]]
                raise InputError(
                    row.fault(
                        "value", say("coinciding-points", lab=row.lab, point=ends[0], other=ends[1])
                    )
                )
            u = np.sqrt((vectors**2 * (table.u[a] ** 2 + table.u[b] ** 2)).sum(axis=1)) / lengths
            rows = [
                Measurement(lab, x, u_x, include=flag)
                for lab, x, u_x, flag in zip(
                    labs, lengths.tolist(), u.tolist(), included.tolist(), strict=True
                )
            ]
            spans.append(_Span(ends, Measurand(table.name, rows), a, b, vectors))
        if not spans:
            raise InputError(say("no-common-distance", measurand=table.name))
        return spans

    @property
    def ends(self) -> list[tuple[str, str]]:
        return [span.ends for span in self._spans]

    @property
    def each(self) -> Sequence[Measurand]:
        return [span.results for span in self._spans]

    def errors(self, of_rows: Floats) -> Iterator[Floats]:
        for _, distance, a, b, vectors in self._spans:
            moved = of_rows[a] - of_rows[b]
            # |v + e|² - |v|², and from it |v + e| - |v|, with no difference of large numbers.
            growth = np.einsum("lat,lat->lt", moved, moved + 2 * vectors[:, :, None])
            length = distance.less(0.0)[:, None]
            yield growth / (np.sqrt(abs(growth + length**2)) + length)


def _places(measurand: Measurand) -> dict[str, dict[str, Place]]:
    """Laboratory -> point -> axis -> row, with the axes in one order throughout."""
    places: dict[str, dict[str, Place]] = {}
    for number, row in enumerate(measurand.rows):
        if not (row.point and row.axis):
            raise InputError(row.fault("axis" if row.point else "point", say("no-coordinate")))
        place = places.setdefault(row.lab, {}).setdefault(row.point, {})
        if place.setdefault(row.axis, number) != number:
            raise InputError(row.fault("axis", say("coordinate-given-twice", lab=row.lab)))
    axes = sorted({row.axis for row in measurand.rows})
    for own in places.values():
        for point, place in own.items():
            if missing := [axis for axis in axes if axis not in place]:
                row = measurand.rows[min(place.values())]
                raise InputError(
                    row.fault(
                        "axis", say("missing-coordinate", lab=row.lab, axis=missing[0], point=point)
                    )
                )
            own[point] = {axis: place[axis] for axis in axes}
    return places
