"""The form that fits a data set, of lifetimes or of readings."""

import re
from contextlib import suppress
from dataclasses import replace

from flask import Response, request

from altplan import catalog
from altplan.errors import InputError
from altplan.lifedata.cells import split_unit
from altplan.lifedata.headers import ROLES, parse_header
from altplan.lifedata.measured_roles import MEASURED_ROLES
from altplan.lifedata.units import find_unit
from altplan.limits import MAX_STRESSES
from altplan.request import parse_scenario
from altplan.results import Plan
from altplan.rounds import Json
from altplan.wording import capitalized, distribution_label
from altplan_services.web import backend, datasets, fields, questions, scenarios, starts
from altplan_services.web.fields import Choice, Field, Section, folded, only
from altplan_services.web.sections.stresses import RELATIONSHIPS, TIME_UNITS
from altplan_services.web.sections.target import QUESTION
from altplan_services.web.shell import go, page, section

pages = section("fitting")
_SAYABLE = {"kind", "scenario", "data", "predict", "seed"}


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


def _sections(stored: Json) -> list[Section]:
    reading = stored["reading"]
    columns = _stress_columns(reading)
    if columns:
        choices = [Choice("new", "A new one, described below"), *scenarios.choices()]
    else:
        choices = [*scenarios.choices(), Choice("new", "A new one: the test ran at the conditions of use")]
    text = "A stored one gives the relationship, the use level and what to estimate."
    first = [Field("scenario", "Scenario", text, kind="select", choices=choices), *profile_field("data.profiles")]
    model, more = _path_fields(reading) if "readings" in reading else ([], [_distribution_field()])
    time_unit = next((each["unit"] for each in reading["columns"] if each["role"] in ("time", "start", "end")), None)
    # fmt: off
    more = [
        Field("name", "Name", "Of the new scenario.", "scenario.name", "text",
              re.sub(r"\.(csv|txt|xlsx?|ods)$", "", stored["name"])),
        Field("time_unit", "Unit of time", "Times are converted to it, if the file names its own.",
              "scenario.time_unit", "text", time_unit or _unit_of_readouts(reading), suggestions=TIME_UNITS),
        *more,
        replace(QUESTION[0], help="It comes with its confidence interval."),
        *QUESTION[1:],
    ]
    # fmt: on
    described = [
        *([("What counts as a failure", "", model)] if model else []),
        *((f"Stress: {each['header']}", "", _stress_fields(i, each, len(columns))) for i, each in enumerate(columns)),
    ]
    first += folded("The model and what to estimate", only(more, scenario=["new"]))
    return [("What to fit", "", first), *((title, text, only(own, scenario=["new"])) for title, text, own in described)]


def _unit_of_readouts(reading: Json) -> str:
    """In a table with a column for each readout, as `500 h`."""
    headers = [each["header"] for each in reading["columns"] if each["role"] == "value"]
    units = (find_unit(split_unit(header)[1] or "") for header in headers if len(headers) > 1)
    return next((unit.name for unit in units if unit), "")


def _distribution_field() -> Field:
    names = [Choice(name, capitalized(distribution_label(name))) for name in catalog.DISTRIBUTIONS]
    text = "The others are fitted too, and ranked beside it."
    return Field("distribution", "Life distribution", text, "scenario.life.distribution", "select", choices=names)


def _path_fields(reading: Json) -> tuple[list[Field], list[Field]]:
    """Of readings of wear: what is asked, and what is folded away."""
    block = "scenario.degradation"
    unit = next((each["unit"] for each in reading["columns"] if each["role"] == "value"), None)
    is_repeated = (reading["readings"] or 0) > (reading["units"] or 0)
    # fmt: off
    return [
        Field("threshold", "A unit has failed at", "The reading at which it is no longer fit for use, such as 70.",
              f"{block}.threshold", required=True, unit_from="value_unit"),
        Field("scale", "Readings drift", "The others are fitted too, with a warning if one fits better.",
              f"{block}.scale", "select", choices=(
            Choice("linear", "By equal amounts"),
            Choice("log", "By equal percentages, as light does"),
            Choice("sqrt", "By equal amounts of their square root"),
        )),
    ], [
        Field("value_unit", "Unit of the readings", "Optional.", f"{block}.unit", "text", unit or ""),
        Field("measurement", "Each unit is measured", path=f"{block}.measurement", kind="select",
              default="repeated" if is_repeated else "destructive",
              choices=(Choice("repeated", "Again and again"), Choice("destructive", "Once, which destroys it"))),
        Field("time_power", "Power of time", "Empty for a steady drift; 0.5 for one that slows, as by diffusion.",
              f"{block}.time_power"),
    ]
    # fmt: on


def _stress_fields(index: int, column: Json, count: int) -> list[Field]:
    path, unit = f"scenario.stresses[{index}]", column["unit"] or ""
    choices = [Choice(each.value, each.label, {f"{path}.relationship": each.value}) for each in RELATIONSHIPS]
    used = {f"relationship{index}": [choice.value for choice in choices]}
    choices += [Choice("unused", "This column is not a stress")] * (count > 1)
    is_heat = unit in ("C", "K", "F") or "temperature" in parse_header(column["header"]).subject
    # fmt: off
    return [
        Field(f"relationship{index}", "Relationship", "How life shortens as the stress rises.", kind="select",
              default="arrhenius" if is_heat else "power", choices=choices),
        Field(f"use{index}", "Use level", "The level in normal service.", f"{path}.use", required=True, when=used,
              unit_from=f"unit{index}"),
        Field(f"unit{index}", "Unit", "For a temperature: C, K or F.", f"{path}.unit", "text", unit, when=used,
              folded="Its unit" * bool(unit)),
    ]
    # fmt: on


def _all_fields(stored: Json) -> list[Field]:
    return [each for *_, own in _sections(stored) for each in own]


class FitOpener:
    """Opens the fit of a stored data set in the form."""

    def address_for(self, request: Json) -> str | None:
        data = request.get("data") or {}
        if request.get("kind") != "fit" or "dataset_id" not in data or request.keys() - _SAYABLE or "profile" in data:
            return None
        found = backend.send("GET", "datasets", data["dataset_id"])
        if found.status_code != 200 or (data.get("profiles") and not _plan_with(data["profiles"])):
            return None
        hints = found.get_json()["hints"]
        is_as_stored = all(data.get(each.name) == hints.get(each.name) for each in questions.HINTS)
        return f"/data/{data['dataset_id']}/fit" if is_as_stored else None


def _plan_with(profiles: Json) -> str | None:
    choices = [choice for each in profile_field("profiles") for choice in each.choices]
    return next((choice.value for choice in choices if choice.sets.get("profiles") == profiles), None)


def _filled(stored: Json, earlier: Json, scenario_id: str) -> dict[str, str]:
    """What to type to repeat a fit: its scenario described if the form can say it, and else chosen."""
    stresses, named = earlier["scenario"]["stresses"], earlier["data"].get("columns", {})
    by_header = {named.get(stress["name"]): stress for stress in stresses}
    in_order = [by_header.get(column["header"], {}) for column in _stress_columns(stored["reading"])]
    typed = fields.filled(_all_fields(stored), {"scenario": earlier["scenario"] | {"stresses": in_order}})
    typed |= {f"relationship{index}": stress.get("relationship", "unused") for index, stress in enumerate(in_order)}
    profile = {"profile": _plan_with(earlier["data"].get("profiles") or {}) or "constant"}
    typed |= profile | {"scenario": "new"}
    with suppress(InputError):
        if parse_scenario(_request(stored, typed)["scenario"]) == parse_scenario(earlier["scenario"]):
            return typed
    return profile | {"scenario": scenario_id}


@pages.get("/data/<dataset_id>/fit")
def form(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    sections = _sections(stored)
    usual = fields.defaults([each for *_, own in sections for each in own])
    earlier, scenario_id = _earlier_fit()
    typed = usual | (_filled(stored, earlier, scenario_id or "") if earlier else request.args.to_dict())
    revising = scenario_id if typed["scenario"] == "new" else None
    return page("fit.html", stored=stored, sections=sections, typed=typed, usual=usual, revising=revising)


def _earlier_fit() -> tuple[Json | None, str | None]:
    """The request and the scenario of the job that is being edited."""
    earlier, scenario_id = starts.origin() if request.args.get("job") else (None, None)
    return (earlier, scenario_id) if earlier and earlier["kind"] == "fit" else (None, None)


@pages.post("/data/<dataset_id>/fit")
def fit(dataset_id: str) -> Response:
    stored = backend.get("datasets", dataset_id)
    document = _request(stored, request.form)
    answers = questions.answers(stored["hints"] | document["data"])
    document["data"] |= {key: value for key, value in answers.items() if value}
    if asked := (_earlier_fit()[0] or {}).get("predict"):
        scenario = document.get("scenario") or backend.get("scenarios", document["scenario_id"])["scenario"]
        names = {stress["name"] for stress in scenario["stresses"]}
        if all(setting.keys() <= names for setting in asked.get("stresses", [])):
            document["predict"] = asked
    with questions.asking(lambda: datasets.headers_of(stored), stored["hints"]):
        return go(starts.submit(document, request.form.get("revising")))


def _request(stored: Json, typed: fields.Typed) -> Json:
    document: Json = {"kind": "fit"} | fields.read(_all_fields(stored), typed)
    data = document["data"] = document.get("data", {}) | {"dataset_id": stored["id"]}
    if typed.get("scenario") != "new":
        return document | {"scenario_id": typed.get("scenario", "")}
    columns, stresses = _stress_columns(stored["reading"]), []
    named = data["columns"] = dict(stored["hints"].get("columns", {}))
    for stress, column in zip(document["scenario"].get("stresses", []), columns, strict=False):
        if stress:
            name = next((key for key, header in named.items() if header == column["header"]), None)
            if name is None:
                name = " ".join(parse_header(column["header"]).words) or column["header"]
                name = column["header"] if name in (*named, *ROLES, *MEASURED_ROLES) else name
            named[name] = column["header"]
            stresses.append({"name": name, **stress, **_tested_range(stored["reading"], column, stress)})
    if columns and not stresses:
        raise InputError("relationship0", "Keep at least one column as a stress.")
    document["scenario"]["stresses"] = stresses
    return document


def _tested_range(reading: Json, column: Json, stress: Json) -> Json:
    """Later plans may go as far as these data went, where that can be said in the scenario's unit."""
    levels = [level for row in reading["levels"] if (level := row["stress"].get(column["header"])) is not None]
    if not levels or column["unit"] not in (None, stress.get("unit")):
        return {}
    low, high = min(*levels, stress["use"]), max(*levels, stress["use"])
    return {} if low == high else {"high": high} | ({"low": low} if low < stress["use"] else {})
