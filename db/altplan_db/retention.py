"""Removing what is old and no longer needed. Each function removes some, and returns how many.

Candidates are found without a lock, and looked at again under their team's, one to a transaction.
"""

from typing import Any

from sqlalchemy import Select, delete, exists, or_, select, tuple_
from sqlalchemy.orm import aliased

from altplan_db import audit, teams
from altplan_db.database import Database, now
from altplan_db.tables import (
    AuditEntry,
    Dataset,
    DatasetVersion,
    Delivery,
    Job,
    JobState,
    Plan,
    Receipt,
    Schedule,
)

DELIVERIES_KEPT_SECONDS = 90 * 86_400
_BATCH = 100


def remove_jobs(database: Database, seconds: float) -> int:
    """Of those that finished over so many seconds ago."""
    with database.read() as session:
        needless = _needless_jobs(now(session) - seconds)
        candidates = session.execute(needless.with_only_columns(Job.id, Job.team_id).limit(_BATCH)).all()
    removed = 0
    for job_id, team_id in candidates:
        with database.write(freeing=True) as session:
            teams.lock(session, team_id)
            if job := session.scalar(needless.where(Job.id == job_id).with_for_update(of=Job)):
                audit.record(session, audit.RETENTION, "deleted", job)
                session.delete(job)
                removed += 1
    return removed


def remove_dataset_versions(database: Database, seconds: float) -> int:
    """Of those that were superseded over so many seconds ago."""
    key = (DatasetVersion.dataset_id, DatasetVersion.version)
    with database.read() as session:
        needless = _needless_versions(now(session) - seconds)
        candidates = session.execute(
            needless.join(Dataset).with_only_columns(*key, Dataset.team_id).limit(_BATCH)
        ).all()
    removed = 0
    for dataset_id, number, team_id in candidates:
        with database.write(freeing=True) as session:
            teams.lock(session, team_id)
            if stored := session.scalar(needless.where(key[0] == dataset_id, key[1] == number)):
                audit.record(session, audit.RETENTION, "version_deleted", session.get_one(Dataset, dataset_id), number)
                session.delete(stored)
                removed += 1
    return removed


def remove_audit_entries(database: Database, seconds: float) -> int:
    return _remove_older(database, AuditEntry, seconds)


def remove_deliveries(database: Database) -> int:
    return _remove_older(database, Delivery, DELIVERIES_KEPT_SECONDS, Delivery.due_at.is_(None))


def _needless_jobs(cutoff: float) -> Select[Job]:
    later = aliased(Job)
    later_fit = (later.scenario_id == Job.scenario_id, later.kind == "fit", later.state == JobState.SUCCEEDED)
    return select(Job).where(
        Job.finished_at < cutoff,
        ~exists().where(Plan.job_id == Job.id),
        # A scenario with no planning values takes them from its newest fit.
        or_(Job.kind != "fit", Job.state != JobState.SUCCEEDED, exists().where(*later_fit, later.id > Job.id)),
        ~exists().where(Schedule.last_job_id == Job.id),
        ~exists().where(Delivery.job_id == Job.id, Delivery.due_at.is_not(None)),
        Job.id.not_in(select(Receipt.made_id)),
    )


def _needless_versions(cutoff: float) -> Select[DatasetVersion]:
    this, later = DatasetVersion, aliased(DatasetVersion)
    keyed = select(Receipt.made_id, Receipt.made_version).where(Receipt.made_version.is_not(None))
    return select(this).where(
        exists().where(later.dataset_id == this.dataset_id, later.version > this.version, later.created_at < cutoff),
        ~exists().where(Job.dataset_id == this.dataset_id, Job.dataset_version == this.version),
        tuple_(this.dataset_id, this.version).not_in(keyed),
    )


def _remove_older(database: Database, table: type[AuditEntry | Delivery], seconds: float, *conditions: Any) -> int:
    with database.read() as session:
        old = (table.created_at < now(session) - seconds, *conditions)
        ids = session.scalars(select(table.id).where(*old).limit(_BATCH)).all()
    if ids:
        with database.write(freeing=True) as session:
            session.execute(delete(table).where(table.id.in_(ids), *old))
    return len(ids)
