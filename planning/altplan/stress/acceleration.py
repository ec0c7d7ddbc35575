"""The ways to state how strongly a stress acts. Each fixes one linear combination of the line's coefficients.

The line is that of ln(life). A statement names its value by its `path` in the request.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.stress.terms import Terms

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
