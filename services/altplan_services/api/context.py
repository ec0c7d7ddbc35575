"""What every request handler shares."""

import threading

from flask import current_app

from altplan_db.database import Database
from altplan_workers.broker import Broker
from altplan_workers.settings import Settings


class Service:
    def __init__(self, settings: Settings, *, loopback: bool) -> None:
        """`loopback` says that only this machine can connect, which lets the server run with no token."""
        self.settings = settings
        self.loopback = loopback
        self.database = Database(settings.required("database_url"))
        self.broker = Broker(settings.required("broker_url"))
        self.long_polls = threading.Semaphore(settings.max_long_polls)
        self.stopping = threading.Event()

    def close(self) -> None:
        self.broker.close()
        self.database.close()


def service() -> Service:
    return current_app.extensions["altplan"]
