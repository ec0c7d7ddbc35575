"""The loop of one worker process: lease a task, compute it, report it."""

import logging
import time
from collections.abc import Callable
from typing import Any

from altplan_db import leases, outcomes, restarts
from altplan_db.database import Database
from altplan_db.errors import Unavailable
from altplan_db.leases import Holder, Lease, OtherVersion
from altplan_db.outcomes import Crash, Outcome
from altplan_db.tables import UNFINISHED
from altplan_workers.broker import Broker, process_name
from altplan_workers.calculator import Calculator
from altplan_workers.readiness import Condition
from altplan_workers.settings import Settings
from altplan_workers.stopwatch import Stopwatch
from altplan_workers.versions import studies_version

_HEARTBEAT_SECONDS = 0.5  # also how soon a cancellation is noticed
_CHARGE_SECONDS = 2  # how often a long task is charged to its job, which takes the job's lock
_PASS_OVER_SECONDS = 10  # how long a job is left to workers of its own version before a new look at who is there

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, settings: Settings, stop_requested_at: Callable[[], float]) -> None:
        """`stop_requested_at` gives 0, or the time on the monotonic clock at which the worker was told to stop."""
        self._database = Database(settings.required("database_url"))
        self._broker = Broker(settings.required("broker_url"))
        self._condition = Condition(self._broker)
        studies = settings.load_studies()
        self._holder = Holder(process_name(), settings.lease_seconds, studies_version(studies))
        self._calculator = Calculator(studies)
        self._drain_seconds = settings.drain_seconds
        self._stop_requested_at = stop_requested_at
        self._has_stood_by = False
        self._versions_met: set[str | None] = set()

    def work(self) -> None:
        """Run tasks until none is ready or the worker is stopping."""
        if self._must_stand_by():
            return
        passed_over: dict[str, float] = {}
        just_woken = True
        while not self._stop_requested_at():
            try:
                lease = self._claim(passed_over)
            except Unavailable as error:
                self._wait_for_database(error)
                continue
            self._condition.able(asked=just_woken)
            just_woken = False
            if lease is None:
                return
            while lease:
                stopwatch = Stopwatch(excused=lambda: self._calculator.set_up_seconds)
                outcome = self._compute(lease, stopwatch)
                stopwatch.lap()
                lease = self._report(lease, outcome, stopwatch) if outcome else None

    def close(self) -> None:
        self._condition.withdraw()
        self._calculator.stop()
        self._broker.close()
        self._database.close()

    def _must_stand_by(self) -> bool:
        """Workers of the first release take any task, and would fail every job that this one began."""
        if self._holder.version is None or None not in (self._broker.worker_versions() or ()):
            return False
        if not self._has_stood_by:
            log.warning("worker stands by until those of the first release have stopped")
        self._has_stood_by = True
        return True

    def _claim(self, passed_over: dict[str, float]) -> Lease | None:
        """The next task of this version. `passed_over` keeps when each job was left to the workers of another.

        A job starts again only once no worker of its version is left, or two versions would undo each other's work
        for ever.
        """
        for job_id, moment in list(passed_over.items()):
            if time.monotonic() - moment > _PASS_OVER_SECONDS:
                del passed_over[job_id]
        while isinstance(found := leases.claim(self._database, self._holder, list(passed_over)), OtherVersion):
            versions = self._broker.worker_versions()
            if versions is None or found.version in versions:
                passed_over[found.job_id] = time.monotonic()
                if versions and found.version not in self._versions_met:
                    self._versions_met.add(found.version)
                    about = {"job_id": found.job_id, "studies_version": found.version}
                    log.warning("workers of two versions are running, and each keeps to its own jobs", extra=about)
                continue
            with self._database.write() as session:
                restarted = restarts.start_again(session, found)
            if restarted:
                log.warning("job starts again", extra={"job_id": found.job_id, "studies_version": found.version})
        return found

    def _compute(self, lease: Lease, stopwatch: Stopwatch) -> Outcome | None:
        log.debug("task started", extra=_about(lease))
        outcome = None
        try:
            self._calculator.begin(lease.step, lease.prepared, lease.arguments)
            while (outcome := self._calculator.outcome(_HEARTBEAT_SECONDS)) is None and self._keep(lease, stopwatch):
                stopwatch.lap()
        finally:
            if outcome is None:
                self._calculator.stop()
        if isinstance(outcome, Crash):
            log.error("task crashed", extra=_about(lease, cause=outcome.cause, traceback=outcome.traceback))
        return outcome

    def _keep(self, lease: Lease, stopwatch: Stopwatch) -> bool:
        """One heartbeat. False means that the computation is no longer wanted here."""
        stopwatch.lap()
        leaving, owed = self._out_of_patience(), stopwatch.seconds - stopwatch.charged
        charge = owed if owed >= _CHARGE_SECONDS else 0.0
        try:
            with self._database.write() as session:
                if leaving:
                    leases.hand_back(session, lease)
                renewed = not leaving and leases.renew(session, lease, charge)
        except Unavailable as error:
            self._condition.hindered(error)
            return not leaving  # the work may yet be accepted; the fence will decide
        if renewed:
            stopwatch.charged += charge
            self._condition.able()
            return True
        log.info("task handed back" if leaving else "task dropped", extra=_about(lease))
        return False

    def _report(self, lease: Lease, outcome: Outcome, stopwatch: Stopwatch) -> Lease | None:
        while True:
            try:
                with self._database.write() as session:
                    recorded = outcomes.record(session, lease, outcome, stopwatch.seconds, stopwatch.charged)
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
        self._condition.hindered(error)
        log.warning("database unreachable", extra={"cause": str(error)})
        time.sleep(1)


def _about(lease: Lease, **more: Any) -> dict[str, Any]:
    return {"job_id": lease.job_id, "round": lease.round, "task": lease.position, "step": lease.step, **more}
