"""The main command, and the steps that others share with it. It loads only what it needs."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

import kcrv
from cli import output, results
from cli.declaring import AsJson, with_flags
from cli.flags import THREADS, MethodFlags, ReadFlags, ReportFlags, command_line
from kcrv.evaluation import runner
from kcrv.evaluation.plan import Plan, choose
from kcrv.model.limits import Limits
from kcrv.readers import read_for
from kcrv.readers.advice import FLAGS
from kcrv.reports import formats
from kcrv.reports.structure import Subject

File = Annotated[
    Path,
    Argument(metavar="FILE", help="The table of results. Write - to read it from standard input."),
]


def read(file: Path, reading: ReadFlags) -> kcrv.Comparison:
    source = sys.stdin.buffer.read(Limits().max_file_bytes + 1) if str(file) == "-" else file
    comparison = read_for(FLAGS, source, reading.options())
    output.warn(comparison.warnings, file.name)
    if comparison.inferred:
        output.note(f"note: {file.name}: {comparison.inferred}")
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


def write_reports(reporting: ReportFlags, subject: Subject) -> None:
    for path, format in reporting.targets():
        content = formats.render(subject, format, reporting.figure, reporting.measurand)
        results.save_report(path, format, subject.cover.file_stem, content)


@with_flags(without=["linking"])
def evaluate(
    file: File,
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    threads: int | None = THREADS,
) -> None:
    """Evaluate a comparison on this computer, with no server.

    The method is auto unless --method says otherwise.
    """
    reporting.targets(file, *how.files())
    plan = plan_of(file, how, reading)
    result, table = run(plan, threads), plan.comparison
    results.show(result, file.name, as_json, reporting.doe_unit, has_told_notes=True)
    if reporting.report:
        command = command_line("evaluate", [file], how, reading, doe_unit=reporting.doe_unit)
        cover = reporting.cover(table.title or file.stem)
        write_reports(reporting, Subject(cover, table, result, command))
