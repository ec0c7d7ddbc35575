"""Free levels under limits on the groups: their number, their least size, the failures or the budget."""

from collections.abc import Container, Sequence
from functools import cached_property

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.family import Family
from altplan.design.placements import FreePlacement, Placement
from altplan.numerics.journal import step
from altplan.search.certificate import Proof, not_convex
from altplan.search.spaces.base import Solution, Space
from altplan.search.spaces.families import Families
from altplan.search.spaces.region import Region
from altplan.stress.profiles import Design


class Groups(Space):
    """The optimum without those limits comes first. If it meets them it is the answer, and is certified."""

    @cached_property
    def _region(self) -> Region:
        return Region(self.problem.with_test(failures=None))

    @cached_property
    def _is_relaxable(self) -> bool:
        """Whether every design here is one of the region's too, so that the region's bound holds."""
        return not (self.test.failures or self.constraints.pays_for_time or self.problem.free_removals)

    def _fits(self, design: Design) -> bool:
        few_enough = len(design) <= min(self.test.groups or np.inf, self.total / self.test.unit_multiple)
        return self._is_relaxable and few_enough and self.constraints.violation(design) == 0

    def _family(self, groups: int) -> Family:
        by_level = self.test.costs is not None and isinstance(self.test.costs.per_time, list)
        return Family(FreePlacement(self.problem, groups, ordered=by_level))

    def _counts(self, wanted: int) -> range:
        """The numbers of groups to try: as near to `wanted` as the limits and units allow, and up to two fewer."""
        most = min(self.test.groups or wanted, max(wanted, len(self.terms)), 4 * len(self.terms))
        room = self.total // max(float(self.constraints.least_units(self.total)), self.test.unit_multiple)
        most = max(self.fewest_groups, int(min(most, room)))
        return range(max(self.fewest_groups, most - 2), most + 1)

    def families(self) -> list[Family]:
        usual = len(self.terms) if self.test.failures else len(self.terms) + 1
        counts = self._counts(self.test.groups or usual)
        return [self._family(groups) for groups in counts[-2:]]

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        return self._solve(objective, starts, thorough=thorough)

    def follow(self, objective: Objective, starts: Sequence[Solution]) -> Solution:
        settled = {len(start.design) for start in starts if start.numbers}
        return self._solve(objective, starts, thorough=False, settled=settled)

    def _solve(
        self, objective: Objective, starts: Sequence[Solution], *, thorough: bool, settled: Container[int] = ()
    ) -> Solution:
        """With a `settled` number of groups, the optimum without limits is not needed as a further start."""
        starts, wanted, bound = list(starts), self.test.groups or len(self.terms), -np.inf
        if not self.test.failures:
            free = self._region.solve(objective, starts, thorough=thorough)
            if self._fits(free.design):
                return free
            wanted = len(free.design)
            if self._is_relaxable:
                bound = free.score
            if self.test.max_failures or self.constraints.pays_for_time:
                wanted += 1
            starts += [Solution(each, np.inf) for each in self._reduced(free.design) if len(each) not in settled]
        families = [self._family(groups) for groups in self._counts(wanted)]
        return Families(self.problem, families, bound=bound).solve(objective, starts, thorough=thorough)

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        if solution.numbers is None:  # the limits did not bind
            free = self._region.most_informative(objective, solution)
            if self._fits(free.design):
                return free
        return super().most_informative(objective, solution)

    def _around(self, solution: Solution) -> Space:
        return Families(self.problem, [self._family(len(solution.design))]) if solution.numbers else self

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if self._is_relaxable:
            proof = self._region.certify(objective, pure, solution)
            if solution.numbers is None or pure.score(solution.design) - proof.lower_bound < 1e-3:
                return proof
        return not_convex(
            "Stopping at a count of failures" if self.test.failures else "A limit on groups, failures or cost"
        )

    def placement(self, design: Design) -> Placement:
        return self._family(len(design)).placement

    def _reduced(self, design: Design) -> list[Design]:
        """The design, and what is left as its smallest groups are dropped one by one."""
        order = np.argsort(-design.units, kind="stable")
        return [design[np.sort(order[:count])].scaled_to(self.total) for count in range(len(design), 0, -1)]
