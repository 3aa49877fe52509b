import os

import httpx
import jinja2
import pytest
from flask import Flask
from hypothesis import HealthCheck, settings

from api.app import create_app
from testbed.deployment import Deployment
from testbed.servers import Postgres

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Workers lower their own priority. Tests that compute beside them would starve them into time-outs.
os.nice(19)

SYSTEM = bool(os.environ.get("KCRV_TEST_SYSTEM"))
# The developer's own service must never be what a test talks to.
for name in [name for name in os.environ if name.startswith("KCRV_")]:
    if name != "KCRV_TEST_SYSTEM":
        del os.environ[name]


class _CompiledTemplates(jinja2.BytecodeCache):
    """Each test has an app of its own, which would otherwise compile the same templates again."""

    def __init__(self):
        self.by_key = {}

    def load_bytecode(self, bucket):
        bucket.code = self.by_key.get((bucket.key, bucket.checksum))

    def dump_bytecode(self, bucket):
        self.by_key[bucket.key, bucket.checksum] = bucket.code


Flask.jinja_options = {"bytecode_cache": _CompiledTemplates()}


def pytest_collection_modifyitems(config, items):
    if not SYSTEM:
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("system")])
        items[:] = [item for item in items if not item.get_closest_marker("system")]


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(
    scope="session", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.system)]
)
def database_server(request):
    """None stands for SQLite."""
    return request.getfixturevalue("postgres") if request.param == "postgresql" else None


@pytest.fixture
def deployment(database_server):
    """Nothing of kcrv's is running yet."""
    with Deployment(database_server) as deployment:
        yield deployment


@pytest.fixture(scope="session")
def service(database_server):
    """`kcrv serve` with two workers, shared: each test brings users of its own."""
    with Deployment(database_server) as deployment:
        deployment.serve(workers=2, blocks_per_shard=3)
        yield deployment


@pytest.fixture
def app(deployment):
    return create_app(deployment.backend)


@pytest.fixture
def sign_up(deployment, app):
    """Users of the app in this process, on a real database, with no worker running."""
    return lambda **fields: deployment.user(httpx.WSGITransport(app), **fields)


@pytest.fixture
def user(sign_up):
    return sign_up()
