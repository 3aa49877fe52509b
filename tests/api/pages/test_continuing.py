"""In a browser: a continuing comparison, the record evaluated again, and a batch that is mended."""

import pytest
from playwright.sync_api import expect

from testbed.tables import CO60, VOLUME
from tests.support.browser import open_site
from tests.support.continuing import PUBLISHED
from tests.support.record import imported

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def admin():
    with open_site() as found:
        yield found


@pytest.fixture(scope="module")
def pilot(admin):
    found = admin.invite("pilot", "PTB")
    admin.newcomer, admin.reviewer = admin.invite("nim", "NIM"), admin.invite("reviewer")
    imported(admin.deployment.user(office=True), PUBLISHED)
    return found


def test_the_record_is_evaluated_again(pilot):
    pilot.click("Batches", "Evaluate the record again")
    pilot.page.get_by_label("Method").select_option("mean")
    pilot.sees("This runs a method over published comparisons", "reevaluate")
    pilot.fill({"Only these comparisons": "BIPM.X-K2"})
    pilot.click("Evaluate them again")
    pilot.sees("is not in the record")
    pilot.fill({"Only these comparisons": "BIPM.X-K1"})
    pilot.click("Evaluate them again")
    pilot.sees("Measurands compared: 1.", "shifts")
    pilot.sees("100.17 kBq")
    assert b"BIPM.X-K1" in pilot.download("CSV")


def test_an_import_is_continued_with_its_reference_value_kept(admin, pilot):
    pilot.click("kcrv", "Register a key comparison")
    pilot.fill({"Designation": "BIPM.X-K1"})
    pilot.click("Continue")
    pilot.sees("register it as a continuing comparison")
    pilot.tick("A continuing comparison")
    pilot.page.get_by_label("For how many years").fill("30")
    pilot.sees("like the BIPM's own", "register-continuing")
    pilot.click("Continue")
    pilot.tick("NIM")
    pilot.click("Continue")
    pilot.tick("One measurand")
    pilot.fill({"Its name": "Activity", "Unit of the measured values": "kBq"})
    pilot.click("Continue")
    for group in ("working_group", "committee"):
        pilot.page.locator(f"#{group}").get_by_label("reviewer").check()
    pilot.click("Continue", "Continue", "Continue")
    pilot.sees("Results are valid for 30 years.")
    pilot.click("Register the comparison")

    nim = admin.newcomer
    nim.click("Key comparisons", "BIPM.X-K1", "Send a new result")
    nim.fill({"Or paste the table": "Date,Value,u\n2024,101,0.4", "Or type the budget": "Counting"})
    nim.click("Check before sending", "Send these results")
    nim.sees("It waits for its edition")

    pilot.page.reload()
    pilot.click("Plan the next edition: its reference value, and when results expire")
    pilot.tick("Keep it")
    pilot.sees("the old degrees of equivalence stand", "plan-edition")
    pilot.click("Save the plan", "Change NMIJ (2013)")
    pilot.page.locator("#has_degree").get_by_label("No", exact=True).check()
    pilot.fill({"Reason": "Its source leaked."})
    pilot.sees("The result of NMIJ (2013)", "set-standing")
    pilot.click("Record the change")
    pilot.sees("no longer have a degree of equivalence: OMH (1990) and NMIJ (2013)", "next-edition")
    pilot.click("Evaluate and preview Draft A")
    pilot.sees("What is new since the edition 2015", "preview-of-an-edition")
    pilot.click("Go on to issue Draft A")
    pilot.sees("Draft A goes to NIM for approval")
    pilot.click("Issue Draft A")

    turns = (nim, "A", ""), (admin.reviewer, "B", ""), (admin.reviewer, "B", " for the committee")
    for who, name, role in turns:
        who.click("Key comparisons", "BIPM.X-K1", f"Read and approve Draft {name}{role}")
        who.click(f"Approve Draft {name}")
        who.click("Give my approval")
    admin.reviewer.click("Read the Final Report")
    admin.reviewer.sees("The reference value of the edition 2015 is kept.", "continued-record")
    nim.click("Key comparisons", "BIPM.X-K1", "Send a new result")
    expect(nim.page.get_by_label("Or paste the table")).to_have_value("")


def test_a_batch_is_followed_mended_and_compared(pilot):
    def submit(name, files):
        pilot.page.goto("/batches/new?method=procedure-b")
        named = [{"name": k, "mimeType": "text/csv", "buffer": v} for k, v in files.items()]
        pilot.page.get_by_label("Files").set_input_files(named)
        pilot.fill({"Name": name})

    files = {"volume.csv": VOLUME.read_bytes(), "unclear.csv": b"lab,value,U\nA,1,2\nB,3,2\nC,2,2"}
    submit("Long", files | {f"{n}.csv": CO60.read_bytes() for n in range(30)})
    pilot.page.locator("#trials").fill("3000000")
    pilot.click("Submit")
    pilot.sees("Cancel the rest")
    pilot.page.evaluate("window.isSamePage = true")
    pilot.sees("succeeded")
    pilot.sees("5.6")
    assert pilot.page.evaluate("window.isSamePage")
    pilot.page.once("dialog", lambda dialog: dialog.accept())
    pilot.click("Cancel the rest")
    pilot.sees("Run the cancelled again", "batch-summary")
    pilot.click("Run again")
    pilot.sees("Queued again: 1.")
    pilot.click("Answer, or replace the file")
    pilot.sees("It was refused", "mend")
    pilot.fill({"Coverage factor of column C": "2"})
    pilot.click("Read and queue")
    pilot.sees("unclear.csv is queued.")
    expect(pilot.page.get_by_role("row", name="unclear.csv")).to_contain_text("Succeeded")

    submit("Short", {"volume.csv": files["volume.csv"]})
    pilot.click("Submit", "Compare")
    pilot.sees("It is compared with Long. Measurands compared: 1.")


def test_a_token_for_a_script(pilot):
    pilot.click("pilot (PTB)")
    pilot.tick("Read-only")
    pilot.fill({"Days until it expires": "30"})
    pilot.click("Make a token")
    pilot.sees("Only read", "tokens")
