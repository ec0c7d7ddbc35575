"""Distributions whose log age is sigma times a fixed standard variable z, with s = ln sigma."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from altplan.numerics import Array
from altplan.numerics.compiled import Callback, inlined, kernel
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.distributions.base import DENSITY, Distribution, compose, flat

_REACH, _STEP = 60.0, 0.01


def failure_sums(function: Callable[[Array, int, int, float, float, Array], None]) -> Callback:
    """Compile `function(y, start, end, slope, shift, out)` for the simulator's inner loop.

    With l the standard log density at z = slope · y + shift, it writes the sums over y[start:end] of
    l, l', l'·y, l'', l''·y and l''·y².
    """
    return Callback("void(CPointer(float64), int64, int64, float64, float64, CPointer(float64))", function)


@inlined
def rescale(which: int, standard: tuple[float, float, float], z: float, s: float, out: Array) -> None:
    """Turn a standard logarithm and its two derivatives at z = w / sigma into the terms in (w, s)."""
    inverse = math.exp(-s)
    compose(standard, (inverse, -z, 0.0, -inverse, z), out)
    if which == DENSITY:
        out[0] -= s
        out[2] -= 1.0


@inlined
def rescaled_density(standard: tuple[float, float, float], z: float, s: float, inverse: float) -> tuple[float, ...]:
    """What `rescale` writes for the density, given `inverse` = 1 / sigma."""
    value, first, second = standard
    mixed = second * z + first
    return value - s, first * inverse, -first * z - 1.0, second * inverse * inverse, -mixed * inverse, mixed * z


@kernel
def _look_up(values: Array, derivatives: Array, w: Array, s: Array) -> Array:
    """Cubic Hermite interpolation of the standard table, scaled to each sigma.

    `values` and `derivatives` are (node, 4), `w` and `s` are (n,), and the result is (4, n).
    """
    out = np.empty((4, len(w)))
    for i in range(len(w)):
        inverse = math.exp(-s[i])
        z = w[i] * inverse
        place = ((min(z, _REACH) if z > -_REACH else -_REACH) + _REACH) / _STEP
        cell = min(int(place), len(values) - 2)
        t = place - cell
        for row in range(4):
            low, rise = values[cell, row], values[cell + 1, row] - values[cell, row]
            curve = (1 - t) * (derivatives[cell, row] - rise) - t * (derivatives[cell + 1, row] - rise)
            out[row, i] = low + t * (rise + (1 - t) * curve)
        out[0, i] = min(out[0, i], 1.0)
        out[1, i] *= inverse * inverse
        out[2, i] *= inverse
    return out


class LocationScale(Distribution):
    spread_keys: ClassVar[dict[str, int]] = {"sigma": 1}
    sums: ClassVar[Callback]

    @abstractmethod
    def standard_quantile(self, p: ArrayLike) -> Array: ...

    @abstractmethod
    def standard_draw(self, uniforms: Array) -> Array:
        """`standard_quantile` of a one-dimensional array, as a vectorized kernel."""

    def log_quantile(self, p: ArrayLike, s: ArrayLike) -> Array:
        return np.exp(s) * self.standard_quantile(p)

    def draw(self, uniforms: Array, s: float | Array) -> Array:
        return np.exp(s) * self.standard_draw(uniforms.ravel()).reshape(uniforms.shape)

    def continuous_information(self, w: Array, s: Array) -> Array:
        shape = np.broadcast(w, s).shape
        return _look_up(*self._table, flat(w, shape), flat(s, shape)).reshape(4, *shape)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """`continuous_information` at sigma = 1, and its derivative per step, by the standardized censoring time."""
        edges = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
        nodes, weights = gauss_legendre(3)
        cells = np.einsum("q,cqr->cr", weights * _STEP, self._integrand(edges[:-1, None] + _STEP * nodes))
        return np.vstack([np.zeros(4), np.cumsum(cells, axis=0)]), _STEP * self._integrand(edges)

    def _integrand(self, z: Array) -> Array:
        density = np.exp(self.logarithm(DENSITY, z, 0.0)[0])
        by_w, by_s = self.log_hazard_gradient(z, 0.0)
        return density[..., None] * np.stack([np.ones_like(z), by_w**2, -by_w * by_s, by_s**2], axis=-1)
