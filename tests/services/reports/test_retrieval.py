import json

from sqlalchemy import select

from services.base.backend import Backend
from services.base.digests import digest
from services.queue import dispatcher, execution, sweeper
from services.tables import IssuedDraft, StoredReport
from testbed.deployment import drain
from testbed.tables import VOLUME, grid
from tests.support.workflow import Run, cast


def stored(deployment):
    with deployment.backend.database.read() as session:
        return [
            each["cover"]["designation"] for each in session.scalars(select(StoredReport.request))
        ]


def test_stored_reports_expire_but_not_those_of_issued_drafts(deployment, sign_up):
    users = cast(sign_up)
    draft = Run(deployment, users).collect().advance("draft-a").view()["drafts"][0]
    own = users["pilot"].queue(VOLUME)
    drain(deployment.backend)
    for evaluation, title in ((draft["evaluation_id"], "x"), (own, "One"), (own, "Two")):
        users["pilot"].get(f"/evaluations/{evaluation}/report?format=csv&title={title}")
    sweeper.expire_reports(deployment.backend)
    assert sorted(stored(deployment)) == ["CCX-K1", "One", "Two"]
    later = Backend(deployment.backend.settings.model_copy(update={"report_days": 1e-9}))
    sweeper.expire_reports(later)
    assert stored(deployment) == ["CCX-K1"]
    assert users["pilot"].get(f"/evaluations/{own}/report?format=csv&title=One").status_code == 200


def test_a_report_is_cancelled_by_whoever_asked_for_it(deployment, sign_up):
    user, admin = sign_up(), sign_up(admin=True)
    evaluation = user.queue(grid(5, 8), "procedure-a")
    drain(deployment.backend)
    path, query = f"/evaluations/{evaluation}/report", {"format": "html"}
    assert user.get(path, params=query).status_code == 202
    task = dispatcher.claim(deployment.backend)
    assert admin.post(f"{path}/cancel", params=query).status_code == 409
    assert user.post(f"{path}/cancel", params=query).status_code == 204
    execution.perform(deployment.backend, task)
    assert stored(deployment) == []
    assert user.get(path, params=query).status_code == 202
    drain(deployment.backend)
    assert user.get(path, params=query).status_code == 200


def test_a_report_takes_its_front_matter_and_is_named_by_it(deployment, user):
    evaluation = user.queue(VOLUME)
    drain(deployment.backend)
    path, about = f"/evaluations/{evaluation}/report", {"designation": 'K"4/é', "draft": "B"}
    answer = user.post(path, params={"doe_unit": "%"}, json=about)
    assert answer.headers["Content-Disposition"] == 'inline; filename="K-4-e-Draft-B.html"'
    assert "Confidential: Draft B" in answer.text
    assert user.get(path, params={"doe_unit": "kg"}).status_code == 422
    assert user.post(path, json={"autors": []}).status_code == 422


def test_what_the_release_stored_for_an_issued_draft_is_still_its_report(deployment, sign_up):
    users = cast(sign_up)
    evaluation = (
        Run(deployment, users).collect().advance("draft-a").view()["drafts"][0]["evaluation_id"]
    )
    with deployment.backend.database.write() as session:
        issued = session.scalar(select(IssuedDraft.cover))
        cover = {name: issued[name] for name in ("designation", "subtitle", "facts", "appendix")}
        request = {"format": "pdf", "figure": None, "measurand": None, "cover": cover}
        key = digest(evaluation + json.dumps(request, separators=(",", ":")))
        session.add(StoredReport(id=key, evaluation_id=evaluation, request=request, content=b"old"))
    path = f"/evaluations/{evaluation}/report?format=pdf"
    assert users["NPL"].get(path).content == b"old"
    assert users["pilot"].post(path, json={"title": "Another"}).status_code == 409


def test_a_report_is_not_headed_by_a_files_ending(deployment, sign_up):
    user = sign_up()
    made = user.post("/comparisons", files={"file": ("mass.csv", VOLUME.read_bytes())}).json()
    queued = user.post(f"/comparisons/{made['id']}/evaluations", json={}).json()
    drain(deployment.backend)
    user.get(f"/evaluations/{queued['id']}/report?format=csv")
    assert stored(deployment) == ["mass"]
