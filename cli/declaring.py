"""How a command declares its flags, alone or in groups that several commands share."""

import inspect
from collections.abc import Callable, Container
from copy import copy
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

from typer import Option
from typer.models import OptionInfo

Command = Callable[..., None]
AsJson = Annotated[bool, Option("--json", help="Print the answer as JSON, with no rounding.")]


def flag(metavar: str, help: str, default: Any = None, **more: Any) -> Any:
    """As a parameter's default: a flag that takes a value."""
    return Option(default, metavar=metavar, help=help, **more)


def switch(name: str, help: str) -> Any:
    return Option(False, name, help=help)


class Group:
    """The base of a dataclass of flags, which a command takes as one argument."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, OptionInfo):  # it was not given
                setattr(self, name, value.default)


def with_flags(*, without: Container[str] = ()) -> Callable[[Command], Command]:
    """Shows Typer the fields of a dataclass argument as flags of their own.

    Those in `without` do not apply and are hidden. They are parsed, for programs that pass them.
    """

    def as_flag(parameter: inspect.Parameter) -> inspect.Parameter:
        if parameter.name in without:
            hidden = copy(parameter.default)
            hidden.hidden = True
            parameter = parameter.replace(default=hidden)
        return parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)

    def flatten(command: Command) -> Command:
        parameters = inspect.signature(command).parameters.values()
        groups: dict[str, Any] = {
            p.name: p.annotation for p in parameters if is_dataclass(p.annotation)
        }
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @wraps(command)
        def call(**given: Any) -> None:
            for name, group in groups.items():
                given[name] = group(**{field: given.pop(field) for field in members[name]})
            command(**given)

        flat = [
            as_flag(each)
            for p in parameters
            for each in (members[p.name].values() if p.name in groups else [p])
        ]
        call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in flat}
        return call

    return flatten
