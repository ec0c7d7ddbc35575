"""Keeps the code and the database's schema in step."""

from sqlalchemy import Connection, text

import altplan_migrations
from altplan_db import postgresql
from altplan_db.database import Database
from altplan_db.errors import WrongSchema

_MIGRATION_LOCK = int.from_bytes(b"altplan")


def migrate(database: Database) -> None:
    """Create or update the tables. Safe to repeat, and to run twice at once."""
    with database.write(freeing=True) as session:  # a service on a full disk must start, to take deletions
        connection = session.connection()
        if connection.dialect.name == "postgresql":
            postgresql.require_usable(connection)
            connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        if not _is_current(connection):
            altplan_migrations.upgrade(connection)
    if database.disk and not database.disk.is_short():
        database.disk.keep_reserve()


def require_current(database: Database) -> None:
    with database.read() as session:
        connection = session.connection()
        if connection.dialect.name == "postgresql":
            postgresql.require_usable(connection)
        if not _is_current(connection):
            raise WrongSchema("The database's tables are missing or out of date. Run `altplan migrate`.")


def _is_current(connection: Connection) -> bool:
    found, known = altplan_migrations.current_revision(connection), altplan_migrations.revisions()
    if found is not None and found not in known:
        raise WrongSchema(
            f"The database (schema {found}) is newer than this code (schema {known[0]}). Upgrade altplan."
        )
    return found == known[0]
