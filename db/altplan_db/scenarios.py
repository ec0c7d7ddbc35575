"""Scenarios, as series of immutable versions."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan.rounds import Json
from altplan_db import teams
from altplan_db.database import now
from altplan_db.errors import Conflict, NotFound
from altplan_db.ownership import find
from altplan_db.tables import Job, Scenario, ScenarioVersion, Schedule, digest


def create(session: Session, team_id: str, document: Json) -> ScenarioVersion:
    scenario = Scenario(team_id=team_id, version=0, created_at=now(session))
    session.add(scenario)
    session.flush()
    return _add_version(session, scenario, document)


def revise(session: Session, team_id: str, scenario_id: str, document: Json) -> ScenarioVersion:
    return _add_version(session, find(session, Scenario, team_id, scenario_id, lock=True), document)


def find_or_create(session: Session, team_id: str, document: Json) -> ScenarioVersion:
    """The version for a scenario that came inside a job, so that running one file ten times stores it once."""
    return find_same(session, team_id, document) or create(session, team_id, document)


def find_same(session: Session, team_id: str, document: Json | None) -> ScenarioVersion | None:
    # Asking by digest alone keeps every database off the team's whole list of scenarios.
    same = select(ScenarioVersion, Scenario.team_id).join(Scenario).where(ScenarioVersion.digest == digest(document))
    found = session.execute(same.order_by(ScenarioVersion.created_at.desc())).all()
    return next((stored for stored, owner in found if owner == team_id), None)


def version(session: Session, team_id: str, scenario_id: str, number: int | None = None) -> ScenarioVersion:
    """One version; by default the newest."""
    scenario = find(session, Scenario, team_id, scenario_id)
    number = scenario.version if number is None else number
    stored = session.get(ScenarioVersion, (scenario.id, number)) if 1 <= number <= scenario.version else None
    if stored is None:
        raise NotFound(f"This scenario has versions 1 to {scenario.version}.")
    return stored


def delete(session: Session, team_id: str, scenario_id: str) -> None:
    teams.lock(session, team_id)
    scenario = find(session, Scenario, team_id, scenario_id, lock=True)
    if session.scalar(select(Job.id).where(Job.scenario_id == scenario.id).limit(1)):
        raise Conflict("Jobs refer to this scenario. Delete them first.")
    if session.scalar(select(Schedule.id).where(Schedule.scenario_id == scenario.id).limit(1)):
        raise Conflict("A schedule refers to this scenario. Delete it first.")
    session.delete(scenario)


def _add_version(session: Session, scenario: Scenario, document: Json) -> ScenarioVersion:
    scenario.version += 1
    scenario.name = document.get("name")
    stored = ScenarioVersion(
        scenario_id=scenario.id,
        version=scenario.version,
        created_at=now(session),
        digest=digest(document),
        document=document,
    )
    session.add(stored)
    session.flush()
    return stored
