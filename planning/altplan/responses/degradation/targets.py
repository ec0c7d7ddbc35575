"""What a degradation test can be asked about the life at use: the time at which units cross the threshold."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from altplan.numerics import Array
from altplan.responses.degradation.models import LOG_SIGMA, MARGIN, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.responses.targets import Target
from altplan.stress.terms import Terms
from altplan.stress.use import Mission


@dataclass(frozen=True)
class PathTarget(Target):
    terms: Terms

    def log_scale_at_use(self, models: PathModelBatch) -> Array:
        return self._at_use(models)[0] / models.time_power

    def shares_of_harm(self, models: PathModelBatch) -> Array:
        return self._at_use(models)[1]

    def _at_use(self, models: PathModelBatch) -> tuple[Array, Array]:
        assert isinstance(self.terms.service, Mission)
        return models.log_slowness_on(self.terms.service, self.terms)

    def _score_gradient(self, models: PathModelBatch, wear: Array) -> tuple[Array, Array]:
        """Of Φ⁻¹(share failed) at the time when use has brought this wear: by the parameters, and by ln(wear)."""
        score, variance = models.score_at(wear), models.start_variance + models.rate_variance * wear**2 + 1e-24
        by_variance = -score / variance / 2
        by_log_wear = wear / np.sqrt(variance) + 2 * by_variance * models.rate_variance * wear**2
        gradient = np.zeros(models.parameters.shape)
        gradient[:, MARGIN] = -1 / np.sqrt(variance)
        gradient[:, models.line_columns] = (
            -by_log_wear[:, None] * self.shares_of_harm(models) @ self.terms(self.terms.service.levels)
        )
        if models.is_repeated:
            gradient[:, START_VARIANCE], gradient[:, RATE_VARIANCE] = by_variance, by_variance * wear**2
        else:
            gradient[:, LOG_SIGMA] = -score
        return gradient, by_log_wear


@dataclass(frozen=True)
class Quantile(PathTarget):
    """ln(time) = (ln(wear) + ln(slowness)) / time_power."""

    share: float

    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        wear = models.wear_at(float(ndtri(self.share)))
        gradient, by_log_wear = self._score_gradient(models, wear)
        value = np.log(wear) / models.time_power + self.log_scale_at_use(models)
        return value, -gradient / (models.time_power * by_log_wear[:, None])


@dataclass(frozen=True)
class Reliability(PathTarget):
    """logit R = ln Φ(−score) − ln Φ(score), at a time."""

    time: float

    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        wear = np.exp(models.time_power * (math.log(self.time) - self.log_scale_at_use(models)))
        score = models.score_at(wear)
        surviving, failed = log_ndtr(-score), log_ndtr(score)
        by_score = -np.exp(-(score**2 + math.log(2 * math.pi)) / 2 - surviving - failed)
        return surviving - failed, by_score[:, None] * self._score_gradient(models, wear)[0]
