"""Mail, through a real SMTP server."""

import re
import ssl
import subprocess
import time
from datetime import timedelta

import httpx
import pytest
from aiosmtpd.smtp import AuthResult
from sqlalchemy import select

from api.app import create_app
from services.base.backend import Backend
from services.notices import tasks
from services.tables import Mail, now
from testbed.deployment import Deployment
from testbed.servers import wait_for
from testbed.tables import VOLUME
from tests.support.mail import deliver
from tests.support.workflow import LABS, Run, cast

PASSWORD = "correct horse battery"


@pytest.fixture
def users(sign_up):
    return cast(lambda name, **fields: sign_up(name=name, email=f"{name}@example.org", **fields))


def post(client, path, **fields):
    token = re.search(r'name="csrf_token" value="([^"]+)', client.get(path).text)[1]
    return client.post(path, data={"csrf_token": token, **fields})


def test_each_task_is_mailed_to_those_who_must_act_and_holds_no_result(deployment, users, inbox):
    run = Run(deployment, users).collect().advance("pre-draft-a")
    run.do("NRC", "comment", about="NPL", text="Ours is 731.4188.")
    run.do("pilot", "set-exclusion", lab="NIM", reason="It is 731.4141.")
    run.advance("draft-a").do("NIM", "object", draft="A", reason="Not 731.4141.")
    run.advance("final")
    deliver(deployment.backend, inbox)
    steps = {who: {each.partition(": ")[2] for each in inbox.subjects(who)} for who in users}
    own_tasks = {"Submit results", "Confirm values as received", "Approve Draft A"}
    check = "Check your CMCs against the Final Report"
    assert steps["NRC"] == {*own_tasks, "Exclusions from the reference value", check}
    assert steps["NPL"] - steps["NRC"] == {"Answer comment 1, on NPL's budget"}
    assert steps["pilot"] == {"Begin Pre-Draft A", "Answer the objection of NIM to Draft A", check}
    assert (steps["reviewer"], steps["outsider"], steps["admin"]) == (
        {"Review Draft B"},
        set(),
        set(),
    )
    assert all(run.id in each.get_content() and "731." not in each.get_content() for each in inbox)


def test_a_reminder_comes_once_before_the_due_date(deployment, users, inbox):
    for days in (3, 30):
        due = f"{now() + timedelta(days=days):%Y-%m-%d}"
        run = Run(deployment, users, designation=f"In {days} days", results_due=due)
        run.do("NPL", "submit", lab="NPL", results="value,u\n1,1")
    tasks.remind(deployment.backend)
    tasks.remind(deployment.backend)
    deliver(deployment.backend, inbox)
    reminded = [[each for each in inbox.subjects(lab) if "Reminder" in each] for lab in LABS]
    assert reminded == [[], *[["Reminder for In 3 days: Submit results"]] * 2]


def test_an_invitation_and_a_reset_set_a_password_and_are_never_stored(
    deployment, app, users, inbox
):
    backend, client = deployment.backend, app.test_client()
    new = users["admin"].post("/users", json={"name": "ada", "email": "ada@example.org"}).json()
    assert users["admin"].post(f"/users/{new['id']}/invitation").json()["mailed"]
    for password in (PASSWORD, PASSWORD + "!"):
        deliver(backend, inbox)
        link = re.search(r"/welcome/\S+", inbox.pop().get_content())[0]
        with backend.database.read() as session:
            assert not any(link in each.text + each.path for each in session.scalars(select(Mail)))
        assert post(client, link, new_password=password).status_code == 303
        assert (client.get(link).status_code, inbox) == (404, [])
        names = ("ADA@example.org", "ada", "nobody")
        answers = [post(client, "/forgotten-password", name=name) for name in names]
        assert {(each.status_code, each.location) for each in answers} == {(303, "/sign-in")}
    assert post(client, "/sign-in", name="ada", password=password).status_code == 303


@pytest.mark.system
def test_workers_send_what_waited_through_an_outage_and_the_end_of_a_batch(deployment, inbox):
    inbox.answers["RCPT", "gone@example.org"] = "550 5.1.1 No such user"
    deployment.serve(workers=2)
    user, gone = (deployment.user(email=f"{name}@example.org") for name in ("ada", "gone"))
    for each in (gone, user):
        each.post("/batches", files={"file": VOLUME.read_bytes()}).raise_for_status()

    def outbox():
        with deployment.backend.database.read() as session:
            return session.scalars(select(Mail)).all()

    wait_for(lambda: ["ConnectionRefusedError" in str(e.error) for e in outbox()] == [True] * 2)
    assert "kcrv_outbox 2.0" in deployment.get("/metrics").text
    with inbox.open():
        wait_for(lambda: not any(each.due_at for each in outbox()))
    (mail,) = inbox
    assert "succeeded: 1 of 1" in mail.get_content()
    (refusal,) = [each.error for each in outbox() if each.error]
    assert "No such user" in refusal


def test_a_password_goes_only_over_tls_to_a_server_that_is_trusted(
    deployment, users, inbox, tmp_path, monkeypatch
):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    arguments = ["openssl", *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(arguments, check=True, capture_output=True)
    context, logins = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), []
    context.load_cert_chain(certificate, key)
    secure = {
        "tls_context": context,
        "authenticator": lambda *call: logins.append(call[-1]) or AuthResult(success=True),
    }
    url = f"smtp://kcrv:p%40ss@127.0.0.1:{inbox.port}"
    backend = Backend(deployment.backend.settings.model_copy(update={"smtp_url": url}))
    Run(deployment, users, participants=["NPL"])
    for how in ({}, secure):
        deliver(backend, inbox, **how)
        assert inbox == logins == []
        time.sleep(0.5)  # until it is due again
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    deliver(backend, inbox, **secure)
    backend.close()
    assert (len(inbox), logins) == (1, [(b"kcrv", b"p@ss")])


def test_without_the_setting_nothing_is_put_into_the_outbox(database_server):
    with Deployment(database_server) as plain:
        transport = httpx.WSGITransport(create_app(plain.backend))
        Run(plain, cast(lambda **fields: plain.user(transport, email="a@example.org", **fields)))
        with plain.backend.database.read() as session:
            assert session.scalar(select(Mail)) is None
