"""The table of commands, and how errors become exit codes."""

import sys
from typing import Annotated

import typer

from cli import output
from cli.commands import assurance, catalogue, local, mail, operate, remote, users
from kcrv import InputError, KcrvError, __version__

app = typer.Typer(
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    local.evaluate,
    local.compare,
    local.check,
    local.about,
    local.link,
    local.relative_data,
    local.ratios,
    catalogue.methods,
    assurance.validate,
    assurance.reproduce,
    remote.submit,
    remote.status,
    remote.result,
    remote.cancel,
    remote.retry,
    remote.delete,
    operate.serve,
    operate.worker,
    operate.migrate,
    operate.backup,
    operate.restore,
):
    # The list of commands would cut a summary that does not fit its line.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
app.add_typer(users.app, name="user")
app.add_typer(mail.app, name="mail")


def _print_version(asked: bool) -> None:
    if asked:
        output.write(f"kcrv {__version__}\n")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Evaluate metrology key comparisons, here or on a registry service."""


def main() -> None:
    try:
        app(prog_name="kcrv")
    except KcrvError as error:
        output.complain(error)
        sys.exit(2 if isinstance(error, InputError) else 1)
