"""The figures behind the service's metrics."""

import math
import random
from collections import Counter
from dataclasses import dataclass

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from altplan_db.database import now
from altplan_db.tables import Job, JobState, Tally, Task, TaskState

TASK_SECONDS_BOUNDS = (0.01, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 15.0, 60.0, 300.0, math.inf)
RETRY_REASONS = ("crash", "lease_expired")
_SHARDS = 16  # rows for one counter, or all workers would commit in single file

_ADD = text(
    "INSERT INTO tallies (name, label, events, total) VALUES (:name, :label, 1, :amount) "
    "ON CONFLICT (name, label) DO UPDATE SET events = tallies.events + 1, total = tallies.total + excluded.total"
)


@dataclass(frozen=True)
class Snapshot:
    jobs: dict[str, int]
    ready_tasks: int
    running_tasks: int
    longest_wait: float
    tasks_by_bound: dict[float, int]
    """Finished tasks by the first of the bounds that their time did not exceed."""
    task_seconds: float
    retries: dict[str, int]


def count_task(session: Session, seconds: float) -> None:
    bound = next(bound for bound in TASK_SECONDS_BOUNDS if seconds <= bound)
    _add(session, "task_seconds", f"{bound} {random.randrange(_SHARDS)}", seconds)


def count_retry(session: Session, reason: str) -> None:
    _add(session, "retries", reason, 1.0)


def snapshot(session: Session) -> Snapshot:
    jobs = dict(session.execute(select(Job.state, func.count()).group_by(Job.state)).all())
    ready, oldest = session.execute(
        select(func.count(), func.min(Task.since)).where(Task.state == TaskState.READY)
    ).one()
    rows = session.scalars(select(Tally)).all()
    events: Counter[tuple[str, str]] = Counter()
    for row in rows:
        events[row.name, row.label.partition(" ")[0]] += row.events
    return Snapshot(
        jobs={state: jobs.get(state, 0) for state in JobState},
        ready_tasks=ready,
        running_tasks=session.execute(select(func.count()).where(Task.state == TaskState.RUNNING)).scalar_one(),
        longest_wait=max(now(session) - oldest, 0.0) if ready else 0.0,
        tasks_by_bound={bound: events["task_seconds", str(bound)] for bound in TASK_SECONDS_BOUNDS},
        task_seconds=sum(row.total for row in rows if row.name == "task_seconds"),
        retries={reason: events["retries", reason] for reason in RETRY_REASONS},
    )


def _add(session: Session, name: str, label: str, amount: float) -> None:
    # Other workers want this row, so it is taken last and held only until the commit.
    session.flush()
    session.connection().execute(_ADD, {"name": name, "label": label, "amount": amount})
