"""A hundred workers whose shards sleep, on PostgreSQL and Redis behind a slow network."""

import time

import psutil
import psycopg

from benchmarks.timing import cpu_of, report
from kcrv.montecarlo.blocks import BLOCK
from testbed.deployment import KCRV
from testbed.network import relayed
from testbed.night import Night
from testbed.servers import Postgres, free_port, wait_for

# The delay is added in each direction, so a round trip takes 2 ms more, and the relay's own time.
WORKERS, SHARD_SECONDS, DELAY, WINDOW = 100, 2.0, 0.001, 60
TABLE = b"lab,value,u\nA,1,1\nB,2,1"


def queue(user, evaluations, shards):
    entries = [{"comparison_id": user.upload(TABLE).json()["id"]}] * evaluations
    options = {"trials": shards * BLOCK, "coverage": 0.999}
    body = {"method": "procedure-b", "options": options, "evaluations": entries}
    return user.post("/batches", json=body).raise_for_status().json()["id"]


def round_trip(url):
    with psycopg.connect(url, autocommit=True) as connection:
        started = time.monotonic()
        for _ in range(100):
            connection.execute("SELECT 1")
        return (time.monotonic() - started) / 100


def measure(night, what, users, evaluations, shards):
    batches = {user: queue(user, evaluations, shards) for user in users}
    time.sleep(30)  # for all to be at work
    servers = {"PostgreSQL": night.postgres.process, "Redis": night.redis.process}
    before = {name: cpu_of(process) for name, process in servers.items()}
    first, started = night.counted("shard seconds"), time.monotonic()
    psutil.cpu_percent()
    time.sleep(WINDOW)
    done, seconds = night.counted("shard seconds") - first, time.monotonic() - started
    busy = psutil.cpu_percent()
    share = 100 * done * SHARD_SECONDS / (WORKERS * seconds)
    report(f"{what}: share of the ideal rate", share, at_least=90, unit="%")
    for name, process in servers.items():
        report(
            f"  CPU of {name} for a shard",
            1000 * (cpu_of(process) - before[name]) / done,
            unit="ms",
        )
    report("  this machine was busy for", busy, unit="%")
    for user, batch in batches.items():
        assert user.post(f"/batches/{batch}/cancel").json()["counts"]["failed"] == 0


def main():
    settings = {"blocks_per_shard": 1, "max_sampled_values": 10**10}
    with Postgres(max_connections=150) as postgres, Night(postgres, **settings) as night:
        ports = {free_port(): postgres.port, free_port(): night.redis.port}
        far = night.addresses("127.0.0.1", ports)
        with relayed("127.0.0.1", DELAY, ports):
            report("round trip to a server", 1000 * round_trip(far["database_url"]), unit="ms")
            night.serve(workers=0)
            sleepy = {"TEST_SHARD_SECONDS": str(SHARD_SECONDS)}
            for _ in range(WORKERS // 10):
                night.start(KCRV, "worker", "--concurrency", 10, env=sleepy, **far)
            wait_for(lambda: night.live_workers() == WORKERS, 300, 1)
            measure(
                night,
                "ten users, evaluations of 10 shards",
                [night.user() for _ in range(10)],
                50,
                10,
            )
            measure(night, "one user, one evaluation", [night.user()], 1, 5000)
            with psycopg.connect(night.settings["database_url"]) as connection:
                query = (
                    "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
                )
                report(
                    "connections to PostgreSQL", connection.execute(query).fetchone()[0], unit=""
                )
            report("connections to Redis", len(night.redis.client.client_list()), unit="")
            report("retries", night.counted("retries"), unit="")


if __name__ == "__main__":
    main()
