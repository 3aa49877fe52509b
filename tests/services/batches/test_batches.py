import io
import json
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import httpx
import pytest
from sqlalchemy import select, update

import kcrv
from api.app import create_app
from services.base.backend import Backend
from services.batches import intake
from services.queue import dispatcher, execution, sweeper
from services.tables import Task, now
from testbed.deployment import drain
from testbed.servers import wait_for
from testbed.tables import CO60, MIXED, VOLUME, document, grid


def send(user, files, headers=None, **fields):
    return user.post(
        "/batches", files=[("file", each) for each in files.items()], data=fields, headers=headers
    )


def limited(deployment, **settings):
    backend = Backend(deployment.backend.settings.model_copy(update=settings))
    return httpx.WSGITransport(create_app(backend))


def test_a_bad_file_is_reported_by_name_and_the_rest_go_on(deployment, sign_up):
    user, good = sign_up(), VOLUME.read_bytes()
    sent = send(
        user,
        {"../a.csv": good, "bad.csv": b"lab,value,u\nA,1,0\nB,1,1", "a.csv": good},
        options='{"k": 3}',
    )
    assert (sent.status_code, sent.json()["counts"]["queued"], sent.json()["seconds_left"]) == (
        202,
        2,
        None,
    )
    path = f"/batches/{sent.json()['id']}"
    (failed,) = user.get(f"{path}/items", params={"status": "failed"}).json()["items"]
    assert (failed["name"], failed["error"][:17]) == ("bad.csv", "row 2, column 'u'")

    drain(deployment.backend)
    batch = user.get(path).json()
    assert (batch["status"], batch["counts"]["succeeded"], batch["progress"]) == (
        "failed",
        2,
        {"done": 2, "total": 2},
    )
    archive = zipfile.ZipFile(io.BytesIO(user.get(f"{path}/results").content))
    assert archive.namelist() == ["00001-_a.json", "00003-a.json", "index.json"]
    assert archive.read("00003-a.json").decode() == document(VOLUME, k=3)
    assert [item["status"] for item in json.loads(archive.read("index.json"))] == [
        "succeeded",
        "failed",
        "succeeded",
    ]
    stranger = sign_up()
    assert {stranger.get(path + end).status_code for end in ("", "/items", "/results")} == {404}
    assert {stranger.post(path + end).status_code for end in ("/cancel", "/retry")} == {404}


def test_a_batch_with_nothing_good_stores_nothing(sign_up):
    user, others = sign_up(), sign_up().upload(VOLUME).json()["id"]
    refused = user.post(
        "/batches", json={"evaluations": [{"comparison_id": others}, {"results": []}, {}]}
    )
    assert refused.status_code == 422
    assert {fault["file"] for fault in refused.json()["errors"]} == {
        "entry 1",
        "entry 2",
        "entry 3",
    }
    assert send(user, {"a": VOLUME.read_bytes()}, method="magic").status_code == 422
    assert (
        "KCRV_MAX_BATCH_SIZE is 10000"
        in user.post("/batches", json={"evaluations": [{}] * 10_001}).text
    )
    assert user.get("/batches").json()["total"] == user.get("/comparisons").json()["total"] == 0


def test_not_before_holds_a_batch(deployment, user):
    files = {"a.csv": VOLUME.read_bytes()}
    assert send(user, files, not_before="2030-01-01T22:00").status_code == 422  # whose 22:00?
    tonight = send(user, files, not_before=(now() + timedelta(hours=1)).isoformat()).json()
    soon = send(user, files, not_before=(now() + timedelta(seconds=1)).isoformat()).json()

    def sweep():
        sweeper.release_due(deployment.backend)
        drain(deployment.backend)
        return user.get(f"/batches/{soon['id']}").json()["status"] == "succeeded"

    wait_for(sweep)
    assert user.get(f"/batches/{tonight['id']}").json()["status"] == "queued"


def test_racing_requests_with_one_key_make_one_batch(user):
    files, key = {"a.csv": VOLUME.read_bytes()}, {"Idempotency-Key": "night"}
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: send(user, files, key), range(8)))
    assert {(each.status_code, each.text) for each in answers} == {(202, answers[0].text)}
    assert send(user, {"a.csv": CO60.read_bytes()}, key).status_code == 422
    assert user.get("/batches").json()["total"] == user.get("/comparisons").json()["total"] == 1


def test_the_limit_on_queued_work_is_each_users_own(deployment):
    transport = limited(deployment, max_queued=2)
    user, files = deployment.user(transport), dict.fromkeys("ab", VOLUME.read_bytes())
    first = send(user, files).json()["id"]
    refused = send(user, files)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "30")
    assert user.get("/comparisons").json()["total"] == 2
    assert send(deployment.user(transport), files).status_code == 202
    user.post(f"/batches/{first}/cancel")
    assert send(user, files).status_code == 202


def test_the_rate_limit_holds_with_redis_and_without(deployment):
    """The SQLite deployment has no Redis running here."""
    transport = limited(deployment, requests_per_minute=3)
    user = deployment.user(transport)
    answers = [user.get("/me") for _ in range(4)]
    assert [each.status_code for each in answers] == [200, 200, 200, 429]
    assert 1 <= int(answers[-1].headers["Retry-After"]) <= 60
    assert deployment.user(transport).get("/me").status_code == 200


def test_turns_go_round_and_a_users_single_evaluation_passes_their_own_batch(deployment, sign_up):
    busy, other = sign_up(), sign_up()
    send(busy, {str(n): VOLUME.read_bytes() for n in range(30)})
    singles = [other.queue(VOLUME), other.queue(VOLUME), busy.queue(VOLUME)]
    first_four = [dispatcher.claim(deployment.backend) for _ in range(4)]
    assert set(singles) < {task.evaluation_id for task in first_four}
    assert first_four[0].owner_id == first_four[2].owner_id != first_four[1].owner_id


@pytest.mark.parametrize(("budget", "at_once"), [(10**9, 2), (1_400_000, 1), (1000, 1)])
def test_parts_are_admitted_by_the_bytes_of_their_tails(deployment, user, budget, at_once):
    backend = Backend(deployment.backend.settings.model_copy(update={"tail_budget_bytes": budget}))
    user.queue(MIXED, trials=120_000)
    execution.perform(backend, dispatcher.claim(backend))
    # How many shards a part has depends on the machine's speed.
    assert len({task.part for task in iter(lambda: dispatcher.claim(backend), None)}) == at_once


def test_behind_a_backlog_a_small_evaluation_is_done_whole(deployment, user):
    """With no Redis needed, and the same document."""
    first, _ = (user.queue(CO60, trials=70_000) for _ in range(2))
    execution.perform(deployment.backend, dispatcher.claim(deployment.backend))
    assert user.result(first, seconds=0) == document(CO60, trials=70_000)


def test_one_that_was_interrupted_is_shared_out_instead(deployment, user):
    backend = deployment.backend
    first, _ = (user.queue(CO60, trials=70_000) for _ in range(2))
    dispatcher.claim(backend)
    with backend.database.write() as session:
        session.execute(update(Task).values(leased_until=now() - timedelta(minutes=1)))
    sweeper.expire_leases(backend)
    execution.perform(backend, dispatcher.claim(backend))
    assert user.poll(first)["status"] == "running"
    with backend.database.read() as session:
        assert session.scalars(select(Task.kind).filter_by(evaluation_id=first)).all() == ["reduce"]


def test_what_a_request_has_no_time_for_is_read_by_a_worker(deployment, user, monkeypatch):
    monkeypatch.setattr(intake, "_SECONDS", 0)
    files = {"good.csv": VOLUME.read_bytes(), "bad.csv": b"lab,value,u\nA,1,0\nB,1,1"}
    soon, tonight = (
        f"/batches/{send(user, files, **when).json()['id']}"
        for when in ({}, {"not_before": (now() + timedelta(hours=1)).isoformat()})
    )
    assert user.get(soon).json()["counts"]["queued"] == 2
    drain(deployment.backend)
    for path, status in ((soon, "succeeded"), (tonight, "queued")):
        good, bad = user.get(f"{path}/items").json()["items"]
        assert (good["status"], bad["evaluation_id"]) == (status, None)
        assert bad["error"].startswith("row 2, column 'u'")
    first = user.get(f"{soon}/items").json()["items"][0]
    assert user.result(first["evaluation_id"], seconds=0) == document(VOLUME)
    assert user.get("/comparisons").json()["total"] == 2


def test_a_large_json_batch_keeps_each_entrys_table_and_options(deployment, user):
    rows = kcrv.read(grid(100, 350)).records()
    entries = [
        {"name": "Large", "results": rows, "method": "mean", "options": {"bilateral": False}},
        {"comparison_id": user.upload(VOLUME).json()["id"]},
    ]
    sent = user.post("/batches", json={"options": {"k": 3}, "evaluations": entries})
    assert len(sent.request.content) > 2_000_000
    drain(deployment.backend)
    large, small = user.get(f"/batches/{sent.json()['id']}/items").json()["items"]
    expected = document(grid(100, 350), "mean", k=3, bilateral=False)
    assert (large["name"], user.result(large["evaluation_id"], seconds=0)) == ("Large", expected)
    assert user.result(small["evaluation_id"], seconds=0) == document(VOLUME, k=3)
    assert user.post("/batches", content=sent.request.content[:-1]).status_code == 400
    assert user.post("/batches", json={"evaluations": entries, "option": 1}).status_code == 422


def test_a_repeat_waits_for_the_request_in_hand_and_reads_nothing(user, monkeypatch):
    files, key, reads = {"a.csv": VOLUME.read_bytes()}, {"Idempotency-Key": "one"}, []
    parse = intake.parse

    def slow(*arguments):
        reads.append(time.sleep(1))
        return parse(*arguments)

    monkeypatch.setattr(intake, "parse", slow)
    with ThreadPoolExecutor(3) as pool:
        answers = {each.text for each in pool.map(lambda _: send(user, files, key), range(3))}
    assert (len(answers), len(reads)) == (1, 1)
    other = {"Idempotency-Key": "two"}  # a refusal gives its key back
    assert [send(user, each, other).status_code for each in ({"b": b"x"}, files)] == [422, 202]


def test_a_batch_comes_in_pieces_within_its_limit(deployment):
    user = deployment.user(limited(deployment, max_batch_size=3))
    path = f"/batches/{send(user, {'a.csv': VOLUME.read_bytes()}).json()['id']}/items"
    piece = [("file", ("bad.csv", b"lab\nA")), ("file", ("c.csv", VOLUME.read_bytes()))]
    for _ in range(2):
        assert user.post(path, files=piece, headers={"Idempotency-Key": "2"}).status_code == 202
    assert [item["name"] for item in user.get(path).json()["items"]] == [
        "a.csv",
        "bad.csv",
        "c.csv",
    ]
    assert "KCRV_MAX_BATCH_SIZE is 3" in user.post(path, files=piece[1:]).text


def test_deleting_a_batch_deletes_what_it_made_and_nothing_else(deployment, user):
    kept = user.upload(VOLUME).json()["id"]
    rows = kcrv.read(VOLUME).records()
    entries = [{"comparison_id": kept}, {"results": rows}, {"results": rows}]
    path = f"/batches/{user.post('/batches', json={'evaluations': entries}).json()['id']}"
    drain(deployment.backend)
    last = user.get(f"{path}/items").json()["items"][2]["evaluation_id"]
    used_again = user.poll(last)["comparison_id"]
    user.post(f"/comparisons/{used_again}/evaluations")
    body = {"cipm_evaluation_id": last, "options": {"correlation": 0}}
    link = user.post(f"/comparisons/{kept}/evaluations", json=body).json()["id"]
    assert user.delete(path).status_code == 409
    user.delete(f"/evaluations/{link}")
    assert (user.delete(path).status_code, user.get(path).status_code) == (204, 404)
    assert {each["id"] for each in user.get("/comparisons").json()["items"]} == {kept, used_again}
    assert user.get("/evaluations").json()["total"] == 1


@pytest.mark.parametrize("moment", ["9999-12-31T23:59:59-12:00", "0001-01-01T00:00:00+12:00"])
def test_a_time_at_the_end_of_the_calendar_is_refused(user, moment):
    assert send(user, {"a.csv": VOLUME.read_bytes()}, not_before=moment).status_code == 422


def test_deeply_nested_input_is_refused(user):
    deep, comparison = json.loads("[" * 300 + "]" * 300), user.upload(VOLUME).json()["id"]
    options = {"options": {"exclude": deep}}
    entry = {"comparison_id": comparison}
    for path, body in [
        (f"/comparisons/{comparison}/evaluations", options),
        (f"/comparisons/{comparison}/compare", options),
        ("/batches", {"evaluations": [entry], **options}),
        ("/batches", {"evaluations": [entry | options]}),
        ("/batches", {"evaluations": [{"results": deep}]}),
    ]:
        assert user.post(path, json=body).status_code == 422
    files = {"a.csv": VOLUME.read_bytes()}
    assert send(user, files, options=json.dumps(options["options"])).status_code == 422


def test_deleting_a_batch_spares_a_table_that_was_edited(deployment, user):
    batch = send(user, {"a.csv": VOLUME.read_bytes()}).json()["id"]
    drain(deployment.backend)
    (table,) = user.get("/comparisons").json()["items"]
    rows = kcrv.read(VOLUME).records()[:3]
    user.put(f"/comparisons/{table['id']}", json={"results": rows}).raise_for_status()
    assert user.delete(f"/batches/{batch}").status_code == 204
    assert user.get(f"/comparisons/{table['id']}").json()["results"] == rows


@pytest.mark.parametrize("padding", [0, 2_500_000], ids=["small", "large"])
def test_a_number_in_json_keeps_digits_that_a_double_has_not(deployment, user, padding):
    rows = (f'{{"lab": "L{n}", "value": 1100000000007850.{n}1, "u": 0.1}}' for n in range(3))
    body = f'{{"evaluations": [{{"results": [{", ".join(rows)}]}}]{" " * padding}}}'
    sent = user.post("/batches", content=body, headers={"Content-Type": "application/json"})
    drain(deployment.backend)
    (item,) = user.get(f"/batches/{sent.json()['id']}/items").json()["items"]
    (found,) = json.loads(user.result(item["evaluation_id"], seconds=0))["measurands"]
    assert [row["d"] for row in found["unilateral"]] == pytest.approx([-0.1, 0, 0.1], abs=1e-12)
