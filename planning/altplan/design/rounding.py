"""From an ideal design to one that a lab can run: levels that a chamber can be set to, and whole units."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.placements import with_ramp
from altplan.design.problem import Problem
from altplan.numerics import Array, Mask
from altplan.stress.profiles import NEVER, Design, stack
from altplan.stress.terms import Axis

Merits = Callable[[Design], Array]
"""Lower is better, and any design that meets the limits beats any that does not."""

_MAX_NEIGHBOURS = 256
_MAX_MOVES = 600


@dataclass(frozen=True)
class _Knob:
    """One setting, wherever it appears in one of a design's arrays, and the values that it may be rounded to."""

    field: str
    where: Mask
    options: list[float]


def settable(problem: Problem, design: Design, merits: Merits, most: int = 1) -> list[Design]:
    """The best neighbours in which every level and time is a round number, best first."""
    knobs = _knobs(problem, design)

    def built(choices: list[tuple[float, ...]]) -> Design:
        designs = design.with_units(np.tile(design.units, (len(choices), 1)))
        arrays = {knob.field: getattr(designs, knob.field).copy() for knob in knobs}
        for knob, values in zip(knobs, np.transpose(choices), strict=True):
            arrays[knob.field][:, knob.where] = values[:, None]
        designs = replace(designs, **arrays)
        if design.rates.any():
            return with_ramp(designs, designs.levels[..., 0, 0], designs.rates[..., 0, 0], design.levels[0, -1, 0])
        return designs

    if not knobs:
        return [design]
    if math.prod(len(knob.options) for knob in knobs) <= _MAX_NEIGHBOURS:
        choices = list(itertools.product(*(knob.options for knob in knobs)))
    else:
        choices = [tuple(knob.options[0] for knob in knobs)]
        for _ in range(2 * len(knobs)):
            now = choices[0]
            choices += [(*now[:i], value, *now[i + 1 :]) for i, knob in enumerate(knobs) for value in knob.options]
            choices = [choices[np.round(merits(built(choices)), 12).argmin()]]
            if choices[0] == now:
                break
    designs = built(choices)
    return [designs[index] for index in np.argsort(np.round(merits(designs), 12), kind="stable")[:most]]


def _knobs(problem: Problem, design: Design) -> list[_Knob]:
    return [*_level_knobs(problem, design), *_time_knobs(problem, design)]


def _level_knobs(problem: Problem, design: Design) -> Iterator[_Knob]:
    test = problem.test
    patterned = test.spacing != "free" or test.layout != "free"
    movable = np.ones(design.levels.shape, dtype=bool)
    if design.rates.any():  # of a ramp, only a start that was not given
        movable[:, 1:], movable[:, 0] = False, test.ramp_start is None
    for index, axis in enumerate(problem.terms.axes):
        own = movable & (np.arange(design.levels.shape[-1]) == index)
        if not axis.stress.levels and (axis.stress.resolution or not patterned):
            for level in np.unique(design.levels[own]):
                yield _Knob("levels", own & (design.levels == level), _settings(axis, level))


def _time_knobs(problem: Problem, design: Design) -> Iterator[_Knob]:
    """The times, rates and fractions that the search chose; those that the user gave stay."""
    test = problem.test
    given = {0.0, NEVER, problem.stop, test.max_ramp_rate}
    for removal in test.removals:
        given |= {removal.time, removal.fraction}
    fields = ["rates" if design.rates.any() else "starts", "removal_times", "removal_fractions"]
    if not test.observation.is_destructive:
        fields.append("stop")
    for field in fields:
        values = getattr(design, field)
        for value in sorted(set(values.ravel().tolist()) - given):
            options = _around(value, _last_digit(design, field, value))
            if field == "stop":
                options = [each for each in options if each <= problem.stop]
            yield _Knob(field, values == value, options)


def _last_digit(design: Design, field: str, value: float) -> float:
    """What a time, rate or fraction is rounded to a multiple of."""
    if field == "removal_fractions":
        return 1e-3
    size = abs(value)
    if field == "starts":  # a change of stress just before the end needs its digits where the time left has them
        size = min(size, design.stop.max() - value)
    return 10.0 ** (math.floor(math.log10(max(size, 1e-9 * value))) - 3)


def _around(value: float, step: float, reach: int = 0) -> list[float]:
    """The multiples of a step on each side, nearest first."""
    counts = range(math.floor(value / step + 1e-9) - reach, math.ceil(value / step - 1e-9) + reach + 1)
    return sorted((float(f"{count * step:.13g}") for count in counts), key=lambda each: abs(each - value))


def _settings(axis: Axis, level: float) -> list[float]:
    if step := axis.stress.resolution:
        slack = 1e-9 * step
        return [each for each in _around(level, step, 1) if axis.low - slack <= each <= axis.high + slack] or [level]
    step = 10.0 ** math.floor(math.log10((axis.high - axis.low) / 2000))
    if level in (axis.low, axis.high):
        return [level]
    return [min(max(each, axis.low), axis.high) for each in _around(level, step)]


def whole_units(problem: Problem, design: Design, total: float, merits: Merits) -> Design:
    """The nearest whole units; then, as far as the allocation is free or the limits need it, the best."""
    test, multiple = problem.test, problem.test.unit_multiple
    ideal = design.shares * total / multiple
    least = max(1, math.ceil(float(Constraints(problem).least_units(total)) / multiple - 1e-9))
    counts = _apportioned(ideal, total / multiple, least)
    # A row whose share is fixed is held to the whole numbers on either side of it.
    low, high = np.ones(len(ideal)), np.full(len(ideal), np.inf)
    held = (np.arange(len(ideal)) == 1) if test.middle_share else np.full(len(ideal), test.allocation != "free")
    low[held], high[held] = np.maximum(np.floor(ideal + 1e-9), 1)[held], np.ceil(ideal - 1e-9)[held]
    if held.all() and Constraints(problem).violation(design.with_units(counts * multiple)) == 0:
        return design.with_units(counts * multiple)
    merit = merits(design.with_units(counts[None] * multiple))[0]
    for _ in range(200):
        moved = counts + moves(counts, low, high)
        reached = merits(design.with_units(moved * multiple)) if len(moved) else np.array([np.inf])
        if reached.min() > merit - 1e-12:
            break
        counts, merit = moved[reached.argmin()], reached.min()
    return design.with_units(counts * multiple)


def _apportioned(ideal: Array, total: float, least: int) -> Array:
    """Whole numbers with this total, by largest remainders; each at least `least` if there is room, or else 1."""
    counts = np.maximum(np.floor(ideal + 1e-9), least if least * len(ideal) <= total else 1)
    while (spare := total - counts.sum()) != 0:
        if spare > 0:
            counts[np.round(ideal - counts, 9).argmax()] += 1
        elif counts.max() > 1:
            counts[np.where(counts > min(least, counts.max() - 1), counts - ideal, -np.inf).argmax()] -= 1
        else:
            break
    return counts


def moves(counts: Array, low: Array | float, high: Array | float) -> Array:
    """Transfers from one row to another, of one unit and of some larger amounts."""
    rows = np.eye(len(counts))
    givers, takers = np.nonzero((counts > low)[:, None] & (counts < high) & (rows == 0))
    pairs = (rows[takers] - rows[givers])[:: 1 + len(givers) // _MAX_MOVES]
    amounts = [amount for amount in (1, 3, 10, 100, 1000, 10_000) if amount == 1 or 8 * amount <= counts.sum()]
    changes = np.vstack([amount * pairs for amount in amounts[: max(1, _MAX_MOVES // max(len(pairs), 1))]])
    too_few, too_many = (changes < 0) & (counts + changes < low), (changes > 0) & (counts + changes > high)
    return changes[~(too_few | too_many).any(axis=1)]


def condensed(problem: Problem, design: Design, closer_than: float = 0.0) -> Design:
    """In order, without empty rows, and with rows that are alike as one."""
    design = design[design.units > 1e-7 * design.units.sum()].in_order()
    if problem.test.failures or not design.steady:
        return design
    x, kept = problem.terms.standard(design.points), [design[0]]
    places = [x[0]]
    for index in range(1, len(design)):
        for at, (row, place) in enumerate(zip(kept, places, strict=True)):
            if np.abs(x[index] - place).max() <= closer_than and row.stop == design.stop[index]:
                larger = row if row.units >= design.units[index] else design[index]
                kept[at] = replace(larger, units=row.units + design.units[index])
                break
        else:
            kept.append(design[index])
            places.append(x[index])
    return stack(kept).in_order()


def nearest_runnable(problem: Problem, design: Design) -> Design:
    """In whole units, at levels that can be set, with no regard to precision. It may break a limit."""
    constraints, multiple = Constraints(problem), problem.test.unit_multiple
    total = max(float(constraints.whole_total(design.units.sum() * (1 + 1e-12))), len(design) * multiple)
    if not constraints.keeps_every_row and design.steady:
        design = design[design.units >= min(multiple / 2, design.units.max())]
    design = settable(problem, design, constraints.violation)[0]
    return condensed(problem, whole_units(problem, design, total, constraints.violation))


def practical_neighbours(problem: Problem, design: Design) -> dict[str, Design]:
    """Plans that are easier to run and still meet the limits, by what makes them easier."""
    constraints, total = Constraints(problem), design.units.sum()
    levels = _coarse_levels(problem, design)
    units = design.units
    if problem.test.allocation == "free" and not problem.test.middle_share and problem.test.unit_multiple == 1:
        units = np.maximum(5 * np.round(units / 5), 5)
        units[units.argmax()] += total - units.sum()
    named = {
        "units in fives": replace(design, units=units),
        "rounded stresses": replace(design, levels=levels),
        "units in fives and rounded stresses": replace(design, units=units, levels=levels),
    }
    usable = {name: each for name, each in named.items() if each.units.min() >= 1 and constraints.violation(each) == 0}
    return {name: each for name, each in usable.items() if len(condensed(problem, each)) == len(each)}


def _coarse_levels(problem: Problem, design: Design) -> Array:
    """The free levels inside each range, at multiples of a round step of about a twelfth of it."""
    levels = design.levels.copy()
    if design.rates.any() or problem.test.layout != "free" or problem.test.spacing != "free":
        return levels
    for index, axis in enumerate(problem.terms.axes):
        if axis.stress.levels:
            continue
        rough = (axis.high - axis.low) / 12
        step = max(each for each in 10.0 ** math.floor(math.log10(rough)) * np.array([1, 2, 5]) if each <= rough)
        if resolution := axis.stress.resolution:
            step = resolution * max(round(step / resolution), 1)
        own = levels[..., index]
        rounded = np.reshape([_around(level, step)[0] for level in own.ravel().tolist()], own.shape)
        is_inside = (own > axis.low) & (own < axis.high)
        levels[..., index] = np.where(is_inside, np.clip(rounded, axis.low, axis.high), own)
    return levels
