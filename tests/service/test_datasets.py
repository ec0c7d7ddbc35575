"""Data sets, and the step from a fit to a scenario."""

import io
import json
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from altplan.lifedata import MAX_BYTES
from tests.service.harness import toy
from tests.service.harness.local import ROWS, Caller

CSV = "Pilot run\n\nHours;Status;Temp (°C)\n40,5;F;120\n55,25;F;120\n60;S;95\n".encode("cp1252")


def form(content, filename="pilot.csv", **fields):
    return {"data": {"file": (io.BytesIO(content), filename), **fields}}


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["Hours", "Status", "Temp (°C)"], [40.5, "F", 120], [55.25, "F", 120], [60, "S", 95]):
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(("content", "name"), [(CSV, "pilot.csv"), (workbook(), "Prüfung.xlsx")], ids=["csv", "xlsx"])
def test_the_reply_to_an_upload_shows_how_the_file_was_read(api, content, name):
    stored = api.post("/v1/datasets", status=201, **form(content, f"C:\\lab/{name}"))
    reading = stored["reading"]
    assert (stored["name"], stored["version"], reading["units"], reading["failures"]) == (name, 1, 3, 2)
    assert [(column["role"], column["unit"]) for column in reading["columns"]][::2] == [
        ("time", "hours"),
        ("stress", "C"),
    ]
    assert [(level["units"], level["failures"]) for level in reading["levels"]] == [(1, 0), (2, 2)]
    assert api.get(api.headers["Location"]) == stored


def test_appending_and_replacing_make_versions_that_jobs_can_name(api):
    dataset_id = api.dataset()
    versions = f"/v1/datasets/{dataset_id}/versions"
    api.post(versions, {"mode": "append", "rows": ROWS[:2]}, 201)
    api.post(versions, status=201, **form(b"time,temperature\n5,120\n", mode="replace"))
    history = [(each["change"], each["reading"]["rows"]) for each in api.get(versions)["items"]]
    assert history == [("create", 3), ("append", 5), ("replace", 1)]
    for named, version, rows in (({}, 3, 1), ({"dataset_version": 2}, 2, 5)):
        job = api.run(toy.request() | {"data": {"dataset_id": dataset_id, **named}})
        assert (job["dataset_version"], job["result"]["rows"]) == (version, rows)


def test_appends_that_race_all_land(api):
    path = f"/v1/datasets/{api.dataset()}"
    with ThreadPoolExecutor(5) as pool:
        list(
            pool.map(
                lambda _: Caller(api.app).post(f"{path}/versions", {"mode": "append", "rows": ROWS}, 201), range(5)
            )
        )
    assert (api.get(path)["version"], api.get(path)["reading"]["rows"]) == (6, 18)


def test_an_append_that_is_sent_again_with_its_key_adds_its_rows_once(api):
    path = f"/v1/datasets/{api.dataset()}/versions"
    content, keyed = b"time,status,temperature\n5,F,120\n", {"headers": {"Idempotency-Key": "monday"}}
    replies = [api.post(path, status=201, **form(content, mode="append"), **keyed) for _ in range(2)]
    assert replies[0] == replies[1]
    assert len(api.get(path)["items"]) == 2


def test_a_bad_upload_names_its_line_and_changes_nothing(api):
    path = f"/v1/datasets/{api.dataset()}"
    bad = b"time,status,temperature\n5,F,120\n\n-6,F,120\n"
    assert "line 4" in api.post(f"{path}/versions", status=422, **form(bad, mode="append"))["detail"]
    assert "lack" in api.post(f"{path}/versions", {"mode": "append", "rows": [{"time": 4}]}, 422)["detail"]
    assert list(api.refusal(f"{path}/versions", {"rows": ROWS})) == ["mode"]
    assert list(api.refusal("/v1/datasets", data={"name": "x"}, content_type="multipart/form-data")) == ["file"]
    assert "did you mean failed_code" in api.refusal("/v1/datasets", **form(CSV, failcode="1"))["failcode"]
    assert (api.get(path)["version"], len(api.get("/v1/datasets")["items"])) == (1, 1)


def test_an_upload_may_be_larger_than_other_bodies_but_not_without_limit(start_local):
    api = start_local(max_body_bytes=1024)
    assert api.get(f"/v1/datasets/{api.dataset(ROWS * 100)}")["reading"]["rows"] == 300
    refused = api.post("/v1/datasets", status=413, data=bytes(MAX_BYTES + 2**17), content_type="multipart/form-data")
    assert "at most" in refused["detail"]


def test_a_numeric_status_waits_for_its_code_which_jobs_and_later_versions_inherit(api):
    content = b"turns,event,temperature\n5,1,120\n9,0,120\n9,0,120\n"
    stored = api.post("/v1/datasets", status=201, **form(content, columns=json.dumps({"time": "turns"})))
    assert stored["reading"]["failures"] is None
    assert "failed_code" in stored["reading"]["needs"]
    path, hints = f"/v1/datasets/{stored['id']}", {"columns": {"time": "turns"}, "failed_code": 0}
    told = api.post(f"{path}/hints", {"failed_code": 0}, 201)
    assert (told["hints"], told["reading"]["failures"]) == (hints, 2)
    assert api.post(f"{path}/versions", status=201, **form(content, mode="append"))["reading"]["failures"] == 4
    job_id = api.submit(toy.request() | {"data": {"dataset_id": stored["id"]}})
    assert api.get(f"/v1/jobs/{job_id}/request")["data"] == hints | {"dataset_id": stored["id"]}
    assert api.post(f"{path}/hints", {"failed_code": None}, 201)["hints"] == {"columns": {"time": "turns"}}


def test_a_queued_job_outlives_its_data_set(api):
    dataset_id = api.dataset()
    job_id = api.submit(toy.request() | {"data": {"dataset_id": dataset_id}})
    api.delete(f"/v1/datasets/{dataset_id}")
    api.work()
    assert api.job(job_id)["result"]["rows"] == 3


def test_a_fit_becomes_planning_values_only_where_its_coefficients_mean_the_same(api):
    scenario_id = api.scenario()
    fit = api.run({"kind": "fit", "scenario_id": scenario_id})
    path = f"/v1/scenarios/{scenario_id}/planning-values"
    adopted = api.post(path, {"job_id": fit["id"], "as": "ranges"}, 201)
    assert adopted["version"] == 2
    assert adopted["scenario"] == toy.SCENARIO | {"life": fit["result"]["planning_values"]["ranges"]}
    assert "fit" in api.post(path, {"job_id": api.run()["id"]}, 409)["detail"]
    in_hours = f"/v1/scenarios/{api.scenario(time_unit='hours')}/planning-values"
    assert "units" in api.post(in_hours, {"job_id": fit["id"]}, 409)["detail"]


def test_an_upload_takes_an_encoding_and_keeps_the_hints_for_dates(api):
    content = "Start,End,Hőfok\n01/02/2025,03/02/2025,120\n01/02/2025,,120\n".encode("cp1250")
    stored = api.post("/v1/datasets", status=201, **form(content, encoding="cp1250", date_order="dmy"))
    assert stored["reading"]["columns"][2]["header"] == "Hőfok"
    assert "data.as_of" in stored["reading"]["needs"]
    stored = api.post(f"/v1/datasets/{stored['id']}/hints", {"as_of": "2025-03-01"}, 201)
    assert stored["hints"] == {"as_of": "2025-03-01", "date_order": "dmy"}
    assert (stored["reading"]["units"], stored["reading"]["failures"]) == (2, 1)
