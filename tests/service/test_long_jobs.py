"""A solve that is longer than the time limit keeps what it has done."""

from sqlalchemy import update

import altplan
from altplan.numerics import journal
from altplan_db import leases
from altplan_db.tables import Job
from tests.service.harness.deployment import bits
from tests.service.harness.toy import SCENARIO


def test_a_single_solve_shows_progress_and_finishes_when_resumed_under_a_short_time_limit(start_local, monkeypatch):
    request = {"kind": "optimize", "scenario": SCENARIO, "seed": 1}
    unpaused = altplan.run(request).to_dict()
    monkeypatch.setattr(journal, "SLICE", 0.005)
    local, claim = start_local(studies="altplan.studies"), leases.claim

    def claim_as_if_each_task_were_slow(*arguments):
        local.sweep()
        if lease := claim(*arguments):
            with local.database.write() as session:
                session.execute(update(Job).values(work_seconds=Job.work_seconds + 0.6 * Job.time_limit))
        return lease

    monkeypatch.setattr(leases, "claim", claim_as_if_each_task_were_slow)
    job, fractions = local.run(request), []
    while job["state"] == "failed" and len(fractions) < 50:
        assert job["error"]["type"] == "time_limit"
        fractions.append(job["progress"]["fraction"])
        local.post(f"/v1/jobs/{job['id']}/resume", status=202)
        local.work()
        job = local.job(job["id"])
    assert bits(job["result"]) == bits(unpaused)
    assert len(set(fractions)) >= 2
    assert fractions == sorted(fractions)
    assert fractions[-1] < 1
