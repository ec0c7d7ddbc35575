"""Scenarios, with their versions and plan history."""

from collections import Counter
from itertools import pairwise

from flask import Response, request

from altplan.present.cells import plan_text
from altplan.present.inputs import inputs_table
from altplan.request import Scenario, parse_scenario
from altplan.results import Plan
from altplan.rounds import Json
from altplan_services.web import backend
from altplan_services.web.fields import Choice
from altplan_services.web.shell import go, page, section

pages = section("scenarios")


def choices() -> list[Choice]:
    """The stored scenarios, newest first. Those that share a name are told apart by when they were made."""
    found = backend.everything("scenarios")
    names = Counter(each["name"] for each in found)
    return [
        Choice(each["id"], (each["name"] or "Unnamed") + f", made {made} UTC" * (names[each["name"]] > 1))
        for each in found
        for made in [each["created_at"][:19].replace("T", " ")]
    ]


def described(plans: list[Json]) -> list[Json]:
    """Stored plans, each with its `scenario`, a `title` and its `text`."""
    versions = {(plan["scenario_id"], plan["scenario_version"]) for plan in plans}
    known = {key: parse_scenario(backend.get("scenarios", key[0], "versions", key[1])["scenario"]) for key in versions}
    for plan in plans:
        scenario = plan["scenario"] = known[plan["scenario_id"], plan["scenario_version"]]
        plan["plan"] = Plan.of(plan["plan"])
        plan["title"] = f"{scenario.name or 'Unnamed'}, plan {plan['version']}"
        if plan["kind"] == "replan":
            plan["title"] += " (re-plan)"
        plan["text"] = plan_text(scenario, plan["plan"].groups)
    return plans


@pages.get("/scenarios")
def index() -> Response:
    return page("scenarios.html", found=backend.get("scenarios", cursor=request.args.get("cursor")))


@pages.get("/scenarios/<scenario_id>")
def show(scenario_id: str) -> Response:
    newest, versions = backend.get("scenarios", scenario_id), backend.everything("scenarios", scenario_id, "versions")
    for before, after in pairwise(versions):
        after["changes"] = _changes(parse_scenario(before["scenario"]), parse_scenario(after["scenario"]))
    plans = backend.get("plans", scenario_id=scenario_id, cursor=request.args.get("cursor"))
    return page(
        "scenario.html",
        scenario=newest,
        inputs=inputs_table(parse_scenario(newest["scenario"])),
        versions=versions[::-1],
        found=plans,
        plans=described(plans["items"]),
        jobs=backend.get("jobs", scenario_id=scenario_id, limit=10)["items"],
        schedules=backend.get("schedules", scenario_id=scenario_id)["items"],
    )


def _changes(before: Scenario, after: Scenario) -> list[str]:
    old, new = (
        {
            "Name": each.name or "",
        }
        | {row[0]: row[1] for row in inputs_table(each).rows}
        for each in (before, after)
    )
    return [
        f"{label}: {old.get(label, 'none')} → {new.get(label, 'none')}"
        for label in old | new
        if old.get(label) != new.get(label)
    ]


@pages.post("/scenarios/<scenario_id>/delete")
def delete(scenario_id: str) -> Response:
    backend.call("DELETE", "scenarios", scenario_id)
    return go("/scenarios")
