"""The best of many sets of rows, each with its own best shares, without solving them all.

Every set that is solved gives a bound on all the others. The set with the lowest bound is taken next, until no
bound is under the best score: an exhaustive search in a few dozen steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altplan.criteria.objective import Objective
from altplan.numerics import Array, Integers, Mask
from altplan.numerics.journal import spend, step
from altplan.search.solvers.weights import OptimalWeights, capped_weights


@dataclass(frozen=True)
class Subsets:
    members: Integers
    """By set, the rows in it, padded with −1."""
    floors: Array
    """The least units in each member; 0 in the padding."""
    totals: Array
    capacity: float = np.inf
    """The most units in any member."""

    def __len__(self) -> int:
        return len(self.totals)

    @property
    def is_member(self) -> Mask:
        return self.members >= 0

    @property
    def spare(self) -> Array:
        """By set, the units above its floors."""
        return self.totals - self.floors.sum(axis=1)

    def rows(self, index: int) -> Integers:
        return self.members[index, self.members[index] >= 0]

    def floors_of(self, index: int) -> Array:
        return self.floors[index, self.members[index] >= 0]

    def take(self, chosen: Integers) -> "Subsets":
        return Subsets(self.members[chosen], self.floors[chosen], self.totals[chosen], self.capacity)

    def steepest(self, derivatives: Array) -> Array:
        """By set, the most that the sum of units × derivative can be. `derivatives` are by row."""
        own, spare = np.append(derivatives, 0.0)[self.members], np.maximum(self.spare, 0)
        at_floors = (self.floors * own).sum(axis=1)
        if self.capacity == np.inf:
            return at_floors + spare * own.max(axis=1)
        order = np.argsort(-own, axis=1)
        room = np.take_along_axis(np.where(self.is_member, self.capacity - self.floors, 0.0), order, axis=1)
        added = np.clip(spare[:, None] - (np.cumsum(room, axis=1) - room), 0, room)
        return at_floors + (added * np.take_along_axis(own, order, axis=1)).sum(axis=1)


class SolvedSet(NamedTuple):
    score: float
    rows: Integers
    units: Array
    weights: OptimalWeights | None = None
    """If there were shares to choose."""


class BestSubsets(NamedTuple):
    found: list[SolvedSet]
    """The best first."""
    bound: float
    """Under the scores of all sets."""


@step
def best_subsets(
    objective: Objective, information: Array, sets: Subsets, within: float = 0.0, most: int = 1,
    to_beat: float = np.inf, known: Sequence[OptimalWeights] = (),
) -> BestSubsets:  # fmt: skip
    """The best set, and up to `most` − 1 others `within` so much of it. `information` is by case and row.

    Sets that are not within as much of `to_beat` may be passed over. The shares of any other rows that are `known`
    under this objective give the first bounds.
    """
    spare = np.maximum(sets.spare, 0)
    if spare.max() <= 1e-9 * sets.totals.max():
        return _best_at_floors(objective, information, sets, within, most)
    tolerance = 1e-4 if objective.is_minimax else 1e-7
    bounds, waiting = np.full(len(sets), -np.inf), np.arange(len(sets))
    for each in known:
        bounds = np.maximum(bounds, each.bound(sets.steepest(each.directional_derivatives(information))))
    waiting = waiting[bounds < to_beat + within - tolerance]
    found: list[SolvedSet] = []
    while len(waiting):
        spend(2e-8 * len(waiting) * sets.members.shape[1])
        index = waiting[bounds[waiting].argmin()]
        rows = sets.rows(index)
        best = capped_weights(objective, information[:, rows], sets.totals[index], sets.floors_of(index), sets.capacity)
        if best.score == np.inf:
            bounds[index] = np.inf
        else:
            found = sorted([*found, SolvedSet(best.score, rows, best.units, best)], key=lambda each: each.score)[:most]
            steepest = sets.take(waiting).steepest(best.directional_derivatives(information))
            bounds[waiting] = np.maximum(bounds[waiting], best.bound(steepest))
        ceiling = to_beat + within
        if found:
            ceiling = min(ceiling, found[0].score + within)
        if len(found) == most:
            ceiling = min(ceiling, found[-1].score)
        waiting = waiting[(bounds[waiting] < ceiling - tolerance) & (waiting != index)]
    return BestSubsets([each for each in found if each.score <= found[0].score + within], bounds.min())


def _best_at_floors(objective: Objective, information: Array, sets: Subsets, within: float, most: int) -> BestSubsets:
    """Where the floors take all the units, there are no shares to choose."""
    is_member = sets.is_member
    units = sets.floors + np.where(is_member, (sets.spare / is_member.sum(axis=1))[:, None], 0.0)
    at_once = max(1, 2_000_000 // (information[:, 0].size * sets.members.shape[1]))
    spend(5e-9 * sets.members.size * information[:, 0].size)
    scores = np.empty(len(sets))
    for first in range(0, len(sets), at_once):
        part = slice(first, first + at_once)
        total = np.einsum("sg,ksgij->ksij", units[part], information[:, sets.members[part]])
        scores[part] = objective.combine(objective.losses_from(total))
    # Rounded, so that of sets that are equal by symmetry the first is taken, whatever the last digits say.
    order = np.argsort(np.round(scores, 10), kind="stable")[:most]
    found = [SolvedSet(scores[i], sets.rows(i), sets.floors_of(i)) for i in order if scores[i] <= scores.min() + within]
    return BestSubsets(found, scores.min())
