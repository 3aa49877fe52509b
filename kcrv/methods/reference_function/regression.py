"""A polynomial x = G(y) through points with uncertainties on both axes, as ISO 6143 fits it.

It minimises S = Σ((x − G(ŷ))/u(x))² + Σ((y − ŷ)/u(y))² over the coefficients and the adjusted
responses ŷ. Each Gauss-Newton step eliminates the ŷ, which leaves a weighted linear fit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from kcrv.model.measurand import Floats, total

_MOST_STEPS, _MOST_HALVINGS = 2000, 40
#: Of a step, in standard uncertainties: small enough to stop, and small enough to be rounding.
_SETTLED, _NEGLIGIBLE = 1e-12, 1e-5


@dataclass(frozen=True)
class Points:
    """The responses are scaled to about [−1, 1], or their powers would be nearly dependent."""

    x: Floats
    u_x: Floats
    y: Floats
    u_y: Floats

    def chosen(self, which: list[int]) -> "Points":
        return Points(self.x[which], self.u_x[which], self.y[which], self.u_y[which])


class Fit:
    """One trial of the coefficients `b`, and of the `shifts` (ŷ − y)/u(y)."""

    def __init__(self, points: Points, b: Floats, shifts: Floats) -> None:
        self.points, self.b, self.shifts = points, b, shifts
        self.adjusted = points.y + shifts * points.u_y
        self.residuals = (points.x - self.at(self.adjusted)) / points.u_x
        self.squares = total(self.residuals**2) + total(shifts**2)

    def at(self, y: Floats) -> Floats:
        return np.asarray(polynomial.polyval(y, self.b))

    def slope(self, y: Floats) -> Floats:
        return np.asarray(polynomial.polyval(y, polynomial.polyder(self.b)))

    def powers(self, y: Floats) -> Floats:
        """g(y) = (1, y, y², …), a row for each."""
        return np.asarray(polynomial.polyvander(y, len(self.b) - 1))

    def _linearised(self) -> tuple[Floats, Floats, Floats, Floats]:
        """G′·u(y), the effective uncertainties, and the QR factors of the weighted design."""
        carried = self.slope(self.adjusted) * self.points.u_y
        effective = np.hypot(self.points.u_x, carried)
        return carried, effective, *np.linalg.qr(self.powers(self.adjusted) / effective[:, None])

    def root_of_covariance(self) -> Floats:
        """L, with V_b = L·Lᵀ the coefficients' block of (JᵀJ)⁻¹."""
        return np.asarray(np.linalg.inv(self._linearised()[3]), dtype=float)

    def step(self) -> tuple[Floats, Floats, float]:
        """In `b` and in the `shifts`, and its size in standard uncertainties."""
        carried, effective, q, r = self._linearised()
        misfit = (self.residuals * self.points.u_x + carried * self.shifts) / effective
        explained = q.T @ misfit
        shifts = carried / effective * (misfit - q @ explained) - self.shifts
        b = np.asarray(np.linalg.solve(r, explained), dtype=float)
        return b, shifts, max(abs(explained).max(), abs(shifts).max())


def _descended(fit: Fit) -> Fit | None:
    last = np.inf
    for _ in range(_MOST_STEPS):
        b, shifts, size = fit.step()
        if size < _SETTLED or last <= size < _NEGLIGIBLE:
            return fit
        shares = 0.5 ** np.arange(_MOST_HALVINGS)
        trials = (Fit(fit.points, fit.b + s * b, fit.shifts + s * shifts) for s in shares)
        # So near the minimum, S changes by less than its own rounding.
        better = next((t for t in trials if t.squares < fit.squares or size < _NEGLIGIBLE), None)
        if better is None:
            return None
        fit, last = better, size
    return None


def fitted(points: Points, degree: int) -> Fit | None:
    """None if it does not converge. S may have several minima, so it starts from three fits."""
    design, found = polynomial.polyvander(points.y, degree), list[Fit]()
    chord = np.ptp(points.x) / np.ptp(points.y) * points.u_y
    for u in (np.hypot(points.u_x, chord), points.u_x, np.ones_like(chord)):
        try:
            b = np.linalg.lstsq(design / u[:, None], points.x / u, rcond=None)[0]
            with np.errstate(all="ignore"):
                fit = _descended(Fit(points, np.asarray(b, dtype=float), np.zeros_like(u)))
        except (np.linalg.LinAlgError, OverflowError, ValueError):
            continue
        if fit and not (found and fit.squares > found[-1].squares * (1 - 1e-6) - 1e-9):
            found.append(fit)
    return found[-1] if found else None
