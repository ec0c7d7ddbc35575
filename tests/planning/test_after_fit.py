"""What follows a fit: predictions, the posterior under priors, residuals, and ramps as they were run."""

import numpy as np
import pytest
from scipy import stats

import altplan
from altplan.errors import InputError
from altplan.present.view import pictures, tables

Z = stats.norm.ppf(0.975)
VOLTS = {"name": "volts", "relationship": "linear", "use": 0}


def scenario(distribution="lognormal", target=None, stress=None, **life):
    return {
        "stresses": [VOLTS | (stress or {})],
        "life": {"distribution": distribution, **life},
        "target": target or {"quantile": 0.5},
    }


def sample(levels, each, sigma=0.5):
    """Complete lognormal lives with ln(median) = 8 − volts: the levels, the log times and the rows."""
    x = np.repeat(np.array(levels, dtype=float), each)
    y = 8 - x + sigma * np.random.default_rng(5).standard_normal(len(x))
    return x, y, [{"volts": a, "time": b, "status": "F"} for a, b in zip(x.tolist(), np.exp(y).tolist(), strict=True)]


def normal(mean, sd):
    return {"prior": "normal", "mean": mean, "sd": sd}


def logs(metrics):
    return np.log([metrics.credible_interval[0], metrics.estimate, metrics.credible_interval[1]])


def test_predictions_are_those_of_least_squares():
    x, y, rows = sample([2, 3, 4], 8)
    asked = {"stresses": [{"volts": 1}, {}], "quantiles": [0.1], "times": [900]}
    result = altplan.fit(scenario(), rows, predict=asked)
    slope, intercept = np.polyfit(x, y, 1)
    sigma, z = np.std(y - intercept - slope * x), stats.norm.ppf(0.1)
    for level, (life, reliability) in zip([1, 0], [result.predictions[:2], result.predictions[2:]], strict=True):
        error = sigma * np.sqrt((1 + (level - x.mean()) ** 2 / x.var() + z**2 / 2) / len(x))
        wanted = intercept + slope * level + z * sigma
        assert (life.stress, life.quantile, reliability.time) == ({"volts": level}, 0.1, 900)
        assert np.log([life.estimate, *life.interval]) == pytest.approx(wanted + Z * error * np.array([0, -1, 1]))
        assert reliability.estimate == pytest.approx(stats.norm.sf(np.log(900), intercept + slope * level, sigma))
    assert not any("far outside" in warning for warning in result.warnings)
    assert {"percentiles", "reliabilities"} <= {table.name for table in tables(result)}
    assert result.predictions.to_columns()["stress.volts"] == [1, 1, 0, 0]


def test_predictions_default_to_use_and_share_the_targets_side():
    result = altplan.fit(scenario(target={"quantile": 0.1, "bound": "lower"}), sample([2, 4], 8)[2], predict={})
    assert [row.quantile for row in result.predictions] == [0.01, 0.1, 0.5]
    assert result.predictions[1].interval == pytest.approx(result.metrics.interval)


def test_a_far_setting_is_warned_of_and_an_unknown_stress_refused():
    rows = sample([2, 4], 8)[2]
    result = altplan.fit(scenario(), rows, predict={"stresses": [{"volts": 4.5}, {"volts": 9}]})
    assert any("predictions at volts 9 are far outside" in warning for warning in result.warnings)
    with pytest.raises(InputError, match=r"predict.stresses\[0\]"):
        altplan.fit(scenario(), rows, predict={"stresses": [{"volt": 3}]})


@pytest.mark.parametrize("each", [2, 10])
def test_flat_priors_give_students_interval(each):
    x, y, rows = sample([2, 4], each)
    line = stats.linregress(x, y)
    result = altplan.fit(scenario(sigma=3.0), rows, use_priors=True, predict={"quantiles": [0.5]})
    wanted = stats.t.ppf([0.025, 0.5, 0.975], len(x) - 2, line.intercept, line.intercept_stderr)
    assert logs(result.metrics) == pytest.approx(wanted, abs=0.02 * np.ptp(wanted))
    assert result.predictions[0].interval == pytest.approx(result.metrics.credible_interval)
    assert any("scenario.life.sigma" in warning and "flat" in warning for warning in result.warnings)


def test_a_prior_on_the_slope_stands_in_for_a_second_level():
    _, y, rows = sample([3], 9)
    life = {"sigma": 0.5, "shape_known": True, "acceleration": {"volts": {"coefficient": normal(-1, 0.1)}}}
    result = altplan.fit(scenario(**life), rows, use_priors=True)
    wanted = stats.norm.ppf([0.025, 0.5, 0.975], y.mean() + 3, np.hypot(0.3, 0.5 / 3))
    assert logs(result.metrics) == pytest.approx(wanted, abs=0.02)
    assert result.posterior.priors == ["acceleration.volts.coefficient"]
    assert not result.risks
    assert any("credible" in cell for table in tables(result) for row in table.rows for cell in row)


def test_priors_on_a_life_and_the_shape_agree_with_quadrature():
    rows = [{"volts": 0, "time": t, "status": s} for t, s in [(300, "F"), (700, "F"), *[(800, "S")] * 6]]
    life = {
        "percentiles": [{"quantile": 0.1, "time": {"prior": "loguniform", "min": 100, "max": 2000}}],
        "acceleration": {"volts": {"coefficient": normal(-1, 0.1)}},
        "shape": {"prior": "uniform", "min": 1, "max": 4},
    }
    result = altplan.fit(scenario("weibull", {"quantile": 0.1}, **life), rows, use_priors=True)
    b10, shape = np.geomspace(100, 2000, 2000)[:, None], np.linspace(1, 4, 300)
    lives = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
    mass = (lives.pdf(300) * lives.pdf(700) * lives.sf(800) ** 6).sum(axis=1).cumsum()
    wanted = np.interp([0.025, 0.5, 0.975], mass / mass[-1], np.log(b10[:, 0]))
    assert logs(result.metrics) == pytest.approx(wanted, abs=0.03)


def test_a_fit_handed_over_as_a_prior_halves_the_variance():
    rows = sample([2, 4], 60)[2]
    first = altplan.fit(scenario(), rows)
    second = altplan.fit(scenario() | {"life": first.planning_values.prior}, rows, use_priors=True)
    assert second.metrics.variance == pytest.approx(first.metrics.variance / 2, rel=0.08)


def test_priors_that_the_data_refute_are_a_risk():
    life = {"acceleration": {"volts": {"coefficient": normal(-2, 0.02)}}}
    result = altplan.fit(scenario(**life), sample([2, 4], 10)[2], use_priors=True)
    assert [risk["code"] for risk in result.risks] == ["planning_values_refuted"]


SLOPE = {"acceleration": {"volts": {"coefficient": normal(-1, 0.1)}}}
ALIVE = [{"volts": 3, "time": 100, "status": "S"}] * 5


@pytest.mark.parametrize(
    ("given", "rows", "reason"),
    [
        (scenario(), sample([3], 9)[2], "do not fix the life-stress line"),
        (scenario(acceleration={"volts": {"coefficient": -1}}), sample([3], 9)[2], "do not fix the life-stress line"),
        (scenario(**SLOPE), ALIVE, "no failures"),
        (scenario(**SLOPE), sample([3], 1)[2] + ALIVE, "needs 2 failures"),
        (scenario(**SLOPE), sample([2, 4], 1)[2], "one line passes through"),
        (scenario("birnbaum_saunders", **SLOPE), sample([3], 9)[2], "Birnbaum-Saunders"),
    ],
)
def test_an_improper_posterior_is_refused(given, rows, reason):
    with pytest.raises(InputError, match=f"improper posterior.*{reason}"):
        altplan.fit(given, rows, use_priors=True)


def test_unused_planning_values_point_to_use_priors():
    warnings = altplan.fit(scenario(**SLOPE), sample([2, 4], 5)[2]).warnings
    assert any("scenario.life.acceleration" in warning and "use_priors" in warning for warning in warnings)


def test_residuals_survivors_and_the_use_line_are_kept_and_drawn():
    x, y, rows = sample([2, 4], 8)
    result = altplan.fit(scenario(), [*rows, *[{"volts": 2, "time": 500, "status": "S"}] * 3])
    (intercept, slope), sigma = result.fit.coefficients, result.fit.sigma
    wanted = np.sort(stats.norm.cdf(y, intercept + slope * x, sigma))
    assert sorted(point.share for point in result.residuals.points if point.status == "failed") == pytest.approx(wanted)
    assert result.residuals.fitted == pytest.approx(wanted)
    assert result.fit.groups[0].survivors == {"times": [500], "units": [3]}
    [median] = [point for point in result.use_line if point.quantile == 0.5]
    assert median.interval == pytest.approx(result.metrics.interval)
    drawn = {picture.name: picture for picture in pictures(result)}
    for name, text in {
        "probability": "Use",
        "life": "Survived",
        "residuals-life": "Survived",
        "residuals": "by the model",
    }.items():
        assert text in drawn[name].svg()


def ramped(**more):
    """Weibull lives with ln(scale) = 8 − volts, under two ramps from 0."""
    rows, rates = [], {"slow": 0.003, "fast": 0.1}
    for group, rate in rates.items():
        ages = stats.weibull_min(2).ppf((np.arange(30) + 0.5) / 30)
        rows += [
            {"group": group, "time": t, "status": "F"} for t in (np.log1p(ages * rate * np.exp(8)) / rate).tolist()
        ]
    return {
        "rows": rows,
        "profiles": {g: {"volts": {"ramp": {"start": 0, "rate": r, **more}}} for g, r in rates.items()},
    }


def test_a_ramp_in_data_runs_past_high():
    free, past = (altplan.fit(scenario("weibull", stress=stress), ramped()) for stress in ({}, {"high": 4}))
    assert past.metrics.estimate == pytest.approx(free.metrics.estimate)
    assert past.metrics.estimate == pytest.approx(np.exp(8) * np.log(2) ** 0.5, rel=0.03)
    assert [warning for warning in past.warnings if "until" in warning and "data.profiles.fast" in warning]


def test_the_posterior_and_the_pictures_follow_an_endless_ramp():
    result = altplan.fit(scenario("weibull", stress={"high": 4}, **SLOPE), ramped(), use_priors=True)
    assert result.metrics.estimate == pytest.approx(np.exp(8) * np.log(2) ** 0.5, rel=0.05)
    assert result.residuals.fitted == pytest.approx(result.residuals.observed, abs=0.04)
    for group in result.fit.groups:
        fitted = np.interp(group.observed.times, group.fitted.times, group.fitted.failed)
        assert fitted == pytest.approx(group.observed.failed, abs=0.06)


def test_a_prior_on_a_missions_life_is_on_the_whole_mission():
    life = {"percentiles": [{"quantile": 0.5, "time": {"prior": "uniform", "min": 1500, "max": 1510}}]}
    phases = [{"share": 0.5, "stress": {"volts": level}} for level in (0, 1)]
    given = scenario(**life) | {"stresses": [{"name": "volts", "relationship": "linear"}], "mission": phases}
    result = altplan.fit(given, sample([2, 4], 8)[2], use_priors=True, predict={"quantiles": [0.5]})
    assert result.metrics.credible_interval == pytest.approx([1500.25, 1509.75], abs=0.1)
    assert (result.predictions[0].stress, result.predictions[0].estimate) == ({}, result.metrics.estimate)


def test_a_ramp_holds_where_it_says():
    held = altplan.fit(scenario("weibull"), ramped(until=4))
    assert {group.stress["volts"].ramp.until for group in held.fit.groups} == {4, None}
    (intercept, slope), shape, total = held.fit.coefficients, held.fit.shape, 0.0
    for row in ramped()["rows"]:
        rate, time = {"slow": 0.003, "fast": 0.1}[row["group"]], row["time"]
        level = min(rate * time, 4)
        pace = np.exp(-intercept - slope * level)
        age = (np.exp(-intercept) - pace) / (slope * rate) + pace * (time - level / rate)
        total += stats.weibull_min(shape).logpdf(age) + np.log(pace)
    assert held.fit.log_likelihood == pytest.approx(total)


def test_a_plan_says_where_its_ramp_holds():
    given = scenario("weibull", stress={"high": 4}, coefficients=[8, -1], shape=2) | {"test": {"duration": 500}}
    groups = [{"stress": {"volts": {"ramp": {"start": 0, "rate": rate}}}, "units": 20} for rate in (0.005, 0.1)]
    plan = altplan.evaluate(given, {"groups": groups}, replicates=0).plan
    assert [group.stress["volts"].ramp.until for group in plan.groups] == [None, 4]
