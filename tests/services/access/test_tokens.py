"""Tokens that only read, and tokens that expire."""

import re
from datetime import timedelta

from services.accounts import tokens
from services.tables import now
from testbed.deployment import drain
from testbed.tables import VOLUME


def with_token(user, **fields):
    token = user.post("/tokens", json=fields).raise_for_status().json()["token"]
    return {"Authorization": f"Bearer {token}"}


def test_a_read_only_token_changes_nothing_on_any_route(deployment, sign_up):
    admin = sign_up(admin=True, office=True, lab="PTB")
    evaluation, headers = admin.queue(VOLUME), with_token(admin, read_only=True)
    drain(deployment.backend)
    allowed = set()
    for path, operations in admin.get("/openapi.json").json()["paths"].items():
        address = re.sub(r"\{\w+\}", evaluation, path.replace("{position}", "1"))
        for method in operations.keys() & {"post", "put", "patch", "delete"}:
            answer = admin.request(
                method, address.removeprefix("/api/v1"), json={}, headers=headers
            )
            if "read-only" not in answer.text or answer.status_code != 403:
                allowed.add(path.rpartition("}")[2])
    assert allowed == {"/report", "/report/cancel"}
    assert admin.get(f"/evaluations/{evaluation}/result", headers=headers).status_code == 200


def test_a_token_expires_and_cannot_give_itself_a_successor(sign_up, monkeypatch):
    admin = sign_up(admin=True)
    headers, own = with_token(admin, days=2), admin.get("/me").json()["id"]
    assert admin.get("/tokens").json()["items"][0]["expires_at"]
    assert admin.post("/comparisons", content=VOLUME.read_bytes(), headers=headers).is_success
    for path in ("/tokens", f"/users/{own}/invitation", "/users"):
        assert admin.post(path, json={"name": "x"}, headers=headers).status_code == 403
    monkeypatch.setattr(tokens, "now", lambda: now() + timedelta(days=2))
    assert [admin.get("/me", headers=each).status_code for each in (headers, {})] == [401, 200]
