"""Record the OpenAPI document, and a database of the newest schema with a row in every table.

What is recorded already stays as it is.
"""

import hashlib
import json
import logging
import sqlite3
import tempfile
from contextlib import closing
from itertools import count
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
    webhook = real.post("/v1/recipients", {"url": "http://localhost/notices", "all_jobs": False}, 201)["id"]
    schedule_id = real.post("/v1/schedules", terms | {"notify": [webhook, "lab@example.com"]}, 201)["id"]
    real.post(f"/v1/schedules/{schedule_id}/pause")
    real.post(f"/v1/schedules/{schedule_id}/run", status=201)
    real.work()
    assert {job["state"] for job in real.get("/v1/jobs")["items"]} == {"succeeded"}
    script = toy.Script(folder / "script")
    script.crash("raise")
    toys.run(script.request())
    toys.submit(toy.request() | {"priority": 5})


def replies(caller):
    found = {}
    parts = {"scenarios": ["/versions"], "datasets": ["/versions"], "jobs": ["", "/rounds"], "schedules": ["/firings"]}
    for name in (*parts, "plans", "recipients", "deliveries", "audit"):
        found[f"/v1/{name}"] = page = caller.get(f"/v1/{name}")
        paths = [f"/v1/{name}/{item['id']}{part}" for item in page["items"] for part in parts.get(name, ())]
        found |= {path: caller.get(path) for path in paths}
    del found["/v1/recipients"]["channels"]  # they follow from the settings, not from the database
    return found


def record_openapi(document, revision):
    if all(json.loads(path.read_text()) != document for path in released.openapi_files()):
        names = (released.FOLDER / f"openapi-{revision}-{number}.json" for number in count(1))
        released.write(next(path for path in names if not path.exists()), document)


def record(folder):
    revision, file = altplan_migrations.revisions()[0], folder / "altplan.db"
    urls = f"sqlite:///{file}", f"redis+socket://{folder}/no-broker"
    notices = {"webhook_hosts": "localhost", "mail_url": "smtp://localhost", "mail_from": "altplan@example.com"}
    with closing(Local(*urls, studies="altplan.studies", **notices)) as real, closing(Local(*urls)) as toys:
        record_openapi(real.get("/openapi.json"), revision)
        if revision in released.revisions():
            return
        schema.migrate(real.database)
        real.settings.load_studies().warm()
        populate(real, toys, folder)
        with real.database.write() as session:
            teams.create_token(session, "default")[0].digest = hashlib.sha256(released.TOKEN.encode()).hexdigest()
        released.write(released.replies_file(revision), replies(Caller(real.app, released.TOKEN)))
    with closing(sqlite3.connect(file)) as connection:
        connection.execute("UPDATE tasks SET worker = 'worker:1' WHERE worker IS NOT NULL")
        connection.execute("UPDATE recipients SET secret = 'whsec_' || ?", ["A" * 32])
        dump = "\n".join(connection.iterdump()) + "\n"
    released.write(released.dump_file(revision), dump.replace(f'"{folder / "script"}"', "null"))


if __name__ == "__main__":
    logging.disable(logging.ERROR)  # the crash and the missing broker are meant
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary))
