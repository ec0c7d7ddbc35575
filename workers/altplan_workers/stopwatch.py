"""The time that a task has worked, which is what its job's time limit caps."""

import time

_LONGEST_LAP = 1.0  # twice a heartbeat


class Stopwatch:
    """Adds up laps. One that lasts far longer than a heartbeat spans a sleep or an outage, and is cut short."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.charged = 0.0
        """Those of the seconds that the job already knows of."""
        self._lap_began = time.monotonic()

    def lap(self) -> None:
        began, self._lap_began = self._lap_began, time.monotonic()
        self.seconds += min(self._lap_began - began, _LONGEST_LAP)
