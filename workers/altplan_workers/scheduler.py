"""The scheduler: once a second it fires schedules, recovers lost work and wakes workers. Any number may run."""

import logging

from altplan_db import leases, receipts, schedules, sweeps
from altplan_db.database import Database
from altplan_db.errors import Unavailable
from altplan_workers.broker import Broker
from altplan_workers.settings import Settings
from altplan_workers.stopping import StopSignal

log = logging.getLogger(__name__)


def sweep(database: Database, broker: Broker, settings: Settings) -> None:
    for job_id in sweeps.expire_leases(database):
        log.warning("lease expired", extra={"job_id": job_id})
    for job_id in sweeps.enforce_time_limits(database):
        log.warning("job out of time", extra={"job_id": job_id})
    with database.read() as session:
        ready = leases.count_ready(session)
    broker.wake(ready)
    for job_id in sweeps.forget_swarms(database, settings.swarm_retention_days * 86_400):
        log.debug("swarms dropped", extra={"job_id": job_id})
    receipts.forget_old(database)


def fire_due(database: Database, broker: Broker, settings: Settings) -> None:
    with database.read() as session:
        due = schedules.due(session)
    for schedule in due:
        # The statistics are loaded only when needed: a restarted scheduler should be recovering work at once.
        from altplan_workers.firing import fire

        firing = fire(database, settings, schedule)
        if firing is not None:
            about = {"schedule_id": schedule.id, "job_id": firing.job_id, "reason": firing.reason}
            log.log(
                logging.DEBUG if firing.outcome == "skipped" else logging.INFO, f"firing {firing.outcome}", extra=about
            )
            broker.wake(1 if firing.job_id else 0)


def run(settings: Settings) -> None:
    """Sweep until SIGTERM or Ctrl-C."""
    database, broker = Database(settings.required("database_url")), Broker(settings.required("broker_url"))
    stop = StopSignal()
    log.info("scheduler ready")
    while not stop.received:
        try:
            sweep(database, broker, settings)
            broker.announce("scheduler")
            fire_due(database, broker, settings)
        except Unavailable as error:
            log.warning("database unreachable", extra={"cause": str(error)})
        stop.wait(1.0)
    broker.withdraw("scheduler")
