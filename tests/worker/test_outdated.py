"""What runs while another release migrates the database changes nothing more, and says why."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from sqlalchemy import select, text

from services.base.database import lock
from services.base.errors import SchemaError
from services.base.revisions import MIGRATION_LOCK
from services.base.schema import migrate
from services.queue import dispatcher, execution, presence
from services.tables import Task
from testbed.deployment import Deployment, command, variables
from testbed.night import Night
from testbed.servers import wait_for
from testbed.tables import CO60, VOLUME

NEWER = "newer kcrv"


def migrate_as_a_newer_release(deployment, *changes):
    with deployment.backend.database.engine.execution_options(kcrv_writes=True).begin() as writer:
        lock(writer, MIGRATION_LOCK)
        for change in (*changes, "UPDATE alembic_version SET version_num = '9999'"):
            writer.exec_driver_sql(change)


def test_no_task_is_claimed_or_settled_and_the_api_says_why(deployment, user):
    backend = deployment.backend
    user.queue(VOLUME)
    user.queue(VOLUME)
    begun = dispatcher.claim(backend)
    migrate_as_a_newer_release(deployment)
    with pytest.raises(SchemaError):
        dispatcher.claim(backend)
    with pytest.raises(SchemaError):
        execution.perform(backend, begun)
    with backend.database.read() as session:
        assert sorted(session.scalars(select(Task.state))) == ["pending", "running"]

    refused = user.upload(VOLUME)
    assert refused.status_code == 503
    assert NEWER in refused.json()["detail"]
    ready = user.get(f"{deployment.url}/readyz").json()
    assert "database" in ready["missing"]
    assert NEWER in ready["detail"]


@pytest.mark.system
def test_a_write_waits_for_a_migration_in_progress_and_then_sees_it(postgres):
    waiting = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
    with Deployment(postgres) as deployment, ThreadPoolExecutor() as threads:
        with deployment.backend.database.write(MIGRATION_LOCK) as migration:
            migration.execute(text("UPDATE alembic_version SET version_num = '9999'"))
            claim = threads.submit(dispatcher.claim, deployment.backend)
            wait_for(lambda: claim.done() or migration.scalar(text(waiting)))
        assert isinstance(claim.exception(), SchemaError)


@pytest.mark.system
def test_a_worker_does_not_start_on_an_older_schema():
    with Deployment(migrated=False) as deployment:
        migrate(deployment.backend, "0007")
        refused = command("worker", env=variables(**deployment.settings), timeout=60)
        assert refused.returncode == 1
        assert "kcrv migrate" in refused.stderr


@pytest.mark.system
def test_a_running_worker_exits_though_it_is_in_mid_task(database_server):
    with Night(database_server, sweep_seconds=0.2) as night:
        user, worker = night.user(night.in_this_process()), night.worker(concurrency=2)
        wait_for(lambda: presence.live_workers(night.backend) == 2)
        with night.flag("hang"):
            user.queue(CO60, trials=1000)
            wait_for(lambda: not (night.flags / "hang").exists())
        # This one breaks the heartbeat too.
        migrate_as_a_newer_release(night, "ALTER TABLE tasks RENAME leased_until TO lease_end")
        assert worker.wait(60) == 1
        assert NEWER in night.log.read_text().splitlines()[-1]
        assert presence.live_workers(night.backend) == 0


@pytest.mark.system
@pytest.mark.parametrize("workers", [0, 1])
def test_the_whole_service_exits_and_restarts_nothing(workers):
    with Deployment(sweep_seconds=0.2) as deployment:
        server = deployment.serve(workers=workers)
        family = psutil.Process(server.pid).children()
        migrate_as_a_newer_release(deployment)
        assert server.wait(60) == 1
        assert NEWER in deployment.log.read_text().splitlines()[-1]
        assert not any(each.is_running() for each in family)
