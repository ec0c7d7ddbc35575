"""The real studies on `altplan serve`, through the client and the command line."""

import json
import os
import re
import signal
from urllib.request import urlopen

import pytest
import yaml
from click.testing import CliRunner

import altplan
from altplan.request import read_file
from altplan_services import examples
from altplan_services.cli import main
from tests.planning.paths import LAMP
from tests.service.harness.deployment import Serve, bits, finished
from tests.service.harness.local import PILOT
from tests.service.harness.processes import ALTPLAN, FIRST_START, Process, environment, eventually, is_gone, run
from tests.service.harness.toy import SCENARIO

pytestmark = pytest.mark.xdist_group("live")
DEMO = examples.by_name()["adhesive-bond"]
PLAN = {"groups": [{"stress": {"temperature": 95}, "units": 212}, {"stress": {"temperature": 120}, "units": 88}]}
ENDLESS = {"kind": "simulate", "scenario": SCENARIO, "plan": PLAN, "replicates": 10**9}
SMALL = {
    "optimize": {},
    "evaluate": {"plan": PLAN},
    "simulate": {"plan": PLAN, "replicates": 200_000},
    "size": {"goal": {"bounds_ratio": 4}},
    "compare": {"plans": [{"plan": PLAN}, {"classic": "4:2:1"}], "replicates": 200},
    "sensitivity": {},
    "pareto": {"points": 3},
    "fit": {"data": {"rows": PILOT}},
    "replan": {"data": {"rows": PILOT}, "previous_plan": PLAN},
    "demonstrate": {"scenario": SCENARIO | {"requirement": {"reliability": 0.9, "time": 1000, "confidence": 0.9}}},
}


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    with Serve(tmp_path_factory.mktemp("live")) as started:
        yield started


@pytest.fixture
def altplan_says(serve):
    """Runs a verb against the service, checks its exit code, and returns what it printed."""

    def invoke(*arguments, code=0):
        done = CliRunner().invoke(
            main, list(map(str, arguments)), env={"ALTPLAN_URL": serve.url, "ALTPLAN_TOKEN": None}
        )
        assert done.exit_code == code, (done.output, done.exception)
        return done.stderr if code else json.loads(done.stdout) if "--json" in arguments else done.stdout

    return invoke


def saved(path, document):
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def csv(path, rows):
    path.write_text("\n".join([",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]))
    return path


@pytest.mark.parametrize("kind", altplan.request.KINDS)
def test_every_kind_gives_the_inline_result_bit_for_bit(serve, kind):
    request = {"kind": kind, "scenario": SCENARIO, "seed": 11, **SMALL[kind]}
    assert bits(serve.client.run(request, progress=False).to_dict()) == bits(altplan.run(request).to_dict())


def test_the_demo_gives_the_inline_result_and_stores_its_swarms_and_its_plan(serve):
    client, request = serve.client, read_file(DEMO)
    job = finished(client, client.submit(request)["id"])
    assert bits(job["result"]) == bits(altplan.run(request).to_dict())
    rounds = [
        client.get("jobs", job["id"], "rounds", each["number"]) for each in client.items("jobs", job["id"], "rounds")
    ]
    assert any(each["swarm"] for each in rounds)
    assert job["best"]["groups"]
    assert client.get("plans", job["plan_id"])["plan"] == job["result"]["plan"]
    again = client.run(
        {"kind": "evaluate", "scenario_id": job["scenario_id"], "plan_id": job["plan_id"]}, progress=False
    )
    assert again.to_dict()["metrics"]["variance"] == pytest.approx(job["result"]["metrics"]["variance"])


def test_a_demonstration_stores_its_plan_and_shows_on_the_pages(serve):
    client, request = serve.client, {"kind": "demonstrate", **SMALL["demonstrate"]}
    jobs = [finished(client, client.submit(request | {"allowed_failures": count})["id"]) for count in (0, 1)]
    assert client.get("plans", jobs[0]["plan_id"])["plan"] == jobs[0]["result"]["plan"]
    for path in (f"jobs/{jobs[0]['id']}", f"compare?plan={jobs[0]['plan_id']}&plan={jobs[1]['plan_id']}"):
        with urlopen(f"{serve.url}/{path}") as page:
            assert "Chance of passing" in page.read().decode()


def test_a_request_with_no_seed_is_given_one_that_repeats_it(serve):
    job = finished(serve.client, serve.client.submit(ENDLESS | {"replicates": 50})["id"])
    assert bits(altplan.run(serve.client.get("jobs", job["id"], "request")).to_dict()) == bits(job["result"])


def test_the_whole_loop_from_plan_to_data_to_a_changed_plan(serve, altplan_says, tmp_path):
    scenario = SCENARIO | {"name": "[bold]=Loop[/] \N{DEGREE SIGN}"}
    scenario_id = altplan_says("scenarios", "save", saved(tmp_path / "bond.yaml", {"scenario": scenario}), "--json")[
        "id"
    ]
    first = altplan_says("run", saved(tmp_path / "plan.yaml", {"scenario_id": scenario_id}), "--json")["plan"]
    dataset_id = altplan_says("datasets", "upload", csv(tmp_path / "week1.csv", PILOT[:10]), "--json")["id"]
    schedule_id = altplan_says("schedules", "create", scenario_id, dataset_id, "--every", "1s", "--json")["id"]

    def plans():
        return altplan_says("plans", "--scenario", scenario_id, "--json")

    def firings():
        return altplan_says("schedules", "history", schedule_id, "--json")

    eventually(lambda: len(plans()) == 2, "the schedule to re-plan")
    shown = altplan_says("datasets", "upload", csv(tmp_path / "week2.csv", PILOT[10:]), "--append-to", dataset_id)
    assert re.search(r"Failures +25\n", shown)
    eventually(lambda: len(plans()) == 3, "the schedule to re-plan on the new rows")
    eventually(lambda: "no new data" in (firings()[0]["reason"] or ""))
    assert "paused" in altplan_says("schedules", "pause", schedule_id)
    newest, _, oldest = plans()
    assert (newest["kind"], newest["version"], oldest["plan"]) == ("replan", 3, first)
    assert [group["stress"] for group in newest["plan"]["groups"]] != [group["stress"] for group in first["groups"]]
    assert newest["plan"]["total_units"] == 300 - sum(row["count"] for row in PILOT)
    assert [each["dataset_version"] for each in firings() if each["outcome"] == "started"] == [2, 1]

    for listing in (["scenarios"], ["scenarios", "show", scenario_id], ["jobs"], ["jobs", "show", newest["job_id"]]):
        assert scenario["name"] in altplan_says(*listing)
    assert newest["job_id"] in altplan_says("plans")
    assert "week2.csv" in altplan_says("datasets", "history", dataset_id)
    assert "week1.csv" in altplan_says("datasets")
    assert "started" in altplan_says("schedules", "run", schedule_id)
    assert "every 1s" in altplan_says("schedules")
    assert "schedule refers" in altplan_says("datasets", "delete", dataset_id, code=1)
    altplan_says("schedules", "delete", schedule_id)
    altplan_says("datasets", "delete", dataset_id)


@pytest.mark.parametrize("form", ["point", "prior", "ranges"])
def test_a_fit_of_a_file_becomes_planning_values_that_can_be_planned_on(serve, altplan_says, tmp_path, form):
    request = {"kind": "fit", "scenario": SCENARIO | {"name": form}, "data": {"file": "pilot.csv"}, "seed": 1}
    csv(tmp_path / "pilot.csv", PILOT)
    job = altplan_says("jobs", "submit", saved(tmp_path / "fit.yaml", request), "--json")
    fit = altplan_says("jobs", "wait", job["id"], "--json")
    assert bits(fit) == bits(altplan_says("run", "--inline", tmp_path / "fit.yaml", "--json"))
    adopted = altplan_says("scenarios", "adopt", job["scenario_id"], job["id"], "--as", form, "--json")
    assert adopted["scenario"]["life"] == fit["planning_values"][form]
    planned = serve.client.run({"kind": "evaluate", "scenario_id": adopted["id"], "plan": PLAN}, progress=False)
    assert ("worst_ratio" in planned.to_dict()["metrics"]) == (form == "ranges")


def test_ctrl_c_cancels_a_run_which_the_job_verbs_can_then_handle(serve, altplan_says, tmp_path):
    command = [*ALTPLAN, "run", saved(tmp_path / "endless.yaml", ENDLESS), "--url", serve.url]
    running = Process(command, tmp_path / "log", env=environment())
    try:
        running.says("%")
        running.signal(signal.SIGINT)
        assert running.wait() == 1
    finally:
        running.kill()
    job_id = re.search(r"altplan jobs resume (\w+)", running.output())[1]
    assert job_id in altplan_says("jobs", "--state", "cancelled")
    assert "was cancelled" in altplan_says("jobs", "wait", job_id, code=1)
    assert altplan_says("jobs", "resume", job_id, "--json")["state"] in ("queued", "running")
    assert altplan_says("jobs", "cancel", job_id, "--json")["state"] == "cancelled"
    altplan_says("jobs", "delete", job_id)
    assert "no job" in altplan_says("jobs", "show", job_id, code=1)


def test_bad_input_to_a_service_exits_with_2(serve, altplan_says, tmp_path):
    assert "sede" in altplan_says("run", saved(tmp_path / "bad.yaml", {"scenario": SCENARIO, "sede": 1}), code=2)
    stored = saved(tmp_path / "stored.yaml", {"scenario_id": serve.client.save_scenario(SCENARIO)["id"]})
    assert altplan_says("validate", stored, "--json")["valid"]
    assert "--url" in altplan_says("run", "--inline", stored, code=2)
    assert "--every" in altplan_says("schedules", "create", "a", "b", "--every", "often", code=2)
    assert "--column" in altplan_says("datasets", "upload", "pilot.csv", "--column", "time", code=2)


def test_an_interrupted_run_takes_its_embedded_service_with_it(tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    command = [*ALTPLAN, "run", saved(tmp_path / "endless.yaml", ENDLESS), "--service"]
    running = Process(command, tmp_path / "log", env=environment(log_level="debug") | {"TMPDIR": str(temporary)})
    try:
        running.says('"step": "execute"', FIRST_START)
        family = running.family()
        os.killpg(running.pid, signal.SIGINT)
        assert running.wait() == 1
        eventually(lambda: all(map(is_gone, family)), "every part to end")
    finally:
        running.kill()
    assert ("Traceback" in running.output(), list(temporary.iterdir())) == (False, [])


def test_a_worker_that_has_just_compiled_its_kernels_gives_the_bits_of_one_that_loaded_them(tmp_path):
    request = read_file(DEMO) | {"replicates": 0}
    unused_cache = environment() | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = "run", "--inline", "--json", saved(tmp_path / "request.yaml", request)
    compiled, loaded = (json.loads(run(*command, env=unused_cache).stdout) for _ in range(2))
    assert bits(compiled) == bits(loaded)


def test_a_demonstration_is_judged_from_its_own_data_sheet(serve, tmp_path):
    scenario = {
        "stresses": [],
        "life": {"distribution": "weibull", "shape": 2},
        "test": {"duration": 100},
        "requirement": {"reliability": 0.9, "time": 100, "confidence": 0.9},
    }
    client, request = serve.client, {"kind": "demonstrate", "scenario": scenario, "allowed_failures": 1}
    job_id = client.submit(request)["id"]
    client.wait(job_id, progress=False)
    blank, sheet = client.export(job_id, "data-sheet.csv"), tmp_path / "sheet.csv"
    sheet.write_bytes(blank.replace(b",,\r\n", b",20,F\r\n", 1).replace(b",,\r\n", b",100,S\r\n"))
    found = client.run(request | {"data": {"dataset_id": client.upload(sheet)["id"]}}, progress=False).demonstration
    assert (found.units, found.failures, found.passed) == (38, 1, True)


def test_a_sheet_of_readings_is_uploaded_and_fitted(serve, tmp_path):
    client, groups = serve.client, [{"stress": {"temperature": level}, "units": 4} for level in (75, 105)]
    job_id = client.submit({"kind": "evaluate", "scenario": LAMP, "plan": {"groups": groups}})["id"]
    client.wait(job_id, progress=False)
    header, *rows = client.export(job_id, "data-sheet.csv").decode().splitlines()
    sheet, filled = tmp_path / "sheet.csv", [header]
    for number, row in enumerate(rows):
        _, unit, level, hours = map(int, row.split(",")[:4])
        value = 100 - hours * (level - 60) * (1 + unit % 3 / 10) / 20_000 + number % 5 / 4
        filled.append(row + f"{value:.2f}" * (hours < 4000))
    sheet.write_text("\n".join(filled), encoding="utf-8")
    stored = client.upload(sheet)
    assert [stored["reading"][key] for key in ("units", "readings", "failures")] == [8, 32, None]
    found = client.run({"kind": "fit", "scenario": LAMP, "data": {"dataset_id": stored["id"]}}, progress=False)
    assert found.metrics.estimate == pytest.approx(altplan.fit(LAMP, sheet).metrics.estimate)
