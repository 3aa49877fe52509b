"""No list drops its end in silence."""

import re

import pytest
from sqlalchemy import func, insert, select

from services.base.backend import Backend
from services.key_comparisons import lookups
from services.notices import tasks
from services.public_record.reports import OWN_LINKABLE
from services.tables import ClaimVersion, Comparison, KeyComparison, Mail, Member, new_id, now
from testbed.site import signed_in
from tests.support.workflow import Run, cast


@pytest.fixture
def users(sign_up):
    return cast(sign_up)


@pytest.fixture
def many(deployment, users):
    """The ids of 502 open comparisons, in each of which NPL has one task. The oldest is first."""
    run = Run(deployment, users, results_due=f"{now():%Y-%m-%d}")
    ids = [new_id() for _ in range(501)]
    with deployment.backend.database.write() as session:
        owner = session.get(Comparison, run.id).owner_id
        same = {
            "dossier": session.get(KeyComparison, run.id).dossier,
            "pilot": "PTB",
            "phase": "collecting",
            "created_at": now(),
        }
        session.execute(insert(Comparison), [{"id": n, "owner_id": owner, "name": n} for n in ids])
        session.execute(insert(KeyComparison), [{"id": n, "designation": n, **same} for n in ids])
        members = [{"comparison_id": n, "role": "participant", "name": "NPL"} for n in ids]
        session.execute(insert(Member), members)
    return [run.id, *ids]


def test_every_task_is_on_one_page_of_the_api(users, many):
    first, second = (users["NPL"].get(path).json() for path in ("/tasks", "/tasks?page=2"))
    assert many[0] in [each["comparison"]["id"] for each in first["items"]]
    listed = [each["comparison"]["id"] for each in first["items"] + second["items"]]
    assert sorted(listed) == sorted(many)
    assert first["open_comparisons"] == 502
    assert first["next_page"] == 2
    assert second["next_page"] is None


def test_a_page_of_tasks_reads_only_its_own_dossiers(users, many, monkeypatch):
    read = []
    monkeypatch.setattr(lookups, "tasks_of", lambda permissions: read.append(permissions) or [])
    assert users["NPL"].get("/tasks?per_page=7&page=3").json()["next_page"] == 4
    assert len(read) == 7


def test_every_task_is_on_one_page_of_the_site(app, many):
    browser = signed_in(app, "NPL")
    first = browser.get("/").text
    assert many[0] in first
    assert "You have 502 open comparisons" in first
    second = browser.get(re.search(r'href="([^"]+)" rel="next"', first)[1]).text
    listed = re.findall(r"/key-comparisons/(\w+)/submit", first + second)
    assert sorted(listed) == sorted(many)


def test_a_page_without_tasks_does_not_say_that_nothing_is_waiting(deployment, app, users):
    Run(deployment, users).do("NPL", "submit", lab="NPL", results="value,u\n1,1")
    browser = signed_in(app, "NPL")
    assert "Nothing is waiting" in browser.get("/").text
    Run(deployment, users)
    assert "Nothing is waiting" not in browser.get("/?per_page=1").text
    assert "Submit results" in browser.get("/?per_page=1&page=2").text


@pytest.mark.system
def test_every_comparison_has_its_reminder(deployment, sign_up, many):
    sign_up(lab="NPL", email="npl@example.org")
    with_mail = {"smtp_url": f"smtp+plain://127.0.0.1:{deployment.port}"}
    backend = Backend(deployment.backend.settings.model_copy(update=with_mail))
    tasks.remind(backend)
    backend.close()
    with deployment.backend.database.read() as session:
        assert session.scalar(select(func.count(Mail.id))) == len(many)


def test_every_version_of_the_claims_is_on_one_page(deployment, app, users):
    run = Run(deployment, users)
    same = {"comparison_id": run.id, "lab": "NPL", "claims": [], "entered_by": "NPL"}
    with deployment.backend.database.write() as session:
        session.execute(insert(ClaimVersion), [{"version": n, **same} for n in range(1, 53)])
    browser = signed_in(app, "NPL")
    first = browser.get(f"{run.path}/claims").text
    second = browser.get(re.search(r'href="([^"]+)" rel="next"', first)[1]).text
    listed = re.findall(r"NPL, version (\d+),", first + second)
    assert list(map(int, listed)) == list(range(52, 0, -1))


def test_the_choice_of_a_link_says_where_it_ends(app, users):
    page = signed_in(app, "NPL").get("/batches/new?method=cox-shirono").text
    assert f"the last {OWN_LINKABLE} evaluations" in page


def test_the_changes_in_access_lead_to_the_log_that_has_them_all(deployment, app, users, sign_up):
    run = Run(deployment, users)
    sign_up(lab="NPL")
    page = signed_in(app, "pilot").get(f"{run.path}/take-note").text
    assert f'href="{run.path}/log">The log</a> has all' in page
