"""What spares a search its evaluations loses nothing."""

import numpy as np
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

from altplan.criteria.variance import Variance
from altplan.design.family import Family
from altplan.design.placements import FreePlacement
from altplan.design.rounding import whole_units
from altplan.engine.problems import problem_of
from altplan.request import parse_scenario
from altplan.search.minimax import MinimaxPlanner
from altplan.search.planner import Planner
from altplan.search.solvers.merits import BROKEN_MERIT
from tests.planning import textbook
from tests.planning.builders import BOND, WIDE, scenario


def problem(*arguments, **test):
    return problem_of(parse_scenario(scenario(*arguments, **test)))


def test_units_are_not_moved_about_among_plans_that_break_a_limit_alike():
    bond, calls = problem(), []

    def merits(designs):
        calls.append(designs)
        return np.full(len(designs.units), 2 * BROKEN_MERIT)

    design = bond.constant(np.array([[0.6], [1.0]]), np.array([200.0, 100.0]))
    assert whole_units(bond, design, 300, merits).units.tolist() == [200, 100]
    assert len(calls) == 2


def test_the_best_plan_may_use_all_of_the_units_and_all_of_the_budget():
    theta, stop = textbook.weibull(p_high=0.99999), (20_000 - 100 * 110) / 30 - 183

    def variance(point):
        low, share = point
        parts = share * textbook.unit_information(theta, low) + (1 - share) * textbook.unit_information(theta, 1, stop)
        return textbook.delta_variance(textbook.log_quantile, theta, 110 * parts)

    limits = {"units": 110, "groups": 2, "costs": {"unit": 100, "per_time": 30}, "budget": 20_000}
    ideal = Planner(problem(BOND | {"p_high": 0.99999}, **limits), Variance()).ideal()
    assert ideal.design.units.sum() == approx(110)
    assert ideal.design.stop == approx([183, stop], rel=1e-4)
    assert np.exp(ideal.score) == approx(minimize(variance, [0.6, 0.7], method="Nelder-Mead").fun, rel=1e-3)


def test_groups_that_stop_at_a_count_of_failures_spend_the_budget_exactly():
    limits = {"failures": 8, "costs": {"unit": 100, "per_time": 3}, "budget": 20_000}
    bond = problem(BOND | {"p_at": 183}, units=None, duration=None, **limits)
    designs = Family(FreePlacement(bond, 2, ordered=False)).designs(np.array([[0.7, 1, 0.6], [0.6, 0.9, 0.4]]))
    assert bond.cost(designs) == approx(20_000, rel=1e-6)


def test_optima_that_are_followed_across_the_ranges_are_those_of_a_wide_search():
    planner = MinimaxPlanner(problem(WIDE, groups=3, spacing="equal", middle_share=0.2), Variance())
    for entry in planner.worst_cases.entries[3::8]:
        life = planner.problem.belief.describe(np.array(entry["point"]))
        alone = Planner(problem(life, groups=3, spacing="equal", middle_share=0.2), Variance())
        assert entry["losses"][0] == approx(alone.score(alone.ideal().design), abs=2e-4)
