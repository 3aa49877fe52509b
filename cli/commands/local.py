"""Commands that need no server."""

import json
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import kcrv
from cli import output
from cli.flags import AsJson, MethodFlags, ReadFlags, ReportFlags, Threads, with_flags
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan, choose
from kcrv.library import evaluation_in
from kcrv.methods import METHODS
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.model.limits import Limits
from kcrv.reports import formats
from kcrv.reports.content import side_by_side_tables, tables
from kcrv.reports.content.summary import as_read
from kcrv.reports.renderers import text
from kcrv.reports.structure import Cover, Report, Section, Subject
from kcrv.statistics.slips import slips_in

File = Annotated[Path, Argument(metavar="FILE", help="The table of results; - for standard input.")]


def read(file: Path, reading: ReadFlags) -> kcrv.Comparison:
    source = sys.stdin.buffer.read(Limits().max_file_bytes + 1) if str(file) == "-" else file
    comparison = kcrv.read(source, **reading.options())
    output.warn(comparison.warnings, file.name)
    if comparison.inferred:
        output.inform(comparison.inferred, file.name)
    return comparison


def plan_of(file: Path, how: MethodFlags, reading: ReadFlags, default: str = "auto") -> Plan:
    """With the faults of the file and of the options at once."""
    method = how.method or default
    try:
        comparison = read(file, reading)
    except kcrv.InputError as unread:
        try:
            choose(method, how.options())
        except kcrv.InputError as unchosen:
            raise kcrv.InputError(unchosen.faults + unread.faults) from None
        raise
    return Plan(comparison, method, how.options())


def run(plan: Plan, threads: int | None) -> kcrv.Result:
    threads = runner.thread_count(threads)
    if not plan.blocks:
        return runner.run(plan)
    with output.progress(log=False) as show:
        done, total = 0, plan.blocks

        def advance(blocks: int) -> None:
            nonlocal done
            done += blocks
            show(done, total)

        return runner.run(plan, advance=advance, threads=threads)


def _write_reports(
    reporting: ReportFlags, title: str, comparison: kcrv.Comparison, result: kcrv.Result
) -> None:
    subject = Subject(
        Cover(output.printable(reporting.title or comparison.title or title)), comparison, result
    )
    for path, format in reporting.targets():
        output.save(path, formats.render(subject, format, reporting.figure, reporting.measurand))


@with_flags
def evaluate(
    file: File,
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    threads: Threads = None,
) -> None:
    """Evaluate a comparison here, with no server."""
    reporting.targets(file)
    plan = plan_of(file, how, reading)
    result = run(plan, threads)
    output.show(result, file.name, as_json)
    _write_reports(reporting, file.stem, plan.comparison, result)


@with_flags
def compare(
    file: File,
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    threads: Threads = None,
) -> None:
    """Run every method that applies, and show whose verdict depends on the method."""
    if how.method:
        raise kcrv.InputError(kcrv.Fault("compare runs them all", option="method"))
    targets = reporting.targets(file, among=formats.DOCUMENTS + formats.PICTURES)
    found = kcrv.compare(read(file, reading), **how.options() | {"threads": threads})
    if as_json:
        output.write_json(found.to_json())
    else:
        output.write(text.render(side_by_side_tables.sections(found)))
    cover = Cover(output.printable(reporting.title or file.stem))
    for path, format in targets:
        if format in formats.PICTURES:
            figure = side_by_side_tables.choose_figure(found, reporting.measurand)
            output.save(path, formats.render_figure(figure, format))
        else:
            output.save(
                path,
                formats.render_document(Report(cover, side_by_side_tables.sections(found)), format),
            )


@with_flags
def check(file: File, reading: ReadFlags, as_json: AsJson = False) -> None:
    """Show what is read from a file, and how."""
    comparison = read(file, reading)
    slips = list(slips_in(comparison))
    output.warn(slips, file.name)
    if as_json:
        found = {
            "steps": comparison.steps,
            "warnings": [*comparison.warnings, *slips],
            "inferred": comparison.inferred,
            "input_sha256": comparison.sha256,
            "results": comparison.records(),
            "typed": [row.typed for row in comparison.rows],
        }
        output.write_json(json.dumps(found))
    else:
        output.write(text.render([as_read(comparison, file.name)]))


@with_flags
def link(
    regional: Annotated[Path, Argument(help="The regional comparison's table.")],
    cipm: Annotated[
        Path, Argument(help="The CIPM comparison's table, or the bundle of its evaluation.")
    ],
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    cipm_method: Annotated[
        str | None,
        Option(help="How the CIPM comparison was evaluated [default: procedure-a]."),
    ] = None,
    cipm_exclude: Annotated[
        list[str] | None, Option(metavar="LAB", help="It was left out of the CIPM reference value.")
    ] = None,
    cipm_option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Any other option of that evaluation, such as cutoff."),
    ] = None,
) -> None:
    """Link a regional comparison to a CIPM one; by cox-shirono unless --method says otherwise."""
    reporting.targets(regional, cipm)
    table: kcrv.Comparison | None = None
    try:
        table = read(regional, reading)
    except kcrv.InputError as error:
        output.complain(error, regional.name)
    try:
        key = evaluation_in(cipm) or read(cipm, reading)
    except kcrv.InputError as error:
        output.complain(error, cipm.name)
        raise Exit(2) from None
    if table is None:
        raise Exit(2)
    linked = kcrv.link(
        table,
        key,
        how.method or DEFAULT_LINK,
        cipm_method=cipm_method,
        cipm_exclude=cipm_exclude or (),
        cipm_options=MethodFlags(option=cipm_option).options(),
        **how.options(),
    )
    output.show(linked, f"{regional.name} linked to {cipm.name}", as_json)
    _write_reports(reporting, f"{regional.stem} linked to {cipm.stem}", table, linked)


@with_flags
def relative_data(
    file: File,
    pilot: Annotated[str, Option(metavar="LAB", help="The pilot's label in measured_by.")],
    reading: ReadFlags,
    as_json: AsJson = False,
) -> None:
    """Print the Relative Data of a table of lamps and rounds, which reveal nobody's scale."""
    data = kcrv.relative_data(read(file, reading), pilot)
    if as_json:
        output.write_json(json.dumps({"relative_data": list(map(asdict, data))}))
    else:
        output.write(text.render([Section(file.name, [tables.relative_data(data)])]))


@with_flags
def ratios(file: File, how: MethodFlags, reading: ReadFlags, as_json: AsJson = False) -> None:
    """Print the ratios d/U, sorted, rounded and unlabelled, and a blind summary.

    The method is weighted-mean-cutoff unless --method says otherwise.
    """
    found = kcrv.unlabelled_ratios(run(plan_of(file, how, reading, "weighted-mean-cutoff"), None))
    if as_json:
        output.write_json(
            json.dumps({"ratios": found.ratios, "summary": list(map(asdict, found.summary))})
        )
    else:
        output.write("".join(f"{ratio:4.1f}\n" for ratio in found.ratios))
        # Beside the ratios and not among them, for programs that read one from each line.
        output.note(text.render([Section("Blind summary", [tables.blind_summary(found.summary)])]))
    output.warn(found.warnings)


def methods(as_json: AsJson = False) -> None:
    """List the methods and their options."""
    described = [method.describe() for method in METHODS.values()]
    if as_json:
        output.write_json(json.dumps({"items": described}))
        return
    for method in described:
        lines = [method["summary"], f"Source: {method['source']}."]
        lines += [_option(name, schema) for name, schema in method["options"].items()]
        wrapped = (
            textwrap.fill(line, 100, initial_indent="  ", subsequent_indent=" " * 6)
            for line in lines
        )
        output.write("\n".join([method["name"], *wrapped]) + "\n\n")


def _option(name: str, schema: dict[str, Any]) -> str:
    default = json.dumps(schema.get("default")).strip('"')
    choices = f" One of {', '.join(schema['enum'])}." if "enum" in schema else ""
    return f"{name}={default}  {schema['description']}{choices}"
