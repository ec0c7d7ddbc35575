"""Whether workers can take tasks. That one is in touch with the broker does not prove it.

Each worker process says through the broker how its last dealings with the database went.
"""

import math
import time

from altplan_db import leases
from altplan_db.database import Database
from altplan_db.errors import DiskFull, Unavailable
from altplan_workers.broker import Broker

_ABLE, _DISK_FULL = "able", "disk-full"
_REPEAT_SECONDS = 3  # well inside the time for which the broker remembers
_ANSWER_SECONDS = 2
_NEGLECT_SECONDS = 10


class Condition:
    """What one worker process says of itself."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._said: str | None = None
        self._said_at = -math.inf

    def able(self, *, asked: bool = False) -> None:
        """The queue was reached. `asked` is for a wake-up, whose sender may be waiting to hear."""
        self._say(_ABLE, asked)

    def hindered(self, error: Unavailable) -> None:
        self._say(_DISK_FULL if isinstance(error, DiskFull) else None)

    def withdraw(self) -> None:
        self._say(None)

    def _say(self, word: str | None, at_once: bool = False) -> None:
        if word == self._said and not at_once and time.monotonic() - self._said_at < _REPEAT_SECONDS:
            return
        if self._said and word != self._said:
            self._broker.withdraw(self._said)
        if word:
            self._broker.announce(word)
        self._said, self._said_at = word, time.monotonic()


def require_room(database: Database, broker: Broker) -> None:
    """Raise `Unwritable` if the database takes no changes, or has no room for a worker's output."""
    database.require_writable()
    if broker.present(_DISK_FULL):
        raise DiskFull


def takes_tasks(database: Database, broker: Broker) -> bool:
    """Whether some worker does. Where none has lately reached the queue, one is woken and given a moment to."""
    if not broker.present(_ABLE):
        broker.wake(1)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while not broker.present(_ABLE):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
    # A worker may also be looking at the queue of another database.
    with database.read() as session:
        return not leases.is_neglected(session, _NEGLECT_SECONDS)
