"""The service with many jobs stored, many jobs at once, and as many tasks as the database can coordinate.

The tasks here compute nothing, so each figure is the cost of the service alone.
"""

import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import insert, select

from altplan_db.tables import Job, new_id
from benchmarks.service import Row, memory, seconds
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, finished
from tests.service.harness.processes import TOY
from tests.service.harness.servers import PostgreSQL, postgresql_folder

STORED_JOBS = 100_000
USUAL_JOBS = 500


def measure() -> list[Row]:
    rows = []
    for name in ("SQLite", "PostgreSQL") if postgresql_folder() else ("SQLite",):
        with _deployment(name) as (service, server):
            found = [*_polls(service), *_coordination(service, server)]
            found += [_burst(service, times * USUAL_JOBS) for times in (1, 10)]
        rows += [(f"{what} ({name})", figure, target) for what, figure, target in found]
    return rows


@contextmanager
def _deployment(name: str) -> Iterator[tuple[Deployment, PostgreSQL | None]]:
    server = PostgreSQL(durable=True) if name == "PostgreSQL" else None
    try:
        with tempfile.TemporaryDirectory() as folder:
            url = server.create() if server else f"sqlite:///{folder}/altplan.db"
            settings = {"studies": TOY, "max_queued_jobs": 10 * USUAL_JOBS, "log_level": "info"}
            with Deployment(Path(folder), url, **settings) as service:
                yield service, server
    finally:
        if server:
            server.remove()


def _polls(service: Deployment) -> list[Row]:
    client = service.client
    finished(client, client.submit(toy.request())["id"])
    ids = [new_id() for _ in range(STORED_JOBS)]
    with service.database.read() as session:
        model = dict(session.execute(select(Job.__table__)).mappings().one())
    for first in range(0, STORED_JOBS, 2_000):
        with service.database.write() as session:
            session.execute(insert(Job), [{**model, "id": job_id} for job_id in ids[first : first + 2_000]])
    running = client.submit(toy.request(rounds=100, tasks=8, seconds=0.2))["id"]
    polls = [seconds(client.job, job_id) for job_id in [*random.Random(1).sample(ids, 250), *[running] * 250]]
    lists = [seconds(client.get, "jobs") for _ in range(50)]
    client.cancel(running)
    return [
        (f"{what} with {STORED_JOBS:,} stored jobs, 95th percentile", f"{_slow_end(times):.0f} ms", target)
        for what, times, target in (("A status poll", polls, "under 50 ms"), ("A page of jobs", lists, ""))
    ]


def _slow_end(times: list[float]) -> float:
    return 1000 * statistics.quantiles(times, n=20)[-1]


def _coordination(service: Deployment, server: PostgreSQL | None) -> list[Row]:
    """The tasks of one job, which is the worst case: they all take turns at that job's lock."""

    def server_seconds() -> float:
        return sum(sum(member.cpu_times()[:4]) for member in server.process.family()) if server else 0.0

    rounds, tasks, before = 20, 100, server_seconds()
    took = seconds(service.client.run, toy.request(rounds=rounds, tasks=tasks), progress=False)
    rows = [("Tasks a second that the database coordinates", f"{rounds * tasks / took:.0f}", "")]
    if server:
        each = 1000 * (server_seconds() - before) / (rounds * tasks)
        rows.append(("The server's own CPU time for a task", f"{each:.1f} ms", ""))
    return rows


def _burst(service: Deployment, jobs: int) -> Row:
    client, began, peak = service.client, time.perf_counter(), 0
    with ThreadPoolExecutor(32) as pool:
        ids = [job["id"] for job in pool.map(client.submit, [toy.request()] * jobs)]
    while any(next(client.items("jobs", state=state, limit=1), None) for state in ("queued", "running")):
        if time.perf_counter() - began > 1800:
            break
        peak = max(peak, _memory(service))
        time.sleep(1)
    took = time.perf_counter() - began
    done = sum(client.job(job_id)["state"] == "succeeded" for job_id in ids)
    figure = f"{done:,} finish in {took:.0f} s, within {max(peak, _memory(service)) / 2**20:.0f} MiB"
    return f"{jobs:,} jobs submitted at once", figure, "all finish"


def _memory(service: Deployment) -> int:
    return memory(each for part in ("api", "scheduler", "worker") for each in service.running(part))
