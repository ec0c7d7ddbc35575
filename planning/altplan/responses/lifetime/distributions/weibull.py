"""The Weibull distribution, S = exp(−e^z), and the exponential, which is its case sigma = 1."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from altplan.numerics import Array, vector_math
from altplan.numerics.compiled import kernel
from altplan.responses.lifetime.distributions.base import DENSITY, SURVIVAL, log_densities, log_terms, put_column
from altplan.responses.lifetime.distributions.location_scale import (
    LocationScale,
    failure_sums,
    rescale,
    rescaled_density,
)


@log_terms
def _terms(which: int, w: float, s: float, out: Array) -> None:
    z = w * math.exp(-s)
    hazard = math.exp(min(z, 200.0))
    if which == DENSITY:
        standard = (z - hazard, 1.0 - hazard, -hazard)
    elif which == SURVIVAL:
        standard = (-hazard, -hazard, -hazard)
    elif z < -30.0:
        standard = (z, 1.0, -0.5 * hazard)
    else:
        failed = -math.expm1(-hazard)
        slope = hazard * math.exp(-hazard) / failed
        standard = (math.log(failed), slope, slope * (1.0 - hazard - slope))
    rescale(which, standard, z, s, out)


@log_densities
def _densities(w: Array, count: int, s: float, table: Array, stride: int) -> None:
    inverse = math.exp(-s)
    for i in range(count):
        z = w[i] * inverse
        hazard = vector_math.exp(z)
        standard = (z - hazard, 1.0 - hazard, -hazard)
        put_column(table, stride, i, rescaled_density(standard, z, s, inverse))


@failure_sums
def _sums(y: Array, start: int, end: int, slope: float, shift: float, out: Array) -> None:
    total = hazard = first = second = 0.0
    for i in range(start, end):
        term = vector_math.exp(slope * y[i] + shift)
        total += y[i]
        hazard += term
        first += term * y[i]
        second += term * y[i] * y[i]
    count = end - start
    out[0], out[1], out[2] = slope * total + shift * count - hazard, count - hazard, total - first
    out[3], out[4], out[5] = -hazard, -first, -second


@kernel
def _draw(uniforms: Array) -> Array:
    """z = ln(−ln(1 − u)), for `uniforms` of shape (n,)."""
    out = np.empty(len(uniforms))
    for i in range(len(uniforms)):
        out[i] = -vector_math.log_complement(uniforms[i])
    for i in range(len(uniforms)):
        out[i] = vector_math.log(out[i])
    return out


class Weibull(LocationScale):
    label = "Weibull"
    terms = _terms
    densities = _densities
    sums = _sums
    spread_keys: ClassVar[dict[str, int]] = {"sigma": 1, "shape": -1}
    competes = True

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        return -np.expm1(-np.exp(np.minimum(w * np.exp(np.negative(s)), 200.0)))

    def standard_quantile(self, p: ArrayLike) -> Array:
        return np.log(-np.log1p(np.negative(p)))

    def standard_draw(self, uniforms: Array) -> Array:
        return _draw(uniforms)

    def log_mean(self, s: Array, first_of: int) -> Array:
        sigma = np.exp(s)
        return gammaln(1 + sigma) - sigma * math.log(first_of)


class Exponential(Weibull):
    label = "exponential"
    spread_keys: ClassVar[dict[str, int]] = {}
