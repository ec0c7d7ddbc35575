"""What has been released keeps working: its databases upgrade with nothing lost, and its API only grows."""

import copy
import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

import altplan_migrations
from altplan.present.text import render
from altplan_db import schema
from altplan_db.database import Database
from altplan_db.tables import Base
from tests.service import released
from tests.service.harness import toy
from tests.service.harness.deployment import bits
from tests.service.harness.dumps import restore
from tests.service.harness.local import Caller
from tests.service.released.__main__ import record_openapi

WORDS = {"description", "summary", "title", "examples"}
NARROWING = {"enum", "pattern", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "maxLength"}
CORRECTED_DEFAULTS = ("/Optimize/properties/max_unfit_share", "/Sensitivity/properties/percentages")
"""They gave wrong advice, and the upgrade steps list them."""


def test_the_migrations_make_the_tables_that_the_code_declares_even_when_run_twice_at_once(backend, new_database):
    url = new_database(backend, empty=True)

    def migrate(_):
        with closing(Database(url)) as database:
            schema.migrate(database)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(migrate, range(2)))
    with closing(Database(url)) as database, database.read() as session:
        assert compare_metadata(MigrationContext.configure(session.connection()), Base.metadata) == []


def test_the_newest_schema_is_recorded():
    assert altplan_migrations.revisions()[0] in released.revisions(), "run `make fixtures`"


@pytest.mark.parametrize("revision", released.revisions())
def test_a_recorded_database_has_a_row_in_every_table(revision):
    dump = released.dump_file(revision).read_text()
    assert set(re.findall(r"CREATE TABLE (\w+)", dump)) == set(re.findall(r'INSERT INTO "(\w+)"', dump))


def losses(old, new, path=""):
    """Where `new` no longer says what `old` said."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [loss for key in old for loss in losses(old[key], new.get(key, ...), f"{path}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [loss for i, pair in enumerate(zip(old, new, strict=True)) for loss in losses(*pair, f"{path}/{i}")]
    return [] if old == new else [path]


@pytest.mark.parametrize("revision", released.revisions())
def test_a_released_database_upgrades_reads_the_same_and_finishes_its_jobs(
    revision, backend, new_database, start_local
):
    api = start_local(database_url=restore(released.dump_file(revision), backend, new_database))
    schema.migrate(api.database)
    recorded = json.loads(released.replies_file(revision).read_text())
    caller = Caller(api.app, released.TOKEN)
    assert losses(recorded, {path: caller.get(path) for path in recorded}) == []
    jobs = caller.get("/v1/jobs")["items"]
    unfinished = [job["id"] for job in jobs if job["state"] != "succeeded"]
    assert 0 < len(unfinished) < len(jobs)
    for job in jobs:
        if job["id"] in unfinished:
            caller.post(f"/v1/jobs/{job['id']}/resume", status=202)
        else:
            assert render(caller.job(job["id"])["result"])
    api.work()
    for job_id in unfinished:
        assert bits(caller.job(job_id)["result"]) == bits(toy.undisturbed(caller.get(f"/v1/jobs/{job_id}/request")))


def _forms(schema):
    """Each form that a value may take, with what holds for all of them. A value that gains a form has only grown."""
    shared = {key: value for key, value in schema.items() if key not in ("oneOf", "anyOf")}
    choices = schema.get("oneOf") or schema.get("anyOf")
    return [shared | form for choice in choices for form in _forms(choice)] if choices else [schema]


def _with_old_bounds(old, new):
    """A bound that is looser has only grown."""
    if "exclusiveMaximum" in old and new.get("maximum", -math.inf) >= old["exclusiveMaximum"]:
        new = {key: value for key, value in new.items() if key != "maximum"}
        new["exclusiveMaximum"] = old["exclusiveMaximum"]
    if "exclusiveMinimum" in old and new.get("minimum", math.inf) <= old["exclusiveMinimum"]:
        new = {key: value for key, value in new.items() if key != "minimum"}
        new["exclusiveMinimum"] = old["exclusiveMinimum"]
    if new.get("minItems", 0) < old.get("minItems", 0):
        new = new | {"minItems": old["minItems"]}
    return new


def breaks(old, new, path=""):
    """Where a client of the old OpenAPI document would break: something is gone or changed, or more is demanded."""
    if isinstance(old, dict) and isinstance(new, dict):
        if path.endswith(CORRECTED_DEFAULTS):
            old = {key: value for key, value in old.items() if key != "default"}
        if not path.endswith("/properties"):
            if len(_forms(old)) > 1 or len(_forms(new)) > 1:
                is_lost = (all(breaks(form, other) for other in _forms(new)) for form in _forms(old))
                return [path] if any(is_lost) else []
            new = _with_old_bounds(old, new)
        of_names = path.endswith("/properties")
        is_sent = old.get("additionalProperties") is False  # only what clients send forbids other keys
        kept = [key for key in old if of_names or not (key in WORDS or (is_sent and key == "required"))]
        found = [each for key in kept for each in breaks(old[key], new.get(key, ...), f"{path}/{key}")]
        if is_sent and set(new.get("required", ())) - set(old.get("required", ())):
            found.append(f"{path}/required")
        return found + [f"{path}/{key}" for key in NARROWING if key in new.keys() - old and not of_names]
    if isinstance(old, list) and isinstance(new, list):
        return [f"{path}/{i}" for i, item in enumerate(old) if all(breaks(item, other) for other in new)]
    return [] if old == new or path == "/info/version" else [path]


def test_the_api_has_only_grown(start_local):
    today = start_local().get("/openapi.json")
    for path in released.openapi_files():
        assert breaks(json.loads(path.read_text()), today) == [], path.name


def test_recording_adds_files_and_changes_none(tmp_path, monkeypatch):
    monkeypatch.setattr(released, "FOLDER", tmp_path)
    monkeypatch.setattr(released, "OPENAPI", tmp_path / "openapi.json")
    released.write(released.OPENAPI, {"paths": 1})
    for paths in (1, 2, 2, 3):
        record_openapi({"paths": paths}, "0002")
    assert [json.loads(path.read_text())["paths"] for path in released.openapi_files()] == [1, 2, 3]
    with pytest.raises(FileExistsError):
        released.write(released.OPENAPI, {})


@pytest.mark.parametrize(("state", "reason"), [("failed", "It broke."), ("cancelled", None)])
def test_a_released_firing_whose_job_stopped_no_longer_reads_started(state, reason, backend, new_database, start_local):
    api = start_local(database_url=restore(released.dump_file("0001"), backend, new_database))
    with api.database.write() as session:
        stop = text("UPDATE jobs SET state = :state, error = :error WHERE id IN (SELECT job_id FROM firings)")
        session.execute(stop, {"state": state, "error": reason and json.dumps({"type": "crash", "message": reason})})
    schema.migrate(api.database)
    caller = Caller(api.app, released.TOKEN)
    (schedule,) = caller.get("/v1/schedules")["items"]
    (firing,) = caller.get(f"/v1/schedules/{schedule['id']}/firings")["items"]
    assert (firing["outcome"], firing["reason"], schedule["notify"]) == (state, reason, [])
    assert {job["priority"] for job in caller.get("/v1/jobs")["items"]} == {0}


@pytest.mark.parametrize(
    ("change", "breaking"),
    [
        (lambda paths, schemas: paths.pop("/v1/plans"), True),
        (lambda paths, schemas: schemas["JobDetail"]["properties"].pop("result"), True),
        (lambda paths, schemas: schemas["JobDetail"]["properties"]["state"]["enum"].pop(), True),
        (lambda paths, schemas: schemas["ScheduleTerms"]["required"].append("name"), True),
        (lambda paths, schemas: schemas["ScheduleTerms"]["properties"]["scenario_id"].update(maxLength=3), True),
        (lambda paths, schemas: schemas["Stress"]["properties"].update(use={"oneOf": [{"type": "string"}]}), True),
        (lambda paths, schemas: schemas["Stress"]["properties"]["levels"]["anyOf"][0].update(minItems=3), True),
        (lambda paths, schemas: schemas["Stress"]["properties"]["degree"].update(default=2), True),
        (lambda paths, schemas: paths.update({"/v1/chambers": {}}), False),
        (lambda paths, schemas: schemas["JobDetail"]["required"].append("cost"), False),
    ],
)
def test_the_comparison_tells_a_break_from_growth(change, breaking):
    old = json.loads(released.OPENAPI.read_text())
    new = copy.deepcopy(old)
    change(new["paths"], new["components"]["schemas"])
    assert bool(breaks(old, new)) == breaking
