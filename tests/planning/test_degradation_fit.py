"""Fits to measurements, against a likelihood that is written out with scipy."""

import numpy as np
import pytest
from scipy import optimize, stats

import altplan
from altplan.engine.problems import problem_of, read_requirement
from altplan.errors import InputError
from altplan.request import Data, Scenario
from altplan.responses.base import Estimates, Fits
from altplan.responses.degradation.reading import DegradationReader
from altplan.results.schema import check_result
from altplan.studies import prepare
from tests.planning.paths import ADHESIVE, LAMP, with_block

TIMES = np.array([0.0, 1000, 2000, 3000, 4000])
LEVELS = np.repeat([65.0, 85, 105], 8)
ONE_OTHER = [{"scale": "linear"}]
KEYS = ("start", "rate", "energy", "sigma", "start_sd", "rate_sd")


def factor(celsius, energy, use):
    return np.exp(energy / 8.617333262e-5 * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def lamps(seed=1, rate=-6e-6, start_sd=0.01, rate_sd=1.2e-6):
    """By unit and readout, with a few readings missing."""
    random, size = np.random.default_rng(seed), (len(LEVELS), 1)
    wear = random.normal(rate, rate_sd, size) * factor(LEVELS[:, None], 0.45, 45) * TIMES
    values = 100 * np.exp(random.normal(0, start_sd, size) + wear + random.normal(0, 0.006, wear.shape))
    values[3, 2] = values[10, 0] = values[20, 1:4] = np.nan
    return values


def rows_of(values):
    return [
        {"unit": f"L{unit}", "temperature": LEVELS[unit], "time": TIMES[readout], "value": values[unit, readout]}
        for unit, readout in np.argwhere(np.isfinite(values))
    ]


def unit_moments(unit, seen, start, rate, energy, sigma, start_sd, rate_sd):
    age = factor(LEVELS[unit], energy, 45) * TIMES[seen]
    return start + rate * age, start_sd**2 + rate_sd**2 * np.outer(age, age) + sigma**2 * np.eye(len(age))


def log_likelihood(values, *parameters):
    """On the scale, whose start this takes."""
    groups = {}
    for unit, row in enumerate(values):
        groups.setdefault((LEVELS[unit], *np.isfinite(row)), []).append(unit)
    total = 0.0
    for units in groups.values():
        seen = np.isfinite(values[units[0]])
        mean, covariance = unit_moments(units[0], seen, *parameters)
        root = np.linalg.cholesky(covariance)
        scores = np.linalg.solve(root, (values[units][:, seen] - mean).T)
        total += -(scores**2 + np.log(2 * np.pi)).sum() / 2 - len(units) * np.log(np.diag(root)).sum()
    return total


def estimates_of(result):
    block = result.fit.degradation | result.fit.degradation["acceleration"]["temperature"]
    block |= {"energy": block["activation_energy"], "start": np.log(block["start"])}
    return np.array([block[key] for key in KEYS])


def profile(values, best, life):
    """The most likelihood among models whose B10 life is this. The rate follows from the others."""
    steps = np.array([0.003, 0.02, 5e-4, 0.003, 2e-7])

    def lost(place):
        start, energy, sigma, start_sd, rate_sd = np.delete(best, 1) + steps * place
        rate = (np.log(70) - start - stats.norm.ppf(0.1) * np.hypot(start_sd, rate_sd * life)) / life
        return -log_likelihood(np.log(values), start, rate, energy, sigma, start_sd, rate_sd)

    return -optimize.minimize(lost, np.full(5, 0.3), options={"gtol": 1e-3}).fun


def fitted(scenario, rows):
    prepared = prepare({"kind": "fit", "scenario": scenario, "data": {"rows": rows}})
    parsed, reader = Scenario.model_validate(scenario), DegradationReader()
    return reader.fit(parsed, reader.read_data(parsed, Data(), prepared["observations"]))


@pytest.fixture(scope="module")
def lamp_fit():
    scenario = LAMP | {"requirement": {"reliability": 0.9, "time": 30_000, "confidence": 0.9}}
    predict = {"stresses": [{}, {"temperature": 85}], "quantiles": [0.5], "times": [40_000]}
    return altplan.fit(scenario, rows_of(lamps()), predict=predict, candidates=ONE_OTHER)


def test_repeated_measures_are_at_the_maximum_of_the_full_likelihood(lamp_fit):
    logs, best = np.log(lamps()), estimates_of(lamp_fit)
    errors = np.array([row.standard_error for row in lamp_fit.fit.parameters]) / [np.exp(best[0]), 1, 1, 1, 1, 1]
    found = optimize.minimize(lambda place: -log_likelihood(logs, *best + errors * place), np.ones(6) / 2)
    assert found.x == pytest.approx(0, abs=1e-3)
    assert lamp_fit.fit.log_likelihood == pytest.approx(-found.fun - np.nansum(logs), abs=1e-6)

    def bend(a, b):
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        return sum(i * j * log_likelihood(logs, *best + 0.01 * errors * (i * a + j * b)) for i, j in signs) / 4e-4

    information = [[-bend(a, b) for a in np.eye(6)] for b in np.eye(6)]
    assert np.diag(np.linalg.inv(information)) == pytest.approx(1, rel=2e-3)


def test_the_interval_ends_where_the_profile_likelihood_has_fallen(lamp_fit):
    top = log_likelihood(np.log(lamps()), *estimates_of(lamp_fit))
    for end in lamp_fit.metrics.likelihood_ratio_interval:
        assert 2 * (top - profile(lamps(), estimates_of(lamp_fit), end)) == pytest.approx(3.8415, abs=0.01)


def test_residuals_are_whitened_by_each_unit_s_covariance(lamp_fit):
    expected = []
    for unit, row in enumerate(np.log(lamps())):
        mean, covariance = unit_moments(unit, np.isfinite(row), *estimates_of(lamp_fit))
        expected += list(np.linalg.solve(np.linalg.cholesky(covariance), row[np.isfinite(row)] - mean))
    assert [row.residual for row in lamp_fit.fit.paths.residuals] == pytest.approx(sorted(expected), abs=1e-5)


def test_predictions_and_the_reach_follow_from_the_estimates(lamp_fit):
    start, rate, energy, _, start_sd, rate_sd = estimates_of(lamp_fit)
    median, reliability, hot, _ = (row.estimate for row in lamp_fit.predictions)
    assert median == pytest.approx((np.log(70) - start) / rate)
    assert hot == pytest.approx(median / factor(85, energy, 45))
    assert reliability == pytest.approx(
        stats.norm.sf(np.log(70), start + 4e4 * rate, np.hypot(start_sd, 4e4 * rate_sd))
    )
    reach, life = lamp_fit.fit.paths.reach, lamp_fit.metrics.estimate
    assert reach.time_ratio == pytest.approx(life / 4000)
    assert reach.wear_ratio == pytest.approx(life / 4000 / factor(105, energy, 45))
    assert reach.least_acceleration == pytest.approx(factor(65, energy, 45))
    [warning] = [each for each in lamp_fit.warnings if "extrapolation" in each]
    assert "(4,000 hours)" in warning
    assert "45 °C in use and was tested at 65 °C to 105 °C" in warning
    assert lamp_fit.verdict.passed
    assert lamp_fit.metrics.interval[0] < lamp_fit.verdict.life_shown < life


def test_a_fit_is_shown_and_its_values_plan_the_next_test(lamp_fit):
    check_result(lamp_fit.to_dict())
    assert "Threshold" in lamp_fit.pictures()["paths"].svg()
    assert {"path-at-use", "residuals", "residuals-time"} < lamp_fit.pictures().keys()
    for form, block in lamp_fit.planning_values.items():
        problem = problem_of(Scenario.model_validate(LAMP | {"degradation": block}))
        life = np.exp(problem.target.value(problem.belief.centre.first)[0])
        assert life == pytest.approx(lamp_fit.metrics.estimate, rel=0.03 if form == "prior" else 1e-9)


def test_destructive_candidates_are_regressions_ranked_on_one_scale():
    random, heat, weeks = np.random.default_rng(2), np.repeat([50.0, 60, 70], 40), np.tile([0.0, 2, 6, 16], 30)
    strength = 87 * np.exp(-0.015 * factor(heat, 0.64, 25) * np.sqrt(weeks) + random.normal(0, 0.08, 120))
    rows = [{"temperature": x, "time": t, "value": y} for x, t, y in zip(heat, weeks, strength, strict=True)]
    result = altplan.fit(with_block(ADHESIVE, scale="linear", time_power=1) | {"target": {"quantile": 0.5}}, rows)
    scales = {
        "linear": (strength, 1),
        "log": (np.log(strength), 1 / strength),
        "sqrt": (strength**0.5, strength**-0.5 / 2),
    }
    for row in result.ranking:
        scaled, slopes = scales[row.scale]

        def path(_, start, rate, energy, power=row.time_power):
            return start + rate * factor(heat, energy, 70) * weeks**power

        misses = scaled - path(None, *optimize.curve_fit(path, weeks, scaled, [scaled.max(), -0.1, 0.6])[0])
        expected = (stats.norm.logpdf(misses, 0, misses.std()) + np.log(slopes)).sum()
        assert row.log_likelihood == pytest.approx(expected, abs=1e-4)
    assert (len(result.ranking), result.ranking[0].scale, result.ranking[0].time_power) == (15, "log", 0.5)
    assert result.fit.degradation["scale"] == "linear"
    assert any("(log scale, time^0.5) fits better" in each for each in result.warnings)
    assert len(result.fit.paths.unaged.times) == 30


def test_a_variance_that_ends_at_zero_is_reported_and_free_to_grow_in_the_bound():
    scenario = LAMP | {"requirement": {"reliability": 0.9, "time": 30_000, "confidence": 0.9}}
    values = lamps(3, rate_sd=0)
    result = altplan.fit(scenario, rows_of(values), candidates=ONE_OTHER)
    assert (result.fit.paths.variances_at_zero, result.fit.degradation["rate_sd"]) == (["rate_sd"], 0)
    assert any("rate_sd is 0" in each for each in result.warnings)
    best = estimates_of(result)
    top = log_likelihood(np.log(values), *best)
    assert top > log_likelihood(np.log(values), *best[:5], 1e-8)
    assert 2 * (top - profile(values, best, result.verdict.life_shown)) > stats.norm.ppf(0.9) ** 2 - 0.01
    low = result.metrics.likelihood_ratio_interval[0]
    assert 2 * (top - profile(values, best, low)) == pytest.approx(3.8415, abs=0.01)

    model = fitted(scenario, rows_of(values))  # a simulated test with these readings is judged alike
    found = Estimates(model.fitted.paths.parameters, model.fitted.covariance[None], np.ones(1, dtype=bool))
    fits = Fits(model.fitted.paths, found, model.fitted.likelihood)
    bound = read_requirement(model.scenario, model.terms).lower_bound(model.model.response, fits)
    assert np.exp(bound) == pytest.approx(result.verdict.life_shown, rel=1e-3)


def test_the_interval_holds_at_the_corner_where_units_do_not_differ():
    values = lamps(0, start_sd=0, rate_sd=0)
    result = altplan.fit(LAMP, rows_of(values), candidates=ONE_OTHER)
    assert result.fit.paths.variances_at_zero == ["start_sd", "rate_sd"]
    best, (low, high) = estimates_of(result), result.metrics.likelihood_ratio_interval
    assert 2 * (log_likelihood(np.log(values), *best) - profile(values, best, low)) == pytest.approx(3.8415, abs=0.02)
    assert high == pytest.approx(result.metrics.interval[1], rel=2e-3)


def test_a_rising_measurement_has_the_life_of_its_mirror_image(lamp_fit):
    model = fitted(with_block(LAMP, threshold=1 / 70), rows_of(1 / lamps()))
    assert model.metrics(profiled=False)["interval"] == pytest.approx(lamp_fit.metrics.interval, rel=1e-4)


def test_units_that_never_fail_are_said_and_given_no_time():
    predict = {"quantiles": [0.5, 0.99]}
    result = altplan.fit(LAMP, rows_of(lamps(rate_sd=5e-6)), predict=predict, candidates=ONE_OTHER)
    block = result.fit.degradation
    assert result.fit.paths.never_failing_share == pytest.approx(stats.norm.sf(0, block["rate"], block["rate_sd"]))
    assert [row.quantile for row in result.predictions] == [0.5]
    assert sum("never reach the threshold" in each for each in result.warnings) == 2


@pytest.mark.parametrize(
    ("scenario", "values", "options", "words"),
    [
        (LAMP, lamps(rate=6e-6), {}, "threshold: is never reached.*rises"),
        (LAMP, lamps(rate=0, rate_sd=0), {}, "never reach the threshold|if ever"),
        (LAMP, np.full((24, 5), 100.0), {}, "every reading is the same"),
        (LAMP, lamps()[:8], {}, "one level only"),
        (LAMP, np.where(TIMES == 4000, lamps(), np.nan), {}, "add unaged units"),
        (LAMP | {"target": {"quantile": 0.99}}, lamps(rate_sd=5e-6), {}, "target: .*never reach the threshold"),
        (LAMP, lamps(), {"candidates": [{"distribution": "weibull"}]}, r"candidates\[0\].distribution"),
        (LAMP, lamps(), {"use_priors": True}, "maximum likelihood"),
    ],
)
def test_what_has_no_life_is_refused_with_the_reason(scenario, values, options, words):
    with pytest.raises(InputError, match=words):
        altplan.fit(scenario, rows_of(values), **options)
