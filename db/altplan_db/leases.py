"""How workers take tasks: in fair turns, for a limited time, and fenced off once that has passed.

A claim waits for no lock: it passes by the rows that others hold. So it cannot deadlock with those who lock a job
and then its tasks, and the workers of one job do not queue for their tasks.
"""

import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Row, Text, bindparam, exists, func, select, type_coerce, update
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import jobs, stamps, tallies
from altplan_db.database import Clock, Database, now
from altplan_db.tables import UNFINISHED, DatasetVersion, Job, JobRound, JobState, Step, Task, TaskState, Team

MAX_ATTEMPTS = 4
_TaskRow = Task | Row[*tuple[Any, ...]]  # or only the columns of `_FREE_TASK`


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
    taken_at: float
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
# Every task passes through these. Building a statement, or an object from its row, costs more than running it.
_FREE_TASK = _NEXT_TASK.with_only_columns(
    Task.job_id,
    Task.round,
    Task.position,
    Task.step,
    Task.input,
    select(Job.state).where(Job.id == Task.job_id).scalar_subquery().label("job_state"),
).with_for_update(skip_locked=True)
_FREE_JOB = select(Job.id).where(Job.id == bindparam("job_id")).with_for_update(key_share=True, skip_locked=True)
_SERVE = (
    update(Job)
    .where(Job.id == _FREE_JOB.correlate(None).scalar_subquery())
    .values(state=JobState.RUNNING, served_at=Clock(), started_at=func.coalesce(Job.started_at, Clock()))
)
_LOCKED_JOB = select(Job).where(Job.id == bindparam("job_id")).with_for_update(key_share=True)
_PREPARED = select(type_coerce(Job.prepared, Text)).where(Job.id == bindparam("lease_job"))
_IS_TASK = (
    Task.job_id == bindparam("lease_job"),
    Task.round == bindparam("lease_round"),
    Task.position == bindparam("lease_position"),
)
_IS_LEASED = (*_IS_TASK, Task.token == bindparam("lease_token"))
_LEASED_TASK = select(Task).where(*_IS_LEASED)
_LEASE_END = Clock() + bindparam("lease_seconds")
_GRANT = (
    update(Task)
    .where(*_IS_TASK)
    .values(state=TaskState.RUNNING, token=bindparam("lease_token"), worker=bindparam("holder"))
    .values(since=Clock(), lease_until=_LEASE_END)
    .returning(Task.since, _PREPARED.scalar_subquery())
)
_RENEWAL = update(Task).where(*_IS_LEASED).values(lease_until=_LEASE_END)
_COMPLETION = (
    update(Task).where(*_IS_LEASED).values(state=TaskState.DONE, token=None, since=Clock(), output=bindparam("value"))
)


def claim(database: Database, holder: Holder, passed_over: Collection[str] = ()) -> Lease | OtherVersion | None:
    """Lease the task whose turn it is, or return None if no task is ready outside the jobs `passed_over`."""
    passed_over = list(passed_over)
    while True:
        with database.write() as session:
            connection = session.connection()
            next_team, next_job = _NEXT_TEAM, _NEXT_JOB
            if passed_over:
                has_others = _has_tasks(TaskState.READY, Task.team_id == Team.id, Task.job_id.not_in(passed_over))
                next_team, next_job = next_team.where(has_others), next_job.where(Job.id.not_in(passed_over))
            team_id = connection.scalar(next_team)
            if team_id is None:
                return None
            job_id = connection.scalar(next_job, {"team_id": team_id})
            if job_id is None:
                continue  # another worker was quicker
            if task := connection.execute(_FREE_TASK, {"job_id": job_id}).first():
                if task.step != Step.PREPARE and (version := version_of(session, task)) != holder.version:
                    return OtherVersion(job_id, version)
                # If another holds the row of a running job, this turn is noted when the task is reported.
                if connection.execute(_SERVE, {"job_id": job_id}).rowcount or task.job_state == JobState.RUNNING:
                    return _lease(session, task, holder)
            passed_over.append(job_id)  # others are taking its tasks, or stopping it


def next_task(session: Session, job_id: str) -> Task | None:
    return session.scalar(_NEXT_TASK, {"job_id": job_id})


def version_of(session: Session, task: _TaskRow) -> str | None:
    """The version of the studies that made what the task is given."""
    if task.step == Step.ADVANCE:
        return _checkpoint(session, task).version
    return stamps.read(task.input).version


def grant(session: Session, job: Job, task: Task, holder: Holder) -> Lease:
    """Lease a task of a locked job, out of turn."""
    session.flush()
    session.connection().execute(_SERVE, {"job_id": job.id})
    return _lease(session, task, holder)


def _lease(session: Session, task: _TaskRow, holder: Holder) -> Lease:
    token, arguments = secrets.token_hex(16), _arguments(session, task)
    terms = {"lease_token": token, "holder": holder.name, "lease_seconds": holder.lease_seconds}
    place = {"lease_job": task.job_id, "lease_round": task.round, "lease_position": task.position}
    taken_at, prepared = session.connection().execute(_GRANT, place | terms).one()
    return Lease(task.job_id, task.round, task.position, task.step, token, holder, taken_at, prepared, arguments)


def renew(session: Session, lease: Lease, seconds: float = 0.0) -> bool:
    """Extend the lease, and charge its job for so many seconds of work.

    False means that the lease is gone: the job was stopped, or the task has passed to another.
    """
    if seconds and (found := held(session, lease)):
        found[0].work_seconds += seconds
    terms = {**_identity(lease), "lease_seconds": lease.holder.lease_seconds}
    return session.connection().execute(_RENEWAL, terms).rowcount == 1


def complete(session: Session, lease: Lease, output: Json) -> bool:
    """Store the output of a task whose job is locked. False means that the lease is gone."""
    return session.connection().execute(_COMPLETION, {**_identity(lease), "value": output}).rowcount == 1


def lock_job(session: Session, job_id: str) -> Job | None:
    return session.scalar(_LOCKED_JOB, {"job_id": job_id})


def held(session: Session, lease: Lease) -> tuple[Job, Task] | None:
    """Lock the job, and return it with the task if the lease still stands."""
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


def is_neglected(session: Session, seconds: float) -> bool:
    """Whether a task has been ready for so long, during which no worker has held or taken any."""
    moment = now(session)
    if not session.scalar(select(_has_tasks(TaskState.READY, Task.since < moment - seconds))):
        return False
    held = _has_tasks(TaskState.RUNNING, Task.lease_until >= moment)
    taken = exists().where(Job.team_id.in_(select(Team.id)), Job.served_at > moment - seconds)
    return not session.scalar(select(held | taken))


def _requeue(session: Session, task: Task) -> None:
    task.state, task.token, task.since = TaskState.READY, None, now(session)


def _identity(lease: Lease) -> dict[str, Any]:
    return {
        "lease_job": lease.job_id,
        "lease_round": lease.round,
        "lease_position": lease.position,
        "lease_token": lease.token,
    }


def _arguments(session: Session, task: _TaskRow) -> list[Any]:
    if task.step == Step.PREPARE:
        return _sources(session, session.get_one(Job, task.job_id))
    if task.step == Step.START:
        return []
    if task.step == Step.EXECUTE:
        return [stamps.read(task.input).content]
    outputs = select(Task.output).where(Task.job_id == task.job_id, Task.step == Step.EXECUTE).order_by(Task.position)
    return [_checkpoint(session, task).content, list(session.scalars(outputs))]


def _checkpoint(session: Session, task: _TaskRow) -> stamps.Stamped:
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
