"""What users do to jobs. Whoever changes a job or the state of its tasks locks the job's row first."""

from dataclasses import dataclass

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import notices, scenarios, stamps, teams
from altplan_db.database import now
from altplan_db.errors import Conflict, QueueFull
from altplan_db.ownership import find
from altplan_db.tables import UNFINISHED, Firing, FiringOutcome, Job, JobState, Step, Task, TaskState

MAX_PRIORITY = 100


@dataclass(frozen=True)
class Submission:
    request: Json
    prepared: Json
    time_limit: float
    scenario: Json | tuple[str, int] | None
    """The scenario itself, or the id and version of a stored one."""
    dataset: tuple[str, int] | None = None
    version: str | None = None
    """That of the studies that prepared it."""
    priority: int = 0


def submit(session: Session, team_id: str, submission: Submission, max_unfinished: int) -> Job:
    teams.lock(session, team_id)
    _require_room(session, team_id, max_unfinished)
    job = Job(
        team_id=team_id,
        created_at=now(session),
        kind=submission.prepared["kind"],
        seed=submission.prepared["seed"],
        priority=submission.priority,
        request=submission.request,
        prepared=submission.prepared,
        time_limit=submission.time_limit,
        deadline=submission.time_limit,
    )
    if submission.scenario is not None:
        stored = (
            scenarios.version(session, team_id, *submission.scenario)
            if isinstance(submission.scenario, tuple)
            else scenarios.find_or_create(session, team_id, submission.scenario)
        )
        job.scenario_id, job.scenario_version, job.name = (
            stored.scenario_id,
            stored.version,
            stored.document.get("name"),
        )
    if submission.dataset is not None:
        job.dataset_id, job.dataset_version = submission.dataset
    session.add(job)
    session.flush()
    queue_start(session, job, submission.version, job.created_at)
    return job


def queue_start(session: Session, job: Job, version: str | None, moment: float) -> None:
    """Queue the first step of a job that this version of the studies has prepared."""
    first = Task(job_id=job.id, round=0, position=0, team_id=job.team_id, step=Step.START, since=moment)
    first.input = stamps.stamp(None, version)
    session.add(first)


def cancel(session: Session, team_id: str, job_id: str) -> Job:
    job = find(session, Job, team_id, job_id, lock=True)
    if job.state in UNFINISHED:
        halt(session, job, JobState.CANCELLED)
    elif job.state != JobState.CANCELLED:
        raise Conflict(f"This job has already {job.state}.")
    return job


def resume(session: Session, team_id: str, job_id: str, max_unfinished: int) -> Job:
    """Queue what a failed or cancelled job had left to do, with fresh attempts and a fresh time limit."""
    teams.lock(session, team_id)
    job = find(session, Job, team_id, job_id, lock=True)
    if job.state == JobState.SUCCEEDED:
        raise Conflict("This job has already succeeded.")
    if job.state in UNFINISHED:
        return job
    _require_room(session, team_id, max_unfinished)
    job.state, job.error, job.started_at, job.finished_at = JobState.QUEUED, None, None, None
    job.fraction_at_start, job.deadline = job.fraction, job.work_seconds + job.time_limit
    held = update(Task).where(Task.job_id == job.id, Task.state == TaskState.HELD)
    session.execute(held.values(state=TaskState.READY, since=now(session), attempts=0))
    _mark_firing(session, job, FiringOutcome.STARTED)
    return job


def prioritize(session: Session, team_id: str, job_id: str, priority: int) -> None:
    job = find(session, Job, team_id, job_id, lock=True)
    if job.state == JobState.SUCCEEDED:
        raise Conflict("This job has already succeeded.")
    job.priority = priority


def delete(session: Session, team_id: str, job_id: str) -> None:
    """Remove a finished job with its rounds and its plan."""
    job = find(session, Job, team_id, job_id, lock=True)
    if job.state in UNFINISHED:
        raise Conflict(f"This job is {job.state}. Cancel it first.")
    session.delete(job)


def halt(session: Session, job: Job, state: JobState, error: Json | None = None) -> None:
    """End a locked job early. Clearing the tokens stops its workers at their next heartbeat."""
    job.state, job.error, job.finished_at = state, error, now(session)
    open_tasks = update(Task).where(Task.job_id == job.id, Task.state != TaskState.DONE)
    session.execute(open_tasks.values(state=TaskState.HELD, token=None, since=job.finished_at))
    _mark_firing(session, job, FiringOutcome(state))
    if state == JobState.FAILED:
        notices.job_ended(session, job)


def seconds_left(job: Job, moment: float) -> float | None:
    """The time to go if the job keeps the pace that it has had since it last started."""
    gained = job.fraction - job.fraction_at_start
    if job.state != JobState.RUNNING or job.started_at is None or gained <= 0:
        return None
    return max(moment - job.started_at, 0.0) * (1 - job.fraction) / gained


def _mark_firing(session: Session, job: Job, outcome: FiringOutcome) -> None:
    reason = job.error["message"] if job.error else None
    session.execute(update(Firing).where(Firing.job_id == job.id).values(outcome=outcome, reason=reason))


def _require_room(session: Session, team_id: str, max_unfinished: int) -> None:
    unfinished = select(func.count()).where(Job.team_id == team_id, Job.state.in_(UNFINISHED))
    if session.execute(unfinished).scalar_one() >= max_unfinished:
        raise QueueFull(f"A team may have {max_unfinished} unfinished jobs. Wait for some to finish, or cancel some.")
