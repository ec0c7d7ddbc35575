"""From an ideal design to one that a lab can run: levels that a chamber can be set to, and whole units."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from altplan.design.cells import with_unaged_first
from altplan.design.constraints import Constraints
from altplan.design.knobs import Knob, knobs_of, multiples_around, turned
from altplan.design.problem import Problem
from altplan.limits import MAX_GROUPS
from altplan.numerics import Array, Integers, Mask
from altplan.numerics.journal import step
from altplan.stress.profiles import Design, stack

Merits = Callable[[Design], Array]
"""Lower is better, and any design that meets the limits beats any that does not."""

_MAX_NEIGHBOURS = 256
_MAX_MOVES = 600
_KNOBS_AT_ONCE = 3

_FINEST = 0.01
_USUAL = (0.1, 0.5, 1.0)
_ROUNDER = (5.0, 10.0)
"""Steps to round to, in the digits of `altplan.design.knobs`."""

_ALLOWANCE = math.log(1.01)
"""The rise in the log of the criterion that all rounding together may cost, to reach the usual digits."""
_TRIFLE = 5e-4
"""The rise that is accepted for numbers rounder than those."""


@step
def settable(problem: Problem, design: Design, merits: Merits, most: int = 1) -> list[Design]:
    """The best neighbours, best first, with levels at their `resolution`, and all else cut to about four digits."""
    knobs = knobs_of(problem, design, _FINEST)
    if not knobs:
        return [design]
    if problem.test.layout != "free":  # it spans the ranges, so its ends move only to meet a limit
        merits = Constraints(problem).violation

    def ranking(designs: Design) -> Integers:
        return np.argsort(np.round(merits(_as_asked(problem, designs)), 12), kind="stable")

    if math.prod(len(knob.options) for knob in knobs) <= _MAX_NEIGHBOURS:
        choices = list(itertools.product(*(knob.options for knob in knobs)))
    else:
        choices = [tuple(knob.options[0] for knob in knobs)]
        for _ in range(2 * len(knobs)):
            now = choices[0]
            choices += [(*now[:i], value, *now[i + 1 :]) for i, knob in enumerate(knobs) for value in knob.options]
            best = ranking(turned(design, knobs, choices))[0]
            choices = [choices[best]]
            if best == 0:
                break
    designs = turned(design, knobs, choices)
    return [designs[index] for index in ranking(designs)[:most]]


def _as_asked(problem: Problem, designs: Design) -> Design:
    """With equal spacing made exact between the rounded ends, so that no end is chosen for how it bends the pattern.

    A design that breaks a limit either way is left as it is.
    """
    if problem.test.spacing != "equal" or not problem.terms.axes[0].stress.resolution:
        return designs
    x, constraints = problem.terms.standard(designs.levels), Constraints(problem)
    is_last = problem.test.observation.last_of_group(designs[0])
    spaced = np.linspace(x[:, 0], x[:, -1], int(is_last.sum()), axis=1)[:, np.cumsum(is_last) - is_last]
    even = replace(designs, levels=problem.terms.levels(spaced))
    is_allowed = constraints.violation(designs) + constraints.violation(even) == 0
    return replace(designs, levels=np.where(is_allowed[:, None, None, None], even.levels, designs.levels))


@step
def in_round_numbers(problem: Problem, design: Design, merits: Merits, unrounded: float) -> Design:
    """A runnable design with the same units, and levels and times as round as its precision can afford.

    Args:
        merits: The log of the criterion, for designs that meet the limits.
        unrounded: The merit before any rounding. Where whole units or a `resolution` have already cost more than the
            allowance, round numbers may cost half of it besides.
    """
    merit, ceiling = float(merits(design)), unrounded + _ALLOWANCE
    if merit > ceiling:
        ceiling = merit + _ALLOWANCE / 2
    ceilings = dict.fromkeys(_USUAL, ceiling) | dict.fromkeys(_ROUNDER, min(ceiling, merit + _TRIFLE))
    return _coarsened(problem, design, merits, ceilings)


def _coarsened(problem: Problem, design: Design, merits: Merits, ceilings: dict[float, float]) -> Design:
    """Round to each step in turn all that can be, with a merit no higher than that step's ceiling."""
    rounded = design
    for digits, ceiling in ceilings.items():
        knobs = [knob for knob in knobs_of(problem, design, digits) if not _is_settled(knob, rounded)]
        for first in range(0, len(knobs), _KNOBS_AT_ONCE):
            rounded = _most_rounded(rounded, knobs[first : first + _KNOBS_AT_ONCE], merits, ceiling)
    return rounded


def _is_settled(knob: Knob, design: Design) -> bool:
    values = getattr(design, knob.field)[knob.where]
    return knob.is_imposed or any((values == option).all() for option in knob.options)


def _most_rounded(design: Design, knobs: Sequence[Knob], merits: Merits, ceiling: float) -> Design:
    """The best of the designs under the ceiling that leave the fewest of these knobs as they are."""
    present = [getattr(design, knob.field)[knob.where] for knob in knobs]
    options = [
        [*(np.broadcast_to(option, own.shape) for option in knob.options), own]
        for knob, own in zip(knobs, present, strict=True)
    ]
    choices = list(itertools.product(*options))
    left = np.array([sum(each is own for each, own in zip(choice, present, strict=True)) for choice in choices])
    designs = turned(design, knobs, choices)
    in_order = _keeps_order(design, designs)
    designs, left = designs[in_order], left[in_order]
    reached = np.round(merits(designs), 12)
    best = np.lexsort([reached, left, reached > ceiling])[0]
    return designs[best] if reached[best] <= ceiling else design


def _keeps_order(design: Design, designs: Design) -> Mask:
    """Whether each of the `designs` still has every step and removal of `design`, in the same order."""

    def directions(each: Design) -> Array:
        start, stop = np.zeros_like(each.stop[..., None]), each.stop[..., None]
        changes = each.starts if design.rates.any() else np.concatenate([each.starts, stop], axis=-1)
        parts = [
            np.diff(changes),
            np.diff(each.removal_times, prepend=start, append=stop),
            1 - each.removal_fractions,
            np.diff(each.levels, axis=-2).reshape(*each.stop.shape, -1),
        ]
        return np.sign(np.concatenate(parts, axis=-1))

    before = directions(design)
    return ((directions(designs) == before) | (before == 0)).all(axis=(-2, -1))


@step
def whole_units(problem: Problem, design: Design, total: float, merits: Merits) -> Design:
    """The nearest whole units; then, as far as the allocation is free or the limits need it, the best."""
    test, multiple = problem.test, problem.test.unit_multiple
    ideal = design.shares * total / multiple
    least = max(1, math.ceil(float(Constraints(problem).least_units(total)) / multiple - 1e-9))
    counts = apportioned(ideal, total / multiple, least)
    # A row whose share is fixed is held to the whole numbers on either side of it.
    low, high = np.ones(len(ideal)), np.where(design.stop > 0, test.capacity / multiple, np.inf)
    held = (np.arange(len(ideal)) == 1) if test.middle_share else np.full(len(ideal), test.allocation != "free")
    if test.is_destructive:  # the cells of a grid's chamber are alike
        held[:] = Constraints(problem).keeps_every_row
    low[held], high[held] = np.maximum(np.floor(ideal + 1e-9), 1)[held], np.ceil(ideal - 1e-9)[held]
    if held.all() and Constraints(problem).violation(design.with_units(counts * multiple)) == 0:
        return design.with_units(counts * multiple)
    merit = merits(design.with_units(counts[None] * multiple))[0]
    for _ in range(200):
        moved = counts + moves(counts, low, high)
        reached = merits(design.with_units(moved * multiple)) if len(moved) else np.array([np.inf])
        if not len(moved) or reached.min() >= merit - 1e-12 * max(abs(merit), 1):
            break
        counts, merit = moved[reached.argmin()], reached.min()
    return design.with_units(counts * multiple)


def apportioned(ideal: Array, total: float, least: int) -> Array:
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
    """In order, without empty rows, and with rows that are alike as one, or as few as the chambers allow."""
    design = with_unaged_first(design[design.units > 1e-7 * design.units.sum()].in_order())
    if problem.test.failures or not design.steady:
        return design
    x, kept = problem.terms.standard(design.points), [design[0]]
    places, joined = [x[0]], [1]
    for index in range(1, len(design)):
        for at, (row, place) in enumerate(zip(kept, places, strict=True)):
            if np.abs(x[index] - place).max(initial=0.0) <= closer_than and row.stop == design.stop[index]:
                larger = row if row.units >= design.units[index] else design[index]
                kept[at] = replace(larger, units=row.units + design.units[index])
                joined[at] += 1
                break
        else:
            kept.append(design[index])
            places.append(x[index])
            joined.append(1)
    return with_unaged_first(in_chambers(problem, stack(kept), np.array(joined)).in_order())


def chambers_needed(problem: Problem, design: Design) -> Integers:
    """For each row."""
    aged = design.units * (design.stop > 0)
    return np.maximum(np.ceil(aged / problem.test.capacity - 1e-7), 1).astype(np.int64)


def in_chambers(problem: Problem, design: Design, most: Integers | int = MAX_GROUPS) -> Design:
    """With each row that is too large for a chamber shared evenly among up to `most`. Whole units stay whole."""
    counts, multiple = np.minimum(chambers_needed(problem, design), most), problem.test.unit_multiple
    if counts.max() == 1:
        return design
    parts = []
    for units, count in zip(design.units / multiple, counts, strict=True):
        even = np.full(count, units / count)
        parts.append(apportioned(even, units, 1) if units == round(units) else even)
    return design[np.repeat(np.arange(len(design)), counts)].with_units(np.concatenate(parts) * multiple)


def nearest_runnable(problem: Problem, design: Design) -> Design:
    """In whole units, at levels and times that can be set, with no regard to precision. It may break a limit."""
    constraints, multiple = Constraints(problem), problem.test.unit_multiple
    total = max(float(constraints.whole_total(design.units.sum() * (1 + 1e-12))), len(design) * multiple)
    if not constraints.keeps_every_row and design.steady:
        design = design[design.units >= min(multiple / 2, design.units.max())]
    design = settable(problem, design, constraints.violation)[0]
    design = whole_units(problem, design, total, constraints.violation)
    return condensed(problem, _coarsened(problem, design, constraints.violation, {max(_USUAL): 0.0}))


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
    if design.rates.any() or problem.test.is_evenly_spaced:
        return levels
    for index, axis in enumerate(problem.terms.axes):
        if axis.stress.levels:
            continue
        rough = (axis.high - axis.low) / 12
        step = max(each for each in 10.0 ** math.floor(math.log10(rough)) * np.array([1, 2, 5]) if each <= rough)
        if resolution := axis.stress.resolution:
            step = resolution * max(round(step / resolution), 1)
        own = levels[..., index]
        rounded = np.reshape([multiples_around(level, step)[0] for level in own.ravel().tolist()], own.shape)
        is_inside = (own > axis.low) & (own < axis.high)
        levels[..., index] = np.where(is_inside, np.clip(rounded, axis.low, axis.high), own)
    return levels
