"""The best plan that a lab can run, near an ideal one."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from altplan.criteria.base import Refinement
from altplan.criteria.objective import Objective
from altplan.design.cells import with_unaged_first
from altplan.design.family import Family
from altplan.design.rounding import condensed, in_round_numbers, moves, settable, whole_units
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.numerics.journal import step
from altplan.search.solvers.merits import design_merits, is_usable
from altplan.search.solvers.sqp import ROUGH
from altplan.search.spaces.base import Solution, Space, best_of
from altplan.search.spaces.families import Families, polished
from altplan.stress.profiles import Design

_NOTICEABLE = 1e-3
"""A loss from rounding that is worth moving the levels to win back."""


@step
def runnable(space: Space, objective: Objective, guide: Objective, ideal: Solution) -> Design:
    """Levels are moved by `guide`, whose touch of the determinant keeps them apart on a flat optimum."""
    problem, merits = space.problem, partial(design_merits, objective, space.constraints)
    neighbours = 6 if any(axis.stress.resolution for axis in space.terms.axes) else 1

    def in_whole_units(design: Design, total: float) -> Solution:
        whole = whole_units(problem, design, total, merits)
        return Solution(whole, float(merits(whole)))

    found: list[Solution] = []
    for design, total in _variants(space, ideal):
        own: list[Solution] = []
        for near in settable(problem, design, merits, neighbours):
            own.append(in_whole_units(near, total))
            if space.test.is_evenly_spaced and is_usable(own[-1].score):
                break  # a later one could win only by bending the pattern
        if best_of(own).score > ideal.score + _NOTICEABLE:
            within, regardless = own[0].design.units, whole_units(problem, design, total, objective.score).units
            for start in [within] if np.array_equal(within, regardless) else [within, regardless]:
                moved = _relevelled(space, guide.with_tolerance(ROUGH), design.with_units(start))
                own.append(in_whole_units(settable(problem, moved, merits)[0], total))
        found += own
    best = min(found, key=lambda each: round(each.score, 9))
    if not is_usable(best.score):
        raise space.constraints.refusal(best.design)
    return condensed(problem, _in_round_numbers(space, objective, best.design, ideal.score))


@step
def refined(space: Space, refinement: Refinement, design: Design) -> Design:
    """From a plan in whole units to one that no move of units or levels improves under another objective."""
    objective, multiple = refinement.objective, space.test.unit_multiple
    merits = partial(design_merits, objective, space.constraints)

    def levelled(units: Array, start: Design) -> Solution:
        found = _relevelled(space, objective, start.with_units(units))
        return Solution(found, float(merits(found)))

    best = levelled(design.units, design)
    if not is_usable(best.score):
        best = _with_even_units(space, refinement, design)
    while space.test.allocation == "free" and not space.test.middle_share:
        counts = best.design.units / multiple
        tried = [levelled((counts + move) * multiple, best.design) for move in moves(counts, 1.0, math.inf)]
        if not tried or best_of(tried).score > best.score - 1e-9:
            break
        best = best_of(tried)
    design = settable(space.problem, best.design, merits)[0]
    return _in_round_numbers(space, objective, design, best.score).in_order()


def _in_round_numbers(space: Space, objective: Objective, design: Design, unrounded: float) -> Design:
    """A determinant is scored by the parameter, and its allowance is for the whole of it."""
    power = float(objective.sizes.max()) if objective.d_weight == 1 else 1.0

    def merits(designs: Design) -> Array:
        return power * design_merits(objective, space.constraints, designs)

    return in_round_numbers(space.problem, design, merits, power * unrounded)


def _with_even_units(space: Space, refinement: Refinement, design: Design) -> Solution:
    """Where the large-sample plan has no finite score, a more even one may."""
    multiple = space.test.unit_multiple
    counts = np.diff(np.linspace(0, design.units.sum() / multiple, len(design) + 1).round())
    family = Family(space.placement(design), counts * multiple)
    try:
        return Families(space.problem, [family]).solve(refinement.objective)
    except InputError:
        raise InputError("criterion", refinement.refusal) from None


def _relevelled(space: Space, objective: Objective, start: Design) -> Design:
    """The best levels and times for the units of a design."""
    family = Family(space.placement(start), start.units)
    return polished(objective, family, family.locate(start)).design


def _variants(space: Space, ideal: Solution) -> Iterator[tuple[Design, float]]:
    """Designs to round, each with its whole total."""
    constraints, multiple = space.constraints, space.test.unit_multiple
    can_stop_sooner = constraints.pays_for_time and not space.test.one_shot  # to buy a unit more
    for design in (ideal.design, *ideal.runners_up):
        total = max(float(constraints.whole_total(design.units.sum() * (1 + 1e-12))), multiple)
        totals = [total]
        if can_stop_sooner and total + multiple <= constraints.most_units():
            totals.append(total + multiple)
        designs = _without_small_groups(space, design, total)
        fitting = [each for each in designs if len(each) * multiple <= total] or designs[-1:]
        yield from ((each.scaled_to(units), units) for each in fitting[::-1] for units in totals)


def _without_small_groups(space: Space, design: Design, total: float) -> list[Design]:
    """The design, and what is left as groups of no more than a unit or two are dropped one by one."""
    if space.constraints.keeps_every_row or not design.steady:
        return [design]
    design = condensed(space.problem, design, 2e-3)
    designs = [design]
    while space.constraints.least_units(total) == 0 and len(design) > space.fewest_groups:
        if design.units.min() > 2 * space.test.unit_multiple:
            break
        design = with_unaged_first(design[np.arange(len(design)) != design.units.argmin()])
        designs.append(design)
    return designs
