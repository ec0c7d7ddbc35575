"""The information in a test so far, and that still to come from the units that are running."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from altplan.design.problem import Problem
from altplan.numerics import Array, Integers
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.reading.data import LifeData, distinct_rows
from altplan.responses.lifetime.sample import LEFT, RIGHT
from altplan.stress.profiles import Design

Information = Callable[[LifeModelBatch], Array]
_MAX_ROWS = 300


def _rows(data: LifeData, profile: Integers, times: Array, counts: Array) -> Design:
    """Units by profile and stop. If there are very many stops, near ones are taken as one."""
    keys, at = distinct_rows(np.column_stack([profile, times]))
    if len(keys) > _MAX_ROWS:
        keys, at = distinct_rows(np.column_stack([profile, np.round(20 * np.log(times))]))
    units = np.bincount(at, counts, len(keys)).astype(float)
    stops = np.bincount(at, counts * times, len(keys)) / units
    return replace(data.profiles[keys[:, 0].astype(np.int64)], stop=stops, units=units)


def running(problem: Problem, data: LifeData) -> Design:
    """The survivors that the test has not ended or removed; `stop` is their age now."""
    records, test = data.records, problem.test
    failures = np.bincount(records.profile, records.units * (records.kinds != RIGHT))[records.profile]
    alive = (records.kinds == RIGHT) & (records.start < problem.stop) & (failures < (test.failures or np.inf))
    alive &= ~np.isin(records.start, [removal.time for removal in test.removals]) & (test.one_shot is None)
    return _rows(data, records.profile[alive], records.start[alive], records.units[alive])


def expected_so_far(problem: Problem, data: LifeData) -> Information:
    """Where no fit says what was observed: what such a test is expected to give. Failed units count as long as their
    group has run."""
    records, longest = data.records, data.longest
    own_time = (records.kinds == RIGHT) | ((records.kinds == LEFT) & problem.test.observation.is_destructive)
    rows = _rows(data, records.profile, np.where(own_time, data.last_seen, longest[records.profile]), records.units)
    response = problem.with_test(failures=None).response
    return lambda lives: np.einsum("g,kgij->kij", rows.units, response.information(lives, rows))


def still_to_come(problem: Problem, rows: Design, duration: float) -> Information:
    """From units that have survived to their `stop` and go on for a duration: (I(later) − I(now)) / S(now)."""
    readouts = sorted({*problem.test.readouts, *rows.stop.tolist()}) if problem.test.readouts else []
    response = problem.with_test(failures=None, readouts=readouts).response
    later = replace(rows, stop=rows.stop + duration)

    def information(lives: LifeModelBatch) -> Array:
        if len(rows) == 0 or duration == 0:
            return np.zeros((len(lives), lives.size, lives.size))
        surviving = np.maximum(1 - response.failed(lives, rows), 1e-6)
        more = response.information(lives, later) - response.information(lives, rows)
        return np.einsum("kg,kgij->kij", rows.units / surviving, more)

    return information
