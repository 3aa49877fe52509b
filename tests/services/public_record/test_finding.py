"""Finding comparisons, degrees of equivalence and institutes, and what it costs to ask again."""

import csv
import io
import random

import pytest
from sqlalchemy import event

from services.public_record import degrees as listing
from services.public_record import tables
from services.tables import now
from tests.support.record import TABLE, degrees, imported
from tests.support.workflow import published

DETAILS = {"name": "An institute", "country": "A country", "is_signatory": True}
LABS = ("PTB", "NPL", "OUT", "OLD", "NEW")


def test_pages_and_the_export_agree_with_a_plain_filter_of_the_rows(office, public, monkeypatch):
    chance = random.Random(1)
    rows = [
        (name, year, f"m{n}", lab)
        for name in ("CCL-K1", "CCM.M-K1", "CCM.M-S1")
        for year in ("2001", "2002")
        for n in range(chance.randint(1, 3))
        for lab in chance.sample(LABS, chance.randint(1, 5))
    ]
    lines = (f"{','.join(row)},1,2" for row in rows)
    imported(office, "\n".join(["designation,published,measurand,lab,D,U", *lines]))
    office.put("/institutes/OUT", json=DETAILS | {"is_signatory": False})
    office.post("/institutes/OLD/merge", json={"into": "NEW"})
    shown = [row for row in rows if row[3] != "OUT" or row[0] == "CCM.M-S1"]
    monkeypatch.setattr(listing, "_ROWS_AT_ONCE", 6)
    for query, wanted in {
        "": shown,
        "institute=old": [row for row in shown if row[3] in ("OLD", "NEW")],
        "institute=OUT": [row for row in shown if row[3] == "OUT"],
        "institute=nobody": [],
        "area=M&current=true": [r for r in shown if r[0] != "CCL-K1" and r[1] == "2002"],
        "designation=ccl - k1&edition=2001": [r for r in shown if r[:2] == ("CCL-K1", "2001")],
    }.items():
        path, found, number = f"/api/v1/degrees?{query}", [], 1
        while number:
            page = public.get(f"{path}&per_page=4&page={number}").json
            found, number = found + page["items"], page["next_page"]
        text = public.get(f"{path}&format=csv").data.decode("utf-8-sig")
        for items in (found, csv.DictReader(io.StringIO(text))):
            assert [
                (e["designation"], e["edition"], e["measurand"], e["lab"]) for e in items
            ] == wanted
        assert page["total"] == len(wanted)
    assert public.get("/api/v1/degrees?lab=PTB").status_code == 422


def test_a_mirror_learns_of_all_that_has_changed(office, public):
    def changed_by(change):
        since = now().isoformat()
        change()
        return {each["edition"] for each in degrees(public, changed_since=since)}

    header, *rows = TABLE.splitlines()
    imported(office, "\n".join([header, *rows[:2]]))
    assert changed_by(lambda: imported(office, TABLE)) == {"2004", "2011"}
    assert changed_by(lambda: imported(office, TABLE)) == set()
    rename = {"acronym": "BFKH"}
    assert changed_by(lambda: office.post("/institutes/OMH/rename", json=rename)) == {"2004"}
    path, body = "/office/published/CCM.M-K1/withdraw", {"edition": "2011", "notice": "Void."}
    assert changed_by(lambda: office.post(path, json=body)) == {"2011"}
    assert len(degrees(public, changed_since="2001-01-01")) == 4


def test_words_find_an_institute_a_pilot_a_measurand_or_a_doi(office, public):
    imported(
        office,
        "designation,published,measurand,lab,D,U,pilot,doi\n"
        "APMP.FF-K4,2001,Débit,CMI,1,2,NMIA,10.1000/abc\n"
        "CCL-K1,2002,Length,PTB,1,2,,\nCCL-K1,2002,Length,NPL,1,2,,\n",
    )
    for acronym, (name, country) in {
        "CMI": ("Český metrologický institut", "Czechia"),
        "NMIA": ("National Physical Centre", "Australia"),
        "PTB": ("Physical Institute", "Germany"),
        "NPL": ("National Centre", "Romania"),
    }.items():
        office.put(f"/institutes/{acronym}", json=DETAILS | {"name": name, "country": country})
    flow = ["APMP.FF-K4"]
    for words, found in {
        **dict.fromkeys(("cesky metrologicky", "Český", "czechia", "NMIA", "australia"), flow),
        **dict.fromkeys(("debit", "https://doi.org/10.1000/ABC", "National Physical Centre"), flow),
        "length germany": ["CCL-K1"],
        "debit germany": [],
        "oman": [],
        "%": [],
    }.items():
        items = public.get("/api/v1/registry", query_string={"q": words}).json["items"]
        assert [each["designation"] for each in items] == found, words
    record = public.get("/api/v1/registry/apmp.ff-k4").json
    assert (record["body"], record["area"], record["kind"]) == ("APMP", "M", "K")


def test_an_institutes_page_gathers_its_labels_and_hides_no_discrepant_result(office, public):
    lines = (f"CCPR-K1,2015,{n} nm,MKEH,{9 if n == 549 else 0.5},2" for n in range(400, 550))
    imported(office, "\n".join(["designation,published,measurand,lab,D,U", *lines]))
    imported(office, TABLE)
    office.put("/institutes/MKEH", json=DETAILS | {"region": "EURAMET"})
    office.post("/institutes/OMH/merge", json={"into": "MKEH"})
    renamed = office.post("/institutes/MKEH/rename", json={"acronym": "BFKH"}).json()
    assert (renamed["former_acronyms"], renamed["region"]) == (["MKEH", "OMH"], "EURAMET")
    assert office.put("/institutes/BFKH", json=DETAILS).json() == renamed  # as a 1.1.0 client does
    page = public.get("/registry/institutes/OMH").text
    assert page.count("<strong>Discrepant") == 2
    for shown in (
        "<h1>BFKH",
        "549 nm, as MKEH",
        "100 of its 150",
        "edition 2004</a>, which is sup",
    ):
        assert shown in page
    graph = public.get("/api/v1/registry/institutes/BFKH/years.svg").text
    assert "CCPR-K1, 2015: D/U = 4.50, the farthest of 150 results" in graph
    assert "CCM.M-K1" not in graph
    assert office.post("/institutes/BFKH/rename", json={"acronym": "PTB"}).status_code == 422
    assert office.delete("/institutes/OMH").status_code == 409
    office.put(
        "/institutes/BFKH", json=DETAILS | {"former_acronyms": ["MKEH"]}
    )  # undoes the merger
    assert [each["institute"] for each in degrees(public, institute="OMH")] == ["OMH"]


def test_what_belongs_to_an_edition_is_made_once_and_from_its_rows(
    deployment, users, public, monkeypatch
):
    run, statements = published(deployment, users, "CCM.M-K4"), []
    engine = deployment.backend.database.engine
    event.listen(engine, "before_cursor_execute", lambda *given: statements.append(given[2]))
    base = f"/api/v1/registry/{run.id}"
    paths = [f"{base}{each}" for each in ("", "/tables.csv", "/tables.json", "/equivalence.svg")]
    paths += ["/registry/CCM.M-K4", "/registry/institutes/NPL", "/api/v1/degrees?format=csv"]
    first = {path: public.get(path, buffered=True) for path in paths}
    assert [each for each in statements if "FROM result" in each] == []
    for path in (f"{base}/result", f"{base}/report?format=csv", "/registry/CCM.M-K4/evaluation"):
        first[path] = public.get(path, buffered=True)
    with monkeypatch.context() as second_time:
        second_time.setattr(tables, "_as_csv", pytest.fail)
        second_time.setattr("api.pages.public_record.result_context", pytest.fail)
        for path, answer in first.items():
            assert answer.headers["Cache-Control"].startswith("public"), path
            assert public.get(path).data == answer.data
            known = {"If-None-Match": answer.headers["ETag"]}
            assert public.get(path, headers=known).status_code == 304
    run.do("NPL", "report-error", text="A slip.")
    for path in (*paths, "/registry/CCM.M-K4/evaluation"):
        answer = public.get(path, headers={"If-None-Match": first[path].headers["ETag"]})
        assert "NPL reported an error" in answer.text, path
