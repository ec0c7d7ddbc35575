"""Maximum likelihood for many data sets at once: Fisher scoring from afar, then Newton's method.

A variance that a step would make negative stops at 0, and stays there while the likelihood falls away from it.
"""

import numpy as np

from altplan.numerics import Array, Integers, Mask
from altplan.responses.base import Estimates
from altplan.responses.degradation.likelihood import Likelihood
from altplan.responses.degradation.models import LOG_SIGMA

_MAX_STEPS = 100
_LONGEST_STEP = 2.0
"""In ln σ and the line."""
_NEAR, _SMALL_GAIN, _NO_GAIN = 0.3, 1e-6, 1e-10
"""Twice the log-likelihood that a step promises."""
_SMALL_STEP = 1e-3
"""On the way to a speed of 0 the gains vanish too, but the steps in its logarithm do not."""
_LEAST_LOG_SIGMA = -23.0
"""Data that lie on the path to ten digits have no scatter, and their likelihood no maximum."""


def maximize(likelihood: Likelihood, starts: Array, sets: Integers | None = None) -> Estimates:
    """The maximum that is reached from each row of `starts`, for each data set or for those in `sets`.

    The covariance is the inverse of the observed information, with zeros for a variance that ends at 0.
    """
    sets = np.arange(likelihood.sets) if sets is None else sets
    size, floors = likelihood.form.size, likelihood.floors()
    logs = np.r_[LOG_SIGMA, np.arange(size)[likelihood.form.line_columns]]
    here = np.maximum(np.broadcast_to(starts, (len(sets), size)), floors)
    covariance, found = np.zeros((len(sets), size, size)), np.zeros(len(sets), dtype=bool)
    steps, reached, going = np.zeros(here.shape), np.full(len(sets), -np.inf), np.arange(len(sets))
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            trial = np.maximum(here[going] + steps[going], floors)
            value, gradient, observed, expected = likelihood.evaluate(sets[going], trial)
            rose = np.isfinite(value) & (value >= reached[going] - 1e-9 - 1e-13 * np.abs(value))
            back, moved = going[~rose], going[rose]
            steps[back] /= 3
            trial, gradient, observed, expected = trial[rose], gradient[rose], observed[rose], expected[rose]
            here[moved], reached[moved] = trial, value[rose]

            at_floor = trial <= floors
            step, _, is_regular = _step(expected, gradient, at_floor)
            near = np.flatnonzero(~is_regular | ((step * gradient).sum(axis=1) < _NEAR))
            newton, inverse, is_concave = _step(observed[near], gradient[near], at_floor[near])
            near = near[is_concave]
            step[near], covariance[moved[near]] = newton[is_concave], inverse[is_concave]
            gain, length = (step * gradient).sum(axis=1), np.abs(step[:, logs]).max(axis=1)
            is_bounded = np.abs(gradient[:, LOG_SIGMA]) < 0.5
            found[moved[near]] = ((gain < _SMALL_GAIN) & (length < _SMALL_STEP) & is_bounded & is_regular)[near]

            to_floor = np.where(step < 0, (floors - trial) / step * (1 + 1e-12), np.inf).min(axis=1)
            steps[moved] = step * np.minimum(np.minimum(_LONGEST_STEP / length, to_floor), 1)[:, None]
            is_lost = ~is_regular | (gain < _NO_GAIN) | (trial[:, LOG_SIGMA] < _LEAST_LOG_SIGMA)
            going = np.concatenate([back[np.isfinite(reached[back])], moved[~found[moved] & ~is_lost]])
            if len(going) == 0:
                break
    here[found] = np.maximum(here[found] + steps[found], floors)
    return Estimates(here, covariance, found)


def _step(information: Array, gradient: Array, at_floor: Mask) -> tuple[Array, Array, Mask]:
    """Newton's step, with no parameter led under its floor; the inverse that it used; and whether there is one."""
    held = at_floor & (gradient <= 0)
    while True:
        inverse, is_positive = _inverse(information, held)
        step = np.einsum("rij,rj->ri", inverse, gradient)
        blocked = at_floor & (step < 0) & ~held
        if not blocked.any():
            return step, inverse, is_positive
        held |= blocked


def _inverse(matrices: Array, held: Mask) -> tuple[Array, Mask]:
    """Over the parameters that are not held, and whether each matrix is positive definite there.

    The sweep operator tells that for each matrix, where LAPACK's Cholesky would refuse the whole batch.
    """
    swept, is_positive = np.moveaxis(matrices, 0, -1).copy(), np.ones(len(matrices), dtype=bool)
    for index, is_held in enumerate(held.T):
        pivot, row = swept[index, index], swept[index].copy()
        is_positive &= is_held | (pivot > 1e-12 * np.abs(matrices[:, index, index]))
        reciprocal = np.where(is_held, 0, 1 / pivot)
        scaled = row * reciprocal
        swept -= row[:, None] * scaled
        swept[index] = swept[:, index] = scaled
        swept[index, index] = -reciprocal
    return -np.moveaxis(swept, -1, 0), is_positive
