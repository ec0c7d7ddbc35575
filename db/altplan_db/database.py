"""Connections and transactions, alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, create_engine, event, exc, make_url, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.functions import FunctionElement

from altplan_db.errors import Unavailable

_BUSY_SECONDS = 20


class Database:
    """One process's way to the database. Make it after a fork, or `close` it before one."""

    def __init__(self, url: str) -> None:
        self.url = make_url(url)
        embedded = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite(self.url) if embedded else _postgresql(self.url)
        self._writer = self.engine.execution_options(writes=True)
        # SQLite's writers wait by sleeping and trying again, which starves some. Our own threads can queue instead.
        self._turn: AbstractContextManager[Any] = threading.Lock() if embedded else nullcontext()

    @contextmanager
    def read(self) -> Iterator[Session]:
        with _reporting_outages(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Commit on leaving, or roll back on an exception. Rows stay readable afterwards."""
        with (
            _reporting_outages(),
            self._turn,
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            yield session

    def close(self) -> None:
        self.engine.dispose()


class Clock(FunctionElement[float]):
    """`now` inside a statement, which saves a trip to the server."""

    type = Double()
    inherit_cache = True


@compiles(Clock)
def _clock_of_the_server(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


@compiles(Clock, "sqlite")
def _clock_of_this_process(*_: Any, **__: Any) -> str:
    return "clock()"


_NOW = select(Clock())


def now(session: Session) -> float:
    """Seconds since 1970 on the database's clock, so that machines whose clocks differ agree about a lease."""
    if session.get_bind().dialect.name == "sqlite":
        return time.time()
    return session.connection().execute(_NOW).scalar_one()


@contextmanager
def _reporting_outages() -> Iterator[None]:
    try:
        yield
    except exc.TimeoutError as error:
        raise Unavailable("every connection to the database is busy") from error
    except exc.DBAPIError as error:
        damaged = type(error) is exc.DatabaseError  # how SQLite reports a file that it cannot read
        if damaged or error.connection_invalidated or isinstance(error, exc.OperationalError | exc.InterfaceError):
            raise Unavailable(str(error.orig).strip().partition("\n")[0]) from error
        raise


def _sqlite(url: URL) -> Engine:
    engine = create_engine(
        url, connect_args={"timeout": _BUSY_SECONDS}, pool_size=8, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.isolation_level = None  # the driver must leave BEGIN to us
        connection.create_function("clock", 0, time.time)
        _use_write_ahead_log(connection)
        for pragma in ("synchronous = FULL", "foreign_keys = ON"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A deferred transaction that reads and then writes fails at once if another wrote in between.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # When two connections meet at a new file, SQLite fails one of them here at once, whatever its timeout.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


def _postgresql(url: URL) -> Engine:
    engine = create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args={"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 3, "tcp_user_timeout": 20000},
        pool_pre_ping=True,
        pool_size=8,
        max_overflow=8,
        pool_timeout=20,
        hide_parameters=True,
    )

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A process that freezes inside a transaction would otherwise hold its job's lock for good.
        connection.execute("SET idle_in_transaction_session_timeout = '10s'")
        connection.commit()

    return engine
