"""Simulated annealing over the permutations of a Latin hypercube."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers

_HOT, _COLD = 0.1, 0.002
"""Temperatures, as shares of the change that a typical swap makes."""
_CROWDING = 15


class Cooled(NamedTuple):
    last: Integers
    best: Integers
    best_merit: float


@dataclass(frozen=True)
class Chain:
    """A hypercube is held as `ranks`: by run and stress, the index of the level."""

    merits: Callable[[Integers], Array]
    shape: tuple[int, ...]
    swaps: int
    """Tried at once at each step; one of them, or staying put, is taken by its Boltzmann weight."""

    def scrambled(self, random: np.random.Generator) -> Integers:
        runs, stresses = self.shape
        return np.column_stack([np.arange(runs), *(random.permutation(runs) for _ in range(stresses - 1))])

    def run(
        self, ranks: Integers, random: np.random.Generator, steps: int, part: tuple[float, float] = (0.0, 1.0)
    ) -> Cooled:
        """Go through a `part` of the cooling, which runs from 0 to 1."""
        merit, typical = float(self.merits(ranks[None])[0]), 0.0
        best, best_merit = ranks, merit
        for step, cooled in enumerate(np.linspace(*part, max(steps, 1))):
            tried = self._propose(ranks, random)
            merits = self.merits(tried)
            changes = np.abs(merits - merit)
            if (changes < 100).any():
                typical += (changes[changes < 100].mean() - typical) / min(step + 1, 50)
            noise = typical * _HOT * (_COLD / _HOT) ** cooled * random.gumbel(size=len(tried) + 1)
            taken = int((np.append(merits, merit) - noise).argmin())
            if taken < len(tried):
                ranks, merit = tried[taken], float(merits[taken])
            if merits.min() < best_merit:
                best, best_merit = tried[merits.argmin()], float(merits.min())
        return Cooled(ranks, best, best_merit)

    def descend(self, ranks: Integers) -> Integers:
        """Take the best of all swaps of near ranks, until none helps."""
        runs, stresses = self.shape
        pairs = [(a, b) for a, b in itertools.combinations(range(runs), 2) if b - a <= max(2, 400 // runs)]
        columns, first, second = np.array([(c, a, b) for c in range(stresses) for a, b in pairs]).T
        merit = self.merits(ranks[None])[0]
        for _ in range(4 * runs):
            holder = ranks.argsort(axis=0)
            tried = _swapped(ranks, columns, holder[first, columns], holder[second, columns])
            merits = np.concatenate([self.merits(tried[i : i + 64]) for i in range(0, len(tried), 64)])
            if merits.min() > merit - 1e-7:
                break
            ranks, merit = tried[merits.argmin()], merits.min()
        return ranks

    def _propose(self, ranks: Integers, random: np.random.Generator) -> Integers:
        """Half the swaps are guided (Zhu, 2010): towards stresses that are correlated and runs that are crowded."""
        runs, stresses = self.shape
        correlated = np.abs(np.corrcoef(ranks.T) - np.eye(stresses)).sum(axis=1) + 1e-9
        distances = np.abs(ranks[:, None] - ranks).sum(axis=2) + np.diag(np.full(runs, np.inf))
        crowded = ((distances.min() / distances) ** _CROWDING).sum(axis=1)
        columns = random.choice(stresses, self.swaps, p=(correlated / correlated.sum() + 1 / stresses) / 2)
        first = random.choice(runs, self.swaps, p=(crowded / crowded.sum() + 1 / runs) / 2)
        # The partner is mostly near in rank: late in the cooling only small moves stand a chance.
        hop = (random.geometric(min(1.0, 6 / runs), self.swaps) - 1) % (runs - 1) + 1
        partner = (ranks[first, columns] + hop * random.choice([-1, 1], self.swaps)) % runs
        return _swapped(ranks, columns, first, ranks.argsort(axis=0)[partner, columns])


def _swapped(ranks: Integers, columns: Integers, first: Integers, second: Integers) -> Integers:
    tried, each = np.repeat(ranks[None], len(columns), axis=0), np.arange(len(columns))
    tried[each, first, columns], tried[each, second, columns] = ranks[second, columns], ranks[first, columns]
    return tried[each[:, None], tried[..., 0].argsort(axis=1)]
