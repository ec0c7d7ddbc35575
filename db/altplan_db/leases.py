"""How workers take tasks: in fair turns, for a limited time, and fenced off once that has passed."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Text, bindparam, exists, func, select, type_coerce, update
from sqlalchemy.orm import Session

from altplan_db import jobs, stamps, tallies
from altplan_db.database import Database, now
from altplan_db.tables import UNFINISHED, DatasetVersion, Job, JobRound, JobState, Step, Task, TaskState, Team

MAX_ATTEMPTS = 4


@dataclass(frozen=True)
class Holder:
    """A worker, how long its leases last unless it renews them, and the version of its studies."""

    name: str
    lease_seconds: float
    version: str | None = None


@dataclass(frozen=True)
class OtherVersion:
    """A job whose turn it is, but whose checkpoint the worker cannot read."""

    job_id: str
    version: str | None


@dataclass(frozen=True)
class Lease:
    job_id: str
    round: int
    position: int
    step: str
    token: str
    holder: Holder
    prepared: str = field(repr=False)
    """The step's first argument, still as JSON: it may hold a whole data set, too slow to parse under a lock."""
    arguments: list[Any] = field(repr=False)


def _has_tasks(state: TaskState, *conditions: Any) -> Any:
    return exists().where(Task.state == state, *conditions)


# The team with the fewest workers goes first, then the one that has waited longest; its most urgent jobs take turns.
_NEXT_TEAM = (
    select(Team.id)
    .where(_has_tasks(TaskState.READY, Task.team_id == Team.id))
    .order_by(
        select(func.count()).where(Task.state == TaskState.RUNNING, Task.team_id == Team.id).scalar_subquery(),
        select(func.max(Job.served_at)).where(Job.team_id == Team.id).scalar_subquery(),
    )
    .limit(1)
)
_NEXT_JOB = (
    select(Job.id)
    .where(
        Job.state.in_(UNFINISHED),
        Job.team_id == bindparam("team_id"),
        _has_tasks(TaskState.READY, Task.job_id == Job.id),
    )
    # Adding 0 keeps the planner from walking the team's finished jobs in `served_at` order.
    .order_by(Job.priority.desc(), Job.served_at + 0, Job.id)
    .limit(1)
)
_NEXT_TASK = (
    select(Task)
    .where(Task.job_id == bindparam("job_id"), Task.state == TaskState.READY)
    .order_by(Task.position)
    .limit(1)
)
# Every task passes through these, and building a statement costs more than running it.
_LOCKED_JOB = select(Job).where(Job.id == bindparam("job_id")).with_for_update(key_share=True)
_PREPARED = select(type_coerce(Job.prepared, Text)).where(Job.id == bindparam("job_id"))
_IS_LEASED = (
    Task.job_id == bindparam("lease_job"),
    Task.round == bindparam("lease_round"),
    Task.position == bindparam("lease_position"),
    Task.token == bindparam("lease_token"),
)
_LEASED_TASK = select(Task).where(*_IS_LEASED)
_RENEWAL = update(Task).where(*_IS_LEASED).values(lease_until=bindparam("until"))


def claim(database: Database, holder: Holder, passed_over: Collection[str] = ()) -> Lease | OtherVersion | None:
    """Lease the task whose turn it is, or return None if no task is ready outside the jobs `passed_over`."""
    next_team, next_job = _NEXT_TEAM, _NEXT_JOB
    if passed_over:
        has_others = _has_tasks(TaskState.READY, Task.team_id == Team.id, Task.job_id.not_in(passed_over))
        next_team, next_job = next_team.where(has_others), next_job.where(Job.id.not_in(passed_over))
    while True:
        with database.write() as session:
            team_id = session.scalar(next_team)
            if team_id is None:
                return None
            job_id = session.scalar(next_job, {"team_id": team_id})
            job = lock_job(session, job_id) if job_id else None
            if job and (task := next_task(session, job.id)):
                if task.step != Step.PREPARE and (version := version_of(session, task)) != holder.version:
                    return OtherVersion(job.id, version)
                return grant(session, job, task, holder)
        # Another worker was quicker. Look again in a new transaction: holding two jobs' locks could deadlock.


def next_task(session: Session, job_id: str) -> Task | None:
    return session.scalar(_NEXT_TASK, {"job_id": job_id})


def version_of(session: Session, task: Task) -> str | None:
    """The version of the studies that made what the task is given."""
    if task.step == Step.ADVANCE:
        return _checkpoint(session, task).version
    return stamps.read(task.input).version


def grant(session: Session, job: Job, task: Task, holder: Holder) -> Lease:
    moment, token = now(session), secrets.token_hex(16)
    prepared = session.execute(_PREPARED, {"job_id": job.id}).scalar_one()
    arguments = _arguments(session, job, task)
    task.state, task.token, task.worker = TaskState.RUNNING, token, holder.name
    task.since, task.lease_until = moment, moment + holder.lease_seconds
    job.state, job.served_at, job.started_at = JobState.RUNNING, moment, job.started_at or moment
    return Lease(job.id, task.round, task.position, task.step, token, holder, prepared, arguments)


def renew(session: Session, lease: Lease) -> bool:
    """Extend the lease. False means that it is gone: the job was stopped, or the task has passed to another."""
    until = now(session) + lease.holder.lease_seconds
    return session.connection().execute(_RENEWAL, {**_identity(lease), "until": until}).rowcount == 1


def lock_job(session: Session, job_id: str) -> Job | None:
    return session.scalar(_LOCKED_JOB, {"job_id": job_id})


def held(session: Session, lease: Lease) -> tuple[Job, Task] | None:
    """Lock the job, and return it with the task if the lease still stands. Every report of a worker starts here."""
    job = lock_job(session, lease.job_id)
    task = session.scalar(_LEASED_TASK, _identity(lease))
    return (job, task) if job and task else None


def hand_back(session: Session, lease: Lease) -> None:
    """Return a task unfinished, through no fault of its own."""
    if found := held(session, lease):
        _requeue(session, found[1])


def retry(session: Session, job: Job, task: Task, reason: str, cause: str) -> None:
    """Count a bad attempt at a task of a locked job, and queue the task again or give the job up."""
    task.attempts += 1
    if task.attempts >= MAX_ATTEMPTS:
        message = f"A task of round {task.round} failed {task.attempts} times. The last time, {cause}."
        jobs.halt(session, job, JobState.FAILED, {"type": "crash", "message": message})
    else:
        job.retries += 1
        _requeue(session, task)
        tallies.count_retry(session, reason)


def count_ready(session: Session) -> int:
    return session.execute(select(func.count()).where(Task.state == TaskState.READY)).scalar_one()


def _requeue(session: Session, task: Task) -> None:
    task.state, task.token, task.since = TaskState.READY, None, now(session)


def _identity(lease: Lease) -> dict[str, Any]:
    return {
        "lease_job": lease.job_id,
        "lease_round": lease.round,
        "lease_position": lease.position,
        "lease_token": lease.token,
    }


def _arguments(session: Session, job: Job, task: Task) -> list[Any]:
    if task.step == Step.PREPARE:
        return _sources(session, job)
    if task.step == Step.START:
        return []
    if task.step == Step.EXECUTE:
        return [stamps.read(task.input).content]
    outputs = select(Task.output).where(Task.job_id == job.id, Task.step == Step.EXECUTE).order_by(Task.position)
    return [_checkpoint(session, task).content, list(session.scalars(outputs))]


def _checkpoint(session: Session, task: Task) -> stamps.Stamped:
    stored = select(JobRound.checkpoint).where(JobRound.job_id == task.job_id, JobRound.number == task.round)
    return stamps.read(session.scalar(stored))


def _sources(session: Session, job: Job) -> list[str]:
    """The job's request, and any data set's content, reading and hints, still as JSON. Nothing, if that is deleted."""
    request = session.execute(select(type_coerce(Job.request, Text)).where(Job.id == job.id)).scalar_one()
    if job.dataset_id is None:
        return [request]
    used = (DatasetVersion.dataset_id == job.dataset_id, DatasetVersion.version == job.dataset_version)
    kept = (DatasetVersion.content, DatasetVersion.reading, DatasetVersion.hints)
    dataset = session.execute(select(*(type_coerce(column, Text) for column in kept)).where(*used)).first()
    return [] if dataset is None else [request, *dataset]
