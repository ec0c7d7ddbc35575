"""The kinds of belief. Each says under which cases a plan is judged, and how they are weighed."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from altplan.belief.cases import Cases
from altplan.belief.values import PlanningValues
from altplan.numerics import Array
from altplan.numerics.quadrature import lattice, scattered
from altplan.rounds import Json

_NODES_EACH = {1: 16, 2: 9, 3: 5, 4: 4, 5: 3}
_FINE_NODES = 1024
_LEVELS_EACH = {1: 9, 2: 7, 3: 3, 4: 3}


class Belief(ABC):
    """Where weights are None, the worst case counts."""

    qualifier: ClassVar[str]
    """What a score over its cases is called: `worst`, `average`, or nothing if there is one case."""

    def __init__(self, values: PlanningValues) -> None:
        self.values, self.axes = values, values.axes

    @cached_property
    def centre(self) -> Cases:
        """The best guess or middle of every range, or the median of every prior, under the first distribution."""
        return self.cases(self.at_shares(self._middle_shares)[:1])

    @property
    def _middle_shares(self) -> Array:
        return np.array([[axis.middle_share for axis in self.axes]])

    @property
    @abstractmethod
    def evaluation_cases(self) -> tuple[Cases, Array | None]:
        """The cases and weights under which limits and estimability are judged."""

    @property
    @abstractmethod
    def expected(self) -> tuple[Cases, Array]:
        """The cases and weights of what is to be expected."""

    @property
    def finely_expected(self) -> tuple[Cases, Array]:
        """The same, for a quantity that may change in a step, which Gauss rules average badly."""
        return self.expected

    @property
    def goal_cases(self) -> tuple[Cases, Array | None]:
        """The cases and weights under which a goal for precision has to hold."""
        return self.evaluation_cases

    @abstractmethod
    def simulation_points(self) -> tuple[Array, Array | None]:
        """Points and weights, few enough to simulate under each."""

    def extreme_points(self) -> Array:
        """The points at which the planning values have to make sense."""
        return self.centre.points

    def outlying_points(self) -> Array:
        """Values that are believed possible but are far from the middle, under which a plan is rehearsed too."""
        return self.centre.points[:0]

    def mean(self, compute: Callable[[Any], Array]) -> Array:
        """What is to be expected of a quantity that `compute` gives by case."""
        cases, weights = self.expected
        return np.einsum("k,k...->...", weights, compute(cases.first))

    def at_worst(self, compute: Callable[[Any], Array], worst: Callable[..., Array]) -> Array:
        """The value that a limit has to hold for. `worst` is `np.min` or `np.max`."""
        return self.mean(compute)

    def cases(self, points: Array) -> Cases:
        blocks = []
        for index in range(len(self.values.distributions)):
            rows = np.flatnonzero(points[:, 0] == index)
            if len(rows):
                blocks.append((rows, self.values.models(index, points[rows, 1:])))
        return Cases(points, blocks)

    def describe(self, point: Array) -> Json:
        """The request's block for one case, in plain numbers."""
        return self.values.describe(point)

    def at_shares(self, shares: Array) -> Array:
        """The points, under each distribution, below which lie these shares of each range or prior."""
        count = len(self.values.distributions)
        points = np.zeros((count, len(shares), 1 + len(self.axes)))
        points[..., 0] = np.arange(count)[:, None]
        for index, axis in enumerate(self.axes):
            points[..., 1 + index] = axis.coordinate(shares[:, index])
        return points.reshape(-1, points.shape[-1])


class Point(Belief):
    """The planning values are taken to be true."""

    qualifier = ""

    @property
    def evaluation_cases(self) -> tuple[Cases, Array]:
        return self.expected

    @property
    def expected(self) -> tuple[Cases, Array]:
        return self.centre, np.ones(1)

    def simulation_points(self) -> tuple[Array, Array]:
        return self.centre.points, np.ones(1)


class Ranges(Belief):
    """The truth is anywhere in a region, under any of the distributions. Its middle is what is expected."""

    qualifier = "worst"

    def corners(self) -> Array:
        """The centre and the corners of the region; where there are too many corners, a scattered choice of them."""
        return self.at_shares(np.unique(np.vstack([self._middle_shares, _corners(len(self.axes))]), axis=0))

    def grid(self, levels: int | None = None) -> Array:
        """Points that cover the region, from which the search for the worst case starts."""
        levels = levels or _LEVELS_EACH.get(len(self.axes))
        if levels is None:
            return self.corners()
        return self.at_shares(lattice([np.linspace(0, 1, levels)] * len(self.axes)))

    @cached_property
    def evaluation_cases(self) -> tuple[Cases, None]:
        return self.cases(self.corners()), None

    @property
    def expected(self) -> tuple[Cases, Array]:
        return self.centre, np.ones(1)

    @cached_property
    def goal_cases(self) -> tuple[Cases, None]:
        return self.cases(self.grid()), None

    def simulation_points(self) -> tuple[Array, None]:
        return self.grid(3) if len(self.axes) <= 2 else self.corners(), None

    def extreme_points(self) -> Array:
        return self.corners()

    def outlying_points(self) -> Array:
        return self.corners()

    def at_worst(self, compute: Callable[[Any], Array], worst: Callable[..., Array]) -> Array:
        corners, _ = self.evaluation_cases
        return worst(corners.gather(compute), axis=0)


class Prior(Belief):
    """The planning values have a distribution, over which everything is averaged."""

    qualifier = "average"

    def nodes(self, most: int = 256) -> tuple[Array, Array]:
        """Points and weights that average over the prior: product Gauss rules, or scattered points if too many."""
        count = len(self.axes)
        each = min(_NODES_EACH.get(count, 0), int(most ** (1 / count) + 1e-9))
        if each < 3:
            half = scattered(most // 2 + 1, count)[1:]
            return self.at_shares(np.vstack([half, 1 - half])), np.full(2 * len(half), 0.5 / len(half))
        rules = [axis.rule(each) for axis in self.axes]
        points = lattice([[0.0], *(nodes for nodes, _ in rules)])
        return points, lattice([weights for _, weights in rules]).prod(axis=1)

    @property
    def evaluation_cases(self) -> tuple[Cases, Array]:
        return self.expected

    @cached_property
    def expected(self) -> tuple[Cases, Array]:
        points, weights = self.nodes()
        return self.cases(points), weights

    @cached_property
    def finely_expected(self) -> tuple[Cases, Array]:
        half = scattered(_FINE_NODES // 2 + 1, len(self.axes))[1:]
        points = self.at_shares(np.vstack([half, 1 - half]))
        return self.cases(points), np.full(len(points), 1 / len(points))

    def simulation_points(self) -> tuple[Array, Array]:
        return self.nodes({1: 5, 2: 9}.get(len(self.axes), 32))

    def outlying_points(self) -> Array:
        """The corners of a box that reach, together, as far as the 5% and 95% points of a single value."""
        count = len(self.axes)
        return self.at_shares(ndtr((2 * _corners(count) - 1) * ndtri(0.95) / np.sqrt(count)))


def _corners(count: int) -> Array:
    """Of the unit cube; where there are too many, a scattered choice of them."""
    return lattice([[0.0, 1.0]] * count) if count <= 6 else np.round(scattered(65, count)[1:])
