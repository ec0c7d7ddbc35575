"""The best shares among given rows, and the bound that they give on every other design."""

from dataclasses import dataclass, replace

import numpy as np

from altplan.criteria.losses import LossModel, directional_derivatives_of
from altplan.criteria.objective import Objective
from altplan.numerics import Array
from altplan.numerics.journal import spend, step
from altplan.search.solvers.newton import best_units

_TOWARDS_MAXIMUM = np.array([10.0, 60.0, 400.0, 3000.0, 25000.0])
"""The sharpnesses through which a worst loss is approached."""
_FROM_A_START = _TOWARDS_MAXIMUM[2:]
_STALLED, _STALLED_EFFORT = 1e-3, 3e-4
"""A gap that shows a solve to have used up its iterations, and the seconds that those take for each case and row."""


@dataclass(frozen=True)
class OptimalWeights:
    units: Array
    score: float
    dual_score: float
    """The score; in a minimax problem, the losses averaged by `case_weights`, which is no more."""
    case_weights: Array
    """In a minimax problem, the least favourable distribution."""
    dual_matrices: Array
    own_derivative: float
    """The sum of units × directional derivative over the design's own rows."""

    def directional_derivatives(self, information: Array) -> Array:
        """Towards each row of `information`, which is by case and row.

        Times the total units, they are the gains of methods.md, equation 11.
        """
        return directional_derivatives_of(np.ascontiguousarray(information), self.dual_matrices)

    def bound(self, derivative: Array | float) -> Array:
        """No design whose sum of units × directional derivative is this scores lower: the equivalence theorem.

        For variances it is the Cauchy-Schwarz inequality, for a determinant that of the arithmetic and geometric
        means; Jensen's inequality carries it over to their compound and to averages over cases.
        See methods.md, equation 12.
        """
        return self.dual_score - np.log(np.maximum(1 - self.own_derivative + derivative, 1e-300))


def optimal_weights(
    objective: Objective, information: Array, total: float, floors: Array | None = None, start: Array | None = None
) -> OptimalWeights:
    """Share `total` units among rows, whose `information` is by case and row, with at least `floors` in each.

    The score is infinite if no shares make the information regular.
    """
    if not objective.is_minimax:
        schedule = np.array([objective.sharpness])
    elif start is None:
        schedule = _TOWARDS_MAXIMUM
    else:
        schedule = _FROM_A_START
    nothing = np.zeros(information.shape[1])
    floors, start = (nothing if given is None else np.array(given, dtype=float) for given in (floors, start))
    return _solve(objective, objective.loss_model, information, floors, start, float(total), schedule)


@step
def capped_weights(
    objective: Objective, information: Array, total: float, floors: Array, capacity: float
) -> OptimalWeights:
    """The same with at most `capacity` units in each row, which must leave room for the total.

    An active-set method. Rows that are full are held, and since the others share a fixed number of units, the
    information of the full ones can be spread over those.
    """
    if capacity >= total:
        return optimal_weights(objective, information, total, floors)
    room = capacity - floors
    units = floors + room * (total - floors.sum()) / max(room.sum(), 1e-300)
    is_full = np.zeros(len(floors), dtype=bool)
    for _ in range(6 * len(floors)):
        left, free = total - capacity * is_full.sum(), ~is_full
        held = information[:, is_full].sum(axis=1, keepdims=True) * (capacity / left)
        found = optimal_weights(objective, information[:, free] + held, left, floors[free])
        aim = np.full(len(floors), float(capacity))
        aim[free] = found.units
        found = replace(found, units=np.minimum(aim, capacity))
        if found.score == np.inf:
            return found
        if (over := np.flatnonzero(aim > capacity * (1 + 1e-9))).size:  # go as far as the first row that fills up
            steps = (capacity - units[over]) / (aim - units)[over]
            units = units + steps.min() * (aim - units)
            is_full[over[steps.argmin()]] = True
            continue
        best, units, derivatives = found, found.units, found.directional_derivatives(information)
        weakest = np.where(is_full, derivatives, np.inf).argmin()
        if not is_full.any() or derivatives[weakest] >= derivatives[free].max() * (1 - 1e-6):
            break
        is_full[weakest] = False
    return best


def reassessed(objective: Objective, information: Array, found: OptimalWeights) -> OptimalWeights:
    """The same units and worst cases, under an objective with another d_weight."""
    model, sharpness = objective.loss_model, objective.sharpness
    if objective.is_minimax:
        model, sharpness = model._replace(weights=found.case_weights), 0.0
    return _solve(objective, model, information, found.units, found.units, 0.0, np.array([sharpness]))


def _solve(
    objective: Objective, model: LossModel, information: Array, floors: Array, start: Array, total: float,
    schedule: Array,
) -> OptimalWeights:  # fmt: skip
    rows = np.ascontiguousarray(information)
    spend(2e-4 + len(schedule) * (1e-7 * rows.size + 1e-6 * rows[:, 0].size))
    units, losses, case_weights, dual_matrices = best_units(rows, model, floors, start, total, schedule)
    score = dual_score = float(objective.combine(losses))
    if objective.is_minimax and score < np.inf:
        dual_score = float(case_weights @ losses)
    derivatives = directional_derivatives_of(rows, dual_matrices)
    if objective.is_minimax and (units - floors) @ (derivatives.max() - derivatives) > _STALLED:
        spend(_STALLED_EFFORT * rows[..., 0, 0].size)
    own_derivative = float(units @ derivatives)
    return OptimalWeights(units, score, dual_score, case_weights, dual_matrices, own_derivative)
