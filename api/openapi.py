"""The parts of the OpenAPI document that APIFlask cannot derive from the routes."""

from http import HTTPStatus
from typing import Any

from pydantic import BaseModel

from api.problems import MEDIA_TYPE, Problem
from kcrv.evaluation.side_by_side import SideBySide
from kcrv.methods import METHODS
from kcrv.model.result import Result, adapter
from kcrv.readers.options import ReadOptions
from kcrv.reports.batches import Shifts, Summaries
from kcrv.reports.formats import MEDIA_TYPES
from services.batches.submission import BatchSettings, NewBatch

_SCHEMAS = "#/components/schemas/"
BINARY = {"type": "string", "format": "binary"}
_KEY_HEADER = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Sending the same request with the same key gives the first answer again.",
    "schema": {"type": "string"},
}
_ROW = {
    "type": "object",
    "description": "One result: the keys are the columns of the input table.",
    "properties": {"lab": {"type": "string"}, "value": {"type": "number"}, "u": {"type": "number"}},
}


def reference(name: str) -> dict[str, str]:
    return {"$ref": _SCHEMAS + name}


def json_of(name: str) -> dict[str, Any]:
    return {"application/json": reference(name)}


def answers(status: int, description: str, content: dict[str, Any] | None = None) -> dict[int, Any]:
    """An answer that is no record. `content` has the schema of each media type."""
    media = {kind: {"schema": schema} for kind, schema in (content or {}).items()}
    return {status: {"description": description, "content": media}}


_REPORTS = dict.fromkeys(MEDIA_TYPES.values(), BINARY) | {"application/json": {"type": "object"}}
_PICTURES = {"image/svg+xml": BINARY, "image/png": BINARY}
_WAITING = answers(202, "A worker is rendering it; ask again", {"application/json": {}})

REPORT = answers(200, "The report", _REPORTS) | _WAITING
RESULT = answers(200, "The result document", json_of("Result"))
FIGURE = answers(200, "The figure", {"image/svg+xml": BINARY})
FILE = answers(200, "The file as it was attached", {"*/*": BINARY})
ORIGINAL = answers(200, "The file as it came", {"*/*": BINARY})
RECIPE = answers(200, "The recipe", {"application/json": {"schema": {"type": "object"}}})
UNCHANGED = answers(304, "Unchanged since the ETag in If-None-Match")
BESIDE = answers(
    200, "Reference values and verdicts, or a figure", json_of("SideBySide") | _PICTURES
)
_SHEETS = {MEDIA_TYPES["csv"]: BINARY, MEDIA_TYPES["xlsx"]: BINARY}
SUMMARY = answers(200, "A row for each measurand", json_of("Summaries") | _SHEETS)
EVIDENCE = answers(200, "A row for each piece of evidence", _SHEETS)
SHIFTS = answers(200, "Those rows, or a figure", json_of("Shifts") | _SHEETS | _PICTURES)


def table_body() -> dict[str, Any]:
    """A comparison's table: as JSON, as an uploaded file, or as the text itself."""
    name = {"name": {"type": "string"}}
    file = {"file": BINARY}
    reading = ReadOptions.model_json_schema()["properties"]
    rows = {"results": {"type": "array", "items": _ROW}}
    example = [{"lab": "PTB", "value": 5.6, "u": 0.17}, {"lab": "NPL", "value": 5.59, "u": 0.22}]
    return {
        "required": True,
        "content": {
            "application/json": {
                "schema": {"type": "object", "properties": name | rows},
                "example": {"name": "Volume", "results": example},
            },
            "multipart/form-data": {
                "schema": {
                    "type": "object",
                    "required": ["file"],
                    "properties": file | name | reading,
                }
            },
            "text/csv": {"schema": {"type": "string"}},
        },
    }


def batch_body() -> dict[str, Any]:
    fields = BatchSettings.model_json_schema()["properties"] | {
        "file": {"type": "array", "items": BINARY},
        "options": {"type": "string", "description": "The method's options, as JSON."},
        **ReadOptions.model_json_schema()["properties"],
    }
    return {
        "required": True,
        "content": {
            "application/json": {"schema": reference("NewBatch")},
            "multipart/form-data": {
                "schema": {"type": "object", "required": ["file"], "properties": fields}
            },
        },
    }


def mending_body() -> dict[str, Any]:
    fields = {"file": BINARY} | ReadOptions.model_json_schema()["properties"]
    return {
        "content": {"multipart/form-data": {"schema": {"type": "object", "properties": fields}}}
    }


def file_body(choice: type[BaseModel]) -> dict[str, Any]:
    fields = {"file": BINARY} | choice.model_json_schema()["properties"]
    schema = {"type": "object", "required": ["file"], "properties": fields}
    return {"required": True, "content": {"multipart/form-data": {"schema": schema}}}


def complete(spec: Any) -> Any:
    schemas = spec["components"]["schemas"]
    for name in ("HTTPError", "ValidationError"):
        schemas.pop(name, None)
    models = {"Problem": Problem, "Result": Result, "SideBySide": SideBySide, "NewBatch": NewBatch}
    models |= {"Summaries": Summaries, "Shifts": Shifts}
    for name, model in models.items():
        schema = adapter(model).json_schema(ref_template=_SCHEMAS + "{model}", mode="serialization")
        schemas |= schema.pop("$defs", {}) | {name: schema}
    for name, method in METHODS.items():
        schemas[f"Options.{name}"] = method.options.model_json_schema() | {"title": name}
    choice = schemas["NewEvaluation"]["properties"]
    choice["method"]["enum"] = list(METHODS)
    choice["options"]["anyOf"] = [reference(f"Options.{name}") for name in METHODS]
    for path in spec["paths"].values():
        for operation in path.values():
            _complete_operation(operation)
    return spec


def _complete_operation(operation: dict[str, Any]) -> None:
    if operation.pop("x-idempotent", False):
        operation["parameters"].append(_KEY_HEADER)
    responses = operation["responses"]
    statuses = {int(status) for status in responses if status.startswith("4")}
    if "requestBody" in operation:
        statuses |= {400, 413, 422}
    if "security" in operation:
        statuses |= {429, 503}
    for status in sorted(statuses):
        responses[str(status)] = {
            "description": HTTPStatus(status).phrase,
            "content": {MEDIA_TYPE: {"schema": reference("Problem")}},
        }
