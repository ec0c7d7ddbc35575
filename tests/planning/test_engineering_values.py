"""Lives and accelerations as ranges and priors in each kind, and as what a fit hands over."""

import math
from pathlib import Path

import numpy as np
import pytest
from rich.console import Console
from scipy.stats import norm

import altplan
from altplan import InputError
from altplan.engine.problems import problem_of
from altplan.present.inputs import inputs_table
from altplan.present.text import render
from altplan.present.view import tables
from altplan.request import parse_scenario, read_text
from tests.planning.test_statements import B10, ENERGY, HUMIDITY, OVEN, share

PILOT = Path(__file__).parents[2] / "examples/data/bond-pilot.csv"
BOND = {"stresses": [OVEN | {"use": 50, "high": 120}], "life": {"distribution": "weibull"}, "target": {"quantile": 0.1}}
PLAN = {"groups": [{"stress": {"temperature": 115}, "units": 60}, {"stress": {"temperature": 150}, "units": 30}]}


def capacitor(energy=0.7, time=60000, **life):
    life = life or {
        "percentiles": [B10 | {"time": time}],
        "acceleration": {"temperature": {"activation_energy": energy}},
    }
    return {
        "stresses": [OVEN],
        "life": {"distribution": "weibull", "shape": 2} | life,
        "test": {"units": 90, "duration": 2000},
        "target": {"quantile": 0.1},
    }


def test_figures_are_given_at_the_best_guesses():
    scenario = capacitor({"min": 0.6, "max": 1.0, "best": 0.7}, {"min": 50000, "max": 200000, "best": 60000})
    result = altplan.evaluate(scenario, PLAN)
    assert result.metrics.estimate == pytest.approx(60000)
    assert result.plan.groups[0].expected_failures == pytest.approx(60 * share(115, 2000))
    assert "At the best guesses" in result.summary
    assert ["Activation energy (eV)", "0.6 to 1, best guess 0.7"] in inputs_table(parse_scenario(scenario)).rows


def test_a_best_guess_leaves_the_worst_case_alone():
    plain, guessed = (altplan.evaluate(capacitor({"min": 0.6, "max": 1.0} | best), PLAN) for best in ({}, {"best": 1}))
    assert guessed.metrics.worst_ratio == pytest.approx(plain.metrics.worst_ratio, rel=1e-3)


def test_a_best_guess_outside_its_range_is_refused():
    with pytest.raises(InputError, match=r"activation_energy\.best: must lie between"):
        altplan.optimize(capacitor({"min": 0.5, "max": 0.9, "best": 1}))


def test_sensitivity_moves_each_statement_in_its_own_form():
    table = altplan.sensitivity(capacitor(), plan=PLAN, values=["percentiles", "acceleration"]).table
    assert [row.kept_metrics.estimate for row in table] == pytest.approx([20000, 180000, 60000, 60000])
    energies = [row.life["acceleration"]["temperature"]["activation_energy"] for row in table]
    assert energies == pytest.approx([0.7, 0.7, 0.56, 0.875])


def test_a_life_under_stress_moves_less_and_its_best_guess_moves_with_it():
    time = {"min": 200, "max": 250, "best": 210}
    scenario = capacitor(percentiles=[B10 | {"time": time, "stress": {"temperature": 150}}], acceleration=ENERGY)
    table = altplan.sensitivity(scenario, plan=PLAN, values=["percentiles"]).table
    assert table[1].life["percentiles"][0]["time"] == {"min": 400, "max": 500, "best": 420}


def test_shares_with_no_time_of_their_own_say_what_life_they_imply():
    shares = {"p_use": share(55, 2000), "acceleration": ENERGY}
    [warning] = [each for each in altplan.evaluate(capacitor(**shares), PLAN).warnings if "p_at" in each]
    assert "B10 life is about 60,000" in warning
    assert "add p_at: 2000" in warning
    assert not any("p_at" in each for each in altplan.evaluate(capacitor(**shares, p_at=2000), PLAN).warnings)


def test_no_kind_that_changes_the_duration_changes_the_product():
    scenario = capacitor(p_use=share(55, 2000), acceleration=ENERGY)
    longer = {"groups": [group | {"duration": 4000} for group in PLAN["groups"]]}
    sized = altplan.size(scenario, {"standard_error": 0.3}, minimize="duration")
    rows = [
        sized,
        altplan.evaluate(sized.scenario, sized.plan),
        *altplan.pareto(scenario, against="duration", points=2, down_to=0.5).front,
        *altplan.compare(scenario, [{"name": "longer", "plan": longer}], replicates=0).table,
    ]
    assert sized.plan.duration != 2000
    assert [row.metrics.estimate for row in rows] == pytest.approx([60000] * 5)


def test_replanning_the_rest_of_a_test_keeps_the_product():
    rows = [{"temperature": 150, "time": time, "status": "F"} for time in (200, 330, 450, 500)]
    shares = {"p_use": share(55, 2000), "acceleration": ENERGY}
    tied, stated = (
        altplan.replan(each, rows, seed=1) for each in (capacitor(**shares), capacitor(**shares, p_at=2000))
    )
    assert tied.plan.duration == 1500
    assert tied.metrics.estimate == stated.metrics.estimate


@pytest.fixture(scope="module")
def pilot():
    return altplan.fit(BOND, PILOT)


def belief_of(life, scenario=BOND):
    return problem_of(parse_scenario(scenario | {"life": life, "test": {"units": 50, "duration": 100}})).belief


@pytest.mark.parametrize("form", ["point", "prior", "ranges"])
def test_each_form_of_a_fit_is_the_same_product(pilot, form):
    stated, coefficients = belief_of(pilot.engineering_values[form]), belief_of(pilot.planning_values[form])
    assert stated.centre.first.parameters == pytest.approx(coefficients.centre.first.parameters)
    if form == "prior":
        assert stated.expected[0].first.parameters == pytest.approx(coefficients.expected[0].first.parameters)


def test_the_ranges_are_wald_intervals_of_a_life_that_does_not_lean_on_the_rest(pilot):
    ranges, fit = pilot.engineering_values.ranges, pilot.fit
    [life], covariance = ranges["percentiles"], np.array(pilot.planning_values.prior["uncertainty"]["covariance"])
    quantile = fit.sigma * math.log(-math.log(1 - life["quantile"]))
    gradient = np.array([1, 11604.518 / (life["stress"]["temperature"] + 273.15), quantile])
    errors, error = np.sqrt(np.diag(covariance)), math.sqrt(gradient @ covariance @ gradient)
    assert math.log(life["time"]["max"] / life["time"]["best"]) == pytest.approx(norm.ppf(0.95) * error, rel=1e-3)
    energy = ranges["acceleration"]["temperature"]["activation_energy"]
    assert energy["max"] - energy["best"] == pytest.approx(norm.ppf(0.95) * errors[1], rel=1e-3)
    assert np.abs(gradient @ covariance / error / errors)[1:].max() < 0.15


def test_a_known_acceleration_is_handed_on_as_known_with_the_life_at_use():
    known = {"temperature": {"activation_energy": 0.7, "known": True}}
    result = altplan.fit(BOND | {"life": {"distribution": "exponential", "acceleration": known}}, PILOT)
    life = result.engineering_values.ranges
    assert life["acceleration"] == known
    assert life["percentiles"][0]["time"]["best"] == pytest.approx(result.metrics.estimate)


def test_what_is_printed_can_be_pasted(pilot):
    console = Console(width=70)
    with console.capture() as capture:
        console.print(render(pilot))
    text = capture.get().split("90% confidence")[-1].split("Paste either")[0]
    pasted = belief_of(read_text(text.strip())["life"]).centre.first.parameters
    assert pasted == pytest.approx(belief_of(pilot.planning_values.point).centre.first.parameters, abs=2e-3)


def two_stresses(settings):
    random = np.random.default_rng(1)
    rows = [
        {"temperature": celsius, "humidity": humidity, "time": time, "status": "F"}
        for celsius, humidity in settings
        for time in math.exp(0.7 * 11604.518 / (celsius + 273.15) - 5) * humidity**-2.7 * random.weibull(4, 100)
    ]
    return BOND | {"stresses": [OVEN, HUMIDITY]}, rows


def test_an_exponent_has_its_textbook_sign_and_correlated_slopes_stay_joint():
    apart = altplan.fit(*two_stresses([(100, 60), (100, 85), (130, 60), (130, 85)])).engineering_values
    assert apart.ranges["acceleration"]["humidity"]["exponent"]["best"] == pytest.approx(2.7, abs=0.25)
    together = altplan.fit(*two_stresses([(100, 60), (113, 75), (130, 85)])).engineering_values
    assert together.ranges["uncertainty"]["form"] == "ranges"


def test_a_model_with_no_single_slope_is_printed_as_coefficients():
    scenario, rows = two_stresses([(100, 60), (100, 85), (130, 60), (130, 85)])
    scenario["life"] = {"distribution": "weibull", "interactions": [["temperature", "humidity"]]}
    result = altplan.fit(scenario, rows)
    [table] = [each for each in tables(result) if each.name == "planning_values"]
    assert result.engineering_values is None
    assert read_text(table.rows[1][0])["life"]["coefficients"] == result.fit.coefficients
