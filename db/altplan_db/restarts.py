"""Starting a job again from its request and seed, because the version that wrote its checkpoint is gone."""

from sqlalchemy import delete
from sqlalchemy.orm import Session

from altplan_db import leases
from altplan_db.database import now
from altplan_db.leases import OtherVersion
from altplan_db.tables import Job, JobRound, JobState, Step, Task


def start_again(session: Session, found: OtherVersion) -> bool:
    """Drop the job's work and queue its request. False means that the job has moved on since it was found.

    Leases end with their tasks' rows, so whoever still holds one is fenced off.
    """
    job = leases.lock_job(session, found.job_id)
    task = leases.next_task(session, found.job_id)
    if job is None or task is None or task.step == Step.PREPARE or leases.version_of(session, task) != found.version:
        return False
    session.execute(delete(Task).where(Task.job_id == job.id))
    session.execute(delete(JobRound).where(JobRound.job_id == job.id))
    moment = now(session)
    _forget_progress(job, moment)
    job.deadline = job.work_seconds + job.time_limit  # the work that is dropped was not the job's fault
    session.add(Task(job_id=job.id, round=0, position=0, team_id=job.team_id, step=Step.PREPARE, since=moment))
    return True


def _forget_progress(job: Job, moment: float) -> None:
    job.round, job.stage = 0, "Starting again after an upgrade"
    job.fraction, job.fraction_at_start = 0.0, 0.0
    job.best, job.keeps_swarms = None, False
    if job.state == JobState.RUNNING:
        job.started_at = moment  # from which its pace is measured
