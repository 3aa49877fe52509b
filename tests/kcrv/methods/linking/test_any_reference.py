"""Links to any reference value, by a ratio and to a link: by their formulas, and by simulation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import kcrv
from kcrv import Comparison, Measurement
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.methods import METHODS
from kcrv.model.messages import code_of
from kcrv.validation.cases import DATA

EXAMPLES = Path(__file__).parents[4] / "examples" / "synthetic"
CIPM, REGIONAL, PER_GRAM = (
    kcrv.read(DATA / f"designed-{name}.csv") for name in ("cipm", "rmo", "rmo-per-gram")
)
PUBLISHED = (DATA / "designed-published.csv").read_text()
THIRD = Comparison(map(Measurement, ["R1", "C1", "S1"], [152, 120, 160], [20, 18, 30]))
U_X, U_Y, U_Z = (
    np.array([3, 4, 5, 4, 6, 5, 4, 3, 5.0]),
    np.array([4, 5, 3, 6.0]),
    np.array([4, 5.0]),
)


def codes(found):
    return [code_of(text) for text in found.warnings]


def published(text, regional=REGIONAL, **options):
    options = {"correlation": 0.4, "cipm_method": "published"} | options
    return kcrv.link(regional, text.encode(), **options).measurands[0]


def literal(method, x_ref, u_ref, d, u_d, u_x, y, u_y, tied):
    """h, its variance, and its covariance with x_ref."""
    b, c = tied / u_x**2, (u_x**2 + u_ref**2 - u_d**2) / 2
    if method == "decker":
        g = 1 / (u_x**2 + u_y**2 - 2 * tied)
        return g @ (x_ref + d - y) / g.sum(), 1 / g.sum(), g @ ((1 - b) * c) / g.sum()
    g = 1 / (u_y**2 - b * tied)
    r = 1 - g @ b / g.sum()
    return g @ (x_ref - y + b * d) / g.sum(), 1 / g.sum() + (r * u_ref) ** 2, r * u_ref**2


KEYS = [
    pytest.param(name, {}, marks=[pytest.mark.system] if "hier" in name or "tree" in name else [])
    for name, method in METHODS.items()
    if method.compared and name != "mean"
]
KEYS += [
    ("procedure-a", {"inflate": 2}),
    ("reml", {"dark_uncertainty": "ignore"}),
    ("given-reference", {"value": 7040, "u": 5}),
    ("laboratory-effects", {}),
]


@pytest.mark.parametrize(("name", "options"), KEYS)
def test_every_methods_reference_value(name, options):
    key = kcrv.evaluate(CIPM, name, trials=20_000, bilateral=False, **options)
    (given,) = key.measurands
    rows, reference = given.unilateral[:2], given.reference
    tau = 0 if "dark_uncertainty" in options else given.tau or 0
    u_lab, u_y = np.array([row.u_x for row in rows]), np.array([17, 26])
    u_x = np.hypot(options.get("inflate", 1) * u_lab, tau)
    d, u_d = np.array([row.x - reference.value for row in rows]), np.array([row.u for row in rows])
    figures = reference.value, reference.u, d, u_d, u_x, np.array([4026, 4213]), u_y
    for method in ("cox-shirono", "decker"):
        h, variance, covariance = literal(method, *figures, 0.4 * u_lab * u_y)
        result = kcrv.link(REGIONAL, key, method, correlation=0.4)
        (found,) = result.measurands
        assert found.reference.value == reference.value
        assert found.unilateral[0].d == approx(4052 + h - reference.value)
        assert found.unilateral[0].u ** 2 == approx(
            15**2 + variance + reference.u**2 - 2 * covariance
        )
        assert ("cipm-dark-uncertainty" in codes(found)) == bool(tau)
    assert reproduce(bundle(REGIONAL, result)).differences == []


@pytest.mark.parametrize("method", ["cox-shirono", "decker"])
@pytest.mark.parametrize("invariant", ["difference", "ratio"])
def test_the_figures_of_a_weighted_mean_give_the_exact_link(method, invariant):
    (given,) = kcrv.evaluate(CIPM, "procedure-a", exclude="C2").measurands
    lines = ["designation,unit,reference,u_reference,lab,D,U,u"]
    start = f"K1,kBq,{given.reference.value},{given.reference.u}"
    lines += (f"{start},{row.lab},{row.d},{row.U},{row.u_x}" for row in given.unilateral)
    options = {"method": method, "invariant": invariant, "correlation": 0.4}
    (exact,) = kcrv.link(REGIONAL, CIPM, cipm_exclude="C2", **options).measurands
    found = published("\n".join(lines), **options)

    def figures(each):
        rows = [*each.unilateral, *each.bilateral, *each.link.bilateral]
        return [each.link.consistency.chi2, *(f for row in rows for f in (row.d, row.U))]

    assert figures(found) == approx(figures(exact))


def draws(count, seed):
    """A and B are in the CIPM and the regional comparison, and P in that and a third."""
    generator = np.random.default_rng(seed)
    x, y, z = (generator.normal(size=(count, len(u))) for u in (U_X, U_Y, U_Z))
    y[:, :2] = 0.6 * x[:, :2] + 0.8 * y[:, :2]
    z[:, 0] = 0.6 * y[:, 2] + 0.8 * z[:, 0]
    for own in zip(1000 + x * U_X, 500 + y * U_Y, 200 + z * U_Z, strict=True):
        labelled = zip(("ABCDEFGHI", "ABPQ", "PS"), own, (U_X, U_Y, U_Z), strict=True)
        yield [Comparison(map(Measurement, *each)) for each in labelled]


def is_covered(result):
    return not result.measurands[0].unilateral[-1].discrepant


@pytest.mark.parametrize(
    ("median", "count"),
    [("median", 1000), pytest.param("procedure-b", 600, marks=pytest.mark.system)],
)
def test_intervals_cover_for_a_link_to_a_median_and_a_link_to_that(median, count):
    covered, quick = [], {"bilateral": False, "correlation": 0.6}
    for cipm, regional, third in draws(count, seed=2):
        key = kcrv.evaluate(cipm, median, trials=2000, bilateral=False, threads=1)
        links = [kcrv.link(regional, key, method, **quick) for method in ("cox-shirono", "decker")]
        links += [kcrv.link(third, each, each.method, **quick) for each in links[:2]]
        covered.append(list(map(is_covered, links)))
    assert np.mean(covered, axis=0) == approx([0.95] * 4, abs=0.02)


@pytest.mark.parametrize("invariant", ["difference", "ratio"])
@pytest.mark.parametrize("method", ["cox-shirono", "decker"])
def test_a_link_to_a_link_against_numerical_propagation(method, invariant):
    """A links the first two, and also the last two. With ρ = 0, all results are independent."""
    tables = [
        Comparison(map(Measurement, "ABC", [1000.1, 1000.3, 999.8], [0.2, 0.3, 0.25])),
        Comparison(map(Measurement, "ABP", [1000.4, 1000.2, 1000.5], [0.3, 0.2, 0.4])),
        Comparison(map(Measurement, "APS", [999.7, 1000.0, 1000.1], [0.3, 0.35, 0.2])),
    ]

    def last(cipm, regional, third):
        options = {"correlation": 0, "invariant": invariant}
        first = kcrv.link(regional, cipm, "decker", **options)
        return kcrv.link(third, first, method, **options).measurands[0]

    found, errors = last(*tables), []
    for n, table in enumerate(tables):
        for moved in table.rows:
            rows = [replace(r, value=r.value + r.u / 100) if r is moved else r for r in table.rows]
            other = last(*tables[:n], Comparison(rows), *tables[n + 1 :])
            errors.append(100 * (other.unilateral[0].d - found.unilateral[0].d))
    assert found.link.linking_labs == ["A", "P"]
    assert found.unilateral[0].u == approx(np.linalg.norm(errors), rel=1e-3)


def test_a_chain_goes_to_any_depth_through_bundles(tmp_path):
    result, regional = (
        kcrv.link(REGIONAL, CIPM, "decker", correlation=0, cipm_method="reml"),
        REGIONAL,
    )
    first = result.measurands[0].unilateral[-1]
    for depth in range(3):
        (tmp_path / "link.json").write_bytes(bundle(regional, result))
        through = result.measurands[0].unilateral[-1].lab
        regional = Comparison([Measurement(through, 100, 9), Measurement(f"S{depth}", 105, 9)])
        result = kcrv.link(regional, tmp_path / "link.json", "decker", correlation=0)
    (row,) = result.measurands[0].unilateral
    assert row.d == approx(first.d + 3 * 5)
    assert row.u**2 == approx(first.u**2 + 6 * 9**2)


def test_a_failed_link_is_told_of_at_any_depth():
    failed = kcrv.link(PER_GRAM, CIPM, correlation=0.4, invariant="ratio")
    assert not failed.measurands[0].link.consistency.consistent
    options = {"correlation": 0, "linking": "R1"}
    (found,) = kcrv.link(THIRD, failed, invariant="ratio", **options).measurands
    assert "rests-on-failed-link" in codes(found)
    assert found.unit == "kBq"
    with pytest.raises(kcrv.InputError, match="this link must be too"):
        kcrv.link(THIRD, failed, **options)


def test_a_ratio_does_not_depend_on_the_regional_unit_and_nor_do_claims():
    def linked(by, unit):
        rows = [replace(r, value=by * r.value, u=by * r.u, unit=unit) for r in PER_GRAM.rows]
        claims = [{"lab": "R1", "U": 1.4, "unit": "kBq/g"}, {"lab": "R2", "U_rel": 0.008}]
        return published(PUBLISHED, Comparison(rows), invariant="ratio", cmc=claims).unilateral

    first, second = linked(1, "kBq/g"), linked(1000, "Bq/g")
    assert [row.d for row in first] == approx([row.d for row in second])
    for rows in (first, second):
        assert [row.cmc.verdict for row in rows] == ["below-reported", "supported", None]


@pytest.mark.parametrize(
    ("unit", "factor"), [("Bq", 1000), ("%", 100 / 7047), ("1e-6", 1e6 / 7047)]
)
def test_published_degrees_in_another_unit(unit, factor):
    header, *lines = (line.split(",") for line in PUBLISHED.splitlines())
    rows = [[*e[:6], *(repr(float(f) * factor) for f in e[6:8]), e[8], unit] for e in lines]
    text = "\n".join(map(",".join, [[*header, "d_unit"], *rows]))
    found, plain = (published(each, method="decker") for each in (text, PUBLISHED))
    assert [row.U for row in found.unilateral] == approx([row.U for row in plain.unilateral])
    assert found.link.h == approx(plain.link.h)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("30.0,13.0", "30.0,", "linking-lab-without-u"),
        ("30.0,13.0", "45.4,13.0", "contradictory-figures"),
        ("30.0,13.0", "6.6,13.0", "contradictory-figures"),
        ("7047.0,9.5", "7047.0,", "cipm-without-reference"),
        ("7047.0,9.5,C1", ",9.5,C1", "cipm-without-reference"),
        ("kBq,7047.0,9.5,C1", "KBQ,7047.0,9.5,C1", "cipm-without-reference"),
        ("CCX-K1,2011,kBq,7047.0,9.5,C7", "CCX-K2,2011,kBq,7047.0,9.5,C7", "several-designations"),
        ("C7", "C1", "unchosen-cipm-result"),
    ],
)
def test_published_figures_that_cannot_link(old, new, code):
    with pytest.raises(kcrv.InputError) as caught:
        published(PUBLISHED.replace(old, new))
    assert code_of(caught.value.faults[0].message) == code


def test_figures_within_their_rounding_link_and_only_linking_laboratories_need_a_u():
    text = PUBLISHED.replace("30.0,13.0", "45.2,13.0").replace("29.0,12.0", "29.0,")
    result = kcrv.link(REGIONAL, text.encode(), correlation=0.4, cipm_method="published")
    (found,) = result.measurands
    assert {row.other for row in found.link.bilateral} == {f"C{n}" for n in range(1, 7)}
    assert "cipm-without-pairs" in codes(found)
    assert reproduce(bundle(REGIONAL, result)).differences == []


def test_the_latest_edition_links_unless_another_is_named():
    text = PUBLISHED + PUBLISHED.partition("\n")[2].replace("2011", "2003").replace("7047", "7000")
    assert published(text).reference.value == 7047
    assert published(text, cipm_options={"edition": 2003}).reference.value == 7000


def test_an_excluded_laboratory_does_not_link():
    options = {"correlation": {"C1": 0.4, "C2": 0.4}}
    (found,) = kcrv.link(REGIONAL, CIPM, exclude="C2", **options).measurands
    (named,) = kcrv.link(REGIONAL, CIPM, linking="C1", **options).measurands
    assert [row.d for row in found.unilateral] == approx([row.d for row in named.unilateral])
    assert "excluded-does-not-link" in codes(found)


@pytest.mark.parametrize(
    ("name", "options"),
    [("resistors", {"drift": "linear"}), ("star", {}), ("network", {"weights": "equal"})],
)
def test_laboratory_effects_on_either_side(name, options, tmp_path):
    table = kcrv.read(EXAMPLES / f"{name}.csv")
    key = kcrv.evaluate(table, "laboratory-effects", **options)
    (own,) = key.measurands
    a, size = next(row for row in own.unilateral if row.lab == "A"), own.unilateral[0].u
    plain = Comparison([Measurement("A", 5, size), Measurement("Z", 5 + size, 2 * size)])
    (row,) = kcrv.link(plain, key, "decker", correlation=0).measurands[0].unilateral
    assert (row.d, row.u**2) == approx((a.d + size, a.u**2 + 5 * size**2))

    stage = {"first_stage": "laboratory-effects", "drift": options.get("drift", "none")}
    result = kcrv.link(table, plain, "decker", correlation=0, **stage)
    (found,), (cipm,) = result.measurands, kcrv.evaluate(plain).measurands
    pair = next(each for each in own.bilateral if (each.lab, each.other) == ("A", "C"))
    row, kept = next(row for row in found.unilateral if row.lab == "C"), cipm.unilateral[0]
    assert (row.d, row.u**2) == approx((kept.d - pair.d, kept.u**2 + pair.u**2))
    assert reproduce(bundle(table, result)).differences == []
    kcrv.write_report(tmp_path / "link.html", table, result)
    assert "The residuals <" in (tmp_path / "link.html").read_text()


def test_own_reference_values_on_either_side():
    table, plain = kcrv.read(EXAMPLES / "on-site.csv"), kcrv.read(b"lab,value,u\nA,5,2\nZ,6,3")
    key = kcrv.evaluate(table, "given-reference")
    (row,) = kcrv.link(plain, key, "decker", correlation=0).measurands[0].unilateral
    assert (row.d, row.u**2) == approx((2.1 + 1, 2.5**2 + 0.5**2 + 2**2 + 3**2))
    with pytest.raises(kcrv.InputError, match="first_stage=given-reference"):
        kcrv.link(table, plain, correlation=0)
    (found,) = kcrv.link(table, plain, correlation=0, first_stage="given-reference").measurands
    assert (found.unilateral[0].d, found.unilateral[0].u ** 2) == approx(
        (-4.1, 2.5**2 + 2.6**2 + 0.5)
    )
