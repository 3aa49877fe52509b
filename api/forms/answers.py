"""The answers to a page that was made by hand, and what is wrong with them."""

import base64
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from flask import request
from pydantic import BaseModel
from werkzeug.datastructures import MultiDict

from api.forms.numbers import plain
from api.problems import STATUS_OF
from kcrv import Fault, InputError
from kcrv.model.options import parse_options
from kcrv.reports.content.wording import for_people
from services.base.errors import CautionError, ConflictError, NotFoundError, TooManyError, say
from services.base.messages import as_line

ModelT = TypeVar("ModelT", bound=BaseModel)

_MOST_FAULTS = 20


class Answers:
    """What was posted, or else the `first` values of the controls.

    `needed` has, for each control that must be filled, what to say if it is not.
    """

    def __init__(
        self, first: Mapping[str, Any] | None = None, needed: Mapping[str, str] | None = None
    ) -> None:
        posted = request.method == "POST"
        self.values: MultiDict[str, str] = MultiDict(request.form if posted else first or {})
        self._first, self._needed = MultiDict(first or {}), needed or {}
        #: After a conflict: what is stored now, by the controls that hold something else.
        self.stored: dict[str, str] = {}
        #: What the user should know before sending the form again, which then takes effect.
        self.cautions: list[str] = []
        #: By control. Those of the page as a whole are under the empty name.
        self.errors: dict[str, list[str]] = {}
        self.status = 200

    def text(self, name: str) -> str:
        return str(self.values.get(name, "")).replace("\r\n", "\n").strip()

    def lines(self, name: str) -> list[str]:
        """Of ticked boxes, or of a box with one entry to a line."""
        every = (line.strip() for text in self.values.getlist(name) for line in text.splitlines())
        return list(filter(None, every))

    def filled(self, *names: str) -> dict[str, Any]:
        return {name: self.text(name) for name in names if self.text(name)}

    def number(self, name: str) -> str:
        return plain(self.text(name), name)

    def file(self, name: str) -> dict[str, str] | None:
        """Kept among the answers, since a browser cannot be made to send a file again."""
        if self.values.pop(f"{name}-drop", None):
            self.values.pop(f"{name}-name", None)
            self.values.pop(f"{name}-content", None)
        if chosen := request.files.get(name):
            chosen.seek(0)
            self.values[f"{name}-name"] = as_line(chosen.filename or "")
            self.values[f"{name}-content"] = base64.b64encode(chosen.read()).decode()
            if not self.values[f"{name}-content"]:
                raise InputError(
                    say("empty-file", file=self.values.pop(f"{name}-name")), option=name
                )
        kept = {part: self.text(f"{name}-{part}") for part in ("name", "content")}
        return kept if kept["content"] else None

    def require(self, *names: str) -> None:
        if missing := [name for name in names or self._needed if not self.lines(name)]:
            raise InputError(Fault(self._needed[name], option=name) for name in missing)

    def parsed(self, model: type[ModelT], given: Mapping[str, Any]) -> ModelT:
        return parse_options(model, "this form", given)

    @contextmanager
    def catching(self, *controls: str, rest: str = "") -> Iterator[None]:
        """A refusal goes beside its control. One of a table's cells goes beside `rest`."""
        try:
            yield
        except InputError as error:
            self.status = 422
            for fault in error.faults[:_MOST_FAULTS]:
                own = fault.option if fault.option in controls else rest
                self.errors.setdefault(own or "", []).append(_placed(fault))
            if (more := len(error.faults) - _MOST_FAULTS) > 0:
                self.errors.setdefault(rest, []).append(f"there are {more} more faults")
        except CautionError as error:
            self.cautions, self.values["heeded"] = error.messages, error.digest
        except (ConflictError, NotFoundError, TooManyError) as error:
            self.status, self.errors[""] = STATUS_OF[type(error)], [str(for_people(error.message))]
            if isinstance(error, ConflictError):
                self._catch_up()

    def _catch_up(self) -> None:
        """The form names the new version only now that its user is shown what that holds."""
        now = {name: "\n".join(map(str, values)) for name, values in self._first.lists()}
        differing = [
            name for name in now if now[name].split() != " ".join(self.lines(name)).split()
        ]
        versions = [name for name in differing if name == "replaces" or name.endswith("_version")]
        for name in differing if versions else ():
            if name in versions:
                self.values[name] = now[name]
            else:
                self.stored[name] = now[name]


def _placed(fault: Fault) -> str:
    column = fault.column and fault.column.replace("_", " ")
    row = f"row {fault.row}" if fault.row else ""
    place = f"cell {fault.cell}" if fault.cell else row
    places = ", ".join(filter(None, (fault.sheet and f"sheet {fault.sheet}", place, column)))
    message = str(for_people(fault.message))
    return f"{places}: {message}" if places else message
