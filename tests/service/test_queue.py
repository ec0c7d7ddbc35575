"""Leases, fences and turns, one transaction at a time."""

from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from threading import Event

import pytest
from sqlalchemy import select, update

from altplan.rounds import Round
from altplan_db import leases, outcomes, receipts, sweeps
from altplan_db.leases import Holder
from altplan_db.outcomes import Output
from altplan_db.tables import Job, Receipt, Step
from altplan_workers.broker import QUEUE
from altplan_workers.watchdog import Watchdog
from tests.service.harness import toy
from tests.service.harness.processes import PATIENCE

STEADY, LAPSING = Holder("steady", 600), Holder("lapsing", -1)


def report(api, lease, outcome):
    with api.database.write() as session:
        return outcomes.record(session, lease, outcome)


def open_round(api, caller, tasks):
    """Submit a job, and take it as far as a round of ready tasks. No other job may be waiting to start."""
    job_id, others = caller.submit(), []
    while (lease := leases.claim(api.database, STEADY)).job_id != job_id:
        others.append(lease)
    with api.database.write() as session:
        for other in others:
            leases.hand_back(session, other)
    report(api, lease, Round([{"number": i} for i in range(tasks)], {}, "Working", 0, 1))
    return job_id


def test_a_report_under_a_lease_that_has_passed_on_changes_nothing(api):
    job_id = open_round(api, api, 1)
    stale = leases.claim(api.database, LAPSING)
    assert sweeps.expire_leases(api.database) == [job_id]
    fresh = leases.claim(api.database, STEADY)
    assert sweeps.expire_leases(api.database) == []
    with api.database.write() as session:
        assert (leases.renew(session, stale), leases.renew(session, fresh)) == (False, True)
    assert report(api, stale, Output({"from": "stale"})) is None
    assert report(api, fresh, Output({"from": "fresh"})).follow_up.arguments[-1] == [{"from": "fresh"}]
    assert report(api, fresh, Output({"from": "a repeat"})) is None


def test_racing_workers_take_each_task_once_and_one_of_them_advances_with_outputs_in_order(api):
    open_round(api, api, 40)

    def work(name):
        reports = []
        while lease := leases.claim(api.database, Holder(name, 600)):
            reports.append((lease.position, report(api, lease, Output(lease.arguments[-1])).follow_up))
        return reports

    with ThreadPoolExecutor(4) as pool:
        reports = [each for some in pool.map(work, "abcd") for each in some]
    assert sorted(position for position, _ in reports) == list(range(40))
    (advance,) = [follow_up for _, follow_up in reports if follow_up]
    assert advance.arguments[-1] == [{"number": i} for i in range(40)]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_claim_does_not_wait_for_the_lock_of_a_running_job_and_its_turn_still_counts(api):
    first, second = open_round(api, api, 3), open_round(api, api, 3)
    for _ in range(2):
        leases.claim(api.database, STEADY)
    with api.database.write() as session:
        locked = leases.lock_job(session, min(session.scalars(select(Job)), key=lambda job: job.served_at).id)
        lease = leases.claim(api.database, STEADY)
    assert lease.job_id == locked.id
    report(api, lease, Output({}))
    assert {leases.claim(api.database, STEADY).job_id, locked.id} == {first, second}


def test_the_step_between_rounds_is_recovered_like_any_task(api):
    open_round(api, api, 1)
    lost = report(api, leases.claim(api.database, LAPSING), Output({"value": 1})).follow_up
    api.sweep()
    again = leases.claim(api.database, STEADY)
    assert (again.step, again.arguments) == (Step.ADVANCE, lost.arguments)


def test_a_task_that_keeps_losing_its_worker_fails_its_job(api):
    job_id = open_round(api, api, 2)
    for _ in range(leases.MAX_ATTEMPTS):
        assert api.job(job_id)["state"] == "running"
        leases.claim(api.database, LAPSING)
        leases.claim(api.database, LAPSING)
        api.sweep()
    assert "worker died" in api.job(job_id)["error"]["message"]
    assert leases.claim(api.database, STEADY) is None


def test_a_small_job_passes_another_teams_backlog(api):
    busy, small = api.team("busy"), api.team("small")
    open_round(api, busy, 50)
    for _ in range(10):
        busy.submit()
    held = [leases.claim(api.database, STEADY) for _ in range(2)]
    job_id = small.submit()
    with api.database.write() as session:
        leases.hand_back(session, held[0])
    assert leases.claim(api.database, STEADY).job_id == job_id


def test_teams_share_the_workers_equally_and_a_teams_jobs_take_turns(api):
    many, one = api.team("many"), api.team("one")
    first, second, theirs = open_round(api, many, 20), open_round(api, many, 20), open_round(api, one, 20)
    taken = Counter(leases.claim(api.database, STEADY).job_id for _ in range(12))
    assert taken == {first: 3, second: 3, theirs: 6}


def test_with_one_worker_teams_alternate(api):
    jobs = open_round(api, api.team("a"), 9), open_round(api, api.team("b"), 9)
    order = []
    for _ in range(6):
        lease = leases.claim(api.database, STEADY)
        order.append(lease.job_id)
        report(api, lease, Output({}))
    assert order in (list(jobs) * 3, list(reversed(jobs)) * 3)


def test_a_sweep_sends_lost_wake_ups_again_but_does_not_pile_them_up(api, redis_server):
    open_round(api, api, 3)
    redis_server.command("FLUSHALL")
    for _ in range(2):
        api.sweep()
        assert redis_server.command("LLEN", QUEUE) == 3


def test_a_worker_is_deaf_only_if_it_keeps_leaving_wake_ups_while_a_process_is_idle():
    watchdog = Watchdog(2)

    def verdicts(waiting):
        return [watchdog.deaf_places(waiting) for _ in range(6)]

    assert not any(verdicts(waiting=9)), "a process that is still starting is not deaf"
    with watchdog.listening(0), watchdog.listening(1):
        assert not any(verdicts(waiting=0))
        with watchdog.answering(0):
            with watchdog.answering(1):
                assert not any(verdicts(waiting=9))
            assert verdicts(waiting=9) == [[], [], [], [1], [], []]
        for _ in range(6):
            with watchdog.answering(1):
                assert not watchdog.deaf_places(9)


def test_an_idempotency_key_is_forgotten_after_a_week(api):
    keyed = {"headers": {"Idempotency-Key": "weekly"}}
    first = api.submit(toy.request(), **keyed)
    api.sweep()
    assert api.submit(toy.request(), **keyed) == first
    with api.database.write() as session:
        session.execute(update(Receipt).values(created_at=Receipt.created_at - receipts.KEPT_SECONDS - 1))
    api.sweep()
    assert api.submit(toy.request(), **keyed) != first


def test_priority_orders_a_teams_own_jobs_and_gains_nothing_over_other_teams(api):
    lab, other = api.team("lab"), api.team("other")
    batch, theirs, quick = (open_round(api, caller, 8) for caller in (lab, other, lab))
    lab.submit()  # never served, so it would be next
    assert lab.call("PUT", f"/v1/jobs/{quick}/priority", {"priority": 100})["priority"] == 100

    def taken(count):
        return Counter(leases.claim(api.database, STEADY).job_id for _ in range(count))

    assert taken(8) == {quick: 4, theirs: 4}
    lab.call("PUT", f"/v1/jobs/{quick}/priority", {"priority": -1})
    urgent = lab.submit(toy.request() | {"priority": 1})
    assert taken(2) == {urgent: 1, theirs: 1}
    assert taken(12).keys() & {batch, quick} == {batch}
    for wrong in (101, 1.5, True, "high"):
        assert list(lab.refusal("/v1/jobs", toy.request() | {"priority": wrong})) == ["priority"]


@pytest.mark.parametrize("backend", ["postgresql"])
def test_cancelling_and_resuming_among_racing_workers_loses_and_repeats_nothing(api):
    job_id, advances, undisturbed = open_round(api, api, 100), [], Event()

    def work(name):
        while not advances:
            lease = leases.claim(api.database, Holder(name, 600))
            if lease and lease.position == 99:
                undisturbed.wait(PATIENCE)
            if lease and (recorded := report(api, lease, Output(lease.arguments[-1]))) and recorded.follow_up:
                advances.append(recorded.follow_up)

    with ThreadPoolExecutor(3) as pool:
        workers = [pool.submit(work, name) for name in "abc"]
        try:
            for _ in range(10):
                assert api.post(f"/v1/jobs/{job_id}/cancel")["state"] == "cancelled"
                assert api.job(job_id)["state"] == "cancelled"
                api.post(f"/v1/jobs/{job_id}/resume", status=202)
            undisturbed.set()
            wait(workers, PATIENCE, return_when=FIRST_COMPLETED)
        finally:
            advances.append(None)
            undisturbed.set()
    assert [worker.exception() for worker in workers] == [None] * 3
    assert advances[0].arguments[-1] == [{"number": i} for i in range(100)]
