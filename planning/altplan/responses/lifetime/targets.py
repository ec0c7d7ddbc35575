"""The quantity that the test is to estimate.

It has a working scale, on which its estimate is nearest to normal and intervals are made (log time, or the logit of a
reliability), and the user's scale, on which its error is reported.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from altplan import request
from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.distributions.base import FAILED, SURVIVAL
from altplan.responses.lifetime.models import LifeModelBatch

_STEP = 1e-5


@dataclass(frozen=True)
class Target:
    asked: request.Target
    at_use: Array

    @property
    def z(self) -> float:
        return float(ndtri((1 + self.asked.confidence) / 2))

    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        """The log of a target time over the scale."""
        if self.asked.quantile:
            return distribution.log_quantile(self.asked.quantile, spread)
        return distribution.log_mean(spread, self.asked.first_failure_of or 1)

    def working(self, lives: LifeModelBatch) -> tuple[Array, Array]:
        """The target on the working scale, and its slopes by the parameters, for each case."""
        location, spread, location_gradient, spread_gradient = (part[:, 0] for part in lives.at(self.at_use[None])[:4])
        if self.asked.reliability_at:
            age = math.log(self.asked.reliability_at) - location
            logarithm = lives.distribution.logarithm
            value, by_age, by_spread = logarithm(SURVIVAL, age, spread) - logarithm(FAILED, age, spread)
            return value, by_spread[:, None] * spread_gradient - by_age[:, None] * location_gradient
        here, above, below = (self.log_age(lives.distribution, spread + step) for step in (0, _STEP, -_STEP))
        with np.errstate(invalid="ignore"):  # a mean may be infinite
            return location + here, location_gradient + ((above - below) / (2 * _STEP))[:, None] * spread_gradient

    def natural(self, working: Array) -> Array:
        """As a time or a probability."""
        return expit(working) if self.asked.reliability_at else np.exp(np.minimum(working, 300))

    def reported(self, working: Array) -> Array:
        """On the user's scale."""
        return self.natural(working) if self.asked.reliability_at or self.asked.scale == "time" else working

    def link_derivative(self, working: Array) -> Array:
        """The slope of the user's scale against the working scale."""
        if self.asked.reliability_at:
            return expit(working) * expit(-working)
        return self.natural(working) if self.asked.scale == "time" else np.ones_like(working)

    def log_link_derivative(self, working: Array) -> Array:
        """The slope of the target's logarithm against the working scale."""
        return expit(-working) if self.asked.reliability_at else np.ones_like(working)

    def gradient(self, lives: LifeModelBatch) -> Array:
        """On the user's scale."""
        working, slopes = self.working(lives)
        return self.link_derivative(working)[:, None] * slopes
