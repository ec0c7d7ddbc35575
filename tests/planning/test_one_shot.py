import itertools

import numpy as np
import pytest
from scipy import stats

import altplan
from tests.planning.builders import levels, run, scenario

CHAMBERS = [{"name": "x", "relationship": "linear", "use": 28, "levels": [30, 40, 50]}]
LIVES = {
    "gamma": ([5.2, -0.06], [-0.36, 0.04]),
    "weibull": ([5.7, -0.05], [-0.6, 0.03]),
    "lognormal": ([6.9, -0.1], [-0.6, 0.005]),
    "birnbaum_saunders": ([7.03, -0.104], [-0.75, 0.01]),
}
SCIPY = {
    "gamma": stats.gamma,
    "weibull": stats.weibull_min,
    "lognormal": stats.lognorm,
    "birnbaum_saunders": stats.fatiguelife,
}


def devices(name, stresses=CHAMBERS, **test):
    life = {"distribution": name, "coefficients": LIVES[name][0], "shape_coefficients": LIVES[name][1]}
    usual = {"units": None, "duration": 60, "one_shot": {"min_inspections": 2, "interval_step": 1}, "min_units": 20}
    return scenario(
        life, stresses, {"reliability_at": 65}, **usual | {"costs": {"unit": 1100, "per_time": [100, 150, 200]}} | test
    )


def timetable(interval, *counts):
    groups = zip((30, 40, 50), counts, strict=True)
    return {
        "groups": [
            {"stress": {"x": x}, "inspections": [{"time": interval * k, "units": n} for k, n in enumerate(own, 1)]}
            for x, own in groups
        ]
    }


def binomial_error(name, plan):
    """The standard error of the reliability, from SciPy's distributions and numerical slopes."""

    def surviving(theta, x, time):
        return SCIPY[name].sf(time, np.exp(theta[2] + theta[3] * x), scale=np.exp(theta[0] + theta[1] * x))

    def slopes(x, time):
        return (
            np.array([surviving(theta + step, x, time) - surviving(theta - step, x, time) for step in 1e-6 * np.eye(4)])
            / 2e-6
        )

    theta, information = np.concatenate(LIVES[name]), np.zeros((4, 4))
    for group in plan["groups"]:
        for each in group["inspections"]:
            at = (group["stress"]["x"], each["time"])
            information += (
                each["units"]
                * np.outer(slopes(*at), slopes(*at))
                / (surviving(theta, *at) * (1 - surviving(theta, *at)))
            )
    return np.sqrt(slopes(28, 65) @ np.linalg.solve(information, slopes(28, 65)))


@pytest.mark.parametrize(
    ("name", "duration", "budget", "published"),
    [
        ("gamma", 36, 200_000, 0.1767),
        ("weibull", 36, 300_000, 0.0765),
        ("lognormal", 60, 300_000, 0.0513),
        ("birnbaum_saunders", 60, 500_000, 0.0352),
    ],
)
def test_budgeted_plans_match_or_beat_the_published_ones(name, duration, budget, published):
    result = run("optimize", devices(name, duration=duration, budget=budget))
    plan = result["plan"]
    assert result["metrics"]["standard_error"] == pytest.approx(binomial_error(name, plan), rel=1e-5)
    assert result["metrics"]["standard_error"] <= published + 5e-5
    assert (
        plan["cost"]
        == 1100 * plan["total_units"] + np.dot([100, 150, 200], [g["duration"] for g in plan["groups"]])
        <= budget
    )
    interval = plan["groups"][0]["inspections"][0]["time"]
    for group in plan["groups"]:
        assert [each["time"] for each in group["inspections"]] == [
            interval * k for k in range(1, len(group["inspections"]) + 1)
        ]
        assert min(each["units"] for each in group["inspections"]) >= 20
        assert 2 * interval <= group["duration"] <= duration


def test_a_small_problem_agrees_with_brute_force():
    test = {"duration": 45, "one_shot": {"min_inspections": 2, "interval_step": 15}, "units": 140, "unit_multiple": 20}
    every = [timetable(15, *[[20, 20, 20][: 2 + (level == third)] for level in range(3)]) for third in range(3)]
    for level, check in itertools.product(range(3), range(2)):
        every.append(timetable(15, *[[20 + 20 * ((i, j) == (level, check)) for j in range(2)] for i in range(3)]))
    least = min(binomial_error("weibull", each) for each in every)
    assert run("optimize", devices("weibull", **test))["metrics"]["standard_error"] == pytest.approx(least, rel=1e-5)


def test_choosing_the_levels_too_does_better():
    free = [{"name": "x", "relationship": "linear", "use": 28, "low": 30, "high": 50}]
    fixed, chosen = (
        run("optimize", devices("lognormal", s, duration=36, budget=300_000, groups=3)) for s in (CHAMBERS, free)
    )
    assert chosen["metrics"]["standard_error"] < 0.98 * fixed["metrics"]["standard_error"]
    assert all(30 <= level <= 50 for level in levels(chosen["plan"]))
    assert chosen["plan"]["cost"] <= 300_000


def test_the_cheapest_plan_meets_the_goal_and_a_smaller_budget_does_not():
    result = run("size", devices("weibull"), minimize="cost", goal={"standard_error": 0.08})
    assert result["metrics"]["standard_error"] <= 0.08
    assert result["plan"]["cost"] <= 160_100  # the published plan's
    assert run("optimize", devices("weibull", budget=result["plan"]["cost"] - 50))["metrics"]["standard_error"] > 0.08


def test_a_budget_that_buys_no_timetable_is_refused_with_one_that_does():
    with pytest.raises(altplan.InputError, match=r"test\.budget.*raise it to 133000"):
        run("optimize", devices("weibull", budget=100_000))


@pytest.mark.parametrize(
    ("test", "against"), [({"budget": 200_000}, "cost"), ({"costs": None, "units": 150}, "duration")]
)
def test_a_front_needs_no_resource_named(test, against):
    result = run("pareto", devices("weibull", **test), points=2, down_to=0.8)
    assert result["against"] == against
    assert [point["resource"] for point in result["front"]] == [point["plan"][against] for point in result["front"]]


def test_an_interval_that_pays_only_at_other_levels_is_found():
    """Enumeration at two fixed levels is a floor for a search that may choose them."""
    life = {"distribution": "weibull", "shape": 0.7, "p_use": 1e-4, "p_high": 0.9}
    test = {"units": 30, "duration": 200, "one_shot": {"min_inspections": 1, "interval_step": 10}, "min_units": 1}

    def error(**region):
        stress = {"name": "temp", "unit": "C", "relationship": "arrhenius", "use": 40, **region}
        return run("optimize", scenario(life, [stress], **test), max_unfit_share=1)["metrics"]["standard_error"]

    assert error(low=60, high=105) <= 1.002 * error(levels=[91, 105])
