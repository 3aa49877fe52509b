"""What a decision on an artefact does, once it has the approvals that it needs: section 3.2."""

from services.workflow import gaps
from services.workflow.contents import Proposal
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier


def remove(dossier: Dossier, lab: str, artefact: str, measurands: list[str]) -> None:
    """With no measurands, from all of them."""
    owner = dossier.participants[lab]
    if measurands:
        owner.removed_at[artefact] = [*owner.removed_at.get(artefact, ()), *measurands]
    else:
        owner.removed_at.pop(artefact, None)
        owner.removed_artefacts.append(artefact)


def carry_out(context: ActionContext, decision: Proposal) -> None:
    dossier = context.dossier
    if decision.kind == "remove-artefact":
        remove(dossier, decision.lab, decision.artefact, decision.measurands)
        context.data_changed()
        gaps.update(dossier, context.store.rows)
    else:
        dossier.participants[decision.lab].measured_again.append(decision.artefact)
        for lab in decision.measurers:
            dossier.participants[lab].to_measure_again.append(decision.artefact)
    text = f"{decision.text}. Reason: {decision.reason}"
    context.tell(dossier.others, "A decision on an artefact", text)  # 3.2.1
