"""How busy PostgreSQL keeps 32 worker processes, on one job and on many.

The tasks sleep, so they need no core each, and all the CPU time that is used is the service's own.
"""

import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
from sqlalchemy import func, select, text

from altplan_db import jobs, teams
from altplan_db.tables import UNFINISHED, Job, JobState
from benchmarks.service import Row
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment
from tests.service.harness.processes import TOY, Process, eventually
from tests.service.harness.servers import PostgreSQL, postgresql_folder

WORKERS, PROCESSES_EACH = 4, 8
PROCESSES = WORKERS * PROCESSES_EACH
LOADS = ((1, 1), (16, 4))
"""Jobs, and the teams that they belong to."""
TASK_SECONDS = (1.0, 0.2, 0.02)
ROUNDS = 2
TASKS = {1.0: 384, 0.2: 768, 0.02: 1024}
"""In all, by their length."""


def measure() -> list[Row]:
    if not postgresql_folder():
        return [("Capacity", "not measured: PostgreSQL is not installed", "")]
    with ExitStack() as stack:
        server = PostgreSQL(durable=True)
        stack.callback(server.remove)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        service = stack.enter_context(Deployment(folder, server.create(), WORKERS, PROCESSES_EACH, studies=TOY))
        with service.database.write() as session:
            team_ids = [teams.create_token(session, name)[0].team_id for name in "abcd"]
        _run(service, team_ids[:1], 1, 4 * PROCESSES, 1.0)  # every process connects, and starts its calculator
        rows = [
            _load(service, server, team_ids[:team_count], job_count, seconds)
            for seconds in TASK_SECONDS
            for job_count, team_count in LOADS
        ]
        with service.database.read() as session:
            others = "SELECT count(*) - 1 FROM pg_stat_activity WHERE datname = current_database()"
            return [
                *rows,
                ("Connections of the workers, a scheduler and an idle API", str(session.scalar(text(others))), ""),
            ]


def _load(service: Deployment, server: PostgreSQL, team_ids: list[str], job_count: int, seconds: float) -> Row:
    def cpu_seconds() -> Counter[str]:
        return Counter(workers=_cpu_seconds(service.running("worker")), server=_cpu_seconds([server.process]))

    tasks, before = TASKS[seconds], cpu_seconds()
    took, retries = _run(service, team_ids, job_count, tasks, seconds)
    each = {part: 1000 * used / tasks for part, used in (cpu_seconds() - before).items()}
    return (
        f"{PROCESSES} processes, {job_count} job{'s' * (job_count > 1)}, tasks of {seconds:g} s",
        f"{tasks / took:.0f} tasks a second, {tasks * seconds / took / PROCESSES:.0%} busy, {retries} retries; "
        f"CPU a task: workers {each['workers']:.1f} ms, PostgreSQL {each['server']:.1f} ms",
        "",
    )


def _run(service: Deployment, team_ids: list[str], job_count: int, tasks: int, seconds: float) -> tuple[float, int]:
    """The seconds from the first job's start to the last one's end, and the tasks that were run again."""
    request = toy.request(rounds=ROUNDS, tasks=tasks // ROUNDS // job_count, seconds=seconds)
    submission = jobs.Submission(request, toy.prepare(request), time_limit=3600, scenario=None)
    with service.database.write() as session:  # all at once, so that the API's pace does not count
        ids = [jobs.submit(session, team_ids[i % len(team_ids)], submission, job_count).id for i in range(job_count)]

    def all_finished() -> bool:
        time.sleep(0.5)
        with service.database.read() as session:
            return session.scalar(select(Job.id).where(Job.state.in_(UNFINISHED)).limit(1)) is None

    eventually(all_finished, "the jobs to finish")
    figures = select(func.count(), func.max(Job.finished_at) - func.min(Job.started_at), func.sum(Job.retries))
    with service.database.read() as session:
        done, took, retries = session.execute(figures.where(Job.id.in_(ids), Job.state == JobState.SUCCEEDED)).one()
    assert done == job_count, "a job failed"
    return took, retries


def _cpu_seconds(processes: list[Process]) -> float:
    total = 0.0
    for member in (member for process in processes for member in process.family()):
        with suppress(psutil.NoSuchProcess):
            total += sum(member.cpu_times()[:4])  # its own, and that of children that have ended
    return total
