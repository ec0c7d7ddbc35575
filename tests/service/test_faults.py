"""A job that was accepted ends with the same bits whatever dies meanwhile, and redoes only the tasks in flight."""

import os
import signal
import time
from contextlib import closing

import httpx
import psutil
import pytest

from altplan_workers.broker import QUEUE, WAKE_UP, celery_app
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, bits, finished, status
from tests.service.harness.processes import TOY, eventually, is_gone

BACKENDS = [pytest.param(name, marks=pytest.mark.xdist_group(f"faults-{name}")) for name in ("sqlite", "postgresql")]
IN_FLIGHT = [(2, 0), (2, 1)]


@pytest.fixture(scope="module", params=BACKENDS)
def deployment(request, tmp_path_factory, new_database):
    settings = {"studies": TOY, "lease_seconds": 3, "drain_seconds": 4, "log_level": "debug"}
    with Deployment(tmp_path_factory.mktemp("faults"), new_database(request.param), **settings) as started:
        yield started


@pytest.fixture
def service(deployment):
    deployment.mend()
    return deployment


class HeldJob:
    """A job of three rounds, with a task of the second held on each of the two workers."""

    def __init__(self, service, script):
        self._client, self._script, self._request = service.client, script, script.request()
        script.hold()
        self.id = service.client.submit(self._request)["id"]
        eventually(lambda: len(script.begun(2)) == 2, "two tasks in flight")
        self.pids = [pid for *_, pid in sorted(script.begun(2))]

    def ends_undisturbed(self):
        job = finished(self._client, self.id)
        assert job["state"] == "succeeded", job["error"]
        assert bits(job["result"]) == bits(toy.undisturbed(self._request))
        return job


@pytest.fixture
def job(service, script):
    return HeldJob(service, script)


def test_an_undisturbed_job_is_spread_over_the_workers_and_redoes_nothing(service, script, job):
    assert service.worker_of(job.pids[0]) is not service.worker_of(job.pids[1])
    script.release()
    assert job.ends_undisturbed()["retries"] == 0
    assert script.redone() == []
    assert service.client.get("jobs", job.id, "rounds", 2)["workers"] == 2


def test_every_log_line_is_json_and_a_jobs_lines_carry_its_id(service, script, job):
    script.release()
    job.ends_undisturbed()

    def events():
        return [line["event"] for line in service.log() if line.get("job_id") == job.id]

    eventually(lambda: "job succeeded" in events())
    assert "job submitted" in events()


def test_killing_the_computing_process(script, job):
    os.kill(job.pids[0], signal.SIGKILL)
    script.release()
    assert job.ends_undisturbed()["retries"] == 1
    assert script.redone() == [(2, 0)]


def test_killing_a_pool_child(service, script, job):
    worker = service.worker_of(job.pids[0])
    psutil.Process(job.pids[0]).parent().kill()
    eventually(lambda: is_gone(job.pids[0]), "the computation to end with its pool child")
    # The other worker is still held, so only a new child of the same pool can go on.
    again = eventually(lambda: script.begun(2)[2:], "the pool to be refilled")
    assert service.worker_of(again[0][2]) is worker
    script.release()
    job.ends_undisturbed()
    assert script.redone() == [(2, 0)]


def test_killing_a_whole_worker(service, script, job):
    worker = service.worker_of(job.pids[1])
    family = worker.family()
    worker.signal(signal.SIGKILL)
    eventually(lambda: all(map(is_gone, family)), "the pool to end with its worker")
    script.release()
    job.ends_undisturbed()
    assert script.redone() == [(2, 1)]


def test_killing_the_api(service, script, job):
    service.running("api")[0].kill()
    script.release()
    eventually(lambda: len(script.begun(3)) == 4, "the job to go on without the API")
    service.start("api")
    job.ends_undisturbed()
    assert script.redone() == []


def test_killing_the_scheduler_just_when_it_is_needed(service, script, job):
    service.running("scheduler")[0].kill()
    service.worker_of(job.pids[0]).kill()
    script.release()
    service.start("scheduler")
    job.ends_undisturbed()
    assert script.redone() == [(2, 0)]


def test_flushing_redis_with_the_only_wake_up_in_it(service, script):
    workers = service.running("worker")
    for worker in workers:
        worker.signal(signal.SIGSTOP)
    try:
        service.redis.command("CLIENT", "KILL", "TYPE", "normal")  # or Redis would hand it to a waiting connection
        job_id = service.client.submit(script.request())["id"]
        eventually(lambda: service.redis.command("LLEN", QUEUE))
        service.redis.command("FLUSHALL")
    finally:
        for worker in workers:
            worker.signal(signal.SIGCONT)
    assert bits(finished(service.client, job_id)["result"]) == bits(toy.undisturbed(script.request()))
    assert script.redone() == []


def test_restarting_redis_empty(service, script, job):
    service.redis.stop()
    service.redis.start()
    script.release()
    job.ends_undisturbed()
    assert script.redone() == []
    again = toy.Script(script.folder / "again")
    next_job = HeldJob(service, again)  # both workers hear the new broker
    again.release()
    next_job.ends_undisturbed()


def test_a_job_submitted_while_redis_is_down_is_accepted_and_runs_later(service, script):
    service.redis.stop()
    accepted = service.client.submit(script.request())
    assert accepted["state"] == "queued"
    assert (status(f"{service.url}/readyz"), status(f"{service.url}/healthz")) == (503, 200)
    service.redis.start()
    assert bits(finished(service.client, accepted["id"])["result"]) == bits(toy.undisturbed(script.request()))
    eventually(lambda: status(f"{service.url}/readyz") == 200)


@pytest.mark.parametrize("deployment", BACKENDS[1:], indirect=True)
def test_restarting_the_database_server(postgresql, service, script, job):
    postgresql.stop()
    try:
        script.release()  # the tasks end with nowhere to report
        assert status(f"{service.url}/v1/jobs/{job.id}") == 503
        for worker in service.running("worker"):
            worker.says("database unreachable")
    finally:
        postgresql.start()
    job.ends_undisturbed()
    assert set(script.redone()) <= set(IN_FLIGHT)
    assert [len(service.running(part)) for part in ("api", "scheduler", "worker")] == [1, 1, 2]


@pytest.mark.parametrize("deployment", BACKENDS[:1], indirect=True)
def test_a_worker_that_takes_no_more_wake_ups_starts_itself_again(service, script):
    workers = service.running("worker")
    for worker in workers:
        worker.says("kernels ready")
    # Every wake-up has been answered, by processes that have the kernels and so will stay.
    eventually(lambda: service.redis.command("INFO", "clients")["blocked_clients"] == len(workers))
    for worker in workers:
        for process in worker.family()[0].children():
            process.suspend()
    job = HeldJob(service, script)
    script.release()
    job.ends_undisturbed()
    assert service.running("worker") == workers
    assert all("starts again" in worker.output() for worker in workers)


@pytest.mark.parametrize("deployment", BACKENDS[1:], indirect=True)
def test_neither_a_sleep_nor_an_outage_is_charged_or_loses_a_task(postgresql, service, script):
    pause, began = 4, time.monotonic()
    job = HeldJob(service, script)
    scheduler, *workers = parts = service.running("scheduler") + service.running("worker")
    for part in parts:
        part.signal_family(signal.SIGSTOP)
    time.sleep(pause)
    scheduler.signal_family(signal.SIGCONT)  # the worst order in which to wake
    time.sleep(1)
    for worker in workers:
        worker.signal_family(signal.SIGCONT)
    postgresql.stop()
    try:
        script.release()
        time.sleep(pause)
    finally:
        postgresql.start()
    ended = job.ends_undisturbed()
    assert (ended["retries"], script.redone()) == (0, [])
    awake = time.monotonic() - began - 2 * pause - 1
    assert 0 < ended["work_seconds"] < len(workers) * (awake + 2)  # up to a second of each pause counts


@pytest.mark.parametrize("deployment", BACKENDS[:1], indirect=True)
def test_workers_that_are_in_touch_but_take_no_tasks_are_not_ready(service):
    def detail():
        return httpx.get(f"{service.url}/readyz", trust_env=False, timeout=60).json().get("detail", "")

    pools = [member for worker in service.running("worker") for member in worker.family()[1:]]
    with service.database.write():  # none may be frozen inside a write
        for member in pools:
            member.suspend()
    try:
        service.redis.command("DEL", "altplan:able")  # instead of waiting for their last word to expire
        assert "No worker takes tasks" in detail()
    finally:
        for member in pools:
            member.resume()
    eventually(lambda: detail() == "")


def test_a_message_delivered_twice(service, script, job):
    with closing(celery_app(service.redis.url)) as app:
        app.send_task(WAKE_UP)
    message = service.redis.command("LINDEX", QUEUE, 0)
    service.redis.command("LPUSH", QUEUE, message, message)
    script.release()
    job.ends_undisturbed()
    eventually(lambda: service.redis.command("LLEN", QUEUE) == 0, "every copy to be taken")
    assert script.redone() == []


def test_a_frozen_worker_that_wakes_after_its_lease_has_passed_on(service, script, job):
    frozen = service.worker_of(job.pids[0])
    with service.database.write():  # on SQLite, one that is frozen inside a write would stop all writers
        frozen.signal_family(signal.SIGSTOP)
    try:
        script.hold("hold-0")
        script.release()
        eventually(script.redone, "the task to pass on")
    finally:
        frozen.signal_family(signal.SIGCONT)
    frozen.says(f'"task dropped", "job_id": "{job.id}"')
    script.release("hold-0")
    job.ends_undisturbed()
    assert script.redone() == [(2, 0)]


def test_two_schedulers_recover_a_task_once_and_fire_each_due_time_once(service, script, job):
    second, client = service.start("scheduler"), service.client
    try:
        second.says("scheduler ready")
        stored = client.save_scenario(toy.SCENARIO)["id"], client.upload([{"time": 1, "temperature": 90}])["id"]
        schedule = client.schedule(*stored, interval_seconds=1)["id"]
        service.worker_of(job.pids[0]).kill()
        script.release()
        assert job.ends_undisturbed()["retries"] == 1
        assert script.redone() == [(2, 0)]
        eventually(lambda: len(list(client.items("schedules", schedule, "firings"))) >= 3)
        client.pause_schedule(schedule)
    finally:
        second.kill()
    firings = list(client.items("schedules", schedule, "firings"))
    assert len({firing["due_at"] for firing in firings}) == len(firings)
    assert [firing["outcome"] for firing in firings].count("started") == 1


def test_cancel_ends_the_computations_and_resume_redoes_only_those(service, script, job):
    assert service.client.cancel(job.id)["state"] == "cancelled"
    eventually(lambda: all(map(is_gone, job.pids)), "the held computations to be ended")
    assert finished(service.client, service.client.submit(toy.request())["id"])["state"] == "succeeded"
    script.release()
    service.client.resume(job.id)
    job.ends_undisturbed()
    assert script.redone() == IN_FLIGHT


def test_a_job_past_its_time_limit_is_stopped_in_mid_task(service, script):
    script.hold()
    job = finished(service.client, service.client.submit(script.request() | {"time_limit": 2})["id"])
    assert (job["state"], job["error"]["type"]) == ("failed", "time_limit")
    eventually(lambda: all(is_gone(pid) for *_, pid in script.begun(2)), "the held computations to be ended")


def test_sigterm_finishes_the_task_in_hand_or_hands_it_back(service, script, job):
    finishing, stuck = workers = [service.worker_of(pid) for pid in job.pids]
    family = [*finishing.family(), *stuck.family()]
    script.hold("hold-1")
    for worker in workers:
        worker.signal(signal.SIGTERM)
        worker.says("worker draining")
    script.release()
    assert [worker.wait() for worker in workers] == [0, 0]
    eventually(lambda: all(map(is_gone, family)))
    assert len(script.begun(2)) == 2, "a draining worker takes nothing new"
    script.release("hold-1")
    service.start("worker")
    assert job.ends_undisturbed()["retries"] == 0
    assert script.redone() == [(2, 1)]
