"""Connections and transactions, alike on SQLite and PostgreSQL."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from sqlalchemy import Double, exc, make_url, select
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import Session
from sqlalchemy.sql.functions import FunctionElement

from altplan_db import postgresql, sqlite
from altplan_db.errors import ReadOnly, Unavailable

_ROOM_SECONDS = 5  # between two trials of PostgreSQL's disk


class Database:
    """One process's way to the database. Make it after a fork, or `close` it before one."""

    def __init__(self, url: str) -> None:
        self.url = make_url(url)
        embedded = self.url.get_backend_name() == "sqlite"
        self.engine = sqlite.engine(self.url) if embedded else postgresql.engine(self.url)
        self.disk = sqlite.Disk(self.url) if embedded else None
        self._writer = self.engine.execution_options(writes=True)
        # SQLite's writers wait by sleeping and trying again, which starves some. Our own threads can queue instead.
        self._turn: AbstractContextManager[Any] = threading.Lock() if embedded else nullcontext()
        self._has_room_until = 0.0

    @contextmanager
    def read(self) -> Iterator[Session]:
        with self._reporting_outages(), Session(self.engine) as session:
            yield session

    @contextmanager
    def write(self, *, freeing: bool = False) -> Iterator[Session]:
        """Commit on leaving, or roll back on an exception. Rows stay readable afterwards.

        `freeing` marks a deletion, or a step on the way to one, which has to work on a full disk too.
        """
        with (
            self._reporting_outages(),
            self._turn,
            self._making_room(freeing) as uses_reserve,
            Session(self._writer, expire_on_commit=False) as session,
            session.begin(),
        ):
            if uses_reserve:
                # Some builds overwrite each freed page, which takes as much room in the log as the deletion frees.
                session.connection().exec_driver_sql("PRAGMA secure_delete = FAST")
            yield session

    def require_writable(self) -> None:
        """Raise `Unwritable`, with the reason, if a job could not be stored now."""
        with self.read() as session:
            if self.disk:
                self.disk.require_room(session.connection())
                return
            postgresql.require_usable(session.connection())
            if time.monotonic() >= self._has_room_until:
                postgresql.require_room(session.connection())
                self._has_room_until = time.monotonic() + _ROOM_SECONDS

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _making_room(self, freeing: bool) -> Iterator[bool]:
        """Gives whether the reserve is in use."""
        if self.disk is None or not self.disk.is_short():
            yield False
        elif not freeing:
            self.disk.empty_log()
            yield False
        else:
            self.disk.release_reserve()
            try:
                yield True
            finally:
                self.disk.reclaim()

    @contextmanager
    def _reporting_outages(self) -> Iterator[None]:
        try:
            yield
        except ReadOnly:
            self.engine.dispose()
            raise
        except exc.TimeoutError as error:
            raise Unavailable("every connection to the database is busy") from error
        except exc.DBAPIError as error:
            if refusal := self.disk.refusal(error.orig) if self.disk else postgresql.refusal(error.orig):
                if isinstance(refusal, ReadOnly):
                    self.engine.dispose()  # after a failover, a new connection may reach the primary
                raise refusal from error
            damaged = type(error) is exc.DatabaseError  # how SQLite reports a file that it cannot read
            if damaged or error.connection_invalidated or isinstance(error, exc.OperationalError | exc.InterfaceError):
                raise Unavailable(str(error.orig).strip().partition("\n")[0]) from error
            raise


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
