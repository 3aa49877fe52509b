"""Several artefacts, a star, a network and on-site results: from the workbook to the record."""

import csv
import io
import json
from pathlib import Path

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

import kcrv
from services.key_comparisons.entering import workbook
from tests.support.record import degrees
from tests.support.workflow import LABS, Run, attached, cast

EXAMPLES = Path(__file__).parents[3] / "examples" / "synthetic"
NAMES = {"P": "PTB", "A": "NPL", "B": "NRC", "C": "NIM"}
EFFECTS = {"method": "laboratory-effects"}
DESIGNS = {
    "resistors": EFFECTS
    | {"options": {"drift": "linear"}, "artefacts": [{"name": f"R{n}"} for n in (1, 2, 3)]},
    "star": EFFECTS
    | {"artefacts": [{"name": f"{n}1", "owner": NAMES[n]} for n in "ABC"], "rounds": 2},
    "network": EFFECTS | {"options": {"weights": "equal"}, "differences": True},
    "on-site": {"method": "given-reference"},
}
COLUMNS = {"Standard uncertainty": "u"}


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


def example(name):
    """With the cast's institutes, and without the other laboratories."""
    rows = csv.DictReader((EXAMPLES / f"{name}.csv").read_text().splitlines())
    labs = ("lab", "measured_by", "against")
    own = (row for row in rows if all(row.get(key, "P") in NAMES for key in labs))
    return [row | {key: NAMES[row[key]] for key in labs if key in row} for row in own]


def filled_workbook(run, who, lab, rows):
    content = run.users[who].get(f"{run.path}/workbook", params={"lab": lab}).content
    headers = (
        CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()[0]
    )
    given = (row | {"measurand": "Deviation", "unit": "mg"} for row in rows)
    cells = [[row.get(COLUMNS.get(each, each.lower()), "") for each in headers] for row in given]
    return attached("results.xlsx", workbook([headers, *cells]))


def collected(deployment, users, name, **fields):
    planned = {"measurands": [{"name": "Deviation", "unit": "mg"}]}
    run = Run(deployment, users, **planned | DESIGNS[name] | fields)
    for lab in NAMES.values():
        who = "pilot" if lab == "PTB" else lab
        if own := [row for row in example(name) if row.get("measured_by", row["lab"]) == lab]:
            file = filled_workbook(run, who, lab, own)
            run.do(who, "submit", lab=lab, results_file=file, budget="Balance")
    return run


@pytest.mark.parametrize("name", DESIGNS)
def test_from_the_workbooks_to_the_public_record(deployment, users, app, name):
    run = collected(deployment, users, name, procedure="mra").advance("final")
    design = DESIGNS[name]
    (expected,) = kcrv.evaluate(
        example(name), design["method"], **design.get("options", {})
    ).measurands
    found = {row["lab"]: (row["d"], row["U"]) for row in degrees(app.test_client())}
    assert found == {row.lab: approx((row.d, row.U)) for row in expected.unilateral}
    page = app.test_client().get(f"/registry/{run.id}").text
    assert "no single reference value" in page
    assert app.test_client().get(f"/registry/{run.id}/evaluation").status_code == 200
    answer = users["NPL"].post(f"{run.path}/claims", json={"claims": "U\n100"})
    assert [each["cmc"]["verdict"] for each in answer.json()["verdicts"]] == ["supported"]


def test_before_draft_a_no_participant_sees_an_effect_or_what_would_give_one(deployment, users):
    run = collected(deployment, users, "star").advance("pre-draft-a")
    evaluation = run.evaluate()
    run.do("pilot", "release-ratios", evaluation_id=evaluation)
    (found,) = users["pilot"].get(f"/evaluations/{evaluation}/result").json()["measurands"]
    assert run.view("NPL", "/review")["relative_data"] == []
    assert users["NPL"].get(f"/evaluations/{evaluation}/result").status_code == 404
    seen = json.dumps([run.view("NPL", part) for part in ("", "/review", "/submissions", "/log")])
    secrets = [f"{abs(row['d']):.6f}"[:-1] for row in found["unilateral"]]
    secrets += (row["value"] for row in example("star") if row["measured_by"] != "NPL")
    assert [each for each in secrets if each in seen] == []


def test_a_laboratory_of_a_star_can_be_excluded_from_one_measurand(deployment, users):
    planned = {"measurands": [{"name": name} for name in ("1 g", "2 g")], "procedure": "mra"}
    run = Run(deployment, users, **planned | DESIGNS["star"])
    for lab in NAMES.values():
        own = [row for row in example("star") if row["measured_by"] == lab]
        rows = [row | {"measurand": name} for row in own for name in ("1 g", "2 g")]
        run.do("pilot", "submit", lab=lab, results=rows, budget="Balance")
    run.do("pilot", "set-exclusion", lab="NPL", measurands=["2 g"], reason="Draughts.")
    result = users["pilot"].get(f"/evaluations/{run.evaluate()}/result").json()
    own = [r for each in result["measurands"] for r in each["unilateral"] if r["lab"] == "NPL"]
    assert [row["included"] for row in own] == [True, False]


@pytest.mark.parametrize(
    ("name", "results", "cause"),
    [
        ("resistors", "artefact,value,u\nR1,1,0.5", "needs its date"),
        ("resistors", "artefact,date,value,u,u_shared\nR1,2021-01-05,1,0.5,0.6", "larger than"),
        ("network", "value,u\n1,0.5", "name the participant"),
        ("network", "against,value,u\nptb,1,0.5", "did you mean 'PTB'"),
        ("on-site", "value,u\n1,0.5", "its own reference value"),
        ("on-site", "against,value,u\nPTB,1,0.5", "does not take a difference"),
    ],
)
def test_results_that_the_method_would_refuse_are_refused_when_sent(
    deployment, users, name, results, cause
):
    run = Run(deployment, users, procedure="mra", **DESIGNS[name])
    assert cause in run.refused("NPL", "submit", lab="NPL", results=results)


@pytest.mark.parametrize("fields", [{"method": "auto"}, EFFECTS])
def test_a_network_needs_its_method_at_registration(users, fields):
    members = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
    body = {"designation": "CCT-K9", "differences": True, **members, **fields}
    answer = users["pilot"].post("/key-comparisons", json=body)
    assert answer.status_code == 422
    assert "differences between participants" in answer.text


def test_a_withdrawal_does_not_drop_another_laboratory_in_silence(deployment, users):
    run = collected(deployment, users, "network", procedure="mra")
    run.do("pilot", "withdraw-results", lab="NRC", reason="Its cell broke.")
    refusal = run.refused("pilot", "issue-draft", evaluation_id=run.evaluate())
    assert "no difference ties NIM" in refusal
