"""Between the `stress` of a group as users write it, and its profile as arrays."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from altplan.errors import InputError
from altplan.figures import tidy
from altplan.request import Scenario, Stress
from altplan.request.plan import Profile, Ramp
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms

Segment = tuple[float, float, float]
"""A start, the level then, and the rate from then on."""

_ENDLESS = 1e30
"""The time at which a ramp holds if nothing holds it."""


def read_profiles(
    scenario: Scenario, loads: Sequence[tuple[str, Mapping[str, float | str | Profile]]], ran_for: Sequence[float] = ()
) -> Design:
    """One row for each set of loads, given with its field. In data, each has the time that it `ran_for`."""
    courses = []
    for (field, given), ran in zip_longest(loads, ran_for):
        for name in given:
            scenario.require_stress(field, name)
        if missing := [name for name in scenario.stress_names if name not in given]:
            raise InputError(f"{field}.{missing[0]}", "is required: every stress needs a level")
        courses.append(
            [_segments(stress, given[stress.name], f"{field}.{stress.name}", ran) for stress in scenario.stresses]
        )
    breaks = [sorted({0.0, *(segment[0] for course in row for segment in course)}) for row in courses]
    shape = (len(courses), max(map(len, breaks)), len(scenario.stresses))
    levels, rates, starts = np.empty(shape), np.zeros(shape), np.full(shape[:2], NEVER)
    for row, (times, row_courses) in enumerate(zip(breaks, courses, strict=True)):
        starts[row, : len(times)] = times
        for stress, course in enumerate(row_courses):
            for index, time in enumerate(times):
                start, level, rate = [segment for segment in course if segment[0] <= time][-1]
                levels[row, index:, stress], rates[row, index, stress] = level + rate * (time - start), rate
    none = np.zeros((len(courses), 0))
    return Design(levels, rates, starts, np.full(len(courses), NEVER), np.ones(len(courses)), none, none)


def _segments(stress: Stress, load: float | str | Profile, field: str, ran_for: float | None) -> list[Segment]:
    if not isinstance(load, Profile):
        segments = [(0.0, stress.code(load, field), 0.0)]
    elif stress.is_category:
        raise InputError(field, "is a category, which a unit keeps throughout; give one word, not steps or a ramp")
    elif load.ramp is None:
        segments = [(step.start, step.level, 0.0) for step in load.steps or []]
    else:
        start, rate, top = load.ramp.start, load.ramp.rate, _top(stress, load.ramp, f"{field}.ramp", ran_for)
        # The segment after an endless ramp is never reached, but a far level there would still overflow the exposure.
        last = (_ENDLESS, start + rate * (ran_for or 0), 0.0) if top is None else ((top - start) / rate, top, 0.0)
        segments = [(0.0, start, rate), last]
    for _, level, rate in segments:
        if (fault := stress.fault(level)) and not (stress.law.ramps_from_zero and level == 0 and rate > 0):
            raise InputError(field, fault)
    return segments


def _top(stress: Stress, ramp: Ramp, field: str, ran_for: float | None) -> float | None:
    """The level at which a ramp holds, if any. The stress's range limits what is planned, never what has happened."""
    start, rate = ramp.start, ramp.rate
    if ramp.until is not None:
        if (ramp.until - start) * rate <= 0:
            raise InputError(f"{field}.until", "is never reached: the ramp must move from its start towards it")
        return ramp.until
    endless = start + rate * _ENDLESS
    if rate and ran_for is not None and (stress.span is None or leaves_range(stress, ramp, ran_for)):
        return start + rate * ran_for if stress.fault(endless) else None
    top = stress.span[rate > 0] if stress.span else start
    if (top - start) * rate <= 0:
        raise InputError(field, "must start short of the end of the stress's range, and move towards it")
    return top


def leaves_range(stress: Stress, ramp: Ramp, time: float) -> bool:
    """Whether a ramp with no `until` has passed the end of the stress's range by this time."""
    if stress.span is None or ramp.until is not None:
        return False
    return (ramp.start + ramp.rate * time - stress.span[ramp.rate > 0]) * ramp.rate > 0


def write_loads(terms: Terms, row: Design) -> Json:
    """The `stress` block of one row."""
    loads: Json = {}
    real = row.starts < NEVER
    for axis, levels, rates in zip(terms.axes, row.levels[real].T, row.rates[real].T, strict=True):
        name, changes = axis.stress.name, np.flatnonzero(np.diff(levels, prepend=np.nan))
        if rates.any():
            loads[name] = {"ramp": {"start": tidy(levels[0]), "rate": tidy(rates[0])}}
            held = np.flatnonzero((rates == 0) & (row.starts[real] < (1 - 1e-9) * min(float(row.stop), _ENDLESS)))
            if len(held):
                loads[name]["ramp"]["until"] = tidy(levels[held[0]])
        elif len(changes) > 1:
            loads[name] = {"steps": [{"from": tidy(row.starts[i]), "level": tidy(levels[i])} for i in changes]}
        else:
            loads[name] = axis.stress.written(tidy(levels[0]))
    return loads
