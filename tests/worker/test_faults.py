"""Each fault ends with the very document that an undisturbed run gives, stored once."""

import json
import time
from functools import cache

import pytest

from services.queue import partials
from testbed.deployment import Deployment
from testbed.night import Night
from testbed.servers import wait_for
from testbed.tables import CO60, VOLUME, document

TRIALS = 800_000
QUICK = {"lease_seconds": 3, "sweep_seconds": 0.3, "blocks_per_shard": 2}

expected = cache(lambda seed: document(CO60, trials=TRIALS, seed=seed))


@pytest.fixture(scope="module")
def night(database_server):
    with Night(database_server, max_attempts=3, task_seconds=15, **QUICK) as night:
        night.begin()
        yield night


class Work:
    """Two evaluations, caught with some shards in and others running."""

    def __init__(self, night):
        self.night, self.user = night, night.user()
        wait_for(lambda: night.live_workers() >= 2)
        # On a busy machine they may end uncaught, as when one worker is still warming up.
        deadline = time.monotonic() + 120
        while not self.catch():
            assert time.monotonic() < deadline, "two workers never ran at once"

    def catch(self):
        night = self.night
        self.stored_before = night.counted("ended", "succeeded")
        self.retries_before = night.counted("retries")
        self.queued = {self.user.queue(CO60, trials=TRIALS, seed=seed): seed for seed in (0, 1)}

        def state():
            if night.tasks(kind="shard", state="done") and len(night.tasks(state="running")) == 2:
                return "caught"
            return night.counted("ended", "succeeded") == self.stored_before + 2 and "ended"

        return wait_for(state, pause=0.01) == "caught"

    def submit_and_poll(self):
        evaluation = self.user.queue(CO60, trials=TRIALS, seed=0)
        self.queued[evaluation] = 0
        assert self.user.poll(evaluation)["status"] == "queued"

    def check(self, retried=True):
        night = self.night
        for evaluation, seed in self.queued.items():
            assert self.user.result(evaluation) == expected(seed)
        assert night.counted("ended", "succeeded") - self.stored_before == len(self.queued)
        assert night.counted("retries") > self.retries_before or not retried
        assert night.tasks() == []
        wait_for(lambda: not partials.stored(night.backend.redis))


@pytest.mark.parametrize("fault", ["kill_pool_child", "kill_worker", "kill_reducer", "flush_redis"])
def test_a_blow(night, fault):
    work = Work(night)
    getattr(night, fault)()
    work.check(retried=fault != "kill_pool_child")  # that one may have been between two tasks


@pytest.mark.parametrize(
    "fault", ["redis_killed", pytest.param("redis_frozen", marks=pytest.mark.system), "redis_full"]
)
def test_submitting_and_polling_go_on_without_redis(night, fault):
    work = Work(night)
    with getattr(night, fault)():
        work.submit_and_poll()
        ready = night.get("/readyz")
        assert (ready.status_code, ready.json()["missing"]) == (503, ["redis"])
        time.sleep(11 if fault == "redis_frozen" else 1)  # past every time-out
    work.check(retried=False)


@pytest.mark.system
def test_postgresql_restarted(postgres):
    with Night(postgres, **QUICK) as night:
        night.begin()
        work = Work(night)
        postgres.crash()
        try:
            assert night.get("/readyz").json()["missing"] == ["database"]
            assert work.user.get("/me").status_code == 503
            time.sleep(1)
        finally:
            postgres.start()
        work.check(retried=False)  # a shard may outlast the outage


@pytest.mark.system
def test_a_task_that_takes_too_long_is_stopped_and_not_tried_again(night):
    user, retries = night.user(), night.counted("retries")
    with night.flag("hang"):
        ended = user.ended(user.queue(CO60, trials=TRIALS))
    assert (ended["status"], "KCRV_TASK_SECONDS is 15" in ended["error"]) == ("failed", True)
    assert night.counted("retries") == retries
    assert user.result(user.queue(CO60, trials=TRIALS)) == expected(0)


def test_a_cancelled_task_is_abandoned(night):
    user = night.user()
    with night.flag("hang"):
        evaluation = user.queue(CO60, trials=1000)
        wait_for(lambda: not (night.flags / "hang").exists())
    user.post(f"/evaluations/{evaluation}/cancel")
    wait_for(lambda: night.logged("task abandoned", evaluation))
    assert not night.logged("task timed out", evaluation)
    assert user.result(user.queue(CO60, trials=TRIALS)) == expected(0)


@pytest.mark.parametrize("policy", ["noeviction", "allkeys-lru"])
@pytest.mark.system
def test_a_redis_that_is_too_small_fails_the_evaluation_with_that_cause(database_server, policy):
    with Night(database_server, sweep_seconds=0.05, blocks_per_shard=1) as night:
        night.begin()
        user, redis = night.user(), night.redis.client
        redis.config_set("maxmemory-policy", policy)
        redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 3_000_000)
        ended = user.ended(user.queue(CO60, trials=400_000))
        assert (ended["status"], "Redis refused or lost" in ended["error"]) == ("failed", True)
        assert user.result(user.queue(CO60, trials=1000)) == document(CO60, trials=1000)


@pytest.mark.system
def test_a_worker_whose_clock_is_fast_takes_no_other_workers_lease(night):
    user, retries = night.user(), night.counted("retries")
    fast = night.worker(env={"TEST_CLOCK_AHEAD": "20"})
    try:
        wait_for(lambda: night.live_workers() >= 3)
        assert user.result(user.queue(CO60, trials=4 * TRIALS)) == document(CO60, trials=4 * TRIALS)
    finally:
        fast.terminate()
        fast.wait()
    assert night.counted("retries") == retries


def test_every_message_delivered_twice(night):
    shards = night.counted("shard seconds")
    with night.messages_doubled():
        Work(night).check(retried=False)
    assert night.counted("shard seconds") - shards == 2 * 7


def test_a_stalled_worker_reports_after_its_lease_has_run_out(night):
    expired = night.counted("retries", "lease expired")
    with night.worker_stalled():
        user = night.user()
        evaluation = user.queue(CO60, trials=4 * TRIALS)
        wait_for(lambda: night.counted("retries", "lease expired") > expired)
    assert user.result(evaluation) == document(CO60, trials=4 * TRIALS)
    wait_for(lambda: not partials.stored(night.backend.redis))


@pytest.mark.parametrize(
    ("how", "cause"), [("raise", "ZeroDivisionError: planted"), ("die", "worker died")]
)
@pytest.mark.system
def test_a_shard_that_always_crashes_fails_its_own_evaluation_only(night, how, cause):
    user = night.user()
    comparison = user.upload(CO60).json()["id"]
    entries = [{"comparison_id": comparison, "options": {"seed": seed}} for seed in (13, 0)]
    with night.flag(f"{how}-13"):
        path = (
            "/batches/"
            + user.post(
                "/batches", json={"options": {"trials": 1000}, "evaluations": entries}
            ).json()["id"]
        )
        wait_for(lambda: user.get(path).json()["status"] == "failed")
    bad, good = user.get(f"{path}/items").json()["items"]
    assert cause in bad["error"]
    assert user.result(good["evaluation_id"]) == document(CO60, trials=1000)
    assert user.post(f"{path}/retry").status_code == 202
    assert user.result(bad["evaluation_id"]) == document(CO60, trials=1000, seed=13)


def test_one_evaluation_overtakes_anothers_thousand_and_cancelling_frees_the_workers(night):
    busy, other = night.user(), night.user()
    entries = [{"comparison_id": busy.upload(CO60).json()["id"]}] * 1000
    path = "/batches/" + busy.post("/batches", json={"evaluations": entries}).json()["id"]
    assert wait_for(lambda: busy.get(path).json()["seconds_left"]) > 10
    evaluation = other.queue(VOLUME, "procedure-b", trials=1000)
    shards = night.counted("shard seconds")
    other.result(evaluation)
    assert night.counted("shard seconds") - shards <= 12  # of the batch's 8000

    assert busy.post(f"{path}/cancel").json()["status"] == "cancelled"
    shards = night.counted("shard seconds")
    assert night.tasks() == []
    assert other.result(other.queue(VOLUME)) == document(VOLUME)
    assert night.counted("shard seconds") == shards
    wait_for(lambda: not partials.stored(night.backend.redis))


@pytest.mark.system
def test_with_default_settings_work_resumes_after_the_whole_group_is_killed():
    with Deployment() as deployment:
        server, user = deployment.serve(workers=2), deployment.user()
        evaluation = user.queue(CO60, trials=4 * TRIALS)
        wait_for(lambda: user.poll(evaluation)["progress"]["done"])
        deployment.kill(server)
        time.sleep(0.3)
        deployment.serve(workers=2)
        assert user.result(evaluation, seconds=60) == document(CO60, trials=4 * TRIALS)


@pytest.mark.system
def test_sigterm_finishes_the_shard_and_versions_never_mix(database_server):
    """The worker that claims another NumPy draws what ours would with the next seed."""
    with Night(database_server, **QUICK) as night:
        night.serve(workers=0)
        assert night.get("/readyz").json()["missing"] == ["workers"]
        user = night.user()
        evaluation = user.queue(CO60, trials=TRIALS)
        other = night.worker(env={"TEST_NUMPY": "9.9.0"}, blocks_per_shard=12)
        (shard,) = wait_for(lambda: night.tasks(kind="shard", state="running"), pause=0.01)
        other.terminate()
        assert other.wait(60) == 0
        assert [task.state for task in night.tasks(id=shard.id)] == ["done"]

        night.worker()
        assert user.result(evaluation) == expected(0)
        assert night.counted("retries") == night.counted("retries", "no worker of its version") == 1

        night.worker(env={"TEST_NUMPY": "9.9.0"})
        wait_for(lambda: night.live_workers() == 2)
        versions = set()
        for each in [user.queue(CO60, trials=TRIALS) for _ in range(6)]:
            result = json.loads(user.result(each))
            versions.add(version := result["provenance"]["numpy"])
            assert (
                result["measurands"] == json.loads(expected(int(version == "9.9.0")))["measurands"]
            )
        assert len(versions) == 2
