"""Fitting a data set, and planning the next test with the estimates."""

import re
from dataclasses import replace

from flask import Response, request
from werkzeug.exceptions import Conflict

from altplan import catalog
from altplan.errors import InputError
from altplan.lifedata.headers import ROLES, parse_header
from altplan.limits import MAX_STRESSES
from altplan.results import Plan
from altplan.rounds import Json
from altplan.wording import capitalized, distribution_label
from altplan_services.web import backend, fields, plan_form, scenarios, starts
from altplan_services.web.fields import Choice, Field
from altplan_services.web.shell import go, page, section

pages = section("fitting")
Sections = list[tuple[str, str, list[Field]]]
_NEW = {"scenario": ["new"]}


def profile_field(path: str) -> list[Field]:
    """A data sheet has no column for a stress that changes; the plan that it came from says how it did."""
    from altplan.present.sheets import profiles_of

    plans = scenarios.described([plan for plan in backend.everything("plans") if profiles_of(Plan.of(plan["plan"]))])
    choices = [
        Choice(plan["id"], f"{plan['title']}: {plan['text']}", {path: profiles_of(plan["plan"])}) for plan in plans
    ]
    text = "For a step or ramp test, choose the plan that the lab ran."
    constant = Choice("constant", "None: constant stress")
    return [Field("profile", "Steps or ramps", text, kind="select", choices=[constant, *choices])] * bool(plans)


def _stress_columns(reading: Json) -> list[Json]:
    return [column for column in reading["columns"] if column["role"] == "stress" and "same_as" not in column][
        :MAX_STRESSES
    ]


def _sections(stored: Json) -> Sections:
    reading = stored["reading"]
    columns = [] if "readings" in reading else _stress_columns(reading)  # the form below describes a life
    choices = [Choice("new", "A new one, described below")] * bool(columns) + scenarios.choices()
    text = "It gives the relationship, the use level and what to estimate."
    first = [Field("scenario", "Scenario", text, kind="select", choices=choices), *profile_field("data.profiles")]
    time_unit = next((each["unit"] for each in reading["columns"] if each["role"] in ("time", "start", "end")), None)
    names = [Choice(name, capitalized(distribution_label(name))) for name in catalog.DISTRIBUTIONS]
    # fmt: off
    model = [
        Field("name", "Name", "Of the new scenario.", "scenario.name", "text",
              re.sub(r"\.(csv|xlsx)$", "", stored["name"])),
        Field("time_unit", "Unit of time", "Times are converted to it, if the file names its own.",
              "scenario.time_unit", "text", time_unit or "", suggestions=plan_form.TIME_UNITS),
        Field("distribution", "Life distribution", "The others are fitted too, and ranked beside it.",
              "scenario.life.distribution", "select", choices=names),
        replace(plan_form.QUESTION[0], help="It comes with its confidence interval."),
        *plan_form.QUESTION[1:],
    ]
    # fmt: on
    stresses = [
        (f"Stress: {column['header']}", "", _stress_fields(i, column, len(columns))) for i, column in enumerate(columns)
    ]
    described = [*stresses, ("The model", "", model)] * bool(columns)
    return [
        ("What to fit", "", first),
        *((title, text, [replace(each, when={**each.when, **_NEW}) for each in own]) for title, text, own in described),
    ]


def _stress_fields(index: int, column: Json, count: int) -> list[Field]:
    path, unit = f"scenario.stresses[{index}]", column["unit"] or ""
    choices = [Choice(each.value, each.label, {f"{path}.relationship": each.value}) for each in plan_form.RELATIONSHIPS]
    used = {f"relationship{index}": [choice.value for choice in choices]}
    choices += [Choice("unused", "This column is not a stress")] * (count > 1)
    is_heat = unit in ("C", "K", "F") or "temperature" in parse_header(column["header"]).subject
    # fmt: off
    return [
        Field(f"relationship{index}", "Relationship", "How life shortens as the stress rises.", kind="select",
              default="arrhenius" if is_heat else "power", choices=choices),
        Field(f"use{index}", "Use level", "The level in normal service.", f"{path}.use", required=True, when=used,
              unit_from=f"unit{index}"),
        Field(f"unit{index}", "Its unit", "For a temperature: C, K or F.", f"{path}.unit", "text", unit, when=used),
    ]
    # fmt: on


@pages.get("/data/<dataset_id>/fit")
def form(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    sections = _sections(stored)
    typed = fields.defaults([each for *_, own in sections for each in own])
    return page("fit.html", stored=stored, sections=sections, typed=typed)


@pages.post("/data/<dataset_id>/fit")
def fit(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    document = fields.read([each for *_, own in _sections(stored) for each in own], request.form)
    document["kind"] = "fit"
    data = document["data"] = document.get("data", {}) | {"dataset_id": dataset_id}
    if request.form.get("scenario") != "new":
        return go(starts.submit(document | {"scenario_id": request.form.get("scenario", "")}))
    data["columns"], stresses = stored["hints"].get("columns", {}), []
    for stress, column in zip(
        document["scenario"].get("stresses", []), _stress_columns(stored["reading"]), strict=False
    ):
        if stress:
            name = " ".join(parse_header(column["header"]).words) or column["header"]
            name = column["header"] if name in data["columns"] or name in ROLES else name
            data["columns"][name] = column["header"]
            stresses.append({"name": name, **stress, **_tested_range(stored["reading"], column, stress)})
    if not stresses:
        raise InputError("relationship0", "Keep at least one column as a stress.")
    document["scenario"]["stresses"] = stresses
    return go(starts.submit(document))


def _tested_range(reading: Json, column: Json, stress: Json) -> Json:
    """Later plans may go as far as these data went, where that can be said in the scenario's unit."""
    levels = [level for row in reading["levels"] if (level := row["stress"].get(column["header"])) is not None]
    if not levels or column["unit"] not in (None, stress.get("unit")):
        return {}
    low, high = min(*levels, stress["use"]), max(*levels, stress["use"])
    return {} if low == high else {"high": high} | ({"low": low} if low < stress["use"] else {})


def adoption_fields(scenario: Json) -> list[Field]:
    test = scenario.get("test", {})
    forms = (
        Choice("ranges", "As ranges (safest)"),
        Choice("prior", "As a prior"),
        Choice("point", "As they are"),
    )
    duration = f"In {scenario.get('time_unit', 'the unit of the data')}. Leave empty to run to failure."
    shown = [
        Field("form", "Use the estimates", "They become the scenario's next version.", kind="select", choices=forms),
        Field("units", "Units", "For the new test.", "scenario.test.units", default=str(test.get("units", ""))),
        Field("duration", "Test duration", duration, "scenario.test.duration", default=str(test.get("duration", ""))),
    ]
    return shown[:-1] if isinstance(test.get("duration"), list) else shown  # each level keeps its deadline


@pages.post("/jobs/<job_id>/adopt")
def plan_with(job_id: str) -> Response:
    job = backend.get("jobs", job_id)
    if "planning_values" not in (result := job["result"] or {}):
        raise Conflict("This job has no estimates to plan with.")
    scenario = result["scenario"]
    given = fields.read(adoption_fields(scenario), request.form).get("scenario", {}).get("test", {})
    asked = {field.name for field in adoption_fields(scenario)}
    test = {key: value for key, value in scenario.get("test", {}).items() if key not in asked} | given
    response = "degradation" if "degradation" in scenario else "life"
    revised = scenario | {response: result["planning_values"][request.form["form"].strip()], "test": test}
    return go(starts.submit({"kind": "optimize", "scenario": revised}, job["scenario_id"]))
