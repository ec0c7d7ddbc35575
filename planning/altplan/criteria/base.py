"""What a criterion supplies. Each has a large-sample stand-in that the search starts from."""

from typing import ClassVar

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.request.kinds import CriterionRequest
from altplan.responses.lifetime.models import Cases
from altplan.rounds import Json
from altplan.search.space import Space
from altplan.stress.profiles import Design


class Criterion:
    label: ClassVar[str]
    blend: ClassVar[float]
    """0 if the stand-in is the variance of the target, 1 if it is the determinant."""
    uncertified: ClassVar[str | None] = None
    """Why no plan can be proved best by it, if none can."""
    simulated: ClassVar[bool] = False
    """Whether candidates are scored on simulated tests."""
    measure: ClassVar[str] = "variance"
    """The metric that a goal for precision refers to."""

    def __init__(self, request: CriterionRequest | None = None) -> None:
        self.request = request

    def adapt(self, problem: Problem) -> Problem:
        """The problem as this criterion reads it."""
        return problem

    def objective(self, problem: Problem, cases: Cases, weights: Array | None) -> Objective:
        return Objective(problem, self.blend, cases, weights)

    def refine(self, space: Space, design: Design) -> Design:
        """From the stand-in's best plan in whole units to its own."""
        return design

    def metrics(self, problem: Problem, design: Design) -> Json:
        """What it adds to the metrics of a plan in whole units."""
        return {}
