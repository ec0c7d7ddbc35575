"""How the units are shared among the rows of a design."""

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.stress.profiles import Design


class Allocation:
    """The test's rule, as a function of numbers between 0 and 1; or, if `units` are given, just those."""

    def __init__(self, problem: Problem, rows: int, units: Array | None = None) -> None:
        self.problem, self.test, self.rows, self.units = problem, problem.test, rows, units
        self.is_free = units is None and self.test.allocation == "free"
        self._constraints, self.size = Constraints(problem), 0
        """How many numbers it takes."""
        if self.is_free:
            self.size = 1 if self.test.middle_share else rows - 1

    def shares(self, numbers: Array, design: Design, total: Array) -> Array:
        """`total` has one entry a design, on a last axis."""
        if not self.is_free:
            weights = self.weights(design)
            return weights / weights.sum(axis=-1, keepdims=True)
        floor = np.minimum(self._constraints.least_units(total) / total, 1 / self.rows)
        if middle := self.test.middle_share:
            floor = np.minimum(floor, (1 - middle) / 2)
            low = floor + (1 - middle - 2 * floor) * numbers
            return np.hstack([low, np.full_like(low, middle), 1 - middle - low])
        if self.test.max_units:
            return self._within(numbers, floor, np.maximum(self.test.capacity / total, 1 / self.rows))
        # Each row takes its number's share of what the rows before it have left.
        pieces = np.ones((len(numbers), self.rows))
        pieces[:, 1:] = (1 - numbers).cumprod(axis=1)
        pieces[:, :-1] *= numbers
        return floor + (1 - self.rows * floor) * pieces

    def _within(self, numbers: Array, floor: Array, ceiling: Array) -> Array:
        """Shares between two limits. Each row's number picks from what leaves the later rows a share they can have."""
        shares, left = [], np.ones((len(numbers), 1))
        for row in range(self.rows - 1):
            least, most = self._reach(row, left, floor, ceiling)
            shares.append(least + (most - least) * numbers[:, row, None])
            left = left - shares[-1]
        return np.maximum(np.hstack([*shares, left]), 0.0)

    def _reach(self, row: Array | int, left: Array, floor: Array, ceiling: Array | float) -> tuple[Array, Array]:
        later = self.rows - 1 - row
        return np.maximum(floor, left - later * ceiling), np.minimum(ceiling, left - later * floor)

    def weights(self, design: Design) -> Array:
        """What a fixed allocation is in proportion to."""
        if self.units is not None:
            return np.ones(design.stop.shape) * self.units
        if self.test.allocation == "equal_failures":
            return 1 / np.maximum(self.problem.failed(design), 1e-100)
        if self.test.allocation == "weighted":
            # Zhu's rule: Σ weight / rank, with each stress's levels ranked from the end nearest to use.
            terms = self.problem.terms
            count = self.rows ** (1 / len(terms.axes)) if self.test.layout == "factorial" else self.rows
            harshness = (1 + terms.standard(design.points) * [axis.harsh for axis in terms.axes]) / 2
            return (np.array(self.test.stress_weights or 1.0) / (1 + (count - 1) * harshness)).sum(axis=-1)
        ratios = self.test.allocation if isinstance(self.test.allocation, list) else 1.0
        return np.ones(design.stop.shape) * ratios

    def locate(self, design: Design) -> Array:
        """The numbers that give a design's shares."""
        if self.size == 0:
            return np.empty(0)
        spare = np.maximum(design.units - self._constraints.least_units(design.units.sum()), 1e-9)
        if self.test.middle_share:
            return spare[:1] / (spare[0] + spare[2])
        if self.test.max_units:
            left, floor = np.cumsum(design.units[::-1])[::-1], self._constraints.least_units(design.units.sum())
            least, most = self._reach(np.arange(float(self.rows)), left, floor, self.test.capacity)
            return np.clip((design.units - least) / np.maximum(most - least, 1e-9), 0, 1)[:-1]
        return (spare / np.cumsum(spare[::-1])[::-1])[:-1]

    def even(self) -> Array:
        """The numbers that give equal shares; under a capacity, shares that are far from their limits."""
        if self.test.max_units:
            return np.full(self.size, 0.5)
        return np.full(1, 0.5) if self.test.middle_share and self.size else 1 / np.arange(self.size + 1, 1, -1)
