"""An upgrade loses no job and no result, on a database that the release 0eb3066 wrote."""

import html
import io
import re
from contextlib import closing

import openpyxl
import pytest
from rich.console import Console

import altplan
from altplan.present.text import render
from altplan_db import schema
from altplan_services import web
from tests.service import released
from tests.service.harness.deployment import Deployment, bits, finished
from tests.service.harness.dumps import restore
from tests.service.harness.local import PILOT, Local

DUMP = released.FOLDER / "jobs-0eb3066.sql"
UNFINISHED = {
    "queued": "queued",
    "queued fit of rows": "queued",
    "running minimax": "running",
    "running simulation": "running",
    "running fit": "running",
    "running fit of a deleted data set": "running",
    "running replan": "running",
    "out of time": "failed",
    "cancelled": "cancelled",
}
WITH_A_PLAN = ["optimize", "minimax", "evaluate", "simulate", "size", "replan"]
WITH_NO_PLAN = ["compare", "sensitivity", "pareto", "fit"]


def with_rows(request):
    """Each data set held the pilot's rows when its jobs were submitted. One has grown since, and one is gone."""
    if "dataset_id" in request.get("data", {}):
        return request | {"data": {"rows": PILOT}}
    return request


def test_unfinished_jobs_end_with_the_result_of_their_request_and_seed(backend, new_database, tmp_path):
    with Deployment(tmp_path, restore(DUMP, backend, new_database), workers=0, studies="altplan.studies") as service:
        client = service.client
        listed = client.call("GET", "/v1/jobs")["items"]
        jobs = {job["name"]: job for job in listed if job["state"] != "succeeded"}
        assert {name: job["state"] for name, job in jobs.items()} == UNFINISHED
        for name in ("out of time", "cancelled"):
            client.resume(jobs[name]["id"])
        service.start("worker")
        service.start("worker")
        for name, job in jobs.items():
            expected = altplan.run(with_rows(client.call("GET", f"/v1/jobs/{job['id']}/request")))
            job = finished(client, job["id"])
            assert (job["state"], job["error"]) == ("succeeded", None), name
            assert bits(job["result"]) == bits(expected.to_dict()), name
        restarted = [line["job_id"] for line in service.log() if line["event"] == "job starts again"]
        assert sorted(restarted) == sorted(job["id"] for job in jobs.values())


@pytest.fixture(scope="module")
def upgraded(new_database, redis_server):
    with closing(Local(restore(DUMP, "sqlite", new_database), redis_server.url, studies="altplan.studies")) as api:
        schema.migrate(api.database)
        api.http = web.create_app(api.service).test_client()
        yield api


def fetch(api, path):
    with api.http.get(path) as response:
        assert response.status_code == 200, f"{path}: {response.text}"
        return response.data


def named(api, name):
    return api.job(next(job["id"] for job in api.get("/v1/jobs")["items"] if job["name"] == name))


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


@pytest.mark.parametrize("name", WITH_A_PLAN + WITH_NO_PLAN)
def test_a_stored_result_draws_as_text_report_and_page(upgraded, name):
    job = named(upgraded, f"finished {name}")
    summary = job["result"]["summary"]
    report = fetch(upgraded, f"/v1/jobs/{job['id']}/export").decode()
    page = fetch(upgraded, f"/jobs/{job['id']}").decode()
    terminal = Console(file=io.StringIO(), width=100)
    terminal.print(render(job["result"]))
    assert summary in " ".join(terminal.file.getvalue().split())
    for markup in (report, page):
        assert summary in words(markup)
        assert "<table" in markup
    pictures = set(re.findall(r'src="(/jobs/\w+/pictures/[^"]+)"', page))
    assert pictures
    for path in pictures:
        assert b"<svg" in fetch(upgraded, path)


@pytest.mark.parametrize("name", WITH_A_PLAN)
def test_a_stored_plan_gives_its_sheets(upgraded, name):
    job = named(upgraded, f"finished {name}")
    export = f"/v1/jobs/{job['id']}/export?file="
    units = round(job["result"]["plan"]["total_units"])
    assert len(fetch(upgraded, export + "data-sheet.csv").splitlines()) == units + 1
    assert len(fetch(upgraded, export + "run-sheet.csv").splitlines()) > len(job["result"]["plan"]["groups"])
    assert len(openpyxl.load_workbook(io.BytesIO(fetch(upgraded, export + "run-sheet.xlsx"))).sheetnames) >= 2


@pytest.mark.parametrize("name", UNFINISHED)
def test_the_page_of_an_unfinished_job_draws(upgraded, name):
    job = named(upgraded, name)
    page = words(fetch(upgraded, f"/jobs/{job['id']}").decode())
    assert name in page
    assert ("Best plan so far" in page) == (name == "running minimax")
