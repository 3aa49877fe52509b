"""The largest inputs within the limits: how long pages take, and each process's peak memory."""

import re
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.timing import report
from services.accounts import directory
from testbed.deployment import Deployment, User
from testbed.servers import Postgres, wait_for
from testbed.tables import VOLUME, grid

SUBSET = "largest-consistent-subset"
#: Laboratories, measurands, whether with pairs, and the reports to make.
CASES = {
    "pairs": (500, 8, True, "pdf xlsx csv json"),
    "spectrum": (15, 1000, True, "pdf docx html"),
    "rows": (500, 400, False, "pdf docx html xlsx csv json"),
    "measurands": (20, 10_000, False, "pdf docx html"),
}


@contextmanager
def peaks(server):
    """The kernel's high-water marks, in MB, by the kind of process."""
    found, over = {}, threading.Event()

    def watch():
        while not over.wait(0.2):
            for process in psutil.Process(server.pid).children(recursive=True):
                with suppress(psutil.Error, OSError, TypeError):
                    kind = re.search(
                        r"api|worker|isolation|typesetter", " ".join(process.cmdline())
                    )[0]
                    peak = re.search(
                        r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()
                    )
                    found[kind] = max(found.get(kind, 0), int(peak[1]) * 1024 / 1e6)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield found
    finally:
        over.set()
        watcher.join()


def browser_of(service, name):
    link = directory.invite(
        service.backend, directory.OPERATOR, directory.find(service.backend, name).id
    )
    browser = User(base_url=service.url, follow_redirects=True, timeout=120, trust_env=False)
    token = re.search(r'name="csrf_token" value="([^"]+)"', browser.get(link.path).text)[1]
    browser.post(link.path, data={"new_password": "x" * 12, "csrf_token": token}).raise_for_status()
    return browser


def seconds(work):
    started = time.monotonic()
    work()
    return time.monotonic() - started


def sizes(postgres, labs, measurands, bilateral, formats):
    with Deployment(postgres) as service, peaks(service.serve(workers=2)) as found:
        user, browser = service.user(name="u"), browser_of(service, "u")
        evaluation = user.queue(grid(labs, measurands), "procedure-a", bilateral=bilateral)
        comparison = user.ended(evaluation, 900)["comparison_id"]
        pages = [
            f"/comparisons/{comparison}",
            f"/evaluations/{evaluation}?measurand=403 nm",
            f"/evaluations/side-by-side?evaluation={evaluation}&evaluation={evaluation}",
            f"/api/v1/evaluations/{evaluation}/report?format=svg&measurand=403 nm&figure=results",
        ]
        slowest = max(seconds(lambda p=page: browser.get(p).raise_for_status()) for page in pages)
        report(
            f"{labs} x {measurands}: the slowest page or figure's answer",
            slowest,
            at_most=1,
            unit="s",
        )
        for path in (f"/comparisons/{comparison}", f"/evaluations/{evaluation}/result"):
            user.get(path).raise_for_status()
        for format in formats.split():
            path = f"/evaluations/{evaluation}/report?format={format}"
            taken = seconds(
                lambda p=path: wait_for(
                    lambda: user.get(p).raise_for_status().status_code == 200, 3000, 1
                )
            )
            report(
                f"  {format} (largest process so far {max(found.values()):.0f} MB)", taken, unit="s"
            )
    for kind, peak in sorted(found.items()):
        report(f"  peak of: {kind}", peak, at_most=400 if kind == "api" else 1000, unit="MB")


def neighbour(postgres):
    with Deployment(postgres) as service:
        service.serve(workers=1)
        busy, other = service.user(), service.user()
        other.result(other.queue(VOLUME))
        large = busy.queue(grid(500, 400), SUBSET, bilateral=False)
        wait_for(lambda: busy.poll(large)["progress"]["done"])
        wait = max(seconds(lambda: other.result(other.queue(VOLUME))) for _ in range(5))
        report(f"one worker on {SUBSET}, 500 x 400: a neighbour waits", wait, unit="s")
        busy.post(f"/evaluations/{large}/cancel")
        report(
            "  and after it is cancelled",
            seconds(lambda: other.result(other.queue(VOLUME))),
            unit="s",
        )


def main():
    with Postgres() as postgres:
        for name in sys.argv[1:] or ["neighbour", *CASES]:
            if name == "neighbour":
                neighbour(postgres)
            else:
                sizes(postgres, *CASES[name])


if __name__ == "__main__":
    main()
