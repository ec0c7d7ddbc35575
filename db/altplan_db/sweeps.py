"""Putting right what no worker will report. Each sweep is safe to run from several schedulers at once.

Candidates are found without a lock, and looked at again under their job's, one job to a transaction.
"""

import math

from sqlalchemy import select, update

from altplan_db import jobs, leases
from altplan_db.database import Database, now
from altplan_db.errors import Unavailable
from altplan_db.tables import Job, JobRound, JobState, Task, TaskState

_GAP_SECONDS = 3  # between two sweeps, which are meant to be a second apart
_GRACE_SECONDS = 3
_MAX_GAPS = 3  # in a row: sweeps that are always slow must still recover lost tasks


class Grace:
    """After an outage or a sleep every lease has run out, through no fault of its worker. This lets them be renewed."""

    def __init__(self) -> None:
        self._last_look = self._ends_at = -math.inf
        self._gaps = 0

    def holds(self, moment: float) -> bool:
        """Call it at each sweep, with the database's time."""
        if moment - self._last_look > _GAP_SECONDS and self._gaps < _MAX_GAPS:
            self._ends_at, self._gaps = moment + _GRACE_SECONDS, self._gaps + 1
        self._last_look = moment
        if moment < self._ends_at:
            return True
        self._gaps = 0
        return False

    def interrupt(self) -> None:
        """Begin anew at the next sweep."""
        self._last_look, self._gaps = -math.inf, 0


def expire_leases(database: Database, grace: Grace | None = None) -> list[str]:
    """Take tasks from workers that have stopped renewing them. Returns the job's id for each task taken."""
    try:
        with database.read() as session:
            moment = now(session)
        return [] if grace and grace.holds(moment) else _expire_leases(database, moment)
    except Unavailable:
        if grace:
            grace.interrupt()  # what hinders us keeps the workers from renewing
        raise


def _expire_leases(database: Database, moment: float) -> list[str]:
    overdue = (Task.state == TaskState.RUNNING, Task.lease_until < moment)
    with database.read() as session:
        candidates = session.scalars(select(Task.job_id).where(*overdue).distinct()).all()
    taken = []
    for job_id in candidates:
        with database.write() as session:
            job = leases.lock_job(session, job_id)
            for task in session.scalars(select(Task).where(Task.job_id == job_id, *overdue).with_for_update()).all():
                if job and job.state == JobState.RUNNING:  # the task before may have used the job's last attempt
                    leases.retry(session, job, task, "lease_expired", "its worker died or stopped answering")
                    taken.append(job_id)
    return taken


def enforce_time_limits(database: Database) -> list[str]:
    """Fail the jobs that have used up their worker time. Returns their ids.

    Only what workers have charged counts, never the clock, which runs on through an outage or a sleep.
    """
    out_of_time = select(Job.id).where(Job.state == JobState.RUNNING, Job.work_seconds > Job.deadline)
    with database.read() as session:
        candidates = session.scalars(out_of_time).all()
    failed = []
    for job_id in candidates:
        with database.write() as session:
            job = leases.lock_job(session, job_id)
            if job and session.scalar(out_of_time.where(Job.id == job_id)):
                message = f"The job used up its {job.time_limit:g} seconds of worker time. Resume it to go on."
                jobs.halt(session, job, JobState.FAILED, {"type": "time_limit", "message": message})
                failed.append(job_id)
    return failed


def forget_swarms(database: Database, retention_seconds: float) -> list[str]:
    """Drop the swarms of some jobs that finished long enough ago, and return their ids. Their rounds stay."""
    with database.read() as session:
        cutoff = now(session) - retention_seconds
        old = select(Job.id).where(Job.keeps_swarms.is_(True), Job.finished_at < cutoff)
        candidates = session.scalars(old.limit(50)).all()
    forgotten = []
    for job_id in candidates:
        with database.write() as session:
            job = leases.lock_job(session, job_id)
            if job and job.keeps_swarms and job.finished_at is not None:
                job.keeps_swarms = False
                session.execute(update(JobRound).where(JobRound.job_id == job_id).values(swarm=None))
                forgotten.append(job_id)
    return forgotten
