"""Published tables and the BIPM's releases keep their digits, and what is untidy gets a note."""

import io

import pytest
import xlsxwriter

from kcrv import InputError
from kcrv.model.limits import Limits
from kcrv.model.messages import code_of
from kcrv.readers.published import read_published
from tests.support.record import HEADER, TABLE, bipm_xml, degree, group, release

KBQ = r"\kilo\becquerel"
PTB = group(degree("PTB", "-0.50", "2.2"))


def read(content):
    return read_published(content if isinstance(content, bytes) else content.encode(), "", Limits())


def test_each_year_of_a_table_is_an_edition_with_its_own_digits():
    first, second = read(TABLE).editions
    assert (first.label, second.label) == ("2004", "2011")
    assert first.measurands[""] == ("120.40", "3.5", "µg")
    assert [(row.lab, row.d, row.expanded) for row in first.degrees] == [
        ("PTB", "-2.40", "9.80"),
        ("OMH", "31", "25"),
    ]


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", ", ").replace(",-", ",−"),
        f"\n{TABLE},,,,,,,\n",
        f"sep=,\n{TABLE}".replace("2004", "2004.0"),
        TABLE.replace(",", ";").translate({46: ","}).replace("CCM,M", "CCM.M"),
    ],
)
def test_a_table_as_people_save_it_reads_the_same(saved):
    assert read(saved).editions == read(TABLE).editions


def test_a_workbook_reads_as_its_table():
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate(TABLE.splitlines()):
            sheet.write_row(number, 0, line.split(","))
    assert read(out.getvalue()).editions == read(TABLE).editions


@pytest.mark.parametrize(
    ("table", "row", "column", "code"),
    [
        (TABLE.replace("31,25", "31,-25"), 3, "U", "published-negative"),
        (TABLE.replace("31,25", "nan,25"), 3, "D", "published-not-a-number"),
        (TABLE.replace("31,25", "1e999,25"), 3, "D", "published-out-of-range"),
        (TABLE.replace("31,25", "31,"), 3, "U", "published-empty-cell"),
        (TABLE.replace("31,25", "3,1,25"), 3, None, "published-extra-cells"),
        (TABLE.replace("2004", "04/05/2004"), 2, "published", "published-not-a-date"),
        (TABLE.replace("unit,", "Unit,"), 1, "Unit", "published-unknown-column"),
        (TABLE.replace(",U\n", ",U_neg\n"), 1, "U_pos", "published-missing-column"),
        (
            f"{HEADER},doi\nK,2004,,,,A,1,2,10.1000/a\nK,2004,,,,B,1,2,10.1000/b",
            3,
            "doi",
            "published-two-facts",
        ),
        ("designation;lab;D;U\nK;A;1,5;2\nK;B;1.500;2", 3, "D", "published-two-marks"),
    ],
)
def test_a_fault_has_its_place_and_its_cause(table, row, column, code):
    with pytest.raises(InputError) as refusal:
        read(table)
    fault = refusal.value.faults[0]
    assert (fault.row, fault.column, code_of(fault.message)) == (row, column, code)


def test_the_editions_of_one_year_are_numbered_and_a_group_has_its_link():
    linked = group(degree("KRISS", "0.1", "1.0", former="KSRI"), via="APMP.RI(II)-K2.Xx-1")
    found = read(bipm_xml(release(2003, PTB), release(2003, PTB, linked), release(2003, PTB)))
    assert [each.label for each in found.editions] == ["2003", "2003-2", "2003-3"]
    assert [(row.lab, row.d, row.unit, row.via) for row in found.editions[1].degrees] == [
        ("PTB", "-0.50", "MBq", ""),
        ("KRISS", "0.1", "MBq", "APMP.RI(II)-K2.Xx-1"),
    ]
    assert found.former_acronyms["KRISS"] == ["KSRI"]
    assert [each.notes for each in found.editions] == [[], [], []]


@pytest.mark.parametrize(
    ("untidy", "codes"),
    [
        (release(2003), ["no-degrees"]),
        (release(2003, PTB, value=""), ["no-reference"]),
        (release(2003, PTB, unit=""), ["no-unit"]),
        (release(2003, PTB, unit=r" \mega \becquerel"), ["padded-unit"]),
        (release(2003, PTB, doi=""), ["no-doi"]),
        (release(2003, PTB, doi="https:/doi.org/10.1000/x"), ["broken-doi"]),
        (release(2003, PTB, value="132800", unit=KBQ), ["two-units"]),
        (release(2003, PTB, unit=KBQ), ["two-units", "small-reference"]),
    ],
)
def test_an_untidy_release_is_read_with_a_note(untidy, codes):
    (edition,) = read(bipm_xml(untidy)).editions
    assert [code_of(note) for note in edition.notes] == [f"published-{each}" for each in codes]
    for row in edition.degrees:
        assert (row.d, row.expanded, bool(row.caveats)) == ("-0.50", "2.2", len(codes) == 2)
