"""The one place where a scenario becomes a `Problem`."""

import math
from dataclasses import replace

import numpy as np

from altplan import catalog
from altplan.design.problem import Problem
from altplan.design.setup import Side, TestSetup
from altplan.errors import InputError
from altplan.reading.stresses import axes_to_test
from altplan.request import Scenario
from altplan.request.base import parse
from altplan.request.life import StatedValues
from altplan.responses.reader import Reader
from altplan.responses.requirement import Requirement
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms


def reader_of(scenario: Scenario) -> Reader:
    """Of the response that the scenario states."""
    return catalog.load(catalog.RESPONSES, scenario.response)()


def setup_of(scenario: Scenario) -> TestSetup:
    return replace(TestSetup.from_json(scenario.test.to_dict()), is_destructive=scenario.stated.is_destructive)


def problem_of(scenario: Scenario, field: str | None = None) -> Problem:
    """Errors in the planning values name `field`, by default their block of the scenario."""
    test, field = setup_of(scenario), field or f"scenario.{scenario.response}"
    response, belief, target = reader_of(scenario).read(scenario, axes_to_test(scenario), test.observation, field)
    forbid = [{name: Side(side.min, side.max) for name, side in box.items()} for box in scenario.forbid]
    return Problem(response, belief, target, test, forbid, requirement=read_requirement(scenario, response.terms))


def read_requirement(scenario: Scenario, terms: Terms) -> Requirement | None:
    asked = scenario.requirement
    if asked is None:
        return None
    target = reader_of(scenario).target(scenario.model_copy(update={"target": asked.target}), terms)
    limit = math.log(asked.least_life(scenario.time_unit))
    return Requirement(replace(target, confidence=asked.confidence, bound="lower"), limit)


def with_life(scenario: Scenario, problem: Problem, life: StatedValues | Json, field: str | None = None) -> Problem:
    """A problem of this scenario, under other planning values. Their shares failed refer to the same time."""
    duration = None if problem.test.deadlines else problem.test.duration
    field = field or f"scenario.{scenario.response}"
    block = life if isinstance(life, StatedValues) else parse(type(scenario.stated), life, field)
    scenario.stated.require_alike(block, field)
    other = problem_of(scenario.stating(block.timed(problem.belief.values.reference_time or duration)), field)
    problem = replace(problem, response=other.response, belief=other.belief, target=other.target)
    return replace(problem, requirement=other.requirement).under(problem.test)


def sized_like(problem: Problem, design: Design) -> Problem:
    """The problem of finding a plan with the units of a given one, and its duration if the test names none."""
    test, longest = problem.test, float(design.stop.max())
    units = {} if test.budget else {"units": max(round(design.units.sum()), 1), "unit_multiple": 1}
    return problem.with_test(**units, duration=test.duration or (longest if longest < NEVER else None))


def check_target(problem: Problem) -> None:
    """Refuse planning values under which the target is no usable number."""
    cases, _ = problem.belief.evaluation_cases
    if problem.requirement:
        _require_value(problem, problem.requirement.target, "scenario.requirement")
    _require_value(problem, problem.target, "scenario.target")
    values = cases.gather(problem.target.value)
    if problem.target.is_probability and np.abs(values).max() > 100:
        message = "is as good as 0 or 1 under these planning values; choose a time nearer to the life at use"
        raise InputError("scenario.target.reliability_at", message)
    if np.abs(values).max() > 200:
        message = "puts the life at use beyond any scale of time; check the values"
        raise InputError(problem.belief.values.field, message)


def _require_value(problem: Problem, target: Target, field: str) -> None:
    belief = problem.belief
    places = [("", belief.centre.first)] if belief.qualifier else []
    where = "for some of the planning values, " if belief.qualifier else ""
    for lead, models in places + [(where, models) for _, models in belief.evaluation_cases[0].blocks]:
        if not all(np.isfinite(each).all() for each in target.working(models)):
            raise InputError(field, lead + target.why_no_value(models))
