"""Teams, scenarios, data sets, jobs with their rounds and tasks, plans, and schedules."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.String(32)


def _required(name: str, kind: Any, *more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=False)


def _owned() -> list[sa.Column[Any]]:
    return [
        sa.Column("id", ID, primary_key=True),
        _required("team_id", ID, sa.ForeignKey("teams.id")),
        _required("created_at", sa.Double),
    ]


def upgrade() -> None:
    _create_teams()
    _create_scenarios()
    _create_datasets()
    _create_jobs()
    _create_work()
    _create_plans()
    _create_schedules()


def _create_teams() -> None:
    teams = op.create_table("teams", sa.Column("id", ID, primary_key=True), _required("name", sa.Text))
    op.create_index("teams_by_name", "teams", ["name"], unique=True)
    op.bulk_insert(teams, [{"id": "0" * 32, "name": "default"}])
    op.create_table(
        "tokens",
        *_owned(),
        _required("digest", sa.Text),
        _required("label", sa.Text),
        sa.Column("revoked_at", sa.Double),
    )
    op.create_index("tokens_by_digest", "tokens", ["digest"], unique=True)
    op.create_table(
        "receipts",
        sa.Column("team_id", ID, sa.ForeignKey("teams.id"), primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        _required("created_at", sa.Double),
        _required("digest", sa.Text),
        _required("made_id", ID),
        sa.Column("made_version", sa.Integer),
    )
    op.create_index("receipts_by_age", "receipts", ["created_at"])


def _create_scenarios() -> None:
    op.create_table(
        "scenarios",
        *_owned(),
        sa.Column("name", sa.Text),
        _required("version", sa.Integer),
        _required("plans_made", sa.Integer),
    )
    op.create_index("scenarios_by_team", "scenarios", ["team_id", "id"])
    op.create_table(
        "scenario_versions",
        sa.Column("scenario_id", ID, sa.ForeignKey("scenarios.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        _required("created_at", sa.Double),
        _required("digest", sa.Text),
        _required("document", sa.Text),
    )
    op.create_index("scenario_versions_by_digest", "scenario_versions", ["digest"])


def _create_datasets() -> None:
    op.create_table("datasets", *_owned(), _required("name", sa.Text), _required("version", sa.Integer))
    op.create_index("datasets_by_team", "datasets", ["team_id", "id"])
    op.create_table(
        "dataset_versions",
        sa.Column("dataset_id", ID, sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        _required("created_at", sa.Double),
        _required("change", sa.Text),
        sa.Column("filename", sa.Text),
        _required("digest", sa.Text),
        _required("hints", sa.Text),
        _required("reading", sa.Text),
        _required("content", sa.Text),
    )


def _of_a_scenario_version() -> list[Any]:
    return [
        sa.Column("scenario_id", ID),
        sa.Column("scenario_version", sa.Integer),
        sa.ForeignKeyConstraint(
            ["scenario_id", "scenario_version"], ["scenario_versions.scenario_id", "scenario_versions.version"]
        ),
    ]


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        *_owned(),
        *_of_a_scenario_version(),
        _required("kind", sa.Text),
        sa.Column("name", sa.Text),
        _required("seed", sa.Text),
        _required("state", sa.Text),
        sa.Column("dataset_id", ID),
        sa.Column("dataset_version", sa.Integer),
        _required("round", sa.Integer),
        _required("stage", sa.Text),
        _required("fraction", sa.Double),
        _required("fraction_at_start", sa.Double),
        _required("retries", sa.Integer),
        _required("work_seconds", sa.Double),
        _required("time_limit", sa.Double),
        _required("deadline", sa.Double),
        _required("served_at", sa.Double),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        _required("keeps_swarms", sa.Boolean),
        sa.Column("error", sa.Text),
        sa.Column("best", sa.Text),
        _required("request", sa.Text),
        _required("prepared", sa.Text),
        sa.Column("result", sa.Text),
    )
    op.create_index("jobs_by_team", "jobs", ["team_id", "id"])
    op.create_index("jobs_by_state", "jobs", ["state", "team_id", "id"])
    op.create_index("jobs_by_kind", "jobs", ["team_id", "kind", "id"])
    op.create_index("jobs_by_scenario", "jobs", ["scenario_id", "id"])
    op.create_index("jobs_by_turn", "jobs", ["team_id", "served_at"])
    op.create_index("jobs_by_retention", "jobs", ["keeps_swarms", "finished_at"])


def _create_work() -> None:
    op.create_table(
        "rounds",
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        _required("created_at", sa.Double),
        _required("stage", sa.Text),
        _required("fraction", sa.Double),
        _required("fraction_after", sa.Double),
        _required("tasks", sa.Integer),
        _required("tasks_done", sa.Integer),
        sa.Column("workers", sa.Integer),
        sa.Column("best", sa.Text),
        sa.Column("swarm", sa.Text),
        sa.Column("checkpoint", sa.Text),
    )
    op.create_table(
        "tasks",
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("round", sa.Integer, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        _required("team_id", ID),
        _required("step", sa.Text),
        _required("state", sa.Text),
        _required("since", sa.Double),
        _required("attempts", sa.Integer),
        sa.Column("token", ID),
        sa.Column("worker", sa.Text),
        sa.Column("lease_until", sa.Double),
        sa.Column("input", sa.Text),
        sa.Column("output", sa.Text),
    )
    op.create_index("tasks_by_team", "tasks", ["state", "team_id"])
    op.create_index("tasks_by_job", "tasks", ["job_id", "state", "position"])
    op.create_table(
        "tallies",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("label", sa.Text, primary_key=True),
        _required("events", sa.BigInteger),
        _required("total", sa.Double),
    )


def _create_plans() -> None:
    op.create_table(
        "plans",
        *_owned(),
        *_of_a_scenario_version(),
        _required("job_id", ID, sa.ForeignKey("jobs.id", ondelete="CASCADE")),
        sa.Column("version", sa.Integer),
        _required("kind", sa.Text),
        _required("seed", sa.Text),
        _required("product_version", sa.Text),
        _required("plan", sa.Text),
        sa.Column("metrics", sa.Text),
    )
    op.create_index("plans_by_team", "plans", ["team_id", "id"])
    op.create_index("plans_by_scenario", "plans", ["scenario_id", "id"])
    op.create_index("plans_by_job", "plans", ["job_id"], unique=True)


def _create_schedules() -> None:
    op.create_table(
        "schedules",
        *_owned(),
        sa.Column("name", sa.Text),
        _required("scenario_id", ID, sa.ForeignKey("scenarios.id")),
        _required("dataset_id", ID, sa.ForeignKey("datasets.id")),
        sa.Column("cron", sa.Text),
        _required("time_zone", sa.Text),
        sa.Column("interval_seconds", sa.Integer),
        _required("options", sa.Text),
        _required("paused", sa.Boolean),
        sa.Column("due_at", sa.Double),
        sa.Column("last_job_id", ID),
        sa.Column("last_inputs", sa.Text),
    )
    op.create_index("schedules_by_team", "schedules", ["team_id", "id"])
    op.create_index("schedules_by_time", "schedules", ["due_at"])
    op.create_table(
        "firings",
        *_owned(),
        _required("schedule_id", ID, sa.ForeignKey("schedules.id", ondelete="CASCADE")),
        sa.Column("due_at", sa.Double),
        _required("outcome", sa.Text),
        sa.Column("reason", sa.Text),
        _required("dataset_version", sa.Integer),
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", ondelete="SET NULL")),
    )
    op.create_index("firings_by_schedule", "firings", ["schedule_id", "id"])
    op.create_index("firings_by_due_time", "firings", ["schedule_id", "due_at"], unique=True)
    op.create_index("firings_by_job", "firings", ["job_id"])
