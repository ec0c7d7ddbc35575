"""What every request handler shares."""

import threading
import time
from collections import Counter

from flask import current_app

from altplan_db.database import Database
from altplan_workers.broker import Broker
from altplan_workers.settings import Settings


class Allowance:
    """So many a minute for each key."""

    def __init__(self, most: int) -> None:
        self._most, self._since, self._lock = most, time.monotonic(), threading.Lock()
        self._used: Counter[str | None] = Counter()

    def allows(self, key: str | None) -> bool:
        with self._lock:
            if time.monotonic() - self._since >= 60:
                self._since, self._used = time.monotonic(), Counter()
            self._used[key] += 1
            return self._used[key] <= self._most


class Service:
    def __init__(self, settings: Settings, *, loopback: bool) -> None:
        """`loopback` says that only this machine can connect, which lets the server run with no token."""
        self.settings = settings
        self.loopback = loopback
        self.database = Database(settings.required("database_url"))
        self.broker = Broker(settings.required("broker_url"))
        self.long_polls = threading.Semaphore(settings.max_long_polls)
        self.refusals = Allowance(60)  # that are recorded: a stranger must not keep the database writing
        self.stopping = threading.Event()

    def close(self) -> None:
        self.broker.close()
        self.database.close()


def service() -> Service:
    return current_app.extensions["altplan"]
