"""Storing notices, in the transaction that causes them. `deliveries` takes them from there."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import events, recipients
from altplan_db.database import now
from altplan_db.events import Event
from altplan_db.tables import Channel, Delivery, Firing, Job, Recipient, Scenario, Schedule


@dataclass(frozen=True)
class _Listener:
    channel: str
    address: str
    events: Sequence[str]
    recipient_id: str | None = None


def job_ended(session: Session, job: Job) -> None:
    """Tell of a job that has succeeded or failed."""
    schedule = session.scalar(select(Schedule).join(Firing).where(Firing.job_id == job.id))
    if listeners := _listeners(session, job.team_id, schedule):
        happened, data = events.of_job(session, job)
        _store(session, job.team_id, listeners, happened, data | _about(schedule))


def firing_refused(session: Session, schedule: Schedule, reason: str | None) -> None:
    """Tell of a scheduled re-plan that failed before it had a job."""
    data = {"name": session.get_one(Scenario, schedule.scenario_id).name, "scenario_id": schedule.scenario_id}
    data |= {"reason": reason, **_about(schedule)}
    _store(session, schedule.team_id, _listeners(session, schedule.team_id, schedule), [Event.SCHEDULE_REFUSED], data)


def test(session: Session, recipient: Recipient) -> Delivery:
    return _add(session, recipient.team_id, _listener(recipient), [events.TEST], {"name": recipient.name})


def _about(schedule: Schedule | None) -> Json:
    return {"schedule_id": schedule and schedule.id, "schedule_name": schedule and schedule.name}


def _listener(recipient: Recipient) -> _Listener:
    return _Listener(recipient.channel, recipients.shown_address(recipient), recipient.events, recipient.id)


def _listeners(session: Session, team_id: str, schedule: Schedule | None) -> list[_Listener]:
    named = schedule.notify if schedule else []
    stored = session.scalars(select(Recipient).where(Recipient.team_id == team_id).order_by(Recipient.id))
    by_address = [_Listener(Channel.EMAIL, each, list(Event)) for each in named if recipients.is_mail_address(each)]
    return by_address + [_listener(each) for each in stored if each.all_jobs or each.id in named]


def _store(session: Session, team_id: str, listeners: list[_Listener], happened: list[Event], data: Json) -> None:
    """A program gets a notice for each event. A person gets one message, however often the address is named."""
    letters: dict[str, Delivery] = {}
    for listener in listeners:
        wanted: list[str] = [event for event in happened if event in listener.events]
        if listener.channel == Channel.WEBHOOK:
            for event in wanted:
                _add(session, team_id, listener, [event], data)
        elif letter := letters.get(listener.address.lower()):
            letter.events = [event for event in happened if event in (*letter.events, *wanted)]
        elif wanted:
            letters[listener.address.lower()] = _add(session, team_id, listener, wanted, data)


def _add(session: Session, team_id: str, listener: _Listener, told: list[str], data: Json) -> Delivery:
    moment = now(session)
    delivery = Delivery(
        team_id=team_id,
        created_at=moment,
        channel=listener.channel,
        address=listener.address,
        recipient_id=listener.recipient_id,
        schedule_id=data.get("schedule_id"),
        job_id=data.get("job_id"),
        events=told,
        data=data,
        due_at=moment,
    )
    session.add(delivery)
    session.flush()
    return delivery
