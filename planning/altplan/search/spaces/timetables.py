"""One-shot devices: the interval between inspections, their number at each level, and the units at each."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family
from altplan.design.placements import FixedPlacement, InspectionPlacement, Placement
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.limits import MAX_TIMES
from altplan.numerics import Array, Integers
from altplan.numerics.quadrature import lattice
from altplan.search.certificate import Proof, not_convex
from altplan.search.solvers.subsets import Subsets, best_subsets
from altplan.search.spaces.base import Solution, Space
from altplan.search.spaces.families import Families
from altplan.stress.profiles import Design

_MAX_INTERVALS = 120
_MAX_PER_INTERVAL = 6000
_MAX_ENTRIES = 300_000
"""Timetables × their inspections, for one interval."""


class Timetables(Space):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.min_d_weight = 0.0 if self.has_fixed_levels else MIN_D_WEIGHT

    @property
    def step(self) -> float:
        assert self.test.one_shot
        return self.test.one_shot.interval_step or self.problem.stop / 100

    @property
    def fewest(self) -> int:
        assert self.test.one_shot
        return self.test.one_shot.min_inspections

    @property
    def ticks(self) -> int:
        """The steps that fit before the deadline."""
        ticks = int(self.problem.stop / self.step + 1e-9)
        if ticks < self.fewest:
            message = f"is too short for the inspections; raise it to {self.fewest * self.step:g}"
            raise InputError("scenario.test.duration", message)
        return ticks

    @property
    def has_fixed_levels(self) -> bool:
        return all(axis.stress.levels for axis in self.terms.axes)

    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        if starts and not thorough:
            with suppress(InputError):
                return self._moved(objective, starts[0].design)
        if self.has_fixed_levels:
            every = lattice([np.sort(axis.stress.levels or []) for axis in self.terms.axes])
            if len(every) > (most := 12 if (self.test.groups or np.inf) < len(every) else 64):
                raise InputError(
                    "scenario.stresses", f"make more than {most} fixed settings for timetables; give ranges"
                )
            allowed = self.constraints.row_slack(self.problem.constant(every)) >= -TOLERANCE
            return self._at(objective, every[allowed] if allowed.any() else every, self.test.groups)
        found: list[Solution] = []
        for settings in self._first_settings(objective, starts, thorough):
            try:
                found.append(self._alternate(objective, settings))
            except InputError:
                if not found:
                    raise
        return min(found, key=lambda each: each.score)

    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof | str:
        if not self.has_fixed_levels:
            return not_convex("Choosing the levels with the timetable")
        if solution.bound is None:
            return "There are too many timetables to enumerate. This is the best of an even selection of them."
        return Proof("enumeration", solution.bound)

    def placement(self, design: Design) -> Placement:
        return (FixedPlacement if self.has_fixed_levels else InspectionPlacement)(self.problem, design)

    def _first_settings(self, objective: Objective, starts: Sequence[Solution], thorough: bool) -> list[Array]:
        """Levels that suit the plainest timetables, and those of the starts."""
        most, settings = min(self.test.groups or len(self.terms), 2 * len(self.terms)), []
        inspections = min(max(self.fewest, 2), self.ticks)
        for groups in range(max(len(self.terms), most - 1), most + 1):
            for span in (1.0, 0.4) if thorough else (1.0,):
                times = self.step * max(int(span * self.ticks) // inspections, 1) * np.arange(1, inspections + 1)
                apart = np.repeat(np.arange(groups, dtype=float), inspections)[:, None] * np.ones(len(self.terms.axes))
                family = Family(InspectionPlacement(self.problem, Design.constant(apart, np.tile(times, groups), 1.0)))
                unbudgeted = Families(self.problem, [family])
                try:
                    design = unbudgeted.solve(objective, thorough=thorough).design
                except InputError:
                    design = family.designs(family.starts(2))[1]
                settings.append(design.points[::inspections])
        return settings + [start.design.points[start.design.last_of_profile] for start in starts]

    def _alternate(self, objective: Objective, settings: Array) -> Solution:
        best = self._at(objective, np.unique(settings, axis=0))
        for _ in range(8):
            try:
                moved = min((self._moved(objective, d) for d in (best.design, *best.runners_up)), key=lambda s: s.score)
                found = self._at(objective, np.unique(moved.design.points, axis=0))
            except InputError:
                break
            if found.score > best.score - 1e-4:
                return min(best, found, key=lambda each: each.score)
            best = found
        return best

    def _moved(self, objective: Objective, design: Design) -> Solution:
        families = Families(self.problem, [Family(self.placement(design))])
        return families.solve(objective, [Solution(design, np.inf)], thorough=False)

    def _at(self, objective: Objective, settings: Array, groups: int | None = None) -> Solution:
        count = len(settings)
        rates = self.problem.cost(Design.constant(np.tile(settings, (count, 1, 1)), np.eye(count), 0.0))
        longest = self.ticks // self.fewest
        intervals = np.arange(1, longest + 1) if longest <= _MAX_INTERVALS else _ladder(1, longest, _MAX_INTERVALS)
        whole, bound = len(intervals) == longest, np.inf
        found: list[tuple[float, Design]] = []
        for interval in intervals[::-1].tolist():
            sets, most, complete = self._sets(interval, rates, groups or count)
            if len(sets) == 0:
                continue
            times = self.step * interval * np.arange(1, most + 1)
            rows = Design.constant(np.repeat(settings, most, axis=0), np.tile(times, count), 1.0)
            to_beat = min((score for score, _ in found), default=np.inf)
            best, least = best_subsets(objective, objective.information(rows), sets, 2e-3, 3, to_beat)
            found += [(score, rows[own].with_units(units)) for score, own, units in best if score < np.inf]
            whole, bound = whole and complete, min(bound, least)
        if not found:
            raise self._refusal(settings, rates)
        (score, design), *others = sorted(found, key=lambda each: each[0])[:4]
        near = [other for value, other in others if value < score + 0.02]
        return Solution(design, float(score), bound=float(bound) if whole else None, runners_up=near)

    def _sets(self, interval: int, rates: Array, groups: int) -> tuple[Subsets, int, bool]:
        """The affordable timetables, the most inspections at a level, and whether none was left out."""
        count, least = len(rates), float(self.constraints.least_units(self.total))
        room = int(self.total // self._whole_floor(least)) - (min(groups, count) - 1) * self.fewest * (groups >= count)
        most = max(min(self.ticks // interval, room, MAX_TIMES), self.fewest)
        allowed = min(_MAX_PER_INTERVAL, _MAX_ENTRIES // min(count * most, room + count * self.fewest + 1))
        options = _ladder(self.fewest, most, max(int(allowed ** (1 / count) + 1e-9) - (groups < count), 1))
        if len(options) == 1 and groups >= count:  # too many levels to vary each: they share one number
            inspections = np.repeat(_ladder(self.fewest, most, 30)[:, None], count, axis=1)
        else:
            inspections = lattice([[*[0] * (groups < count), *options]] * count).astype(np.int64)
        time_cost = inspections @ rates * interval * self.step
        totals = self.constraints.whole_total(self.constraints.most_units(time_cost))
        floors, rows = self._whole_floor(self.constraints.least_units(totals)), inspections.sum(axis=1)
        used = (inspections > 0).sum(axis=1)
        kept = (floors * rows <= totals) & (used <= groups) & (used >= min(self.fewest_groups, count))
        kept &= time_cost <= (self.test.budget or np.inf)
        inspections, totals, floors, rows = inspections[kept], totals[kept], floors[kept], rows[kept]
        present = (np.arange(most) < inspections[..., None]).reshape(len(inspections), count * most)
        members = np.argsort(~present, axis=1, kind="stable")[:, : rows.max(initial=1)]
        real = np.arange(members.shape[1]) < rows[:, None]
        floors = floors if self.test.allocation == "free" else totals / rows
        sets = Subsets(np.where(real, members, -1), real * floors[:, None], totals)
        return sets, most, len(options) == most - self.fewest + 1

    def _whole_floor(self, least: Array | float) -> Array:
        return np.ceil(np.asarray(least) / self.test.unit_multiple - 1e-9) * self.test.unit_multiple

    def _refusal(self, settings: Array, rates: Array) -> InputError:
        """From the cheapest timetable."""
        times = self.step * np.arange(1, self.fewest + 1)
        rows = Design.constant(np.repeat(settings, self.fewest, axis=0), np.tile(times, len(settings)), 1.0)
        needed = len(rows) * float(self._whole_floor(self.constraints.least_units(0.0)))
        return self.constraints.refusal(rows.scaled_to(min(needed, self.test.units or np.inf)))


def _ladder(first: int, last: int, count: int) -> Integers:
    """Whole numbers from first to last: all of them if there is room, else closest at the start."""
    if last - first < count:
        return np.arange(first, last + 1)
    return np.unique(np.maximum(np.round(np.geomspace(first, last, count)), first + np.arange(count)).astype(np.int64))
