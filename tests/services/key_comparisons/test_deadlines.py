"""A deadline lasts through its day, everywhere on Earth."""

from datetime import datetime

import pytest
from sqlalchemy import func, select

from services.base.backend import Backend
from services.key_comparisons import store, views
from services.notices import tasks
from services.tables import Mail
from tests.support.workflow import LABS, Run


@pytest.fixture
def set_clock(monkeypatch):
    def to(moment):
        for module in (store, views, tasks):
            monkeypatch.setattr(module, "now", lambda: datetime.fromisoformat(f"{moment}Z"))

    return to


def step(run, name):
    (found,) = (each for each in run.view()["timeline"] if each["step"] == name)
    return found


@pytest.mark.parametrize("hour", ["00:00", "23:59"])
def test_the_periods_of_the_review_last_through_their_last_day(run, set_clock, hour):
    set_clock(f"2030-03-01T{hour}")
    run.collect(typed_by_pilot=["NIM"]).advance("pre-draft-a")
    evaluation = run.evaluate()
    lower = {"lab": "NIM", "results": "value,u\n731.4141,0.001", "reason": "Typed.", "replaces": 1}

    set_clock("2030-03-23T11:59:59")
    assert step(run, "Confirm values as received")["due"].startswith("2030-03-22")
    assert step(run, "Confirm values as received")["late"] == []
    assert run.view("NIM")["participants"][-1]["may_mend_typing"]
    assert "until 2030-03-22" in run.refused("pilot", "issue-draft", evaluation_id=evaluation)

    set_clock("2030-03-23T12:00")
    assert step(run, "Confirm values as received")["late"] == list(LABS)
    assert "only be raised" in run.refused("NIM", "submit", **lower)
    assert run.view()["your_tasks"][0]["obstacles"] == []

    set_clock("2030-04-13T11:59:59")
    assert step(run, "Comment on budgets")["due"].startswith("2030-04-12")
    assert not step(run, "Comment on budgets")["done"]
    set_clock("2030-04-13T12:00")
    assert step(run, "Comment on budgets")["done"]


@pytest.mark.parametrize("procedure", ["ccpr", "mra"])
def test_results_are_late_once_their_day_has_ended_everywhere(
    deployment, users, set_clock, procedure
):
    run = Run(deployment, users, results_due="2030-03-01", procedure=procedure)
    set_clock("2030-03-02T11:59:59")
    assert step(run, "Submit results")["late"] == []
    set_clock("2030-03-02T12:00")
    assert step(run, "Submit results")["late"] == list(LABS)


@pytest.mark.parametrize(
    ("moment", "mails"),
    [
        ("2030-02-23T11:59:59", 0),
        ("2030-02-23T12:00", 1),
        ("2030-03-02T11:59:59", 1),
        ("2030-03-09T11:59:59", 1),
        ("2030-03-09T12:00", 0),
    ],
)
def test_a_reminder_is_posted_within_a_week_of_the_date(
    deployment, users, sign_up, set_clock, moment, mails
):
    sign_up(lab="NPL", email="npl@example.org")
    Run(deployment, users, results_due="2030-03-01")
    # Only the outbox is filled, so no server is needed.
    with_mail = {"smtp_url": f"smtp+plain://127.0.0.1:{deployment.port}"}
    backend = Backend(deployment.backend.settings.model_copy(update=with_mail))
    set_clock(moment)
    tasks.remind(backend)
    backend.close()
    with deployment.backend.database.read() as session:
        assert session.scalar(select(func.count(Mail.id))) == mails
