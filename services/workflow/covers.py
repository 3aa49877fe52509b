"""The next draft's name, its cover and its front matter."""

from datetime import datetime

from kcrv.model.prose import listed
from kcrv.reports.about import About
from kcrv.reports.structure import Cover
from services.workflow.dossier import Dossier
from services.workflow.phases import Phase

# Each phase's letter, and what its cover says.
_STAGES = {
    Phase.DRAFT_A: ("A", "Draft {}, confidential to the participants"),
    Phase.DRAFT_B: ("B", "Draft {}"),
    Phase.FINAL: ("Final", "Final Report"),
    Phase.COMPLETED: ("Final", "Report of a pilot study, confidential"),
}


def _stage(dossier: Dossier) -> Phase:
    """Of the next draft."""
    return dossier.phase if dossier.phase in _STAGES else Phase.DRAFT_A


def next_name(dossier: Dossier) -> str:
    letter = _STAGES[_stage(dossier)][0]
    number = 1 + sum(each.phase == _stage(dossier) for each in dossier.drafts)
    return letter if number == 1 else f"{letter}-{number}"


def edition_labels(dossier: Dossier, *later: datetime) -> list[str]:
    """Of all its editions, and of any that are issued `later`: 2026, and then 2026-2."""
    labels = list(dossier.series.imported if dossier.series else ())
    for moment in (*(each.issued_at for each in dossier.finals), *later):
        label, number = str(moment.year), 1
        while label in labels:
            number += 1
            label = f"{moment.year}-{number}"
        labels.append(label)
    return labels


def _of_a_further_edition(dossier: Dossier, now: datetime) -> dict[str, str]:
    *earlier, label = edition_labels(dossier, now)
    has_label = dossier.phase == Phase.FINAL and (earlier or dossier.series)
    facts = {"Edition": label if has_label else ""}
    if earlier:
        day = f", of {dossier.finals[-1].issued_at:%Y-%m-%d}" if dossier.finals else ""
        last = f"The edition {earlier[-1]}{day}"
        reason = dossier.correcting_because
        facts |= {"Corrects": f"{last}. Reason: {reason}"} if reason else {"Follows": last}
    return facts


def next_cover(dossier: Dossier, note: str, now: datetime, approved_by: str = "") -> Cover:
    last = dossier.drafts[-1] if dossier.drafts and dossier.is_in_draft else None
    if last and last.phase == Phase.FINAL:  # a draft does not replace a published edition
        last = None
    has_budgets = dossier.publishes_typed_budgets or any(
        dossier.current_file("budget", lab) for lab in dossier.participants
    )
    are_public = has_budgets and dossier.phase == Phase.FINAL
    budgets = "On this comparison's page in the public record" if are_public else ""
    facts = {
        "Subject": dossier.description,
        "Pilot": dossier.pilot,
        "Participants": ", ".join(dossier.reporting),
        "Measurements": dossier.particulars.years,
        "Linked to": dossier.linked_to,
        "Date": f"{now:%Y-%m-%d}",
        "Replaces": f"Draft {last.name} of {last.issued_at:%Y-%m-%d}" if last else "",
        **_of_a_further_edition(dossier, now),
        "Approved by": approved_by,
        "Uncertainty budgets": budgets,
        "Note": note,
    }
    return Cover(
        dossier.designation,
        _STAGES[_stage(dossier)][1].format(next_name(dossier)),
        tuple(each for each in facts.items() if each[1]),
        tuple(entry.text for entry in dossier.appendix),
        _about(dossier),
        since=dossier.series.outline.since if dossier.series else None,
        corrected=tuple(dict.fromkeys(key for e in dossier.appendix for key in e.corrected)),
        figure_files=tuple(dossier.figure_files.items()),
    )


def _about(dossier: Dossier) -> About | None:
    """The protocol, the particulars and the pilot's own sections, as a report's front matter."""
    given = dossier.particulars
    sections = _of_the_protocol(dossier)
    for name, texts in {
        "measurand": (given.measurand, given.parameters),
        "artefact": (given.transfer_device,),
        "schedule": (given.schedule,),
    }.items():
        sections[name] = [*filter(None, texts), *sections.get(name, ())]
    named = given.model_dump(
        include={"title", "authors", "rationale", "references"}, exclude_none=True
    )
    about = About.model_validate(sections | named | dossier.sections.model_dump())
    return about if about != About() else None


def _of_the_protocol(dossier: Dossier) -> dict[str, list[str]]:
    protocol, sections = dossier.protocol, {}
    if names := [each.name for each in protocol.measurands]:
        units = {each.unit for each in protocol.measurands}
        unit = f" The values are in {min(units)}." if len(units) == 1 and min(units) else ""
        count = f"are {len(names)} measurands:" if names[1:] else "is one measurand:"
        sections["measurand"] = [f"There {count} {listed(names)}.{unit}"]
    if owners := {a: lab for a, lab in protocol.owners.items() if lab in dossier.participants}:
        own = {lab: [a for a in owners if owners[a] == lab] for lab in owners.values()}
        sections["artefact"] = [
            f"Each participant measured artefacts of its own, and the pilot, {dossier.pilot},"
            " measured them too.",
            *(f"{lab} measured {listed(each)}." for lab, each in own.items()),
        ]
    elif protocol.artefacts:
        sections["artefact"] = [f"The artefacts are {listed(a.name for a in protocol.artefacts)}."]
    for lab, each in dossier.participants.items():
        for name, measurands in each.removed_at.items():
            sections.setdefault("artefact", []).append(
                f"{lab}'s artefact {name} was removed for {listed(measurands)}. The appendix on"
                " corrections and decisions gives the reason."
            )
        for name in each.removed_artefacts:
            sections.setdefault("artefact", []).append(
                f"{lab}'s artefact {name} was removed, so this report has none of its results. The"
                " appendix on corrections and decisions gives the reason."
            )
    return sections
