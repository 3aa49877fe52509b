"""The reference of the command, taken from its own help."""

import dataclasses
import inspect
import re
from collections import Counter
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
_COMMON = "Other flags of several commands"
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


def _entry(parameter: Any) -> str:
    meaning = _prose(_COMPLETION.get(parameter.name) or parameter.help)
    if parameter.multiple:
        meaning += " You can repeat it."
    if parameter.required and not _is_argument(parameter):
        meaning += " It is required."
    if parameter.default not in (None, False) and not parameter.required:
        meaning += f" The default is {parameter.default}."
    return f"- `{_written(parameter)}`: {meaning}"


def _entries(parameters: Iterable[Any]) -> str:
    return "\n".join(map(_entry, parameters))


def _usage(name: str, command: Any) -> str:
    words = [name]
    for each in filter(_is_argument, command.params):
        word = each.metavar + "..." * (each.nargs == -1)
        words.append(word if each.required else f"[{word}]")
    if not all(map(_is_argument, command.params)):
        words.append("[FLAGS]")
    return f"```text\n{' '.join(words)}\n```"


def _groups(command: Any) -> dict[str, list[Any]]:
    every = {each.name: each for each in command.params}
    return {
        title: [every[name] for name in names]
        for title, names in _SHARED.items()
        if every.keys() >= set(names)
    }


def _ungrouped(command: Any) -> list[Any]:
    grouped = [each for group in _groups(command).values() for each in group]
    return [each for each in command.params if each not in grouped and not each.hidden]


def _common(commands: Iterable[Any]) -> list[str]:
    """The entries of the single flags that mean the same in several commands."""
    flags = (each for command in commands for each in _ungrouped(command) if not _is_argument(each))
    return [entry for entry, count in Counter(map(_entry, flags)).items() if count > 1]


def _flags(command: Any, common: list[str]) -> Iterator[str]:
    flags = _ungrouped(command)
    if own := [each for each in flags if _entry(each) not in common]:
        yield _entries(own)
    others = [_link(_COMMON, f"`{each.opts[0]}`") for each in flags if each not in own]
    for title, group in _groups(command).items():
        left_out = [f"`{each.opts[0]}`" for each in group if each.hidden]
        but = f" (except {listed(left_out)})" if left_out else ""
        others.append(f"the {_link(title, title.lower())}{but}")
    if others:
        yield f"It {'also takes' if own else 'takes'} {listed(others)}."


def _commands(name: str, group: Any) -> Iterator[tuple[str, Any]]:
    for own, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(f"{name} {own}", command)
        else:
            yield f"{name} {own}", command


def parts() -> Iterator[str]:
    root = typer.main.get_command(app)
    commands = dict(_commands("kcrv", root))
    common = _common(commands.values())
    links = [_link(name, f"`{name.removeprefix('kcrv ')}`") for name in commands]
    yield f"The commands are {listed(links)}."
    yield from ("These flags need no command:", _entries(root.params))
    for name, command in commands.items():
        yield f"## `{name}`"
        if any(map(_is_argument, command.params)):
            yield _usage(name, command)
        yield from (_prose(command.help), *_flags(command, common))
    for title, group in _groups(commands["kcrv submit"]).items():
        yield from (f"## {title}", _entries(group))
    yield from (f"## {_COMMON}", "\n".join(common))
