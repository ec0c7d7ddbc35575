"""Units shared freely among chambers of limited capacity. Each row is a chamber, and several may share a setting."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.constraints import Constraints
from altplan.design.family import Family
from altplan.design.placements import FreePlacement, Placement
from altplan.design.problem import Problem
from altplan.design.rounding import apportioned, chambers_needed, condensed, in_chambers, moves
from altplan.errors import InputError
from altplan.limits import MAX_GROUPS
from altplan.numerics import Integers
from altplan.numerics.journal import step
from altplan.search.certificate import Proof, not_convex
from altplan.search.spaces.base import Solution, Space
from altplan.search.spaces.families import Families
from altplan.search.spaces.listed import FixedLevels
from altplan.stress.profiles import Design

_MAX_STARTS = 6
_MAX_SCOUTED = 8
"""With more chambers than this, the search keeps to its starts."""


def without_capacity(problem: Problem) -> Problem:
    """With chambers of any size, and no more units than before."""
    units = float(Constraints(problem).most_units())
    return problem.with_test(max_units=None, units=math.floor(units + 1e-9))


class Chambers(Space):
    """The optimum with no limit on capacity comes first. If the chambers can hold it, it is the answer."""

    def __init__(self, problem: Problem, unlimited: Space) -> None:
        super().__init__(problem)
        self.unlimited, self.min_d_weight = unlimited, unlimited.min_d_weight

    @property
    def _is_relaxable(self) -> bool:
        """Whether chambers at one setting can be taken as one group, so that bounds of the unlimited space hold."""
        return not (self.test.failures or self.constraints.pays_for_time)

    def _housed(self, design: Design) -> Design | None:
        """A design of the unlimited space in chambers, if that meets every limit."""
        if not self._is_relaxable or chambers_needed(self.problem, design).sum() > (self.test.groups or MAX_GROUPS):
            return None
        housed = in_chambers(self.problem, design)
        return housed if self.constraints.violation(housed) == 0 else None

    def _merged(self, solution: Solution) -> Solution:
        return replace(solution, design=condensed(self.unlimited.problem, solution.design))

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        free = self.unlimited.solve(objective, [self._merged(each) for each in starts], thorough=thorough)
        if (housed := self._housed(free.design)) is not None:
            return replace(free, design=housed, runners_up=())
        best, refusal = None, None
        for count in self._counts(free.design):
            own = [*starts, *(Solution(each, np.inf) for each in self._shared_out(free.design, count))]
            try:
                space = Families(self.problem, [self._family(count)])
                found = space.solve(objective, own, thorough=thorough and count <= _MAX_SCOUTED)
            except InputError as error:
                refusal = refusal or error
                continue
            if best and found.score > best.score + 1e-5:  # a further chamber has to earn its place
                break
            best = found
        if best is None:
            assert refusal
            raise refusal
        return best

    def _counts(self, free: Design) -> range:
        """The numbers of chambers to try, most first."""
        least = 1 if self.constraints.pays_for_time else math.ceil(self.total / self.test.capacity - 1e-9)
        least = max(least, self.fewest_groups)
        most = min(int(chambers_needed(self.problem, free).sum()), self.test.groups or MAX_GROUPS)
        if self.test.failures and self.test.groups:  # each chamber brings its own failures
            most = self.test.groups
        return range(max(most, least), least - 1, -1)

    def _shared_out(self, free: Design, count: int) -> Iterator[Design]:
        """Ways to give so many chambers to the settings of a design."""
        free = free[np.sort(np.argsort(-free.units, kind="stable")[:count])]
        even = apportioned(free.shares * count, count, 1)
        for counts in [even, *(even + moves(even, 1.0, np.inf))][:_MAX_STARTS]:
            rows = np.repeat(np.arange(len(free)), counts.astype(np.int64))
            yield free[rows].with_units((free.units / counts)[rows])

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        if solution.numbers is None:  # the limits did not bind
            free = self.unlimited.most_informative(objective, self._merged(solution))
            if (housed := self._housed(free.design)) is not None:
                return replace(free, design=housed, runners_up=())
        return super().most_informative(objective, solution)

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if self._is_relaxable:
            proof = self.unlimited.certify(objective, pure, self._merged(solution))
            if isinstance(proof, Proof):
                return proof
        return not_convex("A limit on the chambers")

    def _family(self, count: int) -> Family:
        by_level = self.test.costs is not None and isinstance(self.test.costs.per_time, list)
        return Family(FreePlacement(self.problem, count, ordered=by_level))

    def placement(self, design: Design) -> Placement:
        return self._family(len(design)).placement

    def families(self) -> list[Family]:
        least = max(math.ceil(self.total / self.test.capacity - 1e-9), self.fewest_groups)
        most = min(least + len(self.terms) - 1, self.test.groups or MAX_GROUPS)
        return [self._family(count) for count in range(least, max(most, least) + 1)[-2:]]


class FixedChambers(FixedLevels):
    """Every way to set the chambers to fixed levels."""

    @cached_property
    def _once_each(self) -> tuple[int, ...]:
        """The settings that must all be used, as they are where each level of one stress gets a minimum."""
        count, has_minimum = len(self.settings), self.test.given("min_share", "min_units", "min_failures", "failures")
        is_required = has_minimum and len(self.terms.axes) == 1 and (self.test.groups or count) >= count
        return tuple(range(count)) if is_required else ()

    @property
    def sizes(self) -> Sequence[int]:
        full = math.ceil(self.total / self.test.capacity - 1e-9)
        most = min(full + len(self.settings) - 1, MAX_GROUPS)  # one chamber at each setting may be part full
        if self.test.groups:
            most = self.test.groups if self.test.failures else min(most, self.test.groups)
        least = max(1 if self.constraints.pays_for_time else full, min(self.fewest_groups, most), len(self._once_each))
        return range(least, most + 1)

    @property
    def count(self) -> int:
        chosen = (size - len(self._once_each) for size in self.sizes)
        return sum(math.comb(len(self.settings) + each - 1, each) for each in chosen)

    @cached_property
    def members(self) -> Integers:
        settings, fixed, most = range(len(self.settings)), self._once_each, max(self.sizes)
        choices = (
            sorted(fixed + choice)
            for size in self.sizes
            for choice in itertools.combinations_with_replacement(settings, size - len(fixed))
        )
        return np.array([choice + [-1] * (most - len(choice)) for choice in choices])
