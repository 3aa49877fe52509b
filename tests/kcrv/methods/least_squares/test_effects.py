"""Laboratory effects, against a literal solution with a Lagrange multiplier, and by simulation."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison, Measurement
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.methods.choosing import Features, suited
from kcrv.model.details import Effects
from kcrv.model.messages import code_of
from testbed.tables import VOLUME
from tests.support.reports import text

EXAMPLES = Path(__file__).parents[4] / "examples" / "synthetic"
RESISTORS, STAR, NETWORK, ON_SITE = (
    kcrv.read(EXAMPLES / f"{name}.csv") for name in ("resistors", "star", "network", "on-site")
)


def effects(table, **options):
    table = table.encode() if isinstance(table, str) else table
    return kcrv.evaluate(table, "laboratory-effects", **options).measurands[0]


def codes(found):
    return [code_of(text) for text in found.warnings]


def years(row):
    return date.fromisoformat(row.date).toordinal() / 365.25 - 2022


def covariance_of(rows, correlation=0.0):
    def entry(r, s):
        if r is s:
            return r.u**2 + r.u_transfer**2
        if r.measurer == s.measurer:
            return r.u_shared * s.u_shared
        return correlation * r.u * s.u if {r.measurer, s.measurer} == {"P", "C"} else 0

    return np.array([[entry(r, s) for s in rows] for r in rows])


def literal(rows, weights, excluded, has_drift, correlation):
    """The effects, and their covariance."""
    labs, names = (
        list(dict.fromkeys(getattr(r, key) for r in rows)) for key in ("measurer", "artefact")
    )
    columns = [[r.measurer == lab for r in rows] for lab in labs]
    columns += [[r.artefact == name for r in rows] for name in names]
    if has_drift:
        columns += [[(r.artefact == name) * years(r) for r in rows] for name in names]
    design, covariance = np.array(columns, float).T, covariance_of(rows, correlation)
    own = (np.flatnonzero(design[:, n]) for n in range(len(labs)))
    u = np.array([np.linalg.inv(covariance[np.ix_(each, each)]).sum() ** -0.5 for each in own])
    counts = np.array([lab != excluded for lab in labs])
    cutoff = u[counts][u[counts] <= np.median(u[counts]) + 1e-12].mean()
    w = counts / {"uncertainty": u, "cutoff": np.maximum(u, cutoff), "equal": 1}[weights] ** 2
    restraint = np.pad(w, (0, len(columns) - len(labs)))
    weighted = design.T @ np.linalg.inv(covariance)
    bordered = np.block([[weighted @ design, restraint[:, None]], [restraint, 0]])
    solution = (np.linalg.inv(bordered)[:-1, :-1] @ weighted)[: len(labs)]
    return solution @ [r.value for r in rows], solution @ covariance @ solution.T


@pytest.mark.parametrize("weights", ["uncertainty", "cutoff", "equal"])
@pytest.mark.parametrize(("table", "drift"), [(RESISTORS, "linear"), (STAR, "none")])
def test_every_figure_with_transfers_a_correlation_and_an_exclusion(table, drift, weights):
    rows = [replace(row, u_transfer=0.2 * row.u) for row in table.rows]
    d, covariance = literal(rows, weights, "B", drift == "linear", 0.3)
    options = {"weights": weights, "drift": drift, "exclude": "B", "correlation": {"P,C": 0.3}}
    result = kcrv.evaluate(Comparison(rows), "laboratory-effects", **options)
    (found,) = result.measurands
    assert [row.d for row in found.unilateral] == approx(d, rel=1e-7)
    assert [row.u**2 for row in found.unilateral] == approx(covariance.diagonal())
    pair = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
    assert found.bilateral[0].u ** 2 == approx(pair)
    inside = [n for n, row in enumerate(found.unilateral) if row.included]
    inverse = np.linalg.pinv(covariance[np.ix_(inside, inside)], rcond=1e-9)
    assert found.consistency.chi2 == approx(d[inside] @ inverse @ d[inside])
    assert found.consistency.dof == len(inside) - 1
    assert reproduce(bundle(Comparison(rows), result)).differences == []


@pytest.mark.system
def test_intervals_cover_with_drifting_artefacts_and_shared_uncertainties():
    rows, generator = RESISTORS.rows, np.random.default_rng(1)
    truth = np.array([int(row.artefact[1]) * (10 + 2 * years(row)) for row in rows])
    draws = generator.multivariate_normal(truth, covariance_of(rows), 1000, method="cholesky")
    covered, passed = [], []
    for values in draws.tolist():
        table = Comparison(replace(row, value=x) for row, x in zip(rows, values, strict=True))
        found = effects(table, drift="linear", k=1.96, bilateral=False)
        covered.append([not row.discrepant for row in found.unilateral])
        passed.append([found.consistency.consistent, found.details["fit"]["p"] >= 0.05])
    assert [*np.mean(covered, axis=0), *np.mean(passed, axis=0)] == approx([0.95] * 7, abs=0.02)


def test_each_artefact_is_drawn_with_its_drift_and_the_residuals_are_printed():
    result = kcrv.evaluate(RESISTORS, "laboratory-effects", drift="linear")
    fitted = result.measurands[0].detail(Effects).references
    for axes, artefact in zip(result.plot("artefacts").axes, fitted, strict=True):
        (line,) = (each for each in axes.lines if each.get_label() == "fitted drift")
        days, rise = np.diff(line.get_xydata(), axis=0)[0]
        assert rise / days * 365.25 == approx(artefact.drift_per_year)
        points = [each.get_ydata()[0] for each in axes.lines if each.get_marker() != "None"]
        values = [row.value for row in RESISTORS.rows if row.artefact == artefact.artefact]
        assert sorted(points) == approx(sorted(values))
    page = text(RESISTORS, result)
    assert "and the fitted drift" in page
    assert "of the fit, with their standard uncertainties" in page


def test_one_result_each_is_procedure_a():
    table = Comparison(replace(row, u_transfer=0.1) for row in kcrv.read(VOLUME).rows)
    options = {"exclude": "C7", "cmc": []}
    found, plain = (
        effects(table, **options),
        kcrv.evaluate(table, "procedure-a", **options).measurands[0],
    )
    for name in ("x", "u_x", "u_lab", "weight", "d", "U"):
        expected = [getattr(row, name) for row in plain.unilateral]
        assert [getattr(row, name) for row in found.unilateral] == approx(expected)
    assert [r.cmc.U_min for r in found.unilateral] == approx(
        [r.cmc.U_min for r in plain.unilateral]
    )
    assert found.reference.value == approx(plain.reference.value)
    assert found.reference.u == approx(plain.reference.u)
    assert found.consistency.chi2 == approx(plain.consistency.chi2)


def test_an_artefacts_offset_and_the_order_of_rows_change_no_effect():
    moved = [replace(r, value=r.value + 1e6 * int(r.artefact[1])) for r in RESISTORS.rows[::-1]]
    before, after = (
        {row.lab: row.d for row in effects(table, drift="linear").unilateral}
        for table in (RESISTORS, Comparison(moved))
    )
    assert after == approx(before, abs=1e-8)


def test_long_values_lose_no_digit():
    lines = ["A,1,{}.11,0.1", "B,1,{}.32,0.1", "A,2,{}.14,0.1", "B,2,{}.31,0.1"]
    long, short = (
        effects("lab,round,value,u\n" + "\n".join(lines).replace("{}", start))
        for start in ("429228004229873", "3")
    )
    assert [row.d for row in long.unilateral] == approx([row.d for row in short.unilateral])


@pytest.mark.parametrize("columns", [("u_A", "u_B"), ("u", "u_A", "u_B")])
def test_the_type_b_part_stands_in_for_the_shared_one(columns):
    cells = {"u": "0.5", "u_A": "0.3", "u_B": "0.4", "u_shared": "0.4"}

    def table(names):
        sizes = ",".join(cells[name] for name in names)
        lines = (f"{r.lab},{r.artefact},{r.date},{r.value},{sizes}" for r in RESISTORS.rows)
        return kcrv.read("\n".join([f"lab,artefact,date,value,{','.join(names)}", *lines]).encode())

    found, stated = (effects(table(each), drift="linear") for each in (columns, ("u", "u_shared")))
    assert found.unilateral == stated.unilateral
    assert "shared-is-type-b" in codes(found)
    assert "nothing-shared" in codes(effects(table(["u"]), drift="linear"))
    assert table(columns).sha256 == table(["u"]).sha256
    assert kcrv.read(table(columns).records()).rows == table(columns).rows


def test_an_excluded_laboratory_still_tells_of_the_artefacts():
    by_option = effects(STAR, exclude="A")
    for is_marked in (lambda row: row.lab == "A", lambda row: row.measurer == "A"):
        marked = effects(Comparison(replace(r, include=not is_marked(r)) for r in STAR.rows))
        assert marked.unilateral == by_option.unilateral
    assert by_option.details["fit"] == approx(effects(STAR).details["fit"])
    assert [row.weight for row in effects(STAR, exclude="P").unilateral if row.lab == "P"] == [0]


def test_a_single_excluded_result_is_left_out_of_the_fit():
    first, *others = RESISTORS.rows
    marked = Comparison([*others, replace(first, value=99, include=False)])
    found, without = effects(marked, drift="linear"), effects(Comparison(others), drift="linear")
    assert [row.d for row in found.unilateral] == approx([row.d for row in without.unilateral])
    assert not found.details["residuals"][-1]["fitted"]
    assert "left-out-of-the-fit" in codes(found)


def test_an_unstable_artefact_fails_the_fit_and_not_the_laboratories():
    found = effects(RESISTORS)
    assert {"failed-fit", "no-drift"} <= set(codes(found))


def test_a_difference_that_both_report_is_warned_of():
    found = effects("lab,against,value,u\nA,B,1,0.5\nB,A,-1,0.5", weights="equal")
    assert "difference-reported-twice" in codes(found)


@pytest.mark.parametrize(
    ("table", "options", "code", "named"),
    [
        ("lab,artefact,value,u\nA,1,1,1\nB,1,1,1\nC,1,1,1\nD,2,1,1", {}, "loose-labs", "D to A"),
        (
            "lab,against,value,u\nA,B,1,1\nB,C,1,1\nD,E,1,1",
            {"weights": "equal"},
            "loose-labs",
            "D and E",
        ),
        (
            "lab,artefact,date,value,u\nA,R,2020,1,1\nB,R,2021,1,1",
            {"drift": "linear"},
            "loose-drift",
            "of R",
        ),
        (NETWORK, {}, "differences-need-equal-weights", "weights"),
        (NETWORK, {"weights": "equal", "drift": "linear"}, "drift-of-differences", "drift"),
        (STAR, {"drift": "linear"}, "no-date", "row 2"),
        (STAR, {"correlation": {"A,A": 0.5}}, "shared-and-correlated", "'A'"),
        (STAR, {"exclude": list("ABCD")}, "too-few-results", "1"),
        ("lab,value,u,u_shared\nA,1,1,2\nB,1,1,1", {}, "shared-beyond-whole", "row 2"),
        ("lab,against,value,u\nA,A,1,1\nB,A,1,1", {}, "against-itself", "'A'"),
        (
            "lab,round,value,u,u_shared\nA,1,1,1,1\nA,2,1,1,1\nB,1,1,1,1",
            {},
            "not-positive-definite",
            "of A",
        ),
    ],
)
def test_refusals(table, options, code, named):
    with pytest.raises(kcrv.InputError, match=named) as caught:
        effects(table, **options)
    assert code_of(caught.value.faults[0].message) == code


@pytest.mark.parametrize(
    ("table", "method"),
    [
        (RESISTORS, "laboratory-effects"),
        (STAR, "laboratory-effects"),
        (NETWORK, "laboratory-effects"),
        (ON_SITE, "given-reference"),
    ],
)
def test_a_refusal_and_the_list_lead_to_the_method_that_takes_a_table(table, method, tmp_path):
    with pytest.raises(kcrv.InputError, match=method):
        kcrv.evaluate(table)
    features = Features.of(table.rows)
    assert suited(features, "CCM")[0] == method
    result = kcrv.evaluate(table, method, cmc=[], **features.options(method))
    for ending in ("html", "xlsx"):
        kcrv.write_report(tmp_path / f"draft.{ending}", table, result)
    page = (tmp_path / "draft.html").read_text()
    assert ("The residuals <" in page) == (method == "laboratory-effects")
    assert ("values against the date" in page) == (table is RESISTORS)


def test_each_result_with_its_own_reference_value():
    lines = "lab,value / mV,u / µV,reference / mV,U_reference (k=2) / µV\nA,5.2,30,5.1,80"
    (found,) = kcrv.evaluate(lines.encode(), "given-reference").measurands
    (row,) = found.unilateral
    assert (row.d, row.u, row.x_ref, row.u_ref) == approx((0.1, 0.05, 5.1, 0.04))
    assert found.reference is None
    assert kcrv.evaluate(ON_SITE, "given-reference").measurands[0].bilateral == []
    with pytest.raises(kcrv.InputError, match=r"row 3.*'B' has no reference value"):
        kcrv.evaluate(f"{lines}\nB,5.2,30,,".encode(), "given-reference")


def test_values_that_are_differences_already_do_not_take_the_reference_again():
    table = kcrv.read(b"lab,deviation,u,reference,u_reference\nA,1,1,50,1\nB,2,1,60,1")
    assert table.rows == (Measurement("A", 1, 1), Measurement("B", 2, 1))
