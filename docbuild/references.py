"""The pages of the reference that are generated from the code."""

import dataclasses
import inspect
import json
from collections.abc import Iterator

import kcrv
from docbuild import commands
from kcrv.methods import METHODS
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


def _public_names() -> Iterator[str]:
    things = {name: getattr(kcrv, name) for name in kcrv.__all__ if name != "__version__"}
    for name in sorted(things, key=lambda name: name[0].isupper()):
        yield f"## `{name}`"
        if inspect.isclass(things[name]):
            yield from _of_class(name, things[name])
        else:
            yield from (_call(f"kcrv.{name}", things[name]), _described(things[name]))
        if name == "read":
            yield _table(ReadOptions.model_json_schema()["properties"])


def library() -> str:
    return _page(
        "The library",
        "These are the public names of the Python package `kcrv`, beside `kcrv.__version__`. The"
        " fields of a result are explained under [the result document](result.md). For a guided"
        " example, see [Use kcrv from Python](../how-to/python.md).",
        _public_names(),
    )


def _table(options: dict[str, dict]) -> str:
    lines = ["| Option | Default | Meaning |", "|---|---|---|"]
    for name, schema in options.items():
        default, meaning = schema.get("default"), schema["description"]
        shown = "" if default in (None, [], {}) else f"`{json.dumps(default).strip(chr(34))}`"
        forms = schema.get("anyOf", [schema])
        if choices := [f"`{each}`" for form in forms for each in form.get("enum", ())]:
            meaning += f" The choices are {', '.join(choices[:-1])} and {choices[-1]}."
        lines.append(f"| `{name}` | {shown} | {meaning} |")
    return "\n".join(lines)


def _methods() -> Iterator[str]:
    every = {name: method.describe()["options"] for name, method in METHODS.items()}
    common = {
        name: schema
        for name, schema in every["auto"].items()
        if all(own.get(name) == schema for own in every.values())
    }
    yield from ("## Options of every method", _table(common))
    for name, own in every.items():
        yield from (
            f"## `{name}`",
            f"The site calls it *{method_title(name)}*. {METHODS[name].summary}",
        )
        yield _table({option: own[option] for option in own if option not in common})


def options() -> str:
    return _page(
        "The methods' options",
        "Give an option as `--option NAME=VALUE` to the command, as a keyword to `kcrv.evaluate`,"
        " or under `options` in the API. The commonest also have"
        " [a flag](command.md#flags-for-the-method) of their own."
        " [The methods' pages](../methods/README.md) have the formulas.",
        _methods(),
    )


PAGES = {ROOT / f"docs/reference/{each.__name__}.md": each for each in (command, library, options)}
