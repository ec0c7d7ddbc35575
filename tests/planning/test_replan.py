import pytest

from tests.planning.builders import BOND, levels, plan, run, scenario, weibull_rows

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
    assert max(levels(result["plan"])) < 0.7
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


def test_data_that_cannot_identify_the_model_keep_the_planning_values():
    result = replan(weibull_rows(3, [(0.3, 100), (1, 50)], (9, -4.3), 0.6, 40), scenario())
    assert (result["identified"], "fit" in result) == (False, False)
    assert "planning values are kept" in result["warnings"][0]
    groups = plan((0.3, 100), (1, 50))["groups"] + result["plan"]["groups"]
    whole = run("evaluate", scenario(), plan={"groups": groups})["metrics"]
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
    assert levels(bare["plan"]) == pytest.approx(levels(replan()["plan"]), abs=1e-3)
