"""The ways to state how strongly a stress acts. Each fixes one linear combination of the line's coefficients.

The line is that of ln(life). A statement names its value by its `path` in the request.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.stress.terms import Terms
from altplan.stress.use import Mission, UseConditions

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Statement(ABC):
    path: Path

    @abstractmethod
    def contrast(self, terms: Terms) -> Array:
        """c, where the statement fixes c · the standardized coefficients."""


@dataclass(frozen=True)
class Slope(Statement):
    """The value is the user's coefficient of one term: for a temperature, the activation energy."""

    column: int

    def contrast(self, terms: Terms) -> Array:
        return terms.to_user[:, self.column]

    def coefficient(self, value: Array) -> Array:
        return value


@dataclass(frozen=True)
class Exponent(Slope):
    """The value is n in life ∝ stress^−n."""

    def coefficient(self, value: Array) -> Array:
        return -value


@dataclass(frozen=True)
class Factor(Statement):
    """The value is the life at use over the life at some `levels`."""

    levels: Array

    def contrast(self, terms: Terms) -> Array:
        return terms(terms.use) - terms(self.levels)

    def fixed_value(self, value: Array, terms: Terms) -> Array:
        """By case, that of the contrast."""
        return np.log(value) - terms.offset(terms.use) + terms.offset(self.levels)


@dataclass(frozen=True)
class InUse(Statement):
    """A statement about a mission or a fleet. It is not linear in the coefficients: `contrast` only approximates it."""

    use: UseConditions

    def contrasts(self, terms: Terms) -> Array:
        """By phase. The gradient of what is stated is a weighted mean of them."""
        return terms(self.use.levels)

    def contrast(self, terms: Terms) -> Array:
        return self.use.shares @ self.contrasts(terms)


@dataclass(frozen=True)
class MissionFactor(InUse):
    """The value is the life on the mission over the life on a `harsher` one."""

    use: Mission
    harsher: Mission

    def contrasts(self, terms: Terms) -> Array:
        return terms(self.use.levels) - terms(self.harsher.levels)

    def miss(self, value: Array, line: Array, terms: Terms) -> tuple[Array, Array]:
        """By case, the log of the line's factor over the stated one, and its gradient by the coefficients."""
        miss, gradient = -np.log(value), np.zeros(line.shape)
        for sign, mission in ((1, self.use), (-1, self.harsher)):
            x = terms(mission.levels)
            log_life, damage = mission.combine(line @ x.T + terms.offset(mission.levels))
            miss, gradient = miss + sign * log_life, gradient + sign * damage @ x
        return miss, gradient
