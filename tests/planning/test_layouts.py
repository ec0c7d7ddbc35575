"""Several stresses: free layouts, factorials and Latin hypercubes."""

import itertools

import numpy as np
import pytest

import altplan
from altplan.criteria.variance import Variance
from altplan.engine.problems import problem_of
from altplan.request import parse_scenario
from altplan.search.planner import Planner
from altplan.search.spaces import hypercube
from tests.planning.builders import BOND, X, levels, run, scenario, units

THREE = [
    {"name": name, "relationship": "linear", "use": use, "low": 1, "high": 5}
    for name, use in zip("abc", (-3, 7, 0.7672), strict=True)
]
ZHU = {"distribution": "weibull", "sigma": 0.8, "coefficients": [5.23, -0.485, 0.427, -0.8]}
TWO = [X, X | {"name": "y"}]


def zhu(**test):
    return scenario(ZHU, THREE, **{"units": 200, "duration": None} | test)


def is_latin(plan, runs):
    return all(np.sort(levels(plan, name)) == pytest.approx(np.linspace(1, 5, runs)) for name in "abc")


@pytest.mark.parametrize(
    ("test", "published"),
    [({"layout": "latin_hypercube", "groups": 5}, 23.38), ({"layout": "factorial", "groups": 27}, 26.71)],
)
def test_equal_share_layouts_are_zhus(test, published):
    result = run("optimize", zhu(allocation="equal", **test))
    assert result["ideal"]["metrics"]["variance"] * 200 / 0.64 == pytest.approx(published, rel=5e-4)
    assert result["metrics"]["efficiency"] < 0.7


def test_the_d_optimal_hypercube_is_zhus():
    result = run("optimize", zhu(layout="latin_hypercube", groups=5, allocation="equal"), criterion="determinant")
    assert result["metrics"]["determinant"] * 0.8**10 == pytest.approx(12.896, rel=1e-4)
    assert is_latin(result["plan"], 5)


def test_the_bounds_that_prune_hypercubes_lose_nothing():
    planner = Planner(
        problem_of(parse_scenario(zhu(layout="latin_hypercube", groups=4, min_share=0.05, duration=10))), Variance()
    )
    orders = list(itertools.permutations(range(4)))
    every = np.array([np.column_stack([range(4), second, third]) for second in orders for third in orders])
    assert planner.ideal().score == pytest.approx(planner.space.merits(planner.objective(), every)[0].min(), abs=1e-6)


def test_annealing_finds_the_enumerated_optimum(monkeypatch):
    request = zhu(layout="latin_hypercube", groups=5, min_share=0.015, duration=10)
    enumerated = run("optimize", request)
    monkeypatch.setattr(hypercube, "MAX_SETS", 0)
    annealed = run("optimize", request)
    assert annealed["ideal"]["metrics"]["variance"] == pytest.approx(
        enumerated["ideal"]["metrics"]["variance"], rel=1e-6
    )
    assert (enumerated["certificate"]["method"], len(annealed["history"])) == ("enumeration", 3)


def test_weights_go_to_the_runs_in_the_order_of_the_first_stress():
    assert units(run("optimize", zhu(layout="latin_hypercube", allocation=[8, 5, 4, 2, 1]))["plan"]) == [
        80,
        50,
        40,
        20,
        10,
    ]


def test_a_weighted_allocation_follows_zhus_rule():
    request = zhu(layout="latin_hypercube", groups=5, allocation="weighted", stress_weights=[5, 3, 1])
    ideal = run("optimize", request)["ideal"]
    a, b, c = (np.array(levels(ideal, name)) for name in "abc")
    assert units(ideal) == pytest.approx((5 / a + 3 / (6 - b) + 1 / c) / 9 / (1 + 1 / 2 + 1 / 3 + 1 / 4 + 1 / 5))


def test_the_space_filling_blend_is_as_defined_and_beats_random_hypercubes():
    def parts(ranks):
        first, second = np.triu_indices(9, 1)
        closeness = (np.abs(ranks[first] - ranks[second]).sum(axis=1) ** -15.0).sum() ** (-1 / 15)
        low, high = sum((9 - i) / (3 * i) ** 15 for i in range(1, 9)) ** (-1 / 15), 3 * 10 / 3 / 36 ** (1 / 15)
        return np.linalg.det(np.corrcoef(ranks.T)), (closeness - low) / (high - low)

    result = run(
        "optimize", zhu(layout="latin_hypercube", groups=9), criterion="space_filling", search={"generations": 150}
    )
    metrics, random = result["metrics"], np.random.default_rng(0)
    assert is_latin(result["plan"], 9)
    own = parts(2 * np.column_stack([levels(result["plan"], name) for name in "abc"]))
    assert (metrics["determinant_part"], metrics["distance_part"]) == pytest.approx(own, abs=2e-3)
    assert (
        max(np.mean(parts(np.column_stack([random.permutation(9) for _ in "abc"]))) for _ in range(2000))
        < metrics["space_filling"]
    )


def test_a_forbidden_corner_stays_empty_and_the_plan_is_still_certified():
    request = scenario(BOND | {"p_high": [0.3, 0.6]}, TWO)
    free, fenced = (
        run("optimize", request),
        run("optimize", request | {"forbid": [{"x": {"min": 0.6}, "y": {"min": 0.7}}]}),
    )
    inside = [
        [g["stress"]["x"] > 0.6 and g["stress"]["y"] > 0.7 for g in each["plan"]["groups"]] for each in (free, fenced)
    ]
    assert (any(inside[0]), any(inside[1])) == (True, False)
    assert fenced["ideal"]["metrics"]["variance"] > free["ideal"]["metrics"]["variance"]
    assert fenced["certificate"]["efficiency_at_least"] > 0.999


def test_a_two_stress_minimax_plan_is_certified():
    life = BOND | {"p_use": {"min": 1e-6, "max": 1e-3}, "p_high": [{"min": 0.1, "max": 0.3}, {"min": 0.7, "max": 0.99}]}
    result = run("optimize", scenario(life, TWO))
    assert result["certificate"]["efficiency_at_least"] > 0.999
    corner = life | {"p_use": 1e-6, "p_high": [0.1, 0.99]}
    efficiency = run("evaluate", scenario(corner, TWO), plan=result["plan"])["metrics"]["efficiency"]
    assert 1 / efficiency <= result["metrics"]["worst_ratio"] * 1.0005


def test_five_stresses_with_an_interaction():
    stresses = [X | {"name": name, "use": -0.3, "low": 0} for name in "abcde"]
    life = {
        "distribution": "weibull",
        "sigma": 0.6,
        "interactions": [["a", "b"]],
        "coefficients": [8, -1, -0.8, -0.6, -0.9, -0.5, -0.2],
    }
    result = run("optimize", scenario(life, stresses))
    assert result["certificate"]["efficiency_at_least"] > 0.999
    assert len(result["plan"]["groups"]) >= 7


def test_a_factorial_needs_a_possible_number_of_groups():
    with pytest.raises(altplan.InputError, match=r"test\.groups.*such as 27"):
        run("optimize", zhu(layout="factorial", groups=25))
