"""The command that describes the methods."""

import textwrap
from typing import Annotated, Any

from typer import Argument

from cli import output
from cli.declaring import AsJson
from cli.flags import method_names
from kcrv.methods import METHODS, find_method
from kcrv.methods.method import Method

#: The options that have a flag of their own, and how it is written.
_FLAGS = {
    "trials": "--trials N",
    "seed": "--seed N",
    "k": "--k K",
    "exclude": "--exclude LAB",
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
) -> None:
    """List the methods, or describe one with its options."""
    chosen = [find_method(name)] if name else list(METHODS.values())
    if as_json:
        output.write_json({"items": [method.describe() for method in chosen]})
    elif name:
        output.write(_described(chosen[0]))
    else:
        output.write("".join(f"{each.name}\n{_wrapped(each.summary, 4)}\n" for each in chosen))
        output.write("\n`kcrv methods NAME` gives a method's options and its source.\n")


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
