"""Recorded databases, brought back on either backend."""

import sqlite3
from contextlib import closing

from sqlalchemy import MetaData, select, text

import altplan_migrations
from altplan_db.database import Database


def restore(dump_file, backend, new_database):
    """The URL of a new database that holds the dump, still in the schema in which it was recorded."""
    url = new_database("sqlite", empty=True)
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection:
        connection.executescript(dump_file.read_text())
    if backend == "sqlite":
        return url
    copy_url, tables = new_database(backend, empty=True), MetaData()
    with closing(Database(url)) as old, closing(Database(copy_url)) as new, old.read() as source, new.write() as target:
        altplan_migrations.upgrade(target.connection(), source.scalar(text("SELECT version_num FROM alembic_version")))
        tables.reflect(target.connection(), only=lambda name, _: name != "alembic_version")
        for table in tables.sorted_tables:
            target.execute(table.delete())
            if rows := source.execute(select(table)).mappings().all():
                target.execute(table.insert(), [dict(row) for row in rows])
    return copy_url
