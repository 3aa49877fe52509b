"""A note that tells who counts is heeded or asked about, wherever it stands."""

import io

import pytest
import xlsxwriter

import kcrv

TABLE = "lab,value,u\nPTB,10.1,0.2\nNPL,10.2,0.2\nLNE,10.0,0.2\nNIM,10.3,0.2\n"


def out(content, **options):
    return [row.lab for row in kcrv.read(content, **options).rows if not row.include]


@pytest.mark.parametrize(
    "note",
    [
        "The reference value is the weighted mean of PTB, NPL and LNE.",
        "The KCRV was computed from the results of PTB, NPL and LNE",
        "PTB, NPL and LNE contribute to the KCRV.",
        "KCRV laboratories: PTB, NPL, LNE",
        "NIM is traceable to PTB, so please leave them out of the mean.",
        "Please exclude NIM.",
        "We agreed to drop NIM from the weighted mean.",
        "Do not include NIM.",
    ],
)
def test_a_note_that_leaves_one_out_is_asked_about(note):
    content = f'{TABLE}\n"{note}"'.encode()
    with pytest.raises(kcrv.InputError, match="LAB: 'excluded'"):
        kcrv.read(content)
    assert out(content, rows={"NIM": "excluded"}) == ["NIM"]
    assert out(content, rows={"7": "unused"}) == []


@pytest.mark.parametrize(
    "note",
    [
        "The reference value is the weighted mean of PTB, NPL, LNE and NIM.",
        "The KCRV is the mean of all results. PTB and NPL measured twice.",
        "PTB and NPL agree with the KCRV.",
        "The uncertainties do not include the drift.",
        "There was no reason to exclude any result.",
        "The pilot decided not to exclude NPL.",
        "Samples were sealed to exclude moisture.",
        "NPL used a shield to exclude stray light.",
        "Please disregard the earlier version.",
        "The KCRV is the weighted mean of the four results, with PTB and NPL as pilots.",
        "The KCRV includes the correlation between PTB and NPL.",
        "Revised results of PTB and NPL are included in the KCRV.",
        "PTB and NPL provide the link to the KCRV based on CCM.M-K1",
    ],
)
def test_a_note_that_leaves_nobody_out_is_not(note):
    assert out(f'{TABLE}\n"{note}"'.encode()) == []


@pytest.mark.parametrize(
    "entry",
    [
        ("Note", "NIM is excluded from the KCRV (water content)."),
        ("Excluded from KCRV", "NIM"),
        ("Included in KCRV", "PTB, NPL, LNE"),
        ("NIM", "withdrawn"),
    ],
)
def test_a_sheet_about_the_comparison_may_tell_of_an_exclusion(entry):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        about, results = book.add_worksheet("Info"), book.add_worksheet("Results")
        about.write_row(0, 0, ["Pilot", "PTB"])
        about.write_row(1, 0, entry)
        for number, line in enumerate(TABLE.split()):
            results.write_row(number, 0, line.split(","))
    with pytest.raises(kcrv.InputError, match=f"on another sheet, '{entry[0]}"):
        kcrv.read(content.getvalue())
    assert out(content.getvalue(), rows={"NIM": "excluded"}) == ["NIM"]


def test_a_result_of_the_pilot_study_is_asked_about():
    lines = map(",".join, zip(TABLE.split(), ["KC/PS", "KC", "KC", "PS", "KC"], strict=True))
    with pytest.raises(kcrv.InputError, match=r"row 4.*may mean a pilot study"):
        kcrv.read("\n".join(lines).encode())


def test_an_answer_may_name_a_laboratory_without_its_footnote_mark():
    assert out(TABLE.replace("NPL", "NPL*").encode(), rows={"NPL": "excluded"}) == ["NPL"]


def test_results_under_another_heading_than_those_that_count_are_asked_about():
    text = TABLE.replace("PTB", "Results used for the KCRV,,\nPTB").replace("NIM", "Others,,\nNIM")
    with pytest.raises(kcrv.InputError, match="it stands under 'Others'"):
        kcrv.read(text.encode())
    assert out(text.encode(), rows={"NIM": "excluded"}) == ["NIM"]


def test_a_note_under_a_pasted_table_is_no_laboratory():
    pasted = TABLE.replace(",", " ")
    assert len(kcrv.read(f"{pasted}- Temperature: 20 °C".encode()).rows) == 4
    with pytest.raises(kcrv.InputError, match="'Temperature:' may be a participant"):
        kcrv.read(f"{pasted}Temperature: 20.0 ± 0.5 °C".encode())
