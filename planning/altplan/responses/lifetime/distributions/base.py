"""What a life distribution supplies, and what follows from that for all of them.

Every distribution is a scale family. It is written in two numbers: the log age `w` = ln(time / scale), and the
spread `s`, the logarithm of its sigma or shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from altplan.numerics import Array
from altplan.numerics.compiled import Callback, call, inlined, kernel
from altplan.numerics.quadrature import gauss_legendre, tanh_sinh

DENSITY, SURVIVAL, FAILED = 0, 1, 2
"""Which logarithm is asked for: of the density of `w`, of the share surviving, or of the share failed."""

ALMOST_ONE = 1 - 2.0**-53


def log_terms(function: Callable[[int, float, float, Array], None]) -> Callback:
    """Compile `function(which, w, s, out)`, which writes a logarithm and its derivatives by w, s, ww, ws and ss."""
    return Callback("void(int64, float64, float64, CPointer(float64))", function)


def log_densities(function: Callable[[Array, int, float, Array, int], None]) -> Callback:
    """Compile `function(w, count, s, table, stride)`: the `log_terms` of the density at many ages, vectorized.

    It writes each age's six numbers with `put_column`.
    """
    return Callback("void(CPointer(float64), int64, float64, CPointer(float64), int64)", function)


@inlined
def put_column(table: Array, stride: int, column: int, terms: tuple[float, ...]) -> None:
    table[column], table[stride + column], table[2 * stride + column] = terms[0], terms[1], terms[2]
    table[3 * stride + column], table[4 * stride + column], table[5 * stride + column] = terms[3], terms[4], terms[5]


@inlined
def compose(outer: tuple[float, float, float], inner: tuple[float, ...], out: Array) -> None:
    """The chain rule for f(z(w, s)), from (f, f', f'') and z's derivatives by w, s, ww, ws and ss."""
    value, first, second = outer
    by_w, by_s, by_ww, by_ws, by_ss = inner
    out[0] = value
    out[1] = first * by_w
    out[2] = first * by_s
    out[3] = second * by_w * by_w + first * by_ww
    out[4] = second * by_w * by_s + first * by_ws
    out[5] = second * by_s * by_s + first * by_ss


@kernel
def _tabulate(address: int, which: int, w: Array, s: Array) -> Array:
    """ln f, ln S or ln F and its derivatives by w and s, as (3, n), for `w` and `s` of shape (n,)."""
    table, out = np.empty((3, len(w))), np.empty(6)
    for i in range(len(w)):
        call(address, (which, min(max(w[i], -300.0), 300.0), s[i], out))
        table[0, i], table[1, i], table[2, i] = out[0], out[1], out[2]
    return table


def flat(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A fresh one-dimensional copy, so that a kernel meets a single array type and compiles once."""
    out = np.empty(shape)
    out[...] = values
    return out.reshape(-1)


class Distribution(ABC):
    label: ClassVar[str]
    terms: ClassVar[Callback]
    densities: ClassVar[Callback | None] = None
    """With `log_densities`, simulated tests are fitted several times as fast."""
    tail_cost: ClassVar[float] = 1.0
    """The time that `terms` takes for a tail, relative to the Weibull's."""
    spread_keys: ClassVar[dict[str, int]]
    """The request keys that give the spread, each with the sign in s = ±ln(value). `shape_coefficients` use the last.
    Empty if the spread is fixed at s = 0."""
    competes: ClassVar[bool] = False
    """Whether the earliest of several lives with one spread has this distribution too."""

    @property
    def shape_sign(self) -> int:
        """The sign in s = ±(what `shape_coefficients` give)."""
        return list(self.spread_keys.values())[-1]

    @abstractmethod
    def log_quantile(self, p: ArrayLike, s: ArrayLike) -> Array:
        """The log age by which a share `p` has failed."""

    def draw(self, uniforms: Array, s: float | Array) -> Array:
        """Log ages at failure, by inversion."""
        return self.log_quantile(uniforms, s)

    def logarithm(self, which: int, w: ArrayLike, s: ArrayLike) -> Array:
        """The logarithm asked for and its derivatives by `w` and by `s`, stacked on a new first axis."""
        shape = np.broadcast(w, s).shape
        return _tabulate(self.terms.address, which, flat(w, shape), flat(s, shape)).reshape(3, *shape)

    def failed(self, w: ArrayLike, s: ArrayLike) -> Array:
        return np.exp(self.logarithm(FAILED, w, s)[0])

    def log_hazard_gradient(self, w: ArrayLike, s: ArrayLike) -> Array:
        """The derivatives of the log hazard of `w`, by `w` and by `s`."""
        return (self.logarithm(DENSITY, w, s) - self.logarithm(SURVIVAL, w, s))[1:]

    def continuous_information(self, w: Array, s: Array) -> Array:
        """For a unit monitored until log age `w`: the share failed, and the information on (ln scale, s).

        The four rows are F and the entries (1,1), (1,2), (2,2) of ∫ f ∇ln h ∇ln hᵀ dw. That equals
        ∫ f ∇ln f ∇ln fᵀ dw + S ∇ln S ∇ln Sᵀ, in which the costly survival function is needed only once.
        """
        failed, (nodes, weights) = self.failed(w, s), gauss_legendre(56)
        last = np.minimum(w, self.log_quantile(1 - 1e-14, s))
        width = np.maximum(last - self.log_quantile(np.maximum(1e-12 * failed, 1e-290), s), 0)[..., None]
        failures = self.logarithm(DENSITY, last[..., None] - width * nodes**2, s[..., None])
        log_mass, by_w, by_s = np.concatenate([failures, self.logarithm(SURVIVAL, last, s)[..., None]], axis=-1)
        masses = np.exp(log_mass) * np.concatenate([2 * width * nodes * weights, np.ones_like(width)], axis=-1)
        return np.stack([failed, *((masses * term).sum(-1) for term in (by_w**2, -by_w * by_s, by_s**2))])

    def log_mean(self, s: Array, first_of: int) -> Array:
        """The log of the mean age at the first failure among `first_of` units; infinite if there is no mean."""
        nodes, weights = tanh_sinh()
        shares = np.minimum(-np.expm1(np.log1p(-nodes) / first_of), ALMOST_ONE)
        return np.log(np.exp(self.log_quantile(shares, s[..., None])) @ weights)
