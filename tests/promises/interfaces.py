"""What programs are written against, as data; and what would break them."""

import dataclasses
import inspect

import typer

import kcrv
from cli.main import app as commands
from kcrv.methods import METHODS
from kcrv.readers.options import ReadOptions
from services.base.messages import Request
from services.base.settings import Settings

# Words for people, which may change.
PROSE = {"description", "summary", "title", "example", "info", "tags", "operationId"}


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        p.name: {
            "position": n,
            "kind": p.kind.name,
            "default": repr(p.default) if p.default is not p.empty else None,
        }
        | {"required": p.default is p.empty and p.kind != p.VAR_KEYWORD}
        for n, p in enumerate(parameters)
    }


def _public(thing):
    if not inspect.isclass(thing):
        return {"parameters": _signature(thing)} if callable(thing) else {}
    own = {name: each for name, each in vars(thing).items() if not name.startswith("_")}
    found = {
        "bases": [base.__name__ for base in thing.__mro__],
        "attributes": sorted(own.keys() | getattr(thing, "__annotations__", {}).keys()),
        "methods": {
            name: _public(getattr(thing, name))
            for name, each in own.items()
            if inspect.isfunction(each) or isinstance(each, classmethod)
        },
    }
    return found | ({"parameters": _signature(thing)} if dataclasses.is_dataclass(thing) else {})


def _command(command):
    parameters = {
        (p.opts[0] if p.param_type_name == "option" else f"argument {n}"): {
            "required": p.required,
            "default": p.default,
            "repeats": p.multiple or p.nargs == -1,
            "takes_a_value": not getattr(p, "is_flag", False),
        }
        for n, p in enumerate(command.params)
    }
    return {
        "parameters": parameters,
        "commands": {
            name: _command(each) for name, each in getattr(command, "commands", {}).items()
        },
    }


def interfaces(app):
    return {
        "openapi": app.test_client().get("/api/v1/openapi.json").json,
        "command": {
            "kcrv": _command(typer.main.get_command(commands)),
            "settings": sorted(Settings.model_fields),
        },
        "library": {
            "names": {name: _public(getattr(kcrv, name)) for name in kcrv.__all__},
            "methods": {
                name: method.options.model_json_schema() for name, method in METHODS.items()
            },
            "reader": ReadOptions.model_json_schema(),
        },
    }


def breaks(released, now, path=""):
    """All that was released must still be there. Anything may be added, unless it is required."""
    if isinstance(released, dict) and isinstance(now, dict):
        names_things = path.endswith(("properties", "parameters"))
        for name in released.keys() - (set() if names_things else PROSE):
            yield from (
                breaks(released[name], now[name], f"{path}/{name}")
                if name in now
                else [f"{path}/{name} is gone"]
            )
        for name in now.keys() - released.keys():
            if _is_required(now[name]) or (name == "required" and _is_request(path)):
                yield f"{path}/{name} is newly required"
    elif isinstance(released, list) and isinstance(now, list):
        added = [new for new in now if all(any(breaks(old, new, path)) for old in released)]
        if any(map(_is_required, added)) or (
            added and path.endswith("/required") and _is_request(path)
        ):
            yield f"{path} has something newly required"
        yield from (
            f"{path} has lost {old}"
            for old in released
            if all(any(breaks(old, new, path)) for new in now)
        )
    elif released != now:
        yield f"{path} was {released!r}, and is {now!r}"


def _is_required(parameter):
    return isinstance(parameter, dict) and parameter.get("required") is True


def _is_request(path):
    """An answer may gain a field that is always there; a request may not."""
    requests = (f"/schemas/{each.__name__}/" for each in _subclasses(Request))
    return any(part in f"{path}/" for part in ("requestBody", "/methods/", "/reader", *requests))


def _subclasses(kind):
    return [kind, *(each for child in kind.__subclasses__() for each in _subclasses(child))]
