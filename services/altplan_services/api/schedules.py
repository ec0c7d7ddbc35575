"""/v1/schedules"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Literal

from flask import Response
from pydantic import Field
from sqlalchemy.orm import Session

from altplan.errors import InputError
from altplan.rounds import Json
from altplan_db import recipients, schedules
from altplan_db.ownership import find, page
from altplan_db.receipts import Made
from altplan_db.tables import ID_PATTERN, Firing, Schedule
from altplan_services.api import bodies, habits
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import BODY_REFUSALS, refusals, resource, takes
from altplan_services.api.habits import ById, KeyHeader, Paging, Time, View, reply
from altplan_workers import firing, intake
from altplan_workers.notices import mail

_NEXT_TIMES = 5
_SET_BY_THE_SCHEDULE = ("kind", "scenario", "scenario_id", "scenario_version")

Outcome = Literal["started", "skipped", "refused", "failed", "cancelled"]

routes = resource("schedules")


class ScheduleTerms(bodies.Body):
    name: str | None = Field(None, max_length=200)
    scenario_id: str
    dataset_id: str
    cron: str | None = Field(None, max_length=200, description="Five fields, such as `0 6 * * mon`.")
    time_zone: str = Field("UTC", max_length=100, description="In which `cron` is read, such as `Europe/Berlin`.")
    interval_seconds: int | None = Field(None, ge=1, le=366 * 86_400, description="In place of `cron`.")
    options: Json = Field({}, description="The rest of the `replan` request: `goal`, `remaining`, `data.columns`, ...")
    notify: list[str] | None = Field(
        None, max_length=20, description="Who is told: e-mail addresses and ids of recipients. Left out, it stays."
    )


class StoredSchedule(View):
    id: str
    name: str | None
    created_at: Time
    scenario_id: str
    dataset_id: str
    cron: str | None
    time_zone: str
    interval_seconds: int | None
    options: Json
    notify: list[str]
    paused: bool
    last_job_id: str | None
    next_times: list[Time]


class SchedulePage(View):
    items: list[StoredSchedule]
    next_cursor: str | None


class StoredFiring(View):
    id: str
    schedule_id: str
    created_at: Time
    due_at: Time | None = Field(description="Null if a user asked for this run.")
    outcome: Outcome
    reason: str | None
    dataset_version: int
    job_id: str | None


class FiringPage(View):
    items: list[StoredFiring]
    next_cursor: str | None


class ScheduleFilters(Paging):
    scenario_id: habits.Id | None = None


class FiringFilters(Paging):
    outcome: Outcome | None = None


@routes.post(
    "/schedules", request_body=takes(ScheduleTerms), responses={201: StoredSchedule, **BODY_REFUSALS, **refusals(409)}
)
def create_schedule(header: KeyHeader) -> Response:
    """Re-plan a scenario on the newest version of a data set, by cron or at an interval."""
    sent = bodies.json_object()

    def make(session: Session, terms: schedules.Terms) -> Made:
        return schedules.create(session, team_id(), terms).id, None

    schedule_id, _ = habits.make_once(sent, lambda: _checked(sent), make, Schedule, "created")
    return reply(_view(_find(schedule_id)), 201, f"/v1/schedules/{schedule_id}")


@routes.get("/schedules", responses={200: SchedulePage})
def list_schedules(query: ScheduleFilters) -> Response:
    """List schedules, newest first."""
    with service().database.read() as session:
        rows, cursor = page(session, Schedule, team_id(), **query.model_dump())
    return reply(SchedulePage(items=[_view(row) for row in rows], next_cursor=cursor))


@routes.get("/schedules/<id>", responses={200: StoredSchedule})
def get_schedule(path: ById) -> Response:
    """Read a schedule, with its next times."""
    return reply(_view(_find(path.id)))


@routes.put("/schedules/<id>", request_body=takes(ScheduleTerms), responses={200: StoredSchedule, **BODY_REFUSALS})
def change_schedule(path: ById) -> Response:
    """Replace a schedule's terms, and keep its history."""
    notified = _find(path.id).notify
    terms = _checked(bodies.json_object(), notified)
    with habits.changing(Schedule, path.id, "changed") as session:
        return reply(_view(schedules.change(session, team_id(), path.id, terms)))


@routes.delete("/schedules/<id>", responses={204: None})
def delete_schedule(path: ById) -> Response:
    """Delete a schedule and its history. Its jobs and plans stay."""
    with habits.changing(Schedule, path.id, "deleted") as session:
        session.delete(schedules.lock(session, team_id(), path.id))
    return habits.no_content()


@routes.post("/schedules/<id>/pause", responses={200: StoredSchedule})
def pause_schedule(path: ById) -> Response:
    """Stop a schedule from firing."""
    with habits.changing(Schedule, path.id, "paused") as session:
        return reply(_view(schedules.set_paused(session, team_id(), path.id, True)))


@routes.post("/schedules/<id>/resume", responses={200: StoredSchedule})
def resume_schedule(path: ById) -> Response:
    """Let a paused schedule fire again, from its next time."""
    with habits.changing(Schedule, path.id, "resumed") as session:
        return reply(_view(schedules.set_paused(session, team_id(), path.id, False)))


@routes.post("/schedules/<id>/run", responses={201: StoredFiring, **refusals(409)})
def run_schedule(path: ById, header: KeyHeader) -> Response:
    """Fire a schedule now, even if it is paused or has no new data. A run that is still going makes this a skip."""
    shared, schedule = service(), _find(path.id)

    def make(session: Session, intent: firing.Intent) -> Made:
        return firing.carry_out(session, shared.settings, intent).id, None

    firing_id, _ = habits.make_once(
        None, lambda: firing.consider(shared.database, shared.settings, schedule, on_demand=True), make, Firing, "fired"
    )
    with shared.database.read() as session:
        fired = StoredFiring.model_validate(find(session, Firing, team_id(), firing_id))
    shared.broker.wake(1 if fired.job_id else 0)
    return reply(fired, 201)


@routes.get("/schedules/<id>/firings", responses={200: FiringPage})
def list_firings(path: ById, query: FiringFilters) -> Response:
    """List a schedule's history, newest first."""
    schedule = _find(path.id)
    with service().database.read() as session:
        rows, cursor = page(session, Firing, team_id(), schedule_id=schedule.id, **query.model_dump())
        return reply(FiringPage.model_validate({"items": rows, "next_cursor": cursor}))


def _checked(sent: Json, notified: Sequence[str] = ()) -> schedules.Terms:
    """Refuse now what would otherwise be refused at the first firing, with nobody watching."""
    given = bodies.parse(ScheduleTerms, sent)
    notify = list(notified if given.notify is None else dict.fromkeys(given.notify))
    for named in notify:
        if not recipients.is_mail_address(named):
            if not re.fullmatch(ID_PATTERN, named):
                raise InputError("notify", "give e-mail addresses, such as lab@example.com, or ids of recipients")
        elif named not in notified:
            mail.check_address(service().settings, named, "notify")
    terms = schedules.Terms(**given.model_dump(exclude={"notify"}), notify=notify)
    data = terms.options.get("data", {})
    if not isinstance(data, dict):
        raise InputError("options.data", "must be an object, with `columns`, `failed_code` or `profile`")
    taken = [key for key in _SET_BY_THE_SCHEDULE if key in terms.options]
    taken += [f"data.{key}" for key in ("dataset_id", "dataset_version") if key in data]
    if taken:
        raise InputError(f"options.{taken[0]}", "is set by the schedule; leave it out")
    request = firing.replan_request(terms.scenario_id, terms.dataset_id, terms.options)
    intake.accept(service().database, service().settings, team_id(), request)
    return terms


def _find(schedule_id: str) -> Schedule:
    with service().database.read() as session:
        return find(session, Schedule, team_id(), schedule_id)


def _view(schedule: Schedule) -> StoredSchedule:
    times = []
    if schedule.due_at is not None:
        times = [schedule.due_at, *islice(schedules.timetable(schedule).times_after(schedule.due_at), _NEXT_TIMES - 1)]
    fields = {name: getattr(schedule, name) for name in StoredSchedule.model_fields if name != "next_times"}
    return StoredSchedule.model_validate({**fields, "next_times": times})
