"""Latin hypercubes: every stress takes each of its levels once. Small ones are enumerated, the rest annealed."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.family import Family
from altplan.errors import InputError
from altplan.numerics import Array, Integers
from altplan.numerics.journal import step
from altplan.numerics.quadrature import lattice
from altplan.numerics.streams import generator
from altplan.search.certificate import Proof
from altplan.search.solvers.annealing import Chain
from altplan.search.solvers.merits import is_usable, penalized
from altplan.search.solvers.weights import optimal_weights
from altplan.search.spaces.base import Solution
from altplan.search.spaces.listed import MAX_SETS, Listed, spaced
from altplan.stress.profiles import Design


class Rated(NamedTuple):
    """By hypercube."""

    merits: Array
    units: Array


class Hypercube(Listed):
    """A hypercube is held as `ranks`: by run and stress, the index of the level. The first stress is in order."""

    @cached_property
    def levels(self) -> Array:
        """By rank and stress."""
        counts = {len(axis.stress.levels) for axis in self.terms.axes if axis.stress.levels}
        if self.test.groups:
            counts.add(self.test.groups)
        elif isinstance(self.test.allocation, list):
            counts.add(len(self.test.allocation))
        if len(counts) != 1:
            raise InputError("scenario.test.groups", "must give the runs of the hypercube: as many as any fixed levels")
        return np.column_stack([spaced(axis, max(counts)) for axis in self.terms.axes])

    @property
    def is_small(self) -> bool:
        runs, stresses = self.levels.shape
        return math.factorial(runs) ** (stresses - 1) <= MAX_SETS

    @cached_property
    def settings(self) -> Array:
        return lattice(list(self.levels.T))

    @cached_property
    def _all_ranks(self) -> Integers:
        runs, stresses = self.levels.shape
        orders = np.array(list(itertools.permutations(range(runs))))
        choices = lattice([[0], *[np.arange(len(orders))] * (stresses - 1)]).astype(np.int64)
        return orders[choices].swapaxes(1, 2)

    @cached_property
    def members(self) -> Integers:
        runs, stresses = self.levels.shape
        return self._all_ranks @ runs ** np.arange(stresses)[::-1]

    def designs(self, ranks: Integers) -> Design:
        return self.problem.constant(self.levels[ranks, np.arange(ranks.shape[-1])], self.total / len(self.levels))

    def ranks_of(self, design: Design) -> Integers:
        return design.in_order().points.argsort(axis=0).argsort(axis=0)

    def merits(self, objective: Objective, ranks: Integers) -> Rated:
        """Of each hypercube, with its best units."""
        designs = self.designs(ranks)
        units = self.floors(designs)
        missing = self.shortfall(designs, units)
        if self.test.allocation == "free":
            information, scores = objective.information(designs), np.zeros(len(ranks))
            for index in np.flatnonzero(missing == 0):
                found = optimal_weights(objective, information[:, index], self.total, units[index])
                scores[index], units[index] = found.score, found.units
        else:
            scores = objective.score(designs.with_units(units))
        return Rated(penalized(scores, missing), units)

    def chain(self, objective: Objective, swaps: int | None = None) -> Chain:
        swaps = swaps or (6 if self.test.allocation == "free" else 24)
        return Chain(lambda ranks: self.merits(objective, ranks).merits, self.levels.shape, swaps)

    @property
    def steps(self) -> int:
        """Of a whole chain."""
        runs, stresses = self.levels.shape
        return min(30 * runs * stresses, 3000)

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        if self.is_small and objective.by_information:
            return super().solve(objective, starts, thorough=thorough)
        if self.is_small:
            ranks = self._all_ranks
        else:
            chain, random = self.chain(objective), generator(0, "hypercube")
            begun = [self.ranks_of(start.design) for start in starts]
            if not starts or (thorough and all(start.numbers != [] for start in starts)):
                steps = self.steps if thorough else self.steps // 8
                begun.append(chain.run(chain.scrambled(random), random, steps).best)
            ranks = np.array([chain.descend(each) for each in begun])
        merits, units = self.merits(objective, ranks)
        best = np.round(merits, 10).argmin()
        design = self.designs(ranks[best]).with_units(units[best])
        if not is_usable(merits[best]):
            raise self.refusal(design)
        if not self.is_convex:
            return self.finish(objective, [design])
        return Solution(design, float(merits[best]), bound=float(merits.min()) if self.is_small else None)

    def check(self, objective: Objective) -> None:
        """One usable hypercube is enough, and a scrambled one mostly is."""
        chain, random = self.chain(objective), generator(0, "check")
        if not self.is_convex or not is_usable(chain.run(chain.scrambled(random), random, 2).best_merit):
            super().check(objective)

    def annealed(self, ranks: Integers, merit: float) -> Solution:
        """The end of a chain, marked so that `solve` starts from it and runs no chain of its own."""
        return Solution(self.designs(ranks), merit, numbers=[])

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if self.is_small:
            return super().certify(objective, pure, solution)
        return "There are too many hypercubes to enumerate. This is the best that annealing found."

    def alternatives(self, design: Design) -> list[Family]:
        return super().alternatives(design) if self.is_small else [Family(self.placement(design))]

    def families(self) -> list[Family]:
        return []
