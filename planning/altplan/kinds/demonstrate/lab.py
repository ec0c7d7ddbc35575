"""Where a pass-or-fail test runs: its setting, its chambers and their cost."""

import math

import numpy as np

from altplan.errors import InputError
from altplan.limits import MAX_GROUPS, MAX_UNITS
from altplan.numerics import Array
from altplan.request import Scenario


def levels_to_test(scenario: Scenario) -> Array:
    """Each stress at its highest, and each category at its word in use."""
    levels = {}
    for index, stress in enumerate(scenario.stresses):
        if stress.is_category and not (stress.levels and stress.use is not None):
            raise InputError(f"scenario.stresses[{index}]", "needs its levels, and the use at which it is tested")
        if stress.span is None:
            raise InputError(f"scenario.stresses[{index}].high", "is required: it is the level of the test")
        levels[stress.name] = stress.usual if stress.is_category else stress.span[1]
    for index, box in enumerate(scenario.forbid):
        # As in other plans, a box's edges are allowed.
        if all(
            (side.min is None or side.min < levels[name]) and (side.max is None or levels[name] < side.max)
            for name, side in box.items()
        ):
            raise InputError(
                f"scenario.forbid[{index}]", "holds the setting of the test, each stress's high; lower one"
            )
    return np.array(list(levels.values()), dtype=float)


class Lab:
    def __init__(self, scenario: Scenario) -> None:
        test = scenario.test
        self.multiple, self.costs = test.unit_multiple, test.costs
        self.fewest = math.ceil((test.min_units or 1) / self.multiple) * self.multiple
        self.capacity = (test.max_units or MAX_UNITS) // self.multiple * self.multiple
        """Of one chamber."""
        if self.fewest > self.capacity:
            raise InputError("scenario.test.max_units", "leaves no multiple of unit_multiple from min_units up")
        self.most = min(self.capacity * (test.groups or MAX_GROUPS), MAX_UNITS)
        self.per_unit, rates = (self.costs.unit, self.costs.per_time) if self.costs else (0.0, 0.0)
        if isinstance(rates, list):  # one for each level
            codes = scenario.stresses[0].codes if scenario.stresses else []
            rates = rates[int(np.argmax(codes))] if len(codes) == len(rates) else rates[-1]
        self.per_time: float = rates

    def filled(self, units: Array) -> Array:
        """The fewest that can be run, from so many up; infinite if there is no room."""
        units = np.ceil(units / self.multiple) * self.multiple
        units = np.maximum(units, self.chambers(units) * self.fewest)
        return np.where(units <= self.most, units, np.inf)

    def chambers(self, units: Array | int) -> Array:
        return np.ceil(units / self.capacity)

    def shared_out(self, units: int) -> list[int]:
        """Among the chambers, evenly."""
        count = math.ceil(units / self.capacity)
        each, spare = divmod(units // self.multiple, count)
        return [(each + (index < spare)) * self.multiple for index in range(count)]

    def cost(self, units: Array | int, durations: Array | float) -> Array:
        return self.per_time * self.chambers(units) * durations + self.per_unit * units
