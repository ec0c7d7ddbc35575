"""Record the OpenAPI document, and a database of the newest schema with a row in every table."""

import hashlib
import logging
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import altplan_migrations
from altplan_db import schema, teams
from tests.service import released
from tests.service.harness import toy
from tests.service.harness.local import PILOT, Caller, Local


def populate(real, toys, folder):
    """Finished jobs are real. The unfinished ones are toys: a real checkpoint belongs to the version that wrote it."""
    scenario_id, dataset_id = real.scenario(), real.dataset(PILOT)
    real.submit({"scenario_id": scenario_id, "seed": 1}, headers={"Idempotency-Key": "first"})
    fit_id = real.submit({"kind": "fit", "scenario_id": scenario_id, "data": {"dataset_id": dataset_id}, "seed": 1})
    real.work()
    real.post(f"/v1/scenarios/{scenario_id}/planning-values", {"job_id": fit_id}, 201)
    real.post(f"/v1/datasets/{dataset_id}/versions", {"mode": "append", "rows": PILOT[:1]}, 201)
    terms = {"scenario_id": scenario_id, "dataset_id": dataset_id, "cron": "0 6 * * mon", "time_zone": "Europe/Berlin"}
    schedule_id = real.post("/v1/schedules", terms, 201)["id"]
    real.post(f"/v1/schedules/{schedule_id}/pause")
    real.post(f"/v1/schedules/{schedule_id}/run", status=201)
    real.work()
    assert {job["state"] for job in real.get("/v1/jobs")["items"]} == {"succeeded"}
    script = toy.Script(folder / "script")
    script.crash("raise")
    toys.run(script.request())
    toys.submit()


def replies(caller):
    found = {}
    parts = {"scenarios": ["/versions"], "datasets": ["/versions"], "jobs": ["", "/rounds"], "schedules": ["/firings"]}
    for name in (*parts, "plans"):
        found[f"/v1/{name}"] = page = caller.get(f"/v1/{name}")
        paths = [f"/v1/{name}/{item['id']}{part}" for item in page["items"] for part in parts.get(name, ())]
        found |= {path: caller.get(path) for path in paths}
    return found


def record(folder):
    revision, file = altplan_migrations.revisions()[0], folder / "altplan.db"
    urls = f"sqlite:///{file}", f"redis+socket://{folder}/no-broker"
    with closing(Local(*urls, studies="altplan.studies")) as real, closing(Local(*urls)) as toys:
        schema.migrate(real.database)
        real.settings.load_studies().warm()
        populate(real, toys, folder)
        with real.database.write() as session:
            teams.create_token(session, "default")[0].digest = hashlib.sha256(released.TOKEN.encode()).hexdigest()
        released.write(released.OPENAPI, real.get("/openapi.json"))
        released.write(released.replies_file(revision), replies(Caller(real.app, released.TOKEN)))
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("UPDATE tasks SET worker = 'worker:1' WHERE worker IS NOT NULL")
        dump = "\n".join(connection.iterdump()) + "\n"
    released.dump_file(revision).write_text(dump.replace(f'"{folder / "script"}"', "null"))


if __name__ == "__main__":
    logging.disable(logging.ERROR)  # the crash and the missing broker are meant
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary))
