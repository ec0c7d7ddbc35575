"""The quantity that the test is to estimate.

It has a working scale, on which its estimate is nearest to normal and intervals are made (log time, or the logit of a
reliability), and the user's scale, on which its error is reported. A link leads from the first to the second.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from scipy.special import expit, log_expit, ndtri

from altplan.numerics import Array, Mask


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
    def log_ratio(self, working: Array, half_width: Array | float) -> Array:
        """The log of the upper end over the lower, as `natural` gives them, of the interval working ± half_width."""

    @abstractmethod
    def half_width(self, working: Array, ratio: float) -> Array:
        """Of the interval whose ends have this ratio."""

    @abstractmethod
    def on_working_scale(self) -> "Link":
        """The same quantity, with its error reported on the working scale."""


class Time(Link):
    """A time, whose error is reported in units of time."""

    def natural(self, working: Array) -> Array:
        return np.exp(np.minimum(working, 300))

    def derivative(self, working: Array) -> Array:
        return self.natural(working)

    def log_ratio(self, working: Array, half_width: Array | float) -> Array:
        return 2 * half_width * np.ones_like(working)

    def half_width(self, working: Array, ratio: float) -> Array:
        return np.full_like(working, np.log(ratio) / 2)

    def on_working_scale(self) -> Link:
        return LogTime()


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

    def log_ratio(self, working: Array, half_width: Array | float) -> Array:
        return log_expit(working + half_width) - log_expit(working - half_width)

    def half_width(self, working: Array, ratio: float) -> Array:
        """The root of expit(w + h) = ratio · expit(w − h), a quadratic in e^h."""
        odds = np.exp(np.minimum(working, 600))
        return np.log(ratio) / 2 + np.arcsinh(odds * (ratio - 1) / (2 * np.sqrt(ratio)))

    def on_working_scale(self) -> Link:
        return LogOdds()


class LogOdds(Probability):
    """A probability, whose error is that of its logit."""

    def reported(self, working: Array) -> Array:
        return working

    def derivative(self, working: Array) -> Array:
        return np.ones_like(working)


@dataclass(frozen=True)
class Target(ABC):
    link: Link
    confidence: float
    """Of the interval; or of its one bound, if it is one-sided."""
    bound: Literal["both", "lower", "upper"] = field(default="both", kw_only=True)

    @abstractmethod
    def working(self, models: Any) -> tuple[Array, Array]:
        """By case, the target on the working scale, and its gradient by the parameters."""

    @abstractmethod
    def log_scale_at_use(self, models: Any) -> Array:
        """By case, the ln(scale) of the one setting that would give the target its value under the use conditions."""

    @abstractmethod
    def shares_of_harm(self, models: Any) -> Array:
        """By case and phase: the share of a mission's damage, or of a fleet's failures by the target's time."""

    def why_no_value(self, models: Any) -> str:
        """In words, where `working` is not finite in some case."""
        return "this life has no finite mean at such a sigma; ask for a quantile or a reliability"

    @property
    def tail(self) -> float:
        """The chance that the truth is beyond one bound."""
        return (1 - self.confidence) / (2 if self.bound == "both" else 1)

    @property
    def z(self) -> float:
        """The standard errors from the estimate to a bound."""
        return self.two_sided_z if self.bound == "both" else float(ndtri(self.confidence))

    @property
    def two_sided_z(self) -> float:
        """For the intervals of other quantities, such as coefficients, which always have both ends."""
        return float(ndtri((1 + self.confidence) / 2))

    def interval(self, working: Array | float, working_error: Array | float) -> list[float]:
        """The two Wald bounds of one estimate, as times or probabilities; one-sided ones, if the target is."""
        return self.natural(working + self.z * working_error * np.array([-1, 1])).tolist()

    def is_open(self, ends: Sequence[float | None]) -> bool:
        """Whether a bound that was asked for is missing."""
        low, high = ends
        return (low is None and self.bound != "upper") or (high is None and self.bound != "lower")

    def covers(self, missed: Array, variance: Array) -> Mask:
        """Whether the Wald interval holds the truth. `missed` is the estimate less the truth, on the working scale."""
        beyond = {"both": missed, "lower": np.maximum(missed, 0), "upper": np.minimum(missed, 0)}[self.bound]
        return beyond**2 <= self.z**2 * variance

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

    def log_bounds_ratio(self, working: Array, working_error: Array | float) -> Array:
        """The log of the upper Wald bound over the lower, for a standard error on the working scale.

        Under one-sided confidence each of the two is the one-sided bound.
        """
        return self.link.log_ratio(working, self.z * working_error)

    def working_error_for(self, working: Array, bounds_ratio: float) -> Array:
        """The standard error on the working scale that gives this ratio of the Wald bounds."""
        return self.link.half_width(working, bounds_ratio) / self.z

    def on_working_scale(self) -> Self:
        return replace(self, link=self.link.on_working_scale())
