"""What a worker's report does to a job. A report made under a lease that has ended changes nothing."""

from dataclasses import dataclass

from sqlalchemy import bindparam, delete, func, insert, select, update
from sqlalchemy.orm import Session

from altplan.rounds import PAUSED, Finished, Json, Round
from altplan_db import jobs, leases, notices, plans, stamps, tallies
from altplan_db.database import now
from altplan_db.leases import Lease
from altplan_db.tables import Job, JobRound, JobState, Step, Task, TaskState

_ROUND = select(JobRound).where(JobRound.job_id == bindparam("job_id"), JobRound.number == bindparam("number"))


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


def record(session: Session, lease: Lease, outcome: Outcome) -> Recorded | None:
    found = leases.held(session, lease)
    if found is None:
        return None
    job, task = found
    moment = now(session)
    seconds = max(moment - task.since, 0.0)
    job.work_seconds += seconds
    new_tasks, follow_up = 0, None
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
        case Output(value):
            task.state, task.token, task.since, task.output = TaskState.DONE, None, moment, value
            follow_up = _count_output(session, job, lease, is_paused=PAUSED in value)
        case Round():
            _close_round(session, job)
            new_tasks = _open_round(session, job, outcome, lease.holder.version, moment)
        case Finished(result):
            _close_round(session, job)
            _succeed(session, job, result, moment)
    if lease.step == Step.EXECUTE:
        tallies.count_task(session, seconds)
    return Recorded(job.state, new_tasks, follow_up)


def _count_output(session: Session, job: Job, lease: Lease, *, is_paused: bool) -> Lease | None:
    with session.no_autoflush:  # so that the job's row is written once
        current = session.execute(_ROUND, {"job_id": job.id, "number": job.round}).scalar_one()
    current.tasks_done += 1
    if not is_paused:
        gained = (current.fraction_after - current.fraction) / current.tasks
        _show_progress(job, min(job.fraction + gained, current.fraction_after))
    if current.tasks_done < current.tasks:
        return None
    current.workers = session.scalar(select(func.count(Task.worker.distinct())).where(Task.job_id == job.id))
    return leases.grant(session, job, _add_advance(session, job, current.tasks), lease.holder)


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
    _show_progress(job, following.progress)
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


def _show_progress(job: Job, fraction: float) -> None:
    # A search may find that it needs more rounds than it thought. The bar waits instead of running backwards.
    job.fraction = min(max(job.fraction, fraction), 1.0)
