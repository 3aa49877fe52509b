"""The form that chooses a method and its options, from the table of methods."""

from collections.abc import Sequence
from typing import Any

from flask import request

from api.forms.from_schema import Form
from kcrv.methods import METHODS, find_method
from kcrv.model.options import parse_options
from services.evaluations.lifecycle import NewEvaluation


class MethodForm:
    """The method comes with the query, since its options depend on it."""

    def __init__(self, labs: Sequence[str] = ()) -> None:
        self.methods = METHODS
        self.method = find_method(request.args.get("method", "auto"))
        self.options: Form[Any] = Form(self.method.options, choices={"exclude": labs})
        self.cipm_evaluation_id = request.form.get("cipm_evaluation_id", "").strip()

    def chosen(self) -> NewEvaluation:
        given = {"method": self.method.name, "options": self.options.given()}
        return parse_options(
            NewEvaluation,
            "an evaluation",
            given | {"cipm_evaluation_id": self.cipm_evaluation_id or None},
        )
