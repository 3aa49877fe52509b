"""Registering a regional comparison on the site, and changing a comparison's method."""

import html
import re

import pytest

from kcrv.methods import METHODS
from services.accounts import directory
from testbed.deployment import drain
from tests.support.workflow import LABS, Run, cast

TABLE = b"measurand,lab,value / g,u\nMass,PTB,1,0.1\nMass,NPL,1.1,0.1\nMass,NMIJ,1.1,0.1"
MASS = {"how_many": "one", "single": "Mass", "unit": "g"}


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def pilot(deployment, app, users):
    client, app.config["WTF_CSRF_METHODS"] = app.test_client(), ()
    user = directory.find(deployment.backend, "pilot")
    link = directory.invite(deployment.backend, directory.OPERATOR, user.id).path
    client.post(link, data={"new_password": "correct horse battery"})
    return client


@pytest.fixture
def cipm(deployment, users):
    evaluation = users["pilot"].queue(TABLE, "procedure-a")
    drain(deployment.backend)
    return evaluation


def register(pilot, cipm, **settings):
    answers = {
        "designation": "SIM.M.M-K4",
        "procedure": "mra",
        "participants": ["NPL", "NRC"],
        "how_many": "open",
        "whose": "one",
        "working_group": "reviewer",
        "committee": "committee",
        "method": "cox-shirono",
        "settings_of": "cox-shirono",
        "cipm_evaluation_id": cipm,
        "to": "register",
    }
    return pilot.post("/key-comparisons/new", data=answers | settings)


@pytest.mark.parametrize(
    ("settings", "lacking"),
    [
        ({}, {"PTB", "NPL"}),
        ({"correlation": "PTB = 0.8"}, {"NPL"}),
        ({"correlation": "PTB = 0.8\nNPL = 0"}, set()),
        ({"correlation": "0.5"}, set()),
        ({"correlation": "PTB = 0.8", "linking": "PTB"}, set()),
    ],
)
def test_each_linking_laboratory_needs_its_correlation_at_once(pilot, cipm, settings, lacking):
    answer = register(pilot, cipm, **settings)
    page = html.unescape(answer.text)
    assert answer.status_code == (422 if lacking else 303)
    assert set(re.findall(r"'(\w+)' is a linking laboratory", page)) == lacking
    assert "--correlation" not in page


@pytest.mark.parametrize(
    ("method", "settings", "cause"),
    [
        ("procedure-a", {"linking": "NRC"}, "No linking laboratory is in both"),
        ("procedure-a", MASS | {"single": "Volume"}, "no measurand called 'Volume'"),
        ("procedure-a", MASS | {"unit": "kg"}, "are in 'kg', the CIPM's in 'g'"),
        ("mandel-paule", MASS | {"method": "elster", "settings_of": "elster"}, "a weighted mean"),
    ],
)
def test_a_link_that_cannot_work_is_refused_at_once(
    deployment, users, pilot, method, settings, cause
):
    cipm = users["pilot"].queue(TABLE, method)
    drain(deployment.backend)
    answer = register(pilot, cipm, correlation="0", **settings)
    assert answer.status_code == 422
    assert cause in html.unescape(re.search(r'(?s)class="problem".*?</div>', answer.text)[0])


def test_a_linking_laboratory_may_lack_some_measurands(deployment, users, pilot):
    rows = [f"{n} nm,{lab},1,0.1" for n in range(1, 9) for lab in ("PTB", "NMIJ")]
    table = "\n".join(["measurand,lab,value,u", *rows, "8 nm,NPL,1,0.1"])
    cipm = users["pilot"].queue(table.encode(), "procedure-a")
    drain(deployment.backend)
    assert register(pilot, cipm, correlation="PTB = 0\nNPL = 0.5").status_code == 303


def test_a_link_that_fits_the_protocol_is_registered(pilot, cipm):
    assert register(pilot, cipm, correlation="0", **MASS).status_code == 303


def test_a_new_link_starts_from_the_agreed_one(deployment, users, pilot, cipm):
    link = {"method": "cox-shirono", "cipm_evaluation_id": cipm, "options": {"correlation": 0}}
    run = Run(deployment, users, procedure="mra", **link)
    assert f'value="{cipm}" selected' in pilot.get(f"{run.path}/change-method?method=decker").text


@pytest.mark.parametrize(
    ("designation", "whose", "first"),
    [
        ("CCM.M-K9", "shared", "laboratory-effects"),
        ("CCM.M-K9", "own", "laboratory-effects"),
        ("CCPR-K9", "own", "weighted-mean-cutoff"),
        ("CCT-K9", "pairs", "laboratory-effects"),
        ("CCT-K9", "one", "auto"),
    ],
)
def test_the_method_that_suits_the_design_comes_first(pilot, designation, whose, first):
    design = {"whose": whose, "artefacts": "A, B", "own-NPL": "A", "own-NRC": "B", "method": ""}
    page = register(pilot, "", designation=designation, to="method", **design).text
    assert re.search(r'name="method" value="([\w-]+)"', page)[1] == first


def test_a_network_is_registered_with_the_settings_that_its_form_proposes(pilot):
    chosen = {"whose": "pairs", "method": "laboratory-effects"}
    assert 'value="equal" selected' in register(pilot, "", **chosen).text
    settings = {"settings_of": "laboratory-effects", "weights": "equal"}
    assert register(pilot, "", **chosen, **settings).status_code == 303


def test_a_linking_laboratory_that_has_sent_nothing_is_named(deployment, users, pilot, cipm):
    link = {"method": "cox-shirono", "cipm_evaluation_id": cipm, "measurands": [{"name": "Mass"}]}
    options = {"correlation": {"PTB": 0}, "linking": ["PTB"]}
    run = Run(deployment, users, procedure="mra", options=options, **link)
    for lab in set(LABS) - {"PTB"}:
        run.do(lab, "submit", lab=lab, results="value,u\n1,0.1", budget="Balance: 0.1")
    page = pilot.post(f"{run.path}/evaluate", follow_redirects=True).text
    assert "There are no results from PTB yet." in page


def test_a_proposed_method_is_explained(deployment, users, pilot):
    run = Run(deployment, users, procedure="mra").collect()
    run.do("pilot", "change-method", method="largest-consistent-subset", reason="An outlier.")
    page = html.unescape(pilot.get(f"{run.path}/decide?proposal=1").text)
    assert METHODS["largest-consistent-subset"].summary in page


def test_the_reason_for_a_method_is_questioned_once_the_method_changes(deployment, users, pilot):
    run = Run(deployment, users, procedure="mra").collect()
    version = run.view()["record_version"]
    run.do("pilot", "set-record", rationale="It is the custom.", record_version=version)

    def page():
        return pilot.get(f"{run.path}/issue-draft?evaluation_id={run.evaluate()}").text

    assert "Issue Draft A" in page()
    assert "It is the custom." not in page()
    run.do("pilot", "change-method", method="mandel-paule", reason="They scatter.")
    for who in (*LABS, "reviewer"):
        run.do(who, "decide", proposal=1, approve=True)
    assert "It is the custom." in page()


def test_the_public_page_gives_the_dark_uncertainty(deployment, users, pilot):
    run = Run(deployment, users, procedure="mra", method="mandel-paule")
    for value, lab in enumerate(("PTB", *LABS)):
        run.do("pilot", "submit", lab=lab, results=f"value,u\n{value},0.1", budget="Balance: 0.1")
    run.advance("final")
    assert "adds a dark uncertainty of" in pilot.get(f"/registry/{run.id}").text
