"""The web site in real Chromium. With SCREENSHOTS=FOLDER, each page is saved there too."""

import os
import re
import shutil
from pathlib import Path

import pytest
import xlsxwriter
from playwright.sync_api import expect, sync_playwright

from testbed.deployment import Deployment, command, variables
from testbed.servers import wait_for
from testbed.tables import CO60, VOLUME

pytestmark = pytest.mark.system

PASSWORD = "correct horse battery"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def site():
    with Deployment() as deployment, sync_playwright() as playwright:
        deployment.serve(workers=1)
        wait_for(lambda: "kcrv user add NAME --admin" in deployment.log.read_text())
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        added = command(
            "user",
            "add",
            "admin",
            "--admin",
            env=variables(url=deployment.url, **deployment.settings),
        )
        admin = Visitor(chromium, deployment.url)
        admin.accept(re.search(r"http\S+", added.stderr)[0])
        yield admin
        chromium.close()


class Visitor:
    def __init__(self, chromium, url):
        self.chromium, self.url, self.complaints = chromium, url, []
        self.page = chromium.new_page(base_url=url, viewport={"width": 1200, "height": 800})
        self.page.set_default_timeout(60_000)
        self.page.on(
            "console",
            lambda message: (
                self.complaints.append(message.text) if "Security Policy" in message.text else None
            ),
        )
        self.page.on("pageerror", lambda error: self.complaints.append(error))
        self.page.on(
            "request",
            lambda request: (
                request.url.startswith((url, "data:")) or self.complaints.append(request.url)
            ),
        )

    def click(self, *names):
        for name in names:
            exact = {"name": name, "exact": True}
            self.page.get_by_role("button", **exact).or_(
                self.page.get_by_role("link", **exact)
            ).first.click()

    def fill(self, values):
        for label, value in values.items():
            self.page.get_by_label(label, exact=True).fill(value)

    def sees(self, text, name=None):
        expect(self.page.locator("main")).to_contain_text(text)
        assert self.complaints == []
        if name:
            self._look(name)

    def _look(self, name):
        """On a laptop and on a phone: all figures load, and nothing sticks out sideways."""
        self.page.wait_for_load_state()
        for image in self.page.locator("figure img").all():
            expect(image).not_to_have_js_property("naturalWidth", 0)
        for width in (390, 1200):
            self.page.set_viewport_size({"width": width, "height": 800})
            assert self.page.locator("html").evaluate("html => html.scrollWidth") <= width, name
            if folder := os.environ.get("SCREENSHOTS"):
                self.page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)

    def accept(self, link):
        self.page.goto(link)
        self.sees("Choose a password", "welcome")
        self.fill({"New password": PASSWORD})
        self.page.keyboard.press("Enter")
        self.sees("What awaits you")

    def invite(self, name, lab=""):
        self.click("Users")
        self.sees("Add a user", "users")
        self.fill({"Name": name, "Institute": lab})
        self.click("Add and invite")
        self.sees("Send this link", "invitation")
        newcomer = Visitor(self.chromium, self.url)
        newcomer.accept(self.page.locator("code").inner_text())
        return newcomer

    def download(self, name):
        with self.page.expect_download() as started:
            self.click(name)
        return Path(started.value.path()).read_bytes()


def test_the_questions_about_a_workbook_are_answered_in_its_grid(site, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lead.xlsx") as book:
        sheet = book.add_worksheet("Lead")
        rows = [["Institute", "Value (wt%)", "Uc (%)", "k"], ["ALFA", 4.41, 0.03, 2]]
        rows += [["BRAVO", 4.38, 0.02, 2], ["CHARLIE*", 4.9, 0.02, 2], ["KCRV", 4.39, 0.01]]
        for number, cells in enumerate(rows):
            sheet.write_row(number, 0, cells)
    visitor = site.invite("reader")
    page = visitor.page
    visitor.click("Evaluate a table")
    page.get_by_label("Or choose a file").set_input_files(tmp_path / "lead.xlsx")
    visitor.click("Show how it is read")
    visitor.sees("has a footnote mark that no note explains", "grid-questions")
    assert "--" not in page.locator("main").inner_text()
    expect(page.get_by_label("Column B holds")).to_have_value("value")
    expect(page.get_by_label("Unit of column B")).to_have_value("wt%")
    expect(page.get_by_label("Row 5 is")).to_have_value("unused")

    page.get_by_label("Column C holds").select_option(label="Standard uncertainty")
    visitor.click("Read it again")
    page.get_by_label("Row 4 is").select_option(label="Excluded")
    visitor.click("Read it again")
    visitor.sees("What will be evaluated", "grid-answered")
    visitor.click("Read and store")
    expect(page.locator("tr", has_text="CHARLIE")).to_have_text(
        re.compile(r"4\.90*\s*0\.02\s*excluded")
    )
    assert "--" not in page.locator("main").inner_text()


def test_a_newcomer_goes_from_a_pasted_table_to_a_pdf(site):
    visitor = site.invite("newcomer")
    visitor.click("Sign out")
    visitor.sees("You are signed out", "sign-in")
    visitor.fill({"User name": "newcomer", "Password": PASSWORD})
    visitor.page.keyboard.press("Enter")
    visitor.click("Evaluate a table")
    pasted = (
        VOLUME.read_text()
        .replace("lab,value,u", "NMI,x / ml,u / ml")
        .replace(",", "\t")
        .replace(".", ",")
    )
    visitor.fill({"Paste a table": pasted.replace("0,36", "0,3b"), "Name": "Volume"})
    visitor.click("Read and store")
    expect(visitor.page.locator("td.faulty")).to_contain_text("'0,3b' is not a number")
    visitor.sees("Nothing was saved", "faults")
    visitor.fill({"Paste a table": pasted})
    visitor.click("Read and store", "Evaluate")
    visitor.sees("5.670 ml", "result")
    assert visitor.download("PDF").startswith(b"%PDF")

    visitor.click("Back to the table")
    visitor.page.get_by_label("Method", exact=True).select_option("procedure-b")
    visitor.page.wait_for_url("**method=procedure-b*")
    visitor.page.get_by_label("C7", exact=True).check()
    visitor.fill({"Trials": "8e6"})
    visitor.click("Evaluate")
    visitor.sees("Cancel", "progress")
    visitor.sees("Excluded from the reference value: C7")
    visitor.click("Back to the table")
    visitor.sees("Decimal mark: comma", "table")
    for method in ("auto", "procedure-b"):
        visitor.page.get_by_label(f"Compare {method}").check()
    visitor.click("Compare the two that are ticked")
    visitor.sees("Reference values", "side-by-side")
    visitor.click("Tables", "Volume", "Compare all methods")
    visitor.sees("hierarchical-skew-student", "all-methods")
    visitor.click("Tables")
    visitor.sees("Volume", "tables")


def test_batches_tokens_and_the_api_page(site):
    site.click("Batches", "Submit a batch")
    site.sees("One comparison in each", "new-batch")
    files = {
        "a.csv": VOLUME.read_bytes(),
        "b.csv": CO60.read_bytes(),
        "bad.csv": b"lab,value,u\nA,1,0\nB,1,1",
    }
    site.page.get_by_label("Files").set_input_files(
        [{"name": n, "mimeType": "text/csv", "buffer": b} for n, b in files.items()]
    )
    site.click("Submit")
    site.sees("2 succeeded", "batch")
    assert site.download("Download the results").startswith(b"PK")
    site.click("Batches")
    site.sees("Submitted", "batches")
    site.click("admin", "Make a token")
    site.sees("kcrv_", "account")
    site.click("Revoke", "Change your password")
    site.sees("Current password", "password")
    site.page.goto("/comparisons/" + "0" * 32)
    site.sees("no such comparison", "error")
    site.page.goto("/docs")
    expect(site.page.get_by_text("Queue many evaluations")).to_be_visible()
    site.complaints = [
        each for each in site.complaints if "style" not in each
    ]  # Swagger UI's icons
    site.page.goto("/")
    site.sees("What awaits you")


def test_a_key_comparison_from_registration_to_the_public_final_report(site):
    values = {"PTB": "5.61", "NPL": "5.93", "NRC": "5.47", "NIM": "5.72"}
    labs = {lab: site.invite(lab.lower(), lab) for lab in values}
    reviewers = [site.invite(name) for name in ("working-group", "committee")]
    pilot, *others = labs.values()
    pilot.click("Register a key comparison")
    pilot.fill(
        {
            "Designation": "CCM-K0",
            "Participating institutes": "NPL\nNRC\nNIM",
            "Working group": "working-group",
            "Committee": "nobody",
        }
    )
    pilot.click("Register")
    pilot.sees("there is no user called 'nobody'", "register")
    pilot.fill({"Committee": "committee", "Description": "A synthetic comparison of a volume."})
    pilot.click("Register")

    for lab, visitor in labs.items():
        visitor.click("Key comparisons")
        visitor.sees("Collecting", "key-comparisons" if lab == "NIM" else None)
        visitor.click("CCM-K0", f"Submit {lab}'s results")
        visitor.fill(
            {
                "Results": f"x / ml, u / ml\n{values[lab]}, 0.15",
                "Uncertainty budget": "Balance  0.12\nDensity  0.09",
            }
        )
        visitor.sees(lab, "submit" if lab == "NIM" else None)
        visitor.click("Send")
    pilot.page.reload()
    pilot.click("Begin Pre-Draft A")
    pilot.sees("Evaluate as agreed")

    for visitor in others:
        visitor.click("kcrv")
        visitor.sees("Confirm values as received", "home")
        visitor.click("CCM-K0", "Check your values")
        visitor.sees("version 1", "submissions")
        assert values["PTB"] not in visitor.page.locator("main").inner_text()
        visitor.click("Confirm these values as received")
    others[0].click("Budgets and Relative Data")
    others[0].sees("Budget of NIM", "review")
    others[0].click("Comment")
    others[0].page.get_by_label("About").select_option("NRC")
    others[0].fill({"Comment": "Is evaporation included?"})
    others[0].click("Send", "Log")
    others[0].sees("A participant", "log")

    pilot.click("Evaluate as agreed")
    pilot.sees("Cut-off")
    pilot.click("Back to the table", "Back to the key comparison")
    pilot.sees("Is evaporation included?", "pre-draft-a")
    pilot.click("Issue the next draft", "Send")
    pilot.sees("That is recorded")
    for visitor in others:
        visitor.click("kcrv", "CCM-K0", "Draft A")
        visitor.sees("confidential to the participants")
        visitor.click("Back to the key comparison")
        visitor.sees("Waiting for you", "draft-a")
        visitor.click("Approve Draft A")
        visitor.sees("That is recorded")
    for visitor in reviewers:
        visitor.click("kcrv", "CCM-K0", "Approve Draft B")
        visitor.sees("That is recorded")

    public = Visitor(site.chromium, site.url)
    public.page.goto("/")
    public.fill({"Search the final reports": "volume"})
    public.click("Search")
    public.sees("CCM-K0", "registry")
    public.click("CCM-K0")
    public.sees("Final Report", "final")
    public.sees(values["NPL"])
    assert public.download("PDF").startswith(b"%PDF")
