"""What becomes of mail that a real SMTP server refuses, and what the operator can do about it."""

import json
import re
from datetime import timedelta

import pytest
from sqlalchemy import update
from typer.testing import CliRunner

from cli.main import app as kcrv
from kcrv import InputError
from services.accounts import directory, tokens
from services.base.errors import NotFoundError
from services.base.schema import migrate
from services.notices import unsent
from services.operations import mailing
from services.tables import Mail, MailKind, TokenKind, now
from testbed.deployment import Deployment, variables
from tests.promises import stored
from tests.promises.release import RELEASES
from tests.support.mail import HANG_UP, deliver, parsed

DENIED = "554 Relay access denied"
UNKNOWN = "550 5.1.1 <ada@example.org>: Recipient address rejected: User unknown"
KEPT = [
    ("RCPT", DENIED),
    # In the manner of Postfix
    ("RCPT", "554 5.7.1 <ada@example.org>: Relay access denied"),
    ("RCPT", "550 5.1.0 <kcrv@example.org>: Sender address rejected: User unknown"),
    ("RCPT", "550 5.1.8 <kcrv@example.org>: Sender address rejected: Domain not found"),
    ("RCPT", "550 5.1.2 <ada@example.org>: Recipient address rejected: Domain not found"),
    ("RCPT", "450 4.1.1 <ada@example.org>: Recipient address rejected: unverified address"),
    ("DATA", "554 5.7.1 Message rejected as spam"),
    # Of Exim
    ("RCPT", "550 relay not permitted"),
    ("RCPT", "550 Unrouteable address"),
    ("RCPT", "550-Callout for <kcrv@example.org>\r\n550-5.1.1 unknown\r\n550 Sender verify failed"),
    # Of Exchange
    ("MAIL", "530 5.7.57 Client not authenticated to send mail"),
    ("RCPT", "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain"),
    ("RCPT", "550 5.4.1 Recipient address rejected: Access denied"),
    ("DATA", "550 5.7.60 SMTP; Client does not have permissions to send as this sender"),
    # A code that is like a final one, or is given at another step
    ("RCPT", "450 5.1.1 User unknown"),
    ("RCPT", "550 5.1.11 Other"),
    ("RCPT", "552 5.2.2 Mailbox full"),
    ("MAIL", "550 5.1.1 Sender unknown"),
    ("DATA", "550 5.1.1 Sender unknown"),
    ("RCPT", "421 4.3.2 Shutting down"),
    ("RCPT", "554 Nul \0 and escape \x1b[2J"),
    ("DATA", HANG_UP),
]
FINAL = [
    UNKNOWN,
    "501 5.1.3 Bad recipient address syntax",
    "550 5.1.6 User has moved",
    "550 5.1.10 RESOLVER.ADR.RecipientNotFound; Recipient not found by SMTP address lookup",
    "550-5.1.1 The account does not exist.\r\n550 5.1.1 Check the address.",
]


def states(backend):
    return [each.state for each in unsent.list_all(backend)]


def set_all(backend, **values):
    with backend.database.write() as session:
        session.execute(update(Mail).where(Mail.due_at.is_not(None)).values(values))


def make_due(backend):
    set_all(backend, due_at=now() - timedelta(hours=1))


@pytest.fixture
def backend(deployment):
    return deployment.backend


@pytest.fixture
def mail_command(deployment):
    def run(*arguments):
        env = variables(**deployment.settings)
        return CliRunner().invoke(kcrv, ["mail", *arguments], env=env, catch_exceptions=False)

    return run


def test_any_other_refusal_keeps_the_mail_until_the_server_takes_it(backend, inbox, write_to):
    with inbox.open():
        for command, reply in KEPT:
            write_to("ada", reply[:3])
            inbox.answers = {command: reply}
            mailing.send_due(backend)
            assert states(backend) == ["deferred"], reply
            inbox.answers = {}
            make_due(backend)
            mailing.send_due(backend)
            assert states(backend) == [], reply
    assert len(inbox) == len(KEPT)


def test_a_refusal_of_the_address_ends_the_mail(backend, inbox, write_to):
    with inbox.open():
        for reply in FINAL:
            write_to("ada")
            inbox.answers["RCPT"] = reply
            mailing.send_due(backend)
    assert states(backend) == ["abandoned"] * len(FINAL)


def test_the_pause_doubles_up_to_ten_minutes_and_the_mail_is_never_forgotten(
    backend, inbox, write_to
):
    write_to("ada")
    inbox.answers["RCPT"] = DENIED
    set_all(backend, created_at=now() - timedelta(days=100))
    for earlier, seconds in ((9, 102.4), (10, 204.8), (5000, 600)):
        set_all(backend, attempts=earlier)
        make_due(backend)
        before = now() - timedelta(milliseconds=1)  # SQLite's clock has no finer step
        deliver(backend, inbox)
        mailing.forget_old(backend)
        (mail,) = unsent.list_all(backend)
        assert before <= mail.due_at - timedelta(seconds=seconds) <= now()
    deliver(backend, inbox)
    assert len(inbox.envelopes) == 3


@pytest.mark.parametrize("command", ["RCPT", "DATA"])
def test_a_refused_mail_holds_up_no_other(backend, inbox, write_to, command):
    inbox.answers[command, "stuck@example.org"] = "451 4.3.0 Try again later"
    write_to("stuck")
    make_due(backend)
    write_to("ada")
    deliver(backend, inbox)
    assert inbox.subjects("ada") == ["News"]
    assert states(backend) == ["deferred"]


def test_new_mail_goes_before_one_that_breaks_the_connection(backend, inbox, write_to):
    inbox.answers["DATA", "stuck@example.org"] = HANG_UP
    write_to("stuck")
    deliver(backend, inbox)
    make_due(backend)
    write_to("ada")
    deliver(backend, inbox)
    assert inbox.subjects("ada") == ["News"]


@pytest.mark.parametrize(("command", "tried"), [("MAIL", 1), ("RCPT", 20)])
def test_a_round_ends_if_the_server_refuses_everything(backend, inbox, write_to, command, tried):
    inbox.answers[command] = DENIED
    for _ in range(21):
        write_to("ada")
    deliver(backend, inbox)
    with backend.database.read() as session:
        assert unsent.counts(session) == {"waiting": 21 - tried, "deferred": tried, "abandoned": 0}


@pytest.mark.parametrize(("reply", "works"), [("554 5.7.1 Spam", False), (HANG_UP, True)])
def test_a_link_works_only_if_it_may_have_arrived(backend, inbox, write_to, reply, works):
    inbox.answers["DATA"] = reply
    write_to("ada", kind=MailKind.INVITATION)
    deliver(backend, inbox)
    secret = re.search(r"/welcome/(\S+)", parsed(inbox.contents[0]).get_content())[1]
    assert bool(tokens.authenticate(backend, secret, TokenKind.INVITATION)) == works


def test_the_operator_sees_why_and_resends(backend, inbox, write_to, mail_command):
    inbox.answers = {"RCPT": DENIED, ("RCPT", "ada@example.org"): UNKNOWN}
    write_to("ada", "For Ada")
    write_to("bob", "For Bob")
    deliver(backend, inbox)
    set_all(backend, due_at=now() + timedelta(minutes=10))
    ada, bob = mail_command("list").stdout.split("\n\n")
    assert ada.split()[1] == "abandoned"
    assert "User unknown" in ada
    assert bob.split()[1] == "deferred"
    for fact in ("bob@example.org", "For Bob", "554", "Relay access denied"):
        assert fact in bob

    inbox.answers = {}
    corrected = directory.UserChange(email="lovelace@example.org")
    directory.change(backend, directory.OPERATOR, directory.find(backend, "ada").id, corrected)
    assert mail_command("resend", ada.split()[0]).exit_code == 0
    deliver(backend, inbox)
    assert [each["To"] for each in inbox] == ["lovelace@example.org"]
    assert mail_command("resend", "--all").exit_code == 0
    deliver(backend, inbox)
    assert [each["Subject"] for each in inbox] == ["For Ada", "For Bob"]
    assert mail_command("list").stdout == ""


def test_a_mistaken_command_changes_nothing(backend, inbox, write_to, mail_command):
    write_to("ada")
    (sent,) = unsent.list_all(backend)
    deliver(backend, inbox)
    write_to("ada")
    (waiting,) = unsent.list_all(backend)
    for command in ("resend", "cancel"):
        for wrong in ("typo", sent.id):
            with pytest.raises(NotFoundError, match=wrong):
                mail_command(command, waiting.id, wrong)
    for arguments in ([], ["--all", waiting.id]):
        with pytest.raises(InputError):
            mail_command("resend", *arguments)
    assert unsent.list_all(backend) == [waiting]


def test_a_mail_that_is_cancelled_is_not_sent(backend, inbox, write_to, mail_command):
    write_to("ada")
    assert mail_command("cancel", unsent.list_all(backend)[0].id).exit_code == 0
    deliver(backend, inbox)
    assert inbox == []
    assert states(backend) == ["abandoned"]


def test_a_mail_on_its_way_is_not_sent_twice_and_can_be_cancelled(backend, inbox, write_to):
    write_to("ada")
    (mail,) = unsent.list_all(backend)
    attempts = []

    async def meanwhile(server, session, envelope):
        unsent.resend(backend, None)
        mailing.send_due(backend)
        attempts.append(unsent.list_all(backend)[0].attempts)
        unsent.cancel(backend, [mail.id])
        return DENIED

    inbox.handle_DATA = meanwhile
    deliver(backend, inbox)
    assert attempts == [0]
    assert states(backend) == ["abandoned"]


def test_the_claim_of_a_worker_that_died_runs_out(backend, inbox, write_to):
    write_to("ada")
    for minutes, arrived in ((1, 0), (-1, 1)):
        set_all(backend, claimed_until=now() + timedelta(minutes=minutes))
        deliver(backend, inbox)
        assert len(inbox) == arrived


def test_what_release_1_1_0_gave_up_can_be_resent(database_server, inbox):
    tables = json.loads((RELEASES / "1.1.0" / "database.json").read_text())["tables"]
    user, then = tables["users"][0], "2026-01-01T00:00:00"
    user["email"] = "ada@example.org"
    common = {"user_id": user["id"], "kind": "notice", "text": "", "path": "", "created_at": then}
    rows = {
        "sent": {"attempts": 1},
        "waiting": {"attempts": 0, "due_at": then},
        "dropped": {"attempts": 1, "error": "the server refused the address with 554"},
    }
    tables["outbox"] = [{"id": name, "subject": name, **common, **rows[name]} for name in rows]
    url = f"smtp+plain://127.0.0.1:{inbox.port}"
    with Deployment(database_server, migrated=False, smtp_url=url) as deployment:
        backend = deployment.backend
        migrate(backend, "0008")
        with backend.database.engine.begin() as connection:
            stored.load(connection, tables)
        migrate(backend)
        deliver(backend, inbox)
        assert states(backend) == ["abandoned"]
        unsent.resend(backend, None)
        deliver(backend, inbox)
    assert inbox.subjects("ada") == ["waiting", "dropped"]
