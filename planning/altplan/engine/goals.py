"""From a request's goal to the one that the search takes."""

import numpy as np

from altplan.design.problem import Problem
from altplan.request.kinds import Goal
from altplan.search.goals import BoundsRatioGoal, EquivalenceGoal, PrecisionGoal, VarianceGoal
from altplan.search.passing import PassGoal, about_requirement
from altplan.stress.profiles import Design


def precision_goal(problem: Problem, goal: Goal, baseline: Design | None) -> PrecisionGoal:
    """`baseline` is the plan `goal.equivalent_to`, if there is one."""
    if baseline is not None:
        return EquivalenceGoal(problem, baseline, goal.tolerance if goal.tolerance_on == "precision" else 0.0)
    if goal.pass_probability:
        return PassGoal(about_requirement(problem), goal.pass_probability)
    if goal.bounds_ratio:
        return BoundsRatioGoal(problem, goal.bounds_ratio)
    if goal.variance:
        return VarianceGoal(np.log(goal.variance))
    assert goal.standard_error
    return VarianceGoal(2 * np.log(goal.standard_error))
