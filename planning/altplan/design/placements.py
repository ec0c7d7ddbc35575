"""Where the rows of a design are put, as a function of numbers between 0 and 1."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from altplan.design.allocation import Allocation
from altplan.design.problem import Problem
from altplan.numerics import Array, Integers
from altplan.stress.profiles import Design

_TIME_WARP = 18.0
"""Change times are searched on a logit scale, from 1e-4 of the test to all but 1e-4 of it."""


class Placement(ABC):
    size: int
    """How many numbers it takes."""
    rows: int

    def __init__(self, problem: Problem) -> None:
        self.problem, self.terms = problem, problem.terms

    @abstractmethod
    def place(self, numbers: Array) -> Design:
        """One design, with one unit a row, for each row of numbers."""

    @abstractmethod
    def locate(self, design: Design) -> Array:
        """The numbers that give a design of this form, or the nearest to it."""

    def allocation(self, units: Array | None) -> Allocation:
        """How the units are shared among its rows: by the test's rule, or else just as given."""
        return Allocation(self.problem, self.rows, units)

    def _levels(self, x: Array) -> Array:
        """From standardized stress; a stress with fixed levels takes the nearest."""
        levels = self.terms.levels(x)
        for index, axis in enumerate(self.terms.axes):
            if axis.stress.levels:
                allowed = np.array(axis.stress.levels)
                levels[..., index] = allowed[np.abs(x[..., index, None] - axis.standard(allowed)).argmin(axis=-1)]
        return levels


def rising(numbers: Array, axis: int = -1) -> Array:
    """Numbers in rising order, smoothly: each is a share of the next."""
    return np.flip(np.cumprod(np.flip(numbers, axis), axis), axis)


def _before_rising(values: Array) -> Array:
    """The inverse of `rising`, along the first axis."""
    return np.clip(values / np.maximum(np.concatenate([values[1:], np.ones_like(values[:1])]), 1e-12), 0, 1)


class FixedPlacement(Placement):
    """The rows of one design, which stay where they are."""

    def __init__(self, problem: Problem, design: Design) -> None:
        super().__init__(problem)
        self.design, self.size, self.rows = design, 0, len(design)

    def place(self, numbers: Array) -> Design:
        return self.design.with_units(np.ones((len(numbers), self.rows)))

    def locate(self, design: Design) -> Array:
        return np.empty(0)


class FreePlacement(Placement):
    """Groups anywhere in the stress region; `ordered` keeps them in rising order of the first stress."""

    def __init__(self, problem: Problem, groups: int, *, ordered: bool) -> None:
        super().__init__(problem)
        self.rows, self.size, self.ordered = groups, groups * len(problem.terms.axes), ordered

    def place(self, numbers: Array) -> Design:
        places = numbers.reshape(len(numbers), self.rows, -1).copy()
        if self.ordered:
            places[..., 0] = rising(places[..., 0])
        return self.problem.constant(self._levels(2 * places - 1))

    def locate(self, design: Design) -> Array:
        places = np.clip((self.terms.standard(design.points) + 1) / 2, 0, 1)
        if self.ordered:
            places[:, 0] = _before_rising(places[:, 0])
        return places.ravel()


class InspectionPlacement(Placement):
    """The inspections of a one-shot design, with the levels of its groups free."""

    def __init__(self, problem: Problem, design: Design) -> None:
        ends = design.last_of_profile
        self.groups = FreePlacement(problem, int(ends.sum()), ordered=True)
        super().__init__(problem)
        self.design, self.size, self.rows = design, self.groups.size, len(design)
        self.owners: Integers = np.cumsum(ends) - ends

    def place(self, numbers: Array) -> Design:
        return Design.constant(self.groups.place(numbers).points[:, self.owners], self.design.stop, 1.0)

    def locate(self, design: Design) -> Array:
        return self.groups.locate(design[design.last_of_profile])


class EqualSpacingPlacement(Placement):
    """Equal steps in the relationship's term, from a free level to the harshest."""

    def __init__(self, problem: Problem, groups: int) -> None:
        super().__init__(problem)
        self.rows, self.size = groups, 1

    def place(self, numbers: Array) -> Design:
        harsh = self.terms.axes[0].harsh
        x = harsh * (1 - 2 * (1 - 0.999 * numbers) * np.linspace(1, 0, self.rows))
        return self.problem.constant(self.terms.levels(x[:, :: int(harsh), None]))

    def locate(self, design: Design) -> Array:
        mildest = (self.terms.axes[0].harsh * self.terms.standard(design.points)).min()
        return np.clip([(1 + mildest) / 2 / 0.999], 0, 1)


class StepPlacement(Placement):
    """One group, under stresses that step away from use."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.steps, self.rows = problem.test.steps or len(problem.terms), 1
        self.size = self.steps * len(problem.terms.axes) + self.steps - 1

    def place(self, numbers: Array) -> Design:
        changes, places = numbers[:, : self.steps - 1], numbers[:, self.steps - 1 :]
        x = (2 * rising(places.reshape(len(numbers), self.steps, -1), 1) - 1) * [a.harsh for a in self.terms.axes]
        levels = self._levels(x)[:, None]
        starts = self.problem.stop * rising(expit(_TIME_WARP * (changes - 0.5)))
        starts = np.hstack([np.zeros((len(numbers), 1)), starts])[:, None]
        return replace(self.problem.constant(levels[:, :, 0]), levels=levels, rates=0 * levels, starts=starts)

    def locate(self, design: Design) -> Array:
        steps = np.minimum(np.arange(self.steps), design.starts.shape[1] - 1)
        places = (self.terms.standard(design.levels[0, steps]) * [axis.harsh for axis in self.terms.axes] + 1) / 2
        changes = logit(_before_rising(design.starts[0, steps[1:]] / design.stop[0])) / _TIME_WARP + 0.5
        return np.clip(np.append(changes, _before_rising(places)), 0, 1)


class RampPlacement(Placement):
    """One group, under a stress that moves away from use at a steady rate and holds at the end of its range."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.rows = 1
        self.size = 2 if problem.test.ramp_start is None else 1  # the rate, and the start unless it is given
        axis = self.terms.axes[0]
        self.mild, self.top = (axis.low, axis.high) if axis.harsh > 0 else (axis.high, axis.low)

    def place(self, numbers: Array) -> Design:
        start = self.mild + 0.999 * (self.top - self.mild) * numbers[:, -1]
        if self.problem.test.ramp_start is not None:
            start = np.full(len(numbers), self.problem.test.ramp_start)
        slowest, fastest = self._rates(start)
        rate = self.terms.axes[0].harsh * fastest * (slowest / fastest) ** (1 - numbers[:, 0])
        return with_ramp(self.problem.constant(start[:, None, None]), start[:, None], rate[:, None], self.top)

    def locate(self, design: Design) -> Array:
        start = design.levels[0, 0]
        slowest, fastest = self._rates(start)
        speed = 1 - np.log(np.abs(design.rates[0, 0]) / fastest + 1e-300) / np.log(slowest / fastest)
        return np.clip(np.append(speed, (start - self.mild) / (self.top - self.mild) / 0.999)[: self.size], 0, 1)

    def _rates(self, start: Array) -> tuple[Array, Array]:
        """The slowest and the fastest that are searched."""
        even = np.abs(self.top - start) / self.problem.stop
        fastest = np.minimum(1e4 * even, self.problem.test.max_ramp_rate or np.inf)
        return np.minimum(even, fastest) / 100, fastest


def with_ramp(design: Design, start: Array, rate: Array, top: float) -> Design:
    """The rows under ramps of their one stress."""
    levels = np.stack([start, np.full_like(start, top)], axis=-1)[..., None]
    rates = np.stack([rate, 0 * rate], axis=-1)[..., None]
    return replace(design, levels=levels, rates=rates, starts=np.stack([0 * rate, (top - start) / rate], axis=-1))
