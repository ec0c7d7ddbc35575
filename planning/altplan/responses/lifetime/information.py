"""The Fisher information that one unit of a row gives on a life model.

With continuous monitoring it is ∫ kept(t) f(t) ∇ln h ∇ln hᵀ dt, where h is the hazard and kept(t) the share not yet
removed. With interval censoring it is Σ ∇p ∇pᵀ / p over the outcomes. Designs here are flat.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array
from altplan.numerics.compiled import kernel
from altplan.responses.lifetime import exposure, monitoring
from altplan.responses.lifetime.distributions.base import ALMOST_ONE, SURVIVAL
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.responses.lifetime.pieces import pieces_of
from altplan.responses.observation import Observation
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


class Intervals(NamedTuple):
    """By case, row and interval. One in which ln S falls by Δ gives the information S ∇Δ ∇Δᵀ / (1 − e^−Δ)."""

    log_survival: Array
    """ln S, the share that outlives it."""
    gradients: Array
    weights: Array
    """S / (1 − e^−Δ)."""


@dataclass(frozen=True)
class RowsOnTest:
    """Rows of units under some life models. Arrays run by case, then row."""

    terms: Terms
    observation: Observation
    models: LifeModelBatch
    rows: Design

    @cached_property
    def life(self) -> ConditionalLife:
        """At the levels where the rows start."""
        return self.models.at(self.terms, self.rows.points)

    def information(self) -> Array:
        if not self.observation.is_continuous:
            scheme = self._interval_censored
        elif self.rows.steady:
            scheme = self._continuous
        else:
            scheme = self._continuous_under_profile
        first, *others = (scheme(part, share) for part, share in _by_censoring_time(self.rows))
        information = sum(others, first)
        if self.models.modes > 1:
            information += self.failed()[..., None, None] * self._of_cause()
        return information

    def failed(self, to_quota: bool = True) -> Array:
        """The share that is seen to fail; without `to_quota`, as if no failure ended a row."""
        quota = self._quota if to_quota else 1.0
        total = np.zeros((len(self.models), len(self.rows)))
        for part, share in _by_censoring_time(self.rows):
            last = self.observation.last_check(part.stop)
            age = np.log(last) - self._values[0] if self.rows.steady else self._ages(last[:, None])[0][..., 0]
            total += share * np.minimum(self.models.distribution.failed(age, self._spread), quota)
        return total

    @cached_property
    def _values(self) -> tuple[Array, Array]:
        """The location and spread of `life`, whose gradients are not worked out for this alone."""
        return self.life[:2] if "life" in vars(self) else self.models.values_at(self.terms, self.rows.points)

    @property
    def _spread(self) -> Array:
        """By case, and by row or for all rows."""
        return self._values[1] if self.rows.steady else self.models.spread[:, :1]

    @property
    def _quota(self) -> Array | float:
        """The share failed at which a row stops."""
        failures = self.observation.failures
        return 1.0 if failures is None else failures / np.maximum(self.rows.units, failures)

    def _ages(self, times: Array) -> tuple[Array, Array]:
        """The log age at each of each row's times, and minus its gradient, which may stop short of the spread."""
        if self.rows.steady:
            return np.log(times) - self.life.location[..., None], self.life.location_gradient[:, :, None]
        return exposure.ages(self.models, self.terms, self.rows, times)

    def _continuous(self, part: Design, share: Array) -> Array:
        """Of units that are watched at constant stress: methods.md, equation 6."""
        distribution, life = self.models.distribution, self.life
        age = np.log(part.stop) - life.location
        if self.observation.failures:
            age = np.minimum(age, distribution.log_quantile(np.minimum(self._quota, ALMOST_ONE), life.spread))
        standard = distribution.continuous_information(age, life.spread)
        return _chain_rule(standard, share, life.location_gradient, life.spread_gradient[0])

    def _continuous_under_profile(self, part: Design, share: Array) -> Array:
        models, distribution, located = self.models, self.models.distribution, len(self.terms)
        limits = np.empty((len(models), len(part)))
        limits[...] = distribution.log_quantile(np.minimum(self._quota, 1 - 1e-14), self._spread)
        spreads, pieces = models.spread[:, 0].astype(float), pieces_of(models, self.terms, part)
        origins, held = np.full(limits.shape, -np.inf), np.zeros(())
        if pieces.firsts[1] == 2:  # until its first step, a row is one at constant stress
            x = pieces.knots[:, 0]
            origins = np.minimum(np.log(np.maximum(pieces.spans[:, 0], 1e-300)) - pieces.coefficients @ x.T, limits)
            by_location, by_spread = np.zeros((2, 1, len(part), models.size))
            by_location[..., :located], by_spread[..., located:] = x[:, :located], 1.0
            standard = distribution.continuous_information(origins, self._spread)
            held = _chain_rule(standard, share, by_location, by_spread[0])
        address = distribution.terms.address
        gained = monitoring.under_profile(address, *pieces, spreads, origins, limits, located, models.size)
        return held + gained * share[:, None, None]

    def intervals(self, stop: Array) -> Intervals:
        """Between the times at which each row is looked at, until a stop."""
        age, falls = self._ages(self.observation.checks(stop))
        log_survival, by_age, by_spread = self.models.distribution.logarithm(SURVIVAL, age, self._spread[..., None])
        gradients = by_spread[..., None] * self.life.spread_gradient[:, :, None]
        gradients[..., : falls.shape[-1]] -= by_age[..., None] * falls
        failing = -np.expm1(np.minimum(increments(log_survival, axis=2), 0))
        weights = np.where(failing > 1e-200, np.exp(log_survival) / np.maximum(failing, 1e-200), 0.0)
        return Intervals(log_survival, increments(gradients, axis=2), weights)

    def _interval_censored(self, part: Design, share: Array) -> Array:
        """Of units that are checked at readouts, or once: methods.md, equation 7."""
        if not self.rows.steady:
            intervals = self.intervals(part.stop)
            return _gram(intervals.gradients, intervals.weights * share[:, None])
        life, log_times = self.life, np.log(self.observation.checks(part.stop))
        standard = monitoring.at_readouts(self.models.distribution.terms.address, log_times, life.location, life.spread)
        return _chain_rule(standard, share, life.location_gradient, life.spread_gradient[0])

    def _of_cause(self) -> Array:
        """The information in knowing by which mode a unit failed: Σ π ∇ln π ∇ln πᵀ over the modes' shares π."""
        life, terms = self.life, self.terms(self.rows.points)
        assert life.log_modes is not None
        shares = np.exp(life.log_modes)
        contrast = (shares[:, :, None] - np.eye(shares.shape[-1])) * np.exp(-life.spread)[..., None, None]
        by_line = (contrast[..., None] * terms[:, None, None]).reshape(*shares.shape, -1)
        by_spread = (shares * life.log_modes).sum(-1, keepdims=True) - life.log_modes
        gradients = _padded(by_line, self.models.size) + by_spread[..., None] * life.spread_gradient[:, :, None]
        return _gram(gradients, shares)


def _by_censoring_time(rows: Design) -> Iterator[tuple[Design, Array]]:
    """Removing survivors at random is the same as giving a share of the units each time as their stop."""
    kept = np.ones(len(rows))
    for removal in range(rows.removal_times.shape[1]):
        time, fraction = rows.removal_times[:, removal], rows.removal_fractions[:, removal]
        yield replace(rows, stop=np.minimum(time, rows.stop)), kept * fraction
        kept = kept * (1 - fraction)
    yield rows, kept


def increments(totals: Array, axis: int) -> Array:
    """What each entry along an axis adds to the one before it, or to zero."""
    steps = totals.copy()
    steps.swapaxes(0, axis)[1:] -= totals.swapaxes(0, axis)[:-1]
    return steps


def _padded(gradients: Array, size: int) -> Array:
    return np.concatenate([gradients, np.zeros((*gradients.shape[:-1], size - gradients.shape[-1]))], axis=-1)


def _gram(gradients: Array, weights: Array) -> Array:
    """Σ weight · ∇ ∇ᵀ over the last axis but one."""
    scaled = gradients * np.sqrt(np.maximum(weights, 0))[..., None]
    return scaled.swapaxes(-1, -2) @ scaled


@kernel
def _chain_rule(standard: Array, share: Array, location: Array, spread: Array) -> Array:
    """share · Jᵀ I J, with I the information on (ln scale, spread) and J their gradients by the parameters.

    `standard` is (4, case, row), as `Distribution.continuous_information` gives it; `location` is (case or 1, row,
    parameter) and `spread` (row, parameter). The result is (case, row, parameter, parameter).
    """
    cases, rows, size = standard.shape[1], len(share), spread.shape[1]
    out = np.empty((cases, rows, size, size))
    for case in range(cases):
        own = min(case, len(location) - 1)
        for row in range(rows):
            for i in range(size):
                a = share[row] * (
                    standard[1, case, row] * location[own, row, i] + standard[2, case, row] * spread[row, i]
                )
                b = share[row] * (
                    standard[2, case, row] * location[own, row, i] + standard[3, case, row] * spread[row, i]
                )
                for j in range(size):
                    out[case, row, i, j] = a * location[own, row, j] + b * spread[row, j]
    return out
