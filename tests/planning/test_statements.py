"""Any mix of lives, accelerations and shares failed that fixes the line gives the same product."""

import math

import pytest

import altplan
from altplan import InputError

OVEN = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 150}
HUMIDITY = {"name": "humidity", "unit": "%", "relationship": "power", "use": 60, "high": 85}
B10, ENERGY = {"quantile": 0.1, "time": 60000}, {"temperature": {"activation_energy": 0.7}}


def factor(celsius):
    return math.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / (celsius + 273.15)))


def scale(celsius):
    return 60000 / math.sqrt(-math.log(0.9)) / factor(celsius)


def share(celsius, time):
    return -math.expm1(-((time / scale(celsius)) ** 2))


def median_at(celsius):
    return {"quantile": 0.5, "time": scale(celsius) * math.sqrt(math.log(2)), "stress": {"temperature": celsius}}


def evaluate(life, stresses=(OVEN,), settings=({"temperature": 110}, {"temperature": 150}), duration=2000):
    scenario = {
        "stresses": list(stresses),
        "life": {"distribution": "weibull", "shape": 2} | life,
        "test": {"duration": duration},
        "target": {"quantile": 0.1},
    }
    return altplan.evaluate(scenario, plan={"groups": [{"stress": each, "units": 40} for each in settings]})


@pytest.mark.parametrize(
    "life",
    [
        {"percentiles": [B10], "acceleration": ENERGY},
        {"percentiles": [B10], "acceleration": {"temperature": {"coefficient": 0.7}}},
        {"percentiles": [{"mean": True, "time": scale(55) * math.gamma(1.5)}], "slope": 0.7},
        {"percentiles": [median_at(100)], "acceleration": {"temperature": {"factor": factor(150)}}},
        {"percentiles": [median_at(100), median_at(140)]},
        {"percentiles": [B10], "p_high": share(150, 300), "p_at": 300},
        {"p_high": share(150, 300), "p_at": 300, "acceleration": ENERGY},
        {"p_use": share(55, 2000), "percentiles": [median_at(120)]},
    ],
)
def test_each_way_to_state_the_capacitor_gives_its_life_and_its_failures(life):
    result = evaluate(life)
    assert result.metrics.estimate == pytest.approx(60000)
    assert result.plan.groups[0].expected_failures == pytest.approx(40 * share(110, 2000))


def test_a_longer_test_is_of_the_same_product():
    assert evaluate({"percentiles": [B10], "acceleration": ENERGY}, duration=4000).metrics.estimate == pytest.approx(
        60000
    )


def test_a_positive_exponent_shortens_life():
    life = {"percentiles": [B10], "acceleration": ENERGY | {"humidity": {"exponent": 2.7}}}
    settings = [{"temperature": t, "humidity": h} for t, h in ((100, 85), (120, 60), (120, 85))]
    groups = evaluate(life, [OVEN, HUMIDITY], settings).plan.groups
    assert groups[0].expected_failures == pytest.approx(40 * share(100, 2000 * (85 / 60) ** 2.7))


@pytest.mark.parametrize(
    ("life", "message"),
    [
        ({"percentiles": [B10]}, r"one more statement.*effect of temperature.*activation_energy"),
        ({"acceleration": ENERGY}, r"one more statement.*the life"),
        ({"percentiles": [B10, median_at(100)], "acceleration": ENERGY}, r"percentiles\[1\].*one statement too many"),
        ({"percentiles": [B10, B10 | {"time": 30000}], "acceleration": ENERGY}, r"conflicts with.*factor of 2 in"),
        ({"percentiles": [B10], "acceleration": {"temperature": {"exponent": 2}}}, "give activation_energy or factor"),
        ({"percentiles": [B10], "acceleration": {"temprature": {"factor": 9}}}, "not a stress.*temperature"),
        ({"percentiles": [B10 | {"time": -5}], "acceleration": ENERGY}, r"percentiles\[0\].time.*above 0"),
    ],
)
def test_statements_that_do_not_fix_one_line_are_named(life, message):
    with pytest.raises(InputError, match=message):
        evaluate(life)
