"""From stresses in the user's units to the terms of the life-stress relationship.

All computing is done in standardized stress x, which is linear in the relationship's g(S) and runs from −1 at the
lowest level to 1 at the highest. An uncentred stress therefore costs no precision.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.numerics import Array
from altplan.request import Stress

KELVIN_PER_EV = 11604.518


def _relationship(stress: Stress) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """g and its inverse."""
    factor, offset = stress.to_kelvin or (1.0, 0.0)
    forms: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
        "linear": (np.asarray, np.asarray),
        "power": (np.log, np.exp),
        "sqrt": (np.sqrt, np.square),
        "arrhenius": (lambda s: KELVIN_PER_EV / factor / (s + offset), lambda g: KELVIN_PER_EV / factor / g - offset),
    }
    return forms[stress.relationship]


@dataclass(frozen=True)
class Axis:
    stress: Stress
    low: float
    high: float

    @cached_property
    def _forms(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        return _relationship(self.stress)

    @cached_property
    def scaling(self) -> tuple[float, float]:
        """The centre and half-width in g = centre + half-width × x."""
        first, last = self._forms[0](np.array([self.low, self.high]))
        return (first + last) / 2, (last - first) / 2

    def standard(self, level: Array) -> Array:
        if self.stress.relationship == "power":  # a ramp may start from nothing
            level = np.maximum(level, 1e-9 * self.low)
        return (self._forms[0](level) - self.scaling[0]) / self.scaling[1]

    def level(self, x: Array) -> Array:
        inside = self._forms[1](self.scaling[0] + self.scaling[1] * x)
        return np.where(np.abs(x - 1) < 1e-9, self.high, np.where(np.abs(x + 1) < 1e-9, self.low, inside))

    @property
    def harsh(self) -> float:
        """The end of the range away from use: 1 for `high`, −1 for `low`."""
        return -1.0 if self.stress.use >= self.high else 1.0


class Terms:
    """The intercept, each stress's term and its square if quadratic, then the interactions."""

    def __init__(
        self, stresses: Sequence[Stress], pairs: Sequence[tuple[str, str]], spans: Sequence[tuple[float, float]]
    ) -> None:
        self.axes = [Axis(stress, *span) for stress, span in zip(stresses, spans, strict=True)]
        self.stress_names = [stress.name for stress in stresses]
        self.factors: list[tuple[int, ...]] = [()]
        for index, stress in enumerate(stresses):
            self.factors += [(index,) * power for power in range(1, stress.degree + 1)]
        self.factors += [(self.stress_names.index(a), self.stress_names.index(b)) for a, b in pairs]
        self.names = [" × ".join(self.stress_names[i] for i in term) or "intercept" for term in self.factors]
        self.use = np.array([stress.use for stress in stresses])
        self.at_use = self(self.use)

    def __len__(self) -> int:
        return len(self.factors)

    def __call__(self, levels: Array) -> Array:
        """The terms, on the last axis, for levels with the stresses on the last axis."""
        x = self.standard(levels)
        terms = np.ones((*x.shape[:-1], len(self)))
        for column, term in enumerate(self.factors):
            for index in term:
                terms[..., column] *= x[..., index]
        return terms

    def standard(self, levels: Array) -> Array:
        x = np.empty(levels.shape)
        for index, axis in enumerate(self.axes):
            x[..., index] = axis.standard(levels[..., index])
        return x

    def levels(self, x: Array) -> Array:
        levels = np.empty(x.shape)
        for index, axis in enumerate(self.axes):
            levels[..., index] = axis.level(x[..., index])
        return levels

    @cached_property
    def from_user(self) -> Array:
        """The matrix B in: standardized coefficients = the user's coefficients @ B."""
        matrix = np.zeros((len(self), len(self)))
        for row, term in enumerate(self.factors):
            expansion: list[tuple[tuple[int, ...], float]] = [((), 1.0)]
            for index in term:
                centre, half = self.axes[index].scaling
                expansion = [part for f, c in expansion for part in ((f, c * centre), ((*f, index), c * half))]
            for factors, coefficient in expansion:
                matrix[row, self.factors.index(factors)] += coefficient
        return matrix

    @cached_property
    def to_user(self) -> Array:
        return np.linalg.inv(self.from_user).astype(float)

    def spans(self, levels: Array) -> bool:
        """Whether these settings, one a row, are enough to tell all the coefficients apart."""
        return len(levels) >= len(self) and np.linalg.matrix_rank(self(levels), tol=1e-7) == len(self)
