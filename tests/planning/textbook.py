"""Large-sample theory as the textbooks give it, sharing no code with the product. It is slow and plain.

A Weibull life is theta = (intercept, slope, sigma), with ln(scale) = intercept + slope · x and use at x = 0.
A plan is a list of (level, units).
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

STOP = 183
NODES, WEIGHTS = np.polynomial.legendre.leggauss(120)


def weibull(p_use=0.001, p_high=0.9, sigma=0.6):
    """The theta under which these shares fail by `STOP` at x = 0 and x = 1."""
    at_use, at_high = np.log(STOP) - sigma * np.log(-np.log1p(-np.array([p_use, p_high])))
    return np.array([at_use, at_high - at_use, sigma])


def failed(theta, level, time=STOP):
    return -np.expm1(-np.exp((np.log(time) - theta[0] - theta[1] * level) / theta[2]))


def log_quantile(theta, share=0.1):
    return theta[0] + theta[2] * np.log(-np.log1p(-share))


def jacobian(function, theta, step=1e-5):
    """By central differences, with the parameters on the last axis."""
    moves = step * np.eye(len(theta))
    return np.stack([(function(theta + move) - function(theta - move)) / (2 * step) for move in moves], axis=-1)


def unit_information(theta, level, stop=STOP):
    """The expected square of the score, over the failures and the survivors (Meeker and Escobar, chapter 10)."""
    end = min((np.log(stop) - theta[0] - theta[1] * level) / theta[2], 4.0)
    z = end - 15 * (1 - NODES)
    masses = np.append(15 * WEIGHTS * np.exp(z - np.exp(z)), np.exp(-np.exp(end)))
    by_location = np.append(np.exp(z) - 1, np.exp(end))
    by_sigma = np.append(z * (np.exp(z) - 1) - 1, end * np.exp(end))
    scores = np.array([by_location, level * by_location, by_sigma]) / theta[2]
    return (scores * masses) @ scores.T


def information(theta, groups, stop=STOP):
    return sum(units * unit_information(theta, level, stop) for level, units in groups)


def multinomial_information(chances, theta):
    """Of one unit whose outcomes have the probabilities `chances(theta)`."""
    gradients, masses = jacobian(chances, theta), chances(theta)
    possible = masses > 1e-14
    return (gradients[possible].T / masses[possible]) @ gradients[possible]


def delta_variance(target, theta, total_information):
    gradient = jacobian(target, theta)
    return gradient @ np.linalg.solve(total_information, gradient)


def variance(theta, groups, stop=STOP):
    """Of the estimated ln B10."""
    gradient = np.array([1, 0, np.log(-np.log(0.9))])
    return gradient @ np.linalg.solve(information(theta, groups, stop), gradient)


def generalized_variance(theta, groups):
    """The D-criterion, per parameter."""
    return np.linalg.det(information(theta, groups)) ** (-1 / 3)


def best_two_levels(criterion, units=300):
    """The least criterion of a plan with one group at x = 1; then that plan's low level and the share there."""
    found = minimize(
        lambda point: np.log(criterion([(point[0], units * point[1]), (1, units * (1 - point[1]))])),
        [0.65, 0.65],
        method="SLSQP",
        bounds=[(0.05, 0.95)] * 2,
        options={"ftol": 1e-11},
    )
    return np.exp(found.fun), *found.x


def least_variance(theta, units=300, stop=STOP):
    return best_two_levels(lambda groups: variance(theta, groups, stop), units)[0]


def regression_variance(line, sigma, rows, units, use, stop, share):
    """Of a Weibull log quantile at the terms `use`, where ln(scale) = line · terms and each of `rows` is a group's."""
    total = 0
    for terms, count in zip(rows, units, strict=True):
        by_parameter = block_diag([terms], 1)
        own = unit_information([np.dot(line, terms), 0, sigma], 0, stop)[::2, ::2]
        total += count * by_parameter.T @ own @ by_parameter
    gradient = np.append(use, np.log(-np.log1p(-share)))
    return gradient @ np.linalg.solve(total, gradient)


def mode_rates(theta, level):
    """Of two Weibull modes, theta = (one line, the other, sigma): each one's cumulative hazard at time 1."""
    return np.exp(-(theta[[0, 2]] + theta[[1, 3]] * level) / theta[4])


def mode_outcomes(theta, level, times):
    """The chances of failing by each mode between each two times, then that of surviving."""
    rates = mode_rates(theta, level)
    surviving = np.exp(-rates.sum() * times ** (1 / theta[4]))
    return np.append(np.outer(rates / rates.sum(), -np.diff(surviving, prepend=1)), surviving[-1])


def mode_quantile(theta, share):
    return (-np.log1p(-share) / mode_rates(theta, 0).sum()) ** theta[4]


def weibull_fit(log_age_and_pace, failures, start, weights=1):
    """The theta of greatest likelihood, and its log. The function maps a line to ln(age) and ln(d age / dt)."""

    def negated(point):
        log_age, log_pace = log_age_and_pace(point[:2])
        z = log_age / np.exp(point[2])
        return -np.sum(weights * (failures * (z - point[2] - log_age + log_pace) - np.exp(z)))

    found = minimize(negated, [*start, 0], method="Nelder-Mead", options={"xatol": 1e-6, "maxfev": 3000})
    return np.append(found.x[:2], np.exp(found.x[2])), -found.fun


def constant_stress_fit(levels, times, failures, weights=1):
    def log_age_and_pace(line):
        location = line[0] + line[1] * levels
        return np.log(times) - location, -location

    return weibull_fit(log_age_and_pace, failures, [8, -3], weights)
