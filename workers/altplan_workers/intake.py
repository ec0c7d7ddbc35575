"""Turns a request that names stored things into one that stands alone, and checks it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy.orm import Session

from altplan import catalog
from altplan.errors import InputError
from altplan.lifedata import Table
from altplan.request.kinds import request_model
from altplan.rounds import Json
from altplan_db import datasets, plans, scenarios
from altplan_db.database import Database
from altplan_db.errors import NotFound
from altplan_db.jobs import MAX_PRIORITY, Submission
from altplan_db.ownership import find
from altplan_db.tables import DatasetVersion, Plan
from altplan_workers.settings import Settings
from altplan_workers.versions import studies_version


def accept(database: Database, settings: Settings, team_id: str, given: Json) -> Submission:
    """Raises InputError, or NotFound for an id that is not the team's."""
    request = {key: value for key, value in given.items() if value is not None}
    time_limit = _time_limit(request.pop("time_limit", None), settings.job_time_limit)
    priority = _priority(request.pop("priority", 0))
    with database.read() as session:
        stored = _write_in_scenario(session, team_id, request)
        _write_in_plans(session, team_id, request)
        model = request_model(request.get("kind", catalog.DEFAULT_KIND))
        if model.takes_previous_plan and "previous_plan" not in request:
            _write_in_previous_plan(session, team_id, request, stored)
        dataset = _find_dataset(session, team_id, request)
        content = dataset.content if dataset else None
    studies = settings.load_studies()
    table = None
    if dataset and content is not None:
        table = Table.from_json(content).as_uploaded(dataset.reading, dataset.hints)
    prepared = studies.prepare(request, table)
    return Submission(
        request={"kind": prepared["kind"], **request, "seed": prepared["seed"]},
        prepared=prepared,
        time_limit=time_limit,
        scenario=stored or request.get("scenario"),
        dataset=(dataset.dataset_id, dataset.version) if dataset else None,
        version=studies_version(studies),
        priority=priority,
    )


def _time_limit(asked: Any, most: float) -> float:
    if asked is None:
        return most
    if isinstance(asked, bool) or not isinstance(asked, int | float) or not 0 < asked <= most:
        raise InputError("time_limit", f"give seconds of worker time, above 0 and at most {most:g}")
    return float(asked)


def _priority(asked: Any) -> int:
    if isinstance(asked, bool) or not isinstance(asked, int) or abs(asked) > MAX_PRIORITY:
        raise InputError("priority", f"give a whole number from -{MAX_PRIORITY} to {MAX_PRIORITY}; higher goes first")
    return asked


def _write_in_scenario(session: Session, team_id: str, request: Json) -> tuple[str, int] | None:
    scenario_id, number = request.pop("scenario_id", None), request.pop("scenario_version", None)
    if scenario_id is None:
        if number is not None:
            raise InputError("scenario_version", "goes with scenario_id; give that too")
        return None
    if "scenario" in request:
        raise InputError("scenario_id", "give either scenario or scenario_id, not both")
    with _looking_up("scenario_id", scenario_id):
        stored = scenarios.version(session, team_id, scenario_id, _version("scenario_version", number))
    request["scenario"] = stored.document
    return stored.scenario_id, stored.version


def _write_in_plans(session: Session, team_id: str, request: Json) -> None:
    def with_plan(holder: Any, path: str) -> Any:
        if not isinstance(holder, dict) or holder.get("plan_id") is None:
            return holder
        if holder.get("plan") is not None:
            raise InputError(f"{path}plan_id", "give either plan or plan_id, not both")
        holder = dict(holder)
        with _looking_up(f"{path}plan_id", plan_id := holder.pop("plan_id")):
            return {**holder, "plan": find(session, Plan, team_id, plan_id).plan}

    request.update(with_plan(request, ""))
    request.pop("plan_id", None)
    if isinstance(request.get("plans"), list):
        request["plans"] = [with_plan(entry, f"plans[{i}].") for i, entry in enumerate(request["plans"])]


def _write_in_previous_plan(session: Session, team_id: str, request: Json, stored: tuple[str, int] | None) -> None:
    if stored is None and (same := scenarios.find_same(session, team_id, request.get("scenario"))):
        stored = same.scenario_id, same.version
    if stored and (previous := plans.newest(session, team_id, stored[0])):
        request["previous_plan"] = previous.plan


def _find_dataset(session: Session, team_id: str, request: Json) -> DatasetVersion | None:
    if not isinstance(request.get("data"), dict):
        return None
    data = {key: value for key, value in request["data"].items() if value is not None}
    if "file" in data:
        raise InputError("data.file", "the service opens no files; upload it to /v1/datasets and give data.dataset_id")
    if "dataset_id" not in data:
        return None
    number = _version("data.dataset_version", data.pop("dataset_version", None))
    with _looking_up("data.dataset_id", data["dataset_id"]):
        stored = datasets.version(session, team_id, data["dataset_id"], number)
    request["data"] = {**stored.hints, **data}
    return stored


def _version(field: str, number: Any) -> int | None:
    if number is not None and (isinstance(number, bool) or not isinstance(number, int)):
        raise InputError(field, "give a whole number, or leave it out for the newest version")
    return number


@contextmanager
def _looking_up(field: str, value: Any) -> Iterator[None]:
    if not isinstance(value, str):
        raise InputError(field, "give the id as text")
    try:
        yield
    except NotFound as error:
        raise NotFound(f"{field}: {error}") from None
