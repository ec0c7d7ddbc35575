"""A job is charged for the time that its tasks work, and not for an outage or a sleep."""

from altplan_db import leases, outcomes, sweeps
from altplan_db.leases import Holder
from altplan_db.outcomes import Crash
from tests.service.harness import toy


def test_work_is_charged_once_and_only_under_a_lease_that_stands(api):
    job_id = api.submit(toy.request() | {"time_limit": 10})
    lease = leases.claim(api.database, Holder("worker", 600))
    with api.database.write() as session:
        assert leases.renew(session, lease, 4.0)
    assert api.job(job_id)["work_seconds"] == 4
    with api.database.write() as session:
        outcomes.record(session, lease, Crash("it broke"), seconds=7.0, charged=4.0)
    with api.database.write() as session:
        assert not leases.renew(session, lease, 4.0)
    assert (api.job(job_id)["work_seconds"], sweeps.enforce_time_limits(api.database)) == (7, [])
    lease = leases.claim(api.database, Holder("worker", 600))
    with api.database.write() as session:
        leases.renew(session, lease, 4.0)
    assert sweeps.enforce_time_limits(api.database) == [job_id]


def test_leases_get_a_grace_after_a_gap_but_slow_sweeps_do_not_keep_them_for_ever():
    grace = sweeps.Grace()
    assert [moment for moment in (0, 1, 2, 3, 4, 60, 61, 62, 63, 64) if not grace.holds(moment)] == [3, 4, 63, 64]
    assert [grace.holds(moment) for moment in (70, 80, 90, 100)] == [True, True, True, False]
