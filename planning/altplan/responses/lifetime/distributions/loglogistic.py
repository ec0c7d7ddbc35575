"""The loglogistic distribution: F = 1 / (1 + e^−z)."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammaln, logit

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
    shared = math.log1p(math.exp(-abs(z)))
    log_failed, log_surviving = min(z, 0.0) - shared, min(-z, 0.0) - shared
    failed, surviving = math.exp(log_failed), math.exp(log_surviving)
    if which == DENSITY:
        standard = (log_failed + log_surviving, surviving - failed, -2.0 * failed * surviving)
    elif which == SURVIVAL:
        standard = (log_surviving, -failed, -failed * surviving)
    else:
        standard = (log_failed, surviving, -failed * surviving)
    rescale(which, standard, z, s, out)


@log_densities
def _densities(w: Array, count: int, s: float, table: Array, stride: int) -> None:
    inverse = math.exp(-s)
    for i in range(count):
        z = w[i] * inverse
        odds = vector_math.exp(-abs(z))
        larger = 1.0 / (1.0 + odds)
        slope = math.copysign((1.0 - odds) * larger, -z)
        standard = (2.0 * vector_math.log(larger) - abs(z), slope, -2.0 * odds * larger * larger)
        put_column(table, stride, i, rescaled_density(standard, z, s, inverse))


@failure_sums
def _sums(y: Array, start: int, end: int, slope: float, shift: float, out: Array) -> None:
    value = first = first_y = second = second_y = second_yy = 0.0
    for i in range(start, end):
        z = slope * y[i] + shift
        odds = vector_math.exp(z)
        surviving = 1.0 / (1.0 + odds)
        derivative, curvature = 2.0 * surviving - 1.0, -2.0 * (1.0 - surviving) * surviving
        value += -abs(z) + 2.0 * vector_math.log(surviving if z < 0.0 else 1.0 - surviving)
        first += derivative
        first_y += derivative * y[i]
        second += curvature
        second_y += curvature * y[i]
        second_yy += curvature * y[i] * y[i]
    out[0], out[1], out[2], out[3], out[4], out[5] = value, first, first_y, second, second_y, second_yy


@kernel
def _draw(uniforms: Array) -> Array:
    """z = ln(u / (1 − u)), for `uniforms` of shape (n,)."""
    out = np.empty(len(uniforms))
    for i in range(len(uniforms)):
        out[i] = vector_math.log(uniforms[i] / (1.0 - uniforms[i]))
    return out


class Loglogistic(LocationScale):
    label = "loglogistic"
    terms = _terms
    densities = _densities
    tail_cost = 2.0
    sums = _sums

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        return expit(w * np.exp(np.negative(s)))

    def standard_quantile(self, p: ArrayLike) -> Array:
        return logit(p)

    def standard_draw(self, uniforms: Array) -> Array:
        return _draw(uniforms)

    def log_mean(self, s: Array, first_of: int) -> Array:
        sigma = np.exp(s)
        return np.where(sigma < first_of, gammaln(1 + sigma) + gammaln(first_of - sigma) - gammaln(first_of), np.inf)
