"""What a life test can be asked about the life at use: at one setting, on a mission, or of a fleet."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.distributions.base import ALMOST_ONE, FAILED, SURVIVAL
from altplan.responses.lifetime.mission import life_on
from altplan.responses.lifetime.mixture import Mixture
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.responses.targets import Target
from altplan.stress.terms import Terms
from altplan.stress.use import Mission

_STEP = 1e-5


@dataclass(frozen=True)
class LifeTarget(Target):
    terms: Terms

    @abstractmethod
    def of_life(self, distribution: Distribution, life: ConditionalLife) -> tuple[Array, Array]:
        """`working`, where all units have one life."""

    @abstractmethod
    def of_fleet(self, fleet: Mixture) -> tuple[Array, Array]:
        """`working`, where they have several."""

    @abstractmethod
    def log_time(self, working: Array) -> Array:
        """The time that the target is, or is about."""

    @abstractmethod
    def age_at(self, working: Array, distribution: Distribution, spread: Array) -> Array:
        """The log age, at that time, of a single life that has this value of the target."""

    def working(self, models: LifeModelBatch) -> tuple[Array, Array]:
        if isinstance(self.terms.service, Mission):
            return self.of_life(models.distribution, self.life_at_use(models))
        return self.of_fleet(self._fleet(models))

    def life_at_use(self, models: LifeModelBatch) -> ConditionalLife:
        """With no axis of settings. For a fleet, it is the single life that has the fleet's value of the target."""
        if isinstance(self.terms.service, Mission):
            return life_on(self.terms.service, models, self.terms)[0]
        fleet, family = self._fleet(models), models.distribution
        spread, spread_gradient = fleet.members.spread @ fleet.shares, fleet.shares @ fleet.members.spread_gradient
        working, gradient = self.of_fleet(fleet)
        location = self.log_time(working) - self.age_at(working, family, spread)
        _, partials = self.of_life(family, ConditionalLife(location, spread, np.eye(2)[:1], np.eye(2)[1:], None))
        with np.errstate(divide="ignore", invalid="ignore"):
            location_gradient = (gradient - partials[:, 1:] * spread_gradient) / partials[:, :1]
        return ConditionalLife(location, spread, location_gradient, spread_gradient, None)

    def log_scale_at_use(self, models: LifeModelBatch) -> Array:
        return self.life_at_use(models).location

    def shares_of_harm(self, models: LifeModelBatch) -> Array:
        if isinstance(self.terms.service, Mission):
            return life_on(self.terms.service, models, self.terms)[1]
        return self._fleet(models).shares_of_failures(self.log_time(self.value(models)))

    def _fleet(self, models: LifeModelBatch) -> Mixture:
        service = self.terms.service
        return Mixture(models.distribution, models.at(self.terms, service.levels), service.shares)


class TimeTarget(LifeTarget):
    """For a single life, ln(time) = ln(scale) + a log age that depends on the spread alone."""

    is_quantile = False

    @abstractmethod
    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        """The log of the time over the scale."""

    def of_life(self, distribution: Distribution, life: ConditionalLife) -> tuple[Array, Array]:
        here, above, below = (self.log_age(distribution, life.spread + step) for step in (0, _STEP, -_STEP))
        with np.errstate(invalid="ignore"):  # a mean may be infinite
            by_spread = (above - below) / (2 * _STEP)
            return life.location + here, life.location_gradient + by_spread[:, None] * life.spread_gradient

    def log_time(self, working: Array) -> Array:
        return working

    def age_at(self, working: Array, distribution: Distribution, spread: Array) -> Array:
        return self.log_age(distribution, spread)


@dataclass(frozen=True)
class Quantile(TimeTarget):
    share: float

    is_quantile = True

    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        return distribution.log_quantile(self.share, spread)

    def of_fleet(self, fleet: Mixture) -> tuple[Array, Array]:
        return fleet.log_quantile(self.share)


@dataclass(frozen=True)
class MeanLife(TimeTarget):
    first_of: int = 1
    """The mean is that of the first failure among so many units."""

    def log_age(self, distribution: Distribution, spread: Array) -> Array:
        return distribution.log_mean(spread, self.first_of)

    def of_fleet(self, fleet: Mixture) -> tuple[Array, Array]:
        return fleet.log_mean(self.first_of)


@dataclass(frozen=True)
class Reliability(LifeTarget):
    """logit R = ln S − ln F, at a time."""

    time: float

    def of_life(self, distribution: Distribution, life: ConditionalLife) -> tuple[Array, Array]:
        age, logarithm = math.log(self.time) - life.location, distribution.logarithm
        value, by_age, by_spread = logarithm(SURVIVAL, age, life.spread) - logarithm(FAILED, age, life.spread)
        return value, by_spread[:, None] * life.spread_gradient - by_age[:, None] * life.location_gradient

    def of_fleet(self, fleet: Mixture) -> tuple[Array, Array]:
        surviving, failed = (fleet.logarithm(which, math.log(self.time)) for which in (SURVIVAL, FAILED))
        return surviving[0] - failed[0], surviving[1] - failed[1]

    def log_time(self, working: Array) -> Array:
        return np.full_like(working, math.log(self.time))

    def age_at(self, working: Array, distribution: Distribution, spread: Array) -> Array:
        return distribution.log_quantile(np.clip(expit(-working), 1e-280, ALMOST_ONE), spread)
