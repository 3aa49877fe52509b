"""What the commands that talk to the service at KCRV_URL have in common."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from cli import batches, output
from cli.declaring import flag, switch
from cli.platform import require_posix
from kcrv import InputError, KcrvError

if TYPE_CHECKING:
    from cli.client import Client

NOT_BEFORE = flag("TIME", "Do not start the batch before this time, such as 22:00.")
NO_WAIT = switch("--no-wait", "Print the batch's id, and do not wait for the results.")


@contextmanager
def connected(embedded: bool = False) -> Iterator["Client"]:
    from cli.client import Client, ClientSettings

    if embedded:
        require_posix()
        from cli.embedded import embedded_service

        with embedded_service() as settings:
            yield Client(settings)
    else:
        yield Client(ClientSettings())


def find(client: "Client", id: str) -> tuple[str, batches.Status]:
    """Its path, and its status."""
    from cli.client import ServiceError

    if not re.fullmatch("[0-9a-f]{32}", id):
        raise InputError(
            f"{id!r} is not an id: `kcrv submit` prints them, and `kcrv status` lists them"
        )
    for path in (f"/batches/{id}", f"/evaluations/{id}"):
        try:
            return path, client.get(path).json()
        except ServiceError as error:
            if error.status != 404:
                raise
    raise KcrvError("there is no such batch or evaluation")


def print_status(found: batches.Status, as_json: bool, other_owner: str | None = None) -> None:
    if as_json:
        output.write_json(found | ({"other_owner": other_owner} if other_owner else {}))
        return
    steps = "{done}/{total} steps".format(**found["progress"])
    more = (
        f"{found['name']}, {batches.describe(found)}"
        if "counts" in found
        else found["error"] or steps
    )
    whose = f"; submitted by {other_owner}" if other_owner else ""
    output.write(f"{found['id']}  {found['status']}  {more}{whose}\n")
