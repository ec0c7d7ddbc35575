"""The loop of one worker process: lease a task, compute it, report it."""

import logging
import time
from collections.abc import Callable
from typing import Any

from altplan_db import leases, outcomes
from altplan_db.database import Database
from altplan_db.errors import Unavailable
from altplan_db.leases import Holder, Lease
from altplan_db.outcomes import Crash, Outcome
from altplan_db.tables import UNFINISHED
from altplan_workers.broker import Broker, process_name
from altplan_workers.calculator import Calculator
from altplan_workers.settings import Settings

_HEARTBEAT_SECONDS = 0.5  # also how soon a cancellation is noticed

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, settings: Settings, stop_requested_at: Callable[[], float]) -> None:
        """`stop_requested_at` gives 0, or the time on the monotonic clock at which the worker was told to stop."""
        self._database = Database(settings.required("database_url"))
        self._broker = Broker(settings.required("broker_url"))
        self._holder = Holder(process_name(), settings.lease_seconds)
        self._calculator = Calculator(settings.load_studies())
        self._drain_seconds = settings.drain_seconds
        self._stop_requested_at = stop_requested_at

    def work(self) -> None:
        """Run tasks until none is ready or the worker is stopping."""
        while not self._stop_requested_at():
            try:
                lease = leases.claim(self._database, self._holder)
            except Unavailable as error:
                self._wait_for_database(error)
                continue
            if lease is None:
                return
            while lease:
                outcome = self._compute(lease)
                lease = self._report(lease, outcome) if outcome else None

    def close(self) -> None:
        self._calculator.stop()
        self._broker.close()
        self._database.close()

    def _compute(self, lease: Lease) -> Outcome | None:
        log.debug("task started", extra=_about(lease))
        outcome = None
        try:
            self._calculator.begin(lease.step, lease.prepared, lease.arguments)
            while (outcome := self._calculator.outcome(_HEARTBEAT_SECONDS)) is None and self._keep(lease):
                pass
        finally:
            if outcome is None:
                self._calculator.stop()
        if isinstance(outcome, Crash):
            log.error("task crashed", extra=_about(lease, cause=outcome.cause, traceback=outcome.traceback))
        return outcome

    def _keep(self, lease: Lease) -> bool:
        """One heartbeat. False means that the computation is no longer wanted here."""
        leaving = self._out_of_patience()
        try:
            with self._database.write() as session:
                if leaving:
                    leases.hand_back(session, lease)
                elif leases.renew(session, lease):
                    return True
        except Unavailable:
            return not leaving  # the work may yet be accepted; the fence will decide
        log.info("task handed back" if leaving else "task dropped", extra=_about(lease))
        return False

    def _report(self, lease: Lease, outcome: Outcome) -> Lease | None:
        while True:
            try:
                with self._database.write() as session:
                    recorded = outcomes.record(session, lease, outcome)
                break
            except Unavailable as error:
                if self._out_of_patience():
                    return None
                self._wait_for_database(error)
        if recorded is None:
            log.info("task dropped", extra=_about(lease))
            return None
        log.debug("task recorded", extra=_about(lease))
        if recorded.job_state not in UNFINISHED:
            log.info("job %s", recorded.job_state, extra={"job_id": lease.job_id})
        elif recorded.new_tasks > 1:
            self._broker.wake(recorded.new_tasks - 1)  # this process takes one itself
        return recorded.follow_up

    def _out_of_patience(self) -> bool:
        requested_at = self._stop_requested_at()
        return requested_at > 0 and time.monotonic() - requested_at >= self._drain_seconds

    def _wait_for_database(self, error: Unavailable) -> None:
        log.warning("database unreachable", extra={"cause": str(error)})
        time.sleep(1)


def _about(lease: Lease, **more: Any) -> dict[str, Any]:
    return {"job_id": lease.job_id, "round": lease.round, "task": lease.position, "step": lease.step, **more}
