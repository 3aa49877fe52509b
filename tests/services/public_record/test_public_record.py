import csv
import io

import jsonschema
import pytest

from services.accounts import directory
from testbed.deployment import Deployment, drain
from tests.support.workflow import Run, published


@pytest.fixture
def deployment(database_server):
    with Deployment(database_server, own_redis=True) as deployment:
        yield deployment


def test_the_list_is_filtered_by_area_body_kind_year_and_institute(deployment, users, public):
    published(
        deployment, users, "CCM.M-K4", {"first_year": 2011, "last_year": 2012, "title": "Steel"}
    )
    published(deployment, users, "EURAMET.L-S2", {"first_year": 2019})
    Run(deployment, users, designation="CCM.M-K5", participants=["KRISS"])
    for query, found in {
        "area=M": ["CCM.M-K4"],
        "body=EURAMET&kind=S": ["EURAMET.L-S2"],
        "body=EURAMET&kind=K": [],
        "year=2012": ["CCM.M-K4"],
        "year=2013": [],
        "q=steel": ["CCM.M-K4"],
        "q=steels": ["CCM.M-K4"],
        "q=STEELS": [],
        "institute=NIM": ["EURAMET.L-S2", "CCM.M-K4"],
        "institute=KRISS": [],
    }.items():
        assert [
            each["designation"] for each in public.get(f"/api/v1/registry?{query}").json["items"]
        ] == found
    assert "KRISS" not in public.get("/registry").text + public.get("/registry/institutes").text
    own = public.get("/api/v1/registry/institutes/NIM").json["comparisons"]["items"]
    assert [each["results"] for each in own] == [0, 1]
    assert own[1]["first"][0]["d"] == pytest.approx(731.4141 - 731.416525)


def test_the_tables_show_signatories_and_the_report_has_everybody(deployment, users, public):
    run, base = published(deployment, users, "CCM.M-K4", method="procedure-a"), "/api/v1/registry"
    details = {"name": "An institute", "country": "A country", "is_signatory": False}
    assert users["admin"].put("/institutes/NRC", json=details).status_code == 200
    (table,) = public.get(f"{base}/{run.id}/tables.json").json["measurands"]
    rows = list(csv.DictReader(io.StringIO(public.get(f"{base}/{run.id}/tables.csv").text)))
    assert (
        [row["lab"] for row in rows]
        == [row["lab"] for row in table["degrees"]]
        == ["PTB", "NPL", "NIM"]
    )
    assert float(rows[1]["D"]) == table["degrees"][1]["D"] == pytest.approx(731.4173 - 731.416525)
    assert float(rows[1]["U_pos"]) == pytest.approx(2 * 0.0012 * 0.75**0.5)
    assert "NRC" not in public.get(f"{base}/{run.id}/equivalence.svg").text
    assert "The report also has NRC" in public.get(f"/registry/{run.id}").text
    assert public.get(f"{base}/institutes/NRC").json["comparisons"]["items"][0]["first"] == []
    assert "731.4188" in public.get(f"{base}/{run.id}/report").text


def test_the_record_names_people_by_name_and_fits_its_schemas(deployment, users, public):
    chair = directory.find(deployment.backend, "committee").id
    users["admin"].patch(f"/users/{chair}", json={"full_name": "The Chair"})
    authors = [{"name": "First Author", "institute": "PTB"}, {"name": "Second Author"}]
    record = {"authors": authors, "title": "Mass", "doi": "10.1000/x", "related": ["CCM.M-K1"]}
    run = published(
        deployment, users, "CCM.M-K4", record, method="procedure-b", options={"trials": 2000}
    )
    found = public.get(f"/api/v1/registry/{run.id}").json
    year = found["published_at"][:4]
    assert found["citation"] == (
        f"First Author and Second Author ({year}). Mass. Final report of CCM.M-K4."
        " https://doi.org/10.1000/x"
    )
    assert "The Chair (committee)" in found["about"]["Approved by"]
    assert "First Author" in public.get(f"/api/v1/registry/{run.id}/report").text
    assert "<sub>neg</sub>" in public.get(f"/registry/{run.id}").text
    for name, path in {"record": "", "result": "/result", "tables": "/tables.json"}.items():
        schema = public.get(f"/api/v1/schemas/{name}.json").json
        jsonschema.validate(public.get(f"/api/v1/registry/{run.id}{path}").json, schema)


def test_a_link_to_a_private_table_still_shows_both_comparisons(deployment, users, public):
    key = users["pilot"].queue(b"lab,value,u\nPTB,1,0.001\nNMIJ,1.001,0.001", "procedure-a")
    drain(deployment.backend)
    link = {"method": "cox-shirono", "options": {"correlation": 0}, "cipm_evaluation_id": key}
    run = published(deployment, users, "SIM.M.M-K4", **link)
    graph = public.get(f"/api/v1/registry/{run.id}/equivalence.svg").text
    assert "NMIJ in the CIPM comparison" in graph
    assert "NPL in SIM.M.M-K4" in graph
    page = public.get(f"/registry/{run.id}").text
    assert "SIM.M.M-K4 is linked to it through PTB" in page
    assert "k\u00a0=\u00a02 in the CIPM comparison and k\u00a0=\u00a01.96 in SIM.M.M-K4" in page


def test_an_unknown_acronym_becomes_an_institute_to_complete_but_never_on_the_site(
    deployment, users, app
):
    admin = users["admin"]
    Run(deployment, users, participants=["KRISS"])
    listed = {each["acronym"]: each["name"] for each in admin.get("/institutes").json()["items"]}
    assert listed["KRISS"] is None
    assert admin.delete("/institutes/KRISS").status_code == 409
    new = {"acronym": "kriss", "name": "N", "country": "C", "is_signatory": True}
    assert "KRISS already" in admin.post("/institutes", json=new).text

    client, app.config["WTF_CSRF_METHODS"] = app.test_client(), ()
    secret = admin.post(f"/users/{users['pilot'].get('/me').json()['id']}/invitation").json()[
        "path"
    ]
    client.post(secret, data={"new_password": "correct horse battery"})
    answers = {"designation": "K", "procedure": "mra", "participants": "KRIS", "to": "register"}
    page = client.post("/key-comparisons/new", data=answers)
    assert (page.status_code, "There is no institute KRIS" in page.text) == (422, True)
