"""Commands that talk to the service at KCRV_URL, with KCRV_TOKEN."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

from typer import Argument, Exit

from cli import batches, output, results
from cli.commands.operate import require_posix
from cli.declaring import AsJson, flag, switch, with_flags
from cli.flags import MethodFlags, ReadFlags, ReportFlags
from kcrv import InputError, KcrvError, Result
from kcrv.evaluation.plan import choose
from kcrv.methods.linking.cox_shirono import DEFAULT_LINK
from kcrv.reports.writing import save

if TYPE_CHECKING:
    from cli.client import Client

Id = Annotated[str, Argument(metavar="ID", help="The id of a batch or of an evaluation.")]


@contextmanager
def _service(embedded: bool = False) -> Iterator["Client"]:
    from cli.client import Client, ClientSettings

    if embedded:
        require_posix()
        from cli.embedded import embedded_service

        with embedded_service() as settings:
            yield Client(settings)
    else:
        yield Client(ClientSettings())


def _find(client: "Client", id: str) -> tuple[str, batches.Status]:
    """Its path, and its status."""
    from cli.client import ServiceError

    if not re.fullmatch("[0-9a-f]{32}", id):
        raise InputError(
            f"{id!r} is not an id: `kcrv submit` prints them, and `kcrv status` lists them"
        )
    for path in (f"/batches/{id}", f"/evaluations/{id}"):
        try:
            return path, client.get(path).json()
        except ServiceError as error:
            if error.status != 404:
                raise
    raise KcrvError("there is no such batch or evaluation")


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
    not_before: str | None = flag(
        "TIME", "Do not start the batch before this time, such as 22:00."
    ),
    embedded: bool = switch(
        "--embedded", "Start a temporary service on this computer, just for this submission."
    ),
    no_wait: bool = switch("--no-wait", "Print the batch's id, and do not wait for the results."),
) -> None:
    """Send comparisons to the service as one batch, wait, and print their results.

    The method is auto unless --method says otherwise. With --link-to, it is cox-shirono.
    """
    if embedded and no_wait:
        raise InputError("--embedded stops the service on return, so it cannot go with --no-wait")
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
    with _service(embedded) as client:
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
        code = batches.print_results(client, path, as_json, reporting.doe_unit)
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
    with _service() as client:
        listed = [{"id": id}] if id else client.get("/batches", per_page=10).json()["items"]
        for each in listed:
            _, found = _find(client, each["id"])
            _print_status(found, as_json, each.get("other_owner"))
            if id and "counts" in found:
                batches.report_failures(client, id)


def _print_status(found: batches.Status, as_json: bool, other_owner: str | None = None) -> None:
    if as_json:
        output.write_json(found | ({"other_owner": other_owner} if other_owner else {}))
        return
    steps = "{done}/{total} steps".format(**found["progress"])
    more = (
        f"{found['name']}, {batches.describe(found)}"
        if "counts" in found
        else found["error"] or steps
    )
    whose = f"; submitted by {other_owner}" if other_owner else ""
    output.write(f"{found['id']}  {found['status']}  {more}{whose}\n")


@with_flags()
def result(
    id: Id,
    reporting: ReportFlags,
    as_json: AsJson = False,
    wait: bool = switch("--wait", "Wait until the batch or the evaluation has ended."),
    archive: Path | None = flag("OUT.zip", "Save a batch's results in one file."),
) -> None:
    """Print the result of an evaluation, or the results of a batch."""
    with _service() as client:
        path, found = _find(client, id)
        if archive and "counts" not in found:
            raise InputError("--archive is for a batch, and this is an evaluation")
        if archive and reporting.targets():
            raise InputError("--archive and --report cannot go together; ask for one at a time")
        if reporting.targets() and "counts" in found:
            path, found = _find(client, batches.only_evaluation(client, id))
        if wait:
            batches.follow(client, path)
        if "counts" not in found:
            document = client.get(f"{path}/result").content
            results.show(Result.from_json(document), id, as_json, reporting.doe_unit)
            _save_reports(client, path, reporting)
        elif archive:
            save(archive, client.get(f"{path}/results").content)
            if (ended := client.get(path).json())["status"] != "succeeded":
                raise KcrvError(f"the archive lacks some results ({batches.describe(ended)})")
        else:
            raise Exit(batches.print_results(client, path, as_json, reporting.doe_unit))


def cancel(id: Id, as_json: AsJson = False) -> None:
    """Cancel an evaluation, or all of a batch's evaluations that have not ended."""
    with _service() as client:
        _print_status(client.post(f"{_find(client, id)[0]}/cancel"), as_json)


def retry(
    id: Annotated[str, Argument(metavar="ID", help="The id of a batch.")], as_json: AsJson = False
) -> None:
    """Queue a batch's failed evaluations again."""
    with _service() as client:
        path, found = _find(client, id)
        if "counts" not in found:
            raise InputError("only a batch can be retried; submit this comparison again")
        after = client.post(f"{path}/retry")
        if not found["counts"]["failed"]:
            output.note("Nothing has failed, so nothing is queued again.")
        elif after["counts"]["failed"]:
            output.note("A file that was refused is not tried again. Correct it, and submit it.")
        _print_status(after, as_json)


def delete(id: Id) -> None:
    """Delete an evaluation, or a batch with all its evaluations.

    The tables that were submitted with a batch are deleted too, except any that you have edited or
    evaluated again.
    """
    with _service() as client:
        client.delete(_find(client, id)[0])
    output.note(f"{id} is deleted.")
