"""Plans judged by their precision itself, not by its ratio to the best that each set of planning values allows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.request.kinds import Goal
from altplan.responses.lifetime.models import Cases
from altplan.search.planner import Planner
from altplan.stress.profiles import Design

Allowance = Callable[[Cases, Array | None], Array]
"""From cases and their weights to the log of the variance that each may have."""


def allowance(problem: Problem, goal: Goal, baseline: Design | None) -> Allowance:
    target = problem.target

    def allowed(cases: Cases, weights: Array | None) -> Array:
        if baseline is not None:
            objective = Objective(problem, 0.0, cases, weights)
            losses = objective.losses(baseline) if weights is None else np.full(len(cases), objective.score(baseline))
            return losses + np.log1p(goal.tolerance * (goal.tolerance_on == "precision"))
        if goal.bounds_ratio:
            working = cases.gather(lambda lives: target.working(lives)[0])
            return 2 * np.log(
                np.log(goal.bounds_ratio)
                / (2 * target.z)
                * target.link_derivative(working)
                / target.log_link_derivative(working)
            )
        return np.full(len(cases), np.log(goal.variance) if goal.variance else 2 * np.log(goal.standard_error or 1.0))

    return allowed


class AbsolutePlanner(Planner):
    """Under ranges it minimizes the worst criterion on their grid, relative to what is `allowed`."""

    def __init__(self, problem: Problem, criterion: Criterion, allowed: Allowance | None = None) -> None:
        super().__init__(problem, criterion)
        self.is_minimax, self.allowed = False, allowed

    @cached_property
    def _averaged(self) -> Objective:
        belief = self.problem.belief
        cases, weights = (belief.cases(belief.grid()), None) if belief.kind == "ranges" else self.problem.outlook
        norms = self.allowed(cases, weights) if self.allowed else None
        return Objective(self.problem, self.criterion.blend, cases, weights, norms)

    def excess(self, design: Design) -> float:
        """The log of the variance over what is allowed."""
        objective = self._averaged.blended(0.0)
        if self.criterion.measure == "variance":
            return float(objective.score(design))
        return float(np.log(self.criterion.metrics(self.problem, design)[self.criterion.measure]) - objective.norms[0])
