"""Comments, objections and files; and what the pilot is told of changes in access."""

from services.accounts import directory
from services.base.backend import Backend
from services.base.settings import Settings
from services.key_comparisons import drafting
from services.operations import backups
from services.reports import retrieval
from services.reports.retrieval import CoverChoice
from services.tables import AttachedFile
from tests.support.workflow import LABS, PDF, attached


def test_a_comment_is_a_task_until_its_addressee_has_answered(run):
    run.collect().advance("pre-draft-a").confirm()
    run.do("NRC", "comment", about="NPL", text="No drift term?")
    task = "Answer comment 1, on NPL's budget"
    assert (run.tasks("NPL"), run.tasks("NRC")) == ([task], [])
    run.do("NPL", "reply", comment=1, text="It is in the scale.")
    assert run.tasks("NPL") == []
    run.do("NRC", "reply", comment=1, text="Thank you.")
    assert run.tasks("NPL") == [task]
    assert "not waiting for your" in run.refused("NIM", "take-note", comment=1)
    run.do("NPL", "take-note", comment=1)
    assert run.tasks("NPL") == []
    assert "no comment 1" in run.refused("reviewer", "reply", comment=1, text="May I?")
    run.advance("draft-a").do("NRC", "reply", comment=1, text="Once more.")
    assert [each["author"] for each in run.view("NIM")["comments"]] == [
        None,
        "NPL (NPL)",
        None,
        None,
    ]
    assert run.view("NIM", "/log")["items"][0]["user"] is None


def test_an_objection_takes_back_an_approval_and_awaits_the_pilot(run):
    run.collect().advance("draft-a").approve("NPL", "NRC")
    run.do("NPL", "object", draft="A", reason="The cut-off is too high.")
    assert run.approve("NIM")["phase"] == "draft-a"
    assert (run.tasks("pilot"), run.tasks("NPL")) == (
        ["Answer the objection of NPL to Draft A"],
        [],
    )
    assert "needs an answer" in run.refused("pilot", "take-note", comment=1)
    run.do("pilot", "reply", comment=1, text="It is the guidelines' own.")
    assert (run.tasks("pilot"), run.tasks("NPL")) == ([], ["Approve Draft A"])
    assert run.approve("NPL")["phase"] == "draft-b"
    assert run.view("reviewer")["comments"] == []

    run.do("reviewer", "object", draft="B", reason="A budget is thin.")
    assert run.tasks("pilot") == ["Answer the objection of reviewer to Draft B"]
    run.approve("reviewer")
    assert run.tasks("pilot") == []


def test_a_rejected_proposal_awaits_the_pilot_with_its_reason(run):
    run.do("pilot", "change-method", method="mean", reason="Simpler.")
    for lab in LABS:
        run.do(lab, "decide", proposal=1, approve=True)
    run.do("reviewer", "decide", proposal=1, approve=False, reason="It ignores the uncertainties.")
    assert run.tasks("pilot") == ["Answer the objection of reviewer to proposal 1"]
    run.do("NPL", "reply", comment=1, text="Ours is 731.4173.")
    run.do("pilot", "reply", comment=1, text="Agreed.")
    assert [each["number"] for each in run.view("reviewer")["comments"]] == [1, 3]


def test_files_are_versioned_and_follow_the_rules_of_what_they_belong_to(run, users):
    def readers(number):
        path = f"{run.path}/attachments/{number}"
        return [who for who in users if users[who].get(path).status_code == 200]

    everybody = ["pilot", *LABS]
    run.collect().do("pilot", "attach-protocol", file=attached("Protocol <1>.pdf"))
    for version in (1, 2):
        file = attached(content=PDF + bytes([version]))
        run.do("NPL", "submit", lab="NPL", budget_file=file, replaces=version)
    assert readers(1) == [*everybody, "reviewer", "committee"]
    assert readers(2) == readers(3) == ["pilot", "NPL"]
    run.advance("pre-draft-a").do(
        "NRC", "comment", about="NPL", text="See.", file=attached("NRC.pdf")
    )
    assert (readers(2), readers(3), readers(4)) == (["pilot", "NPL"], everybody, everybody)
    unnamed = users["NPL"].get(f"{run.path}/attachments/4")
    assert unnamed.headers["Content-Disposition"].startswith('attachment; filename="comment-1.pdf"')
    assert "NRC.pdf" not in str(run.view("NPL"))

    run.advance("final")
    public = [users["outsider"].get(f"/registry/{run.id}/attachments/{n}") for n in (1, 2, 3, 4)]
    assert [each.status_code for each in public] == [200, 404, 200, 404]
    assert public[2].content == PDF + bytes([2])
    budgets = users["outsider"].get(f"/registry/{run.id}").json()["budgets"]
    assert [each["file"]["version"] if each["file"] else each["budget"] for each in budgets] == [
        "Scale of NIM: 0.0012",
        2,
        "Scale of NRC: 0.0012",
        "Scale of PTB: 0.0012",
    ]


def test_a_file_must_be_what_it_says_and_within_the_limit(run):
    for file, cause in [
        (attached("page.html", b"<script>"), "is not a PDF, a workbook or a Word file"),
        (attached("page.pdf", b"<script>"), "is damaged"),
        (attached("budget.xlsx"), "is damaged"),
        (attached(content=PDF + bytes(10_000_000)), "may have 10 MB"),
        ({"name": "budget.pdf", "content": "%PDF"}, "base64"),
    ]:
        assert cause in run.refused("pilot", "attach-protocol", file=file)


def test_a_backup_has_the_files(run, deployment, tmp_path):
    run.do("pilot", "attach-protocol", file=attached())
    backups.back_up(deployment.backend.database, tmp_path / "backup")
    url = deployment.postgres.create_database() if deployment.postgres else None
    restored = Backend(Settings(home=tmp_path, database_url=url))
    backups.restore(restored.database, tmp_path / "backup")
    with restored.database.read() as session:
        assert session.get(AttachedFile, (run.id, 1)).content == PDF
    restored.close()


def test_the_pilot_is_told_of_each_change_in_who_can_act(run, users, deployment):
    admin, task = users["admin"], "Look at the changes in who has access"
    own, other = (directory.find(deployment.backend, name).id for name in ("admin", "NPL"))
    admin.patch(f"/users/{own}", json={"lab": "PTB"})
    run.do("admin", "take-note")  # which hides nothing from the others
    admin.patch(f"/users/{own}", json={"lab": None})
    admin.patch(f"/users/{other}", json={"email": "somebody@example.org"})
    admin.post(f"/users/{other}/invitation")
    admin.post("/users", json={"name": "second", "lab": "NRC"})
    admin.post("/users", json={"name": "stranger", "lab": "VSL"})
    directory.issue_token(deployment.backend, directory.OPERATOR, other)
    said = [
        "moved the user admin from no institute to PTB",
        "moved the user admin from PTB to no institute",
        "changed the e-mail address of the user NPL of NPL",
        "made a link that sets the password of the user NPL of NPL",
        "added the user second, who can act for NRC",
        "made an API token for the user NPL of NPL",
    ]
    assert [each["text"] for each in run.view("NIM", "/log")["items"]][-2::-1] == said
    assert [each["text"] for each in run.view()["access_changes"]] == said
    assert task in run.tasks("pilot")
    assert run.do("pilot", "take-note")["your_tasks"] == []


def test_an_administrator_sees_no_batch_of_a_key_comparison_and_the_same_counts_of_others(
    run, users
):
    pilot, admin = users["pilot"], users["admin"]
    secret = pilot.post(f"/comparisons/{run.collect().advance('pre-draft-a').id}/compare").json()
    entries = [{"results": [{"lab": n, "value": 1, "u": u} for n in "AB"]} for u in (1, 0)]
    plain = pilot.post("/batches", json={"evaluations": entries}).json()
    assert [each["id"] for each in admin.get("/batches").json()["items"]] == [plain["id"]]
    assert admin.get(f"/batches/{secret['id']}").status_code == 404
    assert admin.get(f"/batches/{plain['id']}").json()["counts"] == plain["counts"]
    assert plain["counts"]["total"] == 2


def test_the_pilot_may_hold_a_draft_with_its_answer_and_the_next_shows_what_is_new(run):
    run.collect().advance("draft-a").do("NPL", "object", draft="A", reason="No authors.")
    assert "only the pilot" in run.refused("NRC", "reply", comment=1, text="Yes.", will_revise=True)
    run.do("pilot", "reply", comment=1, text="I will add them.", will_revise=True)
    assert (run.tasks("pilot"), run.tasks("NPL")) == (["Issue a revised draft"], [])
    assert "being revised" in run.refused("NRC", "approve", draft="A")
    authors = [{"name": "The pilot's team", "institute": "PTB"}]
    run.do("pilot", "set-record", record_version=1, authors=authors)
    pilot = directory.find(run.backend, "pilot")
    source = retrieval.source(
        run.backend,
        pilot,
        key := run.view()["drafts"][0]["evaluation_id"],
        CoverChoice(draft="next"),
    )
    found = drafting.differences(run.backend, pilot, run.id, key, source.cover)
    assert found.decisions == ["The authors are now: The pilot's team, PTB"]


def test_the_pilots_answer_about_the_relative_data_is_signed_and_the_question_is_not(run):
    run.collect().advance("pre-draft-a")
    run.do("NRC", "comment", about="Relative Data", text="Does one drift?")
    run.do("pilot", "reply", comment=1, text="No.")
    run.do("NRC", "reply", comment=1, text="Thank you.")
    assert [each["author"] for each in run.view("NIM")["comments"]] == [None, "pilot (PTB)", None]
    assert [each["lab"] for each in run.view("NIM", "/log")["items"][:3]] == [None, "PTB", None]


def test_the_report_records_that_a_correction_followed_the_release_of_the_ratios(run):
    run.collect().advance("pre-draft-a")
    run.do("pilot", "release-ratios", evaluation_id=run.evaluate())
    run.do(
        "NRC", "submit", lab="NRC", results="value,u\n731.417,0.002", replaces=1, reason="A slip."
    )
    assert "after the unnamed ratios had been released" in run.view()["appendix"][-1]


def test_an_open_proposal_holds_up_approval_without_a_new_version(run):
    run.collect().advance("draft-a")
    view = run.do("pilot", "withdraw-results", lab="NIM", reason="The standard failed.")
    assert ("Approve" in view["what_is_next"], run.tasks("NPL")) == (False, [])
    (draft,) = run.view("NPL")["drafts"]
    assert (draft["awaits_you"], "NPL" in draft["waiting_for"]) == (False, True)
    assert "open proposal is decided" in draft["held_up_because"]
    assert draft["held_up_because"] in run.refused("NPL", "approve", draft="A")
    run.do("committee", "decide", proposal=1, approve=False, reason="It did not.")
    assert run.tasks("NPL") == ["Approve Draft A"]
    (draft,) = run.view("NPL")["drafts"]
    assert (draft["awaits_you"], draft["held_up_because"]) == (True, "")
    assert run.approve("NPL")["drafts"][-1]["approved_by"] == ["NPL"]
