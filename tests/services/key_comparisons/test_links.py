"""Linking to the record, at any depth, and keeping a link whole as its laboratories change."""

import pytest
from pytest import approx

import kcrv
from testbed.deployment import drain
from testbed.site import signed_in
from tests.support.record import degrees, imported
from tests.support.workflow import LABS, VALUES, Run, cast, published

TABLE = """designation,published,unit,reference,u_reference,lab,D,U,u
CCM.M-K1,2004,g,731.4160,0.0006,PTB,0.0001,0.0021,0.0012
CCM.M-K1,2004,g,731.4160,0.0006,NPL,0.0011,0.0021,0.0012
CCM.M-K1,2004,g,731.4160,0.0006,VSL,-0.0012,0.0021,0.0012
CCM.M-K1,2004,g,731.4160,0.0006,NMIJ,0.0005,0.0021,
"""
MEMBERS = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
BOTH = {"PTB": 0.5, "NPL": 0.3}


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def link(users, app):
    imported(users["office"], TABLE)
    cipm = app.test_client().get("/api/v1/registry/CCM.M-K1").json["evaluation_id"]
    planned = [{"name": "Mass", "unit": "g"}]
    return {"method": "cox-shirono", "cipm_evaluation_id": cipm, "measurands": planned}


def linking_labs(run):
    result = run.users["pilot"].get(f"/evaluations/{run.evaluate()}/result").json()
    return result["measurands"][0]["link"]["linking_labs"]


def test_a_family_of_links_on_an_imported_edition(deployment, users, app, link):
    public = app.test_client()
    first = published(deployment, users, "EURAMET.M-K1", options={"correlation": BOTH}, **link)
    table = [{"lab": lab, "value": value, "u": 0.0012} for lab, value in VALUES.items()]
    own = kcrv.link(table, TABLE.encode(), cipm_method="published", correlation=BOTH)
    link |= {"cipm_evaluation_id": first.view()["drafts"][-1]["evaluation_id"], "method": "decker"}
    options = {"correlation": {"NRC": 0.2}, "linking": ["NRC"]}
    second = published(deployment, users, "SIM.M-K1", options=options, **link)
    for name, result in (("EURAMET", own), ("SIM", kcrv.link(table, own, "decker", **options))):
        found = [(row["d"], row["U"]) for row in degrees(public, designation=f"{name}.M-K1")]
        assert found == [approx((row.d, row.U)) for row in result.measurands[0].unilateral]
    for address in ("CCM.M-K1", second.id):
        graph = public.get(f"/api/v1/registry/{address}/equivalence.svg").text
        assert all(f"in {name}.M-K1: D" in graph for name in ("CCM", "EURAMET", "SIM"))
        page = public.get(f"/registry/{address}").text
        assert "SIM.M-K1 is linked to EURAMET.M-K1 through NRC" in page
    assert public.get(f"/registry/{second.id}/evaluation").status_code == 200

    imported(users["office"], TABLE.replace("2004", "2012"))
    for run in (first, second):
        assert "now has a later one" in run.view()["alerts"][0]
    assert all(row["caveats"] for row in degrees(public, designation="SIM.M-K1"))


def test_any_user_links_a_table_to_an_import_under_todays_acronyms(deployment, users, link):
    users["office"].post("/institutes/VSL/rename", json={"acronym": "NMi"}).raise_for_status()
    table = users["outsider"].upload(b"lab,value,u\nNMi,5,0.001\nCMI,5.001,0.001").json()["id"]
    request = {"cipm_evaluation_id": link["cipm_evaluation_id"], "options": {"correlation": 0}}
    queued = users["outsider"].post(f"/comparisons/{table}/evaluations", json=request).json()
    drain(deployment.backend)
    assert queued["cipm_evaluation_id"] == link["cipm_evaluation_id"]
    result = users["outsider"].get(f"/evaluations/{queued['id']}/result").json()
    assert result["measurands"][0]["link"]["linking_labs"] == ["NMi"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"options": {"correlation": {"PTB": 0}}}, "'NPL' is a linking laboratory"),
        ({"options": {"correlation": BOTH | {"ptb": 0}}}, "ptb"),
        ({"participants": ["NMIJ"]}, "does not give the standard uncertainty"),
        ({"measurands": [{"name": "Mass", "unit": "kg"}]}, "link by a ratio"),
        ({"method": "elster"}, "elster needs"),
        ({"artefacts": [{"name": "A"}, {"name": "B"}]}, "fitted as laboratory effects"),
    ],
)
def test_a_link_that_cannot_work_is_refused_at_registration(users, link, fields, cause):
    body = {"designation": "SIM.M-K1", "options": {"correlation": 0}} | MEMBERS | link | fields
    answer = users["pilot"].post("/key-comparisons", json=body)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize("named", [{}, {"linking": ["PTB", "NPL"]}])
def test_the_link_follows_its_laboratories_without_a_vote(deployment, users, app, link, named):
    options = {"correlation": BOTH} | named
    run = Run(deployment, users, procedure="mra", options=options, **link).collect()
    pilot = signed_in(app, "pilot")
    for step in ("withdraw-results", "set-exclusion", "set-members"):
        assert "goes through PTB and NPL" in pilot.get(f"{run.path}/{step}").text
    assert "Correlation for VSL" in pilot.get(f"{run.path}/set-members").text

    run.do("pilot", "set-exclusion", lab="NPL", reason="Its balance failed.")
    assert linking_labs(run) == run.view()["linking_labs"] == ["PTB"]
    assert run.view("NRC")["linking_labs"] == ["PTB", "NPL"]  # nobody may know before Draft A
    assert run.view("NRC")["agreed"]["options"] == options
    assert "no linking laboratory left" in run.refused(
        "pilot", "set-exclusion", lab="PTB", reason="No."
    )
    run.do("pilot", "set-exclusion", lab="NPL", excluded=False, reason="It had not.")
    assert linking_labs(run) == ["PTB", "NPL"]

    view = run.do("pilot", "withdraw-results", lab="NPL", reason="It asked to.")
    assert "the link then goes through PTB" in view["appendix"][-1]
    assert linking_labs(run) == ["PTB"]

    members = MEMBERS | {"participants": ["NRC", "NIM", "VSL"], "members_version": 1}
    run.do("pilot", "set-members", correlations={"VSL": 0.4}, **members)
    run.do("outsider", "submit", lab="VSL", results="value,u\n731.415,0.0012", budget="Balance")
    assert linking_labs(run) == ["PTB", "VSL"]
    assert run.issue()["name"] == "A"


def test_a_newcomer_with_no_correlation_does_not_link(deployment, users, link):
    run = Run(deployment, users, procedure="mra", options={"correlation": BOTH}, **link).collect()
    run.do(
        "pilot", "set-members", **MEMBERS | {"participants": [*LABS, "VSL"], "members_version": 1}
    )
    run.do("outsider", "submit", lab="VSL", results="value,u\n731.415,0.0012", budget="Balance")
    assert linking_labs(run) == ["PTB", "NPL"]


def test_a_pilot_that_only_coordinates_does_not_link(deployment, users, link):
    run = Run(deployment, users, procedure="mra", options={"correlation": BOTH}, **link)
    for lab in LABS:
        run.do(lab, "submit", lab=lab, results=f"value,u\n{VALUES[lab]},0.0012", budget="Balance")
    assert linking_labs(run) == ["NPL"]


def test_a_private_link_to_a_draft_cannot_carry_it_into_a_report(deployment, users):
    draft = Run(deployment, users, procedure="mra").collect().issue()
    table = (
        users["pilot"]
        .upload(b"lab,value,u\nPTB,5,0.001\nNPL,5.001,0.001\nCMI,5,0.001")
        .json()["id"]
    )
    request = {"cipm_evaluation_id": draft["evaluation_id"], "options": {"correlation": 0}}
    own = users["pilot"].post(f"/comparisons/{table}/evaluations", json=request).json()["id"]
    drain(deployment.backend)
    body = MEMBERS | request | {"designation": "SIM.M-K1", "method": "decker"}
    answer = users["pilot"].post("/key-comparisons", json=body | {"cipm_evaluation_id": own})
    assert answer.status_code == 403
