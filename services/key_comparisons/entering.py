"""Helping an institute to enter its results: a table to fill in, and a check before sending."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count as naturals
from itertools import groupby, islice
from operator import itemgetter

from sqlalchemy.orm import Session

from kcrv import InputError, Measurement
from kcrv.readers import parse_own
from kcrv.reports.tables.editable import Cells, cells_of
from services import access
from services.access import Actor
from services.access.permissions import Permissions
from services.base.backend import Backend
from services.base.errors import ForbiddenError, NotFoundError, say
from services.base.isolation import isolated_if
from services.key_comparisons.commands import is_large_work
from services.key_comparisons.store import RELATIVE_HEADER, SqlDossierStore, reads_submissions
from services.workflow import corrections, gaps
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.remarks import Remark
from services.workflow.steps import submissions
from services.workflow.steps.submissions import Submit

ROWS_SHOWN = 300
_HINTS = {
    "Value": "In the unit beside it. Leave the row empty if you did not measure it.",
    "Standard uncertainty": "For k = 1, in the unit of the value. Or give the relative one.",
    RELATIVE_HEADER: "For k = 1, in per cent of the value.",
    "Degrees of freedom": "Leave it empty if they are infinite.",
    "Pilot's relative reproducibility / %": "The part of your uncertainty that varies by artefact.",
    "Round": "1 for the first measurement of an artefact. For a further one, add its rows.",
    "Date": "Of the measurement, as in 2031-05-31. Add a row for each further date.",
    "Against": "The other participant. The value is your result less theirs. Add a row for each.",
    "u_shared": "For k = 1: the part of the uncertainty that all your results have in common.",
    "Reference": "The value that this result is compared with, in the same unit.",
    "u_reference": "The standard uncertainty of that reference value.",
}
# A drift shows only in repeated results, which as a rule are the pilot's.
_PILOTS_DATES = 3


@dataclass(frozen=True)
class AsRead:
    """Of a large table, only the first rows and changes."""

    rows: list[Measurement]
    count: int
    remarks: list[Remark]
    changes: list[corrections.Change]
    is_correction: bool


def _context(backend: Backend, session: Session, actor: Actor, comparison_id: str) -> ActionContext:
    stored = access.key_comparison(session, actor, comparison_id)
    return SqlDossierStore(session, backend.settings, actor, stored).context


def check(backend: Backend, actor: Actor, comparison_id: str, action: Submit) -> AsRead:
    """What `submit` would store. It stores nothing."""
    is_large = is_large_work(backend, actor, comparison_id, action)
    return isolated_if(is_large, _check, backend, actor, comparison_id, action)


def _check(backend: Backend, actor: Actor, comparison_id: str, action: Submit) -> AsRead:
    with backend.database.read() as session:
        context = _context(backend, session, actor, comparison_id)
        Permissions(actor, context.dossier).authorise(action)
        found = submissions.check(context, action)
    changes = corrections.changes(found.before, found.rows) if found.before else ()
    return AsRead(
        found.rows[:ROWS_SHOWN],
        len(found.rows),
        found.remarks or [],
        list(islice(changes, ROWS_SHOWN)),
        found.is_correction,
    )


@reads_submissions
def starting_table(backend: Backend, actor: Actor, comparison_id: str, lab: str) -> Cells:
    """The institute's last version, and an empty row for each result that it has yet to send."""
    with backend.database.read() as session:
        context = _context(backend, session, actor, comparison_id)
        dossier = context.dossier
        if not (actor.lab == dossier.pilot or lab == actor.lab in dossier.participants):
            raise ForbiddenError(say("not-the-institute"))
        if lab not in dossier.participants:
            raise NotFoundError("participant")
        if not (version := dossier.open_version(lab)):
            return _blank(dossier, lab, backend.settings.max_rows)
        rows = context.rows(lab, version)

    def read(content: bytes) -> list[Measurement]:
        given = parse_own(content, lab, backend.settings)[0]
        return dossier.fitting(lab).fitted(given)

    implied = ["lab"] if all(row.lab == lab for row in rows) else []
    cells = cells_of(rows, read, ["lab", "measured_by"] if dossier.protocol.owners else implied)
    if not dossier.is_before_drafts or dossier.series:
        return cells
    room = max(0, backend.settings.max_rows - len(rows))
    return _with_rows(cells, islice(_wanted(dossier, lab, rows), room), _axis(dossier))


def _axis(dossier: Dossier) -> str:
    axis = dossier.protocol.axis
    return axis if axis in ("Wavelength", "Frequency") else "Measurand"


def _wanted(dossier: Dossier, lab: str, rows: list[Measurement]) -> Iterator[dict[str, str]]:
    """The rows that the institute has yet to fill in, with the cells that tell them apart."""
    protocol, axis = dossier.asked_for, _axis(dossier)
    units = {each.name: each.unit for each in protocol.measurands}
    count = protocol.rounds_of(lab, dossier.pilot)
    is_numbered = count > 1 or (lab == dossier.pilot and bool(protocol.owners))
    if not rows and lab == dossier.pilot and dossier.agreement.fits_drift and not is_numbered:
        count = _PILOTS_DATES
    given, again = gaps.counted(dossier, rows), dossier.participants[lab].to_measure_again
    taken = {(row.artefact, row.measurand, row.round or "1") for row in rows}
    places = list(gaps.expected(dossier, lab))
    for artefact, own in groupby(places, itemgetter(0)):
        found = []
        for _, name in own:
            lacking = max(count - given[artefact, name], artefact in again)
            free = (n for n in naturals(1) if (artefact, name, str(n)) not in taken)
            found += [(n, name) for n in islice(free, lacking)]
        for number, name in sorted(found, key=itemgetter(0)):
            round = str(number) if is_numbered or artefact in again else ""
            yield {axis: name, "Artefact": artefact, "Round": round, "Unit": units.get(name, "")}


def _with_rows(cells: Cells, wanted: Iterable[dict[str, str]], axis: str) -> Cells:
    """A unit that the table has in its headers needs no column."""
    added, headers = list(wanted), cells[0]
    new = [n for n in (axis, "Artefact", "Round") if n not in headers]
    new = [name for name in new if any(row[name] for row in added)]
    old = ([""] * len(new) + row for row in cells[1:])
    return [new + headers, *old, *([row.get(n, "") for n in new + headers] for row in added)]


def _blank(dossier: Dossier, lab: str, most: int) -> Cells:
    protocol = dossier.asked_for
    places = (len(protocol.measurands) or 1) * len(protocol.artefacts_of(lab, dossier.pilot))
    if places * protocol.rounds_of(lab, dossier.pilot) > most:
        raise InputError(say("protocol-too-large", lab=lab, limit=most))
    return _with_rows([_to_fill(dossier, lab)], _wanted(dossier, lab, []), _axis(dossier))


def _to_fill(dossier: Dossier, lab: str) -> list[str]:
    """The headers of the columns that the protocol and the agreed method ask for."""
    protocol, agreement = dossier.protocol, dossier.agreement
    if protocol.owners and dossier.takes_ratios:
        of_pilot = ["Pilot's relative reproducibility / %"] if lab == dossier.pilot else []
        return ["Value", "Unit", RELATIVE_HEADER, *of_pilot]
    headers = ["Against"] if protocol.differences else []
    headers += ["Date"] if agreement.fits_drift or dossier.series else []
    headers += ["Value", "Unit", "Standard uncertainty"]
    if agreement.takes("measured_by"):
        return [*headers, "u_shared"]
    if agreement.takes("reference"):
        return [*headers, "Reference", "u_reference"]
    return [*headers, RELATIVE_HEADER, "Degrees of freedom"]


def workbook(cells: Cells) -> bytes:
    """Its cells are text, so that a spreadsheet keeps every digit that is typed."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Results")
        head = book.add_format({"bold": True, "text_wrap": True, "bottom": 1, "valign": "top"})
        plain = book.add_format({"num_format": "@"})
        for column, header in enumerate(cells[0]):
            sheet.set_column(column, column, 20, plain)
            if hint := _HINTS.get(header):
                prompt = {"validate": "any", "input_message": hint}
                sheet.data_validation(1, column, len(cells) - 1, column, prompt)
        for number, row in enumerate(cells):
            for column, text in enumerate(row):
                if text:
                    sheet.write_string(number, column, text, plain if number else head)
        sheet.freeze_panes(1, 0)
    return out.getvalue()
