"""The planning values under which a plan is worst, relative to the best plan for those same values."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from altplan.criteria.objective import Objective
from altplan.numerics import Array
from altplan.rounds import Json
from altplan.search.space import Solution, Space
from altplan.stress.profiles import Design

_STEP = 1e-6
_WORTH_CLIMBING = 0.15
"""Cases whose loss is further than this below the worst are not searched from."""
MAX_CLIMBS = 8


class WorstCaseSet:
    """The working set of cases. Each one's local optimum is solved once and kept."""

    def __init__(self, space: Space, blend: float, stored: Sequence[Json] = ()) -> None:
        self.space, self.belief, self.blend = space, space.problem.belief, blend
        self.entries = list(stored)
        """For each case its `point`, its `optimum`, and that plan's `losses` by variance and by determinant."""

    @property
    def points(self) -> Array:
        return np.array([entry["point"] for entry in self.entries]).reshape(-1, 1 + len(self.belief.axes))

    def objective(self, blend: float) -> Objective:
        norms = np.array([entry["losses"] for entry in self.entries]) @ [1 - blend, blend]
        return Objective(self.space.problem, blend, self.belief.cases(self.points), norms=norms)

    def extend(self, points: Array) -> None:
        for point in points:
            if self._known(point) is None:
                self.entries.append(self._entry(point, self._nearest(point), thorough=True))

    def merge(self, entries: Sequence[Json]) -> None:
        for entry in entries:
            if self._known(np.array(entry["point"])) is None:
                self.entries.append(entry)

    def search(self, design: Design, climbs: int = MAX_CLIMBS) -> tuple[float, Array]:
        """The worst loss over the whole region, and where. The local maxima that are found join the set."""
        losses, points = self.objective(self.blend).losses(design), self.points
        near = (np.abs(points[:, None] - points).max(axis=2) <= self._neighbourhood) & (points[:, :1] == points[:, 0])
        tops = np.flatnonzero((losses >= np.where(near, losses, -np.inf).max(axis=1)) & np.isfinite(losses.max()))
        for top in tops[np.argsort(-losses[tops], kind="stable")][: climbs if self.belief.axes else 0]:
            if losses[top] > losses.max() - _WORTH_CLIMBING:
                point, loss = self._climb(design, self.entries[top])
                if loss > losses[top] + 1e-5:
                    self.extend(point[None])
        losses = self.objective(self.blend).losses(design)
        return float(losses.max()), self.points[losses.argmax()]

    @cached_property
    def _neighbourhood(self) -> float:
        """One step of the grid; on a grid of corners and mid-points, little, since each may hold a maximum."""
        step = np.diff(np.unique(self.belief.grid()[:, 1:])).min(initial=1.0)
        return 1.01 * step if step < 0.3 else 0.2

    def _known(self, point: Array) -> Json | None:
        same = np.flatnonzero(np.abs(self.points - point).max(axis=1) < 1e-9)
        return self.entries[same[0]] if len(same) else None

    def _nearest(self, point: Array) -> Json | None:
        return self.entries[np.abs(self.points - point).sum(axis=1).argmin()] if self.entries else None

    def _entry(self, point: Array, near: Json | None, *, thorough: bool) -> Json:
        objective = Objective(self.space.problem, max(self.blend, self.space.trace), self.belief.cases(point[None]))
        optimum = self.space.solve(objective, [Solution.from_json(near["optimum"])] if near else [], thorough=thorough)
        total = objective.total(optimum.design)
        losses = [float(objective.blended(blend).losses_from(total)[0]) for blend in (0.0, 1.0)]
        return {"point": point.tolist(), "optimum": optimum.to_json(), "losses": losses}

    def _climb(self, design: Design, start: Json) -> tuple[Array, float]:
        """By the envelope theorem, the local optimum can be held fixed while the slope is taken."""
        latest = [start]

        def negated(coordinates: Array) -> tuple[float, Array]:
            point = np.append(start["point"][0], coordinates)
            latest[0] = self._known(point) or self._entry(point, latest[0], thorough=False)
            steps = np.where(coordinates > 0.5, -_STEP, _STEP)
            points = np.vstack([point, point + np.diag(np.append(0, steps))[1:]])
            objective = Objective(self.space.problem, self.blend, self.belief.cases(points))
            optimum = Design.from_json(latest[0]["optimum"]["design"])
            gaps = np.minimum(objective.losses(design), 1e3) - objective.losses(optimum)
            return -gaps[0], -(gaps[1:] - gaps[0]) / steps

        options = {"maxfun": 12 + 4 * len(self.belief.axes), "ftol": 3e-6, "gtol": 2e-3, "maxls": 6}
        bounds = [(0, 1)] * len(self.belief.axes)
        found = minimize(negated, start["point"][1:], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return np.append(start["point"][0], found.x), -float(found.fun)
