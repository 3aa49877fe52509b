"""Only evaluations of the same data stand side by side as one measurand."""

import html
import re

import pytest

from services.base.errors import say
from testbed.deployment import drain
from testbed.site import signed_in
from testbed.tables import grid

ALONE, APART, EDITED = map(say, ("compared-alone", "compared-apart", "compared-versions"))


def rows(first, **more):
    return [{"lab": lab, "value": first + n, "u": 1, **more} for n, lab in enumerate("ABC")]


@pytest.fixture
def user(sign_up):
    return sign_up(name="ada")


@pytest.fixture
def batch_of(deployment, user):
    """Gives the address of its evaluations side by side."""

    def submit(*entries):
        made = user.post("/batches", json={"method": "mean", "evaluations": entries})
        drain(deployment.backend)
        return f"/batches/{made.raise_for_status().json()['id']}/side-by-side"

    return submit


def measurands(user, path):
    return user.get(path).raise_for_status().json()["measurands"]


def values(measurand):
    return [each["reference"]["value"] for each in measurand["references"]]


def evaluate(user, table, **options):
    body = {"method": "mean", "options": options}
    return user.post(f"/comparisons/{table}/evaluations", json=body).json()["id"]


def test_each_table_of_a_batch_is_a_measurand_of_its_own(user, batch_of):
    found = measurands(user, batch_of(*({"name": f"t{n}", "results": rows(n)} for n in range(22))))
    assert [each["name"] for each in found] == [f"t{n}" for n in range(22)]
    assert [values(each) for each in found] == [[pytest.approx(n + 1)] for n in range(22)]
    assert all(each["cautions"] == [ALONE] for each in found)


def test_the_methods_are_compared_within_each_table(app, user, batch_of):
    path = batch_of(
        *(
            {"name": name, "results": rows(first, measurand="400 nm"), "method": method}
            for method in ("mean", "procedure-a")
            for name, first in (("<b>", 10), ("red", 20))
        )
    )
    first, second = measurands(user, path)
    assert first["name"] == "<b>: 400 nm"
    assert values(first) == pytest.approx([11, 11])
    assert values(second) == pytest.approx([21, 21])
    assert second["cautions"] == [APART]

    browser = signed_in(app, "ada")
    page = browser.get(path).text
    assert "&lt;b&gt;: 400 nm</h2>" in page
    figures = [browser.get(html.unescape(each)) for each in re.findall(r'<img src="([^"]+)', page)]
    assert ["2: red" in each.text for each in figures] == [False, True]


def test_tables_with_measurands_of_their_own_keep_those_names(user, batch_of):
    path = batch_of(
        {"name": "a", "results": rows(1, measurand="x")},
        {"name": "b", "results": rows(2, measurand="x")},
        {"name": "c", "results": rows(3, measurand="a: x")},
    )
    assert [each["name"] for each in measurands(user, path)] == ["a: x (2)", "b: x", "a: x"]


def test_a_copy_in_another_order_and_with_an_exclusion_is_the_same_data(user, batch_of):
    a, b, c = rows(1)
    path = batch_of({"results": [a, b, c]}, {"results": [c | {"include": False}, b, a]})
    (found,) = measurands(user, path)
    assert values(found) == pytest.approx([2, 1.5])


def test_two_evaluations_of_different_tables_are_kept_apart(deployment, app, user):
    one, other = (user.queue(f"lab,value,u\nA,{n},1\nB,0,1".encode(), "mean") for n in (2, 4))
    drain(deployment.backend)
    found = measurands(user, f"/evaluations/{one}/side-by-side/{other}")
    assert [each["name"] for each in found] == ["table.csv", "table.csv (2)"]
    assert [values(each) for each in found] == [[1], [2]]
    both = f"evaluation={one}&evaluation={other}"
    page = signed_in(app, "ada").get(f"/evaluations/side-by-side?{both}").text
    assert page.count(ALONE) == 2
    assert "verdict depends on the evaluation" not in page


def test_one_table_is_compared_across_exclusions_and_edits(deployment, user):
    table = user.post("/comparisons", json=rows(1)).json()["id"]
    first, without = evaluate(user, table), evaluate(user, table, exclude=["C"])
    user.put(f"/comparisons/{table}", json=rows(5)).raise_for_status()
    edited = evaluate(user, table)
    drain(deployment.backend)
    (found,) = measurands(user, f"/evaluations/{first}/side-by-side/{without}")
    assert values(found) == pytest.approx([2, 1.5])
    assert found["cautions"] == ["The table has changed since these evaluations were made."]
    assert [each["excluded"] for each in found["references"]] == [[], ["C"]]
    (found,) = measurands(user, f"/evaluations/{first}/side-by-side/{edited}")
    assert found["name"] == ""
    assert values(found) == pytest.approx([2, 6])
    assert found["cautions"][0] == EDITED
    assert "changed since this was evaluated: 1: " in found["cautions"][1]


@pytest.mark.system
def test_large_tables_are_told_apart_too(deployment, app, user):
    one, copy, other = (
        user.queue(grid(labs, 60), "procedure-a", bilateral=False) for labs in (100, 100, 101)
    )
    drain(deployment.backend)
    assert len(measurands(user, f"/evaluations/{one}/side-by-side/{copy}")) == 60
    assert len(measurands(user, f"/evaluations/{one}/side-by-side/{other}")) == 120
    chosen = f"evaluation={one}&evaluation={other}&measurand=table.csv (2): 430 nm"
    page = signed_in(app, "ada").get(f"/evaluations/side-by-side?{chosen}").text
    assert "table.csv (2): 430 nm</h2>" in page
