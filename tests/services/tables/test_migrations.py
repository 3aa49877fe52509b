"""What the migrations work out from a database of release 1.0.0."""

import json

from sqlalchemy import inspect

from api.app import create_app
from services.accounts import institutes
from services.base.schema import migrate
from testbed.deployment import Deployment
from tests.promises import stored
from tests.promises.release import RELEASES
from tests.support.workflow import cast, published


def test_its_institutes_and_final_reports_join_the_public_record(database_server):
    database = json.loads((RELEASES / "1.0.0" / "database.json").read_text())
    with Deployment(database_server, migrated=False) as deployment:
        backend = deployment.backend
        migrate(backend, "0005")
        with backend.database.engine.begin() as connection:
            stored.load(connection, database["tables"])
        migrate(backend)
        assert {"PTB", "NPL", "NRC", "NIM"} <= {
            each.acronym for each in institutes.list_all(backend).items
        }
        public = create_app(backend).test_client()
        (own,) = public.get("/api/v1/registry/institutes/NPL").json["comparisons"]["items"]
        path = f"/registry/{own['comparison']['id']}"
        (measurand,) = public.get(f"/api/v1{path}/result").json["measurands"]
        assert own["first"][0]["d"] == measurand["unilateral"][1]["d"]
        assert (
            public.get(f"/api/v1/registry?year={own['comparison']['published_at'][:4]}").json[
                "total"
            ]
            == 1
        )
        assert public.get(path).status_code == 200
        rows = public.get("/api/v1/degrees").json["items"]
        assert [(row["lab"], row["d"], row["U"]) for row in rows] == [
            (row["lab"], row["d"], row["U"]) for row in measurand["unilateral"]
        ]
        # Its participants were not told that their budgets would be published.
        assert public.get(f"/api/v1{path}").json["budgets"] == []


def test_two_reports_of_one_designation_stay_readable_until_the_office_settles_them(
    deployment, sign_up, app
):
    users, public = cast(sign_up), app.test_client()
    first, second = (published(deployment, users, name) for name in ("CCM.M-K4", "CCM.M-K5"))
    with deployment.backend.database.engine.connect() as connection:
        tables = json.loads(json.dumps(stored.dump(connection)).replace("CCM.M-K5", "ccm.m-k4"))
    with Deployment(deployment.postgres, migrated=False) as old:
        migrate(old.backend, "0010")
        with old.backend.database.engine.begin() as connection:
            inspector = inspect(connection)
            for name in inspector.get_table_names():  # as that schema had them
                kept = {each["name"] for each in inspector.get_columns(name)}
                tables[name] = [{k: row[k] for k in kept} for row in tables.get(name, ())]
            stored.load(connection, tables)
        migrate(old.backend)
        migrated = create_app(old.backend).test_client()
        for run in (first, second):
            path = f"/api/v1/registry/{run.id}/tables.json"
            assert migrated.get(path).json["measurands"] == public.get(path).json["measurands"]
        assert migrated.get("/api/v1/registry/ccm.m-k4").json["id"] == first.id
        office, path = (
            old.user(old.in_this_process(), office=True),
            f"/office/published/{second.id}/settle",
        )
        assert [each["id"] for each in office.get("/office/twins").json()["items"]] == [
            first.id,
            second.id,
        ]
        names = ("CCM.M-K4", "CCM.M-K4.1", "CCM.M-K4.2")
        answers = [office.post(path, json={"designation": name}).status_code for name in names]
        assert answers == [422, 200, 409]
        record = migrated.get("/api/v1/registry/CCM.M-K4.1").json
        assert (record["id"], "published as ccm.m-k4" in record["caveats"][0]) == (second.id, True)
