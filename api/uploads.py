"""The tables that a request brings."""

import json
import mmap
import shutil
import tempfile
from collections.abc import Sequence
from functools import partial
from typing import Any

import msgspec
from flask import request
from msgspec import Raw
from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import BadRequest

from api.context import backend
from kcrv import InputError
from kcrv.model.options import ModelT, parse_options
from kcrv.readers import recipe_text
from kcrv.readers.advice import FLAGS, Advice
from kcrv.readers.options import ReadOptions
from services.base.errors import say
from services.base.messages import as_line
from services.batches.intake import BatchEntry, Upload
from services.batches.submission import BatchSettings, NewBatch
from services.evaluations import comparisons
from services.tables import Input

_GRID_BYTES, _GRID_PARTS = 4_000_000, 20_000
_FIELD_BYTES = 1_000_000
_LARGE_JSON_BYTES = 2_000_000
_KEEPING_FILES = (
    "comparisons_pages.new",
    "comparisons_pages.edit",
    "batches_pages.mend",
    "key_comparisons_pages.register",
    "key_comparisons_pages.act",
)


def _is_form() -> bool:
    return request.mimetype == "multipart/form-data"


def _fields() -> dict[str, Any]:
    """Of the query and the form. An empty one is not given."""
    fields = request.args.to_dict(flat=False) | (
        request.form.to_dict(flat=False) if _is_form() else {}
    )
    if recipe := uploaded_recipe() if _is_form() else None:
        fields["recipe"] = [recipe]
    return {name: each[0] if len(each) == 1 else each for name, each in fields.items() if any(each)}


def uploaded_recipe() -> str | None:
    """If it comes as a file, and not as a field."""
    file, most = request.files.get("recipe"), backend().settings.max_file_bytes
    return recipe_text(file.read(most + 1)) if file else None


def _require_file() -> None:
    if "file" not in request.files:
        raise InputError(say("no-file"), option="file")


def uploaded_table() -> tuple[str, Input]:
    """Its name, and the table: a multipart `file`, or else the body itself."""
    if _is_form():
        _require_file()
        content, filename = request.files["file"].read(), request.files["file"].filename
    else:
        content, filename = request.get_data(), None
    fields = _fields()
    name = fields.pop("name", None)
    options = parse_options(ReadOptions, "the reader", fields)
    title, table = comparisons.read(backend(), content, filename or "", options)
    return as_line(str(name or "") or title or filename or "Untitled"), table


def uploaded_file(model: type[ModelT], what: str) -> tuple[str, bytes, ModelT]:
    """Its name, its content, and the form's other fields."""
    _require_file()
    if len(files := request.files.getlist("file")) > 1:
        raise InputError(say("import-of-several"), option="file")
    choice = parse_options(model, what, _fields())
    return files[0].filename or "Untitled", files[0].read(), choice


def upload_of(file: FileStorage, reading: ReadOptions, advice: Advice = FLAGS) -> Upload:
    def read() -> bytes:
        file.seek(0)
        return bytes(file.read(backend().settings.max_file_bytes + 1))

    return Upload(file.filename or "", read, reading, advice)


def allow_for_uploads() -> None:
    """Before anything reads the body."""
    settings = backend().settings
    if request.endpoint in _KEEPING_FILES:
        # It brings its files back as base64, beside other files and many controls.
        most = 3 * settings.max_file_bytes + _GRID_BYTES
        most += 3 * settings.max_attachment_bytes * (request.blueprint == "key_comparisons_pages")
        request.max_content_length = request.max_form_memory_size = most
        request.max_form_parts = _GRID_PARTS
    elif request.blueprint in ("batches", "batches_pages"):
        request.max_content_length = settings.max_batch_bytes
        # Twice the limit, so that one file too many gets the limit's own message.
        request.max_form_parts = 2 * settings.max_batch_size + 100
    elif request.blueprint == "key_comparisons":
        files = settings.max_attachment_bytes
        files += settings.max_file_bytes * (request.endpoint == "key_comparisons.submit")
        request.max_content_length = max(files * 4 // 3 + _FIELD_BYTES, settings.max_file_bytes)
    elif request.endpoint in ("office.send_import", "office_pages.new_import"):
        request.max_content_length = settings.max_batch_bytes


def uploaded_batch() -> tuple[BatchSettings, Sequence[BatchEntry | Upload]]:
    """A form with a `file` for each comparison, or JSON."""
    if not _is_form():
        return _json_batch()
    _require_file()
    fields = _fields()
    given = {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
    reading = parse_options(ReadOptions, "the reader", given)
    try:
        fields["options"] = json.loads(fields.get("options", "{}"))
    except (ValueError, TypeError, RecursionError):
        raise InputError(say("options-not-json"), option="options") from None
    uploads = [upload_of(file, reading) for file in request.files.getlist("file")]
    return parse_options(BatchSettings, "a batch", fields), uploads


def uploaded_mending() -> tuple[Upload | None, ReadOptions]:
    """Another file, if there is one, and the answers for the reader."""
    answers, file = parse_options(ReadOptions, "the reader", _fields()), request.files.get("file")
    return upload_of(file, answers) if file else None, answers


def _json_batch() -> tuple[BatchSettings, Sequence[BatchEntry | Upload]]:
    is_large = (
        request.content_length or 0
    ) > _LARGE_JSON_BYTES or "Transfer-Encoding" in request.headers
    body, tables = _without_its_tables() if is_large else (request.get_json(force=True), {})
    if not isinstance(body, dict):
        raise InputError(say("body-not-an-object"))
    new = parse_options(NewBatch, "a batch", body)
    entries: list[BatchEntry | Upload] = [
        Upload(each.name or "", partial(bytes, tables[n]), ReadOptions(), entry=each)
        if n in tables
        else each
        for n, each in enumerate(new.evaluations)
    ]
    return BatchSettings(**{k: getattr(new, k) for k in BatchSettings.model_fields}), entries


def _without_its_tables() -> tuple[dict[str, Any], dict[int, Raw]]:
    """As objects they would take eight times the memory, so they stay text, in a file."""
    with tempfile.TemporaryFile() as file:
        shutil.copyfileobj(request.stream, file)
        file.write(b" ")  # an empty file cannot be mapped
        file.flush()
        text = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    try:
        body = msgspec.json.decode(text, type=dict[str, Raw])
        entries = msgspec.json.decode(body.pop("evaluations", b"[]"), type=list[dict[str, Raw]])
        tables = {
            n: entry.pop("results")
            for n, entry in enumerate(entries)
            if bytes(entry.get("comparison_id", b"null")) == b"null"
            and memoryview(entry.get("results", b"null"))[0] == ord("[")
        }
        return _decoded(body) | {"evaluations": list(map(_decoded, entries))}, tables
    except msgspec.ValidationError as error:
        raise InputError(say("not-a-batch", cause=str(error))) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BadRequest(f"the body is not valid JSON: {error}") from None


def _decoded(fields: dict[str, Raw]) -> dict[str, Any]:
    return {name: msgspec.json.decode(text) for name, text in fields.items()}
