import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from kcrv.methods.dark_uncertainty.hierarchical_jumps import Modes
from kcrv.montecarlo import chains
from testbed.tables import CO60, one, table
from tests.support.posterior import integrate

PRIORS = {"mu_location": 0, "mu_scale": 2, "tau_scale": 1}
X, U = np.array([-1.0, 0.2, 0.5, 0.9, 3.5]), np.array([1.0, 0.8, 1.1, 0.9, 1.2])


def from_the_prior(model, rng, size, labs):
    """The laboratories' mean, τ, and their λ, straight from the model's definition."""
    mu, tau = 2 * rng.standard_t(3, size), abs(rng.standard_cauchy(size))
    if model != "skew-student":
        effects = (
            rng.normal(size=(labs, size))
            if model == "gauss-gauss"
            else rng.laplace(size=(labs, size)) / 2**0.5
        )
        return mu, tau, mu + tau * effects
    prior = stats.gamma(3, scale=4)
    alpha, eta = (
        rng.normal(0, 4, size),
        rng.choice(prior.ppf(np.linspace(prior.cdf(3), 1, 4001)[:-1]), size),
    )
    delta = alpha / np.sqrt(1 + alpha**2)
    z, other = rng.normal(size=(2, labs, size))
    effects = (delta * abs(z) + np.sqrt(1 - delta**2) * other) / np.sqrt(
        rng.gamma(eta / 2, 2 / eta, (labs, size))
    )
    etas, which = np.unique(eta, return_inverse=True)
    kappa = np.sqrt(etas / 2) * np.exp(special.gammaln((etas - 1) / 2) - special.gammaln(etas / 2))
    return mu + np.sqrt(2 / np.pi) * tau * delta * kappa[which], tau, mu + tau * effects


@pytest.mark.parametrize("model", ["gauss-gauss", "laplace-gauss", "skew-student"])
def test_the_chains_against_weighting_draws_from_the_prior(model):
    rng, size = np.random.default_rng(0), 1_500_000
    mean, tau, lambdas = from_the_prior(model, rng, size, 5)
    sigma = np.tile(U[:, None], size)
    sigma[4] = abs(rng.standard_cauchy(size))  # the median u is 1
    log_weights = stats.norm.logpdf(X[:, None], lambdas, sigma).sum(axis=0)
    log_weights += stats.chi2.logpdf(4 * U[4] ** 2 / sigma[4] ** 2, 4) - 2 * np.log(sigma[4])
    weights = np.exp(log_weights - log_weights.max())
    centre = np.average(mean, weights=weights)
    spread = np.average((mean - centre) ** 2, weights=weights) ** 0.5

    result = one(
        table(X, U, dof=[None] * 4 + [4]), f"hierarchical-{model}", trials=65_536, **PRIORS
    )
    assert result.reference.value == approx(centre, abs=0.04 * spread)
    assert result.reference.u == approx(spread, rel=0.04)
    assert result.tau == approx(
        np.quantile(tau, 0.5, weights=weights, method="inverted_cdf"), rel=0.05
    )
    assert result.details["r_hat"] < 1.05


def with_outliers(seed):
    """One or two results lie up to a thousand u away, and have few degrees of freedom."""
    rng = np.random.default_rng(seed)
    n = rng.integers(5, 10)
    u = rng.uniform(0.07, 0.15, n)
    x, dof = 10 + u * rng.normal(size=n), [None] * (n - 1) + [3]
    for i in range(rng.integers(1, 3)):
        x[i] += rng.choice([-1, 1]) * 10 ** rng.uniform(0, 2)
        dof[i] = rng.choice([1, 2, 4, 7, 12]).item()
    return table(x, u, dof=dof, u_transfer=[0.05 * (seed % 2)] * n)


@pytest.mark.parametrize(
    ("model", "seed"),
    [
        (model, seed)
        for model, count in (("gauss-gauss", 10), ("laplace-gauss", 8), ("skew-student", 5))
        for seed in range(count)
    ],
)
def test_the_chains_against_numerical_integration(model, seed):
    comparison = with_outliers(seed)
    mean, sd, taus, below = integrate(model, comparison.rows)
    result = one(comparison, f"hierarchical-{model}", trials=32_768, bilateral=False)
    error = result.details["standard_errors"]["reference"]["value"]
    assert error < sd / 40
    assert result.reference.value == approx(mean, abs=4 * error)
    assert np.interp(np.log(result.tau), np.log(taus), below) == approx(0.5, abs=0.04)
    is_settled = not any("reference value has not converged" in each for each in result.warnings)
    assert result.reference.u == approx(sd, rel=0.08 if is_settled else 0.3)


def test_a_far_result_with_few_degrees_of_freedom_does_not_carry_the_tree_away():
    x = [10.02, 9.95, 10.1, 9.91, 10.05, 10.0, 10.07, 20]
    result = one(table(x, [0.1] * 8, dof=[None] * 7 + [4]), "decision-tree", trials=20_000)
    assert result.details["jumps"]
    assert result.reference.value == approx(10.015, abs=0.02)


def test_the_errors_of_chains_against_their_scatter(monkeypatch):
    monkeypatch.setattr(chains, "WARM_UP", 100)
    results = [
        one(table(X, U), "hierarchical-laplace-gauss", trials=16_384, bilateral=False, seed=seed)
        for seed in range(30)
    ]
    stated = [each.details["standard_errors"] for each in results]
    assert np.mean([each["reference"]["U"] for each in stated]) == approx(
        np.std([each.reference.U for each in results]), rel=0.3
    )
    assert np.mean([each["unilateral"][0]["U"] for each in stated]) == approx(
        np.std([each.unilateral[0].U for each in results]), rel=0.3
    )


@pytest.mark.system
def test_the_skew_model_covers_the_truth_of_data_from_its_prior(monkeypatch):
    monkeypatch.setattr(chains, "CHAINS", 16)
    monkeypatch.setattr(chains, "WARM_UP", 100)
    rng, u = np.random.default_rng(1), np.full(8, 0.5)
    means, _, lambdas = from_the_prior("skew-student", rng, 80, 8)
    covered = []
    for seed, (mean, own) in enumerate(zip(means, lambdas.T, strict=True)):
        options = {"trials": 1600, "seed": seed, "coverage": 0.8, "bilateral": False, **PRIORS}
        low, high = one(
            table(rng.normal(own, u), u), "hierarchical-skew-student", **options
        ).reference.interval
        covered.append(low <= mean <= high)
    assert np.mean(covered) == approx(0.8, abs=0.11)  # 2.5 standard errors


def test_ignoring_tau_keeps_the_covariance_with_the_reference_value():
    """With τ held near zero and a flat prior, that is Procedure A."""
    priors = {"tau_scale": 1e-9, "mu_scale": 1e4, "dark_uncertainty": "ignore", "trials": 65_536}
    comparison = table([0.1, 0, 0.3], [0.5, 1, 2])
    ours, plain = (
        one(comparison, "hierarchical-gauss-gauss", **priors),
        one(comparison, "procedure-a"),
    )
    for kind in ("unilateral", "bilateral"):
        assert [row.u for row in getattr(ours, kind)] == approx(
            [row.u for row in getattr(plain, kind)], rel=0.03
        )


def test_leaving_one_out_is_excluding_it():
    comparison = table(X, U)
    left_out, excluded = (
        one(comparison, "hierarchical-gauss-gauss", trials=40_000, **options).unilateral[4]
        for options in ({"doe": "leave-one-out"}, {"exclude": "E"})
    )
    assert (left_out.d, left_out.U) == approx((excluded.d, excluded.U), rel=0.03)


def test_the_priors_do_not_miss_values_with_many_common_digits():
    plain, shifted = (
        one(table(X / 1000 + each, U / 1000), "hierarchical-gauss-gauss", trials=30_000).reference
        for each in (0, 1000.123)
    )
    assert shifted.value - 1000.123 == approx(plain.value, abs=plain.u / 20)


def test_poor_chains_and_a_narrow_prior_warn(monkeypatch):
    assert (
        "widen it"
        in one(table([0, 0.01, 0.03], [1] * 3), "hierarchical-gauss-gauss", trials=20_000).warnings[
            0
        ]
    )
    monkeypatch.setattr(chains, "WARM_UP", 0)
    assert (
        "mixed poorly"
        in one(CO60, "hierarchical-skew-student", trials=1000, bilateral=False).warnings[0]
    )


def test_the_effective_sample_size_of_chains_whose_correlation_is_known():
    rng, draws = np.random.default_rng(0), np.zeros((2000, chains.CHAINS))
    for i in range(1, 2000):
        draws[i] = 0.8 * draws[i - 1] + rng.normal(size=chains.CHAINS)
    assert chains.diagnostics(chains.half_moments(draws), draws.size)["ess"] == approx(
        draws.size * 0.2 / 1.8, rel=0.3
    )


@pytest.mark.parametrize("parameters", [2, 4])
def test_the_density_of_the_jumps_is_that_of_a_mixture_of_students(parameters):
    rng = np.random.default_rng(0)
    centres, widths = rng.normal(0, 30, (parameters, 6)), rng.lognormal(0, 3, (parameters, 6))
    shares, points = rng.dirichlet(np.ones(6)), rng.normal(0, 50, (parameters, 40))
    terms = [
        np.log(share)
        + stats.multivariate_t(df=5, loc=np.zeros(parameters)).logpdf((points.T - centre) / width)
        - np.log(width).sum()
        for centre, width, share in zip(centres.T, widths.T, shares, strict=True)
    ]
    ours = Modes(centres, widths, shares).log_density(points)
    assert np.ptp(ours - special.logsumexp(terms, axis=0)) < 1e-10  # but for a constant
