"""The life of a unit drawn from a fleet: F = Σ share · F of the member.

Each quantity comes by case, with its gradient by the parameters on a last axis. See methods.md, equation 5.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from altplan.numerics import Array, Integers
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.distributions.base import FAILED, SURVIVAL
from altplan.responses.lifetime.models import ConditionalLife

_STEP, _TOLERANCE, _MAX_STEPS = 1e-5, 1e-11, 200
_PANELS, _NODES, _MAX_NUMBERS = 24, 6, 500_000


@dataclass(frozen=True)
class Mixture:
    distribution: Distribution
    members: ConditionalLife
    """By case and member."""
    shares: Array

    def logarithm(self, which: int, log_time: ArrayLike) -> tuple[Array, Array]:
        """ln F or ln S at a time."""
        value, by_age, by_spread = self._tail(which, log_time)
        return value, self._gradient(-by_age, by_spread)

    def shares_of_failures(self, log_time: ArrayLike) -> Array:
        """By case and member, among those by a time."""
        age = np.asarray(log_time)[..., None] - self.members.location
        parts = np.log(self.shares) + self.distribution.logarithm(FAILED, age, self.members.spread)[0]
        return np.exp(parts - np.logaddexp.reduce(parts, axis=-1, keepdims=True))

    def log_quantile(self, share: float | Array) -> tuple[Array, Array]:
        """The log of the time by which a share, which may differ by case, has failed."""
        which = FAILED if np.min(share) <= 0.5 else SURVIVAL
        log_time = self._root(which, share)
        _, by_age, by_spread = self._tail(which, log_time)
        with np.errstate(divide="ignore", invalid="ignore"):
            return log_time, self._gradient(by_age, -by_spread) / by_age.sum(-1, keepdims=True)

    def log_mean(self, first_of: int) -> tuple[Array, Array]:
        """The log of the mean time to the first failure among so many units; infinite if there is no mean."""
        life = self.members
        here, above, below = (self.distribution.log_mean(life.spread + step, first_of) for step in (0, _STEP, -_STEP))
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            if first_of == 1:
                parts = np.log(self.shares) + life.location + here
                value = np.logaddexp.reduce(parts, axis=-1)
                weights = np.exp(parts - value[:, None])
                return value, self._gradient(weights, weights * (above - below) / (2 * _STEP))
            at_once = max(1, _MAX_NUMBERS // (_PANELS * _NODES * len(self.shares)))
            starts = range(0, max(len(here), 1), at_once)
            pieces = [self._cases(slice(first, first + at_once))._first_failure(first_of) for first in starts]
            value, by_location, by_spread = (np.concatenate(each) for each in zip(*pieces, strict=True))
            return np.where(np.isposinf(here).any(-1), np.inf, value), self._gradient(by_location, by_spread)

    def _first_failure(self, count: int) -> tuple[Array, Array, Array]:
        """ln ∫ S(t)^count dt, and its derivatives by each member's location and spread.

        The integral is over ln t. S^count is 1 before the first node, and falls as a power of t after the last.
        """
        early, median, late = (self._root(FAILED, -np.expm1(np.log(left) / count)) for left in (1 - 1e-8, 0.5, 1e-14))
        early = np.maximum(early, median - 20)
        nodes, weights = gauss_legendre(_NODES)
        places = np.append((np.arange(_PANELS)[:, None] + nodes).ravel() / _PANELS, 1.0)
        log_times = early + places[:, None] * (late - early)
        log_survival, by_age, by_spread = self._tail(SURVIVAL, log_times)
        masses = np.exp(log_times - median + count * log_survival)
        masses[:-1] *= np.tile(weights, _PANELS)[:, None] * (late - early) / _PANELS
        masses[-1] /= np.maximum(-count * by_age[-1].sum(-1) - 1, 1e-9)
        total = np.exp(early - median) + masses.sum(0)
        pulls = count * (masses / total)[..., None]
        return median + np.log(total), -(pulls * by_age).sum(0), (pulls * by_spread).sum(0)

    def _root(self, which: int, share: float | Array) -> Array:
        """Newton's method on ln F or ln S, kept between the members' own quantiles and helped by bisection."""
        life = self.members
        own = life.location + self.distribution.log_quantile(np.asarray(share)[..., None], life.spread)
        low, high = own.min(-1), own.max(-1)
        sign, goal = (1, np.log(share)) if which == FAILED else (-1, np.log1p(-share))
        goal, root, left = np.broadcast_to(goal, low.shape), low.copy(), np.flatnonzero(np.isfinite(high - low))
        for count in range(_MAX_STEPS):
            if not len(left):
                return root
            here = root[left]
            value, by_age, _ = self._cases(left)._tail(which, here)
            is_early = sign * (value - goal[left]) < 0
            low[left], high[left] = np.where(is_early, here, low[left]), np.where(is_early, high[left], here)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                newton = here - (value - goal[left]) / by_age.sum(-1)
            is_trusted = (low[left] <= newton) & (newton <= high[left]) & (count < 8 or count % 2 == 0)
            root[left] = np.where(is_trusted, newton, (low[left] + high[left]) / 2)
            left = left[np.abs(root[left] - here) > _TOLERANCE * (1 + np.abs(here))]
        root[left] = np.nan
        return root

    def _tail(self, which: int, log_time: ArrayLike) -> tuple[Array, Array, Array]:
        """ln F or ln S, and its derivatives by each member's log age and spread."""
        age = np.asarray(log_time)[..., None] - self.members.location
        own, by_age, by_spread = self.distribution.logarithm(which, age, self.members.spread)
        parts = np.log(self.shares) + own
        with np.errstate(invalid="ignore"):  # a simulated test may have no estimate
            value = np.logaddexp.reduce(parts, axis=-1)
            weights = np.exp(parts - value[..., None])
            return value, weights * by_age, weights * by_spread

    def _gradient(self, by_location: Array, by_spread: Array) -> Array:
        life = self.members
        return (by_location[:, None] @ life.location_gradient + by_spread[:, None] @ life.spread_gradient)[:, 0]

    def _cases(self, which: slice | Integers) -> "Mixture":
        """Some of them, for values alone: the gradients are not narrowed."""
        life = self.members
        return replace(self, members=life._replace(location=life.location[which], spread=life.spread[which]))
