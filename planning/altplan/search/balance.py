"""The best shares among given rows, and the bound that they give on every other design."""

from dataclasses import dataclass

import numpy as np

from altplan.criteria.objective import Objective
from altplan.numerics import Array
from altplan.search.shares import best_shares, gains_of

_TOWARDS_MAXIMUM = np.array([10.0, 60.0, 400.0, 3000.0, 25000.0])


@dataclass(frozen=True)
class OptimalWeights:
    units: Array
    score: float
    level: float
    """The score; in a minimax problem, the losses averaged by `pulls`."""
    pulls: Array
    """The weight of each case: in a minimax problem, the least favourable distribution."""
    prices: Array
    spent: float
    """The sum of units × gain over the design's own rows."""

    def gains(self, information: Array) -> Array:
        return gains_of(np.ascontiguousarray(information), self.prices)

    def bound(self, worth: Array | float) -> Array:
        """No design whose sum of units × gain is `worth` scores below this: the equivalence theorem.

        For one variance it is the Cauchy-Schwarz inequality, for a determinant that of the arithmetic and geometric
        means; Jensen's inequality carries it over to their blend and to averages over cases.
        """
        return self.level - np.log(np.maximum(1 - self.spent + worth, 1e-300))


def balance(
    objective: Objective, information: Array, total: float, floors: Array | None = None, start: Array | None = None
) -> OptimalWeights:
    """`information` is by case and row. The score is infinite if no shares make it regular."""
    nothing = np.zeros(information.shape[1])
    schedule = _TOWARDS_MAXIMUM[2 * (start is not None) :] if objective.is_minimax else np.array([objective.sharpness])
    floors, start = (nothing if given is None else np.array(given, dtype=float) for given in (floors, start))
    return _run(objective, objective.weights, information, (floors, start, float(total), schedule))


def repriced(objective: Objective, information: Array, found: OptimalWeights) -> OptimalWeights:
    """The same units and worst cases, under an objective with another blend."""
    weights, sharpness = (found.pulls, 0.0) if objective.is_minimax else (objective.weights, objective.sharpness)
    return _run(objective, weights, information, (found.units, found.units, 0.0, np.array([sharpness])))


def _run(
    objective: Objective, weights: Array, information: Array, search: tuple[Array, Array, float, Array]
) -> OptimalWeights:
    rows = np.ascontiguousarray(information)
    model = (objective.base, objective.slopes, objective.sizes, objective.norms, weights, objective.blend)
    units, losses, pulls, prices = best_shares(rows, model, *search)
    score = float(objective.combine(losses))
    level = float(pulls @ losses) if objective.is_minimax and score < np.inf else score
    return OptimalWeights(units, score, level, pulls, prices, float(units @ gains_of(rows, prices)))
