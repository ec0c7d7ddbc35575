"""A family of designs: every choice that a test leaves open, as one point of a unit cube."""

from dataclasses import replace

import numpy as np

from altplan.design.allocation import Allocation
from altplan.design.constraints import Constraints
from altplan.design.placements import Placement, rising
from altplan.numerics import Array
from altplan.numerics.quadrature import scattered
from altplan.stress.profiles import NEVER, Design

_SHORTEST = 1e-3
"""The share of the deadline below which a group's stop is not searched."""
_MAX_REMOVED = 0.95


class Family:
    """The numbers run: placement, allocation, stops (if time costs money), removals (if they are to be chosen)."""

    def __init__(self, placement: Placement, units: Array | None = None) -> None:
        self.placement, self.problem, self.rows = placement, placement.problem, placement.rows
        self.allocation, self.constraints = Allocation(self.problem, self.rows, units), Constraints(self.problem)
        observation, removals = (
            self.problem.test.observation,
            len(self.problem.test.removals) * self.problem.free_removals,
        )
        own_stops = self.constraints.pays_for_time and self.problem.stop < NEVER and not observation.is_destructive
        sizes = [
            placement.size,
            self.allocation.size,
            self.rows * own_stops,
            removals,
            removals * observation.is_continuous,
        ]
        self._splits, self.size = np.cumsum(sizes[:-1]), sum(sizes)

    def designs(self, numbers: Array) -> Design:
        places, shares, stops, fractions, times = np.split(numbers, self._splits, axis=1)
        design = self.placement.place(places)
        if stops.size:
            shorter = _SHORTEST ** (1 - stops)
            design = replace(design, stop=design.stop * shorter)
            if self.problem.test.loading == "step":
                design = replace(design, starts=design.starts * shorter[..., None])
        if fractions.size:
            ones = np.ones_like(design.removal_times)
            design = replace(design, removal_fractions=ones * _MAX_REMOVED * fractions[:, None])
            if times.size:
                design = replace(design, removal_times=ones * self._last_removal * rising(0.02 + 0.97 * times)[:, None])
        if self.allocation.units is not None:
            return replace(design, units=design.units * self.allocation.units)
        total = np.full((len(numbers), 1), self.constraints.whole_total(self.constraints.most_units()))
        for done in range(self._passes):
            design = replace(design, units=total * self.allocation.shares(shares, design, total))
            time_cost = self.problem.cost(design)[:, None] - self._unit_cost * total
            affordable = np.maximum(self.constraints.most_units(time_cost + self._reserve), 1.0)
            total = (total + 2 * affordable) / 3 if done < self._passes - 1 else affordable
        return replace(design, units=total * self.allocation.shares(shares, design, total))

    def locate(self, design: Design) -> Array:
        """Numbers that give a design with the same stresses and shares."""
        places = self.placement.locate(design)
        rest = self._plain()[self._splits[1] :]
        if self._splits[2] > self._splits[1]:
            rest[: self.rows] = np.clip(1 - np.log(design.stop / self.problem.stop) / np.log(_SHORTEST), 0, 1)
        if self.size > self._splits[2]:
            times = design.removal_times[0] / np.append(design.removal_times[0, 1:], self._last_removal)
            removals = np.append(design.removal_fractions[0] / _MAX_REMOVED, (times - 0.02) / 0.97)
            rest[self._splits[2] - self._splits[1] :] = np.clip(removals[: self.size - self._splits[2]], 0, 1)
        return np.concatenate([places, self.allocation.locate(design), rest])

    def starts(self, count: int) -> Array:
        """Scattered points, half of them with equal shares and the full duration, some with stresses at their ends."""
        numbers = scattered(count, max(self.size, 1))[:, : self.size]
        places = self._splits[0]
        numbers[1::4, :places] = np.clip(1.6 * numbers[1::4, :places] - 0.2, 0, 1)
        numbers[2::4, :places] = np.minimum(1.25 * np.sqrt(numbers[2::4, :places]), 1)
        numbers[: count // 2, places:] = self._plain()[places:]
        return numbers

    def _plain(self) -> Array:
        numbers = np.full(self.size, 0.5)
        numbers[self._splits[0] : self._splits[1]] = self.allocation.even()
        numbers[self._splits[1] : self._splits[2]] = 1.0
        return numbers

    @property
    def _last_removal(self) -> float:
        return self.problem.stop if self.problem.stop < NEVER else 2 * self.problem.test.removals[-1].time

    @property
    def _passes(self) -> int:
        """Where failures end a group, its duration, and so its cost, depend on the units that the cost allows."""
        if not self.constraints.pays_for_time:
            return 0
        return 14 if self.problem.test.failures or self.problem.stop >= NEVER else 1

    @property
    def _unit_cost(self) -> float:
        return self.problem.test.costs.unit if self.problem.test.costs else 0.0

    @property
    def _reserve(self) -> float:
        """Held back so that the budget is never the active constraint twice over."""
        return 2e-7 * (self.problem.test.budget or 0.0)
