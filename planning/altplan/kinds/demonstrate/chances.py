"""The two risks of a pass-or-fail test at one setting, under point values, ranges or priors."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from altplan.belief import Prior, Ranges
from altplan.kinds.demonstrate.assumed import Assumed, Assumptions
from altplan.kinds.demonstrate.binomial import chance_of_passing
from altplan.numerics import Array
from altplan.numerics.quadrature import scattered

_PRIOR_POINTS = 1024
"""The chance of passing is nearly a step in the life, which a Gauss rule would miss."""
_GRID_LEVELS = {1: 33, 2: 13, 3: 7, 4: 4, 5: 3}
_FINEST_STEP, _MAX_MOVES, _GAIN = 5e-4, 80, 1e-8


class UnderTest:
    """Some cases at the test's setting. Results are by case, then by duration."""

    def __init__(self, assumed: Assumed, levels: Array) -> None:
        self.distribution, self.spread = assumed.distribution, assumed.spread[:, None]
        self.log_factor = assumed.log_factor(levels[None])
        self.marginal_log_scale = assumed.required_log_scale[:, None] - self.log_factor
        """Of the marginal product: the one that only just meets the requirement."""
        self.log_margin = assumed.log_life[:, None] - np.log(assumed.required_life)
        """Of the stated product."""

    def marginal_age(self, durations: Array) -> Array:
        return np.log(durations) - self.marginal_log_scale

    def marginal_failing(self, durations: Array) -> Array:
        return self.distribution.failed(self.marginal_age(durations), self.spread)

    def stated_failing(self, durations: Array) -> Array:
        return self.distribution.failed(self.marginal_age(durations) - self.log_margin, self.spread)

    def durations(self, marginal_failing: Array) -> Array:
        return np.exp(self.marginal_log_scale + self.distribution.log_quantile(marginal_failing, self.spread))


class Chances:
    """Under point values. Arguments and results are by test."""

    def __init__(self, assumptions: Assumptions, levels: Array) -> None:
        self.assumptions, self.levels, self.belief = assumptions, levels, assumptions.belief
        self.centre = UnderTest(assumptions.centre, levels)
        self.binding = [self.centre]
        """The cases under all of which the test has to hold."""

    def marginal_failing(self, durations: Array) -> Array:
        return np.vstack([cases.marginal_failing(durations) for cases in self.binding]).min(axis=0)

    def durations(self, marginal_failing: Array) -> Array:
        return np.vstack([cases.durations(marginal_failing) for cases in self.binding]).max(axis=0)

    def passing(self, allowed: Array, units: Array, durations: Array) -> Array:
        """Of the stated product: the chance that a wanted one is held against."""
        failing = np.vstack([cases.stated_failing(durations) for cases in self.binding]).max(axis=0)
        return chance_of_passing(allowed, units, failing)

    def expected_failing(self, durations: Array) -> Array:
        return self.centre.stated_failing(durations)[0]

    @property
    def least_factor(self) -> float:
        return float(np.exp(min(cases.log_factor.min() for cases in self.binding)))

    def learn(self, durations: Array) -> bool:
        """Seek cases that are worse than those known, for tests of these durations. Whether there were any."""
        return False

    def _at(self, points: Array) -> list[UnderTest]:
        return [UnderTest(self.assumptions.of(models), self.levels) for _, models in self.belief.cases(points).blocks]


class AverageChances(Chances):
    """Under priors: the test is sized at their medians, and the chance of passing is averaged over them."""

    @cached_property
    def draws(self) -> UnderTest:
        count = len(self.belief.axes)
        even = (np.arange(_PRIOR_POINTS)[:, None] + 0.5) / _PRIOR_POINTS
        half = np.hstack([even, scattered(_PRIOR_POINTS, count - 1)])[: _PRIOR_POINTS // 2] if count > 1 else None
        return self._at(self.belief.at_shares(even if half is None else np.vstack([half, 1 - half])))[0]

    def passing(self, allowed: Array, units: Array, durations: Array) -> Array:
        return chance_of_passing(allowed, units, self.draws.stated_failing(durations)).mean(axis=0)

    def expected_failing(self, durations: Array) -> Array:
        return self.draws.stated_failing(durations).mean(axis=0)


class WorstChances(Chances):
    """Under ranges. The worst case may lie inside them, and moves with the duration, so cases are added as needed."""

    belief: Ranges

    def __init__(self, assumptions: Assumptions, levels: Array) -> None:
        super().__init__(assumptions, levels)
        self.points = self.belief.corners()
        self.binding = self._at(self.points)

    def worst_point(self, duration: float) -> Array:
        """At which the confidence is least."""
        failing = np.vstack([cases.marginal_failing(np.array([duration])) for cases in self.binding])
        return self.points[failing.argmin()]

    def learn(self, durations: Array) -> bool:
        if not self.belief.axes:
            return False

        def merits(points: Array) -> Array:
            return np.vstack([self._merits(cases, durations) for cases in self._at(points)])

        levels = _GRID_LEVELS.get(len(self.belief.axes))
        grid, known, found = self.belief.grid(levels), merits(self.points).min(axis=0), []
        for index in range(len(self.belief.values.distributions)):
            points, least = _minima(merits, grid[grid[:, 0] == index], 1 / (levels or 2))
            found.append(points[least < known - _GAIN])
        if not len(new := np.vstack(found)):
            return False
        self.points = np.unique(np.vstack([self.points, new]), axis=0)  # in order of distribution, as `_at` gives them
        self.binding = self._at(self.points)
        return True

    def _merits(self, cases: UnderTest, durations: Array) -> Array:
        """By case, all that is worse the lower it is."""
        parts = [cases.log_factor, np.log(cases.marginal_failing(durations) + 1e-300)]
        if self.assumptions.states_life:
            parts.append(-np.log(cases.stated_failing(durations) + 1e-300))
        return np.hstack(parts)


def _minima(merits: Callable[[Array], Array], points: Array, step: float) -> tuple[Array, Array]:
    """The point and value of each column's minimum in the unit cube, by compass search from the best of some points."""
    axes = np.eye(points.shape[1])[1:]  # the first coordinate names the distribution
    values = merits(points)
    best, least = points[values.argmin(axis=0)], values.min(axis=0)
    for _ in range(_MAX_MOVES):
        points = (np.unique(best, axis=0)[:, None] + step * np.vstack([axes, -axes])).reshape(-1, best.shape[1])
        points[:, 1:] = points[:, 1:].clip(0, 1)
        values = merits(points)
        is_better = values.min(axis=0) < least - 1e-12
        best[is_better], least[is_better] = points[values.argmin(axis=0)][is_better], values.min(axis=0)[is_better]
        if not is_better.any() and (step := step / 3) < _FINEST_STEP / 3:
            break
    return best, least


def chances_of(assumptions: Assumptions, levels: Array) -> Chances:
    belief = assumptions.belief
    kind = WorstChances if isinstance(belief, Ranges) else AverageChances if isinstance(belief, Prior) else Chances
    return kind(assumptions, levels)
