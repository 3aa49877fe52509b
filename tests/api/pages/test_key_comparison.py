"""A comparison of lamps in a browser, from its registration to the public Final Report."""

import csv
import io
import re

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import kcrv
from testbed.deployment import EXAMPLES
from tests.support.browser import Visitor, open_site
from tests.support.workflow import PDF

pytestmark = pytest.mark.system

LAMPS = EXAMPLES / "synthetic" / "lamps.csv"
NAMES = {"PILOT": "PTB", "NMI1": "NPL", "NMI2": "NRC", "NMI3": "NIM"}
OTHERS = ("NPL", "NRC", "NIM")
UNIT = "mW/(m² nm)"


def readings():
    """The example's, for three participants with two lamps each; and two wavelengths more."""
    text = re.sub("PILOT|NMI[123]", lambda found: NAMES[found[0]], LAMPS.read_text())
    rows = list(csv.DictReader(io.StringIO(text)))
    rows += [
        row | {"wavelength": f"{n} nm", "value": f"{float(row['value']) * n / 100:.4f}"}
        for n in (1100, 1200)
        for row in rows
        if row["wavelength"] == "300 nm"
    ]
    return [
        {name: cell for name, cell in row.items() if name != "u_rel_add"}
        for row in rows
        if row["artefact"] in (f"{lab}-{n}" for lab in OTHERS for n in "12")
    ]


def filled_in(blank, lab, rows):
    """As a participant would: it types into the cells that are empty."""
    header, *lines = (
        CalamineWorkbook.from_filelike(io.BytesIO(blank)).get_sheet_by_index(0).to_python()
    )
    own = {(r["wavelength"], r["artefact"], r["round"]): r for r in rows if r["measured_by"] == lab}
    cells = [header]
    for line in (dict(zip(header, each, strict=True)) for each in lines):
        row = own.get((line["Wavelength"], line["Artefact"], line.get("Round", "1")), {})
        sizes = [row.get(name) for name in ("u_rel", "u_rel_repro")]
        typed = [f"{100 * float(size):.6g}" if size else "" for size in sizes]
        line |= {
            "Value": row.get("value", ""),
            **dict(zip(header[header.index("Unit") + 1 :], typed, strict=False)),
        }
        cells.append(list(line.values()))
    return cells


def as_workbook(cells):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(cells):
            sheet.write_row(number, 0, row)
    return out.getvalue()


def register(pilot, wavelengths):
    pilot.click("Register a key comparison", "Continue")
    pilot.sees("Enter the designation", "register-name")
    pilot.fill({"Designation": "CCPR-K0", "What the comparison is about (optional)": "Synthetic."})
    pilot.click("Continue")
    pilot.sees("we suggest the CCPR's", "register-procedure")
    pilot.click("Continue")
    pilot.tick(*OTHERS)
    pilot.sees("Which institutes", "register-participants")
    pilot.click("Continue")
    pilot.tick("A list of measurands")
    pilot.fill(
        {
            "Measurands": "\n".join(wavelengths),
            "Unit of the measured values": UNIT,
            "What tells the measurands apart (optional)": "Wavelength",
        }
    )
    pilot.sees("What is measured?", "register-measurands")
    pilot.click("Continue")
    pilot.tick("Each participant has its own")
    pilot.fill({f"Artefacts of {lab}": f"{lab}-1, {lab}-2" for lab in OTHERS})
    pilot.sees("Rounds", "register-artefacts")
    pilot.click("Continue")
    pilot.page.locator("#working_group").get_by_label("reviewer").check()
    pilot.page.locator("#committee").get_by_label("chair").check()
    pilot.sees("Who reviews", "register-reviewers")
    pilot.click("Continue")
    pilot.sees("Weighted mean with cut-off", "register-method")
    pilot.click("Continue")
    pilot.sees("Agreed cut-off", "register-settings")
    pilot.click("Continue", "Change name")
    pilot.fill({"When the results are due (optional)": "2099-01-31"})
    pilot.click("Continue")
    pilot.sees("NRC: NRC-1 and NRC-2", "register-check")
    pilot.click("Register the comparison", "Attach the technical protocol")
    pilot.upload("Technical protocol", "Protocol.pdf", PDF)
    pilot.sees("Earlier versions are kept", "attach-protocol")
    pilot.click("Attach it")
    pilot.sees("Protocol.pdf", "protocol")


def submit(visitor, lab, rows):
    visitor.click("kcrv")
    visitor.sees("CCPR-K0", "home")
    visitor.click("Submit results")
    visitor.sees("Uncertainty budget", "submit")
    cells = filled_in(visitor.download("Download the workbook to fill in"), lab, rows)
    visitor.upload("Upload the budget", f"Budget {lab}.pdf", PDF)
    if lab == "NRC":
        pasted = "\n".join(map("\t".join, cells))
        visitor.fill({"Or paste the table": pasted.replace("300 nm", "310 nm", 1)})
        visitor.click("Check before sending")
        visitor.sees("310 nm is not in the protocol", "submit-fault")
        visitor.fill({"Or paste the table": pasted})
    else:
        visitor.upload("Upload the workbook", "results.xlsx", as_workbook(cells))
    visitor.click("Check before sending")
    visitor.sees(f"The file Budget {lab}.pdf", "check-results")
    visitor.click("Send these results")
    visitor.sees("is received", "collecting")


def review(labs, rows):
    pilot, npl, nrc, nim = labs.values()
    pilot.click("kcrv", "Begin Pre-Draft A")
    pilot.sees("What will happen", "open-review")
    pilot.click("Close the collection and begin Pre-Draft A")
    pilot.sees("Pre-Draft A has begun", "pre-draft-a")
    for visitor in (npl, nrc):
        visitor.click("kcrv", "Confirm values as received")
        visitor.sees("300 nm", "confirm")
        assert "urel(xi) / %" in visitor.text
        visitor.page.set_viewport_size({"width": 390, "height": 800})
        assert visitor.page.locator(".scroll").evaluate("it => it.scrollWidth <= it.clientWidth")
        assert not any(row["value"] in visitor.text for row in rows if row["measured_by"] == "PTB")
        visitor.click("Confirm these values")

    wrong = next(row for row in rows if row["measured_by"] == "NIM")
    nim.click("kcrv", "Confirm values as received", "correct your results")
    typed = nim.page.get_by_label("Or change the table here").input_value()
    was, wrong["value"] = wrong["value"], f"{float(wrong['value']) * 0.99:.5f}"
    nim.fill({"Or change the table here": typed.replace(was, wrong["value"])})
    nim.fill({"Reason for the correction": "A distance was mistyped."})
    nim.sees("You cannot lower an uncertainty", "correct")
    nim.click("Check before sending")
    nim.sees(f"{was} {UNIT}", "check-correction")
    nim.click("Send these results", "Your results")
    nim.sees("version 1 (replaced)", "submissions")

    npl.click("Review the others' budgets and the Relative Data")
    npl.sees("Relative Data", "review")
    assert npl.download("Budget NRC.pdf") == PDF
    npl.click("Comment on NRC's budget")
    npl.fill({"Your comment": "Is stray light included?"})
    npl.sees("Only the pilot sees your name", "comment")
    npl.click("Send the comment")
    nrc.click("kcrv", "Answer comment 1, on NRC's budget")
    nrc.sees("A participant commented", "reply")


@pytest.mark.timeout(900)  # some 300 pages, beside other tests
def test_lamps_from_registration_to_the_final_report():
    rows = readings()
    wavelengths = list(dict.fromkeys(row["wavelength"] for row in rows))
    with open_site() as admin:
        labs = {lab: admin.invite(lab.lower(), lab) for lab in NAMES.values()}
        reviewers = [admin.invite(name) for name in ("reviewer", "chair")]
        pilot, npl, nrc, nim = labs.values()
        register(pilot, wavelengths)
        for lab, visitor in labs.items():
            submit(visitor, lab, rows)
        review(labs, rows)

        pilot.click("kcrv", "CCPR-K0", "Evaluate and preview Draft A")
        pilot.sees("has not been issued", "preview")
        pilot.click("Release the unnamed ratios")
        pilot.sees("Only 4 laboratories", "release-ratios")
        pilot.click("Release the ratios", "the unnamed ratios")
        pilot.sees("Birge ratio", "ratios")
        pilot.click("kcrv", "Issue Draft A")
        pilot.sees("on NRC's budget, has no answer from NRC yet", "issue")
        pilot.sees("The period to comment on budgets runs until")
        nrc.fill({"Your reply": "Yes, in the scale."})
        nrc.click("Send the reply", "Discussion")
        nrc.sees("Yes, in the scale.", "discussion")
        pilot.click("Issue Draft A")
        pilot.sees("Draft A is issued. What comes next: Approve Draft A (NIM, NPL and NRC)")

        nim.click("kcrv", "Approve Draft A")
        nim.sees("confidential to the participants", "draft-a")
        assert nim.download("PDF").startswith(b"%PDF")
        nim.sees("Your report is ready", "waiting")
        nim.click("Go back", "Object")
        nim.fill({"Why you object": "Our result at 300 nm is wrong."})
        nim.sees("The pilot must answer you", "object")
        nim.click("Send the objection", "Report an error in your results")
        nim.fill({"The error, and what would be right": "A filter was left in at 300 nm."})
        nim.sees("stand as you sent them", "report-error")
        nim.click("Report the error")

        pilot.click("kcrv", "Answer the objection of NIM to Draft A")
        pilot.fill({"Your reply": "I will exclude it there."})
        pilot.click("Send the reply", "Exclude results of NIM")
        pilot.tick("Only some", "300 nm")
        pilot.fill({"Reason": "The error that NIM reported."})
        pilot.sees("For which measurands?", "exclude")
        pilot.click("Record the change", "Evaluate and preview Draft A-2")
        pilot.sees("What differs from Draft A")
        pilot.click("Go on to issue Draft A-2", "Issue Draft A-2", "Draft A")
        pilot.sees("This draft is superseded", "superseded")

        for visitor in (npl, nrc, nim):
            visitor.click("kcrv", "Approve Draft A-2")
            visitor.sees("NIM's results for 300 nm were excluded", "draft-a-2")
            visitor.click("Approve Draft A-2", "Give my approval")
            visitor.sees("Your approval is recorded", "approved")
        for visitor in reviewers:
            visitor.click("Key comparisons")
            visitor.sees("Draft B", "key-comparisons")
            whose = " for the committee" * (visitor is reviewers[-1])
            visitor.click("CCPR-K0", f"Read and approve Draft B{whose}", "Approve Draft B")
            if visitor is reviewers[-1]:
                visitor.sees("published at once", "publish")
            visitor.click("Give my approval")
        visitor.sees("The Final Report is now public", "published")
        visitor.click("Log")
        visitor.sees("objected to Draft A", "log")

        public = Visitor(admin.chromium, admin.url)
        public.page.goto("/registry")
        public.sees("CCPR-K0", "registry")
        public.click("CCPR-K0")
        public.sees("Graph of equivalence for 300 nm", "public-lamps")
        public.page.get_by_text("Uncertainty budgets").click()
        assert public.download("Budget NIM.pdf") == public.download("Protocol.pdf") == PDF
        public.click("Read the evaluation here, with the submitted results")
        public.sees("Final Report", "final")
        address = public.page.get_by_role("link", name="JSON", exact=True).get_attribute("href")
        published = public.page.request.get(address).json()["measurands"]

    for row in rows:
        row["include"] = (row["measured_by"], row["wavelength"]) != ("NIM", "300 nm")
    expected = kcrv.evaluate(kcrv.read(rows), "weighted-mean-cutoff", pilot="PTB").measurands
    assert [{row["lab"]: row["d"] for row in each["unilateral"]} for each in published] == [
        pytest.approx({row.lab: row.d for row in each.unilateral}, rel=1e-9) for each in expected
    ]
