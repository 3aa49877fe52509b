"""Which schema this program is written for."""

from importlib.resources import files

from services.base.errors import SchemaError

#: A migration holds it alone, and all other writers share it.
MIGRATION_LOCK = "migration"
# Each script is named for its revision. They are listed once, since an upgrade may replace the
# files under a running process.
_KNOWN = sorted(
    script.name.partition("_")[0]
    for script in files("migrations.versions").iterdir()
    if script.name[0].isdecimal()
)


def is_current(revision: str | None) -> bool:
    """False if a migration can make it so."""
    if revision and revision not in _KNOWN:
        raise SchemaError("the database was written by a newer kcrv than this one; upgrade kcrv")
    return revision == _KNOWN[-1]


def require_current(revision: str | None) -> None:
    if not is_current(revision):
        raise SchemaError("the database is not up to date; run `kcrv migrate` first")
