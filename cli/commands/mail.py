"""Commands for mail that has not been sent, straight in the database."""

from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument

from cli import output
from cli.declaring import switch
from kcrv import InputError

if TYPE_CHECKING:
    from services.notices.unsent import UnsentMail

app = typer.Typer(no_args_is_help=True, help="List, resend or cancel mail that has not been sent.")

_ID_HELP = "A mail's ID, as `kcrv mail list` shows it."
_MOMENT = "%Y-%m-%d %H:%M:%S UTC"


@app.command("list")
def list_unsent() -> None:
    """List the mail that has not been sent, and why."""
    from cli.opening import opened
    from services.notices import unsent

    with opened() as backend:
        found = unsent.list_all(backend)
    if not found:
        output.note("There is no unsent mail.")
    output.write("\n".join(map(_entry, found)))


def _entry(mail: "UnsentMail") -> str:
    facts = {
        "To": f"{mail.user} <{mail.address}>" if mail.address else mail.user,
        "Subject": mail.subject,
        "Written": mail.created_at.strftime(_MOMENT),
        "Attempts": str(mail.attempts),
    }
    if mail.due_at:
        facts["Next attempt"] = mail.due_at.strftime(_MOMENT)
    if mail.error:
        facts["Cause"] = mail.error
    lines = [f"  {name:<14}{output.printable(text)}\n" for name, text in facts.items()]
    return f"{mail.id}  {mail.state}\n{''.join(lines)}"


@app.command()
def resend(
    ids: Annotated[list[str] | None, Argument(metavar="ID", help=_ID_HELP)] = None,
    everything: bool = switch("--all", "Resend all that is listed, even what was abandoned."),
) -> None:
    """Have the workers try mail again now."""
    from cli.opening import opened
    from services.notices import unsent

    if everything == bool(ids):
        raise InputError("give either IDs from `kcrv mail list`, or --all")
    with opened() as backend:
        count = unsent.resend(backend, None if everything else ids)
    output.note(f"Mail that the workers will now try again: {count}.")


@app.command()
def cancel(ids: Annotated[list[str], Argument(metavar="ID", help=_ID_HELP)]) -> None:
    """Stop trying to send mail."""
    from cli.opening import opened
    from services.notices import unsent

    with opened() as backend:
        count = unsent.cancel(backend, ids)
    output.note(f"Mail that is now abandoned: {count}.")
