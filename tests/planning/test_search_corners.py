"""Searches and beliefs off the common path, against textbook theory."""

import itertools

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import special
from scipy.optimize import minimize, minimize_scalar

import altplan
from altplan.engine import monte_carlo
from tests.planning import textbook
from tests.planning.builders import BOND, X, levels, plan, run, scenario, units

THETA = textbook.weibull()


def test_the_minimax_compromise_plan_has_the_least_worst_ratio_to_the_best_of_its_form():
    thetas = [textbook.weibull(p_use) for p_use in np.geomspace(1e-5, 1e-2, 3)]

    def variance(point, theta):
        low, share = point
        return textbook.variance(theta, [(low, 300 * share), ((low + 1) / 2, 60), (1, 300 * (0.8 - share))])

    def least(function, *arguments):
        return minimize(function, [0.6, 0.5], arguments, method="Nelder-Mead", options={"fatol": 1e-7}).fun

    best = np.array([least(variance, theta) for theta in thetas])
    expected = least(lambda point: max([variance(point, theta) for theta in thetas] / best))
    request = scenario(BOND | {"p_use": {"min": 1e-5, "max": 1e-2}}, groups=3, spacing="equal", middle_share=0.2)
    assert run("optimize", request)["ideal"]["metrics"]["worst_ratio"] == approx(expected, rel=3e-4)


def test_the_best_hypercube_is_proved_and_is_that_of_enumeration():
    life = {"distribution": "weibull", "sigma": 0.6, "coefficients": [7, -2, -1]}
    request = scenario(life, [X, X | {"name": "y"}], layout="latin_hypercube", groups=4, allocation="equal")
    result, steps = run("optimize", request), np.linspace(0, 1, 4)
    variances = [
        textbook.regression_variance([7, -2, -1], 0.6, np.transpose([[1] * 4, steps, y]), [75] * 4, [1, 0, 0], 183, 0.1)
        for y in itertools.permutations(steps)
        if abs(np.corrcoef(steps, y)[0, 1]) < 0.99
    ]
    assert result["ideal"]["metrics"]["variance"] == approx(min(variances), rel=1e-5)
    assert result["certificate"]["efficiency_at_least"] == approx(1)


def test_a_ramp_is_the_same_wherever_its_stress_has_its_zero_and_whichever_way_it_runs():
    def best(stress, line):
        life = {"distribution": "exponential", "coefficients": line}
        ideal = run("optimize", scenario(life, [X | stress], loading="ramp", max_ramp_rate=0.002))["ideal"]
        return ideal["metrics"]["variance"], ideal["groups"][0]["stress"]["x"]["ramp"]["start"]

    variance, start = best({}, [9, -5])
    assert 0.1 < start < 0.9
    assert best({"use": -0.5, "high": 0.5}, [6.5, -5]) == approx((variance, start - 0.5), rel=1e-3)
    assert best({"use": 11, "low": 10, "high": 11}, [-46, 5]) == approx((variance, 11 - start), rel=1e-3)


def test_a_prior_with_no_width_is_its_point():
    life = BOND | {"sigma": {"prior": "normal", "mean": 0.6, "sd": 1e-15}}
    groups = [(0.7, 200), (1, 100)]
    metrics = run("evaluate", scenario(life), plan=plan(*groups))["metrics"]
    assert metrics["variance"] == approx(textbook.variance(THETA, groups), rel=1e-5)


def test_an_exact_variance_that_the_large_sample_plan_lacks_is_found_with_more_even_groups():
    life = {"distribution": "exponential", "coefficients": [2, -1]}
    request = scenario(life, [X | {"low": 0.35}], {"mean": True, "scale": "time"}, units=5, duration=None)

    def exact(counts):
        powers = np.array([1, -0.35]) / 0.65
        first, second = (np.prod(special.poch(counts, r * powers) / counts ** (r * powers)) for r in (1, 2))
        return np.exp(4) * (second - first**2)

    result = run("optimize", request, criterion="exact_variance")
    best = min(([low, 5 - low] for low in (1, 2, 3)), key=lambda counts: exact(np.array(counts)))
    assert (levels(result["plan"]), units(result["plan"])) == ([0.35, 1], best)
    assert result["metrics"]["exact_variance"] == approx(exact(np.array(best)))


def test_a_long_extrapolation_with_an_estimated_shape_has_no_exact_variance_on_the_time_scale():
    life = {"distribution": "weibull", "sigma": 1, "coefficients": [2, -1]}
    request = scenario(life, [X | {"low": 0.75}], {"quantile": 0.632, "scale": "time"}, duration=None)
    # The estimate at the harsh level has the power −3, and a large estimated sigma can shrink it by 7^−sigma.
    with pytest.raises(altplan.InputError, match="does not exist"):
        run("evaluate", request, criterion="exact_variance", plan=plan((0.75, 3), (1, 7)))


def test_a_test_is_replanned_under_the_distribution_that_its_data_support():
    logs = 4 + np.random.default_rng(1).normal(0, 0.6, (2, 150)) - [[0], [1]]
    rows = [{"x": x, "time": t, "status": "F"} for x, own in zip((0.7, 1), np.exp(logs), strict=True) for t in own]
    request = scenario(BOND | {"distribution": ["weibull", "lognormal"]})
    result = run("replan", request, data={"rows": rows}, remaining={"units": 0})
    assert result["fit"]["distribution"] == "lognormal"


def test_a_worst_case_between_the_points_of_the_grid_is_climbed_to():
    groups = [(0.4, 100), (0.88, 100), (1, 100)]

    def ratio(log_p):
        theta = textbook.weibull(np.exp(log_p))
        return textbook.variance(theta, groups) / textbook.least_variance(theta)

    worst = minimize_scalar(lambda log_p: -ratio(log_p), bounds=np.log([1e-8, 1e-2]), options={"xatol": 0.01})
    request = scenario(BOND | {"p_use": {"min": 1e-8, "max": 1e-2}})
    metrics = run("evaluate", request, plan=plan(*groups))["metrics"]
    assert metrics["worst_ratio"] == approx(-worst.fun, rel=1e-4)
    assert np.log(metrics["worst_case"]["p_use"]) == approx(worst.x, abs=0.1)


def test_levels_that_only_rounding_error_tells_apart_are_refused():
    with pytest.raises(altplan.InputError):
        run("evaluate", scenario(), plan=plan((1 - 4e-6, 100), (1, 100)))


def test_a_removal_after_a_group_has_stopped_is_not_in_its_plan():
    removals, given = [{"time": 60, "fraction": 0.2}, {"time": 120, "fraction": 0.5}], plan((0.7, 200), (1, 100))
    given["groups"][1]["duration"] = 90
    groups = run("evaluate", scenario(removals=removals), plan=given)["plan"]["groups"]
    assert [group["removals"] for group in groups] == [removals, removals[:1]]


def test_a_simulation_in_many_rounds_is_the_same_as_in_one(monkeypatch):
    def errors():
        result = run("compare", scenario(), plans=[{"classic": "equal"}, {"classic": "4:2:1"}], replicates=12_000)
        return [row["metrics"][key] for row in result["table"] for key in ("replicates", "rmse")]

    at_once = errors()
    monkeypatch.setattr(monte_carlo, "_MAX_TASKS", 1)
    assert errors() == approx(at_once, rel=1e-9)


def test_a_gamma_truth_of_shape_one_is_simulated_as_the_exponential_that_it_is():
    life = {"distribution": "exponential", "coefficients": [6, -2]}
    plain, gamma = (
        run("simulate", scenario(life), plan=plan((0.5, 20), (1, 10)), truth=truth, replicates=3000)["metrics"]
        for truth in (life, life | {"distribution": "gamma", "shape": 1})
    )
    assert gamma["rmse"] == approx(plain["rmse"], abs=4 * plain["rmse_standard_error"])


def test_the_neighbour_in_fives_has_the_nearest_fives():
    request, search = scenario(units=97, groups=2), {"generations": 1, "population": 4}
    result = run("optimize", request, criterion="rmse", replicates=100, search=search)
    high = 5 * round(units(result["plan"])[1] / 5)
    plans = [units(each["plan"]) for each in [result, *result["neighbours"]]]
    assert [97 - high, high] in plans


def test_shares_that_miss_one_by_rounding_are_scaled_to_the_units():
    metrics = run("evaluate", scenario(), plan=plan((0.7, 0.502), (1, 0.502)))["metrics"]
    assert metrics["variance"] == approx(textbook.variance(THETA, [(0.7, 150), (1, 150)]), rel=1e-5)


def test_a_one_shot_timetable_is_the_same_in_any_unit_of_time():
    def variance(unit):
        life = {"distribution": "weibull", "sigma": 0.6, "coefficients": [float(np.log(40 * unit)), -2]}
        stress, costs = X | {"high": None, "levels": [0.3, 1]}, {"unit": 10, "per_time": 60 / unit}
        test = {"duration": 12 * unit, "one_shot": {"min_inspections": 2, "interval_step": unit}, "min_units": 5}
        request = scenario(life, [stress], units=None, costs=costs, budget=1500, **test)
        return run("optimize", request)["ideal"]["metrics"]["variance"]

    assert [variance(0.1), variance(24)] == approx([variance(1)] * 2, rel=1e-6)


def test_the_shortest_test_is_found_however_small_its_unit_of_time_makes_it():
    result = run("size", scenario(duration=0.183), minimize="duration", goal={"standard_error": 0.5})
    assert textbook.least_variance(THETA, stop=1000 * result["size"]) == approx(0.25, rel=2e-3)


def test_under_ranges_the_fewest_units_meet_the_goal_in_the_worst_case_and_no_more():
    result = run("size", scenario(BOND | {"p_use": {"min": 1e-4, "max": 1e-2}}, units=None), goal={"variance": 0.2})
    assert result["size"] == approx(textbook.least_variance(textbook.weibull(1e-4), 1) / 0.2, abs=1.1)
