"""Notices and their recipients, the audit trail, jobs' priorities, and firings that say how their jobs ended."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ID = sa.String(32)


def _required(name: str, kind: Any, *more: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=False, **options)


def _owned() -> list[sa.Column[Any]]:
    return [
        sa.Column("id", ID, primary_key=True),
        _required("team_id", ID, sa.ForeignKey("teams.id")),
        _required("created_at", sa.Double),
    ]


def upgrade() -> None:
    op.add_column("jobs", _required("priority", sa.Integer, server_default="0"))
    op.create_index("jobs_by_dataset", "jobs", ["dataset_id", "dataset_version"])
    op.add_column("schedules", _required("notify", sa.Text, server_default="[]"))
    _create_notices()
    _create_audit_trail()
    _mark_stopped_firings()


def _create_notices() -> None:
    op.create_table(
        "recipients",
        *_owned(),
        sa.Column("name", sa.Text),
        _required("channel", sa.Text),
        _required("address", sa.Text),
        sa.Column("secret", sa.Text),
        _required("events", sa.Text),
        _required("all_jobs", sa.Boolean),
    )
    op.create_index("recipients_by_team", "recipients", ["team_id", "id"])
    op.create_table(
        "deliveries",
        *_owned(),
        _required("channel", sa.Text),
        _required("address", sa.Text),
        sa.Column("recipient_id", ID),
        sa.Column("schedule_id", ID),
        sa.Column("job_id", ID),
        _required("events", sa.Text),
        _required("data", sa.Text),
        _required("state", sa.Text),
        _required("attempts", sa.Integer),
        sa.Column("due_at", sa.Double),
        sa.Column("attempted_at", sa.Double),
        sa.Column("error", sa.Text),
    )
    op.create_index("deliveries_by_team", "deliveries", ["team_id", "id"])
    op.create_index("deliveries_by_schedule", "deliveries", ["schedule_id", "id"])
    op.create_index("deliveries_by_time", "deliveries", ["due_at"])
    op.create_index("deliveries_by_age", "deliveries", ["created_at"])


def _create_audit_trail() -> None:
    op.create_table(
        "audit_entries",
        sa.Column("id", ID, primary_key=True),
        sa.Column("team_id", ID, sa.ForeignKey("teams.id")),
        _required("created_at", sa.Double),
        _required("actor", sa.Text),
        sa.Column("token_id", ID),
        sa.Column("token_label", sa.Text),
        sa.Column("address", sa.Text),
        _required("action", sa.Text),
        sa.Column("subject_id", ID),
        sa.Column("subject_name", sa.Text),
        sa.Column("subject_version", sa.Integer),
        _required("times", sa.Integer),
    )
    op.create_index("audit_entries_by_team", "audit_entries", ["team_id", "id"])
    op.create_index("audit_entries_by_action", "audit_entries", ["action", "team_id", "id"])
    op.create_index("audit_entries_by_subject", "audit_entries", ["subject_id", "id"])
    op.create_index("audit_entries_by_age", "audit_entries", ["created_at"])


def _mark_stopped_firings() -> None:
    connection = op.get_bind()
    stopped = sa.text(
        "SELECT firings.id, jobs.state, jobs.error FROM firings JOIN jobs ON jobs.id = firings.job_id "
        "WHERE jobs.state IN ('failed', 'cancelled')"
    )
    mark = sa.text("UPDATE firings SET outcome = :outcome, reason = :reason WHERE id = :id")
    for firing_id, state, error in connection.execute(stopped).all():
        connection.execute(mark, {"id": firing_id, "outcome": state, "reason": error and json.loads(error)["message"]})
