"""What the results lack: by the protocol, and by what the other reader of an artefact has sent."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from kcrv import Measurement
from kcrv.model.prose import listed
from services.workflow.contents import Gaps
from services.workflow.dossier import Dossier
from services.workflow.merging import Submitted, standing_rows
from services.workflow.protocol import in_words

#: An artefact and a measurand. Either may have no name.
Place = tuple[str, str]
_MOST_PLACES = 1000


def expected(dossier: Dossier, lab: str) -> Iterator[Place]:
    """What the protocol asks of this institute, and has not been removed since."""
    protocol, owners = dossier.asked_for, dossier.protocol.owners
    for artefact in protocol.artefacts_of(lab, dossier.pilot) or [""]:
        if owner := dossier.participants.get(owners.get(artefact, lab)):
            for name in [each.name for each in protocol.measurands] or [""]:
                if not owner.has_removed(artefact, name):
                    yield artefact, name


def counted(dossier: Dossier, rows: Iterable[Measurement]) -> Counter[Place]:
    """By as much of their places as the protocol fixes."""
    protocol = dossier.protocol
    return Counter(
        (row.artefact if protocol.artefacts else "", row.measurand if protocol.measurands else "")
        for row in rows
    )


def update(dossier: Dossier, submitted: Submitted) -> None:
    """After each change to the results or the protocol, for as long as a gap can be filled."""
    if dossier.series or not dossier.is_before_drafts:
        return
    senders = [lab for lab, each in dossier.participants.items() if each.version]
    by_lab: dict[str, list[Measurement]] = {lab: [] for lab in senders}
    for row in standing_rows(dossier, submitted, senders):
        by_lab[row.measurer].append(row)
    readings = [row for row in by_lab.get(dossier.pilot, ()) if row.lab != dossier.pilot]
    read = {(row.lab, row.artefact, row.measurand) for row in readings}
    is_star = bool(dossier.pilot in senders and (readings or dossier.protocol.owners))
    for lab, rows in by_lab.items():
        gaps = Gaps()
        if lab != dossier.pilot or not dossier.protocol.owners:  # else the owners' `unread` says it
            given = counted(dossier, rows)
            missing = (place for place in expected(dossier, lab) if place not in given)
            gaps.missing = in_words(islice(missing, _MOST_PLACES))
        if is_star and lab != dossier.pilot:
            _match(gaps, rows, read, dossier.takes_ratios)
        dossier.participants[lab].gaps = gaps


def _match(
    gaps: Gaps, rows: Sequence[Measurement], read: set[tuple[str, str, str]], takes_ratios: bool
) -> None:
    unread = [row for row in rows if (row.lab, row.artefact, row.measurand) not in read]
    gaps.unread = in_words(dict.fromkeys((row.artefact, row.measurand) for row in unread))
    if takes_ratios:
        matched = {row.measurand for row in rows if (row.lab, row.artefact, row.measurand) in read}
        gaps.lost = list(dict.fromkeys(r.measurand for r in unread if r.measurand not in matched))


def no_result(lab: str, measurands: Sequence[str]) -> str:
    where = f" for {listed(measurands, 12)}" if any(measurands) else ""
    return f"{lab} has no result{where}"


def sentences(dossier: Dossier, lab: str) -> Iterator[str]:
    gaps = dossier.participants[lab].gaps
    if gaps.missing:
        yield f"{lab}'s results lack {gaps.missing}, which the protocol has."
    if gaps.unread:
        loss = f" Unless that is added, {no_result(lab, gaps.lost)}." if gaps.lost else ""
        yield f"The pilot's table lacks {gaps.unread}, which {lab} has measured.{loss}"


def still_open(dossier: Dossier) -> Iterator[str]:
    """For the pilot, before a step that brings Draft A nearer."""
    if not dossier.is_before_drafts or dossier.series:
        return
    if not (dossier.participants[dossier.pilot].version or dossier.lacks_pilots_readings):
        yield f"{dossier.pilot}, the pilot, has sent no results of its own."
    for lab, each in dossier.participants.items():
        yield from sentences(dossier, lab)
        if each.to_measure_again:
            yield f"{lab} has not yet sent its re-measurement of {listed(each.to_measure_again)}."
