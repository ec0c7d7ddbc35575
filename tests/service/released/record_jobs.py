"""Record a database with a real job in each state that an upgrade can meet, and a result of each kind.

Run it with the packages of a release on the path: `python -m tests.service.released.record_jobs COMMIT`.
Each job's scenario is named for its state.
"""

import logging
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from sqlalchemy import select

from altplan_db import leases, outcomes, schema, sweeps
from altplan_db.tables import Job, Step, Task, TaskState
from altplan_workers.calculator import Calculator
from tests.service import released
from tests.service.harness import toy
from tests.service.harness.local import PILOT, Local

PLAN = {"groups": [{"stress": {"temperature": 95}, "units": 40}, {"stress": {"temperature": 120}, "units": 20}]}
RANGES = toy.SCENARIO["life"] | {"p_use": {"min": 0.0005, "max": 0.002}}
SMALL_SWARM = {"algorithm": "particle_swarm", "population": 4, "generations": 12}
HOLDER = leases.Holder("worker:1", 15)


def request(name, kind, life=toy.SCENARIO["life"], **terms):
    return {"kind": kind, "scenario": toy.SCENARIO | {"name": name, "life": life}, "seed": 5, **terms}


def lease(api, job_id):
    ready = select(Task).where(Task.job_id == job_id, Task.state == TaskState.READY).order_by(Task.position)
    with api.database.write() as session:
        return leases.grant(session, leases.lock_job(session, job_id), session.scalars(ready).first(), HOLDER)


def carry_out(api, held):
    """Do one step, and return the lease of the step that follows it at once, if any."""
    calculator = Calculator(api.settings.load_studies())
    calculator.begin(held.step, held.prepared, held.arguments)
    outcome = calculator.outcome(600)
    calculator.stop()
    with api.database.write() as session:
        return outcomes.record(session, held, outcome).follow_up


def work_until(api, job_id, reached):
    """Work on one job until the lease in hand is as asked, and die holding it."""
    held = lease(api, job_id)
    while not reached(held):
        held = carry_out(api, held) or lease(api, job_id)
    return job_id


def finish_each_kind(api, data):
    terms = {
        "optimize": {"replicates": 50},
        "evaluate": {"plan": PLAN},
        "simulate": {"plan": PLAN, "replicates": 50},
        "size": {"goal": {"standard_error": 0.5}},
        "compare": {"plans": [{"name": "ours", "plan": PLAN}, {"classic": "compromise"}], "replicates": 50},
        "sensitivity": {"values": ["sigma"]},
        "pareto": {"against": "duration", "points": 2},
        "fit": {"data": data},
        "replan": {"data": data},
    }
    requests = [request(f"finished {kind}", kind, **terms[kind]) for kind in terms]
    for each in (*requests, request("finished minimax", "optimize", RANGES, search=SMALL_SWARM)):
        assert api.run(each)["state"] == "succeeded"


def leave_unfinished(api, data):
    def started(name, kind, reached=lambda held: held.step == Step.EXECUTE, **terms):
        return work_until(api, api.submit(request(name, kind, **terms)), reached)

    def is_advancing(held):
        return held.step == Step.ADVANCE

    def is_amid_swarms(held):
        return held.step == Step.EXECUTE and held.round >= 3 and held.position >= 1

    late = started("out of time", "simulate", is_advancing, plan=PLAN, replicates=50, time_limit=60)
    with api.database.write() as session:
        session.get(Job, late).work_seconds = 61.0
    assert sweeps.enforce_time_limits(api.database) == [late]
    api.post(f"/v1/jobs/{started('cancelled', 'size', goal={'standard_error': 0.5})}/cancel")
    started("running minimax", "optimize", is_amid_swarms, life=RANGES, search=SMALL_SWARM)
    started("running simulation", "simulate", lambda held: held.position == 1, plan=PLAN, replicates=20_000)
    started("running fit", "fit", data=data)
    started("running replan", "replan", is_advancing, data=data)
    doomed = api.dataset(PILOT)
    started("running fit of a deleted data set", "fit", data={"dataset_id": doomed})
    api.delete(f"/v1/datasets/{doomed}")
    api.submit(request("queued", "optimize"))
    api.submit(request("queued fit of rows", "fit", data={"rows": PILOT}))
    api.post(f"/v1/datasets/{data['dataset_id']}/versions", {"mode": "append", "rows": PILOT[:1]}, 201)


def record(folder, commit):
    file = folder / "altplan.db"
    with closing(Local(f"sqlite:///{file}", f"redis+socket://{folder}/no-broker", studies="altplan.studies")) as api:
        schema.migrate(api.database)
        api.settings.load_studies().warm()
        data = {"dataset_id": api.dataset(PILOT)}
        finish_each_kind(api, data)
        leave_unfinished(api, data)
    with closing(sqlite3.connect(file)) as connection:
        (released.FOLDER / f"jobs-{commit}.sql").write_text("\n".join(connection.iterdump()) + "\n")


if __name__ == "__main__":
    logging.disable(logging.ERROR)  # the missing broker is meant
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary), sys.argv[1])
