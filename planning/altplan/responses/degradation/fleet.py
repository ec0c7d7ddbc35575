"""Targets of a fleet, whose share failed is the mixture of those of its parts."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp, softmax

from altplan.numerics import Array
from altplan.responses.degradation.models import PathModelBatch
from altplan.responses.degradation.targets import PathTarget, Quantile, Reliability

_BISECTIONS = 48


@dataclass(frozen=True)
class FleetTarget(PathTarget):
    @abstractmethod
    def _log_time(self, models: PathModelBatch) -> Array:
        """By case, of the time that the target is about."""

    def log_scale_at_use(self, models: PathModelBatch) -> Array:
        log_time = self._log_time(models)
        scores = models.score_at(self._wears(models, log_time))
        wear = models.wear_at(ndtri_exp(logsumexp(self._log_shares + log_ndtr(scores), axis=1)))
        wear = np.where(np.isfinite(wear), wear, self._wears(models, log_time) @ self.terms.service.shares)
        return log_time - np.log(wear) / models.time_power

    def shares_of_harm(self, models: PathModelBatch) -> Array:
        scores = models.score_at(self._wears(models, self._log_time(models)))
        return softmax(self._log_shares + log_ndtr(scores), axis=1)

    @property
    def _log_shares(self) -> Array:
        return np.log(self.terms.service.shares)

    def _wears(self, models: PathModelBatch, log_time: Array) -> Array:
        """By case and part."""
        log_slowness = models.log_slowness(self.terms, self.terms.service.levels)
        return np.exp(np.minimum(models.time_power * log_time[:, None] - log_slowness, 300))

    def _failed_gradient(self, models: PathModelBatch, wears: Array, log_unit: Array) -> tuple[Array, Array]:
        """Of the share failed, over exp(log_unit): by the parameters, and by ln(wear)."""
        log_densities = -(models.score_at(wears) ** 2 + math.log(2 * math.pi)) / 2
        weights = np.exp(self._log_shares + log_densities - log_unit[:, None])
        gradient, by_log_wear = np.zeros(models.parameters.shape), np.zeros(len(models))
        for weight, wear, setting in zip(weights.T, wears.T, self.terms(self.terms.service.levels), strict=True):
            own, own_by_log_wear = self._score_gradient(models, wear, setting)
            gradient += weight[:, None] * own
            by_log_wear += weight * own_by_log_wear
        return gradient, by_log_wear


@dataclass(frozen=True)
class FleetQuantile(FleetTarget, Quantile):
    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        log_time = self._log_time(models)
        gradient, by_log_wear = self._failed_gradient(models, self._wears(models, log_time), np.zeros(len(models)))
        return log_time, -gradient / (models.time_power * by_log_wear[:, None])

    def _log_time(self, models: PathModelBatch) -> Array:
        """It lies between the parts' own quantiles."""
        log_wear = np.log(models.wear_at(float(ndtri(self.share))))
        own = (log_wear[:, None] + models.log_slowness(self.terms, self.terms.service.levels)) / models.time_power
        low, high = own.min(axis=1), own.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            failed = np.exp(log_ndtr(models.score_at(self._wears(models, middle)))) @ self.terms.service.shares
            low, high = np.where(failed < self.share, (middle, high), (low, middle))
        return (low + high) / 2


@dataclass(frozen=True)
class FleetReliability(FleetTarget, Reliability):
    def working(self, models: PathModelBatch) -> tuple[Array, Array]:
        wears = self._wears(models, self._log_time(models))
        scores = models.score_at(wears)
        surviving, failed = (logsumexp(self._log_shares + log_ndtr(each), axis=1) for each in (-scores, scores))
        return surviving - failed, -self._failed_gradient(models, wears, surviving + failed)[0]

    def _log_time(self, models: PathModelBatch) -> Array:
        return np.full(len(models), math.log(self.time))
