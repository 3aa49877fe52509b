"""The flags that several commands share, as dataclasses that a command takes as one argument."""

import json
import shlex
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from typer import Option

from cli.declaring import Group, flag, switch
from cli.output import printable
from kcrv import InputError
from kcrv.methods import METHODS
from kcrv.model.prose import listed
from kcrv.readers import load_recipe
from kcrv.readers.claims import read_claims
from kcrv.readers.distributions import read_quantiles, read_sample
from kcrv.readers.options import ReadOptions
from kcrv.reports.about import About
from kcrv.reports.figures import FigureName
from kcrv.reports.formats import MEDIA_TYPES, Format, format_of
from kcrv.reports.structure import Cover
from kcrv.reports.writing import checked_about, cover_for

_SINGULAR = {"columns": "column", "rows": "row", "participants": "participant"}
_SINGULAR |= {"tables": "table", "cells": "cell"}

THREADS = flag(
    "N", "The number of cores to use, which changes no result. By default, all are used."
)


def method_names(incomplete: str) -> list[str]:
    return [name for name in METHODS if name.startswith(incomplete)]


@dataclass
class MethodFlags(Group):
    method: str | None = flag(
        "NAME", "The method to use. `kcrv methods` lists them.", autocompletion=method_names
    )
    trials: str | None = flag("N", "The number of Monte Carlo trials.")
    seed: int | None = flag(
        "N", "The seed of the random numbers. The same seed gives the same result."
    )
    k: float | None = flag(
        "K",
        "The coverage factor of the expanded uncertainties that kcrv computes. A Monte"
        " Carlo method uses a coverage probability instead.",
    )
    exclude: list[str] | None = flag("LAB", "Leave this laboratory out of the reference value.")
    reason: list[str] | None = flag("LAB=TEXT", "Say why this laboratory is excluded.")
    pilot: str | None = flag("LAB", "The pilot's label, for a table of lamps and rounds.")
    correlation: list[str] | None = flag(
        "A,B=R",
        "The correlation R between the results of A and B, for a method that takes one,"
        " such as least-squares. In a link, write LAB=R for one linking laboratory, or"
        " just R for all of them.",
    )
    linking: list[str] | None = flag(
        "LAB",
        "Link through this laboratory. By default, all that took part in both"
        " comparisons are used.",
    )
    sample: list[str] | None = flag(
        "LAB=FILE",
        "Read a laboratory's distribution from a file that has one sampled value on each line.",
    )
    quantiles: list[str] | None = flag(
        "LAB=FILE",
        "Read a laboratory's distribution from a file that has a probability and its"
        " quantile on each line.",
    )
    cmc: Path | None = flag(
        "FILE",
        "Check the CMC claims in this table. It needs the column lab, and either U or U_rel.",
    )
    no_bilateral: bool = switch("--no-bilateral", "Give no bilateral degrees of equivalence.")
    option: list[str] | None = flag(
        "NAME=VALUE", "Set any other option of the method. `kcrv methods NAME` lists them."
    )

    def files(self) -> list[Path]:
        """Those that it reads."""
        named = (each.partition("=")[2] for each in (*(self.sample or ()), *(self.quantiles or ())))
        return [*map(Path, named), *filter(None, [self.cmc])]

    def options(self) -> dict[str, Any]:
        as_given = ("trials", "seed", "k", "exclude", "pilot", "linking")
        values = {name: getattr(self, name) for name in as_given}
        options = {name: value for name, value in values.items() if value is not None}
        if self.reason:
            options["reasons"] = dict(split(each, "reason", "LAB=TEXT") for each in self.reason)
            if len(options["reasons"]) < len(self.reason):
                raise InputError("one is given twice", option="reason")
        if self.correlation:
            stated = [each.rpartition("=") for each in self.correlation]
            options["correlation"] = {labs.strip(): r for labs, _, r in stated}
            if len(options["correlation"]) < len(stated):
                raise InputError("one is given twice", option="correlation")
        for name, given_as, files, reader in (
            ("samples", "sample", self.sample, read_sample),
            ("quantiles", "quantiles", self.quantiles, read_quantiles),
        ):
            for lab, path in (split(each, given_as, "LAB=FILE") for each in files or ()):
                if lab in options.setdefault(name, {}):
                    raise InputError(f"{lab!r} is given twice", option=given_as)
                options[name][lab] = reader(Path(path))
        if self.cmc:
            options["cmc"] = read_claims(self.cmc)
        if self.no_bilateral:
            options["bilateral"] = False
        for assignment in self.option or []:
            name, value = split(assignment, "option", "NAME=VALUE")
            name = name.replace("-", "_")
            if name in options:
                raise InputError("it is given twice", option=name)
            options[name] = _value(value)
        return options


def _reading(name: str, metavar: str) -> Any:
    """The flag of a reader's option, in that option's own words."""
    names = [f"--{_SINGULAR[name]}"] if name in _SINGULAR else []
    return Option(None, *names, metavar=metavar, help=ReadOptions.model_fields[name].description)


@dataclass
class ReadFlags(Group):
    input_k: float | None = _reading("input_k", "K")
    unit: str | None = _reading("unit", "UNIT")
    decimal: str | None = _reading("decimal", "point|comma")
    date_order: str | None = _reading("date_order", "dmy|mdy")
    encoding: str | None = _reading("encoding", "NAME")
    sheet: str | None = _reading("sheet", "NAME")
    columns: list[str] | None = _reading("columns", "ROLE=HEADER")
    participants: list[str] | None = _reading("participants", "LAB")
    rows: list[str] | None = _reading("rows", "ROW=ROLE")
    blanks: str | None = _reading("blanks", "included|excluded")
    quantity: list[str] | None = _reading("quantity", "WHICH")
    asymmetry: str | None = _reading("asymmetry", "larger|mean|rms")
    tables: list[str] | None = _reading("tables", "TABLE=ROLE")
    cells: list[str] | None = _reading("cells", "CELL=TEXT")
    recipe: Path | None = _reading("recipe", "FILE.json")

    def options(self) -> dict[str, Any]:
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return given | ({"recipe": load_recipe(self.recipe)} if self.recipe else {})

    def fields(self) -> dict[str, str]:
        """The same, for a form."""
        return {k: v if isinstance(v, str) else json.dumps(v) for k, v in self.options().items()}


@dataclass
class ReportFlags(Group):
    report: list[Path] | None = flag(
        "OUT.ext",
        "Write a report to this file. Its ending chooses the format: pdf, docx, html,"
        " xlsx or csv, json for a bundle, and svg or png for a figure. If you give only"
        " the ending, as in `--report pdf`, the file is named after the comparison and"
        " the draft.",
    )
    title: str | None = flag(
        "TEXT",
        "The comparison's designation, such as CCM.FF-K4, which heads the report. It"
        " replaces the key `designation` of the front matter.",
    )
    about: Path | None = flag(
        "FILE.toml",
        "Take the report's authors, abstract and other front matter from this file."
        " `kcrv about` prints one to fill in.",
    )
    doe_unit: str | None = flag(
        "UNIT",
        "Show the degrees of equivalence in another unit, such as µg. With % or 1e-6,"
        " they are shown relative to the reference value.",
    )
    figure: str | None = flag(
        "NAME",
        "The figure that an svg or png file shows. The figures are"
        f" {listed(get_args(FigureName))}.",
    )
    measurand: str | None = flag(
        "NAME", "The measurand that an svg or png figure shows. It changes no other output."
    )

    def targets(
        self, *inputs: Path, among: Iterable[Format] = MEDIA_TYPES
    ) -> list[tuple[Path, Format]]:
        """Checked before any work is done."""
        self.front_matter()
        return checked_targets(self.report or [], inputs, among)

    def front_matter(self) -> About | None:
        return checked_about(self.about) if self.about else None

    def cover(self, name: str) -> Cover:
        """`name` is the designation, unless the user gave one."""
        about = self.front_matter()
        designation = self.title or (about and about.designation) or name
        return cover_for(printable(designation), about, self.doe_unit or "")


def checked_targets(
    paths: Iterable[Path], inputs: Iterable[Path], among: Iterable[Format]
) -> list[tuple[Path, Format]]:
    found, inputs = [(path, format_of(path.name, among)) for path in paths], list(inputs)
    for path, _ in found:
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}", option="report")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is the input, and would be overwritten", option="report")
    return found


def command_line(command: str, files: Iterable[Path], *groups: Any, **more: object) -> str:
    """What gives the same figures again. It names no folder, and is empty for standard input."""
    given = {k: v for group in groups for k, v in asdict(group).items()} | more
    words = ["kcrv", command, *(file.name for file in files)]
    for name, value in given.items():
        written = "--" + _SINGULAR.get(name, name).replace("_", "-")
        for each in value if isinstance(value, list) else [value]:
            if name in ("sample", "quantiles") and each:
                lab, _, file = str(each).partition("=")
                each = f"{lab}={Path(file).name}"
            each = each.name if isinstance(each, Path) else each
            if each is not None and each is not False:
                words += [written] if each is True else [written, str(each)]
    return "" if words[2] == "-" else printable(shlex.join(words))


def split(assignment: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals or not name:
        raise InputError(f"write {form}, not {assignment!r}", option=option)
    return name.strip(), value.strip()


def _value(text: str) -> Any:
    """The option's own type reads plain text; only a list or a mapping is JSON."""
    try:
        return json.loads(text) if text.startswith(("[", "{")) else text
    except (ValueError, RecursionError):
        return text
