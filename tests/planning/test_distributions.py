import numpy as np
import pytest
from scipy import integrate, stats

from altplan.numerics.streams import uniforms, uniforms_below
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.distributions.base import DENSITY, FAILED, SURVIVAL, Distribution

SCIPY = {
    "weibull": lambda s: stats.weibull_min(np.exp(-s)),
    "lognormal": lambda s: stats.lognorm(np.exp(s)),
    "loglogistic": lambda s: stats.fisk(np.exp(-s)),
    "gamma": lambda s: stats.gamma(np.exp(s)),
    "birnbaum_saunders": lambda s: stats.fatiguelife(np.exp(s)),
}
each = pytest.mark.parametrize(("name", "s"), [(name, s) for name in SCIPY for s in (-0.7, 0.9)])


def scipy_logarithm(name, which, w, s):
    law, age = SCIPY[name](s), np.exp(w)
    return {DENSITY: law.logpdf(age) + w, SURVIVAL: law.logsf(age), FAILED: law.logcdf(age)}[which]


@each
@pytest.mark.parametrize("which", [DENSITY, SURVIVAL, FAILED])
def test_logarithms_and_their_slopes_match_scipy(name, s, which):
    w, h = np.log(SCIPY[name](s).ppf([1e-7, 0.01, 0.4, 0.9, 0.9999])), 1e-5
    value, by_w, by_s = distribution_named(name).logarithm(which, w, s)

    def at(dw, ds):
        return scipy_logarithm(name, which, w + dw, s + ds)

    assert value == pytest.approx(at(0, 0), rel=1e-7, abs=1e-12)
    assert by_w == pytest.approx((at(h, 0) - at(-h, 0)) / (2 * h), rel=1e-4, abs=1e-7)
    assert by_s == pytest.approx((at(0, h) - at(0, -h)) / (2 * h), rel=1e-4, abs=1e-7)


@each
def test_quantiles_and_draws_match_scipy(name, s):
    shares = np.concatenate([[1e-15, 1e-9, 1 - 1e-6], np.linspace(0.001, 0.999, 200)])
    expected = np.log(SCIPY[name](s).ppf(shares))
    assert distribution_named(name).log_quantile(shares, s) == pytest.approx(expected, abs=1e-7)
    assert distribution_named(name).draw(shares, s) == pytest.approx(expected, abs=1e-7)


@each
@pytest.mark.parametrize("share", [1e-4, 0.3, 0.999])
def test_information_is_the_expected_square_of_the_score(name, s, share):
    stop, h = np.log(SCIPY[name](s).ppf(share)), 1e-5

    def square(which, w):
        def at(dw, ds):
            return scipy_logarithm(name, which, w + dw, s + ds)

        a, b = (at(-h, 0) - at(h, 0)) / (2 * h), (at(0, h) - at(0, -h)) / (2 * h)
        return np.exp(at(0, 0)) * np.array([a * a, a * b, b * b])

    w = np.linspace(np.log(SCIPY[name](s).ppf(1e-15)), stop, 20001)
    expected = [share, *(integrate.simpson(square(DENSITY, w), x=w) + square(SURVIVAL, stop))]
    at_stop = np.array(stop), np.array(s)
    assert distribution_named(name).continuous_information(*at_stop) == pytest.approx(expected, rel=2e-5, abs=1e-9)
    # The mixed entry can be near 0, so it is judged on the scale of the other two.
    general = Distribution.continuous_information(distribution_named(name), *at_stop)
    assert general[[0, 1, 3]] == pytest.approx(np.take(expected, [0, 1, 3]), rel=2e-5)
    assert general[2] == pytest.approx(expected[2], abs=2e-5 * np.sqrt(expected[1] * expected[3]))


@pytest.mark.parametrize("name", SCIPY)
@pytest.mark.parametrize("fleet", [1, 20])
def test_mean_first_failure_is_the_area_under_the_fleet_survival(name, fleet):
    area = integrate.quad(lambda age: SCIPY[name](-0.7).sf(age) ** fleet, 0, np.inf)[0]
    assert np.exp(distribution_named(name).log_mean(np.array(-0.7), fleet)) == pytest.approx(area, rel=1e-6)


def test_a_unit_gets_the_same_uniform_number_however_it_is_asked_for():
    whole = uniforms(7, 0, 2000, 1, 50)
    assert np.array_equal(uniforms(7, 1500, 500, 1, 20), whole[1500:, :20])
    kept, counts = uniforms_below(7, 0, 2000, np.array([3, 50]), np.array([0.0, 0.3]))
    assert np.array_equal(kept, whole[whole < 0.3])
    assert np.array_equal(counts[:, 1], (whole < 0.3).sum(1))
    assert stats.kstest(whole.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(whole[1:].ravel(), whole[:-1].ravel())[0, 1]) < 0.01
