"""The worker: keeps a number of Celery processes running, and tells the broker that it is there while they listen."""

import gc
import logging
import math
import os
import signal
import time
from multiprocessing.process import BaseProcess
from multiprocessing.sharedctypes import RawValue

from threadpoolctl import threadpool_limits

from altplan_workers import children, consumer
from altplan_workers.broker import Broker
from altplan_workers.settings import Settings
from altplan_workers.stopping import StopSignal
from altplan_workers.versions import studies_version
from altplan_workers.warming import Warming
from altplan_workers.watchdog import Watchdog

_TOUCH_SECONDS = 2
_RESTART_SECONDS = 1  # the least between two starts at one place, after a failure
_REPORT_SECONDS = 10  # after the drain, for a process to hand its task back

log = logging.getLogger(__name__)


class _Place:
    """Holds one process after another."""

    def __init__(self) -> None:
        self.process: BaseProcess | None = None
        self.retired = RawValue("b")
        self.started_at = -math.inf


class _Pool:
    def __init__(self, settings: Settings, processes: int) -> None:
        self._settings = settings
        self._places = [_Place() for _ in range(processes)]
        self._stop_requested_at = RawValue("d")
        self.watchdog = Watchdog(processes)

    def fill(self) -> None:
        """Start a process at each place that has none."""
        for number, place in enumerate(self._places):
            if place.process and not place.process.is_alive() and (code := self.vacate(number)):
                log.warning("worker process died, and starts again", extra={"exit_code": code})
            if place.process is None and (
                place.retired.value or time.monotonic() - place.started_at > _RESTART_SECONDS
            ):
                place.retired.value, place.started_at = False, time.monotonic()
                place.process = children.start(
                    consumer.run, self._settings, self.watchdog, number, self._stop_requested_at, place.retired
                )

    def vacate(self, number: int) -> int:
        """End the process at this place, and return its exit code."""
        place = self._places[number]
        code = children.end(place.process) if place.process else 0
        place.process = None
        self.watchdog.vacate(number)
        return code

    def renew(self) -> None:
        """Have each process make way for a new one, as soon as it is idle."""
        for place in self._places:
            place.retired.value = True

    def drain(self) -> None:
        """Take no more tasks, and wait for those in hand to be finished or handed back."""
        self._stop_requested_at.value = time.monotonic()
        log.info("worker draining")
        deadline = time.monotonic() + self._settings.drain_seconds + _REPORT_SECONDS
        for place in self._places:
            if place.process:
                place.process.join(max(deadline - time.monotonic(), 0))

    def close(self) -> None:
        for number in range(len(self._places)):
            self.vacate(number)


def run(settings: Settings, processes: int) -> int:
    """Work until SIGTERM or Ctrl-C, finish the tasks in hand, and return the exit code."""
    stop, broker = StopSignal(), Broker(settings.required("broker_url"))
    version = studies_version(settings.load_studies())  # now, while the files are those that were loaded
    os.environ["PYTHONSAFEPATH"] = "1"  # a spawned child must not import from the folder that it starts in
    threadpool_limits(1)  # the pool already fills the cores
    gc.freeze()
    pool, warming = _Pool(settings, processes), Warming(settings)
    is_ready, touched_at = False, -math.inf
    try:
        while not stop.received:
            if warming.advance():
                pool.renew()
            if not warming.is_loading:
                pool.fill()
            if pool.watchdog.listeners() and time.monotonic() - touched_at > _TOUCH_SECONDS:
                touched_at = time.monotonic()
                broker.announce_worker(version)
                for number in pool.watchdog.deaf_places(broker.waiting()):
                    log.error("worker process takes no wake-ups, and starts again")
                    pool.vacate(number)
                if not is_ready:
                    is_ready = True
                    log.info("worker ready", extra={"processes": processes, "studies_version": version})
            stop.wait(0.1)
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # another Ctrl-C ends it at once, and its processes with it
        warming.stop_compiling()
        pool.drain()
    finally:
        warming.stop_compiling()
        pool.close()
        broker.withdraw("worker")
    if warming.is_loading:
        os._exit(0)  # the interpreter cannot be taken down safely under a thread that is inside LLVM
    return 0
