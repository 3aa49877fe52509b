"""A clock that a test sets. `python -m testbed.clock FILE ARGUMENT...` is `kcrv` on that clock."""

import sys
from datetime import datetime
from pathlib import Path

from cli.main import main
from services.tables import base
from worker import process


def reading(file):
    """In place of the class `datetime`, where the service asks for the time."""

    class Clock(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.fromisoformat(file.read_text())

    return Clock


def set_to(file, moment):
    """In one step, since other processes read it meanwhile."""
    file.with_suffix(".new").write_text(f"{moment}Z")
    file.with_suffix(".new").replace(file)


if __name__ == "__main__":
    base.datetime = reading(Path(sys.argv.pop(1)))
    process._REMINDING_SECONDS = 0  # an hour of this clock takes no time
    main()
