"""A key comparison in a browser, where something is missing, mistaken or must be undone."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import open_site
from tests.support.lamps import LAMPS, PROTOCOL, collect, table
from tests.support.workflow import CAST, Run

pytestmark = pytest.mark.system

NPL_AT_400 = [(lamp, "400 nm") for lamp in LAMPS["NPL"]]
READ = "Read what the pilot has to tell you"


class OnTheSite(Run):
    def __init__(self, site, **fields):
        super().__init__(site.deployment, site.users, **fields)
        self.site = site

    def evaluate(self):
        return self.users["pilot"].ended(super().evaluate())["id"]

    def opened_by(self, who, *clicks):
        if who not in self.site.visitors:
            self.site.visitors[who] = self.site.as_user(who)
        visitor = self.site.visitors[who]
        visitor.page.goto(self.path)
        visitor.click(*clicks)
        return visitor


@pytest.fixture(scope="module")
def site():
    with open_site() as admin:
        full_names = {"reviewer": "The Reviewer of the BIPM"}
        admin.users = {
            name: admin.deployment.user(name=name, full_name=full_names.get(name), **fields)
            for name, fields in CAST.items()
            if name != "admin"
        }
        admin.visitors = {}
        yield admin


def fill_the_empty_rows(visitor, reason):
    box = visitor.page.get_by_label("Or change the table here")
    header, *rows = (line.split("\t") for line in box.input_value().splitlines())
    new = {"Value": "1.1", "Relative standard uncertainty / %": "0.3"}
    filled = (
        [cell or new.get(name, "") for name, cell in zip(header, row, strict=True)] for row in rows
    )
    box.fill("\n".join(map("\t".join, [header, *filled])))
    visitor.fill({"Reason for the correction": reason})
    visitor.click("Check before sending", "Send these results")
    visitor.sees("is received")


def test_a_gap_is_shown_before_each_step_and_filled_in_the_review(site):
    run = collect(OnTheSite(site, **PROTOCOL), PTB=NPL_AT_400)
    gap = "Unless that is added, NPL has no result for 400 nm."
    pilot = run.opened_by("pilot", "Begin Pre-Draft A")
    pilot.sees(gap, "gap")
    pilot.click("Close the collection and begin Pre-Draft A")
    run.confirm()
    run.evaluate()
    pilot.page.goto(f"{run.path}/issue-draft")
    pilot.sees(gap)
    run.opened_by("pilot", "Add the readings that the pilot's table lacks").sees(gap)
    fill_the_empty_rows(pilot, "They were on another sheet.")
    assert gap not in pilot.text


def test_the_pilot_is_warned_before_draft_a_that_it_has_no_results(site):
    run = OnTheSite(site, procedure="mra")
    for lab in ("NPL", "NRC", "NIM"):
        run.do(lab, "submit", lab=lab, results="value,u\n1,1", budget="All.")
    pilot = run.opened_by("pilot", "Evaluate and preview Draft A", "Go on to issue Draft A")
    pilot.sees("PTB, the pilot, has sent no results of its own.")


def test_removing_the_only_lamp_at_a_wavelength_is_asked_agreed_and_told(site):
    run = OnTheSite(site, owners_consent=True, **PROTOCOL)
    collect(run, NPL=[("NPL-2", "400 nm")]).advance("pre-draft-a")
    pilot = run.opened_by("pilot", "Remove an artefact")
    pilot.tick("NPL")
    pilot.click("Continue")
    pilot.tick("NPL-1", "Only some", "400 nm")
    pilot.fill({"Reason": "It has drifted."})
    pilot.click("Propose its removal")
    pilot.sees("NPL-1 is NPL's only artefact for 400 nm", "caution")
    assert run.view()["proposals"] == []
    pilot.click("Go on all the same")
    pilot.sees("Your proposal is sent")
    owner = run.opened_by("NPL", "Decide on proposal 1")
    owner.sees("so that NPL has no result for 400 nm")
    owner.tick("Yes, I approve it")
    owner.click("Send my decision")
    owner.sees("You have approved")
    other = run.opened_by("NRC", READ)
    other.sees("NPL-1 is removed for 400 nm", "notices")
    other.click("I have read this")
    expect(other.page.get_by_role("link", name=READ)).to_have_count(0)


def test_a_lamp_is_measured_again(site):
    run = collect(OnTheSite(site, **PROTOCOL)).advance("pre-draft-a")
    pilot = run.opened_by("pilot", "Have an artefact measured again")
    pilot.tick("NPL")
    pilot.click("Continue")
    pilot.tick("NPL-1", "Both")
    pilot.fill({"Reason": "It has drifted."})
    pilot.sees("Who measures it again?", "remeasure")
    pilot.click("Propose it to NPL")
    pilot.sees("Your proposal is sent")
    run.do("NPL", "decide", proposal=1, approve=True)
    for who in ("NPL", "pilot"):
        fill_the_empty_rows(run.opened_by(who, "Send the re-measurement of NPL-1"), "As agreed.")
    other = run.opened_by("NRC", "Budgets and Relative Data")
    other.sees("an open one against a later reading", "relative-data-of-rounds")
    rounds = {(e["round"], e["pilot_round"]) for e in run.view("NRC", "/review")["relative_data"]}
    assert len(rounds) == 4


def test_a_proposal_is_tried_before_it_is_made(site):
    run = collect(OnTheSite(site, **PROTOCOL)).advance("pre-draft-a")
    pilot = run.opened_by("pilot")
    pilot.page.goto(f"{run.path}/change-method?method=reference-function")
    pilot.fill({"Reason": "So."})
    pilot.click("Propose it")
    pilot.sees("could not evaluate the results")
    pilot.page.goto(f"{run.path}/change-method?method=weighted-mean-cutoff")
    for typed, answer in (
        ("450 nm=0.3 %", "the protocol has no measurand '450 nm'"),
        ("0.4", "a cut-off of 0.4 would be 40 %"),
        ("0,3 %", "Agreed cut-off: 0.3 %"),
    ):
        pilot.fill({"Agreed cut-off": typed, "Reason": "So."})
        pilot.click("Propose it")
        pilot.sees(answer)
    assert len(run.view()["proposals"]) == 1


def test_a_late_joiner_brings_lamps_and_one_that_is_dropped_is_told(site):
    run = OnTheSite(site, designation="CCPR-K7", results_due="2020-01-31", **PROTOCOL)
    run.do("pilot", "submit", lab="PTB", results=table("PTB"))
    pilot = run.opened_by("pilot", "Change the participants or the reviewers")
    pilot.tick("VSL")
    pilot.page.locator("#participants").get_by_label("NIM").uncheck()
    pilot.click("Save the changes")
    pilot.sees("Name the artefacts of VSL", "members-of-lamps")
    pilot.page.locator("#own-VSL").fill("VSL-1")
    pilot.click("Save the changes")
    pilot.sees("NIM's artefacts leave the protocol with it")
    pilot.sees("VSL would be late at once")
    pilot.click("Save the changes", "Change when the results are due")
    pilot.fill({"When the results are due": "2099-01-31"})
    pilot.sees("they are told", "due-date")
    pilot.click("Save the date", "Correct your results, or replace your budget")
    typed = pilot.page.get_by_label("Or change the table here").input_value()
    assert ("VSL-1" in typed, "NIM-1" in typed) == (True, False)
    assert "Late" not in run.opened_by("outsider").text
    run.opened_by("NIM").sees("The pilot has taken NIM off the list")


def test_an_exclusion_is_discussed_and_lifted(site):
    run = OnTheSite(site).collect().advance("pre-draft-a")
    pilot = run.opened_by(
        "pilot", "Exclude results from the reference value, or include them again"
    )
    pilot.tick("NIM")
    pilot.click("Continue")
    pilot.fill({"Reason": "It lies far off."})
    pilot.click("Record the change")
    pilot.sees("The change is recorded")
    other = run.opened_by("NPL", READ)
    other.sees("means to exclude results of one participant")
    other.click("write a comment")
    other.tick("Excluding results")
    other.fill({"Your comment": "Show us the ratios."})
    other.click("Send the comment")
    other.sees("Your comment is sent")
    run.advance("draft-a")
    run.opened_by("pilot", "Exclude results from the reference value, or include them again")
    pilot.tick("NIM")
    pilot.click("Continue")
    pilot.fill({"Reason": "The participants want it in."})
    pilot.click("Record the change")
    pilot.sees("NIM's results were included again")


def test_a_participant_sees_what_the_pilot_has_changed(site):
    run = OnTheSite(site).collect().advance("pre-draft-a")
    run.do("NPL", "confirm", version=1)
    pilot = run.opened_by("pilot", "Correct NPL's results")
    pilot.sees("These results are NPL's own")
    pilot.fill({"Or change the table here": "value,u\n731.5,0.0012"})
    pilot.fill({"Reason for the correction": "Buoyancy."})
    pilot.click("Check before sending", "Send these results")
    pilot.sees("The pilot, PTB, changed NPL's results")
    owner = run.opened_by("NPL", "Confirm values as received")
    owner.sees("The pilot's reason: Buoyancy.", "pilots-change")
    expect(owner.page.locator("tr", has_text="731.4173")).to_contain_text("731.5")


def test_one_that_has_withdrawn_is_told_and_keeps_its_results(site):
    run = OnTheSite(site, designation="CCM.M-K9").collect()
    left = run.opened_by("NRC", "Your results")
    pilot = run.opened_by("pilot", "Let a participant withdraw")
    pilot.tick("NRC")
    pilot.fill({"Reason": "Its balance failed."})
    pilot.click("Withdraw its results")
    pilot.sees("are withdrawn")
    left.page.reload()
    left.sees("Its balance failed.", "departure")
    left.click("kcrv")
    left.sees("Your institute no longer takes part in CCM.M-K9")
    left.click("Key comparisons", "CCM.M-K9")
    left.sees("731.4188")
    assert "731.4173" not in left.text


def test_the_description_is_mended_and_an_older_tab_is_shown_the_change(site):
    run = OnTheSite(site, description="A tpyo.")
    pilot = run.opened_by("pilot", "Give the report its authors and description")
    older = pilot.second_tab()
    older.page.goto(pilot.page.url)
    pilot.fill({"Description": "A typo.", "DOI of the published report": "nothing"})
    pilot.click("Save")
    pilot.sees("It must be a DOI, such as")
    pilot.fill({"DOI of the published report": "doi:10.1000/182"})
    pilot.click("Save")
    pilot.sees("A typo.")
    older.click("Save")
    older.sees("What is stored now, and would be replaced:A typo.", "conflict")
    assert run.view()["particulars"]["doi"] == "10.1000/182"


def test_a_claim_takes_a_comma_and_its_form_gets_out_of_a_conflict(site):
    run = OnTheSite(site).collect().advance("draft-b")
    first = run.opened_by("NPL", "CMC claims")
    older = first.second_tab()
    older.page.goto(first.page.url)
    for tab, claim in ((first, "0,7"), (older, "0,8")):
        tab.fill({"Table of claims": f"U\n{claim}"})
        tab.click("Save and check the claims")
        tab.sees("version 1")
    older.sees("What is stored now")
    older.click("Save and check the claims")
    older.sees("Your claims are saved")
    assert [e["claims"][0]["U"] for e in run.view("NPL", "/claims")["versions"]] == [0.8, 0.7]


def test_reviewers_go_by_their_full_names(site):
    run = OnTheSite(site).collect().advance("draft-b")
    run.do("reviewer", "comment", about="B", text="Fine.")
    for tab in ("Overview", "Protocol", "Discussion", "Log", "Draft B"):
        visitor = run.opened_by("NPL", tab)
        visitor.sees("The Reviewer of the BIPM")
        assert "reviewer " not in visitor.text.replace("reviewers", "")


def test_the_form_proposes_consent_and_back_keeps_its_answers(site):
    pilot = OnTheSite(site).opened_by("pilot", "kcrv", "Register a key comparison")
    pilot.fill({"Designation": "CCPR-K8"})
    pilot.click("Continue", "Continue")
    pilot.tick("NPL")
    pilot.click("Continue")
    pilot.tick("Do not fix the measurands")
    pilot.page.go_back()
    expect(pilot.page.get_by_label("NPL")).to_be_checked()
    pilot.click("Continue")
    pilot.tick("Do not fix the measurands")
    pilot.click("Continue")
    expect(pilot.page.get_by_label("Yes, it must agree")).to_be_checked()
