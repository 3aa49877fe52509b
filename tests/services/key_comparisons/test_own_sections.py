"""The pilot's own sections, the marks of corrections and the years, in the registry."""

import base64
import io
import re

import docx
import pytest
from PIL import Image

from testbed.site import signed_in
from tests.support.images import picture
from tests.support.workflow import VALUES, Run, attached

TEXT = "# Stability\n\n@drift shows it.\n\n![The secret drift.](drift.png){#drift}"


def write(run, colour="red", **more):
    given = {"measurements": TEXT, "figures": [attached("drift.png", picture(colour=colour))]}
    version = run.view()["sections_version"]
    return run.attempt("pilot", "write-sections", **{"sections_version": version} | given | more)


def report(run, who, draft, format="html"):
    path = f"/evaluations/{draft['evaluation_id']}/report"
    answer = run.users[who].get(path, params={"format": format, "draft": draft["name"]})
    return answer.raise_for_status().content


def colour_in(content):
    shape = docx.Document(file := io.BytesIO(content)).inline_shapes[1]
    embedded = shape._inline.graphic.graphicData.pic.blipFill.blip.embed
    blob = docx.Document(file).part.related_parts[embedded].blob
    return Image.open(io.BytesIO(blob)).getpixel((0, 0))[:3]


def test_only_the_pilot_sees_them_before_they_are_in_a_draft(run):
    (figure,) = write(run).raise_for_status().json()["figures"]
    path = f"{run.path}/attachments/{figure['number']}"
    assert run.users["pilot"].get(path).content == picture()
    for who in ("NPL", "reviewer"):
        assert not re.search("secret|drift", str(run.view(who)) + str(run.view(who, "/log")))
        assert run.users[who].get(path).status_code == 404


def test_a_draft_keeps_its_sections_and_a_change_needs_the_next(run, app):
    write(run).raise_for_status()
    (first,) = run.collect().advance("draft-a").view()["drafts"]
    write(run, "blue", conclusions="It is stable.", matrix=False).raise_for_status()
    assert run.attempt("NPL", "approve", draft="A").status_code == 409
    second = run.issue()
    assert "Figure\u00a02</a> shows it." in report(run, "NPL", first).decode()
    assert b"It is stable." not in report(run, "NPL", first)
    assert b"Matrix of equivalence" not in report(run, "NPL", second)
    colours = [colour_in(report(run, "NPL", each, "docx")) for each in (first, second)]
    assert colours == [(255, 0, 0), (0, 0, 255)]
    page = signed_in(app, "NPL").get(f"{run.path}/drafts/A-2").text
    for said in ("own sections: conclusions", "are new: drift.png", "now left out", "in the PDF"):
        assert said in page


def test_the_public_report_has_them(deployment, users, app):
    run = Run(deployment, users, procedure="mra", designation="CCM.M-K1")
    write(run).raise_for_status()
    run.collect().advance("final")
    answer = app.test_client().get("/api/v1/registry/CCM.M-K1/report")
    assert "The secret drift." in answer.text


@pytest.mark.parametrize(
    ("more", "status", "cause"),
    [
        ({"conclusions": "See @this."}, 422, "line 1: nothing has the name this"),
        ({"figures": [attached("drift.png")]}, 422, "no PNG or JPEG"),
        ({"figures": []}, 422, "drift.png is not among the figures"),
        ({"axis": "wide"}, 422, "a negative and a positive end"),
        ({"sections_version": 7}, 409, "somebody has changed the sections"),
    ],
)
def test_nothing_is_kept_of_a_refused_text(run, more, status, cause):
    before, answer = run.view(), write(run, **more)
    assert (answer.status_code, cause in answer.text) == (status, True)
    assert run.view() == before


def test_a_reference_that_is_cited_cannot_be_dropped(run):
    run.do("pilot", "set-record", record_version=1, references=["The protocol"])
    write(run, introduction="See [1].").raise_for_status()
    assert "cite more references" in run.refused("pilot", "set-record", record_version=2)


def test_any_evaluation_takes_them_in_the_request(run):
    path = f"/evaluations/{run.collect().advance('pre-draft-a').evaluate()}/report"
    about = {"introduction": TEXT, "figures": {"drift.png": base64.b64encode(picture()).decode()}}
    assert "The secret drift." in run.users["pilot"].post(path, json=about).text
    refused = run.users["pilot"].post(path, json={"introduction": TEXT})
    assert (refused.status_code, "line 5" in refused.text) == (422, True)


def test_a_corrected_value_is_marked(run):
    run.collect().advance("pre-draft-a")
    results = "value,u\n731.4175,0.0012"
    run.do("NPL", "submit", lab="NPL", results=results, reason="A slip.", replaces=1)
    (draft,) = run.advance("draft-a").view()["drafts"]
    html = report(run, "NRC", draft).decode()
    assert re.findall(r"[\d.]+‡", html) == ["731.4175‡"]
    assert "A double dagger marks a result that was corrected" in html


def test_the_record_has_the_years_of_the_results(deployment, users, app):
    run = Run(deployment, users, procedure="mra", designation="CCM.M-K1")
    for year, (lab, value) in enumerate(VALUES.items(), 2016):
        results = f"value,u,date\n{value},0.0012,{year}-05-01"
        run.do("pilot" if lab == "PTB" else lab, "submit", lab=lab, results=results, budget="B")
    assert "2016–2019" in report(run, "pilot", run.advance("final").view()["drafts"][-1]).decode()
    visitor = app.test_client()
    (found,) = visitor.get("/api/v1/registry?year=2017").json["items"]
    assert (found["first_year"], found["last_year"]) == (2016, 2019)
    assert "2016–2019" in visitor.get("/registry/CCM.M-K1").text
