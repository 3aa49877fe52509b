"""What might change a number is asked about, and each answer gives what it promises."""

import re
import shlex

import pytest

import kcrv
from kcrv.model.limits import Limits
from kcrv.readers import parse
from kcrv.readers.advice import Advice, Controls
from kcrv.readers.options import ReadOptions
from tests.support.tables import (
    IN,
    ONE,
    OUT,
    RELATIVE,
    ROWS,
    encoded,
    flagged,
    holds,
    read,
    refusal,
)


def following(message):
    """The options of each piece of advice in the first message, as the command would take them."""
    names = {"--column": "columns", "--row": "rows", "--blanks": "blanks"}
    for flag, value in re.findall(r"(--\w+) ('[^']*'|[^\s,;.]+)", message.splitlines()[0]):
        yield {names[flag]: shlex.split(value)[0]}


@pytest.mark.parametrize(
    ("text", "cause", "readings"),
    [
        (
            "Lab,x,Uc,k|ALFA,5.60,0.34,2|BRAVO,5.59,0.44,2",
            "by custom a standard",
            [[(*row[:3], 2 * row[3], True) for row in ONE], ONE],
        ),
        (
            "Lab,Value (wt%),u (%)|ALFA,200,0.5|BRAVO,100,2",
            "relative",
            [RELATIVE, [("", "ALFA", 200, 0.5, True), ("", "BRAVO", 100, 2, True)]],
        ),
        (
            "Lab,Value / %rh,U (k=2) / %|ALFA,200,1|BRAVO,100,4",
            "relative",
            [RELATIVE, [("", "ALFA", 200, 0.5, True), ("", "BRAVO", 100, 2, True)]],
        ),
        (
            "Lab,x / g,u (×10^-3)|ALFA,200,5|BRAVO,100,20",
            "relative",
            [RELATIVE, [("", "ALFA", 200, 0.005, True), ("", "BRAVO", 100, 0.02, True)]],
        ),
        (
            "Lab,x,u,U (k=2)|ALFA,5.60,0.17,0.40|BRAVO,5.59,0.22,0.44",
            "gives u = 0.2",
            [ONE, [("", "ALFA", 5.6, 0.2, True), ONE[1]]],
        ),
        (
            "Lab,x,U,U,k|ALFA,5.60,0.34,0.2,2|BRAVO,5.59,0.44,0.2,2",
            "2 columns stand under 'U'",
            [ONE, [(*row[:3], 0.1, True) for row in ONE]],
        ),
        (flagged("In KCRV", "yes", ""), "empty", [OUT, IN]),
        (flagged("Valid", 1, 0), "who is included", [OUT, None, IN]),
        (flagged("Comment", "", "outlier"), "'outlier'", [IN, OUT, ONE]),
        (f"Lab,x,u|{ROWS}|CHARLIE*,6.9,0.2", "no note explains", [IN, OUT, ONE]),
        (f"Lab,x,u|{ROWS}|CHARLIE*,6.9,0.2|* Traceable to ALFA", "Traceable", [IN, OUT, ONE]),
        (f"Lab,x,u|{ROWS}|CHARLIE,6.9,", "uncertainty is missing", [ONE]),
        (
            "Lab,Value,Corrected value,u|ALFA,5.5,5.60,0.17|BRAVO,5.5,5.59,0.22",
            "might each be the result",
            [[(name, lab, 5.5, u, counts) for name, lab, _, u, counts in ONE], ONE],
        ),
        (
            "Lab,x,u,x_ref|ALFA,5.60,0.17,5.61|BRAVO,5.59,0.22,5.3",
            "differs between the laboratories",
            [ONE],
        ),
    ],
)
def test_each_piece_of_advice_gives_the_numbers_that_it_promises(text, cause, readings):
    message = refusal(text)
    assert cause in message
    for options, meant in zip(following(message), readings, strict=True):
        if meant is None:
            with pytest.raises(kcrv.InputError, match="at least two included"):
                kcrv.evaluate(read(text, **options))
        else:
            assert holds(read(text, **options), meant), options


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Lab,x,u+,u-|A,5.6,0.3,0.1|B,5.5,0.2,0.2", "'u+' and 'u-' give an asymmetric"),
        ("Lab,Value (expanded uncertainty)|A,5.60 (0.34)|B,5.59 (0.44)", "--input-k"),
        ("Lab,Results,,,u|A,5.5,5.6,5.7,0.1|B,5.4,5.6,5.5,0.1", "may belong under 'Results'"),
        ("Lab,x1,x2,x3,u|A,5.5,5.6,5.7,0.1|B,5.4,5.7,5.5,0.1", "might each be the result"),
        (",Before,,After,|Lab,x,u,x,u|A,1,1,2,1|B,2,1,3,1", "might each be the result"),
        (f"Lab,x,u_A|{ROWS}", "one part of an uncertainty"),
        (f"Lab,x,Repeatability uncertainty (k=1)|{ROWS}", "one part of an uncertainty"),
        (f"Lab,x,Calibration uncertainty (k=1)|{ROWS}", "another uncertainty"),
        ("Lab,x,d,U(d) (k=2)|A,5.6,0.1,0.2|B,5.5,0.1,0.3", "no uncertainty of 'x'"),
        (f"Uncertainties are expanded (k=2)|Lab,x,u|{ROWS}", "but the table says"),
        (f"Lab,Value / %,u_rel / %|{ROWS}", "may be relative to them or in their unit"),
        (f"Lab,Deviation / mg,u_rel|{ROWS}", "is a difference"),
        ("Lab,x,u,Kind|A,5.6,0.1,absolute|B,5.5,2,% relative", "calls uncertainties"),
        (f"Lab,x,u|{ROWS}|CHARLIE,6.9,0.2|CHARLIE was excluded from the KCRV.", "does not count"),
        (f"Lab,x,u|{ROWS}|CHARLIE*,6900,200|* in mg", "does this result count"),
        (f"Lab,x,u|{ROWS}|CHARLIE,5.71,0.20|ZULU,5.63,0.11", "weighted mean"),
        (f"Lab,x,u|{ROWS}|CHARLIE,5.71,0.20||Workshop figure,5.9,0.3", "named unlike"),
        (",A,,B,|,x,u,x,u|P,1,1,2,1|Q,2,1,3,1", "down the page or across the top"),
        ("Lab,Temperature / °C,u / mm|A,20.1,1|B,20.2,1", "does not convert"),
        (ROWS, "no column was recognised as the laboratories"),
        ("Lab x u dof|A 1.0 0.1 5|B 2.0 7", "the spaces do not show which"),
        ("Lab;x;u|ALFA;5.6;0.2|BRAVO;5.5;0.2|CHARLIE 5.7 0.2", "looks like a result"),
        (f"Lab,x,u|{ROWS}|CHARLIE,5.9,0.3|Mean,5.7,0.1|Workshop,5.1,0.4", "named unlike"),
        (
            "Lab;x;u|A;1;1|B;2;1|After some discussion the KCRV was taken as the mean of|all"
            " results other than that of B.",
            "does not count",
        ),
        ("%PDF-1.7", "PDF"),
        ('<?xml version="1.0"?><comparison><lab>A</lab></comparison>', "XML of a kind"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a xmlns="KC_Schema">&b;</a>', "DTD"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ],
)
def test_what_might_change_a_number_is_asked(text, cause):
    assert cause in refusal(text)
    for advice in (Controls(), Advice()):  # and on the site, with no word of a flag
        with pytest.raises(kcrv.InputError) as caught:
            parse(encoded(text), ReadOptions(), Limits(), advice=advice)
        assert "--" not in str(caught.value)


@pytest.mark.parametrize("remark", ["withdrawn", "Result withdrawn", "not in KCRV", "(retiré)"])
@pytest.mark.parametrize(("header", "other"), [("Comment", ""), ("Comment", "-"), ("d", "0.1")])
def test_a_remark_that_could_also_stand_for_no_number_is_heeded(remark, header, other):
    if header == "d" and remark == "not in KCRV":
        remark = "excluded"
    table = f"lab,value,u,{header}\nA,1,1,{other}\nB,2,1,{remark}\nC,3,1,{other}\nD,2,1,{other}"
    with pytest.raises(kcrv.InputError, match=r"row 3.*does this result count"):
        kcrv.read(table.encode())


@pytest.mark.parametrize(
    ("headers", "cells", "u", "unit"),
    [
        ("Lab;Resistance;Rel. expanded uncertainty\n;Ω;10⁻⁶ (k = 2)", "5", 5e-6, "Ω"),
        ("Lab;Mass;Expanded uncertainty\n;g;mg (k = 2)", "5", 2.5e-3, "g"),
        ("Lab;Mass;Expanded uncertainty\n;g;mg, k=2", "5", 2.5e-3, "g"),
        ("Lab;Result / mV;u_A / µV;u_B / µV", "3;4", 5e-3, "mV"),
        ("Lab;Result / g;Type A / mg;Type B / mg", "3;4", 5e-3, "g"),
        ("Lab;Result / (A/W);u_A/W", "3", 3, "A/W"),
        ("Лаборатория;Результат, мг;Стандартная неопределенность, мкг", "5", 5e-3, "мг"),
    ],
)
def test_a_unit_is_found_beside_a_coverage_factor_a_type_or_in_cyrillic(headers, cells, u, unit):
    first = kcrv.read(f"{headers}\nPTB;2;{cells}\nNPL;2;{cells}".encode()).rows[0]
    assert (first.u, first.unit) == (pytest.approx(u), unit)


def test_json_may_group_its_results_by_measurand_or_by_laboratory():
    by_measurand = b"""{"measurands": [
        {"name": "Pb", "unit": "mg", "results": [
            {"lab": "A", "value": 1, "u": 1}, {"lab": "B", "value": 2, "u": 1}]},
        {"name": "Cd", "unit": "g", "results": [
            {"lab": "A", "value": 3, "u": 1}, {"lab": "B", "value": 4, "u": 1}]}]}"""
    by_lab = b"""[
        {"name": "A", "results": [{"measurand": "Pb", "unit": "mg", "value": 1, "u": 1},
            {"measurand": "Cd", "unit": "g", "value": 3, "u": 1}]},
        {"name": "B", "results": [{"measurand": "Pb", "unit": "mg", "value": 2, "u": 1},
            {"measurand": "Cd", "unit": "g", "value": 4, "u": 1}]}]"""
    for content in (by_measurand, by_lab):
        found = {(r.measurand, r.lab): (r.value, r.unit) for r in kcrv.read(content).rows}
        assert found == {
            ("Pb", "A"): (1, "mg"),
            ("Pb", "B"): (2, "mg"),
            ("Cd", "A"): (3, "g"),
            ("Cd", "B"): (4, "g"),
        }


@pytest.mark.parametrize("joint", [" ", "\n;Ω;"])
@pytest.mark.parametrize("upper", ["Rel. expanded uncertainty", "U/x", "Expanded uncertainty"])
@pytest.mark.parametrize("lower", ["in 10⁻⁶ at k=2", "ppm at 95 %, k=2", "(k=2, ppm of reading)"])
def test_a_unit_among_unknown_words_is_never_dropped(upper, joint, lower):
    table = f"Lab;Resistance / Ω;{upper}{joint}{lower}\nPTB;2.000001;4\nNPL;2.000003;4"
    try:
        found = kcrv.read(table.encode()).rows[0].u
    except kcrv.InputError:
        found = kcrv.read(table.encode(), columns={"U_rel (k=2) / ppm": "C"}).rows[0].u
    assert found == pytest.approx(4e-6, rel=1e-5)


def test_two_coverage_factors_in_one_header_are_asked_about():
    table = b"Lab;Mass;Uncertainty (k=1)\n;g;g (k=2)\nPTB;2;4\nNPL;3;4"
    with pytest.raises(kcrv.InputError, match=r"two coverage factors.*'U \(k=2\)'"):
        kcrv.read(table)
    assert [kcrv.read(table, columns={f"U (k={k})": "C"}).rows[0].u for k in (1, 2)] == [4, 2]


def test_a_reading_is_not_taken_for_the_result_beside_its_correction():
    text = b"Lab,Reading,Correction,u\nPTB,50.5,-0.38,0.1\nNPL,50.2,-0.33,0.2\n"
    with pytest.raises(kcrv.InputError, match="'value': 'Correction'"):
        kcrv.read(text)
    row = kcrv.read(text, columns={"value": "Correction"}).rows[0]
    assert (row.value, row.u) == (-0.38, 0.1)


def test_own_reference_values_lead_to_the_column_of_differences():
    text = b"Lab,Reference,Value,Error,u\nPTB,50.1,50.5,0.4,0.1\nNPL,49.9,50.2,0.3,0.2\n"
    with pytest.raises(kcrv.InputError, match="'value': 'Error'"):
        kcrv.read(text)


def test_reported_and_revised_results_are_no_two_measurands():
    text = (
        "Lab,Reported value,,Revised value,\n,κ / (S/m),u / (S/m),κ / (S/m),u / (S/m)\n"
        "DFM,0.51,0.01,,\nPTB,0.52,0.02,0.53,0.03\nSMU,0.54,0.04,0.55,0.05\n"
    ).encode()
    with pytest.raises(kcrv.InputError, match="2 columns might each be the result"):
        kcrv.read(text)
    rows = kcrv.read(text, columns={"value": "B"}).rows
    assert [(row.value, row.u) for row in rows] == [(0.51, 0.01), (0.52, 0.02), (0.54, 0.04)]


@pytest.mark.parametrize(
    "text",
    [
        "Lab,Final 1 kg,,Final 2 kg,\n,Mass,u,Mass,u\nA,1.1,0.1,5.2,0.1\nB,1.2,0.1,5.3,0.1",
        "Lab,Reading,u,Deviation from mean\nA,1.1,0.1,-0.05\nB,1.2,0.1,0.05",
        "NMI,Value,u\nNMI,1.1,0.1\nPTB,1.2,0.1",
    ],
)
def test_what_is_plain_is_not_asked_about(text):
    assert [row.value for row in kcrv.read(text.encode()).rows[:2]] in ([1.1, 1.2], [1.1, 5.2])


def test_of_two_possible_results_the_advice_offers_both():
    with pytest.raises(kcrv.InputError, match=r"'value': 'Mass / g'.*'value': 'SD / g'"):
        kcrv.read(b"Lab,Mass / g,SD / g,u / g\nA,1.1,0.2,0.1\nB,1.2,0.3,0.1")


@pytest.mark.parametrize(
    ("note", "is_news"), [("Corrected for buoyancy", True), ("Not included in the KCRV", False)]
)
def test_the_footnote_of_an_excluded_result_is_quoted(note, is_news):
    table = f"Lab,x,u,In KCRV\nA,1,0.1,yes\nB,1.1,0.1,yes\nC*,1.3,0.1,no\n* {note}"
    found = kcrv.read(table.encode())
    assert [row.include for row in found.rows] == [True, True, False]
    assert any(note in each for each in found.warnings) == is_news


def test_a_column_named_without_its_unit_is_offered_whole():
    table = b"Lab,Raw / g,Corrected / g,u / g\nA,1,1.1,0.1\nB,1.1,1.2,0.1"
    with pytest.raises(kcrv.InputError, match="did you mean 'Corrected / g'"):
        kcrv.read(table, columns={"value": "Corrected"})
