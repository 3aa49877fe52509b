"""The command that runs a batch's entries again."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from cli import batches, output
from cli.connecting import connected, find, print_status
from cli.declaring import AsJson, flag, switch, with_flags
from cli.flags import ReadFlags
from kcrv import InputError
from kcrv.model.limits import Limits
from kcrv.readers import load

if TYPE_CHECKING:
    from cli.client import Client


@with_flags()
def retry(
    id: Annotated[str, Argument(metavar="ID", help="The id of a batch.")],
    reading: ReadFlags,
    as_json: AsJson = False,
    cancelled: bool = switch("--cancelled", "Queue the cancelled evaluations too."),
    entry: str | None = flag("NAME", "Only the entry of this name, or of this number."),
    file: Path | None = flag("FILE", "Of an entry that was refused: the file to take its place."),
) -> None:
    """Queue a batch's failed evaluations again.

    To try a refused file again, name it with --entry, and answer the reader's questions with flags.
    """
    answers = {name: value for name, value in reading.fields().items() if value}
    if (file or answers) and not entry:
        raise InputError("say with --entry which file is to be read again")
    with connected() as client:
        path, found = find(client, id)
        if "counts" not in found:
            raise InputError("only a batch can be retried; submit this comparison again")
        if entry:
            after = _retry_one(
                client, path, batches.entry_called(client, path, entry), file, answers
            )
        else:
            after = client.post(f"{path}/retry", params={"cancelled": cancelled})
            _tell_what_stays(found["counts"], after["counts"], cancelled)
        print_status(after, as_json)


def _retry_one(
    client: "Client", path: str, item: batches.Status, file: Path | None, answers: dict[str, Any]
) -> Any:
    if item["evaluation_id"] and not (file or answers):
        return client.post(f"{path}/retry", params={"position": item["position"]})
    files = {"file": (output.printable(file.name), load(file, Limits()))} if file else None
    return client.post(f"{path}/items/{item['position']}", params=answers, files=files)


def _tell_what_stays(before: dict[str, int], after: dict[str, int], cancelled: bool) -> None:
    if not (before["failed"] or (cancelled and before["cancelled"])):
        output.note("Nothing has failed, so nothing is queued again.")
    elif after["failed"]:
        output.note("A file that was refused is not tried again. Name it with --entry.")
    if after["cancelled"]:
        output.note("To run the cancelled ones again, give --cancelled.")
