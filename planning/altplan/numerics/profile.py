"""The ends of a likelihood-ratio interval, by a search that needs no concave likelihood."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from altplan.numerics import Array

Smooth = Callable[[Array], tuple[float, Array]]
"""From parameters to a value and its gradient."""

_FURTHEST = 60.0
"""In standard errors. A likelihood that has not fallen by then gives no bound."""


class Reached(NamedTuple):
    parameters: Array
    is_allowed: bool
    """Whether the likelihood there is high enough."""
    is_end: bool
    """Whether the search converged, at a place where the likelihood stops it."""


def furthest(log_likelihood: Smooth, quantity: Smooth, centre: Array, root: Array, top: float, drop: float) -> Reached:
    """Seeks the largest `quantity` among the parameters whose log-likelihood is within `drop` of the `top`.

    The search is in u, where the parameters are `centre` + `root` · u, and u is about standard normal.
    With a `drop` of z² / 2 it is an end of the interval of methods.md, equation 19.
    """
    middle, direction = quantity(centre)
    error, seen = np.linalg.norm(direction @ root), dict[bytes, tuple[float, Array]]()

    def room(place: Array) -> tuple[float, Array]:
        if place.tobytes() not in seen:
            value, gradient = log_likelihood(centre + root @ place)
            seen[place.tobytes()] = (value - top + drop, gradient @ root) if value > -np.inf else (-1e6, -place)
        return seen[place.tobytes()]

    def reach(place: Array) -> tuple[float, Array]:
        value, gradient = quantity(centre + root @ place)
        return -(value - middle) / error, -(gradient @ root) / error

    start = np.sqrt(2 * drop) * (direction @ root) / error
    if not np.isfinite(start + middle).all():
        return Reached(centre, is_allowed=False, is_end=False)
    for _ in range(60):
        if room(start)[0] >= -2 * drop and not np.isnan(reach(start)[0]):
            break
        start = start / 1.5
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            reach,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-_FURTHEST, _FURTHEST)] * len(start),
            constraints={"type": "ineq", "fun": lambda u: room(u)[0], "jac": lambda u: room(u)[1]},
            options={"ftol": 1e-5, "maxiter": 100},
        )
    slack, is_inside = room(found.x)[0], np.abs(found.x).max() < _FURTHEST - 1e-3 and np.isfinite(found.fun)
    return Reached(centre + root @ found.x, slack > -1e-3, bool(found.success and abs(slack) < 1e-3 and is_inside))
