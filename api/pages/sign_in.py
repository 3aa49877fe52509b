import re

from flask import redirect, request, session, url_for
from flask.typing import ResponseReturnValue

from api.context import LOGIN, backend
from api.forms.from_schema import Form
from api.pages.base import blueprint, done, form_page
from services.accounts import logins

pages = blueprint("sign_in", public=True)


def _begin(secret: str) -> ResponseReturnValue:
    session.clear()
    session[LOGIN] = secret
    wanted = request.args.get("next", "")
    is_ours = re.fullmatch(r"/(?!/)[\w/.?&=%+-]*", wanted, re.ASCII)  # never another site
    return redirect(wanted if is_ours else url_for("home_pages.home"), 303)


@pages.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    form = Form(logins.Credentials)
    if request.method == "POST":
        with form.catching():
            return _begin(logins.sign_in(backend(), form.parsed(), request.remote_addr or ""))
    return form_page(form, "sign_in.html", title="Sign in", button="Sign in")


@pages.route("/forgotten-password", methods=["GET", "POST"])
def forgotten() -> ResponseReturnValue:
    if not backend().settings.smtp_url:
        return done("This registry sends no mail. Ask an administrator for a new link.", ".sign_in")
    form = Form(logins.Forgotten)
    if request.method == "POST":
        with form.catching():
            logins.ask_for_reset(backend(), form.parsed(), request.remote_addr or "")
            said = "If that account has an e-mail address, a link is on its way. It lasts an hour."
            return done(said, ".sign_in")
    title = "Get a link to choose a new password"
    return form_page(form, title=title, button="Send it")


@pages.route("/welcome/<secret>", methods=["GET", "POST"])
def welcome(secret: str) -> ResponseReturnValue:
    user, form = logins.invited(backend(), secret), Form(logins.NewPassword)
    if request.method == "POST":
        with form.catching():
            return _begin(logins.accept_invitation(backend(), secret, form.parsed()))
    lead = f"Your user name is {user.name}."
    return form_page(form, title="Choose a password", lead=lead, button="Set password")


@pages.post("/sign-out")
def sign_out() -> ResponseReturnValue:
    logins.sign_out(backend(), session.get(LOGIN, ""))
    session.clear()
    return done("You are signed out.", "sign_in_pages.sign_in")
