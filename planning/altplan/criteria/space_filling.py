"""A blend of the determinant and the distance between the runs of a Latin hypercube (Zhu, 2010, section 2.4).

The score is w · D + (1 − w) · (Φ − Φ_low) / (Φ_high − Φ_low), and higher is better. D is the determinant over that of
a design with the same levels and uncorrelated stresses. Φ = (Σ distance^−p)^(−1/p) over the pairs of runs, in steps of
one level; it is lowest if all stresses rise together, and could be no higher than if all pairs were equally far apart.
See methods.md, equation 17.
"""

import math
from dataclasses import dataclass

import numpy as np

from altplan.belief.cases import Cases
from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.numerics.quadrature import gauss_rule, lattice
from altplan.rounds import Json
from altplan.stress.profiles import Design


class _Compound(Objective):
    by_information = False

    def __init__(self, problem: Problem, cases: Cases, settings: "SpaceFilling") -> None:
        super().__init__(problem, 1.0, cases)
        self.settings, self._uncorrelated = settings, dict[int, float]()

    def losses(self, design: Design) -> Array:
        determinant, distance = self.parts(design)
        score = self.settings.weight * determinant + (1 - self.settings.weight) * distance
        return np.where(determinant > 0, -score, np.inf)[None]

    def parts(self, design: Design) -> tuple[Array, Array]:
        return self._determinant(design), self._distance(design)

    def _determinant(self, design: Design) -> Array:
        """D, from the loss of one unit."""
        loss = super().losses(design)[0] + np.log(design.units.sum(axis=-1))
        return np.exp(self.sizes[0] * (self._reference(design.points.shape[-2]) - loss))

    def _distance(self, design: Design) -> Array:
        """(Φ − Φ_low) / (Φ_high − Φ_low)."""
        runs, stresses = design.points.shape[-2:]
        p, q = self.settings.p, self.settings.q
        ranks = np.round((self.problem.terms.standard(design.points) + 1) * (runs - 1) / 2, 9)
        first, second = np.triu_indices(runs, 1)
        distances = (np.abs(ranks[..., first, :] - ranks[..., second, :]) ** q).sum(axis=-1) ** (1 / q)
        gaps = (second - first).astype(float)
        high = (stresses * (gaps**q).mean()) ** (1 / q) / math.comb(runs, 2) ** (1 / p)
        low = _closeness(stresses ** (1 / q) * gaps, p)
        return (_closeness(distances, p) - low) / (high - low)

    def _reference(self, runs: int) -> float:
        """The loss of one unit spread over the full factorial of the levels, by a Gauss rule."""
        if runs not in self._uncorrelated:
            nodes, weights = gauss_rule(np.linspace(-1, 1, runs), np.ones(runs), min(runs - 1, 4))
            count = len(self.problem.terms.axes)
            levels, shares = (
                self.problem.terms.levels(lattice([nodes] * count)),
                lattice([weights] * count).prod(axis=1),
            )
            self._uncorrelated[runs] = float(super().losses(self.problem.constant(levels, shares))[0])
        return self._uncorrelated[runs]


def _closeness(distances: Array, p: float) -> Array:
    """Φ = (Σ distance^−p)^(−1/p) over the last axis, scaled by the least distance so that no power overflows."""
    least = np.maximum(distances.min(axis=-1, keepdims=True), 1e-9)
    return least[..., 0] * ((least / np.maximum(distances, 1e-9)) ** p).sum(axis=-1) ** (-1 / p)


@dataclass(frozen=True)
class SpaceFilling(Criterion):
    weight: float
    """w, of the determinant."""
    p: float
    q: float
    """The order of the norm that measures a distance."""

    label = "space-filling blend"
    d_weight = 1.0

    def adapt(self, problem: Problem) -> Problem:
        """A run with next to no units fills no space, so a free allocation is read as an equal one."""
        return problem.with_test(allocation="equal") if problem.test.allocation == "free" else problem

    def objective(
        self, problem: Problem, cases: Cases, weights: Array | None = None, reference_losses: Array | None = None
    ) -> _Compound:
        return _Compound(problem, cases, self)

    def metrics(self, problem: Problem, design: Design) -> Json:
        objective = self.objective(problem, problem.belief.centre)
        determinant, distance = map(float, objective.parts(design))
        return {
            "space_filling": -float(objective.score(design)),
            "determinant_part": determinant,
            "distance_part": distance,
        }
