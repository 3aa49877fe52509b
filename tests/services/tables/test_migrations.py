"""What the migrations work out from a database of release 1.0.0."""

import json

from api.app import create_app
from services.accounts import institutes
from services.base.schema import migrate
from testbed.deployment import Deployment
from tests.promises import stored
from tests.promises.release import RELEASES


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
        # Its participants were not told that their budgets would be published.
        assert public.get(f"/api/v1{path}").json["budgets"] == []
