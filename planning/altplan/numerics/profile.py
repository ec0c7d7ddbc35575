"""The ends of a likelihood-ratio interval, by a search that needs no concave likelihood."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from altplan.numerics import Array

Smooth = Callable[[Array], tuple[float, Array]]
"""From parameters to a value and its gradient."""

_FURTHEST = 60.0
"""In standard errors. A likelihood that has not fallen by then gives no bound."""


def furthest(
    log_likelihood: Smooth, quantity: Smooth, best: Array, root: Array, drop: float, least: Array | None = None
) -> Array | None:
    """The parameters with the largest `quantity` among those within `drop` of the maximum; None if there is no end.

    The search is in u, where the parameters are `best` + `root` · u, and u is about standard normal. No parameter goes
    under its `least`.
    """
    floors = np.full(len(best), -np.inf) if least is None else least
    lowest, (centre, direction) = log_likelihood(best)[0] - drop, quantity(np.maximum(best, floors))
    error, limited = np.linalg.norm(direction @ root), np.isfinite(floors)
    seen: dict[bytes, tuple[float, Array]] = {}

    def at(place: Array) -> Array:
        return np.maximum(best + root @ place, floors)

    def room(place: Array) -> tuple[float, Array]:
        if place.tobytes() not in seen:
            value, gradient = log_likelihood(at(place))
            seen[place.tobytes()] = (value - lowest, gradient @ root) if value > -np.inf else (-1e6, -place)
        return seen[place.tobytes()]

    def reach(place: Array) -> tuple[float, Array]:
        value, gradient = quantity(at(place))
        return -(value - centre) / error, -(gradient @ root) / error

    start = np.sqrt(2 * drop) * (direction @ root) / error
    if not np.isfinite(start + centre).all():
        return None
    for _ in range(60):
        if room(start)[0] >= -2 * drop and not np.isnan(reach(start)[0]):
            break
        start = start / 1.5
    constraints: list[Any] = [{"type": "ineq", "fun": lambda u: room(u)[0], "jac": lambda u: room(u)[1]}]
    if limited.any():
        sizes = np.linalg.norm(root[limited], axis=1)
        above, rows = (best - floors)[limited] / sizes, root[limited] / sizes[:, None]
        constraints.append({"type": "ineq", "fun": lambda u: above + rows @ u, "jac": lambda _: rows})
        start = np.linalg.solve(root, at(start) - best)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            reach,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(-_FURTHEST, _FURTHEST)] * len(best),
            constraints=constraints,
            options={"ftol": 1e-5, "maxiter": 100},
        )
    is_end = found.success and np.abs(found.x).max() < _FURTHEST - 1e-3 and np.isfinite(found.fun)
    slack = room(found.x)[0]
    is_stopped = slack > 0 and limited.any() and (above + rows @ found.x < 1e-6).any()
    is_stopped = is_stopped and np.abs(np.linalg.lstsq(rows.T, reach(found.x)[1])[1]).sum() < 1e-4
    return at(found.x) if is_end and (abs(slack) < 1e-3 or is_stopped) else None
