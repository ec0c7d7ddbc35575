"""The quantity that the test is to estimate.

It has a working scale, on which its estimate is nearest to normal and intervals are made (log time, or the logit of a
reliability), and the user's scale, on which its error is reported. A link leads from the first to the second.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from altplan.numerics import Array


class Link(ABC):
    @abstractmethod
    def natural(self, working: Array) -> Array:
        """As a time or a probability."""

    def reported(self, working: Array) -> Array:
        """On the user's scale."""
        return self.natural(working)

    @abstractmethod
    def derivative(self, working: Array) -> Array:
        """Of `reported`."""

    @abstractmethod
    def log_derivative(self, working: Array) -> Array:
        """Of the logarithm of `natural`."""


class Time(Link):
    """A time, whose error is reported in units of time."""

    def natural(self, working: Array) -> Array:
        return np.exp(np.minimum(working, 300))

    def derivative(self, working: Array) -> Array:
        return self.natural(working)

    def log_derivative(self, working: Array) -> Array:
        return np.ones_like(working)


class LogTime(Time):
    """A time, whose error is that of its logarithm."""

    def reported(self, working: Array) -> Array:
        return working

    def derivative(self, working: Array) -> Array:
        return np.ones_like(working)


class Probability(Link):
    def natural(self, working: Array) -> Array:
        return expit(working)

    def derivative(self, working: Array) -> Array:
        return expit(working) * expit(-working)

    def log_derivative(self, working: Array) -> Array:
        return expit(-working)


@dataclass(frozen=True)
class Target(ABC):
    link: Link
    confidence: float
    """Of a two-sided interval."""

    @abstractmethod
    def working(self, models: Any) -> tuple[Array, Array]:
        """By case, the target on the working scale, and its gradient by the parameters."""

    @property
    def z(self) -> float:
        return float(ndtri((1 + self.confidence) / 2))

    @property
    def is_probability(self) -> bool:
        return isinstance(self.link, Probability)

    @property
    def on_time_scale(self) -> bool:
        return type(self.link) is Time

    def value(self, models: Any) -> Array:
        """By case, on the working scale."""
        value, _ = self.working(models)
        return value

    def gradient(self, models: Any) -> Array:
        """By case and parameter, on the user's scale."""
        working, gradient = self.working(models)
        return self.link_derivative(working)[:, None] * gradient

    def natural(self, working: Array) -> Array:
        return self.link.natural(working)

    def link_derivative(self, working: Array) -> Array:
        return self.link.derivative(working)

    def log_link_derivative(self, working: Array) -> Array:
        return self.link.log_derivative(working)
