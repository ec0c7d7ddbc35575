"""Shows a worker what its processes are doing, and notices those that have gone deaf.

A process may come back from a lost connection and never take another message, or freeze. The watchdog trusts nothing
of Celery's own book-keeping: it compares the queue with what the processes say they do.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawArray

_PATIENCE = 4  # looks in a row


class Watchdog:
    """Its counts are in memory that is shared with each process that is given it at its start."""

    def __init__(self, processes: int) -> None:
        self._listening, self._busy, self._taken = (RawArray("q", processes) for _ in range(3))
        self._taken_before, self._doubts = 0, 0

    def vacate(self, place: int) -> None:
        """The process at this place is gone, and may have been killed at work."""
        self._listening[place] = self._busy[place] = False

    @contextmanager
    def listening(self, place: int) -> Iterator[None]:
        self._listening[place] = True
        try:
            yield
        finally:
            self._listening[place] = False

    @contextmanager
    def answering(self, place: int) -> Iterator[None]:
        self._busy[place] = True
        self._taken[place] += 1
        try:
            yield
        finally:
            self._busy[place] = False

    def listeners(self) -> int:
        """How many processes have started and reached the broker, busy or not."""
        return sum(self._listening)

    def deaf_places(self, wake_ups_waiting: int) -> list[int]:
        """Call it every few seconds. An idle process that can hear takes a wake-up the moment that there is one."""
        idle = [place for place in range(len(self._busy)) if self._listening[place] and not self._busy[place]]
        taken = sum(self._taken)
        is_ignoring = wake_ups_waiting > 0 and bool(idle) and taken == self._taken_before
        self._taken_before, self._doubts = taken, self._doubts + 1 if is_ignoring else 0
        if self._doubts < _PATIENCE:
            return []
        self._doubts = 0
        return idle
