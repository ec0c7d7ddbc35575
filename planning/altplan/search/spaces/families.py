"""Designs with a structure, or under limits, that make the problem not convex: local searches from several starts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.family import Family
from altplan.design.placements import Placement
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.numerics.journal import in_branches, step
from altplan.search.certificate import not_convex
from altplan.search.solvers.merits import is_usable, merits
from altplan.search.solvers.sqp import local_optimum
from altplan.search.spaces.base import Solution, Space, best_of
from altplan.stress.profiles import Design

_AT_BOUND = 1e-4
"""A score this near to a bound on all scores leaves nothing to search for."""
_SLOW_GRADIENT = 0.02
"""Seconds of effort."""
_CLOSE_SECOND = 0.02
"""A local optimum that trails by less under a few nodes of a prior may lead under all of them."""


class Families(Space):
    def __init__(self, problem: Problem, families: list[Family], reason: str = "", bound: float = -np.inf) -> None:
        """`families` come in rising order of their groups. `reason` says what makes the problem not convex. No design
        scores less than `bound`."""
        super().__init__(problem)
        self._families, self.reason, self._bound = families, reason, bound

    def families(self) -> list[Family]:
        return self._families

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        found: list[Solution] = []
        least, has_readouts = np.inf, bool(self.problem.response.stop_times)
        for family in self._families:
            if least < self._bound + _AT_BOUND:
                break
            points = [point for start in starts if (point := _place_in(family, start)) is not None]
            scouts = 2 + min(family.size, 8) // 2 if thorough else int(not starts)
            points_to_try = chain(points, _promising(objective, family, scouts))
            optima = raced(objective, family, points_to_try, np.inf if has_readouts else least, self._bound)
            if optima and has_readouts:
                optima = [at_best_readouts(objective, family, best_of(optima))]
            found += optima
            least = min((each.score for each in found), default=np.inf)
        if not is_usable(least) and not thorough:
            return self.solve(objective, starts)
        # A further group has to earn its chamber.
        groups = next(len(each.design) for each in found if each.score <= least + 1e-5)
        best = best_of(each for each in found if len(each.design) == groups)
        if not is_usable(best.score):
            raise self.constraints.refusal(best.design)
        return best

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> str:
        return not_convex(self.reason)

    def placement(self, design: Design) -> Placement:
        return next(family.placement for family in self._families if family.rows == len(design))


@step
def polished(objective: Objective, family: Family, start: Array, rival: float = np.inf) -> Solution:
    """The local optimum from the numbers `start`, with its merit as its score; unfinished if it trails a `rival`."""
    merit, numbers = local_optimum(objective, family, start, rival)
    return Solution(family.designs(numbers[None])[0], merit, numbers.tolist())


def raced(
    objective: Objective, family: Family, starts: Iterable[Array], rival: float = np.inf, bound: float = -np.inf
) -> list[Solution]:
    """From each start in turn, with the best so far as its rival, until one is at the `bound`. Where searches are
    long, those after the first run side by side."""
    found, starts = [], iter(starts)
    for start in starts:
        found.append(polished(objective, family, start, rival))
        rival = min(rival, found[-1].score)
        if rival < bound + _AT_BOUND:
            break
        if objective.effort(found[0].design) * family.size > _SLOW_GRADIENT:
            return found + in_branches(partial(polished, objective, family, rival=rival), starts)
    return found


@step
def at_best_readouts(objective: Objective, family: Family, best: Solution) -> Solution:
    """Stops that must be readouts have no gradient, so where they are chosen each is tried at those nearby."""
    readouts = [time for time in family.problem.test.readouts if time > 0]
    while readouts and family.constraints.pays_for_time:
        tried = [best]
        for row in np.flatnonzero(best.design.stop > 0):
            place = int(np.searchsorted(readouts, best.design.stop[row]))
            for time in {*readouts[max(place - 2, 0) : place + 3]} - {best.design.stop[row]}:
                moved = replace(best.design, stop=np.where(np.arange(family.rows) == row, time, best.design.stop))
                tried.append(polished(objective, family, family.locate(moved), best_of(tried).score))
        if best_of(tried).score > best.score - 1e-6:
            break
        best = best_of(tried)
    return best


def _promising(objective: Objective, family: Family, count: int) -> Iterator[Array]:
    """Starts from all over a family. Under a prior they race over a few of its nodes, and only the leaders go on."""
    if not count:
        return
    sketch = objective.sketch()
    starts = scout(sketch, family, count)
    if sketch is objective:
        yield from starts
        return
    first, *others = sorted(raced(sketch, family, starts), key=lambda each: each.score)
    seconds = [each for each in others if 1e-3 < each.score - first.score < _CLOSE_SECOND]
    yield from (np.array(each.numbers) for each in (first, *seconds[:1]))
    if is_usable(first.score) and not is_usable(float(merits(objective, family, np.array([first.numbers]))[0])):
        yield from scout(objective, family, count)


@step
def scout(objective: Objective, family: Family, count: int) -> list[Array]:
    """The best of many scattered points, no two of them close."""
    numbers = family.starts(max(16, min(48 * family.size, 384, 40_000 // (family.rows * len(objective.cases)))))
    chosen: list[Array] = []
    for point in numbers[np.argsort(merits(objective, family, numbers), kind="stable")]:
        if len(chosen) < count and all(np.abs(point - other).max(initial=0) > 0.25 for other in chosen):
            chosen.append(point)
    return chosen


def _place_in(family: Family, start: Solution) -> Array | None:
    if len(start.design) != family.rows:
        return None
    if start.numbers is not None and len(start.numbers) == family.size:
        return np.array(start.numbers)
    return family.locate(start.design.in_order())
