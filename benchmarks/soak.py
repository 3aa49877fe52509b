"""Evaluations of mixed methods and sizes through random faults. None may be lost or changed.

Among them, invented comparisons are imported into the record, and evaluated again.

`python -m benchmarks.soak [EVALUATIONS [FAULTS]]` needs root, for a worker in a network namespace.
A document that differs is kept in `soak-differences/`, beside the right one and the service's log.
"""

import json
import multiprocessing
import random
import shutil
import sys
import time
import uuid
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import httpx

import kcrv
from benchmarks.timing import report
from kcrv.methods import METHODS
from testbed.deployment import KCRV
from testbed.network import Namespace, relayed
from testbed.night import Night
from testbed.servers import Postgres, free_port, wait_for
from testbed.tables import document, grid

KINDS, USERS = 400, 4
#: At every so many faults, an import and a re-evaluation are sent too.
RECORD_EVERY = 4
IMPORTED, LABS = 600, 15
AGAIN = {"method": "procedure-b", "options": {"trials": 140_000}}
KEPT = Path("soak-differences")
BLOWS = ["kill_pool_child", "kill_worker", "kill_reducer", "kill_everything", "flush_redis"]
SPELLS = ["redis_killed", "redis_frozen", "redis_full", "messages_doubled", "worker_stalled"]


def kinds():
    """Mostly small, as in a real night; each method, and some that are split or stored in parts."""
    rng = random.Random(0)
    chains = [name for name in METHODS if name.startswith(("hierarchical", "decision"))]
    apart = [*chains, "given-reference", "reference-function"]
    others = [n for n, m in METHODS.items() if not m.links and n not in apart]
    sizes = [(4, 1), (6, 1), (8, 1), (12, 1), (5, 2), (6, 4)]
    for seed in range(KINDS - len(chains) - 6):
        trials = rng.choice([2000] * 7 + [20_000] * 2 + [140_000])
        yield (*rng.choice(sizes), seed), rng.choice(others), {"trials": trials, "seed": seed}
    yield from (((6, 1, 0), name, {"trials": 2000}) for name in chains)
    yield from (((150, 8, n), "largest-consistent-subset", {}) for n in range(2))
    yield from (((19, 1, n), "procedure-b", {"trials": 2_000_000}) for n in range(2))
    yield (10, 300, 0), "mandel-paule", {}
    yield (6, 3, 0), "given-reference", {"lab": "L1"}


def expected(kind):
    shape, method, options = kind
    return document(grid(*shape), method, threads=1, **options)


def patiently(user, method, path, **more):
    """As the client does, through a restart of the API or of the database."""
    headers = {"Idempotency-Key": uuid.uuid4().hex}

    def attempt():
        try:
            answer = user.request(method, path, headers=headers, **more)
        except httpx.TransportError:
            return None
        return answer.status_code not in (429, 503) and answer.raise_for_status()

    return wait_for(attempt, 300, 0.5)


def results_of(number):
    chance = random.Random(number)
    return [(f"L{lab}", round(chance.gauss(0, 0.3), 3), 0.25) for lab in range(LABS)]


class Record:
    """Each import is too large for its request, so a worker takes it."""

    def __init__(self, night, user):
        self.office, self.user = night.user(office=True), user
        self.imports, self.batches = [], []

    def send(self):
        lines = ["designation,published,title,unit,reference,u_reference,lab,D,U,u,in_kcrv"]
        for number in range(len(self.imports) * IMPORTED, (len(self.imports) + 1) * IMPORTED):
            start = f"CCM.M-K{number}.synthetic,2020,An invented comparison,g,0,0.1"
            lines += (f"{start},{lab},{d},{2 * u},{u},true" for lab, d, u in results_of(number))
        file = {"file": ("record.csv", "\n".join(lines).encode())}
        self.imports.append(patiently(self.office, "POST", "/imports", files=file).json()["id"])
        done = [n for n, each in enumerate(self.imports) if self._status(each) == "succeeded"]
        if done:
            numbers = range(done[-1] * IMPORTED, done[-1] * IMPORTED + 10)
            body = AGAIN | {"designations": [f"CCM.M-K{n}.synthetic" for n in numbers]}
            self.batches.append(patiently(self.user, "POST", "/reevaluations", json=body).json())

    def _status(self, import_id):
        return patiently(self.office, "GET", f"/imports/{import_id}").json()["status"]

    @property
    def evaluations(self):
        return sum(each["counts"]["total"] for each in self.batches)

    def check(self):
        """How many degrees of equivalence are missing or doubled, and how many values differ."""
        for each in self.imports:
            wait_for(lambda each=each: self._status(each) in ("succeeded", "failed"), 3600, 1)
        stored = self.office.get("/degrees").json()["total"]
        wrong = 0
        for path in (f"/batches/{each['id']}" for each in self.batches):
            wait_for(lambda path=path: self.user.get(path).json()["seconds_left"] == 0, 3600, 1)
            for row in self.user.get(f"{path}/shifts").json()["items"]:
                own = results_of(int(row["designation"].split("-K")[1].split(".")[0]))
                table = [{"lab": lab, "value": d, "u": u} for lab, d, u in own]
                (right,) = kcrv.evaluate(table, AGAIN["method"], **AGAIN["options"]).measurands
                wrong += (row["value"], row["u"]) != (right.reference.value, right.reference.u)
        return abs(stored - len(self.imports) * IMPORTED * LABS), wrong


class Soak:
    def __init__(self, night, island, count):
        self.night, self.island, self.rng = night, island, random.Random(1)
        self.kinds = list(kinds())
        self.left = [n % KINDS for n in range(count)]
        self.rng.shuffle(self.left)
        self.users = [night.user() for _ in range(USERS)]
        self.tables = {
            (user, shape): user.upload(grid(*shape)).json()["id"]
            for user in self.users
            for shape in {kind[0] for kind in self.kinds}
        }
        self.batches, self.faults = [], Counter()

    def send(self, count):
        user, chosen, self.left = self.rng.choice(self.users), self.left[:count], self.left[count:]
        entries = [
            {"comparison_id": self.tables[user, shape], "method": method, "options": options}
            for shape, method, options in map(self.kinds.__getitem__, chosen)
        ]
        batch = patiently(user, "POST", "/batches", json={"evaluations": entries}).json()["id"]
        self.batches.append((user, f"/batches/{batch}", chosen))

    def strike(self):
        fault = self.rng.choice([*BLOWS, *SPELLS, "restart_postgres", "cut_off"])
        self.faults[fault] += 1
        if fault == "cut_off":
            with self.island.cut_off():
                time.sleep(7)  # longer than a lease
        elif fault in SPELLS:
            with getattr(self.night, fault)():
                time.sleep(2)
        else:
            getattr(self.night, fault)()

    def check(self, right):
        wrong = 0
        for user, path, chosen in self.batches:
            wait_for(lambda u=user, p=path: u.get(p).json()["seconds_left"] == 0, 3600, 1)
            items = user.get(f"{path}/items", params={"per_page": 1000}).json()["items"]
            for item, kind in zip(items, chosen, strict=True):
                found = user.get(f"/evaluations/{item['evaluation_id']}/result").text
                if found != right[kind]:
                    wrong += 1
                    self._keep(item, found, right[kind])
        return wrong

    def _keep(self, item, found, right):
        KEPT.mkdir(exist_ok=True)
        for name, text in (("item", json.dumps(item)), ("found", found), ("right", right)):
            (KEPT / f"{item['evaluation_id']}.{name}.json").write_text(text)
        keep_log(self.night)


def keep_log(night):
    KEPT.mkdir(exist_ok=True)
    shutil.copy(night.log, KEPT / "log")


def main(count=10_000, faults=200):
    with multiprocessing.Pool(2) as pool:
        right = pool.map(expected, kinds(), 1)
    with ExitStack() as held:
        postgres, island = held.enter_context(Postgres()), held.enter_context(Namespace())
        night = held.enter_context(Night(postgres, lease_seconds=5, sweep_seconds=1))
        ports = {free_port(): postgres.port, free_port(): night.redis.port}
        held.enter_context(relayed(island.gateway, 0.001, ports))
        night.begin()
        far = night.start(
            *island.run,
            KCRV,
            "worker",
            "--concurrency",
            1,
            **night.addresses(island.gateway, ports),
        )
        held.push(lambda error, *_: error and keep_log(night))
        soak = Soak(night, island, count)
        record = Record(night, soak.users[0])
        for n in range(faults):
            soak.send(-(-len(soak.left) // (faults - n)))
            if n % RECORD_EVERY == 0:
                record.send()
            time.sleep(soak.rng.uniform(0.5, 2))
            soak.strike()
        wrong = soak.check(right)
        missing, moved = record.check()
        assert far.poll() is None, "the worker that was cut off has not survived"
        print(dict(soak.faults))
        retries = night.counted("retries")
        report(
            f"{count} evaluations, {faults} faults, {retries} retries: lost or different",
            wrong,
            at_most=0,
            unit="",
        )
        report(
            "  stored more than once",
            night.counted("ended", "succeeded") - count - record.evaluations + wrong + moved,
            at_most=0,
            unit="",
        )
        report(f"{len(record.imports)} imports: rows lost or doubled", missing, at_most=0, unit="")
        report(
            f"{record.evaluations} evaluated again: lost or different", moved, at_most=0, unit=""
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
