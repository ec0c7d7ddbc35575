"""What `simulate` reports, in the cases where the estimate's exact distribution is known."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import special, stats

from tests.planning.builders import plan, run, scenario

REPLICATES = 40_000
LOGNORMAL = {"distribution": "lognormal", "sigma": 0.3, "coefficients": [2, -1]}
EXPONENTIAL = {"distribution": "exponential", "coefficients": [6, -2]}
LEVERAGE = 4 / 8 + 1 / 4
"""Of use, for 8 units at 0.5 and 4 at 1: the line there is twice the one mean less the other."""
Z = stats.norm.ppf(0.95)


def least_squares(target, life=LOGNORMAL, **more):
    request = scenario(life, target=target | {"confidence": 0.9}, units=12, duration=None)
    return run("simulate", request, plan=plan((0.5, 8), (1, 4)), replicates=REPLICATES, **more)


def assert_moments(metrics, errors):
    """`errors` are equally likely values of the estimate less the truth."""
    rmse, root = np.sqrt(np.mean(errors**2)), np.sqrt(metrics["replicates"] * (1 - metrics["unfit_share"]))
    noise = {"bias": errors.std() / root, "rmse": np.std(errors**2) / (2 * rmse * root)}
    for key, value in {"bias": errors.mean(), "rmse": rmse}.items():
        assert metrics[key] == approx(value, abs=4 * noise[key])
        assert metrics[f"{key}_standard_error"] == approx(noise[key], rel=0.08)


def assert_share(metrics, key, chance, trials):
    noise = np.sqrt(chance * (1 - chance) / trials)
    assert metrics[key] == approx(chance, abs=4 * noise)
    assert metrics[f"{key}_standard_error"] == approx(noise, rel=0.05)


def normal_theory(count=400_000):
    """Draws of the estimated location at use, and of the estimated sigma."""
    random = np.random.default_rng(1)
    return random.normal(2, 0.3 * LEVERAGE**0.5, count), 0.3 * np.sqrt(random.chisquare(10, count) / 12)


@pytest.mark.parametrize(("scale", "shown"), [("log", np.asarray), ("time", np.exp)])
def test_a_quantiles_error_and_coverage_are_normal_theorys(scale, shown):
    metrics, z = least_squares({"quantile": 0.1, "scale": scale})["metrics"], stats.norm.ppf(0.1)
    location, sigma = normal_theory()
    estimates, truth = location + z * sigma, 2 + z * 0.3
    assert_moments(metrics, shown(estimates) - shown(truth))
    covered = np.abs(estimates - truth) < Z * sigma * np.sqrt(LEVERAGE + z**2 / 24)
    assert_share(metrics, "coverage", covered.mean(), REPLICATES)
    assert (metrics["replicates"], metrics["unfit_share"]) == (REPLICATES, 0)


def test_a_reliabilitys_error_is_that_of_a_probability():
    location, sigma = normal_theory()
    errors = stats.norm.sf(np.log(6), location, sigma) - stats.norm.sf(np.log(6), 2, 0.3)
    assert_moments(least_squares({"reliability_at": 6})["metrics"], errors)


def test_the_histogram_of_a_median_is_lognormal():
    simulation = least_squares({"quantile": 0.5})["simulation"]
    histogram = simulation["histogram"]
    below = histogram["below"] + np.cumsum([0, *histogram["counts"]])
    assert simulation["true_value"] == approx(np.exp(2))
    assert below[-1] + histogram["above"] == REPLICATES
    assert below / REPLICATES == approx(stats.norm.cdf(np.log(histogram["edges"]), 2, 0.3 * LEVERAGE**0.5), abs=0.008)
    assert np.log(histogram["edges"][-1]) == approx(2 + 5 * 0.3 * LEVERAGE**0.5)


def test_a_sigma_that_is_wrongly_taken_as_known_biases_the_quantile_by_its_error():
    truth = LOGNORMAL | {"sigma": 0.6, "coefficients": [3, -0.5]}
    metrics = least_squares({"quantile": 0.1}, LOGNORMAL | {"shape_known": True}, truth=truth)["metrics"]
    error = stats.norm(stats.norm.ppf(0.1) * (0.3 - 0.6), 0.6 * LEVERAGE**0.5)
    assert_moments(metrics, error.ppf((np.arange(20_000) + 0.5) / 20_000))
    margin = Z * 0.3 * LEVERAGE**0.5
    assert_share(metrics, "coverage", error.cdf(margin) - error.cdf(-margin), REPLICATES)


def test_an_exponential_test_stopped_at_a_count_of_failures_has_gamma_errors():
    request = scenario(EXPONENTIAL, target={"mean": True}, duration=None, failures=3)
    metrics = run("simulate", request, plan=plan((0.5, 9), (1, 5)), replicates=10_000)["metrics"]
    low, high = np.log(np.random.default_rng(1).gamma(3, 1 / 3, (2, 400_000)))
    assert_moments(metrics, 2 * low - high)
    assert metrics["bias"] == approx(special.digamma(3) - np.log(3), abs=4 * metrics["bias_standard_error"])


@pytest.mark.parametrize(
    ("test", "unit_hours"),
    [
        ({}, [5 * 30, 3 * 30]),
        ({"removals": [{"time": 10, "fraction": 0.6}]}, [5 * 10 + 2 * 20, 3 * 10 + 1 * 20]),
    ],
)
def test_the_unfit_share_is_the_chance_that_a_level_has_no_failure(test, unit_hours):
    request = scenario(EXPONENTIAL, duration=30, **test)
    metrics = run("simulate", request, plan=plan((0.5, 5), (1, 3)), replicates=10_000)["metrics"]
    fitted = np.prod(1 - np.exp(-np.array(unit_hours) / np.exp([5, 4])))
    assert_share(metrics, "unfit_share", 1 - fitted, 10_000)
    coverage = metrics["coverage"]
    assert metrics["coverage_standard_error"] == approx(np.sqrt(coverage * (1 - coverage) / (10_000 * fitted)), 0.03)


def test_one_readout_has_the_errors_of_two_binomials():
    request = scenario(EXPONENTIAL, target={"mean": True}, duration=60, readouts=[60])
    metrics = run("simulate", request, plan=plan((0.5, 9), (1, 6)), replicates=10_000)["metrics"]
    shares = np.random.default_rng(1).binomial([9, 6], 1 - np.exp(-60 / np.exp([5, 4])), (400_000, 2)) / [9, 6]
    fitted = ((shares > 0) & (shares < 1)).all(axis=1)
    assert_share(metrics, "unfit_share", 1 - fitted.mean(), 10_000)
    assert_moments(metrics, np.log(-60 / np.log1p(-shares[fitted])) @ [2, -1] - 6)
