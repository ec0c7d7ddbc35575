"""Which space of designs a test describes."""

import math

from altplan.design.constraints import Constraints
from altplan.design.family import Family
from altplan.design.placements import EqualSpacingPlacement, FreePlacement, RampPlacement, StepPlacement
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.limits import MAX_GROUPS
from altplan.search.spaces.base import Space
from altplan.search.spaces.cells import Cells, FixedCells, Grids
from altplan.search.spaces.chambers import Chambers, FixedChambers, without_capacity
from altplan.search.spaces.families import Families
from altplan.search.spaces.groups import Groups
from altplan.search.spaces.hypercube import Hypercube
from altplan.search.spaces.listed import MAX_SETS, Factorial, FixedLevels
from altplan.search.spaces.timetables import Timetables
from altplan.stress.profiles import NEVER

_LIMITS = ("min_share", "min_units", "min_failures", "max_failures", "failures", "groups", "middle_share")
_MAX_GRIDS = 120


def space_of(problem: Problem) -> Space:
    """The designs that the test allows; InputError if its size or settings plainly allow none."""
    test = problem.test
    _check_size(problem)
    _check_settings(problem)
    if test.is_destructive:
        return _cells(problem)
    if not test.max_units:
        return _space(problem)
    is_free = test.loading == "constant" and not Constraints(problem).keeps_every_row
    _check_room(problem, is_free)
    if not is_free:
        return _space(problem)
    axes = problem.terms.axes
    if not axes or (all(axis.stress.levels for axis in axes) and _is_limited(problem)):
        listed = FixedChambers(problem)
        if 0 < listed.count <= MAX_SETS:
            return listed
    return Chambers(problem, _space(without_capacity(problem)))


def _cells(problem: Problem) -> Space:
    """Of a destructive degradation test."""
    test, axes = problem.test, problem.terms.axes
    for key in test.given("min_failure_fraction", "min_failures", "max_failures"):
        raise InputError(f"scenario.test.{key}", "does not apply where every unit is destroyed to measure it")
    if test.readouts and not any(0 < time <= min(test.deadlines or [NEVER]) for time in test.readouts):
        raise InputError("scenario.test.readouts", "needs a time after 0 and within the duration of every level")
    fixed = FixedLevels(problem) if all(axis.stress.levels for axis in axes) else None
    if Constraints(problem).keeps_every_row:
        listed = Factorial(problem) if test.layout == "factorial" else fixed
        if listed is None or (listed is fixed and fixed.count > _MAX_GRIDS):
            return Grids(problem, [family.placement for family in _pattern(problem).families()])
        return Grids(problem, [listed.placement(listed.rows[rows[rows >= 0]]) for rows in listed.members])
    is_listed = not axes or (len(axes) == 1 and _is_limited(problem))
    if fixed and is_listed and not test.max_units and fixed.count <= MAX_SETS:
        return FixedCells(problem)
    return Cells(problem)


def _is_limited(problem: Problem) -> bool:
    return bool(problem.test.given(*_LIMITS) or Constraints(problem).pays_for_time or problem.free_removals)


def _check_room(problem: Problem, is_free: bool) -> None:
    test, total = problem.test, float(Constraints(problem).most_units())
    if test.loading != "constant" and total > test.capacity and not test.budget:
        message = f"is {test.max_units}, and a step or ramp test is one group; plan that many units, once a chamber"
        raise InputError("scenario.test.max_units", message)
    if total > test.room:
        needed = f"use {math.ceil(total / test.capacity)} groups, " if test.groups and is_free else ""
        message = (
            f"{total:,.0f} units do not fit: {test.groups or MAX_GROUPS} chambers of {test.capacity:,.0f} hold "
            f"{test.room:,.0f}; {needed}raise max_units, or test fewer units"
        )
        raise InputError("scenario.test.max_units", message)


def _space(problem: Problem) -> Space:
    """In which no two groups share a setting, unless a pattern brings them together."""
    test, axes = problem.test, problem.terms.axes
    if test.one_shot:
        return Timetables(problem)
    if test.loading != "constant":
        placement = StepPlacement(problem) if test.loading == "step" else RampPlacement(problem)
        return Families(problem, [Family(placement)], "A stress that changes")
    if test.layout != "free":
        return Factorial(problem) if test.layout == "factorial" else Hypercube(problem)
    patterned = test.spacing == "equal" or test.allocation != "free" or test.middle_share
    limited = _is_limited(problem)
    if not axes:
        return FixedLevels(problem)
    if all(axis.stress.levels for axis in axes) and (patterned or (limited and len(axes) == 1)):
        space = FixedLevels(problem)
        if space.count <= MAX_SETS:
            return space
    return _pattern(problem) if patterned else Groups(problem)


def _pattern(problem: Problem) -> Families:
    """A set number of groups, with a fixed spacing or allocation."""
    test, axes = problem.test, problem.terms.axes
    usual = 3 if test.spacing == "equal" or test.middle_share else len(problem.terms)
    groups = len(test.allocation) if isinstance(test.allocation, list) else test.groups or usual
    _check_groups(problem, groups)
    ordered = len(axes) == 1 or isinstance(test.allocation, list) or bool(test.middle_share)
    pattern = (
        EqualSpacingPlacement(problem, groups)
        if test.spacing == "equal"
        else FreePlacement(problem, groups, ordered=ordered)
    )
    return Families(problem, [Family(pattern)], "A fixed spacing or allocation")


def _check_size(problem: Problem) -> None:
    test, constraints = problem.test, Constraints(problem)
    if constraints.most_units() == float("inf"):
        raise InputError("scenario.test.units", "is required; give it, or a budget and the cost of a unit")
    if (test.observation.is_destructive or test.loading != "constant") and problem.stop >= NEVER:
        what = "when units are measured" if test.is_destructive else "steps, a ramp or inspections"
        raise InputError("scenario.test.duration", f"is required to plan {what}")
    if problem.response.evidence != "failures" and not (
        test.is_destructive or problem.prior_information or test.readouts[1:]
    ):
        raise InputError("scenario.test.readouts", "needs at least two times, to tell a unit's start from its rate")
    if test.unit_multiple > 1 and test.units and not test.budget and test.units % test.unit_multiple:
        below = test.units - test.units % test.unit_multiple
        raise InputError(
            "scenario.test.units", f"is no multiple of unit_multiple; make it {below or test.unit_multiple}"
        )
    if test.steps:
        _check_groups(problem, test.steps, "steps")
    if test.loading == "constant":
        _check_groups(problem, test.groups or len(problem.terms))
    groups = 1 if test.loading != "constant" or problem.prior_information else len(problem.terms)
    groups += test.is_destructive and not problem.prior_information  # the start has to be estimated too
    if constraints.most_units() < groups * test.unit_multiple:
        field = "units" if constraints.most_units() == test.units else "budget"
        raise InputError(f"scenario.test.{field}", f"must allow at least {groups * test.unit_multiple} units")


def _check_settings(problem: Problem) -> None:
    for index, axis in enumerate(problem.terms.axes):
        step, needed = axis.stress.resolution, 1 if axis.stress.name in problem.terms.known else axis.stress.degree + 1
        if not step or axis.stress.levels:
            continue
        if math.floor(axis.high / step + 1e-9) - math.ceil(axis.low / step - 1e-9) + 1 < needed:
            message = f"leaves fewer than {needed} settings from {axis.low:g} to {axis.high:g}; make it finer"
            raise InputError(f"scenario.stresses[{index}].resolution", message)
    if (start := problem.test.ramp_start) is not None:
        axis = problem.terms.axes[0]
        short_of_top = start < axis.high if axis.harsh > 0 else start > axis.low
        from_nothing = start == 0 and axis.stress.relationship.ramps_from_zero
        if not from_nothing and (fault := axis.stress.fault(start)):
            raise InputError("scenario.test.ramp_start", fault)
        if not short_of_top:
            raise InputError("scenario.test.ramp_start", "must be short of the end of the range")


def _check_groups(problem: Problem, groups: int, key: str = "groups") -> None:
    if groups < len(problem.terms) and not problem.prior_information:
        message = f"must be at least {len(problem.terms)}: the relationship has that many coefficients to estimate"
        raise InputError(f"scenario.test.{key}", message)
