"""The scheduler: once a second it fires schedules, recovers lost work, wakes workers and sends notices.

Any number may run.
"""

import logging
import time
from collections.abc import Callable
from threading import Thread

from altplan_db import leases, receipts, retention, schedules, sweeps
from altplan_db.database import Database
from altplan_db.errors import Unavailable
from altplan_db.tables import FiringOutcome
from altplan_workers.broker import Broker
from altplan_workers.firing import fire
from altplan_workers.notices.courier import Courier
from altplan_workers.settings import Settings
from altplan_workers.stopping import StopSignal

log = logging.getLogger(__name__)


def sweep(database: Database, broker: Broker, settings: Settings, grace: sweeps.Grace | None = None) -> None:
    for job_id in sweeps.expire_leases(database, grace):
        log.warning("lease expired", extra={"job_id": job_id})
    for job_id in sweeps.enforce_time_limits(database):
        log.warning("job out of time", extra={"job_id": job_id})
    with database.read() as session:
        ready = leases.count_ready(session)
    broker.wake(ready)
    for job_id in sweeps.forget_swarms(database, settings.swarm_retention_days * 86_400):
        log.debug("swarms dropped", extra={"job_id": job_id})
    receipts.forget_old(database)
    broker.announce("scheduler")


def fire_due(database: Database, broker: Broker, settings: Settings) -> None:
    with database.read() as session:
        due = schedules.due(session)
    for schedule in due:
        if firing := fire(database, settings, schedule):
            about = {"schedule_id": schedule.id, "job_id": firing.job_id, "reason": firing.reason}
            level = logging.DEBUG if firing.outcome == FiringOutcome.SKIPPED else logging.INFO
            log.log(level, "firing %s", firing.outcome, extra=about)
            broker.wake(1 if firing.job_id else 0)


def remove_old(database: Database, settings: Settings) -> bool:
    """Remove some of what has outlived its retention. False means that there was nothing."""
    removed = retention.remove_deliveries(database)
    for days, remove in (
        (settings.job_retention_days, retention.remove_jobs),
        (settings.data_retention_days, retention.remove_dataset_versions),
        (settings.audit_retention_days, retention.remove_audit_entries),
    ):
        removed += remove(database, days * 86_400) if days else 0
    return removed > 0


def run(settings: Settings) -> None:
    """Work until SIGTERM or Ctrl-C."""
    database, broker = Database(settings.required("database_url")), Broker(settings.required("broker_url"))
    stop, courier = StopSignal(), Courier(database, settings)
    # Checking a large data set takes seconds, and the recovery of lost work must not wait for that.
    # Nor must it wait for notices, or for a year of jobs to be removed.
    threads = [
        Thread(target=_repeat, args=(step, stop, pause), daemon=True)
        for step, pause in (
            (lambda: fire_due(database, broker, settings), 1.0),
            (courier.dispatch, 1.0),
            (lambda: remove_old(database, settings), 600.0),
        )
    ]
    for thread in threads:
        thread.start()
    log.info("scheduler ready")
    grace = sweeps.Grace()
    _repeat(lambda: sweep(database, broker, settings, grace), stop)
    broker.withdraw("scheduler")
    courier.stop()
    deadline = time.monotonic() + settings.drain_seconds
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    courier.wait(deadline - time.monotonic())


def _repeat(step: Callable[[], bool | None], stop: StopSignal, pause: float = 1.0) -> None:
    """A step that returns True may have more to do, and is repeated with no pause."""
    while not stop.received:
        try:
            if step():
                continue
        except Unavailable as error:
            log.warning("database unreachable", extra={"cause": str(error)})
        except Exception:
            log.exception("scheduler step crashed")
        stop.wait(pause)
