"""One uncertain planning value, as a coordinate to search or to integrate over."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from altplan.numerics import Array
from altplan.numerics.quadrature import gauss_rule, tanh_sinh
from altplan.request.life import Prior, Range

_TAIL = 1e-6
"""The mass left off each end of a prior, so that it reaches no value at which a test gives no information."""


@dataclass(frozen=True)
class Scale:
    """The values that a kind of planning value can take, and a scale on which their effects are even."""

    least: float
    most: float
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]


PROBABILITY = Scale(1e-100, 1.0, lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y)))
SPREAD = Scale(1e-3, 1e3, np.log, np.exp)
PLAIN = Scale(-math.inf, math.inf, np.asarray, np.asarray)
NEARLY_ALL = 0.999999


@dataclass(frozen=True)
class Uncertain:
    belief: Range | Prior
    scale: Scale

    def value(self, coordinate: Array) -> Array:
        """A range's coordinate runs from 0 to 1. A prior's is the value on its even scale."""
        if isinstance(self.belief, Prior):
            return self.scale.back(coordinate)
        ends = self._within(np.array([self.belief.min, self.belief.max]))
        first, last = self.scale.forward(ends)
        inside = self.scale.back(first + coordinate * (last - first))
        return np.where(coordinate == 0, ends[0], np.where(coordinate == 1, ends[1], inside))

    def coordinate(self, uniform: Array) -> Array:
        """The coordinate below which lies this share of the range or prior."""
        prior = self.belief
        if isinstance(prior, Range):
            return uniform
        uniform = _TAIL + (1 - 2 * _TAIL) * uniform
        if prior.min is not None and prior.max is not None:
            logarithmic = prior.prior == "loguniform"
            first, last = np.log([prior.min, prior.max]) if logarithmic else (prior.min, prior.max)
            values = first + uniform * (last - first)
        else:
            logarithmic = prior.prior == "lognormal"
            mean, sd, ends = prior.mean or 0.0, prior.sd or 0.0, np.array([self.scale.least, self.scale.most])
            if logarithmic:
                sd = math.sqrt(math.log1p((sd / mean) ** 2))
                mean, ends = math.log(mean) - sd**2 / 2, np.log(np.maximum(ends, 1e-300))
            first, last = ndtr((ends - mean) / sd)
            values = mean + sd * ndtri(first + uniform * (last - first))
        return self.scale.forward(self._within(np.exp(values) if logarithmic else values))

    def rule(self, count: int) -> tuple[Array, Array]:
        """The prior's own Gauss rule."""
        shares, masses = tanh_sinh(161)
        coordinates = self.coordinate(shares)
        middle, width = coordinates[80], np.ptp(coordinates)
        if width <= 1e-12 * abs(middle):
            return np.full(count, middle), np.full(count, 1 / count)
        nodes, weights = gauss_rule((coordinates - middle) / width, masses, count)
        return middle + width * nodes, weights

    def _within(self, values: Array) -> Array:
        return np.where(values >= 1, NEARLY_ALL, values) if self.scale is PROBABILITY else values
