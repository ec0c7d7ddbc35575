"""What every space of designs offers to those who search it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.constraints import Constraints
from altplan.design.family import Family
from altplan.design.placements import Placement
from altplan.design.problem import Problem
from altplan.rounds import Json
from altplan.search.certificate import Proof
from altplan.stress.profiles import Design

TIE_BREAKING = (0.05, 0.005)
"""Falling weights on the determinant, through which the best of equally good designs is approached."""
_SLIGHT = 2e-3
"""A gain in the log determinant per parameter that is not worth following."""


@dataclass(frozen=True)
class Solution:
    design: Design
    score: float
    numbers: list[float] | None = None
    """Its place in its family, if it came from one."""
    bound: float | None = None
    """Below the score of every design, where the search itself proved one."""
    runners_up: Sequence[Design] = field(default=(), compare=False)
    """Designs so near in score that one may be better once its units are whole."""

    def to_json(self) -> Json:
        return {"design": self.design.to_json(), "score": self.score, "numbers": self.numbers}

    @classmethod
    def from_json(cls, given: Json) -> "Solution":
        return cls(Design.from_json(given["design"]), given["score"], given["numbers"])


def best_of(solutions: Iterable[Solution]) -> Solution:
    """The first of those with the least score."""
    return min(solutions, key=lambda each: each.score)


class Space(ABC):
    min_d_weight = MIN_D_WEIGHT
    """The least d_weight to search it with."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.test, self.terms = problem, problem.test, problem.terms
        self.constraints = Constraints(problem)

    @abstractmethod
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        """The best design, in fractional units; InputError if there is none. Unless `thorough`, it may stay near the
        starts."""

    @abstractmethod
    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        """A bound under the `pure` score of every design, or why there is none. `objective` is that of the search:
        the same, with at least `min_d_weight`."""

    @abstractmethod
    def placement(self, design: Design) -> Placement:
        """How the rows of one of its designs may move."""

    def follow(self, objective: Objective, starts: Sequence[Solution]) -> Solution:
        """What the optima of an objective very like this one become under this one."""
        return self.solve(objective, starts, thorough=False)

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        """A design that may tie with the `solution` under the `objective`, which has a trace of the determinant, and
        have a larger determinant. It is found with more weight on that, and followed as the weight is taken off."""
        sketch = objective.sketch()
        heavy = self.solve(sketch.with_d_weight(TIE_BREAKING[0]), [solution], thorough=False)
        near = self._around(heavy)
        light = near.follow(sketch.with_d_weight(TIE_BREAKING[1]), [heavy])
        own, first, second = (sketch.with_d_weight(1.0).score(each.design) for each in (solution, heavy, light))
        # Where nothing ties, the gain in the determinant falls to nothing in proportion to the weight.
        if own - second < _SLIGHT + (own - first) * TIE_BREAKING[1] / TIE_BREAKING[0] < math.inf:
            return solution
        return near.follow(objective, [light])

    def _around(self, solution: Solution) -> "Space":
        """The part of the space in which a solution is followed through ties."""
        return self

    def check(self, objective: Objective) -> None:
        """Refuse limits that leave no design."""
        self.solve(objective, thorough=False)

    def families(self) -> list[Family]:
        """What a swarm or a population can move through; empty if the choices are not continuous."""
        return []

    def alternatives(self, design: Design) -> list[Family]:
        """Where to look for a sturdier plan than one of its designs. That design's own family comes first."""
        return [Family(self.placement(design)), *(each for each in self.families() if each.rows != len(design))]

    @property
    def total(self) -> float:
        """The units, where time costs nothing."""
        return float(self.constraints.whole_total(self.constraints.most_units()))

    @property
    def fewest_groups(self) -> int:
        """Information that is already there can make up for levels."""
        return 1 if self.problem.prior_information else len(self.terms)
