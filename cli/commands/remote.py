"""Commands that talk to the service at KCRV_URL, with KCRV_TOKEN."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

from typer import Argument, Exit

from cli import batches, output, results
from cli.connecting import NO_WAIT, NOT_BEFORE, connected, find, print_status
from cli.declaring import AsJson, flag, switch, with_flags
from cli.flags import MethodFlags, ReadFlags, ReportFlags, checked_targets
from kcrv import InputError, KcrvError, Result
from kcrv.evaluation.plan import choose
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.reports.batches import SHIFT_FORMATS, SUMMARY_FORMATS
from kcrv.reports.writing import save

if TYPE_CHECKING:
    from cli.client import Client

Id = Annotated[str, Argument(metavar="ID", help="The id of a batch or of an evaluation.")]
FULL = switch("--full", "Print each result in full. Several are otherwise summarised.")
SUMMARY = flag("OUT.ext", "Save the batch's summary, as csv or xlsx.")


def _save_reports(client: "Client", path: str, reporting: ReportFlags) -> None:
    from cli.client import ServiceError

    choice = {
        "title": reporting.title,
        "figure": reporting.figure,
        "measurand": reporting.measurand,
        "doe_unit": reporting.doe_unit,
    }
    about = reporting.cover("").about
    body = about.model_dump(mode="json") if about else None
    for file, format in reporting.targets():
        try:
            answer = client.await_ready(f"{path}/report", body, format=format, **choice)
        except ServiceError as error:
            # An issued draft has its own front matter, and a 1.0.0 service takes none.
            if reporting.about or error.status not in (405, 409):
                raise
            answer = client.await_ready(f"{path}/report", format=format, **choice)
        name = re.search(r'filename="([\w.-]+)\.\w+"', answer.headers["Content-Disposition"])
        results.save_report(file, format, name[1] if name else "report", answer.content)


def _check_summary(file: Path | None, inputs: Sequence[Path] = ()) -> None:
    """Before any work is done."""
    try:
        checked_targets([file] if file else [], inputs, SUMMARY_FORMATS)
    except InputError as error:
        raise InputError(error.faults[0].message, option="summary") from None


def _print_batch(client: "Client", path: str, as_json: bool, full: bool, unit: str | None) -> int:
    """Gives the exit code. Only a full result has degrees of equivalence to give in a `unit`."""
    if as_json or full or unit or client.get(path).json()["counts"]["total"] == 1:
        return batches.print_results(client, path, as_json, unit)
    return batches.print_summary(client, path)


@with_flags()
def submit(
    paths: Annotated[
        list[Path], Argument(metavar="PATH", help="A table of results, or a folder of them.")
    ],
    how: MethodFlags,
    reading: ReadFlags,
    reporting: ReportFlags,
    as_json: AsJson = False,
    link_to: str | None = flag(
        "ID",
        "Link each table to the evaluation that has this id, or to the published comparison that"
        " has this designation.",
    ),
    not_before: str | None = NOT_BEFORE,
    embedded: bool = switch(
        "--embedded", "Start a temporary service on this computer, just for this submission."
    ),
    no_wait: bool = NO_WAIT,
    full: bool = FULL,
    summary: Path | None = SUMMARY,
) -> None:
    """Send comparisons to the service as one batch, wait, and print their results.

    The method is auto unless --method says otherwise. With --link-to, it is cox-shirono.
    """
    if embedded and no_wait:
        raise InputError("--embedded stops the service on return, so it cannot go with --no-wait")
    _check_summary(summary, paths)
    if summary and no_wait:
        raise InputError("--summary cannot go with --no-wait; give it to `kcrv result` later")
    method = how.method or (DEFAULT_LINK if link_to else "auto")
    choose(method, how.options())
    sender = batches.Sender(paths)
    if not sender.first:
        raise Exit(2)
    if reporting.targets(*paths, *how.files()) and (no_wait or len(sender.files) > 1):
        cause = "cannot go with --no-wait" if no_wait else "needs one file, and there are several"
        raise InputError(f"--report {cause}")
    fields = {
        "name": ascii(paths[0].absolute().name).strip("'")[:200],
        "method": method,
        "options": json.dumps(how.options()),
        "cipm_evaluation_id": link_to or "",
        "not_before": batches.moment(not_before) if not_before else "",
        **reading.fields(),
    }
    with connected(embedded) as client:
        if link_to and not re.fullmatch("[0-9a-f]{32}", link_to):
            record = client.get(f"/registry/{quote(link_to, safe='')}").json()
            fields["cipm_evaluation_id"] = record["evaluation_id"]
        if (batch := sender.send(client, fields)) is None:
            raise Exit(2)
        path = f"/batches/{batch['id']}"
        if no_wait:
            output.write(f"{json.dumps(batch) if as_json else batch['id']}\n")
            batches.report_failures(client, batch["id"])
            raise Exit(0 if sender.is_whole and not batch["counts"]["failed"] else 2)
        if not embedded:
            output.note(f"Queued as {batch['id']}; it goes on if you stop waiting.")
        batches.follow(client, path)
        code = _print_batch(client, path, as_json, full, reporting.doe_unit)
        if summary:
            batches.save_summary(client, path, summary)
        if reporting.targets() and not code:
            evaluation = batches.only_evaluation(client, batch["id"])
            _save_reports(client, f"/evaluations/{evaluation}", reporting)
    raise Exit(code or (0 if sender.is_whole else 2))


def status(
    id: Annotated[
        str | None,
        Argument(
            metavar="ID",
            help=(
                "The id of a batch or of an evaluation. If you give none, your last ten batches"
                " are listed."
            ),
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how far a batch or an evaluation is, and what failed."""
    with connected() as client:
        listed = [{"id": id}] if id else client.get("/batches", per_page=10).json()["items"]
        for each in listed:
            _, found = find(client, each["id"])
            print_status(found, as_json, each.get("other_owner"))
            if id and "counts" in found:
                batches.report_failures(client, id)


@with_flags()
def result(
    id: Id,
    reporting: ReportFlags,
    as_json: AsJson = False,
    wait: bool = switch("--wait", "Wait until the batch or the evaluation has ended."),
    archive: Path | None = flag("OUT.zip", "Save a batch's results in one file."),
    full: bool = FULL,
    summary: Path | None = SUMMARY,
    against: str | None = flag("ID", "Compare a batch with this other one of the same tables."),
) -> None:
    """Print the result of an evaluation, or the results of a batch."""
    _check_summary(summary)
    of_a_batch = {"archive": archive, "summary": summary, "against": against}
    if against and (archive or full):
        raise InputError("--against cannot go with --archive or --full; ask for one at a time")
    with connected() as client:
        path, found = find(client, id)
        if "counts" not in found and (names := [k for k, given in of_a_batch.items() if given]):
            raise InputError(f"--{names[0]} is for a batch, and this is an evaluation")
        if archive and reporting.targets():
            raise InputError("--archive and --report cannot go together; ask for one at a time")
        for each in filter(None, (id, against)) if wait else ():
            batches.follow(client, find(client, each)[0])
        if summary:
            batches.save_summary(client, path, summary)
        if against or (found.get("is_of_record") and not (archive or full)):
            files = reporting.targets(among=SHIFT_FORMATS)
            raise Exit(batches.print_shifts(client, path, against, as_json, files))
        if archive:
            _save_archive(client, path, archive)
        elif "counts" not in found:
            _print_evaluation(client, path, id, as_json, reporting)
        elif reporting.targets():
            only = f"/evaluations/{batches.only_evaluation(client, id)}"
            _print_evaluation(client, only, id, as_json, reporting)
        else:
            raise Exit(_print_batch(client, path, as_json, full, reporting.doe_unit))


def _print_evaluation(
    client: "Client", path: str, title: str, as_json: bool, reporting: ReportFlags
) -> None:
    document = client.get(f"{path}/result").content
    results.show(Result.from_json(document), title, as_json, reporting.doe_unit)
    _save_reports(client, path, reporting)


def _save_archive(client: "Client", path: str, file: Path) -> None:
    save(file, client.get(f"{path}/results").content)
    if (ended := client.get(path).json())["status"] != "succeeded":
        raise KcrvError(f"the archive lacks some results ({batches.describe(ended)})")


def cancel(id: Id, as_json: AsJson = False) -> None:
    """Cancel an evaluation, or all of a batch's evaluations that have not ended."""
    with connected() as client:
        print_status(client.post(f"{find(client, id)[0]}/cancel"), as_json)


def delete(id: Id) -> None:
    """Delete an evaluation, or a batch with all its evaluations.

    The tables that were submitted with a batch are deleted too, except any that you have edited or
    evaluated again.
    """
    with connected() as client:
        client.delete(find(client, id)[0])
    output.note(f"{id} is deleted.")
