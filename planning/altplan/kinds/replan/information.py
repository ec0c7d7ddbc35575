"""The information in a test so far, and that still to come from the units that are running."""

from dataclasses import fields, replace

import numpy as np

from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.kinds.replan.progress import Information
from altplan.numerics import Array, Integers, Mask
from altplan.responses.base import Response
from altplan.responses.lifetime.continuation import Continued, UnderWay
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.reading.data import LifeData, distinct_rows
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.lifetime.sample import LEFT, RIGHT, Records
from altplan.stress.profiles import Design

_MAX_ROWS = 300


def _rows(data: LifeData, profile: Integers, times: Array, counts: Array) -> Design:
    """Units by profile and stop. If there are very many stops, near ones are taken as one."""
    keys, at = distinct_rows(np.column_stack([profile, times]))
    if len(keys) > _MAX_ROWS:
        keys, at = distinct_rows(np.column_stack([profile, np.round(20 * np.log(times))]))
    units = np.bincount(at, counts, len(keys)).astype(float)
    stops = np.bincount(at, counts * times, len(keys)) / units
    return replace(data.profiles[keys[:, 0].astype(np.int64)], stop=stops, units=units)


def are_running(problem: Problem, data: LifeData) -> Mask:
    """By record: the survivors that the test has not ended or removed."""
    records, test = data.records, problem.test
    failures = np.bincount(records.profile, records.units * (records.kinds != RIGHT))[records.profile]
    stops = problem.stops(data.profiles.points)[records.profile]
    alive = (records.kinds == RIGHT) & (records.start < stops) & (failures < (test.failures or np.inf))
    return alive & ~np.isin(records.start, [removal.time for removal in test.removals]) & (test.one_shot is None)


def running(data: LifeData, alive: Mask) -> Design:
    """Those records as rows, whose `stop` is their age now."""
    records = data.records
    return _rows(data, records.profile[alive], records.start[alive], records.units[alive])


def _watching(problem: Problem, rows: Design) -> Response:
    """How running units are observed from here on."""
    readouts = sorted({*problem.test.readouts, *rows.stop.tolist()}) if problem.test.readouts else []
    return problem.with_test(failures=None, readouts=readouts).response


def continued(problem: Problem, data: LifeData, alive: Mask, duration: Array) -> Continued:
    """The response whose simulated tests hold the data so far, with the records that are `alive` run on.

    `duration` is for each of their `running` rows.
    """
    response, rows = problem.response, running(data, alive)
    assert isinstance(response, Lifetime)
    later, finished = replace(rows, stop=rows.stop + duration), data.records.take(np.flatnonzero(~alive))
    finished = Records.joined([finished._replace(entry=None), data.records.entry_terms()])
    under_way = UnderWay(data.profiles, finished, later, rows.stop, _watching(problem, rows))
    return Continued(**{field.name: getattr(response, field.name) for field in fields(response)}, under_way=under_way)


def expected_so_far(problem: Problem, data: LifeData) -> Information:
    """Where no trusted fit says what was observed: what such a test is expected to give. Failed units count as long
    as their group has run."""
    records, longest = data.records, data.longest
    own_time = (records.kinds == RIGHT) | ((records.kinds == LEFT) & problem.test.observation.is_destructive)
    stops, is_late = np.where(own_time, data.last_seen, longest[records.profile]), records.entered > 0
    parts = [_since_entry(problem, data, is_late, stops[is_late])] if is_late.any() else []
    if not is_late.all():
        rows = _rows(data, records.profile[~is_late], stops[~is_late], records.units[~is_late])
        response = problem.with_test(failures=None).response
        parts.append(lambda lives: np.einsum("g,kgij->kij", rows.units, response.information(lives, rows)))
    return lambda lives: np.sum([part(lives) for part in parts], axis=0)


def _since_entry(problem: Problem, data: LifeData, is_late: Mask, stops: Array) -> Information:
    """From the records that entered late, which are watched from then until their `stops`."""
    if problem.test.observation.is_destructive:
        raise InputError("data.columns.entry", "one-shot units cannot enter late, since none is seen working before")
    late = data.records.take(np.flatnonzero(is_late))
    times = np.column_stack([late.entered, stops])
    keys, at = distinct_rows(np.column_stack([late.profile, times]))
    if len(keys) > _MAX_ROWS:
        keys, at = distinct_rows(np.column_stack([late.profile, np.round(10 * np.log(times))]))
    units = np.bincount(at, late.units).astype(float)
    entry, stop = (np.bincount(at, late.units * each) / units for each in times.T)
    rows = replace(data.profiles[keys[:, 0].astype(np.int64)], stop=entry, units=units)
    return still_to_come(problem, rows, stop - entry)


def still_to_come(problem: Problem, rows: Design, duration: Array) -> Information:
    """From units that have survived to their `stop` and go on for a duration: (I(later) − I(now)) / S(now).

    See methods.md, equation 21.
    """
    response = _watching(problem, rows)
    later = replace(rows, stop=rows.stop + duration)

    def information(lives: LifeModelBatch) -> Array:
        if not duration.any():
            return np.zeros((len(lives), lives.size, lives.size))
        surviving = np.maximum(1 - response.failed(lives, rows), 1e-6)
        more = response.information(lives, later) - response.information(lives, rows)
        return np.einsum("kg,kgij->kij", rows.units / surviving, more)

    return information
