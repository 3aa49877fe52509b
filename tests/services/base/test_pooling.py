"""Behind a pooler, clients share their sessions, so none may leave anything in one."""

import os
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import func, literal, select

from services.base.backend import Backend
from testbed.deployment import Deployment, command, drain, variables
from testbed.pooler import PgBouncer
from testbed.tables import CO60, VOLUME, document

pytestmark = pytest.mark.system

LEFT_BEHIND = """
    SELECT name FROM pg_settings WHERE source = 'session'
        AND name IN ('synchronous_commit', 'jit', 'idle_in_transaction_session_timeout',
                     'search_path')
    UNION ALL SELECT statement FROM pg_prepared_statements
    UNION ALL SELECT locktype FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
"""


@pytest.fixture
def pooled(postgres):
    """All its clients take turns at one session."""
    with (
        PgBouncer(postgres, default_pool_size=1) as pooler,
        Deployment(pooler, sweep_seconds=0.3) as deployment,
    ):
        yield deployment


def left_behind(deployment):
    with psycopg.connect(deployment.settings["database_url"]) as other:
        return other.execute(LEFT_BEHIND).fetchall()


def setting(opening, name):
    with opening as connection:
        return connection.scalar(select(func.current_setting(name)))


def test_only_a_workers_own_commits_do_not_wait_for_the_disk(pooled):
    api = pooled.backend.database
    with closing(Backend(pooled.backend.settings, for_worker=True)) as backend:
        worker = backend.database
        assert setting(api.write(), "synchronous_commit") == "on"
        assert setting(worker.write(), "synchronous_commit") == "off"
        assert setting(api.write(), "synchronous_commit") == "on"
        assert setting(worker.each_alone(), "synchronous_commit") == "off"
        assert setting(api.each_alone(), "synchronous_commit") == "on"
        assert setting(worker.write(durable=True), "synchronous_commit") == "on"


def test_the_settings_hold_in_a_session_that_is_new_to_the_client(pooled):
    database = pooled.backend.database
    for opening in (database.read, database.write, database.each_alone):
        with psycopg.connect(pooled.settings["database_url"], autocommit=True) as other:
            other.execute("DISCARD ALL")
        assert setting(opening(), "jit") == "off"
    assert setting(database.write(), "idle_in_transaction_session_timeout") == "30s"


def test_nothing_is_left_in_a_session(pooled):
    user = pooled.user(pooled.in_this_process())
    evaluations = [user.queue(VOLUME, "procedure-b", trials=1000) for _ in range(7)]
    with closing(Backend(pooled.backend.settings, for_worker=True)) as worker:
        drain(worker)
    assert {user.poll(each)["status"] for each in evaluations} == {"succeeded"}
    assert left_behind(pooled) == []


@pytest.mark.parametrize("value", ["O'Neil; --", "\\'", "%s %(x)s 100%", "µΩ $1", b"\0'\\", -0.1])
def test_a_value_sent_with_the_settings_stays_a_value(pooled, value):
    with pooled.backend.database.read() as session:
        assert session.scalar(select(literal(value))) == value


def test_an_evaluation_runs_from_end_to_end(postgres):
    with (
        PgBouncer(postgres, default_pool_size=2, server_round_robin=1) as pooler,
        Deployment(pooler, migrated=False, blocks_per_shard=1) as deployment,
    ):
        deployment.serve(workers=2)
        user = deployment.user()
        assert user.result(user.queue(CO60, trials=600_000)) == document(CO60, trials=600_000)
        assert '"level": "ERROR"' not in deployment.log.read_text()
        assert "unavailable" not in deployment.log.read_text()


def with_tools(deployment):
    path = f"{deployment.postgres.bin}:{os.environ['PATH']}"
    return variables(**deployment.settings) | {"PATH": path}


def test_postgresqls_own_tools_are_kept_out_of_shared_sessions(postgres, pooled, tmp_path):
    """They empty the search path, after which no other client would find a table."""
    backup = tmp_path / "backup"
    refused = command("backup", backup, env=with_tools(pooled))
    assert "pooler" in refused.stderr
    assert not backup.exists()

    with PgBouncer(postgres, pool_mode="session") as pooler, Deployment(pooler) as unshared:
        assert command("backup", backup, env=with_tools(unshared)).returncode == 0
    with Deployment(pooled.postgres, migrated=False) as empty:
        assert "pooler" in command("restore", backup, env=with_tools(empty)).stderr
        assert left_behind(empty) == []
