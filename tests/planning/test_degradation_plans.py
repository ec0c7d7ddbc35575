"""The best degradation plans, against searches that share none of the planner's shortcuts."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import altplan
from altplan.engine.precision import precision
from altplan.engine.problems import problem_of
from altplan.engine.readouts import best_ends, schedule
from altplan.present.view import tables
from altplan.request import Scenario
from altplan.stress.profiles import Design
from tests.planning.paths import ADHESIVE, LAMP, with_block

OPEN = LAMP | {"test": {"duration": 4000, "budget": 9000, "costs": {"unit": 100, "measurement": 20}}}


def run(scenario, kind="optimize", **options):
    return altplan.run({"kind": kind, "scenario": scenario, "seed": 1, **options}).to_dict()


def with_test(scenario, **changes):
    return scenario | {"test": scenario["test"] | changes}


def cells(plan):
    return [
        (group["stress"].get("temperature"), each["time"], each["units"])
        for group in plan["groups"]
        for each in group["inspections"]
    ]


def gradients(levels, times, energy=0.6364, rate=-0.015083262532491728):
    """Of the adhesive's mean by its start, rate and energy; and that of ln(B1 life)."""
    x = 11604.518 * (1 / 298.15 - 1 / (np.asarray(levels) + 273.15))
    wear, way = np.exp(energy * x) * np.sqrt(times), np.log(40 / 87.44412342937906) + 2.326347874 * 0.158
    return np.column_stack([np.ones(len(x)), wear, rate * wear * x]), np.array([-2 / way, -2 / rate, 0]), way


def variance(plan, **values):
    levels, times, units = np.array(cells(plan), dtype=float).T
    x, target, way = gradients(levels, times, **values)
    of_sigma = (2 * 2.326347874 * 0.158 / way) ** 2 / (2 * units.sum())
    return 0.158**2 * target @ np.linalg.solve(x.T * units @ x, target) + of_sigma


@pytest.fixture(scope="module")
def adhesive():
    return run(ADHESIVE)


def test_the_destructive_optimum_is_that_of_elfvings_programme_over_all_levels_and_times(adhesive):
    levels, times = np.array(list(itertools.product(np.arange(25, 70.1, 0.25), range(17)))).T
    x, target, way = gradients(levels, times)
    length = linprog(np.ones(2 * len(x)), A_eq=np.hstack([x.T, -x.T]), b_eq=target).fun
    least = ((0.158 * length) ** 2 + (2 * 2.326347874 * 0.158 / way) ** 2 / 2) / 88
    assert adhesive["ideal"]["metrics"]["variance"] == pytest.approx(least, rel=2e-4)
    assert adhesive["certificate"]["efficiency_at_least"] > 0.999
    assert cells(adhesive["plan"]) == [(55, 0, 18), (55, 16, 56), (70, 16, 14)]


def test_a_grid_is_offered_with_its_efficiency(adhesive):
    grid = adhesive["compromise"]
    aged = [(level, time) for level, time, _ in cells(grid["plan"]) if time]
    assert aged == list(itertools.product((51, 60, 70), (12, 14, 16)))
    assert grid["plan"]["total_units"] == 88
    assert grid["metrics"]["efficiency"] == pytest.approx(variance(adhesive["plan"]) / variance(grid["plan"]))
    shown = {table.name: table for table in tables(adhesive)}
    assert "75% as efficient" in shown["compromise"].note
    assert shown["plan"].rows[0][1] == "unaged"
    assert any("cannot check the shape of the path" in each for each in adhesive["warnings"])


def test_a_minimax_plan_does_better_at_its_worst_than_the_local_one(adhesive):
    def at(energy):
        return with_block(ADHESIVE, acceleration={"temperature": {"activation_energy": energy}})

    result = run(at({"min": 0.3, "max": 1.0}))
    best = {energy: run(at(energy))["ideal"]["metrics"]["variance"] for energy in (0.3, 0.6, 1.0)}
    own, local = (
        max(variance(each["plan"], energy=energy) / least for energy, least in best.items())
        for each in (result, adhesive)
    )
    assert result["certificate"]["efficiency_at_least"] > 0.999
    assert result["metrics"]["worst_ratio"] == pytest.approx(own, rel=1e-3)
    assert own < local - 0.02


def test_destructive_cells_keep_to_the_lab():
    plan = run(with_test(ADHESIVE, readouts=[0, 4, 12], max_units=25, min_units=6, unit_multiple=2))["plan"]
    assert {time for _, time, _ in cells(plan)} == {0, 12}
    assert all(units >= 6 and units % 2 == 0 for *_, units in cells(plan))
    assert all(sum(each["units"] for each in group["inspections"] if each["time"]) <= 25 for group in plan["groups"])


def test_a_schedule_has_both_ends_and_half_the_wear():
    assert schedule(4000, 1, 2, 1) == [0, 200, 2000, 4000]
    assert schedule(16, 0.5, 1, 2) == [0, 4, 15.2, 16]
    assert best_ends(lambda early, late: (early - 3) ** 2 + (late - 6) ** 2) == (3, 6)


def test_readouts_are_chosen_for_their_cost():
    chosen = run(OPEN)
    readouts, error = chosen["scenario"]["test"]["readouts"], chosen["metrics"]["standard_error"]
    assert chosen["plan"]["cost"] == chosen["plan"]["total_units"] * (100 + 20 * len(readouts)) <= 9000
    assert f"{len(readouts)} readouts are best" in chosen["summary"]
    assert run(OPEN, "evaluate", plan=chosen["plan"])["metrics"]["standard_error"] == pytest.approx(error)
    [row] = run(OPEN, "compare", plans=[{"plan": chosen["plan"]}], replicates=0)["table"]
    assert row["metrics"]["standard_error"] == pytest.approx(error)
    with pytest.raises(altplan.InputError, match=r"plan\.readouts: are not those of"):
        run(LAMP, "evaluate", plan=chosen["plan"])
    for count in (3, 5, 9):
        assert error < run(with_test(OPEN, readouts=np.linspace(0, 4000, count).tolist()))["metrics"]["standard_error"]
    dear = run(with_test(OPEN, budget=90_000, costs={"unit": 100, "measurement": 400}))
    assert dear["scenario"]["test"]["readouts"] == [0, 2000, 4000] != readouts


def test_the_least_cost_buys_back_the_same_precision():
    error = run(OPEN)["metrics"]["standard_error"]
    sized = run(with_test(OPEN, budget=None), "size", minimize="cost", goal={"standard_error": error * 1.001})
    assert sized["large_sample_size"] == pytest.approx(9000, rel=0.03)


@pytest.mark.parametrize(
    ("changes", "kind", "options", "words"),
    [
        ({"budget": None, "units": 30}, "optimize", {}, "budget: is required to weigh readouts"),
        ({"duration": None}, "optimize", {}, "duration: is required"),
        ({}, "size", {"goal": {"standard_error": 0.1}}, "chosen only for the least cost"),
        ({"readouts": [4000]}, "optimize", {}, "readouts: needs at least two times"),
        (
            {"readouts": [0, 2000, 4000], "budget": None, "units": 30},
            "size",
            {"goal": {"standard_error": 0.05}, "minimize": "duration"},
            "readouts: ends at 4000",
        ),
        ({}, "pareto", {}, "optimize and size choose them"),
    ],
)
def test_readouts_that_allow_no_answer_are_refused_with_the_reason(changes, kind, options, words):
    with pytest.raises(altplan.InputError, match=words):
        run(with_test(OPEN, **changes), kind, **options)


def test_a_chamber_that_costs_money_stops_at_the_best_readout():
    costs = {"unit": 30, "measurement": 20, "per_time": 0.7}
    scenario = with_test(LAMP, units=None, budget=9000, costs=costs, groups=2, readouts=[0, 1234, 2468, 4000])
    result, problem = run(scenario), problem_of(Scenario.model_validate(scenario))
    assert {group["duration"] for group in result["plan"]["groups"]} <= {1234, 2468, 4000}
    errors = []
    for counts, low, share in itertools.product(itertools.product((2, 3, 4), repeat=2), (52, 56, 60), (0.75, 0.85)):
        stops, shares = np.array([0, 1234, 2468, 4000.0])[np.array(counts) - 1], np.array([share, 1 - share])
        total = (9000 - 0.7 * stops.sum()) / (shares @ (30 + 20 * np.array(counts)))
        design = Design.constant(np.array([[low], [105.0]]), stops, total * shares)
        errors.append(precision(problem, design)["standard_error"])
    assert result["ideal"]["metrics"]["standard_error"] <= min(errors)
