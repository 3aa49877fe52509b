"""Sending results, correcting them, and confirming them."""

from collections.abc import Sequence
from dataclasses import replace

from flask import request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.answers import Answers
from api.pages.key_comparisons.shared import carry_out, page, step_page
from kcrv import Measurement
from kcrv.reports.structure import Table
from kcrv.reports.tables import submitted
from kcrv.reports.tables.editable import as_text
from services.base.errors import NotFoundError
from services.base.paging import Paging
from services.key_comparisons import entering, lookups
from services.key_comparisons.views import KeyComparisonView
from services.workflow.corrections import changes
from services.workflow.steps.review import Confirm
from services.workflow.steps.submissions import Submit

_CONTROLS = ("results", "results_file", "quantity", "budget", "budget_file", "reason")
_NEEDED = {"reason": "enter the reason, which the institute is told and the report records"}
# A longer table is corrected in its workbook.
_MOST_TYPED_ROWS = 500


def own_table(rows: Sequence[Measurement], lab: str) -> Table:
    """As it was typed, with its measurands even if there is one, and no column that says `lab`."""
    table = submitted.table_of([replace(row, measured_by="") for row in rows])
    headers, cells, words = table.headers, table.rows, len(table.text_columns)
    if "Measurand" not in headers and rows[0].measurand:
        headers, words = [headers[0], "Measurand", *headers[1:]], words + 1
        cells = [[row[0], rows[0].measurand, *row[1:]] for row in cells]
    first = int(all(row.lab == lab for row in rows))
    return replace(
        table,
        headers=headers[first:] if first else ["Owner", *headers[1:]],
        rows=[row[first:] for row in cells],
        text_columns=tuple(range(words - first)),
    )


def rows_of(submission: lookups.SubmissionRecord, most: int) -> list[Measurement]:
    return [Measurement(**row) for row in submission.results[:most]]


def submit(view: KeyComparisonView) -> ResponseReturnValue:
    lab = request.values.get("lab") or actor().lab or ""
    if not (own := next((each for each in view.participants if each.lab == lab), None)):
        raise NotFoundError("participant")
    cells = entering.starting_table(backend(), actor(), view.id, lab)
    is_new = view.rules.continues and not own.has_new_result
    start = as_text(cells) if own.version and not is_new and len(cells) <= _MOST_TYPED_ROWS else ""
    answers = Answers({"results": start, "replaces": own.version}, _NEEDED)
    context = {"view": view, "own": own, "headers": cells[0]}
    if is_new:  # nothing of its last result is corrected, or stays
        context["own"] = own.model_copy(update={"version": 0, "has_budget": False})
    step = request.form.get("step", "send")
    if request.method == "POST" and step != "back":
        with answers.catching(*_CONTROLS, rest="results"):
            files = {name: answers.file(name) for name in ("budget_file", "results_file")}
            typed = answers.values.get("results", "").replace("\r\n", "\n")
            # The box comes filled, so a file beside the untouched box is no second table.
            is_typed = typed.strip() and not (
                files["results_file"] and typed.strip() == start.strip()
            )
            given = (
                answers.filled("quantity", "budget", "reason", "replaces") | files | {"lab": lab}
            )
            action = answers.parsed(Submit, given | ({"results": typed} if is_typed else {}))
            if step == "send":
                also = ", with its budget" if action.budget or action.budget_file else ""
                version = max(own.version, own.withdrawn_versions) + 1
                return carry_out(view, action, version=version, lab=lab, also=also)
            read = entering.check(backend(), actor(), view.id, action)
            if read.is_correction:
                answers.require("reason")
            table = own_table(read.rows, lab)
            return page("check_results", answers, read=read, table=table, **context)
    return step_page(Submit, answers, **context)


def confirm(view: KeyComparisonView) -> ResponseReturnValue:
    answers, most = Answers(), entering.ROWS_SHOWN
    if request.method == "POST":
        with answers.catching():
            action = answers.parsed(Confirm, answers.filled("version"))
            return carry_out(view, action)
    found = lookups.submissions_for_a_page(
        backend(), actor(), view.id, Paging(per_page=2), most + 1, actor().lab
    )
    if not found.items:
        raise NotFoundError("result of your institute")
    last, (rows, *earlier) = found.items[0], (rows_of(each, most) for each in found.items)
    is_pilots = any(each.typed_by_pilot for each in view.participants if each.lab == last.lab)
    changed = list(changes(earlier[0], rows)) if earlier and is_pilots else []
    table = own_table(rows, last.lab)
    return step_page(Confirm, answers, view=view, last=last, table=table, changed=changed)
