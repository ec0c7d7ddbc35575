"""What a criterion supplies. Each has a large-sample stand-in that the search starts from."""

from typing import ClassVar, NamedTuple

from altplan.belief.cases import Cases, Models
from altplan.criteria.objective import Objective, target_contrast
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.rounds import Json
from altplan.stress.profiles import Design


class Refinement(NamedTuple):
    """What the search goes on to minimize in whole units, from the stand-in's best plan."""

    objective: Objective
    refusal: str
    """What to tell the user if no plan has a finite score."""


class Criterion:
    """A criterion that is a function of the information needs only a `label`, and its `contrasts` or `d_weight`.

    Settings are plain keyword arguments of the constructor, taken from the request's key of the criterion's own name.
    """

    label: ClassVar[str]
    d_weight: ClassVar[float] = 0.0
    """0 if the stand-in is the summed variance of the contrasts, 1 if it is the determinant."""
    uncertified: ClassVar[str | None] = None
    """Why no plan can be proved best by it, if none can."""
    simulated: ClassVar[bool] = False
    """Whether candidates are scored on simulated tests."""
    measure: ClassVar[str] = "variance"
    """The metric that a goal for precision refers to."""

    def adapt(self, problem: Problem) -> Problem:
        """The problem as this criterion reads it."""
        return problem

    def contrasts(self, problem: Problem, models: Models) -> Array:
        """C in the loss ln tr(C M⁻¹ Cᵀ), by case, contrast and parameter: the gradients of what is to be estimated."""
        return target_contrast(problem, models)

    def objective(
        self, problem: Problem, cases: Cases, weights: Array | None = None, reference_losses: Array | None = None
    ) -> Objective:
        """The stand-in over these cases: their average by `weights`, or without weights their worst."""
        return Objective(problem, self.d_weight, cases, weights, reference_losses, self.contrasts)

    def refinement(self, problem: Problem, design: Design) -> Refinement | None:
        """None if the stand-in's best plan in whole units, `design`, is this criterion's too."""
        return None

    def metrics(self, problem: Problem, design: Design) -> Json:
        """What it adds to the metrics of a plan in whole units."""
        return {}
