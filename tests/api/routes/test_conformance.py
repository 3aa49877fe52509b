"""The API against its own OpenAPI document, with generated requests."""

import httpx
import pytest
import schemathesis
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from api.app import create_app
from testbed.deployment import Deployment, drain
from testbed.tables import VOLUME
from tests.support.record import TABLE, send
from tests.support.workflow import Run, cast

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def filled(database_server):
    """Something of every kind, so that requests get past 404."""
    with Deployment(database_server, own_redis=True, requests_per_minute=10**6) as deployment:
        app = create_app(deployment.backend)
        users = cast(lambda **fields: deployment.user(httpx.WSGITransport(app), **fields))
        user = deployment.user(httpx.WSGITransport(app), lab="PTB", admin=True, office=True)
        runs = [
            Run(deployment, users, designation=phase).collect().advance(phase)
            for phase in ("collecting", "pre-draft-a", "draft-a", "final")
        ]
        evaluation, batch = (
            user.queue(VOLUME),
            user.post("/batches", files={"file": VOLUME.read_bytes()}),
        )
        drain(deployment.backend)
        ids = {
            "comparison_id": [user.poll(evaluation)["comparison_id"], *(run.id for run in runs)],
            "evaluation_id": [evaluation],
            "other_id": [evaluation],
            "batch_id": [batch.json()["id"]],
            "import_id": [send(user, TABLE, dry_run=True)["id"], send(user, TABLE)["id"]],
            "user_id": [users["outsider"].get("/me").json()["id"]],
        }
        # Schemathesis's WSGI client asks for gzip, but does not unpack it.
        headers = {"Authorization": user.headers["Authorization"], "Accept-Encoding": "identity"}
        yield app, headers, ids


@pytest.mark.system
def test_no_server_error_and_no_answer_outside_the_schema(filled):
    app, headers, ids = filled
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", app)
    # Deleting comes last. With no worker running, /readyz is rightly 503.
    operations = [each.ok() for each in schema.exclude(path="/readyz").get_all_operations()]
    for operation in sorted(operations, key=lambda each: each.method.upper() == "DELETE"):
        cases = st.one_of(
            *(operation.as_strategy(generation_mode=mode) for mode in modes_of(operation))
        )

        @settings(max_examples=4 if "report" in operation.path else 8, phases=[Phase.generate])
        @given(cases, st.data())
        def conforms(case, data):
            for name in case.path_parameters or {}:
                if name in ids:
                    case.path_parameters[name] = data.draw(st.sampled_from(ids[name]))
            case.validate_response(case.call(headers=headers), checks=CHECKS)

        conforms()


def modes_of(operation):
    """Only a request that has something to get wrong can be generated wrong."""
    modes = schemathesis.GenerationMode
    return list(modes) if operation.body or list(operation.query) else [modes.POSITIVE]
