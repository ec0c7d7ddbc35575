"""The plans that jobs have found, numbered within their scenario."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from altplan.request.kinds import request_model
from altplan.rounds import Json
from altplan_db.tables import Job, Plan, Scenario


def store(session: Session, job: Job, result: Json, moment: float) -> None:
    if result.get("plan") is None or not request_model(job.kind).recommends_plan:
        return
    count = update(Scenario).where(Scenario.id == job.scenario_id).values(plans_made=Scenario.plans_made + 1)
    session.add(
        Plan(
            team_id=job.team_id,
            created_at=moment,
            job_id=job.id,
            scenario_id=job.scenario_id,
            scenario_version=job.scenario_version,
            version=session.scalar(count.returning(Scenario.plans_made)),
            kind=job.kind,
            seed=job.seed,
            product_version=result["version"],
            plan=result["plan"],
            metrics=result.get("metrics"),
        )
    )


def newest(session: Session, team_id: str, scenario_id: str) -> Plan | None:
    mine = select(Plan).where(Plan.scenario_id == scenario_id, Plan.team_id == team_id)
    return session.scalar(mine.order_by(Plan.version.desc()).limit(1))


def id_for_job(session: Session, job_id: str) -> str | None:
    return session.scalar(select(Plan.id).where(Plan.job_id == job_id))
