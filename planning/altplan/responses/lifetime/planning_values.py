"""The ways to state a life, and the line that statements of life and of acceleration fix together.

`Values` hold the value of each statement, by its path, for a batch of cases.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.stress.acceleration import Factor, Path, Slope, Statement
from altplan.stress.terms import Terms

Values = Mapping[Path, Array]


@dataclass(frozen=True)
class LifeStatement(Statement):
    """What the life is at one setting."""

    levels: Array

    def contrast(self, terms: Terms) -> Array:
        return terms(self.levels)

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
class BLife(LifeStatement):
    """The value is the time by which a `share` fails."""

    share: float

    def log_scale(self, value: Array, distribution: Distribution, spread: Array) -> Array:
        return np.log(value) - distribution.log_quantile(self.share, spread)


@dataclass(frozen=True)
class MeanTime(LifeStatement):
    """The value is the mean life."""

    def log_scale(self, value: Array, distribution: Distribution, spread: Array) -> Array:
        return np.log(value) - distribution.log_mean(spread, 1)


@dataclass(frozen=True)
class Line:
    """Statements that together fix every coefficient, and no more."""

    terms: Terms
    statements: Sequence[Statement]

    def coefficients(self, values: Values, distribution: Distribution, spread: Array) -> Array:
        """By case and term, standardized. The slopes are put in, and the rest solved for the other coefficients."""
        slopes = [each for each in self.statements if isinstance(each, Slope)]
        others = [each for each in self.statements if not isinstance(each, Slope)]
        terms, given = self.terms, [slope.column for slope in slopes]
        line = np.zeros(spread.shape)
        if given:
            stated = np.column_stack([slope.coefficient(values[slope.path]) for slope in slopes])
            line = (stated[:, None] @ terms.from_user[given])[:, 0]
        if others:
            rows = np.array([each.contrast(terms) for each in others])
            fixed = np.array([fixed_value(each, terms, values, distribution, spread) for each in others])
            free = [column for column in range(len(terms)) if column not in given]
            line[:, free] += np.linalg.solve(rows[:, free], fixed - rows @ line.T).T
        return line


def fixed_value(statement: Statement, terms: Terms, values: Values, distribution: Distribution, spread: Array) -> Array:
    """By case, the value at which a statement fixes its contrast. `spread` is by case and term."""
    value = values[statement.path]
    if isinstance(statement, Slope):
        return statement.coefficient(value)
    if isinstance(statement, Factor):
        return statement.fixed_value(value, terms)
    assert isinstance(statement, LifeStatement)
    return statement.log_scale(value, distribution, spread @ terms(statement.levels)) - terms.offset(statement.levels)
