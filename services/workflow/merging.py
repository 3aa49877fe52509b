"""The one table that the institutes' submissions make."""

from collections.abc import Callable
from dataclasses import replace

from kcrv import Measurement
from kcrv.model.measurement import labs_of
from services.base.errors import ConflictError, say
from services.workflow.dossier import Dossier

#: Gives an institute's rows in one of its versions.
Submitted = Callable[[str, int], list[Measurement]]


def standing_rows(dossier: Dossier, submitted: Submitted, labs: list[str]) -> list[Measurement]:
    """Of these institutes and their artefacts, without what has been removed."""
    participants = {lab: dossier.participants[lab] for lab in labs}
    return [
        row
        for lab, each in participants.items()
        for row in submitted(lab, each.version)
        if row.lab in participants
        if not participants[row.lab].has_removed(row.artefact, row.measurand)
    ]


def merged(dossier: Dossier, submitted: Submitted) -> list[Measurement]:
    """It also notes in the dossier whether the pilot has read the others' artefacts."""
    # One that only others compare themselves against needs no results of its own.
    partners = {"", *dossier.participants} - set(dossier.left_out)
    left_out = {(lab, name) for lab, names in dossier.left_out_of.items() for name in names}
    rows = [
        replace(row, include=False) if (row.measurer, row.measurand) in left_out else row
        for row in standing_rows(dossier, submitted, dossier.reporting)
        if row.against in partners
    ]
    if len({*dossier.reporting, *labs_of(rows)}) < 2:
        raise ConflictError(say("too-few-participants"))
    dossier.has_pilots_readings = any(dossier.pilot == r.measured_by != r.lab for r in rows)
    return rows
