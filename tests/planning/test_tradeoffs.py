"""The figures by which `size`, `compare`, `sensitivity` and `pareto` weigh plans, against textbook theory."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from tests.planning import textbook
from tests.planning.builders import BOND, levels, plan, run, scenario, units

THETA = textbook.weibull()
GROUPS = [(0.5, 150), (0.75, 90), (1, 60)]
ONE_UNIT = textbook.least_variance(THETA, 1)
"""The variance of ln B10 from the best plan, times its units."""


def test_a_goal_on_the_time_scale_needs_the_units_of_its_log():
    request, b10 = scenario(target={"quantile": 0.1, "scale": "time"}, units=None), np.exp(textbook.log_quantile(THETA))
    ratio = np.exp(2 * stats.norm.ppf(0.975) * 0.25)
    for goal in ({"standard_error": 0.25 * b10}, {"bounds_ratio": ratio}):
        result = run("size", request, goal=goal)
        assert result["size"] == approx(ONE_UNIT / 0.25**2, abs=1.1)
        for point in result["curve"]:
            error = np.sqrt(ONE_UNIT / point["size"])
            assert point["standard_error"] == approx(b10 * error, rel=2e-3)
            assert point["bounds_ratio"] == approx(ratio ** (error / 0.25), rel=2e-3)


@pytest.mark.parametrize("tolerance", [0, 0.2])
def test_an_equivalent_plan_saves_what_the_baseline_wastes(tolerance):
    result = run("size", scenario(units=None), goal={"equivalent_to": plan(*GROUPS), "tolerance": tolerance})
    found, own, baseline = result["equivalence"], result["metrics"], result["equivalence"]["baseline"]["metrics"]
    assert baseline["variance"] == approx(textbook.variance(THETA, GROUPS), rel=1e-5)
    assert result["size"] == approx(ONE_UNIT / baseline["variance"] / (1 + tolerance), abs=1.1)
    assert (found["saving"], found["saving_share"]) == approx((300 - result["size"], 1 - result["size"] / 300))
    assert found["rmse_ratio"] == approx(own["rmse"] / baseline["rmse"])
    # Nearly normal errors give each RMSE a relative error of 1 / √(2 · replicates).
    assert found["rmse_ratio_standard_error"] == approx(found["rmse_ratio"] / np.sqrt(own["replicates"]), rel=0.2)
    assert found["confirmed"]


def test_the_least_cost_buys_the_fewest_units_and_two_chambers():
    result = run("size", scenario(units=None, costs={"unit": 5}), minimize="cost", goal={"variance": 0.1})
    assert result["size"] == result["plan"]["cost"] == approx(5 * ONE_UNIT / 0.1, abs=5.5)


def test_a_comparison_measures_each_plan_against_the_best_for_each_truth():
    contenders = {"three": GROUPS, "two": [(0.8, 100), (1, 100)]}
    result = run(
        "compare",
        scenario(costs={"unit": 2, "per_time": 1}),
        plans=[{"name": name, "plan": plan(*groups)} for name, groups in contenders.items()],
        truths=[{"name": str(p_use), "life": BOND | {"p_use": p_use}} for p_use in (1e-4, 1e-2)],
        replicates=2000,
    )
    least = dict.fromkeys(contenders, 1)
    for row in result["table"]:
        theta, groups, metrics = textbook.weibull(float(row["truth"])), contenders[row["plan"]], row["metrics"]
        efficiency = textbook.least_variance(theta, row["units"]) / textbook.variance(theta, groups)
        least[row["plan"]] = min(least[row["plan"]], efficiency)
        assert metrics["efficiency"] == approx(efficiency, rel=2e-3)
        assert row["cost"] == 2 * row["units"] + 183 * len(groups)
        against = row["against_best"]
        assert (against["units"], against["cost"]) == (0, 183 * (len(groups) - 2))
        assert against["rmse_ratio"] == approx(efficiency**-0.5, rel=0.08)
        assert against["rmse"] == approx(metrics["rmse"] * (1 - 1 / against["rmse_ratio"]))
    assert {each["name"]: each["least_efficiency"] for each in result["plans"]} == approx(least, rel=2e-3)
    assert result["safest"] == max(least, key=least.get)


def test_with_the_assumed_model_fitted_efficiency_is_a_ratio_of_mean_squared_errors():
    result = run("compare", scenario(), plans=[{"plan": plan(*GROUPS)}], fitted="assumed", replicates=10_000)
    efficiency = ONE_UNIT / 300 / textbook.variance(THETA, GROUPS)
    assert result["plans"][0]["least_efficiency"] == approx(efficiency, rel=0.06)


def test_sensitivity_ranks_the_values_by_the_efficiency_that_the_kept_plan_loses():
    given = {"p_use": 0.001, "p_high": 0.9, "sigma": 0.6}
    result = run("sensitivity", scenario(), plan=plan(*GROUPS), values=[*given], percentages=[-30, 10])
    lost = {}
    for entry in result["ranking"]:
        name = entry["value"]
        thetas = [textbook.weibull(**{name: given[name] * factor}) for factor in (0.7, 1.1)]
        variances = np.array([textbook.variance(theta, GROUPS) for theta in thetas])
        efficiencies = [textbook.least_variance(theta) for theta in thetas] / variances
        biases = [np.exp(textbook.log_quantile(THETA) - textbook.log_quantile(theta)) - 1 for theta in thetas]
        rows = [row for row in result["table"] if name in row["changes"]]
        assert [row["efficiency"] for row in rows] == approx(efficiencies, rel=2e-3)
        assert [row["relative_bias"] for row in rows] == approx(biases)
        assert [row["bias"] / row["kept_metrics"]["estimate"] for row in rows] == approx(biases)
        assert entry["standard_errors"] == approx(np.sort(variances) ** 0.5, rel=1e-5)
        assert entry["largest_relative_bias"] == approx(max(biases, key=abs))
        lost[name] = 1 - efficiencies.min()
        assert entry["efficiency_lost"] == approx(lost[name], abs=2e-3)
    assert [*lost] == sorted(given, key=lost.get, reverse=True)
    assert result["matters_most"] == max(lost, key=lost.get)


def test_a_front_against_duration_has_the_best_plan_of_each_and_bends_furthest_from_its_chord():
    result = run("pareto", scenario(), against="duration", points=5, down_to=0.2)
    durations = np.array([point["resource"] for point in result["front"]])
    errors = np.sqrt([textbook.least_variance(THETA, stop=duration) for duration in durations])
    assert durations == approx(np.linspace(0.2, 1, 5) * 183)
    for point, error in zip(result["front"], errors, strict=True):
        groups = list(zip(levels(point["plan"]), units(point["plan"]), strict=True))
        assert point["metrics"]["variance"] == approx(textbook.variance(THETA, groups, point["resource"]), rel=1e-5)
        assert point["metrics"]["standard_error"] == approx(error, rel=2e-3)
    assert result["knee"] == np.argmax(np.interp(durations, durations[[0, -1]], errors[[0, -1]]) - errors)


def test_a_front_against_failures_leaves_units_out_where_that_is_more_precise():
    request = scenario(BOND | {"p_use": 0.2, "p_high": 0.99})
    first = run("pareto", request, points=2, down_to=0.15)["front"][0]
    assert first["resource"] < 0.2 * 300  # fewer than all the units would give even at the use stress
    assert first["plan"]["total_units"] < 300


def test_a_front_of_small_tests_is_guarded_and_names_the_plans_that_cannot_be():
    request = scenario(BOND | {"p_at": 183}, units=30)
    bare, result = (run("pareto", request, against="duration", points=4, max_unfit_share=cap) for cap in (1, 0.05))

    def unfit(point):
        given = request | {"test": {"duration": point["resource"]}}
        return run("simulate", given, plan=point["plan"], replicates=10_000, seed=7)["metrics"]["unfit_share"]

    assert unfit(bare["front"][bare["knee"]]) > 0.07
    assert unfit(result["front"][result["knee"]]) < 0.06
    assert unfit(result["front"][0]) > 0.07
    assert "often_no_estimate" in {risk["code"] for risk in result["risks"]}
