import numpy as np
import pytest
from pytest import approx

import kcrv
from testbed.tables import CO60, one, table

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


@pytest.mark.parametrize(
    ("method", "options", "tau", "effects"),
    [
        ("dersimonian-laird", {"uncertainty": "bootstrap"}, 1.5, "normal"),
        ("weighted-median", {"bootstrap": "resampling"}, 0, "laplace"),
        ("weighted-median", {"bootstrap": "parametric"}, 0, "laplace"),
    ],
)
def test_bootstraps_cover_the_truth_of_their_model(method, options, tau, effects):
    """A bootstrap of 16 results is only approximate, so this is a check against gross error."""
    rng, covered = np.random.default_rng(1), []
    u = rng.uniform(0.7, 1.4, 16)
    for seed in range(200):
        errors = rng.normal(size=16) if effects == "normal" else rng.laplace(size=16) / 2**0.5
        result = one(
            table(u * errors + rng.normal(0, tau, 16), u),
            method,
            trials=1000,
            seed=seed,
            bilateral=False,
            **options,
        )
        covered.append(result.reference.interval[0] <= 0 <= result.reference.interval[1])
    assert 0.89 <= np.mean(covered) < 1


def test_the_standard_errors_of_sampled_half_widths_match_the_scatter_between_seeds():
    runs = [
        one(table([0, 1, 3], [1, 1, 2]), "linear-pool", trials=10_000, seed=seed, bilateral=False)
        for seed in range(100)
    ]
    claimed = np.mean([run.details["standard_errors"]["unilateral"][0]["U"] for run in runs])
    assert claimed == approx(np.std([run.unilateral[0].U for run in runs]), rel=0.25)
