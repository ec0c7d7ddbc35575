"""Turns SIGTERM and Ctrl-C into a flag that a loop can look at when it suits."""

import signal
import time
from typing import Any


class StopSignal:
    # Not a threading.Event: setting one from a signal handler can deadlock with the wait that it interrupts.
    def __init__(self) -> None:
        self.received = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._receive)

    def wait(self, seconds: float) -> bool:
        """Sleep, but not past a signal. Returns whether one has come."""
        deadline = time.monotonic() + seconds
        while not self.received and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))
        return self.received

    def _receive(self, *_: Any) -> None:
        self.received = True
