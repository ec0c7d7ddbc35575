"""Fisher information against closed forms, and against simulation for every way of observing a test."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tests.planning.builders import BOND, X, plan, run, scenario

LINE = {"distribution": "weibull", "sigma": 0.6, "coefficients": [7, -3]}
MODES = {
    "distribution": "weibull",
    "sigma": 0.5,
    "modes": [{"name": "turn", "coefficients": [6, -2.1]}, {"name": "ground", "coefficients": [5.8, -1.3]}],
}
STEPS = {"steps": [{"from": 0, "level": 0.3}, {"from": 140, "level": 1}]}
RAMP = {"ramp": {"start": 0, "rate": 0.007}}
TWO_LEVELS = plan((0.4, 1200), (1, 800))
INSPECTED = {
    "groups": [
        {"stress": {"x": x}, "inspections": [{"time": 50, "units": 1000}, {"time": 150, "units": 1000}]}
        for x in (0.4, 0.9)
    ]
}


def test_an_exponential_group_is_worth_its_failures():
    life = {"distribution": "exponential", "coefficients": [7, -3]}
    failures = [n * -math.expm1(-183 / math.exp(7 - 3 * x)) for x, n in ((0.5, 200), (1, 100))]
    result = run("evaluate", scenario(life), plan=plan((0.5, 200), (1, 100)))
    assert result["metrics"]["variance"] == pytest.approx(4 / failures[0] + 1 / failures[1], rel=1e-8)
    assert [group["expected_failures"] for group in result["plan"]["groups"]] == pytest.approx(failures)


def test_an_uncensored_lognormal_test_is_least_squares():
    life = LINE | {"distribution": "lognormal"}
    metrics = run("evaluate", scenario(life, duration=None), plan=plan((0.5, 200), (1, 100)))["metrics"]
    assert metrics["variance"] == pytest.approx(0.36 * (4 / 200 + 1 / 100 + stats.norm.ppf(0.1) ** 2 / 600), rel=1e-7)
    spread_of_x = 2 / 3 * 1 / 3 * 0.25
    assert metrics["determinant"] == pytest.approx(spread_of_x * 2 / 0.6**6, rel=1e-7)


def test_an_uncensored_weibull_test_has_the_known_constants():
    z = math.log(-math.log(0.9))
    expected = 0.36 * (4 / 200 + 1 / 100 + (z - 1 + np.euler_gamma) ** 2 * 6 / math.pi**2 / 300)
    metrics = run("evaluate", scenario(LINE, duration=None), plan=plan((0.5, 200), (1, 100)))["metrics"]
    assert metrics["variance"] == pytest.approx(expected, rel=1e-7)


def test_an_exponential_ramp_matches_direct_integration():
    def hazard(t):
        return math.exp(-7 + 3 * min(0.007 * t, 1))

    def moment(power):
        def integrand(t):
            return (
                min(0.007 * t, 1) ** power
                * hazard(t)
                * math.exp(-integrate.quad(hazard, 0, t, points=[min(t, 1 / 0.007)])[0])
            )

        return integrate.quad(integrand, 0, 183, points=[1 / 0.007])[0]

    information = 100 * np.array([[moment(0), moment(1)], [moment(1), moment(2)]])
    result = run("evaluate", scenario({"distribution": "exponential", "coefficients": [7, -3]}), plan=plan((RAMP, 100)))
    assert result["metrics"]["variance"] == pytest.approx(np.linalg.inv(information)[0, 0], rel=1e-5)
    assert any("Cumulative exposure" in line for line in result["assumptions"])


def test_very_many_readouts_are_as_good_as_watching():
    watched = run("evaluate", scenario(LINE), plan=TWO_LEVELS)["metrics"]["variance"]
    often, seldom = (
        run("evaluate", scenario(LINE, readouts=np.geomspace(0.5, 183, n).round(6).tolist()), plan=TWO_LEVELS)[
            "metrics"
        ]["variance"]
        for n in (400, 4)
    )
    assert watched < often < 1.001 * watched < seldom


@pytest.mark.parametrize(
    ("life", "test", "given"),
    [
        pytest.param(LINE, {}, TWO_LEVELS, id="time censoring"),
        pytest.param(LINE | {"distribution": "lognormal"}, {}, TWO_LEVELS, id="lognormal"),
        pytest.param(LINE | {"distribution": "loglogistic"}, {}, TWO_LEVELS, id="loglogistic"),
        pytest.param(
            {"distribution": "gamma", "shape": 2, "coefficients": [7, -3]}, {}, plan((0.5, 400), (1, 200)), id="gamma"
        ),
        pytest.param(
            {"distribution": "birnbaum_saunders", "shape": 0.8, "coefficients": [7, -3]},
            {},
            plan((0.4, 600), (1, 300)),
            id="fatigue",
        ),
        pytest.param(
            {"distribution": "weibull", "shape_coefficients": [0.2, 0.6], "coefficients": [6, -2]},
            {},
            TWO_LEVELS,
            id="varying shape",
        ),
        pytest.param(LINE, {"failures": 200, "duration": None}, TWO_LEVELS, id="failure censoring"),
        pytest.param(
            LINE,
            {"removals": [{"time": 40, "fraction": 0.4}, {"time": 100, "fraction": 0.5}]},
            TWO_LEVELS,
            id="removals",
        ),
        pytest.param(LINE, {"readouts": [30, 80]}, TWO_LEVELS, id="readouts"),
        pytest.param(LINE, {"one_shot": {}}, INSPECTED, id="one-shot"),
        pytest.param(MODES, {"removals": [{"time": 100, "fraction": 0.3}]}, plan((0.2, 600), (1, 400)), id="modes"),
        pytest.param(MODES, {"readouts": [30, 80]}, TWO_LEVELS, id="modes at readouts"),
        pytest.param(LINE, {}, plan((STEPS, 800)), id="step"),
        pytest.param(
            LINE | {"distribution": "lognormal"},
            {"readouts": [60, 100, 140, 160]},
            plan((STEPS, 3000)),
            id="step at readouts",
        ),
        pytest.param(LINE | {"coefficients": [6, -3]}, {}, plan((RAMP, 500)), id="ramp"),
    ],
)
def test_the_large_sample_variance_agrees_with_simulation(life, test, given):
    metrics = run("simulate", scenario(life, units=None, **test), plan=given, replicates=1500)["metrics"]
    assert metrics["unfit_share"] == 0
    assert metrics["rmse"] == pytest.approx(
        metrics["standard_error"], abs=3.5 * metrics["rmse_standard_error"] + 0.02 * metrics["rmse"]
    )
    assert metrics["coverage"] == pytest.approx(0.95, abs=0.022)


@pytest.mark.parametrize("target", [{"mean": True}, {"first_failure_of": 20, "scale": "time"}, {"reliability_at": 500}])
def test_every_target_agrees_with_simulation_and_with_scipy(target):
    metrics = run(
        "simulate", scenario(LINE, target=target, units=None), plan=plan((0.3, 4000), (1, 2000)), replicates=3000
    )["metrics"]
    life = stats.weibull_min(1 / 0.6, scale=math.exp(7))
    truth = {
        "mean": life.mean(),
        "first_failure_of": integrate.quad(lambda t: life.sf(t) ** 20, 0, 5000)[0],
        "reliability_at": life.sf(500),
    }
    assert metrics["estimate"] == pytest.approx(truth[next(iter(target))], rel=1e-6)
    assert metrics["rmse"] == pytest.approx(metrics["standard_error"], rel=0.05)


def test_planning_values_mean_the_same_however_they_are_given():
    stresses = [X | {"relationship": "sqrt", "use": 1, "high": 9}]
    at_use, at_high = (math.log(183) - 0.6 * math.log(-math.log1p(-p)) for p in (0.001, 0.9))
    slope = (at_high - at_use) / 2
    forms = [
        BOND,
        {"distribution": "weibull", "shape": 1 / 0.6, "p_use": 0.001, "slope": slope},
        {"distribution": "weibull", "sigma": 0.6, "coefficients": [at_use - slope, slope]},
    ]
    first, *others = (
        run("evaluate", scenario(life, stresses), plan=plan((6, 200), (9, 100)))["metrics"] for life in forms
    )
    for other in others:
        assert [other[key] for key in ("estimate", "variance")] == pytest.approx(
            [first[key] for key in ("estimate", "variance")]
        )
