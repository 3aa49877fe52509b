"""Putting the Flask app together."""

from typing import Any

from apiflask import APIFlask
from flask import Request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import BadRequest
from werkzeug.routing import BaseConverter

from api import openapi, problems, security, uploads
from api.context import PREFIX
from api.pages import base as pages
from api.routes import (
    accounts,
    batches,
    cmcs,
    comparisons,
    evaluations,
    key_comparisons,
    methods,
    office,
    operations,
    public_record,
)
from kcrv import __version__
from services.base.backend import Backend
from services.base.messages import json_number
from worker.nudger import Nudger

# Room for a multipart form's own bytes, beside a file of the largest size.
_FORM_BYTES = 64_000


class _Id(BaseConverter):
    """Anything else is 404 before it reaches the database."""

    regex = "[0-9a-f]{32}"


class _Request(Request):
    def get_json(self, *args: Any, **kwargs: Any) -> Any:
        """No body at all asks for the defaults."""
        try:
            return super().get_json(*args, **kwargs) if self.get_data() else {}
        except RecursionError:
            raise BadRequest("the JSON is nested too deeply") from None

    def on_json_loading_failed(self, error: ValueError | None) -> Any:
        raise BadRequest(f"the body is not valid JSON: {error}")


class _Json(DefaultJSONProvider):
    sort_keys = False

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return super().loads(s, parse_float=json_number, **kwargs)


def create_app(backend: Backend) -> APIFlask:
    app = APIFlask(
        "api", title="kcrv", version=__version__, spec_path=f"{PREFIX}/openapi.json", docs_path=None
    )
    app.config.update(
        OPENAPI_VERSION="3.1.0",
        AUTO_SERVERS=False,
        AUTO_OPERATION_ID=True,
        DESCRIPTION="Evaluates metrology key comparisons.",
        MAX_CONTENT_LENGTH=backend.settings.max_file_bytes + _FORM_BYTES,
        MAX_FORM_MEMORY_SIZE=backend.settings.max_file_bytes + _FORM_BYTES,
    )
    app.request_class = _Request
    app.json = _Json(app)
    app.url_map.converters["id"] = _Id
    app.extensions["backend"] = backend
    backend.database.wake_workers = Nudger(backend).nudge
    for module in (
        comparisons,
        evaluations,
        batches,
        key_comparisons,
        public_record,
        office,
        cmcs,
        methods,
        accounts,
        operations,
    ):
        app.register_blueprint(module.routes.blueprint)
    problems.register(app)
    app.spec_processor(openapi.complete)
    security.secure(app, backend)
    pages.set_up(app)
    app.before_request(uploads.allow_for_uploads)
    return app
