"""Every figure that `evaluate` reports, against textbook theory."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import integrate, special, stats

from tests.planning import textbook
from tests.planning.builders import BOND, X, plan, run, scenario

THETA = textbook.weibull()
GROUPS = [(0.5, 150), (0.75, 90), (1, 60)]
INFORMATION = textbook.information(THETA, GROUPS)
Z = stats.norm.ppf(0.95)
TIMES = np.geomspace(1e-4, 183, 3000)
"""Readouts so close together that they are as good as watching."""


def evaluate(request, groups=GROUPS, **more):
    return run("evaluate", request, plan=plan(*groups), **more)


def chances(failed_by):
    return np.diff(failed_by, prepend=0, append=1)


def log_mean(theta, fleet=1):
    return theta[0] + special.gammaln(1 + theta[2]) - theta[2] * np.log(fleet)


@pytest.mark.parametrize("scale", ["log", "time"])
@pytest.mark.parametrize(
    ("target", "log_target"),
    [
        ({"quantile": 0.02}, lambda theta: textbook.log_quantile(theta, 0.02)),
        ({"mean": True}, log_mean),
        ({"first_failure_of": 40}, lambda theta: log_mean(theta, 40)),
    ],
)
def test_the_precision_of_a_time_is_the_delta_methods(target, log_target, scale):
    metrics = evaluate(scenario(target=target | {"scale": scale, "confidence": 0.9}))["metrics"]
    time, error = np.exp(log_target(THETA)), textbook.delta_variance(log_target, THETA, INFORMATION) ** 0.5
    reported = error * time if scale == "time" else error
    assert metrics["estimate"] == approx(time)
    assert (metrics["standard_error"], metrics["variance"]) == approx((reported, reported**2), rel=1e-5)
    assert metrics["interval"] == approx([time * np.exp(-Z * error), time * np.exp(Z * error)], rel=1e-5)
    assert metrics["bounds_ratio"] == approx(np.exp(2 * Z * error), rel=1e-5)


def test_a_reliability_has_its_interval_on_the_logit_scale_and_the_bounds_ratio_of_that_interval():
    def reliability(theta):
        return 1 - textbook.failed(theta, 0, 4000)

    metrics = evaluate(scenario(target={"reliability_at": 4000, "confidence": 0.9}))["metrics"]
    value, error = reliability(THETA), textbook.delta_variance(reliability, THETA, INFORMATION) ** 0.5
    margin = Z * error / (value * (1 - value))
    assert (metrics["estimate"], metrics["standard_error"]) == approx((value, error), rel=1e-5)
    assert metrics["interval"] == approx(special.expit(special.logit(value) + np.array([-margin, margin])), rel=1e-5)
    assert metrics["bounds_ratio"] == approx(metrics["interval"][1] / metrics["interval"][0])


@pytest.mark.parametrize("size", [2, 3])
def test_the_determinant_is_of_one_units_information_on_the_parameters_that_are_estimated(size):
    metrics = evaluate(scenario(BOND | {"shape_known": size == 2}))["metrics"]
    assert metrics["determinant"] == approx(np.linalg.det(INFORMATION[:size, :size] / 300), rel=1e-5)


@pytest.mark.parametrize(
    "limits", [{}, {"units": 500}, {"groups": 3, "spacing": "equal"}, {"costs": {"unit": 1}, "budget": 400}]
)
@pytest.mark.parametrize(
    ("criterion", "value"), [("variance", textbook.variance), ("determinant", textbook.generalized_variance)]
)
def test_efficiency_is_against_the_best_plan_of_as_many_units_with_no_limits(criterion, value, limits):
    best = textbook.best_two_levels(lambda groups: value(THETA, groups))[0]
    metrics = evaluate(scenario(**limits), criterion=criterion)["metrics"]
    assert metrics["efficiency"] == approx(best / value(THETA, GROUPS), rel=3e-4)


def test_expected_failures_and_life_curves_are_the_distributions():
    result = evaluate(scenario())
    levels, units = np.transpose(GROUPS)
    shares, groups = textbook.failed(THETA, levels), result["plan"]["groups"]
    assert [group["failure_probability"] for group in groups] == approx(shares)
    assert [group["expected_failures"] for group in groups] == approx(units * shares)
    assert result["plan"]["expected_failures"] == approx(units @ shares)
    (curve,) = result["life_curves"]
    assert (curve["levels"][0], curve["levels"][-1]) == (0, 1)
    for quantile in curve["quantiles"]:
        assert textbook.failed(THETA, np.array(curve["levels"]), quantile["times"]) == approx(quantile["share"])


def test_shares_are_of_the_tests_units():
    result = evaluate(scenario(), [(level, units / 300) for level, units in GROUPS])
    assert [group["share"] for group in result["plan"]["groups"]] == approx([0.5, 0.3, 0.2])
    assert result["metrics"]["variance"] == approx(textbook.variance(THETA, GROUPS), rel=1e-5)


@pytest.mark.parametrize(
    ("stress", "per_time", "time_cost"),
    [
        (X, 2, 2 * (183 + 100 + 50)),
        (X, [2, 3, 5], 2 * 183 + 3 * 100 + 5 * 50),
        (X | {"high": None, "levels": [1, 0.5, 0.6, 0.75]}, [5, 2, 9, 3], 2 * 183 + 3 * 100 + 5 * 50),
    ],
)
def test_a_plan_costs_its_units_and_the_time_of_each_chamber(stress, per_time, time_cost):
    given = plan(*GROUPS)
    for group, duration in zip(given["groups"], (183, 100, 50), strict=True):
        group["duration"] = duration
    request = scenario(stresses=[stress], groups=3, costs={"unit": 7, "per_time": per_time})
    result = run("evaluate", request, plan=given)
    assert (result["plan"]["cost"], result["plan"]["duration"]) == (7 * 300 + time_cost, 183)


@pytest.mark.parametrize(
    ("stress", "term"),
    [
        ({"relationship": "power"}, np.log),
        ({"relationship": "sqrt"}, np.sqrt),
        ({"relationship": "arrhenius", "unit": "C"}, lambda level: 11604.518 / (level + 273.15)),
        ({"relationship": "arrhenius", "unit": "F"}, lambda level: 11604.518 / ((level - 32) / 1.8 + 273.15)),
        ({"relationship": "arrhenius", "unit": "K"}, lambda level: 11604.518 / level),
    ],
)
def test_a_relationship_is_a_line_in_its_term(stress, term):
    span = term(400) - term(300)
    life = {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "slope": THETA[1] / span}
    groups = [(350, 200), (400, 100)]
    standard = [((term(level) - term(300)) / span, units) for level, units in groups]
    metrics = evaluate(scenario(life, [X | stress | {"use": 300, "high": 400}]), groups)["metrics"]
    assert metrics["estimate"] == approx(np.exp(textbook.log_quantile(THETA)))
    assert metrics["variance"] == approx(textbook.variance(THETA, standard), rel=1e-5)
    assert metrics["determinant"] == approx(
        span**2 * np.linalg.det(textbook.information(THETA, standard) / 300), rel=1e-5
    )


def test_squares_and_interactions_are_those_of_least_squares():
    def terms(a, b):
        return np.array([1, a, a * a, b, a * b])

    line = np.array([5, -0.3, 0.02, -0.4, 0.05])
    life = {"distribution": "lognormal", "sigma": 0.5, "coefficients": line.tolist(), "interactions": [["a", "b"]]}
    stresses = [X | {"name": "a", "use": 1, "high": 5, "degree": 2}, X | {"name": "b", "use": 2, "high": 8}]
    settings = [(2, 3), (2, 8), (3, 5), (5, 3), (5, 8), (4, 4)]
    given = {"groups": [{"stress": {"a": a, "b": b}, "units": 10} for a, b in settings]}
    metrics = run("evaluate", scenario(life, stresses, {"quantile": 0.5}, duration=None), plan=given)["metrics"]
    rows, use = np.array([terms(*setting) for setting in settings]), terms(1, 2)
    assert metrics["estimate"] == approx(np.exp(line @ use))
    assert metrics["variance"] == approx(0.25 * use @ np.linalg.solve(10 * rows.T @ rows, use), rel=1e-5)


def test_readouts_give_the_information_of_a_multinomial():
    def one_unit(level):
        times = np.array([30, 100, 183])
        return textbook.multinomial_information(lambda theta: chances(textbook.failed(theta, level, times)), THETA)

    expected = textbook.delta_variance(textbook.log_quantile, THETA, sum(n * one_unit(x) for x, n in GROUPS))
    assert evaluate(scenario(readouts=[30, 100]))["metrics"]["variance"] == approx(expected, rel=1e-5)


def test_removals_censor_their_share_of_the_units_early():
    result = evaluate(scenario(removals=[{"time": 60, "fraction": 0.2}, {"time": 120, "fraction": 0.25}]))
    stops = {60: 0.2, 120: 0.8 * 0.25, 183: 0.8 * 0.75}
    total = sum(share * textbook.information(THETA, GROUPS, stop) for stop, share in stops.items())
    failures = sum(n * share * textbook.failed(THETA, x, stop) for stop, share in stops.items() for x, n in GROUPS)
    expected = textbook.delta_variance(textbook.log_quantile, THETA, total)
    assert (result["metrics"]["variance"], result["plan"]["expected_failures"]) == approx((expected, failures), 1e-5)


@pytest.mark.parametrize("failures", [20, None])
def test_a_test_that_failures_end_lasts_as_long_as_that_order_statistic(failures):
    life = {"distribution": "weibull", "sigma": 0.6, "coefficients": THETA[:2].tolist()}
    result = evaluate(scenario(life, duration=None, failures=failures))
    total, shares = 0, np.linspace(0, 1, 20001)[1:-1]
    for (level, units), group in zip(GROUPS, result["plan"]["groups"], strict=True):
        rank, own = failures or units, stats.weibull_min(1 / 0.6, scale=np.exp(THETA[0] + THETA[1] * level))
        mean = np.average(own.ppf(shares), weights=stats.beta.pdf(shares, rank, units + 1 - rank))
        assert group["expected_duration"] == approx(mean, rel=0.01)
        assert group["expected_failures"] == approx(rank)
        total += units * textbook.unit_information(THETA, level, own.ppf(rank / units))
    assert result["metrics"]["variance"] == approx(textbook.delta_variance(textbook.log_quantile, THETA, total), 1e-5)


@pytest.mark.parametrize("readouts", [[], [40, 110, 150]])
@pytest.mark.parametrize(
    ("profile", "level_at"),
    [
        ({"steps": [{"from": 0, "level": 0.6}, {"from": 122, "level": 1}]}, lambda t: np.where(t < 122, 0.6, 1)),
        ({"ramp": {"start": 0.4, "rate": 0.004}}, lambda t: np.minimum(0.4 + 0.004 * t, 1)),
    ],
)
def test_a_changing_stress_gives_the_information_of_cumulative_exposure(profile, level_at, readouts):
    edges = np.unique([0, *TIMES, 122, 150, *readouts])
    seen = np.isin(edges[1:], [*readouts, 183] if readouts else edges)

    def failed_by(theta):
        paces = np.exp(-theta[0] - theta[1] * level_at((edges[1:] + edges[:-1]) / 2))
        return -np.expm1(-(np.cumsum(np.diff(edges) * paces)[seen] ** (1 / theta[2])))

    result = evaluate(scenario(readouts=readouts), [(profile, 300)])
    total = 300 * textbook.multinomial_information(lambda theta: chances(failed_by(theta)), THETA)
    assert result["metrics"]["variance"] == approx(textbook.delta_variance(textbook.log_quantile, THETA, total), 3e-3)
    assert result["plan"]["expected_failures"] == approx(300 * failed_by(THETA)[-1], rel=1e-4)
    held = {"ramp": profile["ramp"] | {"until": 1}} if "ramp" in profile else profile
    assert result["plan"]["groups"][0]["stress"]["x"] == held


def test_competing_modes_give_the_information_of_the_time_and_the_cause():
    truth = np.array([9, -4, 10, -5.5, 0.6])

    def outcomes(theta, level):
        return textbook.mode_outcomes(theta, level, TIMES)

    def log_b10(theta):
        return np.log(textbook.mode_quantile(theta, 0.1))

    modes = [{"name": "wear", "coefficients": [9, -4]}, {"name": "crack", "coefficients": [10, -5.5]}]
    result = evaluate(scenario({"distribution": "weibull", "sigma": 0.6, "modes": modes}))
    total = sum(n * textbook.multinomial_information(lambda t, x=x: outcomes(t, x), truth) for x, n in GROUPS)
    assert result["metrics"]["estimate"] == approx(np.exp(log_b10(truth)))
    assert result["metrics"]["variance"] == approx(textbook.delta_variance(log_b10, truth, total), rel=1e-3)
    assert result["metrics"]["determinant"] == approx(np.linalg.det(total / 300), rel=1e-3)
    for (level, units), group in zip(GROUPS, result["plan"]["groups"], strict=True):
        wear, crack = units * outcomes(truth, level)[:-1].reshape(2, -1).sum(axis=1)
        assert group["expected_failures_by_mode"] == approx({"wear": wear, "crack": crack})


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("weibull", stats.weibull_min),
        ("lognormal", stats.lognorm),
        ("gamma", stats.gamma),
        ("birnbaum_saunders", stats.fatiguelife),
    ],
)
def test_one_shot_devices_with_a_varying_shape_give_binomial_information(name, family):
    truth, levels, times = np.array([5.7, -0.05, -0.6, 0.02]), (30, 40, 50), (20, 60)

    def failed_by(theta, level, time):
        return family.cdf(time, np.exp(theta[2] + theta[3] * level), scale=np.exp(theta[0] + theta[1] * level))

    life = {"distribution": name, "coefficients": [5.7, -0.05], "shape_coefficients": [-0.6, 0.02]}
    stress = {"name": "x", "relationship": "linear", "use": 28, "levels": levels}
    costs = {"unit": 10, "per_time": [1, 2, 4]}
    request = scenario(life, [stress], {"reliability_at": 65}, units=None, duration=None, one_shot={}, costs=costs)
    given = {"groups": [{"stress": {"x": x}, "inspections": [{"time": t, "units": t} for t in times]} for x in levels]}
    result = run("evaluate", request, plan=given)
    total = sum(
        t * textbook.multinomial_information(lambda theta, x=x, t=t: chances([failed_by(theta, x, t)]), truth)
        for x in levels
        for t in times
    )
    expected = textbook.delta_variance(lambda theta: failed_by(theta, 28, 65), truth, total)
    assert result["metrics"]["variance"] == approx(expected, rel=1e-4)
    assert result["metrics"]["determinant"] == approx(np.linalg.det(total / 240), rel=1e-4)
    assert result["plan"]["cost"] == 10 * 240 + 60 * (1 + 2 + 4)


def test_the_exact_variance_of_a_lognormal_quantile_is_normal_theorys():
    life = {"distribution": "lognormal", "sigma": 0.5, "coefficients": [2, -1]}
    line, z = 0.25 * (4 / 6 + 1 / 4), stats.norm.ppf(0.1)
    sigma = stats.chi(8, scale=0.5 / np.sqrt(10))

    def moment(order):
        shift = integrate.fixed_quad(lambda s: np.exp(order * z * s) * sigma.pdf(s), 0, 2, n=60)[0]
        return np.exp(2 * order + order**2 * line / 2) * shift

    large = line + z**2 * 0.25 / 20
    expected = {
        "log": (line + z**2 * sigma.var(), large),
        "time": (moment(2) - moment(1) ** 2, large * np.exp(2 * (2 + 0.5 * z))),
    }
    for scale, (exact, approximate) in expected.items():
        request = scenario(life, [X | {"low": 0.5}], {"quantile": 0.1, "scale": scale}, units=10, duration=None)
        metrics = evaluate(request, [(0.5, 6), (1, 4)], criterion="exact_variance")["metrics"]
        assert (metrics["exact_variance"], metrics["exact_over_large_sample"]) == approx((exact, exact / approximate))
        assert metrics["exact_variance_standard_error"] == 0


@pytest.mark.parametrize(
    ("limits", "key"),
    [
        (lambda slack: {"min_failures": 150 * textbook.failed(THETA, 0.5) / slack}, "min_failures"),
        (lambda slack: {"min_failure_fraction": textbook.failed(THETA, 0.5) / slack}, "min_failure_fraction"),
        (lambda slack: {"max_failures": slack * sum(n * textbook.failed(THETA, x) for x, n in GROUPS)}, "max_failures"),
        (lambda slack: {"min_share": 0.2 / slack}, "min_share"),
        (lambda slack: {"min_units": round(60 / slack)}, "min_units"),
        (lambda slack: {"costs": {"unit": 2, "per_time": 1}, "budget": slack * (600 + 3 * 183)}, "budget"),
        (lambda slack: {"units": round(300 * slack)}, "units"),
    ],
)
def test_a_limit_is_broken_just_past_the_plans_own_figure(limits, key):
    for slack in (0.98, 1.02):
        warnings = evaluate(scenario(**limits(slack)))["warnings"]
        assert any(f"scenario.test.{key}" in warning for warning in warnings) == (slack < 1)


def test_the_chance_of_no_failure_is_given_where_it_is_real():
    def warned(units):
        chance = (1 - textbook.failed(THETA, 0.4)) ** units
        warnings = evaluate(scenario(), [(0.4, units), (1, 50)])["warnings"]
        return any(f"{100 * chance:.2g}%" in warning for warning in warnings)

    assert [warned(units) for units in (30, 150, 250)] == [True, True, False]
