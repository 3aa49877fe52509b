"""Units, long values and the reader's notes, from the submissions to the evaluation."""

import json

import pytest
from pytest import approx

from tests.support.workflow import VALUES, Run


def submit(run, lab, results):
    return run.do(
        "pilot" if lab == "PTB" else lab, "submit", lab=lab, results=results, budget="All"
    )


def evaluated(run):
    run.do("pilot", "open-review")
    (found,) = json.loads(run.users["pilot"].result(run.evaluate(), seconds=0))["measurands"]
    return found


def with_unit(unit):
    return {"measurands": [{"name": "x", "unit": unit}]}


def test_the_protocol_takes_no_other_fraction(deployment, users):
    run = Run(deployment, users, **with_unit("mg/kg"))
    other = "value,u,unit\n10,0.1,µmol/mol"
    assert "asks for mg/kg" in run.refused("NPL", "submit", lab="NPL", results=other)


def test_fractions_of_different_quantities_are_not_evaluated_together(deployment, users):
    run = Run(deployment, users)
    for lab, unit in zip(VALUES, ["ppm", "mg/kg", "mg/kg", "µmol/mol"], strict=True):
        submit(run, lab, f"value,u,unit\n10,0.1,{unit}")
    assert "units of different quantities" in run.refused("pilot", "open-review")


@pytest.mark.parametrize("fields", [{}, with_unit("Hz")], ids=["free", "protocol"])
def test_every_digit_counts_in_whatever_unit_it_was_sent(deployment, users, fields):
    run = Run(deployment, users, method="procedure-a", **fields)
    submit(run, "PTB", "value,u,unit\n1100000000007850.125,0.1,Hz")
    submit(run, "NPL", "value,u,unit\n1100000000007850.1,0.1,Hz")
    submit(run, "NRC", "value,u,unit\n1100.00000000785043,1e-13,THz")
    submit(run, "NIM", "value,u,unit\n1100000000007850.345,0.1,s-1")
    assert [row["d"] for row in evaluated(run)["unilateral"]] == approx(
        [-0.125, -0.15, 0.18, 0.095], abs=1e-12
    )


def test_what_was_assumed_of_a_submission_reaches_the_result(deployment, users):
    run = Run(deployment, users, method="procedure-a")
    for lab in VALUES:
        submit(run, lab, "value,u / mg\n5,0.1" if lab == "NRC" else "value,u\n5,0.1")
    (warning,) = evaluated(run)["warnings"]
    assert warning.startswith("NRC: ")
    assert "taken to be in mg" in warning
