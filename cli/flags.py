"""The flags that several commands share, as dataclasses that a command takes as one argument."""

import inspect
import json
import shlex
from collections.abc import Callable, Container, Iterable
from copy import copy
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Option

from cli.output import printable
from kcrv import Fault, InputError
from kcrv.methods import METHODS
from kcrv.model.prose import listed
from kcrv.readers.claims import read_claims
from kcrv.readers.distributions import read_quantiles, read_sample
from kcrv.readers.options import ReadOptions
from kcrv.reports.about import About, as_about
from kcrv.reports.figures import FigureName
from kcrv.reports.formats import MEDIA_TYPES, Format, format_of
from kcrv.reports.structure import Cover
from kcrv.reports.writing import cover_for

_SINGULAR = {"columns": "column", "rows": "row", "participants": "participant"}

Command = Callable[..., None]
AsJson = Annotated[bool, Option("--json", help="Print the answer as JSON, with no rounding.")]
Threads = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The number of cores to use, which changes no result. By default, all are used.",
    ),
]


def method_names(incomplete: str) -> list[str]:
    return [name for name in METHODS if name.startswith(incomplete)]


@dataclass(frozen=True)
class MethodFlags:
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The method to use. `kcrv methods` lists them.",
            autocompletion=method_names,
        ),
    ] = None
    trials: Annotated[str | None, Option(metavar="N", help="The number of Monte Carlo trials.")] = (
        None
    )
    seed: Annotated[
        int | None,
        Option(
            metavar="N", help="The seed of the random numbers. The same seed gives the same result."
        ),
    ] = None
    k: Annotated[
        float | None,
        Option(
            metavar="K",
            help=(
                "The coverage factor of the expanded uncertainties that kcrv computes. A Monte"
                " Carlo method uses a coverage probability instead."
            ),
        ),
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="LAB", help="Leave this laboratory out of the reference value."),
    ] = None
    pilot: Annotated[
        str | None,
        Option(metavar="LAB", help="The pilot's label, for a table of lamps and rounds."),
    ] = None
    correlation: Annotated[
        list[str] | None,
        Option(
            metavar="A,B=R",
            help=(
                "The correlation R between the results of A and B, for a method that takes one,"
                " such as least-squares. In a link, write LAB=R for one linking laboratory, or"
                " just R for all of them."
            ),
        ),
    ] = None
    linking: Annotated[
        list[str] | None,
        Option(
            metavar="LAB",
            help=(
                "Link through this laboratory. By default, all that took part in both"
                " comparisons are used."
            ),
        ),
    ] = None
    sample: Annotated[
        list[str] | None,
        Option(
            metavar="LAB=FILE",
            help=(
                "Read a laboratory's distribution from a file that has one sampled value on"
                " each line."
            ),
        ),
    ] = None
    quantiles: Annotated[
        list[str] | None,
        Option(
            metavar="LAB=FILE",
            help=(
                "Read a laboratory's distribution from a file that has a probability and its"
                " quantile on each line."
            ),
        ),
    ] = None
    cmc: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help=(
                "Check the CMC claims in this table. It needs the column lab, and either U or"
                " U_rel."
            ),
        ),
    ] = None
    no_bilateral: Annotated[
        bool, Option("--no-bilateral", help="Give no bilateral degrees of equivalence.")
    ] = False
    option: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Set any other option of the method. `kcrv methods NAME` lists them.",
        ),
    ] = None

    def files(self) -> list[Path]:
        """Those that it reads."""
        named = (each.partition("=")[2] for each in (*(self.sample or ()), *(self.quantiles or ())))
        return [*map(Path, named), *filter(None, [self.cmc])]

    def options(self) -> dict[str, Any]:
        as_given = ("trials", "seed", "k", "exclude", "pilot", "linking")
        values = {name: getattr(self, name) for name in as_given}
        options = {name: value for name, value in values.items() if value is not None}
        if self.correlation:
            stated = [each.rpartition("=") for each in self.correlation]
            options["correlation"] = {labs.strip(): r for labs, _, r in stated}
            if len(options["correlation"]) < len(stated):
                raise InputError(Fault("one is given twice", option="correlation"))
        for name, flag, files, reader in (
            ("samples", "sample", self.sample, read_sample),
            ("quantiles", "quantiles", self.quantiles, read_quantiles),
        ):
            for lab, path in (split(each, flag, "LAB=FILE") for each in files or ()):
                if lab in options.setdefault(name, {}):
                    raise InputError(Fault(f"{lab!r} is given twice", option=flag))
                options[name][lab] = reader(Path(path))
        if self.cmc:
            options["cmc"] = read_claims(self.cmc)
        if self.no_bilateral:
            options["bilateral"] = False
        for assignment in self.option or []:
            name, value = split(assignment, "option", "NAME=VALUE")
            name = name.replace("-", "_")
            if name in options:
                raise InputError(Fault("it is given twice", option=name))
            options[name] = _value(value)
        return options


def _reading(name: str, metavar: str) -> Any:
    """The flag of a reader's option, in that option's own words."""
    flag = [f"--{_SINGULAR[name]}"] if name in _SINGULAR else []
    return Option(*flag, metavar=metavar, help=ReadOptions.model_fields[name].description)


@dataclass(frozen=True)
class ReadFlags:
    input_k: Annotated[float | None, _reading("input_k", "K")] = None
    unit: Annotated[str | None, _reading("unit", "UNIT")] = None
    decimal: Annotated[str | None, _reading("decimal", "point|comma")] = None
    date_order: Annotated[str | None, _reading("date_order", "dmy|mdy")] = None
    encoding: Annotated[str | None, _reading("encoding", "NAME")] = None
    sheet: Annotated[str | None, _reading("sheet", "NAME")] = None
    columns: Annotated[list[str] | None, _reading("columns", "ROLE=HEADER")] = None
    participants: Annotated[list[str] | None, _reading("participants", "LAB")] = None
    rows: Annotated[list[str] | None, _reading("rows", "ROW=ROLE")] = None
    blanks: Annotated[str | None, _reading("blanks", "included|excluded")] = None
    quantity: Annotated[list[str] | None, _reading("quantity", "WHICH")] = None

    def options(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def fields(self) -> dict[str, str]:
        """The same, for a form."""
        return {k: v if isinstance(v, str) else json.dumps(v) for k, v in self.options().items()}


@dataclass(frozen=True)
class ReportFlags:
    report: Annotated[
        list[Path] | None,
        Option(
            metavar="OUT.ext",
            help=(
                "Write a report to this file. Its ending chooses the format: pdf, docx, html,"
                " xlsx or csv, json for a bundle, and svg or png for a figure. If you give only"
                " the ending, as in `--report pdf`, the file is named after the comparison and"
                " the draft."
            ),
        ),
    ] = None
    title: Annotated[
        str | None,
        Option(
            metavar="TEXT",
            help=(
                "The comparison's designation, such as CCM.FF-K4, which heads the report. It"
                " replaces the key `designation` of the front matter."
            ),
        ),
    ] = None
    about: Annotated[
        Path | None,
        Option(
            metavar="FILE.toml",
            help=(
                "Take the report's authors, abstract and other front matter from this file."
                " `kcrv about` prints one to fill in."
            ),
        ),
    ] = None
    doe_unit: Annotated[
        str | None,
        Option(
            metavar="UNIT",
            help=(
                "Show the degrees of equivalence in another unit, such as µg. With % or 1e-6,"
                " they are shown relative to the reference value."
            ),
        ),
    ] = None
    figure: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=(
                "The figure that an svg or png file shows. The figures are"
                f" {listed(get_args(FigureName))}."
            ),
        ),
    ] = None
    measurand: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The measurand that an svg or png figure shows. It changes no other output.",
        ),
    ] = None

    def targets(
        self, *inputs: Path, among: Iterable[Format] = MEDIA_TYPES
    ) -> list[tuple[Path, Format]]:
        """Checked before any work is done."""
        self.front_matter()
        found = [(path, format_of(path.name, among)) for path in self.report or []]
        for path, _ in found:
            if not path.parent.is_dir():
                raise InputError(Fault(f"there is no folder {path.parent}", option="report"))
            if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
                raise InputError(
                    Fault(f"{path} is the input, and would be overwritten", option="report")
                )
        return found

    def front_matter(self) -> About | None:
        return as_about(self.about) if self.about else None

    def cover(self, name: str) -> Cover:
        """`name` is the designation, unless the user gave one."""
        about = self.front_matter()
        designation = self.title or (about and about.designation) or name
        return cover_for(printable(designation), about, self.doe_unit or "")


def command_line(command: str, files: Iterable[Path], *groups: Any, **more: object) -> str:
    """What gives the same figures again. It names no folder, and is empty for standard input."""
    given = {k: v for group in groups for k, v in asdict(group).items()} | more
    words = ["kcrv", command, *(file.name for file in files)]
    for name, value in given.items():
        flag = "--" + _SINGULAR.get(name, name).replace("_", "-")
        for each in value if isinstance(value, list) else [value]:
            if name in ("sample", "quantiles") and each:
                lab, _, file = str(each).partition("=")
                each = f"{lab}={Path(file).name}"
            each = each.name if isinstance(each, Path) else each
            if each is not None and each is not False:
                words += [flag] if each is True else [flag, str(each)]
    return "" if words[2] == "-" else printable(shlex.join(words))


def split(assignment: str, flag: str, form: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals or not name:
        raise InputError(Fault(f"write {form}, not {assignment!r}", option=flag))
    return name.strip(), value.strip()


def _value(text: str) -> Any:
    """The option's own type reads plain text; only a list or a mapping is JSON."""
    try:
        return json.loads(text) if text.startswith(("[", "{")) else text
    except (ValueError, RecursionError):
        return text


def with_flags(*, without: Container[str] = ()) -> Callable[[Command], Command]:
    """Shows Typer the fields of a dataclass argument as flags of their own.

    Those in `without` do not apply and are hidden. They are parsed, for programs that pass them.
    """

    def as_flag(parameter: inspect.Parameter) -> inspect.Parameter:
        if parameter.name in without:
            kind, option = get_args(parameter.annotation)
            hidden = copy(option)
            hidden.hidden = True
            parameter = parameter.replace(annotation=Annotated[kind, hidden])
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
