"""Among equally good plans, the one with the largest determinant."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.planning.builders import X, run, scenario, units

P_USE = 0.002


def standardized(p):
    return np.log(-np.log1p(-np.asarray(p)))


def information(points, shares, slopes):
    """Of one Weibull unit, times σ², by plain numerical integration."""
    total = 0
    for point, share in zip(points, shares, strict=True):
        z = standardized(P_USE) + point @ slopes - np.linspace(0, 6, 601) ** 2
        scores = np.vstack([np.outer([1, *point], np.ones_like(z)), 1 + z])
        total = total - share * np.trapezoid(scores[:, None] * scores * np.exp(z - np.exp(z)), z)
    return total


def best_split(slopes):
    """The least variance, and the largest determinant that has it, by Escobar and Meeker's construction: the best two
    levels on the diagonal, with the lower split among the corners of its plane of equal life, keeping its mean."""
    count, top = len(slopes), np.ones(len(slopes))

    def log_variance(v):
        target = np.array([1, 0, standardized(0.1)])
        along = information([v[:1], top[:1]], [v[1], 1 - v[1]], slopes.sum(keepdims=True))
        return np.log(target @ np.linalg.solve(along, target))

    diagonal = minimize(log_variance, [0.6, 0.7], bounds=[(0, 0.98), (0.02, 0.98)], method="SLSQP", tol=1e-12)
    low, share = diagonal.x
    corners = []
    for free, others in itertools.product(range(count), itertools.product([0.0, 1.0], repeat=count - 1)):
        level = (low * slopes.sum() - np.delete(slopes, free) @ others) / slopes[free]
        if 0 <= level <= 1:
            corners.append(np.insert(others, free, level))
    each = np.array([information([corner], [share], slopes) for corner in corners])
    at_top, moments = information([top], [1 - share], slopes), np.vstack([np.ones(len(corners)), np.transpose(corners)])
    split = minimize(
        lambda weights: -np.linalg.slogdet(at_top + np.tensordot(weights, each, 1))[1],
        np.full(len(corners), 1 / len(corners)),
        bounds=[(1e-9, 1)] * len(corners),
        constraints={"type": "eq", "fun": lambda weights: (moments @ weights - [1, *low * top])[:-1]},
        method="SLSQP",
        tol=1e-10,
    )
    return np.exp(diagonal.fun), np.exp(-split.fun)


@pytest.mark.parametrize(
    ("p_high", "sigma"),
    [
        ([0.3, 0.05], 0.6),
        ([0.05, 0.02, 0.01], 0.6),
        ([0.02, 0.015, 0.01, 0.006], 0.6),
        ([0.3, 0.05], {"min": 0.4, "max": 0.8}),
        ([0.05, 0.02, 0.01], {"prior": "uniform", "min": 0.4, "max": 0.8}),
    ],
)
def test_the_low_level_is_split_to_the_largest_determinant_at_no_cost(p_high, sigma):
    """σ only scales the variance, so that a range or a prior for it leaves the same plans tied."""
    stresses = [X | {"name": name} for name in "abcd"[: len(p_high)]]
    life = {"distribution": "weibull", "sigma": sigma, "p_use": P_USE, "p_high": p_high}
    result = run("optimize", scenario(life, stresses, units=1000), max_unfit_share=1)
    slopes = standardized(p_high) - standardized(P_USE)
    variance, determinant = best_split(slopes)
    target = np.array([1, *0 * slopes, standardized(0.1)])
    for key, in_variance, in_determinant in (("ideal", 2e-4, 0.01), ("plan", 0.01, 0.1)):
        groups = result[key]["groups"]
        points = np.array([list(group["stress"].values()) for group in groups])
        found = information(points, np.array(units(result[key])) / sum(units(result[key])), slopes)
        assert target @ np.linalg.solve(found, target) == pytest.approx(variance, rel=in_variance)
        assert np.linalg.det(found) == pytest.approx(determinant, rel=in_determinant)
    assert result["certificate"]["efficiency_at_least"] > 0.999
