"""Eyring, reciprocal and logit against their formulas, with an exponential life; and the sign of frequency."""

import numpy as np
import pytest
from scipy.integrate import quad

import altplan
from tests.planning.builders import CELSIUS, plan, run, scenario

USE, LOW, HIGH, STOP = 30, 60, 90, 100
LAWS = {
    "eyring": (lambda s: 11604.518 / (s + 273.15), lambda s: -np.log(s + 273.15), [-5, 0.5]),
    "reciprocal": (lambda s: 1 / s, lambda _: 0, [3, 150]),
    "logit": (lambda s: np.log(s / (100 - s)), lambda _: 0, [6, -0.8]),
}
each_law = pytest.mark.parametrize("name", LAWS)


def stated(name):
    stress = {"name": "x", "unit": "C", "relationship": name, "use": USE, "high": HIGH}
    life = {"distribution": "exponential", "coefficients": LAWS[name][2]}
    return scenario(life, [stress], {"mean": True}, duration=STOP)


def mean_life(name, level):
    term, offset, (intercept, slope) = LAWS[name]
    return np.exp(intercept + slope * term(level) + offset(level))


def weights(name):
    """Those of the two levels in the straight line to use."""
    use, low, high = map(LAWS[name][0], (USE, LOW, HIGH))
    return np.array([high - use, use - low]) / (high - low)


@each_law
def test_a_plan_has_the_closed_form(name):
    metrics = run("evaluate", stated(name), plan=plan((LOW, 200), (HIGH, 100)))["metrics"]
    failures = [200, 100] * -np.expm1(-STOP / mean_life(name, np.array([LOW, HIGH])))
    assert metrics["estimate"] == pytest.approx(mean_life(name, USE))
    assert metrics["variance"] == pytest.approx(np.sum(weights(name) ** 2 / failures))


@each_law
def test_exposure_adds_up_along_a_ramp(name):
    (group,) = run("evaluate", stated(name), plan=plan(({"ramp": {"start": 40, "rate": 0.5}}, 300)))["plan"]["groups"]
    hazard, _ = quad(lambda time: 1 / mean_life(name, 40 + 0.5 * time), 0, STOP)
    assert group["failure_probability"] == pytest.approx(-np.expm1(-hazard), rel=1e-5)


@each_law
def test_a_candidate_is_fitted_by_its_own_formula(name):
    times, offset = {LOW: [150, 420, 610, 900], HIGH: [12, 30, 45, 81]}, LAWS[name][1]
    rows = [{"x": level, "time": time, "status": "F"} for level in times for time in times[level]]
    expected = np.exp(weights(name) @ [np.log(np.mean(times[s])) - offset(s) for s in times] + offset(USE))
    linear = stated(name)
    linear["stresses"][0]["relationship"] = "linear"
    ranking = altplan.fit(linear, rows, candidates=[{"relationships": {"x": name}}]).ranking
    assert [row.metrics.estimate for row in ranking if not row.chosen] == pytest.approx([expected])


def test_a_percentage_of_100_is_refused_by_its_line():
    rows = [{"x": level, "time": 5 + level, "status": "F"} for level in (50, 60, 100)]
    with pytest.raises(altplan.InputError, match="line 3: x must be a percentage"):
        altplan.fit(stated("logit"), rows)


@pytest.mark.parametrize(
    ("name", "time_unit", "exponent", "has_risk", "is_upside_down"),
    [
        ("frequency", "cycles", -0.33, False, False),
        ("frequency", "cycles", 0.33, False, True),
        ("frequency", "hours", -0.33, True, False),
        ("frequency", "hours", 0.67, False, False),
        ("humidity", "cycles", -2.7, True, False),
    ],
)
def test_only_a_life_in_cycles_may_rise_with_frequency(name, time_unit, exponent, has_risk, is_upside_down):
    stresses = [CELSIUS, {"name": name, "relationship": "power", "use": 2, "high": 48}]
    acceleration = {"temperature": {"activation_energy": 0.5}, name: {"exponent": exponent}}
    life = {"distribution": "exponential", "percentiles": [{"mean": True, "time": 300}], "acceleration": acceleration}
    groups = [{"stress": {"temperature": t, name: f}, "units": 100} for t, f in ((50, 2), (120, 2), (120, 48))]
    result = run("evaluate", scenario(life, stresses) | {"time_unit": time_unit}, plan={"groups": groups})
    assert ("life_rises_with_stress" in [each["code"] for each in result["risks"]]) == has_risk
    assert any("Norris-Landzberg" in warning for warning in result["warnings"]) == is_upside_down
