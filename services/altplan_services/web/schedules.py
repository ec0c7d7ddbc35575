"""Scheduled re-planning."""

import re

from flask import Response, request

from altplan.errors import InputError
from altplan.request import parse_scenario
from altplan.rounds import Json
from altplan_services.web import backend, fields, fitting, scenarios
from altplan_services.web.fields import Choice, Field, Section, folded
from altplan_services.web.shell import go, page, section
from altplan_workers.notices.wording import headline

pages = section("schedules")
_DAYS = {day[:3].lower(): day for day in ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")}
_REPEATS = {"*": "Every day", "mon-fri": "Every weekday"} | {key: f"Every {day}" for key, day in _DAYS.items()}
_REMAINS = (
    "Left empty, these are the scenario's units and duration, less what the data have used. "
    "A pilot in the data counts as used, so fill them in if there is one."
)


def _sections(stored: Json | None) -> list[Section]:
    datasets = [Choice(each["id"], each["name"]) for each in backend.everything("datasets")]
    repeats = [*(Choice(*pair) for pair in _REPEATS.items()), Choice("cron", "By a cron line")]
    if stored and stored["interval_seconds"]:
        repeats.append(Choice("interval", when_text(stored), {"interval_seconds": stored["interval_seconds"]}))
    survivors = [Choice("running", "Are still on test"), Choice("removed", "Have been taken off")]
    # fmt: off
    return [
        ("What to re-plan", "", [
            Field("scenario", "Scenario", "One with no planning values takes them from its latest fit.", "scenario_id",
                  "select", choices=scenarios.choices()),
            Field("dataset", "Life data", "Each run uses its newest version.", "dataset_id", "select",
                  choices=datasets),
            *fitting.profile_field("options.data.profiles"),
            *folded("A name, and a goal at which to stop", [
                Field("name", "Name", "Optional.", "name", "text"),
                Field("bounds_ratio", "Goal for the interval", "Upper over lower bound, such as 3. Optional.",
                      "options.goal.bounds_ratio"),
            ]),
        ]),
        ("When", "A run is skipped if nothing has changed since the last.", [
            Field("repeat", "Repeat", "How often to look for new data.", kind="select", default="mon", choices=repeats),
            Field("at", "At", "The time of day.", kind="time", default="06:00", when={"repeat": list(_REPEATS)}),
            Field("cron", "Cron line", "Minute, hour, day, month and weekday, such as 0 6 1 * *.", "cron", "text",
                  required=True, when={"repeat": ["cron"]}),
            Field("time_zone", "Time zone", "Such as Europe/Berlin.", "time_zone", "text", required=True),
        ]),
        ("Who is told", "Of each run: its result or failure, a changed plan, a met goal and refuted planning values.",
         _notice_fields(stored)),
        ("What remains", _REMAINS, [
            Field("units", "Units not yet on test", "Each run places this many.", "options.remaining.units"),
            Field("duration", "Time left", "In the scenario's unit of time. It does not count down.",
                  "options.remaining.duration"),
            Field("survivors", "Survivors in the data", "All of them, a pilot's too. Those on test will tell more.",
                  "options.survivors", "select", choices=survivors),
        ]),
    ]
    # fmt: on


def _notice_fields(stored: Json | None) -> list[Field]:
    found, named = backend.get("recipients", limit=200), stored["notify"] if stored else []
    advice = "With commas between them. Optional."
    if "email" not in found["channels"]:
        advice = "E-mail is off until whoever runs this service names a mail server."
    own = [Field("notify", "E-mail addresses", advice, kind="text")]
    optional = [each for each in found["items"] if not each["all_jobs"] or each["id"] in named]
    if optional:
        choices = [Choice("", "None"), *(Choice(each["id"], each["name"] or each["address"]) for each in optional)]
        own.append(Field("recipient", "Webhook or other recipient", "Optional.", kind="select", choices=choices))
    return own


def _addresses_and_ids(schedule: Json | None) -> tuple[list[str], list[str]]:
    named = schedule["notify"] if schedule else []
    return [each for each in named if "@" in each], [each for each in named if "@" not in each]


def _notify(stored: Json | None) -> list[str]:
    """The form shows one recipient. Any more were named through the API, and outlive an edit."""
    addresses = re.findall(r"[^\s,;]+", request.form.get("notify", ""))
    if not all("@" in each for each in addresses):
        raise InputError("notify", "Write bare addresses, such as lab@example.com, with commas between them.")
    chosen = [request.form["recipient"]] if request.form.get("recipient") else []
    return [*addresses, *chosen, *_addresses_and_ids(stored)[1][1:]]


def _repeat_of(schedule: Json) -> tuple[str, str] | None:
    """The days and the time of day, if the cron line says no more."""
    plain = re.fullmatch(r"(\d+) (\d+) \* \* (\S+)", schedule["cron"] or "")
    return (plain[3], f"{int(plain[2]):02}:{int(plain[1]):02}") if plain and plain[3] in _REPEATS else None


def when_text(schedule: Json) -> str:
    if seconds := schedule["interval_seconds"]:
        units = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
        count, unit = next((seconds // size, unit) for unit, size in units.items() if seconds % size == 0)
        return f"Every {unit}" if count == 1 else f"Every {count:,} {unit}s"
    if plain := _repeat_of(schedule):
        return f"{_REPEATS[plain[0]]} at {plain[1]}, {schedule['time_zone']}"
    return f"By cron line {schedule['cron']}, {schedule['time_zone']}"


pages.add_app_template_filter(when_text)
pages.add_app_template_filter(headline)


@pages.get("/schedules")
def index() -> Response:
    found = backend.get("schedules", cursor=request.args.get("cursor"))
    for schedule in found["items"]:
        schedule["name"] = schedule["name"] or backend.get("scenarios", schedule["scenario_id"])["name"]
    return page("schedules.html", found=found)


@pages.get("/schedules/new")
@pages.get("/schedules/<schedule_id>/edit")
def form(schedule_id: str | None = None) -> Response:
    stored = backend.get("schedules", schedule_id) if schedule_id else None
    sections = _sections(stored)
    own = [each for *_, part in sections for each in part]
    typed = fields.defaults(own) | (_typed(own, stored) if stored else request.args.to_dict())
    is_ready = all(each.choices for each in own if each.kind == "select")
    return page(
        "schedule_form.html",
        sections=sections,
        typed=typed,
        usual=fields.defaults(own),
        is_ready=is_ready,
        stored=stored,
    )


def _typed(own: list[Field], stored: Json) -> dict[str, str]:
    repeat, at = _repeat_of(stored) or ("cron" if stored["cron"] else "interval", "06:00")
    addresses, ids = _addresses_and_ids(stored)
    told = {"notify": ", ".join(addresses), "recipient": ids[0] if ids else ""}
    return fields.filled(own, stored) | {"repeat": repeat, "at": at} | told


@pages.post("/schedules/new")
@pages.post("/schedules/<schedule_id>/edit")
def save(schedule_id: str | None = None) -> Response:
    stored = backend.get("schedules", schedule_id) if schedule_id else None
    terms = fields.read([each for *_, own in _sections(stored) for each in own], request.form)
    if (repeat := request.form["repeat"]) in _REPEATS:
        if not (time := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", request.form.get("at", ""))):
            raise InputError("at", "Give a time of day, such as 06:00.")
        terms["cron"] = f"{int(time[2])} {int(time[1])} * * {repeat}"
    if stored:
        terms["options"] = _with_unseen(terms["options"], stored["options"])
    terms["notify"] = _notify(stored)
    _carry_over_fit(terms)
    saved = (
        backend.post("schedules", schedule_id, body=terms, method="PUT")
        if stored
        else backend.post("schedules", body=terms)
    )
    return go(f"/schedules/{saved['id']}")


def _with_unseen(options: Json, before: Json) -> Json:
    """Options that were set through the API, and have no field here, outlive an edit."""
    merged = before | options
    for block, shown in (("remaining", ("units", "duration")), ("goal", ("bounds_ratio",)), ("data", ())):
        unseen = {key: value for key, value in (before.get(block) or {}).items() if key not in shown}
        merged[block] = options.get(block, unseen) if block == "goal" else unseen | options.get(block, {})
    return {key: value for key, value in merged.items() if value}


def _carry_over_fit(terms: Json) -> None:
    """A scenario that was written for a fit has no planning values, and its fit knows which column is which stress."""
    scenario_id, dataset_id = terms.get("scenario_id"), terms.get("dataset_id")
    if not (scenario_id and dataset_id):
        return
    fits = backend.get("jobs", scenario_id=scenario_id, kind="fit", state="succeeded")["items"]
    if own := next((fit for fit in fits if fit["dataset_id"] == dataset_id), None):
        columns = backend.get("jobs", own["id"], "request")["data"].get("columns")
        if columns and columns != backend.get("datasets", dataset_id)["hints"].get("columns"):
            terms["options"].setdefault("data", {}).setdefault("columns", columns)
    if fits and not any(parse_scenario(backend.get("scenarios", scenario_id)["scenario"]).stated.values()):
        backend.post("scenarios", scenario_id, "planning-values", body={"job_id": fits[0]["id"]})


@pages.get("/schedules/<schedule_id>")
def show(schedule_id: str) -> Response:
    schedule = backend.get("schedules", schedule_id)
    recipients = [
        each for each in backend.everything("recipients") if each["all_jobs"] or each["id"] in schedule["notify"]
    ]
    return page(
        "schedule.html",
        told=[*_addresses_and_ids(schedule)[0], *(each["name"] or each["address"] for each in recipients)],
        deliveries=backend.get("deliveries", schedule_id=schedule_id, limit=20, cursor=request.args.get("notices")),
        schedule=schedule,
        scenario=backend.get("scenarios", schedule["scenario_id"]),
        dataset=backend.get("datasets", schedule["dataset_id"]),
        found=backend.get("schedules", schedule_id, "firings", cursor=request.args.get("cursor")),
    )


@pages.post("/schedules/<schedule_id>/<any(pause, resume, run):verb>")
def steer(schedule_id: str, verb: str) -> Response:
    job_id = backend.post("schedules", schedule_id, verb).get("job_id")
    return go(f"/jobs/{job_id}" if job_id else f"/schedules/{schedule_id}")


@pages.post("/schedules/<schedule_id>/deliveries/<delivery_id>/retry")
def retry(schedule_id: str, delivery_id: str) -> Response:
    backend.post("deliveries", delivery_id, "retry")
    return go(f"/schedules/{schedule_id}")


@pages.post("/schedules/<schedule_id>/delete")
def delete(schedule_id: str) -> Response:
    backend.call("DELETE", "schedules", schedule_id)
    return go("/schedules")
