"""Life models with numbers in them, many at a time.

The parameters, in order: each mode's standardized coefficients of ln(scale), then as many coefficients of the spread
as are estimated (none, one, or one a term). See methods.md, equation 1.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array
from altplan.numerics.logarithms import log_sum
from altplan.responses.lifetime.distributions import Distribution
from altplan.stress.terms import Terms


class ConditionalLife(NamedTuple):
    """The life under constant stress, by case and setting. Gradients are by the parameters, on a last axis."""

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
    def shape_varies(self) -> bool:
        """Whether the spread moves with stress, or may."""
        return self.estimated > 1 or bool(self.spread[:1, 1:].any())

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

    def user_jacobian(self, terms: Terms) -> Array:
        """The derivatives of the user's coefficients, then the log spread or shape coefficients, by the parameters."""
        jacobian, width = np.eye(self.size), len(terms)
        for mode in range(self.modes):
            own = slice(mode * width, (mode + 1) * width)
            jacobian[own, own] = terms.to_user.T
        if self.estimated > 1:
            jacobian[-width:, -width:] = self.distribution.shape_sign * terms.to_user.T
        return jacobian

    def values_at(self, terms: Terms, levels: Array) -> tuple[Array, Array]:
        """The location and the spread of `at`, without their gradients."""
        x = terms(levels).T
        spread = self.spread @ x
        if self.modes == 1:
            location = self.coefficients[:, 0] @ x
        else:
            sigma = np.exp(spread)
            location = -sigma * log_sum(self.coefficients @ x / -sigma[:, None], axis=1)
        return location + terms.offset(levels) if terms.has_offset else location, spread

    def at(self, terms: Terms, levels: Array) -> ConditionalLife:
        """The time to the first failure by any mode, at each row of levels."""
        x, located = terms(levels), self.size - self.estimated
        spread = self.spread @ x.T
        spread_gradient = np.zeros((1, len(x), self.size))
        spread_gradient[0, :, located:] = x[:, : self.estimated]
        if self.modes == 1:
            gradient = np.zeros(spread_gradient.shape)
            gradient[0, :, :located] = x
            life = ConditionalLife(self.coefficients[:, 0] @ x.T, spread, gradient, spread_gradient, None)
        else:
            life = self._first_of_modes(x, spread, spread_gradient)
        return life._replace(location=life.location + terms.offset(levels)) if terms.has_offset else life

    def _first_of_modes(self, x: Array, spread: Array, spread_gradient: Array) -> ConditionalLife:
        """Weibull modes with one sigma give a Weibull life, and a cause of failure that is independent of it.

        With u = −ln(scale) / sigma for each mode, ln(scale) is −sigma · ln Σ e^u, and the modes' shares are softmax(u).
        See methods.md, equation 2.
        """
        sigma = np.exp(spread)
        mode_logits = self.coefficients @ x.T / -sigma[:, None]  # by case, mode and setting
        total = log_sum(mode_logits, axis=1)
        log_modes = mode_logits - total[:, None]
        shares = np.exp(log_modes)
        gradient = spread_gradient * (sigma * (shares * log_modes).sum(axis=1))[..., None]
        for mode, first in enumerate(range(0, self.size - self.estimated, x.shape[1])):
            gradient[..., first : first + x.shape[1]] = shares[:, mode, :, None] * x
        return ConditionalLife(-sigma * total, spread, gradient, spread_gradient, log_modes.swapaxes(1, 2))
