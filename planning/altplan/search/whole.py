"""The best plan that a lab can run, near an ideal one."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.family import Family
from altplan.design.rounding import condensed, settable, whole_units
from altplan.search.gradient import design_merits, is_usable, polish, tidy
from altplan.search.space import Solution, Space
from altplan.stress.profiles import Design

_NOTICEABLE = 1e-3
"""A loss from rounding that is worth moving the levels to win back."""


def runnable(space: Space, objective: Objective, guide: Objective, ideal: Solution) -> Design:
    """Levels are moved by `guide`, whose touch of the determinant keeps them apart on a flat optimum."""
    merits = partial(design_merits, objective, space.constraints)
    coarse = any(axis.stress.resolution for axis in space.terms.axes)
    found: list[tuple[float, Design]] = []
    for design, total in _variants(space, ideal):
        own = [
            whole_units(space.problem, near, total, merits)
            for near in settable(space.problem, design, merits, 6 if coarse else 1)
        ]
        if min(float(merits(each)) for each in own) > ideal.score + _NOTICEABLE:
            for start in (own[0].units, whole_units(space.problem, design, total, objective.score).units):
                moved = relevelled(space, guide, design.with_units(start))
                own.append(whole_units(space.problem, settable(space.problem, moved, merits)[0], total, merits))
        found += [(float(merits(each)), each) for each in own]
    merit, best = min(found, key=lambda each: round(each[0], 9))
    if not is_usable(merit):
        raise space.constraints.refusal(best)
    return condensed(space.problem, best)


def relevelled(space: Space, objective: Objective, start: Design) -> Design:
    """The best levels and times for the units of a design."""
    family = Family(space.placement(start), start.units)
    return tidy(objective, family, *polish(objective, family, family.locate(start))).design


def _variants(space: Space, ideal: Solution) -> Iterator[tuple[Design, float]]:
    """Designs to round, each with its whole total. A group of less than a unit or two may be better left out."""
    constraints, multiple = space.constraints, space.test.unit_multiple
    for design in (ideal.design, *ideal.runners_up):
        total = max(float(constraints.whole_total(design.units.sum() * (1 + 1e-12))), multiple)
        totals = [total]
        if constraints.pays_for_time and not space.test.one_shot and total + multiple <= constraints.most_units():
            totals.append(total + multiple)
        designs = [design]
        if not constraints.keeps_every_row and design.steady:
            designs = [condensed(space.problem, design, 2e-3)]
            while constraints.least_units(total) == 0 and len(designs[-1]) > space.fewest_groups:
                if designs[-1].units.min() > 2 * multiple:
                    break
                designs.append(designs[-1][np.arange(len(designs[-1])) != designs[-1].units.argmin()])
        fitting = [each for each in designs if len(each) * multiple <= total] or designs[-1:]
        yield from ((each.scaled_to(units), units) for each in fitting[::-1] for units in totals)
