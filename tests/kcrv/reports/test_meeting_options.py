"""What a report prints where two features meet."""

import re

import pytest

import kcrv
from kcrv.reports.about import About
from kcrv.reports.structure import Cover
from kcrv.reports.writing import cover_for
from tests.support.reports import text


def weights(*measurands):
    lines = (
        f"{name},{lab},{artefact},{size * (1 + error)},{size / 1e4},g,202{n}-01-01"
        for name in measurands
        for artefact, size in (("A", 10), ("B", 1000))
        for n, (lab, error) in enumerate((("S", 3e-4), ("T", -3e-4), ("V", 0), ("W", 0)))
    )
    return "measurand,lab,artefact,value,u,unit,date\n" + "\n".join(lines)


def test_pairs_of_several_artefacts_are_not_relative_to_the_first():
    page = text(weights("m"), cover=Cover("X", doe_unit="%"), method="least-squares")
    assert re.search(r"Matrix of equivalence: D ij / (m?g)", page)


def test_many_measurands_give_each_artefact_its_value_and_drift():
    page = text(weights("m", "n"), method="least-squares", drift="linear")
    fitted = page.partition("The fitted reference values")[2]
    assert "Drift in a year" in fitted[:200]
    assert len(re.findall(r"\b[mn] g B 1000\.0", fitted)) == 2


@pytest.mark.parametrize("options", [{}, {"decimal": "comma"}])
def test_points_that_group_thousands_are_not_printed_as_decimal_marks(options):
    table = kcrv.read(b"lab;value;u\nA;1.234;2\nB;1.235,5;2\nC;1.236;2", **options)
    assert "A 1234 2 B 1235.5 2 C 1236 2" in text(table)


def test_a_link_of_many_measurands_tells_of_a_failed_cipm_check():
    def table(values):
        lines = (f"{m},{lab},{x},1" for m in "mn" for lab, x in values.items())
        return kcrv.read(("measurand,lab,value,u\n" + "\n".join(lines)).encode())

    regional, cipm = table({"A": 0, "B": 0, "R": 0}), table({"A": 0, "B": 0, "C": 40})
    page = text(regional, kcrv.link(regional, cipm, correlation=0))
    assert "CIPM comparison: The consistency check" in page


def test_only_relative_figures_are_called_so():
    table = "measurand,lab,value,u,unit\nm,A,5,0.1,g\nm,B,5.1,0.1,g\nd,A,3,0.1,%\nd,B,3.1,0.1,%"
    page = text(table, cover=Cover("X", doe_unit="%"))
    assert "relative to the reference value" not in page
    assert ("m / %, relative" in page, "d / %, relative" in page) == (True, False)


@pytest.mark.parametrize(
    ("draft", "is_marked"), [("pre-final", True), ("A final", True), ("Final", False)]
)
def test_only_the_final_report_has_no_mark(draft, is_marked):
    page = text("lab,value,u\nA,1,1\nB,2,1", cover=cover_for("X", About(draft=draft)))
    assert ("Confidential" in page) == is_marked


@pytest.mark.parametrize("excluded", ["A", "C"])
def test_a_link_says_if_it_rests_on_an_excluded_result(excluded):
    regional = kcrv.read(b"lab,value,u\nA,0,1\nB,0,1\nR,1,1")
    cipm = kcrv.read(b"lab,value,u\nA,0,1\nB,0,1\nC,1,1")
    page = text(regional, kcrv.link(regional, cipm, correlation=0, cipm_exclude=[excluded]))
    assert ("leaves out A, but the link does not" in page) == (excluded == "A")
    assert "leaves out C, but" not in page


def test_a_transfer_uncertainty_that_is_a_fraction_is_not_printed_with_a_unit():
    page = text("lab,value / g,u,u_transfer_rel\nA,10,0.2,0.04\nB,11,0.3,0.09")
    assert re.search(r"u T ?, ?rel A 10 0.2 0.04", page)


def test_a_value_with_its_expanded_uncertainty_is_printed_with_the_standard_one():
    table = kcrv.read("lab,value\nA,1.0 ± 0.246\nB,1.1 ± 0.3".encode(), input_k=2)
    assert "A 1.0 ± 0.246 0.123" in text(table)
