"""/v1/plans"""

from flask import Response
from pydantic import Field

from altplan.rounds import Json
from altplan_db.ownership import find, page
from altplan_db.tables import Plan
from altplan_services.api import habits
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import resource
from altplan_services.api.habits import ById, Id, Paging, Time, View, reply

routes = resource("plans")


class StoredPlan(View):
    id: str
    version: int | None = Field(description="Counts the plans of one scenario, from 1.")
    kind: str
    created_at: Time
    job_id: str
    scenario_id: str | None
    scenario_version: int | None
    seed: int
    product_version: str
    plan: Json
    metrics: Json | None


class PlanPage(View):
    items: list[StoredPlan]
    next_cursor: str | None


class PlanFilters(Paging):
    scenario_id: Id | None = None
    job_id: Id | None = None


@routes.get("/plans", responses={200: PlanPage})
def list_plans(query: PlanFilters) -> Response:
    """List plans, newest first. With `scenario_id` this is a scenario's plan history."""
    with service().database.read() as session:
        rows, cursor = page(session, Plan, team_id(), **query.model_dump())
        return reply(PlanPage.model_validate({"items": rows, "next_cursor": cursor}))


@routes.get("/plans/<id>", responses={200: StoredPlan})
def get_plan(path: ById) -> Response:
    """Read a plan."""
    with service().database.read() as session:
        return reply(StoredPlan.model_validate(find(session, Plan, team_id(), path.id)))


@routes.delete("/plans/<id>", responses={204: None})
def delete_plan(path: ById) -> Response:
    """Take a plan out of its scenario's history. Its job keeps the result."""
    with habits.changing(Plan, path.id, "deleted") as session:
        session.delete(find(session, Plan, team_id(), path.id, lock=True))
    return habits.no_content()
