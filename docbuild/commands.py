"""The reference of the command, taken from its own help."""

import dataclasses
import inspect
import re
from collections.abc import Iterable, Iterator
from typing import Any

import typer

from cli.flags import MethodFlags, ReadFlags, ReportFlags
from cli.main import app
from kcrv.model.prose import listed

#: Several commands take each of these groups, so the page explains them once.
_SHARED = {
    title: [each.name for each in dataclasses.fields(group)]
    for title, group in (
        ("Flags for the method", MethodFlags),
        ("Flags for reading a table", ReadFlags),
        ("Flags for reports", ReportFlags),
    )
}
_COMPLETION = {
    "install_completion": "Let the Tab key complete kcrv's commands in the current shell.",
    "show_completion": "Print the script that does so, for you to install yourself.",
}


def _link(title: str, text: str) -> str:
    return f"[{text}](#{title.lower().replace(' ', '-')})"


def _prose(text: str) -> str:
    """A flag in a terminal's plain help is set as code."""
    return re.sub(r"(?<![`\w-])--[a-z][a-z-]*", r"`\g<0>`", inspect.cleandoc(text))


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _written(parameter: Any) -> str:
    if _is_argument(parameter):
        return str(parameter.metavar)
    return " ".join([parameter.opts[0], *([] if parameter.is_flag else [parameter.metavar])])


def _entries(parameters: Iterable[Any]) -> str:
    lines = []
    for each in parameters:
        meaning = _prose(_COMPLETION.get(each.name) or each.help)
        if each.multiple:
            meaning += " You can repeat it."
        if each.required and not _is_argument(each):
            meaning += " It is required."
        if each.default not in (None, False) and not each.required:
            meaning += f" The default is {each.default}."
        lines.append(f"- `{_written(each)}`: {meaning}")
    return "\n".join(lines)


def _usage(name: str, command: Any) -> str:
    words = [name]
    for each in filter(_is_argument, command.params):
        word = each.metavar + "..." * (each.nargs == -1)
        words.append(word if each.required else f"[{word}]")
    if not all(map(_is_argument, command.params)):
        words.append("[FLAGS]")
    return f"```text\n{' '.join(words)}\n```"


def _flags(command: Any) -> Iterator[str]:
    every = {each.name: each for each in command.params}
    taken = {title: names for title, names in _SHARED.items() if every.keys() >= set(names)}
    shared = {name for names in taken.values() for name in names}
    if own := [each for name, each in every.items() if name not in shared and not each.hidden]:
        yield _entries(own)
    groups = []
    for title, names in taken.items():
        left_out = [f"`{every[name].opts[0]}`" for name in names if every[name].hidden]
        but = f", except {listed(left_out)}" if left_out else ""
        groups.append(f"- the {_link(title, title.lower())}{but}")
    if groups:
        yield from ("It also takes:", "\n".join(groups))


def _commands(name: str, group: Any) -> Iterator[tuple[str, Any]]:
    for own, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(f"{name} {own}", command)
        else:
            yield f"{name} {own}", command


def parts() -> Iterator[str]:
    root = typer.main.get_command(app)
    commands = dict(_commands("kcrv", root))
    rows = [
        f"| {_link(name, f'`{name}`')} | {_prose(each.help).splitlines()[0]} |"
        for name, each in commands.items()
    ]
    yield "\n".join(["| Command | What it is for |", "|---|---|", *rows])
    yield from ("These flags need no command:", _entries(root.params))
    for name, command in commands.items():
        yield from (f"## `{name}`", _usage(name, command), _prose(command.help), *_flags(command))
    flags = {each.name: each for each in commands["kcrv submit"].params}
    for title, names in _SHARED.items():
        yield from (f"## {title}", _entries(flags[name] for name in names))
