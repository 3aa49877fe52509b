"""What the participants are told, and what the pilot can mend."""

import pytest

from tests.support.workflow import LABS, Run, attached

MEMBERS = {"working_group": ["reviewer"], "committee": ["committee"], "members_version": 1}
READ = "Read what the pilot has to tell you"


def test_an_exclusion_is_discussed_without_names_and_can_be_lifted(run):
    run.collect().advance("pre-draft-a")
    run.do("pilot", "set-exclusion", lab="NIM", reason="It is 731.4141.")
    (told,) = {str(run.view(lab)["notices"]) for lab in LABS}
    assert "results of one participant" in told
    assert "NIM" not in told
    assert "731" not in told
    run.do("NPL", "comment", about="Exclusions", text="How far off is it?")
    assert "Answer comment 1, on the exclusions" in run.tasks("pilot")
    assert run.view("NRC")["comments"][0]["author"] is None
    run.advance("draft-a").do("pilot", "set-exclusion", lab="NIM", excluded=False, reason="Fine.")
    assert run.view()["agreed"]["options"] == {}
    assert "needs an error" in run.refused("pilot", "set-exclusion", lab="NIM", reason="Again.")


def test_a_notice_is_a_task_until_it_is_read(run):
    for day in ("2098-01-31", "2099-01-31"):
        run.do("pilot", "set-due-date", results_due=day)
    assert run.view()["results_due"].startswith("2099-01-31")
    run.do("NPL", "read-notices", notice=1)
    assert READ in run.tasks("NPL")
    run.do("NPL", "read-notices")
    assert (READ in run.tasks("NPL"), READ in run.tasks("NRC")) == (False, True)
    assert run.view("reviewer")["notices"] == []


@pytest.mark.parametrize("phase", ["collecting", "pre-draft-a"])
def test_the_pilots_change_to_a_participants_own_value_is_told_and_signed(run, phase):
    run.collect().advance(phase)
    run.do("pilot", "submit", lab="NPL", results="value,u\n731.5,0.0012", replaces=1, reason="Why.")
    said = "The pilot, PTB, changed NPL's results: the value from 731.4173 to 731.5. Reason: Why."
    assert [each["text"] for each in run.view("NPL")["notices"]] == [said]
    assert run.view("NRC")["notices"] == []
    assert run.advance("final").view()["appendix"][0].endswith(said)


def test_the_pilots_own_typing_is_mended_freely_while_collecting(run):
    run.collect(typed_by_pilot=["NPL"])
    view = run.do("pilot", "submit", lab="NPL", results="value,u\n731.5,0.0012", replaces=1)
    assert view["appendix"] == []


def test_the_description_is_mended_and_stays_if_it_is_left_out(deployment, users):
    run = Run(deployment, users, description="A tpyo.").collect().advance("draft-a")
    assert run.do("pilot", "set-record", doi="doi:10.1000/1", record_version=1)["description"]
    view = run.do("pilot", "set-record", description="A typo.", record_version=2)
    assert (view["description"], run.tasks("pilot")) == ("A typo.", ["Issue a revised draft"])


def test_a_method_that_cannot_take_the_results_is_not_put_to_the_vote(run):
    choice = {"method": "reference-function", "reason": "So."}
    for lab in ("NPL", "NRC"):
        run.do(lab, "submit", lab=lab, results="value,u\n1,1")
    assert "so far" in run.do("pilot", "change-method", **choice)["warnings"][-1]
    run.do("pilot", "decide", proposal=1, approve=False)
    run.do("NIM", "submit", lab="NIM", results="value,u\n1,1")
    run.advance("pre-draft-a")
    assert "could not evaluate" in run.refused("pilot", "change-method", **choice)
    unknown = {
        "method": "weighted-mean-cutoff",
        "options": {"cutoff": {"4 nm": 1}},
        "reason": "So.",
    }
    assert "no measurand is called '4 nm'" in run.refused("pilot", "change-method", **unknown)
    assert len(run.view("NPL")["proposals"]) == 1


def test_one_that_has_withdrawn_sees_only_its_own_and_can_come_back(deployment, users):
    run = Run(deployment, users, procedure="mra").collect()
    run.do("pilot", "attach-protocol", file=attached("protocol.pdf"))
    for lab in ("NPL", "NRC"):
        run.do(lab, "submit", lab=lab, budget_file=attached(), replaces=1)
    run.do("pilot", "withdraw-results", lab="NPL", reason="It asked.")
    assert [each["lab"] for each in run.view("NPL", "/submissions")["items"]] == ["NPL"] * 2
    parts = ("", "/log", "/review", "/attachments/1", "/attachments/2", "/attachments/3")
    statuses = [users["NPL"].get(run.path + part).status_code for part in parts]
    assert statuses == [404, 404, 404, 404, 200, 404]
    assert users["outsider"].get(f"{run.path}/submissions").status_code == 404

    view = run.do("pilot", "set-members", participants=LABS, **MEMBERS)
    assert "must send them again" in view["warnings"][-1]
    view = run.do("NPL", "submit", lab="NPL", results="value,u\n731.4174,0.0012", budget="New.")
    assert [each["version"] for each in view["participants"] if each["lab"] == "NPL"] == [3]
    assert run.advance("final").view()["phase"] == "final"


def test_each_of_the_pilots_changes_is_recorded(deployment, users):
    run = Run(deployment, users, procedure="mra").collect()
    for version, value in enumerate((731.4174, 731.5), 1):
        run.do("pilot", "submit", lab="NPL", results=f"value,u\n{value},0.0012", replaces=version)
    assert "from 731.4174 to 731.5" in run.view()["appendix"][1]
    assert len(run.view("NPL")["notices"]) == 2


def test_the_pilots_change_to_a_waiting_result_waits_for_its_edition(deployment, users):
    run = Run(deployment, users, procedure="continuing", method="procedure-a").collect()
    run.issue()
    run.do("NPL", "submit", lab="NPL", results="value,u\n888.111,1", budget="All.")
    run.do("pilot", "submit", lab="NPL", results="value,u\n888.222,1", replaces=2)
    assert "888." not in str(run.view("NRC"))
    run.approve(*LABS, "reviewer", "committee")
    assert "888." not in users["outsider"].get(f"/registry/{run.id}").text
    run.issue()
    assert "from 888.111 to 888.222" in run.view("NRC")["appendix"][-1]


def test_a_row_that_could_never_be_evaluated_is_not_added(run):
    results = "measurand,value,u\nA,1,1\nB,1,1"
    for lab in LABS:
        run.do(lab, "submit", lab=lab, results=results, budget="All.")
    more = {"lab": "NPL", "results": f"{results}\nC,1,1", "replaces": 1, "reason": "More."}
    assert "no longer be evaluated" in run.advance("pre-draft-a").refused("NPL", "submit", **more)
