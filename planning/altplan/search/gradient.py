"""The best member of a family, by sequential quadratic programming from several starts."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from altplan.criteria.objective import Objective
from altplan.design.constraints import TOLERANCE, Constraints
from altplan.design.family import Family
from altplan.design.placements import Placement
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.search.space import Solution, Space
from altplan.stress.profiles import Design

_STEP = 1e-7
_PATIENCE = 40
_MARGIN = 1e-7
"""Kept from each limit that the search can press against, so that its last digits do not break the limit."""
_BY_CONSTRUCTION = ("min_units", "min_share", "failures", "max_ramp_rate", "forbid")
SINGULAR_MERIT = 1e3
BROKEN = 1e6
_CAUTION = 0.2
"""Scales the score, so that the first step, made with no knowledge of curvature, stays inside the cube."""


def merits(objective: Objective, family: Family, numbers: Array) -> Array:
    return design_merits(objective, family.constraints, family.designs(numbers))


def design_merits(objective: Objective, constraints: Constraints, designs: Design) -> Array:
    """Scores in which any design that meets the limits beats any that does not."""
    violation = constraints.violation(designs)
    return np.where(violation > 0, BROKEN * (1 + violation), np.minimum(objective.score(designs), SINGULAR_MERIT))


def is_usable(merit: float) -> bool:
    return merit < SINGULAR_MERIT


class _Stalled(Exception):
    """SLSQP goes on to its last iteration where the limits cannot be met."""


class _Model:
    """The losses and slacks at a point, with their slopes from one batch of differences; and the best point seen."""

    def __init__(self, objective: Objective, family: Family) -> None:
        self.objective, self.family = objective, family
        self.best: tuple[float, Array] = (np.inf, np.empty(0))
        self._at, self._penalized, self._idle = b"unset", np.inf, 0

    def __call__(self, point: Array) -> tuple[Array, Array, Array, Array]:
        numbers = np.clip(point[: self.family.size], 0, 1)
        if numbers.tobytes() != self._at:
            self._at, self._values = numbers.tobytes(), self._evaluate(numbers)
        return self._values

    def _evaluate(self, numbers: Array) -> tuple[Array, Array, Array, Array]:
        steps = np.where(numbers > 0.5, -_STEP, _STEP)
        designs = self.family.designs(np.vstack([numbers, numbers + np.diag(steps)]))
        losses = self.objective.losses(designs)
        losses = np.minimum(
            losses if self.objective.is_minimax else self.objective.combine(losses)[None], SINGULAR_MERIT
        )
        named = self.family.constraints.slacks(designs)
        missing = sum(-slack[0][slack[0] < -TOLERANCE].sum() for slack in named.values())
        merit = BROKEN * (1 + missing) if missing else float(losses[:, 0].max())
        penalized = losses[:, 0].max() + 30 * missing
        gained = merit < self.best[0] - 1e-9 * (BROKEN * 100 if missing else 1) or penalized < self._penalized - 1e-7
        self._idle, self._penalized = 0 if gained else self._idle + 1, min(penalized, self._penalized)
        if merit < self.best[0]:
            self.best = (merit, numbers)
        if self._idle > _PATIENCE:
            raise _Stalled
        kept = [slack + (TOLERANCE if key in _BY_CONSTRUCTION else -_MARGIN) for key, slack in named.items()]
        slacks = np.hstack([np.ones((len(designs), 1)), *kept]).T
        slopes = [(values[:, 1:] - values[:, :1]) / steps for values in (losses, slacks)]
        return losses[:, 0], np.clip(slopes[0], -1e6, 1e6), slacks[:, 0], slopes[1]


def polish(objective: Objective, family: Family, start: Array) -> tuple[float, Array]:
    """The merit and numbers of the local optimum. A worst loss is minimized as a ceiling that all losses stay under."""
    model, size = _Model(objective, family), family.size
    losses = model(start)[0]
    if size == 0:
        return model.best

    def limits(point: Array) -> Array:
        losses, _, slacks, _ = model(point)
        return np.concatenate([slacks, point[-1] - losses]) if objective.is_minimax else slacks

    def limit_slopes(point: Array) -> Array:
        losses, slopes, slacks, slack_slopes = model(point)
        if not objective.is_minimax:
            return slack_slopes
        return np.block([[slack_slopes, np.zeros((len(slacks), 1))], [-slopes, np.ones((len(losses), 1))]])

    def value(point: Array) -> tuple[float, Array]:
        if objective.is_minimax:
            return _CAUTION * point[-1], _CAUTION * np.eye(size + 1)[-1]
        return _CAUTION * model(point)[0][0], _CAUTION * model(point)[1][0]

    with warnings.catch_warnings(), suppress(_Stalled):
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        minimize(
            value,
            np.append(start, [losses.max()] * objective.is_minimax),
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * size + [(None, None)] * objective.is_minimax,
            constraints={"type": "ineq", "fun": limits, "jac": limit_slopes},
            options={"ftol": 1e-10, "maxiter": 60 + 10 * size},
        )
    return model.best


def tidy(objective: Objective, family: Family, merit: float, numbers: Array) -> Solution:
    """The design, with numbers that are all but at an end put there, if that costs nothing."""
    ends = np.where(np.abs(numbers - np.round(numbers)) < 1e-6, np.round(numbers), numbers)
    if (at_ends := float(merits(objective, family, ends[None])[0])) <= merit + 1e-8:
        merit, numbers = at_ends, ends
    return Solution(family.designs(numbers[None])[0], merit, numbers.tolist())


class Families(Space):
    """Designs with a structure, or under limits, that make the problem not convex."""

    def __init__(self, problem: Problem, families: list[Family], reason: str = "") -> None:
        super().__init__(problem)
        self._families, self.reason = families, reason

    def families(self) -> list[Family]:
        return self._families

    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        found: list[Solution] = []
        for family in self._families:
            points = [point for start in starts if (point := _place_in(family, start)) is not None]
            if thorough or not starts:
                points += self._scout(objective, family, 2 + min(family.size, 8) // 2 if thorough else 1)
            found += [tidy(objective, family, *polish(objective, family, point)) for point in points]
        least = min((each.score for each in found), default=np.inf)
        if not is_usable(least) and not thorough:
            return self.solve(objective, starts)
        # Families come in rising order of their groups, and a further group has to earn its chamber.
        best = next(each for each in found if each.score <= least + 1e-5)
        best = min((each for each in found if len(each.design) == len(best.design)), key=lambda each: each.score)
        if not is_usable(best.score):
            raise self.constraints.refusal(best.design)
        return best

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> str:
        return not_convex(self.reason)

    def placement(self, design: Design) -> Placement:
        return next(family.placement for family in self._families if family.rows == len(design))

    @staticmethod
    def _scout(objective: Objective, family: Family, count: int) -> list[Array]:
        """The best of many scattered points, no two of them close."""
        numbers = family.starts(max(16, min(48 * family.size, 384, 40_000 // (family.rows * len(objective.cases)))))
        chosen: list[Array] = []
        for point in numbers[np.argsort(merits(objective, family, numbers), kind="stable")]:
            if len(chosen) < count and all(np.abs(point - other).max(initial=0) > 0.25 for other in chosen):
                chosen.append(point)
        return chosen


def not_convex(cause: str) -> str:
    return f"{cause} makes the problem not convex, so no theorem applies. This is the best of several searches."


def _place_in(family: Family, start: Solution) -> Array | None:
    if len(start.design) != family.rows:
        return None
    if start.numbers is not None and len(start.numbers) == family.size:
        return np.array(start.numbers)
    return family.locate(start.design.in_order())
