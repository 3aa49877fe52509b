"""The command that imports into the record of the service at KCRV_URL."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit

from cli import output
from cli.declaring import AsJson, flag, switch
from kcrv import InputError, KcrvError
from kcrv.model.errors import fault_from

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
