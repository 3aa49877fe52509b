"""Importing a record of 2000 comparisons and 500 000 degrees of equivalence, and its public pages.

Each is also measured at a tenth of that size. All figures in the record are invented.
"""

import random
import statistics
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

from services.operations import demonstration
from services.workflow.record import AREAS
from testbed.deployment import Deployment, command
from testbed.servers import Postgres

COMPARISONS, MEASURANDS, LABS, INSTITUTES = 2000, 10, 25, 250
FIRST = "/registry/CCAUV-K0.synthetic"
PATHS = {
    "The home page": ["/"],
    "The slowest search": [
        f"/registry?{query}"
        for query in (
            "",
            "q=national",
            "q=zzz+nothing",
            "q=quantity+country+7",
            "institute=I7&area=M",
        )
    ],
    "The list of institutes": ["/registry/institutes"],
    "An institute that is in every comparison": [
        f"{prefix}/registry/institutes/I0" for prefix in ("", "/api/v1")
    ],
    "A comparison": [
        FIRST,
        f"/api/v1{FIRST}",
        "/registry/CCM.FF-K4",
        "/registry/CCM.FF-K4/evaluation",
    ],
    "Its graph or its tables": [
        f"/api/v1{FIRST}/{each}" for each in ("equivalence.svg", "tables.csv", "tables.json")
    ],
    "That institute's graph": ["/api/v1/registry/institutes/I0/years.svg"],
    "The slowest page of /degrees": [
        f"/api/v1/degrees?{query}"
        for query in ("", "page=900", "institute=I0&page=30", "area=M&current=true&page=50")
    ],
}


def table(comparisons):
    chance = random.Random(1)
    yield "designation,published,title,measurand,unit,reference,u_reference,lab,D,U,u\n"
    for number in range(comparisons):
        name = f"CC{list(AREAS)[number % len(AREAS)]}-K{number}.synthetic"
        start = f"{name},{1999 + number % 27},Quantity {number} of a travelling standard"
        labs = [0, *chance.sample(range(1, INSTITUTES), LABS - 1)]
        for measurand in range(MEASURANDS):
            reference = f"{400 + 10 * measurand} nm,mV,{chance.uniform(1, 1000):.3f},0.020"
            for lab in labs:
                u = chance.uniform(0.05, 0.5)
                yield f"{start},{reference},I{lab},{chance.gauss(0, u):.3f},{2 * u:.3f},{u:.3f}\n"


class Peak(threading.Thread):
    """The most memory that any one of the service's processes has had."""

    def __init__(self, process):
        super().__init__(daemon=True)
        self.service, self.megabytes, self.ended = psutil.Process(process.pid), 0, threading.Event()
        self.start()

    def run(self):
        while not self.ended.wait(0.1):
            for each in self.service.children(recursive=True):
                try:
                    self.megabytes = max(self.megabytes, each.memory_info().rss / 1e6)
                except psutil.NoSuchProcess:
                    continue


def seconds_of(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def measure(server, comparisons):
    """By the name of each figure."""
    with (
        Deployment(server) as deployment,
        httpx.Client(base_url=deployment.url, trust_env=False) as visitor,
    ):
        demonstration.fill(deployment.backend)  # for comparisons that this registry has run
        peak, office = Peak(deployment.serve(workers=1)), deployment.user(office=True)
        file = deployment.folder / "record.csv"
        file.write_text("".join(table(comparisons)))
        found = {
            "Importing, s": seconds_of(lambda: command("import", file, env=office.env, check=True))
        }
        peak.ended.set()
        found["Its largest process, MB"] = peak.megabytes
        for number in range(INSTITUTES):
            details = {"name": f"National Institute {number}", "country": f"Country {number}"}
            office.put(f"/institutes/I{number}", json=details | {"is_signatory": number % 50 != 9})

        def get(path):
            return seconds_of(lambda: visitor.get(path, timeout=300).raise_for_status())

        for name, paths in PATHS.items():
            times = [[1000 * get(path) for _ in range(21)] for path in paths]
            found[f"{name}, ms"] = max(map(statistics.median, times))
            found[f"{name}, the first time, ms"] = max(each[0] for each in times)
        found["The whole record as CSV, s"] = get("/api/v1/degrees?format=csv")
        with ThreadPoolExecutor(8) as visitors:
            asked = [
                visitors.submit(get, "/api/v1/registry/CCEM-K1.synthetic/tables.csv")
                for _ in range(8)
            ]
            found["/healthz beside eight visitors of a new tables.csv, ms"] = 1000 * get("/healthz")
            for each in asked:
                each.result()
        return found


def compare(server):
    small, whole = (measure(server, count) for count in (COMPARISONS // 10, COMPARISONS))
    for name, figure in whole.items():
        print(f"{name}: {figure:.0f}; at a tenth {small[name]:.0f}; {figure / small[name]:.1f} x")


if __name__ == "__main__":
    print("SQLite")
    compare(None)
    with Postgres() as postgres:
        print("PostgreSQL")
        compare(postgres)
