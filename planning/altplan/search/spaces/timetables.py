"""One-shot devices: the interval between inspections, their number at each level, and the units at each."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family
from altplan.design.placements import FixedPlacement, InspectionPlacement, Placement
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.limits import MAX_TIMES
from altplan.numerics import Array, Integers
from altplan.numerics.journal import in_branches, step
from altplan.numerics.quadrature import lattice
from altplan.search.certificate import Proof, not_convex
from altplan.search.solvers.levels import best_levels, has_free_shares
from altplan.search.solvers.merits import is_usable
from altplan.search.solvers.subsets import Subsets, best_subsets
from altplan.search.solvers.weights import OptimalWeights
from altplan.search.spaces.base import TIE_BREAKING, Solution, Space, best_of
from altplan.search.spaces.families import Families, polished, scout
from altplan.stress.profiles import Design

_MAX_INTERVALS = 120
_MAX_PER_INTERVAL = 6000
_MAX_ALTERNATIVE_ROWS = 24
_MAX_ENTRIES = 300_000
"""Timetables × their inspections, for one interval."""
_MAX_TURNS = 8
_REMEMBERED = 40
"""Intervals whose affordable timetables are kept."""
_SEED_TOLERANCE, _ROUGH_TOLERANCE = 1e-4, 1e-5
_ROUGHNESS = 0.02
"""Designs this near the best by a rough search are all refined."""


class _Candidates(NamedTuple):
    """The affordable timetables with one interval. Their rows run by level, and then by inspection."""

    sets: Subsets
    inspections: int
    """The most at one level."""
    is_complete: bool
    """Whether none was left out."""


class Timetables(Space):
    """At fixed levels the timetables are enumerated. Free levels and the timetable are improved in turn."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.min_d_weight = 0.0 if self.has_fixed_levels else MIN_D_WEIGHT
        self._candidates = lru_cache(_REMEMBERED)(self._affordable)

    @property
    def tick(self) -> float:
        """Every interval is a whole number of these."""
        assert self.test.one_shot
        return self.test.one_shot.interval_step or self.problem.stop / 100

    @property
    def fewest(self) -> int:
        """Inspections at a level."""
        assert self.test.one_shot
        return self.test.one_shot.min_inspections

    @property
    def ticks(self) -> int:
        """Those that fit before the deadline."""
        ticks = int(self.problem.stop / self.tick + 1e-9)
        if ticks < self.fewest:
            message = f"is too short for the inspections; raise it to {self.fewest * self.tick:g}"
            raise InputError("scenario.test.duration", message)
        return ticks

    @property
    def has_fixed_levels(self) -> bool:
        return all(axis.stress.levels for axis in self.terms.axes)

    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        if self.has_fixed_levels:
            every = lattice([np.sort(axis.stress.levels or []) for axis in self.terms.axes])
            most = 12 if (self.test.groups or np.inf) < len(every) else 64
            if len(every) > most:
                raise InputError(
                    "scenario.stresses", f"make more than {most} fixed settings for timetables; give ranges"
                )
            allowed = self.constraints.row_slack(self.problem.constant(every)) >= -TOLERANCE
            return self._at(objective, every[allowed] if allowed.any() else every, self.test.groups)
        if starts and not thorough:
            with suppress(InputError):
                return best_of(self._followed(objective, start.design) for start in starts)
        rough, found = _roughly(objective), list[Solution]()
        passed = list[Solution]()
        for settings in self._first_settings(rough, starts, thorough):
            try:
                found.append(self._alternate(rough, self._at(rough, np.unique(settings, axis=0)), passed))
            except InputError:
                if not found:
                    raise
        if thorough:
            found.append(self._with_other_intervals(rough, best_of(found)))
        least = best_of(found).score
        finalists = {round(each.score, 3): each for each in found if each.score < least + _ROUGHNESS}
        return best_of(in_branches(lambda each: self._followed(objective, each.design), finalists.values()))

    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        """At fixed levels every inspection brings its own information, so timetables do not tie."""
        if self.has_fixed_levels:
            return solution
        for each in (*(_roughly(objective).with_d_weight(d_weight) for d_weight in TIE_BREAKING), objective):
            solution = self._moved(each, solution.design)
        return solution

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if not self.has_fixed_levels:
            return not_convex("Choosing the levels with the timetable")
        if solution.bound is None:
            return "There are too many timetables to enumerate. This is the best of an even selection of them."
        return Proof("enumeration", solution.bound)

    def placement(self, design: Design) -> Placement:
        if self.has_fixed_levels:
            return FixedPlacement(self.problem, design)
        return InspectionPlacement(self.problem, design)

    def alternatives(self, design: Design) -> list[Family]:
        """Its own timetable, then plain ones with more inspections or shorter intervals, at its levels or one more."""
        own = design.points[design.last_of_profile]
        choices = [own]
        if self.has_fixed_levels:
            every = lattice([np.sort(axis.stress.levels) for axis in self.terms.axes])
            if len(own) < len(every) <= (self.test.groups or np.inf):
                choices.append(every)
        elif len(own) < (self.test.groups or 0):
            choices.append(np.vstack([own, own.mean(axis=0)]))
        found, least = [design], float(self._whole_floor(self.constraints.least_units(self.total)))
        for settings in choices:
            most = min(self.ticks, int(self.total // least) // len(settings), _MAX_ALTERNATIVE_ROWS // len(settings))
            for count in _ladder(self.fewest, most, 5) if most >= self.fewest else ():
                for interval in sorted({max(int(span * self.ticks) // count, 1) for span in (1.0, 0.6, 0.3, 0.1)}):
                    times = self.tick * interval * np.arange(1, count + 1)
                    found.append(
                        Design.constant(np.repeat(settings, count, axis=0), np.tile(times, len(settings)), 1.0)
                    )
        return [Family(self.placement(each)) for each in found]

    @step
    def _first_settings(self, objective: Objective, starts: Sequence[Solution], thorough: bool) -> list[Array]:
        """Levels that suit the plainest timetables, and those of the starts."""
        most, settings = min(self.test.groups or len(self.terms), 2 * len(self.terms)), []
        inspections = min(max(self.fewest, 2), self.ticks)
        seeking = objective.with_tolerance(_SEED_TOLERANCE)
        for groups in range(max(len(self.terms), most - 1), most + 1):
            apart = np.repeat(np.arange(groups, dtype=float), inspections)[:, None] * np.ones(len(self.terms.axes))
            for span in (1.0, 0.4) if thorough else (1.0,):
                times = self.tick * max(int(span * self.ticks) // inspections, 1) * np.arange(1, inspections + 1)
                family = Family(InspectionPlacement(self.problem, Design.constant(apart, np.tile(times, groups), 1.0)))
                scouts = 2 + min(family.size, 8) // 2 if thorough and not starts else 1
                settings.append(self._seed(seeking, family, scouts).points[::inspections])
        return settings + [start.design.points[start.design.last_of_profile] for start in starts]

    @step
    def _followed(self, objective: Objective, design: Design) -> Solution:
        """The best that is reached from a design, in small steps."""
        rough, best = _roughly(objective), self._moved(objective, design)
        for _ in range(_MAX_TURNS):
            found = self._at(rough, np.unique(best.design.points, axis=0), like=best.design)
            if found.score > rough.score(best.design) - 1e-4 or np.array_equal(found.design.stop, best.design.stop):
                break
            moved = self._moved(objective, found.design)
            if moved.score > best.score:
                break
            best = moved
        others = [each for each in (found.design, *found.runners_up) if not np.array_equal(each.stop, best.design.stop)]
        numbers = Family(self.placement(best.design)).locate(best.design).tolist()
        return replace(best, numbers=numbers, runners_up=others)

    def _alternate(self, objective: Objective, best: Solution, passed: list[Solution]) -> Solution:
        """The best levels for the timetable, then the best timetable for the levels, until neither helps, or until
        the path joins one that was `passed` before."""
        earlier = passed.copy()
        for _ in range(_MAX_TURNS):
            if any(self._are_alike(best, other) for other in earlier):
                break
            passed.append(best)
            try:
                moved = best_of(in_branches(partial(self._moved, objective), (best.design, *best.runners_up)))
                found = self._at(objective, np.unique(moved.design.points, axis=0), like=moved.design)
            except InputError:
                break
            if found.score > best.score - 1e-3:
                return best_of([best, found])
            best = found
        return best

    def _with_other_intervals(self, objective: Objective, best: Solution) -> Solution:
        """Turns stall where another interval pays only if the levels move with it, so each neighbour gets its own."""
        tried = set[int]()
        for _ in range(_MAX_TURNS):
            own, settings = round(best.design.stop.min() / self.tick), np.unique(best.design.points, axis=0)
            step, found = max(own // 4, 1), [best]
            others = {own // 2, own - step, own + step} - tried
            tried |= {own, *others}
            for interval in sorted(each for each in others if 1 <= each <= self.ticks // self.fewest):
                with suppress(InputError):
                    moved = self._moved(objective, self._at(objective, settings, only=interval).design)
                    found.append(self._at(objective, np.unique(moved.design.points, axis=0), only=interval))
            if best_of(found).score > best.score - 1e-3:
                break
            best = self._followed(objective, best_of(found).design)
        return best

    def _are_alike(self, one: Solution, other: Solution) -> bool:
        if not np.array_equal(one.design.stop, other.design.stop) or abs(one.score - other.score) > 0.02:
            return False
        return bool(
            np.abs(self.terms.standard(one.design.points) - self.terms.standard(other.design.points)).max() < 0.05
        )

    def _moved(self, objective: Objective, design: Design) -> Solution:
        """The best levels and units for the timetable of a design, near its own."""
        family = Family(self.placement(design))
        if projected := self._projected(objective, family, family.locate(design)):
            return projected
        return Families(self.problem, [family]).solve(objective, [Solution(design, np.inf)], thorough=False)

    def _projected(self, objective: Objective, family: Family, numbers: Array) -> Solution | None:
        """By the quick search that free shares allow; None if they are not free, or if it finds nothing. A worst loss
        has kinks, which only a search over levels and shares together follows."""
        if objective.is_minimax or not (
            has_free_shares(self.problem) and objective.by_information and family.placement.size
        ):
            return None
        total = float(family.designs(numbers[None]).units.sum())
        design = best_levels(objective, family.placement, numbers[: family.placement.size], total)
        if design is None or self.constraints.violation(design) > 0:
            return None
        return Solution(design, float(objective.score(design)))

    def _seed(self, objective: Objective, family: Family, count: int) -> Design:
        """The best of the local optima from so many scattered points."""
        points = scout(objective, family, count)
        found = [self._projected(objective, family, point) or polished(objective, family, point) for point in points]
        return best_of(found).design if is_usable(best_of(found).score) else family.designs(family.starts(2))[1]

    @step
    def _at(
        self, objective: Objective, settings: Array, groups: int | None = None, like: Design | None = None,
        only: int | None = None,
    ) -> Solution:  # fmt: skip
        """The best timetable at these settings, or at no more than `groups` of them. The interval of a design that it
        may be `like` is tried first, so that its bounds rule out most of the others. With `only`, that is the interval,
        in ticks."""
        count = len(settings)
        rates = self.problem.cost(Design.constant(np.tile(settings, (count, 1, 1)), np.eye(count), 0.0))
        longest = self.ticks // self.fewest
        intervals = [only] if only else _ladder(1, longest, _MAX_INTERVALS)[::-1].tolist()
        if like is not None:
            intervals.sort(key=lambda interval: abs(interval * self.tick - like.stop.min()))
        is_exhaustive, bound = len(intervals) == longest, np.inf
        found, known = list[Solution](), list[OptimalWeights]()
        for interval in intervals:
            sets, inspections, is_complete = self._candidates(interval, tuple(rates.tolist()), groups or count)
            if len(sets) == 0:
                continue
            times = self.tick * interval * np.arange(1, inspections + 1)
            rows = Design.constant(np.repeat(settings, inspections, axis=0), np.tile(times, count), 1.0)
            to_beat = min((each.score for each in found), default=np.inf)
            best = best_subsets(objective, objective.information(rows), sets, 2e-3, 3, to_beat, known[-2:])
            found += [
                Solution(rows[each.rows].with_units(each.units), each.score)
                for each in best.found
                if each.score < np.inf
            ]
            known += [each.weights for each in best.found[:1] if each.weights and each.score < to_beat]
            is_exhaustive, bound = is_exhaustive and is_complete, min(bound, best.bound)
        if not found:
            raise self._refusal(settings)
        first, *others = sorted(found, key=lambda each: each.score)[:4]
        near = [other.design for other in others if other.score < first.score + 0.02]
        return Solution(
            first.design, float(first.score), bound=float(bound) if is_exhaustive else None, runners_up=near
        )

    def _affordable(self, interval: int, rates: tuple[float, ...], groups: int) -> _Candidates:
        """`interval` is in ticks, and `rates` are the costs of running each level for a unit of time."""
        count = len(rates)
        inspections, most, is_complete = self._inspection_counts(interval, count, groups)
        time_cost = inspections @ np.array(rates) * interval * self.tick
        totals = self.constraints.whole_total(self.constraints.most_units(time_cost))
        floors, rows = self._whole_floor(self.constraints.least_units(totals)), inspections.sum(axis=1)
        used = (inspections > 0).sum(axis=1)
        kept = (floors * rows <= totals) & (used <= groups) & (used >= min(self.fewest_groups, count))
        kept &= time_cost <= (self.test.budget or np.inf)
        inspections, totals, floors, rows = inspections[kept], totals[kept], floors[kept], rows[kept]
        if self.test.allocation != "free":
            floors = totals / rows
        present = (np.arange(most) < inspections[..., None]).reshape(len(inspections), count * most)
        members = np.argsort(~present, axis=1, kind="stable")[:, : rows.max(initial=1)]
        is_member = np.arange(members.shape[1]) < rows[:, None]
        sets = Subsets(np.where(is_member, members, -1), np.where(is_member, floors[:, None], 0.0), totals)
        return _Candidates(sets, most, is_complete)

    def _inspection_counts(self, interval: int, levels: int, groups: int) -> tuple[Integers, int, bool]:
        """The numbers of inspections to try, by timetable and level; the most at a level; and whether that is all."""
        unused = [0] if groups < levels else []  # a level may be left out only if there are more than groups
        room = int(self.total // self._whole_floor(float(self.constraints.least_units(self.total))))
        if not unused:
            room -= (levels - 1) * self.fewest
        most = max(min(self.ticks // interval, room, MAX_TIMES), self.fewest)
        allowed = min(_MAX_PER_INTERVAL, _MAX_ENTRIES // min(levels * most, room + levels * self.fewest + 1))
        options = _ladder(self.fewest, most, max(int(allowed ** (1 / levels) + 1e-9) - len(unused), 1))
        if len(options) == 1 and not unused:  # too many levels to vary each: they share one number
            counts = np.repeat(_ladder(self.fewest, most, 30)[:, None], levels, axis=1)
        else:
            counts = lattice([[*unused, *options]] * levels).astype(np.int64)
        return counts, most, len(options) == most - self.fewest + 1

    def _whole_floor(self, least: Array | float) -> Array:
        return np.ceil(np.asarray(least) / self.test.unit_multiple - 1e-9) * self.test.unit_multiple

    def _refusal(self, settings: Array) -> InputError:
        """From the cheapest timetable."""
        times = self.tick * np.arange(1, self.fewest + 1)
        rows = Design.constant(np.repeat(settings, self.fewest, axis=0), np.tile(times, len(settings)), 1.0)
        needed = len(rows) * float(self._whole_floor(self.constraints.least_units(0.0)))
        return self.constraints.refusal(rows.scaled_to(min(needed, self.test.units or np.inf)))


def _roughly(objective: Objective) -> Objective:
    """For a search that only has to tell which local optimum is the best: a prior is averaged over few nodes."""
    rough, belief = objective.with_tolerance(_ROUGH_TOLERANCE), objective.problem.belief
    points, weights = belief.simulation_points()
    if weights is None or objective.is_minimax or len(points) >= len(objective.cases):
        return rough
    cases, full = belief.cases(points), objective.cases.points
    nearest = np.abs(points[:, None] - full).sum(axis=2).argmin(axis=1)
    return rough.over(cases, weights, objective.reference_losses[nearest])


def _ladder(first: int, last: int, count: int) -> Integers:
    """Whole numbers from first to last: all of them if there is room, else closest at the start."""
    if last - first < count:
        return np.arange(first, last + 1)
    return np.unique(np.maximum(np.round(np.geomspace(first, last, count)), first + np.arange(count)).astype(np.int64))
