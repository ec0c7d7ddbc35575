"""The count of failures among independent units that each fail with one chance. All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betainccinv

from altplan.limits import MAX_UNITS
from altplan.numerics import Array

ROUNDING = 1 + 1e-10
"""A risk that is met exactly, as 0.5 is by one unit at its median, is not lost to the last digit."""


def chance_of_passing(allowed: ArrayLike, units: ArrayLike, failing: ArrayLike) -> Array:
    """Of at most `allowed` failures, where each unit fails with the chance `failing`. See methods.md, equation 22."""
    return 1 - betainc(np.add(allowed, 1), np.subtract(units, allowed), failing)


def failing_that_passes(allowed: ArrayLike, units: ArrayLike, chance: ArrayLike) -> Array:
    """The chance of failing at which the test is passed with this `chance`."""
    return betainccinv(np.add(allowed, 1), np.subtract(units, allowed), chance)


def fewest_units(allowed: Array, failing: ArrayLike, risk: float) -> Array:
    """With which the chance of passing is at most `risk`, by bisection. Infinite beyond the most units allowed."""
    too_few, enough = allowed.astype(float), np.full(allowed.shape, MAX_UNITS + 1.0)
    while (is_open := enough - too_few > 1).any():
        middle = np.ceil((too_few + enough) / 2)
        holds = chance_of_passing(allowed, middle, failing) <= risk * ROUNDING
        too_few, enough = np.where(is_open & ~holds, middle, too_few), np.where(is_open & holds, middle, enough)
    return np.where(enough > MAX_UNITS, np.inf, enough)
