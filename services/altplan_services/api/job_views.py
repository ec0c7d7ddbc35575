"""Jobs and their rounds, as the API shows them."""

from typing import Literal

from pydantic import Field
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import jobs, plans
from altplan_db.database import now
from altplan_db.tables import Job, JobState
from altplan_services.api.habits import Time, View
from altplan_services.api.problems import FieldProblem

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(View):
    fraction: float
    stage: str
    round: int
    seconds_left: float | None = Field(description="At the pace so far; null until there is one.")


class Failure(View):
    type: Literal["input", "computation", "crash", "time_limit"]
    message: str
    errors: list[FieldProblem] = Field(default_factory=list)


class JobSummary(View):
    id: str
    kind: str
    name: str | None = Field(description="The scenario's name.")
    state: State
    priority: int = Field(description="Higher goes first, within a team.")
    progress: Progress
    scenario_id: str | None
    scenario_version: int | None
    dataset_id: str | None
    dataset_version: int | None
    seed: int
    created_at: Time
    started_at: Time | None
    finished_at: Time | None
    work_seconds: float = Field(description="Worker time used, which `time_limit` caps.")
    time_limit: float
    retries: int = Field(description="Tasks run again after a crash or a lost worker.")
    error: Failure | None


class JobDetail(JobSummary):
    best: Json | None = Field(description="The best plan so far: `groups`, `score` and `score_name`.")
    plan_id: str | None
    result: Json | None


class JobPage(View):
    items: list[JobSummary]
    next_cursor: str | None


class RoundSummary(View):
    number: int
    created_at: Time
    stage: str
    fraction: float
    tasks: int
    tasks_done: int
    workers: int | None = Field(description="How many worker processes shared the round, once it is done.")
    best: Json | None


class RoundDetail(RoundSummary):
    swarm: Json | None = Field(description="The population as the round began; null if none, or no longer kept.")


class RoundPage(View):
    items: list[RoundSummary]
    next_cursor: int | None


def summary(job: Job, moment: float) -> Json:
    progress = Progress(
        fraction=job.fraction, stage=job.stage, round=job.round, seconds_left=jobs.seconds_left(job, moment)
    )
    return {name: progress if name == "progress" else getattr(job, name) for name in JobSummary.model_fields}


def detail(session: Session, job: Job) -> JobDetail:
    plan_id = plans.id_for_job(session, job.id) if job.state == JobState.SUCCEEDED else None
    outcome = {"best": job.best, "plan_id": plan_id, "result": job.result}
    return JobDetail.model_validate(summary(job, now(session)) | outcome)
