"""Who measured what: the model of `laboratory-effects`, and whether the results determine it."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from statistics import fmean

import numpy as np

from kcrv.methods.least_squares.artefacts import years_of
from kcrv.model.errors import Fault, InputError, refuse
from kcrv.model.measurand import Floats, Measurand
from kcrv.model.measurement import Measurement
from kcrv.model.messages import say
from kcrv.statistics.blas import one_thread
from kcrv.statistics.correlations import Stated, correlation_matrix

# What rounding may leave of a zero, in a design whose entries are about 1.
_NOUGHT = 1e-9


def measurers(measurand: Measurand) -> list[str]:
    """The laboratories that get an effect, in the order of the table."""
    named = (lab for row in measurand.rows for lab in (row.measurer, row.against) if lab)
    return list(dict.fromkeys(named))


def shared_part(row: Measurement) -> float | None:
    return row.u_b if row.u_shared is None else row.u_shared


def _indicators(names: list[str], known: list[str]) -> Floats:
    """A row for each name, with 1 in the column of that name."""
    labels = np.array(names, dtype=object), np.array(known, dtype=object)
    return np.asarray(np.equal.outer(*labels), dtype=float)


class Design:
    """x = θ_a + β_a·(t - t̄) + Δ_l, or for a difference x = Δ_l - Δ_against.

    `results` has the rows under the labels of those who measured them. A row is included there if
    it is in the fit, as those of an excluded laboratory are.
    """

    def __init__(self, given: Measurand, exclude: Collection[str], has_drift: bool) -> None:
        self.name, self.labs = given.name, measurers(given)
        refuse(fault for row in given.rows for fault in _row_faults(row))
        # Those that the table itself excludes, by marking all that they measured.
        counted = {row.measurer for row in given.rows if row.include}
        marked = {row.measurer for row in given.rows} - counted
        self.included = np.array([lab not in {*exclude, *marked} for lab in self.labs])
        if (count := int(self.included.sum())) < 2:
            raise InputError(say("too-few-results", measurand=self.name, included=count))
        rows = [
            replace(
                row, lab=row.measurer, include=row.include or bool({row.lab, row.measurer} & marked)
            )
            for row in given.rows
        ]
        self.results = Measurand(self.name, rows)
        self.is_value = np.array([not row.against for row in rows])
        self.artefacts = list(dict.fromkeys(row.artefact for row in rows if not row.against))
        self.of_artefacts = _indicators([row.artefact for row in rows], self.artefacts)
        self.of_artefacts *= self.is_value[:, None]
        self.measured_by = _indicators(self.results.labs, self.labs)
        self.is_same_lab = self.measured_by @ self.measured_by.T > 0
        self.of_labs = self.measured_by - _indicators([row.against for row in rows], self.labs)
        self._require_ties()
        self.epochs: list[float] = []
        if has_drift:
            self._add_drift()

    def _undetermined(self) -> Floats:
        """The changes of the parameters that no result would show, with the first Δ held fixed."""
        design = np.hstack([self.of_artefacts, self.of_labs[:, 1:]])[self.results.included]
        with one_thread():
            _, sizes, directions = np.linalg.svd(np.linalg.qr(design, mode="r"))
        return np.asarray(directions[np.count_nonzero(sizes > _NOUGHT * sizes[0]) :])

    def _require_ties(self) -> None:
        counts = self.of_artefacts[self.results.included].sum(axis=0)
        if idle := [name for name, count in zip(self.artefacts, counts, strict=True) if not count]:
            raise InputError(say("artefact-left-out", artefacts=idle, measurand=self.name))
        free = self._undetermined()
        if not len(free):
            return
        # Laboratories that are tied to each other can only move together.
        moves = np.pad(free[:, len(self.artefacts) :], ((0, 0), (1, 0)))
        groups = [int(np.argmax(abs(moves.T - move).max(axis=1) < _NOUGHT)) for move in moves.T]
        ((main, _),) = Counter(groups).most_common(1)
        loose = [lab for lab, group in zip(self.labs, groups, strict=True) if group != main]
        raise InputError(say("loose-labs", labs=loose, other=self.labs[main], measurand=self.name))

    def _add_drift(self) -> None:
        if not self.artefacts:
            raise InputError(say("drift-of-differences"), option="drift")
        years = np.array([0 if row.against else years_of(row) for row in self.results.rows])
        inside = self.of_artefacts.T * self.results.included
        self.epochs = [fmean(years[own > 0].tolist()) for own in inside]
        slopes = self.of_artefacts * (years[:, None] - self.epochs)
        self.of_artefacts = np.hstack([self.of_artefacts, slopes])
        count = len(self.artefacts)
        moves = abs(self._undetermined()[:, count : 2 * count]).sum(axis=0)
        if loose := [name for name, move in zip(self.artefacts, moves, strict=True) if move > 1e-6]:
            whose = say("of-artefacts", artefacts=loose) if any(loose) else ""
            raise InputError(say("loose-drift", whose=whose, measurand=self.name), option="drift")

    def correlations(self, stated: Stated) -> Floats:
        """Of the rows' own errors. Two of one laboratory share u_shared,r·u_shared,s."""
        results = self.results
        shares = np.array([min(1, (shared_part(row) or 0) / row.u) for row in results.rows])
        shared = np.outer(shares, shares) * self.is_same_lab
        np.fill_diagonal(shared, 0)
        matrix = correlation_matrix(results, stated) if stated else np.eye(len(shares))
        if twice := results.labs_where((shared * matrix).any(axis=1)):
            raise InputError(say("shared-and-correlated", lab=twice[0]), option="correlation")
        return np.asarray(matrix + shared)


def _row_faults(row: Measurement) -> Iterator[Fault]:
    if row.point or row.axis:
        yield row.fault("lab", say("effects-of-coordinates"))
    if row.against == row.measurer:
        yield row.fault("against", say("against-itself", lab=row.against))
    if (shared_part(row) or 0) > row.u * (1 + _NOUGHT):
        column = "u_b" if row.u_shared is None else "u_shared"
        yield row.fault(column, say("shared-beyond-whole", lab=row.measurer))
