"""Private tables, batches and accounts, in a browser."""

import re

import pytest
import xlsxwriter
from playwright.sync_api import expect

from testbed.tables import CO60, VOLUME
from tests.support.browser import PASSWORD

pytestmark = pytest.mark.system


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
    graph = visitor.page.locator("figure", has_text="Graph of equivalence")
    graph.locator(".point").first.focus()
    visitor.page.keyboard.press("ArrowRight")
    expect(graph.locator(".told")).to_have_text("L2: D = −0.08 ml, U = 0.42 ml (included)")
    graph.locator(".point").last.hover()
    expect(graph.locator(".told")).to_contain_text("C8: D = ")

    visitor.click("Back to the table")
    visitor.page.get_by_label("Method", exact=True).select_option("procedure-b")
    visitor.page.wait_for_url("**method=procedure-b*")
    visitor.page.get_by_label("C7", exact=True).check()
    visitor.fill({"Monte Carlo trials": "8e6"})
    visitor.click("Evaluate")
    visitor.sees("Cancel", "progress")
    visitor.sees("The result of C7 is excluded")
    visitor.click("Back to the table")
    visitor.sees("Decimal mark: comma", "table")
    for method in ("Procedure A or B", "Monte Carlo method"):
        visitor.page.get_by_label(f"Compare {method}").check()
    visitor.click("Compare the two that are ticked")
    visitor.sees("Reference values", "side-by-side")
    visitor.click("Tables", "Volume", "Compare all methods")
    visitor.sees("skew Student", "all-methods")
    visitor.click("Tables")
    visitor.sees("Volume", "tables")

    visitor.click("Volume", "Edit the table")
    visitor.sees("keep the table that they were of", "edit")
    typed = visitor.page.get_by_label("The table", exact=True).input_value()
    visitor.fill({"The table": typed.replace("5,60", "5,90")})
    visitor.click("Read and store")
    visitor.sees("Of an earlier version of the table")
    visitor.click("Evaluate")
    visitor.sees("5.722 ml")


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
