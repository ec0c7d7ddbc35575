"""The best plan whose tests seldom fail to give an estimate.

The response's `fragility` is a smooth stand-in for that chance. The guard finds the best design under a ceiling on it,
rounds that, simulates it, and moves the ceiling until the simulated share is just under the cap.
"""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.family import Family
from altplan.design.rounding import nearest_runnable
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.numerics.journal import step
from altplan.search.planner import Planner
from altplan.search.rehearsal import Rehearsal, against_cap, can_rehearse, rehearse
from altplan.search.solvers.merits import is_usable, merits
from altplan.search.spaces.base import Solution, best_of
from altplan.search.spaces.families import polished
from altplan.search.whole import runnable
from altplan.stress.profiles import Design

_CAUTION = 1.0
"""A plan that was chosen for its share unfit must be so many standard errors under the cap."""
_STIFFNESS = 10.0
_COSTLY = math.log(3)
"""A loss of precision at which it is worth looking further."""
_SECONDS = 3.0
"""Of simulation, by the samplers' formula, after which no more designs are screened."""
_MAX_CEILINGS, _POLISHED, _SCOUTED, _SCREENED, _BISECTIONS = 6, 3, 24, 24, 4


@dataclass(frozen=True)
class Guarded:
    design: Design
    holds: bool = True
    """Whether it keeps under the cap. If not, no plan that was tried came nearer."""
    optimum_unfit_share: float | None = None
    """Of the plan that was given, if that is over the cap."""
    unfit_share: float = 0.0
    """Its own, if it was simulated."""


@step
def guarded(
    planner: Planner, design: Design, cap: float, *, affordable: float = math.inf, first_ceiling: float | None = None
) -> Guarded:
    """The planner's best `design`, if at most a share `cap` of its tests have no estimate; or the best of which that
    is so, at the centre of the belief. A cap of 1 is no guard.

    Args:
        affordable: The rise in the score beyond which a plan is of no use, so that the search may give up.
        first_ceiling: The fragility that was found to suit the cap in a problem much like this one.
    """
    if cap >= 1 or not can_rehearse(planner.problem, design):
        return Guarded(design)
    seen = against_cap(planner.problem, design, cap)
    if seen.unfit_share <= cap:
        return Guarded(design, unfit_share=seen.unfit_share)
    if affordable < 0:
        return Guarded(design, False, seen.unfit_share, seen.unfit_share)
    best = _Search(planner, cap, design, seen, affordable, first_ceiling).run()
    return Guarded(best.design, best.seen.unfit_share <= cap, seen.unfit_share, best.seen.unfit_share)


class _UnderCeiling(Objective):
    """An objective, plus a stiff penalty on the log of the fragility where that is over a ceiling."""

    by_information = False
    tolerance = 2e-5

    def __init__(self, objective: Objective, ceiling: float) -> None:
        vars(self).update(vars(objective))
        self._unpenalized, self._ceiling = copy(objective), ceiling

    def losses(self, design: Design) -> Array:
        excess = np.log(np.maximum(self.problem.fragility(design) / self._ceiling, 1.0))
        return self._unpenalized.losses(design) + _STIFFNESS * excess**2


@dataclass(frozen=True)
class _Tried:
    design: Design
    score: float
    seen: Rehearsal
    holds: bool


class _Search:
    def __init__(
        self, planner: Planner, cap: float, optimum: Design, seen: Rehearsal, affordable: float,
        first_ceiling: float | None,
    ) -> None:  # fmt: skip
        self.planner, self.problem, self.space, self.cap = planner, planner.problem, planner.space, cap
        self.objective = planner.quick_objective(self.space.min_d_weight)
        self.optimum = _Tried(optimum, float(self.objective.score(optimum)), seen, holds=False)
        self.tried, self.spent = [self.optimum], 0.0
        self.useless, self.first_ceiling = self.optimum.score + affordable, first_ceiling

    def run(self) -> _Tried:
        self._follow_fragility()
        if not self.best.holds or self.best.score > self.optimum.score + _COSTLY:
            self._screen_by_simulation()
        return self.best

    @property
    def best(self) -> _Tried:
        """If none holds: of those that are as near as the nearest, within the noise, the most precise."""
        candidates = [each for each in self.tried if each.holds]
        if not candidates:
            candidates = [each for each in self.tried if each.seen.unfit_share <= self.cap]
        if not candidates:
            least = min(each.seen.unfit_share for each in self.tried)
            candidates = [each for each in self.tried if each.seen.unfit_share <= 1.1 * least]
        return min(candidates, key=lambda each: each.score)

    @cached_property
    def families(self) -> list[Family]:
        return self.space.alternatives(self.optimum.design)

    def _follow_fragility(self) -> None:
        """Takes the share unfit to be in proportion to the fragility, until the cap is bracketed."""
        latest, starts = self.optimum, dict[int, Array]()
        too_high, low_enough = float(self.problem.fragility(latest.design)), 0.0
        ceiling = too_high
        for _ in range(_MAX_CEILINGS):
            aim = self.cap - 2 * _CAUTION * math.sqrt(self.cap / max(latest.seen.replicates, 100 / self.cap))
            ceiling *= np.clip(aim / max(latest.seen.unfit_share, 1e-9), 0.15, 3)
            if latest is self.optimum and self.first_ceiling and self.first_ceiling < too_high:
                ceiling = self.first_ceiling
            if not low_enough < ceiling < too_high:
                ceiling = math.sqrt(low_enough * too_high)
            found = self._best_under(ceiling, starts)
            if found is None:
                return
            before, latest = latest, self._try(found)
            is_misled = before is self.optimum and latest.seen.unfit_share > before.seen.unfit_share
            if latest.holds:
                low_enough = ceiling
            else:
                too_high = ceiling
                if low_enough > 0.6 * too_high and self.best.score > latest.score + 0.5:
                    low_enough = 0.0  # that plan was a poor local optimum, so it bounds nothing
            is_at_floor = not low_enough and self.problem.fragility(found) > 2 * ceiling
            is_tight = latest.holds and latest.seen.unfit_share > 0.85 * aim
            if not latest.holds and latest.score > self.useless:
                return
            if is_misled or is_at_floor or is_tight or low_enough > 0.85 * too_high or self.spent > _SECONDS / 2:
                return

    def _best_under(self, ceiling: float, starts: dict[int, Array]) -> Design | None:
        """In whole units. `starts` keeps where each of the most promising families ended."""
        objective = _UnderCeiling(self.objective, ceiling)
        if not starts:
            starts.update(self._promising(objective))
        found: dict[int, Solution] = {}
        for index, start in starts.items():
            rival = min((each.score for each in found.values()), default=np.inf)
            found[index] = polished(objective, self.families[index], start, rival)
        best = best_of(found.values())
        starts.clear()
        starts.update({index: np.array(each.numbers) for index, each in found.items() if each.score < best.score + 0.1})
        return self._rounded(objective, best)

    def _promising(self, objective: Objective) -> dict[int, Array]:
        """The family of the optimum, and the best of the others, each with the numbers to start from."""
        scouted = []
        for index, family in enumerate(self.families):
            numbers = family.starts(_SCOUTED)
            if index == 0:
                numbers = np.vstack([family.locate(self.optimum.design), numbers])
            reached = merits(objective, family, numbers)
            scouted.append((index > 0, float(reached.min()), index, numbers[reached.argmin()]))
        return {index: numbers for _, _, index, numbers in sorted(scouted, key=lambda each: each[:3])[:_POLISHED]}

    def _rounded(self, objective: Objective, ideal: Solution) -> Design | None:
        if not is_usable(ideal.score):
            return None
        try:
            design = runnable(self.space, objective, objective, ideal)
        except InputError:
            return None
        return design if self.planner.objective().is_regular(design) else None

    def _try(self, design: Design) -> _Tried:
        for each in self.tried:
            if each.design.to_json() == design.to_json():
                return each
        seen = self._counted(design, against_cap(self.problem, design, self.cap))
        self.tried.append(_Tried(design, float(self.objective.score(design)), seen, seen.margin(self.cap) >= _CAUTION))
        return self.tried[-1]

    def _counted(self, design: Design, seen: Rehearsal) -> Rehearsal:
        self.spent += seen.replicates * self.problem.simulator().allowance(design)
        return seen

    def _screen_by_simulation(self) -> None:
        """Where the fragility misleads: look at designs all over, then go from the safest towards the optimum."""
        screened = []
        for family, numbers in self._scattered():
            design = self._nearest_runnable(family, numbers)
            if design is None or (self.best.holds and self.objective.score(design) > self.best.score):
                continue
            if self.objective.score(design) > self.useless + _COSTLY:
                continue
            glance = self._counted(design, rehearse(self.problem, design, is_settled=lambda _: True))
            screened.append((max(glance.unfit_share, 0.7 * self.cap), family, numbers, design))
            if self.spent > _SECONDS:
                break
        screened.sort(key=lambda each: (each[0], float(self.objective.score(each[-1]))))
        for unfit_share, family, safe, design in screened[:3]:
            if unfit_share < max(self.best.seen.unfit_share, self.cap) and self._try(design).holds:
                self._bisect(family, safe, np.array(polished(self.objective, family, safe).numbers))
                return

    def _scattered(self) -> Iterator[tuple[Family, Array]]:
        """The members with the best determinants, which estimate everything."""
        determinant, members = self.objective.with_d_weight(1.0), list[tuple[float, Family, Array]]()
        for family in self.families:
            numbers = family.starts(4 * _SCREENED if family.size else 1)
            members += zip(merits(determinant, family, numbers), [family] * len(numbers), numbers, strict=True)
        members.sort(key=lambda member: member[0])
        return ((family, numbers) for merit, family, numbers in members[:_SCREENED] if is_usable(merit))

    def _bisect(self, family: Family, safe: Array, precise: Array) -> None:
        for _ in range(_BISECTIONS):
            if self.spent > 1.5 * _SECONDS:
                return
            middle = (safe + precise) / 2
            design = self._nearest_runnable(family, middle)
            if design is not None and self._try(design).holds:
                safe = middle
            else:
                precise = middle

    def _nearest_runnable(self, family: Family, numbers: Array) -> Design | None:
        design = nearest_runnable(self.problem, family.designs(numbers[None])[0])
        is_allowed = self.space.constraints.violation(design) == 0
        return design if is_allowed and self.planner.objective().is_regular(design) else None
