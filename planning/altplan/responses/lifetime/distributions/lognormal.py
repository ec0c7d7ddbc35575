"""The lognormal distribution: z is standard normal."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from altplan.numerics import Array
from altplan.numerics.compiled import inlined, kernel
from altplan.numerics.vector_math import log, polynomial
from altplan.responses.lifetime.distributions.base import DENSITY, SURVIVAL, log_densities, log_terms, put_column
from altplan.responses.lifetime.distributions.location_scale import (
    LocationScale,
    failure_sums,
    rescale,
    rescaled_density,
)

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)

# Peter Acklam's rational approximations to the normal quantile, good to 1.2e-9. Used for random draws only.
# fmt: off
_CENTRE_TOP = (-39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690, -30.66479806614716,
               2.506628277459239)
_CENTRE_BOTTOM = (-54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0)
_TAIL_TOP = (-7.784894002430293e-3, -0.3223964580411365, -2.400758277161838, -2.549732539343734, 4.374664141464968,
             2.938163982698783)
_TAIL_BOTTOM = (7.784695709041462e-3, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)
_TAIL = 0.02425
# fmt: on


@inlined
def standard_normal(which: int, z: float) -> tuple[float, float, float]:
    """The logarithm asked for and its first two derivatives by z."""
    if which == DENSITY:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI, -z, -1.0
    sign = 1.0 if which == SURVIVAL else -1.0
    z *= sign
    if z < 0.0:
        value = math.log1p(-0.5 * math.erfc(-z / math.sqrt(2.0)))
    elif z < 30.0:
        value = math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    else:
        # erfc underflows: Laplace's continued fraction for the hazard takes over.
        excess = 1.0 / (z + 2.0 / (z + 3.0 / (z + 4.0 / z)))
        hazard = z + excess
        return -0.5 * z * z - _LOG_ROOT_TWO_PI - math.log(hazard), -sign * hazard, -hazard * excess
    hazard = math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI - value)
    return value, -sign * hazard, -hazard * (hazard - z)


@log_terms
def _terms(which: int, w: float, s: float, out: Array) -> None:
    z = w * math.exp(-s)
    rescale(which, standard_normal(which, z), z, s, out)


@log_densities
def _densities(w: Array, count: int, s: float, table: Array, stride: int) -> None:
    inverse = math.exp(-s)
    for i in range(count):
        z = w[i] * inverse
        standard = (-0.5 * z * z - _LOG_ROOT_TWO_PI, -z, -1.0)
        put_column(table, stride, i, rescaled_density(standard, z, s, inverse))


@failure_sums
def _sums(y: Array, start: int, end: int, slope: float, shift: float, out: Array) -> None:
    total = squares = 0.0
    for i in range(start, end):
        total += y[i]
        squares += y[i] * y[i]
    count = end - start
    out[1], out[2] = -slope * total - shift * count, -slope * squares - shift * total
    out[0] = 0.5 * (slope * out[2] + shift * out[1]) - count * _LOG_ROOT_TWO_PI
    out[3], out[4], out[5] = -count, -total, -squares


@kernel
def _draw(uniforms: Array) -> Array:
    """z = Φ⁻¹(u), for `uniforms` of shape (n,)."""
    out = np.empty(len(uniforms))
    for i in range(len(uniforms)):
        q = uniforms[i] - 0.5
        out[i] = q * polynomial(_CENTRE_TOP, q * q) / polynomial(_CENTRE_BOTTOM, q * q)
    for i in range(len(uniforms)):
        if abs(uniforms[i] - 0.5) > 0.5 - _TAIL:
            q = math.sqrt(-2.0 * log(min(uniforms[i], 1.0 - uniforms[i])))
            out[i] = math.copysign(polynomial(_TAIL_TOP, q) / polynomial(_TAIL_BOTTOM, q), uniforms[i] - 0.5)
    return out


class Lognormal(LocationScale):
    label = "lognormal"
    terms = _terms
    densities = _densities
    tail_cost = 2.0
    sums = _sums

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        return ndtr(w * np.exp(np.negative(s)))

    def standard_quantile(self, p: ArrayLike) -> Array:
        return ndtri(p)

    def standard_draw(self, uniforms: Array) -> Array:
        return _draw(uniforms)

    def log_mean(self, s: Array, first_of: int) -> Array:
        return np.exp(2 * s) / 2 if first_of == 1 else super().log_mean(s, first_of)
