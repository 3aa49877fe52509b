"""Finding the steps, and carrying out one that has been authorised."""

import importlib
import pkgutil

from services.workflow import steps
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.step import Action, Rule
from services.workflow.steps import drafts, proposals

# The order in which `your_actions` has been released. Any other step comes after these.
_ORDER = """
    submit open-review confirm issue-draft approve decide comment report-error release-ratios
    set-exclusion remove-artefact remove-participant withdraw-results change-method reopen
    set-members set-protocol attach-protocol object reply take-note set-record abandon
""".split()  # noqa: SIM905


def _declared() -> list[type[Action]]:
    """A step needs no listing: it is enough that a module of `steps` defines it."""
    for module in pkgutil.iter_modules(steps.__path__):
        importlib.import_module(f"{steps.__name__}.{module.name}")
    places = {name: place for place, name in enumerate(_ORDER)}
    return sorted(Action.__subclasses__(), key=lambda kind: places.get(kind.name, len(places)))


ACTIONS = _declared()


def rules_in(dossier: Dossier) -> dict[type[Action], Rule]:
    return {
        kind: kind.who_in(dossier)
        for kind in ACTIONS
        if kind.is_common or kind.name in dossier.rules.own_steps
        if kind.name not in dossier.rules.lacks_steps
    }


def apply(context: ActionContext, action: Action) -> None:
    """It may leave the dossier half changed when it raises, so drop the dossier then."""
    action.apply(context)
    proposals.carry_approved(context)
    drafts.advance_approved(context)
