"""The web site's defences, and what its lists cost."""

import re

import pytest
from sqlalchemy import event, insert

from api.app import create_app
from services.accounts import directory
from services.base.backend import Backend
from services.storage import inputs
from services.tables import Comparison, KeyComparison, Member, User, new_id, now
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
    assert "Mean stated uncertainty" in client.get(f"/key-comparisons/{run.id}").text


def test_the_typed_numbers_are_stored(deployment, browser):
    stored = post(browser, "/comparisons/new", table="lab,value,U (k=2)\nA,1.00,0.20\nB,2,1")
    with deployment.backend.database.read() as session:
        table = inputs.table_of(inputs.latest(session, stored.location.rpartition("/")[2]).content)
    assert table.rows[0].typed == {"value": "1.00", "U (k = 2)": "0.20"}


def test_answers_that_no_longer_fit_the_lines_are_not_dropped_in_silence(browser):
    table = "lab,value,u\nA,1,1\nB,2,1\nC,3,1"
    answered = {"rows": "4=excluded", "shape": "3", "shown_sheet": ""}
    assert post(browser, "/comparisons/new", table=table, **answered).status_code == 303
    longer = post(browser, "/comparisons/new", table=f"{table}\nD,4,1", **answered)
    assert longer.location is None
    assert "were cleared" in longer.text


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
        same = {
            "dossier": dossier,
            "pilot": "PTB",
            "phase": "final",
            "search_text": "ptb",
            "published_at": now(),
        }
        session.execute(insert(KeyComparison), [{"id": n, "designation": n, **same} for n in ids])
        session.execute(
            insert(Member), [{"comparison_id": n, "role": "pilot", "name": "PTB"} for n in ids]
        )
    assert queries() == few
    assert "of 10000 entries" in browser.get("/registry").text
