"""The service under a night's load, with two worker processes, on both database set-ups.

`python -m benchmarks.night [PART...]` runs some of:
throughput scaling capacity queue polling.
"""

import multiprocessing
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime

import numpy as np

from benchmarks.timing import cpu_of, report
from kcrv.montecarlo.blocks import BLOCK
from services.base.backend import Backend
from testbed.deployment import Deployment, drain
from testbed.servers import Postgres, wait_for
from testbed.tables import CO60, document


def timed(work):
    started = time.monotonic()
    work()
    return time.monotonic() - started


def submit(user, seeds, table=CO60, **options):
    comparison = user.upload(table).json()["id"]
    entries = [{"comparison_id": comparison, "options": {"seed": seed}} for seed in seeds]
    body = {"method": "procedure-b", "options": options, "evaluations": entries}
    return "/batches/" + user.post("/batches", json=body).raise_for_status().json()["id"]


def finish(user, batch):
    """Polls once a second, as Retry-After asks, and more often when the end is near."""
    while (found := user.get(batch).json())["status"] in ("queued", "running"):
        time.sleep(0.25 if (found["seconds_left"] or 9) <= 2 else 1)
    assert found["status"] == "succeeded"
    return user.get(f"{batch}/results").content


def library(seed, trials=10**6):
    return document(CO60, "procedure-b", seed=seed, trials=trials, threads=1)


@contextmanager
def served(postgres, workers=2):
    with Deployment(postgres, own_redis=True) as service:
        service.serve(workers=workers, api_processes=2)
        yield service, service.user()


def throughput(postgres):
    """200 evaluations in four batches, with plain processes timed before, between and after."""
    with multiprocessing.Pool(2) as pool, served(postgres) as (_, user):
        pool.map(library, range(2))
        plain, ours = [timed(lambda: pool.map(library, range(12), 1))], []
        for first in range(0, 200, 50):
            seeds = range(first, first + 50)
            ours.append(timed(lambda seeds=seeds: finish(user, submit(user, seeds))))
            plain.append(timed(lambda: pool.map(library, range(12), 1)))
    share = (sum(plain) / 60) / (sum(ours) / 200)
    report(
        "200 evaluations, share of two plain processes' throughput",
        100 * share,
        at_least=75,
        unit="%",
    )
    report("  evaluations an hour", 200 * 3600 / sum(ours), unit="")


def capacity(postgres):
    """What a shard costs the servers: the tasks of one long evaluation, done here and timed."""
    with served(postgres, workers=0) as (service, user):
        backend = Backend(service.backend.settings, for_worker=True)
        user.queue(CO60)
        drain(backend)  # to warm up
        user.queue(CO60, trials=20 * 8 * BLOCK)
        servers = {"Redis": service.redis, **({"PostgreSQL": postgres} if postgres else {})}
        before = {name: cpu_of(server.process) for name, server in servers.items()}
        report(
            "a shard, with its share of the reducer",
            1000 * timed(lambda: drain(backend)) / 20,
            unit="ms",
        )
        for name, server in servers.items():
            report(
                f"  CPU of {name}", 1000 * (cpu_of(server.process) - before[name]) / 20, unit="ms"
            )


def scaling(postgres):
    def seconds(user, seed):
        evaluation = user.queue(CO60, trials=10**7, seed=seed)
        found = wait_for(
            lambda: (polled := user.poll(evaluation))["finished_at"] and polled, 600, 1
        )
        assert found["status"] == "succeeded"
        queued, ended = (
            datetime.fromisoformat(found[key]) for key in ("created_at", "finished_at")
        )
        return (ended - queued).total_seconds()

    with served(postgres, 1) as (_, one), served(postgres, 2) as (_, two):
        alone, together = np.sum(
            [(seconds(one, seed), seconds(two, seed)) for seed in range(3)], axis=0
        )
    report("10^7 trials, two workers over one", alone / together, at_least=1.6)


def queue(postgres):
    def peak():
        return service.redis.client.info("memory")["used_memory_peak"] / 1e6

    with served(postgres) as (service, user):

        def each(count):
            """Small ones, so that the queue's own cost shows."""
            return timed(lambda: finish(user, submit(user, range(count), trials=20_000))) / count

        few, many, few_again = each(200), each(2000), each(200)
        report(
            f"cost of each of 2000 ({1000 * many:.0f} ms) over each of 200",
            2 * many / (few + few_again),
            at_most=1,
        )

        batch = submit(user, range(2000))
        wait_for(lambda: user.get(batch).json()["counts"]["succeeded"] >= 20, 600, 1)
        user.post(f"{batch}/cancel")
        report("Redis's peak with 2000 queued at 10^6 trials", peak(), at_most=256, unit="MB")

        header, *rows = CO60.read_text().splitlines()
        spectrum = [f"measurand,{header}", *(f"{n} nm,{row}" for n in range(100) for row in rows)]
        finish(user, submit(user, [0], "\n".join(spectrum).encode()))
        report("  and after one comparison of 100 wavelengths", peak(), at_most=256, unit="MB")


def polling(postgres, clients=50, seconds=20):
    with served(postgres) as (service, user):
        batch = submit(user, range(200))
        items = user.get(f"{batch}/items").json()["items"]
        paths = [
            batch if n % 5 == 0 else f"/evaluations/{items[n]['evaluation_id']}"
            for n in range(clients)
        ]
        pollers = [service.user(admin=True) for _ in paths]
        start = time.monotonic() + 1

        def poll(n):
            for second in range(seconds):
                time.sleep(max(0, start + second + n / clients - time.monotonic()))
                answer = pollers[n].get(paths[n])
                yield answer.status_code, 1000 * answer.elapsed.total_seconds()

        with ThreadPoolExecutor(clients) as pool:
            statuses, latencies = np.concatenate(
                list(pool.map(lambda n: list(poll(n)), range(clients)))
            ).T
        assert user.get(batch).json()["status"] == "running"
    report(
        f"{clients} clients polling each second: errors in {statuses.size}",
        (statuses != 200).sum(),
        at_most=0,
        unit="",
    )
    report("  p50", np.percentile(latencies, 50), unit="ms")
    report("  p99", np.percentile(latencies, 99), at_most=100, unit="ms")


def main():
    parts = {each.__name__: each for each in (throughput, scaling, capacity, queue, polling)}
    with Postgres() as server:
        for name in sys.argv[1:] or parts:
            for title, postgres in (("SQLite and Valkey", None), ("PostgreSQL and Redis", server)):
                print(f"-- {title}", flush=True)
                parts[name](postgres)


if __name__ == "__main__":
    main()
