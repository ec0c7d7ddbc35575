"""The quantity that the test is to estimate.

It has a working scale, on which its estimate is nearest to normal and intervals are made (log time, or the logit of a
reliability), and the user's scale, on which its error is reported.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from altplan import request
from altplan.distributions import Distribution
from altplan.distributions.base import FAILED, SURVIVAL
from altplan.model.lives import Lives
from altplan.numerics import Array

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

    def working(self, lives: Lives) -> tuple[Array, Array]:
        """The target on the working scale, and its slopes by the parameters, for each case."""
        location, spread, location_slopes, spread_slopes = (part[:, 0] for part in lives.at(self.at_use[None])[:4])
        if self.asked.reliability_at:
            age = math.log(self.asked.reliability_at) - location
            logarithm = lives.distribution.logarithm
            value, by_age, by_spread = logarithm(SURVIVAL, age, spread) - logarithm(FAILED, age, spread)
            return value, by_spread[:, None] * spread_slopes - by_age[:, None] * location_slopes
        here, above, below = (self.log_age(lives.distribution, spread + step) for step in (0, _STEP, -_STEP))
        with np.errstate(invalid="ignore"):  # a mean may be infinite
            return location + here, location_slopes + ((above - below) / (2 * _STEP))[:, None] * spread_slopes

    def natural(self, working: Array) -> Array:
        """As a time or a probability."""
        return expit(working) if self.asked.reliability_at else np.exp(np.minimum(working, 300))

    def reported(self, working: Array) -> Array:
        """On the user's scale."""
        return self.natural(working) if self.asked.reliability_at or self.asked.scale == "time" else working

    def stretch(self, working: Array) -> Array:
        """The slope of the user's scale against the working scale."""
        if self.asked.reliability_at:
            return expit(working) * expit(-working)
        return self.natural(working) if self.asked.scale == "time" else np.ones_like(working)

    def log_stretch(self, working: Array) -> Array:
        """The slope of the target's logarithm against the working scale."""
        return expit(-working) if self.asked.reliability_at else np.ones_like(working)

    def slopes(self, lives: Lives) -> Array:
        """On the user's scale."""
        working, slopes = self.working(lives)
        return self.stretch(working)[:, None] * slopes
