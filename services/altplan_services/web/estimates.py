"""What follows a fit: predictions, the plan of the next test, and that test's data."""

from contextlib import suppress
from itertools import islice, product

from flask import Response, request
from werkzeug.exceptions import Conflict

from altplan.errors import InputError
from altplan.request import parse_scenario
from altplan.rounds import Json
from altplan.wording import capitalized
from altplan_services.web import backend, fields, proving, starts
from altplan_services.web.fields import Choice, Field, folded
from altplan_services.web.shell import go, page, section

pages = section("estimates")
_TEST = "scenario.test"
_MAX_SETTINGS = 1000
_FORMS = (Choice("ranges", "As ranges (safest)"), Choice("prior", "As a prior"), Choice("point", "As they are"))


def steps_after(job: Json) -> Json:
    """What `data_steps.html` shows on the page of a job that has succeeded."""
    result = job["result"]
    if job["kind"] == "fit":
        scenario = result["scenario"]
        predicting, planning = _prediction_fields(scenario), _planning_fields(scenario)
        typed = fields.filled(planning, {"scenario": scenario}) | {"form": "ranges"}
        typed |= _typed_prediction(predicting, scenario, backend.get("jobs", job["id"], "request").get("predict") or {})
        return {"predicting": predicting, "planning": planning if result.get("planning_values") else [], "typed": typed}
    if job["kind"] == "demonstrate":
        return {"judging": proving.VERDICT_FIELDS}
    if "plan" in result:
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
    times = f"{_in(scenario.get('time_unit'))}The reliability is given at each, such as 1000, 5000."
    own = [
        Field("times", "At the times", times, "predict.times", "list"),
        Field("percents", "Percent failed", "The time is given for each, such as 1, 10, 50.", "percents", "list"),
    ]
    for index, stress in enumerate(parse_scenario(scenario).stresses):
        name, label, path = f"at{index}", f"At the levels of {stress.name}", f"levels[{index}].at"
        if stress.words:
            choices = [Choice("", "As in use"), *(Choice(word, word) for word in stress.words)]
            own.append(Field(name, label, path=path, kind="select", choices=choices))
        else:
            own.append(Field(name, label, f"{_in(stress.unit)}One or more. Empty: as in use.", path, "list"))
    return own


def _typed_prediction(own: list[Field], scenario: Json, asked: Json) -> dict[str, str]:
    names, settings = [stress["name"] for stress in scenario["stresses"]], asked.get("stresses", [])
    levels = [{"at": list(dict.fromkeys(each[name] for each in settings if name in each))} for name in names]
    percents = [float(f"{100 * share:.12g}") for share in asked.get("quantiles", [])]
    return fields.filled(own, {"predict": asked, "percents": percents, "levels": levels})


@pages.post("/jobs/<job_id>/predict")
def predict(job_id: str) -> Response:
    """The same fit again, with a table for every combination of the levels."""
    job = _fit_job(job_id)
    scenario = job["result"]["scenario"]
    given = fields.read(_prediction_fields(scenario), request.form)
    percents = given.get("percents", [])
    if not all(0 < percent < 100 for percent in percents):
        raise InputError("percents", "Give percentages above 0 and below 100.")
    typed = zip(scenario["stresses"], (each.get("at") for each in given.get("levels", [])), strict=False)
    levels = {stress["name"]: [at] if isinstance(at, str) else at for stress, at in typed if at}
    settings = list(islice(product(*levels.values()), _MAX_SETTINGS + 1))  # one too many is enough to be refused
    document = backend.get("jobs", job_id, "request")
    document["predict"] = {
        "stresses": [dict(zip(levels, setting, strict=True)) for setting in settings],
        "quantiles": [float(f"{percent / 100:.12g}") for percent in percents],
        "times": given.get("predict", {}).get("times", []),
    }
    if job["dataset_id"]:
        document["data"] |= {"dataset_id": job["dataset_id"], "dataset_version": job["dataset_version"]}
    del document["scenario"]
    return go(starts.submit(document | {key: job[key] for key in ("scenario_id", "scenario_version")}))


def _planning_fields(scenario: Json) -> list[Field]:
    """The lab's limits for the next test."""
    parsed, time_unit = parse_scenario(scenario), _in(scenario.get("time_unit"))
    is_repeated = parsed.degradation is not None and not parsed.degradation.is_destructive
    # fmt: off
    asked = [Field("units", "Units", "For the new test.", f"{_TEST}.units")]
    if not isinstance(scenario.get("test", {}).get("duration"), list):  # else each level keeps its deadline
        advice = "" if parsed.degradation else "Leave empty to run to failure."
        asked.append(Field("duration", "Test duration", time_unit + advice, f"{_TEST}.duration"))
    asked.append(Field("groups", "Chambers", "The most that can run at once. Optional.", f"{_TEST}.groups"))
    more = [Field("max_units", "Units that a chamber holds", "Optional.", f"{_TEST}.max_units")]
    advice = "When every unit is measured." if is_repeated else "Only if units are checked at fixed times."
    readouts = Field("readouts", "Readout times", time_unit + advice, f"{_TEST}.readouts", "list")
    (asked if is_repeated else more).append(readouts)
    for index, stress in enumerate(parsed.stresses):
        path, unit, name = f"scenario.stresses[{index}]", _in(stress.unit), stress.name
        if stress.words:
            continue
        if stress.levels:
            asked.append(Field(f"levels{index}", f"Levels of {name}", unit, f"{path}.levels", "list", required=True))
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
                      choices=_FORMS))
    # fmt: on
    return [*asked, *folded("More of the lab's limits", more)]


def _fit_behind(document: Json, scenario_id: str | None) -> tuple[Json, str] | None:
    """The recent fit whose estimates a plan's request has, and their form, if the planning form can say the rest."""
    if document.get("kind") != "optimize" or document.keys() - {"kind", "scenario", "seed"} or not scenario_id:
        return None
    for listed in backend.get("jobs", scenario_id=scenario_id, kind="fit", state="succeeded", limit=5)["items"]:
        fit = backend.get("jobs", listed["id"])
        typed = fields.filled(_planning_fields(fit["result"]["scenario"]), document)
        for form in _FORMS:
            with suppress(InputError):
                if _next_scenario(fit, typed | {"form": form.value}) == document["scenario"]:
                    return fit, form.value
    return None


class NextTestOpener:
    """Opens a plan that was made from a fit's estimates in the form that made it."""

    def address_for(self, request: Json) -> str | None:
        found = _fit_behind(request, starts.origin()[1])
        return f"/jobs/{found[0]['id']}/adopt" if found else None


@pages.get("/jobs/<job_id>/adopt")
def planning_form(job_id: str) -> Response:
    job = _fit_job(job_id)
    own, (earlier, scenario_id) = _planning_fields(job["result"]["scenario"]), starts.origin()
    found = _fit_behind(earlier, scenario_id) if earlier else None
    typed = fields.filled(own, earlier or job["result"]) | {"form": found[1] if found else "ranges"}
    steps = {"planning": own, "typed": typed, "usual": fields.defaults(own)}
    return page("data_step.html", job=job, data_steps=steps)


@pages.post("/jobs/<job_id>/adopt")
def plan_with(job_id: str) -> Response:
    job = _fit_job(job_id)
    scenario = _next_scenario(job, request.form)
    return go(starts.submit({"kind": "optimize", "scenario": scenario}, job["scenario_id"]))


def _next_scenario(fit: Json, typed: fields.Typed) -> Json:
    """A fit's scenario with its estimates as the planning values, and the limits that are typed."""
    scenario = dict(fit["result"]["scenario"])
    own = _planning_fields(scenario)
    typed = {**fields.filled(own, fit["result"]), **typed}  # a script may post only some of the fields
    given = fields.read(own, typed).get("scenario", {})
    if not (values := (fit["result"].get("planning_values") or {}).get(typed["form"].strip())):
        raise InputError("form", "This fit does not give its estimates in that way.")
    paths = {each.path for each in own}

    def revised(block: Json, path: str, entries: Json) -> Json:
        """An empty field withdraws its key."""
        return {key: value for key, value in block.items() if f"{path}.{key}" not in paths} | entries

    stresses = dict(enumerate(given.get("stresses", [])))
    scenario["stresses"] = [
        revised(stress, f"scenario.stresses[{index}]", stresses.get(index, {}))
        for index, stress in enumerate(scenario["stresses"])
    ]
    scenario["test"] = revised(scenario.get("test", {}), _TEST, given.get("test", {}))
    return scenario | {"degradation" if "degradation" in scenario else "life": values}
