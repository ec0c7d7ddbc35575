"""What re-planning needs to know of a test that is under way. Each response has its own `Progress`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from altplan.belief.widening import WidePrior
from altplan.design.problem import Problem
from altplan.kinds.replan.request import Replan
from altplan.numerics import Array
from altplan.responses.base import Response
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

Information = Callable[[Any], Array]
"""From `Models` to a matrix for each."""


class Progress(ABC):
    """A `problem` is that of the whole test, and `left` is the time left for each of the `running` rows."""

    has_planning_values: bool
    notes: list[str]
    """On how the data were read."""
    units: int
    """That have been put on test."""
    age: float
    """The longest time in the data."""
    settings: Design
    """A row for each stress in the data."""

    def __init__(self, request: Replan, observations: Json) -> None:
        self.request, self.scenario = request, request.scenario

    @abstractmethod
    def fit(self, terms: Terms | None) -> Any:
        """The fit, or else a string that completes "the data ..." with why there is none."""

    @abstractmethod
    def estimate(self, fit: Any, problem: Problem) -> tuple[float, float]:
        """Of the target on its working scale, with its standard error."""

    @abstractmethod
    def observed(self, fit: Any, problem: Problem) -> Array:
        """The information that the fit observed, on the parameters of a problem that has the fit's values."""

    @abstractmethod
    def chance_from_fit(self, fit: Any, error_ratio: float) -> float | None:
        """Of showing the requirement once the standard error has fallen by this ratio."""

    @abstractmethod
    def evidence_count(self, fit: Any) -> tuple[float, int]:
        """How many independent things were seen, such as failures, and how many parameters they must fix."""

    @abstractmethod
    def priors(self, problem: Problem, width: float) -> list[WidePrior]:
        """One for each distribution. `width` multiplies the doubt about numbers and ranges."""

    @abstractmethod
    def log_likelihood(self, problem: Problem) -> Callable[[Any], Array]:
        """By case."""

    @abstractmethod
    def so_far(self, problem: Problem, trusted_fit: Any) -> Information: ...

    @abstractmethod
    def running(self, problem: Problem) -> Design:
        """The units that are still on test."""

    def goes_on(self, left: Array) -> bool:
        """Whether they have more to give."""
        return bool(left.any())

    @abstractmethod
    def continued(self, problem: Problem, left: Array) -> tuple[Response, Information]:
        """The response whose simulated tests complete this one, and what the running units will add."""

    @abstractmethod
    def spent(self, problem: Problem, left: Array) -> Design:
        """The units so far, to their end, for their cost. Here `left` is by row of the `settings`."""

    def remarks(self, problem: Problem, left: Array, new: Problem | None) -> list[str]:
        """What the outlook takes for granted. `new` is the test of the new units, if there are any."""
        return []
