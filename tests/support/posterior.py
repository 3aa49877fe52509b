"""The hierarchical posteriors by numerical integration, straight from the models' definitions."""

import numpy as np
from scipy import special, stats

# Between neighbouring values of ln τ², and of ln G.
STEP = 0.4
LOG_G = STEP * np.arange(-40, 7)


def _normalised(log_weights):
    return np.exp(log_weights - special.logsumexp(log_weights))


def _error_sizes(row, sigma_scale, reach):
    """Standard deviations of a result's error, and their weights given the stated u."""
    u, dof = row.u, row.dof
    if dof is None:
        return np.array([row.u_total]), np.ones(1)
    sigma = np.exp(np.arange(np.log(u / 8), np.log(30 * reach), min(0.3, 0.8 / np.sqrt(dof))))
    likelihood = stats.chi2.logpdf(dof * u**2 / sigma**2, dof) - 2 * np.log(sigma)
    prior = stats.halfcauchy.logpdf(sigma, scale=sigma_scale) + np.log(sigma)
    return np.hypot(sigma, row.u_transfer), _normalised(likelihood + prior)


def _skew_normal(delta):
    """Such an effect plus a Gaussian error is skew-normal."""

    def density(r, tau, sigma):
        scale = np.hypot(tau, sigma)
        slant, z = delta * tau / scale, r / scale
        return np.exp(-(z**2) / 2) / scale * special.ndtr(slant / np.sqrt(1 - slant**2) * z)

    return density


def _laplace(r, tau, sigma):
    b = tau / np.sqrt(2)
    sides = (
        sigma**2 / b**2 / 2 + sign * r / b + special.log_ndtr(-sign * r / sigma - sigma / b)
        for sign in (1, -1)
    )
    return sum(map(np.exp, sides)) / b


def _shapes(model, densities, taus):
    """For each: its prior weight, the effects' mean, and densities as labs x μ x τ."""
    if model != "skew-student":
        yield 1, 0, densities(_laplace if model == "laplace-gauss" else _skew_normal(0), taus)
        return
    # τ/√G stays on the grid of τ, carried on at both ends.
    wider = taus[0] * np.exp(STEP / 2 * np.arange(-6, taus.size + 40))
    for alpha in np.sinh(np.linspace(-3.4, 3.4, 21)):
        delta = alpha / np.hypot(1, alpha)
        given_g = np.lib.stride_tricks.sliding_window_view(
            densities(_skew_normal(delta), wider), LOG_G.size, axis=2
        )
        for eta in 3 + np.exp(np.linspace(-4, 4, 12)):
            of_g = _normalised(stats.gamma.logpdf(np.exp(LOG_G), eta / 2, scale=2 / eta) + LOG_G)
            prior = stats.norm.pdf(alpha, 0, 4) * stats.gamma.pdf(eta, 3, scale=4)
            mean = delta * np.sqrt(2 / np.pi) * (of_g @ np.exp(-LOG_G / 2))
            yield prior * np.hypot(1, alpha) * (eta - 3), mean, given_g @ of_g[::-1]


def integrate(model, rows):
    """The reference value's mean and standard deviation; and τ with its distribution function."""
    x, u = (np.array([getattr(row, name) for row in rows]) for name in ("value", "u"))
    centre, reach = np.median(x), np.ptp(x) + u.max()
    tau_scale = 1.4826 * np.median(abs(x - centre))
    stretched = np.linspace(-1, 1, 161) * np.arcsinh(20 * reach / u.min())
    mu = centre + u.min() * np.sinh(stretched)
    taus = np.exp(np.arange(np.log(tau_scale / 300), np.log(30 * reach), STEP / 2))
    errors = [_error_sizes(row, np.median(u), reach) for row in rows]

    def densities(density, sizes):
        return np.array(
            [
                density((value - mu)[:, None, None], sizes[:, None], sigma) @ weights
                for value, (sigma, weights) in zip(x, errors, strict=True)
            ]
        )

    prior = np.outer(
        stats.t.pdf(mu, 3, x.mean(), x.std(ddof=1) / np.sqrt(3)) * np.cosh(stretched),
        stats.halfcauchy.pdf(taus, scale=tau_scale) * taus,
    )
    sums = np.zeros((3, taus.size))
    for weight, mean, of_labs in _shapes(model, densities, taus):
        posterior = weight * prior * of_labs.prod(axis=0)
        reference = mu[:, None] + taus * mean - centre
        sums += [(posterior * reference**power).sum(axis=0) for power in range(3)]
    mass, first, second = sums / sums[0].sum()
    sd = np.sqrt(second.sum() - first.sum() ** 2)
    return centre + first.sum(), sd, taus, mass.cumsum() - mass / 2
