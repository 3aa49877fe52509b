"""Values of 16 or more digits, as optical clocks give, against the same less their offset."""

import io
import json
import re
import zipfile
from dataclasses import replace
from decimal import Decimal

import pytest
from pytest import approx

import kcrv
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.montecarlo import chains
from kcrv.reports.formats import render
from kcrv.reports.structure import Cover, Subject
from tests.kcrv.methods.test_properties import VARIANTS
from tests.support.reports import text

OFFSET = Decimal("1100000000007850")
RESULTS = {"A": "0.0", "B": "0.1", "C": "0.43", "D": "-0.217", "E": "0.31"}


def clocks(offset=OFFSET, results=RESULTS, unit="Hz"):
    rows = (
        f"{lab},{offset + Decimal(x)},0.1{n},{unit}" for n, (lab, x) in enumerate(results.items())
    )
    return "lab,value,u,unit\n" + "\n".join(rows)


def read(*arguments):
    return kcrv.read(clocks(*arguments).encode())


def assert_alike(long, short, offset=OFFSET):
    assert long.consistency.chi2 == approx(short.consistency.chi2, rel=1e-9)
    rows = [*long.unilateral, *long.bilateral], [*short.unilateral, *short.bilateral]
    for found, meant in zip(*rows, strict=True):
        assert found.d == approx(meant.d, abs=1e-9)
        assert found.U == approx(meant.U, abs=1e-9)
    if short.reference:
        found = long.reference.exact_value, *long.reference.exact_interval
        meant = short.reference.value, *short.reference.interval
        assert [float(each - offset) for each in found] == approx(meant, abs=1e-6)


@pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
def test_every_method_gives_what_it_gives_without_the_offset(method, options, monkeypatch):
    monkeypatch.setattr(chains, "WARM_UP", 5)
    # The short table is centred as the long one is, so that a chain takes the same steps.
    offset = Decimal(float(OFFSET + Decimal("0.1")))
    short = kcrv.read(clocks(OFFSET - offset).encode())
    long, short = (
        kcrv.evaluate(each, method, trials=2000, **options).measurands[0]
        for each in (read(), short)
    )
    assert_alike(long, short, offset)


def test_chi_squared_is_that_of_exact_arithmetic():
    table = "lab,value,u\nA,{0}.0,0.12\nB,{0}.1,0.12\nC,{0}.4,0.12".format(OFFSET)  # noqa: UP032
    (found,) = kcrv.evaluate(kcrv.read(table.encode()), "procedure-a").measurands
    assert found.consistency.chi2 == approx(325 / 54, rel=1e-12)
    assert not found.consistency.consistent
    assert found.reference.value == float(OFFSET + Decimal(1) / 6)


def test_a_link_keeps_the_digits_of_both_comparisons():
    regional = {"A": "0.07", "B": "0.22", "R": "0.61"}
    long, short = (
        kcrv.link(read(each, regional), read(each), correlation=0.3) for each in (OFFSET, 0)
    )
    assert_alike(long.measurands[0], short.measurands[0])
    assert long.measurands[0].link.h == approx(short.measurands[0].link.h, abs=1e-9)
    assert reproduce(bundle(read(OFFSET, regional), long)).differences == []


def test_a_given_reference_value_is_taken_as_typed_and_warned_of():
    (found,) = kcrv.evaluate(read(), "given-reference", value=1100000000007850.1, u=0).measurands
    assert found.unilateral[2].d == approx(0.33, abs=1e-12)
    assert "16 significant digits" in found.warnings[0]


def test_the_digits_outlast_every_way_of_keeping_a_table():
    table = read()
    assert table.rows[3].exact_value == OFFSET - Decimal("0.217")
    assert kcrv.Comparison.from_records(table.records()).rows == table.rows
    assert kcrv.read(table.records()).sha256 == table.sha256
    assert kcrv.read(json.dumps(table.records()).encode()).sha256 == table.sha256
    assert reproduce(bundle(table, kcrv.evaluate(table))).differences == []
    other = read(OFFSET, RESULTS | {"D": "-0.218"})
    assert other.rows[3].value == table.rows[3].value
    assert other.sha256 != table.sha256


def test_they_outlast_a_change_of_unit():
    table = clocks().replace(f"{OFFSET}.43,0.12,Hz", "1100.00000000785043,0.12e-12,THz")
    assert "THz" in table
    assert kcrv.read(table.encode()).sha256 == read().sha256


@pytest.mark.parametrize("value", ["0.30000000000000004", "7061.66666666666666666667", f"{OFFSET}"])
def test_a_table_that_loses_nothing_keeps_its_checksum(value):
    table = kcrv.read(f"lab,value,u\nA,{value},0.12\nB,{value},0.2".encode())
    rows = [kcrv.Measurement("A", float(value), 0.12), kcrv.Measurement("B", float(value), 0.2)]
    assert table.sha256 == kcrv.Comparison(rows).sha256
    assert table.warnings == ()


def test_digits_that_belong_to_another_value_are_not_used():
    row = replace(read().rows[1], value=5.0)
    assert row.exact_value == 5
    with pytest.raises(kcrv.InputError, match="value_digits holds another number"):
        kcrv.read([{**each, "value": 5.0} for each in read().records()])


def test_digits_that_were_lost_before_they_were_read_are_warned_of():
    values = [1100000000007850.0, 1100000000007850.1, 1100000000007850.4]
    by_hand = kcrv.Comparison(map(kcrv.Measurement, "ABC", values, [0.12] * 3))
    assert "from text" in kcrv.evaluate(by_hand, "mean").measurands[0].warnings[-1]
    columns = kcrv.read({"lab": list("ABC"), "value": values, "u": 0.12})
    assert "as text" in kcrv.evaluate(columns, "mean").measurands[0].warnings[0]
    assert kcrv.evaluate(read(), "mean").measurands[0].warnings == []


@pytest.mark.parametrize("method", ["procedure-a", "procedure-b", "least-squares"])
def test_a_report_prints_the_right_digits(method):
    def figures(page):
        table = page.partition("The reference value, with its standard")[2]
        return [float(each.replace("−", "-")) for each in re.findall(r"−?\d+\.\d+", table[:900])]

    long = text(clocks(), method=method, trials=2000)
    assert "1100000000007849.783" in long
    nominal = Decimal(re.search(r"x ref − ([\d.]+) × 10¹⁵", long)[1]).scaleb(15)
    short = kcrv.evaluate(read(OFFSET - nominal), method, trials=2000).measurands[0].reference
    assert f"{short.value:.3f}" in long.replace("−", "-")


def test_the_workbook_calculates_with_the_values_less_a_nominal_one():
    subject = Subject(Cover("X"), read(), kcrv.evaluate(read(), "procedure-a"))
    with zipfile.ZipFile(io.BytesIO(render(subject, "xlsx"))) as book:
        sheets = [book.read(name).decode() for name in book.namelist() if "sheets/sheet" in name]
    (calculation,) = (each for each in sheets if "SUMPRODUCT" in each)
    assert f"values less {OFFSET}" in calculation
    assert "<v>-0.217</v>" in calculation
