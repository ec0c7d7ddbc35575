"""Merits: scores in which any design that meets the limits beats any that does not."""

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.constraints import Constraints
from altplan.design.family import Family
from altplan.numerics import Array
from altplan.numerics.journal import step
from altplan.stress.profiles import Design

SINGULAR_MERIT = 1e3
"""Of a design that meets the limits but cannot estimate the model."""
BROKEN_MERIT = 1e6
"""The least of a design that breaks a limit."""


def penalized(scores: Array, violation: Array) -> Array:
    return np.where(violation > 0, BROKEN_MERIT * (1 + violation), np.minimum(scores, SINGULAR_MERIT))


@step
def design_merits(objective: Objective, constraints: Constraints, designs: Design) -> Array:
    return penalized(objective.score(designs), constraints.violation(designs))


@step
def merits(objective: Objective, family: Family, numbers: Array) -> Array:
    """Of the members of a family, one for each row of `numbers`."""
    return design_merits(objective, family.constraints, family.designs(numbers))


def is_usable(merit: float) -> bool:
    return merit < SINGULAR_MERIT
