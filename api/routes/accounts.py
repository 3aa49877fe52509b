from api.context import actor, backend
from api.routes.declaring import Routes
from services.access import Actor
from services.accounts import directory, institutes, logins, tokens
from services.accounts.directory import Invitation, NewUser, UserChange, UserRecord
from services.accounts.institutes import (
    InstituteDetails,
    InstituteRecord,
    Institutes,
    Merger,
    NewAcronym,
    NewInstitute,
)
from services.accounts.logins import EmailChange, PasswordChange
from services.accounts.tokens import IssuedToken, NewToken, TokenRecord
from services.base.paging import Page, Paging

routes = Routes("accounts")


@routes.get("/me")
def me() -> Actor:
    """Get the user whom the token belongs to"""
    return actor()


@routes.post("/me/password")
def change_password(body: PasswordChange) -> None:
    """Change your password, which signs your browsers out"""
    logins.change_password(backend(), actor(), body)


@routes.post("/me/email")
def change_email(body: EmailChange) -> None:
    """Set the address that your mail goes to"""
    logins.change_email(backend(), actor(), body)


@routes.get("/tokens", named="TokenPage")
def list_tokens(query: Paging) -> Page[TokenRecord]:
    """List your tokens"""
    return tokens.list_all(backend(), actor(), query)


@routes.post("/tokens", 201, problems=[409])
def issue_token(body: NewToken, key: str | None) -> IssuedToken:
    """Get another token; it is shown only now"""
    return tokens.issue(backend(), actor(), body, key)


@routes.delete("/tokens/<id:token_id>")
def revoke_token(token_id: str) -> None:
    """Revoke a token"""
    tokens.revoke(backend(), actor(), token_id)


@routes.get("/users", named="UserPage", problems=[403])
def list_users(query: Paging) -> Page[UserRecord]:
    """List the users, as an administrator"""
    return directory.list_all(backend(), actor(), query)


@routes.post("/users", 201, problems=[403, 409])
def add_user(body: NewUser, key: str | None) -> UserRecord:
    """Add a user, as an administrator"""
    return directory.add(backend(), actor(), body, key)


@routes.patch("/users/<id:user_id>", problems=[403, 409])
def change_user(user_id: str, body: UserChange) -> UserRecord:
    """Change or disable a user, as an administrator"""
    return directory.change(backend(), actor(), user_id, body)


@routes.post("/users/<id:user_id>/invitation", 201, problems=[403, 409, 422])
def invite(user_id: str, key: str | None) -> Invitation:
    """Make a link with which a user sets a password, as an administrator"""
    return directory.invite(backend(), actor(), user_id, key)


@routes.get("/institutes")
def list_institutes() -> Institutes:
    """List the institutes"""
    return institutes.list_all(backend())


@routes.post("/institutes", 201, problems=[403, 409])
def add_institute(body: NewInstitute, key: str | None) -> InstituteRecord:
    """Add an institute, as an administrator or the office"""
    return institutes.add(backend(), actor(), body, key)


@routes.put("/institutes/<path:acronym>", problems=[403, 409])
def change_institute(acronym: str, body: InstituteDetails) -> InstituteRecord:
    """Complete or change an institute, as an administrator or the office"""
    return institutes.change(backend(), actor(), acronym, body)


@routes.post("/institutes/<path:acronym>/rename", problems=[403, 409])
def rename_institute(acronym: str, body: NewAcronym, key: str | None) -> InstituteRecord:
    """Give an institute a new acronym in the public record"""
    return institutes.rename(backend(), actor(), acronym, body, key)


@routes.post("/institutes/<path:acronym>/merge", problems=[403, 409])
def merge_institute(acronym: str, body: Merger, key: str | None) -> InstituteRecord:
    """Make its acronym a former acronym of another institute"""
    return institutes.merge(backend(), actor(), acronym, body, key)


@routes.delete("/institutes/<path:acronym>", problems=[403, 409])
def delete_institute(acronym: str) -> None:
    """Delete an institute that has no user and no comparison"""
    institutes.delete(backend(), actor(), acronym)
