"""The service for as long as one `kcrv submit --embedded` takes."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from cli import output
from cli.client import ClientSettings
from cli.opening import opened
from cli.stack import Stack, interrupt_on_signals
from kcrv.montecarlo.threads import cores
from services.accounts import directory, tokens
from services.base.errors import NotFoundError
from services.base.settings import Settings

_USER = "embedded"


@contextmanager
def embedded_service() -> Iterator[ClientSettings]:
    """What it stores is kept if KCRV_HOME is set, and thrown away otherwise."""
    with interrupt_on_signals(), ExitStack() as held:
        given = Settings().model_fields_set
        defaults: dict[str, Any] = {"log_level": "ERROR", "api_processes": 1}
        if "home" not in given:
            defaults["home"] = Path(held.enter_context(tempfile.TemporaryDirectory(prefix="kcrv-")))
        settings = Settings(**{k: v for k, v in defaults.items() if k not in given})
        workers = max(2, cores())
        output.note(f"Starting the embedded service with {workers} worker processes.")
        stack = held.enter_context(Stack(settings, "127.0.0.1", 0, workers))
        backend = held.enter_context(opened(settings))
        try:
            user = directory.find(backend, _USER)
        except NotFoundError:
            user = directory.add(backend, directory.OPERATOR, directory.NewUser(name=_USER))
        issued = tokens.issue(backend, user, tokens.NewToken(name="kcrv submit"))
        held.callback(tokens.revoke, backend, user, issued.id)
        yield ClientSettings(url=stack.url, token=issued.token)
