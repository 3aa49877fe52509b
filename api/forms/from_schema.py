"""Forms made from the models' own schemas, so that a new option or action needs no page code."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, TypeVar

from flask import request
from pydantic import BaseModel

from api.forms.numbers import plain
from api.problems import STATUS_OF
from kcrv import Fault, InputError
from kcrv.model.options import parse_options
from kcrv.reports.content.wording import for_people
from services.base.errors import ConflictError, NotFoundError, TooManyError, say

ModelT = TypeVar("ModelT", bound=BaseModel)

#: Enough for an e-mail address.
_LONGEST_LINE = 254
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


@dataclass
class Field:
    name: str
    label: str
    help: str
    kind: str
    required: bool
    value: Any
    #: Value -> what is shown for it.
    choices: dict[str, str]
    errors: list[str] = field(default_factory=list)
    #: Whether a list keeps its empty entry once something is chosen.
    may_be_empty: bool = False
    is_number: bool = False


@cache
def _schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _kind(schema: Mapping[str, Any], has_choices: bool) -> str:
    match schema.get("type"):
        case "boolean":
            return "checkbox"
        case "array":
            return "checkboxes" if has_choices else "lines"
        case "object":
            return "mapping"
        case _ if has_choices:
            return "select"
        case _ if schema.get("format") in ("password", "date"):
            return str(schema["format"])
    return "textarea" if schema.get("maxLength", 0) > _LONGEST_LINE else "text"


def _takes_numbers(schema: Mapping[str, Any]) -> bool:
    return any(each.get("type") in ("number", "integer") for each in schema.get("anyOf", [schema]))


def _typed(kind: str, value: Any) -> Any:
    """A value as its control holds it."""
    if kind == "checkbox":
        return bool(value)
    if kind == "checkboxes":
        return list(value or ())
    if kind == "lines":
        return "\n".join(value or ())
    if kind == "mapping" and isinstance(value, list | int | float):
        return json.dumps(value)
    if kind == "text" and isinstance(value, dict):
        return "; ".join(f"{name}={each}" for name, each in value.items())
    if kind == "mapping":
        return "\n".join(f"{name} = {each}" for name, each in dict(value or {}).items())
    if kind == "text" and isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


class Form(Generic[ModelT]):
    """`fixed` values travel hidden. After a refusal, the form holds what the user had typed."""

    def __init__(
        self,
        model: type[ModelT],
        values: Mapping[str, Any] | None = None,
        choices: Mapping[str, Sequence[str] | Mapping[str, str]] | None = None,
        fixed: Mapping[str, Any] | None = None,
        leave_out: Sequence[str] = (),
    ) -> None:
        self._model, self._fixed = model, fixed or {}
        self.errors: list[str] = []
        self.faults: Sequence[Fault] = ()
        self.status = 200
        self._has_read = False
        self.fields: dict[str, Field] = {}
        for name, whole in _schema(model)["properties"].items():
            if name in leave_out:
                continue
            schema = whole.get("anyOf", [{}])[0] | whole
            offered = (choices or {}).get(name) or schema.get("enum") or ()
            kind = "hidden" if name in (fixed or {}) else _kind(schema, bool(offered))
            title = model.model_fields[name].title or (
                name.replace("_", " ").capitalize() if len(name) > 1 else name
            )
            self.fields[name] = Field(
                name=name,
                label=title,
                help=schema.get("description", ""),
                kind=kind,
                required=name in _schema(model).get("required", ()),
                value=_typed(
                    kind, {name: schema.get("default"), **(values or {}), **(fixed or {})}[name]
                ),
                choices=(
                    dict(offered)
                    if isinstance(offered, Mapping)
                    else {each: each for each in offered}
                ),
                is_number=_takes_numbers(whole),
            )

    def read(self) -> dict[str, Any]:
        """Takes what was posted into its controls. Gives the values that this has changed."""
        changed = {}
        for name, each in () if self._has_read else self.fields.items():
            text = request.form.get(name, "").replace("\r\n", "\n")
            ticks = {"checkbox": bool(text), "checkboxes": request.form.getlist(name)}
            if (posted := ticks.get(each.kind, text)) != each.value:
                each.value = changed[name] = posted
        self._has_read = True
        return changed

    def fill(self, values: Mapping[str, Any]) -> None:
        """In place of `read`, with the values of another form's controls."""
        for name, value in values.items():
            self.fields[name].value = value
        self._has_read = True

    def given(self) -> dict[str, Any]:
        """An empty control is not given."""
        self.read()
        return {
            name: _meant(each)
            for name, each in self.fields.items()
            if each.kind == "checkbox" or (each.value and str(each.value).strip())
        }

    def parsed(self) -> ModelT:
        return parse_options(self._model, "this form", self.given())

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A refusal is shown in the form, beside its field if it has one."""
        try:
            yield
        except InputError as error:
            self.status, self.faults = 422, error.faults
            for fault in error.faults[:100]:
                own = self.fields.get(fault.option or "")
                if own and own.kind != "hidden":
                    said = f"{fault.file}: " if fault.file else ""
                    said += f"Row {fault.row}: " if fault.row and own.kind == "textarea" else ""
                    said += f"{fault.column}: " if fault.column and own.kind == "textarea" else ""
                    said += str(for_people(fault.message))
                    own.errors += [] if own.errors and fault.row else [said]
                else:
                    self.errors.append(str(for_people(fault.placed)))
        except (ConflictError, NotFoundError, TooManyError) as error:
            self.status = STATUS_OF[type(error)]
            self.errors.append(str(error))
            # Only now that the user has been told of a conflict may the form name the new version.
            for name in self._fixed.keys() & self.fields.keys():
                self.fields[name].value = self._fixed[name]


def _meant(of: Field) -> Any:
    posted = of.value
    if of.kind == "text":
        return plain(posted.strip(), of.name) if of.is_number else posted.strip()
    if of.kind not in ("lines", "mapping"):
        return posted
    lines = [line.strip() for line in posted.split("\n") if line.strip()]
    if of.kind == "lines":
        return lines
    posted = plain(posted.strip(), of.name)
    is_one_number = _NUMBER.fullmatch(posted)  # it holds for all
    if not (is_one_number or lines[0].startswith(("{", "["))):
        found: dict[str, str] = {}
        for name, _, value in (map(str.strip, line.rpartition("=")) for line in lines):
            if not (name or _NUMBER.fullmatch(plain(value, of.name))):
                raise InputError(say("bad-line"), option=of.name)
            if found.setdefault(name, value) != value:
                raise InputError(say("name-given-twice", name=name), option=of.name)
        return {k: text if " " in text else plain(text, of.name) for k, text in found.items()}
    try:
        return json.loads(posted)
    except (ValueError, RecursionError):
        raise InputError(say("bad-line"), option=of.name) from None
