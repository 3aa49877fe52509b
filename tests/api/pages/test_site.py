"""The web site's defences, and what its lists cost."""

import base64
import html
import json
import re

import pytest
from sqlalchemy import event, insert

from api.app import create_app
from kcrv.methods import METHODS
from kcrv.reports.content.option_names import LABELS
from services.accounts import directory
from services.base.backend import Backend
from services.storage import inputs
from services.tables import Comparison, Entry, KeyComparison, Member, User, new_id, now
from testbed.deployment import drain
from testbed.tables import CO60, LAMPS, MIXTURES, REFLECTION, VOLUME, document
from tests.support.workflow import Run, cast

PASSWORD = "correct horse battery"


def post(client, path, headers=None, **fields):
    token = re.search(r'name="csrf_token" value="([^"]+)', client.get(path, headers=headers).text)[
        1
    ]
    return client.post(path, data={"csrf_token": token, **fields}, headers=headers)


def invitation(deployment, name):
    user = directory.find(deployment.backend, name)
    return directory.invite(deployment.backend, directory.OPERATOR, user.id).path


@pytest.fixture
def browser(deployment, app):
    deployment.token(name="ada", lab="PTB", admin=True)
    client = app.test_client()
    assert post(client, invitation(deployment, "ada"), new_password=PASSWORD).location == "/"
    return client


def test_an_invitation_sets_an_argon2_password_once(deployment, app):
    deployment.token(name="ada")
    path, client = invitation(deployment, "ada"), app.test_client()
    assert post(client, path, new_password="short").status_code == 422
    cookie = post(client, path, new_password=PASSWORD).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Lax"} <= set(cookie.split("; "))
    assert client.get(path).status_code == 404
    with deployment.backend.database.read() as session:
        assert session.query(User).one().password_hash.startswith("$argon2id$")


def test_a_cookie_alone_changes_nothing(browser):
    assert browser.post("/account", data={"name": "x"}).status_code == 400
    assert browser.post("/api/v1/tokens").status_code == 401
    assert browser.get("/api/v1/tokens").json["total"] == 1
    policy = browser.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_signing_in_is_throttled_and_never_leads_off_the_site(app, browser):
    client = app.test_client()
    for wanted, reached in (
        ("//example.org", "/"),
        ("/\\example.org", "/"),
        ("/batches", "/batches"),
    ):
        assert (
            post(client, f"/sign-in?next={wanted}", name="ada", password=PASSWORD).location
            == reached
        )
    statuses = [
        post(client, "/sign-in", name="ada", password="guess").status_code for _ in range(5)
    ]
    assert statuses == [422] * 5
    assert post(client, "/sign-in", name="ada", password=PASSWORD).status_code == 429
    assert (
        "user name or the password"
        in post(client, "/sign-in", name="nobody", password="guess").text
    )


def test_a_session_ends_on_the_server(app, browser, sign_up):
    copied = app.test_client()
    copied.set_cookie("kcrv", browser.get_cookie("kcrv").value)
    assert copied.get("/account").status_code == 200
    post(browser, "/account/password", password=PASSWORD, new_password=PASSWORD + "!")
    assert copied.get("/account").status_code == 302

    admin, user = sign_up(admin=True), sign_up()
    assert (
        admin.patch(f"/users/{user.get('/me').json()['id']}", json={"disabled": True}).status_code
        == 200
    )
    assert user.get("/me").status_code == 401
    assert (
        admin.patch(f"/users/{admin.get('/me').json()['id']}", json={"admin": False}).status_code
        == 409
    )


@pytest.mark.parametrize("proxies", [0, 1])
def test_forwarded_headers_count_only_behind_a_declared_proxy(deployment, proxies):
    app = create_app(Backend(deployment.backend.settings.model_copy(update={"proxies": proxies})))
    forwarded = {
        "X-Forwarded-Proto": "https",
        "X-Forwarded-Host": "kcrv.example.org",
        "X-Forwarded-For": "192.0.2.1",
    }
    answer = app.test_client().get("/sign-in", headers=forwarded)
    assert (
        ("Secure" in answer.headers["Set-Cookie"])
        == ("Strict-Transport-Security" in answer.headers)
        == bool(proxies)
    )
    deployment.token(name="ada")
    headers = forwarded | {"Referer": "https://kcrv.example.org/"}
    assert (
        post(
            app.test_client(), invitation(deployment, "ada"), headers, new_password=PASSWORD
        ).status_code
        == 303
    )


def test_users_text_stays_text(browser):
    stored = post(
        browser, "/comparisons/new", name="<script>1</script>", table="lab,value,u\n<b>,1,1\nB,2,1"
    )
    for path in (stored.location, "/comparisons"):
        page = browser.get(path).text
        assert "&lt;script&gt;1" in page
        assert "<b>" not in page


def test_participants_see_the_blind_summary_with_the_ratios(deployment, app, sign_up):
    run = Run(deployment, cast(sign_up))
    run.collect().advance("pre-draft-a")
    run.do("pilot", "release-ratios", evaluation_id=run.evaluate())
    client = app.test_client()
    post(client, invitation(deployment, "NPL"), new_password=PASSWORD)
    assert "Mean stated uncertainty" in client.get(f"/key-comparisons/{run.id}/review").text


def test_only_the_pilot_is_told_of_a_participant_that_has_no_user(deployment, app, sign_up):
    run = Run(deployment, cast(sign_up), participants=["NPL", "KRISS"])
    for name in ("pilot", "NPL"):
        client = app.test_client()
        post(client, invitation(deployment, name), new_password=PASSWORD)
        page = client.get(f"/key-comparisons/{run.id}").text
        assert ("Nobody can sign in for KRISS yet" in page) == (name == "pilot")


def test_the_pilot_says_whether_a_draft_stands_unless_it_cannot(deployment, app, sign_up):
    run = Run(deployment, cast(sign_up)).collect().advance("draft-a")
    run.do("NPL", "object", draft="A", reason="No authors.")
    client, base = app.test_client(), f"/key-comparisons/{run.id}"
    post(client, invitation(deployment, "pilot"), new_password=PASSWORD)
    reply = f"{base}/reply?comment=1"
    assert "whether you will revise" in post(client, reply, comment=1, text="Soon.").text
    post(client, f"{base}/set-record", record_version=1, title="Lamps")
    assert "The report now needs a new version" in client.get(base).text
    assert "Will you revise" not in client.get(reply).text


@pytest.mark.parametrize(
    ("phase", "said"),
    [
        ("collecting", "results are withdrawn."),
        ("draft-a", "Nothing changes until it is approved."),
    ],
)
def test_the_pilot_is_told_whether_a_step_took_effect(deployment, app, sign_up, phase, said):
    run = Run(deployment, cast(sign_up), procedure="mra").collect().advance(phase)
    client, base = app.test_client(), f"/key-comparisons/{run.id}"
    post(client, invitation(deployment, "pilot"), new_password=PASSWORD)
    post(client, f"{base}/withdraw-results", lab="NIM", reason="The standard failed.")
    assert said in re.search(r'role="status".*', client.get(base).text)[0]


def test_no_approval_is_offered_while_a_proposal_is_open(deployment, app, sign_up):
    run = Run(deployment, cast(sign_up)).collect().advance("draft-a")
    client, draft = app.test_client(), f"/key-comparisons/{run.id}/drafts/A"
    post(client, invitation(deployment, "NPL"), new_password=PASSWORD)
    assert "Approve Draft A" in client.get(draft).text
    run.do("pilot", "withdraw-results", lab="NIM", reason="The standard failed.")
    assert "Approve Draft A" not in client.get(draft).text + client.get("/").text
    assert "open proposal is decided" in client.get(draft).text


def test_the_typed_numbers_are_stored(deployment, browser):
    stored = post(browser, "/comparisons/new", table="lab,value,U (k=2)\nA,1.00,0.20\nB,2,1")
    with deployment.backend.database.read() as session:
        table = inputs.table_of(session, inputs.latest(session, stored.location.rpartition("/")[2]))
    assert table.rows[0].typed == {"value": "1.00", "U (k = 2)": "0.20"}


def test_answers_that_no_longer_fit_the_lines_are_not_dropped_in_silence(browser):
    table = "lab,value,u\nA,1,1\nB,2,1\nC,3,1"
    shown = {"kept": base64.b64encode(table.encode()).decode(), "was_pasted": "yes"}
    answered = {"rows": "4=excluded", "shown_sheet": "", **shown}
    for same_place in (table, f"{table}\nD,4,1", table.replace("3", "3.5")):
        assert post(browser, "/comparisons/new", table=same_place, **answered).status_code == 303
    renamed = post(browser, "/comparisons/new", table=table.replace("C", "D"), **answered)
    assert renamed.location is None
    assert "were cleared" in renamed.text


@pytest.mark.parametrize(
    ("old", "new", "answers", "moved"),
    [
        ("lab,x,u\n1,5,1\n2,6,1", "lab,x,u\n2,6,1\n1,5,1", {"rows": "2=unused"}, "3=unused"),
        ("lab,x,s\nA,5,1\nB,6,1", "lab,s,x\nA,1,5\nB,1,6", {"columns": "u=C1"}, "u=B1"),
        ("lab,A,B\nx,5,6\nu,1,1", "lab,B,A\nx,6,5\nu,1,1", {"rows": "B=excluded"}, "C=excluded"),
    ],
)
def test_answers_follow_their_rows_and_columns(browser, old, new, answers, moved):
    shown = {"kept": base64.b64encode(old.encode()).decode(), "was_pasted": "yes"}
    page = post(browser, "/comparisons/new", table=new, shown_sheet="", **shown, **answers).text
    assert f'name="{next(iter(answers))}" value="{moved}"' in page


def test_a_form_from_another_site_is_not_held_for_sending(app):
    answer = app.test_client().post("/account", headers={"Origin": "https://example.org"})
    assert (answer.status_code, answer.location) == (302, "/sign-in")


def test_a_list_takes_as_many_queries_for_10_000_comparisons_as_for_one(
    deployment, browser, sign_up
):
    run = Run(deployment, cast(sign_up))
    database, statements = deployment.backend.database, []
    event.listen(database.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))

    def queries():
        counts = []
        for path in (
            "/",
            "/comparisons",
            "/key-comparisons",
            "/registry?q=ptb",
            "/batches",
            "/users",
        ):
            statements.clear()
            assert browser.get(path).status_code == 200
            counts.append(len(statements))
        return counts

    few, ids = queries(), [new_id() for _ in range(10_000)]
    with database.write() as session:
        owner, dossier = (
            session.get(Comparison, run.id).owner_id,
            session.get(KeyComparison, run.id).dossier,
        )
        session.execute(
            insert(Comparison),
            [{"id": n, "owner_id": owner, "name": n, "pilot": "PTB"} for n in ids],
        )
        same = {"dossier": dossier, "pilot": "PTB", "phase": "final", "published_at": now()}
        entry = {"origin": "registry", "body": "", "area": "", "kind": "", "search_text": "ptb"}
        session.execute(
            insert(Entry), [{"id": n, "designation": n, "key": n, **entry} for n in ids]
        )
        session.execute(insert(KeyComparison), [{"id": n, "designation": n, **same} for n in ids])
        session.execute(
            insert(Member), [{"comparison_id": n, "role": "pilot", "name": "PTB"} for n in ids]
        )
    assert queries() == few
    assert "of 10000 entries" in browser.get("/registry").text


def test_a_browser_gets_a_page_while_its_report_is_made_and_a_program_gets_json(
    deployment, app, browser
):
    rows = "".join(f"\n{n} nm,{lab},1,1" for n in range(400, 405) for lab in "AB")
    stored = post(browser, "/comparisons/new", table=f"wavelength,lab,value,u{rows}")
    queued = post(browser, stored.location)
    drain(deployment.backend)
    path = f"/api/v1{queued.location}/report?format=html&title=Long"
    as_browser = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
    assert "Your report is being made" in browser.get(path, headers=as_browser).text
    assert browser.get(path).json == {"status": "running"}
    drain(deployment.backend)
    assert "Graph of equivalence" in browser.get(path, headers=as_browser).text


def test_a_range_becomes_measurands_and_must_end_on_a_step(deployment, browser, sign_up):
    cast(sign_up)
    answers = {
        "designation": "K",
        "procedure": "ccpr",
        "participants": "NPL",
        "whose": "one",
        "unit": "A/W",
        "how_many": "range",
        "first": "0.4",
        "every": "0.1",
        "range_unit": "µm",
        "working_group": "reviewer",
        "committee": "committee",
        "to": "register",
        "method": "mean",
        "settings_of": "mean",
        "showing": "1",
    }
    assert (
        "do not end at 0.75" in post(browser, "/key-comparisons/new", last="0.75", **answers).text
    )
    token = re.search(r'name="csrf_token" value="([^"]+)', browser.get("/").text)[1]
    again = answers | {"last": "0,7", "csrf_token": token}
    made = [browser.post("/key-comparisons/new", data=again).location for _ in "12"]
    assert made[0] == made[1]
    assert (
        "0.4 µm, 0.5 µm, 0.6 µm and 0.7 µm, with values in A/W"
        in browser.get(f"{made[0]}/protocol").text
    )


def test_every_option_has_a_name_and_no_form_shows_json_or_an_id(browser):
    stored = post(browser, "/comparisons/new", table="lab,value,u\nA,1,1\nB,2,1").location
    for name, method in METHODS.items():
        assert method.options.model_fields.keys() <= LABELS.keys()
        words = re.sub("<[^>]*>", " ", browser.get(f"{stored}?method={name}").text)
        assert not re.findall(r"JSON|\{|\bid\b|\b[a-z]{2,}_[a-z]{2,}|procedure-", words), name


@pytest.mark.parametrize(
    "table", [LAMPS, CO60, VOLUME, REFLECTION, MIXTURES], ids=lambda path: path.stem
)
def test_a_table_that_is_edited_without_a_change_stays_the_same(browser, table):
    stored = post(browser, "/comparisons/new", table=table.read_text()).location
    before = browser.get(f"/api/v1{stored}").json
    shown = re.search(
        r'<textarea id="table"[^>]*>\n(.*?)</', browser.get(f"{stored}/edit").text, re.S
    )
    assert post(browser, f"{stored}/edit", table=html.unescape(shown[1])).location == stored
    assert browser.get(f"/api/v1{stored}").json["input_sha256"] == before["input_sha256"]


@pytest.mark.parametrize(
    ("table", "method", "shown"),
    [(REFLECTION, "auto", "ellipse"), (MIXTURES, "reference-function", "residuals")],
    ids=["complex", "mixtures"],
)
def test_other_quantities_are_stored_evaluated_and_drawn(browser, deployment, table, method, shown):
    stored = post(browser, "/comparisons/new", table=table.read_text()).location
    evaluation = post(browser, f"{stored}?method={method}", method=method).location
    drain(deployment.backend)
    page = browser.get(evaluation).text
    assert shown in page
    served = browser.get(f"/api/v1{evaluation}/result").json["measurands"][0]
    assert (
        served["unilateral"] == json.loads(document(table, method))["measurands"][0]["unilateral"]
    )
