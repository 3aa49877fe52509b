"""Helping an institute to enter its results: a table to fill in, and a check before sending."""

import io
from dataclasses import dataclass
from itertools import islice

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
from services.workflow import corrections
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
    """The institute's last version; or else a row for each result that the protocol asks for."""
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
    return cells_of(rows, read, ["lab", "measured_by"] if dossier.protocol.owners else implied)


def _blank(dossier: Dossier, lab: str, most: int) -> Cells:
    protocol = dossier.asked_for
    axis = protocol.axis if protocol.axis in ("Wavelength", "Frequency") else "Measurand"
    count = 1 if lab == dossier.pilot and protocol.owners else protocol.rounds
    rounds = [str(n) for n in range(1, count + 1)] if count > 1 else [""]
    if lab == dossier.pilot and dossier.agreement.fits_drift and count == 1:
        rounds *= _PILOTS_DATES
    measurands = [(each.name, each.unit) for each in protocol.measurands] or [("", "")]
    artefacts = protocol.artefacts_of(lab, dossier.pilot) or [""]
    if len(measurands) * len(artefacts) * len(rounds) > most:
        raise InputError(say("protocol-too-large", lab=lab, limit=most))
    headers = _to_fill(dossier, lab)
    cells = [[axis, "Artefact", "Round", *headers]] + [
        [name, artefact, round, *(unit if header == "Unit" else "" for header in headers)]
        for artefact in artefacts
        for round in rounds
        for name, unit in measurands
    ]
    kept = [n for n, cell in enumerate(cells[1]) if cell or n > 2]
    return [[row[n] for n in kept] for row in cells]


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
