"""What a life test can be asked about the life at use."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.distributions.base import FAILED, SURVIVAL
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.responses.targets import Target
from altplan.stress.terms import Terms

_STEP = 1e-5


@dataclass(frozen=True)
class LifeTarget(Target):
    terms: Terms

    def life_at_use(self, models: LifeModelBatch) -> ConditionalLife:
        """With no axis of settings."""
        life = models.at(self.terms, self.terms.use[None])
        return ConditionalLife(
            life.location[:, 0], life.spread[:, 0], life.location_gradient[:, 0], life.spread_gradient[:, 0], None
        )


class TimeTarget(LifeTarget):
    """ln(time) = ln(scale) + a log age that depends on the spread alone."""

    is_quantile = False

    @abstractmethod
    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        """The log of the time over the scale."""

    def working(self, models: LifeModelBatch) -> tuple[Array, Array]:
        life = self.life_at_use(models)
        here, above, below = (self.log_age(models.distribution, life.spread + step) for step in (0, _STEP, -_STEP))
        with np.errstate(invalid="ignore"):  # a mean may be infinite
            by_spread = (above - below) / (2 * _STEP)
            return life.location + here, life.location_gradient + by_spread[:, None] * life.spread_gradient


@dataclass(frozen=True)
class Quantile(TimeTarget):
    share: float

    is_quantile = True

    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        return distribution.log_quantile(self.share, spread)


@dataclass(frozen=True)
class MeanLife(TimeTarget):
    first_of: int = 1
    """The mean is that of the first failure among so many units."""

    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        return distribution.log_mean(spread, self.first_of)


@dataclass(frozen=True)
class Reliability(LifeTarget):
    """logit R = ln S − ln F, at a time."""

    time: float

    def working(self, models: LifeModelBatch) -> tuple[Array, Array]:
        life, logarithm = self.life_at_use(models), models.distribution.logarithm
        age = math.log(self.time) - life.location
        value, by_age, by_spread = logarithm(SURVIVAL, age, life.spread) - logarithm(FAILED, age, life.spread)
        return value, by_spread[:, None] * life.spread_gradient - by_age[:, None] * life.location_gradient
