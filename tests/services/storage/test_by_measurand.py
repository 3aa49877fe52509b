"""Tables and results come back as they went in, whether stored today or by a release."""

import gzip
import json
from dataclasses import replace

import pytest
from sqlalchemy import MetaData, select

import kcrv
from services.base.schema import migrate
from services.storage import inputs, result_documents
from services.storage.packing import PIECE_ROWS, pack
from services.tables import Evaluation, Input, StoredResult, now
from testbed.deployment import Deployment, drain
from testbed.tables import REGIONAL, VOLUME, grid
from tests.promises import stored as dumps
from tests.promises.release import RELEASES


def by_laboratory(content):
    """So that the measurands alternate."""
    header, *lines = content.split(b"\n")
    return b"\n".join([header, *sorted(lines, key=lambda line: line.split(b",")[1])])


def repeated():
    """One measurand, in three pieces."""
    rows = [
        kcrv.Measurement(f"L{number % 3}", number, 1, artefact=f"lamp {number}", unit="µW")
        for number in range(2 * PIECE_ROWS + 1)
    ]
    return kcrv.Comparison(rows)


def spectrum():
    table = kcrv.read(by_laboratory(grid(4, 3)).replace(b"401 nm", "4 µm".encode()))
    return table, kcrv.evaluate(table, "procedure-a")


def many_pairs():
    table = kcrv.read(grid(70, 3))
    return table, kcrv.evaluate(table, "procedure-a")


def link():
    return kcrv.read(REGIONAL), kcrv.link(REGIONAL, VOLUME, correlation=0.8)


def many_rows():
    return repeated(), kcrv.evaluate(VOLUME, "procedure-a", bilateral=False)


def insert(backend, rows):
    with backend.database.engine.begin() as connection:
        schema = MetaData()
        schema.reflect(connection)
        for name, row in rows.items():
            connection.execute(schema.tables[name].insert().values(row))


def released_input(content):
    owned = {"owner_id": "u", "created_at": now()}
    return {
        "users": {"id": "u", "name": "u", "admin": False, "last_turn": 0, "created_at": now()},
        "comparisons": {"id": "c", "name": "c", **owned},
        "inputs": {
            "id": "i",
            "comparison_id": "c",
            "version": 1,
            "sha256": "",
            "warnings": [],
            "content": pack(content),
            "created_at": now(),
        },
    }


def released_result(result):
    return {
        "evaluations": {
            "id": "e",
            "comparison_id": "c",
            "input_id": "i",
            "owner_id": "u",
            "method": "",
            "options": {},
            "status": "succeeded",
            "done": 1,
            "total": 1,
            "created_at": now(),
        },
        "results": {"evaluation_id": "e", "document": pack(result.to_json())},
    }


def test_alternating_measurands_keep_their_order(deployment, user):
    content = by_laboratory(grid(4, 3))
    evaluation = user.queue(content, "procedure-a")
    drain(deployment.backend)
    table = kcrv.read(content)
    path = f"/comparisons/{user.poll(evaluation)['comparison_id']}"
    assert user.get(path).json()["results"] == table.records()
    assert user.result(evaluation) == kcrv.evaluate(table, "procedure-a").to_json()


@pytest.mark.parametrize("case", [spectrum, many_pairs, link, many_rows])
def test_the_migration_splits_what_a_release_stored_whole(database_server, case):
    table, result = case()
    records = table.records(places=True)
    with Deployment(database_server, migrated=False) as deployment:
        backend = deployment.backend
        migrate(backend, "0005")
        insert(backend, released_input(json.dumps(records)) | released_result(result))
        migrate(backend)

        assert inputs.load(backend, "i").records(places=True) == records
        with backend.database.read() as session:
            stored, fresh = session.get_one(Input, "i"), inputs.frozen(table)
            for name in ("size", "measurand_count", "pair_count", "labs"):
                assert getattr(stored, name) == getattr(fresh, name)
            in_order = sorted(stored.measurands, key=lambda each: each.position)
            for migrated, made_now in zip(in_order, fresh.measurands, strict=True):
                assert migrated.row_count == made_now.row_count
                assert gzip.decompress(migrated.content) == gzip.decompress(made_now.content)

            assert session.get_one(StoredResult, "e").size == len(result.to_json().encode())
            document = result_documents.Document(session, session.get_one(Evaluation, "e"))
            fetched = result_documents.fetch(session, "e", with_pairs=True)
        assert document.names == [each.name for each in result.measurands]
        assert b"".join(document.text(backend)).decode() == result.to_json()
        measurands = [result_documents.measurand_of(each, None) for each in fetched]
        assert document.result(measurands) == result


def test_the_migration_leaves_a_file_that_is_still_to_be_read(database_server):
    rows = released_input(VOLUME.read_bytes())
    rows["inputs"]["upload"] = {"name": "volume.csv", "reading": {}, "flags": True}
    with Deployment(database_server, migrated=False) as deployment:
        migrate(deployment.backend, "0008")
        insert(deployment.backend, rows)
        migrate(deployment.backend)
        with deployment.backend.database.read() as session:
            stored = session.get_one(Input, "i")
            assert gzip.decompress(stored.content) == VOLUME.read_bytes()
            assert stored.measurands == []


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_all_that_a_release_stored_has_the_same_bytes(release, database_server):
    """These stored each table and result whole. Later ones store them by measurand."""
    database = json.loads((RELEASES / release / "database.json").read_text())
    with Deployment(database_server, migrated=False) as deployment:
        backend = deployment.backend
        migrate(backend, max(database["migrations"])[:4])
        with backend.database.engine.begin() as connection:
            dumps.load(connection, database["tables"])
        migrate(backend)
        with backend.database.read() as session:
            tables = session.execute(select(Input.id, Input.content)).all()
            succeeded = select(Evaluation, StoredResult.document).join(StoredResult)
            results = session.execute(succeeded).all()
        assert len(tables) == len(database["tables"]["inputs"])
        assert len(results) == len(database["tables"]["results"])
        for input_id, content in tables:
            records = inputs.load(backend, input_id).records(places=True)
            assert records == json.loads(gzip.decompress(content))
        for evaluation, document in results:
            text = b"".join(result_documents.text_of(backend, evaluation))
            assert text == gzip.decompress(document)


@pytest.mark.system
def test_a_request_loads_only_the_first_rows_of_a_long_measurand(deployment, user):
    rows = [replace(row, artefact=row.artefact + "x" * 50) for row in repeated().rows]
    table = kcrv.Comparison(rows)
    comparison = user.post("/comparisons", json=table.records()).raise_for_status().json()
    with deployment.backend.database.read() as session:
        stored = inputs.latest(session, comparison["id"])
        assert inputs.for_a_request(session, stored, [0]).rows == table.rows[:PIECE_ROWS]
        assert inputs.table_of(session, stored).rows == table.rows
