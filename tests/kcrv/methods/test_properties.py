"""What must hold for every method, whatever it computes."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison, Measurement
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from kcrv.methods import METHODS
from kcrv.montecarlo import chains
from testbed.tables import one, table

# A reference function has no single reference value. Its properties are tested in its folder.
APART = ("given-reference", "reference-function")
VARIANTS = [
    (name, {}) for name, method in METHODS.items() if not method.links and name not in APART
] + [
    ("mean", {"degrees": "propagated"}),
    ("median", {"spread": "niqr"}),
    ("procedure-a", {"inflate": "birge"}),
    ("least-squares", {"inflate": 2.5}),
    ("given-reference", {"lab": "B"}),
    ("mean", {"uncertainty": "propagated"}),
    ("procedure-b", {"correlation": {"A,B": 0.5}}),
    ("least-squares", {"correlation": {"A,B": 0.5}}),
    ("reml", {"uncertainty": "knapp-hartung", "dark_uncertainty": "ignore"}),
    ("mandel-paule", {"doe": "leave-one-out"}),
    ("dersimonian-laird", {"uncertainty": "bootstrap"}),
    ("dersimonian-laird", {"uncertainty": "bootstrap", "doe": "leave-one-out"}),
    ("weighted-median", {"bootstrap": "resampling"}),
    ("linear-pool", {"doe": "leave-one-out"}),
    ("hierarchical-gauss-gauss", {"dark_uncertainty": "ignore"}),
]
every_method = pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)

# In sixty-fourths, so that adding 2^30 to them is exact.
RNG = np.random.default_rng(7)
ROWS = table(
    np.round(RNG.normal(0, 2.5, 6) * 64) / 64,
    RNG.uniform(0.6, 1.4, 6),
    dof=[None, 9, None, 4.5, None, None],
).rows


@pytest.fixture(autouse=True)
def short_warm_up(monkeypatch):
    """These properties hold draw by draw, whether or not the chains have converged."""
    monkeypatch.setattr(chains, "WARM_UP", 30)


def evaluated(rows, method, options):
    return one(Comparison(rows), method, trials=2000, **options)


def figures(result, unit=1.0, shift=0.0):
    """Everything that has the unit, by a name that no order of rows changes."""
    found = {
        "value": result.reference.value - shift,
        "u": result.reference.u,
        "U": result.reference.U,
        "tau": result.tau,
    }
    for row in result.unilateral:
        found |= {(row.lab, name): getattr(row, name) for name in ("d", "u", "U")}
    for row in result.bilateral:  # d_ij = -d_ji
        pair = tuple(sorted((row.lab, row.other)))
        found |= {(*pair, "d"): row.d if row.lab < row.other else -row.d, (*pair, "U"): row.U}
    return {name: value / unit for name, value in found.items() if value is not None}


@every_method
def test_unit_shift_order_and_exclusion_change_only_what_they_must(method, options):
    plain = evaluated(ROWS, method, options)
    expected = figures(plain)
    for unit in (1e-24, 3e17):
        scaled = [replace(row, value=row.value * unit, u=row.u * unit) for row in ROWS]
        assert figures(evaluated(scaled, method, options), unit) == approx(
            expected, rel=1e-7, abs=1e-9
        )
    shifted = [replace(row, value=row.value + 2**30) for row in ROWS]
    # A double near 10^9 is itself known only to 1.2e-7.
    assert figures(evaluated(shifted, method, options), shift=2**30) == approx(expected, abs=2e-7)
    assert figures(evaluated(ROWS[::-1], method, options)) == approx(expected, rel=1e-12, abs=1e-12)
    more = evaluated([Measurement("Z", 1e4, 1e-3, include=False), *ROWS], method, options)
    if method == "laboratory-effects":  # its row stays in the fit, and so in the rounding
        assert more.reference.interval == approx(plain.reference.interval, rel=1e-10)
    else:
        assert (more.reference, more.tau) == (plain.reference, plain.tau)
    assert more.unilateral[0].discrepant


@every_method
@pytest.mark.parametrize(
    ("x", "u"),
    [
        ([5] * 4, [1, 2, 3, 4]),
        ([3, 4, 6, 7], [1] * 4),
        ([4, 6], [1, 1]),
        ([5, 4.4, 5.6, 4, 6], [1e-6, 1, 1, 1, 1]),
    ],
    ids=["equal values", "equal uncertainties", "two", "one far smaller"],
)
def test_awkward_tables_give_their_centre_or_a_refusal(method, options, x, u):
    """Each is symmetric about 5."""
    try:
        result = kcrv.evaluate(table(x, u), method, trials=2000, **options)
    except kcrv.InputError as error:
        assert any(cause in str(error) for cause in ("equal", "three included", "is the same"))
        return
    (found,) = result.measurands
    assert json.loads(result.to_json())["measurands"][0]["reference"]["U"] > 0
    assert all(np.isfinite([row.d, row.U]).all() for row in (*found.unilateral, *found.bilateral))
    if not {"lab", "correlation"} & set(options) and not found.details.get("left_out"):
        assert found.reference.value == approx(5, abs=found.reference.U / 10)


@pytest.mark.parametrize(
    "method", ["linear-pool", "weighted-median", "hierarchical-laplace-gauss", "dersimonian-laird"]
)
def test_the_size_of_shards_changes_no_bit(method):
    options = {"uncertainty": "bootstrap"} if method == "dersimonian-laird" else {}
    plan = Plan(Comparison(ROWS[:3]), method, {"trials": 66_000, **options})
    assert runner.run(plan, 1).to_json() == runner.run(plan, 2).to_json()


@every_method
def test_a_correlation_is_used_or_refused_and_an_ignored_date_is_said(method, options):
    dated = evaluated([replace(row, date="2024-01-31") for row in ROWS], method, options)
    assert any("ignores the date column" in warning for warning in dated.warnings)
    if method in ("least-squares", "laboratory-effects", "procedure-b", "extended-chi2"):
        assert evaluated(ROWS, method, {"correlation": {"C,D": 0.9}}).reference != dated.reference
    else:
        with pytest.raises(kcrv.InputError, match="takes the results as independent"):
            evaluated(ROWS, method, options | {"correlation": {"C,D": 0.9}})
