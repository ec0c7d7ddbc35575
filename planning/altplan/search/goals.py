"""Plans judged by their precision itself, not by its ratio to the best that each set of planning values allows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altplan.belief import Ranges
from altplan.belief.cases import Cases
from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.search.planner import Planner
from altplan.search.worst import WorstCase, worst_in
from altplan.stress.profiles import Design


class PrecisionGoal(ABC):
    @abstractmethod
    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        """By case, the log of the variance that the estimated target may have, on the user's scale."""

    def on_own_scale(self, problem: Problem) -> Problem:
        """A problem, with the target's error on the scale that this goal is about."""
        return problem

    def average_excess(self, problem: Problem, design: Design) -> float | None:
        """Under a prior, the log of the factor by which the variances are too large, where the goal is not about
        their average."""
        return None


@dataclass(frozen=True)
class VarianceGoal(PrecisionGoal):
    log_variance: float

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        return np.full(len(cases), self.log_variance)


@dataclass(frozen=True)
class BoundsRatioGoal(PrecisionGoal):
    """The upper end of the interval over the lower. Under a prior that interval lies about the target at the centre,
    and has the average variance on the working scale."""

    problem: Problem
    ratio: float

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        target = self.problem.target
        working = cases.gather(lambda models: target.working(models)[0])
        middle = working if weights is None else target.value(self.problem.belief.centre.first)
        return 2 * np.log(target.working_error_for(middle, self.ratio) * target.link_derivative(working))

    def on_own_scale(self, problem: Problem) -> Problem:
        return replace(problem, target=problem.target.on_working_scale())


@dataclass(frozen=True)
class EquivalenceGoal(PrecisionGoal):
    """The precision of a `baseline` plan run under `problem`: case by case, or on average over a prior."""

    problem: Problem
    baseline: Design
    tolerance: float = 0.0
    """The share by which the variance may exceed the baseline's."""

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        objective = Objective(self.problem, 0.0, cases, weights)
        if weights is None:
            return objective.losses(self.baseline) + np.log1p(self.tolerance)
        return np.full(len(cases), objective.score(self.baseline)) + np.log1p(self.tolerance)


class AbsolutePlanner(Planner):
    """Under ranges it minimizes the worst criterion on their grid, relative to what the `goal` allows."""

    def __init__(self, problem: Problem, criterion: Criterion, goal: PrecisionGoal | None = None) -> None:
        super().__init__(problem, criterion)
        self.goal = goal

    @cached_property
    def _of_variance(self) -> Objective:
        return self._variance_under(*self.problem.belief.goal_cases)

    def _variance_under(self, cases: Cases, weights: Array | None = None) -> Objective:
        allowed = self.goal.log_variances(cases, weights) if self.goal else None
        return Objective(self.problem, 0.0, cases, weights, allowed)

    @cached_property
    def _objective(self) -> Objective:
        variance = self._of_variance
        weights = None if variance.is_minimax else variance.weights
        return self.criterion.objective(self.problem, variance.cases, weights, variance.reference_losses)

    def hardest(self, design: Design) -> WorstCase:
        """The log of the target's variance over what is allowed, and where: under ranges, at its worst anywhere in
        them; otherwise its average, at the centre."""
        belief, variance = self.problem.belief, self._of_variance
        if isinstance(belief, Ranges):
            return worst_in(belief, lambda cases: self._variance_under(cases).losses(design), variance.losses(design))
        excess = self.goal.average_excess(self.problem, design) if self.goal else None
        return WorstCase(float(variance.score(design)) if excess is None else excess, belief.centre.points[0])

    def excess(self, design: Design) -> float:
        """The log of the target's variance over what is allowed."""
        if self.criterion.measure == "variance":
            return self.hardest(design).loss
        variance = self.criterion.metrics(self.problem, design)[self.criterion.measure]
        return float(np.log(variance) - self._of_variance.reference_losses[0])
