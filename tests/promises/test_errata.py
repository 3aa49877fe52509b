"""Bundles that kcrv 1.0.0 wrote: one that is right, and one for each correction."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cli.main import app
from kcrv.evaluation.bundle import reproduce

BUNDLES = Path(__file__).with_name("bundles")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("correlated-transfer", "a correlation to the transfer"),
        ("distribution", "chose Procedure A"),
        ("far-outlier", "wrong mode"),
        ("knapp-hartung", "whatever coverage"),
        ("student-transfer", "own degrees of freedom"),
        ("zero-reproducibility", "averaged a zero"),
    ],
)
def test_a_difference_is_put_down_to_its_correction(name, cause):
    done = CliRunner().invoke(app, ["reproduce", str(BUNDLES / f"{name}.json")])
    assert (done.exit_code, done.stdout.count("\n1.0.0 ")) == (1, 1)
    assert cause in done.stdout
    assert "does not explain" not in done.stdout


def test_no_correction_excuses_another_difference():
    right = json.loads((BUNDLES / "right.json").read_text())
    for each in reproduce(json.dumps(right).encode()).differences:
        assert each.obtained == pytest.approx(each.stored, rel=1e-12)
    right["result"]["measurands"][0]["reference"]["value"] += 1
    assert reproduce(json.dumps(right).encode()).corrections == []

    wrong = json.loads((BUNDLES / "knapp-hartung.json").read_text())
    wrong["input"][0]["value"] += 1
    assert "provenance/input_sha256" in str(reproduce(json.dumps(wrong).encode()).unexplained)
    assert any(
        each.path.endswith("/x") for each in reproduce(json.dumps(wrong).encode()).unexplained
    )
    wrong["result"]["provenance"]["kcrv"] = "1.1.0"
    assert reproduce(json.dumps(wrong).encode()).corrections == []
