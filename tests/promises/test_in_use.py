"""A registry that is upgraded while in use loses nothing, and all that was under way goes on.

The releases wrote these databases themselves: see in_use/write.py.
"""

import copy
import hashlib
import html
import json
import re
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import httpx
import pytest
from sqlalchemy import null, select

from api.app import create_app
from services.base.schema import migrate
from services.tables import Input, base
from testbed import clock
from testbed.deployment import Deployment, User
from testbed.servers import wait_for
from testbed.site import signed_in
from testbed.tables import document
from tests.promises import stored
from tests.promises.test_promises import holds
from tests.support.mail import Inbox
from tests.support.workflow import PDF, VALUES, Run

FOLDER = Path(__file__).with_name("in_use")
MEMBERS = ("pilot", "NPL", "reviewer")


@pytest.fixture(scope="module", params=["1.0.0", "1.1.0"])
def old(request):
    return json.loads((FOLDER / f"{request.param}.json").read_text()) | {"version": request.param}


class Resumed(Run):
    """A key comparison that the release registered. Workers evaluate it."""

    def __init__(self, users, comparison_id):
        self.users, self.id, self.path = users, comparison_id, f"/key-comparisons/{comparison_id}"
        self.is_general = self.view()["procedure"] == "mra"

    def evaluate(self):
        path, pilot = f"/comparisons/{self.id}/evaluations", self.users["pilot"]
        queued = pilot.post(path, json=self.view()["agreed"]).raise_for_status()
        return pilot.ended(queued.json()["id"])["id"]


class Upgraded:
    def __init__(self, deployment, old):
        self.deployment, self.backend = deployment, deployment.backend
        self.app = create_app(self.backend)
        self.users = {
            name: User(
                base_url="http://localhost/api/v1",
                headers={"Authorization": token},
                transport=httpx.WSGITransport(self.app),
            )
            for name, token in old["tokens"].items()
        }
        self.runs = {
            designation: Resumed(self.users, each)
            for designation, each in old["key_comparisons"].items()
        }


def rows_to_load(old):
    """`stored.load` would write JSON's null where the release had SQL's."""
    tables = copy.deepcopy(old["tables"])
    for table, column in old["sql_nulls"]:
        for row in tables[table]:
            if row[column] is None:
                row[column] = null()
    return tables


@contextmanager
def upgrade(old, database_server, **settings):
    with Deployment(database_server, own_redis=True, migrated=False, **settings) as deployment:
        migrate(deployment.backend, old["migration"])
        with deployment.backend.database.engine.begin() as connection:
            stored.load(connection, rows_to_load(old))
        migrate(deployment.backend)
        yield Upgraded(deployment, old)


@pytest.fixture(scope="module")
def upgraded(old, database_server):
    """Shared by the tests that only read."""
    with upgrade(old, database_server) as found:
        yield found


def test_there_is_a_comparison_in_every_phase_and_work_in_every_state(old, upgraded):
    assert {run.view()["phase"] for run in upgraded.runs.values()} == set(old["phases"])
    unread = set() if old["version"] == "1.0.0" else {("read", "pending")}
    assert {(each["kind"], each["state"]) for each in old["tables"]["tasks"]} == unread | {
        ("start", "pending"),
        ("shard", "ready"),
        ("shard", "running"),
        ("shard", "done"),
        ("reduce", "waiting"),
    }


def test_every_row_is_still_there(old, upgraded):
    with upgraded.backend.database.engine.connect() as connection:
        after = stored.dump(connection)
    for name, rows in old["tables"].items():
        lost = [row for row in rows if not any(holds(row, each) for each in after[name])]
        assert lost == [], name


def as_since_1_1(view, user):
    """What 1.1.0 changed on purpose in a key comparison's view, other than by adding to it."""
    steps = view["timeline"]
    steps[2], steps[3] = steps[3], steps[2]  # the budget now comes before the confirmation
    steps[2]["due"] = max(steps[1]["due"], steps[2]["due"])
    if view["phase"] not in ("collecting", "pre-draft-a"):
        for earlier, approval in pairwise(steps[-3:]):
            if not approval["waiting_for"]:
                due = datetime.fromisoformat(earlier["due"]) + timedelta(weeks=6)
                approval["due"] = due.isoformat().replace("+00:00", "Z")
    if (view["designation"], user) == ("CCPR-K2", "NRC"):
        view["comments"][0]["author"] = "NRC (NRC)"  # it is still anonymous to the others


def test_each_user_sees_what_they_saw_and_is_refused_what_they_were(
    old, upgraded, monkeypatch, tmp_path
):
    # What is late depends on the day.
    written_at = datetime.fromisoformat(old["written_at"]).replace(tzinfo=None)
    clock.set_to(tmp_path / "clock", written_at.isoformat())
    monkeypatch.setattr(base, "datetime", clock.reading(tmp_path / "clock"))
    for seen in old["answers"]:
        for name in seen["users"]:
            where, answer = (seen["path"], name), upgraded.users[name].get(seen["path"])
            assert answer.status_code == seen["status"], where
            if seen["text"] in (None, answer.text):
                continue
            then, now = json.loads(seen["text"]), answer.json()
            if "your_actions" in then:
                assert set(then.pop("your_actions")) <= set(now["your_actions"]), where
                if old["version"] == "1.0.0":
                    as_since_1_1(then, name)
            assert holds(then, now), where


def test_an_issued_report_is_served_as_it_was_stored(old, upgraded):
    assert len(old["reports"]) == len(old["tables"]["reports"]) == 2
    for path, checksum in old["reports"].items():
        answer = upgraded.users["pilot"].get(path).raise_for_status()
        assert hashlib.sha256(answer.content).hexdigest() == checksum, path


def pages_from(client, start, comparison_id):
    """Opens the comparison's pages and figures that links lead to, and gives their paths."""
    waiting, found = [start], {start}
    while waiting:
        path = waiting.pop()
        answer = client.get(path, follow_redirects=True)
        assert answer.status_code == 200, path
        if answer.mimetype != "text/html":
            continue
        for link in map(html.unescape, re.findall(r'(?:href|src)="(/[^"#]*)', answer.text)):
            is_download = link.startswith("/api/") and ".svg" not in link
            if comparison_id in link and not is_download and link not in found:
                found.add(link)
                waiting.append(link)
    return found


@pytest.mark.system
def test_every_page_of_every_comparison_opens(upgraded):
    clients = {name: signed_in(upgraded.app, name) for name in MEMBERS}
    for run in upgraded.runs.values():
        opened = {name: pages_from(client, run.path, run.id) for name, client in clients.items()}
        assert all(f"{run.path}/log" in each for each in opened.values())
        drafts = {f"{run.path}/drafts/{each['name']}" for each in run.view()["drafts"]}
        assert {f"{run.path}/submissions", *drafts} <= opened["pilot"]
    final = upgraded.runs["CCPR-K5"]
    public = pages_from(upgraded.app.test_client(), f"/registry/{final.id}", final.id)
    assert any("equivalence.svg" in each for each in public)


def test_the_migration_finds_whom_each_stored_table_excludes(old, upgraded):
    """True stands for a laboratory that counts nowhere. A row is that of whoever measured it."""
    with upgraded.backend.database.read() as session:
        excluded = dict(session.execute(select(Input.comparison_id, Input.excluded)).all())
    assert {name: excluded[each] for name, each in old["uploads"].items()} == {
        "exclusions": {"B": True, "C": False, "D": True},
        "lamps": {"P": False},
        "plain": {},
    }


def check_queued_work(old, pilot):
    for evaluation, asked in old["queued"].items():
        expected = document(asked["table"].encode(), asked["method"], **asked["options"])
        assert pilot.result(evaluation) == expected
    items = pilot.get(f"/batches/{old['batch']['id']}/items").json()["items"]
    assert {each["name"]: pilot.result(each["evaluation_id"]) for each in items} == {
        name: document(table.encode(), "procedure-a")
        for name, table in old["batch"]["tables"].items()
    }


def take_next_steps(old, runs):
    run = runs["CCPR-K1"]
    for lab in ("NRC", "NIM"):
        run.do(lab, "submit", lab=lab, results=f"value,u\n{VALUES[lab]},0.0012", budget="Scale.")
    assert run.do("pilot", "open-review")["phase"] == "pre-draft-a"

    run = runs["CCPR-K2"]
    run.do("NIM", "confirm", version=1)
    run.users["pilot"].ended(old["for_draft_a"])
    assert run.do("pilot", "issue-draft", evaluation_id=old["for_draft_a"])["phase"] == "draft-a"

    # The approvals that were given before the upgrade count.
    assert runs["CCPR-K3"].approve("NRC", "NIM")["phase"] == "draft-b"
    assert runs["CCPR-K4"].approve("committee")["phase"] == "final"
    asked = "Check your CMCs against the Final Report"
    assert [asked in runs[each].tasks("NPL") for each in ("CCPR-K4", "CCPR-K5")] == [True, False]

    if run := runs.get("CCM.M-K1"):
        for lab in ("NRC", "NIM"):  # the pilot has queried one, and typed the other's values
            run.do(lab, "confirm", version=1)
        assert run.issue()["name"] == "A"
        assert run.users["NRC"].get(f"{run.path}/attachments/1").content == PDF


def check_published_values(old, run):
    """Against the Final Report that the release made of the same results."""
    path = f"/registry/{run.id}/result"
    final = f"/registry/{old['key_comparisons']['CCPR-K5']}/result"
    then, now = (run.users["outsider"].get(each).json()["measurands"] for each in (final, path))
    assert holds(then[0]["unilateral"], now[0]["unilateral"])


@pytest.mark.system
def test_workers_finish_the_queue_and_each_open_comparison_goes_on(old, database_server):
    inbox = Inbox()
    settings = {"smtp_url": f"smtp+plain://127.0.0.1:{inbox.port}", "sweep_seconds": 0.2}
    with inbox.open(), upgrade(old, database_server, **settings) as upgraded:
        upgraded.deployment.worker(concurrency=2)
        check_queued_work(old, upgraded.users["pilot"])
        take_next_steps(old, upgraded.runs)
        check_published_values(old, upgraded.runs["CCPR-K4"])

        addresses = {each["id"]: each.get("email") for each in old["tables"]["users"]}
        outbox = old["tables"].get("outbox", [])
        unsent = {(addresses[each["user_id"]], each["subject"]) for each in outbox}
        assert bool(unsent) == (old["version"] != "1.0.0")
        wait_for(lambda: unsent <= {(each["To"], each["Subject"]) for each in list(inbox)})
