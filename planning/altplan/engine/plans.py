"""Between plans as users write them and designs as arrays."""

from collections.abc import Mapping, Sequence

import numpy as np

from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.numerics import Array, Integers
from altplan.request import Plan, Scenario, Stress
from altplan.request.plan import Profile
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design

Segment = tuple[float, float, float]
"""A start, the level then, and the rate from then on."""


def read_profiles(scenario: Scenario, loads: Sequence[tuple[str, Mapping[str, float | Profile]]]) -> Design:
    """One row for each set of loads, given with the field that it came from."""
    courses = []
    for field, given in loads:
        for name in given:
            scenario.require_stress(field, name)
        if missing := [name for name in scenario.stress_names if name not in given]:
            raise InputError(f"{field}.{missing[0]}", "is required: every stress needs a level")
        courses.append(
            [_segments(stress, given[stress.name], f"{field}.{stress.name}") for stress in scenario.stresses]
        )
    breaks = [sorted({segment[0] for course in row for segment in course}) for row in courses]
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


def _segments(stress: Stress, load: float | Profile, field: str) -> list[Segment]:
    if not isinstance(load, Profile):
        segments = [(0.0, load, 0.0)]
    elif load.ramp is None:
        segments = [(step.start, step.level, 0.0) for step in load.steps or []]
    else:
        start, rate = load.ramp.start, load.ramp.rate
        if stress.span is None and rate > 0:
            top = start + rate * 1e30  # nothing holds it
        else:
            top = start if stress.span is None or rate == 0 else stress.span[rate > 0]
        if (top - start) * rate <= 0:
            raise InputError(f"{field}.ramp", "must start short of the end of the stress's range, and move towards it")
        segments = [(0.0, start, rate), ((top - start) / rate, top, 0.0)]
    for _, level, rate in segments:
        if (fault := stress.fault(level)) and not (stress.relationship == "power" and level == 0 and rate > 0):
            raise InputError(field, fault)
    return segments


def read_plan(problem: Problem, plan: Plan, field: str = "plan") -> Design:
    test, groups = problem.test, plan.groups
    if bool(groups[0].inspections) != problem.observation.one_shot:
        wanted = "are required for one-shot devices" if test.one_shot else "need test.one_shot in the scenario"
        raise InputError(f"{field}.groups[0].inspections", wanted)
    total = plan.total_units or test.units
    shares = sum(portion.share or 0 for portion in plan.portions)
    if shares and total is None:
        raise InputError("scenario.test.units", "is required for a plan that is given in shares")
    loads = [(f"{field}.groups[{index}].stress", group.stress) for index, group in enumerate(groups)]
    owners = [index for index, group in enumerate(groups) for _ in group.portions]
    rows = read_profiles(problem.scenario, loads)[owners]
    stops = [each.time for group in groups for each in group.inspections or []]
    units = np.array([portion.units or (portion.share or 0) / shares * (total or 0) for portion in plan.portions])
    removals = [test.removals if groups[index].removals is None else groups[index].removals or [] for index in owners]
    times = np.full((len(owners), max(map(len, removals))), NEVER)
    fractions = np.zeros_like(times)
    for row, own in enumerate(removals):
        times[row, : len(own)], fractions[row, : len(own)] = [r.time for r in own], [r.fraction for r in own]
        if test.readouts and any(removal.time not in test.readouts for removal in own):
            raise InputError(f"{field}.groups[{owners[row]}].removals", "remove units at readout times only")
    stop = np.array(stops or [group.duration or problem.stop for group in groups])
    if test.failures and units.min() < test.failures - 1e-9:
        raise InputError(f"{field}.groups[{units.argmin()}]", f"has too few units to reach {test.failures} failures")
    return Design(rows.levels, rows.rates, rows.starts, stop, units.astype(float), times, fractions).in_order()


def write_loads(names: Sequence[str], row: Design) -> Json:
    """The `stress` block of one row."""
    loads: Json = {}
    real = row.starts < NEVER
    for name, levels, rates in zip(names, row.levels[real].T, row.rates[real].T, strict=True):
        changes = np.flatnonzero(np.diff(levels, prepend=np.nan))
        if rates.any():
            loads[name] = {"ramp": {"start": _tidy(levels[0]), "rate": _tidy(rates[0])}}
        elif len(changes) > 1:
            loads[name] = {"steps": [{"from": _tidy(row.starts[i]), "level": _tidy(levels[i])} for i in changes]}
        else:
            loads[name] = _tidy(levels[0])
    return loads


def chambers(problem: Problem, design: Design) -> list[Integers]:
    """The rows of each group."""
    ends = design.last_of_profile if problem.observation.one_shot else np.ones(len(design), dtype=bool)
    return np.split(np.arange(len(design)), np.flatnonzero(ends)[:-1] + 1)


def write_plan(problem: Problem, design: Design, *, whole: bool) -> Json:
    """The plan with its expected outcomes, in whole units or in shares."""
    failed, durations = problem.failed(design), problem.durations(design)
    timed = "expected_duration" if problem.test.failures or (design.stop >= NEVER).any() else "duration"
    groups = []

    def portion(rows: Integers) -> Json:
        units, failures = design.units[rows].sum(), (design.units * failed)[rows].sum()
        amount = {"units": round(units)} if whole else {"share": float(units / design.units.sum())}
        return amount | {
            "failure_probability": min(float(failures / units), 1.0),
            "expected_failures": float(min(failures, units)),
        }

    for rows in chambers(problem, design):
        last = design[rows[-1]]
        group = {"stress": write_loads(problem.terms.stress_names, last), **portion(rows)}
        if last.stop < NEVER:
            group["duration"] = _tidy(last.stop)
        if problem.test.failures or last.stop >= NEVER:
            group["expected_duration"] = float(durations[rows[-1]])
        if problem.observation.one_shot:
            group["inspections"] = [{"time": _tidy(design.stop[row]), **portion(row)} for row in rows]
        elif design.removal_times.size:
            pairs = zip(last.removal_times, last.removal_fractions, strict=True)
            group["removals"] = [{"time": _tidy(t), "fraction": _tidy(f)} for t, f in pairs if f > 0 and t < last.stop]
        if problem.scenario.life.modes:
            shares = _mode_shares(problem, design[rows]) * group["expected_failures"]
            group["expected_failures_by_mode"] = dict(
                zip(problem.scenario.life.mode_names, shares.tolist(), strict=True)
            )
        groups.append(group)
    total = design.units.sum()
    return {
        "groups": groups,
        "total_units": round(total) if whole else _tidy(total),
        timed: _tidy(durations.max()),
        "expected_failures": float(design.units @ failed),
        **({"cost": _tidy(problem.cost(design))} if problem.test.costs else {}),
    }


def _mode_shares(problem: Problem, rows: Design) -> Array:
    cases, weights = problem.expected
    log_modes = cases.first.at(problem.terms(rows.points[:1])).log_modes
    if log_modes is None:
        return np.ones(1)
    failures = weights * (problem.observation.failed(cases.first, rows) @ rows.units) + 1e-300
    return failures @ np.exp(log_modes[:, 0]) / failures.sum()


def _tidy(value: float | Array) -> float:
    """Without the last digits, which hold only rounding error."""
    return float(f"{value:.13g}")
