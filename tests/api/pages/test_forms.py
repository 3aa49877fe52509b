"""Forms in a browser, one step off their path: Back, reloads, second tabs and mistakes."""

import re

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from services.accounts import directory
from services.tables import Token, TokenKind, now
from tests.support.browser import PASSWORD, Visitor

pytestmark = pytest.mark.system

TABLE = "lab,value,u\nALFA,1.0,0.1\nBRAVO,1.1,0.1\nCHARLIE,2.0,0.1\nDELTA,1.2,0.1"


def store(visitor, table=TABLE):
    visitor.page.goto("/comparisons/new")
    visitor.fill({"Paste a table": table})
    visitor.click("Read and store")
    visitor.sees("As it was read")


def shows_options_of(page, method):
    expect(page.locator("[name=options_of]")).to_have_value(method)


def last_evaluation(visitor):
    listed = visitor.api.get("/evaluations").json()["items"]
    return visitor.api.poll(listed[0]["id"])


def test_an_exclusion_and_its_reason_outlast_another_method_and_reach_the_report(visitor):
    store(visitor)
    visitor.tick("CHARLIE")
    visitor.fill({"Reason for excluding CHARLIE": "Its <cell> leaked.", "Coverage factor": "2,5"})
    visitor.page.get_by_label("Method", exact=True).select_option("mean")
    shows_options_of(visitor.page, "mean")
    visitor.sees("A reason goes into the result", "exclusion")
    visitor.click("Evaluate")
    visitor.sees("The reason for excluding CHARLIE: Its <cell> leaked.")
    found = last_evaluation(visitor)
    assert (found["method"], found["options"]["k"]) == ("mean", 2.5)


def test_all_methods_are_compared_with_the_exclusion(visitor):
    store(visitor)
    visitor.tick("CHARLIE")
    visitor.fill({"Monte Carlo trials": "2 000"})
    visitor.click("Compare all methods")
    visitor.sees("Every one of these reference values leaves out CHARLIE.")


@pytest.mark.parametrize("has_scripts", [True, False])
def test_the_method_that_is_chosen_by_keyboard_runs(site, visitor, has_scripts):
    store(visitor)
    page = site.as_user(visitor.name, java_script_enabled=has_scripts).page
    page.goto(visitor.page.url)
    page.get_by_label("CHARLIE").first.check()
    page.get_by_label("Method", exact=True).focus()
    page.keyboard.type("Median")
    page.get_by_role("button", name="Evaluate").click()
    page.wait_for_url("**/evaluations/*")
    found = last_evaluation(visitor)
    assert (found["method"], found["options"]["exclude"]) == ("median", ["CHARLIE"])


def test_the_method_that_is_shown_after_back_runs(visitor):
    store(visitor)
    visitor.page.get_by_label("Method", exact=True).select_option("median")
    visitor.click("Evaluate")
    visitor.sees("Median, asked for")
    visitor.page.go_back()
    shown = visitor.page.get_by_label("Method", exact=True)
    expect(shown).to_have_value("median")
    shows_options_of(visitor.page, "median")
    visitor.click("Evaluate")
    visitor.sees("Median, asked for")


def test_a_setting_that_the_chosen_method_lacks_is_not_dropped_in_silence(site, visitor):
    store(visitor)
    plain = site.as_user(visitor.name, java_script_enabled=False)
    plain.page.goto(visitor.page.url)
    plain.fill({"Monte Carlo trials": "5000"})
    plain.page.get_by_label("Method", exact=True).select_option("mean")
    plain.click("Evaluate")
    plain.sees("does without what you had set for the other: Monte Carlo trials")


def test_a_batch_keeps_its_files_through_another_method_and_a_refusal(visitor):
    visitor.page.goto("/batches/new")
    visitor.upload("Files", "kept.csv", TABLE.encode())
    visitor.page.get_by_label("Method", exact=True).select_option("median")
    shows_options_of(visitor.page, "median")
    visitor.fill({"Coverage factor": "two"})
    visitor.click("Submit")
    visitor.sees("it must be a number")
    visitor.fill({"Coverage factor": "2", "Excluded from the reference value": "CHARLIE"})
    visitor.click("Submit")
    visitor.sees("Excludes CHARLIE")
    assert last_evaluation(visitor)["method"] == "median"


def test_an_exclusion_follows_its_laboratory_when_the_rows_move(visitor):
    visitor.page.goto("/comparisons/new")
    visitor.fill({"Paste a table": TABLE})
    visitor.click("Show how it is read")
    visitor.page.get_by_label("Row 4 is").select_option("excluded")
    header, *rows = TABLE.replace("2.0", "2.1").split("\n")
    visitor.fill({"Paste a table": "\n".join([header, *reversed(rows)])})
    visitor.click("Read and store")
    visitor.sees("have moved with them. Check them.")
    visitor.click("Read and store")
    visitor.sees("As it was read")
    expect(visitor.page.locator("tr", has_text="excluded").first).to_contain_text("CHARLIE")


def test_an_older_tab_cannot_undo_an_edit_and_lists_tell_of_the_change(visitor):
    store(
        visitor,
        "lab,value,u,include,reason\nA,1.0,1,yes,\nB,2.0,1,yes,\nC,3.0,1,yes,\nD,9,1,no,Leak",
    )
    table, older = visitor.page.url, visitor.second_tab()
    for excluded in ([], ["A"]):
        visitor.page.goto(f"{table}?method=mean")
        for lab in excluded:
            visitor.page.get_by_label(lab, exact=True).check()
        visitor.click("Evaluate")
        visitor.sees("The reason for excluding D: Leak")
    for tab, change in ((older, ("2.0", "2.5")), (visitor, ("1.0", "1.5"))):
        tab.page.goto(f"{table}/edit")
        tab.fill({"The table": tab.page.get_by_label("The table").input_value().replace(*change)})
    visitor.click("Read and store")
    visitor.sees("The table is changed")
    older.click("Read and store")
    older.sees("saving would undo that change", "edit-conflict")
    assert "1.5" in older.page.locator("pre").inner_text()
    assert (
        "2.5"
        in older.page.get_by_label("Paste a table")
        .or_(older.page.get_by_label("The table", exact=True))
        .input_value()
    )

    for address in (table, "/"):
        visitor.page.goto(address)
        rows = visitor.page.locator("tr", has_text="Of an earlier version of the table")
        expect(rows.locator("[data-label=Excluded]")).to_have_text(["D and A", "D"])
    visitor.page.goto(table)
    for box in visitor.page.get_by_label("Compare Arithmetic mean").all():
        box.check()
    visitor.click("Compare the two that are ticked")
    visitor.sees("The table has changed since these evaluations were made.")
    visitor.sees("Left out by 1: Arithmetic mean: A and D.")

    older.click("Read and store")  # now that it has been told
    older.sees("The table is changed")


def test_a_form_that_is_sent_twice_at_once_stores_one_table(visitor):
    visitor.page.goto("/comparisons/new")
    visitor.fill({"Paste a table": TABLE})
    twice = """form => Promise.all([1, 2].map(
        () => fetch("", {method: "POST", body: new FormData(form)}).then(answer => answer.url)))"""
    first, second = visitor.page.locator("main form").evaluate(twice)
    visitor.page.get_by_role("button", name="Read and store").dblclick()
    visitor.sees("As it was read")
    assert visitor.api.get("/comparisons").json()["total"] == 1
    assert first == second == visitor.page.url


def test_a_reload_makes_no_second_token_and_voids_no_invitation(site, visitor):
    visitor.page.goto("/account")
    visitor.page.get_by_role("button", name="Make a token").dblclick()
    visitor.sees("Copy the new token now")
    visitor.page.reload()
    visitor.sees("That token has been made already")
    assert visitor.api.get("/tokens").json()["total"] == 2  # with that of `api`

    site.click("Users")
    site.fill({"User name": "reloaded"})
    site.click("Add and invite")
    link = site.page.locator("code").inner_text()
    site.page.reload()
    site.sees("has been made already, and still works")
    Visitor(site.chromium, site.url).accept(link)


def end_sessions(site, name):
    backend = site.deployment.backend
    own = {"user_id": directory.find(backend, name).id, "kind": TokenKind.SESSION}
    with backend.database.write() as session:
        session.execute(update(Token).filter_by(**own).values(expires_at=now()))


def test_an_ended_session_loses_neither_the_table_nor_the_address(site):
    visitor = site.invite("sleepy")
    visitor.click("Evaluate a table")
    visitor.upload("Or choose a file", "night.csv", TABLE.encode())
    other = visitor.second_tab()
    other.page.goto("/comparisons/new")
    other.fill({"Paste a table": TABLE, "Name": "From the other tab"})
    end_sessions(site, "sleepy")
    visitor.click("Read and store")
    visitor.sees("Your session has ended", "held")
    visitor.fill({"User name": "Sleepy", "Password": "a wrong one"})
    visitor.click("Sign in and send it")
    visitor.sees("the password is wrong")
    visitor.fill({"Password": PASSWORD})
    visitor.click("Sign in and send it")
    visitor.sees("night.csv")
    visitor.sees("CHARLIE")

    visitor.click("Sign out")
    visitor.fill({"User name": "sleepy", "Password": PASSWORD})
    visitor.page.keyboard.press("Enter")
    visitor.sees("What awaits you")
    other.click("Read and store")
    other.sees("Send it as sleepy?")
    other.click("Send it")
    other.sees("From the other tab")


def test_back_returns_to_a_page_that_a_form_has_led_to(visitor):
    visitor.page.goto("/comparisons/new")
    visitor.fill({"Paste a table": TABLE})
    visitor.click("Show how it is read", "Read and store")
    visitor.sees("As it was read")
    visitor.page.go_back()
    visitor.sees("What will be evaluated")


def test_a_fields_error_says_what_is_wanted_and_usual_spellings_are_taken(site, visitor):
    visitor.page.goto("/account/password")
    visitor.fill({"Current password": PASSWORD, "New password": "short"})
    visitor.click("Change password")
    visitor.sees("it must be at least 12 characters long")

    site.click("Users")
    site.fill({"User name": "anna", "E-mail address": "anna at example.org"})
    site.click("Add and invite")
    site.sees("such as name@example.org")
    site.fill({"E-mail address": " Anna <anna@example.org>"})
    site.click("Add and invite", "Back to the users")
    site.fill({"User name": "Anna "})
    site.click("Add and invite")
    site.sees("there is a user called 'anna' already")
    site.click("anna")
    expect(site.page.get_by_label("E-mail address")).to_have_value("anna@example.org")

    site.click("Institutes")
    site.fill({"Acronym": "PTB", "Full name": "PTB", "Country": "Germany", "ROR id": "ror.org/"})
    site.click("Add it")
    site.sees("it must be a ROR id, such as")
    site.fill({"ROR id": "https://ror.org/05r3f7h03"})
    site.click("Add it", "PTB")
    expect(site.page.get_by_label("ROR id")).to_have_value("05r3f7h03")


@pytest.mark.parametrize("address", ["/evaluations/side-by-side", "/sign-out", "/nowhere"])
def test_no_page_is_headed_by_a_status_of_http(visitor, address):
    visitor.page.goto(address)
    visitor.sees("Go back")
    assert not re.search("Unprocessable|Not Allowed|Not Found|URL", visitor.text)


def test_a_user_that_is_enabled_again_must_sign_in(site, visitor):
    for is_disabled in (True, False):
        site.click("Users", visitor.name)
        site.page.get_by_label("Disabled").set_checked(is_disabled)
        site.click("Save")
        row = site.page.locator("tr", has_text=visitor.name)
        expect(row.get_by_role("button")).to_have_count(0 if is_disabled else 1)
    visitor.page.goto("/account")
    visitor.sees("If you have no account")


def test_the_manual_is_searched(visitor):
    visitor.page.goto("/help/")
    visitor.fill({"Search the manual": "removing lamps"})
    visitor.click("Search")
    visitor.sees("Search the manual", "help-search")
    visitor.page.locator("main h2 a").first.click()
    expect(visitor.page.locator(":target")).to_have_count(1)
    assert "remov" in visitor.text.lower()
    visitor.fill({"Search the manual": "<zzz>"})
    visitor.click("Search")
    visitor.sees("No section of the manual")


def test_an_older_tab_does_not_evaluate_figures_that_it_does_not_show(visitor):
    store(visitor)
    (table,) = visitor.api.get("/comparisons").json()["items"]
    visitor.api.put(f"/comparisons/{table['id']}", content=TABLE.replace("1.1", "1.7"))
    visitor.tick("CHARLIE")
    visitor.click("Evaluate")
    visitor.sees("The table has been changed since this page was shown")
    visitor.sees("1.70")
    visitor.click("Evaluate")
    visitor.sees("asked for")
    assert last_evaluation(visitor)["options"]["exclude"] == ["CHARLIE"]


def test_a_batchs_file_that_was_changed_or_lacks_an_excluded_laboratory_has_a_way_on(
    visitor, tmp_path
):
    files = [tmp_path / "with.csv", tmp_path / "without.csv"]
    files[0].write_text(TABLE)
    files[1].write_text("not yet")
    visitor.page.goto("/batches/new?method=mean")
    visitor.page.get_by_label("Files").set_input_files(files)
    visitor.fill({"Excluded from the reference value": "CHARLIE"})
    visitor.fill({"Reasons for the exclusions": "CHARLIE: a scratch"})
    visitor.click("Submit")
    visitor.sees("write a name, an equals sign and a value")
    files[1].unlink()
    visitor.fill({"Reasons for the exclusions": "CHARLIE = a scratch"})
    visitor.click("Submit")
    visitor.sees("choose the files again")
    files[1].write_text(TABLE.replace("CHARLIE", "ECHO"))
    visitor.page.get_by_label("Files").set_input_files(files)
    visitor.click("Submit", "Answer, or replace the file")
    visitor.page.get_by_label("CHARLIE").uncheck()
    visitor.click("Read and queue")
    visitor.sees("without.csv is queued")
