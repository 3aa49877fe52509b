"""Commands that manage users, straight in the database."""

from typing import Annotated

import typer
from typer import Argument

from cli import output
from cli.declaring import flag, switch
from kcrv.model.options import parse_options

app = typer.Typer(no_args_is_help=True, help="Manage users and their tokens.")

Name = Annotated[str, Argument(metavar="NAME", help="The name that the user signs in with.")]


@app.command()
def add(
    name: Name,
    lab: str | None = flag("LABEL", "The institute that the user belongs to."),
    admin: bool = switch("--admin", "Make the user an administrator."),
    office: bool = switch("--office", "Give the user the role of the registry's office."),
    full_name: str | None = flag("TEXT", "The user's full name. Reports name a reviewer by it."),
    email: str | None = flag("ADDRESS", "The address that the user's mail goes to."),
) -> None:
    """Add a user, and print an API token."""
    from cli.opening import migrate_aloud, opened
    from services.accounts import directory

    given = {"name": name, "lab": lab, "email": email, "full_name": full_name}
    new = parse_options(directory.NewUser, "a user", given | {"admin": admin, "office": office})
    with opened(prepare=migrate_aloud) as backend:
        directory.add(backend, directory.OPERATOR, new)
    output.note(f"To use the web site, {name} sets a password at {_invitation(name)}")
    token(name, read_only=False, days=None)


def _invitation(name: str) -> str:
    from cli.client import ClientSettings
    from cli.opening import migrate_aloud, opened
    from services.accounts import directory

    with opened(prepare=migrate_aloud) as backend:
        invitation = directory.invite(backend, directory.OPERATOR, directory.find(backend, name).id)
    if invitation.mailed:
        output.note(f"A link to set the password is also mailed to {name}.")
    return ClientSettings().url.rstrip("/") + invitation.path


@app.command()
def invite(name: Name) -> None:
    """Print a link that sets a user's password."""
    output.write(_invitation(name) + "\n")


@app.command()
def token(
    name: Name,
    read_only: bool = switch("--read-only", "The token can fetch, and change nothing."),
    days: float | None = flag("N", "The token expires after so many days."),
) -> None:
    """Print a new API token for a user."""
    from cli.opening import migrate_aloud, opened
    from services.accounts import directory, tokens

    new = parse_options(tokens.NewToken, "a token", {"read_only": read_only, "days": days})
    with opened(prepare=migrate_aloud) as backend:
        user = directory.find(backend, name)
        issued = directory.issue_token(backend, directory.OPERATOR, user.id, new)
    output.note(f"A token for {name}, to set as KCRV_TOKEN. It is not shown again:")
    output.write(issued + "\n")


@app.command()
def revoke(name: Name) -> None:
    """Revoke a user's tokens, sessions and links."""
    from cli.opening import migrate_aloud, opened
    from services.accounts import directory

    with opened(prepare=migrate_aloud) as backend:
        directory.revoke_all(backend, directory.OPERATOR, directory.find(backend, name).id)
    output.note(f"The tokens, sessions and invitations of {name} are revoked.")
