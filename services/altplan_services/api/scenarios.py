"""/v1/scenarios"""

from typing import Literal

from flask import Response
from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from altplan.request import parse_scenario
from altplan.rounds import Json
from altplan_db import scenarios
from altplan_db.errors import Conflict
from altplan_db.ownership import find, page
from altplan_db.receipts import Made
from altplan_db.tables import Job, Scenario, ScenarioVersion
from altplan_services.api import bodies, habits
from altplan_services.api.access import team_id
from altplan_services.api.context import service
from altplan_services.api.document import BODY_REFUSALS, refusals, resource, takes
from altplan_services.api.habits import ById, ByNumber, KeyHeader, NumberedPaging, Paging, Time, View, reply

routes = resource("scenarios")


class ScenarioSummary(View):
    id: str
    name: str | None
    version: int = Field(description="The newest version.")
    created_at: Time


class ScenarioPage(View):
    items: list[ScenarioSummary]
    next_cursor: str | None


class StoredScenario(View):
    id: str
    name: str | None
    version: int
    created_at: Time = Field(description="When this version was made.")
    scenario: Json


class ScenarioVersionPage(View):
    items: list[StoredScenario]
    next_cursor: int | None


class Adoption(bodies.Body):
    job_id: str = Field(description="A `fit` job that has succeeded.")
    form: Literal["point", "prior", "ranges"] = Field("point", alias="as")


@routes.post("/scenarios", request_body=takes("Scenario"), responses={201: StoredScenario, **BODY_REFUSALS})
def create_scenario(header: KeyHeader) -> Response:
    """Store a scenario."""
    document = bodies.json_object()

    def make(session: Session, _: object) -> Made:
        return _made(scenarios.create(session, team_id(), document))

    return _created(habits.make_once(document, lambda: parse_scenario(document), make, Scenario, "created"))


@routes.get("/scenarios", responses={200: ScenarioPage})
def list_scenarios(query: Paging) -> Response:
    """List scenarios, newest first."""
    with service().database.read() as session:
        rows, cursor = page(session, Scenario, team_id(), **query.model_dump())
        return reply(ScenarioPage.model_validate({"items": rows, "next_cursor": cursor}))


@routes.get("/scenarios/<id>", responses={200: StoredScenario})
def get_scenario(path: ById) -> Response:
    """Read the newest version of a scenario."""
    return reply(_read(path.id, None))


@routes.delete("/scenarios/<id>", responses={204: None, **refusals(409)})
def delete_scenario(path: ById) -> Response:
    """Delete a scenario to which no job or schedule refers."""
    with habits.changing(Scenario, path.id, "deleted") as session:
        scenarios.delete(session, team_id(), path.id)
    return habits.no_content()


@routes.post(
    "/scenarios/<id>/versions", request_body=takes("Scenario"), responses={201: StoredScenario, **BODY_REFUSALS}
)
def revise_scenario(path: ById, header: KeyHeader) -> Response:
    """Revise a scenario. Earlier versions stay as they were."""
    _read(path.id, None)
    document = bodies.json_object()

    def make(session: Session, _: object) -> Made:
        return _made(scenarios.revise(session, team_id(), path.id, document))

    return _created(habits.make_once(document, lambda: parse_scenario(document), make, Scenario, "revised"))


@routes.get("/scenarios/<id>/versions", responses={200: ScenarioVersionPage})
def list_scenario_versions(path: ById, query: NumberedPaging) -> Response:
    """List a scenario's versions, oldest first."""
    with service().database.read() as session:
        scenario = find(session, Scenario, team_id(), path.id)
        versions = select(ScenarioVersion).where(ScenarioVersion.scenario_id == scenario.id)
        rows, cursor = habits.numbered_page(session, versions, ScenarioVersion.version, query)
        return reply(ScenarioVersionPage(items=[_view(row) for row in rows], next_cursor=cursor))


@routes.get("/scenarios/<id>/versions/<number>", responses={200: StoredScenario})
def get_scenario_version(path: ByNumber) -> Response:
    """Read one version of a scenario."""
    return reply(_read(path.id, path.number))


@routes.post(
    "/scenarios/<id>/planning-values",
    request_body=takes(Adoption),
    responses={201: StoredScenario, **BODY_REFUSALS, **refusals(409)},
)
def adopt_fit(path: ById, header: KeyHeader) -> Response:
    """Revise a scenario so that a fit gives its planning values: as a point, a prior or ranges."""
    _read(path.id, None)
    sent = bodies.json_object()
    adoption = bodies.parse(Adoption, sent)

    def make(session: Session, fit: Json) -> Made:
        current = scenarios.version(session, team_id(), path.id).document
        current = _with_words_of(fit["scenario"], current)
        if _model_terms(current) != _model_terms(fit["scenario"]):
            raise Conflict(
                "The fit has other stresses, relationships or units than this scenario, or under degradation another "
                "threshold or use. Fit again with it."
            )
        document = {**current, parse_scenario(current).response: fit["planning_values"][adoption.form]}
        parse_scenario(document)
        return _made(scenarios.revise(session, team_id(), path.id, document))

    return _created(habits.make_once(sent, lambda: _fit_result(adoption), make, Scenario, "revised"))


def _fit_result(adoption: Adoption) -> Json:
    with service().database.read() as session:
        result = find(session, Job, team_id(), adoption.job_id).result
    if not result or not (result.get("planning_values") or {}).get(adoption.form):
        raise Conflict("This job has no such planning values. Name a `fit` job that has succeeded.")
    return result


def _with_words_of(fitted: Json, document: Json) -> Json:
    """A category that lists no levels takes those that the fit found in the data."""
    found = {stress.name: {"levels": stress.levels} for stress in parse_scenario(fitted).stresses if stress.words}
    stresses = [
        found.get(stress["name"], {}) | stress if stress["relationship"] == "category" else stress
        for stress in document["stresses"]
    ]
    return document | {"stresses": stresses}


def _model_terms(document: Json) -> list[object]:
    """What a fit's coefficients are in terms of. They mean nothing in a scenario where this differs."""
    scenario = parse_scenario(document)
    terms = [scenario.time_unit, *((s.name, s.unit, s.relationship, s.degree, s.words) for s in scenario.stresses)]
    if block := scenario.degradation:  # its rate is stated at use
        return [*terms, block.measurement, block.threshold, [s.use for s in scenario.stresses], scenario.use_settings]
    return [*terms]


def _made(stored: ScenarioVersion) -> Made:
    return stored.scenario_id, stored.version


def _created(made: Made) -> Response:
    return reply(_read(*made), 201, f"/v1/scenarios/{made[0]}/versions/{made[1]}")


def _read(scenario_id: str, number: int | None) -> StoredScenario:
    with service().database.read() as session:
        return _view(scenarios.version(session, team_id(), scenario_id, number))


def _view(stored: ScenarioVersion) -> StoredScenario:
    fields = {"id": stored.scenario_id, "name": stored.document.get("name"), "scenario": stored.document}
    return StoredScenario.model_validate({**fields, "version": stored.version, "created_at": stored.created_at})
