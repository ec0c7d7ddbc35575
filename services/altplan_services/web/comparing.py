"""Stored plans side by side."""

from flask import Response, request

from altplan.errors import InputError
from altplan.present.cells import count_text, plan_text
from altplan.present.tables import metrics_table
from altplan.results import Metrics, Plan
from altplan.rounds import Json
from altplan.wording import figure, percent, time_text
from altplan_services.web import backend, scenarios, starts
from altplan_services.web.fields import Choice, Field
from altplan_services.web.shell import go, page, section

pages = section("comparing")
_MAX_PLANS = 32


@pages.get("/compare")
def show() -> Response:
    plans = _chosen()
    if len(plans) < 2:
        found = backend.get("plans", cursor=request.args.get("cursor"))
        ticked = request.args.getlist("plan")
        return page("plans.html", found=found, plans=scenarios.described(found["items"]), ticked=ticked)
    columns = [_facts(plan) for plan in plans]
    rows = {label: [facts.get(label, "") for facts in columns] for own in columns for label in own}
    choices = [Choice(plan["id"], plan["title"]) for plan in plans]
    judge = Field("judge", "Under the planning values of", kind="select", choices=choices)
    return page("compare.html", plans=plans, rows=rows, judge=judge)


@pages.post("/compare")
def simulate() -> Response:
    plans = _chosen()
    judge = next((plan for plan in plans if plan["id"] == request.form.get("judge")), None)
    if judge is None:
        raise InputError("judge", "Choose one of these.")
    titles = [plan["title"][-180:] for plan in plans]
    names = [title if titles.count(title) == 1 else f"{title} ({number})" for number, title in enumerate(titles, 1)]
    contenders = [{"name": name, "plan_id": plan["id"]} for name, plan in zip(names, plans, strict=True)]
    stored = {key: judge[key] for key in ("scenario_id", "scenario_version")}
    return go(starts.submit({"kind": "compare", **stored, "plans": contenders}))


def _chosen() -> list[Json]:
    ids = list(dict.fromkeys(request.args.getlist("plan")))
    if len(ids) > _MAX_PLANS:
        raise InputError("", f"At most {_MAX_PLANS} plans can be compared. Go back and tick fewer.")
    return scenarios.described([backend.get("plans", plan_id) for plan_id in sorted(ids)])


def _facts(stored: Json) -> dict[str, str]:
    scenario = stored["scenario"]
    plan: Plan = stored["plan"]
    facts = {
        "Run sheet": "\n".join(plan_text(scenario, [group]) for group in plan.groups),
        "Units": figure(plan.total_units, 8),
        "Duration": time_text(scenario, plan.duration, 6) if plan.duration else "to failure",
        "Expected failures": count_text(plan.expected_failures),
    }
    if plan.cost is not None:
        facts["Cost"] = figure(plan.cost, 8)
    metrics = stored["metrics"] or {}
    if "standard_error" not in metrics:  # a pass-or-fail test estimates nothing
        facts |= {"Chance of passing": percent(metrics["pass_probability"], 3)} if "pass_probability" in metrics else {}
    else:
        facts.update((measure, value) for measure, value in metrics_table(scenario, Metrics.of(metrics)).rows)
    return facts
