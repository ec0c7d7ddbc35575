"""What follows a fit: predictions, the plan of the next test, and that test's data."""

from copy import deepcopy
from itertools import islice, product
from typing import Any

from flask import Response, request
from werkzeug.exceptions import Conflict

from altplan.errors import InputError
from altplan.request import parse_scenario
from altplan.rounds import Json
from altplan.wording import capitalized
from altplan_services.web import backend, fields, starts
from altplan_services.web.fields import Choice, Field
from altplan_services.web.shell import go, section

pages = section("estimates")
_TEST = "scenario.test"
_MAX_SETTINGS = 1000


def steps_after(job: Json) -> Json:
    """What `data_steps.html` shows on the page of a job that has succeeded."""
    result = job["result"]
    if job["kind"] == "fit":
        scenario = result["scenario"]
        predicting, (planning, limits) = _prediction_fields(scenario), _planning_fields(scenario)
        typed = fields.filled([*planning, *limits], {"scenario": scenario}) | {"form": "ranges"}
        typed |= _typed_prediction(predicting, scenario, backend.get("jobs", job["id"], "request").get("predict") or {})
        planning = planning if result.get("planning_values") else []
        return {"predicting": predicting, "planning": planning, "limits": limits, "typed": typed}
    if "plan" in result and job["kind"] != "demonstrate":
        return {"awaits_data": True, "dataset": _data_so_far(job)}
    return {}


def _data_so_far(job: Json) -> Json | None:
    """The data set of a re-plan, or that to which the job's scenario was last fitted."""
    fits = backend.get("jobs", scenario_id=job["scenario_id"], kind="fit", state="succeeded")["items"]
    dataset_id = next((each["dataset_id"] for each in (job, *fits) if each["dataset_id"]), None)
    found = backend.send("GET", "datasets", dataset_id) if dataset_id else None
    return found.get_json() if found and found.status_code == 200 else None


def _fit_job(job_id: str) -> Json:
    job = backend.get("jobs", job_id)
    if job["kind"] != "fit" or not job["result"]:
        raise Conflict("This job has no estimates.")
    return job


def _in(unit: str | None) -> str:
    return f"In {'°' * (unit in ('C', 'F'))}{unit}. " if unit else ""


def _prediction_fields(scenario: Json) -> list[Field]:
    times = f"{_in(scenario.get('time_unit'))}The reliability is given at each, such as 1000; 5000."
    own = [
        Field("times", "At the times", times, "predict.times", "numbers"),
        Field("percents", "Percent failed", "The time is given for each, such as 1; 10; 50.", "percents", "numbers"),
    ]
    for index, stress in enumerate(parse_scenario(scenario).stresses):
        name, label, path = f"at{index}", f"At the levels of {stress.name}", f"levels[{index}].at"
        if stress.words:
            choices = [Choice("", "As in use"), *(Choice(word, word) for word in stress.words)]
            own.append(Field(name, label, path=path, kind="select", choices=choices))
        else:
            own.append(Field(name, label, f"{_in(stress.unit)}One or more. Empty: as in use.", path, "numbers"))
    return own


def _typed_prediction(own: list[Field], scenario: Json, asked: Json) -> dict[str, str]:
    names, settings = [stress["name"] for stress in scenario["stresses"]], asked.get("stresses", [])
    levels = [{"at": list(dict.fromkeys(each[name] for each in settings if name in each))} for name in names]
    percents = [float(f"{100 * share:.12g}") for share in asked.get("quantiles", [])]
    return fields.filled(own, {"predict": asked, "percents": percents, "levels": levels})


def _as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if given is None else [given]


@pages.post("/jobs/<job_id>/predict")
def predict(job_id: str) -> Response:
    """The same fit again, with a table for every combination of the levels."""
    job = _fit_job(job_id)
    scenario = job["result"]["scenario"]
    given = fields.read(_prediction_fields(scenario), request.form)
    percents = _as_list(given.get("percents"))
    if not all(0 < percent < 100 for percent in percents):
        raise InputError("percents", "Give percentages above 0 and below 100.")
    named = zip(scenario["stresses"], given.get("levels", []), strict=False)
    levels = {stress["name"]: _as_list(each["at"]) for stress, each in named if each}
    settings = list(islice(product(*levels.values()), _MAX_SETTINGS + 1))  # one too many is enough to be refused
    document = backend.get("jobs", job_id, "request")
    document["predict"] = {
        "stresses": [dict(zip(levels, setting, strict=True)) for setting in settings],
        "quantiles": [float(f"{percent / 100:.12g}") for percent in percents],
        "times": _as_list(given.get("predict", {}).get("times")),
    }
    return go(starts.submit(with_stored_parts(document, job)))


def with_stored_parts(document: Json, job: Json) -> Json:
    """A job's request, naming the very versions of the scenario and of the data that the job had."""
    document = {key: value for key, value in document.items() if key != "scenario"}
    if job["dataset_id"]:
        document["data"] |= {"dataset_id": job["dataset_id"], "dataset_version": job["dataset_version"]}
    return document | {"scenario_id": job["scenario_id"], "scenario_version": job["scenario_version"]}


def _planning_fields(scenario: Json) -> tuple[list[Field], list[Field]]:
    """The lab's limits for the next test: those that are asked, and those that are folded away."""
    parsed, time_unit = parse_scenario(scenario), _in(scenario.get("time_unit"))
    is_repeated = parsed.degradation is not None and not parsed.degradation.is_destructive
    forms = (Choice("ranges", "As ranges (safest)"), Choice("prior", "As a prior"), Choice("point", "As they are"))
    # fmt: off
    asked = [Field("units", "Units", "For the new test.", f"{_TEST}.units")]
    if not isinstance(scenario.get("test", {}).get("duration"), list):  # else each level keeps its deadline
        advice = "" if parsed.degradation else "Leave empty to run to failure."
        asked.append(Field("duration", "Test duration", time_unit + advice, f"{_TEST}.duration"))
    asked.append(Field("groups", "Chambers", "The most that can run at once. Optional.", f"{_TEST}.groups"))
    more = [Field("max_units", "Units that a chamber holds", "Optional.", f"{_TEST}.max_units")]
    advice = "When every unit is measured." if is_repeated else "Only if units are checked at fixed times."
    readouts = Field("readouts", "Readout times", time_unit + advice, f"{_TEST}.readouts", "numbers")
    (asked if is_repeated else more).append(readouts)
    for index, stress in enumerate(parsed.stresses):
        path, unit, name = f"scenario.stresses[{index}]", _in(stress.unit), stress.name
        if stress.words:
            continue
        if stress.levels:
            asked.append(Field(f"levels{index}", f"Levels of {name}", unit, f"{path}.levels", "numbers", required=True))
            continue
        asked.append(Field(f"high{index}", f"Highest {name}", f"{unit}Stay below where new failure mechanisms begin.",
                           f"{path}.high", required=True))
        more += [
            Field(f"low{index}", f"Lowest {name}", f"{unit}Empty: down to use.", f"{path}.low"),
            Field(f"step{index}", capitalized(f"{name} is set in steps of"), f"{unit}Optional.", f"{path}.resolution"),
        ]
    if not parsed.degradation:
        more.append(Field("min_failures", "Fewest failures to expect", "In each group. Optional.",
                          f"{_TEST}.min_failures"))
    more.append(Field("form", "Use the estimates", "They become the scenario's next version.", kind="select",
                      choices=forms))
    # fmt: on
    return asked, more


@pages.post("/jobs/<job_id>/adopt")
def plan_with(job_id: str) -> Response:
    job = _fit_job(job_id)
    scenario = deepcopy(job["result"]["scenario"])
    own = [each for part in _planning_fields(scenario) for each in part]
    given = fields.read(own, fields.filled(own, {"scenario": scenario}) | request.form.to_dict()).get("scenario", {})
    if not (values := (job["result"].get("planning_values") or {}).get(request.form.get("form", "").strip())):
        raise InputError("form", "This fit does not give its estimates in that way.")
    paths = {each.path for each in own}

    def revised(block: Json, path: str, typed: Json) -> Json:
        """An empty field withdraws its key."""
        lists = {key: _as_list(typed[key]) for key in ("readouts", "levels") if key in typed}
        return {key: value for key, value in block.items() if f"{path}.{key}" not in paths} | typed | lists

    stresses = dict(enumerate(given.get("stresses", [])))
    scenario["stresses"] = [
        revised(stress, f"scenario.stresses[{index}]", stresses.get(index, {}))
        for index, stress in enumerate(scenario["stresses"])
    ]
    scenario["test"] = revised(scenario.get("test", {}), _TEST, given.get("test", {}))
    scenario["degradation" if "degradation" in scenario else "life"] = values
    return go(starts.submit({"kind": "optimize", "scenario": scenario}, job["scenario_id"]))
