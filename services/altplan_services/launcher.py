"""Runs the whole service on one machine: the broker in this process, and the API, worker and scheduler in their own.

Each part reads a pipe from the launcher. A line asks it to stop. However the launcher ends, the pipe closes, and the
part ends with it.
"""

import logging
import os
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

import httpx
from sqlalchemy import URL

from altplan_db import schema, teams
from altplan_db.database import Database
from altplan_services import listening
from altplan_services.embedded_broker import EmbeddedBroker
from altplan_workers.settings import Settings, StartupError

DATABASE_FILE = "altplan.db"
_QUICK_DEATH_SECONDS = 20
_MAX_QUICK_DEATHS = 5
_TEMPORARY_FOLDER = "altplan-temporary"

log = logging.getLogger(__name__)


def sqlite_url(data_dir: Path) -> str:
    return URL.create("sqlite", database=str(data_dir.resolve() / DATABASE_FILE)).render_as_string()


def make_data_dir(data_dir: Path) -> None:
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise StartupError(f"Cannot use {data_dir} as the data folder: {error.strerror}.") from None


@dataclass
class _Part:
    arguments: list[str]
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0.0
    quick_deaths: int = 0


class Launcher:
    """A context manager: the parts are started on entry, and gone on exit. Call `tend` now and then in between."""

    def __init__(self, settings: Settings, data_dir: Path, host: str, port: int, workers: int) -> None:
        self._settings, self._data_dir, self._host, self._port, self._workers = settings, data_dir, host, port, workers
        self._database_url = settings.database_url or sqlite_url(data_dir)
        self._parts: dict[str, _Part] = {}
        self._environment: dict[str, str] = {}
        self._cleanup = ExitStack()
        self.url = ""

    def __enter__(self) -> Self:
        with self._cleanup:
            self._start()
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def tend(self) -> None:
        """Start again whatever has died, unless it keeps dying."""
        for name, part in self._parts.items():
            if part.process is None or (code := part.process.poll()) is None:
                continue
            part.quick_deaths = (
                part.quick_deaths + 1 if time.monotonic() - part.started_at < _QUICK_DEATH_SECONDS else 0
            )
            if part.quick_deaths >= _MAX_QUICK_DEATHS:
                raise StartupError(f"The {name} keeps stopping (exit code {code}). Its log lines above say why.")
            log.warning("part restarted", extra={"which": name, "exit_code": code})
            _let_go(part.process)
            self._spawn(part)

    def wait_for(self, path: str, give_up: Callable[[], bool] = lambda: False) -> bool:
        """Tend the parts until the API answers 200 at this path."""
        with httpx.Client(trust_env=False, timeout=0.5) as http:
            while not give_up():
                with suppress(httpx.TransportError):
                    if http.get(self.url + path).is_success:
                        return True
                self.tend()
                time.sleep(0.1)
        return False

    def private_token(self) -> str:
        """Close the server to this machine's other users, and return the one way in."""
        with closing(Database(self._database_url)) as database, database.write() as session:
            return teams.create_token(session, "default")[1]

    def drain(self, give_up: Callable[[], bool]) -> None:
        """Let the parts finish what they have in hand. The broker stays up meanwhile, and has nothing to save."""
        deadline = time.monotonic() + self._settings.drain_seconds + 5
        running = [part.process for part in self._parts.values() if part.process]
        for process in running:
            with suppress(OSError):  # it has died
                assert process.stdin
                process.stdin.write(b"stop\n")
        while any(process.poll() is None for process in running) and time.monotonic() < deadline and not give_up():
            time.sleep(0.05)

    def _start(self) -> None:
        self._lock_data_dir()
        with closing(Database(self._database_url)) as database:
            schema.migrate(database)
            listening.listen(self._host, self._port, database).close()  # to refuse before anything starts
        broker_url = self._settings.broker_url or self._cleanup.enter_context(EmbeddedBroker()).url
        settings = self._settings.model_copy(update={"database_url": self._database_url, "broker_url": broker_url})
        # For the temporary files of a part that is killed. If the launcher is too, its next start removes them.
        temporary = self._data_dir.resolve() / _TEMPORARY_FOLDER
        shutil.rmtree(temporary, ignore_errors=True)
        with suppress(OSError):  # Python then finds another
            temporary.mkdir(mode=0o700)
        self._cleanup.callback(shutil.rmtree, temporary, ignore_errors=True)
        self._environment = os.environ | settings.as_environment() | {"TMPDIR": str(temporary)}
        self._cleanup.callback(self._kill_all)
        api = _Part(["api", "--host", self._host, "--port", str(self._port)])
        worker = _Part(["worker", "--processes", str(self._workers)])
        self._parts = {"api": api, "worker": worker, "scheduler": _Part(["scheduler"])}
        for part in self._parts.values():
            self._spawn(part)
        assert api.process
        assert api.process.stdout
        self.url = api.process.stdout.readline().decode().strip()
        if not self.url:
            raise StartupError("The API did not start. Its log lines above say why.")
        api.arguments[-1] = str(urlsplit(self.url).port)  # it comes back at the same one

    def _lock_data_dir(self) -> None:
        """With SQLite's lock, which every system has, and which ends with the process that holds it."""
        make_data_dir(self._data_dir)
        try:
            lock = self._cleanup.enter_context(closing(sqlite3.connect(self._data_dir / "lock", timeout=0)))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                message = f"The data folder {self._data_dir} is in use by another `altplan serve`."
                raise StartupError(f"{message} Stop that, or choose another with --data-dir.") from None
            raise StartupError(f"Cannot use {self._data_dir} as the data folder: {error}.") from None

    def _spawn(self, part: _Part) -> None:
        part.process = subprocess.Popen(
            # -P: a file in the user's folder that is named like a module must not be imported in its place.
            [sys.executable, "-P", "-m", "altplan_services", *part.arguments, "--launched"],
            env=self._environment,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if part is self._parts["api"] else subprocess.DEVNULL,
            # Ctrl-C is kept from the parts, which must stop in order: by the first of these, or on Windows the second.
            start_new_session=hasattr(os, "setsid"),
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        part.started_at = time.monotonic()

    def _kill_all(self) -> None:
        running = [part.process for part in self._parts.values() if part.process]
        for process in running:
            process.kill()
        for process in running:
            _let_go(process)


def _let_go(process: subprocess.Popen[bytes]) -> None:
    """Close the pipes of a process that has ended or been killed, and wait for it."""
    with process:
        pass
