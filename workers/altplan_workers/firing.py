"""One firing of a schedule: re-plan on the newest data, or record why not."""

import logging

from altplan.errors import ComputationError, InputError
from altplan.rounds import Json
from altplan_db import datasets, jobs, scenarios, schedules
from altplan_db.database import Database, now
from altplan_db.errors import NotFound, QueueFull, Unavailable
from altplan_db.jobs import Submission
from altplan_db.tables import Firing, FiringOutcome, Schedule, digest
from altplan_workers import intake
from altplan_workers.settings import Settings

log = logging.getLogger(__name__)


def replan_request(scenario_id: str, dataset_id: str, options: Json) -> Json:
    data = {**options.get("data", {}), "dataset_id": dataset_id}
    return {**options, "kind": "replan", "scenario_id": scenario_id, "data": data}


def fire(database: Database, settings: Settings, seen: Schedule, *, on_demand: bool = False) -> Firing | None:
    """Fire the schedule as it was `seen`. Returns None if it has since been fired for that time, changed or deleted.

    The slow part, checking the request, runs outside any transaction. The firing, its job and the next due time are
    then committed together, which is what makes each due time fire once, whoever races or dies.
    """
    try:
        return _fire(database, settings, seen, on_demand)
    except NotFound:
        return None


def _fire(database: Database, settings: Settings, seen: Schedule, on_demand: bool) -> Firing | None:
    with database.read() as session:
        scenario = scenarios.version(session, seen.team_id, seen.scenario_id)
        data = datasets.version(session, seen.team_id, seen.dataset_id)
        inputs = digest([scenario.scenario_id, scenario.digest, data.digest, seen.options])
        reason = schedules.reason_to_skip(session, seen, None if on_demand else inputs)
    outcome, submission = FiringOutcome.SKIPPED, None
    if reason is None:
        request = replan_request(seen.scenario_id, seen.dataset_id, seen.options)
        request["scenario_version"], request["data"]["dataset_version"] = scenario.version, data.version
        checked = _check(database, settings, seen, request)
        outcome, submission, reason = (
            (FiringOutcome.REFUSED, None, checked)
            if isinstance(checked, str)
            else (FiringOutcome.STARTED, checked, None)
        )
    with database.write() as session:
        schedule = schedules.lock(session, seen.team_id, seen.id)
        if _basis(schedule) != _basis(seen) or (not on_demand and schedule.due_at != seen.due_at):
            return None
        job_id = None
        if submission is not None:
            try:
                job_id = jobs.submit(session, seen.team_id, submission, settings.max_queued_jobs).id
                schedule.last_job_id, schedule.last_inputs = job_id, inputs
            except QueueFull as error:
                outcome, reason = FiringOutcome.SKIPPED, str(error)
        firing = Firing(
            team_id=seen.team_id,
            schedule_id=seen.id,
            created_at=now(session),
            due_at=None if on_demand else seen.due_at,
            outcome=outcome,
            reason=reason,
            dataset_version=data.version,
            job_id=job_id,
        )
        schedules.record(session, firing)
        if not on_demand:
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
