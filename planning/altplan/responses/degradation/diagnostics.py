"""Checks of fitted paths against their data: residuals, and tests of the relationship and of one scatter."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
from scipy.special import chdtrc

from altplan.numerics import Array
from altplan.responses.degradation.fitting import Fitted
from altplan.responses.degradation.likelihood import likelihood_of
from altplan.responses.degradation.maximum import maximize
from altplan.rounds import Json
from altplan.stress.terms import Terms

_MAX_SETTINGS = 40


class Residuals(NamedTuple):
    """A row for each reading."""

    levels: Array
    time: Array
    fitted: Array
    """The median measurement."""
    score: Array
    """Given the same unit's earlier readings, in standard deviations; positive if the measurement is high."""


def residuals(fitted: Fitted, terms: Terms) -> Residuals:
    """Each unit's a and b are updated after each reading, as by a Kalman filter."""
    paths, parts = fitted.paths, []
    for levels, times, [margins] in fitted.cells:
        wear = np.exp(-paths.log_slowness(terms, levels[None])[0]) * times**paths.time_power
        misses, effects = margins - paths.margin + wear, np.zeros((len(margins), 2))
        covariance = np.diag([paths.start_variance[0] * paths.is_repeated, paths.rate_variance[0]])
        for column, each in enumerate(wear):
            loads = np.array([1, -each])
            shared = covariance @ loads
            variance, surprise = loads @ shared + paths.sigma[0] ** 2, misses[:, column] - effects @ loads
            effects += np.outer(surprise, shared / variance)
            covariance = covariance - np.outer(shared, shared) / variance
            misses[:, column] = -np.sign(paths.gauge.step) * surprise / np.sqrt(variance)
        median, units = paths.gauge.measurement(paths.margin - wear), len(margins)
        parts.append((np.tile(levels, (misses.size, 1)), np.tile(times, units), np.tile(median, units), misses.ravel()))
    return Residuals(*map(np.concatenate, zip(*parts, strict=True)))


def model_tests(fitted: Fitted, terms: Terms, found: Residuals) -> Json:
    """The relationship against a free rate at each setting, and Bartlett's test of the residuals' scatter."""
    aged = found.time > 0
    settings, places = np.unique(found.levels[aged], axis=0, return_inverse=True)
    if len(settings) > _MAX_SETTINGS:
        return {
            name: {"reason": f"there are over {_MAX_SETTINGS} settings"} for name in ("lack_of_fit", "common_shape")
        }
    groups = [found.score[aged][places.ravel() == index] for index in range(len(settings))]
    return {"lack_of_fit": _lack_of_fit(fitted, terms, settings), "common_shape": _bartlett(groups)}


@dataclass(frozen=True)
class _EachSetting:
    """Stands for terms, with an indicator for each setting."""

    settings: Array

    def __call__(self, levels: Array) -> Array:
        return (levels[:, None] == self.settings).all(axis=2).astype(float)

    def offset(self, levels: Array) -> Array:
        return np.zeros(len(levels))


def _lack_of_fit(fitted: Fitted, terms: Terms, settings: Array) -> Json:
    """A setting's free rate may run to 0. The likelihood then has no maximum, but comes as near as it can."""
    if len(settings) <= len(terms):
        return {"reason": "it needs aged units at more settings than there are coefficients"}
    paths = fitted.paths
    start = np.hstack([paths.parameters[:, : paths.line_columns.start], paths.log_slowness(terms, settings)])
    likelihood = likelihood_of(paths.with_parameters(start), cast(Terms, _EachSetting(settings)), fitted.cells)
    free = likelihood.values(maximize(likelihood, start).parameters)[0] + fitted.log_jacobian
    return _test(2 * (free - fitted.log_likelihood), len(settings) - len(terms))


def _bartlett(groups: list[Array]) -> Json:
    groups = [each for each in groups if len(each) > 2 and np.ptp(each) > 0]
    if len(groups) < 2:
        return {"reason": "it needs two settings with three readings each"}
    freedom, variances = np.array([len(each) - 1 for each in groups]), np.array([each.var(ddof=1) for each in groups])
    statistic = freedom @ np.log(np.average(variances, weights=freedom) / variances)
    correction = 1 + ((1 / freedom).sum() - 1 / freedom.sum()) / (3 * (len(groups) - 1))
    return _test(statistic / correction, len(groups) - 1)


def _test(statistic: float, freedom: int) -> Json:
    statistic = max(float(statistic), 0.0)
    return {"statistic": statistic, "degrees_of_freedom": freedom, "p_value": float(chdtrc(freedom, statistic))}
