"""Programs written against a release keep working, and what was stored with it opens whole."""

import json

import httpx
import pytest

from api.app import create_app
from kcrv.evaluation.bundle import reproduce
from services.accounts import logins
from services.base.schema import migrate
from services.queue import sweeper
from testbed.deployment import Deployment, User, drain
from testbed.tables import CO60, document
from tests.promises import stored
from tests.promises.interfaces import breaks, interfaces
from tests.promises.release import PASSWORD, RELEASES, migrations

pytestmark = pytest.mark.parametrize(
    "release", sorted(RELEASES.iterdir()), ids=lambda folder: folder.name
)


def released(release, name):
    return json.loads((release / f"{name}.json").read_text())


def test_no_interface_has_broken(release):
    with Deployment() as deployment:
        now = json.loads(json.dumps(interfaces(create_app(deployment.registry))))
    assert [each for name in now for each in breaks(released(release, name), now[name], name)] == []


def test_a_break_would_be_noticed(release):
    for name, change in [
        ("openapi", lambda it: it["paths"].pop("/api/v1/methods")),
        ("openapi", lambda it: it["components"]["schemas"]["Reference"]["properties"].pop("U")),
        (
            "openapi",
            lambda it: it["components"]["schemas"]["NewEvaluation"].update(required=["method"]),
        ),
        ("command", lambda it: it["kcrv"]["commands"]["evaluate"]["parameters"].pop("--seed")),
        ("library", lambda it: it["names"]["read"]["parameters"].update(format={"required": True})),
        ("library", lambda it: it["methods"]["auto"]["properties"]["seed"].update(default=1)),
    ]:
        change(changed := released(release, name))
        assert len(list(breaks(released(release, name), changed, name))) == 1


def test_no_released_migration_has_been_edited(release):
    assert released(release, "database")["migrations"].items() <= migrations().items()


def test_its_bundle_still_reproduces(release):
    for each in reproduce((release / "bundle.json").read_bytes()).differences:
        assert each.obtained == pytest.approx(each.stored, rel=1e-12)


def holds(old, new):
    """A later version may add fields."""
    if isinstance(old, dict):
        return all(name in new and holds(value, new[name]) for name, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(holds, old, new))
    return old == new


def test_its_database_opens_whole_and_its_work_goes_on(release, database_server):
    database = released(release, "database")
    with Deployment(database_server, own_redis=True, migrated=False) as deployment:
        registry = deployment.registry
        migrate(registry, max(database["migrations"])[:4])
        with registry.database.engine.begin() as connection:
            stored.load(connection, database["tables"])
        migrate(registry)
        with registry.database.engine.connect() as connection:
            after = stored.dump(connection)
        for name, rows in database["tables"].items():
            assert [row for row in rows if not any(holds(row, each) for each in after[name])] == []

        transport = httpx.WSGITransport(create_app(registry))
        users = {
            name: User(
                base_url="http://localhost/api/v1",
                headers={"Authorization": token},
                transport=transport,
            )
            for name, token in database["tokens"].items()
        }
        for path, text in database["answers"].items():
            answer = users["pilot"].get(path)
            assert answer.text == text or holds(json.loads(text), answer.json()), path
        assert logins.sign_in(registry, logins.Credentials(name="pilot", password=PASSWORD), "")
        decided = users["NPL"].post(
            f"{database['draft']}/decide", json={"proposal": 1, "approve": True}
        )
        assert decided.json()["proposals"][0]["approved_by"] == ["NPL"]

        sweeper.restart_orphans(registry)
        drain(registry)
        assert users["pilot"].result(database["begun"], seconds=0) == document(CO60, trials=600_000)
