"""The form that brings a table, and the answers that the user gives in its grid."""

import base64
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from flask import request

from api.context import actor, backend
from api.forms import moved_answers
from api.forms.from_schema import Form
from api.uploads import uploaded_recipe
from kcrv import Fault, InputError
from kcrv.model.options import parse_options
from kcrv.readers.options import ReadOptions
from services.base.errors import say
from services.base.isolation import isolated_if
from services.evaluations import recipes
from services.storage.inputs import is_large_file

_ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp850": "Western European (DOS)",
    "mac-roman": "Western European (Mac)",
    "cp932": "Japanese",
    "gb18030": "Chinese, simplified",
    "cp950": "Chinese, traditional",
    "cp949": "Korean",
}
#: What holds for the whole file: each control's label, its help, and its choices.
_CONTROLS = {
    "input_k": ("Coverage factor", "For an expanded uncertainty that has none in the table.", {}),
    "decimal": ("Decimal mark", "", {".": "Point: a half is 0.5", ",": "Comma: a half is 0,5"}),
    "date_order": ("Order of day and month", "", {"dmy": "Day first", "mdy": "Month first"}),
    "blanks": (
        "What an empty cell means",
        "In the column that says who is included.",
        {"included": "Included", "excluded": "Excluded"},
    ),
    "asymmetry": (
        "What stands for two sides",
        "For an uncertainty that is given as u+ and u-.",
        {"larger": "The larger", "mean": "Their mean", "rms": "Their root mean square"},
    ),
    "encoding": ("Encoding", "Choose it if letters come out wrong.", _ENCODINGS),
    "quantity": (
        "Values of the certificates",
        "One number, name or refType to a line. If you give none, all values are read.",
        {},
    ),
    "sheet": ("Sheet", "If none is chosen, each sheet of results is a measurand.", {}),
}
_OF_SOME = ("sheet", "quantity")
#: The answers that name places in one file.
_OF_PLACES = ("columns", "rows", "tables", "cells")
#: In the grid, choosing one of these settles all that a header may have left open.
_UNAMBIGUOUS = {"u": "u_abs (k=1)", "U": "U_abs", "u_rel": "u_rel (k=1)"}


@dataclass(frozen=True)
class Source:
    content: bytes
    filename: str
    is_pasted: bool

    @property
    def file(self) -> tuple[bytes, str]:
        return self.content, self.filename


def _shown_source() -> Source | None:
    """It travels with the form, since a browser cannot be made to send a file again."""
    try:
        kept = base64.b64decode(request.form.get("kept", ""))
    except ValueError:
        return None
    filename = request.form.get("filename", "")
    return Source(kept, filename, bool(request.form.get("was_pasted"))) if kept else None


def digest(table: str) -> str:
    """Of the text that a page showed. A file replaces that, unless the user has typed in it."""
    return hashlib.sha256(" ".join(table.split()).encode(errors="replace")).hexdigest()


def posted_source() -> Source:
    file, pasted = request.files.get("file"), request.form.get("table", "")
    if file and pasted.strip() and digest(pasted) != request.form.get("shown_table"):
        raise InputError(say("file-and-table"))
    if file:
        return Source(file.read(), file.filename or "", False)
    if pasted.strip():
        return Source(pasted.encode(), "", True)
    shown = _shown_source()
    if not shown or shown.is_pasted:
        raise InputError(say("no-table"))
    return shown


class TableForm:
    def __init__(self, answers: ReadOptions | None = None) -> None:
        choices = {name: control[2] for name, control in _CONTROLS.items()}
        self.form = Form(ReadOptions, dict(answers) if answers else None, choices)
        for name, (label, help, _) in _CONTROLS.items():
            own = self.form.fields[name]
            own.label, own.help, own.may_be_empty = label, help, True
        self.controls = [self.form.fields[name] for name in _CONTROLS if name not in _OF_SOME]
        self.options = answers or ReadOptions()
        #: Whether the table has changed under the answers; and whether some were dropped then.
        self.has_moved = self.has_forgotten = False

    def offer(self, sheets: list[str], is_certificate: bool) -> None:
        """The controls that only some kinds of file have."""
        if is_certificate or self.options.quantity:
            self.controls.append(self.form.fields["quantity"])
        if len(sheets) > 1:
            sheet = self.form.fields["sheet"]
            sheet.kind, sheet.choices = "select", {name: name for name in sheets}
            self.controls.append(sheet)

    def kept(self, source: Source) -> dict[str, str]:
        """What the next round needs of this one."""
        return {
            "kept": base64.b64encode(source.content).decode(),
            "filename": source.filename,
            "was_pasted": "yes" if source.is_pasted else "",
            "shown_sheet": self.options.sheet or "",
            "recipe": self.options.recipe or "",
            **{name: "\n".join(getattr(self.options, name)) for name in _OF_PLACES},
        }

    def problems(self, loose: list[Fault]) -> list[str]:
        """What is marked neither in the grid nor beside a control."""
        if not self.form.faults:
            return self.form.errors
        beside = [each.name for each in self.controls]
        return [str(replace(f, option=None)) for f in loose[:100] if f.option not in beside]

    def parse(self, source: Source) -> ReadOptions:
        """The earlier answers, and over them what has been changed in the grid."""
        given = self.form.given()
        step, uploaded = request.form.get("step", ""), uploaded_recipe()
        if uploaded or step == "guess" or step.startswith("recipe:"):
            of = step.partition(":")[2]
            given = {"recipe": uploaded or (recipes.chosen(backend(), actor(), of) if of else None)}
        elif request.form.get("sheet", "") == request.form.get("shown_sheet", ""):
            columns, rows = dict(_column_answers(given.get("columns", ()))), dict(_changed("row"))
            given["columns"] = [
                *(
                    c
                    for c in given.get("columns", ())
                    if not c.endswith(tuple(f"={k}" for k in columns))
                ),
                *(f"{role}={key}" for key, role in columns.items()),
            ]
            given["rows"] = [
                *given.get("rows", ()),
                *(f"{key}={role}" for key, role in rows.items()),
            ]
            given["cells"] = [*given.get("cells", ()), *_corrections()]
            if tables := [f"{key}={role}" for key, role in _changed("table")]:
                # The columns were asked about only since the table was taken for something else.
                given["tables"], given["columns"] = [*given.get("tables", ()), *tables], []
        elif "shown_sheet" in request.form:  # the answers were about another sheet
            given = {k: v for k, v in given.items() if k not in _OF_PLACES}
        self.options = parse_options(ReadOptions, "this form", given)
        shown = _shown_source()
        if shown and shown.content != source.content:
            self._follow(shown, source)
        return self.options

    def _follow(self, shown: Source, source: Source) -> None:
        """Another file may not have the sheet that was chosen, so its answers go with that."""
        self.has_forgotten = bool(self.options.cells)  # the new file may have them already
        before = self.options = self.options.model_copy(update={"cells": ()})
        if before.sheet:
            self.options = before.model_copy(update={"sheet": None, "columns": (), "rows": ()})
        elif before.columns or before.rows:
            is_large = is_large_file(shown.content) or is_large_file(source.content)
            files = shown.file, source.file
            self.options = isolated_if(is_large, moved_answers.followed, backend(), before, *files)
        were, are = ([*each.columns, *each.rows] for each in (before, self.options))
        self.has_forgotten |= len(are) < len(were)
        self.has_moved = were != are or self.has_forgotten


def _changed(kind: str) -> Iterator[tuple[str, str]]:
    """The controls of this kind that no longer hold what they were shown with, by their key."""
    for name, value in request.form.items():
        if name.startswith(f"{kind}:") and value.strip() not in (
            "",
            request.form.get(f"was-{name}"),
        ):
            yield name.removeprefix(f"{kind}:"), value.strip()


def _corrections() -> Iterator[str]:
    """Unlike a list, a cell can be emptied."""
    for name, text in request.form.items():
        if name.startswith("cell:") and text.strip() != request.form.get(f"was-{name}", "").strip():
            yield f"{name.removeprefix('cell:')}={text}"
    if cell := request.form.get("other_cell", "").strip():
        yield f"{cell}={request.form.get('other_text', '')}"


def _column_answers(earlier: Sequence[str]) -> Iterator[tuple[str, str]]:
    form = request.form
    # A coverage factor alone answers no question about the unit.
    settled = {key for kind in ("role", "unit") for key, _ in _changed(kind)}
    settled |= {each.rpartition("=")[2] for each in earlier if " / " in each or "_abs" in each}
    for key in {key: None for kind in ("role", "unit", "k") for key, _ in _changed(kind)}:
        role = form.get(f"role:{key}") or form.get(f"guess:{key}", "unused")
        unit, k = (form.get(f"{kind}:{key}", "").strip() for kind in ("unit", "k"))
        is_measured = (
            role in ("value", "measurand", "value_imag", "response", "variance")
            or role.lower().startswith("u_")
            or role in "uU"
        )
        said, unit = (_UNAMBIGUOUS.get(role, role), unit) if key in settled else (role, "")
        said += f" (k={k})" if k and (role[0] == "U" or role == "value") else ""
        yield key, said + (f" / {unit}" if unit and is_measured and role != "u_unit" else "")
