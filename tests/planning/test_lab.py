"""Deadlines by level and the capacity of chambers, against enumeration with information by quadrature."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import linprog

import altplan
from altplan.search.solvers.subsets import Subsets

LEVELS, DEADLINES = [0.6, 1.0, 0.3], [1.0, 0.4, 3.0]
INTERCEPT, SLOPE, SIGMA = 2.0, -3.0, 0.5


def scenario(levels=LEVELS, **test):
    reach = {"levels": levels} if levels else {"high": 1}
    return {
        "stresses": [{"name": "x", "relationship": "linear", "use": 0, **reach}],
        "life": {"distribution": "weibull", "sigma": SIGMA, "coefficients": [INTERCEPT, SLOPE]},
        "test": {"units": 40, "duration": 2, **test},
        "target": {"quantile": 0.1},
    }


@cache
def information(level, stop):
    """Of one unit, on the intercept, the slope and sigma: the hazard's scores, weighted by the density."""
    end = min((np.log(stop) - INTERCEPT - SLOPE * level) / SIGMA, 4)
    a, b, c = (quad(lambda z, k=k: (1 + z) ** k * np.exp(z - np.exp(z)), -40, end)[0] for k in range(3))
    lift = np.array([[1, 0], [level, 0], [0, 1]])
    return lift @ np.array([[a, b], [b, c]]) @ lift.T / SIGMA**2


def least_variance(levels, stops, allocations):
    total = np.einsum("ag,gij->aij", allocations, [information(*each) for each in zip(levels, stops, strict=True)])
    gradient = np.array([1, 0, np.log(-np.log(0.9))])
    return (np.linalg.inv(total[np.linalg.cond(total) < 1e10]) @ gradient @ gradient).min()


def allocations(units, capacity=99, chambers=np.inf):
    every = np.array([(a, b, units - a - b) for a in range(units + 1) for b in range(units + 1 - a)])
    return every[np.ceil(every / capacity).sum(axis=1) <= chambers]


def rows(result):
    return [(group.stress["x"], group.units, group.duration) for group in result.plan.groups]


def best(given, **options):
    return altplan.optimize(given, max_unfit_share=1, seed=1, **options)


def test_each_level_stops_at_its_own_deadline():
    result = best(scenario(duration=DEADLINES))
    assert result.metrics.variance == pytest.approx(least_variance(LEVELS, DEADLINES, allocations(40)), rel=1e-5)
    assert all(stop == DEADLINES[LEVELS.index(level)] for level, _, stop in rows(result))
    assert result.certificate.efficiency_at_least > 0.999


def test_a_budget_never_buys_time_past_a_deadline():
    result = best(scenario(duration=DEADLINES, budget=400, costs={"unit": 10, "per_time": 20}))
    assert all(stop <= DEADLINES[LEVELS.index(level)] for level, _, stop in rows(result))
    assert result.plan.cost <= 400


def test_a_given_plan_takes_the_deadlines_and_is_warned_of_passing_one():
    groups = [{"stress": {"x": 1.0}, "units": 20}, {"stress": {"x": 0.3}, "units": 20}]
    given = scenario(duration=DEADLINES)
    assert rows(altplan.evaluate(given, plan={"groups": groups})) == [(0.3, 20, 3), (1, 20, 0.4)]
    late = altplan.evaluate(given, plan={"groups": [groups[0] | {"duration": 1}, groups[1]]})
    assert "The plan runs past scenario.test.duration." in late.warnings
    with pytest.raises(altplan.InputError, match=r"groups\[1\].duration"):
        altplan.evaluate(given, plan={"groups": [groups[0], {"stress": {"x": 0.5}, "units": 20}]})


def test_replanning_leaves_each_level_its_own_time():
    random = np.random.default_rng(1)
    data = []
    for level, age in ((0.3, 0.5), (0.6, 0.5), (1.0, 0.4)):
        lives = np.exp(INTERCEPT + SLOPE * level) * random.weibull(1 / SIGMA, 10)
        data += [{"x": level, "time": min(life, age), "status": "F" if life < age else "S"} for life in lives]
    result = altplan.replan(scenario(duration=DEADLINES, units=60), data={"rows": data}, max_unfit_share=1, seed=1)
    assert {(level, stop) for level, _, stop in rows(result)} <= {(0.3, 2.5), (0.6, 0.5)}
    assert result.running_units == sum(row["status"] == "S" and row["x"] < 1 for row in data)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (scenario(duration=[1, 2]), "one for each of the 3 levels"),
        (scenario(None, duration=[1, 2]), "fixed levels"),
        (scenario(duration=[1, 2, -1]), r"duration\[2\]"),
        (scenario(duration=DEADLINES) | {"life": {"distribution": "exponential", "p_use": 0.1, "p_high": 0.9}}, "p_at"),
        (scenario(max_units=12, groups=3), "3 chambers of 12 hold 36; use 4 groups"),
        (scenario(max_units=4, min_units=5), "less than min_units"),
        (scenario(None, max_units=20, allocation=[4, 2, 1], spacing="equal"), "max_units.*raise it to 23"),
    ],
)
def test_what_cannot_be_run_is_refused(given, message):
    with pytest.raises(altplan.InputError, match=message):
        best(given)


@pytest.mark.parametrize(("capacity", "chambers"), [(20, 2), (22, 2), (14, 3), (15, 3), (11, 4), (9, None)])
@pytest.mark.parametrize("stops", [[2, 2, 2], DEADLINES])
def test_chambers_at_fixed_levels_match_enumeration(capacity, chambers, stops):
    result = best(scenario(duration=stops, max_units=capacity, groups=chambers))
    least = least_variance(LEVELS, stops, allocations(40, capacity, chambers or np.inf))
    assert result.metrics.variance == pytest.approx(least, rel=1e-5)
    assert max(units for _, units, _ in rows(result)) <= capacity
    assert len(rows(result)) <= (chambers or np.inf)
    assert result.certificate.efficiency_at_least > 0.999
    assert result.ideal.metrics.variance <= least * (1 + 1e-4)


def test_chambers_at_free_levels_match_a_grid():
    result = best(scenario(None, max_units=14, groups=3))
    full = allocations(40, 14, 3)
    grid = itertools.combinations_with_replacement(np.linspace(0.3, 1, 15), 3)
    assert result.metrics.variance < 1.01 * min(least_variance(each, [2] * 3, full) for each in grid if np.ptp(each))
    assert max(units for _, units, _ in rows(result)) <= 14


def test_a_capacity_that_costs_precision_has_no_proof_at_free_levels():
    assert "chambers" in best(scenario(None, max_units=20, groups=2)).no_certificate


def test_enough_chambers_cost_nothing_and_stay_apart_when_the_plan_is_given_back():
    given = scenario(None, max_units=12)
    result = best(given)
    assert result.metrics.variance == pytest.approx(best(scenario(None)).metrics.variance, rel=2e-3)
    assert len({level for level, _, _ in rows(result)}) == 2 < len(rows(result))
    assert result.certificate.efficiency_at_least > 0.999
    again = altplan.evaluate(given, plan=result.to_dict()["plan"])
    assert rows(again) == rows(result)
    assert not any("chamber" in warning for warning in again.warnings)


def test_a_chamber_holds_whole_racks():
    result = best(scenario(None, max_units=14, unit_multiple=4, groups=4))
    assert sorted(units for _, units, _ in rows(result)) == [4, 12, 12, 12]


def test_a_test_with_no_stress_fills_its_chambers():
    life = {"distribution": "weibull", "shape": 2, "coefficients": [1]}
    result = best(scenario(max_units=12, groups=4) | {"stresses": [], "life": life})
    assert [group.units for group in result.plan.groups] == [10] * 4


def test_a_given_plan_is_warned_of_overfilling_a_chamber():
    groups = [{"stress": {"x": 0.6}, "units": 30}, {"stress": {"x": 1}, "units": 10}]
    result = altplan.evaluate(scenario(max_units=12, groups=2), plan={"groups": groups})
    assert any("30 units in one group, and a chamber holds 12" in warning for warning in result.warnings)


def test_a_goal_beyond_the_chambers_names_them():
    with pytest.raises(altplan.InputError, match="max_units: holds the test back at 36 units in all"):
        altplan.size(scenario(max_units=12, groups=3), goal={"standard_error": 0.05})


def test_the_bound_on_a_set_of_chambers_is_that_of_its_linear_program():
    derivatives = np.random.default_rng(1).random(4)
    members = np.array([[0, 0, 1, 3], [1, 2, 3, -1], [0, 2, 2, -1]])
    sets = Subsets(members, 2.0 * (members >= 0), np.full(3, 25.0), capacity=10)
    for index, steepest in enumerate(sets.steepest(derivatives)):
        own = derivatives[sets.rows(index)]
        assert steepest == pytest.approx(-linprog(-own, A_eq=[np.ones(len(own))], b_eq=[25], bounds=(2, 10)).fun)
