"""The time that a task has worked, which is what its job's time limit caps."""

import time
from collections.abc import Callable

_LONGEST_LAP = 1.0  # twice a heartbeat


class Stopwatch:
    """Adds up laps. One that lasts far longer than a heartbeat spans a sleep or an outage, and is cut short."""

    def __init__(self, excused: Callable[[], float] = lambda: 0.0) -> None:
        """`excused` gives a running total of seconds that are not to count, such as those of compiling."""
        self._clock = lambda: time.monotonic() - excused()
        self.seconds = 0.0
        self.charged = 0.0
        """Those of the seconds that the job already knows of."""
        self._lap_began = self._clock()

    def lap(self) -> None:
        began, self._lap_began = self._lap_began, self._clock()
        self.seconds += min(self._lap_began - began, _LONGEST_LAP)
