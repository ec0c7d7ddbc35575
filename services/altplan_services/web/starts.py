"""What a form or the editor starts from, and how a request that revises a scenario is submitted."""

from flask import request
from werkzeug.exceptions import NotFound

from altplan.request import read_text
from altplan.rounds import Json
from altplan_services import examples
from altplan_services.web import backend

_MOST_NAMESAKES = 10


def example_text(name: str) -> str:
    if (path := examples.by_name().get(name)) is None:
        raise NotFound("There is no such example.")
    return path.read_text(encoding="utf-8")


def origin() -> tuple[Json | None, str | None]:
    """The request that the address names, and the stored scenario that it has."""
    if name := request.args.get("example"):
        return read_text(example_text(name)), None
    if job_id := request.args.get("job"):
        return backend.get("jobs", job_id, "request"), backend.get("jobs", job_id)["scenario_id"]
    if scenario_id := request.args.get("scenario"):
        version = request.args.get("version")
        stored = backend.get("scenarios", scenario_id, *(["versions", version] if version else []))
        return {"kind": "optimize", "scenario": stored["scenario"]}, scenario_id
    return None, None


def submit(document: Json, revising: str | None = None) -> str:
    """Queue a request, and return the address of its job. Its scenario becomes the next version of `revising`.

    Without `revising` it goes on from its stored namesake, unless the user has just declined to revise one.
    """
    if not revising and "may_revise" not in request.form:
        revising = _namesake(document.get("scenario"))
    if revising and "scenario" in document:
        backend.post("validate", body=document)  # a refused request must leave no version behind
        stored = backend.get("scenarios", revising)
        if stored["scenario"] != document["scenario"]:
            stored = backend.post("scenarios", revising, "versions", body=document["scenario"])
        rest = {key: value for key, value in document.items() if key != "scenario"}
        document = rest | {"scenario_id": revising, "scenario_version": stored["version"]}
    document = {"priority": 1} | document  # someone is waiting for it, which is seldom so of a script's batch
    return f"/jobs/{backend.post('jobs', body=document)['id']}"


def _namesake(scenario: object) -> str | None:
    """The id of a stored scenario that this one repeats, or of one of its name and sort that no schedule runs on."""
    if not isinstance(scenario, dict):
        return None
    named = [each for each in backend.everything("scenarios") if each["name"] == scenario.get("name")]
    stored = {each["id"]: backend.get("scenarios", each["id"])["scenario"] for each in named[:_MOST_NAMESAKES]}
    if same := next((key for key, other in stored.items() if other == scenario), None):
        return same
    for key, other in stored.items() if scenario.get("name") else ():
        if _sort_of(other) == _sort_of(scenario) and not backend.get("schedules", scenario_id=key)["items"]:
            return key
    return None


def _sort_of(scenario: Json) -> tuple[object, ...]:
    """Its stresses, and which blocks it has: a fit's scenario or a demonstration's must not supersede a plan's."""
    stresses = scenario.get("stresses")
    names = [each.get("name") for each in stresses if isinstance(each, dict)] if isinstance(stresses, list) else None
    return names, scenario.keys() & {"life", "degradation", "test", "requirement"}
