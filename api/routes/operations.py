"""At the root, and open to all: none of them tells anything of a comparison."""

from importlib.resources import files

from apiflask import APIBlueprint
from flask import Response, render_template, send_from_directory
from prometheus_client import CONTENT_TYPE_LATEST

from api.context import backend
from api.openapi import answers, reference
from services.base.messages import Record
from services.operations import monitoring
from services.operations.monitoring import Readiness

routes = APIBlueprint("operations", __name__)


class Health(Record):
    status: str = "ok"


@routes.get("/healthz")
@routes.output(Health)
def health() -> Health:
    """Check that the API answers"""
    return Health()


@routes.get("/readyz")
@routes.output(Readiness)
@routes.doc(
    responses=answers(503, "Something is missing", {"application/json": reference("Readiness")})
)
def readiness() -> tuple[Readiness, int]:
    """Check the database, Redis and the workers"""
    found = monitoring.readiness(backend())
    return found, 200 if found.ready else 503


@routes.get("/metrics")
@routes.doc(
    responses=answers(200, "The text format of Prometheus", {"text/plain": {"type": "string"}})
)
def metrics() -> Response:
    """Get the metrics"""
    return Response(monitoring.metrics(backend()), content_type=CONTENT_TYPE_LATEST)


@routes.get("/docs")
@routes.doc(hide=True)
def docs() -> str:
    """APIFlask's own page has an inline script, which our content security policy forbids."""
    return render_template("docs.html")


@routes.get("/docs/<any('swagger-ui.css', 'swagger-ui-bundle.js'):name>")
@routes.doc(hide=True)
def docs_asset(name: str) -> Response:
    return send_from_directory(str(files("flask_swagger_ui") / "dist"), name)
