"""Registering a key comparison, a question at a time; and changing those answers later."""

from collections.abc import Callable
from typing import Any

from flask import request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms import protocol_form
from api.forms.answers import Answers
from api.forms.method_form import NOT_AGREED, MethodForm
from api.forms.protocol_form import ARTEFACT_CONTROLS, MEASURAND_CONTROLS
from api.pages.base import done
from api.pages.key_comparisons.shared import carry_out, page, pages, step_page
from kcrv import Fault, InputError
from kcrv.methods.choosing import Features, suited
from kcrv.model.errors import nearest, refuse
from kcrv.reports.content.option_names import chosen_options
from services.accounts import directory, institutes
from services.base.errors import say
from services.key_comparisons import commands, lookups
from services.key_comparisons.views import KeyComparisonView
from services.workflow.fields import Identity, Registration, Validity
from services.workflow.linking import links_unasked
from services.workflow.procedures import (
    DEFAULT_PROCEDURE,
    PROCEDURES,
    Procedure,
    suggested_procedure,
)
from services.workflow.protocol import Protocol
from services.workflow.steps.members import SetMembers, SetProtocol
from services.workflow.steps.proposals import ChangeMethod

_NEEDED = {
    "designation": "enter the designation",
    "working_group": "choose at least one reviewer of the working group",
    "committee": "choose at least one reviewer of the committee",
    "procedure": "choose the procedure",
    "method": "choose a method",
    "reason": "enter the reason",
}
_FIRST = {"rounds": "2", "pilot_rounds": "1", "owners_consent": "true"}
_MEMBERS = ("participants", "working_group", "committee")


def _choices(answers: Answers) -> dict[str, Any]:
    """The institutes and the reviewers to pick from. The pilot's users cannot review."""
    users = directory.colleagues(backend(), actor())
    labs = {each.lab for each in users if each.lab}
    listed = {
        each.acronym: ", ".join(filter(None, (each.acronym, each.name)))
        for each in institutes.list_all(backend()).items
        if each.acronym != actor().lab
    }
    reviewers = {each.name: _person(each) for each in users if each.lab != actor().lab}
    named = (*answers.lines("working_group"), *answers.lines("committee"))
    return {
        "institutes": {
            lab: name if lab in labs else f"{name} (has no user yet)"
            for lab, name in listed.items()
        },
        "reviewers": {name: name for name in named} | reviewers,
    }


def _person(user: directory.Colleague) -> str:
    """Two people may have one full name."""
    more = ", ".join(filter(None, (user.lab, user.full_name and f"user {user.name}")))
    return (user.full_name or user.name) + (f" ({more})" if more else "")


def _others(answers: Answers) -> list[str]:
    named = dict.fromkeys(answers.lines("participants"))
    return [lab for lab in named if lab != actor().lab]


def _participants(answers: Answers) -> dict[str, Any]:
    if not (others := _others(answers)):
        raise InputError(say("no-other-institute"), option="participants")
    known = [each.acronym for each in institutes.list_all(backend()).items]
    refuse(
        Fault(say("unknown-institute", lab=lab, near=nearest(lab, known)), option="participants")
        for lab in others
        if lab not in known
    )
    return {"participants": others}


def _reviewers(answers: Answers) -> dict[str, Any]:
    answers.require("working_group", "committee")
    return {name: answers.lines(name) for name in ("working_group", "committee")}


def _checked(answers: Answers, given: dict[str, Any]) -> dict[str, Any]:
    refuse(answers.parsed(Protocol, given).faults(_others(answers)))
    return given


def _usual(features: Features, designation: str, procedure: Procedure) -> list[str]:
    """The methods to offer first. Unless the design needs another, the procedure's own leads."""
    own = [] if features.methods() else [procedure.default_method]
    return list(dict.fromkeys([*own, *suited(features, designation)]))


class _Registration:
    """Its answers travel with each page, so nothing is stored until the last."""

    def __init__(self) -> None:
        self.answers = answers = Answers(_FIRST, _NEEDED)
        self.steps: dict[str, Callable[[], dict[str, Any]]] = {
            "name": self._name,
            "procedure": self._procedure,
            "participants": lambda: _participants(answers),
            "measurands": lambda: _checked(answers, protocol_form.measurands_in(answers)),
            "artefacts": self._artefacts,
            "reviewers": lambda: _reviewers(answers),
            "method": self._method,
            "settings": self._settings,
        }
        if self.procedure.continues:  # each of its results stands by itself
            del self.steps["artefacts"]
        #: What the steps that have been read so far give.
        self.given: dict[str, Any] = {}
        labs = [actor().lab or "", *_others(answers)]
        whose = "" if self.procedure.continues else answers.text("whose")
        self.features = Features(
            whose == "shared", star=whose == "own", differences=whose == "pairs"
        )
        method = answers.text("method") or "auto"
        self.choice = MethodForm(labs, method, NOT_AGREED, features=self.features)
        # Until its page has been sent, a method has its defaults.
        self.has_settings = answers.text("settings_of") == self.choice.method.name

    def _name(self) -> dict[str, Any]:
        self.answers.require("designation")
        given = self.answers.filled("designation", "description", "results_due")
        self.answers.parsed(Identity, given)
        return given

    def _procedure(self) -> dict[str, Any]:
        self.answers.require("procedure")
        if not self.procedure.continues:
            return self.answers.filled("procedure")
        years = self.answers.parsed(Validity, self.answers.filled("valid_years")).valid_years
        return self.answers.filled("procedure") | {"valid_years": years}

    def _artefacts(self) -> dict[str, Any]:
        given = protocol_form.artefacts_in(self.answers, _others(self.answers))
        return _checked(self.answers, given) | self.answers.filled("owners_consent")

    @property
    def procedure(self) -> Procedure:
        """An answer that names none is refused on the last page."""
        return PROCEDURES.get(self.answers.text("procedure"), DEFAULT_PROCEDURE)

    def suggest(self, step: str) -> None:
        """An answer to start from, which follows from the earlier ones."""
        answers = self.answers
        if step == "procedure":
            answers.values.setdefault(step, suggested_procedure(answers.text("designation")).name)
        if step == "method":
            answers.values.setdefault(step, self.usual[0])

    @property
    def usual(self) -> list[str]:
        return _usual(self.features, self.answers.text("designation"), self.procedure)

    def _method(self) -> dict[str, Any]:
        self.answers.require("method")
        return {}

    def _settings(self) -> dict[str, Any]:
        protocol = {k: v for k, v in self.given.items() if k in Protocol.model_fields}
        return self.choice.agreed(self.answers.parsed(Protocol, protocol))

    def controls(self, step: str) -> list[str]:
        """The names of those on a step's page."""
        own = [f"own-{lab}" for lab in _others(self.answers)]
        return {
            "name": ["designation", "description", "results_due"],
            "participants": ["participants"],
            "measurands": list(MEASURAND_CONTROLS),
            "artefacts": [*ARTEFACT_CONTROLS, *own, "owners_consent"],
            "reviewers": ["working_group", "committee"],
            "procedure": ["procedure", "valid_years"],
            "method": ["method"],
            "settings": [*self.choice.options.fields, "cipm_evaluation_id", "settings_of"],
        }.get(step, [])

    def up_to(self, wanted: str) -> str:
        """The step to show: the first before `wanted` that has a fault, or else that one."""
        for step, read in self.steps.items():
            if step == wanted or (step == "settings" and not self.has_settings):
                return step
            is_settings = step == "settings"
            catching = self.choice.options.catching if is_settings else self.answers.catching
            with catching(*[] if is_settings else self.controls(step)):
                self.given |= read()
            if self.status != 200:
                return step
        return "check"

    @property
    def status(self) -> int:
        return max(self.answers.status, self.choice.options.status)


@pages.route("/key-comparisons/new", methods=["GET", "POST"])
def register() -> ResponseReturnValue:
    own = _Registration()
    answers, choices = own.answers, _choices(own.answers)
    wanted = request.form.get("to", "name")
    step, given = own.up_to(wanted), own.given
    registration = None
    if step == "check":
        with answers.catching():
            registration = answers.parsed(Registration, given)
            if wanted == "register":
                view = commands.register(backend(), actor(), registration)
                said = f"{view.designation} is registered. {view.what_is_next}"
                return done(said, ".show", comparison_id=view.id)
    if step == "settings" and own.has_settings and own.status == 200:
        own.choice.options.given()  # shows them as they were typed
    own.suggest(step)
    answers.status = own.status
    if step == "check":
        answers.values["is_checked"] = "yes"
    return page(
        "register",
        answers,
        step=step,
        steps=[*own.steps, "check"],
        on_page=own.controls(step),
        others=_others(answers),
        warnings=lookups.designation_warnings_of(backend(), answers.text("designation")),
        suggested=suggested_procedure(answers.text("designation")),
        procedures=PROCEDURES.values(),
        procedure=own.procedure,
        choice=own.choice,
        usual=own.usual,
        registration=registration,
        settings=chosen_options(given["method"], given["options"]) if registration else [],
        **choices,
    )


def set_members(view: KeyComparisonView) -> ResponseReturnValue:
    first = view.model_dump(include={"working_group", "committee", "members_version"})
    answers = Answers(first | {"participants": [each.lab for each in view.participants]}, _NEEDED)
    choices, taking_part = _choices(answers), [each.lab for each in view.participants]
    outside = [lab for lab in choices["institutes"] if lab not in taking_part]
    could_link = [lab for lab in outside if lab in view.cipm_labs]
    if request.method == "POST":
        with answers.catching(*_MEMBERS, "correlations", *(f"own-{lab}" for lab in outside)):
            given = _participants(answers) | _reviewers(answers) | answers.filled("members_version")
            typed = {lab: answers.number(f"correlation-{lab}") for lab in could_link}
            given["correlations"] = {lab: r for lab, r in typed.items() if r}
            if view.protocol.owners:
                newcomers = [lab for lab in given["participants"] if lab not in taking_part]
                given["artefacts"] = protocol_form.owned(answers, newcomers)
            action = answers.parsed(SetMembers, given)
            return carry_out(view, action)
    link = {"could_link": could_link, "links_unasked": links_unasked(view.agreed.options)}
    return step_page(SetMembers, answers, view=view, outside=outside, **choices, **link)


def set_protocol(view: KeyComparisonView) -> ResponseReturnValue:
    first = protocol_form.first_values(view.protocol) | {"protocol_version": view.protocol_version}
    answers = Answers(first)
    others = [each.lab for each in view.participants if each.lab != view.pilot]
    if request.method == "POST":
        own = (f"own-{lab}" for lab in others)
        with answers.catching(*MEASURAND_CONTROLS, *ARTEFACT_CONTROLS, *own):
            given = protocol_form.measurands_in(answers) | answers.filled("protocol_version")
            given |= protocol_form.artefacts_in(answers, others)
            action = answers.parsed(SetProtocol, given)
            return carry_out(view, action, ".protocol")
    return step_page(SetProtocol, answers, view=view, others=others)


def change_method(view: KeyComparisonView) -> ResponseReturnValue:
    """First the method, which comes back with the query, and then its settings."""
    agreed = view.agreement or view.agreed
    method, answers = request.values.get("method"), Answers({"method": agreed.method}, _NEEDED)
    values = view.stated_options if method == agreed.method else None
    labs = [each.lab for each in view.participants]
    features = view.protocol.features
    choice = MethodForm(labs, method or agreed.method, NOT_AGREED, values, features, view.id)
    choice.cipm_evaluation_id = choice.cipm_evaluation_id or agreed.cipm_evaluation_id or ""
    if request.method == "POST":
        given = {}
        with choice.options.catching():
            given = choice.agreed(view.protocol)
        answers.status = choice.options.status
        with answers.catching("reason"):
            answers.require("reason")
            if given:
                action = answers.parsed(ChangeMethod, given | answers.filled("reason"))
                return carry_out(view, action)
    usual = _usual(features, view.designation, view.rules)
    return step_page(
        ChangeMethod, answers, view=view, choice=choice, usual=usual, is_chosen=bool(method)
    )
