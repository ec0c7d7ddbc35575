"""The ideal plan under each kind of limit, against a general optimizer or enumeration on textbook theory."""

import itertools

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize, minimize_scalar

from tests.planning import textbook
from tests.planning.builders import BOND, X, levels, plan, run, scenario, units

THETA = textbook.weibull()


def least(variance, start, slack=lambda point: 1):
    """Over points whose coordinates lie between 0 and 1."""
    found = minimize(
        lambda point: np.log(variance(point)) / 20,  # scaled, so that the first step stays among regular plans
        start,
        method="SLSQP",
        bounds=[(0.02, 1)] * len(start),
        constraints={"type": "ineq", "fun": slack},
        options={"ftol": 1e-12},
    )
    assert found.success
    return variance(found.x)


def ideal_variance(request):
    return run("optimize", request)["ideal"]["metrics"]["variance"]


def two_groups(point):
    low, high, share = point
    return [(low, 300 * share), (high, 300 * (1 - share))]


def failures(point):
    return np.array([count * textbook.failed(THETA, level) for level, count in two_groups(point)])


@pytest.mark.parametrize(
    ("limits", "slack"),
    [
        ({"min_failure_fraction": 0.3}, lambda point: textbook.failed(THETA, point[0]) - 0.3),
        ({"min_failures": 50}, lambda point: failures(point) / 50 - 1),
        ({"max_failures": 60}, lambda point: 1 - failures(point).sum() / 60),
        ({"min_share": 0.4}, lambda point: 0.6 - point[2]),
        ({"min_units": 130}, lambda point: 170 / 300 - point[2]),
    ],
)
def test_two_groups_are_the_best_that_a_limit_allows(limits, slack):
    expected = least(lambda point: textbook.variance(THETA, two_groups(point)), [0.7, 0.95, 0.6], slack)
    assert ideal_variance(scenario(groups=2, **limits)) == approx(expected, rel=3e-4)


@pytest.mark.parametrize(
    ("limits", "weights"),
    [
        ({"allocation": "equal"}, lambda point, x: np.ones(3)),
        ({"allocation": [4, 2, 1]}, lambda point, x: np.array([4, 2, 1])),
        ({"allocation": "equal_failures"}, lambda point, x: 1 / textbook.failed(THETA, x)),
        ({"middle_share": 0.3}, lambda point, x: np.array([0.7 * point[1], 0.3, 0.7 * (1 - point[1])])),
        ({"middle_share": 0.3, "min_share": 0.29}, lambda point, x: np.array([0.41, 0.3, 0.29])),
    ],
)
def test_three_equally_spaced_groups_are_the_best_of_their_allocation(limits, weights):
    def variance(point):
        x = np.linspace(point[0], 1, 3)
        return textbook.variance(THETA, zip(x, 300 * weights(point, x) / weights(point, x).sum(), strict=True))

    assert ideal_variance(scenario(groups=3, spacing="equal", **limits)) == approx(least(variance, [0.6, 0.6]), 3e-4)


def test_a_budget_is_split_best_between_units_and_time():
    theta = textbook.weibull(p_high=0.99999)

    def variance(point):
        low, share, stop = point[0], point[1], 183 * point[2]
        total = (20_000 - 30 * (183 + stop)) / 100
        parts = share * textbook.unit_information(theta, low) + (1 - share) * textbook.unit_information(theta, 1, stop)
        return textbook.delta_variance(textbook.log_quantile, theta, total * parts)

    request = scenario(BOND | {"p_high": 0.99999}, groups=2, costs={"unit": 100, "per_time": 30}, budget=20_000)
    assert ideal_variance(request) == approx(least(variance, [0.6, 0.7, 0.5]), rel=1e-3)


@pytest.mark.parametrize("limits", [{"groups": 2}, {"groups": 2, "allocation": "equal"}])
def test_the_best_of_the_chambers_are_chosen(limits):
    chambers = [0.2, 0.45, 0.6, 0.8, 1]

    def best(pair):
        shares = [0.5] if "allocation" in limits else np.linspace(0.4, 0.9, 51)
        return min(textbook.variance(THETA, two_groups([*pair, share])) for share in shares)

    request = scenario(stresses=[X | {"high": None, "levels": chambers}], **limits)
    assert ideal_variance(request) == approx(min(map(best, itertools.combinations(chambers, 2))), rel=3e-4)


def test_a_forbidden_band_moves_the_low_level_to_its_better_edge():
    result = run("optimize", scenario(groups=2) | {"forbid": [{"x": {"min": 0.55, "max": 0.74}}]})
    edges = [
        least(lambda point, x=x: textbook.variance(THETA, two_groups([x, 1, *point])), [0.6]) for x in (0.55, 0.74)
    ]
    assert result["ideal"]["metrics"]["variance"] == approx(min(edges), rel=3e-4)
    assert levels(result["plan"]) == approx([0.74, 1])


def test_the_exponential_step_test_is_bai_kim_and_lees():
    low, life = 0.5, {"distribution": "exponential", "coefficients": [7, -3]}

    def variance(change):
        first = -np.expm1(-change / np.exp(7 - 3 * low))
        second = (1 - first) * -np.expm1(-(183 - change) / np.exp(4))
        return (1 / first + low**2 / second) / (1 - low) ** 2 / 300

    best = minimize_scalar(variance, bounds=(1, 182))
    ideal = run("optimize", scenario(life, [X | {"low": low}], loading="step"))["ideal"]
    assert ideal["metrics"]["variance"] == approx(best.fun, rel=1e-4)
    assert ideal["groups"][0]["stress"]["x"]["steps"][1]["from"] == approx(best.x, rel=5e-3)


def test_the_exponential_ramp_is_the_best_start_and_rate():
    times = (np.arange(4000) + 0.5) * 183 / 4000

    def variance(point):
        x = np.minimum(point[0] + point[1] * times / 50, 1)
        hazards = np.exp(5 * x - 8) * 183 / 4000
        masses, terms = -np.diff(np.exp(-np.cumsum(hazards)), prepend=1), np.array([np.ones_like(x), x])
        return np.linalg.inv(300 * (terms * masses) @ terms.T)[0, 0]

    request = scenario({"distribution": "exponential", "coefficients": [8, -5]}, [X | {"low": 0.02}], loading="ramp")
    assert ideal_variance(request) == approx(least(variance, [0.2, 0.3]), rel=1e-3)


@pytest.mark.parametrize(
    ("shares", "whole"),
    [((0.515, 0.275, 0.21), [10, 6, 4]), ((0.42, 0.295, 0.285), [8, 6, 6]), ((0.98, 0.01, 0.01), [18, 1, 1])],
)
def test_given_shares_are_simulated_as_the_nearest_whole_units(shares, whole):
    given = plan(*zip((0.7, 0.85, 1), shares, strict=True))
    assert units(run("simulate", scenario(units=20), plan=given, replicates=2)["plan"]) == whole


def test_the_neighbours_of_a_simulated_optimum_differ_by_what_normal_theory_says():
    life = {"distribution": "lognormal", "sigma": 0.5, "shape_known": True, "coefficients": [2, -1]}
    request = scenario(life, [X | {"low": 0.25}], {"quantile": 0.5}, units=16, duration=None, groups=2)
    result = run("optimize", request, criterion="rmse", replicates=1000, search={"generations": 2, "population": 6})

    def error(own):
        terms = np.vander(levels(own), 2)
        return 0.5 * np.linalg.inv((terms.T * units(own)) @ terms)[1, 1] ** 0.5

    assert (levels(result["plan"]), units(result["plan"])) == ([0.25, 1], [13, 3])
    assert result["metrics"]["rmse"] == approx(error(result["plan"]), abs=4 * result["metrics"]["rmse_standard_error"])
    (fives,) = result["neighbours"]
    difference, noise = error(fives["plan"]) - error(result["plan"]), fives["difference_standard_error"]
    assert units(fives["plan"]) == [11, 5]
    assert (fives["rmse"], fives["unfit_share"]) == approx((error(fives["plan"]), 0), rel=0.02)
    assert fives["difference"] == approx(difference, abs=4 * noise)
    assert 0.1 < noise / result["metrics"]["rmse_standard_error"] < 2
    assert fives["beyond_noise"]
