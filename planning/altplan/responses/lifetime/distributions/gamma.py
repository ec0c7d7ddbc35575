"""The gamma distribution, with s = ln shape."""

import math
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammainc, gammainccinv, gammaincinv, gammaln, log_expit

from altplan.numerics import Array, vector_math
from altplan.numerics.compiled import kernel
from altplan.responses.lifetime.distributions.base import (
    DENSITY,
    SURVIVAL,
    log_densities,
    log_terms,
    put_column,
)
from altplan.responses.lifetime.distributions.tabulated import Tabulated

_BERNOULLI = (-691 / 2730, 5 / 66, -1 / 30, 1 / 42, -1 / 30, 1 / 6)
_DIGAMMA_SERIES = tuple(number / order for number, order in zip(_BERNOULLI, range(12, 0, -2), strict=True))
_MAX_TERMS = 5000
_LOGIT_REACH, _LOGIT_STEP = 37.0, 0.125
"""Random numbers lie within 2^−53 of neither 0 nor 1, so their logits lie within this reach."""


@kernel
def _log_gamma(shape: float) -> tuple[float, float, float]:
    """ln Γ and its first two derivatives: by recurrence up to 12, and by Stirling's series from there."""
    x, digamma, trigamma = shape, 0.0, 0.0
    while x < 12.0:
        inverse = 1.0 / x
        x, digamma, trigamma = x + 1.0, digamma - inverse, trigamma + inverse * inverse
    square = 1.0 / (x * x)
    digamma += math.log(x) - 0.5 / x - square * vector_math.polynomial(_DIGAMMA_SERIES, square)
    trigamma += (1.0 + 0.5 / x + square * vector_math.polynomial(_BERNOULLI, square)) / x
    return math.lgamma(shape), digamma, trigamma


@kernel
def _lower_ratio(age: float, shape: float) -> tuple[float, float, float]:
    """F over the density of w, by its power series, and the first two derivatives of its logarithm by the shape."""
    term = ratio = harmonic = 1.0 / shape
    squares = harmonic * harmonic
    first, second = -term * harmonic, 2.0 * term * squares
    for n in range(1, _MAX_TERMS):
        inverse = 1.0 / (shape + n)
        term, harmonic, squares = term * (age * inverse), harmonic + inverse, squares + inverse * inverse
        ratio, first, second = ratio + term, first - term * harmonic, second + term * (harmonic * harmonic + squares)
        if term < 1e-17 * ratio:
            break
    return ratio, first / ratio, second / ratio - (first / ratio) ** 2


@kernel
def _upper_ratio(age: float, shape: float) -> tuple[float, float, float]:
    """The same for S, by Legendre's continued fraction, summed as the differences of its convergents (Steed's method).

    Each quantity comes with its two derivatives by the shape.
    """
    base = age + 1.0 - shape
    down = 1.0 / base
    down_1, down_2 = down * down, 2.0 * down * down * down
    term, term_1, term_2 = ratio, first, second = down, down_1, down_2
    for n in range(1, _MAX_TERMS):
        numerator, base = n * (shape - n), base + 2.0
        part, part_1, part_2 = numerator * down, n * down + numerator * down_1, 2 * n * down_1 + numerator * down_2
        down = 1.0 / (base + part)
        down_1 = (1.0 - part_1) * down * down
        down_2 = down * (2.0 * (1.0 - part_1) * down_1 - part_2 * down)
        step, step_1 = -part * down, -part_1 * down - part * down_1
        step_2 = -part_2 * down - 2.0 * part_1 * down_1 - part * down_2
        term_2 = term_2 * step + 2.0 * term_1 * step_1 + term * step_2
        term, term_1 = term * step, term_1 * step + term * step_1
        ratio, first, second = ratio + term, first + term_1, second + term_2
        if abs(term) + 1e-3 * shape * (abs(term_1) + shape * abs(term_2)) < 1e-16 * ratio:
            break
    return ratio, first / ratio, second / ratio - (first / ratio) ** 2


@log_terms
def _terms(which: int, w: float, s: float, out: Array) -> None:
    age, shape = math.exp(min(w, 200.0)), math.exp(s)
    log_gamma, digamma, trigamma = _log_gamma(shape)
    density, density_s = shape * w - age - log_gamma, shape * (w - digamma)
    density_ss = density_s - shape * shape * trigamma
    if which == DENSITY:
        out[0], out[1], out[2], out[3], out[4], out[5] = density, shape - age, density_s, -age, shape, density_ss
        return
    lower_tail = age < shape + 1.0
    ratio, first, second = _lower_ratio(age, shape) if lower_tail else _upper_ratio(age, shape)
    value, slope, apart = density + math.log(ratio), 1.0 / ratio, -shape * first
    by_s, by_ss = density_s - apart, density_ss - apart + shape * shape * second
    if lower_tail == (which == SURVIVAL):
        other = math.exp(value)
        odds = other / (1.0 - other)
        value, slope = math.log1p(-other), slope * odds
        by_s, by_ss = -odds * by_s, -odds * (by_ss + (1.0 + odds) * by_s * by_s)
        apart = density_s - by_s
    if which == SURVIVAL:
        slope = -slope
    out[0], out[1], out[2] = value, slope, by_s
    out[3], out[4], out[5] = slope * (shape - age - slope), slope * apart, by_ss


@log_densities
def _densities(w: Array, count: int, s: float, table: Array, stride: int) -> None:
    shape = math.exp(s)
    log_gamma, digamma, trigamma = _log_gamma(shape)
    for i in range(count):
        age, by_s = vector_math.exp(w[i]), shape * (w[i] - digamma)
        terms = (shape * w[i] - age - log_gamma, shape - age, by_s, -age, shape, by_s - shape * shape * trigamma)
        put_column(table, stride, i, terms)


@lru_cache(maxsize=256)
def _quantile_table(s: float) -> tuple[Array, Array]:
    """Log ages at evenly spaced logits of the share failed, and their derivatives per step."""
    shape, logits = math.exp(s), np.arange(-_LOGIT_REACH, _LOGIT_REACH + _LOGIT_STEP, _LOGIT_STEP)
    w = Gamma().log_quantile(expit(np.minimum(logits, 5)), s)
    w[logits > 5] = np.log(gammainccinv(shape, expit(-logits[logits > 5])))
    log_density = shape * w - np.exp(w) - gammaln(shape)
    return w, _LOGIT_STEP * np.exp(log_expit(logits) + log_expit(-logits) - log_density)


@kernel
def _draw(values: Array, derivatives: Array, uniforms: Array, out: Array) -> None:
    """Cubic Hermite interpolation in a `_quantile_table`, good to 1e-6 standard deviations. For random draws only."""
    for i in range(len(uniforms)):
        out[i] = (vector_math.log(uniforms[i] / (1.0 - uniforms[i])) + _LOGIT_REACH) / _LOGIT_STEP
    for i in range(len(uniforms)):
        cell = min(max(int(out[i]), 0), len(values) - 2)
        t, rise = out[i] - cell, values[cell + 1] - values[cell]
        curve = (1 - t) * (derivatives[cell] - rise) - t * (derivatives[cell + 1] - rise)
        out[i] = values[cell] + t * (rise + (1 - t) * curve)


class Gamma(Tabulated):
    label = "gamma"
    terms = _terms
    densities = _densities
    tail_cost = 4.0
    spread_keys: ClassVar[dict[str, int]] = {"shape": 1}
    least_spread = -1.5

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        shape, early = np.exp(s), np.minimum(w, -40.0)  # before that, the series ends with its leading term
        return gammainc(shape, np.exp(np.clip(w, -40.0, 200.0))) * np.exp(shape * (early + 40))

    def log_quantile(self, p: ArrayLike, s: ArrayLike) -> Array:
        """The rows of a search mostly ask for the same few, and each is costly."""
        pairs = np.add(p, np.multiply(s, 1j))
        if pairs.size < 16:
            return self._inverse(p, s)
        distinct, places = np.unique(pairs.ravel(), return_inverse=True)
        return self._inverse(distinct.real, distinct.imag)[places].reshape(pairs.shape)

    def _inverse(self, p: ArrayLike, s: ArrayLike) -> Array:
        shape = np.exp(s)
        leading_term = (np.log(p) + gammaln(shape + 1)) / shape  # exact where the age itself would underflow
        return np.where(leading_term < -40, leading_term, np.log(np.maximum(gammaincinv(shape, p), 1e-300)))

    def draw(self, uniforms: Array, s: float | Array) -> Array:
        if np.ndim(s) or s < -2:  # at so small a shape, the log age bends too sharply for the table
            return super().draw(uniforms, s)
        out = np.empty(uniforms.shape)
        _draw(*_quantile_table(float(s)), uniforms.ravel(), out.reshape(-1))
        return out

    def log_mean(self, s: Array, first_of: int) -> Array:
        return s if first_of == 1 else super().log_mean(s, first_of)
