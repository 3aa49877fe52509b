"""How a step is declared: all that there is to say of it stands in one subclass of `Action`.

A step that would replace or endorse something names the version that its author saw, so that two
people working at once cannot lose a change.
"""

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

from services.base.messages import Request
from services.workflow.contents import Approvals, Participant, Proposal
from services.workflow.context import ActionContext
from services.workflow.dossier import Dossier
from services.workflow.phases import REVIEWERS, Phase, Role
from services.workflow.timeline import Milestone

#: Who may take a step in each phase.
Rule = dict[Phase, Set[Role]]


def allow(roles: Set[Role], *phases: Phase) -> Rule:
    return dict.fromkeys(phases, roles)


@dataclass(frozen=True)
class Viewer:
    """A user who is looking at a comparison, and may take a step."""

    dossier: Dossier
    user: str
    lab: str | None
    now: datetime
    tasks: Sequence[Milestone] = ()
    #: The open proposal that the page is about, if the user may see it.
    proposal: Proposal | None = None

    @property
    def own(self) -> Participant | None:
        return self.dossier.participants.get(self.lab or "")

    def has_results(self) -> bool:
        return bool(self.own and self.own.version)

    def others_have_results(self) -> bool:
        """Others than the pilot. In a continuing comparison, only new results count."""
        if self.dossier.series:
            return bool(self.dossier.new_results)
        return any(each.version for each in self.dossier.others.values())

    def name_in(self, approvals: Approvals) -> str:
        """The name under which the user's approval would count."""
        role, _ = self.dossier.awaited(approvals) or (Role.PILOT, [])
        return self.user if role in REVIEWERS else self.lab or ""

    def next_turn(self, approvals: Approvals) -> tuple[Role, list[str]] | None:
        """Whose turn it would be once the user has approved."""
        then = approvals.model_copy(deep=True)
        if awaited := self.dossier.awaited(approvals):
            then.given.setdefault(awaited[0], []).append(self.name_in(approvals))
        return self.dossier.awaited(then)


@dataclass(frozen=True)
class Link:
    """On the overview, for those who may take the step. The lowest `place` comes first."""

    place: int
    text: str | Callable[[Viewer], str]
    when: Callable[[Viewer], bool] = lambda viewer: True


@dataclass(frozen=True)
class Outlook:
    """Before a step that cannot be taken back: what it will do, and what is still open."""

    happens: list[str]
    #: Worth a look first, though the step can be taken.
    still_open: list[str] = field(default_factory=list)
    #: Why it cannot be taken yet.
    obstacles: list[str] = field(default_factory=list)


class Action(Request):
    # A subclass's docstring is its summary in the OpenAPI document, and its fields are the body.
    name: ClassVar[str]
    who: ClassVar[Rule]
    #: If not, only those procedures have it that list it in their `own_steps`.
    is_common: ClassVar[bool] = True
    #: What the site says afterwards. `{draft}` is the name that the next draft had.
    done: ClassVar[str]
    #: Pages of the manual.
    help: ClassVar[Sequence[str]]
    links: ClassVar[Sequence[Link]] = ()
    # A step with no template gets a page of these three, its outlook, and a box for each field.
    heading: ClassVar[str] = ""
    preamble: ClassVar[str] = ""
    button: ClassVar[str] = ""

    @classmethod
    def who_in(cls, dossier: Dossier) -> Rule:
        """A step whose phases depend on the comparison defines this in place of `who`."""
        return cls.who

    @classmethod
    def outlook(cls, viewer: Viewer) -> Outlook | None:
        return None

    def apply(self, context: ActionContext) -> None:
        raise NotImplementedError
