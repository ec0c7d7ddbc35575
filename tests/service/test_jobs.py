"""Jobs over HTTP, from submission to deletion."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select

import altplan
from altplan_db import leases
from altplan_db.tables import Job, JobRound, Task
from altplan_workers.broker import QUEUE
from tests.service.harness import toy
from tests.service.harness.deployment import bits
from tests.service.harness.local import Caller
from tests.service.harness.processes import eventually


def count(api, table):
    with api.database.read() as session:
        return session.scalar(select(func.count()).select_from(table))


def test_a_job_is_accepted_queued_and_answered_bit_for_bit(api, redis_server):
    request = toy.request(rounds=3, tasks=3)
    accepted = api.post("/v1/jobs", request, 202)
    assert (accepted["state"], accepted["progress"]["fraction"], accepted["result"]) == ("queued", 0, None)
    assert api.headers["Retry-After"] == "1"
    assert redis_server.command("LLEN", QUEUE) == 1
    location = api.headers["Location"]
    api.work()
    job = api.get(location)
    assert (job["id"], job["state"], job["progress"]["fraction"]) == (accepted["id"], "succeeded", 1)
    assert bits(job["result"]) == bits(toy.undisturbed(request))
    assert "Retry-After" not in api.headers
    assert count(api, Task) == 0


def test_a_round_with_no_tasks_goes_straight_on(api):
    assert api.run(toy.request(rounds=2, tasks=0))["result"]["values"] == []


def test_a_running_job_shows_progress_the_best_so_far_and_the_time_left(api, script):
    script.hold("hold-2")
    job_id = api.submit(script.request(rounds=2, tasks=4))
    with ThreadPoolExecutor() as pool:
        working = pool.submit(api.work)
        eventually(lambda: len(script.begun(2)) == 3)
        job = api.job(job_id)
        script.release("hold-2")
        working.result()
    assert (job["state"], job["progress"]["stage"], job["progress"]["fraction"]) == ("running", "Round 2", 0.75)
    assert job["progress"]["seconds_left"] > 0
    assert job["best"]["score"] == min(api.job(job_id)["result"]["values"][:4])


def test_every_rounds_swarm_is_stored_until_its_retention_ends(start_local, backend):
    api = start_local(backend)
    job = api.run(toy.request(rounds=3, tasks=2))
    rounds = f"/v1/jobs/{job['id']}/rounds"
    first = api.get(f"{rounds}?limit=2")
    rest = api.get(f"{rounds}?cursor={first['next_cursor']}")
    assert ([item["number"] for item in first["items"] + rest["items"]], rest["next_cursor"]) == ([1, 2, 3], None)
    api.sweep()
    assert api.get(f"{rounds}/3")["swarm"] == {"scores": job["result"]["values"][2:4]}
    assert "3 rounds" in api.get(f"{rounds}/4", 404)["detail"]
    start_local(database_url=api.settings.database_url, swarm_retention_days=0).sweep()
    kept = api.get(f"{rounds}/3")
    assert (kept["swarm"], kept["best"]["score"]) == (None, min(job["result"]["values"][:4]))
    assert api.job(job["id"])["result"] == job["result"]


def test_jobs_are_listed_newest_first_by_page_and_filter(api):
    done = api.run()
    waiting = [api.submit(toy.request() | {"kind": "simulate", "scenario": toy.SCENARIO | {"name": n}}) for n in "abc"]

    def listed(query):
        page = api.get(f"/v1/jobs?{query}")
        return [job["id"] for job in page["items"]], page["next_cursor"]

    assert listed("limit=3") == (waiting[::-1], waiting[0])
    assert listed(f"limit=3&cursor={waiting[0]}") == ([done["id"]], None)
    assert listed("state=succeeded")[0] == listed(f"scenario_id={done['scenario_id']}")[0] == [done["id"]]
    assert listed("kind=simulate")[0] == waiting[::-1]


@pytest.mark.parametrize(
    ("how", "cause"),
    [("raise", "ZeroDivisionError: the toy broke"), ("kill", "signal 9"), ("exit", "exited with code 3")],
)
def test_a_task_that_keeps_crashing_fails_its_job_which_can_be_resumed(api, script, how, cause):
    script.crash(how)
    job = api.run(script.request())
    assert (job["state"], job["error"]["type"]) == ("failed", "crash")
    assert cause in job["error"]["message"]
    script.release("crash")
    assert api.post(f"/v1/jobs/{job['id']}/resume", status=202)["error"] is None
    api.work()
    assert bits(api.job(job["id"])["result"]) == bits(toy.undisturbed(script.request()))
    assert script.redone() == [(2, 1)] * leases.MAX_ATTEMPTS


@pytest.mark.parametrize(("how", "fields"), [("input", ["scenario.test.units"]), ("computation", [])])
def test_a_studys_refusal_is_not_tried_again(api, script, how, fields):
    script.crash(how)
    error = api.run(script.request())["error"]
    assert (error["type"], [each["field"] for each in error["errors"]]) == (how, fields)
    assert script.redone() == []


def test_cancel_and_resume_can_be_repeated_but_not_after_success(api):
    path = f"/v1/jobs/{api.submit()}"
    assert [api.post(f"{path}/cancel")["state"] for _ in range(2)] == ["cancelled"] * 2
    api.work()
    assert api.get(path)["started_at"] is None
    assert [api.post(f"{path}/resume", status=202)["state"] for _ in range(2)] == ["queued"] * 2
    api.work()
    for verb in ("cancel", "resume"):
        assert "already succeeded" in api.post(f"{path}/{verb}", status=409)["detail"]


def test_a_job_out_of_time_gets_a_fresh_limit_when_resumed(api, script):
    script.hold()
    job_id = api.submit(script.request() | {"time_limit": 0.001})
    with ThreadPoolExecutor() as pool:
        working = pool.submit(api.work)
        eventually(lambda: script.begun(2))
        api.sweep()
        working.result()
    assert api.job(job_id)["error"]["type"] == "time_limit"
    script.release()
    api.post(f"/v1/jobs/{job_id}/resume", status=202)
    with api.database.read() as session:
        job = session.get(Job, job_id)
        assert job.deadline == job.work_seconds + 0.001
    api.work()
    assert api.job(job_id)["state"] == "succeeded"


def test_only_a_finished_job_can_be_deleted_and_takes_its_rounds_and_plan(api):
    path = f"/v1/jobs/{api.submit()}"
    assert "Cancel it first" in api.delete(path, 409)["detail"]
    api.work()
    plan_id = api.get(path)["plan_id"]
    api.delete(path)
    api.get(path, 404)
    api.get(f"/v1/plans/{plan_id}", 404)
    assert count(api, JobRound) == 0


def test_a_plan_is_tied_to_its_scenario_version_seed_and_product_version(api):
    scenario_id = api.scenario()
    api.post(f"/v1/scenarios/{scenario_id}/versions", toy.SCENARIO | {"name": "Revised"}, 201)
    newest = api.run({"scenario_id": scenario_id, "seed": 2**53 - 1})
    first = api.run({"scenario_id": scenario_id, "scenario_version": 1, "seed": 5})
    api.run({"kind": "evaluate", "scenario_id": scenario_id})  # hands back a plan that it did not make
    assert (newest["result"]["scenario"]["name"], first["result"]["scenario"]) == ("Revised", toy.SCENARIO)
    plans = api.get(f"/v1/plans?scenario_id={scenario_id}")["items"]
    assert [(p["version"], p["scenario_version"], p["seed"], p["job_id"]) for p in plans] == [
        (2, 1, 5, first["id"]),
        (1, 2, 2**53 - 1, newest["id"]),
    ]
    assert (plans[0]["plan"], plans[0]["product_version"]) == (first["result"]["plan"], altplan.__version__)
    api.delete(f"/v1/plans/{first['plan_id']}")
    assert (api.job(first["id"])["plan_id"], api.job(first["id"])["result"]) == (None, first["result"])


def test_stored_plans_are_written_into_a_request(api):
    earlier = api.run()
    plan, stored = earlier["result"]["plan"], {"scenario_id": earlier["scenario_id"]}

    def written(**request):
        return api.get(f"/v1/jobs/{api.submit(stored | request)}/request")

    assert written(kind="evaluate", plan_id=earlier["plan_id"])["plan"] == plan
    contenders = [{"classic": "equal"}, {"name": "Ours", "plan_id": earlier["plan_id"]}]
    assert written(kind="compare", plans=contenders)["plans"] == [{"classic": "equal"}, {"name": "Ours", "plan": plan}]
    assert written(kind="replan")["previous_plan"] == plan
    assert written(kind="replan", previous_plan={"groups": []})["previous_plan"] == {"groups": []}


def test_running_one_scenario_twice_stores_it_once(api):
    reordered = dict(reversed(toy.SCENARIO.items()))
    assert api.run()["scenario_id"] == api.run({"scenario": reordered})["scenario_id"]


def test_scenarios_keep_every_version_and_go_only_when_nothing_refers_to_them(api):
    name = "=1+1 <b>'; DROP TABLE jobs; -- %s ü"
    path = f"/v1/scenarios/{api.scenario(name=name)}"
    revised = api.post(f"{path}/versions", toy.SCENARIO, 201)
    assert api.get(api.headers["Location"]) == api.get(path) == revised
    assert [(v["version"], v["name"]) for v in api.get(f"{path}/versions")["items"]] == [
        (1, name),
        (2, "Adhesive bond"),
    ]
    assert api.get(f"{path}/versions/1")["scenario"] == toy.SCENARIO | {"name": name}
    assert "1 to 2" in api.get(f"{path}/versions/3", 404)["detail"]
    assert [(item["name"], item["version"]) for item in api.get("/v1/scenarios")["items"]] == [("Adhesive bond", 2)]
    job = api.run({"scenario_id": revised["id"]})
    api.delete(path, 409)
    api.delete(f"/v1/jobs/{job['id']}")
    api.delete(path)
    api.get(path, 404)


def test_an_idempotency_key_gives_the_same_job_even_in_a_race(api):
    keyed = {"headers": {"Idempotency-Key": "order 66"}}
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: Caller(api.app).submit(**keyed), range(6)))
    assert ids == {api.submit(dict(reversed(toy.request().items())), **keyed)}
    assert "different request" in api.refusal("/v1/jobs", toy.request(rounds=2), **keyed)["Idempotency-Key"]
    assert "Idempotency-Key" in api.refusal("/v1/scenarios", toy.SCENARIO, **keyed)
    assert count(api, Job) == 1
    assert api.team("other").submit(**keyed) not in ids


def test_a_refused_request_does_not_use_up_its_key(api):
    keyed = {"headers": {"Idempotency-Key": "once"}}
    api.refusal("/v1/jobs", {"seed": 1}, **keyed)
    assert api.job(api.submit(**keyed))["state"] == "queued"


def test_a_full_queue_is_a_429_for_that_team_alone(start_local, backend):
    api = start_local(backend, max_queued_jobs=3)
    ours, theirs = api.team("ours"), api.team("theirs")
    cancelled = ours.submit()
    ours.post(f"/v1/jobs/{cancelled}/cancel")
    with ThreadPoolExecutor(6) as pool:
        statuses = pool.map(lambda _: ours.http.post("/v1/jobs", json=toy.request()).status_code, range(6))
    assert sorted(statuses) == [202] * 3 + [429] * 3
    ours.post(f"/v1/jobs/{cancelled}/resume", status=429)
    assert int(ours.headers["Retry-After"]) > 0
    theirs.submit()
    api.work()
    ours.submit()


def test_a_long_poll_returns_the_result_and_those_over_the_limit_return_at_once(start_local):
    api = start_local(max_long_polls=1)
    path, slots = f"/v1/jobs/{api.submit()}?wait=60", api.service.long_polls
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(Caller(api.app).get, path)
        eventually(lambda: slots._value == 0, "the one place to be taken")
        assert (api.get(path)["state"], api.headers["Retry-After"]) == ("queued", "1")
        assert not waiting.done()
        api.work()
        assert waiting.result()["state"] == "succeeded"
    assert slots.acquire(blocking=False)
