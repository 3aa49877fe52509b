"""Commands that run the service."""

import socket
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument

from cli import output
from cli.declaring import flag, switch
from cli.platform import require_posix
from kcrv import KcrvError
from kcrv.montecarlo.threads import cores


def serve(
    host: str = flag("ADDRESS", "The address to listen on.", default="127.0.0.1"),
    port: int = flag(
        "N",
        "The port to listen on. With 0, any free port is taken.",
        default=8000,
        min=0,
        max=65535,
    ),
    workers: int | None = flag(
        "N", "The number of worker processes. By default, there is one for each core.", min=0
    ),
    demo: bool = switch(
        "--demo", "Start a temporary registry that has example comparisons and four accounts."
    ),
) -> None:
    """Run the web site, the API and the workers.

    It first brings the database up to date, and then runs until Ctrl-C or SIGTERM stops it.

    Without KCRV_DATABASE_URL and KCRV_REDIS_URL, it uses SQLite and a bundled Valkey server.
    Their files are kept in the folder that KCRV_HOME names, which is ~/.kcrv by default.
    """
    require_posix()
    from cli.demo import filled_home
    from cli.stack import Stack, interrupt_on_signals
    from services.base.settings import Settings

    home: AbstractContextManager[tuple[Settings, dict[str, str]]]
    home = filled_home(host) if demo else nullcontext((Settings(), {}))
    with (
        interrupt_on_signals(),
        suppress(KeyboardInterrupt),
        home as (settings, passwords),
        Stack(settings, host, port, cores() if workers is None else workers) as stack,
    ):
        output.note(f"kcrv is serving at {stack.url}; the API is described at {stack.url}/docs")
        for name, password in passwords.items():
            output.write(f"Sign in as {name} with the password {password}\n")
        if not stack.has_users:
            output.note(
                f"There are no users yet. To get in, run `KCRV_URL={stack.url} kcrv user add NAME "
                "--admin` with the same settings: it prints a link that sets your password."
            )
        stack.wait()


def worker(
    concurrency: int | None = flag(
        "N", "The number of worker processes. By default, there is one for each core.", min=1
    ),
    check: bool = switch(
        "--check",
        "Start no worker, and only check whether one is alive on this host. If so, the"
        " exit code is 0.",
    ),
) -> None:
    """Run worker processes, for a deployment on several machines."""
    require_posix()
    from cli.opening import opened
    from services.operations import outages
    from services.queue.presence import live_workers

    with opened() as backend:
        if check:
            if not live_workers(backend, socket.gethostname()):
                outages.require_room(backend)
                raise KcrvError("no worker is alive on this host")
            return
    from worker.server import run

    raise typer.Exit(run(backend.settings, concurrency or cores()))


def migrate() -> None:
    """Bring the database up to this version's schema."""
    from cli.opening import migrate_aloud, opened

    with opened(prepare=migrate_aloud):
        output.note("The database is up to date.")


def backup(
    file: Annotated[
        Path, Argument(metavar="FILE", help="The file to write. It must not exist yet.")
    ],
) -> None:
    """Copy the database to a file, even while the service is running."""
    from cli.opening import opened
    from services.operations import backups

    with opened(prepare=lambda backend: None) as backend:
        backups.back_up(backend.database, file)
    output.note(f"The database is saved in {file}.")


def restore(
    file: Annotated[Path, Argument(metavar="FILE", help="A file that `kcrv backup` wrote.")],
) -> None:
    """Fill an empty database from a backup."""
    from cli.opening import opened
    from services.base import schema
    from services.operations import backups

    with opened(prepare=schema.make_home) as backend:
        backups.restore(backend.database, file)
    output.note(f"The database is restored from {file}.")
