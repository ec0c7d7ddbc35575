"""Re-planning a degradation test, and its sheets."""

import csv
import io

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx  # noqa: PT013

import altplan
from altplan import InputError
from altplan.belief.posterior import Draws
from altplan.inline import prepare
from altplan.kinds.replan.study import ReplanStudy
from altplan.present.exports import export
from altplan.responses.degradation.continuation import to_come
from tests.planning import headlines
from tests.planning.headlines import heat_factor
from tests.planning.paths import ADHESIVE, LAMP, with_block

CELLS = [(50, 0, 10), (55, 4, 10), (70, 4, 10)]


def bonds(cells=CELLS, rate=-0.015, seed=1):
    random = np.random.default_rng(seed)
    return [
        {"temperature": level, "time": weeks, "value": 87.4 * np.exp(lost + error)}
        for level, weeks, units in cells
        for lost in [rate * heat_factor(0.6364, 25, level) * weeks**0.5]
        for error in random.normal(0, 0.158, units)
    ]


def lamps(levels=(75, 105) * 10, times=(0, 1000, 2000), rate_sd=1.2e-6):
    random = np.random.default_rng(2)
    return [
        {"unit": unit, "temperature": level, "time": time, "value": 100 * np.exp(start + slope * time + error)}
        for unit, level in enumerate(levels, 1)
        for start, slope in [(random.normal(0, 0.01), random.normal(-6e-6, rate_sd) * heat_factor(0.45, 45, level))]
        for time, error in zip(times, random.normal(0, 0.006, len(times)), strict=True)
    ]


def request(scenario, rows, **more):
    return {"kind": "replan", "scenario": scenario, "data": {"rows": rows}, "seed": 1, **more}


def lamp_theta(block):
    energy = block["acceleration"]["temperature"]["activation_energy"]
    spreads = block["sigma"], block["start_sd"], -block["rate_sd"] / block["rate"]
    return np.array([np.log(block["start"]), np.log(-block["rate"]), energy, *spreads])


@pytest.fixture(scope="module")
def half_way():
    """The last lamp has missed the last readout."""
    return altplan.run(request(LAMP, lamps()[:-1], remaining={"duration": 1500}))


def test_the_outlook_counts_every_reading_of_old_running_and_new_lamps(half_way):
    result = half_way.to_dict()
    theta = lamp_theta(result["planning_values"]["point"] if result["basis"] == "fit" else result["posterior"]["life"])
    times = [0, 1000, 2000, 3000, 3500]
    old = [(75, 10, times), (105, 9, times), (105, 1, times[:2])]
    new = [(each["stress"]["temperature"], each["units"], [0, 1000, 1500]) for each in result["plan"]["groups"]]
    assert (result["running_units"], result["plan"]["total_units"]) == (19, 10)
    assert result["precision"]["without_new_units"]["variance"] == approx(headlines.lamp_variance(theta, old), rel=1e-4)
    assert result["metrics"]["variance"] == approx(best := headlines.lamp_variance(theta, old + new), rel=1e-4)
    others = [headlines.lamp_variance(theta, [*old, (level, 10, [0, 1000, 1500])]) for level in range(45, 106, 5)]
    assert best < 1.01 * min(others)
    assert "Read the running units at 3,000; 3,500 hours." in result["warnings"]


def test_the_posterior_is_that_of_quadrature():
    priors = {
        "rate": {"prior": "uniform", "min": -0.04, "max": -0.005},
        "start": {"prior": "uniform", "min": 70, "max": 110},
    }
    priors |= {"sigma": {"prior": "uniform", "min": 0.08, "max": 0.25}}
    held = {"temperature": {"activation_energy": 0.6364, "known": True}}
    rows = bonds()
    seen = ReplanStudy(prepare(request(with_block(ADHESIVE, **priors, acceleration=held), rows))).evidence
    draws = Draws.of(seen.draws.priors, seen.log_likelihood, 100_000)
    grid = (np.arange(70) + 0.5) / 70
    rate, start, sigma = np.meshgrid(*(each["min"] + (each["max"] - each["min"]) * grid for each in priors.values()))
    total = -len(rows) * np.log(sigma)
    for row in rows:
        lost = rate * heat_factor(0.6364, 25, row["temperature"]) * row["time"] ** 0.5
        total -= (np.log(row["value"] / start) - lost) ** 2 / sigma**2 / 2
    lives = headlines.bond_life([np.log(start), np.log(-rate)], sigma)
    expected = np.quantile(lives, [0.025, 0.5, 0.975], weights=np.exp(total - total.max()), method="inverted_cdf")
    assert np.exp(draws.quantiles(seen.problem.target.value, [0.025, 0.5, 0.975])) == approx(expected, rel=0.01)


def test_later_readings_of_a_lamp_are_drawn_given_its_own():
    study = ReplanStudy(prepare(request(LAMP, lamps())))
    problem = study.problem
    response, _ = study.progress.continued(problem, np.full(2, 2000.0))
    model, cohort = problem.belief.centre.first, response.cohorts[0]
    theta = lamp_theta(LAMP["degradation"])
    mean, joint = headlines.lamp_light(theta, 75, np.arange(0.0, 4001, 1000))
    gain = joint[3:, :3] @ np.linalg.inv(joint[:3, :3])
    expected = mean[3:] + (np.log(cohort.values) - mean[:3]) @ gain.T
    assert np.log(model.gauge.measurement(to_come(model, problem.terms, cohort)[0])) == approx(expected)
    sampler = response.simulate(model, problem.model(), problem.constant(np.array([[90.0]]), 5))
    drawn = np.log(model.gauge.measurement(sampler.cells(1, 0, 4000)[1].margins[:, 0]))
    assert drawn[:, :3] == approx(np.tile(np.log(cohort.values[0]), (4000, 1)))
    assert np.cov(drawn[:, 3:].T) == approx(joint[3:, 3:] - gain @ joint[:3, 3:], rel=0.1)


def test_bonds_that_are_ageing_count_at_their_own_ages():
    groups = [{"stress": {"temperature": 55}, "inspections": [{"time": 16, "units": 58}]}]
    result = altplan.run(request(ADHESIVE, bonds(), ageing={"groups": groups})).to_dict()
    values = result["planning_values"]["point"] if result["basis"] == "fit" else result["posterior"]["life"]
    whole = [
        {"stress": {"temperature": level}, "inspections": [{"time": time, "units": units} for time, units in cells]}
        for level, cells in {55: [(0, 10), (4, 10), (16, 58)], 70: [(4, 10)]}.items()
    ]
    alike = altplan.evaluate(ADHESIVE | {"degradation": values}, {"groups": whole})
    assert ("plan" in result, result["running_units"]) == (False, 58)
    assert result["metrics"]["variance"] == approx(alike.metrics.variance)


def test_one_oven_cannot_be_fitted_but_refutes_a_wrong_rate_and_leads_to_a_cooler_one():
    result = altplan.run(request(ADHESIVE, bonds([(70, 0, 10), (70, 4, 20)], rate=-0.03))).to_dict()
    assert (result["identified"], result["plan"]["total_units"], result["plan"]["duration"]) == (False, 58, 12)
    assert result["posterior"]["planning_values_p_value"] < 1e-3
    assert min(group["stress"]["temperature"] for group in result["plan"]["groups"]) < 60
    assert "list them in `ageing`" in " ".join(result["warnings"])


def test_a_spread_that_was_left_out_is_learnt():
    block = {key: value for key, value in LAMP["degradation"].items() if key != "rate_sd"}
    values = ReplanStudy(prepare(request(LAMP | {"degradation": block}, lamps()))).evidence.describe()["life"]
    assert -values["rate_sd"] / values["rate"] == approx(0.2, rel=0.35)


def test_a_scenario_written_for_a_fit_stops_once_the_goal_is_met():
    block = {key: LAMP["degradation"][key] for key in ("measurement", "scale", "threshold")}
    scenario, rows = LAMP | {"degradation": block}, lamps((75, 105) * 15)
    error = ReplanStudy(prepare(request(scenario, rows))).model.metrics(profiled=False)["standard_error"]
    for factor in (0.98, 1.02):
        study = ReplanStudy(prepare(request(scenario, rows, goal={"standard_error": factor * error})))
        assert study._can_stop() == (factor > 1)


def test_only_destroyed_units_are_listed_apart_from_the_data():
    with pytest.raises(InputError, match="ageing: is for destructive"):
        altplan.run(request(LAMP, lamps(), ageing={"groups": [{"stress": {"temperature": 55}, "units": 5}]}))


def sheet_rows(result):
    return list(csv.reader(io.StringIO(export(result.to_dict(), "data-sheet.csv").decode("utf-8-sig"))))


def test_the_sheet_of_new_lamps_has_their_own_names_and_readouts(half_way):
    _, *rows = sheet_rows(half_way)
    assert {(row[1], row[3]) for row in rows} == {(f"N20-{n}", t) for n in range(1, 11) for t in ("0", "1000", "1500")}


@pytest.mark.parametrize("file", ["data-sheet.csv", "run-sheet.xlsx"])
@pytest.mark.parametrize("scenario", [with_block(ADHESIVE, unit="N"), LAMP], ids=["destructive", "repeated"])
def test_a_partly_filled_sheet_gives_the_fit_of_its_readings(scenario, file, tmp_path):
    size = {"units": 8} if scenario is LAMP else {"inspections": [{"time": t, "units": 8} for t in (0, 4, 16)]}
    plan = altplan.evaluate(scenario, {"groups": [{"stress": {"temperature": each}, **size} for each in (60, 70)]})
    header, *rows = sheet_rows(plan)
    places = [(int(unit), float(level or 60), float(time)) for _, unit, level, time, _ in rows]  # unaged: no level
    if scenario is LAMP:
        seen = lamps([60] * 8 + [70] * 8, LAMP["test"]["readouts"])
        values = {(row["unit"], row["temperature"], row["time"]): row["value"] for row in seen}
    else:
        values = dict(zip(places, (row["value"] for row in bonds([(*at[1:], 1) for at in places])), strict=True))
    assert sorted(values) == sorted(places)
    filled = [round(values[at], 2) if n % 7 else None for n, at in enumerate(places)]
    path = plan.export(file, tmp_path / file)
    if file.endswith(".csv"):
        with path.open("w", newline="", encoding="utf-8") as sheet:
            csv.writer(sheet).writerows([header, *([*row[:-1], each] for row, each in zip(rows, filled, strict=True))])
    else:
        book = load_workbook(path)
        for row, value in zip(book["Data"].iter_rows(min_row=2), filled, strict=True):
            row[-1].value = value
        book.save(path)
    keys = ("unit", "temperature", "time", "value")
    plain = [dict(zip(keys, (*at, each), strict=True)) for at, each in zip(places, filled, strict=True) if each]
    found, expected = (
        ReplanStudy(prepare(request(scenario, []) | {"data": data})).model.metrics(profiled=False)["interval"]
        for data in ({"file": str(path)}, {"rows": plain})
    )
    assert found == approx(expected, rel=1e-4)
