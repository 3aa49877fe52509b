"""A mass comparison by the general procedure in a browser, and a regional one linked to it."""

import pytest
from playwright.sync_api import expect

from tests.support.browser import Visitor, open_site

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
        pilot.page.get_by_text("Other methods").click()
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


def publish(pilot, designation, others, reviewer):
    pilot.click("Key comparisons", designation, "Evaluate and preview Draft A")
    pilot.click("Go on to issue Draft A", "Issue Draft A")
    pilot.sees("Draft A is issued")
    steps = [(each, "Approve Draft A", "A") for each in others]
    steps += [
        (reviewer, "Review Draft B", "B"),
        (reviewer, "Approve Draft B as the Final Report", "B"),
    ]
    for visitor, task, letter in steps:
        visitor.click("kcrv", task, f"Approve Draft {letter}", "Give my approval")
        visitor.sees("Your approval is recorded")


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
        ptb.click("Save")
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
