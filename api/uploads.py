"""The tables that a request brings."""

import json
from collections.abc import Sequence
from typing import Any

from flask import request

from api.context import backend
from kcrv import Comparison, Fault, InputError
from kcrv.model.options import parse_options
from kcrv.readers import parse
from kcrv.readers.options import ReadOptions
from services.base.messages import as_line
from services.batches.submission import BatchEntry, BatchSettings, NewBatch, Upload

_GRID_BYTES, _GRID_PARTS = 1_000_000, 10_000


def _is_form() -> bool:
    return request.mimetype == "multipart/form-data"


def _fields() -> dict[str, Any]:
    """Of the query and the form. An empty one is not given."""
    fields = request.args.to_dict(flat=False) | (
        request.form.to_dict(flat=False) if _is_form() else {}
    )
    return {name: each[0] if len(each) == 1 else each for name, each in fields.items() if any(each)}


def _require_file() -> None:
    if "file" not in request.files:
        raise InputError(Fault("the form has no file", option="file"))


def uploaded_table() -> tuple[str, Comparison]:
    """Its name, and the table: a multipart `file`, or else the body itself."""
    if _is_form():
        _require_file()
        content, filename = request.files["file"].read(), request.files["file"].filename
    else:
        content, filename = request.get_data(), None
    fields = _fields()
    name = fields.pop("name", None)
    table = parse(
        content,
        parse_options(ReadOptions, "the reader", fields),
        backend().settings,
        filename or "",
    )
    return as_line(str(name or "") or table.title or filename or "Untitled"), table


def allow_for_uploads() -> None:
    """Before anything reads the body."""
    if request.endpoint == "comparisons_pages.new":
        # It brings its file back as base64, beside another file and the controls of its grid.
        most = 3 * backend().settings.max_file_bytes + _GRID_BYTES
        request.max_content_length = request.max_form_memory_size = most
        request.max_form_parts = _GRID_PARTS
    if request.blueprint not in ("batches", "batches_pages"):
        return
    request.max_content_length = backend().settings.max_batch_bytes
    # Twice the limit, so that one file too many gets the limit's own message.
    request.max_form_parts = 2 * backend().settings.max_batch_size + 100


def uploaded_batch() -> tuple[BatchSettings, Sequence[BatchEntry | Upload]]:
    """A form with a `file` for each comparison, or JSON."""
    if not _is_form():
        body = request.get_json(force=True)
        if not isinstance(body, dict):
            raise InputError("the body must be a JSON object")
        new = parse_options(NewBatch, "a batch", body)
        return BatchSettings(
            **{k: getattr(new, k) for k in BatchSettings.model_fields}
        ), new.evaluations
    _require_file()
    fields = _fields()
    given = {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
    reading = parse_options(ReadOptions, "the reader", given)
    try:
        fields["options"] = json.loads(fields.get("options", "{}"))
    except (ValueError, TypeError, RecursionError):
        raise InputError(Fault("it must be a JSON object", option="options")) from None
    uploads = [
        Upload(file.filename or "", file.read, reading) for file in request.files.getlist("file")
    ]
    return parse_options(BatchSettings, "a batch", fields), uploads
