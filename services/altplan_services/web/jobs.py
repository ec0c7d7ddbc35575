"""Jobs: their list, one job's progress or result, and what can be done next with it."""

from flask import Response, request
from werkzeug.exceptions import NotFound
from werkzeug.wrappers import Response as AnyResponse

from altplan.present import exports
from altplan.present.cells import Column, Table, table_of
from altplan.present.html import body
from altplan.present.pictures.search import swarm_of
from altplan.present.view import pictures, view_of
from altplan.request import parse_scenario
from altplan.result import PlanResult, Result, result_from
from altplan.results import SearchRound
from altplan.results.search import Member
from altplan.rounds import Json
from altplan.wording import capitalized, figure, percent, setting_text
from altplan_services.web import backend, estimates, questions, starts
from altplan_services.web.shell import go, page, section

pages = section("jobs")
_STATES = ("queued", "running", "succeeded", "failed", "cancelled")
_FOLLOW_UPS = {
    "simulate": "Simulate it",
    "sensitivity": "What if the guesses are wrong?",
    "compare": "Compare with classic plans",
    "pareto": "Trade precision for time",
}


@pages.get("/jobs")
def index() -> Response:
    state = request.args.get("state")
    found = backend.get("jobs", state=state, cursor=request.args.get("cursor"))
    return page("jobs.html", found=found, states=_STATES, state=state)


@pages.get("/jobs/<job_id>")
def show(job_id: str) -> Response:
    job = backend.get("jobs", job_id)
    if job["result"] is None:
        return page("job.html", job=job, best=_best_so_far(job))
    result = result_from(job["result"])
    result.warnings[:] = map(questions.in_plain_words, result.warnings)
    if history := _history(result):
        _restore_population(job_id, history[-1])
    return page(
        "result.html",
        job=job,
        body=body(result, lambda picture: f"/jobs/{job_id}/pictures/{picture.name}.svg"),
        files=exports.available(result),
        rounds=len(history),
        kind=view_of(result).title,
        follow_ups=_follow_ups(result),
        data_steps=estimates.steps_after(job),
    )


def _best_so_far(job: Json) -> Table | None:
    if not (best := job["best"]):
        return None
    scenario = parse_scenario(backend.get("jobs", job["id"], "request")["scenario"])
    columns: list[Column[Json]] = [
        ("Stress", lambda group: setting_text(scenario, group["stress"])),
        ("Share of the units", lambda group: percent(group["share"], 3)),
    ]
    note = f"{capitalized(best['score_name'])}: {figure(best['score'], 4)}." if best["score"] is not None else ""
    groups = [group for group in best["groups"] if group.get("share", 1) >= 1e-4]
    return table_of("best", "Best plan so far", groups, columns, note)


@pages.get("/jobs/<job_id>/pictures/<name>.svg")
def picture(job_id: str, name: str) -> Response:
    found = {}
    if content := backend.get("jobs", job_id)["result"]:
        result = result_from(content)
        found = {each.name: each for each in pictures(result)}
        if name == "swarm" and result.scenario["stresses"] and (history := _history(result)):
            shown = history[min(max(request.args.get("round", len(history), int), 1), len(history)) - 1]
            _restore_population(job_id, shown)
            found[name] = swarm_of(parse_scenario(result.scenario), [shown], history)
    if name not in found:
        raise NotFound("This job has no such picture.")
    headers = {
        "Cache-Control": "private, max-age=3600",  # a result never changes
        "Vary": "Cookie",
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'",
    }
    return Response(found[name].svg(), mimetype="image/svg+xml", headers=headers)


def _history(result: Result) -> list[SearchRound]:
    return result.get("history", [])


def _restore_population(job_id: str, searched: SearchRound) -> None:
    """A long search leaves its populations out of the result. They are with its rounds, after the few that lead up."""
    if searched.population:
        return
    for offset in range(1, 5):
        swarm = backend.send("GET", "jobs", job_id, "rounds", searched.round + offset).get_json().get("swarm")
        if swarm and swarm["round"] == searched.round:
            searched.population = [Member.of(member) for member in swarm["population"]]
            return


@pages.get("/jobs/<job_id>/files/<file>")
def download(job_id: str, file: str) -> AnyResponse:
    response = backend.call("GET", "jobs", job_id, "export", query_string={"file": file})
    if file.endswith(".html") and "download" not in request.args:
        response.headers["Content-Disposition"] = response.headers["Content-Disposition"].replace(
            "attachment", "inline", 1
        )
    return response


@pages.post("/jobs/<job_id>/<any(cancel, resume):verb>")
def steer(job_id: str, verb: str) -> Response:
    backend.post("jobs", job_id, verb)
    return go(f"/jobs/{job_id}")


@pages.post("/jobs/<job_id>/delete")
def delete(job_id: str) -> Response:
    backend.call("DELETE", "jobs", job_id)
    return go("/jobs")


def _follow_ups(result: Result) -> dict[str, str]:
    if not (isinstance(result, PlanResult) and result.has("plan")):
        return {}
    scenario = parse_scenario(result.scenario)
    test, stresses = scenario.test, scenario.stresses
    is_classic = len(stresses) == 1 and not stresses[0].levels and test.loading == "constant" and not test.one_shot
    offered = {"compare": is_classic and test.duration, "pareto": test.duration}
    return {kind: label for kind, label in _FOLLOW_UPS.items() if kind != result.kind and offered.get(kind, True)}


@pages.post("/jobs/<job_id>/then/<kind>")
def follow_up(job_id: str, kind: str) -> Response:
    job = backend.get("jobs", job_id)
    if not (result := job["result"]) or kind not in _follow_ups(result_from(result)):
        raise NotFound("This job has no such next step.")
    plan, scenario = result["plan"], result["scenario"]
    classics = [{"classic": name} for name in ("optimal", "compromise", "4:2:1", "traditional")]
    terms: dict[str, Json] = {
        "compare": {"plans": [{"name": "this plan", "plan": plan}, *classics]},
        "pareto": {"against": "duration"},
    }
    document = {"kind": kind, **terms.get(kind, {"plan": plan})}
    if "units" in (test := scenario.get("test", {})) or "budget" in test:
        document |= {"scenario_id": job["scenario_id"], "scenario_version": job["scenario_version"]}
    else:  # the size was the answer, and not an input
        document["scenario"] = scenario | {"test": test | {"units": round(plan["total_units"])}}
    return go(starts.submit(document, job["scenario_id"]))
