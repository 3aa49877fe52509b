"""Evaluating a record of 2000 invented comparisons again by Procedure B, through the service.

`python -m benchmarks.reevaluation [COMPARISONS [sqlite] [postgresql]]`. The library evaluates a
sample of the same tables in two processes, before and after. A visitor reads the record throughout.
"""

import multiprocessing
import random
import statistics
import sys
import threading
import time
from contextlib import ExitStack
from itertools import cycle

import httpx

from benchmarks.night import timed
from benchmarks.timing import report
from services.workflow.record import AREAS
from testbed.deployment import Deployment, command
from testbed.servers import Postgres
from testbed.tables import document

LABS, INSTITUTES, SAMPLE = 19, 250, 60
FIRST = "/registry/CCAUV-K0.synthetic"
PAGES = ["/", "/registry?q=synthetic", FIRST, "/registry/institutes/I0", "/api/v1/degrees?page=9"]


def results(number):
    chance = random.Random(number)
    for lab in [0, *chance.sample(range(1, INSTITUTES), LABS - 1)]:
        u = round(chance.uniform(0.05, 0.5), 3)
        yield f"I{lab}", round(chance.gauss(0, u), 3), u


def record(comparisons):
    yield "designation,published,unit,reference,u_reference,lab,D,U,u,in_kcrv\n"
    for number in range(comparisons):
        name = f"CC{list(AREAS)[number % len(AREAS)]}-K{number}.synthetic"
        for lab, d, u in results(number):
            yield f"{name},{1999 + number % 27},mV,100,0.030,{lab},{d},{2 * u},{u},true\n"


def library(number):
    table = "lab,value,u\n" + "".join(f"{lab},{100 + d},{u}\n" for lab, d, u in results(number))
    document(table.encode(), "procedure-b", threads=1)


class Visitor(threading.Thread):
    """Asks for a public page each second."""

    def __init__(self, url):
        super().__init__(daemon=True)
        self.client = httpx.Client(base_url=url, trust_env=False, timeout=60)
        self.times, self.is_timing = {page: [] for page in PAGES}, False
        self.ended = threading.Event()
        self.start()

    def run(self):
        for page in cycle(PAGES):
            seconds = timed(lambda page=page: self.client.get(page).raise_for_status())
            self.times[page] += [1000 * seconds] * self.is_timing
            if self.ended.wait(1):
                return


def night(user):
    queued = user.post("/reevaluations", json={"method": "procedure-b"}).raise_for_status()
    path = f"/batches/{queued.json()['id']}"
    while (found := user.get(path).json())["status"] in ("queued", "running"):
        time.sleep(1)
    assert found["counts"]["succeeded"] == found["counts"]["total"]
    return path


def measure(postgres, comparisons):
    with multiprocessing.Pool(2) as pool, Deployment(postgres, own_redis=True) as service:
        service.serve(workers=2, api_processes=2)
        file, user = service.folder / "record.csv", service.user()
        file.write_text("".join(record(comparisons)))
        command("import", file, env=service.user(office=True).env, check=True)
        pool.map(library, range(2))
        visitor = Visitor(service.url)
        plain = timed(lambda: pool.map(library, range(SAMPLE), 1))
        visitor.is_timing, started = True, time.monotonic()
        path = night(user)
        visitor.is_timing, ours = False, time.monotonic() - started
        plain += timed(lambda: pool.map(library, range(SAMPLE, 2 * SAMPLE), 1))
        visitor.ended.set()
        share = (plain / (2 * SAMPLE)) / (ours / comparisons)
        report("share of the library's rate", 100 * share, at_least=90, unit="%")
        report(f"  all {comparisons} take", ours, unit="s")
        every = sorted(each for own in visitor.times.values() for each in own)
        slowest = max(map(statistics.median, visitor.times.values()))
        report("the slowest public page meanwhile, median", slowest, at_most=100, unit="ms")
        report("  95 % of all those requests", every[int(0.95 * len(every))], unit="ms")
        report("  the slowest request", every[-1], unit="ms")
        for part in ("summary", "summary?format=xlsx", "shifts", "shifts?format=svg"):
            seconds = timed(lambda part=part: user.get(f"{path}/{part}").raise_for_status())
            report(part, seconds, at_most=5, unit="s")


def main(comparisons=2000, *databases):
    for name in databases or ("sqlite", "postgresql"):
        print(name)
        with ExitStack() as held:
            measure(held.enter_context(Postgres()) if name != "sqlite" else None, int(comparisons))


if __name__ == "__main__":
    main(*sys.argv[1:])
