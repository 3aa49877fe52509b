"""The procedure `mra`, and an institute's CMC claims."""

import pytest

from tests.support.workflow import LABS, VALUES, Run


@pytest.fixture
def run(deployment, users):
    return Run(deployment, users, procedure="mra", designation="CCM.M-K0")


def test_draft_a_follows_the_collecting(run, deployment, users):
    assert Run(deployment, users).view()["procedure"] == "ccpr"
    general = {"designation": "K", "participants": LABS, "procedure": "mra"}
    reviewers = {"working_group": ["reviewer"], "committee": ["committee"]}
    made = users["pilot"].post("/key-comparisons", json=general | reviewers)
    assert made.json()["agreed"]["method"] == "auto"
    run.do("NPL", "submit", lab="NPL", results="value,u\n1,1", budget="All.")
    run.do("pilot", "submit", lab="PTB", results="value,u\n1,1", budget="All.")
    assert "no results yet from NRC and NIM" in run.refused(
        "pilot", "issue-draft", evaluation_id=run.evaluate()
    )
    assert "in the phase" in run.refused("pilot", "open-review")
    assert users["NPL"].get(f"{run.path}/review").status_code == 403


def test_a_query_reveals_nothing_and_blocks_the_draft_until_it_is_answered(run):
    run.collect().do("pilot", "query-result", lab="NPL")
    run.do("pilot", "query-result", lab="NRC")
    assert "text" in run.refused("pilot", "query-result", lab="NIM", text="It is too high.")
    assert run.tasks("NPL") == ["Check your results for numerical errors"]
    assert "NPL has not answered" in run.refused(
        "pilot", "issue-draft", evaluation_id=run.evaluate()
    )
    assert "NPL has not answered your query." in run.view()["your_tasks"][0]["obstacles"]
    seen = run.view("NIM"), run.view("NIM", "/log")
    run.do("NPL", "confirm", version=1)
    assert (run.view("NIM"), run.view("NIM", "/log")) == seen
    assert "numerical errors" not in str(seen)
    assert "not queried" in run.refused("NIM", "confirm", version=1)

    correction = {"lab": "NRC", "results": "value,u\n731.416,0.001", "replaces": 1}
    assert "needs a reason" in run.refused("NRC", "submit", **correction)
    stale = run.evaluate()
    run.do("NRC", "submit", reason="A digit.", **correction)
    assert "current data" in run.refused("pilot", "issue-draft", evaluation_id=stale)
    assert run.view("NIM")["appendix"] == []
    assert run.issue()["name"] == "A"
    assert "from 731.4188 to 731.416" in run.view("NIM")["appendix"][0]


def test_a_result_without_a_budget_stays_out_of_the_draft(run, users):
    draft = run.collect(without_budget=["NIM"]).issue()
    assert (
        VALUES["NIM"] not in users["NPL"].get(f"/evaluations/{draft['evaluation_id']}/result").text
    )
    assert "NIM gave no uncertainty budget" in run.view()["appendix"][0]


def test_results_that_do_not_fit_together_stop_the_pilot_and_not_the_participant(run):
    run.collect()
    earlier = run.evaluate()
    run.do("NPL", "submit", lab="NPL", results="value / g,u\n1,1", replaces=1)
    view = run.do("NRC", "submit", lab="NRC", results="value / m,u\n1,1", replaces=1)
    assert "fit" not in str(view)
    assert "would not fit together" in run.refused("pilot", "issue-draft", evaluation_id=earlier)


def test_after_draft_a_a_withdrawal_needs_every_participant(run):
    run.collect().do("pilot", "withdraw-results", lab="NIM", reason="It asked to.")
    run.issue()
    run.do("pilot", "withdraw-results", lab="NRC", reason="The standard failed.")
    assert "but for NPL, NRC" in run.refused("committee", "decide", proposal=2, approve=True)
    assert len(run.do("NPL", "decide", proposal=2, approve=True)["participants"]) == 3
    run.do("NRC", "decide", proposal=2, approve=True)
    assert [each["lab"] for each in run.view()["participants"]] == ["PTB", "NPL"]


def test_a_pilot_study_is_never_published(deployment, users):
    run = (
        Run(deployment, users, procedure="mra", designation="CCQM-P1")
        .collect()
        .advance("completed")
    )
    evaluation = f"/evaluations/{run.view()['drafts'][-1]['evaluation_id']}"
    assert "Confidential" in users["committee"].get(f"{evaluation}/report").text
    for path in (evaluation, f"/registry/{run.id}", "/registry/institutes/NPL"):
        assert users["outsider"].get(path).status_code == 404
    assert users["outsider"].get("/registry").json()["total"] == 0


def test_an_abandoned_comparison_is_closed_and_as_confidential_as_it_was(run, users):
    run.collect().do("pilot", "set-exclusion", lab="NIM", reason="Far off.")
    view = run.do("pilot", "abandon", reason="The standard was lost.")
    assert (view["phases"], view["your_actions"]) == (["collecting", "abandoned"], [])
    assert (run.view("NPL")["abandoned_because"], run.view("NPL")["appendix"]) == (
        "The standard was lost.",
        [],
    )
    assert not any(users[who].get("/tasks").json()["items"] for who in users)


def test_what_a_report_would_show_cannot_change_behind_its_approvers(run):
    run.collect().advance("draft-b").approve("reviewer")
    run.do("pilot", "set-record", doi="10.1000/x", record_version=1)
    assert run.tasks("committee") == ["Approve Draft B as the Final Report"]
    record = {"title": "Mass", "doi": "10.1000/x"}
    run.do("pilot", "set-record", record_version=2, **record)
    assert "being revised" in run.refused("committee", "approve", draft="B")
    run.issue()
    run.advance("final").do(
        "pilot", "set-record", record_version=3, **record | {"doi": "10.1000/y"}
    )
    assert "only the DOI" in run.refused("pilot", "set-record", record_version=4, title="Other")


def test_claims_are_versioned_and_seen_only_by_their_institute_and_the_reviewers(run, users):
    assert "in the phase collecting" in run.collect().refused("NRC", "claims", claims="U\n0.003")
    agreed = {"method": "mean", "options": {"cmc": []}, "reason": "So."}
    assert "its own claims" in run.refused("pilot", "change-method", **agreed)
    run.advance("draft-a")
    report = f"/evaluations/{run.view()['drafts'][0]['evaluation_id']}/result"
    before = run.view(), run.view("pilot", "/log"), users["pilot"].get(report).text
    assert "only NRC's own" in run.refused("NRC", "claims", claims="lab,U\nNPL,1")
    assert "does not convert" in run.refused("NRC", "claims", claims="U / mg\n1")
    (verdict,) = run.do("NRC", "claims", claims="U,cmc_id\n0.0024,first")["verdicts"]
    assert (verdict["lab"], verdict["cmc"]["verdict"]) == ("NRC", "unsupported")
    assert "now at version 1" in run.refused("NRC", "claims", claims="U\n1")
    assert (run.view(), run.view("pilot", "/log"), users["pilot"].get(report).text) == before
    early = run.view("reviewer", "/claims")
    assert (len(early["versions"]), early["verdicts"]) == (1, [])

    run.advance("final").do("NRC", "claims", claims=[{"U": 0.01}], replaces=1)
    seen = {who: run.view(who, "/claims") for who in ("pilot", *LABS, "reviewer")}
    assert [len(each["versions"]) for each in seen.values()] == [0, 0, 2, 0, 2]
    verdicts = {each["lab"]: each["cmc"]["verdict"] for each in seen["reviewer"]["verdicts"]}
    assert verdicts == {"PTB": None, "NPL": None, "NRC": "supported", "NIM": None}
