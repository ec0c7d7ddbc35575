"""The kinds of job on a degradation scenario, against simulated units and closed forms."""

import numpy as np
import pytest

import altplan
from altplan.engine.problems import problem_of
from altplan.present.view import tables
from altplan.request import Scenario
from tests.planning.paths import ADHESIVE, LAMP, with_block

LAMPS = {"groups": [{"stress": {"temperature": level}, "units": 15} for level in (65, 105)]}
BONDS = {
    "groups": [
        {"stress": {"temperature": level}, "inspections": [{"time": time, "units": 22} for time in times]}
        for level, times in ((55, (0, 16)), (70, (8, 16)))
    ]
}
FLEET = [{"share": 0.7, "stress": {"temperature": 30}}, {"share": 0.3, "stress": {"temperature": 48}}]


def run(kind, scenario, **options):
    return altplan.run({"kind": kind, "scenario": scenario, "seed": 1, **options}).to_dict()


def speed(scenario, level):
    energy = scenario["degradation"]["acceleration"]["temperature"]["activation_energy"]
    return np.exp(11604.518 * energy * (1 / (scenario["stresses"][0]["use"] + 273.15) - 1 / (level + 273.15)))


def lives(scenario, count=400_000):
    block, random = scenario["degradation"], np.random.default_rng(0)
    use = scenario["stresses"][0]["use"]
    levels = random.choice([30, 48], count, p=[0.7, 0.3]) if "fleet" in scenario else use
    way = random.normal(np.log(block["start"] / block["threshold"]), block.get("start_sd", block["sigma"]), count)
    rate = random.normal(-block["rate"], block.get("rate_sd", 0), count) * speed(scenario, levels)
    return (np.maximum(way, 0) / np.maximum(rate, 1e-30)) ** (1 / block.get("time_power", 1))


@pytest.mark.parametrize(
    ("scenario", "measure"),
    [
        (ADHESIVE | {"target": {"mean": True}}, np.mean),
        (with_block(ADHESIVE, sigma=0.6, time_power=2) | {"target": {"mean": True}}, np.mean),
        (ADHESIVE | {"fleet": FLEET, "target": {"quantile": 0.1}}, lambda each: np.quantile(each, 0.1)),
        (LAMP | {"fleet": FLEET, "target": {"quantile": 0.4}}, lambda each: np.quantile(each, 0.4)),
        (LAMP | {"fleet": FLEET, "target": {"reliability_at": 5e4}}, lambda each: np.mean(each > 5e4)),
    ],
)
def test_a_mean_or_a_fleet_matches_simulated_units_and_has_its_gradient(scenario, measure):
    problem = problem_of(Scenario.model_validate(scenario))
    target, models = problem.target, problem.belief.centre.first
    value, gradient = target.working(models)
    assert target.natural(value)[0] == pytest.approx(measure(lives(scenario)), rel=0.006)
    steps = 1e-6 * np.eye(models.size)
    up, down = (target.value(models.with_parameters(models.parameters + each)) for each in (steps, -steps))
    assert gradient[0] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (with_block(ADHESIVE, sigma=0.5), "5.9% of units are past the threshold from the start"),
        (
            with_block(LAMP, rate_sd={"min": 1e-6, "max": 6e-6}) | {"target": {"quantile": 0.9}},
            "for some of the planning values, 16% of units never reach the threshold",
        ),
        (LAMP | {"test": {"units": 30, "duration": 100}}, "readouts: is required"),
        (LAMP | {"target": {"mean": True}}, "the mean is infinite"),
    ],
)
def test_what_has_no_answer_is_said_in_words(scenario, words):
    with pytest.raises(altplan.InputError, match=words):
        run("optimize", scenario)


def test_a_plan_speaks_of_wear_and_says_how_far_it_extrapolates():
    result = run("evaluate", LAMP | {"test": LAMP["test"] | {"duration": 5000}}, plan=LAMPS)
    hottest, fall = result["plan"]["groups"][1], 6e-6 * speed(LAMP, 105) * 4000
    assert hottest["measurements"] == 75
    assert hottest["expected_value"] == pytest.approx(100 * np.exp(-fall))
    assert hottest["expected_wear"] == pytest.approx(fall / np.log(100 / 70))
    warnings = " ".join(result["warnings"])
    assert "B10 life is at 12 times its length" in warnings
    assert f"mildest group ages {speed(LAMP, 65):.1f} times" in warnings
    assert "Nothing is measured after 4,000 hours" in warnings
    assert "failure" not in warnings + str(tables(result)).replace("Inputs", "").lower().split("assumptions")[0]
    assert run("evaluate", result["scenario"], plan=result["plan"])["metrics"] == result["metrics"]


def test_a_share_that_never_fails_has_no_curve():
    [curve] = run("evaluate", with_block(LAMP, rate_sd=5e-6), plan=LAMPS)["life_curves"]
    assert [each["share"] for each in curve["quantiles"]] == [0.1, 0.5]


def test_a_wrong_known_energy_biases_the_life_by_its_factor_to_the_inverse_power():
    known = with_block(ADHESIVE, acceleration={"temperature": {"activation_energy": 0.7, "known": True}})
    plan = {"groups": [{"stress": {"temperature": 70}, "inspections": [{"time": t, "units": 44} for t in (0, 16)]}]}
    metrics = run("simulate", known, plan=plan, truth=ADHESIVE["degradation"], replicates=500)["metrics"]
    bias = 2 * np.log(speed(known, 70) / speed(ADHESIVE, 70))
    assert metrics["systematic_difference"] == pytest.approx(bias)
    assert metrics["bias"] == pytest.approx(bias, abs=0.04)


def test_more_units_are_not_offered_as_the_cure_for_a_wrong_power_of_time():
    result = run("simulate", LAMP, plan=LAMPS, truth=LAMP["degradation"] | {"time_power": 1.1}, replicates=300)
    assert [each["code"] for each in result["risks"]] == ["optimistic_precision"]
    assert "units" not in result["summary"]


@pytest.mark.parametrize(
    ("truth", "field"),
    [
        (LAMP["degradation"], "truth.measurement"),
        (ADHESIVE["degradation"] | {"threshold": 30}, "truth.threshold"),
        ({"distribution": "weibull", "p_use": 0.01, "p_high": 0.9, "shape": 2}, "truth: must be a degradation block"),
    ],
)
def test_a_truth_is_about_the_same_thing(truth, field):
    with pytest.raises(altplan.InputError, match=field):
        run("simulate", ADHESIVE, plan=BONDS, truth=truth)


def test_a_comparison_takes_its_own_truths_back():
    options = {"plans": [{"plan": LAMPS}], "replicates": 0}
    first = run("compare", LAMP, truths=[{"degradation": LAMP["degradation"] | {"rate": -1.2e-5}}], **options)
    assert first["table"][0]["metrics"]["estimate"] == pytest.approx(
        np.quantile(lives(with_block(LAMP, rate=-1.2e-5)), 0.1), rel=0.003
    )
    assert run("compare", LAMP, truths=first["truths"], **options)["table"] == first["table"]


def test_sensitivity_moves_the_way_to_the_threshold_and_every_units_rate():
    rows = run("sensitivity", LAMP, plan=LAMPS, values=["start", "rate"])["table"]
    ways = [np.log(row["life"]["start"] / 70) / np.log(100 / 70) for row in rows[:2]]
    assert ways == pytest.approx([1 / 1.15, 1.15])
    assert [row["relative_bias"] for row in rows[2:]] == pytest.approx([1 / 3 - 1, 3 - 1])
