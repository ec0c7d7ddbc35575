"""Spaces whose designs can be listed: choices among fixed levels, and factorials."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.allocation import Allocation
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family
from altplan.design.placements import FixedPlacement, Placement
from altplan.errors import InputError
from altplan.limits import MAX_GROUPS
from altplan.numerics import Array, Integers, Mask
from altplan.numerics.journal import step
from altplan.numerics.quadrature import lattice
from altplan.search.certificate import Proof, not_convex
from altplan.search.solvers.subsets import Subsets, best_subsets
from altplan.search.spaces.base import Solution, Space, best_of
from altplan.search.spaces.families import Families
from altplan.stress.profiles import Design
from altplan.stress.terms import Axis

MAX_SETS = 20_000
_FINALISTS = 12
_MAX_ALTERNATIVES = 40


class Listed(Space):
    """Every design is a set of rows from one list; bounds spare solving most of the sets."""

    min_d_weight = 0.0

    @property
    @abstractmethod
    def settings(self) -> Array:
        """The stresses of every row that may be used."""

    @property
    @abstractmethod
    def members(self) -> Integers:
        """The rows of each design, padded with −1."""

    @cached_property
    def rows(self) -> Design:
        """The list, with one unit in each."""
        return self.problem.constant(self.settings)

    @property
    def is_convex(self) -> bool:
        """Whether the best shares of a set of rows are a convex problem. If not, that problem only ranks the sets."""
        awkward = self.test.given("max_failures", "middle_share") or self.constraints.pays_for_time
        return not (awkward or self.problem.free_removals or (self.test.failures and self.test.allocation != "equal"))

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        rows = self.rows.with_units(self.rows.units * (self.total / self.members.shape[1]))
        is_member = self.members >= 0
        floors = self.floors(rows[self.members], is_member)
        missing = self.shortfall(rows[self.members], floors, is_member)
        every = Subsets(self.members, floors, self.totals(rows[self.members], is_member), self.test.capacity)
        sets = every.take(np.flatnonzero(missing == 0))
        if len(sets) == 0:
            raise self.refusal(rows[every.rows(int(missing.argmin()))])
        if not self.is_convex and len(sets) <= 4 * _FINALISTS:
            return self.finish(objective, [rows[sets.rows(index)] for index in range(len(sets))])
        within, most = (1e-3, 3) if self.is_convex else (np.inf, _FINALISTS)
        found, bound = best_subsets(objective, objective.information(rows), sets, within, most)
        if not found or found[0].score == np.inf:
            raise self.refusal(rows[sets.rows(0)])
        best, *others = (rows[each.rows].with_units(each.units) for each in found)
        if self.is_convex:
            return Solution(best, float(found[0].score), bound=float(bound), runners_up=others)
        return self.finish(objective, [best, *others])

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        """Among listed rows the solver is exact enough for the trace of the determinant to decide."""
        return self.solve(objective, [solution], thorough=False)

    def finish(self, objective: Objective, designs: list[Design]) -> Solution:
        """The best of some sets of rows, under the limits that the ranking left out."""
        found, refusal = [], None
        for design in designs:
            try:
                found.append(Families(self.problem, [Family(self.placement(design))]).solve(objective, thorough=False))
            except InputError as error:
                refusal = refusal or error
        if refusal and not found:
            raise refusal
        return best_of(found)

    def totals(self, designs: Design, is_member: Mask) -> Array:
        """The units of each set of rows. Where time costs money, roughly what its chambers hold and leave money for."""
        if not (self.test.max_units and self.constraints.pays_for_time and self.test.allocation == "free"):
            return np.full(len(is_member), self.total)
        running = self.problem.cost(replace(designs, units=0 * designs.units, stop=designs.stop * is_member))
        affordable = self.constraints.most_units(np.minimum(running, (self.test.budget or 0) / 2))
        return np.minimum(affordable, is_member.sum(axis=1) * self.test.capacity)

    def floors(self, designs: Design, is_member: Mask | bool = True) -> Array:
        """The least units in each row; under a fixed allocation, its units."""
        if self.test.allocation != "free":
            weights = np.where(is_member, Allocation(self.problem, designs.stop.shape[-1]).weights(designs), 0.0)
            return self.total * weights / weights.sum(axis=-1, keepdims=True)
        return np.where(is_member, self._least(designs), 0.0)

    def shortfall(self, designs: Design, floors: Array, is_member: Mask | bool = True) -> Array:
        """How far each set of rows is from being allowed; 0 if it is."""
        rows = np.where(
            is_member, np.minimum(self.constraints.row_slack(designs), floors / self._least(designs) - 1), 0.0
        )
        slacks = np.concatenate([rows, 1 - floors.sum(axis=-1, keepdims=True) / self.total], axis=-1)
        if self.test.max_units and not (self.constraints.pays_for_time and self.test.allocation == "free"):
            room = np.where(is_member, np.full(floors.shape, self.test.capacity), 0.0).sum(axis=-1, keepdims=True)
            slacks = np.concatenate([slacks, 1 - floors / self.test.capacity, room / self.total - 1], axis=-1)
        return np.where(slacks < -TOLERANCE, -slacks, 0).sum(axis=-1)

    def refusal(self, nearest: Design) -> InputError:
        return self.constraints.refusal(nearest.with_units(self.floors(nearest)).scaled_to(self.total))

    def _least(self, designs: Design) -> Array:
        least = np.full(
            designs.stop.shape, max(float(self.constraints.least_units(self.total)), MIN_D_WEIGHT * self.total)
        )
        if self.test.min_failures and not self.test.failures:
            needed = self.test.min_failures * (1 + 1e-9) / np.maximum(self.constraints.early_failed(designs), 1e-100)
            least = np.maximum(least, needed)
        return least

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if solution.bound is None:
            return not_convex("A limit on failures or cost")
        return Proof("enumeration", solution.bound)

    def placement(self, design: Design) -> Placement:
        return FixedPlacement(self.problem, self.problem.constant(design.points))

    def alternatives(self, design: Design) -> list[Family]:
        """Its own rows, then an even choice of the other sets."""
        sets = self.members[:: 1 + len(self.members) // _MAX_ALTERNATIVES]
        others = [self.rows[rows[rows >= 0]] for rows in sets]
        return [Family(self.placement(each)) for each in (design, *others)]

    def families(self) -> list[Family]:
        if len(self.members) > 1:
            return []
        return [Family(FixedPlacement(self.problem, self.problem.constant(self.settings[self.members[0]])))]


class FixedLevels(Listed):
    """Given chambers. Unless `groups` or the allocation asks for fewer, each that the limits allow gets its minimum."""

    @cached_property
    def settings(self) -> Array:
        every = lattice([np.sort(axis.stress.levels or []) for axis in self.terms.axes])
        allowed = every[self.constraints.row_slack(self.problem.constant(every)) >= -TOLERANCE]
        return allowed if len(allowed) >= max(self.fewest_groups, self._exactly or 0) else every

    @property
    def _exactly(self) -> int | None:
        """The number of groups, if the allocation fixes it."""
        if isinstance(self.test.allocation, list):
            return len(self.test.allocation)
        if self.test.middle_share:
            return 3
        return None if self.test.allocation == "free" else self.test.groups

    @property
    def sizes(self) -> Sequence[int]:
        count, most = len(self.settings), self.test.groups or len(self.settings)
        if self._exactly:
            return [self._exactly]
        has_minimum = self.test.given("min_share", "min_units", "min_failures", "failures")
        if most >= count and (has_minimum or self.test.allocation != "free"):
            return [count]
        return range(min(self.fewest_groups, count), min(most, count) + 1)

    @property
    def count(self) -> int:
        return sum(math.comb(len(self.settings), size) for size in self.sizes)

    @cached_property
    def members(self) -> Integers:
        if self.count == 0:
            raise InputError("scenario.test.groups", f"asks for more groups than the {len(self.settings)} fixed levels")
        choices = (c for size in self.sizes for c in itertools.combinations(range(len(self.settings)), size))
        return np.array([[*choice, *[-1] * (max(self.sizes) - len(choice))] for choice in choices])


class Factorial(Listed):
    """Every combination of the levels of the stresses."""

    @cached_property
    def settings(self) -> Array:
        axes, groups = self.terms.axes, self.test.groups
        given = math.prod(len(axis.stress.levels or [0]) for axis in axes)
        free = sum(not axis.stress.levels for axis in axes)
        each = round((groups / given) ** (1 / free)) if groups and free else 0
        settings = lattice([spaced(axis, max(each, axis.stress.degree + 1)) for axis in axes])
        if len(settings) > MAX_GROUPS:
            raise InputError("scenario.test.layout", f"makes {len(settings)} groups, and {MAX_GROUPS} are the most")
        if isinstance(self.test.allocation, list) and len(self.test.allocation) != len(settings):
            raise InputError("scenario.test.allocation", f"needs one ratio for each of the {len(settings)} groups")
        if groups not in (None, len(settings)):
            message = f"must be the number of combinations in the factorial, such as {len(settings)}"
            raise InputError("scenario.test.groups", message)
        return settings

    @property
    def members(self) -> Integers:
        return np.arange(len(self.settings))[None]


def spaced(axis: Axis, count: int) -> Array:
    """The stress's own levels; or so many, equally spaced in its term."""
    return np.sort(axis.stress.levels) if axis.stress.levels else axis.level(np.linspace(-1, 1, count))
