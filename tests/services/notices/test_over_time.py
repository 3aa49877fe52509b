"""A comparison's mail as months pass: from a real worker, over STARTTLS, with a password."""

import re
import ssl
import sys

import pytest
from aiosmtpd.smtp import AuthResult
from sqlalchemy import func, select

from services.notices import tasks
from services.tables import Mail, base
from testbed import clock
from testbed.deployment import Deployment
from testbed.servers import self_signed, wait_for
from tests.support import lamps
from tests.support.workflow import Run, cast

pytestmark = pytest.mark.system


class Months:
    def __init__(self, deployment, inbox, file):
        self.backend, self.inbox, self.file, self.read = deployment.backend, inbox, file, 0

    def _is_sent(self):
        with self.backend.database.read() as session:
            return not session.scalar(select(func.count()).where(Mail.due_at.is_not(None)))

    def mail(self, count):
        """That which is new, by its recipient. The worker alone has had to send `count` of them."""
        wait_for(lambda: len(self.inbox) >= self.read + count)
        tasks.remind(self.backend)  # whatever else is due would now be sent too
        wait_for(self._is_sent)
        new, self.read = self.inbox[self.read :], len(self.inbox)
        found = [(each["To"].partition("@")[0], each["Subject"]) for each in new]
        return sorted((who, re.sub("^CCX-K1: | for CCX-K1", "", what)) for who, what in found)

    def go_to(self, moment):
        clock.set_to(self.file, moment)


@pytest.fixture
def months(database_server, inbox, tmp_path, monkeypatch):
    certificate, key = self_signed(tmp_path)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    secure = {
        "tls_context": context,
        "require_starttls": True,
        "auth_required": True,
        "authenticator": lambda *call: AuthResult(success=call[-1] == (b"kcrv", b"secret")),
    }
    file, url = tmp_path / "clock", f"smtp://kcrv:secret@127.0.0.1:{inbox.port}"
    clock.set_to(file, "2030-01-10T09:00")
    monkeypatch.setattr(base, "datetime", clock.reading(file))
    settings = {"own_redis": True, "smtp_url": url, "sweep_seconds": 0.1}
    with inbox.open(**secure), Deployment(database_server, **settings) as deployment:
        worker = (sys.executable, "-m", "testbed.clock", file, "worker", "--concurrency", 1)
        deployment.start(*worker, env={"SSL_CERT_FILE": str(certificate)})
        yield deployment, Months(deployment, inbox, file)


class WithAWorker(Run):
    def evaluate(self):
        return self.users["pilot"].ended(super().evaluate())["id"]


def to_each(names, subject):
    return [(name, subject) for name in sorted(names.split())]


def test_tasks_notices_reminders_and_deadlines(months):
    deployment, months = months
    transport = deployment.in_this_process()

    def sign_up(name, **fields):
        return deployment.user(transport, name=name, email=f"{name}@example.org", **fields)

    run = WithAWorker(deployment, cast(sign_up), results_due="2030-03-01", **lamps.PROTOCOL)
    assert months.mail(3) == to_each("NPL NRC NIM", "Submit results")
    for lab, who in (("PTB", "pilot"), ("NPL", "NPL"), ("NRC", "NRC")):
        run.do(who, "submit", lab=lab, results=lamps.table(lab), budget="Scale.")

    months.go_to("2030-02-23T11:59")
    assert months.mail(0) == []
    months.go_to("2030-02-23T12:00")
    assert months.mail(1) == [("NIM", "Reminder: Submit results")]
    months.go_to("2030-03-02T11:59")
    assert months.mail(0) == []
    months.go_to("2030-03-02T12:00")
    assert months.mail(1) == [("NIM", "Overdue: Submit results")]

    run.do("pilot", "set-due-date", results_due="2030-04-01")
    assert months.mail(3) == to_each("NPL NRC NIM", "The due date has changed")
    months.go_to("2030-03-28T09:00")
    assert months.mail(1) == [("NIM", "Reminder: Submit results")]
    run.do("NIM", "submit", lab="NIM", results=lamps.table("NIM"))
    assert months.mail(1) == [("pilot", "Begin Pre-Draft A")]

    run.do("pilot", "open-review")
    run.do("pilot", "remove-participant", lab="NIM", reason="It has no budget for 1.104.")
    assert ("reviewer", "Decide on proposal 1") in months.mail(5)
    run.do("reviewer", "decide", proposal=1, approve=True)
    assert months.mail(1) == [("NIM", "Your institute no longer takes part")]
    run.do("NPL", "confirm", version=1)

    months.go_to("2030-04-15T09:00")
    assert months.mail(1) == [("NRC", "Reminder: Confirm values as received")]
    assert "until 2030-04-18" in run.refused("pilot", "issue-draft", evaluation_id=run.evaluate())
    months.go_to("2030-04-19T12:00")
    assert months.mail(1) == [("NRC", "Overdue: Confirm values as received")]
    run.issue()  # its silence now lets its values stand
    assert months.mail(2) == to_each("NPL NRC", "Approve Draft A")
    run.approve("NPL")

    months.go_to("2030-06-15T09:00")
    assert months.mail(1) == [("NRC", "Reminder: Approve Draft A")]
    run.approve("NRC")
    assert months.mail(1) == [("reviewer", "Review Draft B")]
    months.go_to("2030-07-29T09:00")
    assert months.mail(1) == [("reviewer", "Overdue: Review Draft B")]
    assert not any(re.search(r"\d\.\d{3}\b", each.get_content()) for each in months.inbox)
