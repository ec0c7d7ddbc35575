"""The gamma distribution, with s = ln shape."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincinv, gammaln

from altplan.numerics import Array
from altplan.numerics.compiled import kernel
from altplan.responses.lifetime.distributions.base import DENSITY, SURVIVAL, log_terms
from altplan.responses.lifetime.distributions.tabulated import Tabulated

_STEP = 1e-4
_MAX_TERMS = 5000


@kernel
def _at_shape(which: int, w: float, shape: float) -> tuple[float, float, float]:
    """The logarithm asked for and its first two derivatives by w."""
    age = math.exp(min(w, 200.0))
    density = shape * w - age - math.lgamma(shape)
    if which == DENSITY:
        return density, shape - age, -age
    lower_tail = age < shape + 1.0
    if lower_tail:
        # The power series of the incomplete gamma function, over the density.
        term = ratio = 1.0 / shape
        for n in range(1, _MAX_TERMS):
            term *= age / (shape + n)
            ratio += term
            if term < 1e-17 * ratio:
                break
    else:
        # Legendre's continued fraction for the upper tail, by Lentz's method.
        base = age + 1.0 - shape
        up, down = 1e300, 1.0 / base
        ratio = down
        for n in range(1, _MAX_TERMS):
            numerator = n * (shape - n)
            base += 2.0
            up, down = base + numerator / up, 1.0 / (base + numerator * down)
            ratio *= up * down
            if abs(up * down - 1.0) < 4e-16:
                break
    value, slope = density + math.log(ratio), 1.0 / ratio
    if lower_tail == (which == SURVIVAL):
        value = math.log1p(-math.exp(value))
        slope = math.exp(density - value)
    if which == SURVIVAL:
        slope = -slope
    return value, slope, slope * (shape - age - slope)


@log_terms
def _terms(which: int, w: float, s: float, out: Array) -> None:
    # The tails have no closed derivative by the shape, so those are central differences.
    value, slope, curvature = _at_shape(which, w, math.exp(s))
    above, slope_above, _ = _at_shape(which, w, math.exp(s + _STEP))
    below, slope_below, _ = _at_shape(which, w, math.exp(s - _STEP))
    out[0], out[1], out[3] = value, slope, curvature
    out[2] = (above - below) / (2 * _STEP)
    out[4] = (slope_above - slope_below) / (2 * _STEP)
    out[5] = (above - 2 * value + below) / _STEP**2


class Gamma(Tabulated):
    label = "gamma"
    terms = _terms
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

    def log_mean(self, s: Array, first_of: int) -> Array:
        return s if first_of == 1 else super().log_mean(s, first_of)
