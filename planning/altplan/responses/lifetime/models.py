"""Life models with numbers in them, many at a time.

The parameters, in order: each mode's standardized coefficients of ln(scale), then as many coefficients of the spread
as are estimated (none, one, or one a term).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from altplan.numerics import Array, Integers
from altplan.responses.lifetime.distributions import Distribution


class ConditionalLife(NamedTuple):
    """The life under constant stress, by case and setting. Slopes are by the parameters, on a last axis."""

    location: Array
    spread: Array
    location_gradient: Array
    spread_gradient: Array
    log_modes: Array | None
    """The log of each mode's share of the failures."""


@dataclass(frozen=True)
class LifeModelBatch:
    distribution: Distribution
    coefficients: Array
    """By case, mode and term."""
    spread: Array
    """By case and term."""
    estimated: int
    """How many of the spread's coefficients are parameters."""

    def __len__(self) -> int:
        return len(self.coefficients)

    @property
    def modes(self) -> int:
        return self.coefficients.shape[1]

    @property
    def size(self) -> int:
        return self.modes * self.coefficients.shape[2] + self.estimated

    @property
    def parameters(self) -> Array:
        return np.hstack([self.coefficients.reshape(len(self), -1), self.spread[:, : self.estimated]])

    def with_parameters(self, parameters: Array) -> "LifeModelBatch":
        """Models of this form, one for each row of parameters. A known spread is that of the first case."""
        located = self.size - self.estimated
        spread = np.repeat(self.spread[:1], len(parameters), axis=0)
        spread[:, : self.estimated] = parameters[:, located:]
        coefficients = parameters[:, :located].reshape(len(parameters), *self.coefficients.shape[1:])
        return replace(self, coefficients=coefficients, spread=spread)

    def at(self, terms: Array) -> ConditionalLife:
        """The time to the first failure by any mode, at each row of terms.

        Weibull modes with one sigma give a Weibull life, and a cause of failure that is independent of it.
        """
        width, located = terms.shape[1], self.size - self.estimated
        spread = self.spread @ terms.T
        spread_gradient = np.zeros((1, len(terms), self.size))
        spread_gradient[0, :, located:] = terms[:, : self.estimated]
        if self.modes == 1:
            slopes = np.zeros_like(spread_gradient)
            slopes[0, :, :width] = terms
            return ConditionalLife(self.coefficients[:, 0] @ terms.T, spread, slopes, spread_gradient, None)
        sigma = np.exp(spread)[..., None]
        pulls = -np.einsum("kmt,nt->knm", self.coefficients, terms) / sigma
        total = logsumexp(pulls, axis=-1, keepdims=True)
        log_modes = pulls - total
        shares = np.exp(log_modes)
        slopes = spread_gradient * sigma * (shares * log_modes).sum(-1, keepdims=True)
        slopes[..., :located] = (shares[..., None] * terms[:, None]).reshape(*spread.shape, located)
        return ConditionalLife(-(sigma * total)[..., 0], spread, slopes, spread_gradient, log_modes)


@dataclass(frozen=True)
class Cases:
    """Sets of planning values, possibly under different distributions."""

    points: Array
    """One row a case: the index of its distribution, then its coordinates in the belief."""
    blocks: Sequence[tuple[Integers, LifeModelBatch]]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def first(self) -> LifeModelBatch:
        return self.blocks[0][1]

    def gather(self, compute: Callable[[LifeModelBatch], Array]) -> Array:
        """A quantity for every case. Exponential cases have no spread, so axes of parameters are padded with zeros."""
        parts = [compute(lives) for _, lives in self.blocks]
        if len(parts) == 1:
            return parts[0]
        whole = np.zeros((len(self), *np.max([part.shape for part in parts], axis=0)[1:]))
        for (rows, _), part in zip(self.blocks, parts, strict=True):
            whole[np.ix_(rows, *map(np.arange, part.shape[1:]))] = part
        return whole
