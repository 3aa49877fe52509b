"""The pages of the reference that are generated from the code."""

import dataclasses
import inspect
import json
from collections import Counter
from collections.abc import Iterator

import kcrv
from docbuild import commands
from kcrv.methods import METHODS
from kcrv.model.prose import listed
from kcrv.readers.options import ReadOptions
from kcrv.reports.content.option_names import method_title
from testbed.deployment import ROOT

_NOTICE = "<!-- `make docs` generates this page from the code. Do not edit it. -->"


def _page(title: str, introduction: str, parts: Iterator[str]) -> str:
    return "\n\n".join([f"# {title}", _NOTICE, introduction, *parts]).rstrip() + "\n"


def command() -> str:
    return _page(
        "The command",
        "Results go to standard output, and progress and warnings go to standard error. The exit"
        " code is 0 on success, 2 if a table or a flag is wrong, and 1 for any other failure. An"
        " inconsistent comparison is a result, so it gives 0. Every command explains itself with"
        " `-h`.",
        commands.parts(),
    )


def _described(thing: object) -> str:
    """Its docstring, with its examples set as code."""
    parts = (inspect.getdoc(thing) or "").split("\n\n")
    return "\n\n".join(f"```python\n{p}\n```" if p.startswith(">>>") else p for p in parts)


def _call(name: str, function: object) -> str:
    own = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in own if each.name != "self"]
    return f"```python\n{name}{inspect.Signature(bare)}\n```"


def _of_class(name: str, kind: type) -> Iterator[str]:
    is_made_by_users = name in ("Comparison", "Measurement")
    if is_made_by_users:
        yield _call(f"kcrv.{name}", kind)
    yield _described(kind)
    if dataclasses.is_dataclass(kind) and name != "Measurement":
        yield f"Its fields are {', '.join(f'`{each.name}`' for each in dataclasses.fields(kind))}."
    for own, member in inspect.getmembers(kind, callable):
        if own in vars(kind) and not own.startswith("_") and member.__doc__:
            yield from (f"### `{name}.{own}`", _call(f"{name}.{own}", member), _described(member))


def _choices(schema: dict) -> list[str]:
    return [f"`{each}`" for form in schema.get("anyOf", [schema]) for each in form.get("enum", ())]


def _read_options() -> str:
    """The docstring of `read` names them, and the command's page explains them."""
    choices = [
        f"The choices for `{name}` are {listed(_choices(schema))}."
        for name, schema in ReadOptions.model_json_schema()["properties"].items()
        if _choices(schema)
    ]
    flags = "[flags for reading a table](command.md#flags-for-reading-a-table)"
    return " ".join([f"The options mean the same as the command's {flags}.", *choices])


def _public_names() -> Iterator[str]:
    things = {name: getattr(kcrv, name) for name in kcrv.__all__ if name != "__version__"}
    for name in sorted(things, key=lambda name: name[0].isupper()):
        yield f"## `{name}`"
        if inspect.isclass(things[name]):
            yield from _of_class(name, things[name])
        else:
            yield from (_call(f"kcrv.{name}", things[name]), _described(things[name]))
        if name == "read":
            yield _read_options()


def library() -> str:
    return _page(
        "The library",
        "These are the public names of the Python package `kcrv`, beside `kcrv.__version__`. The"
        " fields of a result are explained under [the result document](result.md). For a guided"
        " example, see [Use kcrv from Python](../how-to/python.md).",
        _public_names(),
    )


def _meaning(schema: dict) -> str:
    choices = _choices(schema)
    return schema["description"] + (f" The choices are {listed(choices)}." if choices else "")


def _with_default(name: str, schema: dict) -> str:
    default = schema.get("default")
    if default in (None, [], {}):
        return f"`{name}`"
    return f"`{name}={json.dumps(default).strip(chr(34))}`"


def _entries(options: dict[str, dict]) -> str:
    return "\n".join(
        f"- {_with_default(name, schema)}: {_meaning(schema)}" for name, schema in options.items()
    )


def _shared(sets: list[dict[str, dict]]) -> dict[str, dict]:
    """Each option that several sets have, with its commonest meaning and default."""
    shared = {}
    for name in sorted({name for own in sets for name in own}):
        schemas = [own[name] for own in sets if name in own]
        ((meaning, count),) = Counter(map(_meaning, schemas)).most_common(1)
        if count > 1:
            alike = [each for each in schemas if _meaning(each) == meaning]
            shared[name] = max(alike, key=alike.count)
    return shared


def _of_method(options: dict[str, dict], shared: dict[str, dict]) -> Iterator[str]:
    taken, own = [], {}
    for name, schema in options.items():
        if name not in shared or _meaning(schema) != _meaning(shared[name]):
            own[name] = schema
        elif schema.get("default") == shared[name].get("default"):
            taken.append(f"`{name}`")
        else:
            taken.append(_with_default(name, schema))
    if taken:
        yield (
            f"It takes {listed([*taken, 'the following:'])}"
            if own
            else f"It takes {listed(taken)}."
        )
    if own:
        yield _entries(own)


def _methods() -> Iterator[str]:
    every = {name: method.describe()["options"] for name, method in METHODS.items()}
    common = {
        name: schema
        for name, schema in every["auto"].items()
        if all(own.get(name) == schema for own in every.values())
    }
    first = {name: next(each for each in every if every[each] == every[name]) for name in every}
    distinct = {
        name: {option: schema for option, schema in every[name].items() if option not in common}
        for name in first.values()
    }
    shared = _shared(list(distinct.values()))
    yield from ("## Options of every method", _entries(common))
    yield from ("## Options of several methods", _entries(shared))
    for name, method in METHODS.items():
        yield from (f"## `{name}`", f"*{method_title(name).rstrip('.')}.* {method.summary}")
        if first[name] != name and not distinct[first[name]].keys() <= shared.keys():
            yield f"It takes the options of [`{first[name]}`](#{first[name]})."
        else:
            yield from _of_method(distinct[first[name]], shared)


def options() -> str:
    return _page(
        "The methods' options",
        "Give an option as `--option NAME=VALUE` to the command, as a keyword to `kcrv.evaluate`,"
        " or under `options` in the API. The commonest also have"
        " [a flag](command.md#flags-for-the-method) of their own."
        " [The methods' pages](../methods/README.md) have the formulas.\n\n"
        "A default follows its option's name, as in `k=2.0`. A method's section starts with its"
        " name on the site. It gives the default or the meaning of a shared option only where that"
        " differs.",
        _methods(),
    )


PAGES = {ROOT / f"docs/reference/{each.__name__}.md": each for each in (command, library, options)}
