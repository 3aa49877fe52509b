from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.from_schema import Form
from api.pages.base import blueprint, done, query
from services.accounts import directory, logins, tokens
from services.base.paging import Paging

pages = blueprint("accounts")


@pages.route("/account", methods=["GET", "POST"])
def account() -> ResponseReturnValue:
    form, issued = Form(tokens.NewToken), None
    if request.method == "POST":
        with form.catching():
            issued = tokens.issue(backend(), actor(), form.parsed())
    listed = tokens.list_all(backend(), actor(), query(Paging))
    email = logins.email_of(backend(), actor())
    page = render_template("account.html", page=listed, form=form, issued=issued, email=email)
    return page, form.status


@pages.route("/account/email", methods=["GET", "POST"])
def email() -> ResponseReturnValue:
    form = Form(logins.EmailChange, {"email": logins.email_of(backend(), actor())})
    if request.method == "POST":
        with form.catching():
            logins.change_email(backend(), actor(), form.parsed())
            return done("Your e-mail address is changed.", ".account")
    title = "Change your e-mail address"
    return render_template("form.html", title=title, form=form, button="Save"), form.status


@pages.post("/account/tokens/<id:token_id>/revoke")
def revoke(token_id: str) -> ResponseReturnValue:
    tokens.revoke(backend(), actor(), token_id)
    return done("The token is revoked.", ".account")


@pages.route("/account/password", methods=["GET", "POST"])
def password() -> ResponseReturnValue:
    form = Form(logins.PasswordChange)
    if request.method == "POST":
        with form.catching():
            logins.change_password(backend(), actor(), form.parsed())
            return done(
                "Your password is changed. Sign in with the new one.", "sign_in_pages.sign_in"
            )
    return (
        render_template("form.html", title="Change password", form=form, button="Change password"),
        form.status,
    )


@pages.route("/users", methods=["GET", "POST"])
def users() -> ResponseReturnValue:
    form = Form(directory.NewUser)
    if request.method == "POST":
        with form.catching():
            return invite(directory.add(backend(), actor(), form.parsed()).id)
    listed = directory.list_all(backend(), actor(), query(Paging))
    return render_template("users.html", page=listed, form=form), form.status


@pages.route("/users/<id:user_id>", methods=["GET", "POST"])
def user(user_id: str) -> ResponseReturnValue:
    found = directory.get(backend(), actor(), user_id)
    form = Form(directory.UserChange, dict(found))
    if request.method == "POST":
        with form.catching():
            wanted = form.parsed()
            cleared = wanted.model_copy(update={"lab": wanted.lab, "email": wanted.email})
            directory.change(backend(), actor(), user_id, cleared)
            return done(f"{found.name} is changed.", ".users")
    return render_template("form.html", title=found.name, form=form, button="Save"), form.status


@pages.post("/users/<id:user_id>/invitation")
def invite(user_id: str) -> ResponseReturnValue:
    made = directory.invite(backend(), actor(), user_id)
    link, user = (
        request.url_root.rstrip("/") + made.path,
        directory.get(backend(), actor(), user_id),
    )
    return render_template("invitation.html", link=link, user=user, mailed=made.mailed)
