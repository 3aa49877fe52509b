"""What a CMC claims at a measurand, through `cmc=` and by itself."""

import math

import pytest
from pytest import approx

import kcrv
from kcrv.cmc.amounts import Amount
from kcrv.cmc.claimed import Point, claimed_at
from kcrv.evaluation.bundle import bundle, reproduce
from kcrv.model.messages import code_of
from kcrv.model.options import Claim
from tests.support.cmcs import kcdb, record

GAUGE = Point("Steel, 100 mm", -150, "nm", 13)
LENGTHS = {"lower": 0.5, "upper": 100, "range_unit": "mm"}
LEAD = Point("Pb", 5, "µg/kg", 0.1)
THREE_PER_CENT = {"U": 3, "unit": "%", "mode": "relative"}
MICROMETRES = {"lower": 0.01, "upper": 10, "range_unit": "µm"}
OHMS = {"lower": 1, "upper": 1e4, "range_unit": "Ω"}


def in_the_results_unit(point, level=None, **claim):
    found = claimed_at(Claim(lab="NPL", **claim), point, level)
    return found.least * found.factor


@pytest.mark.parametrize(
    ("point", "claim", "expected"),
    [
        (GAUGE, LENGTHS | {"form": "Q[20, 0.2 L], L in mm", "unit": "nm"}, math.hypot(20, 20)),
        (GAUGE, {"form": "Q[0.02, 0.2 L] µm, L in m", "k": 1}, 2 * math.hypot(20, 20)),
        # The ends tell which unit L has.
        (GAUGE, LENGTHS | {"form": "Q[20, 0.2 L]", "unit": "nm", "U": 20, "U_to": 28}, 28.284),
        (GAUGE, LENGTHS | {"form": "Q[20, 2e-7 L]", "unit": "nm", "U": 20, "U_to": 28}, 28.284),
        (GAUGE, LENGTHS | {"U_rel": 3e-7}, 30),
        (GAUGE, LENGTHS | {"U": 0.03, "unit": "µm"}, 30),
        (LEAD, {"form": "Q[0.3, 0.08 L]"}, 0.5),
        # An amount in the name may be only a condition.
        (Point("Ra, cutoff 0.8 mm", 0.4, "µm", 0.02), THREE_PER_CENT, 0.012),
        (Point("Ra, cutoff 0.8 mm", 0.4, "µm", 0.02), THREE_PER_CENT | MICROMETRES, 0.012),
        (Point("Step at 633 nm", 20, "nm", 0.2), THREE_PER_CENT | MICROMETRES, 0.6),
        (LEAD, {"U": 2, "unit": "%", "mode": "relative", "range_unit": "mg/kg"}, 0.1),
        (LEAD, {"U": 200, "unit": "ng/kg", "range_unit": "mg/kg"}, 0.2),
        (Point("10 kΩ", 0.31, "µΩ/Ω", 0.02), OHMS | {"U_rel": 0.05, "unit": "µΩ/Ω"}, 0.05),
        (Point("10 kΩ", 0.31, "µΩ/Ω", 0.02), OHMS | {"U": 0.5, "unit": "mΩ"}, 0.05),
        (Point("Pb", None, "%", 1), {"U_rel": 0.02, "range_unit": "mg/kg"}, 2),
        (Point("500 nm", 0.001, "1", 0.002, True), {"U_rel": 0.7, "unit": "%", "upper": 9}, 0.007),
        (Point("", 50, "%", 0.2), {"U": 1, "unit": "%", "mode": "absolute", "range_unit": "%"}, 1),
        (
            Point("", 50, "%", 0.2),
            {"U": 1, "unit": "%", "mode": "relative", "range_unit": "%"},
            0.5,
        ),
        (Point("", 7062, "kBq", 9), {"U_rel": 0.5, "unit": "%", "range_unit": "kBq/g"}, 35.31),
    ],
)
def test_a_claim_in_the_unit_of_the_results(point, claim, expected):
    assert in_the_results_unit(point, **claim) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("point", "claim", "code"),
    [
        (GAUGE, LENGTHS | {"form": "Q[20, 0.2 L]", "unit": "nm"}, "cmc-symbol-without-unit"),
        (GAUGE, {"form": "Q[20, 0.2 L]"}, "cmc-symbol-without-unit"),
        (LEAD, {"form": "Q[0.3, 0.08 f]"}, "cmc-symbol-without-unit"),
        (GAUGE, {"form": "Q[20, 0.2 f], f in Hz"}, "cmc-level-unknown"),
        (
            GAUGE,
            LENGTHS | {"form": "Q[20, 2 L]", "unit": "nm", "U": 20, "U_to": 28},
            "cmc-equation-against-ends",
        ),
        (
            GAUGE,
            LENGTHS | {"form": "Q[1, 1 L] nm, L in mm", "upper": 50},
            "cmc-equation-beyond-range",
        ),
        (GAUGE, LENGTHS | {"U": 30}, "cmc-without-unit"),
        (GAUGE, {"form": "Q[20, 0.2 L] nm, L in mm result in nm"}, "cmc-symbol-without-unit"),
        (Point("3", -145, "nm", 13), {"form": "Q[20, 2e-4 L/µm]"}, "cmc-value-may-be-deviation"),
        (
            Point("A", 1.35, "µm", 0.015),
            MICROMETRES | {"U_rel": 1e-7},
            "cmc-value-may-be-deviation",
        ),
        (Point("500 nm", 0.05, "1", 0.0005), {"U": 1, "unit": "%"}, "cmc-results-may-be-relative"),
        (GAUGE, {"form": "see the matrix"}, "cmc-form-unread"),
        (Point("A", 35, "nm", 13), LENGTHS | {"U_rel": 3e-7}, "cmc-level-unknown"),
        (Point("A", 350, "nm", 13), LENGTHS | {"U_rel": 3e-7}, "cmc-value-may-be-deviation"),
        (Point("A", 350, "nm", 13), {"U_rel": 3e-7, "U_to": 4e-7}, "cmc-value-may-be-deviation"),
        (Point("1 000 mm", 3, "nm", 13), {"form": "Q[1, 1 L], L in mm"}, "cmc-level-unknown"),
        (Point("", 50, "%", 0.2), {"U_rel": 0.01, "U_to": 0.02}, "cmc-results-may-be-relative"),
        (LEAD, {"U": 1, "unit": "µmol/mol", "mode": "absolute"}, "unconvertible-claim"),
    ],
)
def test_what_would_be_a_guess_is_left_to_the_institute(point, claim, code):
    with pytest.raises(kcrv.InputError) as caught:
        in_the_results_unit(point, **claim)
    assert caught.value.faults[0].code == code


def test_a_stated_level_takes_the_place_of_a_deviation():
    point = Point("A", 350, "nm", 13)
    assert in_the_results_unit(point, Amount(0.1, "m"), U_rel=3e-7, **LENGTHS) == approx(30)


TABLE = b"""measurand,lab,value / nm,u / nm
1 mm,NPL,12,9
1 mm,PTB,10,9
100 mm,NPL,-150,15
100 mm,PTB,-140,15
500 mm,NPL,320,30
500 mm,PTB,300,30
"""


def advice(claims, table=TABLE):
    result = kcrv.evaluate(table, "procedure-a", cmc=claims)
    assert reproduce(bundle(kcrv.read(table), result)).differences == []
    warnings = {code_of(each) for own in result.measurands for each in own.warnings}
    return [each.unilateral[0].cmc for each in result.measurands], warnings


def test_each_measurand_gets_the_claim_whose_range_has_it():
    claims = """lab;code;from / mm;to / mm;U / nm
NPL;G1;0,5;100;"Q[20; 0,2 L], L in mm"
NPL;G2;125;1000;40 to 200
NPL;G3;2000;3000;500
"""
    (short, middle, long), warnings = advice(claims.encode())
    assert (short.cmc_id, short.verdict) == ("G1", "supported")
    assert (middle.U_claimed, middle.verdict) == (approx(math.hypot(20, 20)), "below-reported")
    assert (long.U_claimed, long.U_claimed_to, long.verdict) == (40, 200, "undecided")
    assert {"cmc-undecided", "cmc-unused"} <= warnings


@pytest.mark.parametrize(
    ("ends", "verdict"),
    [
        ((10, 5), "supported"),
        ((10, 1), "undecided"),
        ((1, 10), "undecided"),
        ((1, 3), "below-reported"),
    ],
)
def test_the_two_ends_of_the_kcdb_are_not_interpolated(ends, verdict):
    size = {"lowerLimit": ends[0], "upperLimit": ends[1], "unit": "%"}
    other = record("X", nmiCode="LGC")
    table = "lab,value / µg/kg,u\nNPL,5,0.1\nPTB,5.1,0.1".encode()
    (found,), _ = advice(kcdb(record(cmcUncertainty=size), other), table)
    assert (found.verdict, found.U_claimed) == (verdict, approx(0.05 * min(ends)))


def test_two_claims_that_cover_one_measurand_decide_nothing():
    found, warnings = advice(b"lab,from,to,range unit,U / nm\nNPL,0,100,mm,50\nNPL,100,900,mm,9")
    assert [each.verdict for each in found] == ["supported", "undecided", "below-reported"]
    assert "cmc-undecided" in warnings


def test_the_cmc_of_one_analyte_is_not_taken_for_another():
    rows = "".join(f"{m},{lab},5,0.1\n" for m in ("Lead", "Cadmium") for lab in ("NPL", "PTB"))
    table = f"measurand,lab,value / µg/kg,u\n{rows}".encode()
    size = {"cmcUncertainty": {"lowerLimit": 9, "unit": "%"}}
    lead, cadmium = (
        record("A", analyteValue="lead") | size,
        record("B", analyteValue="cadmium") | size,
    )
    for records, second in (([lead], "undecided"), ([lead, cadmium], "supported")):
        found, _ = advice(kcdb(*records), table)
        assert [each.verdict for each in found] == ["supported", second]


def test_rows_under_data_are_a_table_as_before():
    found, _ = advice(b'{"data": [{"lab": "NPL", "U": 100}]}')
    assert {each.verdict for each in found} == {"supported"}


def test_a_plain_claim_is_stored_as_earlier_releases_stored_it():
    (stored,) = kcrv.evaluate(TABLE, "procedure-a", cmc=b"lab,U\nNPL,50").options["cmc"]
    assert list(stored) == ["lab", "U", "U_rel", "k", "measurand", "unit", "cmc_id"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"cmcUncertainty": None}, "record 2 ('B'): it has no cmcUncertainty"),
        ({"cmcUncertainty": {"lowerLimit": -1}}, "record 2 ('B'), cmcUncertainty:"),
        ({"cmc": {"lowerLimit": "much"}}, "record 2 ('B'), cmc: lowerLimit"),
        ({"coverageFactor": 0}, "record 2 ('B'), coverageFactor:"),
        ({"uncertaintyMode": "Both"}, "record 2 ('B'), uncertaintyMode:"),
        ({"kcdbCode": None}, "record 2, kcdbCode:"),
    ],
)
def test_a_bad_record_is_named_with_its_cause(fields, cause):
    with pytest.raises(kcrv.InputError) as caught:
        advice(kcdb(record("A"), record("B") | fields))
    assert cause in str(caught.value)
