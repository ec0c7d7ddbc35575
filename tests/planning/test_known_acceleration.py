"""Acceleration that is known, tests with no stress, and the acceleration factors of a plan."""

import math

import numpy as np
import pytest
from scipy import stats

import altplan
from altplan.errors import InputError
from altplan.present.sheets import run_sheet
from altplan.present.view import tables
from tests.planning.builders import X, plan, run, scenario, weibull_rows

OVEN = {"name": "t", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 125}
VOLTS = {"name": "v", "relationship": "power", "use": 5, "high": 12}
HOT = plan((125, 60), name="t")


def arrhenius(energy, celsius=125, use=55):
    return math.exp(energy * 11604.518 * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def life(b10=30_000, **acceleration):
    percentiles = [{"quantile": 0.1, "time": b10}]
    return {"distribution": "weibull", "shape": 2, "percentiles": percentiles, "acceleration": acceleration}


def known(**way):
    return way | {"known": True}


def oven(given=None, stress=OVEN, **test):
    return scenario(life(t=given or known(activation_energy=0.7)), [stress], **{"units": 60, "duration": 1000} | test)


def without_stress(**test):
    return scenario(life(30_000 / arrhenius(0.7)), [], **{"units": 60, "duration": 1000} | test)


@pytest.mark.parametrize(
    ("stress", "way", "factor"),
    [
        (OVEN, {"activation_energy": 0.7}, arrhenius(0.7)),
        (OVEN, {"coefficient": 0.7}, arrhenius(0.7)),
        (OVEN | {"high": None, "levels": [125]}, {"factor": 50}, 50),
        (OVEN | {"relationship": "eyring"}, {"factor": 50}, 50),
        (OVEN | {"relationship": "eyring"}, {"activation_energy": 0.7}, arrhenius(0.7) * 398.15 / 328.15),
        (OVEN | {"relationship": "power"}, {"exponent": 5}, (125 / 55) ** 5),
    ],
)
def test_one_level_gives_the_exponentials_closed_form(stress, way, factor):
    given = oven(known(**way), stress)
    given["life"] |= {"distribution": "exponential", "shape": None}
    result = run("optimize", given)
    [group], failed = result["plan"]["groups"], 1 - 0.9 ** (1000 * factor / 30_000)
    assert (group["stress"], group["units"]) == ({"t": 125}, 60)
    assert (group["acceleration_factor"], group["duration_at_use"]) == pytest.approx((factor, 1000 * factor))
    assert result["metrics"]["variance"] == pytest.approx(1 / (60 * failed))
    assert result["certificate"]["efficiency_at_least"] > 0.999
    assert not any("cannot check" in warning for warning in result["warnings"])


def test_a_known_factor_refers_to_the_mission():
    phases = [{"share": 0.8, "stress": {"t": 40}}, {"share": 0.2, "stress": {"t": 85}}]
    factor = 1 / (0.8 / arrhenius(0.7, use=40) + 0.2 / arrhenius(0.7, use=85))
    given = oven(known(factor=factor), OVEN | {"use": None}) | {"mission": phases}
    [group] = run("evaluate", given, plan=plan((100, 60), name="t"))["plan"]["groups"]
    assert group["acceleration_factor"] == pytest.approx(factor / arrhenius(0.7, use=100))


@pytest.mark.parametrize(
    "test",
    [{}, {"failures": 10}, {"readouts": [300, 1000]}, {"one_shot": {"min_inspections": 2, "interval_step": 250}}],
)
def test_no_stress_is_a_known_stress_on_another_clock(test):
    plain = run("optimize", without_stress(**test))
    hot = run("optimize", oven(stress=OVEN | {"high": None, "levels": [125]}, **test))
    assert plain["metrics"]["variance"] == pytest.approx(hot["metrics"]["variance"], rel=1e-4)
    assert [(group["stress"], group["acceleration_factor"]) for group in plain["plan"]["groups"]] == [
        ({}, pytest.approx(1))
    ]
    again = run("evaluate", plain["scenario"], plan=plain["plan"])
    assert again["metrics"]["variance"] == pytest.approx(plain["metrics"]["variance"])


def test_a_known_stress_beside_an_estimated_one_only_speeds_the_clock():
    mixed = life(200_000, t=known(activation_energy=0.7), v={"exponent": 3})
    both = run("optimize", scenario(mixed, [OVEN, VOLTS], duration=500))
    alone = run("optimize", scenario(life(200_000, v={"exponent": 3}), [VOLTS], duration=500 * arrhenius(0.7)))
    assert {group["stress"]["t"] for group in both["plan"]["groups"]} == {125}
    assert both["ideal"]["metrics"]["variance"] == pytest.approx(alone["ideal"]["metrics"]["variance"], rel=1e-3)


def test_a_test_to_failure_runs_at_the_harshest_level():
    [group] = run("optimize", oven(duration=None))["plan"]["groups"]
    assert group["stress"] == {"t": 125}


@pytest.mark.parametrize("given", [known(coefficient=-3), {"coefficient": -3}])
@pytest.mark.parametrize(
    ("load", "factor"),
    [
        ({"steps": [{"from": 0, "level": 0.5}, {"from": 75, "level": 1}]}, 0.75 * math.exp(1.5) + 0.25 * math.exp(3)),
        ({"ramp": {"start": 0, "rate": 0.01}}, math.expm1(3) / 3),
    ],
)
def test_the_factor_of_a_changing_stress_is_its_mean_over_the_run(given, load, factor):
    result = altplan.evaluate(scenario(life(300, x=given), duration=100), plan=plan((load, 300)))
    [group], sheet = result.plan.groups, run_sheet(result)
    assert (group.acceleration_factor, group.duration_at_use) == pytest.approx((factor, 100 * factor))
    assert group.failure_probability == pytest.approx(1 - 0.9 ** ((100 * factor / 300) ** 2))
    assert sheet.rows[0][sheet.headers.index("Equals in use")] == pytest.approx(100 * factor, rel=5e-3)
    assert "Equals in use" in next(iter(tables(result.to_dict()))).headers


@pytest.mark.parametrize("is_stated_by_lives", [False, True])
def test_a_wrong_known_value_is_a_bias_however_the_truth_is_stated(is_stated_by_lives):
    truth = life(t={"activation_energy": 0.6})
    if is_stated_by_lives:
        truth["percentiles"].append({"quantile": 0.1, "time": 30_000 / arrhenius(0.6), "stress": {"t": 125}})
        del truth["acceleration"]
    metrics = run("simulate", oven(), plan=plan((125, 2000), name="t"), truth=truth, replicates=200)["metrics"]
    assert metrics["systematic_error"] == pytest.approx(arrhenius(0.1) - 1)
    assert metrics["bias"] == pytest.approx(math.log(arrhenius(0.1)), abs=0.01)
    assert metrics["coverage"] == 0


def test_the_systematic_error_at_two_levels_matches_simulation():
    two, truth = plan((125, 1000), (110, 3000), name="t"), life(t=known(activation_energy=0.65))
    metrics = run("simulate", oven(), plan=two, truth=truth, replicates=200)["metrics"]
    assert metrics["systematic_difference"] == pytest.approx(metrics["bias"], abs=0.006)


def test_compare_holds_the_value_that_each_plan_assumed():
    plans = [{"name": "held", "plan": HOT, "life": life(t=known(activation_energy=0.9))}, {"name": "estimated"}]
    result = run("compare", oven({"activation_energy": 0.7}), plans=plans, replicates=300)
    held, estimated = (row["metrics"] for row in result["table"])
    assert held["systematic_error"] == pytest.approx(arrhenius(0.2) - 1)
    assert held["bias"] == pytest.approx(math.log(arrhenius(0.2)), abs=0.05)
    assert "systematic_error" not in estimated
    share = held["variance"] / (held["variance"] + math.log(arrhenius(0.2)) ** 2)
    assert result["plans"][0]["least_efficiency"] == pytest.approx(held["efficiency"] * share)


def test_sensitivity_ranks_a_known_value_by_its_bias():
    result = run("sensitivity", oven(), percentages=[10])
    assert result["matters_most"] == "acceleration.t.activation_energy"
    assert result["ranking"][0]["systematic_error"] == pytest.approx(arrhenius(-0.07) - 1)
    assert "too low" in result["summary"]


def test_a_known_value_beside_coefficients_moves_about_the_harshest_setting():
    given = oven()
    given["life"] |= {"percentiles": [], "coefficients": [-13.5]}
    result = run("sensitivity", given, percentages=[10], values=["acceleration"])
    [cell] = result["table"]
    assert cell["kept_metrics"]["standard_error"] == pytest.approx(result["metrics"]["standard_error"])
    assert cell["relative_bias"] == pytest.approx(arrhenius(-0.07) - 1)


def test_a_fit_holds_the_known_value_and_hands_it_on():
    rows = weibull_rows(3, [(1, 40)], (6, 0), 0.5, 500)
    times, failed = np.array([row["time"] for row in rows]), np.array([row["status"] == "F" for row in rows])
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)
    b10 = stats.weibull_min.ppf(0.1, shape, scale=scale)
    given = scenario({"distribution": "weibull", "acceleration": {"x": known(factor=20)}}, units=80, duration=800)
    result = run("fit", given, data={"rows": rows})
    assert result["metrics"]["estimate"] == pytest.approx(20 * b10, rel=1e-3)
    assert result["fit"]["acceleration"] == {"x": {"coefficient": pytest.approx(-math.log(20)), "known": True}}
    assert not any("scenario.life.acceleration" in warning for warning in result["warnings"])
    handed = result["planning_values"]
    for block in (handed["point"], handed["prior"], result["engineering_values"]["point"]):
        planned = run("optimize", scenario(block, [X | {"high": 0.9}]))
        assert planned["metrics"]["estimate"] == pytest.approx(20 * b10, rel=1e-3)
        assert planned["plan"]["groups"][0]["acceleration_factor"] == pytest.approx(20**0.9)
    assert [group["stress"] for group in run("replan", given, data={"rows": rows})["plan"]["groups"]] == [{"x": 1}]
    plain = run("fit", scenario({"distribution": "weibull"}, []), data={"rows": rows})
    assert plain["metrics"]["estimate"] == pytest.approx(b10, rel=1e-3)
    assert plain["fit"]["log_likelihood"] == pytest.approx(result["fit"]["log_likelihood"])


def test_a_report_needs_no_stress(tmp_path):
    report = altplan.optimize(without_stress()).export("report.html", tmp_path / "report.html").read_text()
    assert "Expected failures" in report
    assert "Equals in use" not in report


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (oven(known(activation_energy={"min": 0.6, "max": 0.8})), "activation_energy: is known, so it must be a plain"),
        (oven(known(factor=0)), "factor: must be above 0"),
        (oven(known(activation_energy=70)), "is too large"),
        (oven(known(factor=9), OVEN | {"degree": 2}), "has a square or an interaction"),
        (oven({"factor": 9}, OVEN | {"high": None, "levels": [125]}), "levels: needs at least 2 levels"),
        (oven(spacing="equal"), "equal spacing cannot be combined with known acceleration"),
        (without_stress(loading="step"), "no stress cannot be combined with step"),
        (scenario(stresses=[]), "p_high: refers to the highest stress"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        run("optimize", given)
