"""A scenario, ready for computing."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from altplan.errors import InputError
from altplan.numerics import Array
from altplan.request import Life, Scenario
from altplan.responses.lifetime.information import Observation
from altplan.responses.lifetime.models import Cases, LifeModelBatch
from altplan.responses.lifetime.planning_values import Belief
from altplan.responses.lifetime.targets import Target
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms


class Problem:
    def __init__(self, scenario: Scenario, life_field: str = "scenario.life") -> None:
        spans = []
        for index, stress in enumerate(scenario.stresses):
            if stress.span is None:
                raise InputError(f"scenario.stresses[{index}].high", "is required; give it, or fixed levels")
            spans.append(stress.span)
        self.scenario, self.test = scenario, scenario.test
        self.terms = Terms(scenario.stresses, scenario.life.interactions, spans)
        self.belief = Belief(scenario.life, self.terms, scenario.test.duration, life_field)
        self.observation = Observation.of(self.terms, scenario.test)
        self.target = Target(scenario.target, self.terms.at_use)
        self.prior_information: Callable[[LifeModelBatch], Array] | None = None
        """The information, by case, from units other than those being planned."""
        self.free_removals = False
        """Whether the times and fractions of the removals are to be chosen too."""

    def with_test(self, **changes: Any) -> "Problem":
        """The same product under another test. The planning values keep their meaning if the duration changes."""
        other = copy(self)
        other.test = self.test.model_copy(update=changes)
        other.observation = Observation.of(self.terms, other.test)
        return other

    def with_life(self, life: Life, field: str = "scenario.life") -> "Problem":
        life = life.model_copy(update={"p_at": life.p_at or self.belief.p_at})
        other = Problem(self.scenario.model_copy(update={"life": life, "test": self.test}), field)
        other.prior_information, other.free_removals = self.prior_information, self.free_removals
        return other

    @property
    def stop(self) -> float:
        return self.test.duration or max(self.test.readouts, default=NEVER)

    def constant(self, levels: Array, units: Array | float = 1.0) -> Design:
        """Rows at these levels, run as the test says."""
        return Design.constant(levels, self.stop, units, [(each.time, each.fraction) for each in self.test.removals])

    @cached_property
    def outlook(self) -> tuple[Cases, Array | None]:
        """The cases under which expected outcomes are judged, and their weights if they are averaged."""
        if self.belief.kind == "ranges":
            return self.belief.cases(self.belief.corners()), None
        points, weights = self.belief.nodes()
        return self.belief.cases(points), weights

    @property
    def expected(self) -> tuple[Cases, Array]:
        """The cases and weights of what is to be expected: a prior's nodes, or else the centre."""
        cases, weights = self.outlook
        return (self.belief.centre, np.ones(1)) if weights is None else (cases, weights)

    def failed(self, design: Design, worst: Callable[..., Array] | None = None) -> Array:
        """Each row's share failed: averaged over a prior; under ranges, at their centre or else at the worst corner."""
        if worst and self.belief.kind == "ranges":
            return worst(self.outlook[0].gather(lambda lives: self.observation.failed(lives, design)), axis=0)
        cases, weights = self.expected
        return np.einsum("k,k...->...", weights, self.observation.failed(cases.first, design))

    def durations(self, design: Design) -> Array:
        return self.observation.durations(self.belief.centre.first, design)[0]

    def cost(self, design: Design) -> Array:
        costs = self.test.costs
        if costs is None:
            return np.zeros(design.stop.shape[:-1])
        ends = design.last_of_profile if self.observation.one_shot else np.ones(design.stop.shape, dtype=bool)
        rates = np.atleast_1d(costs.per_time)
        if len(rates) == 1:
            rate = rates[0]
        elif levels := self.scenario.stresses[0].levels:
            order = np.argsort(levels)
            rate = np.interp(design.points[..., 0], np.sort(levels), rates[order])
        else:
            rate = rates[np.minimum(np.cumsum(ends, axis=-1) - ends, len(rates) - 1)]
        return (costs.unit * design.units + ends * rate * self.durations(design)).sum(axis=-1)

    def check_target(self) -> None:
        """Refuse planning values under which the target is no usable number."""
        cases = self.outlook[0]
        working = cases.gather(lambda lives: self.target.working(lives)[0])
        slopes = cases.gather(lambda lives: self.target.working(lives)[1])
        if not (np.isfinite(working).all() and np.isfinite(slopes).all()):
            raise InputError("scenario.target", "this life has no finite mean at such a sigma; ask for a quantile")
        if self.scenario.target.reliability_at:
            if np.abs(working).max() > 100:
                message = "is as good as 0 or 1 under these planning values; choose a time nearer to the life at use"
                raise InputError("scenario.target.reliability_at", message)
        elif np.abs(working).max() > 200:
            raise InputError(self.belief.field, "puts the life at use beyond any scale of time; check the values")
