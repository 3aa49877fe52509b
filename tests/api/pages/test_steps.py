"""What the pages make of the steps' declarations, and of what earlier releases stored."""

import re
from html import unescape
from pathlib import Path

import pytest

import api
from api import manual
from services.tables import KeyComparison
from services.workflow.machine import ACTIONS
from services.workflow.remarks import Remark
from testbed.site import signed_in
from tests.support.workflow import Run, cast

TEMPLATES = {each.stem for each in Path(api.__file__).parent.glob("templates/workflow/steps/*")}


@pytest.fixture
def run(deployment, sign_up):
    return Run(deployment, cast(sign_up))


def found_on(app, who, path, pattern):
    answer = signed_in(app, who).get(path)
    assert answer.status_code == 200
    return re.findall(pattern, unescape(answer.text))


def test_each_template_is_of_one_step():
    names = [kind.name for kind in ACTIONS]
    assert len(set(names)) == len(names)
    assert TEMPLATES <= set(names)


@pytest.mark.parametrize("kind", ACTIONS, ids=lambda kind: kind.name)
def test_a_step_declares_all_that_its_page_needs(kind):
    assert kind.done
    assert set(kind.help) <= manual.files()
    if kind.name not in TEMPLATES:
        assert kind.heading
        assert kind.button
        assert all(field.annotation in (str, str | None) for field in kind.model_fields.values())


@pytest.mark.parametrize("is_old", [False, True])
def test_what_was_inferred_is_no_warning(app, run, monkeypatch, is_old):
    if is_old:  # 1.0.0 and 1.1.0 stored only the text
        monkeypatch.setattr(Remark, "model_dump", lambda remark: remark.text)
    run.do("NPL", "submit", lab="NPL", results="value,U (k=2),colour\n5.6,0.4,red")
    warning, inferred = run.view("NPL", "/submissions")["items"][0]["warnings"]
    assert "k = 2" in inferred
    shown = found_on(app, "NPL", f"{run.path}/submissions", r'<p class="(notice.*?)">(.*?)</p>')
    assert shown == [("notice warning", warning), ("notice", inferred)]


@pytest.mark.parametrize(
    ("header", "remarks"), [("Relative standard uncertainty / %", 0), ("u_rel / %", 1)]
)
def test_only_our_own_header_needs_no_remark(run, header, remarks):
    run.do("NPL", "submit", lab="NPL", results=f"Value,{header}\n5.6,0.4")
    assert len(run.view("NPL", "/submissions")["items"][0]["warnings"]) == remarks


@pytest.mark.parametrize("is_old", [False, True])
def test_the_page_of_an_exclusion_quotes_that_institutes_errors(app, deployment, run, is_old):
    run.collect().advance("draft-a")
    run.do("NPL", "report-error", text="A sign.")
    run.do("NRC", "report-error", text="A digit. NPL reported an error too.")
    run.do("pilot", "set-exclusion", lab="NPL", reason="As it asks.")
    if is_old:
        with deployment.backend.database.write() as session:
            stored = session.get_one(KeyComparison, run.id)
            entries = stored.dossier["appendix"]
            bare = [{"text": each["text"], "reveals": each["reveals"]} for each in entries]
            stored.dossier = stored.dossier | {"appendix": bare}
    quoted = found_on(app, "pilot", f"{run.path}/set-exclusion?lab=NPL", "<blockquote>(.*?)</")
    assert quoted == run.view()["appendix"][:1]


def test_a_reviewer_sees_draft_b_as_superseded_while_the_participants_revise_it(app, run):
    run.collect().advance("draft-b")
    run.do("pilot", "reopen", reason="A major revision.")
    run.issue()
    assert found_on(app, "reviewer", run.path, ">(Superseded.*?)<") == ["Superseded"]


def test_a_method_is_proposed_once_however_its_options_are_spelt(run):
    proposal = {"method": "procedure-a", "reason": "Simpler."}
    run.do("pilot", "change-method", **proposal, options={"k": 3})
    assert run.attempt("pilot", "change-method", **proposal, options={"k": 3.0}).status_code == 409
    assert len(run.do("pilot", "change-method", **proposal)["proposals"]) == 2
