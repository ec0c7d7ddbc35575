"""The Celery worker: a pool of processes, each of which answers a wake-up by running whatever is ready."""

import ctypes
import functools
import gc
import logging
import mmap
import os
import sys
import time
import warnings
from typing import Any

from billiard import current_process
from celery import bootsteps, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker import state
from celery.worker.consumer import Consumer
from threadpoolctl import threadpool_limits

from altplan_workers.broker import WAKE_UP, Broker, celery_app, process_name
from altplan_workers.runner import Runner
from altplan_workers.settings import Settings
from altplan_workers.versions import studies_version
from altplan_workers.watchdog import Watchdog

log = logging.getLogger(__name__)


class PromptConsumer(Consumer):
    """Looks for a lost broker every second, where Celery would back off to every thirty."""

    def ensure_connected(self, conn: Any) -> Any:
        def complain(error: Exception, _: float) -> None:
            log.warning("broker unreachable", extra={"cause": str(error)})

        return conn.ensure_connection(complain, interval_start=1, interval_step=0, callback=state.maybe_shutdown)


def run(settings: Settings, processes: int) -> int:
    """Work until SIGTERM or Ctrl-C, finish the tasks in hand, and return the exit code."""
    broker_url = settings.required("broker_url")
    app, broker = celery_app(broker_url), Broker(broker_url)
    stop_requested_at = ctypes.c_double.from_buffer(mmap.mmap(-1, 8))  # in shared memory, where the pool can see it
    watchdog, starting_again = Watchdog(processes), False
    version = studies_version(settings.load_studies())  # now, while the files are those that were loaded

    @functools.cache
    def runner() -> Runner:
        # First called in a pool process, so no connection crosses a fork.
        return Runner(settings, lambda: stop_requested_at.value)

    @app.task(name=WAKE_UP)
    def work() -> None:
        with watchdog.answering(current_process().index):
            runner().work()

    @signals.worker_process_init.connect(weak=False)
    def take_place(**_: Any) -> None:
        watchdog.mark_idle(current_process().index)  # the process before may have been killed at work

    @signals.worker_shutting_down.connect(weak=False)
    def drain(**_: Any) -> None:
        nonlocal starting_again
        starting_again = False
        stop_requested_at.value = stop_requested_at.value or time.monotonic()
        log.info("worker draining")

    @signals.worker_process_shutdown.connect(weak=False)
    def close(**_: Any) -> None:
        if runner.cache_info().currsize:
            runner().close()

    def keep_in_touch() -> None:
        nonlocal starting_again
        if not watchdog.is_deaf(broker.waiting()):
            broker.announce_worker(version)
        elif not stop_requested_at.value:
            log.error("worker takes no wake-ups, and starts again")
            stop_requested_at.value, starting_again, state.should_stop = time.monotonic(), True, 0

    class Presence(bootsteps.StartStopStep):
        """Runs only while the worker is taking messages, so being present means being able to work."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer = None

        def start(self, consumer: Any) -> None:
            broker.announce_worker(version)
            self.timer = consumer.timer.call_repeatedly(2.0, keep_in_touch)
            log.info("worker ready", extra={"processes": processes, "studies_version": version})

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

    app.steps["consumer"].add(Presence)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # a listener makes Celery leave the logs alone
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # where it would still chat, between the lines of JSON
    warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)  # at each lost connection
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about root and pickle, which is not accepted
    settings.load_studies().warm()
    threadpool_limits(1)  # the pool already fills the cores
    gc.freeze()  # or the collector would copy the loaded kernels' pages into every child
    worker = app.Worker(
        hostname=f"altplan@{process_name()}",
        concurrency=processes,
        pool_cls="prefork",
        consumer_cls=PromptConsumer,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    try:
        worker.start()
    finally:
        broker.withdraw("worker")
    if starting_again:
        os.execv(sys.executable, sys.orig_argv)
    return 0 if stop_requested_at.value else worker.exitcode or 0
