import re

import pytest
from openapi_spec_validator import validate
from sqlalchemy import select

from services.tables import Token
from testbed.tables import CO60, VOLUME


def test_a_comparison_goes_in_as_a_file_as_json_or_as_text(user):
    uploaded = user.upload(VOLUME, name="Volume")
    stored = user.get(uploaded.headers["Location"].removeprefix("/api/v1")).json()
    assert stored["name"] == "Volume"
    assert stored["results"][0] == {"lab": "L1", "value": 5.6, "u": 0.17}
    as_json = user.post("/comparisons", json={"name": "Again", "results": stored["results"]})
    as_text = user.post("/comparisons", content=VOLUME.read_bytes())
    assert {each.json()["input_sha256"] for each in (as_json, as_text)} == {stored["input_sha256"]}

    first = user.get("/comparisons", params={"per_page": 2}).json()
    assert (first["total"], first["next_page"]) == (3, 2)
    assert [each["name"] for each in first["items"]] == ["Untitled", "Again"]


def test_bad_input_is_a_problem_document_and_nothing_is_stored(user):
    refused = user.upload(b"lab,value,u\nA,1,0\nB,x,1\n")
    assert (refused.status_code, refused.headers["Content-Type"]) == (
        422,
        "application/problem+json",
    )
    assert [(e["row"], e["column"]) for e in refused.json()["errors"]] == [(2, "u"), (3, "value")]
    assert user.get("/comparisons").json()["total"] == 0

    path = f"/comparisons/{user.upload(VOLUME).json()['id']}/evaluations"
    for body in ({"method": "magic"}, {"options": {"exclude": ["X"]}}, {"option": {}}, [1]):
        assert user.post(path, json=body).status_code == 422
    for text in ("{", "[" * 100_000):
        assert user.post(path, content=text).status_code == 400
    assert user.get(path).json()["total"] == 0
    assert user.post(path).status_code == 202


def test_a_file_past_the_limit_is_refused_by_name(user):
    refused = user.post("/comparisons", content=b"x" * 21_000_000)
    assert refused.status_code == 413
    assert "KCRV_MAX_FILE_BYTES is 20000000" in refused.json()["detail"]


def test_a_shard_too_large_for_redis_is_refused_at_once(user):
    rows = [{"lab": str(n), "value": 9, "u": 1, "distribution": "lognormal"} for n in range(140)]
    path = f"/comparisons/{user.post('/comparisons', json=rows).json()['id']}/evaluations"
    refused = user.post(path, json={"method": "procedure-b", "options": {"trials": 65_536}})
    assert (refused.status_code, refused.json()["errors"][0]["code"]) == (422, "shard-too-large")


def test_only_the_owner_and_administrators_see_a_comparison(sign_up):
    owner, stranger, admin = sign_up(), sign_up(), sign_up(admin=True)
    evaluation = owner.queue(VOLUME)
    comparison = owner.poll(evaluation)["comparison_id"]
    for method, path in [
        ("GET", f"/comparisons/{comparison}"),
        ("GET", f"/comparisons/{comparison}/evaluations"),
        ("POST", f"/comparisons/{comparison}/evaluations"),
        ("GET", f"/evaluations/{evaluation}"),
        ("GET", f"/evaluations/{evaluation}/result"),
        ("POST", f"/evaluations/{evaluation}/cancel"),
    ]:
        hidden, absent = (
            stranger.request(method, p) for p in (path, re.sub("[0-9a-f]{32}", "0" * 32, path))
        )
        assert (hidden.status_code, hidden.text) == (404, absent.text)
        assert admin.request(method, path).status_code != 404
    assert [each.get("/comparisons").json()["total"] for each in (stranger, admin)] == [0, 1]


def test_tokens_are_hashed_and_can_be_revoked(deployment, sign_up):
    user, stranger = sign_up(), sign_up()
    issued = user.post("/tokens", json={"name": "laptop"}).json()
    with deployment.backend.database.read() as session:
        assert issued["token"] not in str(session.execute(select(Token.__table__)).all())
    with_it = {"Authorization": f"Bearer {issued['token']}"}
    assert user.get("/me", headers=with_it).status_code == 200
    assert stranger.delete(f"/tokens/{issued['id']}").status_code == 404
    assert user.delete(f"/tokens/{issued['id']}").status_code == 204
    for headers in (with_it, {"Authorization": ""}, {"Authorization": "Bearer a=b"}):
        refused = user.get("/me", headers=headers)
        assert (refused.status_code, refused.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_polling_and_cancelling(user):
    evaluation = user.queue(CO60)
    path = f"/evaluations/{evaluation}"
    polled = user.get(path)
    assert (polled.json()["status"], polled.json()["progress"]) == (
        "queued",
        {"done": 0, "total": 17},
    )
    assert polled.headers["Retry-After"] == "1"
    unchanged = {"If-None-Match": polled.headers["ETag"]}
    assert user.get(path, headers=unchanged).status_code == 304
    assert user.get(f"{path}/result").status_code == 409
    assert user.post(f"{path}/cancel").json()["status"] == "cancelled"
    assert user.get(path, headers=unchanged).status_code == 200


def test_a_repeated_key_gives_the_first_answer(user):
    path = f"/comparisons/{user.upload(VOLUME).json()['id']}/evaluations"
    key = {"Idempotency-Key": "one"}
    first, second = (user.post(path, json={}, headers=key) for _ in range(2))
    assert (second.status_code, second.json()) == (202, first.json())
    assert user.post(path, json={"method": "procedure-a"}, headers=key).status_code == 422
    assert user.get(path).json()["total"] == 1


@pytest.mark.parametrize("database_server", [None], indirect=False)
def test_the_openapi_document_is_valid_and_knows_the_methods(user):
    spec = user.get("/openapi.json").json()
    validate(spec)
    names = [method["name"] for method in user.get("/methods").json()["items"]]
    assert spec["components"]["schemas"]["NewEvaluation"]["properties"]["method"]["enum"] == names
