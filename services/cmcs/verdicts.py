"""From the results that a CMC is tied to, to its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from kcrv.cmc.amounts import amount_of
from kcrv.cmc.evidence import Finding, Outcome, Statements, weigh
from kcrv.model.cmc import Cmc
from services.base.digests import digest
from services.base.errors import say
from services.cmcs.results import OwnResult
from services.tables import CmcList, CmcVerdict, StoredCmc, Tie, now

#: Our own choice, which each institute can change.
DEFAULT_YEARS = 10
_YEAR_OF = {
    Outcome.FAILS: "failed_in",
    Outcome.OPEN: "open_in",
    Outcome.SUPPORTS: "supported_in",
    Outcome.EXPIRED: "expired_in",
}
_AT_ONCE = 500


def lock_of(lab: str) -> str:
    return f"cmcs {lab}"


def list_of(session: Session, lab: str) -> CmcList:
    """One that is not stored yet has the defaults."""
    return session.get(CmcList, lab) or CmcList(lab=lab, evidence_years=DEFAULT_YEARS)


def earliest_year(own: CmcList) -> int:
    return now().year - own.evidence_years


def verdict_since(year: int) -> ColumnElement[str]:
    """One recent result that fails outweighs any that support."""
    any_year = func.coalesce(*(getattr(StoredCmc, name) for name in _YEAR_OF.values()))
    return case(
        (StoredCmc.failed_in >= year, CmcVerdict.NOT_SUPPORTED.value),
        (StoredCmc.open_in >= year, CmcVerdict.UNDECIDED.value),
        (StoredCmc.supported_in >= year, CmcVerdict.SUPPORTED.value),
        (any_year.is_not(None), CmcVerdict.NO_RECENT_EVIDENCE.value),
        else_=CmcVerdict.NO_EVIDENCE.value,
    )


def digest_of(cmc: Cmc) -> str:
    """Of what it claims, whatever it is called."""
    return digest(cmc.claim.model_dump_json(exclude={"lab", "cmc_id", "subject"}))


def _statements(cmc: Cmc, tie: Tie) -> tuple[Statements, list[str]]:
    """Those that still hold, and a caveat for each that does not."""
    claimed, reported, lapsed = tie.claimed, tie.reported, []
    if claimed and tie.claimed_for != digest_of(cmc):
        claimed, lapsed = "", [say("evidence-claimed-lapsed", amount=claimed)]
    if reported and tie.reported_for != tie.edition_id:
        reported, lapsed = "", [*lapsed, say("evidence-reported-lapsed", amount=reported)]
    amounts = amount_of(tie.level), amount_of(claimed), amount_of(reported)
    return Statements(*amounts, is_partial=tie.match == "partial"), lapsed


def findings(cmc: Cmc, tie: Tie) -> Iterator[tuple[OwnResult, Finding]]:
    said, lapsed = _statements(cmc, tie)
    for result in map(OwnResult.model_validate, tie.results):
        found = Finding(Outcome.VOID, result.void)
        if result.published:
            found = weigh(cmc, result.published, said)
        if result.is_expired:
            found = replace(
                found, outcome=Outcome.EXPIRED, reason=say("evidence-expired"), needs=None
            )
        elif result.void:
            found = replace(found, outcome=Outcome.VOID, reason=result.void, needs=None)
        yield result, replace(found, caveats=[*result.caveats, *found.caveats, *lapsed])


def ties_of(session: Session, cmcs: Sequence[StoredCmc]) -> dict[str, list[Tie]]:
    found: dict[str, list[Tie]] = {each.id: [] for each in cmcs}
    ids = list(found)
    for start in range(0, len(ids), _AT_ONCE):
        query = select(Tie).where(Tie.cmc_id.in_(ids[start : start + _AT_ONCE]))
        for tie in session.scalars(query.order_by(Tie.created_at, Tie.id)):
            found[tie.cmc_id].append(tie)
    return found


def judge(session: Session, cmcs: Sequence[StoredCmc]) -> None:
    """After any change to them or to their ties."""
    session.flush()
    ties = ties_of(session, cmcs)
    for stored in cmcs:
        cmc = Cmc.model_validate(stored.content)
        every = [pair for tie in ties[stored.id] for pair in findings(cmc, tie)]
        for outcome, name in _YEAR_OF.items():
            years = (result.year or 0 for result, found in every if found.outcome == outcome)
            setattr(stored, name, max(years, default=None))
    session.flush()
