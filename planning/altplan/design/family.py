"""A family of designs: every choice that a test leaves open, as one point of a unit cube."""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.placements import Placement, rising
from altplan.numerics import Array
from altplan.numerics.journal import spend
from altplan.numerics.quadrature import scattered
from altplan.stress.profiles import NEVER, Design

_SHORTEST = 1e-3
"""The share of the deadline below which a group's stop is not searched."""
_MAX_REMOVED = 0.95


class Family:
    """The numbers run: placement, allocation, stops (if time costs money), removals (if they are to be chosen).

    With `units`, every member has just those.
    """

    def __init__(self, placement: Placement, units: Array | None = None) -> None:
        self.placement, self.problem, self.rows = placement, placement.problem, placement.rows
        self.allocation, self.constraints = placement.allocation(units), Constraints(self.problem)
        test, stops, fractions, times = self.problem.test, 0, 0, 0
        if self.constraints.pays_for_time and self.problem.stop < NEVER and not test.observation.is_destructive:
            stops = self.rows
        if self.problem.free_removals:
            fractions = len(test.removals)
            if test.observation.is_continuous:
                times = fractions
        ends = [0, *accumulate([placement.size, self.allocation.size, stops, fractions, times])]
        self._places, self._shares, self._stops, self._fractions, self._times = (
            slice(*each) for each in pairwise(ends)
        )
        self.size = ends[-1]

    def designs(self, numbers: Array) -> Design:
        """One for each row of numbers."""
        spend(2e-4 * (1 + min(self._passes, 6)) + 3e-7 * numbers.size * self.rows)
        return self._with_units(self._without_units(numbers), numbers[:, self._shares])

    def _without_units(self, numbers: Array) -> Design:
        design = self.placement.place(numbers[:, self._places])
        design = self._with_stops(design, numbers[:, self._stops])
        return self._with_removals(design, numbers[:, self._fractions], numbers[:, self._times])

    def locate(self, design: Design) -> Array:
        """Numbers that give a design with the same stresses and shares."""
        parts = [self.placement.locate(design), self.allocation.locate(design)]
        if _is_chosen(self._stops):
            of_deadline = design.stop / self.problem.stops(design.points)
            parts.append(np.clip(1 - np.log(of_deadline) / np.log(_SHORTEST), 0, 1))
        if _is_chosen(self._fractions):
            parts.append(np.clip(design.removal_fractions[0] / _MAX_REMOVED, 0, 1))
        if _is_chosen(self._times):
            of_next = design.removal_times[0] / np.append(design.removal_times[0, 1:], self._last_removal)
            parts.append(np.clip((of_next - 0.02) / 0.97, 0, 1))
        return np.concatenate(parts)

    def starts(self, count: int) -> Array:
        """Scattered points, half of them with equal shares and the full duration, some with stresses at their ends."""
        numbers, places = scattered(count, max(self.size, 1))[:, : self.size], self._places
        numbers[1::4, places] = np.clip(1.6 * numbers[1::4, places] - 0.2, 0, 1)
        numbers[2::4, places] = np.minimum(1.25 * np.sqrt(numbers[2::4, places]), 1)
        plain = numbers[: count // 2]
        plain[:, self._shares] = self.allocation.even()
        plain[:, self._stops] = 1.0
        plain[:, self._fractions] = plain[:, self._times] = 0.5
        return numbers

    @property
    def has_kink(self) -> bool:
        """Whether the units are the lesser of those available and those that the budget leaves, and nothing else
        limits them. The best member is then often where the two meet, which gradients do not find."""
        test = self.problem.test
        if self.allocation.units is not None or not (self.size and self._passes and test.units and test.unit_cost):
            return False
        return not (test.max_failures or test.max_units or test.is_destructive)

    def _with_stops(self, design: Design, numbers: Array) -> Design:
        if not numbers.size:
            return design
        shorter = _SHORTEST ** (1 - numbers)
        if self.problem.test.loading == "step":
            design = replace(design, starts=design.starts * shorter[..., None])
        stops = design.stop * shorter
        if times := self.problem.response.stop_times:
            stops = np.array(times)[np.abs(stops[..., None] - times).argmin(axis=-1)]
        return replace(design, stop=np.minimum(stops, design.stop))

    def _with_removals(self, design: Design, fractions: Array, times: Array) -> Design:
        if not fractions.size:
            return design
        ones = np.ones_like(design.removal_times)
        if times.size:
            design = replace(design, removal_times=ones * self._last_removal * rising(0.02 + 0.97 * times)[:, None])
        return replace(design, removal_fractions=ones * _MAX_REMOVED * fractions[:, None])

    def _with_units(self, design: Design, numbers: Array) -> Design:
        """As many as there are, or as the budget leaves once the time is paid for: a fixed point, found by secants."""
        if self.allocation.units is not None:
            return replace(design, units=design.units * self.allocation.units)
        test = self.problem.test
        room = self.rows * test.capacity if test.budget and not test.is_destructive else np.inf
        total = np.full(
            (len(numbers), 1), min(float(self.constraints.whole_total(self.constraints.most_units())), room)
        )
        if self._passes and test.costs and test.costs.measurement and not test.is_destructive:
            return self._with_units_measured(design, numbers, total)
        before: tuple[Array, Array] | None = None
        for done in range(self._passes):
            design = replace(design, units=total * self.allocation.shares(numbers, design, total))
            time_cost = self.problem.cost(design)[:, None] - test.unit_cost * total
            affordable = self.constraints.most_units(time_cost + self._reserve).clip(1.0, room)
            gap = affordable - total
            if done == self._passes - 1 or (np.abs(gap) <= 1e-11 * total).all():
                total = affordable
                break
            slope = -np.ones_like(gap)
            if before is not None:
                np.divide(gap - before[1], total - before[0], out=slope, where=total != before[0])
            before, total = (total, gap), (total - gap / slope.clip(-10, -0.2)).clip(1.0, room)
        return replace(design, units=total * self.allocation.shares(numbers, design, total))

    def _with_units_measured(self, design: Design, numbers: Array, total: Array) -> Design:
        """A unit that stops sooner saves readings, so its mean cost follows the shares, which least units may move."""
        test = self.problem.test
        chambers = self.problem.cost(replace(design, units=0 * design.units))[:, None]
        most = min(test.units or np.inf, self.rows * test.capacity)
        for _ in range(6 if self.constraints.least_units(1.0) or test.max_units else 1):
            design = replace(design, units=self.allocation.shares(numbers, design, total))
            each = self.problem.cost(design)[:, None] - chambers
            total = np.clip(((test.budget or 0) - self._reserve - chambers) / each, 1.0, most)
        return replace(design, units=total * design.units)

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
    def _reserve(self) -> float:
        """Held back so that the budget is never the active constraint twice over."""
        return 2e-7 * (self.problem.test.budget or 0.0)


class FreeTotalFamily(Family):
    """With a last number for the units in all, on a log scale, so that the budget is a limit like any other."""

    def __init__(self, placement: Placement) -> None:
        super().__init__(placement)
        self.size += 1
        self._most = max(float(self.constraints.whole_total(self.constraints.most_units())), 1.0)

    def designs(self, numbers: Array) -> Design:
        spend(2e-4 + 3e-7 * numbers.size * self.rows)
        design = self._without_units(numbers)
        total = self._most ** numbers[:, -1:]
        return replace(design, units=total * self.allocation.shares(numbers[:, self._shares], design, total))

    def total_number(self, family: Family, numbers: Array) -> float:
        """The last number for a member of the family that this one frees."""
        return float(np.log(family.designs(numbers[None]).units.sum()) / np.log(max(self._most, 2.0)))


def _is_chosen(numbers: slice) -> bool:
    return numbers.stop > numbers.start
