"""A large result is stored and loaded by measurand, and nothing that users get shows a seam."""

import gzip
import json

import pytest
from sqlalchemy import MetaData

import kcrv
from api.context import LOGIN
from kcrv.evaluation.bundle import reproduce
from kcrv.evaluation.side_by_side import side_by_side
from kcrv.reports import formats
from kcrv.reports.structure import Cover, Subject
from services.accounts import tokens
from services.base.schema import migrate
from services.storage import inputs, packing, rendering, result_documents
from services.tables import Evaluation, Input, TokenKind, now
from testbed.deployment import Deployment, drain
from testbed.tables import REGIONAL, VOLUME, grid

TABLE = grid(70, 3)


def made(deployment, user, evaluation, **query):
    path = f"/evaluations/{evaluation}/report"
    assert user.get(path, params=query).status_code == 202
    drain(deployment.backend)
    return user.get(path, params=query).raise_for_status().content


def test_its_downloads_are_those_of_the_library(deployment, user, monkeypatch):
    monkeypatch.setattr(packing, "_CHUNK_BYTES", 50_000)
    first, second = (user.queue(TABLE, method) for method in ("procedure-a", "mean"))
    drain(deployment.backend)
    table = kcrv.read(TABLE)
    results = {
        "1: procedure-a": kcrv.evaluate(table, "procedure-a"),
        "2: mean": kcrv.evaluate(table, "mean"),
    }
    subject = Subject(Cover("table.csv"), table, results["1: procedure-a"])
    assert len(subject.result.to_json()) > result_documents.LARGE_BYTES
    for encoding in ("gzip", "identity"):
        answer = user.get(f"/evaluations/{first}/result", headers={"Accept-Encoding": encoding})
        assert answer.text == subject.result.to_json()
    assert made(deployment, user, first, format="csv") == formats.render(subject, "csv")
    assert reproduce(made(deployment, user, first, format="json")).differences == []
    figure = {"figure": "bilateral", "measurand": "401 nm"}
    assert made(deployment, user, first, format="svg", **figure) == formats.render(
        subject, "svg", **figure
    )
    beside = user.get(f"/evaluations/{first}/side-by-side/{second}")
    assert beside.text == side_by_side(results, {}).to_json()


def test_its_pages_load_only_what_they_show(deployment, app, user, monkeypatch):
    table = grid(100, 60)
    stored = user.upload(table).json()
    assert stored["input_sha256"] == kcrv.read(table).sha256
    assert user.get(f"/comparisons/{stored['id']}").json()["results"] == kcrv.read(table).records()
    body = {"method": "procedure-a", "options": {"bilateral": False}}
    evaluation = user.post(f"/comparisons/{stored['id']}/evaluations", json=body).json()["id"]
    drain(deployment.backend)
    browser = app.test_client()
    with deployment.backend.database.write() as session, browser.session_transaction() as cookie:
        owner = session.get_one(Evaluation, evaluation).owner_id
        cookie[LOGIN] = tokens.add(session, owner, TokenKind.SESSION).token
    unpacked, decompress = [], gzip.decompress
    monkeypatch.setattr(
        gzip, "decompress", lambda data: unpacked.append(decompress(data)) or unpacked[-1]
    )

    page = browser.get(f"/evaluations/{evaluation}?measurand=459 nm").text
    last = kcrv.evaluate(kcrv.read(table), "procedure-a", bilateral=False).measurands[-1]
    assert f"{last.reference.value:.3f}" in page
    assert "cover only part of it" in page
    assert "55 more measurands follow" in browser.get(f"/comparisons/{stored['id']}").text
    both = f"evaluation={evaluation}&evaluation={evaluation}&measurand=430 nm"
    assert " 430 nm</h2>" in browser.get(f"/evaluations/side-by-side?{both}").text
    assert max(map(len, unpacked)) < 50_000


def test_a_large_file_that_is_refused_has_its_faults(user):
    refused = user.upload(grid(100, 200) + b"\n400 nm,X,1,0")
    assert (refused.status_code, refused.json()["errors"][0]["row"]) == (422, 20_002)


@pytest.mark.parametrize(("labs", "measurands", "bilateral"), [(70, 3, True), (100, 60, False)])
def test_the_migration_splits_what_the_release_stored_whole(
    database_server, labs, measurands, bilateral
):
    table = kcrv.read(grid(labs, measurands))
    result = kcrv.evaluate(table, "procedure-a", bilateral=bilateral)
    own, made_now = {"owner_id": "u", "created_at": now()}, {"created_at": now()}
    rows = {
        "users": {"id": "u", "name": "u", "admin": False, "last_turn": 0, **made_now},
        "comparisons": {"id": "c", "name": "c", **own},
        "inputs": {
            "id": "i",
            "comparison_id": "c",
            "version": 1,
            "sha256": "",
            "warnings": [],
            "content": packing.pack(json.dumps(table.records(places=True))),
            **made_now,
        },
        "evaluations": {
            "id": "e",
            "comparison_id": "c",
            "input_id": "i",
            "method": "",
            "options": {},
            "status": "succeeded",
            "done": 1,
            "total": 1,
            **own,
        },
        "results": {"evaluation_id": "e", "document": packing.pack(result.to_json())},
    }
    with Deployment(database_server, migrated=False) as deployment:
        backend, released = deployment.backend, MetaData()
        migrate(backend, "0005")
        with backend.database.engine.begin() as connection:
            released.reflect(connection)
            for name, row in rows.items():
                connection.execute(released.tables[name].insert().values(row))
        migrate(backend)
        with backend.database.read() as session:
            evaluation = session.get_one(Evaluation, "e")
            assert session.get_one(Input, "i").outline == inputs.frozen(table).outline
            document = result_documents.Document(session, evaluation)
            stored = document.fetch(session, with_pairs=True)
        assert document.is_large
        assert document.result(result_documents.measurand_of(m, None) for m in stored) == result
        shown = rendering.excerpt(backend, evaluation, Cover(""), "401 nm").subject.comparison
        assert shown.measurands["401 nm"] == table.measurands["401 nm"]


def test_the_first_piece_of_a_link_has_both_its_lists_of_pairs():
    (linked,) = kcrv.link(REGIONAL, VOLUME, correlation=0.8).measurands
    stored = result_documents.stored_measurand("id", 0, linked)
    assert result_documents.measurand_of(stored, 1) == linked
