"""A database that has no room, for every process that uses it."""

from contextlib import contextmanager

_SQLITE_SETUP = [
    # SQLite answers SQLITE_FULL when such a table has used its last number.
    "CREATE TABLE IF NOT EXISTS used_up (id INTEGER PRIMARY KEY AUTOINCREMENT)",
    f"INSERT OR IGNORE INTO used_up VALUES ({2**63 - 1})",
]
_SQLITE_TRIGGER = "BEGIN INSERT INTO used_up VALUES (NULL); END"
_POSTGRESQL_SETUP = [
    "CREATE OR REPLACE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql"
    " AS 'BEGIN RAISE disk_full; END'"
]
_POSTGRESQL_TRIGGER = "FOR EACH ROW EXECUTE FUNCTION no_room()"


@contextmanager
def no_room_in(database, *tables):
    """The database itself answers a write to these as on a full disk. It needs no privileges."""
    triggers = [(table, change) for table in tables for change in ("INSERT", "UPDATE")]
    action = _SQLITE_TRIGGER if database.is_sqlite else _POSTGRESQL_TRIGGER
    with database.each_alone() as connection:
        for statement in _SQLITE_SETUP if database.is_sqlite else _POSTGRESQL_SETUP:
            connection.exec_driver_sql(statement)
        for table, change in triggers:
            connection.exec_driver_sql(
                f"CREATE TRIGGER full_{table}_{change} BEFORE {change} ON {table} {action}"
            )
    yield
    with database.each_alone() as connection:
        for table, change in triggers:
            place = "" if database.is_sqlite else f"ON {table}"
            connection.exec_driver_sql(f"DROP TRIGGER full_{table}_{change} {place}")
