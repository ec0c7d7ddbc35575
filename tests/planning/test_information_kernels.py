"""The quick ways to a row's information, against plain integration."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from altplan import catalog
from altplan.numerics.logarithms import log_sum
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.observation import Continuous, Readouts
from altplan.stress.profiles import NEVER, Design
from altplan.stress.repeats import distinct_rows, totals
from altplan.stress.terms import Axis, StressVariable, Terms

AGES = {
    "weibull": lambda spread: stats.weibull_min(1 / spread),
    "lognormal": stats.lognorm,
    "loglogistic": lambda spread: stats.fisk(1 / spread),
    "gamma": stats.gamma,
    "birnbaum_saunders": stats.fatiguelife,
}
TERMS = Terms([Axis(StressVariable("volts", catalog.load(catalog.RELATIONSHIPS, "power")(), 1.0), 1.0, np.e**2)])
"""Its term is ln(volts) − 1."""
THETA = np.array([0.3, -2.0, np.log(0.7)])
STEPS = ((0.0, 1.5, 0.0), (0.4, 6.0, 0.0), (0.5, 3.0, 0.0))
"""Each segment's start, level and rate."""
RAMP = ((0.0, 0.0, 8.0), (0.8, 6.4, 0.0))
LATE_RAMP = ((0.0, 2.0, 0.0), (0.5, 2.0, 10.0), (0.9, 6.0, 0.0))


def information(name, segments, stop, observation):
    starts, levels, rates = np.array(segments).T
    none = np.zeros((1, 0))
    row = Design(levels[None, :, None], rates[None, :, None], starts[None], np.array([stop]), np.ones(1), none, none)
    models = LifeModelBatch(distribution_named(name), THETA[None, None, :2], np.array([[THETA[2], 0]]), 1)
    return Lifetime(TERMS, observation).information(models, row)[0, 0]


def age_and_pace(theta, segments, times):
    age, pace, factor, power = 0.0, 0.0, np.exp(theta[1] - theta[0]), -theta[1]
    for (start, level, rate), end in zip(segments, [*(each[0] for each in segments[1:]), np.inf], strict=True):
        span = np.clip(times, start, end) - start
        now = level + rate * span
        age += (now ** (power + 1) - level ** (power + 1)) / (rate * (power + 1)) if rate else level**power * span
        pace = np.where(times > start, now**power, pace)
    return factor * age, factor * pace


def gradient(function):
    return np.array([(function(THETA + step) - function(THETA - step)) / 2e-5 for step in 1e-5 * np.eye(3)])


@pytest.mark.parametrize("name", AGES)
@pytest.mark.parametrize(
    ("segments", "stop", "tolerance"),
    [(STEPS, 1.0, 1e-6), (STEPS, NEVER, 1e-5), (RAMP, 1.0, 1e-4), (LATE_RAMP, 1.0, 1e-4)],
)
def test_a_watched_profile_gives_the_variance_of_the_score(name, segments, stop, tolerance):
    def log_density(theta):
        age, pace = age_and_pace(theta, segments, times)
        return AGES[name](np.exp(theta[2])).logpdf(age) + np.log(pace)

    def log_survival(theta):
        return AGES[name](np.exp(theta[2])).logsf(age_and_pace(theta, segments, stop)[0])

    expected, end = np.zeros((3, 3)), min(stop, 1e8 if name == "loglogistic" else 200)
    edges = np.log([1e-12, *(each[0] for each in segments[1:]), end]) + np.array([[1e-13], [-1e-13]])
    for first, last in zip(edges[0, :-1], edges[1, 1:], strict=True):
        times = np.exp(np.linspace(first, last, 2001))
        times = np.maximum(times, 1e-5) if segments is RAMP else times
        scores, masses = gradient(log_density), np.exp(log_density(THETA)) * times
        expected += integrate.simpson(scores * scores[:, None] * masses, x=np.linspace(first, last, 2001))
    if stop < NEVER:
        expected += np.exp(log_survival(THETA)) * np.outer(gradient(log_survival), gradient(log_survival))
    found = information(name, segments, stop, Continuous())
    assert found == pytest.approx(expected, abs=tolerance * np.trace(expected))


@pytest.mark.parametrize("name", AGES)
@pytest.mark.parametrize("segments", [STEPS, ((0.0, 3.0, 0.0),)])
def test_readouts_give_the_information_of_a_multinomial(name, segments):
    def chances(theta):
        ages = age_and_pace(theta, segments, np.array([0.2, 0.45, 0.7]))[0]
        return np.diff([0, *AGES[name](np.exp(theta[2])).cdf(ages), 1])

    expected = gradient(chances) / chances(THETA) @ gradient(chances).T
    assert information(name, segments, 0.7, Readouts((0.2, 0.45, 0.9))) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("segments", [STEPS, RAMP])
def test_the_information_of_a_profile_is_smooth_enough_for_forward_differences(segments):
    def slope(stop, step):
        here, there = (information("weibull", segments, at, Continuous()) for at in (stop, stop + step))
        return np.trace(there - here) / step

    for stop in np.linspace(0.31, 0.78, 12):
        assert slope(stop, 1e-7) == pytest.approx(slope(stop - 1e-4, 2e-4), rel=2e-3)


@pytest.mark.parametrize("name", ["gamma", "birnbaum_saunders"])
def test_a_table_by_shape_agrees_with_integration_within_and_beyond_it(name):
    random, distribution = np.random.default_rng(1), distribution_named(name)
    spreads = random.uniform(-2, 3, 300)
    ages = distribution.log_quantile(special.expit(random.normal(-3, 7, 300)), spreads)
    expected = Distribution.continuous_information(distribution, ages, spreads)
    scales = np.array([expected[0], expected[1], np.sqrt(expected[1] * expected[3]), expected[3]])
    assert (np.abs(distribution.continuous_information(ages, spreads) - expected) <= 1e-5 * scales).all()


@pytest.mark.parametrize("by_units", [False, True])
def test_rows_are_merged_only_if_they_are_the_same(by_units):
    random = np.random.default_rng(2)
    own_axes = [(2, 1), (2, 1), (2,), (), (), (1,), (1,)]
    designs = Design(*(random.integers(1, 3, (30, 20, 4, *own)).astype(float) for own in own_axes))
    rows, places = distinct_rows(designs, by_units)
    assert len(rows) <= 2 ** (9 + by_units)
    for name in {*designs.to_json()} - (set() if by_units else {"units"}):
        assert (getattr(rows, name)[places] == getattr(designs, name)).all()
    assert totals(rows.stop[None], places, designs.units)[0] == pytest.approx((designs.stop * designs.units).sum(-1))


def test_a_sum_of_logarithms_keeps_infinities():
    logs = np.array([[-np.inf, np.inf, 1000.0, -np.inf], [-np.inf, 0.0, 1001.0, -2000.0]])
    assert log_sum(logs, axis=0) == pytest.approx(special.logsumexp(logs, axis=0))
