"""Only the version that wrote a checkpoint carries on from it. Any other waits, or starts the job again."""

import signal
from importlib import metadata
from types import ModuleType

import pytest
from sqlalchemy import update

from altplan.errors import InputError
from altplan_db import leases, outcomes, restarts
from altplan_db.leases import Holder, OtherVersion
from altplan_db.outcomes import Output
from altplan_db.tables import Job
from altplan_workers.versions import source_digest, studies_version
from tests.service.harness import toy, toy_new, toy_old
from tests.service.harness.deployment import Deployment, bits, finished
from tests.service.harness.processes import FIRST_START, eventually

OLD, NEW = Holder("old", 60, toy_old.VERSION), Holder("new", 60, toy_new.VERSION)
REQUEST = toy.request(rounds=3, tasks=2)
RESULT_OF_NEW = toy.undisturbed(toy.request(rounds=3, tasks=4))


@pytest.fixture
def old(start_local, backend):
    return start_local(backend, studies=toy_old.__name__)


@pytest.fixture
def new(start_local, old):
    return start_local(database_url=old.settings.database_url, studies=toy_new.__name__)


def begin(api):
    """A job with one task of its second round leased to the old version, and the other ready."""
    job_id = api.submit(REQUEST)
    prepared, lease = toy.prepare(REQUEST), leases.claim(api.database, OLD)
    while lease.round < 2:
        value = getattr(toy, lease.step)(prepared, *lease.arguments)
        with api.database.write() as session:
            recorded = outcomes.record(session, lease, Output(value) if lease.step == "execute" else value)
        lease = recorded.follow_up or leases.claim(api.database, OLD)
    return job_id, lease


def start_again(api, job_id):
    with api.database.write() as session:
        return restarts.start_again(session, OtherVersion(job_id, toy_old.VERSION))


def test_a_job_is_prepared_and_run_again_by_the_new_version(old, new):
    job_id, _ = begin(old)
    new.work()
    assert bits(new.job(job_id)["result"]) == bits(RESULT_OF_NEW)
    rounds = new.get(f"/v1/jobs/{job_id}/rounds")["items"]
    assert [(each["number"], each["tasks_done"]) for each in rounds] == [(1, 4), (2, 4), (3, 4)]


def test_starting_again_forgets_the_progress_and_fences_off_the_old_lease(old):
    job_id, lease = begin(old)
    assert old.job(job_id)["best"] is not None
    assert leases.claim(old.database, NEW) == OtherVersion(job_id, "old")
    assert start_again(old, job_id)
    with old.database.write() as session:
        assert not leases.renew(session, lease)
        assert outcomes.record(session, lease, Output({"value": 1.0})) is None
    job = old.job(job_id)
    assert (job["progress"]["fraction"], job["progress"]["round"], job["best"], job["retries"]) == (0, 0, None, 0)
    assert old.get(f"/v1/jobs/{job_id}/rounds")["items"] == []


def test_a_second_worker_that_found_the_old_checkpoint_undoes_nothing(old, new):
    job_id = old.submit(REQUEST)
    assert start_again(old, job_id)
    assert not start_again(old, job_id)
    lease = leases.claim(old.database, NEW)
    with old.database.write() as session:
        outcomes.record(session, lease, outcomes.Prepared(toy_new.prepare(REQUEST)))
    assert not start_again(old, job_id)


def test_the_work_that_is_dropped_does_not_count_against_the_time_limit(old):
    job_id, _ = begin(old)

    def state_after(share_of_limit):
        with old.database.write() as session:
            session.execute(update(Job).values(work_seconds=Job.work_seconds + share_of_limit * Job.time_limit))
        old.sweep()
        return old.job(job_id)["state"]

    assert state_after(0.9) == "running"
    start_again(old, job_id)
    assert state_after(0.9) == "running"
    assert state_after(0.2) == "failed"


def test_a_job_is_left_to_its_version_while_a_worker_of_that_is_there(old, new):
    job_id, _ = begin(old)
    before, own_id = old.job(job_id)["progress"]["fraction"], new.submit(REQUEST)
    old.service.broker.announce_worker(toy_old.VERSION)
    new.work()
    assert (new.job(job_id)["progress"]["fraction"], new.job(own_id)["state"]) == (before, "succeeded")
    old.service.broker.withdraw("worker")
    new.work()
    assert bits(new.job(job_id)["result"]) == bits(RESULT_OF_NEW)


def test_two_versions_show_in_the_log_and_the_metrics_and_never_share_a_round(old, new, caplog, monkeypatch):
    job_id, _ = begin(old)
    for version in (toy_old.VERSION, toy_new.VERSION):
        monkeypatch.setattr("socket.gethostname", lambda version=version: version)
        old.service.broker.announce_worker(version)
    new.work()
    new.work()
    assert [line.job_id for line in caplog.records if "two versions" in line.message] == [job_id]
    assert "altplan_worker_versions 2.0" in new.http.get("/metrics").text
    remaining = leases.claim(old.database, OLD)
    assert (remaining.round, remaining.position) == (2, 1)


def test_another_release_of_a_numerical_library_is_another_version(monkeypatch):
    before, installed = studies_version(ModuleType("altplan.studies")), metadata.version
    assert studies_version(ModuleType("altplan.studies")) == before
    monkeypatch.setattr(metadata, "version", lambda name: "0.1" if name == "numpy" else installed(name))
    assert studies_version(ModuleType("altplan.studies")) != before


def test_no_job_starts_again_while_the_broker_cannot_say_who_is_there(old, start_local, tmp_path):
    job_id, _ = begin(old)
    urls = {"database_url": old.settings.database_url, "broker_url": f"redis+socket://{tmp_path}/none"}
    start_local(**urls, studies=toy_new.__name__).work()
    assert old.job(job_id)["progress"]["round"] == 2
    assert old.job(job_id)["state"] == "running"


def test_a_worker_stands_by_while_one_that_knows_no_versions_is_there(new):
    job_id = new.submit(REQUEST)
    new.service.broker.announce("worker")
    new.work()
    assert new.job(job_id)["state"] == "queued"
    new.service.broker.withdraw("worker")
    new.work()
    assert new.job(job_id)["state"] == "succeeded"


def test_a_request_that_the_new_version_refuses_fails_with_the_reason(old, new, monkeypatch):
    def refuse(request, table):
        raise InputError("scenario.test.units", "is too few")

    job_id, _ = begin(old)
    monkeypatch.setattr(toy_new, "prepare", refuse)
    new.work()
    assert new.job(job_id)["error"]["errors"] == [{"field": "scenario.test.units", "message": "is too few"}]
    new.post(f"/v1/jobs/{job_id}/resume", status=202)
    old.work()
    assert bits(old.job(job_id)["result"]) == bits(toy.undisturbed(REQUEST))


def test_live_workers_of_two_versions_do_not_undo_each_other(new_database, tmp_path, script):
    with Deployment(tmp_path, new_database("sqlite"), workers=1, studies=toy_old.__name__) as service:
        [old_worker] = service.running("worker")
        service.settings["studies"] = toy_new.__name__
        service.start("worker").says("worker ready", FIRST_START)
        request = script.request(rounds=4, seconds=0.05)
        job = finished(service.client, service.client.call("POST", "/v1/jobs", json=request)["id"])
        assert bits(job["result"]) == bits(toy.undisturbed(request))
        assert script.redone() == []

        old_worker.signal(signal.SIGTERM)
        eventually(lambda: not old_worker.alive, "the old worker to stop")
        job = finished(service.client, service.client.call("POST", "/v1/jobs", json=REQUEST)["id"])
        assert bits(job["result"]) == bits(RESULT_OF_NEW)


def test_the_version_follows_the_source_and_not_its_place(tmp_path):
    for place in ("here", "there"):
        (tmp_path / place / "kinds").mkdir(parents=True)
        (tmp_path / place / "kinds" / "study.py").write_text("ROUNDS = 3\n")
    assert source_digest(tmp_path / "here") == source_digest(tmp_path / "there")
    (tmp_path / "there" / "kinds" / "study.py").write_text("ROUNDS = 4\n")
    assert source_digest(tmp_path / "here") != source_digest(tmp_path / "there")
