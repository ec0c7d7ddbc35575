"""One firing of a schedule: re-plan on the newest data, or record why not."""

import logging
from dataclasses import dataclass
from functools import partial

from sqlalchemy.orm import Session

from altplan.errors import ComputationError, InputError
from altplan.rounds import Json
from altplan_db import datasets, jobs, scenarios, schedules
from altplan_db.database import Database, now
from altplan_db.errors import Conflict, NotFound, QueueFull, Unavailable
from altplan_db.jobs import Submission
from altplan_db.tables import Firing, FiringOutcome, Schedule, digest
from altplan_workers import intake
from altplan_workers.settings import Settings

log = logging.getLogger(__name__)


def replan_request(scenario_id: str, dataset_id: str, options: Json) -> Json:
    data = {**options.get("data", {}), "dataset_id": dataset_id}
    return {**options, "kind": "replan", "scenario_id": scenario_id, "data": data}


@dataclass(frozen=True)
class Intent:
    """What a firing is to do, worked out from the schedule as it was `seen`."""

    seen: Schedule
    on_demand: bool
    dataset_version: int
    inputs: str
    outcome: FiringOutcome
    reason: str | None = None
    submission: Submission | None = None


def fire(database: Database, settings: Settings, seen: Schedule) -> Firing | None:
    """Fire a due schedule. Returns None if it has since been fired for that time, changed or deleted."""
    try:
        intent = consider(database, settings, seen, on_demand=False)
        with database.write() as session:
            return carry_out(session, settings, intent)
    except (NotFound, Conflict):
        return None


def consider(database: Database, settings: Settings, seen: Schedule, *, on_demand: bool) -> Intent:
    """The slow part, checking the request, which is kept outside any transaction."""
    with database.read() as session:
        scenario = scenarios.version(session, seen.team_id, seen.scenario_id)
        data = datasets.version(session, seen.team_id, seen.dataset_id)
        inputs = digest([scenario.scenario_id, scenario.digest, data.digest, seen.options])
        reason = schedules.reason_to_skip(session, seen, None if on_demand else inputs)
    intent = partial(Intent, seen, on_demand, data.version, inputs)
    if reason is not None:
        return intent(FiringOutcome.SKIPPED, reason)
    request = replan_request(seen.scenario_id, seen.dataset_id, seen.options)
    request["scenario_version"], request["data"]["dataset_version"] = scenario.version, data.version
    checked = _check(database, settings, seen, request)
    if isinstance(checked, str):
        return intent(FiringOutcome.REFUSED, checked)
    return intent(FiringOutcome.STARTED, submission=checked)


def carry_out(session: Session, settings: Settings, intent: Intent) -> Firing:
    """The firing, its job and the next due time commit together, so each time fires once, whoever races or dies."""
    seen = intent.seen
    schedule = schedules.lock(session, seen.team_id, seen.id)
    if _basis(schedule) != _basis(seen) or (not intent.on_demand and schedule.due_at != seen.due_at):
        raise Conflict("The schedule fired or was changed at this very moment. Look at its history.")
    firing = Firing(
        team_id=seen.team_id,
        schedule_id=seen.id,
        created_at=now(session),
        due_at=None if intent.on_demand else seen.due_at,
        outcome=intent.outcome,
        reason=intent.reason,
        dataset_version=intent.dataset_version,
    )
    if intent.submission is not None:
        try:
            firing.job_id = jobs.submit(session, seen.team_id, intent.submission, settings.max_queued_jobs).id
            schedule.last_job_id, schedule.last_inputs = firing.job_id, intent.inputs
        except QueueFull as error:
            firing.outcome, firing.reason = FiringOutcome.SKIPPED, str(error)
    schedules.record(session, firing)
    if not intent.on_demand:
        schedules.move_on(session, schedule)
    return firing


def _check(database: Database, settings: Settings, schedule: Schedule, request: Json) -> Submission | str:
    """The submission, or why there is none."""
    try:
        return intake.accept(database, settings, schedule.team_id, request)
    except (InputError, ComputationError, NotFound) as error:
        return str(error)
    except Unavailable:
        raise
    except Exception as error:  # one team's schedule must not take down the scheduler of all
        log.exception("firing crashed", extra={"schedule_id": schedule.id})
        return f"Checking the request raised {type(error).__name__}. The scheduler's log has the details."


def _basis(schedule: Schedule) -> tuple[object, ...]:
    return schedule.scenario_id, schedule.dataset_id, schedule.options, schedule.last_job_id
