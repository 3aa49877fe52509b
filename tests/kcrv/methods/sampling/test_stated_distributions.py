"""Procedure B's step 1b: a distribution that a laboratory states, by its name or by numbers."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import kcrv
from cli.main import app
from kcrv.evaluation.bundle import bundle, reproduce
from testbed.tables import one, table

SKEWED = stats.gamma(4, loc=8, scale=0.5)  # with the mean 10 and the standard deviation 1
TABLE = table([10, 10.5, 9.8], [1, 1e-6, 1])
P = [0.001, 0.01, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99, 0.999]


def of_a(**options):
    """A's own interval: B's value is as good as exact."""
    result = one(TABLE, "procedure-b", interval="central", trials=200_000, **options)
    return np.add(result.bilateral[0].interval, 10.5), result.warnings


@pytest.mark.parametrize(
    "options",
    [
        {"samples": {"A": SKEWED.ppf((np.arange(5000) + 0.5) / 5000).tolist()}},
        {"quantiles": {"A": dict(zip(P, SKEWED.ppf(P), strict=True))}},
        {"quantiles": {"A": {0: 8, **dict(zip(P, SKEWED.ppf(P), strict=True))}}},
    ],
)
def test_the_given_distribution_is_the_one_that_is_drawn(options):
    interval, warnings = of_a(**options)
    assert interval == approx(SKEWED.ppf([0.025, 0.975]), abs=0.03)
    assert not any("but its row" in each for each in warnings)


def test_two_bounds_are_a_rectangle_and_two_quantiles_a_gaussian():
    assert of_a(quantiles={"A": {0: 8, 1: 12}})[0] == approx([8.1, 11.9], abs=0.01)
    interval, warnings = of_a(quantiles={"A": {0.158655: 9, 0.841345: 11}})
    assert interval == approx([8.04, 11.96], abs=0.02)
    assert "tails of A are taken as Gaussian" in " ".join(warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantiles": {"Z": {0: 8, 1: 12}}}, "'Z' does not name one result"),
        ({"quantiles": {"A": {0: 12, 1: 8}}}, "must rise"),
        ({"quantiles": {"A": {2.5: 8, 97.5: 12}}}, "write 2.5 % as 0.025"),
        ({"quantiles": {"A": {0.5: 10}}}, "two quantiles"),
        ({"quantiles": {"A": {0: -2, 1: 2}}}, "in the table's unit"),
        ({"samples": {"A": [9, 10, 11]}}, "at least 20"),
        ({"samples": {"A": [9, 11] * 10}, "quantiles": {"A": {0: 8, 1: 12}}}, "two distributions"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(kcrv.InputError, match=message):
        one(TABLE, "auto", **options)


@pytest.mark.parametrize(
    ("columns", "method"),
    [
        ({"distribution": ["rectangular", None, None]}, "procedure-b"),
        ({"distribution": ["student-t", None, None], "dof": [4, None, None]}, "procedure-b"),
        ({"distribution": ["gaussian", None, None], "dof": [4, 4, 4]}, "procedure-a"),
        ({"distribution": ["rectangular", None, None], "include": [0, 1, 1]}, "procedure-a"),
    ],
)
def test_auto_takes_procedure_b_for_a_distribution_that_a_cannot_honour(columns, method):
    assert one(table([10, 10.5, 9.8], [1, 1, 1], **columns), trials=1000).method == method


def test_the_command_reads_a_distribution_and_the_bundle_keeps_it(tmp_path):
    (tmp_path / "t.csv").write_text("lab,value,u\nA,10,1\nB,10.5,1\nC,9.8,1")
    (tmp_path / "a.txt").write_text(
        "value\n" + "\n".join(map(str, SKEWED.rvs(2000, random_state=0)))
    )
    (tmp_path / "b.txt").write_text("p,value\n0,8.8\n1,12.2")
    flags = ["--sample", f"A={tmp_path}/a.txt", "--quantiles", f"B={tmp_path}/b.txt"]
    command = ["evaluate", f"{tmp_path}/t.csv", *flags, "--trials", "2000", "--json"]
    printed = CliRunner().invoke(app, command).stdout
    assert "that of A, B is not" in json.loads(printed)["measurands"][0]["details"]["reason"]
    exported = bundle(kcrv.read(tmp_path / "t.csv"), kcrv.Result.from_json(printed))
    assert reproduce(exported).differences == []
    (tmp_path / "b.txt").write_text("0;8,8\n1;12,2")
    assert "decimal point" in str(CliRunner().invoke(app, command).exception)
