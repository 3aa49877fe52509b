"""Results against the protocol, corrections, and exclusions from some measurands."""

import io
import json

import pytest
from python_calamine import CalamineWorkbook

from services.accounts import directory
from services.key_comparisons import lookups
from services.workflow.steps.review import OpenReview
from tests.support.workflow import LABS, VALUES, Run, attached

PLAN = {"measurands": [{"name": f"{n} nm", "unit": "mW"} for n in (400, 500)], "axis": "Wavelength"}


def table(first, second, size="u", u=0.1):
    return f"wavelength,value / mW,{size}\n400 nm,{first},{u}\n500 nm,{second},{u}"


@pytest.fixture
def spectral(deployment, users):
    return Run(deployment, users, **PLAN)


def collected(run, labs=("PTB", *LABS), **how):
    for n, lab in enumerate(labs):
        run.do(
            "pilot" if lab == "PTB" else lab,
            "submit",
            lab=lab,
            results=table(10 + n / 10, 20 - n / 10, **how),
            budget="All.",
        )
    return run.advance("pre-draft-a")


def test_a_wrong_wavelength_or_unit_is_refused_when_it_is_sent(spectral):
    for results, cause in [
        (
            "wavelength,value,u\n450 nm,1,1",
            "450 nm is not in the protocol; the protocol has 400 nm",
        ),
        ("wavelength,value / mA,u\n400 nm,1,1", "the protocol asks for mW, not mA"),
        ("value,u\n1,1", "it is missing"),
        ("measurand,value,u\n400,1,1\n0.4 µm,2,1", "repeated"),
        ("measurand,value,unit,u\n400,1,mW,1\n500,1,W,1", "in W, while other rows are in mW"),
    ]:
        assert cause in spectral.refused("NPL", "submit", lab="NPL", results=results)


def test_other_spellings_and_prefixes_are_converted_and_said(spectral):
    spectral.do(
        "NPL", "submit", lab="NPL", results="wavelength / µm,value / W,u\n0.4,0.0101,0.0002"
    )
    (stored,) = spectral.view("NPL", "/submissions")["items"]
    assert stored["results"] == [
        {"lab": "NPL", "value": 10.1, "u": 0.2, "measurand": "400 nm", "unit": "mW"}
    ]
    assert stored["warnings"][-3:] == [
        "The measurand 0.4 µm is taken as 400 nm.",
        "Values in W are converted to mW.",
        "The protocol also has 500 nm, with no result.",
    ]


def test_rounds_that_lie_far_apart_are_pointed_out(spectral):
    results = "measurand,round,value,u\n400,1,1,0.01\n400,2,1.1,0.01\n500,1,1,0.1\n500,2,1.1,0.1"
    spectral.do("NPL", "submit", lab="NPL", results=results)
    warnings = spectral.view("NPL", "/submissions")["items"][0]["warnings"]
    assert [each[:31] for each in warnings if "Rounds" in each] == [
        "Rounds 1 and 2 of 400 nm differ"
    ]


def test_the_protocol_changes_only_so_that_the_results_still_fit(spectral):
    spectral.do("NPL", "submit", lab="NPL", results=table(1, 2))
    fewer = {"measurands": PLAN["measurands"][:1], "protocol_version": 1}
    assert "NPL has sent would not fit" in spectral.refused("pilot", "set-protocol", **fewer)
    twice = fewer | {"measurands": [{"name": "400 nm"}, {"name": "400nm"}]}
    assert "listed 2 times" in spectral.refused("pilot", "set-protocol", **twice)
    more = fewer | {"measurands": [*PLAN["measurands"], {"name": "600 nm"}]}
    assert spectral.do("pilot", "set-protocol", **more)["protocol_version"] == 2
    assert "meanwhile" in spectral.refused("pilot", "set-protocol", **more)


@pytest.mark.parametrize(
    ("results", "cells"),
    [
        (table("1.50", "2.00", "u_rel / %", "0.30"), ["1.50", "0.30"]),
        (table("1.50", "2.00", "U (k=2) / µW", "30"), ["1.50", "30"]),
        ([{"measurand": "400 nm", "value": 1.5, "u": 0.1, "dof": 4}], ["1.5", "0.1"]),
    ],
)
def test_the_workbook_starts_blank_and_then_from_the_last_version(spectral, users, results, cells):
    def workbook():
        content = users["NPL"].get(f"{spectral.path}/workbook").content
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0)
        return content, sheet.to_python()

    assert [row[:3] for row in workbook()[1]] == [
        ["Wavelength", "Value", "Unit"],
        ["400 nm", "", "mW"],
        ["500 nm", "", "mW"],
    ]
    spectral.do("NPL", "submit", lab="NPL", results=results)
    content, rows = workbook()
    assert set(cells) <= set(rows[1])
    spectral.do("NPL", "submit", lab="NPL", results_file=attached("r.xlsx", content), replaces=1)
    second, first = spectral.view("NPL", "/submissions")["items"]
    assert second["results"] == first["results"]
    assert users["NRC"].get(f"{spectral.path}/workbook?lab=NPL").status_code == 403


def test_a_value_goes_down_with_the_same_relative_uncertainty(spectral):
    collected(spectral, size="u_rel / %", u=0.5)
    correction = {"lab": "NPL", "reason": "Mistyped.", "replaces": 1}
    lower = table(9.1, 19.9, "u_rel / %", 0.49)
    assert "only be raised" in spectral.refused("NPL", "submit", results=lower, **correction)
    spectral.do("NPL", "submit", results=table(9.1, 19.9, "u_rel / %", 0.5), **correction)
    said = "NPL's results: the value for 400 nm from 10.1 mW to 9.1 mW. Reason: Mistyped."
    assert spectral.view()["appendix"][0].replace("\u00a0", " ").endswith(said)


def test_the_pilots_own_results_may_come_after_the_review_has_begun(spectral, users):
    late = {"lab": "PTB", "results": table(10, 20), "budget": "All."}
    assert "need a reason" in collected(spectral, LABS).refused("pilot", "submit", **late)
    assert "came after" in spectral.do("pilot", "submit", reason="Repairs.", **late)["appendix"][0]
    assert '"PTB"' in users["pilot"].get(f"/evaluations/{spectral.evaluate()}/result").text


def test_an_exclusion_covers_some_measurands(spectral, users):
    def references():
        result = users["pilot"].get(f"/evaluations/{spectral.evaluate()}/result").json()
        return [each["reference"]["value"] for each in result["measurands"]]

    def exclude(lab, **how):
        return spectral.do("pilot", "set-exclusion", lab=lab, reason="Far off.", **how)

    collected(spectral)
    assert exclude("NIM", measurands=["400 nm"])["left_out_of"] == {"NIM": ["400 nm"]}
    assert references() == pytest.approx([10.1, 19.85])
    assert spectral.view("NPL")["left_out_of"] == {}
    assert exclude("NIM", measurands=["500 nm"])["agreed"]["options"] == {"exclude": ["NIM"]}
    assert references() == pytest.approx([10.1, 19.9])
    exclude("NIM", measurands=["400 nm"], excluded=False)
    assert references() == pytest.approx([10.15, 19.9])
    exclude("NRC", measurands=["500 nm"])
    one = {"lab": "NPL", "reason": "Too."}
    assert "at least two" in spectral.refused(
        "pilot", "set-exclusion", measurands=["500 nm"], **one
    )
    assert "no result for 6" in spectral.refused("pilot", "set-exclusion", measurands=["6"], **one)


def test_a_refusal_and_a_proposal_are_in_words(run):
    run.collect().do("NPL", "submit", lab="NPL", results="value,u,round\n1,1,1\n2,1,2", replaces=1)
    refusal = run.refused("pilot", "open-review")
    assert "generalised least squares" in refusal
    assert "weighted-mean" not in refusal
    run.do("NPL", "submit", lab="NPL", results="value,u\n1,1", replaces=2)
    view = run.do("pilot", "change-method", method="procedure-a", options={"k": 3}, reason="So.")
    assert view["proposals"][0]["text"].endswith(
        "(Procedure A), with these settings. Coverage factor: 3"
    )


def test_the_pilot_previews_the_next_draft_and_nobody_else(run, users):
    run.collect().advance("draft-a")
    path = f"/evaluations/{run.view()['drafts'][0]['evaluation_id']}/report?draft=next"
    assert "This draft has not been issued" in users["pilot"].get(path).text
    assert "Draft A-2" in users["pilot"].get(path).text
    assert users["NPL"].get(path).status_code == 404


def test_a_missing_round_is_pointed_out_to_the_participant_and_the_pilot(deployment, users):
    run = Run(deployment, users, rounds=2)
    run.do("NPL", "submit", lab="NPL", results="round,value,u\n1,1,1")
    run.do("NRC", "submit", lab="NRC", results="round,value,u\n1,1,1\n2,1,1")
    told = [str(run.view(lab, "/submissions")["items"][0]["warnings"]) for lab in ("NPL", "NRC")]
    assert ["asks for 2 rounds" in each for each in told] == [True, False]
    pilot = directory.find(deployment.backend, "pilot")
    outlook = lookups.outlook_of(deployment.backend, pilot, run.id, OpenReview)
    assert "The results of NPL do not have all the 2 rounds" in str(outlook.still_open)


def test_a_pilot_without_lamps_is_reminded_of_its_own_results_and_may_go_on_without(spectral):
    reminder = "Send your own institute's results, if it has measured"
    for lab in LABS:
        spectral.do(lab, "submit", lab=lab, results=table(10, 20), budget="All.")
    assert spectral.tasks("pilot") == [reminder, "Begin Pre-Draft A"]
    assert "Respond to Relative Data" not in [each["step"] for each in spectral.view()["timeline"]]
    spectral.do("pilot", "submit", lab="PTB", results=table(10, 20))
    assert spectral.tasks("pilot") == ["Begin Pre-Draft A"]


def test_a_submitted_number_keeps_digits_that_a_double_has_not(run):
    for n, lab in enumerate(VALUES):
        rows = f'[{{"value": 1100000000007850.{n}1, "u": 0.1}}]'
        body = f'{{"lab": "{lab}", "results": {rows}, "budget": "Scale: 0.1"}}'
        headers = {"Content-Type": "application/json"}
        sent = run.users["pilot"].post(f"{run.path}/submit", content=body, headers=headers)
        assert sent.status_code == 200
    run.do("pilot", "open-review")
    result = run.users["pilot"].result(run.evaluate(), seconds=0)
    first, second, *_ = json.loads(result)["measurands"][0]["unilateral"]
    assert second["d"] - first["d"] == pytest.approx(0.1, abs=1e-12)
