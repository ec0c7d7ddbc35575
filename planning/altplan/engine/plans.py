"""Between plans as users write them and designs as arrays."""

import numpy as np

from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.figures import tidy
from altplan.numerics import Integers
from altplan.reading.loads import read_profiles, write_loads
from altplan.request import Plan, Scenario
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design


def read_plan(scenario: Scenario, problem: Problem, plan: Plan, field: str = "plan") -> Design:
    test, groups = problem.test, plan.groups
    if bool(groups[0].inspections) != problem.test.observation.is_destructive:
        wanted = "need test.one_shot, or destructive degradation, in the scenario"
        if test.observation.is_destructive:
            wanted = "are required for " + ("one-shot devices" if test.one_shot else "destructive measurements")
        raise InputError(f"{field}.groups[0].inspections", wanted)
    if test.one_shot and any(each.time == 0 for group in groups for each in group.inspections or []):
        raise InputError(f"{field}.groups", "inspect one-shot devices at times greater than 0")
    if scenario.degradation and any(group.removals for group in groups):
        raise InputError(f"{field}.groups", "cannot have removals under degradation; give a shorter group its duration")
    total = plan.total_units or test.units
    shares = sum(portion.share or 0 for portion in plan.portions)
    if shares and total is None:
        raise InputError("scenario.test.units", "is required for a plan that is given in shares")
    loads = [(f"{field}.groups[{index}].stress", group.stress) for index, group in enumerate(groups)]
    owners = [index for index, group in enumerate(groups) for _ in group.portions]
    rows = read_profiles(scenario, loads)[owners]
    stops = [each.time for group in groups for each in group.inspections or []]
    units = np.array([portion.units or (portion.share or 0) / shares * (total or 0) for portion in plan.portions])
    removals = [test.removals if groups[index].removals is None else groups[index].removals or [] for index in owners]
    times = np.full((len(owners), max(map(len, removals))), NEVER)
    fractions = np.zeros_like(times)
    for row, own in enumerate(removals):
        times[row, : len(own)], fractions[row, : len(own)] = [r.time for r in own], [r.fraction for r in own]
        if test.readouts and any(removal.time not in test.readouts for removal in own):
            raise InputError(f"{field}.groups[{owners[row]}].removals", "remove units at readout times only")
    stop = np.array(stops or _stops(problem, plan, rows, field))
    if test.failures and units.min() < test.failures - 1e-9:
        raise InputError(f"{field}.groups[{units.argmin()}]", f"has too few units to reach {test.failures} failures")
    return Design(rows.levels, rows.rates, rows.starts, stop, units.astype(float), times, fractions).in_order()


def _stops(problem: Problem, plan: Plan, rows: Design, field: str) -> list[float]:
    """Each group's own duration, or else the test's."""
    for index, group in enumerate(plan.groups if problem.test.deadlines else ()):
        stress, levels = problem.terms.axes[problem.deadline_axis].stress, rows.levels[index, :, problem.deadline_axis]
        is_fixed = np.ptp(levels) == 0 and np.isclose(levels[0], stress.levels or [], rtol=1e-9, atol=0).any()
        if not (group.duration or is_fixed):
            message = f"is required: test.duration is for the fixed levels of {stress.name}, and this group is at none"
            raise InputError(f"{field}.groups[{index}].duration", message)
    return [group.duration or stop for group, stop in zip(plan.groups, problem.stops(rows.points), strict=True)]


def chambers(problem: Problem, design: Design) -> list[Integers]:
    """The rows of each group."""
    ends = problem.test.observation.last_of_group(design)
    return np.split(np.arange(len(design)), np.flatnonzero(ends)[:-1] + 1)


def write_plan(problem: Problem, design: Design, *, whole: bool) -> Json:
    """The plan with its expected outcomes, in whole units or in shares."""
    failed, durations = problem.failed(design), problem.durations(design)
    timed = "expected_duration" if problem.test.failures or (design.stop >= NEVER).any() else "duration"
    groups, (cases, weights) = [], problem.belief.expected
    log_factors = problem.response.log_acceleration(problem.belief.centre.first, problem.target, design, durations)[0]
    factors = np.exp(np.clip(log_factors, -200, 200))

    def portion(rows: Integers) -> Json:
        units, failures = design.units[rows].sum(), (design.units * failed)[rows].sum()
        amount = {"units": round(units)} if whole else {"share": float(units / design.units.sum())}
        return amount | {
            "failure_probability": min(float(failures / units), 1.0),
            "expected_failures": float(min(failures, units)),
            **problem.response.measured(problem.belief.centre.first, design[rows]),
        }

    for rows in chambers(problem, design):
        last = design[rows[-1]]
        group = {"stress": write_loads(problem.terms, last), **portion(rows)}
        if last.stop < NEVER:
            group["duration"] = tidy(last.stop)
        if problem.test.failures or last.stop >= NEVER:
            group["expected_duration"] = float(durations[rows[-1]])
        group["acceleration_factor"] = float(factors[rows[-1]])
        group["duration_at_use"] = min(float(factors[rows[-1]] * durations[rows[-1]]), 1e100)
        if problem.test.observation.is_destructive:
            group["inspections"] = [{"time": tidy(design.stop[row]), **portion(row)} for row in rows]
        elif design.removal_times.size:
            pairs = zip(last.removal_times, last.removal_fractions, strict=True)
            group["removals"] = [{"time": tidy(t), "fraction": tidy(f)} for t, f in pairs if f > 0 and t < last.stop]
        group |= problem.response.outcomes(cases.first, weights, design[rows], group["expected_failures"])
        groups.append(group)
    total = design.units.sum()
    return {
        "groups": groups,
        "total_units": round(total) if whole else tidy(total),
        timed: tidy(durations.max()),
        "expected_failures": float(design.units @ failed),
        **({"cost": tidy(problem.cost(design))} if problem.test.costs else {}),
    }


def groups_of(problem: Problem, design: Design) -> list[Json]:
    """A plan in brief, for progress reports and stored populations."""
    design = design.in_order()
    return [
        {"stress": write_loads(problem.terms, design[rows[0]]), "share": float(design.shares[rows].sum())}
        for rows in chambers(problem, design)
    ]
