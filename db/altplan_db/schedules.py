"""Schedules and their firings. Whoever fires or changes one locks its team, and then its row."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import notices, recipients, teams
from altplan_db.database import now
from altplan_db.errors import Conflict, NotFound
from altplan_db.ownership import find
from altplan_db.tables import UNFINISHED, Dataset, Firing, FiringOutcome, Job, Recipient, Scenario, Schedule
from altplan_db.timetable import Timetable

MAX_SCHEDULES = 1_000
SKIPS_KEPT = 500


@dataclass(frozen=True)
class Terms:
    """All that a user says about a schedule."""

    name: str | None
    scenario_id: str
    dataset_id: str
    cron: str | None
    time_zone: str
    interval_seconds: int | None
    options: Json
    notify: Sequence[str] = ()
    """E-mail addresses and ids of recipients."""


def timetable(schedule: Schedule) -> Timetable:
    return Timetable(schedule.cron, schedule.time_zone, schedule.interval_seconds, schedule.created_at)


def create(session: Session, team_id: str, terms: Terms) -> Schedule:
    teams.lock(session, team_id)
    if session.execute(select(func.count()).where(Schedule.team_id == team_id)).scalar_one() >= MAX_SCHEDULES:
        raise Conflict(f"A team may have {MAX_SCHEDULES} schedules. Delete some.")
    schedule = Schedule(team_id=team_id, created_at=now(session), paused=False)
    _set_terms(session, schedule, terms)
    session.add(schedule)
    session.flush()
    return schedule


def change(session: Session, team_id: str, schedule_id: str, terms: Terms) -> Schedule:
    schedule = lock(session, team_id, schedule_id)
    _set_terms(session, schedule, terms)
    return schedule


def set_paused(session: Session, team_id: str, schedule_id: str, paused: bool) -> Schedule:
    """Times that pass during a pause are not made up."""
    schedule = lock(session, team_id, schedule_id)
    if schedule.paused != paused:
        schedule.paused = paused
        move_on(session, schedule)
    return schedule


def lock(session: Session, team_id: str, schedule_id: str) -> Schedule:
    teams.lock(session, team_id)
    return find(session, Schedule, team_id, schedule_id, lock=True)


def due(session: Session) -> Sequence[Schedule]:
    """Some of the schedules whose time has come, the longest overdue first."""
    return session.scalars(
        select(Schedule).where(Schedule.due_at <= now(session)).order_by(Schedule.due_at).limit(20)
    ).all()


def move_on(session: Session, schedule: Schedule) -> None:
    """Count from now and not from the last due time, so that missed times collapse into one firing."""
    schedule.due_at = None if schedule.paused else timetable(schedule).next_after(now(session))


def reason_to_skip(session: Session, schedule: Schedule, inputs: str | None) -> str | None:
    """`inputs` is a digest of what a run would be given, or None to run even on what the last run had."""
    last = session.get(Job, schedule.last_job_id) if schedule.last_job_id else None
    if last and last.state in UNFINISHED:
        return "The last run is still going."
    # After any other failure the same inputs would only fail again.
    crashed = last and last.error and last.error["type"] == "crash"
    if inputs is not None and inputs == schedule.last_inputs and not crashed:
        return "There is no new data since the last run."
    return None


def record(session: Session, firing: Firing) -> None:
    """Add to the history, and keep a frequent schedule's idle firings from piling up in it."""
    own = Firing.schedule_id == firing.schedule_id
    if firing.outcome == FiringOutcome.REFUSED:
        last = session.scalar(select(Firing).where(own).order_by(Firing.id.desc()).limit(1))
        if last is None or (last.outcome, last.reason) != (firing.outcome, firing.reason):  # or it is no news
            notices.firing_refused(session, session.get_one(Schedule, firing.schedule_id), firing.reason)
    session.add(firing)
    session.flush()
    idle = (own, Firing.outcome.in_((FiringOutcome.SKIPPED, FiringOutcome.REFUSED)))
    surplus = session.scalar(select(Firing.id).where(*idle).order_by(Firing.id.desc()).offset(SKIPS_KEPT).limit(1))
    if surplus is not None:
        session.execute(delete(Firing).where(*idle, Firing.id <= surplus))


def _set_terms(session: Session, schedule: Schedule, terms: Terms) -> None:
    find(session, Scenario, schedule.team_id, terms.scenario_id)
    find(session, Dataset, schedule.team_id, terms.dataset_id)
    for named in terms.notify:
        if not recipients.is_mail_address(named):
            try:
                find(session, Recipient, schedule.team_id, named)
            except NotFound as error:
                raise NotFound(f"notify: {error}") from None
    Timetable(terms.cron, terms.time_zone, terms.interval_seconds, now(session)).check()
    before = timetable(schedule)
    for name, value in vars(terms).items():
        setattr(schedule, name, value)
    if timetable(schedule) != before:
        move_on(session, schedule)
