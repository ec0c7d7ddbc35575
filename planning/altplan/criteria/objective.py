"""What a search minimizes: one loss for each case of planning values, and their worst or their average.

`altplan.criteria.losses` defines the loss. It is convex in the shares, and falls by ln 2 when the units are doubled.
"""

import math
from collections.abc import Callable
from copy import copy
from typing import Self

import numpy as np

from altplan.belief.cases import Cases, Models
from altplan.criteria.losses import LossModel, losses_of
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.numerics.journal import in_branches, spend, step
from altplan.numerics.logarithms import log_sum
from altplan.stress.profiles import Design
from altplan.stress.repeats import distinct_rows, totals

MIN_D_WEIGHT = 5e-5
"""The best design for a variance can be singular. This weight on the determinant keeps it regular, at a cost in
efficiency of at most as much."""
_LONGEST_PART = 0.45
"""Seconds of effort."""

_MANY_ROWS = 100
"""Rows times cases, from which it pays to look for rows that repeat."""


def target_contrast(problem: Problem, models: Models) -> Array:
    """The target's gradient as the only contrast, by case, contrast and parameter.

    It is c in methods.md, equation 8.
    """
    return problem.target.gradient(models)[:, None]


class Objective:
    """Scores designs; lower is better.

    Args:
        d_weight: From 0 for the log variance of the contrasts to 1 for the log determinant per parameter.
        weights: By case. With them the criterion is averaged over the cases; without, its worst counts.
        reference_losses: By case, what is taken off each loss, such as that of the case's own best design.
        contrasts: What is to be estimated; see `Criterion.contrasts`.
    """

    by_information = True
    """Whether a design's total information is all that counts."""
    tolerance = 1e-10
    """The change in the score at which a local search ends."""

    def __init__(
        self,
        problem: Problem,
        d_weight: float,
        cases: Cases,
        weights: Array | None = None,
        reference_losses: Array | None = None,
        contrasts: Callable[[Problem, Models], Array] = target_contrast,
    ) -> None:
        self.problem, self.d_weight, self.cases = problem, d_weight, cases
        self._contrasts_of = contrasts
        self.is_minimax = weights is None and len(cases) > 1
        self.weights = np.full(len(cases), 1 / len(cases)) if weights is None else weights
        self.reference_losses = np.zeros(len(cases)) if reference_losses is None else reference_losses
        self.contrasts = np.ascontiguousarray(cases.gather(lambda models: contrasts(problem, models)), dtype=float)
        self.sizes = cases.gather(lambda models: np.full(len(models), float(models.size)))
        size = self.contrasts.shape[-1]
        is_lacking = np.arange(size) >= self.sizes[:, None]
        self.base = np.where(is_lacking[:, None], np.eye(size), 0.0)
        """The information that is there whatever the design. Parameters that a case lacks count as known."""
        if problem.prior_information:
            self.base += cases.gather(problem.prior_information)

    def over(self, cases: Cases, weights: Array | None, reference_losses: Array | None = None) -> Self:
        """The same, under other cases."""
        other = copy(self)
        Objective.__init__(other, self.problem, self.d_weight, cases, weights, reference_losses, self._contrasts_of)
        return other

    def with_d_weight(self, d_weight: float) -> Self:
        other = copy(self)
        other.d_weight = d_weight
        return other

    def with_tolerance(self, tolerance: float) -> Self:
        """The same, searched no more finely than this."""
        other = copy(self)
        other.tolerance = max(tolerance, self.tolerance)
        return other

    def sketch(self) -> "Objective":
        """Over fewer nodes, to tell where to search, if this averages a whole prior; otherwise itself."""
        belief = self.problem.belief
        if type(self) is not Objective or self.cases is not belief.expected[0] or self.reference_losses.any():
            return self
        points, weights = belief.simulation_points()
        if weights is None or len(points) >= len(self.cases):
            return self
        fewer = Objective(self.problem, self.d_weight, belief.cases(points), weights, None, self._contrasts_of)
        fewer.tolerance = 1e-7
        return fewer

    @property
    def loss_model(self) -> LossModel:
        return LossModel(self.base, self.contrasts, self.sizes, self.reference_losses, self.weights, self.d_weight)

    @property
    def sharpness(self) -> float:
        """ρ in the score ln(Σ weight · e^(ρ · loss)) / ρ. See methods.md, equation 10."""
        if self.is_minimax:
            return math.inf  # the worst loss
        if self.d_weight < 0.5:
            return 1.0  # the log of the mean variance
        return 0.0  # the mean log determinant

    def information(self, design: Design) -> Array:
        """Of one unit of each row, with the cases on a new first axis."""
        return self._in_parts(self._information, design)

    def _information(self, design: Design) -> Array:
        spend(self.effort(design))
        return self.cases.gather(lambda models: self.problem.response.information(models, design))

    def effort(self, design: Design) -> float:
        """Roughly the seconds that its `information` takes, by formula."""
        return sum(self.problem.response.effort(models, design) for _, models in self.cases.blocks)

    def _in_parts(self, compute: Callable[[Design], Array], design: Design) -> Array:
        """A quantity by case and by the design's first axis, in parts that can run side by side."""
        count = min(math.ceil(self.effort(design) / _LONGEST_PART), len(design))
        if count <= 1:
            return compute(design)
        parts = np.array_split(np.arange(len(design)), count)
        return np.concatenate(in_branches(compute, [design[part] for part in parts]), axis=1)

    def total(self, design: Design) -> Array:
        """The information of all units, by case."""
        observation = self.problem.response.observation
        is_cheap = len(self.cases) == 1 and design.steady and observation.is_continuous
        if is_cheap or design.stop.ndim == 1 or len(self.cases) * design.stop.size < _MANY_ROWS:
            information = self.information(design)
            sums = design.units[..., None, :] @ information.reshape(*information.shape[:-2], information.shape[-1] ** 2)
            return sums.reshape(*information.shape[:-3], *information.shape[-2:])
        rows, places = distinct_rows(design, by_units=bool(observation.failures))
        return totals(self.information(rows), places, design.units)

    def losses_from(self, total: Array) -> Array:
        """Infinite where the information is singular."""
        flat = np.ascontiguousarray(total.reshape(len(total), -1, *total.shape[-2:]))
        losses = losses_of(flat, self.base, self.contrasts, self.sizes, self.d_weight) - self.reference_losses[:, None]
        return losses.reshape(total.shape[:-2])

    def losses(self, design: Design) -> Array:
        """By case, and then by design if there are several."""
        return self._losses(design) if design.stop.ndim == 1 else self._in_parts(self._losses, design)

    def _losses(self, design: Design) -> Array:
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
        """The score, from losses whose first axis runs over the cases."""
        if self.is_minimax or len(losses) == 1:
            return losses.max(axis=0)
        weights = self.weights.reshape(-1, *[1] * (losses.ndim - 1))
        if self.sharpness == 0:
            return (weights * losses).sum(axis=0)
        return log_sum(losses + np.log(weights), axis=0)

    @step
    def score(self, design: Design) -> Array:
        return self.combine(self.losses(design))
