"""What is particular to SQLite: its connections, and its file on a disk that may fill up."""

import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

from altplan_db.errors import DiskFull, ReadOnly, Unavailable

_BUSY_SECONDS = 20
_LEAST_ROOM = 2**20
_LOG_BYTES = 4 * 2**20  # about the size at which SQLite starts its write-ahead log again
_RESERVE_BYTES = 2 * _LOG_BYTES


def engine(url: URL) -> Engine:
    made = create_engine(
        url, connect_args={"timeout": _BUSY_SECONDS}, pool_size=8, max_overflow=-1, hide_parameters=True
    )

    @event.listens_for(made, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.isolation_level = None  # the driver must leave BEGIN to us
        connection.create_function("clock", 0, time.time)
        _use_write_ahead_log(connection)
        for pragma in ("synchronous = FULL", "foreign_keys = ON", f"journal_size_limit = {_LOG_BYTES}"):
            connection.execute(f"PRAGMA {pragma}")

    @event.listens_for(made, "begin")
    def begin(connection: Connection) -> None:
        # A deferred transaction that reads and then writes fails at once if another wrote in between.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return made


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # When two connections meet at a new file, SQLite fails one of them here at once, whatever its timeout.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            if _pragma(connection, "page_count") == 0:  # only a new file can be made able to shrink
                connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.01)


class Disk:
    """The disk under the database's file.

    A deletion is written to the log before it frees anything, so a full disk would refuse it like any other change.
    A reserve file beside the database holds the room for it.
    """

    def __init__(self, url: URL) -> None:
        self._file = Path(url.database or "").absolute()
        self._reserve, self._log = (Path(f"{self._file}-{name}") for name in ("reserve", "wal"))

    def refusal(self, error: BaseException | None) -> Unavailable | None:
        """The driver's error in plain words, if it is one that the disk caused."""
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_FULL" or (name.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN")) and self.is_short()):
            return DiskFull()
        if name.startswith("SQLITE_READONLY"):
            return ReadOnly("its file or its folder is read-only")
        return None

    def is_short(self) -> bool:
        try:
            return self._free() < _RESERVE_BYTES
        except OSError:
            return False  # SQLite will say what is wrong with the folder

    def require_room(self, connection: Connection) -> None:
        driver: Any = connection.connection.driver_connection
        # A file that cannot shrink keeps the room that deletions have made.
        inside = 0 if _pragma(driver, "auto_vacuum") else _unused(driver)
        if self._free() + inside < _LEAST_ROOM:
            raise DiskFull

    def empty_log(self) -> None:
        """Let the next change use the log's room again, if the file can take what the log holds."""
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._file, timeout=2)) as connection:
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def release_reserve(self) -> None:
        with suppress(OSError):
            self._reserve.unlink()

    def keep_reserve(self, leaving: int = 0) -> None:
        """Fill the reserve, as far as the disk allows while `leaving` so many bytes free."""
        with suppress(OSError), self._reserve.open("ab") as reserve:
            reserve.write(bytes(max(min(_RESERVE_BYTES - reserve.tell(), self._free() - leaving), 0)))

    def reclaim(self) -> None:
        """Give the disk the pages that deletions have freed, and fill the reserve again."""
        leaving = 0
        with suppress(sqlite3.Error, OSError), closing(sqlite3.connect(self._file, timeout=2)) as connection:
            _shrink(connection)
            # The first release's files cannot shrink. New rows use their free pages, but reach them through the log.
            leaving = max(min(_unused(connection), _LOG_BYTES + _LEAST_ROOM) - self._log.stat().st_size, 0)
        self.keep_reserve(leaving)

    def _free(self) -> int:
        return shutil.disk_usage(self._file.parent).free


def _shrink(connection: sqlite3.Connection) -> None:
    # Moving pages goes through the log too, so it is done in small steps, and the log is emptied whenever it is full.
    while before := _unused(connection):
        with suppress(sqlite3.OperationalError):
            while _unused(connection) and _pragma(connection, "auto_vacuum"):
                connection.executescript("PRAGMA incremental_vacuum(128)")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if _unused(connection) >= before:
            return


def _unused(connection: sqlite3.Connection) -> int:
    """Bytes inside the file that hold nothing."""
    return _pragma(connection, "freelist_count") * _pragma(connection, "page_size")


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return connection.execute(f"PRAGMA {name}").fetchall()[0][0]
