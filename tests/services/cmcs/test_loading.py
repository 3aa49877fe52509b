"""Loading an institute's CMCs, and loading them again."""

import io

import pytest
import xlsxwriter

from tests.support.cmcs import LIST, evidence, kcdb, load, record, reviewed, tie


def counts(answer):
    loaded = answer.raise_for_status().json()
    return [loaded[name] for name in ("added", "changed", "unchanged", "retired")]


def test_the_kcdbs_json_is_read_and_what_is_passed_over_is_named(users):
    table = {"tableName": "T1", "tableRows": 2, "tableContents": '{"row_1": {}}'}
    records = [
        record(analyteValue="lead", comments="In\nwine"),
        record("B", uncertaintyTable=table, status="Greyed out"),
        record("C", uncertaintyEquation={"equation": "exp(L)"}, coverageFactor=None),
        record("D", status="Archived"),
        record("E", nmiCode="LGC"),
    ]
    answer = load(users["NPL"], kcdb(*records, totalElements=120))
    assert counts(answer) == [3, 0, 0, 0]
    notes = " ".join(answer.json()["notes"])
    for said in ("5 of the 120", "'D'", "LGC", "cannot read the uncertainty of B and C"):
        assert said in notes
    lead, greyed, without_k = reviewed(users["NPL"]).values()
    assert lead["range"] == "0.001 to 10 µg/kg"
    assert lead["uncertainty"] == "10 to 1 %, relative (k = 2)"
    assert (lead["subject"], lead["description"], lead["area"]) == ("lead", "In wine", "QM")
    assert "greyed" in greyed["caveats"][0]
    assert "k = 2" in without_k["caveats"][0]


def test_a_file_may_call_the_institute_otherwise(users):
    file = kcdb(record(nmiCode="NPL UK"))
    assert "only those of NPL UK" in load(users["NPL"], file).text
    assert counts(load(users["NPL"], file, nmi_code="npl uk")) == [1, 0, 0, 0]


def test_a_workbook_gives_what_its_text_gives(npl):
    rows = [
        ["Code", "Quantity", "Area", "From (mm)", "To (mm)", "Expanded uncertainty (nm)"],
        ["G1", "Gauge blocks", "Length", 0.5, 100, "Q[20, 0.2 L], L in mm"],
        ["G2", "Long gauge blocks", "length (gauges)", 125, 1000, "40 - 200"],
    ]
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    answer = load(npl, out.getvalue())
    assert counts(answer) == [0, 0, 2, 0]
    assert "The file lacks V1" in answer.json()["notes"][0]


def test_a_cmc_keeps_its_ties_through_a_change_and_through_retirement(npl):
    tie(npl, "G1", "CCL-K1", "1 mm")
    assert reviewed(npl)["G1"]["verdict"] == "supported"
    assert counts(load(npl, LIST.replace("Q[20,", "Q[15,"))) == [0, 1, 2, 0]
    assert reviewed(npl)["G1"]["verdict"] == "not-supported"
    assert counts(load(npl, "code,U,unit\nV1,1,ml", complete="true")) == [0, 1, 0, 2]
    assert list(reviewed(npl)) == ["V1"]
    assert counts(load(npl)) == [2, 1, 0, 0]
    assert reviewed(npl)["G1"]["verdict"] == "supported"


def test_a_new_version_of_the_kcdbs_code_is_the_same_cmc(users):
    load(users["NPL"], kcdb(record()))
    assert counts(load(users["NPL"], kcdb(record("APMP-QM-CN-00000JZR-2")))) == [0, 1, 0, 0]


def test_a_stated_value_lapses_when_its_cmc_changes(npl):
    (made,) = tie(npl, "G2", "CCL-K1", "500 mm", claimed="110 nm")
    assert reviewed(npl)["G2"]["verdict"] == "supported"
    load(npl, LIST.replace("Long gauge", "Longer gauge"))
    assert reviewed(npl)["G2"]["verdict"] == "supported"
    load(npl, LIST.replace("40 to 200", "30 to 90"))
    after = reviewed(npl)["G2"]
    assert after["verdict"] == "undecided"
    assert "110 nm here before the CMC changed" in evidence(after)[0]["caveats"][0]
    again = npl.put(f"/cmcs/ties/{made}", json={"match": "exact", "claimed": "0.055 µm"})
    assert again.json()["verdict"] == "not-supported"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{LIST}X,,,,,,0,nm", "row 5, column 'U'"),
        (f"{LIST}X,,,1 to 2,,mm,1,nm", "row 5: '1 to 2' is not a single number"),
        (f"{LIST}X,,,,,,0.3o,nm", "row 5: '0.3o' is not a number"),
        (f"{LIST}g1,,,,,,1,nm", "row 5: the code 'g1' is also that of the CMC in row or record 2"),
        (f"{LIST},,,,,,1,nm", "row 5: the CMC has no code"),
        (f"{LIST}X,,,,,,1,", "row 5: its uncertainty has no unit"),
        ("code,U,unit,Relative?\nX,1,%,yes", "column 'Relative?': claims have no such column"),
        ("code,U,unit", "the file has no CMC"),
        (kcdb(record(), 7), "record 2: it is no object"),
        (kcdb(record())[:-9], "not valid JSON"),
        (b"%PDF-1.4", "a PDF document"),
        (b"", "one table"),
    ],
)
def test_a_bad_file_gets_its_place_and_cause_and_nothing_is_stored(users, content, cause):
    answer = load(users["NPL"], content)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert reviewed(users["NPL"]) == {}
