from typing import Any

from flask import render_template, request
from flask.typing import ResponseReturnValue

from api.context import actor, backend
from api.forms.from_schema import Form
from api.pages.base import ModelT, blueprint, done, form_page, query, shown_once
from kcrv import InputError
from services import access
from services.accounts import directory, institutes, logins, tokens
from services.base.errors import say
from services.base.paging import Paging

pages = blueprint("accounts")

_TOKEN_WAS_SHOWN = (
    "That token has been made already, and is shown only once. If you have not copied it, revoke it"
    " and make another."
)
_LINK_WAS_SHOWN = (
    "The invitation for {name} has been made already, and still works. Its link is shown only once."
    " If you have not copied it, make a new invitation."
)


@pages.route("/account", methods=["GET", "POST"])
def account() -> ResponseReturnValue:
    form, issued = Form(tokens.NewToken), None
    if request.method == "POST":
        with form.catching():
            issued = tokens.issue(backend(), actor(), form.parsed())
            shown_once(_TOKEN_WAS_SHOWN, ".account")
    listed = tokens.list_all(backend(), actor(), query(Paging))
    email = logins.email_of(backend(), actor())
    return form_page(form, "account.html", page=listed, issued=issued, email=email)


@pages.route("/account/email", methods=["GET", "POST"])
def email() -> ResponseReturnValue:
    form = Form(logins.EmailChange, {"email": logins.email_of(backend(), actor())})
    if request.method == "POST":
        with form.catching():
            logins.change_email(backend(), actor(), form.parsed())
            return done("Your e-mail address is changed.", ".account")
    title = "Change your e-mail address"
    return form_page(form, title=title, button="Save")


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
    return form_page(form, title="Change password", button="Change password")


def _user_form(model: type[ModelT], values: dict[str, Any] | None = None) -> Form[ModelT]:
    form = Form(model, values)
    lab, known = form.fields["lab"], institutes.list_all(backend()).items
    lab.kind, lab.may_be_empty, lab.help = "select", True, "Add a new one under Institutes first."
    lab.choices = {each.acronym: each.acronym for each in known}
    return form


def _with_known_lab(form: Form[ModelT]) -> ModelT:
    if request.form.get("lab", "") not in ("", *form.fields["lab"].choices):
        raise InputError(say("not-in-list"), option="lab")
    return form.parsed()


@pages.route("/users", methods=["GET", "POST"])
def users() -> ResponseReturnValue:
    form = _user_form(directory.NewUser)
    if request.method == "POST":
        with form.catching():
            return invite(directory.add(backend(), actor(), _with_known_lab(form)).id)
    listed = directory.list_all(backend(), actor(), query(Paging))
    return form_page(form, "users.html", page=listed)


@pages.route("/users/<id:user_id>", methods=["GET", "POST"])
def user(user_id: str) -> ResponseReturnValue:
    found = directory.get(backend(), actor(), user_id)
    form = _user_form(directory.UserChange, dict(found))
    if request.method == "POST":
        with form.catching():
            wanted = _with_known_lab(form)
            cleared = wanted.model_copy(update=dict(wanted))  # an empty control clears its field
            directory.change(backend(), actor(), user_id, cleared)
            return done(f"{found.name} is changed.", ".users")
    return form_page(form, title=found.name, button="Save")


@pages.post("/users/<id:user_id>/invitation")
def invite(user_id: str) -> ResponseReturnValue:
    made = directory.invite(backend(), actor(), user_id)
    link = request.url_root.rstrip("/") + made.path
    user = directory.get(backend(), actor(), user_id)
    shown_once(_LINK_WAS_SHOWN.format(name=user.name), ".users")
    return render_template("invitation.html", link=link, user=user, mailed=made.mailed)


@pages.route("/institutes", methods=["GET", "POST"])
def list_institutes() -> ResponseReturnValue:
    access.require_keeper(actor())
    form = _institute_form(institutes.NewInstitute, {"is_signatory": True})
    if request.method == "POST":
        with form.catching():
            added = institutes.add(backend(), actor(), form.parsed())
            return done(f"{added.acronym} is added.", ".list_institutes")
    listed = institutes.list_all(backend()).items
    return form_page(form, "institutes.html", items=listed)


def _institute_form(model: type[ModelT], values: dict[str, Any]) -> Form[ModelT]:
    form = Form(model, values)
    form.fields["is_signatory"].required = False  # or the browser would insist on the tick
    form.fields["region"].may_be_empty = True
    return form


@pages.route("/institutes/<path:acronym>", methods=["GET", "POST"])
def institute(acronym: str) -> ResponseReturnValue:
    found = institutes.get(backend(), actor(), acronym)
    if found.successor and request.method == "GET":
        return done(f"{acronym} is now {found.successor}.", ".institute", acronym=found.successor)
    values = dict(found) | {"is_signatory": found.is_signatory is not False}
    form = _institute_form(institutes.InstituteDetails, values)
    if request.method == "POST":
        with form.catching():
            if "delete" in request.form:
                institutes.delete(backend(), actor(), acronym)
                return done(f"{acronym} is deleted.", ".list_institutes")
            wanted = form.parsed()
            cleared = wanted.model_copy(update=dict(wanted))  # an empty control clears its field
            institutes.change(backend(), actor(), acronym, cleared)
            return done(f"{acronym} is changed.", ".list_institutes")
    return form_page(form, "institute.html", title=acronym, button="Save")


_LABELS_STAY = (
    "Its public page gathers the results under both acronyms. Published editions keep the label"
    " that they printed, and so do accounts and running comparisons."
)


@pages.route("/institutes/<path:acronym>/rename", methods=["GET", "POST"])
def rename_institute(acronym: str) -> ResponseReturnValue:
    institutes.get(backend(), actor(), acronym)
    form = Form(institutes.NewAcronym)
    if request.method == "POST":
        with form.catching():
            renamed = institutes.rename(backend(), actor(), acronym, form.parsed())
            return done(f"{acronym} is now {renamed.acronym}.", ".list_institutes")
    return form_page(form, title=f"Rename {acronym}", lead=_LABELS_STAY, button="Rename it")


@pages.route("/institutes/<path:acronym>/merge", methods=["GET", "POST"])
def merge_institute(acronym: str) -> ResponseReturnValue:
    institutes.get(backend(), actor(), acronym)
    every = (each for each in institutes.list_all(backend()).items if not each.successor)
    others = {"": ""} | {each.acronym: each.acronym for each in every if each.acronym != acronym}
    form = Form(institutes.Merger, choices={"into": others})
    if request.method == "POST":
        with form.catching():
            merged = institutes.merge(backend(), actor(), acronym, form.parsed())
            return done(
                f"{acronym} is now a former acronym of {merged.acronym}.", ".list_institutes"
            )
    return form_page(form, title=f"Merge {acronym}", lead=_LABELS_STAY, button="Merge it")
