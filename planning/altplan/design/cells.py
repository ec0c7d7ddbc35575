"""Destructive degradation tests. A row is a cell: the units of one chamber that are measured at one time.

Unaged units are the first row, with a stop of 0. They need no chamber, and are listed under the next row's levels.
"""

from dataclasses import replace

import numpy as np

from altplan.design.allocation import Allocation
from altplan.design.constraints import Constraints
from altplan.design.placements import Placement
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.stress.profiles import Design

_SHORTEST = 1e-3
"""The share of the deadline below which a chamber's stop is not searched."""


def with_unaged_first(design: Design) -> Design:
    """One design in order, with any unaged units as one row under the first chamber."""
    is_unaged = design.stop == 0
    if is_unaged.all() or not is_unaged.any():
        return design
    aged = design[~is_unaged].in_order()
    rows = aged[np.append(0, np.arange(len(aged)))]
    return replace(rows, stop=np.append(0.0, aged.stop), units=np.append(design.units[is_unaged].sum(), aged.units))


class CellPlacement(Placement):
    """Chambers that are put by another placement, each emptied at its stop. Where time costs money, that is chosen."""

    def __init__(self, chambers: Placement, *, has_unaged: bool = True) -> None:
        super().__init__(chambers.problem)
        self.chambers, self.unaged = chambers, int(has_unaged)
        self.cells = self.times(np.array([self.problem.stop])).shape[-1]
        """In each chamber."""
        self.rows = self.unaged + self.cells * chambers.rows
        self.size = chambers.size + self._free_stops

    def times(self, stops: Array) -> Array:
        """On a new last axis, when units are taken from chambers with these stops."""
        return stops[..., None]

    def place(self, numbers: Array) -> Design:
        levels = self.chambers.place(numbers[:, : self.chambers.size]).points
        stops = self.problem.stops(levels)
        if self._free_stops:
            stops = self._allowed(stops * _SHORTEST ** (1 - numbers[:, self.chambers.size :]))
        times = np.hstack([np.zeros((len(numbers), self.unaged)), self.times(stops).reshape(len(numbers), -1)])
        owners = np.maximum(np.arange(self.rows) - self.unaged, 0) // self.cells
        return Design.constant(levels[:, owners], times, 1.0)

    def locate(self, design: Design) -> Array:
        last = self.by_chamber(design)
        of_deadline = np.maximum(last.stop / np.maximum(self.problem.stops(last.points), 1e-300), _SHORTEST)
        stops = np.clip(1 - np.log(of_deadline) / np.log(_SHORTEST), 0, 1)
        return np.append(self.chambers.locate(last), stops[: self._free_stops])

    def by_chamber(self, design: Design) -> Design:
        """The last cell of each chamber of one design, with the units of all its cells."""
        aged = design[np.sort(np.argsort(design.stop > 0, kind="stable")[self.unaged :])]
        return replace(aged[self.cells - 1 :: self.cells], units=aged.units.reshape(-1, self.cells).sum(axis=1))

    def allocation(self, units: Array | None) -> Allocation:
        return CellAllocation(self) if units is None else super().allocation(units)

    @property
    def _free_stops(self) -> int:
        return self.chambers.rows if Constraints(self.problem).pays_for_time else 0

    def _allowed(self, stops: Array) -> Array:
        readouts = np.array([time for time in self.problem.test.readouts if time > 0])
        return readouts[np.abs(stops[..., None] - readouts).argmin(axis=-1)] if len(readouts) else stops


class GridPlacement(CellPlacement):
    """Units are taken from each chamber at several times, as many at each, so that the path's shape can be checked."""

    def times(self, stops: Array) -> Array:
        return self.problem.grid_times(stops)

    @property
    def _free_stops(self) -> int:
        return 0


class CellAllocation(Allocation):
    """The first number is for the unaged units, if there are any. The chambers share the rest by the test's rule."""

    def __init__(self, placement: CellPlacement) -> None:
        super().__init__(placement.problem, placement.rows)
        self.placement, constraints = placement, Constraints(placement.problem)
        self.least = float(constraints.least_units(constraints.most_units()))
        """In a cell."""
        self.chambers = Allocation(_with_least(self.problem, self.least * placement.cells), placement.chambers.rows)
        self.size = placement.unaged + self.chambers.size

    def shares(self, numbers: Array, design: Design, total: Array) -> Array:
        first, cells = self.placement.unaged, self.placement.cells
        least, most = self._unaged_range(total)
        unaged = least + (most - least) * numbers[:, :first]
        aged = 1 - unaged.sum(axis=1, keepdims=True)
        by_chamber = self.chambers.shares(numbers[:, first:], design[:, first + cells - 1 :: cells], aged * total)
        return np.hstack([unaged, np.repeat(aged * by_chamber / cells, cells, axis=1)])

    def locate(self, design: Design) -> Array:
        chambers, total = self.placement.by_chamber(design), design.units.sum()
        least, most = self._unaged_range(total)
        unaged = np.clip((1 - chambers.units.sum() / total - least) / max(most - least, 1e-9), 0, 1)
        return np.append(np.full(self.placement.unaged, unaged), self.chambers.locate(chambers))

    def even(self) -> Array:
        return np.append(np.full(self.placement.unaged, 0.2), self.chambers.even())

    def _unaged_range(self, total: Array) -> tuple[Array, Array]:
        """The shares that leave each cell its least, and the chambers no more than they hold."""
        floor = np.minimum(self.least / total, 1 / self.rows)
        least = np.maximum(floor, 1 - self.chambers.rows * self.test.capacity / total)
        return least, np.maximum(least, np.minimum(1 - (self.rows - 1) * floor, 0.999))


def _with_least(problem: Problem, units: float) -> Problem:
    return problem.with_test(min_units=units, min_share=None)
