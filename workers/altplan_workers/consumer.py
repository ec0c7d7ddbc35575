"""One process of a worker: a Celery worker with the solo pool, which answers a wake-up by running whatever is ready.

The solo pool and the blocking loop are those that Celery has on every system. While it runs tasks, such a process asks
for no message, and so leaves the wake-ups to the idle ones.
"""

import logging
import sys
import warnings
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

from celery.exceptions import CPendingDeprecationWarning
from celery.worker.consumer import Consumer

from altplan_workers import logs
from altplan_workers.broker import WAKE_UP, celery_app, process_name
from altplan_workers.runner import Runner
from altplan_workers.settings import Settings
from altplan_workers.watchdog import Watchdog

_LOOK_SECONDS = 0.2  # how soon an idle process sees that it is to leave

log = logging.getLogger(__name__)


class _Leaving(BaseException):
    """Passes through Celery, whose own shutdown would wait for the broker. It has nothing to save."""


def run(settings: Settings, watchdog: Watchdog, place: int, stop_requested_at: Any, retired: Any) -> None:
    """Take wake-ups until the worker stops, or until this process is idle and `retired`.

    `stop_requested_at` and `retired` are values in memory that the worker shares, and sets.
    """
    logs.configure("worker", settings.log_level)
    warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)  # at each lost connection
    app = celery_app(settings.required("broker_url"))
    app.set_current()

    def leave_if_told() -> None:
        if stop_requested_at.value or retired.value:
            raise _Leaving

    with closing(Runner(settings, lambda: stop_requested_at.value)) as runner, suppress(_Leaving):

        @app.task(name=WAKE_UP)
        def work() -> None:
            with watchdog.answering(place):
                runner.work()

        worker = app.WorkController(
            hostname=f"altplan@{process_name()}",
            concurrency=1,
            pool_cls="solo",
            use_eventloop=False,
            consumer_cls=_consumer_class(watchdog, place, leave_if_told),
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
        sys.exit(worker.exitcode)


def _consumer_class(watchdog: Watchdog, place: int, leave_if_told: Callable[[], None]) -> type:
    class PromptConsumer(Consumer):
        def ensure_connected(self, conn: Any) -> Any:
            """Look for a lost broker every second, where Celery would back off to every thirty."""

            def complain(error: Exception, _: float) -> None:
                log.warning("broker unreachable", extra={"cause": str(error)})

            return conn.ensure_connection(complain, interval_start=1, interval_step=0, callback=leave_if_told)

        def loop(self, _self: Any, connection: Any, consumer: Any, *_: Any) -> None:
            """Celery's blocking loop, but for looking up more often."""
            consumer.on_message = self.create_task_handler()
            consumer.consume()
            self.on_ready()
            with watchdog.listening(place):
                while True:
                    leave_if_told()
                    self.perform_pending_operations()
                    with suppress(TimeoutError):
                        connection.drain_events(timeout=_LOOK_SECONDS)

    return PromptConsumer
