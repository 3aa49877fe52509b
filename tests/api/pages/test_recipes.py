"""Recipes and corrected cells, in a browser and through the API."""

import base64
import json

import pytest
from playwright.sync_api import expect

from tests.kcrv.readers.test_joins import SIZES, VALUES, workbook

pytestmark = pytest.mark.system

FIRST = b"Who;Mass / g;u / mg\nALFA;5,60;340\nBRAVO;5,5O;440\nCHARLIE;5,70;600\n"
SECOND = b"Who;Mass / g;u / mg\nDELTA;6,10;240\nALFA;6,20;480\n"


def bring(visitor, name, content, button="Show how it is read"):
    visitor.page.goto("/comparisons/new")
    visitor.upload("Or choose a file", name, content)
    visitor.click(button)


def choose(visitor, label, option):
    visitor.page.get_by_label(label, exact=True).select_option(label=option)


def downloaded(visitor, link):
    with visitor.page.expect_download() as download:
        visitor.click(link)
    return download.value.path().read_bytes()


def stored(visitor):
    visitor.sees("As it was read")
    path = visitor.page.url.removeprefix(visitor.url)
    results = visitor.api.get(path).json()["results"]
    return [(row["lab"], row["value"], row["u"]) for row in results]


def store_the_first(visitor):
    bring(visitor, "first.csv", FIRST)
    visitor.fill({"Cell B3": "5,50"})
    visitor.page.get_by_role("cell", name="5,70", exact=True).click()
    visitor.fill({"Cell B4": "5,75"})
    choose(visitor, "Column C holds", "Expanded uncertainty")
    visitor.page.get_by_text("Settings for the whole table").click()
    visitor.fill({"Coverage factor": "2"})
    visitor.click("Read it again")
    visitor.sees("Corrected by hand", "corrected-cells")
    visitor.click("Read and store")
    assert stored(visitor) == [("ALFA", 5.6, 0.17), ("BRAVO", 5.5, 0.22), ("CHARLIE", 5.75, 0.3)]


def test_cells_are_corrected_and_the_file_stays_as_it_came(visitor):
    store_the_first(visitor)
    assert downloaded(visitor, "Download the file as it came") == FIRST
    recipe = json.loads(downloaded(visitor, "Download its recipe"))
    assert [each["now"] for each in recipe["corrections"]] == ["5,50", "5,75"]
    visitor.click("Evaluate")
    visitor.sees("Reference value")
    path = visitor.page.url.removeprefix(visitor.url)
    origin = visitor.api.get(f"{path}/report", params={"format": "json"}).json()["origin"]
    assert base64.b64decode(origin["content"]) == FIRST
    assert origin["recipe"] == recipe
    assert "cell B4" in visitor.api.get(f"{path}/report").text.rpartition("input was read")[2]


def test_a_recipe_is_offered_to_its_owner_for_a_file_of_its_layout(visitor, site):
    store_the_first(visitor)
    bring(visitor, "second.csv", SECOND, "Read and store")
    visitor.sees("You made choices for a file of this layout", "recipe-offered")
    visitor.click("Read it by that recipe")
    visitor.sees("nothing is guessed")
    visitor.click("Read and store")
    assert stored(visitor) == [("DELTA", 6.1, 0.12), ("ALFA", 6.2, 0.24)]

    bring(site, "second.csv", SECOND, "Read and store")
    site.sees("As it was read")

    visitor.page.goto("/batches/new")
    visitor.upload("Files", "third.csv", SECOND.replace(b"DELTA", b"ECHO"))
    visitor.page.get_by_text("Read all files by one recipe").click()
    choose(visitor, "The recipe of", "second.csv")
    visitor.click("Submit")
    visitor.sees("divided by k = 2")


def test_a_stored_file_is_read_again_or_replaced(visitor):
    store_the_first(visitor)
    visitor.click("Change how the file is read")
    choose(visitor, "Row 2 is", "Not used")
    choose(visitor, "Column C holds", "Standard uncertainty")
    visitor.click("Read and store")
    assert stored(visitor) == [("BRAVO", 5.5, 0.44), ("CHARLIE", 5.75, 0.6)]
    assert downloaded(visitor, "Download the file as it came") == FIRST
    visitor.click("Edit the table")
    visitor.upload("Or choose a file", "second.csv", SECOND)
    visitor.click("Read and store")
    assert stored(visitor) == [("DELTA", 6.1, 0.24), ("ALFA", 6.2, 0.48)]


def test_a_sheet_of_uncertainties_is_joined_in_the_grid(visitor):
    bring(visitor, "two.xlsx", workbook(Values=VALUES, Uncertainties=SIZES))
    choose(visitor, "Table 2 holds", "The standard uncertainties of the table before it")
    visitor.click("Read it again")
    visitor.sees("What will be evaluated", "joined-tables")
    visitor.click("Read and store")
    assert stored(visitor) == [("PTB", 12, 2), ("NPL", 18, 6), ("PTB", 25, 4), ("NPL", 31, 8)]


def test_the_grid_has_every_row_and_the_columns_that_matter_in_sight(visitor):
    header = "No,Country,Region,Method,Instrument,Operator,Lab,Value / g,U / mg,k,Included\n"
    rows = (f"{n},Land,Europe,Weighing,Balance,Staff,L{n},5.{n},34,2,yes\n" for n in range(1, 400))
    visitor.page.set_viewport_size({"width": 1280, "height": 800})
    bring(visitor, "long.csv", (header + "".join(rows)).encode())
    expect(visitor.page.locator("table.grid tbody tr")).to_have_count(400)
    box = visitor.page.get_by_role("region", name="Your table").bounding_box()
    for letter in "GHIJK":
        own = visitor.page.get_by_label(f"Column {letter} holds").bounding_box()
        assert own["x"] + own["width"] <= box["x"] + box["width"]
    choose(visitor, "Row 200 is", "Not used")
    visitor.click("Read and store")
    assert "L199" not in [lab for lab, _, _ in stored(visitor)]


def test_the_api_takes_a_recipe_as_a_field_or_as_a_file(visitor):
    api = visitor.api
    answers = {"columns": "U (k=2)=C", "cells": "B3=5,50"}
    first = api.post("/comparisons", files={"file": ("a.csv", FIRST)}, data=answers).json()
    recipe = api.get(f"/comparisons/{first['id']}/recipe").text
    assert api.get(f"/comparisons/{first['id']}/file").content == FIRST
    file = {"file": ("b.csv", SECOND)}
    for how in ({"files": file, "data": {"recipe": recipe}}, {"files": file | {"recipe": recipe}}):
        second = api.post("/comparisons", **how).json()
        assert api.get(f"/comparisons/{second['id']}").json()["results"][0]["u"] == 0.12
