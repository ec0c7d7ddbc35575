"""Integration rules and point sets on the unit interval and cube."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh_tridiagonal
from scipy.special import expit

from altplan.numerics import Array


@cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def tanh_sinh(count: int = 41) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1) that crowd towards the ends, for integrands that are singular there."""
    steps = np.linspace(-3, 3, count)
    inner = np.pi * np.sinh(steps)
    weights = np.cosh(steps) * expit(inner) * expit(-inner)
    return expit(inner), weights / weights.sum()


def gauss_rule(points: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """The Gauss rule of a finely discretized density, by the Stieltjes recurrence and its Jacobi matrix."""
    diagonal, beside = np.empty(count), np.zeros(count + 1)
    before, current = np.zeros_like(points), np.sqrt(masses / masses.sum())
    for k in range(count):
        diagonal[k] = current**2 @ points
        following = (points - diagonal[k]) * current - beside[k] * before
        beside[k + 1] = np.linalg.norm(following)
        before, current = current, following / beside[k + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:count])
    return nodes, vectors[0] ** 2


def lattice(axes: Sequence[ArrayLike]) -> Array:
    """Every combination of the axes' values, one a row, the last axis running fastest."""
    if len(axes) == 0:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)).astype(float)


def scattered(count: int, dimension: int) -> Array:
    """Evenly scattered points in the unit cube, the first at its centre: multiples of the generalized golden ratio."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    return np.mod(0.5 + np.outer(np.arange(count), ratio ** -np.arange(1.0, dimension + 1)), 1, dtype=float)
