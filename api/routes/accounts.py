from api.context import IDEMPOTENT, actor, backend, bearer, blueprint, idempotency_key
from services.access import Actor
from services.accounts import directory, institutes, logins, tokens
from services.accounts.directory import Invitation, NewUser, UserChange, UserRecord
from services.accounts.institutes import InstituteDetails, InstituteRecord, Institutes, NewInstitute
from services.accounts.logins import EmailChange, PasswordChange
from services.accounts.tokens import IssuedToken, NewToken, TokenRecord
from services.base.paging import Page, Paging

routes = blueprint("accounts")


class TokenPage(Page[TokenRecord]):
    pass


class UserPage(Page[UserRecord]):
    pass


@routes.get("/me")
@routes.auth_required(bearer)
@routes.output(Actor)
def me() -> Actor:
    """Get the user whom the token belongs to"""
    return actor()


@routes.post("/me/password")
@routes.auth_required(bearer)
@routes.input(PasswordChange, arg_name="change")
@routes.output({}, status_code=204)
def change_password(change: PasswordChange) -> str:
    """Change your password, which signs your browsers out"""
    logins.change_password(backend(), actor(), change)
    return ""


@routes.post("/me/email")
@routes.auth_required(bearer)
@routes.input(EmailChange, arg_name="change")
@routes.output({}, status_code=204)
def change_email(change: EmailChange) -> str:
    """Set the address that your mail goes to"""
    logins.change_email(backend(), actor(), change)
    return ""


@routes.get("/tokens")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(TokenPage)
def list_tokens(paging: Paging) -> Page[TokenRecord]:
    """List your tokens"""
    return tokens.list_all(backend(), actor(), paging)


@routes.post("/tokens")
@routes.auth_required(bearer)
@routes.input(NewToken, arg_name="new")
@routes.output(IssuedToken, status_code=201)
@routes.doc(extensions=IDEMPOTENT, responses=[409])
def issue_token(new: NewToken) -> IssuedToken:
    """Get another token; it is shown only now"""
    return tokens.issue(backend(), actor(), new, idempotency_key())


@routes.delete("/tokens/<id:token_id>")
@routes.auth_required(bearer)
@routes.output({}, status_code=204)
def revoke_token(token_id: str) -> str:
    """Revoke a token"""
    tokens.revoke(backend(), actor(), token_id)
    return ""


@routes.get("/users")
@routes.auth_required(bearer)
@routes.input(Paging, location="query", arg_name="paging")
@routes.output(UserPage)
@routes.doc(responses=[403])
def list_users(paging: Paging) -> Page[UserRecord]:
    """List the users, as an administrator"""
    return directory.list_all(backend(), actor(), paging)


@routes.post("/users")
@routes.auth_required(bearer)
@routes.input(NewUser, arg_name="new")
@routes.output(UserRecord, status_code=201)
@routes.doc(extensions=IDEMPOTENT, responses=[403, 409])
def add_user(new: NewUser) -> UserRecord:
    """Add a user, as an administrator"""
    return directory.add(backend(), actor(), new, idempotency_key())


@routes.patch("/users/<id:user_id>")
@routes.auth_required(bearer)
@routes.input(UserChange, arg_name="wanted")
@routes.output(UserRecord)
@routes.doc(responses=[403, 409])
def change_user(user_id: str, wanted: UserChange) -> UserRecord:
    """Change or disable a user, as an administrator"""
    return directory.change(backend(), actor(), user_id, wanted)


@routes.post("/users/<id:user_id>/invitation")
@routes.auth_required(bearer)
@routes.output(Invitation, status_code=201)
@routes.doc(extensions=IDEMPOTENT, responses=[403, 409, 422])
def invite(user_id: str) -> Invitation:
    """Make a link with which a user sets a password, as an administrator"""
    return directory.invite(backend(), actor(), user_id, idempotency_key())


@routes.get("/institutes")
@routes.auth_required(bearer)
@routes.output(Institutes)
def list_institutes() -> Institutes:
    """List the institutes"""
    return institutes.list_all(backend())


@routes.post("/institutes")
@routes.auth_required(bearer)
@routes.input(NewInstitute, arg_name="new")
@routes.output(InstituteRecord, status_code=201)
@routes.doc(extensions=IDEMPOTENT, responses=[403, 409])
def add_institute(new: NewInstitute) -> InstituteRecord:
    """Add an institute, as an administrator"""
    return institutes.add(backend(), actor(), new, idempotency_key())


@routes.put("/institutes/<path:acronym>")
@routes.auth_required(bearer)
@routes.input(InstituteDetails, arg_name="details")
@routes.output(InstituteRecord)
@routes.doc(responses=[403])
def change_institute(acronym: str, details: InstituteDetails) -> InstituteRecord:
    """Complete or change an institute, as an administrator"""
    return institutes.change(backend(), actor(), acronym, details)


@routes.delete("/institutes/<path:acronym>")
@routes.auth_required(bearer)
@routes.output({}, status_code=204)
@routes.doc(responses=[403, 409])
def delete_institute(acronym: str) -> str:
    """Delete an institute that has no user and no comparison, as an administrator"""
    institutes.delete(backend(), actor(), acronym)
    return ""
