"""Commands that show that the program, or one of its results, can be trusted."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from cli import output
from cli.declaring import AsJson, flag
from cli.flags import ReportFlags
from cli.results import named
from kcrv import InputError
from kcrv.evaluation import bundle as bundles
from kcrv.methods import find_method
from kcrv.reports import formats
from kcrv.reports.renderers import text
from kcrv.reports.structure import Facts, Section
from kcrv.reports.writing import save

_DIFFERENCES_SHOWN = 50


def validate(
    report: list[Path] | None = flag("OUT.ext", "Write the report as html, pdf or docx."),
    method: str | None = flag("NAME", "Run only this method's cases."),
    as_json: AsJson = False,
) -> None:
    """Check this installation against published and independently computed results.

    The exit code is 1 if any figure is outside its tolerance.
    """
    from kcrv.validation import report as reporting
    from kcrv.validation.cases import cases

    targets = ReportFlags(report).targets(among=formats.DOCUMENTS)
    wanted = find_method(method).name if method else None
    chosen, runs = [case for case in cases() if wanted in (None, case.method)], []
    if not chosen:
        raise InputError("it has no reference cases", option="method")
    with output.progress(log=True) as show:
        for case in chosen:
            runs.append((case, case.run()))
            show(len(runs), len(chosen))
    made, passed = reporting.report(runs), all(check.holds for _, own in runs for check in own)
    if as_json:
        listed = [
            {k: v for k, v in asdict(case).items() if k != "expect"}
            | {"checks": [asdict(c) | {"holds": c.holds} for c in own]}
            for case, own in runs
        ]
        output.write_json(
            {"passed": passed, "environment": reporting.environment(), "cases": listed}
        )
    else:
        head = Section(made.front.designation, [Facts(list(made.front.facts))])
        output.write(
            text.render([head] if targets else [head, *made.sections])
            + f"\n{reporting.verdict(runs)}\n"
        )
    for path, format in targets:
        save(named(path, format, "kcrv-validation"), formats.render_document(made, format))
    raise Exit(0 if passed else 1)


def reproduce(
    bundle: Annotated[
        Path,
        Argument(
            metavar="BUNDLE", help="An evaluation's bundle, which `--report OUT.json` writes."
        ),
    ],
    as_json: AsJson = False,
) -> None:
    """Compute an exported evaluation again, and compare the two results.

    It needs no server. The exit code is 1 if the results differ.
    """
    try:
        found = bundles.reproduce(bundle.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {bundle}: {error.strerror}") from None
    then, here = (
        f"kcrv {r.provenance.kcrv} with {r.provenance.libraries}"
        for r in (found.stored, found.obtained)
    )
    differences = found.differences
    if as_json:
        answer = {"identical": not differences, "stored_with": then, "computed_with": here}
        causes = {"differences": list(map(asdict, differences)), "corrections": found.corrections}
        output.write_json(answer | causes)
    else:
        places = f"{len(differences)} places" if len(differences) > 1 else "1 place"
        verdict = f"differs in {places}" if differences else "is identical"
        lines = [
            f"The result {verdict}. It was stored with {then}, and computed here with {here}.",
            *_causes(found),
            *(
                f"  {d.path}: stored {d.stored!r}, obtained {d.obtained!r}"
                for d in (found.unexplained or differences)[:_DIFFERENCES_SHOWN]
            ),
        ]
        output.write("".join(f"{output.printable(line)}\n" for line in lines))
    for measurand in found.obtained.measurands:  # they are not compared, so they are shown
        output.warn(measurand.warnings, measurand.name)
    raise Exit(1 if differences else 0)


def _causes(found: bundles.Reproduction) -> list[str]:
    if not found.corrections:
        return []
    lines = [
        "A correction applies to this evaluation, so use the new result. The manual's page on"
        " upgrading lists all corrections.",
        *found.corrections,
    ]
    if found.unexplained:
        lines.append(f"That does not explain these {len(found.unexplained)} places:")
    return lines
