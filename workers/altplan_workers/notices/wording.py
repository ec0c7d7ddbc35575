"""A notice in words."""

from altplan_db import events
from altplan_db.events import Event
from altplan_db.tables import Delivery
from altplan_workers.settings import Settings

HEADLINES: dict[str, str] = {
    Event.JOB_FAILED: "The job failed",
    Event.SCHEDULE_REFUSED: "The re-plan could not start",
    Event.GOAL_MET: "The goal is met",
    Event.PLANNING_VALUES_REFUTED: "The data refute the planning values",
    Event.PLAN_CHANGED: "The plan has changed",
    Event.JOB_SUCCEEDED: "The result is ready",
    events.TEST: "This is a test notice",
}


def headline(told: list[str]) -> str:
    """That a job has a result goes without saying beside any news from it."""
    news = [event for event in told if event != Event.JOB_SUCCEEDED] or told
    return ". ".join(HEADLINES[event] for event in news)


def subject(delivery: Delivery) -> str:
    name = delivery.data.get("schedule_name") or delivery.data.get("name")
    return f"[altplan] {headline(delivery.events)}" + (f": {one_line(name, 100)}" if name else "")


def letter(settings: Settings, delivery: Delivery) -> str:
    data = delivery.data
    account = data.get("summary") or data.get("reason") or (data.get("error") or {}).get("message") or ""
    facts = {
        "Scenario": data.get("scenario_id") and (data["name"] or data["scenario_id"]),
        "Schedule": data.get("schedule_name") or delivery.schedule_id,
        "Job": delivery.job_id and f"{delivery.job_id} ({data['kind']})",
        "Open": link(settings, delivery) or (delivery.job_id and f"altplan jobs show {delivery.job_id}"),
    }
    paragraphs = [
        [f"{headline(delivery.events)}."],
        [account],
        ["The plan is shown with the job: open it below." if data.get("plan_id") else ""],
        [f"- {change}" for change in data.get("changes", ())],
        [f"Warning: {warning}" for warning in data.get("warnings", ()) if warning not in account],
        [f"{label}: {value}" for label, value in facts.items() if value],
    ]
    return "\n\n".join("\n".join(map(one_line, lines)) for lines in paragraphs if any(lines)) + "\n"


def link(settings: Settings, delivery: Delivery) -> str | None:
    """To the job's page, or else the schedule's, if the operator has said where the page is."""
    if not settings.public_url or not (delivery.job_id or delivery.schedule_id):
        return None
    path = f"jobs/{delivery.job_id}" if delivery.job_id else f"schedules/{delivery.schedule_id}"
    return f"{settings.public_url.rstrip('/')}/{path}"


def one_line(text: str, most: int = 4_000) -> str:
    """So that a user's text cannot pass for a line of ours."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"
