"""What a search minimizes: one loss for each case of planning values, and their worst or their average.

A loss is (1 − blend) · ln variance + blend · (−ln det information) / parameters, less the case's `norm`. Both parts are
convex in the shares, and both fall by ln 2 when the units are doubled.
"""

import math
from copy import copy
from typing import Self

import numpy as np
from scipy.special import logsumexp

from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.responses.lifetime.models import Cases
from altplan.search.shares import losses_of
from altplan.stress.profiles import Design

MIN_D_WEIGHT = 5e-5
"""The least blend. The best design for a variance can be singular; this trace of the determinant keeps it regular,
at a cost in efficiency of at most as much."""


class Objective:
    by_information = True
    """Whether a design's total information is all that counts."""

    def __init__(
        self, problem: Problem, blend: float, cases: Cases, weights: Array | None = None, norms: Array | None = None
    ) -> None:
        """With `weights` the criterion is averaged over the cases; without, its worst counts."""
        self.problem, self.blend, self.cases = problem, blend, cases
        self.is_minimax = weights is None and len(cases) > 1
        self.weights = np.full(len(cases), 1 / len(cases)) if weights is None else weights
        self.norms = np.zeros(len(cases)) if norms is None else norms
        self.slopes = np.ascontiguousarray(cases.gather(problem.target.gradient))
        self.sizes = cases.gather(lambda lives: np.full(len(lives), float(lives.size)))
        size = self.slopes.shape[1]
        self.base = np.eye(size) * (np.arange(size) >= self.sizes[:, None])[:, None]
        """The information that is there whatever the design. Parameters that a case lacks count as known."""
        if problem.prior_information:
            self.base += cases.gather(problem.prior_information)

    def blended(self, blend: float, norms: Array | None = None) -> Self:
        other = copy(self)
        other.blend, other.norms = blend, self.norms if norms is None else norms
        return other

    @property
    def sharpness(self) -> float:
        """ρ in the score ln(Σ weight · e^(ρ · loss)) / ρ: the worst loss, the mean variance, or the mean loss."""
        return math.inf if self.is_minimax else 1.0 if self.blend < 0.5 else 0.0

    def information(self, design: Design) -> Array:
        """Of one unit of each row, with the cases on a new first axis."""
        return self.cases.gather(lambda lives: self.problem.observation.information(lives, design))

    def total(self, design: Design) -> Array:
        return np.einsum("...g,k...gij->k...ij", design.units, self.information(design))

    def losses_from(self, total: Array) -> Array:
        """Infinite where the information is singular."""
        flat = np.ascontiguousarray(total.reshape(len(total), -1, *total.shape[-2:]))
        losses = losses_of(flat, self.base, self.slopes, self.sizes, self.blend) - self.norms[:, None]
        return losses.reshape(total.shape[:-2])

    def losses(self, design: Design) -> Array:
        return self.losses_from(self.total(design))

    def conditions(self, design: Design) -> Array:
        """By case, the least eigenvalue of one design's information, scaled to a unit diagonal: 0 if it is singular."""
        total = self.total(design) + self.base
        scales = np.sqrt(np.maximum(np.diagonal(total, axis1=1, axis2=2), 1e-280))
        return np.linalg.eigvalsh(np.nan_to_num(total / scales[:, None] / scales[..., None], posinf=0, neginf=0))[:, 0]

    def is_regular(self, design: Design) -> bool:
        """Stricter than a finite score, which rounding error can give to a singular design."""
        return bool(np.isfinite(self.losses(design)).all() and self.conditions(design).min() > 1e-10)

    def combine(self, losses: Array) -> Array:
        if self.is_minimax or len(losses) == 1:
            return losses.max(axis=0)
        weights = self.weights.reshape(-1, *[1] * (losses.ndim - 1))
        return logsumexp(losses + np.log(weights), axis=0) if self.sharpness else (weights * losses).sum(axis=0)

    def score(self, design: Design) -> Array:
        return self.combine(self.losses(design))
