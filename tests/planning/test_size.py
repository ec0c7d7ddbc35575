"""The smallest plan for a goal, and step and ramp tests that are equivalent to a baseline."""

import math

import numpy as np
import pytest

import altplan
from tests.planning import textbook
from tests.planning.builders import BOND, WIDE, X, run, scenario

VOLTS = [{"name": "x", "unit": "V", "relationship": "linear", "use": 2, "high": 5}]
LAMP = {"distribution": "exponential", "coefficients": [10.635623504207306, -2.066666666666667]}
BASELINE = {
    "groups": [{"stress": {"x": x}, "units": n, "duration": 300} for x, n in ((2.3417, 114), (3.67085, 57), (5, 29))]
}


def lamps(**test):
    return scenario(LAMP, VOLTS, {"quantile": 0.01, "scale": "time"}, **{"units": 200, "duration": 300} | test)


@pytest.mark.parametrize(
    "goal", [{"standard_error": 0.3}, {"variance": 0.09}, {"bounds_ratio": math.exp(2 * 1.959964 * 0.3)}]
)
def test_the_fewest_units_follow_from_the_variance_of_one(goal):
    result = run("size", scenario(units=None), goal=goal)
    assert result["plan"]["total_units"] == math.ceil(300 * 0.379395**2 / 0.09)
    sizes, errors = zip(*((point["size"], point["standard_error"]) for point in result["curve"]), strict=True)
    assert [n * error**2 for n, error in zip(sizes, errors, strict=True)] == pytest.approx(
        [300 * 0.379395**2] * len(sizes), rel=1e-3
    )


def test_the_shortest_test_meets_the_goal_and_a_shorter_one_does_not():
    duration = run("size", scenario(), minimize="duration", goal={"standard_error": 0.5})["plan"]["duration"]
    errors = [
        run("optimize", scenario(BOND | {"p_at": 183}, duration=d))["metrics"]["standard_error"]
        for d in (duration, 0.995 * duration)
    ]
    assert errors[0] <= 0.5 < errors[1]


def test_under_ranges_the_goal_holds_at_every_corner():
    plan = run("size", scenario(WIDE, units=None), goal={"standard_error": 0.6})["plan"]
    corners = [BOND | {"p_use": a, "p_high": b} for a in (1e-6, 1e-2) for b in (0.7, 0.99)]
    assert (
        0.599
        < max(run("evaluate", scenario(life, units=None), plan=plan)["metrics"]["standard_error"] for life in corners)
        <= 0.6
    )


def test_the_exact_variance_asks_for_more_units_than_large_sample_theory():
    life = {"distribution": "weibull", "sigma": 0.8, "shape_known": True, "coefficients": [2, -0.5]}
    request = scenario(life, [X | {"low": 0.4}], {"quantile": 0.5, "scale": "time"}, units=None, duration=None)
    large, exact = (
        run("size", request, criterion=name, goal={"variance": 8}) for name in ("variance", "exact_variance")
    )
    assert exact["metrics"]["exact_variance"] <= 8
    assert exact["size"] > large["large_sample_size"]


def test_a_goal_out_of_reach_is_refused_with_how_far():
    with pytest.raises(altplan.InputError, match=r"goal: cannot be met at any duration.*times too large"):
        run("size", scenario(units=10), minimize="duration", goal={"standard_error": 0.01})


def test_the_constant_and_step_plans_are_zhus():
    constant = run("optimize", lamps(spacing="equal", allocation=[4, 2, 1], min_failure_fraction=0.3))
    step = run("optimize", lamps(loading="step", min_failure_fraction=0.1))
    assert [each["ideal"]["metrics"]["variance"] for each in (constant, step)] == pytest.approx(
        [0.8082, 0.4826], rel=2e-4
    )


def test_a_step_test_meets_its_least_failures_within_the_first_step():
    steps = run("optimize", lamps(loading="step", min_failure_fraction=0.9))["plan"]["groups"][0]["stress"]["x"][
        "steps"
    ]
    assert -math.expm1(-steps[1]["from"] / math.exp(10.635623504207306 - 2.066666666666667 * steps[0]["level"])) >= 0.9


def test_a_ramp_keeps_to_its_start_and_its_rate():
    ramp = run("optimize", lamps(loading="ramp", ramp_start=2, max_ramp_rate=0.004))["plan"]["groups"][0]["stress"][
        "x"
    ]["ramp"]
    assert ramp == {"start": 2, "rate": 0.004}


def test_the_shortest_equivalent_step_test_is_zhus_and_simulation_confirms_it():
    result = run("size", lamps(loading="step", duration=None), minimize="duration", goal={"equivalent_to": BASELINE})
    assert result["plan"]["duration"] == pytest.approx(110, abs=1)
    assert result["equivalence"]["saving_share"] == pytest.approx(1 - result["plan"]["duration"] / 300)
    assert result["equivalence"]["confirmed"]


def test_a_tolerance_loosens_the_precision_or_the_resource_that_is_held():
    def sized(**goal):
        return run("size", lamps(loading="step", units=None), goal={"equivalent_to": BASELINE, **goal}, replicates=0)

    strict, precision, resource = sized(), sized(tolerance=0.1), sized(tolerance=0.1, tolerance_on="resource")
    baseline = strict["equivalence"]["baseline"]["metrics"]["variance"]
    assert 1.09 < precision["metrics"]["variance"] / baseline <= 1.1
    assert resource["plan"]["duration"] == pytest.approx(330)
    assert resource["metrics"]["variance"] <= baseline
    assert resource["plan"]["total_units"] < strict["plan"]["total_units"] == 120


def test_the_ramp_saves_nothing_and_the_result_says_so():
    result = run(
        "size", lamps(loading="ramp", ramp_start=2, units=None), goal={"equivalent_to": BASELINE}, replicates=0
    )
    assert result["equivalence"]["saving"] < 0
    assert result["summary"].startswith("There is no saving")


def test_where_no_equivalent_plan_exists_there_is_no_plan():
    result = run("size", lamps(loading="step", units=20), minimize="duration", goal={"equivalent_to": BASELINE})
    assert ("plan" in result, result["equivalence"]["exists"]) == (False, False)
    assert result["summary"].startswith("No equivalent plan exists")


def simulated(result):
    """The metrics of a result's plan, on other random numbers than chose it."""
    return run("simulate", result["scenario"], plan=result["plan"], replicates=20_000, seed=7)["metrics"]


def test_a_loose_goal_still_takes_enough_units_to_give_an_estimate():
    request, goal = scenario(units=None), {"standard_error": 3}
    bare, result = run("size", request, goal=goal, max_unfit_share=1), run("size", request, goal=goal)
    assert simulated(bare)["unfit_share"] > 0.2
    assert "often_no_estimate" in {risk["code"] for risk in bare["risks"]}
    assert result["size"] > bare["size"] == result["large_sample_size"]
    assert result["sized_by"] == "max_unfit_share"
    assert simulated(result)["unfit_share"] < 0.055
    assert result["metrics"]["standard_error"] <= 3


def test_where_large_samples_flatter_the_error_simulation_sets_the_size():
    request = scenario(target={"quantile": 0.1, "scale": "time"}, units=None)
    allowed = 0.73 * np.exp(textbook.log_quantile(textbook.weibull()))
    result = run("size", request, goal={"standard_error": allowed})
    assert result["large_sample_size"] == pytest.approx(300 * 0.379395**2 / 0.73**2, abs=1.1)
    assert result["sized_by"] == "simulation"
    assert 0.7 * allowed < simulated(result)["rmse"] < 1.05 * allowed


def test_the_goal_for_a_bounds_ratio_is_met_by_the_interval_shown():
    result = run("size", scenario(target={"reliability_at": 366}, units=None), goal={"bounds_ratio": 1.01})
    lower, upper = result["metrics"]["interval"]
    assert 1.0095 < upper / lower <= 1.01


def test_a_cap_on_units_is_named_with_what_the_goal_takes():
    request = scenario(units=100, costs={"unit": 50})
    with pytest.raises(altplan.InputError, match=r"at any cost(.|\n)*test\.units.*at 100; the goal takes about 480"):
        run("size", request, minimize="cost", goal={"standard_error": 0.3})
