"""What every method says of the table that it is given, and repeated results."""

import pytest

import kcrv
from kcrv.methods import METHODS
from testbed.tables import CO60, GAUGE, LAMPS, NICKEL, PLATE, VOLUME, one, table

X, U = [5.60, 5.59, 5.71, 5.52, 5.66], [0.17, 0.22, 0.20, 0.15, 0.31]
UNAIDED = [
    name
    for name, method in METHODS.items()
    if not method.links and name not in ("given-reference", "reference-function")
]


def said(comparison, method="procedure-a", **options):
    return " ".join(one(comparison, method, **options).warnings)


@pytest.mark.parametrize(
    ("x", "u", "text"),
    [
        ([5.60, 5590, *X[2:]], [0.17, 220, *U[2:]], "result of B is 1000 times as large"),
        ([5.60, 0.559, *X[2:]], U, "result of B is 10 times smaller"),
        (X, [0.17, 220, *U[2:]], "uncertainty of B is about 1000 times"),
        (X, [each * 100 for each in U], "times the scatter"),
        (X, [each / 1000 for each in U], "times as much as their uncertainties"),
    ],
)
def test_a_slip_of_the_unit_is_warned_of(x, u, text):
    assert text in said(table(x, u))


def test_sound_tables_are_not():
    results = [kcrv.evaluate(each, "procedure-a") for each in (CO60, GAUGE, NICKEL, VOLUME)]
    results += [
        kcrv.evaluate(LAMPS, "weighted-mean-cutoff", pilot="PILOT"),
        kcrv.evaluate(PLATE, "extended-chi2", invariants="distances", trials=200),
        kcrv.evaluate(table([0.1, -1.2, 0.01, 1.1], [1, 1, 2, 1])),
    ]
    assert not [w for r in results for m in r.measurands for w in m.warnings if "another unit" in w]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("artefact", "11122"),
        ("round", "11111"),
        ("dof", [9] * 5),
        ("u_rel_add", [0.01] * 5),
        ("u_rel_scale", [0.01] * 5),
        ("distribution", ["student-t"] * 5),
    ],
)
def test_a_column_that_the_method_does_not_use_is_named(column, cells):
    assert column in said(table(X, U, **{column: cells}))


def test_a_column_that_it_uses_is_not():
    assert said(table(X, U, dof=[9] * 5), "procedure-b", trials=200_000) == ""
    assert said(kcrv.read(b"lab,x,u_rel_scale,u_rel_round\nA,1,0.1,0.2\nB,1.1,0.1,0.2")) == ""


@pytest.mark.parametrize("method", UNAIDED)
def test_an_excluded_result_may_repeat_a_label_and_changes_no_other(method):
    rows = table(X, U).rows
    earlier = kcrv.Measurement("A", 5.0, 0.4, include=False, date="1980")
    twin = kcrv.Measurement("B", 6.0, 0.3, include=False)
    alone = one(kcrv.Comparison(rows), method, trials=5000)
    found = one(kcrv.Comparison([earlier, *rows, twin]), method, trials=5000)
    assert found.reference.value == pytest.approx(
        alone.reference.value, abs=0.02 * ("weighted-median" in method), rel=1e-12
    )
    if method == "laboratory-effects":  # which has one row for each laboratory
        assert [row.d for row in found.unilateral] == pytest.approx([r.d for r in alone.unilateral])
        return
    assert [(r.lab, r.date, r.number, r.included) for r in found.unilateral if r.lab in "AB"] == [
        ("A", "1980", "", False),
        ("A", "", "", True),
        ("B", "", "1", True),
        ("B", "", "2", False),
    ]
    assert found.unilateral[0].d == pytest.approx(5.0 - found.reference.value)
    first = found.bilateral[0]
    assert (first.lab, first.date, first.other, first.d) == ("A", "1980", "A", pytest.approx(-0.6))


def test_a_link_takes_the_included_result_of_each_linking_laboratory():
    cipm, regional = table(X, U).rows, table([5.5, 5.7], [0.2, 0.3]).rows
    old = kcrv.Measurement("A", 9.0, 0.1, include=False, date="1980")
    links = [
        kcrv.link(
            kcrv.Comparison([*extra, *regional]),
            kcrv.Comparison([*extra, *cipm]),
            linking="A",
            correlation=0.5,
        ).measurands[0]
        for extra in ([], [old])
    ]
    assert links[0].link.h == pytest.approx(links[1].link.h)
    assert [(row.lab, row.date) for row in links[1].unilateral] == [("A", "1980"), ("B", "")]
