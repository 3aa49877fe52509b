"""The flags that several commands share, as dataclasses that a command takes as one argument."""

import inspect
import json
import shlex
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Option

from cli.output import printable
from kcrv import Fault, InputError
from kcrv.methods import METHODS
from kcrv.readers.claims import read_claims
from kcrv.readers.distributions import read_quantiles, read_sample
from kcrv.reports.about import About, as_about
from kcrv.reports.figures import FigureName
from kcrv.reports.formats import MEDIA_TYPES, Format, format_of
from kcrv.reports.structure import Cover
from kcrv.reports.writing import cover_for

_SINGULAR = {"columns": "column", "rows": "row", "participants": "participant"}

AsJson = Annotated[bool, Option("--json", help="Print JSON, with no rounding.")]
Threads = Annotated[
    int | None, Option(help="Cores to use; it changes no result [default: all of them].")
]


def method_names(incomplete: str) -> list[str]:
    return [name for name in METHODS if name.startswith(incomplete)]


@dataclass(frozen=True)
class MethodFlags:
    method: Annotated[
        str | None,
        Option(help="The method; `kcrv methods` lists them.", autocompletion=method_names),
    ] = None
    trials: Annotated[str | None, Option(metavar="N", help="Monte Carlo trials.")] = None
    seed: Annotated[int | None, Option(help="The same seed gives the same result.")] = None
    k: Annotated[float | None, Option(help="The coverage factor, unless the method samples.")] = (
        None
    )
    exclude: Annotated[
        list[str] | None,
        Option(metavar="LAB", help="Leave this laboratory out of the reference value."),
    ] = None
    pilot: Annotated[
        str | None, Option(metavar="LAB", help="The pilot, for a table of lamps and rounds.")
    ] = None
    correlation: Annotated[
        list[str] | None,
        Option(
            metavar="A,B=R",
            help="The correlation of two results. In a link, give LAB=R, or R for all.",
        ),
    ] = None
    linking: Annotated[
        list[str] | None, Option(metavar="LAB", help="A linking laboratory [default: all in both].")
    ] = None
    sample: Annotated[
        list[str] | None,
        Option(metavar="LAB=FILE", help="A laboratory's distribution, as one value on each line."),
    ] = None
    quantiles: Annotated[
        list[str] | None,
        Option(
            metavar="LAB=FILE",
            help="A laboratory's distribution, as lines of a probability and a value.",
        ),
    ] = None
    cmc: Annotated[
        Path | None, Option(metavar="FILE", help="CMC claims to check: lab, U or U_rel, and k.")
    ] = None
    no_bilateral: Annotated[
        bool, Option("--no-bilateral", help="Give no bilateral degrees of equivalence.")
    ] = False
    option: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Any other option of the method.")
    ] = None

    def files(self) -> list[Path]:
        """Those that it reads."""
        named = (each.partition("=")[2] for each in (*(self.sample or ()), *(self.quantiles or ())))
        return [*map(Path, named), *filter(None, [self.cmc])]

    def options(self) -> dict[str, Any]:
        named = {
            n: getattr(self, n) for n in ("trials", "seed", "k", "exclude", "pilot", "linking")
        }
        options: dict[str, Any] = {
            name: value for name, value in named.items() if value is not None
        }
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


@dataclass(frozen=True)
class ReadFlags:
    input_k: Annotated[
        float | None, Option(help="Coverage factor of a capital U or a ± that has none.")
    ] = None
    unit: Annotated[str | None, Option(help="The unit of the values that state none.")] = None
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")
    ] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy", help="Day or month first.")] = None
    encoding: Annotated[str | None, Option(help="The encoding of a text file, such as cp1250.")] = (
        None
    )
    sheet: Annotated[
        str | None, Option(help="The one sheet to read; otherwise each is a measurand.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            "--column",
            metavar="ROLE=HEADER",
            help="Read this column, or letter, as lab, value, u, U, unused, ...",
        ),
    ] = None
    participants: Annotated[
        list[str] | None,
        Option("--participant", metavar="LAB", help="A label such as Mean that is a laboratory."),
    ] = None
    rows: Annotated[
        list[str] | None,
        Option(
            "--row",
            metavar="ROW=ROLE",
            help="Take the row with this number or label as included, excluded or unused.",
        ),
    ] = None
    blanks: Annotated[
        str | None,
        Option(metavar="included|excluded", help="What an empty cell among yes and no means."),
    ] = None
    quantity: Annotated[
        list[str] | None,
        Option(
            metavar="WHICH",
            help="Of a calibration certificate: the values with this number, name or refType.",
        ),
    ] = None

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
                "Write html, pdf, docx, xlsx, csv, a bundle (json) or a figure (svg, png)."
                " A bare ending names the file by designation and draft."
            ),
        ),
    ] = None
    title: Annotated[str | None, Option(help="The report's designation.")] = None
    about: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="The report's front matter; see `kcrv about`."),
    ] = None
    doe_unit: Annotated[
        str | None,
        Option(
            metavar="UNIT", help="Show degrees of equivalence in µg, say, or relative: % or 1e-6."
        ),
    ] = None
    figure: Annotated[
        str | None,
        Option(metavar="NAME", help=f"For svg and png: {', '.join(get_args(FigureName))}."),
    ] = None
    measurand: Annotated[
        str | None, Option(metavar="NAME", help="The measurand that an svg or png figure shows.")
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


def named(path: Path, format: Format, stem: str) -> Path:
    is_bare = path.name.lower().lstrip(".") == format
    return path.with_name(f"{stem}.{format}") if is_bare else path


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


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of a dataclass argument as flags of their own."""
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
        each.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for p in parameters
        for each in (members[p.name].values() if p.name in groups else [p])
    ]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in flat}
    return call


def without(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Hides shared flags that do not apply. They are still parsed, for programs that pass them."""

    def hide(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        for name in names:
            kind, option = get_args(command.__annotations__[name])
            (hidden := copy(option)).hidden = True
            command.__annotations__[name] = Annotated[kind, hidden]
        own = [
            p.replace(annotation=command.__annotations__[p.name])
            for p in signature.parameters.values()
        ]
        command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        return command

    return hide
