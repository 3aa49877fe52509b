"""In a browser: a mass comparison, a regional one linked to it, a correction and an import."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor, open_site
from tests.support.images import picture
from tests.support.record import TABLE

pytestmark = pytest.mark.system


def register(pilot, designation, others, link_to=None):
    pilot.click("kcrv", "Register a key comparison")
    pilot.fill({"Designation": designation})
    pilot.click("Continue")
    pilot.sees("we suggest the general one")
    pilot.click("Continue")
    pilot.tick(*others)
    pilot.click("Continue")
    pilot.tick("One measurand")
    pilot.fill({"Its name": "Mass", "Unit of the measured values": "kg"})
    pilot.click("Continue")
    pilot.tick("One travelling standard")
    pilot.click("Continue")
    for group in ("working_group", "committee"):
        pilot.page.locator(f"#{group}").get_by_label("reviewer").check()
    pilot.click("Continue")
    expect(pilot.page.get_by_label("Procedure A or B")).to_be_checked()
    if link_to:
        pilot.page.get_by_text("More methods").click()
        pilot.tick("Link of Cox and Shirono")
    pilot.click("Continue")
    if link_to:
        pilot.page.get_by_label("CIPM comparison to link to").select_option(
            label=f"{link_to}, Final Report"
        )
        pilot.fill({"Correlations": "PTB = 0.5"})
        pilot.sees("needs the correlation between its two results", "register-link")
    pilot.click("Continue", "Register the comparison")
    pilot.sees("is registered")


def send(visitor, designation, value, is_pilot=False):
    visitor.click("Key comparisons", designation)
    visitor.click(
        "Send your own institute's results, if it has measured" if is_pilot else "Submit results"
    )
    visitor.fill(
        {"Or paste the table": f"Value / kg,u / µg\n{value},12", "Or type the budget": "Balance"}
    )
    visitor.click("Check before sending", "Send these results")
    visitor.sees("is received")


def publish(pilot, designation, others, reviewer, version=""):
    a, b = f"A{version}", f"B{version}"
    pilot.click("Key comparisons", designation, f"Evaluate and preview Draft {a}")
    pilot.click(f"Go on to issue Draft {a}", f"Issue Draft {a}")
    pilot.sees(f"Draft {a} is issued")
    steps = [(each, f"Approve Draft {a}", a) for each in others]
    steps += [
        (reviewer, f"Review Draft {b}", b),
        (reviewer, f"Approve Draft {b} as the Final Report", b),
    ]
    for visitor, task, letter in steps:
        visitor.click("kcrv", task, f"Approve Draft {letter}", "Give my approval")
        visitor.sees("Your approval is recorded")


def correct(ptb, npl, nrc, reviewer):
    nrc.click("Key comparisons", "CCM.M-K0", "Report an error in your results")
    nrc.fill({"The error, and what would be right": "The buoyancy was left out."})
    nrc.sees("will say at once", "late-error")
    nrc.click("Report the error")
    ptb.click("kcrv", "Look at a change in the public record")
    ptb.sees("The buoyancy was left out.", "acknowledge")
    ptb.click("I have seen these changes", "Correct the Final Report")
    ptb.fill({"Reason": "NRC found an error."})
    ptb.sees("as a new edition", "correct")
    ptb.click("Open the correction", "Exclude results of NRC")
    ptb.fill({"Reason": "The error that it reported."})
    ptb.click("Record the change")
    ptb.sees("This is a correction", "correcting")
    publish(ptb, "CCM.M-K0", [npl, nrc], reviewer, "-2")


def import_and_withdraw(office):
    office.click("Office")
    office.sees("No comparison is running", "office")
    office.click("Import")
    office.upload("File", "bad.csv", TABLE.replace("31,25", "31,x").encode())
    office.sees("Earlier files", "imports")
    office.click("Preview the import")
    office.sees("'x' is not a number", "import-refused")
    office.click("send it again")
    office.upload("File", "table.csv", TABLE.encode())
    office.click("Preview the import")
    office.sees("would add 1 comparison, 2 editions and 4 degrees", "import-preview")
    office.click("Import it", "CCM.M-K1")
    office.sees("The current edition is 2011", "imported")
    office.click("Withdraw this edition")
    office.fill({"Public notice": "The standard was damaged."})
    office.click("Withdraw it")
    office.sees("The standard was damaged.", "withdrawn")


@pytest.mark.timeout(900)  # some 250 pages, beside other tests
def test_a_mass_comparison_and_a_regional_one_end_on_one_public_graph():
    with open_site() as admin:
        ptb, npl, nrc, nim = (
            admin.invite(lab.lower(), lab) for lab in ("PTB", "NPL", "NRC", "NIM")
        )
        reviewer = admin.invite("reviewer")
        register(ptb, "CCM.M-K0", ["NPL", "NRC"])
        ptb.click("Give the report its authors and description")
        ptb.fill({"Title of the report": "A synthetic kilogram", "Authors": "First Author; PTB"})
        ptb.fill({"First year of measurement": "2025"})
        ptb.sees("Transfer device", "set-record")
        ptb.click("Save", "Write your own sections of the report")
        ptb.fill({"Introduction": "A cylinder.\n\n![Its drift.](drift.png)\n\nSee @drift."})
        file = {"name": "drift.png", "mimeType": "image/png", "buffer": picture()}
        ptb.page.get_by_label("New figure 1").set_input_files(file)
        ptb.click("Save")
        ptb.sees("Line 5: nothing has the name drift", "write-sections")
        ptb.fill({"Introduction": "A cylinder.\n\n![Its drift.](drift.png){#drift}\n\nSee @drift."})
        ptb.click("Save")
        ptb.sees("That is saved.")
        send(ptb, "CCM.M-K0", "1.000000120", is_pilot=True)
        send(npl, "CCM.M-K0", "1.000000130")
        send(nrc, "CCM.M-K0", "1.000000410")

        ptb.click("kcrv", "CCM.M-K0", "Query a result that looks anomalous")
        ptb.tick("NRC")
        ptb.sees("the message is fixed", "query")
        ptb.click("Send the query")
        ptb.sees("Queried, with no answer yet", "general-collecting")
        nrc.click("kcrv", "Check your results for numerical errors")
        nrc.sees("nor in which direction", "queried")
        nrc.click("correct your results")
        typed = nrc.page.get_by_label("Or change the table here").input_value()
        nrc.fill({"Or change the table here": typed.replace("410", "140")})
        nrc.fill({"Reason for the correction": "Two digits were swapped."})
        nrc.click("Check before sending", "Send these results")
        nrc.sees("Corrected after a query")
        publish(ptb, "CCM.M-K0", [npl, nrc], reviewer)

        npl.click("Key comparisons", "CCM.M-K0", "CMC claims")
        npl.fill({"Table of claims": "U / µg\n20"})
        npl.click("Save and check the claims")
        npl.sees("below the reported uncertainty", "claims")

        register(ptb, "APMP.M.M-K0", ["NIM"], link_to="CCM.M-K0")
        send(ptb, "APMP.M.M-K0", "1.000000520", is_pilot=True)
        send(nim, "APMP.M.M-K0", "1.000000535")
        publish(ptb, "APMP.M.M-K0", [nim], reviewer)

        public = Visitor(admin.chromium, admin.url)
        public.page.goto("/")
        public.sees("This site holds their final reports", "landing")
        public.fill({"Search the final reports": "kilogram"})
        public.click("Search")
        public.sees("1 found", "search")
        public.click("CCM.M-K0")
        public.sees("First Author (", "public-comparison")
        points = public.page.locator(".point")
        expect(points).to_have_count(4)
        # NIM lies 15 µg above PTB, which lies 10 µg below the mean of 130 µg. The link moves PTB's
        # deviation over in proportion to the correlation, a half.
        assert [each.get_attribute("title").partition(", U")[0] for each in points.all()] == [
            "PTB in CCM.M-K0: D = −10 µg",
            "NPL in CCM.M-K0: D = 0 µg",
            "NRC in CCM.M-K0: D = 10 µg",
            "NIM in APMP.M.M-K0: D = 10 µg",
        ]
        public.click("APMP.M.M-K0", "NIM")
        public.sees("in 1 comparison", "public-institute")
        public.click("All institutes")
        public.sees("The institute NRC", "public-institutes")

        correct(ptb, npl, nrc, reviewer)
        public.page.goto("/registry/APMP.M.M-K0")
        public.sees("which has since been corrected", "beneath-a-link")
        public.page.goto("/registry/CCM.M-K0")
        public.sees("NRC found an error.", "corrected")
        expect(points.first).to_have_attribute("title", re.compile("PTB in CCM.M-K0: D = −5 µg"))
        import_and_withdraw(admin.invite("keeper", roles=["The registry's office"]))
