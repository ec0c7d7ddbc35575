"""Standardized minimax designs: the least worst loss over ranges of planning values.

Each loss is relative to that of the best plan for the same values, so its exponential is a ratio of units needed.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from altplan.belief import Ranges
from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.numerics.journal import step
from altplan.rounds import Json
from altplan.search.certificate import Proof
from altplan.search.planner import Planner
from altplan.search.solvers.sqp import ROUGH
from altplan.search.spaces.base import Solution, Space
from altplan.search.worst import WorstCase
from altplan.stress.profiles import Design

_DIFFERENCE = 1e-6
_WORTH_CLIMBING = 0.15
"""Cases whose loss is further than this below the worst are not searched from."""
_MAX_CLIMBS, _QUICK_CLIMBS = 8, 2
_MAX_EXCHANGES = 25
_SETTLED = 1e-4


class WorstCaseSet:
    """The working set of cases. Each one's local optimum is solved once and kept."""

    def __init__(self, space: Space, criterion: Criterion, stored: Sequence[Json] = ()) -> None:
        assert isinstance(space.problem.belief, Ranges)
        self.space, self.belief, self.criterion = space, space.problem.belief, criterion
        self.entries = list(stored)
        """For each case its `point`, its `optimum`, and that plan's `losses` by variance and by determinant."""

    @property
    def points(self) -> Array:
        return np.array([entry["point"] for entry in self.entries]).reshape(-1, 1 + len(self.belief.axes))

    def objective(self, min_d_weight: float = 0.0) -> Objective:
        """The worst loss over the set, each relative to that of its own optimum."""
        d_weight = max(self.criterion.d_weight, min_d_weight)
        reference_losses = np.array([entry["losses"] for entry in self.entries]) @ [1 - d_weight, d_weight]
        return self._objective_at(self.points, reference_losses).with_d_weight(d_weight)

    def extend(self, points: Array) -> None:
        """Where an optimum takes local searches from many starts, only the first and last of the points get those.
        The others start from the best of the optima that are known, so each local optimum is followed across."""
        new = [point for point in points if self._known(point) is None]
        ends = [point for index, point in enumerate(new) if index in (0, len(new) - 1)]
        solved: list[Json] = []
        for point in (*ends, *new[1:-1]):
            known = [*self.entries, *solved]
            is_local = len(solved) >= 2 and all(each["optimum"]["numbers"] for each in solved[:2])
            near = self._rivals(point, known) if is_local else _nearest(point, known)
            solved.append(self._entry(point, near, thorough=not is_local))
        self.merge(solved[:1] + solved[2:] + solved[1:2])

    def merge(self, entries: Sequence[Json]) -> None:
        for entry in entries:
            if self._known(np.array(entry["point"])) is None:
                self.entries.append(entry)

    def search(self, design: Design, climbs: int = _MAX_CLIMBS) -> WorstCase:
        """The worst loss over the whole region, and where. The local maxima that are found join the set."""
        losses = self.objective().losses(design)
        for top in self._local_maxima(losses)[:climbs]:
            if losses[top] > losses.max() - _WORTH_CLIMBING:
                reached = self._climb(design, self.entries[top])
                if reached.loss > losses[top] + 1e-5:
                    self.extend(reached.point[None])
        losses = self.objective().losses(design)
        return WorstCase(float(losses.max()), self.points[losses.argmax()])

    def _objective_at(self, points: Array, reference_losses: Array | None = None) -> Objective:
        return self.criterion.objective(self.space.problem, self.belief.cases(points), None, reference_losses)

    def _local_maxima(self, losses: Array) -> list[int]:
        """The cases that are no better than any near them, worst first; none if there is nowhere to climb to."""
        if not self.belief.axes or not np.isfinite(losses.max()):
            return []
        points = self.points
        is_near = np.abs(points[:, None] - points).max(axis=2) <= self._neighbourhood
        same_distribution = points[:, :1] == points[:, 0]
        tops = np.flatnonzero(losses >= np.where(is_near & same_distribution, losses, -np.inf).max(axis=1))
        return tops[np.argsort(-losses[tops], kind="stable")].tolist()

    @cached_property
    def _neighbourhood(self) -> float:
        """One step of the grid; on a grid of corners and mid-points, little, since each may hold a maximum."""
        step = np.diff(np.unique(self.belief.grid()[:, 1:])).min(initial=1.0)
        return 1.01 * step if step < 0.3 else 0.2

    def _known(self, point: Array) -> Json | None:
        same = np.flatnonzero(np.abs(self.points - point).max(axis=1) < 1e-9)
        return self.entries[same[0]] if len(same) else None

    def _rivals(self, point: Array, known: list[Json]) -> list[Json]:
        """Entries to start from: the nearest, after one that was searched for widely if that does better here."""
        objective = self._local_objective(point)
        candidates = [*_nearest(point, known), *known[len(self.entries) :][:2]]
        designs = [Design.from_json(each["optimum"]["design"]) for each in candidates]
        best = candidates[int(np.argmin([objective.score(design) for design in designs]))]
        return [best] if best is candidates[0] else [best, candidates[0]]

    def _local_objective(self, point: Array) -> Objective:
        objective = self._objective_at(point[None]).with_d_weight(max(self.criterion.d_weight, self.space.min_d_weight))
        return objective.with_tolerance(ROUGH)  # only its score is wanted

    @step
    def _entry(self, point: Array, near: list[Json], *, thorough: bool) -> Json:
        objective = self._local_objective(point)
        starts = [Solution.from_json(each["optimum"]) for each in near]
        optimum = self.space.solve(objective, starts) if thorough else self.space.follow(objective, starts)
        total = objective.total(optimum.design)
        losses = [float(objective.with_d_weight(d_weight).losses_from(total)[0]) for d_weight in (0.0, 1.0)]
        return {"point": point.tolist(), "optimum": optimum.to_json(), "losses": losses}

    @step
    def _climb(self, design: Design, start: Json) -> WorstCase:
        """By the envelope theorem, the local optimum can be held fixed while the gradient is taken."""
        distribution, *first = start["point"]
        latest = start

        def negated_loss_and_gradient(coordinates: Array) -> tuple[float, Array]:
            nonlocal latest
            point = np.append(distribution, coordinates)
            latest = self._known(point) or self._entry(point, [latest], thorough=False)
            differences = np.where(coordinates > 0.5, -_DIFFERENCE, _DIFFERENCE)
            objective = self._objective_at(np.vstack([point, point + np.diag(np.append(0, differences))[1:]]))
            optimum = Design.from_json(latest["optimum"]["design"])
            losses = np.minimum(objective.losses(design), 1e3) - objective.losses(optimum)
            return -losses[0], -(losses[1:] - losses[0]) / differences

        options = {"maxfun": 12 + 4 * len(first), "ftol": 3e-6, "gtol": 2e-3, "maxls": 6}
        bounds = [(0, 1)] * len(first)
        found = minimize(negated_loss_and_gradient, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return WorstCase(-float(found.fun), np.append(distribution, found.x))


def _nearest(point: Array, entries: list[Json]) -> list[Json]:
    """One entry, if there are any."""
    return sorted(entries, key=lambda entry: float(np.abs(entry["point"] - point).sum()))[:1]


class MinimaxPlanner(Planner):
    """Minimizes the worst ratio, anywhere in the ranges, of the criterion to the best that those values allow."""

    def __init__(self, problem: Problem, criterion: Criterion, known: Sequence[Json] = ()) -> None:
        """`known` are entries of a `WorstCaseSet` of this same problem."""
        super().__init__(problem, criterion)
        self._known = known

    @cached_property
    def worst_cases(self) -> WorstCaseSet:
        worst_cases = WorstCaseSet(self.space, self.criterion, self._known)
        worst_cases.extend(worst_cases.belief.grid())
        return worst_cases

    def objective(self, min_d_weight: float = 0.0) -> Objective:
        """Over the worst cases found so far."""
        return self.worst_cases.objective(min_d_weight)

    def score(self, design: Design, *, thorough: bool = True) -> float:
        return self.worst_cases.search(design, _MAX_CLIMBS if thorough else _QUICK_CLIMBS).loss

    def metrics(self, design: Design) -> Json:
        worst = self.worst_cases.search(design)
        return {"worst_ratio": float(np.exp(worst.loss)), "worst_case": self.problem.belief.describe(worst.point)}

    def ideal(self, starts: Sequence[Solution] = (), min_d_weight: float = 0.0, *, thorough: bool = True) -> Solution:
        """Solve for the cases known, search the region for a worse one, and repeat until there is none."""
        found = super().ideal(starts, min_d_weight, thorough=thorough)
        for _ in range(_MAX_EXCHANGES):
            worst_known = float(self.objective().score(found.design))
            if self.score(found.design) < worst_known + _SETTLED:
                break
            is_local = bool(self.space.families() or found.numbers)
            found = super().ideal([found], min_d_weight, thorough=not is_local)
        return found

    def _certificate(self, proof: Proof, score: float) -> Json:
        certificate = proof.certificate(score)
        if proof.case_weights is not None:
            certificate["worst_cases"] = [
                {"weight": weight, "life": self.problem.belief.describe(point)}
                for weight, point in zip(proof.case_weights.tolist(), self.worst_cases.points, strict=True)
                if weight > 1e-3
            ]
        return certificate
