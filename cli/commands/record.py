"""The commands that import into the record of the service at KCRV_URL, and evaluate it again."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit

from cli import batches, output
from cli.connecting import NO_WAIT, NOT_BEFORE, connected
from cli.declaring import AsJson, flag, switch, with_flags
from cli.flags import MethodFlags, checked_targets
from kcrv import InputError, KcrvError
from kcrv.evaluation.plan import choose
from kcrv.model.errors import fault_from
from kcrv.reports.batches import SHIFT_FORMATS

if TYPE_CHECKING:
    from cli.client import Client


def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE", help="A published table, the BIPM's XML, or a report as PDF."),
    ],
    dry_run: bool = switch("--dry-run", "Only say what each file would add."),
    as_json: AsJson = False,
    designation: str | None = flag(
        "TEXT", "Of a PDF: whose report it is, if not as its name says."
    ),
    edition: str | None = flag("LABEL", "Of a PDF: the edition that it is the report of."),
) -> None:
    """Import published comparisons into the record, as the office or an administrator.

    Each file goes in whole or not at all. A file that is refused does not hold up the others.
    """
    from cli.client import Client, ClientSettings

    client, are_all_in = Client(ClientSettings()), True
    choice = {"dry_run": dry_run, "designation": designation or "", "edition": edition or ""}
    # A report needs its edition, which another of the files may bring.
    for file in sorted(files, key=lambda each: each.suffix.lower() == ".pdf"):
        try:
            record = _imported(client, file, choice)
        except InputError as error:
            record = {"name": file.name, "status": "failed", "outcome": None, "error": str(error)}
            output.complain(error, str(file))
        else:
            _tell(file, record, as_json)
        if as_json:
            output.write_json(record)
        are_all_in &= record["status"] == "succeeded"
    raise Exit(0 if are_all_in else 2)


def _imported(client: "Client", file: Path, choice: dict[str, Any]) -> dict[str, Any]:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    name = output.printable(file.name)
    record: dict[str, Any] = client.post("/imports", data=choice, files={"file": (name, content)})
    while record["status"] in ("queued", "running"):
        time.sleep(1)
        record = client.get(f"/imports/{record['id']}").json()
    return record


def _tell(file: Path, record: dict[str, Any], as_json: bool) -> None:
    outcome = record["outcome"]
    if outcome is None:
        faults = list(map(fault_from, record["faults"]))
        output.complain(InputError(faults) if faults else KcrvError(record["error"]), str(file))
    elif not as_json:
        lines = [f"{file}: {'would add' if record['dry_run'] else 'added'} {outcome['added']}"]
        for each in outcome["items"]:
            lines += (
                f"  {each['designation']} {each['edition']}: {note}" for note in each["notes"]
            )
        lines += (f"  {note}" for note in outcome["notes"])
        output.write("".join(f"{output.printable(line)}\n" for line in lines))


@with_flags()
def reevaluate(
    how: MethodFlags,
    area: str | None = flag("AREA", "Only the comparisons of this area, such as RI or M."),
    designation: list[str] | None = flag("NAME", "Only this comparison. Give it once for each."),
    report: list[Path] | None = flag(
        "OUT.ext",
        "Write the table to this file, as csv or xlsx; with its figure, as pdf, docx or html; or"
        " only the figure, as svg or png.",
    ),
    as_json: AsJson = False,
    not_before: str | None = NOT_BEFORE,
    no_wait: bool = NO_WAIT,
) -> None:
    """Evaluate published comparisons again, and print which reference values move.

    It takes the current editions in the service's record, and changes nothing there.
    """
    if not how.method:
        raise InputError("say which method to evaluate them by", option="method")
    choose(how.method, how.options())
    files = checked_targets(report or [], how.files(), SHIFT_FORMATS)
    if files and no_wait:
        raise InputError("--report cannot go with --no-wait; give it to `kcrv result` later")
    body = {
        "method": how.method,
        "options": how.options(),
        "area": area,
        "designations": designation or [],
        "not_before": batches.moment(not_before) if not_before else None,
    }
    with connected() as client:
        batch = client.post("/reevaluations", json=body)
        if no_wait:
            output.write(f"{json.dumps(batch) if as_json else batch['id']}\n")
            return
        output.note(f"Queued as {batch['id']}; it goes on if you stop waiting.")
        batches.follow(client, f"/batches/{batch['id']}")
        raise Exit(batches.print_shifts(client, f"/batches/{batch['id']}", None, as_json, files))
