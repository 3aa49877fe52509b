"""The form that chooses a method and its options, from the table of methods."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from flask import request

from api.context import actor, backend
from api.forms.from_schema import Form
from kcrv import InputError
from kcrv.methods import METHODS, find_method
from kcrv.methods.ccpr.cutoffs import doubt_about
from kcrv.methods.ccpr.weighted_mean_cutoff import CutoffOptions
from kcrv.methods.choosing import Features, suited
from kcrv.methods.least_squares import effects
from kcrv.methods.method import Method
from kcrv.model.options import parse_options
from kcrv.readers.claims import read_claims
from kcrv.reports.content.option_names import LABELS, value_in_words
from services.base.errors import say
from services.evaluations.lifecycle import NewEvaluation
from services.key_comparisons import linking
from services.public_record import reports
from services.workflow.contents import Agreement
from services.workflow.protocol import Protocol

#: In a key comparison the registry sets these, or they would reveal a result.
NOT_AGREED = ("exclude", "reasons", "pilot", "samples", "quantiles", "cmc")
_HELP = {
    "pilot": "Only for lamps and the like, which their owner and the pilot have both measured.",
    "bilateral": "Each laboratory is compared with each other, besides the reference value.",
    "reasons": "Optional. One excluded laboratory to a line, as in: PTB = its cell leaked",
    "samples": "One laboratory to a line, as in: PTB = 9.8 10.1 9.9",
    "quantiles": "One laboratory to a line, as in: PTB = 0.025: 9.1; 0.975: 11.4",
    "correlation": "One pair of laboratories to a line, as in: PTB, NPL = 0.3",
    "weights": "One laboratory to a line, as in: PTB = 2. The others have 1.",
    "cutoff": (
        "Leave it empty for the CCPR's own: the mean of the uncertainties up to their median."
        " Fill it in only if the participants have agreed on another. With lamps, give a relative"
        " standard uncertainty with its sign, such as 0.3 %. Without lamps, give a standard"
        " uncertainty in the unit of the values. To give each measurand its own, write:"
        " 400 nm=0.3 %; 500 nm=0.2 %"
    ),
    "cmc": (
        "Optional. Paste a table with the headers lab and U, or U_rel / %. It may also have k,"
        " measurand and unit."
    ),
    "k": "The expanded uncertainty is U = k·u.",
}
_HELP_OF_LINKS = {
    "correlation": (
        "Each laboratory that is in both comparisons needs the correlation between its two results."
        " One to a line, as in: PTB = 0.8. Write 0 if they are independent."
    )
}


class MethodForm:
    """A method and its options. The options that are shown may still be another method's."""

    def __init__(
        self,
        labs: Sequence[str] = (),
        method: str | None = None,
        leave_out: Collection[str] = (),
        values: Mapping[str, Any] | None = None,
        features: Features | None = None,
        comparison_id: str = "",
    ) -> None:
        """`features` are those of the table or the protocol. They decide what is offered first."""
        self._labs, self._values, self._features = labs, values or {}, features or Features()
        # With labels to tick, each has its own box for the reason.
        self._leave_out = [*leave_out, "reasons"] if labs else list(leave_out)
        self.methods: Mapping[str, Method[Any]] = METHODS
        self.suited = suited(self._features)
        named = method or request.form.get("method") or request.args.get("method")
        self.method = find_method(named or self.suited[0])
        self.options = self._form_of(self.method)
        #: Whether the form was sent for more than to see another method's options.
        self.is_sent = request.method == "POST" and request.form.get("step") != "options"
        self._changed: Collection[str] = ()
        self._dropped: list[str] = []
        if request.method == "POST" and not method:
            self._read(find_method(request.form.get("options_of") or self.method.name))
        self.cipm_evaluation_id = request.form.get("cipm_evaluation_id", "").strip()
        self.linkable: dict[str, str] = {}
        if self.method.links:
            self.linkable = reports.linkable(backend(), actor(), comparison_id)

    def _form_of(self, method: Method[Any]) -> Form[Any]:
        values = self._features.options(method.name) | dict(self._values)
        if "pilot" in values and method.name == effects.NAME:
            del values["pilot"]  # it takes the pilot's readings as they are
        choices = dict.fromkeys(("exclude", "linking", "lab"), self._labs)
        form: Form[Any] = Form(method.options, values, choices, None, self._leave_out)
        for name, each in form.fields.items():
            helps = _HELP | (_HELP_OF_LINKS if method.links else {})
            each.label = LABELS[name]
            if each.kind != "select":  # the helps say how to type
                each.help = helps.get(name, each.help)
            if name == "cmc":
                each.kind = "textarea"
            if name not in choices:
                each.choices = {value: value_in_words(value) for value in each.choices}
        return form

    def _read(self, shown: Method[Any]) -> None:
        """What the user has set among the `shown` options stays, if this method has it too."""
        if shown is self.method:
            self._changed = self.options.read()
            return
        other, own = self._form_of(shown), self.options.fields
        changed = other.read()
        kept = {
            name: value
            for name, value in changed.items()
            if name in own and own[name].kind == other.fields[name].kind
            if own[name].kind != "select" or value in own[name].choices
        }
        self.options.fill(kept)
        self._changed, self._dropped = kept, [LABELS[name] for name in changed if name not in kept]

    def reason_for(self, lab: str) -> str:
        return " ".join(request.form.get(f"reason-{lab}", "").split())

    def _given(self, excluded: Collection[str]) -> dict[str, Any]:
        options = self.options.given()
        for name, read in (("samples", str.split), ("quantiles", _quantiles)):
            for lab, typed in options.get(name, {}).items():
                options[name][lab] = read(typed) if isinstance(typed, str) else typed
        if "cmc" in options:
            options["cmc"] = read_claims(options["cmc"].encode(errors="replace"))
        if "cutoff" in options and (self._features.star or "pilot" in options):
            _require_plain_cutoff(options["cutoff"])
        explained = filter(self.reason_for, (*options.get("exclude", ()), *excluded))
        if reasons := {lab: self.reason_for(lab) for lab in explained}:
            options["reasons"] = reasons
        return options

    def for_all_methods(self, excluded: Collection[str]) -> dict[str, Any]:
        """What the user has set. For the rest, each method has its own defaults."""
        given = self._given(excluded)
        return {k: v for k, v in given.items() if k in self._changed or k == "reasons"}

    def chosen(self, excluded: Collection[str] = ()) -> NewEvaluation:
        """`excluded` are those that the table itself excludes."""
        if self._dropped:
            raise InputError(say("settings-dropped", labels=self._dropped))
        options = self._given(excluded)
        if self.method.links and not self.cipm_evaluation_id:
            raise InputError(say("no-cipm-chosen"))
        given = {"method": self.method.name, "options": options}
        cipm = self.cipm_evaluation_id if self.method.links else None
        return parse_options(NewEvaluation, "an evaluation", given | {"cipm_evaluation_id": cipm})

    def agreed(self, protocol: Protocol) -> dict[str, Any]:
        """For a key comparison: checked, and without the options that keep their defaults."""
        chosen = self.chosen()
        options = parse_options(self.method.options, self.method.name, chosen.options)
        found = dict(chosen) | {"options": options.model_dump(mode="json", exclude_defaults=True)}
        linking.try_out(backend(), actor(), Agreement(**found), self._labs, protocol)
        return found


def _require_plain_cutoff(typed: str) -> None:
    cutoff = parse_options(CutoffOptions, "this form", {"cutoff": typed}).cutoff
    if doubt := doubt_about(cutoff):
        raise InputError(doubt, option="cutoff")


def _quantiles(typed: str) -> dict[str, str]:
    pairs = [re.split(r"\s*:\s*", each.strip()) for each in typed.split(";") if each.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(say("bad-quantiles"), option="quantiles")
    return dict(map(tuple, pairs))  # type: ignore[arg-type]
