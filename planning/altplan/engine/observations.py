"""Reads the table of a request's `data`, once, before the job is queued."""

import inspect
from typing import Literal

from altplan.errors import InputError
from altplan.lifedata import (
    Measurements,
    Observations,
    Table,
    check_read_as,
    describe,
    interpret,
    read_measurements,
    table_from_rows,
)
from altplan.lifedata.recognizing import why_measurements
from altplan.lifedata.rereading import changes_since_upload
from altplan.limits import MAX_WORDS
from altplan.request import Data, Request, Scenario
from altplan.request.base import parse
from altplan.request.levels import as_word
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
    check_read_as(table, data.sheet, data.encoding)
    scenario = request.scenario
    profiled = {*data.profile, *(set.intersection(*map(set, data.profiles.values())) if data.profiles else ())}
    if table.held:  # a file with no groups gives its levels, though every group of another has a profile
        profiled = set(data.profile)
    stresses = {
        stress.name: stress.unit
        for stress in scenario.stresses
        if stress.name not in profiled or stress.name in data.columns
    }
    categories = [stress.name for stress in scenario.stresses if stress.is_category]
    read = _measurements if scenario.degradation else _lifetimes
    observations = read(scenario, data, table, stresses, categories)
    kept = request.model_copy(update={"data": data.model_copy(update={"rows": None, "file": None})})
    if categories:
        kept = kept.model_copy(update={"scenario": _with_words(scenario, data, observations)})
    return kept.to_dict() | {"observations": observations.to_json()}


def _lifetimes(
    scenario: Scenario, data: Data, table: Table, stresses: dict[str, str | None], categories: list[str]
) -> Observations:
    if data.failed_code is None and not data.layout and (why := why_measurements(table, data.columns, stresses)):
        raise InputError(
            "data",
            f"holds measurements, not lifetimes: {why}. Give the scenario a degradation block, with the threshold of "
            'failure, in place of life. If the times are indeed lifetimes, set data.columns.value to "".',
        )
    observations = interpret(
        table,
        stresses,
        data.columns,
        data.failed_code,
        scenario.time_unit,
        categories=categories,
        as_of=data.as_of,
        date_order=data.date_order,
        layout=data.layout,
        planned=_planned(scenario),
    )
    settings = {key: getattr(data, key, None) for key in inspect.signature(describe).parameters}
    given = {key: value for key, value in settings.items() if value not in (None, {})}
    observations.notes[:0] = changes_since_upload(table, given, observations)
    return observations


def _measurements(
    scenario: Scenario, data: Data, table: Table, stresses: dict[str, str | None], categories: list[str]
) -> Measurements:
    assert scenario.degradation
    for key in data.given("failed_code", "layout", "as_of", "date_order"):
        raise InputError(f"data.{key}", "is for lifetimes; measurements need only a time and a value, so remove it")
    return read_measurements(table, stresses, data.columns, scenario.time_unit, scenario.degradation.unit, categories)


def _planned(scenario: Scenario) -> Literal["one_shot", "readouts"] | None:
    """How the scenario's test observes its units, as evidence of what a table of counts holds."""
    if scenario.test.one_shot:
        return "one_shot"
    return "readouts" if scenario.test.readouts else None


def _with_words(scenario: Scenario, data: Data, seen: Observations | Measurements) -> Scenario:
    """Each category that lists no `levels` takes those of the data."""
    filled = scenario.to_dict()
    for stress, block in zip(scenario.stresses, filled["stresses"], strict=True):
        if stress.is_category and not stress.levels:
            loads = [each.get(stress.name) for each in (data.profile, *data.profiles.values())]
            words = [*seen.words.get(stress.name, []), *(as_word(x) for x in loads if isinstance(x, str | float))]
            block["levels"] = list({word.casefold(): word for word in words}.values())
            if not 2 <= (count := len(block["levels"])) <= MAX_WORDS:
                found = f"{stress.name} at {count} level{'s' * (count != 1)}"
                raise InputError("data", f"has {found}; a category needs from 2 to {MAX_WORDS}")
    return parse(Scenario, filled, "scenario")
