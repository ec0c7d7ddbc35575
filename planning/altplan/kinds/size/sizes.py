"""The amounts of a resource that a test can have, and the best plan for each."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from altplan.criteria.base import Criterion
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.limits import MAX_UNITS
from altplan.search.goals import AbsolutePlanner, PrecisionGoal
from altplan.search.planner import Planned
from altplan.search.solvers.smallest import Scale, smallest
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design

LIMIT_OF = {"units": "units", "duration": "duration", "cost": "budget"}
"""The key of `test` that bounds each resource."""

_NEAR = 3.0
"""Within this factor of an amount, its best plan is a good enough start."""
_MAX_WIDE_SEARCHES = 3
_MANY = 100
"""From so many units on, floors on the groups hardly move the best plan."""


@dataclass
class Sizes(Scale):
    """It remembers each plan, and starts each search from the nearest.

    Args:
        resource: `units`, `duration` or `cost`.
        typical: An amount of the right order.
    """

    problem: Problem
    criterion: Criterion
    goal: PrecisionGoal
    resource: str
    typical: float
    ideals: dict[float, Solution] = field(default_factory=dict)
    plans: dict[float, Planned] = field(default_factory=dict)
    refusal: InputError | None = None
    """Why the largest amount that has no plan has none."""
    _refused: float = 0.0

    @property
    def most(self) -> float:
        return min(MAX_UNITS, self.problem.test.room) if self.resource == "units" else 1e9 * self.typical

    @property
    def tolerance(self) -> float:
        """The share by which an answer may be above the least. Counts and timetables are searched to the grain."""
        return 0.0 if self.resource == "units" or self.problem.test.one_shot else 1e-3

    @property
    def deepest_cut(self) -> float:
        """With time, or money for it, the precision falls off a cliff, below which searches are slow."""
        return super().deepest_cut if self.resource == "units" else 1.02 / _NEAR

    def grain(self, amount: float) -> float:
        test = self.problem.test
        if self.resource == "units":
            return test.unit_multiple
        if self.resource == "duration" and test.one_shot and test.one_shot.interval_step:
            return test.one_shot.interval_step
        if self.resource == "cost" and test.costs and not np.any(test.costs.per_time):
            return test.unit_cost * test.unit_multiple
        digits = 4 if self.resource == "duration" else 5
        return 10.0 ** (math.floor(math.log10(amount)) + 1 - digits)

    def is_saturated(self, amount: float) -> bool:
        """If its plan is no better and no larger than one for half the amount: another limit holds the test back."""
        if self.resource == "units" or amount not in self.plans:
            return False
        units, excess = self.plans[amount].design.units.sum(), self.plan_excess(amount)
        alike = [other for other, each in self.plans.items() if each.design.units.sum() == units]
        return any(2 * other <= amount and abs(self.plan_excess(other) - excess) < 1e-6 for other in alike)

    def planner(self, amount: float) -> AbsolutePlanner:
        value = round(amount) if self.resource == "units" else amount
        return AbsolutePlanner(self.problem.with_test(**{LIMIT_OF[self.resource]: value}), self.criterion, self.goal)

    def planned(self, amount: float) -> Planned | None:
        """The best plan in whole units; None if there is none."""
        if amount not in self.plans:
            planner = self.planner(amount)
            try:
                starts, thorough = self._starts(amount)
                like = self.plans[_nearest(self.plans, amount)] if self.plans else None
                starts = [start for start in starts if thorough or like is None or start is not like.ideal]
                self.plans[amount] = planner.plan(starts, thorough=thorough, like=like)
            except InputError as error:
                self._note(amount, error)
                return None
            self.ideals[amount] = self.plans[amount].ideal
        return self.plans[amount]

    def sketch(self, amount: float, *, thorough: bool = False) -> Design | None:
        """The best design in fractional units, which is much quicker to find, if the criterion can judge that."""
        if self.criterion.measure != "variance":
            planned = self.planned(amount)
            return None if planned is None else planned.design
        if thorough or amount not in self.ideals:
            planner = self.planner(amount)
            try:
                starts, is_far = self._starts(amount)
                self.ideals[amount] = planner.ideal(starts, thorough=thorough or is_far)
            except InputError as error:
                self._note(amount, error)
                return None
        return self.ideals[amount].design

    def least_sketch(self) -> float | None:
        """The least amount that meets the goal in fractional units; None if none does.

        One local optimum is followed from amount to amount. The wide search is made where that ends, and if it finds
        a better one, that is followed in turn.
        """
        amount = smallest(self.sketch_excess, self.typical, self, self.tolerance)
        for _ in range(_MAX_WIDE_SEARCHES):
            end = amount or min(self.ideals, key=self.sketch_excess, default=None)
            if end is None or not self.follows_starts(end):
                break
            followed = self.sketch_excess(end)
            if self.excess(end, self.sketch(end, thorough=True)) >= followed - 1e-3:
                break
            self.ideals = {end: self.ideals[end]}
            amount = smallest(self.sketch_excess, end if amount else self.typical, self, self.tolerance)
            if amount and 1 / 1.5 < amount / end < 1.5:
                break
        return amount

    def excess(self, amount: float, design: Design | None) -> float:
        """The log of a design's variance over what the goal allows; infinite if there is no design."""
        if design is None:
            return math.inf
        try:
            return self.planner(amount).excess(design) - 1e-12
        except InputError:
            return math.inf

    def sketch_excess(self, amount: float) -> float:
        return self.excess(amount, self.sketch(amount))

    def plan_excess(self, amount: float) -> float:
        planned = self.planned(amount)
        return math.inf if planned is None else self.excess(amount, planned.design)

    def follows_starts(self, amount: float) -> bool:
        """Whether a search that is not thorough stays near its start, and so may miss a better plan elsewhere."""
        return bool(self.problem.test.one_shot or self.planner(amount).space.families())

    def _starts(self, amount: float) -> tuple[list[Solution], bool]:
        """Where to start, and whether the search has to look further."""
        if not self.ideals:
            return [], not self.follows_starts(amount) or self.criterion.measure != "variance"
        nearest = _nearest(self.ideals, amount)
        is_near = 1 / _NEAR <= nearest / amount <= _NEAR or self._is_in_proportion(min(nearest, amount))
        return [self.ideals[nearest]], not (is_near and self.follows_starts(amount))

    def _is_in_proportion(self, amount: float) -> bool:
        """Whether from this amount on, the best plan has about the same shares at the same stresses."""
        test = self.problem.test
        if self.resource != "units" or test.given("budget", "max_failures", "max_units", "failures"):
            return False
        if test.given("min_units", "min_failures") or self.problem.prior_information:
            return amount >= _MANY
        return test.loading != "constant" or amount >= 3 * len(self.problem.terms)

    def _note(self, amount: float, error: InputError) -> None:
        if amount > self._refused:
            self._refused, self.refusal = amount, error


def _nearest(amounts: Iterable[float], amount: float) -> float:
    return min(amounts, key=lambda other: abs(math.log(other / amount)))
