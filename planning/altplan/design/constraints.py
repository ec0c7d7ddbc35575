"""The limits that a scenario sets on a design, as slacks: relative margins, negative where a limit is broken."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.numerics import Array, Integers
from altplan.stress.profiles import Design

TOLERANCE = 1e-11
"""A slack this little below zero is rounding error."""

_APART = 0.1
"""The least standardized distance between groups that each stop at a count of failures."""

_INSTEAD_OF_LOWERING = {
    "min_units": "add units",
    "failures": "add units",
    "min_share": "use fewer groups",
    "min_failures": "lengthen the test, add units or allow harsher stresses",
    "min_failure_fraction": "lengthen the test or allow harsher stresses",
}


class Constraints:
    """Under ranges, limits on failures hold at every corner; under priors, on average."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.test = problem, problem.test

    def least_units(self, total: Array | float) -> Array:
        """In any row of a test of this size."""
        test = self.test
        least = max(test.min_units or 0, test.failures or 0)
        if self.keeps_every_row:
            least = max(least, test.unit_multiple)
        return np.maximum(least, (test.min_share or 0) * np.asarray(total))

    @cached_property
    def keeps_every_row(self) -> bool:
        """Whether the rows are part of a pattern, so that none may be left empty."""
        test = self.test
        is_free = test.spacing == "free" and test.layout == "free" and test.allocation == "free"
        return bool(test.one_shot or test.middle_share) or not is_free

    def most_units(self, time_cost: Array | float = 0.0) -> Array:
        """As many as are available and the budget leaves room for."""
        test = self.test
        most = np.full(np.shape(time_cost), float(test.units or math.inf))
        if test.budget and test.unit_cost:
            most = np.minimum(most, (test.budget - time_cost) / test.unit_cost)
        if test.budget and test.max_units and not test.is_destructive:  # unaged units need no room
            most = np.minimum(most, test.room)
        return most

    def whole_total(self, units: Array | float) -> Array:
        """Rounded down to a multiple of `unit_multiple`."""
        return np.floor(np.asarray(units) / self.test.unit_multiple + 1e-9) * self.test.unit_multiple

    @cached_property
    def pays_for_time(self) -> bool:
        """Whether running longer leaves less money for units."""
        return bool(self.test.budget and self.test.costs and np.any(self.test.costs.per_time))

    def early_failed(self, design: Design) -> Array:
        """The share of each row that counts towards the least failures: in a step test, that of the first step."""
        if self.test.loading == "step" and not design.steady:
            design = replace(design, stop=np.minimum(design.stop, design.starts[..., 1]))
        return self.problem.failed(design, np.min)

    def row_slacks(self, design: Design) -> dict[str, Array]:
        """For the limits that a row meets or breaks by its stresses alone."""
        slacks = {}
        if self.test.min_failure_fraction:
            slacks["min_failure_fraction"] = self.early_failed(design) / self.test.min_failure_fraction - 1
        if self.problem.forbid:
            slacks["forbid"] = np.where(design.stop > 0, self._outside_boxes(design.levels).min(axis=-1), 1.0)
        return slacks

    def row_slack(self, design: Design) -> Array:
        return np.min([np.ones(design.stop.shape), *self.row_slacks(design).values()], axis=0)

    def slacks(self, design: Design) -> dict[str, Array]:
        """By the name of the limit; the last axis runs over the rows, or has one entry."""
        test, total = self.test, design.units.sum(axis=-1, keepdims=True)
        slacks = self.row_slacks(design)
        if keys := test.given("min_units", "min_share", "failures"):
            slacks[keys[0]] = design.units / self.least_units(total) - 1
        if test.max_units:
            slacks["max_units"] = 1 - self._in_chamber(design) / test.capacity
        if test.min_failures:
            slacks["min_failures"] = design.units * self.early_failed(design) / test.min_failures - 1
        if test.max_failures:
            failures = (design.units * self.problem.failed(design, np.max)).sum(axis=-1, keepdims=True)
            slacks["max_failures"] = 1 - failures / test.max_failures
        if test.budget:
            slacks["budget"] = 1 - self.problem.cost(design)[..., None] / test.budget
        if test.max_ramp_rate:
            slacks["max_ramp_rate"] = 1 - np.abs(design.rates).max(axis=(-2, -1)) / test.max_ramp_rate
        axes = self.problem.terms.axes
        keeps_apart = test.failures and not test.max_units  # chambers that are counted may share a level
        if keeps_apart and design.steady and test.layout == "free" and axes and not axes[0].stress.levels:
            x, (first, second) = self.problem.terms.standard(design.points), np.triu_indices(design.stop.shape[-1], 1)
            slacks["groups"] = np.linalg.norm(x[..., first, :] - x[..., second, :], axis=-1) / _APART - 1
        return slacks

    def violation(self, design: Design) -> Array:
        """The sum of what is missing; zero for a design that meets every limit."""
        total = np.zeros(design.stop.shape[:-1])
        for slack in self.slacks(design).values():
            total += np.where(slack < -TOLERANCE, -slack, 0).sum(axis=-1)
        return total

    def broken(self, design: Design) -> list[tuple[str, str]]:
        """Each limit that one design breaks, with the value at which the design would meet it."""
        found, x = [], self.problem.terms.standard(design.points)
        # At the very limit the groups may have run together, and then the limit has to give a little more.
        together = design.steady and len(np.unique(np.round(20 * x), axis=0)) < len(self.problem.terms)
        for key, slack in self.slacks(design).items():
            if slack.size and slack.min() < -TOLERANCE:
                least = slack.min()
                if together and "_fail" in key:
                    least -= 0.1 * (1 + least)
                field = "scenario.forbid" if key == "forbid" else f"scenario.test.{key}"
                found.append((field, self._remedy(key, least)))
        return found

    def refusal(self, nearest: Design) -> InputError:
        """Why there is no plan, from the design that came nearest to being one."""
        broken = [(field, f"cannot be met with the other limits; {advice}") for field, advice in self.broken(nearest)]
        first, *more = broken or [("scenario.test", no_information(self.problem))]
        return InputError(*first, *more)

    def _in_chamber(self, design: Design) -> Array:
        """For each row, the units in its chamber."""
        if not self.test.is_destructive:
            return design.units
        is_last = self.test.observation.last_of_group(design)
        chamber: Integers = np.cumsum(is_last, axis=-1) - is_last
        return np.einsum(
            "...ab,...b->...a", chamber[..., None] == chamber[..., None, :], design.units * (design.stop > 0)
        )

    def _remedy(self, key: str, slack: float) -> str:
        if key == "forbid":
            return "shrink the forbidden boxes"
        if key == "groups":
            return "use fewer groups"
        if key == "max_units":
            multiple = self.test.unit_multiple
            needed = math.ceil(self.test.capacity * (1 - slack) / multiple - 1e-9) * multiple
            pattern = ", or leave spacing, allocation and layout free, so that a level may have several chambers"
            return f"raise it to {needed}{pattern * self.keeps_every_row}"
        limit = getattr(self.test, key)
        if key.startswith("max") or key == "budget":
            return f"raise it to {_outward(limit * (1 - slack), math.ceil)}"
        return f"lower it to {_outward(limit * (1 + slack), math.floor)}, or {_INSTEAD_OF_LOWERING[key]}"

    def _outside_boxes(self, levels: Array) -> Array:
        """How far outside the nearest forbidden box, as a share of a stress's range; negative inside one."""
        axes = dict(zip(self.problem.terms.stress_names, enumerate(self.problem.terms.axes), strict=True))
        boxes = []
        for box in self.problem.forbid:
            gaps = [np.full(levels.shape[:-1], -1.0)]
            for name, side in box.items():
                index, axis = axes[name]
                # A side at or past the end of the range leaves nothing outside it.
                if side.min is not None and side.min > axis.low:
                    gaps.append((side.min - levels[..., index]) / (axis.high - axis.low))
                if side.max is not None and side.max < axis.high:
                    gaps.append((levels[..., index] - side.max) / (axis.high - axis.low))
            boxes.append(np.max(gaps, axis=0))
        return np.min(boxes, axis=0)


def no_information(problem: Problem) -> str:
    return (
        f"allows no plan that can estimate the model: too few levels, or too few {problem.response.evidence} at them; "
        "lengthen the test, widen the stress range or loosen the limits"
    )


def _outward(value: float, direction: Callable[[float], int]) -> str:
    """Three digits, rounded the way that keeps the advice true."""
    if value <= 0:
        return "0"
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return f"{direction(value / step) * step:.6g}"
