import numpy as np
import pytest

import kcrv
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan
from testbed.tables import CO60, VOLUME, grid, one

X, U = np.array([(row.value, row.u) for row in kcrv.read(CO60).rows]).T


def test_compare_skips_what_cannot_use_a_correlation():
    found = kcrv.compare(VOLUME, trials=2000, correlation={"L1,L2": 0.5})
    assert [each.label for each in found.measurands[0].references] == [
        "procedure-b",
        "least-squares",
    ]
    assert "independent" in found.skipped["reml"]
    with pytest.raises(kcrv.InputError, match="no method has this option"):
        kcrv.compare(VOLUME, colour="red")


def test_a_k_or_a_coverage_that_does_not_apply_is_said():
    assert "coverage does not apply" in one(VOLUME, "dersimonian-laird", coverage=0.99).warnings[0]
    assert "k does not apply" in one(CO60, k=3, trials=20_000).warnings[-1]
    assert one(VOLUME, k=3).warnings == []
    assert "apply" not in " ".join(one(CO60, coverage=0.9, trials=20_000).warnings)


@pytest.mark.parametrize(
    ("method", "source"),
    [
        ("procedure-b", CO60),
        ("auto", grid(6, 8)),
        ("extended-chi2", grid(6, 2)),
        ("linear-pool", CO60),
    ],
    ids=["shards", "measurands", "pooled", "pool"],
)
def test_any_number_of_threads_gives_the_same_bits(method, source):
    comparison = kcrv.read(source)
    plan = Plan(comparison, method, {"trials": 140_000})
    expected = kcrv.evaluate(comparison, method, trials=140_000, threads=1).to_json()
    assert runner.run(plan, blocks_per_shard=1, threads=3).to_json() == expected


def test_threads_must_be_a_count():
    with pytest.raises(kcrv.InputError, match="option 'threads'"):
        kcrv.evaluate(VOLUME, threads=0)
