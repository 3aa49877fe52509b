"""`python -m tests.promises.release` records what this version promises, in a folder of its own."""

import hashlib
import json
from pathlib import Path

import httpx

import kcrv
from api.app import create_app
from kcrv.evaluation.bundle import bundle
from services.accounts import directory as accounts
from services.accounts import logins
from services.queue import dispatcher, execution
from testbed.deployment import ROOT, Deployment, drain
from testbed.tables import CO60, MIXED, REGIONAL, VOLUME
from tests.promises import stored
from tests.promises.interfaces import interfaces
from tests.support.cmcs import GAUGES, LIST, load, tie
from tests.support.images import picture
from tests.support.record import TABLE, imported
from tests.support.workflow import Run, attached, cast

RELEASES = Path(__file__).with_name("releases")
PASSWORD = "only for this test"


def migrations():
    files = sorted((ROOT / "migrations" / "versions").glob("[0-9]*.py"))
    return {file.name: hashlib.sha256(file.read_text().encode()).hexdigest() for file in files}


def fill(deployment, users):
    """Gives the paths whose answers must stay, and the id of an evaluation in mid-work."""
    registry, pilot = deployment.registry, users["pilot"]
    link = accounts.invite(registry, accounts.OPERATOR, accounts.find(registry, "pilot").id).path
    logins.accept_invitation(
        registry, link.split("/")[-1], logins.NewPassword(new_password=PASSWORD)
    )
    cipm, mixed = pilot.queue(VOLUME), pilot.queue(MIXED, trials=1000)
    drain(registry)
    body = {"cipm_evaluation_id": cipm, "options": {"correlation": 0.8}}
    linked = pilot.post(
        f"/comparisons/{pilot.upload(REGIONAL).json()['id']}/evaluations", json=body
    ).json()["id"]
    files = [("file", ("good.csv", VOLUME.read_bytes())), ("file", ("bad.csv", b"lab\nA"))]
    batch = pilot.post("/batches", files=files, headers={"Idempotency-Key": "one"}).json()["id"]

    final = Run(deployment, users).collect().advance("pre-draft-a")
    sections = {"introduction": "![A plot.](a.png)", "figures": [attached("a.png", picture())]}
    final.do("pilot", "write-sections", sections_version=1, axis="-0.01 to 0.01", **sections)
    final.do("NRC", "comment", about="NPL", text="No drift term?")
    final.do(
        "NRC",
        "submit",
        lab="NRC",
        results="value,u\n731.4187,0.0013",
        reason="A typing error.",
        replaces=1,
    )
    final.advance("final")
    draft = Run(deployment, users).collect().advance("draft-a")
    draft.do("pilot", "change-method", method="procedure-a", reason="Simpler.")

    imported(users["office"], TABLE)
    imported(users["office"], GAUGES.format(2024, 10))
    load(users["NPL"], LIST)
    tie(users["NPL"], "G1", "CCL-K1", "1 mm", note="By interferometry.")

    paths = [
        "/registry/CCM.M-K1/tables.csv",
        "/degrees?institute=OMH",
        "/me",
        "/tokens",
        f"/batches/{batch}",
        f"/batches/{batch}/items",
        f"/registry/{final.id}",
    ]
    paths += [
        f"/registry/{final.id}/report?format=csv",
        f"/comparisons/{pilot.poll(mixed)['comparison_id']}",
    ]
    paths += [
        f"/evaluations/{each}{part}" for each in (cipm, mixed, linked) for part in ("", "/result")
    ]
    paths += [
        f"{run.path}/{part}" for run in (final, draft) for part in ("submissions", "review", "log")
    ]
    begun = pilot.queue(CO60, trials=600_000)
    for _ in range(2):  # the start, and one of its two shards
        execution.perform(registry, dispatcher.claim(registry))
    return paths, begun, draft.path


def main():
    folder = RELEASES / kcrv.__version__
    folder.mkdir(parents=True)
    with Deployment(own_redis=True) as deployment:
        app = create_app(deployment.registry)
        users = cast(lambda **fields: deployment.user(httpx.WSGITransport(app), **fields))
        paths, begun, draft = fill(deployment, users)
        answers = {path: users["pilot"].get(path).raise_for_status().text for path in paths}
        with deployment.registry.database.engine.connect() as connection:
            tables = stored.dump(connection)
        headers = {name: user.headers["Authorization"] for name, user in users.items()}
        database = {
            "migrations": migrations(),
            "tokens": headers,
            "begun": begun,
            "draft": draft,
            "answers": answers,
            "tables": tables,
        }
        for name, content in (interfaces(app) | {"database": database}).items():
            (folder / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
    (folder / "bundle.json").write_bytes(bundle(kcrv.read(VOLUME), kcrv.evaluate(VOLUME)))


if __name__ == "__main__":
    main()
