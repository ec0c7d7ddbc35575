import numpy as np
import pytest

from tests.planning.builders import BOND, CELSIUS, levels, plan, run, scenario, weibull_rows

TRUE_LINE = (7.5, -3.3)
PLANNED = scenario(BOND, units=3000)
SO_FAR = weibull_rows(1, [(0.68, 1200), (1, 600)], TRUE_LINE, 0.6, 80)


def replan(rows=SO_FAR, request=PLANNED, **more):
    return run("replan", request, data={"rows": rows}, **more)


def test_the_precision_at_the_end_is_that_of_the_whole_test_planned_at_once():
    result = replan()
    assert (result["plan"]["total_units"], result["plan"]["duration"]) == (1200, 103)
    old = plan((0.68, 1200), (1, 600))["groups"]
    fitted = scenario(result["planning_values"]["point"], units=None)
    stages = {"without_new_units": old, "at_end": old + result["plan"]["groups"]}
    for stage, groups in stages.items():
        whole = run("evaluate", fitted, plan={"groups": groups})["metrics"]
        assert result["precision"][stage]["standard_error"] == pytest.approx(whole["standard_error"], rel=0.01)
    assert result["certificate"]["efficiency_at_least"] > 0.999


def test_new_units_go_where_the_test_so_far_is_weak():
    lopsided = weibull_rows(2, [(0.6, 60), (1, 1500)], TRUE_LINE, 0.6, 80)
    result = replan(lopsided, remaining={"units": 300}, previous_plan=plan((0.68, 212), (1, 88)))
    assert max(levels(result["plan"])) <= 0.7
    assert any("The last plan had" in change for change in result["changes"])
    assert any("the planning values had" in change for change in result["changes"])


def test_removed_survivors_bring_nothing_more():
    result = replan(survivors="removed")
    assert result["running_units"] == 0
    assert result["precision"]["without_new_units"]["standard_error"] == pytest.approx(
        result["precision"]["now"]["standard_error"]
    )


def test_a_goal_that_is_met_stops_the_test():
    now = replan()["precision"]["now"]["standard_error"]
    met, later, never = (replan(goal={"standard_error": factor * now}) for factor in (1.01, 0.99, 0.01))
    assert "plan" not in met
    assert "can stop" in met["summary"]
    assert [each["goal"] for each in (later, never)] == [{"met_now": False, "met_at_end": end} for end in (True, False)]


def test_data_that_cannot_identify_the_model_update_the_planning_values():
    result = replan(weibull_rows(3, [(0.3, 100), (1, 50)], (9, -4.3), 0.6, 40), scenario())
    assert (result["identified"], "fit" in result) == (False, False)
    assert any("planning values as updated by the data" in warning for warning in result["warnings"])
    groups = plan((0.3, 100), (1, 50))["groups"] + result["plan"]["groups"]
    whole = run("evaluate", scenario(result["posterior"]["life"]), plan={"groups": groups})["metrics"]
    assert result["metrics"]["standard_error"] == pytest.approx(whole["standard_error"], rel=0.03)


def test_with_nothing_left_there_is_no_plan():
    result = replan(request=scenario(units=1800))
    assert "plan" not in result
    assert result["precision"]["at_end"] == result["precision"]["without_new_units"]


def test_what_is_left_of_a_budget_pays_for_the_new_units():
    result = replan(request=scenario(units=None, costs={"unit": 10}, budget=20_000))
    assert result["plan"]["total_units"] == 200


def test_a_scenario_with_no_planning_values_takes_them_from_the_data():
    bare = replan(request=scenario({"distribution": "weibull"}, units=3000))
    stated = replan()
    assert bare["precision"]["now"] == stated["precision"]["now"]
    assert levels(bare["plan"]) == pytest.approx(levels(stated["plan"]), abs=0.01)
    assert "planning_values_p_value" not in bare["posterior"]


OVENS = scenario(BOND, [CELSIUS], duration=2000, units=300)


def oven_rows(age, failures):
    """106 units at 95 °C and 44 at 120 °C, with the times at which some failed."""
    rows = []
    for level, units in ((95, 106), (120, 44)):
        times = failures.get(level, [])
        rows += [{"temperature": level, "time": time, "status": "F", "count": 1} for time in times]
        rows.append({"temperature": level, "time": age, "status": "S", "count": units - len(times)})
    return rows


def codes(result):
    return {risk["code"] for risk in result["risks"]}


def test_no_failure_where_many_were_expected_refutes_the_values_and_the_goal():
    result = replan(oven_rows(1200, {}), OVENS, goal={"standard_error": 0.6}, remaining={"units": 0})
    assert codes(result) >= {"planning_values_refuted", "often_no_estimate"}
    assert "refute" in result["summary"]
    assert result["goal"] == {"met_now": False, "met_at_end": False}


@pytest.mark.parametrize("left", [{"remaining": {"duration": 0}}, {"remaining": {"units": 0}, "survivors": "removed"}])
def test_a_test_that_is_over_with_no_fit_promises_no_precision(left):
    result = replan(oven_rows(1200, {120: [700, 900, 1100]}), OVENS, goal={"standard_error": 50}, **left)
    assert (result["precision"]["at_end"], result["metrics"], result["goal"]["met_at_end"]) == (None, {}, False)
    assert "end with no estimate" in result["summary"]


@pytest.mark.parametrize("goal", [0.4, 50])
def test_two_failures_do_not_stop_a_test(goal):
    ovens = scenario(BOND | {"p_use": 0.01}, [CELSIUS], duration=2000, units=300)
    result = replan(oven_rows(120, {95: [119.2], 120: [102.7]}), ovens, goal={"standard_error": goal})
    assert (result["identified"], result["basis"], result["goal"]["met_now"]) == (True, "posterior", False)
    assert result["precision"]["now"]["standard_error"] > 1
    assert codes(result) == set()


def test_a_few_failures_with_an_upside_down_slope_do_not_send_the_units_to_use():
    result = replan(oven_rows(500, {95: [150, 300, 400, 420, 480], 120: [380]}), OVENS)
    assert min(levels(result["plan"], "temperature")) > 60
    assert result["precision"]["at_end"]["standard_error"] > 0.15


def test_the_rehearsal_completes_the_test_given_who_has_survived():
    """With failures at the top only, there is an estimate just if a running unit at the low level fails."""
    rows = weibull_rows(4, [(1, 60)], (9, -4.3), 0.6, 120) + [{"x": 0.55, "time": 120, "status": "S"}] * 30
    result = replan(rows, scenario(), remaining={"units": 0})
    life = result["posterior"]["life"]
    now, end = (np.array([120, 183]) / np.exp(np.dot(life["coefficients"], [1, 0.55]))) ** (1 / life["sigma"])
    metrics = result["metrics"]
    assert metrics["unfit_share"] == pytest.approx(np.exp(-30 * (end - now)), abs=0.05)
    assert metrics["unfit_share"] > np.exp(-30 * end) + 0.1


def test_the_guard_keeps_the_completed_test_under_the_cap():
    rows = weibull_rows(4, [(1, 60)], (9, -4.3), 0.6, 60)
    free, guarded = (replan(rows, scenario(), remaining={"units": 20}, max_unfit_share=cap) for cap in (1, 0.02))
    assert "guard" not in free
    assert free["metrics"]["unfit_share"] > 0.02 >= guarded["metrics"]["unfit_share"]
    assert guarded["guard"]["holds"]
