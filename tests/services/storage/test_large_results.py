"""A large result is stored and loaded by measurand, and nothing that users get shows a seam."""

import gzip

import pytest

import kcrv
from api.context import LOGIN
from kcrv.evaluation.bundle import reproduce
from kcrv.evaluation.side_by_side import side_by_side
from kcrv.reports import formats
from kcrv.reports.structure import Cover, Subject
from services.accounts import tokens
from services.base.errors import NotFoundError
from services.storage import packing, result_documents
from services.tables import Evaluation, StoredResult, TokenKind
from testbed.deployment import drain
from testbed.tables import REGIONAL, VOLUME, grid

TABLE = grid(70, 3)


def made(deployment, user, evaluation, **query):
    path = f"/evaluations/{evaluation}/report"
    assert user.get(path, params=query).status_code == 202
    drain(deployment.backend)
    return user.get(path, params=query).raise_for_status().content


@pytest.mark.system
def test_its_downloads_are_those_of_the_library(deployment, user, monkeypatch):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 50_000)
    first, second = (user.queue(TABLE, method) for method in ("procedure-a", "mean"))
    drain(deployment.backend)
    table = kcrv.read(TABLE)
    results = {
        "1: procedure-a": kcrv.evaluate(table, "procedure-a"),
        "2: mean": kcrv.evaluate(table, "mean"),
    }
    subject = Subject(Cover("table.csv"), table, results["1: procedure-a"])
    with deployment.backend.database.read() as session:
        assert session.get_one(StoredResult, first).takes_long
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


def test_a_download_breaks_off_if_its_result_is_deleted(deployment, user, monkeypatch):
    monkeypatch.setattr(packing, "CHUNK_BYTES", 1)
    evaluation = user.queue(grid(4, 2), "procedure-a")
    drain(deployment.backend)
    with deployment.backend.database.read() as session:
        stored = session.get_one(Evaluation, evaluation)
    text = result_documents.text_of(deployment.backend, stored)
    user.delete(f"/evaluations/{evaluation}").raise_for_status()
    with pytest.raises(NotFoundError):
        b"".join(text)


def test_the_first_piece_of_a_link_has_both_its_lists_of_pairs():
    (linked,) = kcrv.link(REGIONAL, VOLUME, correlation=0.8).measurands
    stored = result_documents.stored_measurand("id", 0, linked)
    assert result_documents.measurand_of(stored, 1) == linked
