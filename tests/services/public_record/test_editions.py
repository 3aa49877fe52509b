"""Correcting and withdrawing what is published, and the caveats that travel with its figures."""

from datetime import date

import pytest
from sqlalchemy import select, update

from services.queue import dispatcher, execution
from services.tables import Kind, State, Task, User, now
from testbed.deployment import drain
from testbed.site import signed_in
from tests.support.record import HEADER, degrees, imported
from tests.support.workflow import LABS, VALUES, Run, published

YEAR = str(now().year)
TYPO = "The pilot mistyped a digit."
ACKNOWLEDGE = "Look at a change in the public record"
CHECK_CMCS = "Check your CMCs against the Final Report"


def link_to(run):
    evaluation = run.view()["drafts"][-1]["evaluation_id"]
    return {
        "method": "cox-shirono",
        "options": {"correlation": 0},
        "cipm_evaluation_id": evaluation,
    }


def regional(deployment, users, key, values, designation="SIM.M.M-K4"):
    """PTB and NPL link it, and VSL gets a degree of equivalence."""
    fields = {"procedure": "mra", "participants": ["NPL", "VSL"], **link_to(key)}
    run = Run(deployment, users, designation=designation, **fields)
    for lab, value in zip(("PTB", "NPL", "VSL"), values, strict=True):
        run.do("pilot", "submit", lab=lab, results=f"value,u\n{value},0.0012", budget="All.")
    run.issue()
    run.approve("NPL", "outsider", "reviewer", "committee")
    return run


def test_a_correction_is_a_new_edition_and_the_old_one_stays(deployment, users, public):
    run = published(deployment, users, "CCM.M-K4", {"doi": "10.1000/a"}, typed_by_pilot=["NRC"])
    base, before = f"/api/v1/registry/{run.id}", degrees(public)
    old = {each: public.get(f"{base}/{each}").data for each in ("result", "report", "tables.csv")}
    citation = public.get(base).json["citation"]
    run.do("pilot", "correct", reason=TYPO)
    assert "A correction is under way" in public.get("/registry/CCM.M-K4").text
    assert "issues a draft" in run.refused("NPL", "approve", draft="Final")
    again = {"results": "value,u\n731.4168,0.0011", "reason": TYPO, "replaces": 1, "budget": "New."}
    for lab in ("NPL", "PTB"):  # they entered their own
        assert f"results of {lab} stand" in run.refused("pilot", "submit", lab=lab, **again)
    run.refused("NRC", "submit", lab="NRC", **again)
    run.do("pilot", "submit", lab="NRC", **again)
    run.do("pilot", "set-exclusion", lab="NIM", reason="As the protocol says.")
    draft = run.issue()
    assert [each["superseded"] for each in run.view()["drafts"]] == [True, True, False, False]
    assert users["outsider"].get(f"/evaluations/{draft['evaluation_id']}").status_code == 404
    run.approve(*LABS, "reviewer")
    assert degrees(public) == before
    for secret in ("New.", TYPO):
        assert secret not in public.get(base).text + public.get("/registry/CCM.M-K4").text

    run.approve("committee")
    record, rows = public.get(base).json, {e["lab"]: e for e in degrees(public, current=True)}
    assert [(e["label"], e["reason"], e["doi"], e["is_current"]) for e in record["editions"]] == [
        (YEAR, "", "10.1000/a", False),
        (f"{YEAR}-2", TYPO, "", True),
    ]
    weights = [1 / 0.0012**2, 1 / 0.0012**2, 1 / 0.0011**2]
    values = [float(VALUES["PTB"]), float(VALUES["NPL"]), 731.4168]
    mean = sum(w * x for w, x in zip(weights, values, strict=True)) / sum(weights)
    assert rows["NRC"]["d"] == pytest.approx(731.4168 - mean, abs=1e-10)
    assert "As the protocol says." in rows["NIM"]["caveats"][0]
    assert degrees(public, edition=YEAR) == [each | {"current": False} for each in before]
    assert public.get(f"{base}?edition={YEAR}").json["citation"] == citation
    for each, content in old.items():
        assert public.get(f"{base}/{each}?edition={YEAR}").data == content
        assert public.get(f"{base}/{each}").data != content
    for each in ("report", "tables.csv"):
        name = public.get(f"{base}/{each}?edition={YEAR}").headers["Content-Disposition"]
        assert f"-{YEAR}-superseded." in name
    page = public.get(f"/registry/CCM.M-K4?edition={YEAR}").text
    moved = f"+{mean - 731.416525:.5f}"
    for shown in ("is superseded", TYPO, f"What changed from {YEAR} to {YEAR}-2", moved):
        assert shown in page


@pytest.mark.parametrize("typed", [[], ["NRC"]])
def test_a_correction_offers_to_enter_results_only_if_the_pilot_can(deployment, users, app, typed):
    run = published(deployment, users, "CCM.M-K4", typed_by_pilot=typed)
    with deployment.backend.database.write() as session:
        session.execute(update(User).filter_by(lab="NRC").values(lab=None))
    run.do("pilot", "correct", reason=TYPO)
    page = signed_in(app, "pilot").get(f"/key-comparisons/{run.id}").text
    assert "Nobody can sign in for NRC" in page
    assert ("You can enter results" in page) == ("On its behalf" in page) == bool(typed)


def test_an_abandoned_correction_leaves_the_edition_as_it_was(deployment, users, public):
    run = published(deployment, users, "CCM.M-K4")
    before = public.get(f"/api/v1/registry/{run.id}").json
    run.do("pilot", "correct", reason=TYPO)
    run.do("pilot", "set-record", record_version=2, title="A secret title")
    run.issue()
    view = run.do("pilot", "abandon", reason="It was right.")
    assert [each["name"] for each in view["drafts"] if not each["superseded"]] == ["Final"]
    assert (view["phase"], run.tasks("pilot")) == ("final", [CHECK_CMCS])
    assert public.get(f"/api/v1/registry/{run.id}").json == before


def test_a_link_learns_that_the_edition_beneath_it_is_corrected_or_withdrawn(
    deployment, users, public
):
    key = published(deployment, users, "CCM.M-K4")
    old, done = link_to(key), regional(deployment, users, key, (1, 1.0014, 1.0005))
    running = Run(deployment, users, designation="APMP.M.M-K4", **old)
    users["admin"].put("/institutes/VSL", json={"name": "N", "country": "C", "is_signatory": False})
    assert "The report of SIM.M.M-K4 also has VSL" in public.get("/registry/CCM.M-K4").text
    users["admin"].put("/institutes/VSL", json={"name": "N", "country": "C", "is_signatory": True})
    assert degrees(public, institute="VSL")[0]["discrepant"] is False

    key.do("pilot", "correct", reason=TYPO)
    key.do("pilot", "set-exclusion", lab="NIM", reason="As the protocol says.")
    key.issue()
    key.advance("final")
    (row,) = degrees(public, institute="VSL")
    assert (row["discrepant"], "has since been corrected" in row["caveats"][0]) == (None, True)
    tasks = users["pilot"].get("/tasks").json()["items"]
    told = {each["comparison"]["id"] for each in tasks if each["task"]["step"] == ACKNOWLEDGE}
    assert told == {done.id, running.id}
    assert "VSL" not in public.get("/api/v1/registry/CCM.M-K4/equivalence.svg").text
    assert "VSL" in public.get(f"/api/v1/registry/CCM.M-K4/equivalence.svg?edition={YEAR}").text
    done.do("pilot", "correct", reason="It follows the new edition.")
    done.do("pilot", "change-method", reason="The new edition.", **link_to(key))
    for who in ("NPL", "outsider", "reviewer"):
        done.do(who, "decide", proposal=1, approve=True)
    assert (done.view()["alerts"], done.view()["linked_to"]) == ([], f"CCM.M-K4, edition {YEAR}-2")
    done.issue()
    done.approve("NPL", "outsider", "reviewer", "committee")
    assert "VSL" in public.get(f"/registry/CCM.M-K4?edition={YEAR}").text
    assert degrees(public, institute="VSL", current=True)[0]["caveats"] == []

    withdrawal = {"edition": f"{YEAR}-2", "notice": "The standard was damaged."}
    path = f"/office/published/{key.id}/withdraw"
    assert [users["office"].post(path, json=withdrawal).status_code for _ in "12"] == [200, 409]
    assert "was damaged" in degrees(public, institute="NRC", current=True)[0]["caveats"][0]
    assert "been withdrawn" in degrees(public, institute="VSL", current=True)[0]["caveats"][0]
    assert public.get("/api/v1/registry/CCM.M-K4/result").status_code == 200
    advice = key.do("NRC", "claims", claims=[{"U": 1}])
    assert ["was damaged" in each for each in advice["caveats"]] == [True]
    assert done.tasks("pilot") == key.tasks("pilot") == [ACKNOWLEDGE, CHECK_CMCS]
    for link, cause in ((old, "has been superseded"), (link_to(key), "has been withdrawn")):
        assert cause in Run(deployment, users).refused("pilot", "change-method", reason="x", **link)


def test_no_verdict_is_given_for_a_failed_link_or_a_declared_error(deployment, users, public):
    key = Run(deployment, users, designation="CCM.M-K4", procedure="mra").collect()
    key.advance("draft-b").do("NRC", "report-error", text="A wrong density.")
    key.issue()
    key.advance("final")
    link = regional(deployment, users, key, (1, 1.05, 1.2))
    assert "is unreliable" in link.view("outsider", "/claims")["caveats"][0]
    assert "A wrong density." in key.view("NRC", "/claims")["caveats"][0]
    for lab, caveat in (("NRC", "A wrong density."), ("VSL", "is unreliable")):
        page = public.get(f"/registry/institutes/{lab}").text
        assert ("No verdict" in page, "<strong>Discrepant" in page, "Agrees" in page) == (
            True,
            False,
            False,
        )
        assert caveat in page
        assert caveat in public.get("/registry/CCM.M-K4").text
        assert caveat in public.get("/api/v1/registry/CCM.M-K4/equivalence.svg").text
    assert "is unreliable" in public.get("/api/v1/registry/SIM.M.M-K4/tables.csv").text
    assert "discrepant, caveat" not in public.get("/registry/SIM.M.M-K4").text


def test_the_form_for_a_new_link_keeps_a_correlation_that_holds_for_all(deployment, users, app):
    link = link_to(published(deployment, users, "CCM.M-K4")) | {"options": {"correlation": 0.8}}
    run, app.config["WTF_CSRF_METHODS"] = Run(deployment, users, **link), ()
    pilot, path = signed_in(app, "pilot"), f"{run.path}/change-method?method=cox-shirono"
    assert ">0.8</textarea>" in pilot.get(path).text
    answers = {
        "correlation": "0.5",
        "reason": "x",
        "cipm_evaluation_id": link["cipm_evaluation_id"],
    }
    assert pilot.post(path, data=answers).status_code == 303
    assert "0.5" in run.view()["proposals"][0]["text"]


def test_a_supplementary_comparison_cannot_be_linked_to(deployment, users):
    other = published(deployment, users, "EURAMET.M.M-S1")
    cause = Run(deployment, users).refused("pilot", "change-method", reason="x", **link_to(other))
    assert "is a supplementary comparison" in cause


def test_a_designation_that_is_taken_must_change_before_it_is_published(deployment, users, public):
    run = Run(deployment, users, designation="ccm.m - k4", procedure="mra").collect()
    assert run.advance("draft-b").view()["warnings"] == []
    imported(users["office"], f"{HEADER}\nCCM.M-K4,1999,,,,A,1,2")
    assert (
        "another comparison" in Run(deployment, users, designation="CCM.M-K4").view()["warnings"][0]
    )
    assert [task["action"] for task in run.view()["your_tasks"]] == ["rename"]
    assert "must change" in run.refused("reviewer", "approve", draft="B")
    assert "already" in run.refused("pilot", "rename", designation="CCM.M-K4")
    assert "pilot study" in run.refused("pilot", "rename", designation="CCM.M-P4")
    run.do("pilot", "rename", designation="CCM.M-K4.1")
    run.issue()
    run.advance("final").refused("pilot", "rename", designation="CCM.M-K4.2")
    assert "CCM.M-K4.1" in public.get("/api/v1/registry/CCM.M-K4.1/report").text
    assert public.get("/api/v1/registry").json["total"] == 2


def test_the_office_sees_who_is_late_and_nothing_confidential(deployment, users, app):
    Run(deployment, users, designation="On time")
    due = str(date(2001, 1, 1))
    late = Run(deployment, users, designation="Late", procedure="mra", results_due=due)
    late.do("NPL", "submit", lab="NPL", results="value,u\n731.4173,1", budget="Secret.")
    late.do("pilot", "query-result", lab="NPL")
    first, second = users["office"].get("/office/running").json()["items"]
    assert [(each["step"], each["late"]) for each in first["late"]] == [
        ("Submit results", ["NRC", "NIM"])
    ]
    assert (second["designation"], second["late"]) == ("On time", [])
    page = signed_in(app, "office").get("/office").text
    assert "NRC and NIM" in page
    assert [each for each in ("731", "Secret", "numerical") if each in page] == []


def test_a_visitors_report_waits_for_every_users_work(deployment, users, public, monkeypatch):
    monkeypatch.setattr("services.reports.retrieval._is_short", lambda *given: False)
    backend, run = deployment.backend, published(deployment, users, "CCM.M-K4")
    path = "/api/v1/registry/CCM.M-K4/report?format="
    assert [public.get(path + each).status_code for each in ("csv", "xlsx")] == [202, 202]
    users["outsider"].queue(b"lab,value,u\nA,1,1\nB,2,1", "procedure-a")
    first, second = dispatcher.claim(backend), dispatcher.claim(backend)
    assert (first.kind, second.kind) == (Kind.START, Kind.PUBLIC_REPORT)
    assert dispatcher.claim(backend) is None  # one at a time
    execution.give_way(backend, second)
    evaluation = run.view()["drafts"][-1]["evaluation_id"]
    assert users["NPL"].get(f"/evaluations/{evaluation}/report?format=xlsx").status_code == 202
    with backend.database.read() as session:
        states = session.scalars(select(Task.state).where(Task.report_id != "").order_by(Task.id))
        assert list(states) == [State.SPARE, State.PENDING]
    drain(backend)
    assert [public.get(path + each).status_code for each in ("csv", "xlsx")] == [200, 200]
