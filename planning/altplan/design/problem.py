"""All that a plan depends on: the product, what is believed about it, the question and the lab."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altplan.belief import Belief
from altplan.belief.cases import Cases
from altplan.design.setup import Side, TestSetup
from altplan.numerics import Array, Integers
from altplan.numerics.journal import spend
from altplan.responses.base import Model, Response
from altplan.responses.requirement import Requirement
from altplan.responses.simulation import Simulator
from altplan.responses.targets import Target
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms


@dataclass(frozen=True)
class Problem:
    response: Response
    belief: Belief
    target: Target
    test: TestSetup
    forbid: Sequence[Mapping[str, Side]] = ()
    """Boxes of the stress region in which no group may run."""
    prior_information: Callable[[Any], Array] | None = None
    """From models to the information, by case, of units other than those being planned."""
    free_removals: bool = False
    """Whether the times and fractions of the removals are to be chosen too."""
    requirement: Requirement | None = None

    @property
    def terms(self) -> Terms:
        return self.response.terms

    @property
    def stop(self) -> float:
        """The last deadline; `NEVER` in a test run to failure."""
        if self.test.is_destructive and self.test.readouts:
            return min(max(self.test.readouts), self.test.duration or NEVER)
        return self.test.duration or max(self.test.readouts, default=NEVER)

    @property
    def deadline_axis(self) -> int:
        """The index of the stress whose levels have the test's `deadlines`."""
        return next(index for index, axis in enumerate(self.terms.axes) if axis.stress.levels and not axis.stress.words)

    def stops(self, levels: Array) -> Array:
        """The deadline of each setting: that of the nearest fixed level, where each has its own."""
        if not self.test.deadlines:
            return np.full(levels.shape[:-1], float(self.stop))
        fixed = np.array(self.terms.axes[self.deadline_axis].stress.levels)
        nearest = np.abs(levels[..., self.deadline_axis, None] - fixed).argmin(axis=-1)
        deadlines = np.minimum(self.test.deadlines, float(self.stop))
        if self.test.is_destructive and self.test.readouts:
            times = np.append(0.0, self.test.readouts)
            deadlines = times[np.searchsorted(times, deadlines, side="right") - 1]
        return deadlines[nearest]

    def grid_times(self, stops: Array) -> Array:
        """On a new last axis, the times of a grid of destructive measurements in chambers with these stops: as many
        of the last readouts as every chamber reaches, or else 3/4, 7/8 and all of the stop, to two digits."""
        if readouts := [time for time in self.test.readouts if time > 0]:
            count = sum(time <= min(self.test.deadlines or [NEVER]) for time in readouts)
            return np.array(readouts)[np.searchsorted(readouts, stops, side="right")[..., None] + np.arange(-count, 0)]
        earlier = stops[..., None] * np.array([0.75, 0.875])
        digit = 10.0 ** np.floor(np.log10(earlier) - 1)
        return np.concatenate([np.round(earlier / digit) * digit, stops[..., None]], axis=-1)

    def under(self, test: TestSetup) -> "Problem":
        """The same product under another test. The planning values keep their meaning if the duration changes."""
        return replace(self, test=test, response=replace(self.response, observation=test.observation))

    def with_test(self, **changes: Any) -> "Problem":
        return self.under(replace(self.test, **changes))

    def constant(self, levels: Array, units: Array | float = 1.0) -> Design:
        """Rows at these levels, run as the test says."""
        removals = [(each.time, each.fraction) for each in self.test.removals]
        return Design.constant(levels, self.stops(levels), units, removals)

    def model(self, values: Any = None) -> Model:
        """With these values, by default those at the centre of the belief."""
        return Model(self.response, self.target, values or self.belief.centre.first)

    def simulator(self, values: Any = None) -> Simulator:
        """Tests that are drawn from `model(values)`, and fitted by the same form."""
        return Simulator(self.model(values), self.model(values))

    def cases_of(self, values: Any) -> Cases:
        """One model, in the form that objectives take."""
        return Cases(self.belief.centre.points, [(np.arange(1), values)])

    def fragility(self, designs: Design, values: Any = None) -> Array:
        """Roughly the chance that a test gives no estimate, by default at the centre of the belief."""
        values = values or self.belief.centre.first
        known = self.prior_information(values)[0] if self.prior_information else 0.0
        spend(2 * self.response.effort(values, designs))
        return self.response.fragility(values, designs, known)

    def failed(self, design: Design, worst: Callable[..., Array] | None = None) -> Array:
        """Each row's share failed: averaged over a prior; under ranges, at their centre or else at the worst corner."""

        def by_case(models: Any) -> Array:
            spend(1e-4 + 5e-7 * len(models) * design.starts.size)
            return self.response.failed(models, design)

        return self.belief.at_worst(by_case, worst) if worst else self.belief.mean(by_case)

    def durations(self, design: Design) -> Array:
        spend(1e-4 + 1e-6 * design.starts.size)
        return self.response.durations(self.belief.centre.first, design)[0]

    def cost(self, design: Design) -> Array:
        """Of the units and their measurements, and of each chamber for as long as it runs."""
        costs = self.test.costs
        if costs is None:
            return np.zeros(design.stop.shape[:-1])
        spend(1e-4)
        is_last = self.test.observation.last_of_group(design)
        rates = np.atleast_1d(costs.per_time)
        if len(rates) == 1:
            rate = rates[0]
        elif levels := self.terms.axes[0].stress.levels:
            rate = np.interp(design.points[..., 0], np.sort(levels), rates[np.argsort(levels)])
        else:
            groups_before: Integers = np.cumsum(is_last, axis=-1) - is_last
            rate = rates[np.minimum(groups_before, len(rates) - 1)]
        each: Array | float = self.test.unit_cost
        if costs.measurement and not self.test.is_destructive:
            readings = np.searchsorted(self.test.readouts, design.stop * (1 + 1e-9), side="right")
            each = costs.unit + costs.measurement * readings
        return (each * design.units + np.where(is_last, rate, 0.0) * self.durations(design)).sum(axis=-1)
