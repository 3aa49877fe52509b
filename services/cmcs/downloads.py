"""An institute's review as one table, with a row for each piece of evidence."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, Literal

from kcrv.reports.renderers import records
from services.access import Actor
from services.base.backend import Backend
from services.base.errors import TooManyError, say
from services.cmcs import following, verdicts
from services.cmcs.review import CmcChoice, matching, up_to_date
from services.cmcs.views import CmcRecord, records_of

_HEADERS = {
    "code": "CMC",
    "quantity": "Quantity",
    "subject": "Analyte or nuclide",
    "category": "Service category",
    "range": "Range",
    "uncertainty": "Claimed uncertainty",
    "verdict": "Verdict (advice)",
    "designation": "Comparison",
    "edition": "Edition",
    "measurand": "Measurand",
    "match": "Match",
    "note": "Note",
    "label": "Laboratory",
    "year": "Year",
    "is_recent": "Recent enough",
    "degree": "Degree of equivalence",
    "level": "Size of the quantity",
    "U_claimed": "Claimed there (k = 2)",
    "U_claimed_to": "Its larger end",
    "U_min": "U_min (k = 2)",
    "U_min_from": "U_min is at least",
    "U_min_to": "U_min is at most",
    "unit": "Unit of these",
    "outcome": "Outcome",
    "reason": "Reason",
    "caveats": "Caveats",
    "basis": "Basis",
}


class CmcDownload(CmcChoice):
    format: Literal["csv", "xlsx"] = "csv"


def _rows(cmc: CmcRecord, basis: str) -> Iterator[SimpleNamespace]:
    """A row that is sorted or copied away from the others still has its caveats."""
    common: dict[str, Any] = dict.fromkeys(_HEADERS) | dict(cmc) | {"basis": basis}
    common["verdict"] = cmc.verdict.value
    if not cmc.ties:
        yield SimpleNamespace(**common)
    for tie in cmc.ties:
        for each in tie.evidence:
            own = {"outcome": each.outcome.value, "caveats": [*cmc.caveats, *each.caveats]}
            yield SimpleNamespace(**common | dict(tie) | dict(each) | own)


def download(backend: Backend, actor: Actor, choice: CmcDownload) -> tuple[str, bytes]:
    """The institute's label, and the file."""
    lab = up_to_date(backend, actor, choice.lab)
    with backend.database.read() as session:
        if following.count_outdated(session, lab):
            raise TooManyError(say("cmcs-catching-up"), retry_after=2)
        since = verdicts.earliest_year(verdicts.list_of(session, lab))
        found = session.execute(matching(session, lab, choice, since)).all()
        cmcs = records_of(session, found, since)
    basis = say("cmc-basis", since=since)
    rows = [row for cmc in cmcs for row in _rows(cmc, basis)]
    if choice.format == "xlsx":
        return lab, records.as_workbook(rows, _HEADERS, "CMCs")
    return lab, records.as_csv(rows, list(_HEADERS))
