"""Draws from a posterior, by adaptive importance sampling through tempered targets.

The prior is standard normal. Each target is prior × likelihood^β, with β rising from 0 to 1, and each proposal is a
multivariate t with the moments of the last target, mixed with the prior. The weights correct for the proposal, so
nothing rests on the posterior's being normal, and the prior's share in the mixture keeps them bounded.
See methods.md, equation 20.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import gammaln, logsumexp, softmax

from altplan.numerics import Array

MIN_EFFECTIVE = 200
"""The effective sample size under which a sample is refused."""

_DEGREES_OF_FREEDOM, _PRIOR_SHARE = 5, 0.05
_MAX_TEMPERATURES, _MAX_BATCHES, _REFINEMENTS = 60, 20, 4


class SamplingError(ArithmeticError):
    """The draws cannot be trusted to describe the posterior."""


@dataclass(frozen=True)
class Weighted:
    points: Array
    """By draw and dimension."""
    log_likelihoods: Array
    log_weights: Array
    """Prior × likelihood over proposal."""

    @property
    def weights(self) -> Array:
        return softmax(self.log_weights)

    @property
    def effective_size(self) -> float:
        return effective_size(self.log_weights)

    @property
    def log_evidence(self) -> float:
        """The log of the likelihood's mean under the prior."""
        return float(logsumexp(self.log_weights) - np.log(len(self.points)))


def effective_size(log_weights: Array) -> float:
    """Kish's (Σw)² / Σw²."""
    return float(1 / np.sum(softmax(log_weights) ** 2))


def weighted_quantiles(values: Array, weights: Array, shares: Array) -> Array:
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.interp(shares * weights.sum(), below, values[order])


def moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """The mean and covariance of rows whose weights add up to 1."""
    mean = weights @ points
    return mean, (weights * (points - mean).T) @ (points - mean)


@dataclass(frozen=True)
class _Proposal:
    mean: Array
    root: Array
    """The Cholesky factor of the t's scale matrix."""

    def draw(self, random: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Points, and the log of the prior's density over the proposal's at each."""
        size, degrees, from_prior = len(self.mean), _DEGREES_OF_FREEDOM, round(_PRIOR_SHARE * count)
        points = random.standard_normal((count, size))
        stretch = np.sqrt(degrees / random.chisquare(degrees, (count - from_prior, 1)))
        points[from_prior:] = self.mean + stretch * points[from_prior:] @ self.root.T
        distances = np.square(solve_triangular(self.root, (points - self.mean).T, lower=True)).sum(axis=0)
        log_t = gammaln((degrees + size) / 2) - gammaln(degrees / 2) - size / 2 * np.log(degrees * np.pi)
        log_t -= np.log(np.diag(self.root)).sum() + (degrees + size) / 2 * np.log1p(distances / degrees)
        log_prior = -(np.square(points).sum(axis=1) + size * np.log(2 * np.pi)) / 2
        share = from_prior / count
        return points, log_prior - np.logaddexp(np.log(share) + log_prior, np.log1p(-share) + log_t)

    def adapted(self, points: Array, log_weights: Array) -> "_Proposal":
        """Its own scale counts as one draw, so that a few heavy weights cannot collapse it."""
        mean, covariance = moments(points, softmax(log_weights))
        own = 1 / (1 + effective_size(log_weights))
        root = np.linalg.cholesky((1 - own) * covariance + own * self.root @ self.root.T)
        return _Proposal(mean, root.astype(float))


def sample_posterior(
    log_likelihood: Callable[[Array], Array],
    dimension: int,
    random: np.random.Generator,
    effective: int,
    near: tuple[Array, Array] | None = None,
) -> Weighted:
    """Weighted draws from a standard normal prior times a likelihood.

    Args:
        log_likelihood: By row of points; −∞ or NaN where the data are impossible.
        effective: The effective sample size to aim for.
        near: The posterior's mode and a rough covariance, to start from in place of the prior.

    Raises:
        SamplingError: If the tempering stalls, or the effective sample size stays under `MIN_EFFECTIVE`.
    """

    def batch(proposal: _Proposal, count: int) -> tuple[Array, Array, Array]:
        points, log_ratios = proposal.draw(random, count)
        return points, np.nan_to_num(log_likelihood(points), nan=-1e300, neginf=-1e300, posinf=-1e300), log_ratios

    proposal, power, count = _Proposal(np.zeros(dimension), np.eye(dimension)), 0.0, 200 * max(dimension, 3)
    if near:
        proposal, power = _Proposal(near[0], np.linalg.cholesky(near[1]).astype(float)), 1.0
        for _ in range(_REFINEMENTS):
            points, log_likelihoods, log_ratios = batch(proposal, count)
            proposal = proposal.adapted(points, _evened(log_ratios + log_likelihoods))
    for _ in range(0 if near else _MAX_TEMPERATURES):
        points, log_likelihoods, log_ratios = batch(proposal, count)
        was_final, power = power == 1, _next_power(power, log_likelihoods, log_ratios)
        proposal = proposal.adapted(points, log_ratios + power * log_likelihoods)
        if was_final:
            break
    else:
        if not near:
            raise SamplingError("the data lie too far from anything that the prior allows")
    batches = []
    for _ in range(_MAX_BATCHES):
        batches.append(batch(proposal, max(effective, count)))
        points, log_likelihoods, log_ratios = map(np.concatenate, zip(*batches, strict=True))
        found = Weighted(points, log_likelihoods, log_ratios + log_likelihoods)
        if found.effective_size >= effective:
            break
    if found.log_likelihoods.max() <= -1e300:
        raise SamplingError("the data are impossible under all that the prior allows")
    if found.effective_size < MIN_EFFECTIVE:
        raise SamplingError(f"{len(points):,} draws are worth only {found.effective_size:.0f} independent ones")
    return found


def _evened(log_weights: Array) -> Array:
    """With the heaviest fiftieth cut to one weight, so that a few draws do not set the next proposal."""
    return np.minimum(log_weights, np.quantile(log_weights, 0.98))


def _next_power(power: float, log_likelihoods: Array, log_ratios: Array) -> float:
    """The highest, up to 1, that keeps a third of the effective sample size; by bisection on the log of the step."""
    wanted = effective_size(log_ratios + power * log_likelihoods) / 3
    if effective_size(log_ratios + log_likelihoods) >= wanted:
        return 1.0
    low, high = -700.0, float(np.log1p(-power))
    for _ in range(14):
        middle = (low + high) / 2
        if effective_size(log_ratios + (power + np.exp(middle)) * log_likelihoods) >= wanted:
            low = middle
        else:
            high = middle
    return power + float(np.exp(low))
