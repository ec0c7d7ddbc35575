"""Locally optimal, minimax and Bayesian plans for one stress, and the limits on them."""

import numpy as np
import pytest
from scipy.optimize import minimize

import altplan
from tests.planning.builders import BOND, CELSIUS, WIDE, X, levels, plan, run, scenario, units


def variance(life, x, shares, p_use=None, p_high=None):
    """Of ln B10 for 300 Weibull units, by plain numerical integration."""
    ends = np.log(-np.log1p(-np.array([p_use or life["p_use"], p_high or life["p_high"]])))
    information = np.zeros((3, 3))
    for level, share in zip(x, shares, strict=True):
        z = ends[0] + level * (ends[1] - ends[0]) - np.linspace(0, 6, 601) ** 2
        slopes = np.array([np.ones_like(z), np.full_like(z, level), 1 + z])
        information -= share * np.trapezoid(slopes[:, None] * slopes * np.exp(z - np.exp(z)), z)
    target = np.array([1, 0, np.log(-np.log(0.9))])
    return 0.36 * target @ np.linalg.solve(information, target) / 300


def least_variance(p_use, p_high):
    def two_levels(v):
        return np.log(variance(BOND, [v[0], 1], [v[1], 1 - v[1]], p_use, p_high))

    return np.exp(minimize(two_levels, [0.7, 0.7], bounds=[(0, 0.98), (0.02, 0.98)], method="SLSQP", tol=1e-9).fun)


@pytest.fixture(scope="module")
def minimax():
    return run("optimize", scenario(WIDE), replicates=2000)


def test_the_adhesive_bond_plan_is_meeker_and_escobars():
    result = run("optimize", scenario(stresses=[CELSIUS]))
    assert levels(result["plan"], "temperature") == pytest.approx([95, 120], abs=0.5)
    assert units(result["plan"]) == [212, 88]
    assert result["ideal"]["metrics"]["variance"] == pytest.approx(least_variance(0.001, 0.9), rel=2e-4)
    assert 0.9999 < result["certificate"]["efficiency_at_least"] <= 1
    assert max(result["certificate"]["curves"][0]["gain"]) == pytest.approx(1, abs=1e-4)
    assert any("cannot check" in warning for warning in result["warnings"])


def test_the_minimax_plan_finds_three_levels_and_its_worst_ratio_is_true(minimax):
    ideal, worst = minimax["ideal"], minimax["ideal"]["metrics"]["worst_case"]
    assert len(ideal["groups"]) == 3
    assert minimax["certificate"]["efficiency_at_least"] > 0.999

    def ratio(p_use, p_high):
        return variance(BOND, levels(ideal), units(ideal), p_use, p_high) / least_variance(p_use, p_high)

    assert ratio(worst["p_use"], worst["p_high"]) == pytest.approx(ideal["metrics"]["worst_ratio"], rel=1e-3)
    elsewhere = [ratio(p_use, p_high) for p_use in (1e-6, 3e-5, 1e-2) for p_high in (0.7, 0.85, 0.95, 0.99)]
    assert max(elsewhere) < ideal["metrics"]["worst_ratio"] * 1.001


def test_the_minimax_plan_beats_the_local_plan_where_that_is_worst(minimax):
    rows = {(row["truth"], row["plan"]): row["metrics"]["rmse"] for row in minimax["check"]["rows"]}
    assert (
        rows["the local plan's worst case", "this plan"] < rows["the local plan's worst case", "locally optimal plan"]
    )
    assert rows["middle values", "this plan"] > rows["middle values", "locally optimal plan"]
    assert any("no failure" in warning for warning in minimax["warnings"])


def test_the_swarm_alone_comes_near_the_optimum(minimax):
    assert minimax["history"][-1]["score"] < 1.03 * minimax["ideal"]["metrics"]["worst_ratio"]


def test_a_worst_case_off_the_corners_is_found():
    result = run("optimize", scenario(WIDE | {"p_use": {"min": 1e-6, "max": 1e-4}}))
    # The corners alone give 1.0654; the R package minimaxALT reaches 1.0692.
    assert 1.0685 < result["ideal"]["metrics"]["worst_ratio"] < 1.0693
    assert any(0.7 < case["life"]["p_high"] < 0.99 for case in result["certificate"]["worst_cases"])


def test_the_bayesian_variance_is_the_average_over_the_prior():
    prior = {
        "p_use": {"prior": "loguniform", "min": 1e-4, "max": 1e-2},
        "p_high": {"prior": "uniform", "min": 0.7, "max": 0.99},
    }
    result = run("optimize", scenario(BOND | prior))
    middles, ideal = (np.arange(24) + 0.5) / 24, result["ideal"]
    average = np.mean(
        [variance(BOND, levels(ideal), units(ideal), 1e-4 * 100**a, 0.7 + 0.29 * b) for a in middles for b in middles]
    )
    assert ideal["metrics"]["variance"] == pytest.approx(average, rel=2e-3)
    assert result["certificate"]["efficiency_at_least"] > 0.999


def test_a_model_robust_plan_is_equally_good_under_both_distributions():
    result = run("optimize", scenario(BOND | {"distribution": ["weibull", "lognormal"]}))
    own = [
        run("evaluate", scenario(BOND | {"distribution": name}), plan={"groups": result["ideal"]["groups"]})
        for name in ("weibull", "lognormal")
    ]
    assert [1 / each["metrics"]["efficiency"] for each in own] == pytest.approx(
        [result["ideal"]["metrics"]["worst_ratio"]] * 2, rel=5e-4
    )


def test_a_p_high_of_one_is_read_as_nearly_one_with_a_warning():
    result = run("optimize", scenario(BOND | {"p_high": 1}))
    assert result["plan"] == run("optimize", scenario(BOND | {"p_high": 0.999999}))["plan"]
    assert "0.999999" in result["warnings"][0]


def test_the_compromise_plan_is_altas():
    result = run(
        "optimize", scenario(stresses=[CELSIUS | {"resolution": 0.01}], groups=3, spacing="equal", middle_share=0.2)
    )
    assert levels(result["plan"], "temperature")[0] + 273.15 == pytest.approx(364.56, abs=0.05)
    assert units(result["plan"]) == [159, 60, 81]
    assert result["metrics"]["efficiency"] == pytest.approx((0.3794 / 0.3953) ** 2, rel=1e-3)
    assert "not convex" in result["no_certificate"]


def test_fixed_allocations_are_kept():
    ratios = run("optimize", scenario(units=280, spacing="equal", allocation=[4, 2, 1]))["plan"]
    assert units(ratios) == [160, 80, 40]
    assert levels(ratios)[1] == pytest.approx((levels(ratios)[0] + 1) / 2, abs=0.00501)  # to the nearest hundredth
    even = run("optimize", scenario(spacing="equal", allocation="equal_failures"))["ideal"]["groups"]
    assert np.ptp([group["expected_failures"] for group in even]) < 1e-6


def test_rounding_keeps_the_best_of_all_runnable_plans():
    request = scenario(stresses=[X | {"resolution": 0.25}], units=12, unit_multiple=2)
    every = [variance(BOND, [x, 1], [n / 12, 1 - n / 12]) * 25 for x in (0, 0.25, 0.5, 0.75) for n in range(2, 12, 2)]
    assert run("optimize", request, max_unfit_share=1)["metrics"]["variance"] == pytest.approx(min(every), rel=1e-3)


def test_fixed_chambers_are_used_as_needed_or_all_given_their_minimum():
    chambers = [{"name": "x", "relationship": "linear", "use": 0, "levels": [0.3, 0.7, 0.9, 1]}]
    assert levels(run("optimize", scenario(stresses=chambers))["plan"]) == [0.7, 1]
    assert units(run("optimize", scenario(stresses=chambers, min_units=15))["plan"])[::2] == [15, 15]


@pytest.mark.parametrize(
    ("limits", "holds"),
    [
        ({"min_failure_fraction": 0.3}, lambda p: 0.3 <= p["groups"][0]["failure_probability"] < 0.301),
        ({"min_failures": 50}, lambda p: 50 <= p["groups"][0]["expected_failures"] < 50.5),
        ({"max_failures": 60}, lambda p: 59 < p["expected_failures"] <= 60),
        ({"min_share": 0.4}, lambda p: units(p) == [180, 120]),
        ({"unit_multiple": 25}, lambda p: units(p) == [200, 100]),
        ({"costs": {"unit": 100, "per_time": 30}, "budget": 20_000}, lambda p: 19_900 <= p["cost"] <= 20_000),
    ],
)
def test_a_limit_that_binds_is_just_met(limits, holds):
    result = run("optimize", scenario(stresses=[X | {"resolution": 1e-4}], **limits))
    assert holds(result["plan"])
    assert result["metrics"]["efficiency"] < 1


def test_time_that_costs_money_is_cut_short_at_the_high_level():
    result = run("optimize", scenario(BOND | {"p_high": 0.99999}, costs={"unit": 100, "per_time": 30}, budget=20_000))
    low, high = result["plan"]["groups"]
    assert high["duration"] < low["duration"] == 183
    assert result["plan"]["cost"] == pytest.approx(100 * result["plan"]["total_units"] + 30 * (183 + high["duration"]))


@pytest.mark.parametrize("limits", [{"min_failure_fraction": 0.95}, {"min_units": 200}, {"min_failures": 150}])
def test_a_limit_that_cannot_be_met_is_named_with_a_value_that_can(limits):
    with pytest.raises(altplan.InputError) as refusal:
        run("optimize", scenario(**limits))
    (field, advice), key = refusal.value.problems[0], next(iter(limits))
    assert field == f"scenario.test.{key}"
    workable = float(advice.split("lower it to ")[1].split(",")[0])
    assert run("optimize", scenario(**{key: workable}))["plan"]["total_units"] == 300


def test_a_singular_optimum_is_replaced_by_a_plan_that_estimates_everything():
    result = run("optimize", scenario(BOND | {"p_use": 0.9, "p_high": 0.99}))
    assert units(result["ideal"])[0] > 0.99
    assert units(result["plan"])[-1] >= 3
    assert result["metrics"]["variance"] < 1.06 * result["ideal"]["metrics"]["variance"]
    assert any("cannot estimate every coefficient" in warning for warning in result["warnings"])


def test_use_may_lie_above_the_range():
    cold = [X | {"use": 1, "low": -1, "high": 0.9}]
    mirrored = [X | {"use": -1, "low": -0.9, "high": 1}]
    results = [
        run(
            "optimize",
            scenario(
                {"distribution": "weibull", "sigma": 0.6, "coefficients": [7, slope]},
                stresses,
                spacing="equal",
                middle_share=0.2,
            ),
        )
        for slope, stresses in ((2.3, cold), (-2.3, mirrored))
    ]
    assert levels(results[0]["plan"]) == pytest.approx([-x for x in levels(results[1]["plan"])[::-1]], abs=1e-4)


def test_a_given_plan_is_told_where_it_leaves_the_scenario():
    warnings = run("evaluate", scenario(min_units=50), plan=plan((0.7, 400), (1.1, 10)))["warnings"]
    assert sum(word in " ".join(warnings) for word in ("min_units", "outside its range", "more than")) == 3
