import json

import pytest

import kcrv
from testbed.tables import CO60, VOLUME, table


def places(content, method="auto", **options):
    with pytest.raises(kcrv.InputError) as caught:
        kcrv.evaluate(kcrv.read(content), method, **options)
    return [fault.option or (fault.row, fault.column) for fault in caught.value.faults]


def test_all_faults_come_at_once_with_row_and_column():
    content = b"lab,value,u,dof,include\nA,1,0,,\nB,NaN,1,,\n\nC,x,-1,,\nA,1,1,-3,maybe\n,1e999,1,,"
    assert sorted(places(content)) == [
        (2, "u"),
        (3, "value"),
        (5, "u"),
        (5, "value"),
        (6, "dof"),
        (6, "include"),
        (6, "lab"),
        (7, "lab"),
        (7, "value"),
    ]


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (b"lab,value\nA,1\nB,2", (1, "u")),
        (b"lab,u\nA,1\nB,2", (1, "value")),
        (b"lab,value,U\nA,1,1\nB,2,1", (1, "U")),
        (b"lab,value,U,k\nA,1,1,2\nB,2,1,0", (3, "k")),
        (b"lab,value,u,include\nA,1,1,true\nB,2,1,false", (2, "include")),
        (b"lab,value,u\nA,1,1\nB,2,1,7", (3, None)),
        (b"lab,value,u,unit\nA,1,1,g\nB,2,1,m", (3, "unit")),
        (b"lab,value,u,distribution\nA,1,1,\nB,2,1,beta", (3, "distribution")),
        (b"lab,value,u,distribution\nA,1,1,\nB,-2,1,lognormal", (3, "value")),
        (b"lab,value,u,round\nA,1,1,1\nA,2,1,2\nB,2,1,1", (3, "lab")),
        (b'[{"lab": "A", "value": 1, "u": 1}, {"lab": "B", "value": NaN, "u": 1}]', (2, "value")),
        (b'[{"lab": "A", "value": 1, "u": 1}, {"lab": "B", "value": true, "u": 1}]', (2, "value")),
    ],
)
def test_one_fault(content, place):
    assert places(content) == [place]


def test_options_are_checked_together():
    found = places(VOLUME, "procedure-b", trials=3, colour="red", exclude=["L1", "nobody"], k=2)
    assert sorted(found) == ["colour", "exclude", "k", "trials"]
    assert places(VOLUME, "magic") == ["method"]
    assert places(VOLUME, "procedure-a", seed=-1) == ["seed"]


def test_excluding_all_but_one_is_refused():
    with pytest.raises(kcrv.InputError, match="at least two included"):
        kcrv.evaluate(table([1, 2], [1, 1]), exclude="A")


@pytest.mark.parametrize(
    "limit",
    ["FILE_BYTES=100", "ROWS=18", "LABS=18", "BILATERAL_PAIRS=170", "SAMPLED_VALUES=19999999"],
)
def test_a_limit_is_refused_by_name_and_value(monkeypatch, limit):
    name, value = f"KCRV_MAX_{limit}".split("=")
    monkeypatch.setenv(name, value)
    with pytest.raises(kcrv.LimitError, match=f"{name} is {value}"):
        kcrv.evaluate(CO60)


def test_low_coverage_counts_in_proportion():
    with pytest.raises(kcrv.LimitError, match="sampled series"):
        kcrv.evaluate(CO60, trials=30_000_000, coverage=0.9)


def test_every_way_to_state_an_uncertainty_gives_the_same_input():
    rows = [{"lab": "A", "value": 5, "u": 0.36}, {"lab": "B", "value": -2, "u": 0.1}]
    forms = [
        b"lab,value,U,k\nA,5,0.792,2.2\nB,-2,0.2,2",
        b"lab,value,u_rel\nA,5,0.072\nB,-2,5 %",
        json.dumps({"results": rows}).encode(),
    ]
    clean = kcrv.read(b"lab,value,u\nA,5,0.36\nB,-2,0.1")
    assert {kcrv.read(form).sha256 for form in forms} == {clean.sha256}
    assert kcrv.Comparison.from_records(rows).sha256 == clean.sha256
