"""Running entries again, mending refused files, and how long a batch is kept."""

import json
import re
from datetime import timedelta

import pytest
from sqlalchemy import update

from services.base.backend import Backend
from services.batches import control, intake
from services.tables import Batch, Evaluation, now
from testbed.deployment import Deployment, drain
from testbed.servers import wait_for
from testbed.site import signed_in
from testbed.tables import VOLUME
from tests.support.workflow import Run, cast

UNCLEAR = b"lab,value,U\nA,1,2\nB,3,2"


def sent(user, *contents):
    files = [("file", (f"{n}.csv", each)) for n, each in enumerate(contents, 1)]
    fields = {"method": "procedure-a", "options": json.dumps({"k": 3})}
    return "/batches/" + user.post("/batches", files=files, data=fields).json()["id"]


def statuses(user, path):
    return [each["state"] for each in user.get(f"{path}/items").json()["items"]]


def test_cancelled_entries_run_again_one_or_all(deployment, user):
    path = sent(user, *[VOLUME.read_bytes()] * 3)
    user.post(f"{path}/cancel")
    assert user.post(f"{path}/retry").json()["counts"]["cancelled"] == 3
    user.post(f"{path}/retry", params={"position": 2}).raise_for_status()
    drain(deployment.backend)
    assert statuses(user, path) == ["cancelled", "succeeded", "cancelled"]
    assert user.post(f"{path}/retry", params={"position": 2}).status_code == 409
    user.post(f"{path}/retry", params={"cancelled": True}).raise_for_status()
    drain(deployment.backend)
    assert user.get(path).json()["status"] == "succeeded"


@pytest.mark.parametrize("seconds", [3, 0], ids=["in the request", "on a worker"])
def test_a_refused_file_is_answered_or_replaced(deployment, user, sign_up, monkeypatch, seconds):
    monkeypatch.setattr(intake, "_SECONDS", seconds)
    path = sent(user, VOLUME.read_bytes(), UNCLEAR, b"nothing")
    drain(deployment.backend)
    monkeypatch.undo()
    assert statuses(user, path) == ["succeeded", "failed", "failed"]
    assert "coverage factor" in user.post(f"{path}/items/2").json()["detail"]
    assert user.post(f"{path}/items/1").status_code == 409
    assert sign_up(admin=True).post(f"{path}/items/2").status_code == 403
    user.post(f"{path}/items/2", params={"input_k": 2}).raise_for_status()
    user.post(
        f"{path}/items/3", files={"file": ("new.csv", VOLUME.read_bytes())}
    ).raise_for_status()
    drain(deployment.backend)
    rows = user.get(f"{path}/summary").json()["items"]
    assert [row["name"] for row in rows] == ["1.csv", "2.csv", "new.csv"]
    assert (rows[1]["value"], rows[1]["U"]) == pytest.approx((2, 3 * 0.5**0.5))
    user.delete(path)
    assert user.get("/comparisons").json()["total"] == 0


def test_the_page_says_what_a_retry_did(app, sign_up):
    app.config["WTF_CSRF_METHODS"] = ()
    path = sent(sign_up(name="ada"), VOLUME.read_bytes(), UNCLEAR)
    page = signed_in(app, "ada").post(f"{path}/retry", follow_redirects=True).text
    assert re.search("Nothing was queued again. A file that was refused", page)
    assert f"{path}/items/2" in page


def test_a_deleted_table_stays_listed(deployment, user):
    path = sent(user, *[VOLUME.read_bytes()] * 2)
    drain(deployment.backend)
    first = user.get(f"{path}/items").json()["items"][0]["evaluation_id"]
    user.delete(f"/comparisons/{user.poll(first)['comparison_id']}").raise_for_status()
    assert statuses(user, path) == ["deleted", "succeeded"]
    batch = user.get(path).json()
    assert (batch["status"], batch["counts"]["total"], batch["counts"]["deleted"]) == (
        "succeeded",
        2,
        1,
    )


def age(backend, days):
    then = now() - timedelta(days=days)
    with backend.database.write() as session:
        session.execute(update(Batch).values(created_at=then))
        session.execute(
            update(Evaluation).where(Evaluation.finished_at.is_not(None)).values(finished_at=then)
        )


def test_old_batches_go_only_if_the_operator_wants_it_and_nothing_rests_on_them(
    deployment, sign_up
):
    users = cast(sign_up)
    pilot = users["pilot"]
    plain, linked = (sent(pilot, b"lab,value,u\nPTB,1,1\nVSL,2,1") for _ in range(2))
    run = Run(deployment, users, procedure="mra").collect()
    entry = {"comparison_id": run.id, **run.view()["agreed"]}
    drafted = "/batches/" + pilot.post("/batches", json={"evaluations": [entry]}).json()["id"]
    drain(deployment.backend)
    draft, beneath = (
        pilot.get(f"{p}/items").json()["items"][0]["evaluation_id"] for p in (drafted, linked)
    )
    run.do("pilot", "issue-draft", evaluation_id=draft)
    link = {"method": "decker", "options": {"correlation": 0}, "cipm_evaluation_id": beneath}
    Run(deployment, users, procedure="mra", **link)
    waiting = sent(pilot, VOLUME.read_bytes())
    age(deployment.backend, 31)

    def left(**settings):
        backend = Backend(deployment.backend.settings.model_copy(update=settings))
        for _ in range(4):
            control.expire(backend)
        backend.close()
        return {f"/batches/{each['id']}" for each in pilot.get("/batches").json()["items"]}

    assert left() == left(batch_days=32) == {plain, linked, drafted, waiting}
    assert left(batch_days=30) == {linked, drafted, waiting}


@pytest.mark.system
def test_a_worker_deletes_an_old_batch():
    with Deployment(batch_days=30, sweep_seconds=0.2) as service:
        service.serve(workers=1)
        user = service.user()
        path = sent(user, VOLUME.read_bytes())
        wait_for(lambda: user.get(path).json()["status"] == "succeeded")
        age(service.backend, 31)
        wait_for(lambda: user.get(path).status_code == 404)
        assert user.get("/comparisons").json()["total"] == 0
