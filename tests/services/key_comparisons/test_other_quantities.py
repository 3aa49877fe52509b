"""Complex results, gas mixtures and certificates, from submission to the public record."""

import csv
import io

import pytest
from pytest import approx

import kcrv
from testbed.deployment import drain
from testbed.tables import CERTIFICATES, MIXTURES, REFLECTION, document
from tests.support.workflow import VALUES, Run, attached


def submitted(run, source):
    """The first four laboratories of the example, under the names of the cast."""
    header, *lines = source.read_text().splitlines()
    for n, lab in enumerate(VALUES, 1):
        own = [line.replace(f"Lab{n}", lab) for line in lines if f"Lab{n}" in line]
        results = "\n".join([header, *own])
        run.do("pilot" if lab == "PTB" else lab, "submit", lab=lab, results=results, budget="All.")
    return run


@pytest.mark.parametrize(
    ("source", "method", "procedure", "column"),
    [
        (REFLECTION, "procedure-a", "mra", "reference_imag"),
        (REFLECTION, "mean", "ccpr", "reference_imag"),
        (MIXTURES, "reference-function", "mra", "x_ref"),
    ],
    ids=["weighted", "plain", "mixtures"],
)
def test_to_the_public_record(deployment, app, users, source, method, procedure, column):
    run = submitted(Run(deployment, users, procedure=procedure, method=method), source)
    run.advance("final")
    drain(deployment.backend)
    direct = kcrv.evaluate(
        kcrv.Comparison(r for r in kcrv.read(source).rows if r.lab < "Lab5"), method
    )
    visitor = app.test_client()
    table = visitor.get(f"/api/v1/registry/{run.id}/tables.csv").text.removeprefix("\ufeff")
    rows = list(csv.DictReader(io.StringIO(table)))
    assert sorted(float(row["U"]) for row in rows) == approx(
        sorted(row.U for each in direct.measurands for row in each.unilateral)
    )
    assert all(row[column] for row in rows)
    assert "NPL" in visitor.get(f"/registry/{run.id}").text


def test_a_certificate_is_its_institutes_submission(deployment, users):
    run = Run(deployment, users, procedure="mra", measurands=[{"name": "Volume", "unit": "cm^3"}])
    file = attached("ours.xml", (CERTIFICATES / "Lab1.xml").read_bytes())
    assert "'1: Mass', '2: Volume'" in run.refused("NPL", "submit", lab="NPL", results_file=file)
    assert "kg" in run.refused("NPL", "submit", lab="NPL", results_file=file, quantity="1")
    run.do("NPL", "submit", lab="NPL", results_file=file, quantity="2")
    (row,) = run.view("NPL", "/submissions")["items"][0]["results"]
    assert row == {
        "lab": "NPL",
        "measurand": "Volume",
        "value": 124.512,
        "u": 0.002,
        "unit": "cm^3",
    }


@pytest.mark.parametrize(
    ("source", "method"), [(REFLECTION, "auto"), (MIXTURES, "reference-function")]
)
def test_the_workers_give_what_the_library_gives(service, source, method):
    user = service.user()
    stored = user.upload(source).json()["id"]
    queued = user.post(f"/comparisons/{stored}/evaluations", json={"method": method}).json()
    assert user.result(queued["id"]) == document(source, method)
