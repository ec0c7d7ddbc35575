"""From stresses in the user's units to the terms of the life-stress relationship.

All computing is done in standardized stress x, which is linear in the relationship's g(S) and runs from −1 at the
lowest level to 1 at the highest. An uncentred stress therefore costs no precision.
"""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from altplan.numerics import Array
from altplan.stress.relationships import Relationship
from altplan.stress.use import Setting, UseConditions


@dataclass(frozen=True)
class StressVariable:
    """An accelerating variable. Levels are in its own unit."""

    name: str
    relationship: Relationship
    use: float
    """The level in service; if it has none of its own, the lowest of the mission or fleet."""
    degree: int = 1
    levels: tuple[float, ...] = ()
    """The only levels to test at; empty if any in its range will do."""
    resolution: float | None = None
    """The step to which a chamber can be set."""
    high: float | None = None
    """The highest level that the scenario allows, to which acceleration factors refer."""
    has_own_use: bool = True
    service: UseConditions | None = None
    """The mission or fleet, if there is one. All the stresses of a scenario share it."""
    words: tuple[str, ...] = ()
    """Of a category, whose levels are places in this list. The first is the one in use."""

    def written(self, level: float) -> float | str:
        """A level as the user writes it."""
        return self.words[round(level)] if self.words else level

    def fault(self, level: float) -> str | None:
        """Why the relationship has no value at this level, if it has none."""
        return self.relationship.check_level(level)


@dataclass(frozen=True)
class Axis:
    """A stress, and the range of levels that is scaled to run from −1 to 1."""

    stress: StressVariable
    low: float
    high: float

    @cached_property
    def scaling(self) -> tuple[float, float]:
        """The centre and half-width in g = centre + half-width × x."""
        first, last = self.stress.relationship.transform(np.array([self.low, self.high]))
        return (first + last) / 2, (last - first) / 2

    def standard(self, level: Array) -> Array:
        centre, half_width = self.scaling
        return (self.stress.relationship.transform(self._off_zero(level)) - centre) / half_width

    def level(self, x: Array) -> Array:
        centre, half_width = self.scaling
        level = np.array(self.stress.relationship.inverse(centre + half_width * x), dtype=float)
        np.putmask(level, abs(x - 1) < 1e-9, self.high)
        np.putmask(level, abs(x + 1) < 1e-9, self.low)
        return level

    def offset(self, level: Array, coefficient: float = 0.0) -> Array:
        """The relationship's own fixed part of ln(scale), plus its term times a known `coefficient`."""
        relationship, level = self.stress.relationship, self._off_zero(level)
        own = relationship.offset(level)
        return own + coefficient * relationship.transform(level) if coefficient else own

    @property
    def harsh(self) -> float:
        """The end of the range away from use: 1 for `high`, −1 for `low`."""
        return -1.0 if self.stress.use >= self.high else 1.0

    @property
    def variable_names(self) -> list[str]:
        """Of the variables from which its terms are made."""
        return [self.stress.name]

    @property
    def variable_scaling(self) -> tuple[float, float]:
        """The centre and half-width in: the user's variable = centre + half-width × the standardized one."""
        return self.scaling

    def variables(self, level: Array) -> list[Array]:
        """Standardized."""
        return [self.standard(level)]

    def _off_zero(self, level: Array) -> Array:
        if self.stress.relationship.ramps_from_zero:
            return np.maximum(level, 1e-9 * self.low)
        return level


class CategoryAxis(Axis):
    """A category, with an indicator for each word but the one in use: standardized, 1 at that word and −1 elsewhere."""

    @property
    def variable_names(self) -> list[str]:
        return [f"{self.stress.name} = {word}" for word in self.stress.words[1:]]

    @property
    def variable_scaling(self) -> tuple[float, float]:
        return 0.5, 0.5

    def variables(self, level: Array) -> list[Array]:
        return [np.where(np.rint(level) == code, 1.0, -1.0) for code in range(1, len(self.stress.words))]


class Terms:
    """The intercept, each stress's term and its square if quadratic (a category's indicators), then the interactions.

    `known` holds, by the name of a stress, a coefficient that is not estimated. Such a stress has no term: its effect
    is part of the `offset`.
    """

    def __init__(
        self, axes: Sequence[Axis], pairs: Sequence[tuple[str, str]] = (), known: Mapping[str, float] | None = None
    ) -> None:
        self.known = dict(known or {})
        self.axes, stresses = list(axes), [axis.stress for axis in axes]
        self.stress_names = [stress.name for stress in stresses]
        self._owners = [index for index, axis in enumerate(self.axes) for _ in axis.variable_names]
        own = {
            name: [variable for variable, owner in enumerate(self._owners) if owner == index]
            for index, name in enumerate(self.stress_names)
        }
        self._products: list[tuple[int, ...]] = [()]
        for stress in stresses:
            if stress.name not in self.known:
                self._products += [
                    (each,) * power for each in own[stress.name] for power in range(1, stress.degree + 1)
                ]
        self._products += [pair for a, b in pairs for pair in product(own[a], own[b])]
        self.factors = [tuple(self._owners[each] for each in term) for term in self._products]
        """For each term, the stresses that it multiplies."""
        names = [name for axis in self.axes for name in axis.variable_names]
        self.names = [" × ".join(names[each] for each in term) or "intercept" for term in self._products]
        self._use = np.array([stress.use for stress in stresses])
        self.service = next((stress.service for stress in stresses), None) or Setting.at(self._use)
        """The conditions of which the target is asked."""
        self.has_offset = bool(self.known) or any(stress.relationship.has_offset for stress in stresses)

    @property
    def use(self) -> Array:
        """One setting that anchors ranges and pictures. For what happens at use, take `service`."""
        return self._use

    def used_at(self, levels: Array) -> "Terms":
        """The same terms, for asking the target at one setting."""
        other = copy(self)
        other._use, other.service = levels, Setting.at(levels)
        return other

    def stated_at(self, fixed: Mapping[int, float]) -> UseConditions:
        """The conditions of a planning value that names the levels of some stresses, by index.

        Any other stress is at its own `use`, or else follows the mission or fleet.
        """
        own = {index: axis.stress.use for index, axis in enumerate(self.axes) if axis.stress.has_own_use}
        return self.service.with_levels(own | dict(fixed))

    def __len__(self) -> int:
        return len(self.factors)

    def __call__(self, levels: Array) -> Array:
        """The terms, on the last axis, for levels with the stresses on the last axis."""
        x = [each for index, axis in enumerate(self.axes) for each in axis.variables(levels[..., index])]
        terms = np.empty((*levels.shape[:-1], len(self)))
        terms[..., 0] = 1.0
        for column, term in enumerate(self._products[1:], 1):
            terms[..., column] = x[term[0]] if len(term) == 1 else math.prod(x[index] for index in term)
        return terms

    def offset(self, levels: Array) -> Array:
        """The part of ln(scale) that has no coefficient to estimate, at each setting."""
        total = np.zeros(levels.shape[:-1])
        if self.has_offset:
            for index, axis in enumerate(self.axes):
                total += axis.offset(levels[..., index], self.known.get(axis.stress.name, 0.0))
        return total

    @property
    def estimated(self) -> list[int]:
        """The indexes of the stresses whose effect is not known."""
        return [index for index, name in enumerate(self.stress_names) if name not in self.known]

    def column_of(self, stress: int) -> int | None:
        """The one term in which a stress appears; None if it is known, or has a square or an interaction too."""
        columns = [column for column, term in enumerate(self.factors) if stress in term]
        return columns[0] if len(columns) == 1 else None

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
        for row, term in enumerate(self._products):
            expansion: list[tuple[tuple[int, ...], float]] = [((), 1.0)]
            for index in term:
                centre, half = self.axes[self._owners[index]].variable_scaling
                expansion = [part for f, c in expansion for part in ((f, c * centre), ((*f, index), c * half))]
            for factors, coefficient in expansion:
                matrix[row, self._products.index(factors)] += coefficient
        return matrix

    @cached_property
    def to_user(self) -> Array:
        return np.linalg.inv(self.from_user).astype(float)

    def spans(self, levels: Array) -> bool:
        """Whether these settings, one a row, are enough to tell all the coefficients apart."""
        return len(levels) >= len(self) and np.linalg.matrix_rank(self(levels), tol=1e-7) == len(self)
