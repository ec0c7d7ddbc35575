"""Retention removes what is old, and nothing that is still needed."""

from sqlalchemy import update

from altplan_db import receipts
from altplan_db.tables import AuditEntry, DatasetVersion, Delivery, Job, Receipt
from altplan_workers import scheduler
from tests.service.harness import toy
from tests.service.harness.local import ROWS
from tests.service.test_notices import FAILURE, end_job, success


def let_days_pass(api, days):
    times = (Job.finished_at, *(table.created_at for table in (DatasetVersion, Receipt, AuditEntry, Delivery)))
    with api.database.write() as session:
        for column in times:
            session.execute(update(column.class_).values({column: column - days * 86_400}))
    receipts.forget_old(api.database)


def remove_old(api, **settings):
    while scheduler.remove_old(api.database, api.settings.model_copy(update=settings)):
        pass


def ids(api, name):
    return {each["id"] for each in api.get(f"/v1/{name}")["items"]}


def test_old_jobs_go_unless_something_needs_them(start_local, backend):
    api = start_local(backend, webhook_hosts="localhost")

    def ended(kind, outcome=None, **options):
        api.submit(toy.request() | {"kind": kind}, **options)
        return end_job(api, outcome or success())

    needless = {ended("simulate"), ended("fit"), ended("optimize", FAILURE)}
    planned, _newest_fit, keyed = ended("optimize"), ended("fit"), ended("simulate", headers={"Idempotency-Key": "a"})
    needless.add(ended("fit", FAILURE))
    api.post(f"/v1/schedules/{api.schedule()['id']}/run", status=201)
    end_job(api, FAILURE)
    recipient = api.post("/v1/recipients", {"url": "http://localhost/never-sent"}, 201)
    untold = ended("simulate")
    resumed = ended("simulate", FAILURE)
    api.post(f"/v1/jobs/{resumed}/resume", status=202)
    let_days_pass(api, 3)
    before = ids(api, "jobs")
    remove_old(api)
    remove_old(api, job_retention_days=4)
    assert ids(api, "jobs") == before
    remove_old(api, job_retention_days=2)
    assert before - ids(api, "jobs") == needless
    removals = api.get("/v1/audit?action=job.deleted")["items"]
    assert {(each["actor"], each["subject_id"]) for each in removals} == {("retention", each) for each in needless}
    api.delete(f"/v1/plans/{api.job(planned)['plan_id']}")
    api.delete(f"/v1/recipients/{recipient['id']}")
    let_days_pass(api, 5)
    remove_old(api, job_retention_days=2)
    assert before - ids(api, "jobs") == needless | {planned, keyed, untold}


def test_superseded_data_go_unless_a_job_used_them(api):
    dataset_id = api.dataset()
    path = f"/v1/datasets/{dataset_id}/versions"

    def kept_after(days):
        let_days_pass(api, days)
        remove_old(api, data_retention_days=2)
        return [each["version"] for each in api.get(path)["items"]]

    api.post(path, {"mode": "append", "rows": ROWS}, 201)
    job_id = api.submit(toy.request() | {"data": {"dataset_id": dataset_id}})
    api.post(path, {"mode": "append", "rows": ROWS}, 201, headers={"Idempotency-Key": "third"})
    api.post(path, {"mode": "append", "rows": ROWS}, 201)
    assert kept_after(3) == [2, 3, 4]
    assert "removed for its age" in api.get(f"{path}/1", 404)["detail"]
    assert api.post(path, {"mode": "append", "rows": ROWS}, 201)["reading"]["units"] == 15
    assert kept_after(1) == [2, 3, 4, 5]
    api.post(f"/v1/jobs/{job_id}/cancel")
    api.delete(f"/v1/jobs/{job_id}")
    assert kept_after(400) == [5]


def test_old_deliveries_go_and_the_audit_trail_only_if_asked(start_local):
    api = start_local(webhook_hosts="localhost")
    paths = [f"/v1/recipients/{api.post('/v1/recipients', {'url': 'http://localhost/a'}, 201)['id']}" for _ in range(2)]
    _, pending = (api.post(f"{path}/test", status=202)["id"] for path in paths)
    api.delete(paths[0])
    let_days_pass(api, 91)
    api.scenario()
    remove_old(api)
    assert (ids(api, "deliveries"), len(ids(api, "audit"))) == ({pending}, 6)
    remove_old(api, audit_retention_days=90)
    assert len(ids(api, "audit")) == 1
