"""A full disk is called that everywhere, and the work goes on once there is room."""

import errno
import subprocess
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

from services.base.disk import is_full
from services.base.errors import DiskFullError
from services.base.isolation import isolated_if
from services.queue import presence
from testbed.deployment import Deployment, command, drain, variables
from testbed.disks import no_room_in
from testbed.servers import wait_for
from testbed.tables import VOLUME, document

FULL = "disk is full"
QUICK = {"lease_seconds": 2, "sweep_seconds": 0.2}


def test_the_api_and_the_readiness_check_say_so(database_server):
    with Deployment(database_server, own_redis=True) as deployment:
        user = deployment.user(deployment.in_this_process())
        with no_room_in(deployment.backend.database, "inputs"):
            refused = user.upload(VOLUME)
            ready = user.get(f"{deployment.url}/readyz")
        assert refused.status_code == 503
        assert FULL in refused.json()["detail"]
        assert ready.status_code == 503
        assert ready.json()["missing"] == ["disk"]
        assert FULL in ready.json()["detail"]
        assert user.upload(VOLUME).status_code == 201


def test_a_result_that_does_not_fit_uses_up_no_attempt(database_server):
    with Deployment(database_server, max_attempts=1, lease_seconds=0.2) as deployment:
        user, backend = deployment.user(deployment.in_this_process()), deployment.backend
        evaluation = user.queue(VOLUME)
        with no_room_in(backend.database, "results"), pytest.raises(DiskFullError):
            drain(backend)
        wait_for(lambda: drain(backend) or user.poll(evaluation)["finished_at"], seconds=20)
        assert user.result(evaluation) == document(VOLUME)


def write_to_a_full_device(*_, **__):
    Path("/dev/full").write_text("anything")


@pytest.mark.system
def test_a_temporary_file_that_does_not_fit_is_a_full_disk_too(monkeypatch):
    with Deployment() as deployment:
        user = deployment.user(deployment.in_this_process())
        monkeypatch.setattr(tempfile, "TemporaryFile", partial(open, "/dev/full", "r+b"))
        refused = user.post("/batches", json={"name": "large" * 2**20})
        assert refused.status_code == 503
        assert FULL in refused.json()["detail"]

        with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}") as raised:
            isolated_if(True, write_to_a_full_device, deployment.backend)
        assert is_full(raised.value)


@pytest.mark.system
def test_the_workers_and_the_commands_say_so_and_the_work_goes_on(database_server):
    with Deployment(database_server, **QUICK) as deployment:
        user, env = deployment.user(), variables(**deployment.settings)
        deployment.serve(workers=1)
        with no_room_in(deployment.backend.database, "workers", "results", "users"):
            evaluation = user.queue(VOLUME)
            wait_for(lambda: not presence.live_workers(deployment.backend))
            assert deployment.get("/readyz").json()["missing"] == ["disk"]
            assert FULL in command("user", "add", "ada", env=env).stderr
            assert FULL in command("worker", "--check", env=env).stderr
        assert '"event": "disk full"' in deployment.log.read_text()
        assert "database unavailable" not in deployment.log.read_text()
        assert user.result(evaluation) == document(VOLUME)
        wait_for(lambda: deployment.get("/readyz").is_success)


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this user may not mount a file system")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


def fill(disk):
    with suppress(OSError):
        (disk / "filling").write_bytes(bytes(5 * 2**20))


@pytest.mark.system
def test_sqlite_on_a_disk_that_is_really_full(small_disk):
    with Deployment(home=small_disk, **QUICK) as deployment:
        fill(small_disk)
        # With no connection open, SQLite cannot even read, and calls that an I/O error.
        assert FULL in command("migrate", env=variables(**deployment.settings)).stderr
        (small_disk / "filling").unlink()

        user = deployment.user()
        deployment.serve(workers=1)
        fill(small_disk)
        wait_for(lambda: deployment.get("/readyz").json()["missing"] == ["disk"])
        backup = command("backup", small_disk / "backup", env=variables(**deployment.settings))
        assert f"the disk of {small_disk}/backup is full" in backup.stderr
        assert FULL in command("submit", VOLUME, env=user.env | variables(retry_seconds=0)).stderr
        (small_disk / "filling").unlink()
        assert user.result(user.queue(VOLUME)) == document(VOLUME)
        wait_for(lambda: deployment.get("/readyz").is_success)
