"""Reads the table of a request's `data`, once, before the job is queued."""

from altplan.errors import InputError
from altplan.lifedata import Table, interpret, table_from_rows
from altplan.request import Request
from altplan.rounds import Json


def with_observations(request: Request, table: Table | None) -> Json:
    """The request as JSON, with its life data read into `observations`."""
    data = request.given_data
    if data is None:
        return request.to_dict()
    sources = [key for key in ("file", "dataset_id", "rows") if getattr(data, key) is not None]
    if len(sources) != 1 and not (table is not None and len(sources) == 0):
        raise InputError("data", "give exactly one of file, dataset_id and rows")
    if data.rows is not None:
        table = table_from_rows(data.rows)
    if table is None:
        advice = (
            "needs a running service; send the request there"
            if data.dataset_id
            else "is not read by the service; upload it as a data set"
        )
        raise InputError(f"data.{sources[0]}", advice)
    scenario = request.scenario
    profiled = {*data.profile, *(set.intersection(*map(set, data.profiles.values())) if data.profiles else ())}
    stresses = {
        stress.name: stress.unit
        for stress in scenario.stresses
        if stress.name not in profiled or stress.name in data.columns
    }
    observations = interpret(table, stresses, data.columns, data.failed_code, scenario.time_unit)
    kept = request.model_copy(update={"data": data.model_copy(update={"rows": None, "file": None})})
    return kept.to_dict() | {"observations": observations.to_json()}
