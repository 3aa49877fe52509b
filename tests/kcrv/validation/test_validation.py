import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import kcrv
from cli.main import app
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.validation import cases
from testbed.tables import LAMPS, MIXED, REGIONAL, VOLUME


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_validate_reports_and_fails_on_a_miss(tmp_path, monkeypatch):
    passed = command("validate", "--method", "elster", "--report", tmp_path / "v.html")
    assert (passed.exit_code, "Passed: all" in passed.stdout) == (0, True)
    page = (tmp_path / "v.html").read_text()
    assert all(
        each in page for each in ("Metrologia 60", "12.704", "0.0005", kcrv.__version__, "Platform")
    )

    first = next(case for case in cases.cases() if case.method == "elster")
    monkeypatch.setattr(
        cases, "cases", lambda: [replace(first, expect={"link/h": [12.71, 0.0005], "link/gone": 1})]
    )
    missed = command("validate")
    assert (missed.exit_code, missed.stdout.count("MISS")) == (1, 2)


@pytest.mark.parametrize(
    ("source", "compute"),
    [
        (MIXED, lambda table: kcrv.evaluate(table, trials=3000, seed=5)),
        (
            LAMPS,
            lambda table: kcrv.evaluate(
                table, "weighted-mean-cutoff", pilot="PILOT", exclude="NMI1"
            ),
        ),
        (
            REGIONAL,
            lambda table: kcrv.link(table, kcrv.evaluate(VOLUME, exclude="C7"), correlation=0.8),
        ),
    ],
)
def test_a_bundle_reproduces(source, compute):
    table = kcrv.read(source)
    assert reproduce(bundle(table, compute(table))).differences == []


def test_reproduce_says_where_it_differs(tmp_path):
    path = tmp_path / "bundle.json"
    command("evaluate", VOLUME, "--report", path)
    assert "is identical" in command("reproduce", path).stdout
    stored = json.loads(path.read_text())
    stored["result"]["measurands"][0]["unilateral"][1]["U"] *= 1 + 1e-15
    stored["result"]["provenance"]["numpy"] = "1.0.0"
    path.write_text(json.dumps(stored))
    done = command("reproduce", path)
    assert done.exit_code == 1
    assert all(
        each in done.stdout
        for each in ("in 1 place.", "NumPy 1.0.0", "measurands/0/unilateral/L2/U")
    )
    with pytest.raises(kcrv.InputError, match="not a bundle"):
        reproduce(kcrv.evaluate(VOLUME).to_json().encode())
