import json
import os
import subprocess

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from testbed.deployment import KCRV, Deployment, command, drain, variables
from testbed.servers import wait_for
from testbed.tables import CO60, VOLUME, document


def test_a_folder_is_a_batch_to_come_back_to(service, tmp_path):
    (tmp_path / "deeper").mkdir()
    for name, content in {
        "a.csv": VOLUME.read_bytes(),
        "deeper/bad.csv": b"lab\nA",
        "notes.md": b"",
    }.items():
        (tmp_path / name).write_bytes(content)
    env = service.user().env
    sent = command("submit", tmp_path, "--no-wait", env=env)
    assert (sent.returncode, sent.stderr.split(": ")[1]) == (2, "deeper/bad.csv")
    batch = sent.stdout.strip()
    fetched = command("result", batch, "--wait", "--json", env=env)
    assert (fetched.returncode, fetched.stdout) == (2, document(VOLUME) + "\n")
    assert command("status", env=env).stdout.endswith("of 2: 1 succeeded, 1 failed\n")


def test_an_administrator_sees_whose_batch_or_table_it_is(service):
    user, admin = service.user(), service.user(admin=True)
    name = user.get("/me").json()["name"]
    theirs, own = (
        command("submit", VOLUME, "--no-wait", env=each.env).stdout.strip()
        for each in (user, admin)
    )
    lines = {line[:32]: line for line in command("status", env=admin.env).stdout.splitlines()}
    assert lines[theirs].endswith(f"; submitted by {name}")
    assert "submitted by" not in lines[own] + command("status", env=user.env).stdout
    for path in ("/batches", "/comparisons"):
        assert [each["other_owner"] for each in admin.get(path).json()["items"][:2]] == [None, name]
        assert [each["other_owner"] for each in user.get(path).json()["items"]] == [None]


@pytest.mark.system
def test_the_client_rides_out_a_restart_of_the_api():
    with Deployment() as deployment:
        server, user = deployment.serve(workers=0), deployment.user()
        client = subprocess.Popen(
            [KCRV, "submit", VOLUME, "--json"],
            env=os.environ | user.env,
            stdout=subprocess.PIPE,
            text=True,
        )
        wait_for(lambda: user.get("/batches").json()["total"])
        family = psutil.Process(server.pid).children(recursive=True)
        deployment.kill(server)
        psutil.wait_procs(family, 1)
        drain(deployment.backend)
        deployment.serve(workers=0)
        assert client.communicate()[0] == document(VOLUME) + "\n"


def test_metrics_count_and_logs_name_the_evaluation_but_hold_no_secret(service):
    def metrics():
        families = text_string_to_metric_families(service.get("/metrics").text)
        return {
            (s.name, *s.labels.values()): s.value for family in families for s in family.samples
        }

    before, user = metrics(), service.user()
    evaluation = user.queue(CO60, trials=400_000)
    result = json.loads(user.result(evaluation))
    grown = {name: value - before.get(name, 0) for name, value in metrics().items()}
    assert grown["kcrv_evaluations_total", "succeeded"] == 1
    assert grown[("kcrv_shard_seconds_count",)] == 3
    assert {("kcrv_queue_depth", "queued"), ("kcrv_queue_age_seconds",)} <= grown.keys()

    log = service.log.read_text()
    events = [json.loads(line)["event"] for line in log.splitlines() if evaluation in line]
    assert (events[0], "evaluation ended" in events) == ("evaluation queued", True)
    assert user.env["KCRV_TOKEN"] not in log
    assert str(result["measurands"][0]["reference"]["value"])[:8] not in log


@pytest.mark.system
def test_a_backup_taken_in_mid_work_restores_and_the_work_goes_on(
    service, database_server, tmp_path
):
    tools = {"PATH": f"{database_server.bin}:{os.environ['PATH']}"} if database_server else {}
    user, backup = service.user(), tmp_path / "backup"
    finished = user.queue(VOLUME)
    user.result(finished)
    begun = user.queue(CO60, trials=5_000_000)
    wait_for(lambda: user.poll(begun)["progress"]["done"])
    assert command("backup", backup, env=variables(**service.settings) | tools).returncode == 0
    assert backup.stat().st_mode & 0o077 == 0
    assert (
        "not empty" in command("restore", backup, env=variables(**service.settings) | tools).stderr
    )
    undisturbed = user.result(begun)

    with Deployment(database_server, migrated=False) as restored:
        other = tmp_path / "other"
        other.write_bytes(b"SQLite format 3" if database_server else b"PGDMP")
        refused = command("restore", other, env=variables(**restored.settings) | tools)
        assert "can be restored only into" in refused.stderr
        assert (
            command("restore", backup, env=variables(**restored.settings) | tools).returncode == 0
        )
        restored.serve(workers=2)
        user.base_url = f"{restored.url}/api/v1"
        assert user.result(finished) == document(VOLUME)
        assert user.result(begun) == undisturbed


def test_many_files_go_in_pieces_as_one_batch_which_can_be_deleted(service, tmp_path):
    for n in range(203):
        (tmp_path / f"{n:03}.csv").write_bytes(VOLUME.read_bytes() if n >= 200 else b"lab\nA")
    (tmp_path / "100.csv").write_bytes(VOLUME.read_bytes())
    user = service.user()
    sent = command("submit", tmp_path, "--json", env=user.env)
    assert (sent.returncode, sent.stdout) == (2, (document(VOLUME) + "\n") * 4)
    assert all(f"{n:03}.csv" in sent.stderr for n in range(200) if n != 100)
    (batch,) = user.get("/batches").json()["items"]
    assert command("delete", batch["id"], env=user.env).returncode == 0
    assert user.get("/comparisons").json()["total"] == 0
