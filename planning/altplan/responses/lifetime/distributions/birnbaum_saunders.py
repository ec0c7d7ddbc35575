"""The Birnbaum-Saunders fatigue-life distribution: 2 sinh(w / 2) / shape is standard normal, with s = ln shape."""

import math
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from altplan.numerics import Array, vector_math
from altplan.responses.lifetime.distributions.base import (
    DENSITY,
    compose,
    log_densities,
    log_terms,
    put_column,
)
from altplan.responses.lifetime.distributions.lognormal import Lognormal, standard_normal
from altplan.responses.lifetime.distributions.tabulated import Tabulated


@log_terms
def _terms(which: int, w: float, s: float, out: Array) -> None:
    half, inverse = min(max(w / 2, -100.0), 100.0), math.exp(-s)
    z, by_w = 2 * math.sinh(half) * inverse, math.cosh(half) * inverse
    compose(standard_normal(which, z), (by_w, -z, z / 4, -by_w, z), out)
    if which == DENSITY:
        out[0] += math.log(by_w)
        out[1] += math.tanh(half) / 2
        out[2] -= 1.0
        out[3] += 0.25 / math.cosh(half) ** 2


@log_densities
def _densities(w: Array, count: int, s: float, table: Array, stride: int) -> None:
    inverse, constant = math.exp(-s), s + 0.5 * math.log(2 * math.pi)
    for i in range(count):
        half = w[i] / 2 if w[i] < 200.0 else 100.0
        up = vector_math.exp(half if half > -100.0 else -100.0)
        sinh, cosh = (up - 1.0 / up) / 2, (up + 1.0 / up) / 2
        z, by_w, tanh = 2 * sinh * inverse, cosh * inverse, sinh / cosh
        value, slope = vector_math.log(cosh) - 0.5 * z * z - constant, tanh / 2 - z * by_w
        curvature = (1.0 - tanh * tanh - z * z) / 4 - by_w * by_w
        put_column(table, stride, i, (value, slope, z * z - 1.0, curvature, 2 * z * by_w, -2 * z * z))


class BirnbaumSaunders(Tabulated):
    label = "Birnbaum-Saunders"
    terms = _terms
    densities = _densities
    tail_cost = 2.0
    spread_keys: ClassVar[dict[str, int]] = {"shape": 1}
    least_spread = -6.25

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        return ndtr(2 * np.sinh(np.clip(w, -200.0, 200.0) / 2) * np.exp(np.negative(s)))

    def log_quantile(self, p: ArrayLike, s: ArrayLike) -> Array:
        return 2 * np.arcsinh(np.exp(s) * ndtri(p) / 2)

    def draw(self, uniforms: Array, s: float | Array) -> Array:
        return 2 * np.arcsinh(Lognormal().draw(uniforms, s) / 2)

    def log_mean(self, s: Array, first_of: int) -> Array:
        return np.log1p(np.exp(2 * s) / 2) if first_of == 1 else super().log_mean(s, first_of)
