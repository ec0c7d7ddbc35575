"""Plans judged by their precision itself, not by its ratio to the best that each set of planning values allows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.belief.cases import Cases
from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.search.planner import Planner
from altplan.stress.profiles import Design


class PrecisionGoal(ABC):
    @abstractmethod
    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        """By case, the log of the variance that the estimated target may have, on the user's scale."""


@dataclass(frozen=True)
class VarianceGoal(PrecisionGoal):
    log_variance: float

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        return np.full(len(cases), self.log_variance)


@dataclass(frozen=True)
class BoundsRatioGoal(PrecisionGoal):
    """The upper confidence bound over the lower, which is e^(2 z · the standard error of the log target)."""

    problem: Problem
    ratio: float

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        target = self.problem.target
        working = cases.gather(lambda models: target.working(models)[0])
        error_of_log = np.log(self.ratio) / (2 * target.z)
        return 2 * np.log(error_of_log * target.link_derivative(working) / target.log_link_derivative(working))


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
        belief = self.problem.belief
        cases, weights = belief.goal_cases
        allowed = self.goal.log_variances(cases, weights) if self.goal else None
        return Objective(self.problem, 0.0, cases, weights, allowed)

    @cached_property
    def _objective(self) -> Objective:
        variance = self._of_variance
        weights = None if variance.is_minimax else variance.weights
        return self.criterion.objective(self.problem, variance.cases, weights, variance.reference_losses)

    def excess(self, design: Design) -> float:
        """The log of the target's variance over what is allowed."""
        if self.criterion.measure == "variance":
            return float(self._of_variance.score(design))
        variance = self.criterion.metrics(self.problem, design)[self.criterion.measure]
        return float(np.log(variance) - self._of_variance.reference_losses[0])
