"""The ways to state planning values. Each statement fixes one coefficient of the line, or the life at one setting.

A statement names its value by its `path` in the request. `Values` hold each such value for a batch of cases.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.stress.terms import Terms

Path = tuple[str | int, ...]
Values = Mapping[Path, Array]


@dataclass(frozen=True)
class LifeStatement(ABC):
    """What the life is at one setting."""

    path: Path
    levels: Array

    @abstractmethod
    def log_scale(self, value: Array, distribution: Distribution, spread: Array) -> Array:
        """By case, the ln(scale) at which the statement is true."""


@dataclass(frozen=True)
class ShareFailed(LifeStatement):
    """The value is the share that fails by a `time`."""

    time: float

    def log_scale(self, value: Array, distribution: Distribution, spread: Array) -> Array:
        return np.log(self.time) - distribution.log_quantile(value, spread)


@dataclass(frozen=True)
class Slope:
    """The value is the user's coefficient of one term."""

    path: Path
    column: int

    def coefficient(self, value: Array) -> Array:
        return value


@dataclass(frozen=True)
class Line:
    """Statements that together fix every coefficient."""

    terms: Terms
    slopes: Sequence[Slope]
    lives: Sequence[LifeStatement] = ()

    def coefficients(self, values: Values, distribution: Distribution, spread: Array) -> Array:
        """By case and term, standardized. The slopes are put in, and the lives solved for the other coefficients."""
        terms, given = self.terms, [slope.column for slope in self.slopes]
        line = np.zeros(spread.shape)
        if given:
            stated = np.column_stack([slope.coefficient(values[slope.path]) for slope in self.slopes])
            if not self.lives:
                return (stated[:, None] @ terms.from_user[given])[:, 0]
            line = stated @ terms.from_user[given]
        levels = np.array([life.levels for life in self.lives])
        rows, offsets = terms(levels), terms.offset(levels)
        spreads = spread @ rows.T
        missing = [
            life.log_scale(values[life.path], distribution, spreads[:, index]) - offsets[index] - line @ rows[index]
            for index, life in enumerate(self.lives)
        ]
        free = [column for column in range(len(terms)) if column not in given]
        line[:, free] += np.linalg.solve(rows[:, free], np.array(missing)).T
        return line
