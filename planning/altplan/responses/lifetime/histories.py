"""What becomes of the units of simulated tests, as counts and as the ranks of the failures that are timed.

A unit's rank is the share of the population that fails before it does. It is the same number as in `sampling`.
"""

from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import lean_kernel
from altplan.numerics.streams import _fill

_REMOVED = 2.0
"""In place of a rank."""


class Schedule(NamedTuple):
    """A group's marks are its times of removal, and then its inspections, of which the last is its stop."""

    units: Integers
    shares: Array
    """That fail by each mark: (group, mark)."""
    fractions: Array
    """Of the survivors, that are removed: (group, removal)."""
    causes: Array
    """The cumulative shares of the failures, for all modes but the last: (group, mode − 1)."""
    is_timed: bool
    """Whether failures are seen as they happen."""
    last_failure: int
    """At which a group stops; 0 if at none."""


class Histories(NamedTuple):
    """Counts of units, by replicate and group."""

    first: Integers
    """Where the timed failures begin, in an array that holds one group's for all replicates, and then the next's."""
    timed: Integers
    outlasting: Integers
    """Survivors of a group that stopped at a failure, which is then the last of those timed."""
    found: Integers
    """Failures since the inspection before, by mark."""
    censored: Integers
    """By mark."""
    by_mode: Integers
    removals: int
    """How many of the marks are times of removal."""


def draw_histories(schedule: Schedule, key: int, first: int, replicates: int) -> tuple[Histories, Array]:
    """The histories of the replicates from `first` on, and the ranks of their timed failures."""
    groups, marks = schedule.shares.shape
    last_axes = ((), (), (), (marks,), (marks,), (schedule.causes.shape[1] + 1,))
    counts = [np.zeros((replicates, groups, *last), dtype=np.int64) for last in last_axes]
    histories = Histories._make([*counts, schedule.fractions.shape[1]])
    kept = np.empty(replicates * schedule.units.sum() * schedule.is_timed + 1)
    return histories, kept[: _draw(schedule, key, first, histories, kept, np.empty(2 * schedule.units.max()))]


@lean_kernel
def _count_up_to(ranks: Array, limit: float) -> int:
    count = 0
    for unit in range(len(ranks)):
        count += ranks[unit] <= limit
    return count


@lean_kernel
def _limit_of_first(ranks: Array, wanted: int, high: float, under_high: int) -> float:
    """A number that just the `wanted` lowest ranks do not exceed. Ranks are uniform, so interpolating finds one."""
    low, under_low = 0.0, 0
    for _ in range(200):
        if under_high == wanted:
            break
        middle = low + (high - low) * (wanted + 0.5 - under_low) / (under_high + 1 - under_low)
        count = _count_up_to(ranks, middle)
        if count < wanted:
            low, under_low = middle, count
        else:
            high, under_high = middle, count
    return high


@lean_kernel
def _draw(schedule: Schedule, key: int, first: int, out: Histories, kept: Array, room: Array) -> int:
    """Fill `out` and `kept`, and return how many ranks are kept."""
    shares, marks, end = schedule.shares, schedule.shares.shape[1], 0
    for group in range(len(schedule.units)):
        ranks, lots = room[: schedule.units[group]], room[len(room) - schedule.units[group] :]
        for replicate in range(len(out.timed)):
            _fill(key, first + replicate, group, ranks)
            on_test, failed, limit = len(ranks), 0, shares[group, marks - 1]
            for mark in range(marks):
                share = shares[group, mark]
                count = _count_up_to(ranks, share)
                if mark >= out.removals:
                    out.found[replicate, group, mark], failed = 0 if schedule.is_timed else count - failed, count
                    continue
                due = int(schedule.fractions[group, mark] * (on_test - count) + 0.5)
                out.censored[replicate, group, mark], on_test = due, on_test - due
                for unit in range(len(ranks)):
                    if due == 0:
                        break
                    goes = (ranks[unit] > share) & (ranks[unit] < _REMOVED)
                    ranks[unit], due = max(ranks[unit], _REMOVED * goes), due - goes
            stops_early = 0 < schedule.last_failure <= failed
            if stops_early:
                limit = _limit_of_first(ranks, schedule.last_failure, limit, failed)
                failed = schedule.last_failure
                out.outlasting[replicate, group] = on_test - failed
            else:
                out.censored[replicate, group, marks - 1] = on_test - failed
            out.first[replicate, group] = start = end
            if schedule.is_timed:
                for unit in range(len(ranks)):
                    kept[np.uint64(end)] = ranks[unit]
                    end += ranks[unit] <= limit
                out.timed[replicate, group] = end - start
            if stops_early:
                latest, place = 0.0, start
                for unit in range(start, end):
                    if kept[np.uint64(unit)] > latest:
                        latest, place = kept[np.uint64(unit)], unit
                kept[place], kept[end - 1] = kept[end - 1], latest
            earlier = 0
            for mode in range(schedule.causes.shape[1]):
                if mode == 0:
                    _fill(key, first + replicate, -2 - group, lots)
                count = 0
                for unit in range(len(ranks)):
                    count += (ranks[unit] <= limit) & (lots[unit] <= schedule.causes[group, mode])
                out.by_mode[replicate, group, mode], earlier = count - earlier, count
            out.by_mode[replicate, group, schedule.causes.shape[1]] = failed - earlier
    return end
