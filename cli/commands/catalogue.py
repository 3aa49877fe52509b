"""The command that describes the methods."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import kcrv
from cli import output
from cli.declaring import AsJson, flag
from cli.flags import method_names
from kcrv import InputError
from kcrv.methods import METHODS, choosing, find_method
from kcrv.methods.method import Method

#: The options that have a flag of their own, and how it is written.
_FLAGS = {
    "trials": "--trials N",
    "seed": "--seed N",
    "k": "--k K",
    "exclude": "--exclude LAB",
    "reasons": "--reason LAB=TEXT",
    "pilot": "--pilot LAB",
    "correlation": "--correlation",
    "linking": "--linking LAB",
    "samples": "--sample LAB=FILE",
    "quantiles": "--quantiles LAB=FILE",
    "bilateral": "--no-bilateral",
}


def methods(
    name: Annotated[
        str | None,
        Argument(metavar="NAME", help="The method to describe.", autocompletion=method_names),
    ] = None,
    as_json: AsJson = False,
    table: Path | None = flag("FILE", "Put first the methods that suit this table."),
    committee: str | None = flag(
        "NAME", "Put first those that suit this committee or designation, such as CCEM."
    ),
) -> None:
    """List the methods, or describe one with its options."""
    if committee and not choosing.area_of(committee):
        raise InputError("write one such as CCEM, or a designation", option="committee")
    features = choosing.Features.of(kcrv.read(table).rows if table else ())
    first = choosing.suited(features, committee or "")
    chosen = [find_method(name)] if name else list(METHODS.values())
    if table or committee:
        chosen.sort(key=lambda each: [*first, each.name].index(each.name))
    if as_json:
        output.write_json({"items": [method.describe() for method in chosen]})
    elif name:
        output.write(_described(chosen[0]))
    else:
        output.write("These suit it:\n" if table or committee else "The usual methods:\n")
        output.write(_listed(first))
        output.write("\nMore methods:\n" + _listed(each for each in METHODS if each not in first))
        output.write("\n`kcrv methods NAME` gives a method's options and its source.\n")
        output.write("`kcrv methods --table FILE` puts first those that suit your table.\n")


def _listed(names: Iterable[str]) -> str:
    return "".join(f"{name}\n{_wrapped(METHODS[name].summary, 4)}\n" for name in names)


def _wrapped(text: str, indent: int = 0) -> str:
    return textwrap.indent(textwrap.fill(text, 80 - indent, break_on_hyphens=False), " " * indent)


def _described(method: Method[Any]) -> str:
    why = str(method.description.why)
    parts = [method.name, *map(_wrapped, (method.summary, why, f"Source: {method.source}."))]
    options = (_option(name, schema) for name, schema in method.describe()["options"].items())
    return "\n\n".join(parts) + "\n\nOptions:\n" + "".join(options)


def _option(name: str, schema: dict[str, Any]) -> str:
    flag = _FLAGS.get(name) or f"--option {name}={'|'.join(schema.get('enum', ['VALUE']))}"
    text, default = schema["description"], schema.get("default")
    if name == "bilateral":
        text = "Leave out the bilateral degrees of equivalence."
    elif default not in (None, [], {}):
        text += f" The default is {str(default).lower()}."
    return f"  {flag}\n{_wrapped(text, 6)}\n"
