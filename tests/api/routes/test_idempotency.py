"""A request with an `Idempotency-Key` takes effect once, on every route that takes the key."""

import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from sqlalchemy import update

from services.key_comparisons import commands
from services.tables import Evaluation, Status
from services.workflow.machine import ACTIONS
from testbed.deployment import drain
from testbed.tables import VOLUME
from tests.promises.stored import dump
from tests.support.cmcs import LIST
from tests.support.lamps import PROTOCOL, collect
from tests.support.record import TABLE, imported
from tests.support.workflow import LABS, Run, attached, cast

KEY = {"Idempotency-Key": "one"}


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


def everything(deployment):
    with deployment.backend.database.engine.connect() as connection:
        return dump(connection)


def at_once(user, path, **request):
    with ThreadPoolExecutor(3) as pool:
        return list(pool.map(lambda _: user.post(path, **request), range(3)))


class RepeatingRun(Run):
    """Sends the first action of each kind several times at once, and then once more."""

    def __init__(self, deployment, users, done, **fields):
        super().__init__(deployment, users, **fields)
        self.done = done

    def attempt(self, who, action, **body):
        if action in self.done:
            return super().attempt(who, action, **body)
        self.done.add(action)
        user, path = self.users[who], f"{self.path}/{action}"
        request = {"json": body, "headers": {"Idempotency-Key": uuid4().hex}}
        first, *others = at_once(user, path, **request)
        assert [each.text for each in others] == [first.text] * 2, action
        log = self.view(part="/log")
        assert user.post(path, **request).text == first.text, action
        assert self.view(part="/log") == log, action
        elsewhere = user.post(path.replace(self.id, "0" * 32), **request)
        assert elsewhere.status_code == 422, action
        return first


def test_every_action_takes_effect_once(deployment, users):
    done = set()
    run = RepeatingRun(deployment, users, done)
    members = {"participants": LABS, "working_group": ["reviewer"], "committee": ["committee"]}
    run.do("pilot", "set-members", **members, members_version=1)
    run.do("pilot", "set-protocol", axis="Wavelength", protocol_version=1)
    run.do("pilot", "attach-protocol", file=attached())
    run.do("pilot", "write-sections", introduction="Lamps.", sections_version=1)
    run.do("pilot", "set-record", title="Lamps", record_version=1)
    run.do("pilot", "set-due-date", results_due="2099-01-31")
    run.do("NPL", "read-notices")
    run.collect(without_budget=["NIM"]).advance("pre-draft-a")
    run.do("NRC", "comment", about="NPL", text="Why?")
    run.do("pilot", "reply", comment=1, text="Yes, why?")
    assert len(run.do("NPL", "take-note", comment=1)["comments"]) == 2
    run.do("pilot", "release-ratios", evaluation_id=run.evaluate())
    run.do("pilot", "set-exclusion", lab="NRC", reason="Far off.")
    run.do("pilot", "remove-participant", lab="NIM", reason="No budget.")
    run.do("reviewer", "decide", proposal=1, approve=True)
    run.advance("draft-a")
    run.do("NPL", "claims", claims=[{"U": 1}])
    run.do("NPL", "object", draft="A", reason="Too long.")
    run.do("NRC", "report-error", text="A typing error.")
    run.issue()
    run.approve("NPL", "NRC")
    run.do("pilot", "reopen", reason="Once more.")
    run.do("pilot", "change-method", method="procedure-a", reason="Simpler.")
    run.do("pilot", "withdraw-results", lab="NRC", reason="It asked.")
    run.do("pilot", "abandon", reason="Too few.")

    general = RepeatingRun(deployment, users, done, procedure="mra")
    general.do("NPL", "submit", lab="NPL", results="artefact,value,u\na,1,1\nb,2,1")
    general.do("pilot", "query-result", lab="NPL")
    general.do("pilot", "remove-artefact", lab="NPL", artefact="b", reason="Broken.")

    lamps = RepeatingRun(deployment, users, done, **PROTOCOL)
    collect(lamps).advance("pre-draft-a")
    lamps.do("pilot", "remeasure", lab="NPL", artefact="NPL-1", reason="It has drifted.")

    final = RepeatingRun(deployment, users, done, procedure="mra")
    final.do("pilot", "rename", designation="CCM.M-K4")
    final.collect().advance("final").do("NPL", "report-error", text="A typing error.")
    final.do("pilot", "acknowledge", alerts=1)
    final.do("NPL", "answer-cmc-check", answer="consistent")
    final.do("pilot", "correct", reason="NPL's error.")

    series = RepeatingRun(deployment, users, done, procedure="continuing").collect()
    series.do("pilot", "plan-edition", keeps_reference=False, valid_years=20)
    (first, *_) = series.view()["next_edition"]["results"]
    series.do(
        "pilot", "set-standing", lab="NIM", date=first["date"], has_degree=False, reason="No."
    )
    assert done == {"claims", *(each.name for each in ACTIONS)}


@pytest.mark.parametrize("is_large", [False, pytest.param(True, marks=pytest.mark.system)])
def test_a_key_belongs_to_one_request_of_one_user(deployment, users, monkeypatch, is_large):
    run = Run(deployment, users).collect().advance("pre-draft-a")
    monkeypatch.setattr(commands, "is_large_work", lambda *_: is_large)

    def comment(who, text="Why?", about="NPL"):
        body = {"about": about, "text": text}
        return users[who].post(f"{run.path}/comment", json=body, headers=KEY)

    assert comment("NRC", about="nobody").status_code == 422  # a refusal does not use the key up
    first = comment("NRC").raise_for_status()
    assert len(comment("NIM").json()["comments"]) == 2
    before = everything(deployment)
    assert comment("NRC").text == first.text
    assert comment("NRC", "How?").status_code == 422
    assert everything(deployment) == before


def test_two_actions_with_the_same_fields_are_different_requests(deployment, users):
    run = Run(deployment, users).collect(without_budget=["NIM"]).advance("pre-draft-a")
    request = {"json": {"lab": "NIM", "reason": "No budget."}, "headers": KEY}
    users["pilot"].post(f"{run.path}/remove-participant", **request).raise_for_status()
    assert users["pilot"].post(f"{run.path}/withdraw-results", **request).status_code == 422


def test_an_action_that_ended_its_authors_membership_is_answered_again(deployment, users):
    run = Run(deployment, users, procedure="mra").collect().advance("draft-a")
    run.do("pilot", "withdraw-results", lab="NIM", reason="It asked.")
    consent = {"proposal": 1, "approve": True}
    for lab in ("NPL", "NRC"):
        run.do(lab, "decide", **consent)
    first = users["NIM"].post(f"{run.path}/decide", json=consent, headers=KEY).raise_for_status()
    assert users["NIM"].get(run.path).status_code == 404
    assert users["NIM"].post(f"{run.path}/decide", json=consent, headers=KEY).text == first.text


@pytest.mark.parametrize(
    "results", ['"value,u\\n\\ud800,1"', '[{"value": NaN, "u": 1}]', "[" * 400 + "]" * 400]
)
def test_odd_results_with_a_key_are_refused_as_bad_input(deployment, users, results):
    answer = users["NPL"].post(
        f"{Run(deployment, users).path}/submit",
        content=f'{{"lab": "NPL", "results": {results}}}',
        headers=KEY | {"Content-Type": "application/json"},
    )
    assert answer.status_code == 422


@pytest.mark.parametrize(
    ("path", "body", "other"),
    [
        ("/users", {"name": "ada"}, {"lab": "PTB"}),
        (
            "/institutes",
            {"acronym": "X", "name": "X", "country": "Y", "is_signatory": True},
            {"country": "Z"},
        ),
    ],
)
def test_a_user_or_an_institute_is_added_once(sign_up, path, body, other):
    admin = sign_up(admin=True)
    answers = at_once(admin, path, json=body, headers=KEY)
    assert [each.status_code for each in answers] == [201] * 3
    assert len({each.text for each in answers}) == 1
    assert admin.post(path, json=body | other, headers=KEY).status_code == 422


@pytest.mark.parametrize(
    ("path", "field"), [("/tokens", "token"), ("/users/{}/invitation", "path")]
)
def test_a_secret_is_made_once_and_never_stored(deployment, sign_up, path, field):
    admin = sign_up(admin=True)
    answers = at_once(admin, path.format(admin.get("/me").json()["id"]), json={}, headers=KEY)
    assert sorted(each.status_code for each in answers) == [201, 409, 409]
    (made,) = (each.json()[field] for each in answers if each.is_success)
    stored = everything(deployment)
    assert len(stored["tokens"]) == 2  # with the one that the request carried
    assert made.rpartition("/")[2] not in json.dumps(stored)


def test_the_offices_acts_take_effect_once(sign_up):
    office = sign_up(office=True)
    for path, request in {
        "/imports": {"files": {"file": ("t.csv", TABLE)}},
        "/office/published/CCM.M-K1/withdraw": {"json": {"edition": "2004", "notice": "Void."}},
        "/institutes/OMH/rename": {"json": {"acronym": "MKEH"}},
        "/institutes/MKEH/merge": {"json": {"into": "PTB"}},
    }.items():
        answers = at_once(office, path, headers={"Idempotency-Key": path}, **request)
        assert [each.is_success for each in answers] == [True] * 3, path
    assert (office.get("/imports").json()["total"], office.get("/office/log").json()["total"]) == (
        1,
        5,
    )


def test_cmcs_are_loaded_and_tied_once(users):
    imported(users["office"], TABLE)
    one = {"cmc": "V1", "comparison": "CCM.M-K1", "match": "exact"}
    for path, request in {
        "/cmcs": {"files": {"file": ("cmcs.csv", LIST)}},
        "/cmcs/ties": {"json": {"ties": [one]}},
        "/cmcs/changes/seen": {"json": {"until": "2030-01-01T00:00Z"}},
    }.items():
        answers = at_once(users["NPL"], path, headers={"Idempotency-Key": path}, **request)
        assert len({each.raise_for_status().text for each in answers}) == 1, path


def test_a_repeated_retry_does_not_queue_what_has_failed_again(deployment, user):
    batch = user.post("/batches", files={"file": VOLUME.read_bytes()}).json()["id"]

    def fail():
        drain(deployment.backend)
        with deployment.backend.database.write() as session:
            session.execute(update(Evaluation).values(status=Status.FAILED))

    user.post(f"/batches/{batch}/cancel")
    fail()
    first = user.post(f"/batches/{batch}/retry", headers=KEY)
    assert first.json()["status"] == "queued"
    fail()
    assert user.post(f"/batches/{batch}/retry", headers=KEY).text == first.text
    assert user.get(f"/batches/{batch}").json()["status"] == "failed"


def test_every_post_takes_the_key_unless_it_creates_nothing(user):
    without = {
        path.rpartition("/")[2]
        for path, operations in user.get("/openapi.json").json()["paths"].items()
        if "post" in operations
        if "Idempotency-Key" not in [each["name"] for each in operations["post"]["parameters"]]
    }
    assert without == {"cancel", "report", "password", "email"}
