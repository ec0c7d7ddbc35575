"""The log-likelihood of any life data under any life model, with its first two derivatives, and its maximum."""

import math

import numpy as np

from altplan.numerics import Array, Integers, Mask
from altplan.numerics.compiled import call, inlined, kernel
from altplan.numerics.matrices import SINGULAR, factor, invert, solve
from altplan.responses.base import Estimates
from altplan.responses.lifetime.distributions.base import DENSITY, FAILED, SURVIVAL
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import EXACT, INTERVAL, LEFT, RIGHT, Sample

_MAX_STEPS = 100


def log_likelihood(form: LifeModelBatch, sample: Sample, parameters: Array) -> tuple[float, Array, Array]:
    """The value on the time scale, its gradient, and the observed information. See methods.md, equation 18."""
    gradient, information = np.empty(form.size), np.empty((form.size, form.size))
    model = (form.distribution.terms.address, form.modes, form.spread[0].copy())
    value = _evaluate(*model, sample, 0, len(sample.kind), np.array(parameters), gradient, information)
    return value + sample.log_jacobian, gradient, information


def maximize(
    form: LifeModelBatch, sample: Sample, bounds: Integers | None = None, reach: Array | None = None
) -> Estimates:
    """Fit each data set, starting from `form`. `bounds` are the records at which data sets begin and end.

    A fit is given up once a parameter is further from its start than its `reach`.
    """
    reach = np.full(form.size, np.inf) if reach is None else reach
    bounds = np.array([0, len(sample.kind)]) if bounds is None else bounds
    model = (form.distribution.terms.address, form.modes, form.spread[0].copy())
    return Estimates(*_maximize(*model, sample, bounds, form.parameters[0].copy(), reach))


@kernel
def failures_span(sample: Sample, bounds: Integers, modes: int) -> Mask:
    """Whether each data set has, for each mode, failures at enough settings to fix the coefficients."""
    width, now = sample.now.shape[1], sample.now
    spanned, gram = np.ones(len(bounds) - 1, dtype=np.bool_), np.empty((width, width))
    for data in range(len(bounds) - 1):
        for mode in range(modes):
            gram.fill(0.0)
            for row in range(bounds[data], bounds[data + 1]):
                if sample.kind[row] != RIGHT and sample.mode[row] == mode:
                    for i in range(width):
                        for j in range(i + 1):
                            gram[i, j] += now[sample.moment[row], i] * now[sample.moment[row], j]
            spanned[data] &= factor(gram, width, SINGULAR)
    return spanned


@inlined
def _add_outer(matrix: Array, weight: float, left: Array, right: Array) -> None:
    for i in range(len(left)):
        for j in range(len(left)):
            matrix[i, j] += weight * left[i] * right[j]


@kernel
def _exposed(spans: Array, during: Array, theta: Array, age_gradient: Array, age_hessian: Array) -> float:
    """w = ln Σ span · e^(−θ·x), the log age under a changing stress, for `spans` (span,) and `during` x (span, term).

    Its gradient is minus the mean of the terms, weighted by exposure, and its hessian their covariance.
    """
    width, total = during.shape[1], 0.0
    for span in range(len(spans)):
        if spans[span] > 0:
            location = 0.0
            for i in range(width):
                location += theta[i] * during[span, i]
            dose = spans[span] * math.exp(min(max(-location, -300.0), 300.0))
            total += dose
            for i in range(width):
                age_gradient[i] -= dose * during[span, i]
                for j in range(width):
                    age_hessian[i, j] += dose * during[span, i] * during[span, j]
    for i in range(width):
        age_gradient[i] /= total
    for i in range(width):
        for j in range(width):
            age_hessian[i, j] = age_hessian[i, j] / total - age_gradient[i] * age_gradient[j]
    return math.log(total)


@kernel
def _competing(
    now: Array, modes: int, s: float, by_s: Array, theta: Array, age_gradient: Array, age_hessian: Array,
    cause: int, count: float, gradient: Array, information: Array,
) -> tuple[float, float]:  # fmt: skip
    """Minus the log scale of the first failure by any mode, and `count` times the log chance that `cause` is first.

    With u = −ln(scale) / sigma for each mode, they are sigma · ln Σ e^u and u − ln Σ e^u.
    """
    width, size, sigma = len(now), len(theta), math.exp(s)
    mode_logits, gradients, mean = np.zeros(modes), np.zeros((modes, size)), np.zeros(size)
    for mode in range(modes):
        for i in range(width):
            mode_logits[mode] -= theta[mode * width + i] * now[i] / sigma
            gradients[mode, mode * width + i] = -now[i] / sigma
        for i in range(size):
            gradients[mode, i] -= mode_logits[mode] * by_s[i]
    largest, total, mean_logit = mode_logits.max(), 0.0, 0.0
    for mode in range(modes):
        total += math.exp(mode_logits[mode] - largest)
    total = largest + math.log(total)
    for mode in range(modes):
        share = math.exp(mode_logits[mode] - total)
        mean_logit += share * mode_logits[mode]
        for i in range(size):
            mean[i] += share * gradients[mode, i]
        _add_outer(age_hessian, share, gradients[mode], gradients[mode])
    for i in range(size):
        age_gradient[i] = sigma * (mean[i] + total * by_s[i])
        gradient[i] += count * (gradients[cause, i] - mean[i])
        for j in range(size):
            covariance = age_hessian[i, j] - mean[i] * mean[j]
            mixed = (gradients[cause, i] - mean[i]) * by_s[j] + (gradients[cause, j] - mean[j]) * by_s[i]
            information[i, j] += count * (covariance + mixed + (mode_logits[cause] - mean_logit) * by_s[i] * by_s[j])
            age_hessian[i, j] = sigma * (covariance + (total - mean_logit) * by_s[i] * by_s[j])
    return sigma * total, count * (mode_logits[cause] - total)


@kernel
def _evaluate(
    address: int, modes: int, spread: Array, sample: Sample, first: int, last: int, theta: Array,
    gradient: Array, information: Array,
) -> float:  # fmt: skip
    """L(θ) = Σ units · ln{f(t), S(t), F(t) or S(a) − S(b)} over the records from `first` to `last`.

    It writes ∇L into `gradient` (parameter,) and −∇²L into `information` (parameter, parameter). Each record depends
    on θ through its log age w and its spread s, so both follow by the chain rule from the distribution's terms.
    """
    now, size, width = sample.now, len(theta), sample.now.shape[1]
    located, changing = modes * width, sample.spans.shape[1] > 0
    by_s, age_gradient, age_hessian, out = np.zeros(size), np.zeros(size), np.zeros((size, size)), np.empty(6)
    values, gradients, hessians = np.zeros(2), np.zeros((2, size)), np.zeros((2, size, size))
    total = 0.0
    gradient.fill(0.0)
    information.fill(0.0)
    for row in range(first, last):
        kind, count, moment, s = sample.kind[row], sample.units[row], sample.moment[row], 0.0
        for i in range(width):
            if located + i < size:
                by_s[located + i] = now[moment, i]
            s += (theta[located + i] if located + i < size else spread[i]) * now[moment, i]
        if abs(s) > 30:
            return -math.inf
        which = DENSITY if kind == EXACT else FAILED if kind == LEFT else SURVIVAL
        for end in range(2 if kind == INTERVAL else 1):
            at, location = moment + end, 0.0
            for i in range(width):
                location += theta[i] * now[at, i]
                age_gradient[i] = -now[at, i]
            w = sample.log_time[at] - location
            if changing or modes > 1:
                age_gradient.fill(0.0)
                age_hessian.fill(0.0)
                if changing:
                    w = _exposed(sample.spans[at], sample.during[at], theta, age_gradient, age_hessian)
                else:
                    failures = count if kind != RIGHT and end == 0 else 0.0
                    w, cause = _competing(
                        now[at],
                        modes,
                        s,
                        by_s,
                        theta,
                        age_gradient,
                        age_hessian,
                        sample.mode[row],
                        failures,
                        gradient,
                        information,
                    )
                    w += sample.log_time[at]
                    total += cause
            call(address, (which, w, s, out))
            if kind == INTERVAL and end == 0 and out[0] > -0.5:  # early in life, S is too near to 1 to subtract
                which = FAILED
                call(address, (which, w, s, out))
            if kind == EXACT:  # from the density of the log age to that of time
                out[0] -= w + location if changing else sample.log_time[at]
                out[1] -= 1.0 if changing else 0.0
            values[end] = out[0]
            for i in range(size):
                gradients[end, i] = out[1] * age_gradient[i] + out[2] * by_s[i]
                if kind == EXACT and changing and i < width:
                    gradients[end, i] -= now[at, i]
                with_w, with_s = (
                    out[3] * age_gradient[i] + out[4] * by_s[i],
                    out[4] * age_gradient[i] + out[5] * by_s[i],
                )
                for j in range(size):
                    hessians[end, i, j] = with_w * age_gradient[j] + with_s * by_s[j] + out[1] * age_hessian[i, j]
        large = 1 if kind == INTERVAL and which == FAILED else 0
        total += count * values[large]
        for i in range(size):
            gradient[i] += count * gradients[large, i]
            for j in range(size):
                information[i, j] -= count * hessians[large, i, j]
        if kind == INTERVAL:
            small = 1 - large
            left = -math.expm1(values[small] - values[large])
            if not left > 0:
                return -math.inf
            total += count * math.log(left)
            odds = math.exp(values[small] - values[large]) / left
            for i in range(size):
                gap = gradients[large, i] - gradients[small, i]
                gradient[i] += count * odds * gap
                for j in range(size):
                    apart = gap * (gradients[large, j] - gradients[small, j]) / left
                    information[i, j] += count * odds * (apart + hessians[small, i, j] - hessians[large, i, j])
    return total if math.isfinite(total) else -math.inf


@kernel
def _newton_step(information: Array, gradient: Array, lower: Array, step: Array) -> float:
    """Solve for the step, adding to the diagonal until it leads uphill. Returns what was added; infinite if in vain."""
    size, damping, largest = len(step), 0.0, 1e-12
    for i in range(size):
        step[i], largest = gradient[i], max(largest, abs(information[i, i]))
    for _ in range(20):
        for i in range(size):
            for j in range(size):
                lower[i, j] = information[i, j] + (damping if i == j else 0.0)
        if factor(lower, size, SINGULAR):
            solve(lower, size, step)
            return damping
        damping = 6 * damping or 1e-6 * largest
    return math.inf


@kernel
def _maximize(
    address: int, modes: int, spread: Array, sample: Sample, bounds: Integers, start: Array, reach: Array
) -> tuple[Array, Array, Mask]:
    """Damped Newton steps θ ← θ + (−∇²L)⁻¹ ∇L, halved until L rises, for each data set between `bounds` (set + 1,).

    It returns the estimates (set, parameter), their covariances (set, parameter, parameter), and which converged.
    """
    sets, size = len(bounds) - 1, len(start)
    estimates, covariances = np.empty((sets, size)), np.zeros((sets, size, size))
    found = np.zeros(sets, dtype=np.bool_)
    gradient, step, trial = np.empty(size), np.empty(size), np.empty(size)
    information, lower = np.empty((size, size)), np.empty((size, size))
    for data in range(sets):
        theta, first, last = estimates[data], bounds[data], bounds[data + 1]
        for i in range(size):
            theta[i] = start[i]
        value = _evaluate(address, modes, spread, sample, first, last, theta, gradient, information)
        for _ in range(_MAX_STEPS if value > -math.inf else 0):
            damping, longest, gain = _newton_step(information, gradient, lower, step), 0.0, 0.0
            for i in range(size):
                longest, gain = max(longest, abs(step[i])), gain + step[i] * gradient[i]
            if damping == 0 and longest < 1e-5 and gain < 1e-7:
                for i in range(size):
                    theta[i] += step[i]
                invert(lower, size, covariances[data])
                found[data] = True
                break
            if damping == math.inf or (gain < 1e-13 and (damping > 0 or longest > 1e-3)):
                break  # level ground with no peak: the data are separated
            length, reached = min(1.0, 4 / longest), -math.inf
            while length * longest > 1e-9 and not reached >= value - 1e-13 * abs(value):
                for i in range(size):
                    trial[i] = theta[i] + length * step[i]
                reached = _evaluate(address, modes, spread, sample, first, last, trial, gradient, information)
                length /= 2
            if not reached >= value - 1e-13 * abs(value):
                break
            value, has_strayed = reached, False
            for i in range(size):
                theta[i] = trial[i]
                has_strayed |= abs(theta[i] - start[i]) > reach[i]
            if has_strayed:
                break
    return estimates, covariances, found
