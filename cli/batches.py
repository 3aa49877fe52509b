"""The client's side of a batch: sending it, following it, and printing what came of it."""

import io
import json
import time
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from datetime import time as time_of_day
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cli import output, results
from kcrv import InputError, KcrvError, Result
from kcrv.model.limits import Limits
from kcrv.model.result import adapter
from kcrv.readers import SUFFIXES, load
from kcrv.reports.batches import SUMMARY_FORMATS, Shifts, Summaries
from kcrv.reports.formats import Format, format_of
from kcrv.reports.renderers import text
from kcrv.reports.structure import Section
from kcrv.reports.tables.batches import summary_table
from kcrv.reports.writing import save

if TYPE_CHECKING:
    from cli.client import Client

Status = dict[str, Any]
Piece = list[tuple[str, tuple[str, bytes]]]
Target = tuple[Path, Format]
_PIECE_FILES, _PIECE_BYTES = 100, 8_000_000
_NO_FAULTS = ("deleted", "skipped")


def files_in(paths: Sequence[Path]) -> Iterator[tuple[str, Path]]:
    """Each with the name that it is reported by. A folder's tables, at any depth, by name."""
    for path in paths:
        if not path.is_dir():
            yield path.name, path
            continue
        found = [
            (file.relative_to(path).as_posix(), file)
            for file in sorted(path.rglob("*"))
            if file.suffix.lower() in SUFFIXES
            and file.is_file()
            # Hidden files, and the locks that spreadsheets leave beside an open workbook.
            and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        ]
        if not found:
            raise InputError(f"{path} holds no file that ends in {', '.join(SUFFIXES)}")
        yield from found


class Sender:
    """Sends a batch in pieces, so that no request takes long. `is_whole` if every file went in."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.files, self.is_whole = list(files_in(paths)), True
        self._pieces = self._read()
        #: Read at once, so that no service is started for nothing.
        self.first = next(self._pieces, None)

    def _read(self) -> Iterator[Piece]:
        limits, piece, size = Limits(), Piece(), 0
        for name, path in self.files:
            try:
                content = load(path, limits)
            except InputError as error:
                output.complain(error, name)
                self.is_whole = False
                continue
            if piece and (len(piece) == _PIECE_FILES or size + len(content) > _PIECE_BYTES):
                yield piece
                piece, size = [], 0
            piece.append(("file", (name.encode(errors="replace").decode(), content)))
            size += len(content)
        if piece:
            yield piece

    def send(self, client: "Client", fields: dict[str, str]) -> Status | None:
        """None if every file was refused."""
        batch: Status | None = None
        for piece in chain(filter(None, [self.first]), self._pieces):
            try:
                path = f"/batches/{batch['id']}/items" if batch else "/batches"
                batch = client.post(path, files=piece, data=fields)
            except KcrvError as error:
                if batch:
                    sent = f"{batch['counts']['total']} files are queued as {batch['id']}"
                    raise KcrvError(f"{error}; the first {sent}, and the rest are not") from None
                if not isinstance(error, InputError):
                    raise
                output.complain(error)  # none of this piece was good, and the next may be
                self.is_whole = False
        return batch


def moment(typed: str) -> str:
    """A time with no zone is local; one with no date is the next such time."""
    now = datetime.now().astimezone()
    try:
        if ":" not in typed[:3]:
            return datetime.fromisoformat(typed).astimezone().isoformat()
        clock = time_of_day.fromisoformat(typed if typed[2] == ":" else f"0{typed}")
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"write 22:00 or 2030-01-31T22:00, not {typed!r}", option="not-before"
        ) from None
    days = (datetime.combine(now.date() + timedelta(day), clock).astimezone() for day in range(3))
    return next(each for each in days if each > now).isoformat()


def describe(batch: Status) -> str:
    counts = dict(batch["counts"])
    total = counts.pop("total")
    parts = ", ".join(f"{number} {status}" for status, number in counts.items() if number)
    said = f"of {total}: {parts}"
    if batch["seconds_left"]:
        said += f"; about {timedelta(seconds=batch['seconds_left'])} left"
    elif batch["status"] == "queued" and batch["not_before"]:
        said += f"; not before {batch['not_before']}"
    return said


def follow(client: "Client", path: str) -> None:
    """Polls a batch or an evaluation until it ends: briskly at first, then once a second."""
    pause = 0.1
    with output.progress(log=True) as show:
        while True:
            status: Status = client.get(path).json()
            remark = describe(status) if "counts" in status else status["status"]
            show(status["progress"]["done"], status["progress"]["total"], remark)
            if status["status"] not in ("queued", "running"):
                return
            time.sleep(pause)
            pause = min(1.0, pause * 1.1)


def only_evaluation(client: "Client", batch_id: str) -> str:
    items = client.get(f"/batches/{batch_id}/items").json()["items"]
    if len(items) != 1 or not items[0]["evaluation_id"]:
        raise InputError(
            "a report is of one evaluation; take its id from index.json in the batch's --archive"
        )
    return str(items[0]["evaluation_id"])


def _items(client: "Client", path: str, **which: str) -> Iterator[Status]:
    page = 1
    while page:
        found = client.get(f"{path}/items", **which, page=page, per_page=1000).json()
        yield from found["items"]
        page = found["next_page"]


def entry_called(client: "Client", path: str, typed: str) -> Status:
    """By its name, or else by its number."""
    every = list(_items(client, path))
    named = [each for each in every if each["name"] == typed]
    if len(named) > 1:
        numbers = ", ".join(str(each["position"]) for each in named)
        raise InputError(f"the entries {numbers} have this name; give a number", option="entry")
    if not (found := named or [each for each in every if str(each["position"]) == typed]):
        raise InputError(f"the batch has no entry {typed!r}", option="entry")
    return found[0]


def report_failures(client: "Client", batch_id: str) -> None:
    for item in _items(client, f"/batches/{batch_id}", status="failed"):
        output.complain(item["error"], item["name"])


def print_summary(client: "Client", path: str) -> int:
    """Gives the exit code, as `print_results` does."""
    rows = adapter(Summaries).validate_json(client.get(f"{path}/summary").content).items
    codes = set()
    for row in rows:
        output.warn(row.warnings, ": ".join(filter(None, (row.name, row.measurand))))
        if not row.method and row.status not in _NO_FAULTS:
            output.complain(row.error or f"no result: it is {row.status}", row.name)
            codes.add(1 if row.evaluation_id else 2)
    output.write(text.render([Section("Summary", [summary_table(rows)])]))
    return min(codes, default=0)


def save_summary(client: "Client", path: str, file: Path) -> None:
    format = format_of(file.name, SUMMARY_FORMATS)
    save(file, client.get(f"{path}/summary", format=format).content)


def print_shifts(
    client: "Client", path: str, against: str | None, as_json: bool, files: Sequence[Target]
) -> int:
    """Gives the exit code: 1 if an evaluation has failed or was cancelled, or is still to end."""
    answer = client.get(f"{path}/shifts", **{"against": against} if against else {})
    found: Shifts = adapter(Shifts).validate_json(answer.content)
    if as_json:
        for row in answer.json()["items"]:
            output.write_json(row)
    else:
        output.write(text.render(found.sections(len(found.items))))
    for file, format in files:
        results.save_report(file, format, "shifts", found.file(format))
    return 0 if client.get(path).json()["status"] == "succeeded" else 1


def print_results(client: "Client", path: str, as_json: bool, doe_unit: str | None) -> int:
    """Gives the exit code: 1 if an evaluation has no result, else 2 if a file was refused."""
    codes = set()
    with zipfile.ZipFile(io.BytesIO(client.get(f"{path}/results").content)) as members:
        for item in json.loads(members.read("index.json")):
            output.warn(item["warnings"], item["name"])
            if item["file"]:
                result = Result.from_json(members.read(item["file"]))
                try:
                    results.show(result, item["name"], as_json, doe_unit, has_told_notes=True)
                except InputError as error:
                    output.complain(error, item["name"])
                    codes.add(2)
            elif item.get("state") in _NO_FAULTS:
                output.note(f"{item['name']}: {item['error']}")
            else:
                output.complain(item["error"] or f"no result: it is {item['status']}", item["name"])
                codes.add(1 if item["evaluation_id"] else 2)
    return min(codes, default=0)
