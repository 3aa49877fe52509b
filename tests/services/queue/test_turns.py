"""Work on a large table is split by measurand, and holds up nobody else."""

import html
import json

import psycopg
import pytest
from sqlalchemy import update

import kcrv
from services.base.backend import Backend
from services.queue import computing, dispatcher, execution, sweeper
from services.tables import Task
from testbed.deployment import Deployment, drain
from testbed.servers import Postgres
from testbed.site import signed_in
from testbed.tables import LAMPS, VOLUME, document, grid


@pytest.fixture
def one_measurand_a_turn(monkeypatch):
    monkeypatch.setattr(computing, "_TURN_SECONDS", 0)


def step(backend):
    execution.perform(backend, task := dispatcher.claim(backend))
    return task


@pytest.mark.parametrize(
    ("table", "method", "options"),
    [
        (grid(8, 4), "largest-consistent-subset", {}),
        (grid(8, 4), "mandel-paule", {"coverage": 0.9}),  # whose warning only the end can give
        (LAMPS, "weighted-mean-cutoff", {"pilot": "PILOT"}),
        (grid(150, 2), "procedure-a", {}),
    ],
    ids=["subset", "unused option", "lamps", "large"],
)
def test_in_turns_it_gives_the_same_document(
    deployment, user, one_measurand_a_turn, table, method, options
):
    evaluation = user.queue(table, method, **options)
    drain(deployment.backend)
    assert user.result(evaluation, seconds=0) == document(table, method, **options)
    progress = user.poll(evaluation)["progress"]
    assert progress["done"] == progress["total"] > 1


@pytest.mark.parametrize("method", ["auto", "extended-chi2"])
def test_sampled_parts_that_are_planned_in_turns(database_server, one_measurand_a_turn, method):
    table = grid(5, 6) + b"\nlast,A,1,1\nlast,B,1.1,1"
    with Deployment(database_server, own_redis=True) as deployment:
        user = deployment.user(deployment.in_this_process())
        evaluation = user.queue(table, method, trials=2000)
        drain(deployment.backend)
        assert user.result(evaluation, seconds=0) == document(table, method, trials=2000)


def test_a_large_link_is_put_together_from_its_pieces(deployment, user):
    cipm, regional = (
        grid(80, 2),
        grid(90, 2, seed=1).replace(b",L", b",R").replace(b",R1,", b",L1,"),
    )
    key = user.queue(cipm, "procedure-a")
    drain(deployment.backend)
    body = {"cipm_evaluation_id": key, "options": {"correlation": 0.5}}
    linked = user.post(f"/comparisons/{user.upload(regional).json()['id']}/evaluations", json=body)
    drain(deployment.backend)
    expected = kcrv.link(kcrv.read(regional), kcrv.read(cipm), correlation=0.5)
    assert user.result(linked.json()["id"], seconds=0) == expected.to_json()


def test_another_user_gets_a_turn_between_measurands_and_a_cancel_ends_the_rest(
    deployment, sign_up, one_measurand_a_turn
):
    busy, other = sign_up(), sign_up()
    large = busy.queue(grid(8, 30), "largest-consistent-subset")
    step(deployment.backend)
    small = other.queue(VOLUME)
    assert step(deployment.backend).evaluation_id == small
    assert step(deployment.backend).evaluation_id == large
    assert busy.poll(large)["progress"] == {"done": 1, "total": 30}
    busy.post(f"/evaluations/{large}/cancel")
    assert dispatcher.claim(deployment.backend) is None


def test_a_large_table_is_checked_by_a_worker_but_meets_the_limits_at_once(deployment, app, user):
    table = grid(500, 12) + b"\nflat,A,1,1\nflat,B,1,1"
    path = f"/comparisons/{user.upload(table).json()['id']}/evaluations"
    for options, cause in [
        ({}, "KCRV_MAX_BILATERAL_PAIRS"),
        ({"bilateral": False, "exclude": ["X"]}, "no laboratory is called 'X'"),
        ({"bilateral": False, "trials": 10**8}, "KCRV_MAX_SAMPLED_VALUES"),
    ]:
        refused = user.post(path, json={"method": "procedure-b", "options": options})
        assert (refused.status_code, cause in refused.text) == (422, True)
    queued = user.post(path, json={"method": "mean", "options": {"bilateral": False}}).json()
    drain(deployment.backend)
    failed = user.poll(queued["id"])
    (fault,) = failed["faults"]
    assert (fault["code"], fault["parameters"]) == ("no-scatter", {"measurand": "flat"})
    page = signed_in(app, user.get("/me").json()["name"]).get(f"/evaluations/{queued['id']}").text
    assert fault["message"] in failed["error"]
    assert fault["message"] in html.unescape(page)


@pytest.mark.system
@pytest.mark.parametrize("database_server", ["postgresql"], indirect=True)
def test_a_worker_that_stalls_with_its_locks_holds_up_only_its_own_evaluation(deployment, user):
    stalled, free = user.queue(VOLUME), user.queue(VOLUME)
    with psycopg.connect(deployment.settings["database_url"]) as holder:
        holder.execute("SELECT 1 FROM evaluations WHERE id = %s FOR NO KEY UPDATE", [stalled])
        holder.execute("SELECT 1 FROM tasks WHERE evaluation_id = %s FOR UPDATE", [stalled])
        holder.execute("SELECT 1 FROM users FOR NO KEY UPDATE")
        drain(deployment.backend)
        assert [user.poll(each)["status"] for each in (stalled, free)] == ["queued", "succeeded"]


@pytest.mark.system
def test_a_success_that_was_seen_survives_a_crash_of_postgresql():
    """With so slow a writer, the crash undoes every commit that did not wait for the disk."""
    with Postgres(wal_writer_delay="10s") as postgres, Deployment(postgres) as deployment:
        user = deployment.user(deployment.in_this_process())
        worker = Backend(deployment.backend.settings, for_worker=True)
        for _ in range(3):
            evaluation = user.queue(VOLUME)
            drain(worker)
            assert user.poll(evaluation)["status"] == "succeeded"
            postgres.crash()
            postgres.start()
            worker.database.engine.dispose()
            assert json.loads(user.result(evaluation, seconds=0)) == json.loads(document(VOLUME))
        worker.close()


def test_the_sweeper_releases_a_reducer_whose_last_shard_could_not(database_server):
    with Deployment(database_server, own_redis=True) as deployment:
        user, backend = deployment.user(deployment.in_this_process()), deployment.backend
        evaluation = user.queue(VOLUME, "procedure-b", trials=1000)
        assert [step(backend).kind for _ in range(2)] == ["start", "shard"]
        with backend.database.write() as session:
            session.execute(update(Task).filter_by(kind="reduce").values(state="waiting"))
        assert dispatcher.claim(backend) is None
        sweeper.release_due(backend)
        drain(backend)
        assert user.result(evaluation, seconds=0) == document(VOLUME, "procedure-b", trials=1000)
