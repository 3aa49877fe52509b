"""U_min from published figures, against an evaluation of the results behind them."""

import math
import random
from dataclasses import replace

import pytest
from pytest import approx

import kcrv
from kcrv.cmc.amounts import Amount
from kcrv.cmc.claimed import Point
from kcrv.cmc.evidence import Published, Statements, weigh
from kcrv.model.options import Claim
from testbed.tables import table


def published(row, reference, **known):
    point = Point("", row.x, "g", row.u_x)
    return Published(point, row.d, row.interval, 2, u_reference=reference.u, **known)


def found(result, expanded=1.0, **said):
    return weigh(Claim(lab="A", U=expanded, unit="g"), result, Statements(**said))


def comparisons(method, count=40):
    chance = random.Random(3)
    for _ in range(count):
        sizes = [chance.uniform(0.3, 2) for _ in range(chance.randint(3, 8))]
        values = [chance.gauss(0, 2 * each) for each in sizes]
        yield values, sizes, kcrv.evaluate(table(values, sizes), method, cmc=[]).measurands[0]


def test_an_estimated_weight_gives_the_uncertainty_at_which_the_result_just_agrees():
    discrepant = 0
    for values, sizes, result in comparisons("procedure-a"):
        if (row := result.unilateral[0]).discrepant and row.weight < 0.9:
            discrepant += 1
            least, most = found(published(row, result.reference, u=row.u_x)).U_min
            raised = kcrv.evaluate(table(values, [least / 2, *sizes[1:]]), "procedure-a")
            assert abs(raised.measurands[0].unilateral[0].En) == approx(1)
            assert least == most
    assert discrepant > 5


@pytest.mark.parametrize("method", ["procedure-a", "mean", "mandel-paule", "power-moderated-mean"])
def test_without_u_the_bounds_hold_what_it_would_give(method):
    for _, _, result in comparisons(method):
        for row in result.unilateral:
            least, most = found(published(row, result.reference)).U_min
            assert least <= row.cmc.U_min <= most


AGREES = Published(Point("", 100, "g", 1), 1, (-1, 3), 2, u_reference=0.5)
FAR = replace(AGREES, d=5, interval=(3, 7))


@pytest.mark.parametrize(
    ("result", "claim", "outcome"),
    [
        (AGREES, 3.5, "supports"),
        (AGREES, 3.4, "open"),
        (replace(AGREES, weight=0), 3, "supports"),
        (replace(AGREES, u_reference=None), 1000, "open"),
        (FAR, 4.5, "fails"),
        (FAR, 1000, "open"),
        (replace(FAR, weight=0), 5.5, "supports"),
    ],
)
def test_what_can_be_concluded_without_u(result, claim, outcome):
    assert found(result, claim).outcome == outcome
    assert found(result, claim).needs == ("reported" if outcome == "open" else None)


def test_the_institute_may_state_what_it_reported_and_what_it_claims():
    assert found(AGREES, 2.3, reported=Amount(1100, "mg")).U_min == approx((2.2, 2.2))
    assert found(AGREES, 2.1, reported=Amount(1.1, "%")).outcome == "fails"
    assert found(AGREES, 2.1, reported=Amount(1.1, "V")).needs == "reported"
    stated = found(replace(FAR, u=1, weight=0), claimed=Amount(6, "%"))
    assert (stated.outcome, stated.unit) == ("supports", "%")
    assert stated.U_min[0] == approx(math.hypot(2, math.sqrt(21)))


def test_a_statement_that_cannot_be_right_does_not_pass():
    claim, known = Claim(lab="A", U=5, U_to=2, unit="%"), replace(AGREES, u=0.1)
    assert weigh(claim, known, Statements(claimed=Amount(2, "g"))).outcome == "supports"
    assert weigh(claim, known, Statements(claimed=Amount(30, "%"))).outcome == "open"
    assert (
        "smaller than the published U allows" in found(AGREES, reported=Amount(10, "mg")).caveats[1]
    )


def test_a_measurand_outside_the_range_counts_only_as_a_partial_match():
    claim = Claim(lab="A", U=1, unit="g", lower=1, upper=10, range_unit="g")
    outcomes = [
        weigh(claim, replace(AGREES, u=1), Statements(is_partial=p)).outcome for p in (False, True)
    ]
    assert outcomes == ["void", "fails"]
