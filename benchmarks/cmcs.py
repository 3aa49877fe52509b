"""26 000 CMCs of 250 institutes, tied to a record of 2000 comparisons. All figures are invented."""

import random
import statistics

import httpx

from api.app import create_app
from benchmarks.public import COMPARISONS, INSTITUTES, seconds_of, table
from benchmarks.timing import report
from services.cmcs import following
from services.workflow.record import AREAS
from testbed.deployment import Deployment, command
from testbed.servers import Postgres
from testbed.site import signed_in

CMCS, OF_THE_LARGEST, TIES_OF_EACH = 26_000, 2000, 3
FORMS = ("0.6,mV", "0.2 to 2,%", '"Q[0.3, 0.001 L], L in mV",mV', "see the table,mV")


def file_of(count, chance):
    yield "code,quantity,area,lower,upper,range_unit,U,unit\n"
    for number in range(count):
        lower, form = chance.uniform(1, 500), chance.choice(FORMS)
        start = f"C{number},Service {number},{chance.choice(list(AREAS))}"
        yield f"{start},{lower:.0f},{lower + 500:.0f},mV,{form}\n"


def fill(user, lab, count, chance):
    """Gives the seconds that loading took."""
    file = {"file": ("cmcs.csv", "".join(file_of(count, chance)))}
    seconds = seconds_of(lambda: user.post("/cmcs", files=file).raise_for_status())
    own = user.get("/degrees", params={"institute": lab, "per_page": 1000}).json()["items"]
    ties = [
        {"cmc": f"C{number}", "match": "exact", "comparison": each["designation"]}
        | {"measurand": each["measurand"]}
        for number in range(count)
        for each in chance.sample(own, TIES_OF_EACH)
    ]
    for start in range(0, len(ties), 500):
        user.post("/cmcs/ties", json={"ties": ties[start : start + 500]}).raise_for_status()
    return seconds


def measure(server):
    with Deployment(server) as deployment:
        deployment.serve(workers=1)
        file, chance = deployment.folder / "record.csv", random.Random(1)
        file.write_text("".join(table(COMPARISONS)))
        command("import", file, env=deployment.user(office=True).env, check=True)
        others = divmod(CMCS - OF_THE_LARGEST, INSTITUTES - 1)
        counts = [OF_THE_LARGEST] + [others[0] + (n < others[1]) for n in range(INSTITUTES - 1)]
        for number, count in reversed(list(enumerate(counts))):
            lab = f"I{number}"
            seconds = fill(deployment.user(name=lab, lab=lab), lab, count, chance)
        report("Loading the largest institute's CMCs", seconds, unit="s")

        def median(lab, path, times=21):
            cookie = signed_in(create_app(deployment.backend), lab).get_cookie("kcrv").value
            how = {"base_url": deployment.url, "cookies": {"kcrv": cookie}, "timeout": 300}
            with httpx.Client(trust_env=False, **how) as browser:
                spans = [
                    seconds_of(lambda: browser.get(path).raise_for_status()) for _ in range(times)
                ]
            return 1000 * statistics.median(spans)

        paths = ("/cmcs", "/cmcs?page=40", "/cmcs?verdict=supported", "/cmcs?q=service+1&area=M")
        slowest = max(median("I0", path) for path in paths)
        report("The slowest page of its review", slowest, at_most=300, unit="ms")
        report("The same over that of an institute with 96 CMCs", slowest / median("I249", "/cmcs"))
        report("Its suggested ties", median("I0", "/cmcs/ties", 3), unit="ms")
        for format in ("csv", "xlsx"):
            path = f"/api/v1/cmcs/table?format={format}"
            report(f"Its whole review as {format}", median("I0", path, 3), unit="ms")
        idle = seconds_of(lambda: following.follow_record(deployment.backend))
        report("A worker's look for outdated ties", 1000 * idle, unit="ms")


if __name__ == "__main__":
    print("SQLite")
    measure(None)
    with Postgres() as postgres:
        print("PostgreSQL")
        measure(postgres)
