"""The best of many sets of rows, each with its own best shares, without balancing them all.

Every set that is balanced gives a bound on all the others. The set with the lowest bound is taken next, until no
bound is under the best score: an exhaustive search in a few dozen steps.
"""

from dataclasses import dataclass

import numpy as np

from altplan.criteria.objective import Objective
from altplan.numerics import Array, Integers
from altplan.search.solvers.weights import optimal_weights


@dataclass(frozen=True)
class Subsets:
    members: Integers
    """By set, the rows in it, padded with −1."""
    floors: Array
    """The least units in each member; 0 in the padding."""
    totals: Array

    def __len__(self) -> int:
        return len(self.totals)

    def take(self, chosen: Integers) -> "Subsets":
        return Subsets(self.members[chosen], self.floors[chosen], self.totals[chosen])


def even_scores(objective: Objective, information: Array, sets: Subsets) -> Array:
    """The score of each set with its spare units shared equally."""
    real = sets.members >= 0
    units = sets.floors + real * ((sets.totals - sets.floors.sum(axis=1)) / real.sum(axis=1))[:, None]
    at_once = max(1, 2_000_000 // (information[:, 0].size * sets.members.shape[1]))
    scores = []
    for first in range(0, len(sets), at_once):
        part = slice(first, first + at_once)
        total = np.einsum("sg,ksgij->ksij", units[part], information[:, sets.members[part]])
        scores.append(objective.combine(objective.losses_from(total)))
    return np.concatenate(scores)


def best_subsets(
    objective: Objective, information: Array, sets: Subsets, within: float = 0.0, most: int = 1, to_beat: float = np.inf
) -> tuple[list[tuple[float, Integers, Array]], float]:
    """Scores, rows and units of the best set and of up to `most` − 1 others `within` so much of it; and a bound under
    the scores of all. Sets that are not within as much of `to_beat` may be passed over."""
    spare = np.maximum(sets.totals - sets.floors.sum(axis=1), 0)
    if spare.max() <= 1e-9 * sets.totals.max():
        scores = even_scores(objective, information, sets)
        # Rounded, so that of sets that are equal by symmetry the first is taken, whatever the last digits say.
        order = [
            i for i in np.argsort(np.round(scores, 10), kind="stable")[:most] if scores[i] <= scores.min() + within
        ]
        real = sets.members >= 0
        return [(scores[i], sets.members[i, real[i]], sets.floors[i, real[i]]) for i in order], scores.min()
    bounds, waiting = np.full(len(sets), -np.inf), np.arange(len(sets))
    found: list[tuple[float, Integers, Array]] = []
    while len(waiting):
        index = waiting[bounds[waiting].argmin()]
        real = sets.members[index] >= 0
        rows = sets.members[index, real]
        best = optimal_weights(objective, information[:, rows], sets.totals[index], sets.floors[index, real])
        if best.score == np.inf:
            bounds[index] = np.inf
        else:
            found = sorted([*found, (best.score, rows, best.units)], key=lambda each: each[0])[:most]
            gains = np.append(best.directional_derivatives(information), 0.0)[sets.members[waiting]]
            worth = (sets.floors[waiting] * gains).sum(axis=1) + spare[waiting] * gains.max(axis=1)
            bounds[waiting] = np.maximum(bounds[waiting], best.bound(worth))
        ceiling = min(found[0][0] + within, found[-1][0] if len(found) == most else np.inf) if found else np.inf
        ceiling = min(ceiling, to_beat + within)
        waiting = waiting[(bounds[waiting] < ceiling - (1e-4 if objective.is_minimax else 1e-7)) & (waiting != index)]
    return [each for each in found if each[0] <= found[0][0] + within], bounds.min()
