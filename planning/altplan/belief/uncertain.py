"""One uncertain planning value, as a coordinate to search or to integrate over."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from altplan.numerics import Array
from altplan.numerics.quadrature import gauss_rule, tanh_sinh

_TAIL = 1e-6
"""The mass left off each end of a prior, so that it reaches no value at which a test gives no information."""
NEARLY_ALL = 0.999999


@dataclass(frozen=True)
class Scale:
    """The values that a kind of planning value can take, and a scale on which their effects are even."""

    least: float
    most: float
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    allowed: str
    """The values that it can take, in words."""

    def within(self, values: Array) -> Array:
        """With a share of 1, which has no finite slope, read as `NEARLY_ALL`."""
        return np.where(values >= 1, NEARLY_ALL, values) if self is PROBABILITY else values


def _log_hazard(share: Array) -> Array:
    return np.log(-np.log1p(-share))


def _share(log_hazard: Array) -> Array:
    return -np.expm1(-np.exp(log_hazard))


PROBABILITY = Scale(1e-100, 1.0, _log_hazard, _share, "a share between 0 and 1, not a percentage")
SPREAD = Scale(1e-3, 1e3, np.log, np.exp, "between 0.001 and 1000")
POSITIVE = Scale(1e-30, 1e30, np.log, np.exp, "above 0")
PLAIN = Scale(-math.inf, math.inf, np.asarray, np.asarray, "a number")


@dataclass(frozen=True)
class Uncertain(ABC):
    scale: Scale

    @abstractmethod
    def value(self, coordinate: Array) -> Array:
        """The planning value at a coordinate."""

    @abstractmethod
    def coordinate(self, share: Array) -> Array:
        """The coordinate below which lies this share of the range or prior."""

    @property
    def middle_share(self) -> float:
        """The share of the range or prior that lies below the value to be expected."""
        return 0.5

    @property
    def middle(self) -> float:
        """The coordinate of the value to be expected."""
        return float(self.coordinate(np.array(self.middle_share)))

    def rule(self, count: int) -> tuple[Array, Array]:
        """The coordinates and weights of its own Gauss rule."""
        shares, masses = tanh_sinh(161)
        coordinates = self.coordinate(shares)
        middle, width = coordinates[80], np.ptp(coordinates)
        if width <= 1e-12 * abs(middle):
            return np.full(count, middle), np.full(count, 1 / count)
        nodes, weights = gauss_rule((coordinates - middle) / width, masses, count)
        return middle + width * nodes, weights


@dataclass(frozen=True)
class Between(Uncertain):
    """A range. Its coordinate runs from 0 to 1, evenly on the value's scale."""

    low: float
    high: float
    best: float | None = None
    """The value to be expected, if it is not the one half-way."""

    @cached_property
    def middle_share(self) -> float:
        if self.best is None:
            return 0.5
        first, best, last = self.scale.forward(self.scale.within(np.array([self.low, self.best, self.high])))
        return float((best - first) / (last - first)) if last != first else 0.5

    def value(self, coordinate: Array) -> Array:
        ends = self.scale.within(np.array([self.low, self.high]))
        first, last = self.scale.forward(ends)
        inside = self.scale.back(first + coordinate * (last - first))
        if self.best is not None:
            inside = np.where(coordinate == self.middle_share, self.best, inside)
        return np.where(coordinate == 0, ends[0], np.where(coordinate == 1, ends[1], inside))

    def coordinate(self, share: Array) -> Array:
        return share


@dataclass(frozen=True)
class Distributed(Uncertain):
    """A prior. Its coordinate is the value on its even scale."""

    @abstractmethod
    def quantile(self, share: Array) -> Array: ...

    def value(self, coordinate: Array) -> Array:
        return self.scale.back(coordinate)

    def coordinate(self, share: Array) -> Array:
        return self.scale.forward(self.scale.within(self.quantile(_TAIL + (1 - 2 * _TAIL) * share)))


@dataclass(frozen=True)
class Uniform(Distributed):
    low: float
    high: float

    def quantile(self, share: Array) -> Array:
        return self.low + share * (self.high - self.low)


@dataclass(frozen=True)
class LogUniform(Uniform):
    def quantile(self, share: Array) -> Array:
        first, last = np.log([self.low, self.high])
        return np.exp(first + share * (last - first))


@dataclass(frozen=True)
class Normal(Distributed):
    """Cut off at the values that the scale allows."""

    mean: float
    sd: float

    def quantile(self, share: Array) -> Array:
        return _truncated_normal(share, self.mean, self.sd, np.array([self.scale.least, self.scale.most]))


@dataclass(frozen=True)
class LogNormal(Normal):
    """`mean` and `sd` are those of the value, not of its logarithm."""

    def quantile(self, share: Array) -> Array:
        log_sd = math.sqrt(math.log1p((self.sd / self.mean) ** 2))
        log_mean = math.log(self.mean) - log_sd**2 / 2
        ends = np.log(np.maximum([self.scale.least, self.scale.most], 1e-300))
        return np.exp(_truncated_normal(share, log_mean, log_sd, ends))


def _truncated_normal(share: Array, mean: float, sd: float, ends: Array) -> Array:
    first, last = ndtr((ends - mean) / sd)
    return mean + sd * ndtri(first + share * (last - first))
