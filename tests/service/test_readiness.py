"""`/readyz` is 200 only if a job could run, and a full disk can be emptied through the service."""

import os
import tempfile
from contextlib import ExitStack

import httpx
import psycopg
import pytest
from sqlalchemy import update

from altplan_db import leases, schema
from altplan_db.errors import DiskFull, Unavailable
from altplan_db.leases import Holder
from altplan_db.tables import Job, Task
from altplan_workers import readiness
from altplan_workers.readiness import Condition
from tests.service.harness import disks, toy
from tests.service.harness.deployment import Serve, bits, finished, status
from tests.service.harness.processes import ALTPLAN, TOY, Process, eventually

BULKY = toy.request() | {"notes": "x" * 900_000}  # a job keeps it twice


@pytest.fixture
def mounting(unavailable):
    if not disks.can_mount():
        unavailable("this system lets no process mount a disk of its own")


@pytest.fixture
def ready(start_local, backend):
    api = start_local(backend)
    api.service.broker.announce("worker")
    api.sweep()
    api.work()
    api.get("/readyz")
    return api


def test_a_full_disk_is_named_and_deleting_jobs_frees_it(mounting, tmp_path, script):
    folder = tmp_path / "data folder"
    folder.mkdir()
    with (
        Serve(tmp_path, command=disks.on_a_small_disk(folder, ALTPLAN), studies=TOY, lease_seconds=3) as serve,
        httpx.Client(base_url=serve.url, trust_env=False, timeout=60) as web,
    ):
        old = [finished(serve.client, web.post("/v1/jobs", json=BULKY).json()["id"])["id"] for _ in range(6)]
        script.hold()
        waiting = serve.client.submit(script.request())["id"]
        eventually(lambda: script.begun(2))
        disks.fill(disks.as_seen_by(serve, folder))
        reply = web.get("/readyz")
        assert (reply.status_code, "the disk is full" in reply.json()["detail"]) == (503, True)
        for notes in ("x" * 400_000, BULKY["notes"]):  # the server keeps the first in memory, the second in a file
            sent = (web.post("/v1/jobs", json=BULKY | {"notes": notes}) for _ in range(20))
            refused = next(each for each in sent if each.status_code != 202)
            assert (refused.status_code, "the disk is full" in refused.json()["detail"]) == (503, True)
        script.release()
        assert web.get(f"/v1/jobs/{old[0]}").json()["state"] == "succeeded"

        assert [web.delete(f"/v1/jobs/{job_id}").status_code for job_id in old] == [204] * len(old)
        assert bits(finished(serve.client, waiting)["result"]) == bits(toy.undisturbed(script.request()))
        eventually(lambda: status(f"{serve.url}/readyz") == 200)
        assert finished(serve.client, web.post("/v1/jobs", json=BULKY).json()["id"])["state"] == "succeeded"
        assert (disks.as_seen_by(serve, folder) / "altplan.db-reserve").stat().st_size > 2**22


def test_the_full_disk_of_a_postgresql_server_is_named(mounting, postgresql, start_local, tmp_path):
    owner = {"user": "nobody"} if os.geteuid() == 0 else {}
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        os.chmod(folder, 0o755)
        command = disks.on_a_small_disk(folder, ["sh", "-c", "echo mounted; sleep 300"])
        holder = Process(command, tmp_path / "log", **owner)
        stack.callback(holder.kill)
        holder.says("mounted")
        disk = disks.as_seen_by(holder, folder)
        admin = stack.enter_context(psycopg.connect(postgresql.url("postgres"), autocommit=True))
        admin.execute(f"CREATE TABLESPACE small LOCATION '{disk}'")
        stack.callback(admin.execute, "DROP TABLESPACE small")
        url = postgresql.create("on_a_small_disk", options="TABLESPACE small")
        stack.callback(admin.execute, "DROP DATABASE on_a_small_disk WITH (FORCE)")
        api = start_local(database_url=url)
        schema.migrate(api.database)
        job_id = api.run()["id"]

        disks.fill(disk, **owner)
        assert "the disk is full" in api.get("/readyz", 503)["detail"]
        noise = toy.request() | {"notes": os.urandom(100_000).hex()}
        assert "the disk is full" in api.post("/v1/jobs", noise, 503)["detail"]
        api.delete(f"/v1/jobs/{job_id}")


def test_what_a_worker_meets_decides_readiness(ready, monkeypatch):
    monkeypatch.setattr(readiness, "_ANSWER_SECONDS", 0)
    condition = Condition(ready.service.broker)
    condition.able()
    condition.hindered(DiskFull())
    assert "the disk is full" in ready.get("/readyz", 503)["detail"]
    condition.hindered(Unavailable("no route"))
    assert "No worker takes tasks" in ready.get("/readyz", 503)["detail"]
    condition.able()
    ready.get("/readyz")


def test_a_queue_that_no_worker_serves_is_not_ready_and_a_long_one_is(ready):
    def a_minute_passes():
        with ready.database.write() as session:
            session.execute(update(Task).values(since=Task.since - 60))
            session.execute(update(Job).values(served_at=Job.served_at - 60))

    ready.submit(), ready.submit()
    ready.get("/readyz")
    a_minute_passes()
    assert "No worker takes tasks" in ready.get("/readyz", 503)["detail"]
    leases.claim(ready.database, Holder("busy", 600))
    a_minute_passes()
    ready.get("/readyz")
