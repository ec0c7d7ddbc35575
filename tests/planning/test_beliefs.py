"""Priors, ranges and a fit's joint uncertainty, against averages and maxima that are taken directly."""

import itertools

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

from tests.planning import textbook
from tests.planning.builders import BOND, X, levels, plan, run, scenario, units

GROUPS = [(0.5, 150), (0.75, 90), (1, 60)]
THETA = textbook.weibull()
FITTED = {"distribution": "weibull", "coefficients": THETA[:2].tolist(), "sigma": 0.6}
COVARIANCE = np.array([[0.09, -0.08, 0.01], [-0.08, 0.1, -0.008], [0.01, -0.008, 0.01]])
"""Of the coefficients and ln sigma."""


def evaluate(life, **more):
    return run("evaluate", scenario(life), plan=plan(*GROUPS), **more)


def quadrature(prior, count=40):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    low, high = prior.ppf([1e-7, 1 - 1e-7])
    values = low + (high - low) * (nodes + 1) / 2
    return values, weights * prior.pdf(values) / (weights @ prior.pdf(values))


def lognormal(mean, sd):
    prior = stats.lognorm(np.sqrt(np.log(1 + (sd / mean) ** 2)), scale=mean**2 / np.hypot(mean, sd))
    assert (prior.mean(), prior.std()) == approx((mean, sd))
    return prior


@pytest.mark.parametrize(
    ("key", "given", "prior"),
    [
        ("sigma", {"prior": "lognormal", "mean": 0.6, "sd": 0.2}, lognormal(0.6, 0.2)),
        ("sigma", {"prior": "normal", "mean": 0.6, "sd": 0.1}, stats.norm(0.6, 0.1)),
        ("p_high", {"prior": "normal", "mean": 0.9, "sd": 0.1}, stats.truncnorm(-9, 1, 0.9, 0.1)),
        ("p_high", {"prior": "uniform", "min": 0.5, "max": 0.95}, stats.uniform(0.5, 0.45)),
        ("p_use", {"prior": "loguniform", "min": 2e-4, "max": 5e-3}, stats.loguniform(2e-4, 5e-3)),
    ],
)
def test_a_prior_averages_the_variance_and_the_failures_and_centres_on_its_median(key, given, prior):
    result = evaluate(BOND | {key: given})
    values, weights = quadrature(prior)
    thetas = [textbook.weibull(**{key: value}) for value in values]
    variance = weights @ [textbook.variance(theta, GROUPS) for theta in thetas]
    determinants = [np.linalg.det(textbook.information(theta, GROUPS) / 300) for theta in thetas]
    failures = weights @ [sum(n * textbook.failed(theta, x) for x, n in GROUPS) for theta in thetas]
    median = textbook.weibull(**{key: prior.median()})
    assert result["metrics"]["variance"] == approx(variance, rel=1e-3)
    assert result["metrics"]["determinant"] == approx(np.exp(weights @ np.log(determinants)), rel=1e-3)
    assert result["metrics"]["estimate"] == approx(np.exp(textbook.log_quantile(median)), rel=1e-5)
    assert result["plan"]["expected_failures"] == approx(failures, rel=1e-3)


@pytest.mark.parametrize("criterion", ["variance", "determinant"])
def test_the_bayesian_plan_has_the_least_mean_variance_or_the_greatest_mean_log_determinant(criterion):
    life = BOND | {"p_high": {"prior": "uniform", "min": 0.1, "max": 0.9}}
    values, weights = quadrature(stats.uniform(0.1, 0.8), 12)
    thetas = [textbook.weibull(p_high=value) for value in values]

    def average(groups):
        if criterion == "variance":
            return weights @ [textbook.variance(theta, groups) for theta in thetas]
        return np.exp(weights @ np.log([textbook.generalized_variance(theta, groups) for theta in thetas]))

    least, low, share = textbook.best_two_levels(average)
    ideal = run("optimize", scenario(life), criterion=criterion)["ideal"]
    assert levels(ideal) + units(ideal) == approx([low, 1, share, 1 - share], abs=2e-3)
    assert evaluate(life, criterion=criterion)["metrics"]["efficiency"] == approx(least / average(GROUPS), rel=5e-4)


def test_many_priors_are_averaged_as_well_as_few():
    priors = [{"prior": "normal", "mean": mean, "sd": 0.2} for mean in (7, -1, -0.5, 9, -2, -1)]
    modes = [{"name": "a", "coefficients": priors[:3]}, {"name": "b", "coefficients": priors[3:]}]
    request = scenario({"distribution": "exponential", "modes": modes}, [X | {"degree": 2}])
    draws = np.random.default_rng(1).normal([prior["mean"] for prior in priors], 0.2, (100_000, 6))
    hazards = [183 * np.exp(-draws.reshape(-1, 2, 3) @ [1, x, x * x]).sum(axis=1) for x, _ in GROUPS]
    groups = run("evaluate", request, plan=plan(*GROUPS))["plan"]["groups"]
    assert [group["failure_probability"] for group in groups] == approx(1 - np.exp(-np.array(hazards)).mean(1), 4e-3)


def test_a_fits_prior_is_normal_in_the_coefficients_and_the_log_of_sigma():
    nodes, weights = np.polynomial.hermite_e.hermegauss(5)
    root, mean = np.linalg.cholesky(COVARIANCE), 0
    for picks in map(list, itertools.product(range(5), repeat=3)):
        move = root @ nodes[picks]
        theta = [*(THETA[:2] + move[:2]), 0.6 * np.exp(move[2])]
        mean += np.prod(weights[picks] / weights.sum()) * textbook.variance(theta, GROUPS)
    life = FITTED | {"uncertainty": {"form": "prior", "covariance": COVARIANCE.tolist()}}
    assert evaluate(life)["metrics"]["variance"] == approx(mean, rel=1e-3)


def test_a_fits_ranges_are_the_ellipsoid_over_which_each_estimate_spans_its_wald_interval():
    covariance, radius = COVARIANCE[:2, :2], stats.norm.ppf(0.9)
    uncertainty = {"form": "ranges", "covariance": covariance.tolist(), "confidence": 0.8}
    metrics = evaluate(FITTED | {"shape_known": True, "uncertainty": uncertainty})["metrics"]
    angles = np.linspace(0, 2 * np.pi, 90)
    edge = THETA[:2] + radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(covariance).T
    worst = max(np.linalg.inv(textbook.information([*line, 0.6], GROUPS)[:2, :2])[0, 0] for line in edge)
    move = metrics["worst_case"]["coefficients"] - THETA[:2]
    assert move @ np.linalg.solve(covariance, move) == approx(radius**2, rel=1e-4)
    assert metrics["worst_variance"] == approx(worst, rel=0.005)


def test_ranges_give_the_figures_of_their_middle_and_of_their_worst_case():
    result = evaluate(BOND | {"p_use": {"min": 1e-5, "max": 0.02}})
    metrics, cases = result["metrics"], result["ratio_map"]["cases"]
    middle = textbook.weibull(p_use=-np.expm1(-np.sqrt(np.log1p(-1e-5) * np.log1p(-0.02))))
    worst = textbook.variance(textbook.weibull(p_use=1e-5), GROUPS)
    assert metrics["estimate"] == approx(np.exp(textbook.log_quantile(middle)))
    assert metrics["variance"] == approx(textbook.variance(middle, GROUPS), rel=1e-5)
    assert result["plan"]["groups"][0]["failure_probability"] == approx(textbook.failed(middle, 0.5))
    assert (metrics["worst_variance"], metrics["worst_standard_error"]) == approx((worst, worst**0.5), rel=1e-5)
    assert metrics["worst_bounds_ratio"] == approx(np.exp(2 * stats.norm.ppf(0.975) * worst**0.5), rel=1e-5)
    thetas = [textbook.weibull(p_use=case["values"][0]) for case in cases]
    ratios = [textbook.variance(theta, GROUPS) / textbook.least_variance(theta) for theta in thetas]
    assert [case["ratio"] for case in cases] == approx(ratios, rel=3e-4)
    assert metrics["worst_ratio"] == approx(max(ratios), rel=3e-4)
    assert metrics["worst_case"]["p_use"] == approx(cases[np.argmax(ratios)]["values"][0])


def test_the_middle_of_a_range_of_sigma_is_geometric():
    metrics = evaluate(BOND | {"sigma": {"min": 0.4, "max": 0.9}})["metrics"]
    assert metrics["variance"] == approx(textbook.variance(THETA, GROUPS), rel=1e-5)
