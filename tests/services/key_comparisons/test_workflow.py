import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import partial

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

import kcrv
from services.base.errors import ConflictError
from services.key_comparisons import store, views
from services.tables import now
from testbed.deployment import drain
from testbed.tables import LAMPS
from tests.support.workflow import LABS, Run


@pytest.fixture
def later(monkeypatch):
    def travel(**span):
        for module in (store, views):
            monkeypatch.setattr(module, "now", lambda: now() + timedelta(**span))

    return travel


def correction(run, lab, value, u, reason="A typing error."):
    version = next(each["version"] for each in run.view()["participants"] if each["lab"] == lab)
    return {"lab": lab, "results": f"value,u\n{value},{u}", "reason": reason, "replaces": version}


def test_from_registration_to_a_final_report_that_never_changes(deployment, run, users):
    assert "no results yet from NPL" in run.refused("pilot", "open-review")
    final = run.collect().advance("final").view()
    assert [draft["name"] for draft in final["drafts"]] == ["A", "B", "Final"]
    assert final["your_actions"] == ["report-error", "set-record", "answer-cmc-check", "correct"]

    def public(path, **params):
        return users["outsider"].get(
            f"/registry{path}", params=params, headers={"Authorization": ""}
        )

    assert [public("", q=words).json()["total"] for words in ("ccx nrc", "ccx vsl", "%")] == [
        1,
        0,
        0,
    ]
    table = kcrv.Comparison.from_records(
        users["pilot"].get(f"/comparisons/{run.id}").json()["results"]
    )
    assert (
        public(f"/{run.id}/result").text == kcrv.evaluate(table, "weighted-mean-cutoff").to_json()
    )
    assert "Final Report" in public(f"/{run.id}/report").text
    assert users["pilot"].delete(f"/comparisons/{run.id}").status_code == 409
    assert (
        users["pilot"].delete(f"/evaluations/{final['drafts'][0]['evaluation_id']}").status_code
        == 409
    )
    for name, column in (("events", "text"), ("submissions", "budget"), ("drafts", "name")):
        for statement in (f"UPDATE {name} SET {column} = ''", f"DELETE FROM {name}"):
            with (
                pytest.raises((DBAPIError, ConflictError), match=r"append-only|meanwhile"),
                deployment.backend.database.write() as session,
            ):
                session.execute(text(statement))


def test_a_participant_submits_only_its_own_results(run):
    assert "behalf" in run.refused("NPL", "submit", lab="NRC", results="value,u\n1,1")
    assert "only NPL's own" in run.refused(
        "NPL", "submit", lab="NPL", results="lab,value,u\nNRC,1,1"
    )
    assert "only the pilot excludes" in run.refused(
        "NPL", "submit", lab="NPL", results=[{"value": 1, "u": 1, "include": False}]
    )
    assert "(cell B2)" in run.refused("NPL", "submit", lab="NPL", results="value,u\n1,0")


def test_an_uncertainty_may_only_rise_from_what_the_laboratory_has_endorsed(run):
    run.collect().advance("pre-draft-a")
    for who, lab in (("NPL", "NPL"), ("pilot", "NPL"), ("pilot", "PTB")):
        assert "only be raised" in run.refused(
            who, "submit", **correction(run, lab, 731.4173, 0.001)
        )
    assert "needs a reason" in run.refused(
        "NPL", "submit", **correction(run, "NPL", 731.4173, 0.002, None)
    )
    assert "only be raised" in run.refused(
        "NPL", "submit", **correction(run, "NPL", 73.14173, 0.00012)
    )
    for columns, cells in (("u,u_transfer", "0.0001,0.002"), ("u,u_rel_add", "0.0012,0")):
        disguised = {"results": f"value,{columns}\n731.4173,{cells}"}
        assert "results" in run.refused("NPL", "submit", **correction(run, "NPL", 0, 0) | disguised)
    run.do("pilot", "submit", **correction(run, "NPL", 731.4173, 0.02))  # a slip of the pilot's
    assert "only be raised" in run.refused(
        "NPL", "submit", **correction(run, "NPL", 731.4173, 0.001)
    )
    run.do("NPL", "submit", **correction(run, "NPL", 731.4173, 0.002, "A missing component."))
    said = "the standard uncertainty from 0.02 to 0.002. Reason: A missing component."
    assert said in run.view()["appendix"][1]
    assert [each["results"][0]["u"] for each in run.view("NPL", "/submissions")["items"]] == [
        0.002,
        0.02,
        0.0012,
    ]


def test_the_pilots_typing_is_corrected_either_way_until_confirmed_or_overdue(run, later):
    run.collect(typed_by_pilot=LABS).advance("pre-draft-a")
    run.do("pilot", "submit", **correction(run, "NPL", 731.4173, 0.001))
    assert "version 2" in run.refused("NPL", "confirm", version=1)
    assert [each["may_mend_typing"] for each in run.view("NPL")["participants"]].count(True) == 1
    run.do("NPL", "confirm", version=2)
    assert not any(each["may_mend_typing"] for each in run.view("NPL")["participants"])
    assert "only be raised" in run.refused(
        "pilot", "submit", **correction(run, "NPL", 731.4173, 0.0005)
    )
    run.do("NRC", "submit", **correction(run, "NRC", 731.4188, 0.001))
    assert "NIM may still confirm" in run.refused(
        "pilot", "issue-draft", evaluation_id=run.evaluate()
    )

    later(weeks=3, days=2)
    assert "only be raised" in run.refused(
        "pilot", "submit", **correction(run, "NIM", 731.4141, 0.001)
    )
    assert [each["late"] for each in run.view()["timeline"] if each["late"]] == [["NIM"]]
    assert run.issue()["name"] == "A"  # silence lets the data stand


def test_comments_on_budgets_reach_the_others_without_their_author(run):
    run.collect().advance("pre-draft-a")
    run.do("NRC", "comment", about="NPL", text="No drift term?")
    run.do("NPL", "comment", about="NPL", text="It is in the scale.")
    assert [each["author"] for each in run.view("NPL")["comments"]] == [None, "NPL (NPL)"]
    assert run.view()["comments"][0]["author"] == "NRC (NRC)"
    assert [run.view(who, "/log")["items"][1]["user"] for who in ("NIM", "pilot")] == [None, "NRC"]
    assert [each["budget"] for each in run.view("NIM", "/review")["budgets"]][
        1
    ] == "Scale of NPL: 0.0012"


def test_ratios_and_an_exclusion_name_nobody_before_draft_a(run):
    run.collect().advance("pre-draft-a")
    assert run.view("NPL")["blind_summary"] == []
    assert run.do("pilot", "release-ratios", evaluation_id=run.evaluate())["warnings"]
    assert run.view("NPL")["blind_summary"][0]["birge_ratio"] > 0
    run.do("pilot", "set-exclusion", lab="NIM", reason="An outlier.")
    assert run.view("NPL")["ratios"] == [-1, -0.5, 0.5, 1]
    beside_the_notice = run.view("NPL") | {"notices": []}
    assert "exclu" not in str(beside_the_notice).replace("set-exclusion", "")
    assert "exclu" not in str(run.view("NPL", "/log"))
    assert run.advance("draft-a").view("NPL")["agreed"]["options"] == {"exclude": ["NIM"]}


def test_the_agreed_options_cannot_reveal_a_laboratorys_distribution(run):
    options = {"quantiles": {"NPL": {"0": 731.415, "1": 731.419}}}
    choice = {"method": "procedure-b", "options": options, "reason": "It is bounded."}
    assert "reveals a result" in run.refused("pilot", "change-method", **choice)


def test_one_without_a_budget_is_removed_with_the_working_groups_approval(run, users):
    run.collect(without_budget=["NIM"]).advance("pre-draft-a").confirm()
    assert "NIM has given no budget" in run.refused(
        "pilot", "issue-draft", evaluation_id=run.evaluate()
    )
    assert "has given a budget" in run.refused(
        "pilot", "remove-participant", lab="NPL", reason="None came."
    )
    stale = run.evaluate()
    run.do("pilot", "remove-participant", lab="NIM", reason="None came.")
    assert "but for reviewer" in run.refused("pilot", "decide", proposal=1, approve=True)
    assert (
        users["reviewer"].get("/tasks").json()["items"][0]["task"]["step"] == "Decide on proposal 1"
    )
    run.do("reviewer", "decide", proposal=1, approve=True)
    assert users["NIM"].get(run.path).status_code == 404
    assert "current data" in run.refused("pilot", "issue-draft", evaluation_id=stale)
    assert "approved by reviewer (working group)" in run.view()["appendix"][0]
    assert "NIM" not in users["NPL"].get(f"/evaluations/{run.issue()['evaluation_id']}/result").text


def test_after_draft_a_an_error_goes_to_the_appendix_and_approvals_count_for_one_version(
    run, users
):
    run.collect().advance("draft-a").approve("NPL", "NRC")
    assert "phase draft-a" in run.refused("NIM", "submit", **correction(run, "NIM", 731.416, 0.002))
    assert "has reported" in run.refused("pilot", "set-exclusion", lab="NIM", reason="Far off.")
    run.do("NIM", "report-error", text="The buoyancy was left out.")
    assert "being revised" in run.refused("NIM", "approve", draft="A")
    old = run.evaluate()
    run.do("pilot", "set-exclusion", lab="NIM", reason="Its error.")
    assert "agreed method" in run.refused("pilot", "issue-draft", evaluation_id=old, follows="A")
    draft = run.issue()
    assert (draft["name"], draft["waiting_for"]) == ("A-2", list(LABS))
    assert "current draft is A-2" in run.refused("NIM", "approve", draft="A")
    assert (
        "The buoyancy was left out."
        in users["NPL"].get(f"/evaluations/{draft['evaluation_id']}/report").text
    )

    assert run.approve(*LABS)["phase"] == "draft-b"
    assert "but for reviewer" in run.refused("committee", "approve", draft="B")
    run.approve("reviewer")
    assert run.issue()["waiting_for"] == ["reviewer"]
    assert run.do("pilot", "reopen", reason="A major revision.")["phase"] == "draft-a"
    assert run.issue()["name"] == "A-3"


def test_a_change_of_method_and_a_withdrawal_need_their_approvals(run):
    run.collect().advance("draft-a")
    propose = partial(run.do, "pilot", "change-method", method="procedure-a", reason="Simpler.")
    propose()
    assert (
        run.do("NRC", "decide", proposal=1, approve=False)["proposals"][0]["status"] == "rejected"
    )
    propose()
    assert "not waiting for you" in run.refused("reviewer", "decide", proposal=2, approve=True)
    for who in (*LABS, "reviewer"):
        assert run.view()["agreed"]["method"] == "weighted-mean-cutoff"
        run.do(who, "decide", proposal=2, approve=True)
    assert run.view()["agreed"]["method"] == "procedure-a"
    assert "it was the weighted mean with cut-off. The participants had already seen" in str(
        run.view()["appendix"]
    )
    run.do("NIM", "report-error", text="Not 731.4141.")
    run.do("pilot", "withdraw-results", lab="NIM", reason="The standard failed.")
    run.do("committee", "decide", proposal=3, approve=True)
    assert run.issue()["waiting_for"] == ["NPL", "NRC"]
    assert "731.4141" not in str(run.view()["appendix"])


def test_dropping_a_reviewer_who_objects_publishes_nothing(run):
    members = {"participants": LABS, "working_group": ["reviewer"]}
    run.do(
        "pilot", "set-members", **members, committee=["committee", "outsider"], members_version=1
    )
    run.collect().advance("draft-b").approve("reviewer", "committee")
    chair = run.users["committee"].get("/me").json()["id"]
    run.users["admin"].patch(f"/users/{chair}", json={"full_name": "The Chair"})
    view = run.do("pilot", "set-members", **members, committee=["committee"], members_version=2)
    assert view["phase"] == "draft-b"
    assert view["appendix"][0].endswith("changed from The Chair, outsider to The Chair.")
    assert run.issue()["waiting_for"] == ["reviewer"]


def test_the_review_opens_only_if_the_agreed_method_can_take_the_results(run):
    run.collect().do("NPL", "submit", lab="NPL", results="value,u,round\n1,1,1\n2,1,2", replaces=1)
    assert "one result for each laboratory" in run.refused("pilot", "open-review")


def test_lamps_give_relative_data_and_the_pilots_readings_stay_its_own(deployment, users):
    renamed = LAMPS.read_text().replace("PILOT", "PTB")
    for number, lab in enumerate(LABS, 1):
        renamed = renamed.replace(f"NMI{number}", lab)
    rows = [row for row in csv.DictReader(io.StringIO(renamed)) if row["lab"] in LABS]
    run = Run(deployment, users)
    for lab in ("PTB", *LABS):
        run.do(
            "pilot",
            "submit",
            lab=lab,
            results=[row for row in rows if row["measured_by"] == lab],
            budget="...",
        )
    run.advance("pre-draft-a")
    assert "PTB" not in str(run.view("NPL", "/submissions")["items"][0]["results"])
    run.do("pilot", "remove-artefact", lab="NPL", artefact="NPL-2", reason="It drifted.")
    data = run.view("NRC", "/review")["relative_data"]
    assert {each["artefact"] for each in data if each["lab"] == "NPL"} == {"NPL-1", "NPL-3"}
    assert "<svg" in users["NRC"].get(f"{run.path}/relative-data.svg").text
    run.advance("draft-a").do(
        "pilot", "remove-artefact", lab="NPL", artefact="NPL-3", reason="It too."
    )
    assert "last artefact" in run.refused(
        "pilot", "remove-artefact", lab="NPL", artefact="NPL-1", reason="And it."
    )
    for lab in LABS:
        run.do(lab, "decide", proposal=1, approve=True)
    assert (
        "NPL-3" not in users["NPL"].get(f"/evaluations/{run.issue()['evaluation_id']}/result").text
    )


def test_two_people_at_once_lose_no_change(run):
    with ThreadPoolExecutor(4) as pool:
        edits = pool.map(
            lambda n: run.attempt("NPL", "submit", lab="NPL", results=f"value,u\n{n},1"), range(4)
        )
        assert sorted(each.status_code for each in edits) == [200, 409, 409, 409]
        list(
            pool.map(
                lambda lab: run.do("pilot", "submit", lab=lab, results="value,u\n1,1"),
                ["PTB", "NRC", "NIM"],
            )
        )
    assert [each["version"] for each in run.view()["participants"]] == [1] * 4
    members = {
        "participants": LABS,
        "working_group": ["outsider"],
        "committee": ["committee"],
        "members_version": 1,
    }
    run.do("pilot", "set-members", **members)
    assert "meanwhile" in run.refused("pilot", "set-members", **members)


def test_the_time_line_is_the_guidelines(deployment, users):
    run = Run(deployment, users, results_due="2020-01-15")
    due = {each["step"]: (each["due"][:10], each["late"]) for each in run.view("NPL")["timeline"]}
    assert due["Submit results"] == ("2020-01-15", list(LABS))
    assert (due["Begin Pre-Draft A"], due["Issue Draft A"]) == (
        ("2020-03-15", []),
        ("2020-07-15", []),
    )
    assert due["Approve Draft B as the Final Report"][0] == "2021-02-15"
    (task,) = run.collect().advance("draft-b").view("reviewer")["your_tasks"]
    assert round((datetime.fromisoformat(task["due"]) - now()) / timedelta(days=1)) == 42


def test_a_linked_key_comparison_cannot_publish_a_confidential_draft(deployment, run, users):
    draft = run.collect().advance("draft-a").view()["drafts"][0]["evaluation_id"]
    members = {"participants": ["VSL"], "working_group": ["reviewer"], "committee": ["committee"]}
    regional = {"designation": "R", "method": "cox-shirono", **members}
    regional["options"] = {"correlation": 0}
    own = users["NPL"].queue(b"lab,value,u\nNPL,1,0.1\nNMIJ,1.1,0.1")
    drain(deployment.backend)
    answers = [
        users["NPL"].post("/key-comparisons", json=regional | {"cipm_evaluation_id": each})
        for each in (draft, own)
    ]
    assert [each.status_code for each in answers] == [403, 201]


def test_a_step_has_lapsed_if_its_phase_ended_before_everybody_did_it(run, later):
    run.collect().advance("pre-draft-a")
    later(weeks=3, days=2)
    run.issue()
    lapsed = [each["step"] for each in run.view("reviewer")["timeline"] if each["lapsed"]]
    assert lapsed == ["Confirm values as received"]


def test_once_there_is_a_draft_each_later_date_follows_the_one_before(run):
    steps = run.collect().advance("draft-a").view()["timeline"][-3:]
    first, second, third = (datetime.fromisoformat(each["due"]) for each in steps)
    assert second - first == third - second == timedelta(weeks=6)
