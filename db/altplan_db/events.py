"""What there is to tell about a job that has ended."""

from enum import StrEnum
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db.tables import Job, JobState, Plan


class Event(StrEnum):
    """The most pressing first."""

    JOB_FAILED = "job.failed"
    SCHEDULE_REFUSED = "schedule.refused"
    GOAL_MET = "goal.met"
    PLANNING_VALUES_REFUTED = "planning_values.refuted"
    PLAN_CHANGED = "plan.changed"
    JOB_SUCCEEDED = "job.succeeded"


TEST = "recipient.test"
"""Sent on request, whatever events the recipient has chosen."""

_INSTRUCTIONS = ("groups", "stress", "units", "inspections", "removals", "time", "fraction", "readouts", "duration")


def of_job(session: Session, job: Job) -> tuple[list[Event], Json]:
    """The events that a job's success or failure amounts to, and the `data` of their notices."""
    data = {name: getattr(job, name) for name in ("kind", "name", "state", "scenario_id", "error")} | {"job_id": job.id}
    if job.state == JobState.FAILED:
        return [Event.JOB_FAILED], data
    result = job.result or {}
    plan = session.scalar(select(Plan).where(Plan.job_id == job.id))
    previous = plan and _previous(session, plan)
    goal, risks = result.get("goal"), [risk["code"] for risk in result.get("risks") or ()]
    holds = {
        Event.GOAL_MET: isinstance(goal, dict) and goal.get("met_now"),
        Event.PLANNING_VALUES_REFUTED: "planning_values_refuted" in risks,
        Event.PLAN_CHANGED: plan and previous and _differ(previous, plan),
        Event.JOB_SUCCEEDED: True,
    }
    data |= {"plan_id": plan and plan.id, "previous_plan_id": previous and previous.id}
    data |= {"summary": result.get("summary")} | {key: result.get(key) or [] for key in ("changes", "warnings")}
    return [event for event in Event if holds.get(event)], data


def _previous(session: Session, plan: Plan) -> Plan | None:
    if plan.version is None:
        return None
    earlier = select(Plan).where(Plan.scenario_id == plan.scenario_id, Plan.version < plan.version)
    return session.scalar(earlier.order_by(Plan.version.desc()).limit(1))


def _differ(old: Plan, new: Plan) -> bool:
    """In what the lab is to do, not in what is expected of it. A re-plan's duration only counts down to the end."""
    keys = tuple(key for key in _INSTRUCTIONS if (key, new.kind) != ("duration", "replan"))
    return bool(_only(keys, old.plan) != _only(keys, new.plan))


def _only(keys: tuple[str, ...], part: Any) -> Any:
    if isinstance(part, list):
        return [_only(keys, each) for each in part]
    if isinstance(part, dict):
        return {key: part[key] if key == "stress" else _only(keys, part[key]) for key in keys if part.get(key)}
    return part
