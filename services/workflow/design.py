"""What the agreed method needs of the protocol, and of each institute's results."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from kcrv import Fault, Measurement
from kcrv.evaluation.plan import choose
from kcrv.methods.ccpr.cutoffs import Cutoff, agreed_cutoff, doubt_about, in_per_cent
from kcrv.model.errors import nearest, refuse
from services.base.errors import say
from services.workflow.contents import Agreement
from services.workflow.dossier import Dossier
from services.workflow.protocol import Protocol


def protocol_faults(protocol: Protocol, agreement: Agreement) -> Iterator[Fault]:
    """Of the designs that would fail whatever the results are."""
    is_link, is_fitted = bool(agreement.cipm_evaluation_id), agreement.takes("against")
    is_repeated = protocol.features.artefacts and not protocol.owners
    if is_link and not is_fitted and (protocol.differences or is_repeated):
        yield Fault(say("link-needs-effects"), option="first_stage")
    elif protocol.differences and not is_fitted:
        yield Fault(say("differences-need-effects"), option="method")
    elif protocol.differences and not is_link and agreement.options.get("weights") != "equal":
        yield Fault(say("differences-need-equal"), option="weights")
    if protocol.differences and agreement.fits_drift:
        yield Fault(say("differences-do-not-drift"), option="drift")
    yield from _cutoff_faults(protocol, agreement)


def cutoff_of(agreement: Agreement) -> Cutoff:
    return getattr(choose(agreement.method, agreement.options)[1], "cutoff", None)


def _cutoff_faults(protocol: Protocol, agreement: Agreement) -> Iterator[Fault]:
    cutoff = cutoff_of(agreement)
    names = [each.name for each in protocol.measurands]
    for name in cutoff if names and isinstance(cutoff, dict) else ():
        if name not in names:
            near = nearest(name, names)
            yield Fault(say("cutoff-not-planned", name=name, near=near), option="cutoff")
    for each in () if protocol.owners else protocol.measurands:
        if each.unit not in ("", "%") and isinstance(agreed_cutoff(cutoff, each.name), str):
            yield Fault(say("cutoff-in-unit", unit=each.unit), option="cutoff")
            return


def as_stated(dossier: Dossier, agreement: Agreement) -> dict[str, Any]:
    """Its options for people, who know the uncertainties of lamps in per cent."""
    cutoff = cutoff_of(agreement)
    if cutoff is None or not (dossier.protocol.owners or dossier.has_pilots_readings):
        return agreement.options
    return agreement.options | {"cutoff": in_per_cent(cutoff)}


def cautions(dossier: Dossier) -> Iterator[str]:
    doubt = doubt_about(cutoff_of(dossier.agreement))
    if doubt and (dossier.protocol.owners or dossier.has_pilots_readings):
        yield f"{doubt[0].upper()}{doubt[1:]}."


def needs_other_columns(before: Agreement, after: Agreement) -> bool:
    """Results cannot have them until the new method is agreed, or were not asked for them."""
    if after.fits_drift and not before.fits_drift:
        return True
    return any(after.takes(name) and not before.takes(name) for name in ("reference", "against"))


def continuing_faults(dossier: Dossier) -> Iterator[Fault]:
    """Each of its results must stand by itself, since it is added to others years later."""
    if not dossier.series:
        return
    protocol, agreement = dossier.protocol, dossier.agreement
    if agreement.cipm_evaluation_id or agreement.takes("measured_by"):
        yield Fault(say("method-does-not-continue"), option="method")
    if protocol.features.artefacts or protocol.owners or protocol.differences:
        yield Fault(say("design-does-not-continue"), option="artefacts")


def checked(
    dossier: Dossier, lab: str, rows: Sequence[Measurement]
) -> tuple[list[Measurement], list[str]]:
    """The rows to store, and what their sender should know."""
    agreement, notes = dossier.agreement, []
    refuse(fault for row in rows for fault in _partner_faults(dossier, lab, row))
    if agreement.takes("reference"):
        bare = (row for row in rows if row.reference is None)
        refuse(row.fault("reference", say("result-without-reference")) for row in bare)
    elif any(row.reference is not None for row in rows):
        notes.append(say("references-not-used"))
        rows = [replace(row, reference=None, u_reference=None) for row in rows]
    if agreement.takes("measured_by"):
        undated = (row for row in rows if agreement.fits_drift and not row.date)
        refuse(row.fault("date", say("result-without-date")) for row in undated)
        excessive = (row for row in rows if (row.u_shared or 0) > row.u)
        refuse(row.fault("u_shared", say("shared-beyond-own")) for row in excessive)
        counts = Counter(row.measurand for row in rows)
        repeated = [row for row in rows if counts[row.measurand] > 1 and row.u_shared is None]
        if repeated:
            has_parts = all(row.u_b is not None for row in repeated)
            notes.append(say("type-b-is-shared") if has_parts else say("no-shared-part"))
    return list(rows), notes


def _partner_faults(dossier: Dossier, lab: str, row: Measurement) -> Iterator[Fault]:
    others = [each for each in dossier.participants if each != lab]
    if not row.against:
        if dossier.protocol.differences:
            yield row.fault("against", say("no-partner", labs=others))
    elif not dossier.agreement.takes("against"):
        yield row.fault("against", say("differences-not-agreed"))
    elif row.against not in others:
        near = nearest(row.against, others)
        yield row.fault("against", say("unknown-partner", lab=row.against, near=near))
