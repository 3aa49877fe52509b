"""The flags that several commands share, as dataclasses that a command takes as one argument."""

import inspect
import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Option

from kcrv import Fault, InputError
from kcrv.readers.distributions import read_quantiles, read_sample
from kcrv.reports.figures import FigureName
from kcrv.reports.formats import MEDIA_TYPES, Format, format_of

AsJson = Annotated[bool, Option("--json", help="Print JSON, with no rounding.")]
Threads = Annotated[
    int | None, Option(help="Cores to use; it changes no result [default: all of them].")
]


@dataclass(frozen=True)
class MethodFlags:
    method: Annotated[str | None, Option(help="A name from `kcrv methods`.")] = None
    trials: Annotated[str | None, Option(metavar="N", help="Monte Carlo trials.")] = None
    seed: Annotated[int | None, Option(help="The same seed gives the same result.")] = None
    k: Annotated[float | None, Option(help="Coverage factor of a closed form.")] = None
    exclude: Annotated[
        list[str] | None, Option(metavar="LAB", help="Leave it out of the reference value.")
    ] = None
    pilot: Annotated[
        str | None, Option(metavar="LAB", help="The pilot, for a table of lamps and rounds.")
    ] = None
    correlation: Annotated[
        list[str] | None,
        Option(metavar="A,B=R", help="Of two results. For a link: LAB=R, or R for every one."),
    ] = None
    linking: Annotated[
        list[str] | None, Option(metavar="LAB", help="A linking laboratory [default: all in both].")
    ] = None
    sample: Annotated[
        list[str] | None,
        Option(metavar="LAB=FILE", help="Its distribution, as one value on each line."),
    ] = None
    quantiles: Annotated[
        list[str] | None,
        Option(metavar="LAB=FILE", help="Its distribution: lines of a probability and a value."),
    ] = None
    no_bilateral: Annotated[
        bool, Option("--no-bilateral", help="Give no bilateral degrees of equivalence.")
    ] = False
    option: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Any other option of the method.")
    ] = None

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
    decimal: Annotated[
        str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")
    ] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy", help="Day or month first.")] = None
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp1250.")] = None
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
            help="Write html, pdf, docx, xlsx, csv, a bundle (json) or a figure (svg, png).",
        ),
    ] = None
    title: Annotated[str | None, Option(help="The report's designation.")] = None
    figure: Annotated[
        str | None,
        Option(metavar="NAME", help=f"For svg and png: {', '.join(get_args(FigureName))}."),
    ] = None
    measurand: Annotated[
        str | None, Option(metavar="NAME", help="For svg and png: whose figure.")
    ] = None

    def targets(
        self, *inputs: Path, among: Iterable[Format] = MEDIA_TYPES
    ) -> list[tuple[Path, Format]]:
        """Checked before any work is done."""
        for path in self.report or []:
            if not path.parent.is_dir():
                raise InputError(Fault(f"there is no folder {path.parent}", option="report"))
            if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
                raise InputError(
                    Fault(f"{path} is the input, and would be overwritten", option="report")
                )
        return [(path, format_of(path.name, among)) for path in self.report or []]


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
