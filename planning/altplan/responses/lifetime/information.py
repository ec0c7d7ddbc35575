"""What is seen of a row of units, and the Fisher information that one of its units gives.

A watched unit gives ∫ kept(t) f(t) ∇ln h ∇ln hᵀ dt. A checked unit gives Σ ∇p ∇pᵀ / p over its outcomes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from altplan.numerics import Array
from altplan.numerics.compiled import kernel
from altplan.request import Test
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.distributions.base import ALMOST_ONE, SURVIVAL
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms

_MAX_NUMBERS = 4_000_000
"""In a working array. More rows than that allows are taken in parts."""


@dataclass(frozen=True)
class Observation:
    """Every method takes designs of any shape, and puts the cases on a new first axis."""

    terms: Terms
    readouts: tuple[float, ...] = ()
    one_shot: bool = False
    failures: int | None = None

    @classmethod
    def of(cls, terms: Terms, test: Test) -> "Observation":
        return cls(terms, tuple(test.readouts), test.one_shot is not None, test.failures)

    @property
    def is_continuous(self) -> bool:
        """Whether failures are seen as they happen."""
        return not (self.readouts or self.one_shot)

    def checks(self, stop: Array) -> Array:
        """When each row is checked: at the readouts, and as it stops."""
        last = np.minimum(stop, np.where(stop < NEVER, NEVER, max(self.readouts, default=NEVER)))
        return np.minimum([*self.readouts, NEVER], last[:, None])

    def information(self, lives: LifeModelBatch, design: Design) -> Array:
        rows = design.flat()
        depth = (len(self.readouts) + 50) * rows.starts.shape[1] * lives.size
        at_once = max(1, _MAX_NUMBERS // (depth * len(lives)))
        if len(rows) <= at_once:
            whole = self._information(lives, rows)
        else:
            parts = [self._information(lives, rows[at : at + at_once]) for at in range(0, len(rows), at_once)]
            whole = np.concatenate(parts, axis=1)
        return whole.reshape(len(lives), *design.stop.shape, lives.size, lives.size)

    def _information(self, lives: LifeModelBatch, rows: Design) -> Array:
        local = lives.at(self.terms(rows.points))
        scheme = self._checked if not self.is_continuous else self._watched if rows.steady else self._watched_profile
        first, *others = (scheme(lives, local, part, mass) for part, mass in _by_censoring_time(rows))
        information = sum(others, first)
        if local.log_modes is not None:
            information += self.failed(lives, rows)[..., None, None] * _causes(local, self.terms(rows.points))
        return information

    def failed(self, lives: LifeModelBatch, design: Design) -> Array:
        """The share of each row's units that is seen to fail."""
        rows = design.flat()
        local = lives.at(self.terms(rows.points))
        total = np.zeros_like(local.spread)
        for part, mass in _by_censoring_time(rows):
            age, _ = self._ages(lives, local, part, self.checks(part.stop)[:, -1:])
            total += mass * np.minimum(lives.distribution.failed(age[..., 0], local.spread), self._quota(part))
        return total.reshape(len(lives), *design.stop.shape)

    def time_of(self, lives: LifeModelBatch, design: Design, share: Array) -> Array:
        """When a share of each row would have failed, if none were removed; at most the row's stop."""
        rows = design.flat()
        local = lives.at(self.terms(rows.points))
        age = lives.distribution.log_quantile(share.reshape(-1), local.spread)
        if rows.steady:
            times = np.exp(np.minimum(local.location + age, np.log(NEVER)))
        else:
            times = exposure.trace(lives, self.terms, rows, age[..., None])[0][..., 0]
        return np.minimum(times, rows.stop).reshape(len(lives), *design.stop.shape)

    def durations(self, lives: LifeModelBatch, design: Design) -> Array:
        """How long each row runs. Where a failure ends it, that is the mean of an order statistic, approximately."""
        stop = self.checks(design.stop.reshape(-1))[:, -1].reshape(design.stop.shape)
        if self.failures is None and (stop < NEVER).all():
            return np.broadcast_to(stop, (len(lives), *stop.shape))
        units = np.maximum(design.units, 1)
        rank = np.minimum(self.failures or np.inf, units)
        ended = self.time_of(lives, design, (rank - 0.44) / (units + 0.12))
        return ended if self.failures else np.where(stop < NEVER, stop, ended)

    def _quota(self, rows: Design) -> Array | float:
        return 1.0 if self.failures is None else self.failures / np.maximum(rows.units, self.failures)

    def _ages(self, lives: LifeModelBatch, local: ConditionalLife, rows: Design, times: Array) -> tuple[Array, Array]:
        """The log age at each of each row's times, and how fast it falls with each parameter."""
        if rows.steady:
            return np.log(times) - local.location[..., None], local.location_gradient[:, :, None]
        age, mean = exposure.ages(lives, self.terms, rows, times)
        return age, _padded(mean, lives.size)

    def _watched(self, lives: LifeModelBatch, local: ConditionalLife, rows: Design, mass: Array) -> Array:
        age = np.log(rows.stop) - local.location
        if self.failures:
            quota = np.minimum(self._quota(rows), ALMOST_ONE)
            age = np.minimum(age, lives.distribution.log_quantile(quota, local.spread))
        standard = lives.distribution.continuous_information(age, local.spread)
        return _assemble(standard, mass, local.location_gradient, local.spread_gradient[0])

    def _watched_profile(self, lives: LifeModelBatch, local: ConditionalLife, rows: Design, mass: Array) -> Array:
        # Each segment is integrated over the share failed, in which the integrand is smooth and bounded.
        distribution, spread = lives.distribution, local.spread[..., None]
        ends = np.minimum(np.column_stack([rows.starts[:, 1:], rows.stop]), rows.stop[:, None])
        reached = distribution.failed(exposure.ages(lives, self.terms, rows, ends)[0], spread)
        reached = np.minimum(reached, np.reshape(self._quota(rows), (-1, 1)))
        before = np.concatenate([np.zeros_like(spread), reached[..., :-1]], axis=-1)
        ages, masses = (part.reshape(*spread.shape[:2], -1) for part in distribution.nodes(before, reached, spread))
        _, now, mean = exposure.trace(lives, self.terms, rows, ages)
        by_age, by_spread = distribution.log_hazard_gradient(ages, spread)
        slopes = _padded((1 - by_age[..., None]) * mean - now, lives.size)
        slopes += by_spread[..., None] * local.spread_gradient[:, :, None]
        return _gram(slopes, masses * mass[:, None])

    def _checked(self, lives: LifeModelBatch, local: ConditionalLife, rows: Design, mass: Array) -> Array:
        # An interval in which ln S falls by Δ gives S ∇Δ ∇Δᵀ / (1 − e^−Δ), with S the share that outlives it.
        age, falls = self._ages(lives, local, rows, self.checks(rows.stop))
        surviving, by_age, by_spread = lives.distribution.logarithm(SURVIVAL, age, local.spread[..., None])
        slopes = by_spread[..., None] * local.spread_gradient[:, :, None] - by_age[..., None] * falls
        failing = -np.expm1(np.minimum(np.diff(surviving, prepend=0.0), 0))
        weights = np.where(failing > 1e-200, np.exp(surviving) / np.maximum(failing, 1e-200), 0.0)
        return _gram(np.diff(slopes, axis=2, prepend=0.0), weights * mass[:, None])


def _by_censoring_time(rows: Design) -> Iterator[tuple[Design, Array]]:
    """Removing survivors at random is the same as giving a share of the units each time as their stop."""
    kept = np.ones(len(rows))
    for time, fraction in zip(rows.removal_times.T, rows.removal_fractions.T, strict=True):
        yield replace(rows, stop=np.minimum(time, rows.stop)), kept * fraction
        kept = kept * (1 - fraction)
    yield rows, kept


def _padded(slopes: Array, size: int) -> Array:
    return np.concatenate([slopes, np.zeros((*slopes.shape[:-1], size - slopes.shape[-1]))], axis=-1)


def _gram(slopes: Array, weights: Array) -> Array:
    scaled = slopes * np.sqrt(np.maximum(weights, 0))[..., None]
    return scaled.swapaxes(-1, -2) @ scaled


def _causes(local: ConditionalLife, terms: Array) -> Array:
    """The information in knowing by which mode a unit failed."""
    assert local.log_modes is not None
    shares = np.exp(local.log_modes)
    contrast = (shares[:, :, None] - np.eye(shares.shape[-1])) * np.exp(-local.spread)[..., None, None]
    by_line = (contrast[..., None] * terms[:, None, None]).reshape(*shares.shape, -1)
    by_spread = (shares * local.log_modes).sum(-1, keepdims=True) - local.log_modes
    slopes = (
        _padded(by_line, local.spread_gradient.shape[-1]) + by_spread[..., None] * local.spread_gradient[:, :, None]
    )
    return _gram(slopes, shares)


@kernel
def _assemble(standard: Array, mass: Array, location: Array, spread: Array) -> Array:
    """Carry the information on (ln scale, spread) over to the parameters."""
    cases, rows, size = standard.shape[1], len(mass), spread.shape[1]
    out = np.empty((cases, rows, size, size))
    for case in range(cases):
        own = min(case, len(location) - 1)
        for row in range(rows):
            for i in range(size):
                a = mass[row] * (
                    standard[1, case, row] * location[own, row, i] + standard[2, case, row] * spread[row, i]
                )
                b = mass[row] * (
                    standard[2, case, row] * location[own, row, i] + standard[3, case, row] * spread[row, i]
                )
                for j in range(size):
                    out[case, row, i, j] = a * location[own, row, j] + b * spread[row, j]
    return out
