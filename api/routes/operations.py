"""At the root, and open to all: none of them tells anything of a comparison."""

from importlib.resources import files

from flask import Response, render_template, send_from_directory
from prometheus_client import CONTENT_TYPE_LATEST

from api.context import backend
from api.openapi import answers, json_of
from api.routes.declaring import Routes
from services.base.messages import Record
from services.operations import monitoring
from services.operations.monitoring import Readiness

routes = Routes("operations", prefix="", is_public=True)

_TEXT = {"text/plain": {"type": "string"}}


class Health(Record):
    status: str = "ok"


@routes.get("/healthz")
def health() -> Health:
    """Check that the API answers"""
    return Health()


@routes.get("/readyz", answers=answers(503, "Something is missing", json_of("Readiness")))
def readiness() -> tuple[Readiness, int]:
    """Check the database, Redis and the workers"""
    found = monitoring.readiness(backend())
    return found, 200 if found.ready else 503


@routes.get("/metrics", answers=answers(200, "The text format of Prometheus", _TEXT))
def metrics() -> Response:
    """Get the metrics"""
    return Response(monitoring.metrics(backend()), content_type=CONTENT_TYPE_LATEST)


@routes.blueprint.get("/docs")
@routes.blueprint.doc(hide=True)
def docs() -> str:
    """APIFlask's own page has an inline script, which our content security policy forbids."""
    return render_template("docs.html")


@routes.blueprint.get("/docs/<any('swagger-ui.css', 'swagger-ui-bundle.js'):name>")
@routes.blueprint.doc(hide=True)
def docs_asset(name: str) -> Response:
    return send_from_directory(str(files("flask_swagger_ui") / "dist"), name)
