"""Plans are rehearsed and guarded. What a result says is held against closed forms and fresh simulations."""

import itertools
import re
from copy import deepcopy

import numpy as np
import pytest

from altplan.engine.plans import read_plan
from altplan.engine.problems import problem_of
from altplan.request import Plan, parse_scenario
from tests.planning.builders import BOND, CELSIUS, X, levels, plan, run, scenario, units

SHARP = {"distribution": "weibull", "shape": 2, "p_use": 1e-5, "p_high": 0.999999}
MODES = {
    "distribution": "weibull",
    "shape": 1.5,
    "modes": [{"name": "a", "coefficients": [11.5, -6.7]}, {"name": "b", "coefficients": [10.5, -4.7]}],
}


def codes(result):
    return {risk["code"] for risk in result["risks"]}


def unfit_share(setting, given, **more):
    return run("simulate", setting, plan=given, replicates=3000, seed=99, **more)["metrics"]["unfit_share"]


def failing(x):
    """By the end of the test, under `BOND`."""
    first, last = np.log(-np.log1p(-np.array([0.001, 0.9])))
    return -np.expm1(-np.exp(first + x * (last - first)))


def chance_of_an_empty_level(xs, counts):
    return 1 - np.prod(1 - (1 - failing(np.array(xs))) ** np.array(counts))


def test_fragility_is_the_chance_of_a_level_without_failures_where_each_level_is_needed():
    stated = parse_scenario(scenario(BOND | {"shape_known": True}))
    problem = problem_of(stated)
    design = read_plan(stated, problem, Plan.model_validate(plan((0.7, 12), (1, 3))))
    assert problem.fragility(design) == pytest.approx((1 - failing(0.7)) ** 12 + 0.1**3)


def test_the_guarded_plan_is_as_good_as_the_best_that_a_full_search_finds():
    setting = scenario(units=15)
    result = run("optimize", setting)
    assert chance_of_an_empty_level(levels(result["plan"]), units(result["plan"])) < 0.055
    assert codes(result) == set()
    errors = []
    for low in range(8, 14):
        x = next(x for x in np.arange(0.6, 1, 0.002) if chance_of_an_empty_level([x, 1], [low, 15 - low]) <= 0.05)
        errors.append(run("evaluate", setting, plan=plan((x, low), (1, 15 - low)))["metrics"]["standard_error"])
    assert result["metrics"]["standard_error"] == pytest.approx(min(errors), rel=0.01)


def test_the_result_says_what_the_guard_cost_and_the_ideal_stays_the_optimum():
    guarded, plain = (run("optimize", scenario(units=15), max_unfit_share=cap) for cap in (0.05, 1))
    guard, optimum = guarded["guard"], plain["plan"]
    assert (guarded["ideal"], guard["optimum"]) == (plain["ideal"], optimum)
    assert guard["optimum_unfit_share"] == pytest.approx(
        chance_of_an_empty_level(levels(optimum), units(optimum)), abs=0.025
    )
    assert guard["efficiency"] == pytest.approx(plain["metrics"]["variance"] / guarded["metrics"]["variance"])
    assert "more units" in guarded["summary"]
    assert "guard" not in plain
    assert codes(plain) == {"often_no_estimate"}
    assert plain["risks"][0]["message"] in plain["warnings"]
    assert plain["risks"][0]["message"] in plain["summary"]


def test_a_tighter_cap_is_kept():
    found = run("optimize", scenario(units=20), max_unfit_share=0.01)["plan"]
    assert 0.003 < chance_of_an_empty_level(levels(found), units(found)) < 0.012


def test_the_plan_does_not_depend_on_the_seed():
    assert run("optimize", scenario(units=15), seed=2)["plan"] == run("optimize", scenario(units=15), seed=3)["plan"]


@pytest.mark.parametrize(
    "setting",
    [
        scenario(SHARP, units=40, duration=1000, readouts=[700]),
        scenario(units=40, duration=1000, one_shot={"interval_step": 100}),
        scenario(units=14, loading="step"),
        scenario(BOND | {"p_use": 0.02}, units=30, loading="ramp"),
        scenario(stresses=[{"name": "x", "relationship": "linear", "use": 0, "levels": [0.6, 0.85, 1]}], units=16),
        scenario(units=14, groups=3, spacing="equal", allocation=[4, 2, 1], life=BOND | {"p_high": 0.6}),
        scenario(MODES, units=50),
    ],
    ids=["readouts", "one-shot", "steps", "ramp", "fixed levels", "4:2:1", "modes"],
)
def test_every_sort_of_test_is_guarded(setting):
    result = run("optimize", setting)
    assert result["guard"]["holds"]
    assert unfit_share(setting, result["plan"]) < 0.062 < unfit_share(setting, result["guard"]["optimum"])


def test_a_test_that_no_plan_can_save_says_not_to_run_it():
    setting = scenario(BOND | {"p_high": 0.2}, units=6)
    result = run("optimize", setting)
    assert result["summary"].startswith("Do not run this plan as it stands")
    assert not result["guard"]["holds"]
    assert "often_no_estimate" in codes(result)
    least = 1 - (1 - 0.8**3) ** 2  # three units at each of two levels that are both at the top
    assert least < result["metrics"]["unfit_share"] < result["guard"]["optimum_unfit_share"] + 0.02


def test_the_units_and_the_duration_that_are_said_to_cure_a_plan_do():
    setting, given = scenario(BOND | {"p_at": 183}), plan((0.6, 10), (1, 5))
    message = run("evaluate", setting, plan=given)["risks"][0]["message"]
    total, longer = (float(re.search(pattern, message)[1]) for pattern in (r"with (\d+) units", r"out to ([\d.]+\d)"))
    assert chance_of_an_empty_level([0.6, 1], [2 * total / 3, total / 3]) < 0.05
    assert chance_of_an_empty_level([0.6, 1], [total / 3, total / 6]) > 0.05
    setting["test"]["duration"] = longer
    assert unfit_share(setting, given) < 0.06


def test_the_readout_that_is_said_to_cure_a_plan_does():
    setting = scenario(SHARP, [CELSIUS], duration=1000, readouts=[500])
    given = plan((100, 80), (120, 20), name="temperature")
    message = run("evaluate", setting, plan=given)["risks"][0]["message"]
    cured = deepcopy(setting)
    cured["test"]["readouts"] = sorted([500, float(re.search(r"a readout at (\d+)", message)[1])])
    assert unfit_share(cured, given) < 0.06 < 0.3 < unfit_share(setting, given)


def test_an_error_on_the_time_scale_is_seen_to_be_optimistic():
    # A lognormal estimate with a log standard error of s has an RMSE of √(e^(2s²) − 2e^(s²/2) + 1) / s promised ones.
    life = BOND | {"distribution": "lognormal", "p_at": 183, "sigma": 1.0}
    for count, is_optimistic in ((6, True), (200, False)):
        given = plan((0.6, count), (1, count // 2))
        on_log = run("evaluate", scenario(life, duration=None), plan=given)
        s = on_log["metrics"]["standard_error"]
        assert (np.sqrt(np.exp(2 * s**2) - 2 * np.exp(s**2 / 2) + 1) / s > 1.25) == is_optimistic
        on_time = run("evaluate", scenario(life, target={"quantile": 0.1, "scale": "time"}, duration=None), plan=given)
        assert codes(on_log) == set()
        assert codes(on_time) == ({"optimistic_precision"} if is_optimistic else set())


def test_under_ranges_the_hardest_corner_is_rehearsed_and_the_worst_interval_is_in_the_headline():
    life = BOND | {"p_use": {"min": 1e-6, "max": 1e-2}, "p_high": {"min": 0.7, "max": 0.99}}
    result = run("evaluate", scenario(life), plan=plan((0.75, 40), (1, 10)))
    hard = result["hard_case"]
    assert (hard["life"]["p_use"], hard["life"]["p_high"]) == (1e-6, 0.7)
    hazard = np.exp(0.25 * np.log(1e-6) + 0.75 * np.log(-np.log(0.3)))
    assert hard["unfit_share"] == pytest.approx(np.exp(-40 * hazard), abs=0.04)
    assert result["metrics"]["unfit_share"] < 0.01
    assert "Under the hardest planning values" in result["summary"]
    stated = float(re.search(r"upper bound is ([\d,.]+) times", result["summary"])[1].replace(",", ""))
    assert stated == pytest.approx(result["metrics"]["worst_bounds_ratio"], rel=0.01)


@pytest.mark.parametrize(("slope", "is_cold"), list(itertools.product([-3, 3], [False, True])))
def test_life_that_lengthens_in_the_test_range_is_a_risk(slope, is_cold):
    stress = X | {"use": 1, "low": 0, "high": 1} if is_cold else X
    life = {"distribution": "weibull", "sigma": 1, "coefficients": [3, slope]}
    result = run("evaluate", scenario(life, [stress]), plan=plan((0, 100), (1, 100)))
    assert ("life_rises_with_stress" in codes(result)) == ((slope > 0) != is_cold)
