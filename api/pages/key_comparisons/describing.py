"""The comparison's particulars, the pilot's own sections, and an institute's CMC claims."""

from typing import Any

from flask import request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.answers import Answers
from api.pages.base import done, query
from api.pages.key_comparisons.shared import ONE, carry_out, page, pages, step_page
from kcrv.reports.about import MOST_FIGURES, PLACES
from kcrv.reports.tables.editable import as_text
from services.base.paging import Paging, page_of_list
from services.key_comparisons import claims, lookups
from services.key_comparisons.views import KeyComparisonView
from services.workflow.steps.particulars import SetRecord
from services.workflow.steps.sections import WriteSections

_LISTS = ("authors", "references", "related")
_FREE_SLOTS = 3


def set_record(view: KeyComparisonView) -> ResponseReturnValue:
    given = view.particulars
    authors = ("; ".join(filter(None, (each.name, each.institute))) for each in given.authors)
    lines = {"authors": authors, "references": given.references, "related": given.related}
    first = {name: value or "" for name, value in given}
    first |= {name: "\n".join(each) for name, each in lines.items()}
    first |= {"description": view.description, "record_version": view.record_version}
    answers = Answers(first)
    if request.method == "POST":
        with answers.catching(*SetRecord.model_fields):
            new = answers.filled(*SetRecord.model_fields)
            new |= {name: answers.lines(name) for name in _LISTS}
            new["authors"] = list(map(_author, new["authors"]))
            if view.phase == "final":  # its page has only these two
                new |= given.model_dump(exclude={"doi", "related"})
            elif "description" in request.form:
                new.setdefault("description", None)
            return carry_out(view, answers.parsed(SetRecord, new))
    return step_page(SetRecord, answers, view=view)


def write_sections(view: KeyComparisonView) -> ResponseReturnValue:
    assert view.sections
    first = view.sections.model_dump() | {"sections_version": view.sections_version}
    answers = Answers(first | {"matrix": str(view.sections.matrix).lower()})
    slots = [f"figure-{n}" for n in range(1, MOST_FIGURES + 1)]
    if request.method == "POST":
        with answers.catching(*WriteSections.model_fields):
            figures = list(filter(None, map(answers.file, slots)))
            new = answers.filled(*WriteSections.model_fields) | {"figures": figures}
            # An empty first line counts in a message's line numbers.
            new |= {place: answers.values.get(place, "") for place in PLACES}
            return carry_out(view, answers.parsed(WriteSections, new))
    last = max((n for n, slot in enumerate(slots, 1) if answers.text(f"{slot}-content")), default=0)
    return step_page(WriteSections, answers, view=view, slots=slots[: last + _FREE_SLOTS])


def _author(line: str) -> dict[str, Any]:
    name, _, institute = line.replace("\t", ";").partition(";")
    return {"name": name.strip(), "institute": institute.strip() or None}


def _as_table(own: list[dict[str, Any]]) -> str:
    names = ["measurand", "lower", "upper", "range_unit", "U", "U_rel", "U_to", "form", "mode"]
    names += ("unit", "k", "cmc_id")
    rows = [{"k": 2} | each for each in own]
    headers = [name for name in names if any(name in row for row in rows)]
    return (
        as_text([headers, *([str(row.get(n, "")) for n in headers] for row in rows)]) if own else ""
    )


@pages.route(f"{ONE}/claims", methods=["GET", "POST"])
def show_claims(comparison_id: str) -> ResponseReturnValue:
    view = lookups.get(backend(), actor(), comparison_id)
    found = claims.get(backend(), actor(), comparison_id)
    last = next((each for each in found.view.versions if each.lab == actor().lab), None)
    header = "U_rel / %\n" if view.protocol.owners else "U\n"
    start = last and _as_table(last.claims)
    answers = Answers({"claims": start or header, "replaces": last.version if last else 0})
    if request.method == "POST":
        with answers.catching(rest="claims"):
            typed = answers.values.get("claims", "") if answers.text("claims") else ""
            new = answers.parsed(claims.NewClaims, answers.filled("replaces") | {"claims": typed})
            claims.enter(backend(), actor(), comparison_id, new)
            return done("Your claims are saved.", ".show_claims", comparison_id=comparison_id)
    versions = page_of_list(found.view.versions, query(Paging))
    tables = {(each.lab, each.version): _as_table(each.claims) for each in versions.items}
    shown = {"sections": found.sections, "versions": versions, "tables": tables}
    return page("claims", answers, view=view, found=found.view, **shown)
