"""A file goes into the record whole or not at all, and comes out of it as it went in."""

import csv
import io

import httpx
import pytest
from sqlalchemy import delete, func, select, update
from sqlalchemy.exc import DBAPIError

from api.app import create_app
from services.record import importing
from services.tables import Edition, Institute, StoredDegree, Task
from testbed.deployment import Deployment, drain
from tests.support.record import (
    HEADER,
    TABLE,
    bipm_xml,
    degree,
    degrees,
    group,
    imported,
    release,
    send,
)
from tests.support.workflow import PDF, published

ODD = """designation,published,edition,measurand,unit,d_unit,reference,lab,D,U_neg,U_pos,k,via,title
APMP.FF-K4,2005-03-01,first,20 l,ml,1e-6,5.670,=A1,-0.7,3.0,0.6,1.96,,"<b>Volume</b>, 20 l"
APMP.FF-K4,2005-03-01,first,0.1 l,ml,none,100.1,ČMI,0.10,0.20,0.20,,SIM.M.FF-K4,
"""


def count(deployment, table):
    with deployment.backend.database.read() as session:
        return session.scalar(select(func.count()).select_from(table))


def test_a_preview_stores_nothing_and_is_imported_once(deployment, office, public):
    preview = send(office, TABLE, dry_run=True)
    assert preview["outcome"]["added"] == "1 comparison, 2 editions and 4 degrees of equivalence"
    assert [count(deployment, each) for each in (StoredDegree, Institute, Task)] == [0, 0, 0]
    read = "PTB: D = -2.40 µg, U = 9.80 µg, k = 2, reference value 120.40 µg"
    assert preview["outcome"]["items"][0]["figures"][0] == read
    real = office.post(f"/imports/{preview['id']}/apply").json()
    assert real["outcome"] == preview["outcome"]
    assert office.post(f"/imports/{preview['id']}/apply").status_code == 409
    first, *_, last = degrees(public)
    assert (
        first.items()
        >= {
            "designation": "CCM.M-K1",
            "edition": "2004",
            "current": False,
            "origin": "imported",
            "measurand": "",
            "lab": "PTB",
            "institute": "PTB",
            "d": -2.4,
            "U": 9.8,
            "unit": "µg",
            "reference": 120.4,
            "u_reference": 3.5,
            "via": None,
            "caveats": [],
        }.items()
    )
    assert "U_neg" not in first
    assert (last["current"], last["discrepant"]) == (True, False)  # D = U
    page = public.get("/registry/ccm.m - k1?edition=2004").text
    for shown in ("−2.40", "9.80", "120.40", "The current edition is 2011", "+1.50"):
        assert shown in page
    assert (
        ',"PTB",-3.90,9.80,9.80,9.80,"",' in public.get("/api/v1/registry/CCM.M-K1/tables.csv").text
    )
    assert "imported table.csv" in office.get("/office/log").json()["items"][0]["text"]


@pytest.mark.parametrize(
    ("year", "labs", "named"),
    [("2012", ["NPL"], ["PTB"]), ("2012", ["NPL", "PTB"], []), ("2008", ["NPL"], [])],
)
def test_a_preview_names_the_rows_that_a_new_current_edition_lacks(office, year, labs, named):
    imported(office, TABLE)
    rows = (f"CCM.M-K1,{year},µg,121.90,3.1,{lab},4.0,5.0" for lab in labs)
    notes = send(office, "\n".join([HEADER, *rows]), dry_run=True)["outcome"]["notes"]
    assert [note.partition("rows: ")[2].partition(".")[0] for note in notes] == named


def test_the_same_figures_change_nothing_and_others_are_refused_whole(deployment, office, public):
    imported(office, TABLE)
    before, (header, *rows) = degrees(public), TABLE.replace("-2.40", "-2.4").splitlines()
    assert imported(office, "\n".join([header, *reversed(rows)]))["added"] == "nothing"
    more = "CCM.M-K2,2004,µg,1,1,VSL,1,2\n"
    other = send(office, TABLE.replace("31,25", "13,25") + more)
    assert "D of OMH is 31 in the record, and 13 in the file" in other["error"]
    (fault,) = send(office, f"{TABLE}{more}CCM.M-K3,2004,µg,1,1,VSL,one,2")["faults"]
    assert (fault["row"], fault["column"]) == (7, "D")
    assert (degrees(public), count(deployment, StoredDegree)) == (before, 4)


def test_the_database_refuses_to_change_an_edition(deployment, office):
    imported(office, TABLE)
    engine = deployment.backend.database.engine
    changes = update(StoredDegree).values(d="0"), update(Edition).values(label="x")
    for change in (*changes, delete(StoredDegree), delete(Edition)):
        with pytest.raises(DBAPIError, match="append-only"), engine.begin() as connection:
            connection.execute(change)


def test_the_export_imports_into_an_empty_registry_and_gives_the_same_rows(
    deployment, users, public
):
    office = users["office"]
    linked = group(degree("KRISS", "0.1", "1.0", former="OMH"), via="APMP.RI(II)-K2.Xx-1")
    for content in (TABLE, ODD, bipm_xml(release(2003, linked, unit=r"\kilo\becquerel"))):
        imported(office, content)
    run = published(deployment, users, "CCM.M-K4", {"title": "=Mass"})
    run.do("NPL", "report-error", text="A slip.")
    office.post("/office/published/CCM.M-K1/withdraw", json={"edition": "2004", "notice": "Void."})
    export = public.get("/api/v1/degrees?format=csv").data
    cells = list(csv.DictReader(io.StringIO(export.decode("utf-8-sig"))))
    assert (cells[0]["lab"], cells[0]["D"], cells[-1]["title"]) == ("'=A1", "-0.7", "'=Mass")
    with Deployment() as empty:
        app = create_app(empty.backend)
        imported(empty.user(httpx.WSGITransport(app), admin=True), export)
        again = degrees(app.test_client())
        assert again == [each | {"origin": "imported"} for each in degrees(public)]
        assert app.test_client().get("/api/v1/degrees?format=csv").data == export
    assert (again[0]["U_neg"], again[0]["U_pos"], again[1]["unit"]) == (3.0, 0.6, "")
    assert "3.0 × 10⁻⁶ below, 0.6 × 10⁻⁶ above" in public.get("/registry/institutes/=A1").text
    assert "<b>Volume" not in public.get("/registry/APMP.FF-K4").text
    assert "run in this registry" in send(office, f"{HEADER}\nCCM.M-K4,1999,,,,A,1,2")["error"]


def test_a_report_joins_its_edition_and_is_never_replaced(office, public):
    imported(office, TABLE)
    assert "2004, 2011" in send(office, PDF, name="CCM.M-K1.pdf")["error"]
    assert imported(office, PDF, name="CCM.M-K1_2004.pdf")["added"] == "1 report"
    own = {"name": "x.pdf", "designation": "CCM.M-K1", "edition": "2004"}
    assert imported(office, PDF, **own)["added"] == "nothing"
    assert "another report" in send(office, PDF + b"\n", **own)["error"]
    assert public.get("/api/v1/registry/CCM.M-K1/report?edition=2004&format=pdf").data == PDF
    assert public.get("/api/v1/registry/CCM.M-K1/report?format=pdf").status_code == 404


def test_results_from_a_withdrawn_comparison_have_a_caveat_in_any_edition(office, public):
    table = "designation,published,lab,D,U,via\nCCL-K1,{0},A,1,2,\nCCL-K1,{0},B,1,2,sim.l-k1\n"
    imported(office, table.format(2001) + "SIM.L-K1,2000,B,1,2,")
    office.post("/office/published/SIM.L-K1/withdraw", json={"edition": "2000", "notice": "Void."})
    imported(office, table.format(2002))
    rows = degrees(public, designation="CCL-K1")
    assert [(len(each["caveats"]), each["discrepant"]) for each in rows] == [
        (0, False),
        (1, None),
    ] * 2
    graphs = (public.get(f"/api/v1/registry/institutes/{lab}/years.svg") for lab in "AB")
    assert [each.status_code for each in graphs] == [200, 404]


def test_a_crash_leaves_nothing_public_and_the_import_goes_on_from_its_task(
    deployment, office, public, monkeypatch
):
    with monkeypatch.context() as crashing:
        crashing.setattr(importing, "_finish", lambda *given: 1 / 0)
        crashing.setattr(importing, "_drop_staged", lambda *given: None)
        assert office.post("/imports", files={"file": ("t.csv", TABLE)}).status_code == 500
    assert (count(deployment, StoredDegree), degrees(public)) == (4, [])
    assert public.get("/registry/institutes/PTB").status_code == 404
    with deployment.backend.database.write() as session:
        session.execute(update(Task).values(resting_until=None))
    drain(deployment.backend)
    assert office.get("/imports").json()["items"][0]["status"] == "succeeded"
    assert [len(degrees(public)), count(deployment, StoredDegree), count(deployment, Task)] == [
        4,
        4,
        0,
    ]
