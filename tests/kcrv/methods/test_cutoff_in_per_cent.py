import pytest

import kcrv
from testbed.deployment import EXAMPLES

LAMPS = EXAMPLES / "synthetic" / "lamps.csv"


def evaluated(table, cutoff, **options):
    return kcrv.evaluate(table, "weighted-mean-cutoff", cutoff=cutoff, **options)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("0.3 %", 0.003),
        ("0,3%", 0.003),
        (".3\u00a0%", 0.003),
        ("300 nm=1 %", {"300 nm": 0.01}),
    ],
)
def test_for_lamps_it_is_the_fraction(typed, meant):
    found, expected = (evaluated(LAMPS, each, pilot="PILOT") for each in (typed, meant))
    assert found.measurands == expected.measurands


def test_other_values_must_be_in_per_cent_themselves():
    table = "lab,value / {},u\nA,1,0.1\nB,2,0.5"
    (found,) = evaluated(kcrv.read(table.format("%").encode()), "0.3 %").measurands
    assert found.details["cutoff"] == 0.3
    with pytest.raises(kcrv.InputError, match="give it in the unit of the values"):
        evaluated(kcrv.read(table.format("g").encode()), "0.3 %")
