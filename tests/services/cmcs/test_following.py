"""What an institute is told when the record changes, and what it is asked after a Final Report."""

from datetime import datetime

import pytest
from dateutil.relativedelta import relativedelta
from sqlalchemy import select

from services.cmcs import following
from services.notices import tasks
from services.tables import Mail, User, now
from testbed.deployment import Deployment
from testbed.servers import wait_for
from testbed.site import signed_in
from tests.support.cmcs import GAUGES, evidence, load, reviewed, tie
from tests.support.mail import Inbox
from tests.support.record import imported
from tests.support.workflow import Run, published

CHECK = "Check your CMCs against the Final Report"


@pytest.fixture
def inbox():
    return Inbox()


@pytest.fixture
def deployment(database_server, inbox):
    url = f"smtp+plain://127.0.0.1:{inbox.port}"
    with Deployment(database_server, smtp_url=url, sweep_seconds=0.1) as found:
        yield found


@pytest.fixture
def sign_up(sign_up):
    return lambda name, **fields: sign_up(name=name, email=f"{name}@example.org", **fields)


def mail(deployment, word):
    with deployment.backend.database.read() as session:
        query = select(User.name, Mail.text).join(Mail).where(Mail.subject.contains(word))
        return session.execute(query.order_by(User.name)).all()


def changed(user):
    return user.get("/tasks").json()["changed_verdicts"]


def test_a_new_edition_and_a_withdrawal_each_give_a_task_and_a_mail(deployment, npl, users):
    year, office = now().year, users["office"]
    tie(npl, "G1", "CCL-K1", "100 mm")
    imported(office, GAUGES.format(year - 2, 6))
    following.follow_record(deployment.backend)
    assert reviewed(npl)["G1"]["ties"][0]["edition"] == str(year - 2)
    assert (changed(npl), mail(deployment, "CMCs")) == (0, [])

    imported(office, GAUGES.format(year - 1, 60))
    for _ in range(2):
        following.follow_record(deployment.backend)
    ((who, text),) = mail(deployment, "CMCs")
    assert (who, changed(npl), changed(users["pilot"])) == ("NPL", 1, 0)
    assert not any(secret in text for secret in ("G1", "support", "CCL"))
    (first,) = npl.get("/cmcs").json()["changes"]
    assert (first["was"], first["became"]) == ("supported", "not-supported")

    withdrawal = {"edition": str(year - 1), "notice": "The blocks were swapped."}
    office.post("/office/published/CCL-K1/withdraw", json=withdrawal).raise_for_status()
    after = reviewed(npl)["G1"]  # no worker has looked yet
    assert after["verdict"] == "no-evidence"
    assert "swapped" in evidence(after)[0]["caveats"][0]
    assert len(mail(deployment, "CMCs")) == 2
    npl.post("/cmcs/changes/seen", json={"until": first["at"]}).raise_for_status()
    (second,) = npl.get("/cmcs").json()["changes"]
    assert "withdrawn" in second["cause"]
    npl.post("/cmcs/changes/seen", json={"until": second["at"]}).raise_for_status()
    assert changed(npl) == 0


def test_a_change_to_many_cmcs_takes_turns_and_gets_one_mail(deployment, npl, users):
    load(npl, "code,U,unit\n" + "".join(f"C{n},30,nm\n" for n in range(250)))
    ties = [
        {"cmc": f"C{n}", "comparison": "CCL-K1", "measurand": "100 mm", "match": "exact"}
        for n in range(250)
    ]
    npl.post("/cmcs/ties", json={"ties": ties}).raise_for_status()
    imported(users["office"], GAUGES.format(now().year, 60))
    assert npl.get("/cmcs").json()["outdated"] == 150
    assert npl.get("/cmcs/table").status_code == 429
    following.follow_record(deployment.backend)
    assert (changed(npl), len(mail(deployment, "CMCs"))) == (250, 1)


@pytest.mark.system
def test_a_worker_tells_the_institute_by_itself(deployment, npl, users, inbox):
    tie(npl, "G1", "CCL-K1", "100 mm")
    imported(users["office"], GAUGES.format(now().year, 60))
    with inbox.open():
        deployment.serve(workers=1)
        wait_for(lambda: inbox.subjects("NPL"))
    assert inbox.subjects("NPL") == ["A change in the public record concerns your CMCs"]


def test_each_participant_has_two_months_and_the_pilot_sees_who_has_answered(
    deployment, users, monkeypatch
):
    run = published(deployment, users, "CCM.M-K4")
    assert [who for who, _ in mail(deployment, CHECK)] == ["NIM", "NPL", "NRC", "pilot"]
    (task,) = (each["task"] for each in users["NPL"].get("/tasks").json()["items"])
    due, issued = map(datetime.fromisoformat, (task["due"], run.view()["drafts"][-1]["issued_at"]))
    assert (task["step"], due) == (CHECK, issued + relativedelta(months=2))

    assert "will do" in run.refused("NPL", "answer-cmc-check", answer="will-act")
    run.do("NPL", "answer-cmc-check", answer="will-act", text="We will raise it.")
    assert run.tasks("NPL") == []
    for who, text in {"pilot": "", "NRC": "", "NPL": "We will", "reviewer": "We will"}.items():
        answered = [each for each in run.view(who)["cmc_checks"] if each["answered_at"]]
        assert [(each["lab"], each["text"][:7]) for each in answered] == [("NPL", text)]
        assert bool(answered[0]["answer"]) == bool(text)

    run.do("pilot", "answer-cmc-check", answer="no-cmcs")
    monkeypatch.setattr(tasks, "now", lambda: due + relativedelta(days=2))
    tasks.remind(deployment.backend)
    assert [who for who, _ in mail(deployment, "Overdue")] == ["NIM", "NRC"]


def test_only_a_correction_of_figures_asks_again(deployment, users):
    run = published(deployment, users, "CCM.M-K4", typed_by_pilot=["NIM"])
    run.do("NPL", "answer-cmc-check", answer="consistent")
    run.do("pilot", "correct", reason="A name.")
    run.do("NRC", "answer-cmc-check", answer="consistent")
    last = run.view()["drafts"][-1]
    run.do("pilot", "issue-draft", evaluation_id=last["evaluation_id"], follows=last["name"])
    assert run.advance("final").tasks("NPL") == []
    run.do("pilot", "correct", reason="A value.")
    run.do(
        "pilot", "submit", lab="NIM", results="value,u\n731.42,0.0012", reason="Typo.", replaces=1
    )
    run.issue()
    assert run.advance("final").tasks("NPL") == [CHECK]


def test_a_linking_laboratory_is_led_to_the_cipm_comparison(deployment, users, app):
    cipm = published(deployment, users, "CCM.M-K4").view()["drafts"][-1]["evaluation_id"]
    link = {"method": "cox-shirono", "cipm_evaluation_id": cipm, "procedure": "mra"}
    options = {"correlation": 0.5, "linking": ["NPL"]}
    run = Run(deployment, users, designation="APMP.M.M-K4", options=options, **link)
    advice = run.collect().advance("final").view("NPL", "/claims")
    assert (advice["linking_labs"], advice["cipm"]) == (["NPL"], "CCM.M-K4")
    assert run.view("NRC", "/claims")["linking_labs"] == []
    page = signed_in(app, "NPL").get(f"{run.path}/claims").text
    assert "/cmcs/ties?comparison=CCM.M-K4" in page
    assert "What the results support" not in page
    load(users["NPL"])
    tie(users["NPL"], "V1", run.id, "")
    assert evidence(reviewed(users["NPL"])["V1"])[0]["instead"] == "CCM.M-K4"
