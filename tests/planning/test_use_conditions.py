"""Missions and fleets, against closed forms, SciPy's distributions and simulated lives."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, optimize, stats

import altplan
from altplan.engine.problems import problem_of
from altplan.present.inputs import inputs_table
from altplan.present.view import tables
from altplan.request import parse_scenario

CELSIUS, SHARES = np.array([40.0, 70.0, 95.0]), np.array([0.7, 0.25, 0.05])
PHASES = [{"share": s, "stress": {"heat": c}} for s, c in zip(SHARES.tolist(), CELSIUS.tolist(), strict=True)]
HEAT = {"name": "heat", "unit": "C", "relationship": "arrhenius", "high": 150}
VOLTS = {"name": "volts", "relationship": "power", "high": 20}
ENERGY = {"heat": {"activation_energy": 0.7}}
PLAN = {"groups": [{"stress": {"heat": 115}, "units": 600}, {"stress": {"heat": 150}, "units": 300}]}
FAMILIES = {
    "weibull": ({"shape": 2.0}, lambda scale: stats.weibull_min(2.0, scale=scale)),
    "exponential": ({}, lambda scale: stats.expon(scale=scale)),
    "lognormal": ({"sigma": 0.2}, lambda scale: stats.lognorm(0.2, scale=scale)),
    "loglogistic": ({"sigma": 0.7}, lambda scale: stats.fisk(1 / 0.7, scale=scale)),
    "gamma": ({"shape": 1.6}, lambda scale: stats.gamma(1.6, scale=scale)),
    "birnbaum_saunders": ({"shape": 0.8}, lambda scale: stats.fatiguelife(0.8, scale=scale)),
}
TARGETS = [{"quantile": 0.1}, {"quantile": 0.9}, {"mean": True}, {"first_failure_of": 2}, {"first_failure_of": 5000}]
TARGETS += [{"reliability_at": 20_000}]


def scale_at(celsius, intercept=-12.5, energy=0.7):
    return np.exp(intercept + energy * 11604.518 / (np.asarray(celsius) + 273.15))


def mission_scale(scales):
    return 1 / (SHARES / scales).sum()


def scenario_of(use, name="weibull", life=None, **more):
    life = {"distribution": name, **FAMILIES[name][0], **(life or {"coefficients": [-12.5, 0.7]})}
    test = {"duration": 3000}
    return {"stresses": [HEAT], "life": life, "test": test, "target": {"quantile": 0.1}, use: PHASES} | more


def read(scenario):
    problem = problem_of(parse_scenario(scenario))
    return problem, problem.belief.centre.first


def estimate(scenario):
    problem, models = read(scenario)
    return problem.target.natural(problem.target.value(models))[0]


def survival_of(use, name):
    lives = FAMILIES[name][1](scale_at(CELSIUS) if use == "fleet" else np.full(3, mission_scale(scale_at(CELSIUS))))
    return lambda time: lives.sf(np.asarray(time)[..., None]) @ SHARES


def answer(survival, target):
    if "quantile" in target:
        return np.exp(optimize.brentq(lambda y: 1 - survival(np.exp(y)) - target["quantile"], -5, 30, xtol=1e-12))
    if "reliability_at" in target:
        return survival(target["reliability_at"])
    logs = np.linspace(-20, 60, 8001)
    with np.errstate(divide="ignore"):
        return integrate.trapezoid(np.exp(logs) * survival(np.exp(logs)) ** target.get("first_failure_of", 1), logs)


def assert_gradient(problem, models):
    """Of the target, and of the scale at use, on a batch of models."""
    steps = 1e-5 * np.eye(models.size)
    batch, target = models.with_parameters(models.parameters + np.vstack([steps, -steps])), problem.target
    for values, gradient in (
        (target.value(batch), target.working(models)[1]),
        (target.log_scale_at_use(batch), target.life_at_use(models).location_gradient),
    ):
        assert gradient[0] == approx(np.subtract(*values.reshape(2, -1)) / 2e-5, rel=2e-4, abs=2e-5)


@pytest.mark.parametrize("use", ["mission", "fleet"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_target_and_its_gradient(use, name):
    for target in TARGETS:
        scenario = scenario_of(use, name, target=target)
        assert estimate(scenario) == approx(answer(survival_of(use, name), target), rel=2e-5), target
        assert_gradient(*read(scenario))


def test_a_quantile_between_two_distant_parts_of_a_fleet():
    life = {"distribution": "weibull", "shape": 20, "coefficients": [-12.5, 0.7]}
    lives = stats.weibull_min(20, scale=scale_at(CELSIUS))
    for share in (1e-6, 0.049, 0.051, 0.29, 0.31, 0.999999):
        time = estimate(scenario_of("fleet", target={"quantile": share}) | {"life": life})
        assert lives.cdf(time) @ SHARES == approx(share, rel=1e-7)


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_each_mode_gathers_its_own_damage(use):
    lines = [(-12.5, 0.7), (2.5, 0.25)]
    modes = [{"name": name, "coefficients": line} for name, line in zip("ab", lines, strict=True)]
    scales = np.array([scale_at(CELSIUS, *line) for line in lines])
    if use == "mission":
        scales = np.array([np.full(3, mission_scale(own)) for own in scales])
    scenario = scenario_of(use, life={"modes": modes})
    assert np.exp(-((estimate(scenario) / scales) ** 2).sum(axis=0)) @ SHARES == approx(0.9)
    assert_gradient(*read(scenario))


def test_the_parts_of_a_fleet_may_differ_in_shape():
    life = {"distribution": "weibull", "coefficients": [-12.5, 0.7], "shape_coefficients": [2.5, -0.05]}
    scenario = scenario_of("fleet") | {"life": life}
    lives = stats.weibull_min(scale_at(CELSIUS, 2.5, -0.05), scale=scale_at(CELSIUS))
    assert lives.cdf(estimate(scenario)) @ SHARES == approx(0.1)
    assert_gradient(*read(scenario))


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_a_life_stated_at_use_is_that_of_the_mission_or_fleet(use):
    survival, hot = survival_of(use, "weibull"), FAMILIES["weibull"][1](scale_at(150))
    b10, mean = ({**own, "time": answer(survival, own)} for own in ({"quantile": 0.1}, {"mean": True}))
    lives = [
        {"percentiles": [b10], "acceleration": ENERGY},
        {"percentiles": [mean], "acceleration": ENERGY},
        {"percentiles": [b10, {"quantile": 0.5, "time": hot.median(), "stress": {"heat": 150}}]},
        {"p_use": 1 - survival(1000), "p_high": hot.cdf(1000), "p_at": 1000},
    ]
    if use == "mission":
        factor = mission_scale(scale_at(CELSIUS)) / scale_at(150)
        lives.append({"percentiles": [b10], "acceleration": {"heat": {"factor": factor}}})
    for life in lives:
        problem, models = read(scenario_of(use, life=life))
        assert models.coefficients[0, 0] @ problem.terms.to_user == approx([-12.5, 0.7], rel=1e-6)


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_shares_failed_hold_at_every_corner_of_wide_ranges(use):
    life = {"p_use": {"min": 1e-9, "max": 0.2}, "p_high": {"min": 0.3, "max": 0.9999}}
    problem, _ = read(scenario_of(use, "lognormal", life, target={"reliability_at": 3000}))
    models = problem.belief.cases(problem.belief.extreme_points()).first
    failed = problem.target.natural(-problem.target.value(models))
    assert (failed.min(), failed.max()) == approx((1e-9, 0.2), rel=1e-6)


def test_a_stress_with_its_own_use_anchors_the_planning_values_and_may_be_left_out_of_a_phase():
    life = {"percentiles": [{"quantile": 0.1, "time": 1e5}], "acceleration": ENERGY | {"volts": {"factor": 16}}}
    mission = [{"time": 30, "stress": {"heat": 40}}, {"time": 10, "stress": {"heat": 70, "volts": 10}}]
    scenario = scenario_of("mission", life=life, stresses=[HEAT | {"use": 55}, VOLTS | {"use": 5}], mission=mission)
    lives = 1e5 * scale_at([40, 70]) / scale_at(55) / [1, 4]
    assert estimate(scenario) == approx(1 / (0.75 / lives[0] + 0.25 / lives[1]))


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_a_plan_keeps_its_promise_and_shows_the_phases(use):
    result = altplan.simulate(scenario_of(use), plan=PLAN, replicates=2000, seed=1)
    assert result.metrics.rmse == approx(result.metrics.standard_error, rel=0.06)
    assert result.metrics.coverage == approx(0.95, abs=0.02)
    b10, at_test = result.metrics.estimate, FAMILIES["weibull"][1](scale_at([115, 150])).ppf(0.1)
    assert [group.acceleration_factor for group in result.plan.groups] == approx(b10 / at_test)
    harm = SHARES * (1 / scale_at(CELSIUS) if use == "mission" else FAMILIES["weibull"][1](scale_at(CELSIUS)).cdf(b10))
    found = [phase.share_of_damage or phase.share_of_failures for phase in result.phases]
    assert found == approx(harm / harm.sum())
    [table] = [table for table in tables(result) if table.name == "phases"]
    assert [row[1] for row in table.rows] == ["70%", "25%", "5%"]
    assert ["To estimate", f"{use}'s B10 life, with 95% confidence"] in inputs_table(
        parse_scenario(result.scenario)
    ).rows
    assert result.life_curves[0].levels[0] == 40


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_a_fit_answers_for_the_mission_or_fleet(use):
    random = np.random.default_rng(3)
    rows = [{"heat": c, "time": t} for c in (115, 150) for t in (scale_at(c) * random.weibull(2, 40)).tolist()]
    scenario = {"stresses": [HEAT], "life": {"distribution": "weibull"}, "target": {"quantile": 0.1}, use: PHASES}
    result = altplan.fit(scenario, data={"rows": rows})
    scales, shape, b10 = scale_at(CELSIUS, *result.fit.coefficients), result.fit.shape, result.metrics.estimate
    scales = scales if use == "fleet" else np.full(3, mission_scale(scales))
    assert stats.weibull_min(shape, scale=scales).cdf(b10) @ SHARES == approx(0.1)
    hot = stats.weibull_min(shape, scale=scale_at(150, *result.fit.coefficients))
    assert result.fit.groups[-1].acceleration_factor == approx(b10 / hot.ppf(0.1))
    low, high = result.metrics.likelihood_ratio_interval
    assert low < answer(survival_of(use, "weibull"), {"quantile": 0.1}) < high


@pytest.mark.parametrize("use", ["mission", "fleet"])
def test_a_known_acceleration_refers_to_the_mission_or_fleet(use):
    b10 = answer(survival_of(use, "weibull"), {"quantile": 0.1})
    known = {"heat": {"activation_energy": 0.7, "known": True}}
    scenario = scenario_of(use, life={"percentiles": [{"quantile": 0.1, "time": b10}], "acceleration": known})
    result = altplan.evaluate(scenario, plan={"groups": [{"stress": {"heat": 150}, "units": 40}]})
    assert result.metrics.estimate == approx(b10)
    assert result.plan.groups[0].acceleration_factor == approx(b10 / FAMILIES["weibull"][1](scale_at(150)).ppf(0.1))


def test_a_fleet_of_lots_needs_no_lot_in_use():
    lots = {"name": "lot", "relationship": "category", "levels": ["A", "B"]}
    fleet = [{"share": 0.25, "stress": {"lot": "A"}}, {"share": 0.75, "stress": {"lot": "B"}}]
    life = {"percentiles": [{"mean": True, "time": 700}, {"mean": True, "time": 400, "stress": {"lot": "A"}}]}
    scenario = scenario_of("fleet", "exponential", life, stresses=[lots], fleet=fleet, target={"mean": True})
    result = altplan.evaluate(scenario, plan={"groups": [{"stress": {"lot": lot}, "units": 50} for lot in "AB"]})
    assert [group.acceleration_factor for group in result.plan.groups] == approx([700 / 400, 700 / 800])
    assert [row[0] for row in tables(result)[-1].rows] == ["lot A", "lot B"]


B10 = {"quantile": 0.1, "time": 1e4}


@pytest.mark.parametrize(
    ("use", "change", "message"),
    [
        ("mission", {"mission": PHASES[:2]}, r"scenario.mission: the shares add up to 0.95"),
        ("fleet", {"fleet": PHASES[1:]}, r"scenario.fleet: the shares add up to 0.3"),
        ("mission", {"mission": [PHASES[0], {"time": 3, "stress": {"heat": 9}}]}, "mixes shares and times"),
        ("mission", {"mission": [{"stress": {"heat": 9}}]}, "exactly one of share and time"),
        ("mission", {"mission": [{"share": 1}]}, r"mission\[0\].stress.heat: is required"),
        ("mission", {"mission": [{"share": 1, "stress": {"haet": 9}}]}, "did you mean 'heat'"),
        ("mission", {"mission": [{"share": 1, "stress": {"heat": -300}}]}, "absolute zero"),
        ("mission", {"mission": [{"share": 1, "stress": {"heat": 160}}]}, r"stresses\[0\].high: must be above use"),
        ("mission", {"mission": []}, r"stresses\[0\].use: is required"),
        ("mission", {"stresses": [], "mission": [{"share": 1}]}, "needs a stress"),
        ("mission", {"fleet": PHASES}, "cannot be combined with mission"),
        ("fleet", {"life": {"percentiles": [B10], "acceleration": {"heat": {"factor": 50}}}}, "not one number"),
        ("mission", {"life": {"percentiles": [B10, B10 | {"stress": {"heat": 60}}]}}, "two lines may fit"),
        ("fleet", {"life": {"percentiles": [B10], "p_use": 0.1, "acceleration": ENERGY}}, "one statement too many"),
    ],
)
def test_what_has_no_meaning_is_refused(use, change, message):
    with pytest.raises(altplan.InputError, match=message):
        altplan.evaluate(scenario_of(use, **change), plan=PLAN)


@pytest.mark.parametrize("use", ["mission", "fleet"])
@pytest.mark.parametrize("target", TARGETS)
def test_simulated_tests_with_no_estimate_spoil_no_others(use, target):
    problem, models = read(scenario_of(use, target=target))
    batch = models.with_parameters(np.vstack([np.full(models.size, np.nan), models.parameters]))
    with np.errstate(invalid="ignore"):
        assert problem.target.value(batch)[1] == approx(problem.target.value(models)[0])
    assert problem.target.value(models.with_parameters(models.parameters[:0])).shape == (0,)
