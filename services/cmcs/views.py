"""A CMC with its verdict, and with what each of its ties says."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from kcrv.cmc.amounts import Amount
from kcrv.cmc.evidence import Finding, Outcome
from kcrv.model.cmc import Cmc
from kcrv.model.options import Claim
from kcrv.reports import rounding
from services.base.errors import say
from services.base.messages import ForPages, Record
from services.cmcs import verdicts
from services.cmcs.results import OwnResult
from services.tables import CmcVerdict, Edition, Entry, StoredCmc, Tie

Match = Literal["exact", "partial"]


class Evidence(Record):
    """One of the institute's results. Its uncertainties are for k = 2, and in `unit`."""

    label: str = Field(description="The laboratory, as the edition prints it.")
    year: int | None
    is_recent: bool
    degree: str = Field(description="D and U, in words.")
    outcome: Outcome
    reason: str
    needs: Literal["claimed", "reported"] | None = Field(
        description="What you can state in the tie, if the outcome is open."
    )
    level: str = Field(description="How large the quantity is taken to be at this measurand.")
    unit: str
    U_min: float | None = Field(description="Null unless the laboratory's own u is known.")
    U_min_from: float | None = Field(description="Without that u: the least that it may be.")
    U_min_to: float | None = Field(description="And the most, if there is a limit.")
    U_claimed: float | None
    U_claimed_to: float | None = Field(description="The larger end, if the CMC gives only two.")
    caveats: list[str]
    instead: str = Field(description="The comparison in which to look for the result instead.")

    @property
    def claimed_in_words(self) -> str:
        return _span(self.U_claimed, self.U_claimed_to, self.unit)

    @property
    def smallest_in_words(self) -> str:
        if self.U_min_from is None:
            return _span(self.U_min, None, self.unit)
        if self.U_min_from and self.U_min_to:
            return _span(self.U_min_from, self.U_min_to, self.unit)
        if self.U_min_to:
            return f"at most {_span(self.U_min_to, None, self.unit)}"
        return (
            f"at least {_span(self.U_min_from, None, self.unit)}" if self.U_min_from else "unknown"
        )


class TieRecord(Record):
    id: str
    cmc_id: str
    comparison_id: str
    designation: str
    edition: str
    measurand: str
    match: Match
    note: str
    level: str
    claimed: str
    reported: str
    tied_by: str
    created_at: datetime
    evidence: list[Evidence]


class CmcSummary(Record):
    id: str
    code: str
    quantity: str
    subject: str
    category: str
    area: str
    description: str
    range: str = Field(description="In words.")
    uncertainty: str = Field(description="In words.")
    claim: Claim
    table: ForPages[str] = ""

    @property
    def title(self) -> str:
        return ": ".join(filter(None, (self.quantity, self.subject))) or self.code


class CmcRecord(CmcSummary):
    """The verdict is advice, by kcrv's own formula, and no committee's rule."""

    lab: str
    verdict: CmcVerdict
    is_retired: bool
    caveats: list[str]
    ties: list[TieRecord]


def _span(low: float | None, high: float | None, unit: str) -> str:
    """With a digit more than usual, since a claim may just miss."""
    ends = [rounding.to_match(each, each, 1) for each in (low, high) if each is not None]
    return rounding.with_unit(" to ".join(ends), unit) if ends else ""


def _range(cmc: Cmc) -> str:
    low, high = (None if each is None else f"{each:.12g}" for each in (cmc.lower, cmc.upper))
    if low and high:
        return rounding.with_unit(low if low == high else f"{low} to {high}", cmc.range_unit)
    if low or high:
        return rounding.with_unit(f"from {low}" if low else f"up to {high}", cmc.range_unit)
    return f"any, in {cmc.range_unit}" if cmc.range_unit else ""


def _uncertainty(cmc: Cmc) -> str:
    ends = rounding.with_unit(" to ".join(f"{each:.12g}" for each in cmc.ends), cmc.unit)
    unit = f"U in {cmc.unit}" if cmc.unit else ""
    parts = [cmc.form, ends if cmc.ends else unit, "relative" if cmc.is_relative else ""]
    return f"{', '.join(filter(None, parts))} (k = {cmc.k:g})"


def summary_of(stored: StoredCmc, cmc: Cmc) -> CmcSummary:
    words = {"range": _range(cmc), "uncertainty": _uncertainty(cmc)}
    return CmcSummary.of(cmc, id=stored.id, code=cmc.cmc_id, **words)


def _evidence(result: OwnResult, found: Finding, since: int, about: Any) -> Evidence:
    least, most = found.U_min or (None, None)
    is_known, claimed = least == most, found.U_claimed or (None, None)
    correction = [say("evidence-being-corrected")] if about.is_being_corrected else []
    return Evidence.of(
        result,
        is_recent=(result.year or 0) >= since,
        outcome=found.outcome,
        reason=found.reason,
        needs=found.needs,
        level=str(Amount(*found.level)) if found.level else "",
        unit=found.unit,
        U_min=least if is_known else None,
        U_min_from=None if is_known else least,
        U_min_to=None if is_known or most == math.inf else most,
        U_claimed=claimed[0],
        U_claimed_to=claimed[1] if claimed[1] != claimed[0] else None,
        caveats=list(dict.fromkeys([*found.caveats, *correction])),
    )


def _caveats(cmc: Cmc, verdict: str, ties: Sequence[TieRecord]) -> list[str]:
    every = [(tie, each) for tie in ties for each in tie.evidence]
    counted = [tie for tie, each in every if each.is_recent and each.outcome == Outcome.SUPPORTS]
    caveats = list(cmc.notes)
    if verdict == CmcVerdict.SUPPORTED and all(tie.match == "partial" for tie in counted):
        caveats.append(say("cmc-only-partial"))
    if any(each.outcome == Outcome.FAILS and not each.is_recent for _, each in every):
        caveats.append(say("cmc-failed-earlier"))
    return caveats


def records_of(
    session: Session, found: Sequence[tuple[StoredCmc, str]], since: int
) -> list[CmcRecord]:
    """Of CMCs with their verdicts. Evidence is recent from the year `since` on."""
    ties = verdicts.ties_of(session, [stored for stored, _ in found])
    ids = {tie.edition_id for own in ties.values() for tie in own}
    facts = Edition.id, Edition.label, Entry.designation, Entry.is_being_corrected
    query = select(*facts).join(Entry).where(Edition.id.in_(ids))
    editions = {row.id: row for row in session.execute(query)}

    def record_of(cmc: Cmc, tie: Tie) -> TieRecord:
        about = editions[tie.edition_id]
        evidence = [_evidence(*each, since, about) for each in verdicts.findings(cmc, tie)]
        own = {"designation": about.designation, "edition": about.label, "evidence": evidence}
        return TieRecord.of(tie, comparison_id=tie.entry_id, **own)

    records = []
    for stored, verdict in found:
        cmc = Cmc.model_validate(stored.content)
        own = [record_of(cmc, tie) for tie in ties[stored.id]]
        state = {"lab": stored.lab, "is_retired": stored.is_retired, "verdict": verdict}
        caveats = _caveats(cmc, verdict, own)
        records.append(CmcRecord.of(summary_of(stored, cmc), ties=own, caveats=caveats, **state))
    return records


def record_of(session: Session, stored: StoredCmc) -> CmcRecord:
    since = verdicts.earliest_year(verdicts.list_of(session, stored.lab))
    query = select(verdicts.verdict_since(since)).where(StoredCmc.id == stored.id)
    return records_of(session, [(stored, session.scalars(query).one())], since)[0]
