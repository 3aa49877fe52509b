"""Every route, in every role and phase. A route that has no rule here fails."""

import io
import re
import zipfile
from contextlib import contextmanager

import httpx
import pytest
from sqlalchemy.orm import Session

from api.app import create_app
from api.context import LOGIN
from services.accounts import directory, tokens
from services.tables import TokenKind
from services.workflow.phases import Phase
from testbed.deployment import Deployment, drain
from tests.support.cmcs import load, reviewed, tie
from tests.support.record import TABLE, send
from tests.support.workflow import LABS, VALUES, Run, attached, cast

ROLES = {
    "P": "pilot",
    "L": "NPL",
    "W": "reviewer",
    "C": "committee",
    "O": "outsider",
    "A": "admin",
    "F": "office",
    "-": None,
}
ALL, USERS, MEMBERS = "PLWCOAF-", "PLWCOAF", "PLWC"
# Who is let in, in each phase: collecting, Pre-Draft A, Draft A, Draft B, final.
ACTIONS = {
    "submit": ("PL", "PL", "", "", ""),
    "open-review": ("P", "", "", "", ""),
    "confirm": ("", "PL", "", "", ""),
    "comment": ("", "PL", "PL", "PWC", ""),
    "release-ratios": ("", "P", "", "", ""),
    "remove-participant": ("", "P", "", "", ""),
    "remove-artefact": ("", "P", "P", "", ""),
    "set-exclusion": ("", "P", "P", "", ""),
    "change-method": ("P", "P", "P", "", ""),
    "decide": (MEMBERS, MEMBERS, MEMBERS, "", ""),
    "report-error": ("", "", "PL", "PL", "PL"),
    "withdraw-results": ("P", "P", "P", "", ""),
    "issue-draft": ("", "P", "P", "P", ""),
    "approve": ("", "", "PL", "WC", ""),
    "reopen": ("", "", "", "P", ""),
    "set-members": ("P", "P", "P", "P", ""),
    "set-protocol": ("P", "", "", "", ""),
    "attach-protocol": ("P", "P", "P", "P", ""),
    "object": ("", "", "PL", "WC", ""),
    "reply": (MEMBERS, MEMBERS, MEMBERS, MEMBERS, ""),
    "take-note": ("PL", "PL", "PL", "PL", ""),
    "set-record": ("P", "P", "P", "P", "P"),
    "write-sections": ("P", "P", "P", "P", ""),
    "abandon": ("P", "P", "P", "P", ""),
    "query-result": ("", "", "", "", ""),
    "plan-edition": ("", "", "", "", ""),
    "set-standing": ("", "", "", "", ""),
    "rename": ("P", "P", "P", "P", ""),
    "correct": ("", "", "", "", "P"),
    "remeasure": ("", "P", "", "", ""),
    "read-notices": ("PL", "PL", "PL", "PL", ""),
    "set-due-date": ("P", "", "", "", ""),
    "acknowledge": ("", "", "", "", "P"),
    "answer-cmc-check": ("", "", "", "", "PL"),
}
# Where the general procedure differs, while collecting. It has no Pre-Draft A.
GENERAL = {"open-review": "", "confirm": "PL"} | dict.fromkeys(
    ("query-result", "issue-draft", "set-exclusion", "remove-artefact", "withdraw-results"), "P"
)
RULES = {
    ALL: """
        static openapi.spec operations.health operations.readiness operations.metrics
        operations.docs operations.docs_asset methods.list_all registry.search home_pages.home
        home_pages.report_style public_record_pages.search sign_in_pages.sign_in
        sign_in_pages.sign_out sign_in_pages.welcome sign_in_pages.forgotten registry.schema
        public_record_pages.institutes registry.degrees
        help_pages.show help_pages.search
    """,
    USERS: """
        accounts.me accounts.change_password accounts.list_tokens accounts.issue_token
        comparisons.create comparisons.list_all evaluations.list_own batches.submit
        batches.list_all key_comparisons.list_all key_comparisons.tasks accounts_pages.account
        accounts_pages.password comparisons_pages.list_all comparisons_pages.new
        batches_pages.list_all batches_pages.new key_comparisons_pages.list_all
        accounts.change_email accounts_pages.email accounts.list_institutes
        batches.reevaluate batches_pages.reevaluate cmcs_pages.list_all
    """,
    "PLWO": """
        key_comparisons.register key_comparisons_pages.register cmcs.list_all cmcs.load cmcs.table
        cmcs.change_settings cmcs.suggest cmcs.mark_seen cmcs_pages.load cmcs_pages.change_settings
        cmcs_pages.tie cmcs_pages.mark_seen
    """,
    # The CMC is NPL's, which shows it to the committee's member.
    "LC": "cmcs.get cmcs_pages.show",
    "L": "cmcs.tie cmcs.change_tie cmcs.remove_tie cmcs_pages.change_tie cmcs_pages.remove_tie",
    "PL": "key_comparisons.workbook",
    "A": """
        accounts.list_users accounts.add_user accounts.change_user accounts.invite
        accounts_pages.users accounts_pages.user accounts_pages.invite
    """,
    "AF": """
        accounts.add_institute accounts.change_institute accounts.delete_institute
        accounts.rename_institute accounts.merge_institute accounts_pages.list_institutes
        accounts_pages.institute accounts_pages.rename_institute accounts_pages.merge_institute
        office.send_import office.list_imports office.get office.apply_import office.log
        office_pages.new_import office_pages.show_import office_pages.apply_import office_pages.log
    """,
    "F": "office.running office.twins office_pages.running",
    (
        "",
        "",
        "",
        "",
        "F",
    ): """
        office.withdraw office.settle office.hand_over
        office_pages.withdraw office_pages.settle office_pages.hand_over
    """,
    "P": """
        batches.beside batches_pages.beside
        batches.get batches.items batches.results batches.cancel batches.retry batches_pages.show
        batches_pages.cancel batches_pages.retry batches.delete batches_pages.delete
        batches.compare comparisons_pages.compare batches.extend batches.mend batches_pages.mend
        batches.get_summary batches.shifts batches_pages.shifts
        accounts.revoke_token accounts_pages.revoke comparisons.get comparisons.delete
        comparisons.get_file comparisons.get_recipe comparisons_pages.file comparisons_pages.recipe
        evaluations.submit evaluations.list_of comparisons_pages.show comparisons_pages.delete
        key_comparisons_pages.evaluate comparisons.revise comparisons_pages.edit
    """,
    ("", "P", "P", "P", "P"): """
        evaluations.cancel evaluations.delete evaluations_pages.cancel key_comparisons_pages.preview
    """,
    MEMBERS: """
        key_comparisons.get key_comparisons.submissions key_comparisons.log
        key_comparisons_pages.show key_comparisons_pages.submissions key_comparisons_pages.log
        key_comparisons_pages.protocol key_comparisons_pages.discussion
        key_comparisons.get_claims key_comparisons.submitted_file
    """,
    ("", "", "PL", "PL", "PL"): "key_comparisons.enter_claims",
    # The file is NRC's budget, and the draft is the last.
    ("P", "PL", "PL", MEMBERS, MEMBERS): "key_comparisons.attachment",
    ("", "", "PL", MEMBERS, MEMBERS): "key_comparisons_pages.draft",
    (
        "",
        "PL",
        "PL",
        MEMBERS,
        MEMBERS,
    ): """
        key_comparisons.review key_comparisons.relative_data key_comparisons_pages.review
    """,
    (
        "",
        "P",
        "PL",
        MEMBERS,
        USERS,
    ): """
        evaluations.get evaluations.result evaluations.get_report evaluations.beside
        evaluations_pages.show evaluations_pages.beside evaluations.cancel_report
        evaluations.report_with_front_matter
    """,
    (
        "",
        "",
        "",
        "",
        ALL,
    ): """
        registry.get registry.result registry.get_report registry.attachment
        public_record_pages.show
        registry.tables_json registry.tables_csv registry.graph public_record_pages.evaluation
    """,
}
ALLOWED = {
    name: (who,) * 5 if isinstance(who, str) else who
    for who, names in RULES.items()
    for name in names.split()
}
ALLOWED |= {f"key_comparisons.{name.replace('-', '_')}": who for name, who in ACTIONS.items()}
ALLOWED |= {f"key_comparisons_pages.act {name}": who for name, who in ACTIONS.items()}
# A reviewer sees the page of claims, and only an institute may send it.
ALLOWED["key_comparisons_pages.show_claims"] = (MEMBERS,) * 5
ALLOWED |= dict.fromkeys(
    ("registry.institute", "registry.institute_graph", "public_record_pages.institute"), (ALL,) * 5
)
PHASES = list(Phase)[:5]
# These never touch a comparison, so they are tried in one phase only.
OF_NO_PHASE = ("static", "openapi", "operations.docs", "methods", "accounts", "sign_in", "help")
CLAIM = "a-secret-claim"
# Of an error, which is public only with the next edition.
ACCOUNT = "a-secret-account"
CMC, PLAN = "a-secret-cmc", "a-secret-plan"
SECRETS = {CLAIM: "WC", ACCOUNT: MEMBERS, CMC: "LC", PLAN: "WC"}
# Who may know the others' values and the reference value.
INFORMED = ("P", "P", "PL", MEMBERS, ALL)


@pytest.fixture
def site(database_server):
    """One for each case, since a Final Report publishes the figures that the others must hide."""
    with Deployment(database_server) as deployment:
        app = create_app(deployment.backend)
        app.config["WTF_CSRF_METHODS"] = ()  # test_site.py checks that; here only roles count
        users = cast(lambda **fields: deployment.user(httpx.WSGITransport(app), **fields))
        # So that its institutes are public. It has figures of its own.
        other = Run(deployment, users, procedure="mra")
        for lab in VALUES:
            other.do("pilot", "submit", lab=lab, results="value,u\n1,1", budget="All.")
        other.advance(Phase.FINAL)
        yield deployment, app, users


def routes(app):
    for rule in app.url_map.iter_rules():
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"}):
            if rule.endpoint == "key_comparisons_pages.act":
                yield from (
                    (f"{rule.endpoint} {name}", method, rule, {"name": name}) for name in ACTIONS
                )
            elif rule.endpoint == "registry.schema":
                yield rule.endpoint, method, rule, {"name": "record"}
            elif rule.endpoint == "help_pages.show":
                yield rule.endpoint, method, rule, rule.defaults or {"page": "glossary.md"}
            elif rule.endpoint == "key_comparisons_pages.draft":
                yield rule.endpoint, method, rule, {"name": "current"}
            else:
                yield rule.endpoint, method, rule, {}


def test_every_route_has_a_rule_and_every_rule_a_route(site):
    assert {name for name, *_ in routes(site[1])} == set(ALLOWED)


def prepare(deployment, users, phase, procedure):
    """A comparison in that phase, with secrets in every place that can hold one."""
    run = Run(
        deployment, users, designation=f"In {phase} of {procedure}", procedure=procedure
    ).collect()
    evaluation = "0" * 32
    run.do("NRC", "submit", lab="NRC", budget_file=attached(), replaces=1)
    entries = [
        {"comparison_id": run.id, "options": {"exclude": [VALUES["NRC"]]}},
        {"results": [{"lab": n, "value": 1, "u": 1} for n in "AB"]},
    ]
    if phase != Phase.COLLECTING or run.is_general:
        if run.is_general:
            run.do("pilot", "query-result", lab="NRC")
        else:
            run.advance(Phase.PRE_DRAFT_A)
        run.do(
            "NRC",
            "submit",
            lab="NRC",
            results="value,u\n731.4187,0.0013",
            reason="Not 731.4188.",
            replaces=2,
        )
        run.do("pilot", "set-exclusion", lab="NIM", reason="It is 731.4141.")
        evaluation = run.evaluate()
        if not run.is_general:
            run.do("pilot", "release-ratios", evaluation_id=evaluation)
        entries.append({"comparison_id": run.id})
    if drafts := run.advance(phase).view()["drafts"]:
        evaluation = drafts[-1]["evaluation_id"]
        run.do("NRC", "claims", claims=[{"U": 1, "cmc_id": CLAIM}])
    if phase == Phase.FINAL:
        run.do("NIM", "report-error", text=ACCOUNT)
        run.do("NRC", "answer-cmc-check", answer="will-act", text=PLAN)
    load(users["NPL"], f"code,quantity,U,unit\nA,{CMC},1,g\nB,,1,g")
    users["NPL"].put("/cmcs/settings", json={"evidence_years": 9, "reviewers": ["committee"]})
    batch = users["pilot"].post("/batches", json={"evaluations": entries}).json()["id"]
    # Stored now, since what the requests below store is undone.
    users["pilot"].get(f"/evaluations/{evaluation}/report", params={"format": "csv"})
    users["pilot"].post(f"/evaluations/{evaluation}/report", params={"format": "csv"}, json={})
    drain(deployment.backend)
    outsider = directory.find(deployment.backend, "outsider").id
    return {
        "comparison_id": run.id,
        "evaluation_id": evaluation,
        "other_id": evaluation,
        "batch_id": batch,
        "token_id": users["pilot"].post("/tokens").json()["id"],
        "user_id": outsider,
        "secret": (
            directory.invite(deployment.backend, directory.OPERATOR, outsider).path.split("/")[-1]
        ),
        "import_id": send(users["office"], TABLE)["id"],
        "label": run.view()["drafts"][-1]["issued_at"][:4] if drafts else "x",
        "tie_id": tie(users["NPL"], "A", "CCX-K1", "")[0],
        "cmc_id": reviewed(users["NPL"])["A"]["id"],
        "number": 1,
        "position": 1,
        "acronym": "NPL",
        "filename": "site.css",
        "name": "swagger-ui.css",
    }


def body_for(app, endpoint, ids):
    """Well-formed, so that a refusal is for the role and not for the body."""
    fields = {
        **dict.fromkeys(("designation", "reason", "text", "artefact", "draft", "name"), "x"),
        **dict.fromkeys(
            (
                "version",
                "members_version",
                "proposal",
                "protocol_version",
                "record_version",
                "sections_version",
            ),
            1,
        ),
        **dict.fromkeys(("acronym", "country"), "x"),
        "is_signatory": True,
        "edition": ids["label"],
        "notice": "x",
        "into": "NRC",
        "pilot": "NRC",
        "method": "procedure-a",
        "keeps_reference": False,
        "alerts": 1,
        "answer": "consistent",
        "evidence_years": 5,
        "match": "exact",
        "ties": [{"cmc": "B", "comparison": "CCX-K1", "match": "exact"}],
        "until": "2030-01-01T00:00Z",
        "claims": "",
        "comment": 1,
        "file": attached(),
        **dict.fromkeys(("password", "new_password"), "x" * 12),
        "lab": "NPL",
        "about": "NPL",
        "approve": True,
        "evaluation_id": ids["evaluation_id"],
        "participants": LABS,
        "working_group": ["committee"],
        "committee": ["committee"],
    }
    model = getattr(app.view_functions[endpoint], "_spec", {}).get("body")
    return (
        {name: fields[name] for name, each in model.model_fields.items() if each.is_required()}
        if model
        else {}
    )


def is_let_in(answer):
    if answer.status_code == 404:  # it says so only after access has been granted
        return any(f"no such {what}" in answer.text for what in ("figure", "comment", "kept file"))
    wrong_phase = answer.status_code == 409 and "in the phase" in answer.text
    sent_away = answer.status_code == 302 and "/sign-in" in answer.location
    return not (answer.status_code in (401, 403) or wrong_phase or sent_away)


def allowed(name, method, phase, procedure):
    action = name.rpartition(" " if " " in name else "key_comparisons.")[2].replace("_", "-")
    if (procedure, phase) != ("mra", Phase.COLLECTING):
        is_sending = (name, method) == ("key_comparisons_pages.show_claims", "POST")
        return ALLOWED["key_comparisons.enter_claims" if is_sending else name][PHASES.index(phase)]
    # Its pilot has an evaluation already, as the CCPR's has in Pre-Draft A.
    if name.startswith(("evaluations", "key_comparisons_pages.preview")):
        return ALLOWED[name][1]
    return GENERAL.get(action, allowed(name, method, phase, "ccpr"))


# The rules are the same SQL on both, so PostgreSQL gets the two phases that use the most of it.
@pytest.mark.parametrize(
    ("database_server", "phase", "procedure"),
    [
        # Each is slow, so the quick run takes the phase in which most is confidential.
        pytest.param(
            "sqlite",
            phase,
            procedure,
            marks=() if phase == Phase.COLLECTING else pytest.mark.system,
        )
        for procedure in ("ccpr", "mra")
        for phase in PHASES
        if (phase, procedure) != (Phase.PRE_DRAFT_A, "mra")
    ]
    + [
        pytest.param("postgresql", phase, procedure, marks=pytest.mark.system)
        for phase, procedure in ((Phase.DRAFT_A, "ccpr"), (Phase.FINAL, "mra"))
    ],
    indirect=["database_server"],
    scope="session",
)
def test_every_route_in_every_role(site, phase, procedure, monkeypatch):
    deployment, app, users = site
    ids, database = prepare(deployment, users, phase, procedure), deployment.backend.database
    clients = {}
    for role, name in ROLES.items():
        clients[role] = app.test_client()
        with database.write() as session, clients[role].session_transaction() as cookie:
            if name:
                cookie[LOGIN] = tokens.add(
                    session, directory.named(session, name).id, TokenKind.SESSION
                ).token

    @contextmanager
    def undone(*locks, **how):
        with Session(database.engine, expire_on_commit=False) as session:
            yield session
            session.flush()

    monkeypatch.setattr(database, "write", undone)
    wrong, query = [], {"evaluation": [ids["evaluation_id"]] * 2}
    # Signing out comes last, since it drops the cookie.
    for name, method, rule, more in sorted(
        routes(app), key=lambda each: each[0] == "sign_in_pages.sign_out"
    ):
        if name.startswith(OF_NO_PHASE) and (phase, procedure) != (Phase.DRAFT_A, "ccpr"):
            continue
        values = {key: (ids | more)[key] for key in rule.arguments}
        path = app.url_map.bind("").build(rule.endpoint, values, method)
        extra = {
            "query_string": (
                {"format": "csv"}
                if "report" in name
                else query
                if name == "evaluations_pages.beside"
                else None
            )
        }
        if method != "GET" and path.startswith("/api"):
            extra["json"] = body_for(app, rule.endpoint, ids)
        for role, who in ROLES.items():
            headers = (
                {"Authorization": users[who].headers["Authorization"]}
                if who and path.startswith("/api")
                else {}
            )
            answer = clients[role].open(path, method=method, headers=headers, **extra)
            text = contents(answer)
            assert answer.status_code < 500 or name == "operations.readiness", (name, role, text)
            if is_let_in(answer) != (role in allowed(name, method, phase, procedure)):
                wrong.append((name, method, role, answer.status_code))
            told = set(re.findall(r"731\.41[0-9]*", text)) - (
                {VALUES["NPL"]} if role == "L" else set()
            )
            if told and role not in INFORMED[PHASES.index(phase)]:
                wrong.append((name, method, role, told))
            secrets = (each for each, knowing in SECRETS.items() if role not in knowing)
            wrong += [(name, method, role, each) for each in secrets if each in text]
            if name == "evaluations.result" and answer.status_code == 200:
                assert told  # the search does find what is there
    assert wrong == []


def contents(answer):
    if not answer.get_data().startswith(b"PK"):
        return answer.get_data().decode(errors="replace")
    archive = zipfile.ZipFile(io.BytesIO(answer.get_data()))
    return "".join(archive.read(name).decode() for name in archive.namelist())
