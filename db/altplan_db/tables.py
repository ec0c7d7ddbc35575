"""The tables. A change here needs a revision in `altplan_migrations`; a test compares the two."""

import hashlib
import json
import secrets
import time
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import BigInteger, Dialect, Double, ForeignKey, ForeignKeyConstraint, Index, String, Text, TypeDecorator
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from altplan.rounds import Json

ID = String(32)
ID_PATTERN = "^[0-9a-f]{32}$"


def new_id() -> str:
    """Random, after a time stamp: ids sort by age, so the last id of a page is the cursor for the next."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def digest(document: Any) -> str:
    """The same for two documents that differ only in layout or the order of keys."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


class ExactJson(TypeDecorator[Any]):
    """JSON kept as text. JSONB would reorder keys and rewrite numbers, and results must survive bit for bit."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else json.dumps(value, allow_nan=False, separators=(",", ":"))

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (JobState.QUEUED, JobState.RUNNING)


class TaskState(StrEnum):
    READY = "ready"
    RUNNING = "running"
    DONE = "done"
    HELD = "held"  # its job failed or was cancelled, and may be resumed


class Step(StrEnum):
    """The function of `altplan.studies` that a task calls."""

    PREPARE = "prepare"  # only when a job starts again under another version
    START = "start"
    EXECUTE = "execute"
    ADVANCE = "advance"


class Base(DeclarativeBase):
    type_annotation_map: ClassVar[dict[Any, Any]] = {str: Text, float: Double, Json: ExactJson}


class Team(Base):
    __tablename__ = "teams"
    __table_args__ = (Index("teams_by_name", "name", unique=True),)

    id: Mapped[str] = mapped_column(ID, primary_key=True, default=new_id)
    name: Mapped[str]


class Owned(Base):
    """A row that belongs to one team. Reach it through `altplan_db.ownership`."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(ID, primary_key=True, default=new_id)
    team_id: Mapped[str] = mapped_column(ID, ForeignKey("teams.id"))
    created_at: Mapped[float]


class Token(Owned):
    __tablename__ = "tokens"
    __table_args__ = (Index("tokens_by_digest", "digest", unique=True),)

    digest: Mapped[str]
    label: Mapped[str]
    revoked_at: Mapped[float | None]


class Scenario(Owned):
    """`name` and `version` are those of the newest version."""

    __tablename__ = "scenarios"
    __table_args__ = (Index("scenarios_by_team", "team_id", "id"),)

    name: Mapped[str | None]
    version: Mapped[int]
    plans_made: Mapped[int] = mapped_column(default=0)


class ScenarioVersion(Base):
    __tablename__ = "scenario_versions"
    __table_args__ = (Index("scenario_versions_by_digest", "digest"),)

    scenario_id: Mapped[str] = mapped_column(ID, ForeignKey("scenarios.id", ondelete="CASCADE"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[float]
    digest: Mapped[str]
    document: Mapped[Json]


class Dataset(Owned):
    __tablename__ = "datasets"
    __table_args__ = (Index("datasets_by_team", "team_id", "id"),)

    name: Mapped[str]
    version: Mapped[int]


class DatasetVersion(Base):
    """All the rows as they stood after one upload."""

    __tablename__ = "dataset_versions"

    dataset_id: Mapped[str] = mapped_column(ID, ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[float]
    change: Mapped[str]
    filename: Mapped[str | None]
    digest: Mapped[str]
    hints: Mapped[Json]  # `columns` and `failed_code`, which jobs inherit
    reading: Mapped[Json]
    content: Mapped[Json] = mapped_column(deferred=True)


def _of_a_scenario_version() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(
        ["scenario_id", "scenario_version"], ["scenario_versions.scenario_id", "scenario_versions.version"]
    )


class Job(Owned):
    __tablename__ = "jobs"
    __table_args__ = (
        _of_a_scenario_version(),
        Index("jobs_by_team", "team_id", "id"),
        Index("jobs_by_state", "state", "team_id", "id"),
        Index("jobs_by_kind", "team_id", "kind", "id"),
        Index("jobs_by_scenario", "scenario_id", "id"),
        Index("jobs_by_dataset", "dataset_id", "dataset_version"),
        Index("jobs_by_turn", "team_id", "served_at"),
        Index("jobs_by_retention", "keeps_swarms", "finished_at"),
    )

    scenario_id: Mapped[str | None] = mapped_column(ID)
    scenario_version: Mapped[int | None]
    kind: Mapped[str]
    name: Mapped[str | None]
    seed: Mapped[int] = mapped_column(ExactJson)  # may not fit a BIGINT
    state: Mapped[str] = mapped_column(default=JobState.QUEUED)
    priority: Mapped[int] = mapped_column(default=0, server_default="0")  # among its team's jobs, highest first
    dataset_id: Mapped[str | None] = mapped_column(ID)  # no foreign key: the job has its own copy of the rows
    dataset_version: Mapped[int | None]
    round: Mapped[int] = mapped_column(default=0)
    stage: Mapped[str] = mapped_column(default="Waiting for a worker")
    fraction: Mapped[float] = mapped_column(default=0.0)
    fraction_at_start: Mapped[float] = mapped_column(default=0.0)  # above 0 after a resume
    retries: Mapped[int] = mapped_column(default=0)
    work_seconds: Mapped[float] = mapped_column(default=0.0)  # summed over finished tasks
    time_limit: Mapped[float]
    deadline: Mapped[float]  # the `work_seconds` at which the time limit is reached
    served_at: Mapped[float] = mapped_column(default=0.0)  # when a worker last took one of its tasks
    started_at: Mapped[float | None]
    finished_at: Mapped[float | None]
    keeps_swarms: Mapped[bool] = mapped_column(default=False)
    error: Mapped[Json | None]
    best: Mapped[Json | None] = mapped_column(deferred=True, deferred_group="outcome")
    request: Mapped[Json] = mapped_column(deferred=True)  # to show, with the stored scenario and plans written in
    prepared: Mapped[Json] = mapped_column(deferred=True)  # to compute
    result: Mapped[Json | None] = mapped_column(deferred=True, deferred_group="outcome")


class JobRound(Base):
    """The history of a job. Only its newest round keeps a checkpoint."""

    __tablename__ = "rounds"

    job_id: Mapped[str] = mapped_column(ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[float]
    stage: Mapped[str]
    fraction: Mapped[float]
    fraction_after: Mapped[float]
    tasks: Mapped[int]
    tasks_done: Mapped[int] = mapped_column(default=0)
    workers: Mapped[int | None]
    best: Mapped[Json | None]
    swarm: Mapped[Json | None] = mapped_column(deferred=True)
    checkpoint: Mapped[Json | None] = mapped_column(deferred=True)


class Task(Base):
    """The queue. It holds the current round of each job that has not succeeded, and nothing older."""

    __tablename__ = "tasks"
    __table_args__ = (Index("tasks_by_team", "state", "team_id"), Index("tasks_by_job", "job_id", "state", "position"))

    job_id: Mapped[str] = mapped_column(ID, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    round: Mapped[int] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    team_id: Mapped[str] = mapped_column(ID)
    step: Mapped[str]
    state: Mapped[str] = mapped_column(default=TaskState.READY)
    since: Mapped[float]  # when it entered that state
    attempts: Mapped[int] = mapped_column(default=0)  # that crashed or lost their lease
    token: Mapped[str | None] = mapped_column(ID)  # the fence: new with each lease, and cleared when that ends
    worker: Mapped[str | None]
    lease_until: Mapped[float | None]
    input: Mapped[Json | None]
    output: Mapped[Json | None] = mapped_column(deferred=True)


class Plan(Owned):
    __tablename__ = "plans"
    __table_args__ = (
        _of_a_scenario_version(),
        Index("plans_by_team", "team_id", "id"),
        Index("plans_by_scenario", "scenario_id", "id"),
        Index("plans_by_job", "job_id", unique=True),
    )

    scenario_id: Mapped[str | None] = mapped_column(ID)
    scenario_version: Mapped[int | None]
    job_id: Mapped[str] = mapped_column(ID, ForeignKey("jobs.id", ondelete="CASCADE"))
    version: Mapped[int | None]  # counts the plans of one scenario
    kind: Mapped[str]
    seed: Mapped[int] = mapped_column(ExactJson)
    product_version: Mapped[str]
    plan: Mapped[Json]
    metrics: Mapped[Json | None]


class Schedule(Owned):
    __tablename__ = "schedules"
    __table_args__ = (Index("schedules_by_team", "team_id", "id"), Index("schedules_by_time", "due_at"))

    name: Mapped[str | None]
    scenario_id: Mapped[str] = mapped_column(ID, ForeignKey("scenarios.id"))
    dataset_id: Mapped[str] = mapped_column(ID, ForeignKey("datasets.id"))
    cron: Mapped[str | None]
    time_zone: Mapped[str]
    interval_seconds: Mapped[int | None]
    options: Mapped[Json]  # the rest of the `replan` request
    notify: Mapped[list[str]] = mapped_column(ExactJson, server_default="[]")  # e-mail addresses and recipients' ids
    paused: Mapped[bool] = mapped_column(default=False)
    due_at: Mapped[float | None]
    last_job_id: Mapped[str | None] = mapped_column(ID)
    last_inputs: Mapped[str | None]  # a digest of what that job was given


class FiringOutcome(StrEnum):
    STARTED = "started"
    SKIPPED = "skipped"
    REFUSED = "refused"
    FAILED = "failed"  # this and the next are the states of a job that it started
    CANCELLED = "cancelled"


class Firing(Owned):
    __tablename__ = "firings"
    __table_args__ = (
        Index("firings_by_schedule", "schedule_id", "id"),
        Index("firings_by_due_time", "schedule_id", "due_at", unique=True),
        Index("firings_by_job", "job_id"),
    )

    schedule_id: Mapped[str] = mapped_column(ID, ForeignKey("schedules.id", ondelete="CASCADE"))
    due_at: Mapped[float | None]  # none when a user asked for it
    outcome: Mapped[str]
    reason: Mapped[str | None]
    dataset_version: Mapped[int]
    job_id: Mapped[str | None] = mapped_column(ID, ForeignKey("jobs.id", ondelete="SET NULL"))


class Channel(StrEnum):
    WEBHOOK = "webhook"
    EMAIL = "email"


class Recipient(Owned):
    __tablename__ = "recipients"
    __table_args__ = (Index("recipients_by_team", "team_id", "id"),)

    name: Mapped[str | None]
    channel: Mapped[str]
    address: Mapped[str]
    secret: Mapped[str | None]  # in the clear, since signing needs it
    events: Mapped[list[str]] = mapped_column(ExactJson)
    all_jobs: Mapped[bool]  # or else only those of the schedules that name it


class DeliveryState(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


class Delivery(Owned):
    """A notice to one address. It outlives what it refers to, whose deletion must not fail a worker's report."""

    __tablename__ = "deliveries"
    __table_args__ = (
        Index("deliveries_by_team", "team_id", "id"),
        Index("deliveries_by_schedule", "schedule_id", "id"),
        Index("deliveries_by_time", "due_at"),
        Index("deliveries_by_age", "created_at"),
    )

    channel: Mapped[str]
    address: Mapped[str]  # as it is shown
    recipient_id: Mapped[str | None] = mapped_column(ID)
    schedule_id: Mapped[str | None] = mapped_column(ID)
    job_id: Mapped[str | None] = mapped_column(ID)
    events: Mapped[list[str]] = mapped_column(ExactJson)
    data: Mapped[Json]
    state: Mapped[str] = mapped_column(default=DeliveryState.PENDING)
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[float | None]  # only while it is pending
    attempted_at: Mapped[float | None]
    error: Mapped[str | None]


class AuditEntry(Owned):
    __tablename__ = "audit_entries"
    __table_args__ = (
        Index("audit_entries_by_team", "team_id", "id"),
        Index("audit_entries_by_action", "action", "team_id", "id"),
        Index("audit_entries_by_subject", "subject_id", "id"),
        Index("audit_entries_by_age", "created_at"),
    )

    # The refusal of an unknown token belongs to no team.
    team_id: Mapped[str | None] = mapped_column(ID, ForeignKey("teams.id"))  # type: ignore[assignment]
    actor: Mapped[str]
    token_id: Mapped[str | None] = mapped_column(ID)
    token_label: Mapped[str | None]
    address: Mapped[str | None]
    action: Mapped[str]
    subject_id: Mapped[str | None] = mapped_column(ID)
    subject_name: Mapped[str | None]
    subject_version: Mapped[int | None]
    times: Mapped[int] = mapped_column(default=1)


class Receipt(Base):
    """What a request with an `Idempotency-Key` made."""

    __tablename__ = "receipts"
    __table_args__ = (Index("receipts_by_age", "created_at"),)

    team_id: Mapped[str] = mapped_column(ID, ForeignKey("teams.id"), primary_key=True)
    key: Mapped[str] = mapped_column(primary_key=True)
    created_at: Mapped[float]
    digest: Mapped[str]
    made_id: Mapped[str] = mapped_column(ID)
    made_version: Mapped[int | None]


class Tally(Base):
    """A counter that all workers add to, so that any API process can report it."""

    __tablename__ = "tallies"

    name: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    events: Mapped[int] = mapped_column(BigInteger)
    total: Mapped[float]
