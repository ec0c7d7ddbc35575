"""What a degradation test can be asked about the life at use: the time at which units cross the threshold."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, roots_sh_legendre, softmax

from altplan.figures import percent
from altplan.numerics import Array
from altplan.responses.degradation.models import LOG_SIGMA, MARGIN, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.responses.targets import Target
from altplan.stress.terms import Terms
from altplan.stress.use import Mission

_NODES, _WEIGHTS = roots_sh_legendre(80)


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

    def _setting(self, models: PathModelBatch) -> Array:
        """By case and term, the derivative of ln(slowness) at use by the line."""
        return self.shares_of_harm(models) @ self.terms(self.terms.service.levels)

    def _score_gradient(self, models: PathModelBatch, wear: Array, setting: Array) -> tuple[Array, Array]:
        """Of Φ⁻¹(share failed) at this wear, under the terms of a `setting`: by the parameters, and by ln(wear)."""
        score, variance = models.score_at(wear), models.start_variance + models.rate_variance * wear**2 + 1e-24
        by_variance = -score / variance / 2
        by_log_wear = wear / np.sqrt(variance) + 2 * by_variance * models.rate_variance * wear**2
        gradient = np.zeros(models.parameters.shape)
        gradient[:, MARGIN] = -1 / np.sqrt(variance)
        gradient[:, models.line_columns] = -by_log_wear[:, None] * setting
        if models.is_repeated:
            gradient[:, START_VARIANCE], gradient[:, RATE_VARIANCE] = by_variance, by_variance * wear**2
        else:
            gradient[:, LOG_SIGMA] = -score
        return gradient, by_log_wear


@dataclass(frozen=True)
class Quantile(PathTarget):
    """ln(time) = (ln(wear) + ln(slowness)) / time_power."""

    share: float

    def why_no_value(self, models: PathModelBatch) -> str:
        asked = percent(self.share, 4)
        at_once = float(ndtr(models.score_at(np.zeros(len(models)))).max())
        if at_once >= self.share:
            return (
                f"{percent(at_once)} of units are past the threshold from the start, so there is no time by which "
                f"{asked} fail; ask about a larger share, or check the start and its spread"
            )
        never = float(ndtr(-1 / np.sqrt(models.rate_variance.max() + 1e-300)))
        return (
            f"{percent(never)} of units never reach the threshold, so there is no time by which {asked} fail; "
            "ask about a smaller share, or check the rate and rate_sd"
        )

    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        wear = models.wear_at(float(ndtri(self.share)))
        gradient, by_log_wear = self._score_gradient(models, wear, self._setting(models))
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
        return surviving - failed, by_score[:, None] * self._score_gradient(models, wear, self._setting(models))[0]


@dataclass(frozen=True)
class Mean(PathTarget):
    """Under destructive measurement. A unit that starts with a margin m > 0 lives (m · slowness)^(1 / time_power)."""

    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        margin, sigma = models.margin[:, None], models.sigma[:, None]
        low, high = np.maximum(margin - 9 * sigma, 0), np.maximum(margin, 0) + 12 * sigma
        margins = low + (high - low) * _NODES**2  # dense near 0, where the power is not smooth
        scores = (margins - margin) / sigma
        log_parts = np.log(2 * _NODES * _WEIGHTS * (high - low) / sigma) + np.log(margins) / models.time_power
        log_parts -= (scores**2 + math.log(2 * math.pi)) / 2
        weights, gradient = softmax(log_parts, axis=1), np.zeros(models.parameters.shape)
        gradient[:, MARGIN] = (weights * scores / sigma).sum(axis=1)
        gradient[:, LOG_SIGMA] = (weights * (scores**2 - 1)).sum(axis=1)
        gradient[:, models.line_columns] = self._setting(models) / models.time_power
        return logsumexp(log_parts, axis=1) + self.log_scale_at_use(models), gradient
