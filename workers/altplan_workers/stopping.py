"""Turns SIGTERM, Ctrl-C and the launcher's word into a flag that a loop can look at when it suits."""

import os
import signal
import time
from threading import Thread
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


def obey_launcher() -> None:
    """Take anything on standard input as SIGTERM, which Windows cannot send, and its end as the launcher's death."""
    # On Windows, a thread that waits on standard input itself holds up libraries that look at it as they load.
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def listen() -> None:
        try:
            while os.read(pipe, 64):
                signal.raise_signal(signal.SIGTERM)
        finally:
            os._exit(1)

    Thread(target=listen, daemon=True).start()
