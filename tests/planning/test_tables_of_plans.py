"""compare, sensitivity and pareto: each cell must be what the single-plan kinds give."""

import numpy as np
import pytest

import altplan
from tests.planning.builders import BOND, WIDE, plan, run, scenario, units
from tests.planning.test_information import MODES

LOGNORMAL = BOND | {"distribution": "lognormal"}
GIVEN = plan((0.5, 200), (1, 100))


def test_classics_are_the_plans_of_their_test_keys():
    names = ["optimal", "compromise", "4:2:1", "equal", "equal_failures", "traditional"]
    result = run("compare", scenario(), plans=[{"classic": name} for name in names], replicates=0)
    plans = {each["name"]: each["plan"] for each in result["plans"]}
    assert plans["compromise"] == run("optimize", scenario(groups=3, spacing="equal", middle_share=0.2))["plan"]
    assert [units(plans[name]) for name in ("4:2:1", "equal", "traditional")] == [[171, 86, 43], [150, 150], [100] * 3]
    assert [row["metrics"]["efficiency"] < 0.99 for row in result["table"]] == [False] + [True] * 5
    assert result["safest"] == "optimal"


@pytest.mark.parametrize(("fitted", "model"), [("truth", LOGNORMAL), ("assumed", BOND)])
def test_a_cell_is_a_simulation_with_the_stated_truth_and_fit(fitted, model):
    row = run(
        "compare", scenario(), plans=[{"plan": GIVEN}], truths=[{"life": LOGNORMAL}], fitted=fitted, replicates=2000
    )["table"][0]
    alone = run("simulate", scenario(model), plan=GIVEN, truth=LOGNORMAL, replicates=2000)["metrics"]
    assert row["fitted"] == model["distribution"]
    assert [row["metrics"][key] for key in ("rmse", "bias", "variance")] == pytest.approx(
        [alone[key] for key in ("rmse", "bias", "variance")]
    )


def test_plans_meet_the_same_random_numbers_at_each_size():
    table = run("compare", scenario(), plans=[{"plan": GIVEN}, {"plan": GIVEN}], units=[60, 600], replicates=500)[
        "table"
    ]
    assert [row["units"] for row in table] == [60, 60, 600, 600]
    assert table[0]["metrics"]["rmse"] == pytest.approx(table[1]["metrics"]["rmse"], rel=1e-12)
    assert table[0]["metrics"]["variance"] == pytest.approx(10 * table[2]["metrics"]["variance"])


def test_the_plan_for_both_distributions_is_the_safest_under_either():
    both = BOND | {"distribution": ["weibull", "lognormal"]}
    plans = [{"name": "Weibull", "life": BOND}, {"name": "lognormal", "life": LOGNORMAL}, {"name": "both"}]
    assert run("compare", scenario(both), plans=plans, replicates=0)["safest"] == "both"


def test_a_stored_plan_needs_the_service():
    with pytest.raises(altplan.InputError, match=r"plans\[0\]\.plan_id"):
        run("compare", scenario(), plans=[{"plan_id": "abc"}])


def test_a_sensitivity_cell_is_a_fresh_plan_beside_the_kept_one():
    result = run("sensitivity", scenario(), percentages=[-50, 50], values=["p_use", "p_high"])
    cells = {next(iter(row["changes"].items())): row for row in result["table"]}
    moved = scenario(BOND | {"p_high": 0.45})
    best, kept = run("optimize", moved), run("evaluate", moved, plan=result["plan"])["metrics"]
    assert cells["p_high", -50]["plan"] == best["plan"]
    assert cells["p_high", -50]["efficiency"] == pytest.approx(best["metrics"]["variance"] / kept["variance"])
    assert cells["p_use", 50]["relative_bias"] == pytest.approx((np.log1p(-0.0015) / np.log1p(-0.001)) ** 0.6 - 1)
    assert "between 0 and 1" in cells["p_high", 50]["reason"]
    assert result["matters_most"] == max(cells, key=lambda key: 1 - cells[key].get("efficiency", 1))[0]


def test_a_grid_has_every_combination_and_a_range_moves_whole():
    table = run(
        "sensitivity", scenario(BOND | {"p_use": WIDE["p_use"]}), percentages=[50], values=["p_use", "sigma"], grid=True
    )["table"]
    assert [row["changes"] for row in table] == [{"sigma": 50}, {"p_use": 50}, {"p_use": 50, "sigma": 50}]
    assert table[1]["life"]["p_use"] == pytest.approx({"min": 1.5e-6, "max": 0.015})


@pytest.mark.parametrize(
    ("against", "cap", "key"),
    [
        ("failures", "max_failures", "expected_failures"),
        ("duration", "duration", "duration"),
        ("cost", "budget", "cost"),
    ],
)
def test_each_point_of_a_front_is_the_best_plan_for_its_resource(against, cap, key):
    life, test = BOND | {"p_at": 183}, {"costs": {"unit": 100, "per_time": 10}}
    front = run("pareto", scenario(life, **test), against=against, points=4, down_to=0.4)["front"]
    assert len(front) == 4
    assert (np.diff([point["metrics"]["variance"] for point in front]) < 0).all()
    assert [point["resource"] for point in front] == pytest.approx([point["plan"][key] for point in front])
    if against == "failures":
        test["units"] = front[1]["plan"]["total_units"]
    alone = run("optimize", scenario(life, **test, **{cap: front[1]["resource"] * (1 + 1e-9)}))
    assert front[1]["metrics"]["variance"] == pytest.approx(alone["metrics"]["variance"], rel=0.01)  # by rounding


def test_choosing_the_removals_beats_keeping_them():
    test = {"units": 100, "groups": 2, "removals": [{"time": 150, "fraction": 0.1}]}
    point = run("pareto", scenario(MODES, **test), points=2, down_to=0.8)["front"][0]
    kept = run("optimize", scenario(MODES, **test, max_failures=point["resource"]))
    assert point["metrics"]["variance"] < 0.99 * kept["metrics"]["variance"]
    assert run("evaluate", scenario(MODES, **test), plan=point["plan"])["metrics"]["variance"] == pytest.approx(
        point["metrics"]["variance"]
    )
    for group in point["plan"]["groups"]:
        assert sum(group["expected_failures_by_mode"].values()) == pytest.approx(group["expected_failures"])
