"""Destructive degradation tests: the levels, the times, and the units at each.

At one setting the gradient of the mean is linear in time^power, so a unit's information is convex in it, in the
Loewner order. Units at a time in between are thus never better than some unaged and the rest at the chamber's stop,
and the directional derivative is highest at one of those two. A search of both covers all of stress × time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.cells import CellPlacement, GridPlacement, with_unaged_first
from altplan.design.family import Family
from altplan.design.placements import FixedPlacement, FreePlacement, Placement
from altplan.design.problem import Problem
from altplan.design.rounding import apportioned, chambers_needed, in_chambers, moves
from altplan.errors import InputError
from altplan.limits import MAX_GROUPS
from altplan.numerics import Array, Integers
from altplan.numerics.journal import step
from altplan.search.certificate import Proof, not_convex
from altplan.search.solvers.weights import OptimalWeights
from altplan.search.spaces.base import Solution, Space, best_of
from altplan.search.spaces.families import Families, at_best_readouts
from altplan.search.spaces.listed import FixedLevels
from altplan.search.spaces.region import Region
from altplan.stress.profiles import Design

_MAX_STARTS = 6
_MAX_SCOUTED = 8
"""With more chambers than this, the search keeps to its starts."""


def _chambers(design: Design) -> int:
    """Of a design with one cell a chamber."""
    return int((design.stop > 0).sum())


class CellRegion(Region):
    """`x` has one more column: 1 for units that are aged until the deadline, 0 for unaged ones."""

    def _coordinates(self, design: Design) -> Array:
        return self._allowed(np.column_stack([super()._coordinates(design), design.stop > 0]))

    def _rows(self, x: Array) -> Design:
        rows = super()._rows(x[:, :-1])
        return replace(rows, stop=rows.stop * x[:, -1])

    def _lattice(self, counts: dict[int, int]) -> Array:
        settings = super()._lattice(counts)
        return np.vstack([np.column_stack([settings, np.ones(len(settings))]), self._unaged])

    def _allowed(self, x: Array) -> Array:
        return super()._allowed(np.where(x[:, -1:] > 0, x, self._unaged))

    def _solution(self, objective: Objective, x: Array, found: OptimalWeights) -> Solution:
        solution = super()._solution(objective, x, found)
        return replace(solution, design=with_unaged_first(solution.design))

    @cached_property
    def _unaged(self) -> Array:
        return np.append(np.full(len(self.terms.axes), -1.0), 0.0)

    @property
    def _width(self) -> int:
        return len(self.terms.axes) + 1


class Cells(Space):
    """The optimum with no limits on chambers, cells or their cost comes first. If it meets them it is the answer."""

    @cached_property
    def _region(self) -> CellRegion:
        return CellRegion(self.problem)

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        free = self._region.solve(objective, starts, thorough=thorough)
        if housed := self._housed(free):
            return housed
        found, refusal = [], None
        for count in self._counts(free.design):
            for has_unaged in (True, False) if self.test.given("min_units", "min_share") else (True,):
                own = [each for each in starts if _chambers(each.design) == count]
                own += [Solution(each, np.inf) for each in self._shared_out(free.design, count, has_unaged)]
                space = Families(self.problem, [self._family(count, has_unaged)])
                try:
                    best = space.solve(objective, own, thorough=thorough and count <= _MAX_SCOUTED)
                except InputError as error:
                    refusal = refusal or error
                else:
                    found.append(at_best_readouts(objective, space.families()[0], best))
        if refusal and not found:
            raise refusal
        return next(each for each in found if each.score <= best_of(found).score + 1e-5)  # with the fewest chambers

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        if solution.numbers is None and (housed := self._housed(self._region.most_informative(objective, solution))):
            return housed
        return super().most_informative(objective, solution)

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if not self.constraints.pays_for_time:
            proof = self._region.certify(objective, pure, solution)
            if solution.numbers is None or pure.score(solution.design) - proof.lower_bound < 1e-3:
                return proof
        return not_convex("A limit on chambers, cells or cost")

    def placement(self, design: Design) -> Placement:
        return self._family(_chambers(design), _chambers(design) < len(design)).placement

    def families(self) -> list[Family]:
        most = min(len(self.terms) + 1, self.test.groups or MAX_GROUPS)
        return [self._family(count, True) for count in range(min(len(self.terms), most), most + 1)]

    def _family(self, count: int, has_unaged: bool) -> Family:
        by_level = self.test.costs is not None and isinstance(self.test.costs.per_time, list)
        return Family(CellPlacement(FreePlacement(self.problem, count, ordered=by_level), has_unaged=has_unaged))

    def _housed(self, free: Solution) -> Solution | None:
        """In as many chambers as it needs, if that meets every limit."""
        design = in_chambers(self.problem, free.design)
        fits = _chambers(design) <= (self.test.groups or MAX_GROUPS) and self.constraints.violation(design) == 0
        is_divisible = len(design) * self.test.unit_multiple <= self.total
        return replace(free, design=design) if fits and is_divisible and not self.constraints.pays_for_time else None

    def _counts(self, free: Design) -> range:
        """The numbers of chambers to try: as near to those of the free optimum as the limits allow, and two fewer."""
        wanted = max(int(chambers_needed(self.problem, free)[free.stop > 0].sum()), len(self.terms))
        cells = self.total // max(float(self.constraints.least_units(self.total)), self.test.unit_multiple)
        most = max(self.fewest_groups, int(min(wanted, self.test.groups or MAX_GROUPS, cells)))
        return range(max(self.fewest_groups, most - 2), most + 1)

    def _shared_out(self, free: Design, count: int, has_unaged: bool) -> Iterator[Design]:
        """Ways to give so many chambers to the settings of a design."""
        aged = free[free.stop > 0]
        aged = aged[np.sort(np.argsort(-aged.units, kind="stable")[:count])]
        even = apportioned(aged.shares * count, count, 1)
        for counts in [even, *(even + moves(even, 1.0, np.inf))][:_MAX_STARTS]:
            rows = np.repeat(np.arange(len(aged)), counts.astype(np.int64))
            design = aged[rows].with_units((aged.units / counts)[rows])
            if has_unaged:
                units = np.append(max(free.units[free.stop == 0].sum(), 0.05 * self.total), design.units)
                design = replace(aged[np.append(0, rows)], stop=np.append(0.0, design.stop), units=units)
            yield design.scaled_to(self.total)


class FixedCells(FixedLevels):
    """Given chambers, with or without unaged units."""

    @cached_property
    def rows(self) -> Design:
        rows = self.problem.constant(np.vstack([self.settings, self.settings[:1]]))
        return replace(rows, stop=np.append(rows.stop[:-1], 0.0))

    @cached_property
    def members(self) -> Integers:
        chambers = FixedLevels(self.problem).members
        ends = np.ones((len(chambers), 1), dtype=np.int64)
        return np.vstack([np.hstack([chambers, -ends]), np.hstack([len(self.settings) * ends, chambers])])

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        found = super().solve(objective, starts, thorough=thorough)
        if not self.is_convex:
            return at_best_readouts(objective, Family(self.placement(found.design)), found)
        others = [with_unaged_first(each) for each in found.runners_up]
        return replace(found, design=with_unaged_first(found.design), runners_up=others)

    def placement(self, design: Design) -> Placement:
        aged = design[design.stop > 0]
        return CellPlacement(FixedPlacement(self.problem, aged), has_unaged=len(aged) < len(design))

    def families(self) -> list[Family]:
        return []


class Grids(Families):
    """Levels in a pattern × a few times, and unaged units."""

    def __init__(self, problem: Problem, patterns: Sequence[Placement]) -> None:
        super().__init__(problem, [Family(GridPlacement(each)) for each in patterns], "A grid of levels and times")
        cells = min(family.rows for family in self._families)
        needed = cells * math.ceil(float(self.constraints.least_units(self.total)) / self.test.unit_multiple)
        if needed * self.test.unit_multiple > self.total:
            message = f"are too few for a grid of {cells} cells; add units, or give fewer groups or readouts"
            raise InputError("scenario.test.units", message)

    def placement(self, design: Design) -> Placement:
        alike = [family.placement for family in self._families if family.rows == len(design)]
        for each in alike:
            if each.size or np.allclose(each.place(np.empty((1, 0))).levels[0], design.levels):
                return each
        return FixedPlacement(self.problem, design)  # two levels have run together
