"""The other commands that need no server."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import kcrv
from cli import output, results
from cli.commands.evaluate import File, plan_of, read, run, write_reports
from cli.declaring import AsJson, flag, with_flags
from cli.flags import THREADS, MethodFlags, ReadFlags, ReportFlags, command_line
from kcrv.library import evaluation_in, published_in
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.model.published import PUBLISHED
from kcrv.readers.recipe import as_text
from kcrv.reports import formats
from kcrv.reports.about_file import template
from kcrv.reports.content import side_by_side_tables
from kcrv.reports.content.summary import as_read
from kcrv.reports.renderers import text
from kcrv.reports.structure import Section, Subject
from kcrv.reports.tables import review
from kcrv.reports.writing import save
from kcrv.statistics.slips import slips_in


@with_flags(without=["method", "cmc", "linking", "no_bilateral", "figure", "doe_unit"])
def compare(
    file: File,
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    threads: int | None = THREADS,
) -> None:
    """Run every method that applies, and show whose verdict depends on the method."""
    if how.method:
        raise kcrv.InputError("compare runs them all", option="method")
    if reporting.doe_unit:
        raise kcrv.InputError("it is for the report of one method", option="doe_unit")
    targets = reporting.targets(file, *how.files(), among=formats.DOCUMENTS + formats.PICTURES)
    table = read(file, reading)
    found = kcrv.compare(table, **how.options() | {"threads": threads})
    if as_json:
        output.write_utf8(found.to_json() + "\n")
    else:
        output.write(found.summary())
    cover = reporting.cover(table.title or file.stem)
    command = command_line("compare", [Path("FILE") if str(file) == "-" else file], how, reading)
    for path, format in targets:
        if format in formats.PICTURES:
            figure = side_by_side_tables.choose_figure(found, reporting.measurand)
            content = formats.render_figure(figure, format)
        else:
            report = side_by_side_tables.report(found, table, cover, command)
            content = formats.render_document(report, format)
        results.save_report(path, format, cover.file_stem, content)


@with_flags()
def about(file: File, reading: ReadFlags) -> None:
    """Print a report's front matter, to fill in and pass as --about."""
    table = read(file, reading)
    labs = dict.fromkeys(row.lab for row in table.rows)
    output.write_utf8(template(table.title or output.printable(file.stem), labs))


@with_flags()
def check(
    file: File,
    reading: ReadFlags,
    as_json: AsJson = False,
    save_recipe: Path | None = flag(
        "FILE.json",
        "Write how the file was read to this recipe, which you can edit and give as --recipe.",
    ),
) -> None:
    """Show what is read from a file, and how."""
    if save_recipe and save_recipe.resolve() == file.resolve():
        raise kcrv.InputError("it would replace the table itself", option="save_recipe")
    comparison = read(file, reading)
    if save_recipe:
        save(save_recipe, f"{as_text(comparison.recipe)}\n".encode())
    slips = list(slips_in(comparison))
    output.warn(slips, file.name)
    if as_json:
        found = {
            "steps": comparison.steps,
            "warnings": [*comparison.warnings, *slips],
            "inferred": comparison.inferred,
            "input_sha256": comparison.sha256,
            "recipe": comparison.recipe,
            "results": comparison.records(),
            "typed": [row.typed for row in comparison.rows],
        }
        output.write_json(found)
    else:
        output.write(text.render([as_read(comparison, file.name)]))


@with_flags(without=["trials", "seed", "sample", "quantiles"])
def link(
    regional: Annotated[
        Path, Argument(metavar="REGIONAL", help="The regional comparison's table.")
    ],
    cipm: Annotated[
        Path,
        Argument(
            metavar="CIPM",
            help="The CIPM comparison's table or its published table, or else the bundle of its"
            " evaluation or of another link.",
        ),
    ],
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    cipm_method: str | None = flag(
        "NAME",
        "The method by which the CIPM comparison was evaluated, or `published` for a published"
        " table. The default is procedure-a.",
    ),
    cipm_exclude: list[str] | None = flag(
        "LAB", "A laboratory that was left out of the CIPM reference value."
    ),
    cipm_option: list[str] | None = flag(
        "NAME=VALUE", "Any other option of the CIPM comparison's evaluation, such as cutoff."
    ),
) -> None:
    """Link a regional comparison to a CIPM one.

    The method is cox-shirono unless --method says otherwise.
    """
    reporting.targets(regional, cipm, *how.files())
    table: kcrv.Comparison | None = None
    try:
        table = read(regional, reading)
    except kcrv.InputError as error:
        output.complain(error, regional.name)
    settings = MethodFlags(option=cipm_option).options()
    is_published = cipm_method == PUBLISHED
    try:
        found = published_in(cipm, settings) if is_published else evaluation_in(cipm)
        key = found or read(cipm, reading)
    except kcrv.InputError as error:
        output.complain(error, cipm.name)
        raise Exit(2) from None
    if table is None:
        raise Exit(2)
    linked = kcrv.link(
        table,
        key,
        how.method or DEFAULT_LINK,
        cipm_method=None if is_published else cipm_method,
        cipm_exclude=cipm_exclude or (),
        cipm_options={} if is_published else settings,
        **how.options(),
    )
    title = f"{regional.name} linked to {cipm.name}"
    results.show(linked, title, as_json, reporting.doe_unit, has_told_notes=True)
    of_cipm = {"cipm_method": cipm_method, "cipm_exclude": cipm_exclude, "cipm_option": cipm_option}
    command = command_line(
        "link", [regional, cipm], how, reading, **of_cipm, doe_unit=reporting.doe_unit
    )
    cover = reporting.cover(table.title or f"{regional.stem} linked to {cipm.stem}")
    write_reports(reporting, Subject(cover, table, linked, command))


@with_flags()
def relative_data(
    file: File,
    pilot: Annotated[
        str,
        Option(metavar="LAB", help="The pilot's label, as it stands in the column measured_by."),
    ],
    reading: ReadFlags,
    as_json: AsJson = False,
) -> None:
    """Show how stable each lamp of a CCPR comparison was.

    It prints the Relative Data of the CCPR's guidelines, which reveal no laboratory's result.
    """
    data = kcrv.relative_data(read(file, reading), pilot)
    if as_json:
        output.write_json({"relative_data": list(map(asdict, data))})
    else:
        output.write(text.render([Section(file.name, [review.relative_data(data)])]))


@with_flags(without=["linking", "no_bilateral", "cmc"])
def ratios(file: File, how: MethodFlags, reading: ReadFlags, as_json: AsJson = False) -> None:
    """Print the ratios d/U, sorted, rounded and without the laboratories' names.

    Participants can discuss outliers from these before anyone has seen the results. A summary of
    the results' scatter follows, which also names nobody.

    The method is weighted-mean-cutoff unless --method says otherwise.
    """
    found = kcrv.unlabelled_ratios(run(plan_of(file, how, reading, "weighted-mean-cutoff"), None))
    if as_json:
        output.write_json({"ratios": found.ratios, "summary": list(map(asdict, found.summary))})
    else:
        output.write("".join(f"{ratio:4.1f}\n" for ratio in found.ratios))
        # Beside the ratios and not among them, for programs that read one from each line.
        output.note(text.render([Section("Blind summary", [review.blind_summary(found.summary)])]))
    output.warn(found.warnings)
