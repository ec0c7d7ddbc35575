"""The simulator's short cut for the commonest test: constant stress, time censoring, a location-scale life.

It maximizes the function that `likelihood` does, written in (coefficients / sigma, 1 / sigma), in which it is
concave. A group's survivors are one term, and its failures one vectorized sum.
"""

import math

import numpy as np

from altplan.numerics import Array, Integers, Mask
from altplan.numerics.compiled import call, kernel
from altplan.numerics.matrices import SINGULAR, factor, invert, solve
from altplan.responses.lifetime.distributions.base import SURVIVAL

_MAX_STEPS = 60
_SMALL_GAIN = 1e-3
"""Newton's error squares at each step, so one more step from this gain ends within 0.001 standard errors."""


@kernel
def fit_groups(
    sums: int, terms: int, y: Array, failures: Integers, units: Integers, x: Array, scales: Array, offsets: Array,
    stops: Array, start: Array,
) -> tuple[Array, Array, Mask]:  # fmt: skip
    """Estimates, covariances and successes, by replicate. `start` has ln sigma last, if that is estimated.

    A failure's log time, less the starting line and over the starting sigma, is scale · y + offset for its group.
    `stops` are on that scale too. The starting sigma is the last of `scales`.
    """
    if x.shape[1] == 2 and len(start) == 3:  # one stress: with constant sizes, the compiler unrolls every small loop
        return _fit(sums, terms, y, failures, units, x, scales, offsets, stops, start, 2, 3)
    return _fit(sums, terms, y, failures, units, x, scales, offsets, stops, start, x.shape[1], len(start))


@kernel
def _fit(
    sums: int, terms: int, y: Array, failures: Integers, units: Integers, x: Array, scales: Array, offsets: Array,
    stops: Array, start: Array, width: int, size: int,
) -> tuple[Array, Array, Mask]:  # fmt: skip
    """Newton's method on L(θ, τ) = r ln τ + Σ ln φ(τ y − θ·x) + Σ survivors · ln S(τ stop − θ·x), with τ = 1 / sigma.

    `y` holds all failures end to end; `failures` is (replicate, group) and `x` (group, term). Within a group, d1 and
    d2 are the sums of the first and second derivatives by z = τ y − θ·x; d1_y is that of d1 · y, and so on.
    """
    replicates, groups = failures.shape
    sigma = scales[groups]
    estimates, covariances = np.empty((replicates, size)), np.zeros((replicates, size, size))
    found = np.zeros(replicates, dtype=np.bool_)
    theta, step, gradient = np.empty(width + 1), np.zeros(width + 1), np.empty(width + 1)
    matrix, inverse, out = np.empty((width + 1, width + 1)), np.empty((size, size)), np.empty(6)
    end = 0
    for replicate in range(replicates):
        first = end
        for i in range(width):
            theta[i] = 0.0
            for j in range(width):
                matrix[i, j] = 0.0
        for group in range(groups):
            end += failures[replicate, group]
            if failures[replicate, group]:
                for i in range(width):
                    for j in range(i + 1):
                        matrix[i, j] += x[group, i] * x[group, j]
        theta[width], best = 1.0, -math.inf
        for _ in range(_MAX_STEPS if factor(matrix, width, SINGULAR) else 0):
            tau, position = theta[width], first
            for i in range(width + 1):
                gradient[i] = 0.0
                for j in range(i + 1):
                    matrix[i, j] = 0.0
            value = (end - first) * math.log(tau)
            gradient[width], matrix[width, width] = (end - first) / tau, (end - first) / tau**2
            for group in range(groups):
                shift, failed, a, b = 0.0, failures[replicate, group], scales[group], offsets[group]
                for i in range(width):
                    shift -= theta[i] * x[group, i]
                call(sums, (y, position, position + failed, tau * a, tau * b + shift, out))
                position += failed
                value += out[0]
                d1, d1_y, d2, d2_y = out[1], a * out[2] + b * out[1], out[3], a * out[4] + b * out[3]
                d2_yy = a * a * out[5] + 2 * a * b * out[4] + b * b * out[3]
                if failed < units[group]:
                    left, stop = units[group] - failed, stops[group]
                    call(terms, (SURVIVAL, tau * stop + shift, 0.0, out))
                    value += left * out[0]
                    d1, d1_y = d1 + left * out[1], d1_y + left * out[1] * stop
                    d2, d2_y = d2 + left * out[3], d2_y + left * out[3] * stop
                    d2_yy += left * out[3] * stop * stop
                gradient[width] += d1_y
                matrix[width, width] -= d2_yy
                for i in range(width):
                    gradient[i] -= d1 * x[group, i]
                    matrix[width, i] += d2_y * x[group, i]
                    for j in range(i + 1):
                        matrix[i, j] -= d2 * x[group, i] * x[group, j]
            if not (value >= best - 1e-9 and factor(matrix, size, SINGULAR)):
                for i in range(size):  # too far: go back half-way
                    step[i] /= 2
                    theta[i] -= step[i]
                if best == -math.inf:
                    break
                continue
            best, gain, longest = value, 0.0, 0.0
            for i in range(size):
                step[i] = gradient[i]
            solve(matrix, size, step)
            for i in range(size):
                gain, longest = gain + step[i] * gradient[i], max(longest, abs(step[i]))
            length = min(1.0, 20 * tau / longest, -0.8 * tau / step[width] if step[width] < 0 else 1.0)
            for i in range(size):
                step[i] *= length
                theta[i] += step[i]
            if gain < _SMALL_GAIN and longest < 0.1 * tau:
                found[replicate] = True
                break
        tau = theta[width]
        for i in range(size):
            moved = sigma * theta[i] / tau if i < width else -math.log(tau)
            estimates[replicate, i] = start[i] + (moved if found[replicate] else 0.0)
        if found[replicate]:
            invert(matrix, size, inverse)
            for i in range(size):  # each parameter depends on its own theta and on tau
                step[i] = sigma / tau if i < width else 0.0
                gradient[i] = 0.0 if size == width else -sigma * theta[i] / tau**2 if i < width else -1 / tau
            k = size - 1
            for i in range(size):
                own, shared = step[i], gradient[i]
                for j in range(size):
                    with_own = own * inverse[i, j] + shared * inverse[k, j]
                    with_tau = own * inverse[i, k] + shared * inverse[k, k]
                    covariances[replicate, i, j] = with_own * step[j] + with_tau * gradient[j]
    return estimates, covariances, found
