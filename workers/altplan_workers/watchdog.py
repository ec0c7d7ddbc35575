"""Notices a worker that has gone deaf.

Now and then Celery comes back from a lost connection with its timers running but never takes another message. The
watchdog trusts nothing of Celery's own book-keeping: it compares the queue with what the pool's processes say they do.
"""

import ctypes
import mmap
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 4  # looks in a row


class Watchdog:
    """Make it before the pool forks. Its counts are in memory that the pool shares."""

    def __init__(self, processes: int) -> None:
        counts = ctypes.c_int64 * processes
        self._busy = counts.from_buffer(mmap.mmap(-1, ctypes.sizeof(counts)))
        self._taken = counts.from_buffer(mmap.mmap(-1, ctypes.sizeof(counts)))
        self._taken_before, self._doubts = 0, 0

    def mark_idle(self, process: int) -> None:
        self._busy[process % len(self._busy)] = False

    @contextmanager
    def answering(self, process: int) -> Iterator[None]:
        place = process % len(self._busy)
        self._busy[place] = True
        self._taken[place] += 1
        try:
            yield
        finally:
            self.mark_idle(process)

    def is_deaf(self, wake_ups_waiting: int) -> bool:
        """Call it every few seconds. An idle process that can hear takes a wake-up the moment that there is one."""
        taken = sum(self._taken)
        ignoring = wake_ups_waiting > 0 and not all(self._busy) and taken == self._taken_before
        self._taken_before, self._doubts = taken, self._doubts + 1 if ignoring else 0
        return self._doubts >= _PATIENCE
