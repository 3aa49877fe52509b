"""Where two rules of a key comparison meet: units, lamps, budgets, and entries by the pilot."""

import pytest

from api.context import LOGIN
from services.accounts import directory, tokens
from services.tables import TokenKind
from tests.support.workflow import LABS, Run, attached

LAMPS = {
    "measurands": [{"name": "500 nm", "unit": "W"}],
    "artefacts": [{"name": f"{lab}-1", "owner": lab} for lab in LABS],
}


def readings(labs, scale=1.0):
    lines = (f"{lab}-1,{(100 + 10 * LABS.index(lab)) * scale:.3f},0.003" for lab in labs)
    return "artefact,value,u_rel\n" + "\n".join(lines)


def send_lamps(run, without_budget=()):
    for lab in LABS:
        budget = None if lab in without_budget else "All."
        run.do(lab, "submit", lab=lab, results=readings([lab], 1.001), budget=budget)
    return run


@pytest.fixture
def pilots_page(deployment, app, users):
    browser, pilot = app.test_client(), directory.find(deployment.backend, "pilot")
    with deployment.backend.database.write() as session, browser.session_transaction() as cookie:
        cookie[LOGIN] = tokens.add(session, pilot.id, TokenKind.SESSION).token
    return browser.get


def test_an_uncertainty_with_a_unit_needs_that_of_its_value(deployment, users):
    run = Run(deployment, users, measurands=[{"name": "Mass", "unit": "g"}])
    refusal = run.refused("NPL", "submit", lab="NPL", results="value,u / mg\n731.4173,1.2")
    assert "the uncertainty is in mg, and the value has no unit" in refusal
    run.do("NPL", "submit", lab="NPL", results="value / g,u / mg\n731.4173,1.2")
    assert run.view("NPL", "/submissions")["items"][0]["results"][0]["u"] == 0.0012


def test_lamps_need_the_pilots_readings_of_all_under_the_general_procedure_too(deployment, users):
    run = send_lamps(Run(deployment, users, procedure="mra", **LAMPS))

    def refusal():
        return run.refused("pilot", "issue-draft", evaluation_id=run.evaluate(), follows="")

    assert "its own readings of the artefacts" in refusal()
    run.do("pilot", "submit", lab="PTB", results=readings(LABS[:2]), budget="All.")
    assert "match no artefact of NIM" in refusal()
    run.do("pilot", "submit", lab="PTB", results=readings(LABS), replaces=1)
    assert run.issue()["name"] == "A"


def test_a_typed_budget_replaces_a_file_that_others_then_cannot_have(run):
    run.collect().do("NPL", "submit", lab="NPL", replaces=1, budget_file=attached())
    run.do("NPL", "submit", lab="NPL", replaces=2, budget="Typed instead.")
    run.advance("pre-draft-a")
    statuses = [run.users[who].get(f"{run.path}/attachments/1").status_code for who in LABS[:2]]
    assert statuses == [200, 404]
    run.advance("final")
    assert run.users["NRC"].get(f"/registry/{run.id}/attachments/1").status_code == 404


def test_a_result_that_is_left_out_takes_its_corrections_with_it(deployment, users):
    run = Run(deployment, users, procedure="mra").collect(without_budget=["NIM"])
    run.do("pilot", "query-result", lab="NIM")
    run.do("NIM", "submit", lab="NIM", replaces=1, results="value,u\n731.42,0.0012", reason="Slip.")
    run.issue()
    (entry,) = run.view("NPL")["appendix"]
    assert entry.endswith("NIM gave no uncertainty budget, so its result is left out.")


def test_what_the_pilot_enters_answers_no_query_and_is_put_to_the_participant(deployment, users):
    run = Run(deployment, users, procedure="mra").collect(typed_by_pilot=["NRC"])
    assert run.tasks("NRC") == ["Confirm the values that the pilot has entered"]
    run.do("NRC", "confirm", version=1)
    assert run.tasks("NRC") == []
    run.do("pilot", "query-result", lab="NIM")
    own = {"lab": "NIM", "replaces": 1, "results": "value,u\n731.42,0.0012", "reason": "Slip."}
    run.do("pilot", "submit", **own)
    refusal = run.refused("pilot", "issue-draft", evaluation_id=run.evaluate(), follows="")
    assert "NIM has not answered your query" in refusal


def test_the_pilots_corrections_outlast_the_removal_of_another_owner(deployment, users):
    run = send_lamps(Run(deployment, users, **LAMPS), without_budget=["NIM"])
    run.do("pilot", "submit", lab="PTB", results=readings(LABS), budget="All.")
    run.advance("pre-draft-a")
    run.do("pilot", "submit", lab="PTB", replaces=1, results=readings(LABS, 1.002), reason="One.")
    view = run.do("pilot", "remove-participant", lab="NIM", reason="No budget.")
    for who in ("NPL", "NRC", "reviewer", "committee"):
        if any(each["awaits_you"] for each in run.view(who)["proposals"]):
            view = run.do(who, "decide", proposal=1, approve=True)
    assert "NIM" not in [each["lab"] for each in view["participants"]]
    appendix = " ".join(run.view()["appendix"])
    assert ("NPL-1 from 100 W to 100.2 W" in appendix, "NIM-1" in appendix) == (True, False)
    run.do("pilot", "submit", lab="PTB", replaces=2, results=readings(LABS[:2]), reason="Two.")


def test_only_differences_of_ratios_are_shown_in_per_cent(deployment, users, pilots_page):
    plain = Run(deployment, users, measurands=[{"name": "Transmittance", "unit": "1"}])
    plain.collect().advance("final")
    assert "%" not in pilots_page("/registry/institutes/NPL").text.partition("<tbody>")[2]
    lamps = send_lamps(Run(deployment, users, designation="CCX-K2", **LAMPS))
    lamps.do("pilot", "submit", lab="PTB", results=readings(LABS), budget="All.")
    lamps.advance("final")
    assert "%" in pilots_page("/registry/institutes/NPL").text.partition("<tbody>")[2]


@pytest.mark.parametrize(
    ("method", "options", "shown"),
    [
        ("least-squares", {"correlation": [["PTB", "NPL", 0.3]]}, "0.3"),
        ("weighted-mean-cutoff", {"cutoff": {"500 nm": 0.25}}, "500 nm=0.25"),
    ],
)
def test_any_agreed_options_can_be_edited(deployment, users, pilots_page, method, options, shown):
    run = Run(deployment, users, method=method, options=options)
    page = pilots_page(f"{run.path}/change-method?method={method}")
    assert (page.status_code, shown in page.text) == (200, True)
