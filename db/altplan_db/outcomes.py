"""What a worker's report does to a job. A report made under a lease that has ended changes nothing."""

from dataclasses import dataclass

from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from altplan.rounds import PAUSED, Finished, Json, Round
from altplan_db import jobs, leases, notices, plans, stamps, tallies
from altplan_db.database import now
from altplan_db.leases import Lease
from altplan_db.tables import Job, JobRound, JobState, Step, Task

# Each output passes through these under its job's lock, so they are few, built once, and make no objects.
_IS_JOB = Job.id == bindparam("the_job")
_IS_ROUND = (JobRound.job_id == bindparam("the_job"), JobRound.number == bindparam("the_round"))
_LOCKED_PROGRESS = select(Job.fraction, Job.served_at).where(_IS_JOB).with_for_update(key_share=True)
_COUNT_OUTPUT = (
    update(JobRound)
    .where(*_IS_ROUND)
    .values(tasks_done=JobRound.tasks_done + 1)
    .returning(JobRound.tasks, JobRound.tasks_done, JobRound.fraction, JobRound.fraction_after)
)
_SHOW_PROGRESS = (
    update(Job)
    .where(_IS_JOB)
    .values(fraction=bindparam("shown"), served_at=bindparam("served"))
    .values(work_seconds=Job.work_seconds + bindparam("seconds"))
)
_WORKERS = select(func.count(Task.worker.distinct())).where(Task.job_id == bindparam("the_job"))
_COUNT_WORKERS = update(JobRound).where(*_IS_ROUND).values(workers=_WORKERS.scalar_subquery())


@dataclass(frozen=True)
class Output:
    value: Json


@dataclass(frozen=True)
class Prepared:
    """The request of a job that starts again, as the worker's version reads it."""

    value: Json


@dataclass(frozen=True)
class Refusal:
    """The study declined to go on, and would decline again."""

    error: Json


@dataclass(frozen=True)
class Crash:
    """Something broke that another attempt may get past."""

    cause: str
    traceback: str | None = None


Outcome = Prepared | Output | Round | Finished | Refusal | Crash


@dataclass(frozen=True)
class Recorded:
    job_state: str
    new_tasks: int = 0
    follow_up: Lease | None = None
    """The step to the next round, leased at once to whoever finished this round's last task."""


def record(
    session: Session, lease: Lease, outcome: Outcome, seconds: float = 0.0, charged: float = 0.0
) -> Recorded | None:
    """Apply a report. The task took `seconds` by its worker's count, of which `leases.renew` has `charged` some."""
    if isinstance(outcome, Output):
        return _record_output(session, lease, outcome.value, seconds, charged)
    found = leases.held(session, lease)
    if found is None:
        return None
    job, task = found
    moment = now(session)
    job.work_seconds += seconds - charged
    job.served_at = max(job.served_at, lease.taken_at)
    new_tasks = 0
    match outcome:
        case Crash(cause):
            leases.retry(session, job, task, "crash", cause)
            return Recorded(job.state, new_tasks=1)
        case Refusal(error):
            jobs.halt(session, job, JobState.FAILED, error)
        case Prepared(value):
            _close_round(session, job)
            job.prepared = value
            jobs.queue_start(session, job, lease.holder.version, moment)
            new_tasks = 1
        case Round():
            _close_round(session, job)
            new_tasks = _open_round(session, job, outcome, lease.holder.version, moment)
        case Finished(result):
            _close_round(session, job)
            _succeed(session, job, result, moment)
    if lease.step == Step.EXECUTE:
        tallies.count_task(session, seconds)
    return Recorded(job.state, new_tasks)


def _record_output(session: Session, lease: Lease, output: Json, seconds: float, charged: float) -> Recorded | None:
    connection, where = session.connection(), {"the_job": lease.job_id, "the_round": lease.round}
    job = connection.execute(_LOCKED_PROGRESS, where).first()
    if job is None or not leases.complete(session, lease, output):
        return None
    current = connection.execute(_COUNT_OUTPUT, where).one()
    gained = 0.0 if PAUSED in output else (current.fraction_after - current.fraction) / current.tasks
    progress = {
        "shown": _shown(job.fraction, min(job.fraction + gained, current.fraction_after)),
        "served": max(job.served_at, lease.taken_at),
        "seconds": seconds - charged,
    }
    connection.execute(_SHOW_PROGRESS, where | progress)
    follow_up = None
    if current.tasks_done == current.tasks:
        connection.execute(_COUNT_WORKERS, where)
        whole_job = session.get_one(Job, lease.job_id)
        follow_up = leases.grant(session, whole_job, _add_advance(session, whole_job, current.tasks), lease.holder)
    tallies.count_task(session, seconds)
    return Recorded(JobState.RUNNING, follow_up=follow_up)


def _add_advance(session: Session, job: Job, position: int) -> Task:
    # The step between rounds is a task like any other, so a crash in it is leased, fenced and retried alike.
    task = Task(
        job_id=job.id, round=job.round, position=position, team_id=job.team_id, step=Step.ADVANCE, since=now(session)
    )
    session.add(task)
    return task


def _close_round(session: Session, job: Job) -> None:
    session.execute(delete(Task).where(Task.job_id == job.id))
    this_round = update(JobRound).where(JobRound.job_id == job.id, JobRound.number == job.round)
    session.execute(this_round.values(checkpoint=None))


def _open_round(session: Session, job: Job, following: Round, version: str | None, moment: float) -> int:
    job.round += 1
    job.stage = following.stage
    job.fraction = _shown(job.fraction, following.progress)
    if following.best is not None:
        job.best = following.best
    if following.swarm is not None:
        job.keeps_swarms = True
    session.add(
        JobRound(
            job_id=job.id,
            number=job.round,
            created_at=moment,
            stage=following.stage,
            fraction=following.progress,
            fraction_after=following.progress_after,
            tasks=len(following.tasks),
            best=following.best,
            swarm=following.swarm,
            checkpoint=stamps.stamp(following.state, version),
        )
    )
    if not following.tasks:
        _add_advance(session, job, 0)
        return 1
    shared = {"job_id": job.id, "round": job.round, "team_id": job.team_id, "step": Step.EXECUTE, "since": moment}
    rows = [{**shared, "position": i, "input": stamps.stamp(task, version)} for i, task in enumerate(following.tasks)]
    session.execute(insert(Task), rows)
    return len(following.tasks)


def _succeed(session: Session, job: Job, result: Json, moment: float) -> None:
    job.state, job.stage, job.fraction = JobState.SUCCEEDED, "Done", 1.0
    job.result, job.finished_at = result, moment
    plans.store(session, job, result, moment)
    notices.job_ended(session, job)


def _shown(before: float, fraction: float) -> float:
    # A search may find that it needs more rounds than it thought. The bar waits instead of running backwards.
    return min(max(before, fraction), 1.0)
