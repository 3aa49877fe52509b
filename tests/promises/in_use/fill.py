"""Fills a registry as its users would, and records it with all that they see.

write.py runs this in a release's folder, so what it imports is that release's code.
"""

import hashlib
import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
from sqlalchemy import JSON, MetaData, select

import kcrv
from api.app import create_app
from services.queue import dispatcher, execution
from services.workflow.dossier import Phase
from tests.promises import stored
from tests.promises.release import CO60, MIXED, VOLUME, Deployment, drain, migrations
from tests.support import workflow
from tests.support.workflow import Run

IS_FIRST = kcrv.__version__ == "1.0.0"
# B counts nowhere, C counts in one of the measurands, and D is absent from the first.
EXCLUSIONS = b"""measurand,lab,value,u,include
a,A,1.0,0.1,true
a,B,1.9,0.1,false
a,C,1.1,0.1,true
a,E,1.0,0.2,true
b,A,2.0,0.1,true
b,B,2.9,0.1,false
b,C,2.7,0.1,false
b,D,2.8,0.1,false
b,E,2.1,0.2,true
"""
# The only reading that does not count is one that the pilot made of A's lamp.
LAMPS = b"""lab,artefact,measured_by,round,value,u_rel,include
A,a,A,1,2.001,0.002,true
A,a,P,1,2.000,0.001,true
A,a,P,2,2.100,0.001,false
B,b,B,1,3.002,0.002,true
B,b,P,1,3.000,0.001,true
"""


def key_comparisons(deployment, users):
    """Each open one is part of the way through its phase."""
    runs = {}

    def begin(designation, **fields):
        runs[designation] = Run(deployment, users, designation=designation, **fields)
        return runs[designation]

    due = (datetime.now(UTC) + timedelta(days=30)).date().isoformat()
    run = begin("CCPR-K1", results_due=due, description="Two results are still to come.")
    for who, lab in (("pilot", "PTB"), ("NPL", "NPL")):
        results = f"value,u\n{workflow.VALUES[lab]},0.0012"
        run.do(who, "submit", lab=lab, results=results, budget="Scale: 0.0012")

    run = begin("CCPR-K2").collect().advance("pre-draft-a")
    run.do("NPL", "confirm", version=1)
    corrected = {"results": "value,u\n731.4187,0.0013", "reason": "A typing error."}
    run.do("NRC", "submit", lab="NRC", replaces=1, **corrected)
    run.do("NRC", "comment", about="NPL", text="No drift term?")

    run = begin("CCPR-K3").collect().advance("draft-a")
    run.do("NIM", "report-error", text="The second digit of u is wrong.")
    run.issue()
    run.approve("NPL")

    begin("CCPR-K4").collect().advance("draft-b").approve("reviewer")
    begin("CCPR-K5").collect().advance("final")
    if not IS_FIRST:
        run = begin("CCM.M-K1", procedure="mra").collect(["NIM"], without_budget=["NPL"])
        run.do("NPL", "submit", lab="NPL", budget_file=workflow.attached(), replaces=1)
        run.do("pilot", "query-result", lab="NRC")
        begin("CCM.M-P1", procedure="mra").collect().advance("completed")
        run = begin("CCM.M-K2", procedure="mra").collect().advance("draft-a")
        run.do("pilot", "abandon", reason="The artefact was damaged.")
    assert {run.view()["phase"] for run in runs.values()} == set(Phase)
    return runs


def queue_work(backend, pilot, run):
    """Gives what was asked for, by evaluation, and the batch."""
    asked = {}

    def queue(table, method, **options):
        text = (table.read_bytes() if isinstance(table, Path) else table).decode()
        asked[pilot.queue(table, method, **options)] = {
            "table": text,
            "method": method,
            "options": options,
        }

    queue(CO60, "procedure-b", trials=200_000, seed=7)
    for _ in range(2):  # the start, and the first of its shards
        execution.perform(backend, dispatcher.claim(backend))
    assert dispatcher.claim(backend)  # the second is running when the service stops
    queue(VOLUME, "procedure-a")
    queue(MIXED, "procedure-b", trials=20_000, seed=11)

    tables = {"volume.csv": VOLUME.read_bytes(), "exclusions.csv": EXCLUSIONS}
    # Blank lines make one file so large that 1.1.0 leaves it for a worker to read.
    sent = tables | {"volume.csv": tables["volume.csv"] + (b" " * 999 + b"\n") * 300}
    files = [("file", each) for each in sent.items()]
    batch = pilot.post("/batches", files=files, data={"method": "procedure-a"})
    agreed = pilot.post(f"/comparisons/{run.id}/evaluations", json=run.view()["agreed"])
    return {
        "queued": asked,
        "batch": {
            "id": batch.raise_for_status().json()["id"],
            "tables": {name: content.decode() for name, content in tables.items()},
        },
        "for_draft_a": agreed.raise_for_status().json()["id"],
    }


def issued_reports(pilot, runs):
    """A report is stored when it is first asked for. Gives the checksum of each, by its path."""
    draft = runs["CCPR-K3"].view()["drafts"][-1]["evaluation_id"]
    paths = [f"/evaluations/{draft}/report", f"/registry/{runs['CCPR-K5'].id}/report"]
    return {
        path: hashlib.sha256(pilot.get(path).raise_for_status().content).hexdigest()
        for path in (f"{each}?format=xlsx" for each in paths)
    }


def paths_of(run):
    parts = ["", "/submissions", "/review", "/log"]
    drafts = {each["evaluation_id"] for each in run.view()["drafts"]}
    return [
        *(run.path + part for part in parts),
        f"/registry/{run.id}",
        *(f"/evaluations/{each}/result" for each in sorted(drafts)),
    ]


def answers(users, paths):
    """Users who get the same answer share an entry. A refusal has no text."""
    seen = {}
    for path in paths:
        for name, user in users.items():
            answer = user.get(path)
            text = answer.text if answer.is_success else None
            seen.setdefault((path, answer.status_code, text), []).append(name)
    return [
        {"path": path, "users": names, "status": status, "text": text}
        for (path, status, text), names in seen.items()
    ]


def sql_nulls(connection):
    """The JSON columns that hold SQL's null, which a dump does not tell from JSON's."""
    metadata = MetaData()
    metadata.reflect(connection)
    for table in metadata.sorted_tables:
        for column in (each for each in table.c if isinstance(each.type, JSON)):
            rows = connection.execute(select(column, column.is_(None)))
            kinds = {is_sql for value, is_sql in rows if value is None}
            assert len(kinds) <= 1, column
            if any(kinds):
                yield table.name, column.name


def record(deployment):
    backend = deployment.registry if IS_FIRST else deployment.backend
    transport = httpx.WSGITransport(create_app(backend))

    def sign_up(name, **fields):
        address = {} if IS_FIRST else {"email": f"{name}@example.org"}
        return deployment.user(transport, name=name, **address, **fields)

    users = workflow.cast(sign_up)
    pilot = users["pilot"]
    runs = key_comparisons(deployment, users)
    tables = {"exclusions": EXCLUSIONS, "lamps": LAMPS, "plain": VOLUME}
    uploads = {
        name: pilot.upload(table).raise_for_status().json()["id"] for name, table in tables.items()
    }
    reports = issued_reports(pilot, runs)
    drain(backend)
    work = queue_work(backend, pilot, runs["CCPR-K2"])

    paths = ["/me", "/tasks", f"/batches/{work['batch']['id']}"]
    paths += [f"/batches/{work['batch']['id']}/items"]
    paths += [f"/comparisons/{each}" for each in uploads.values()]
    paths += [f"/evaluations/{each}" for each in (*work["queued"], work["for_draft_a"])]
    paths += [path for run in runs.values() for path in paths_of(run)]
    if not IS_FIRST:
        paths.append(f"{runs['CCM.M-K1'].path}/attachments/1")
    seen = answers(users, paths)
    with backend.database.engine.connect() as connection:
        dumped, nulls = stored.dump(connection), list(sql_nulls(connection))
    return {
        "written_at": datetime.now(UTC).isoformat(),
        "migration": max(migrations())[:4],
        "phases": list(Phase),
        "tokens": {name: user.headers["Authorization"] for name, user in users.items()},
        "key_comparisons": {designation: run.id for designation, run in runs.items()},
        "uploads": uploads,
        "reports": reports,
        **work,
        "answers": seen,
        "sql_nulls": nulls,
        "tables": dumped,
    }


def require_released_code():
    """The installed version is on the path too, and would supply what the release lacks."""
    own = {"api", "cli", "kcrv", "migrations", "services", "testbed", "tests", "worker"}
    for name, module in sys.modules.items():
        if name.split(".")[0] in own and getattr(module, "__file__", None):
            assert Path(module.__file__).resolve().is_relative_to(Path.cwd()), module


def main(file):
    assert file.stem == kcrv.__version__
    # No worker runs, so the mail stays in the outbox and nothing connects to this address.
    mail = {} if IS_FIRST else {"smtp_url": "smtp+plain://mail.invalid"}
    with Deployment(own_redis=True, blocks_per_shard=1, **mail) as deployment:
        database = record(deployment)
    require_released_code()
    file.write_text(json.dumps(database, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
