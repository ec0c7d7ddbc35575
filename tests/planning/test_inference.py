"""Every figure of a fit, on complete lognormal data: there, each has a closed form from least squares."""

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import special, stats
from scipy.optimize import isotonic_regression

from tests.planning import textbook
from tests.planning.builders import X, run, scenario, weibull_rows

LEVELS = np.repeat([2.0, 3.0, 4.0, 6.0], [9, 7, 6, 8])
LOGS = 7 - 0.6 * LEVELS + np.random.default_rng(3).normal(0, 0.5, 30)
ROWS = [{"x": x, "time": time, "status": "F"} for x, time in zip(LEVELS.tolist(), np.exp(LOGS).tolist(), strict=True)]
STRESS = X | {"use": 1, "high": 6}
TERMS = np.column_stack([np.ones(30), LEVELS])
LINE = np.linalg.lstsq(TERMS, LOGS)[0]
SIGMA = np.std(LOGS - TERMS @ LINE)
COVARIANCE = SIGMA**2 * np.linalg.inv(TERMS.T @ TERMS)
MARGINS = stats.norm.ppf([0.05, 0.95])
PROFILE_MARGINS = np.sign(MARGINS) * np.sqrt(30 * np.expm1(MARGINS**2 / 30))
"""In standard errors: the profile of a linear function of the line falls by (n / 2) ln(1 + t² / n)."""


def fit(target=None, rows=ROWS, life=None, **more):
    target = (target or {"quantile": 0.5}) | {"confidence": 0.9}
    return run("fit", scenario(life or {"distribution": "lognormal"}, [STRESS], target), data={"rows": rows}, **more)


def normal_log_likelihood(residuals):
    return stats.norm.logpdf(residuals, 0, np.sqrt(np.mean(residuals**2))).sum()


@pytest.fixture(scope="module")
def result():
    return fit(candidates=[{"distribution": "lognormal", "degrees": {"x": 2}}, {"relationships": {"x": "power"}}])


def test_the_coefficients_and_their_intervals_are_those_of_least_squares(result):
    errors = np.sqrt(np.diag(COVARIANCE))
    assert result["fit"]["coefficients"] == approx(LINE)
    assert result["fit"]["coefficient_standard_errors"] == approx(errors, rel=1e-4)
    for row, value, error in zip(result["fit"]["parameters"], LINE, errors, strict=False):
        assert row["interval"] == approx(value + error * MARGINS, rel=1e-4)
        assert row["likelihood_ratio_interval"] == approx(value + error * PROFILE_MARGINS, rel=1e-4)


def test_sigma_has_its_interval_on_the_log_scale(result):
    row = result["fit"]["parameters"][2]
    assert (result["fit"]["sigma"], row["estimate"]) == approx((SIGMA, SIGMA))
    assert result["fit"]["sigma_standard_error"] == approx(SIGMA / np.sqrt(60), rel=1e-4)
    assert row["interval"] == approx(SIGMA * np.exp(MARGINS / np.sqrt(60)), rel=1e-4)
    ratios = (SIGMA / np.array(row["likelihood_ratio_interval"])) ** 2
    assert ratios[0] > 1 > ratios[1]
    assert 30 * (ratios - 1 - np.log(ratios)) == approx(MARGINS**2, rel=1e-3)


def test_the_median_has_the_intervals_of_the_line_at_use(result):
    metrics, error = result["metrics"], np.sqrt(COVARIANCE.sum())
    assert (metrics["estimate"], metrics["standard_error"]) == approx((np.exp(LINE.sum()), error), rel=1e-4)
    assert metrics["interval"] == approx(np.exp(LINE.sum() + error * MARGINS), rel=1e-4)
    assert metrics["likelihood_ratio_interval"] == approx(np.exp(LINE.sum() + error * PROFILE_MARGINS), rel=1e-4)
    assert metrics["bounds_ratio"] == approx(np.exp(error * np.ptp(MARGINS)), rel=1e-4)


def test_a_mean_on_the_time_scale_has_the_delta_methods_error():
    metrics, mean = fit({"mean": True, "scale": "time"})["metrics"], np.exp(LINE.sum() + SIGMA**2 / 2)
    variance = COVARIANCE.sum() + SIGMA**4 / 60
    assert (metrics["estimate"], metrics["variance"]) == approx((mean, mean**2 * variance), rel=1e-4)
    assert metrics["bounds_ratio"] == approx(np.exp(np.sqrt(variance) * np.ptp(MARGINS)), rel=1e-4)


def test_a_reliability_has_its_interval_on_the_logit_scale_and_the_bounds_ratio_of_that_interval():
    metrics, z = fit({"reliability_at": 400})["metrics"], (np.log(400) - LINE.sum()) / SIGMA
    value, error = stats.norm.sf(z), stats.norm.pdf(z) * np.sqrt(COVARIANCE.sum() / SIGMA**2 + z**2 / 60)
    assert (metrics["estimate"], metrics["standard_error"]) == approx((value, error), rel=1e-4)
    assert special.logit(metrics["interval"]) == approx(
        special.logit(value) + MARGINS * error / value / (1 - value), 1e-3
    )
    assert metrics["bounds_ratio"] == approx(metrics["interval"][1] / metrics["interval"][0])


def test_the_aic_charges_two_for_each_parameter(result):
    expected = []
    for term, degree in ((LEVELS, 1), (LEVELS, 2), (np.log(LEVELS), 1)):
        log_likelihood = normal_log_likelihood(LOGS - np.polyval(np.polyfit(term, LOGS, degree), term)) - LOGS.sum()
        expected.append((2 * (degree + 2) - 2 * log_likelihood, log_likelihood, degree + 2))
    assert (result["fit"]["aic"], result["fit"]["log_likelihood"]) == approx(expected[0][:2])
    for row, own in zip(result["ranking"], sorted(expected), strict=True):
        assert (row["aic"], row["log_likelihood"], row["parameters"]) == approx(own)
        assert row["aic_difference"] == approx(own[0] - min(expected)[0], abs=1e-6)
        assert row["chosen"] == (own is expected[0])


def test_the_tests_of_the_model_are_those_of_the_analysis_of_variance(result):
    within = [LOGS[level == LEVELS] - LOGS[level == LEVELS].mean() for level in np.unique(LEVELS)]
    line, means = (normal_log_likelihood(each) for each in (LOGS - TERMS @ LINE, np.concatenate(within)))
    apart = sum(map(normal_log_likelihood, within))
    for name, gain, freedom in (("lack_of_fit", means - line, 2), ("common_shape", apart - means, 3)):
        expected = {"statistic": 2 * gain, "degrees_of_freedom": freedom, "p_value": stats.chi2.sf(2 * gain, freedom)}
        assert result["fit"]["tests"][name] == approx(expected, rel=1e-5)


def test_each_group_has_its_acceleration_factor_and_its_probability_plot(result):
    for level, group in zip(np.unique(LEVELS), result["fit"]["groups"], strict=True):
        logs, error = np.sort(LOGS[level == LEVELS]), np.sqrt(COVARIANCE[1, 1])
        assert (group["units"], group["failures"]) == (len(logs), len(logs))
        assert group["acceleration_factor"] == approx(np.exp(-LINE[1] * (level - 1)))
        assert group["acceleration_interval"] == approx(np.exp((error * MARGINS - LINE[1]) * (level - 1)), rel=1e-4)
        assert group["observed"]["times"] == approx(np.exp(logs))
        assert group["observed"]["failed"] == approx((np.arange(len(logs)) + 0.5) / len(logs))
        curve = np.log(group["fitted"]["times"])
        assert curve[0] < logs[0] < logs[-1] < curve[-1]
        assert group["fitted"]["failed"] == approx(stats.norm.cdf(curve, LINE @ [1, level], SIGMA), abs=1e-6)


@pytest.mark.parametrize("form", ["prior", "ranges"])
def test_planning_values_carry_the_covariance_of_the_line_and_the_log_of_sigma(result, form):
    covariance = np.array(result["planning_values"][form]["uncertainty"]["covariance"])
    assert covariance[:2, :2] == approx(COVARIANCE, rel=1e-4)
    assert covariance[2] == approx([0, 0, 1 / 60], abs=1e-5)


def test_a_weibull_fit_has_the_errors_of_its_observed_information_and_a_shape_that_mirrors_sigma():
    rows = weibull_rows(1, [(2, 25), (6, 15)], (7, -0.6), 0.5, 300)
    found = fit(rows=rows, life={"distribution": "weibull"})["fit"]
    x, times = np.transpose([(row["x"], row["time"]) for row in rows])

    def log_likelihood(theta):
        life = stats.weibull_min(1 / theta[2], scale=np.exp(theta[0] + theta[1] * x))
        return np.where(times < 300, life.logpdf(times), life.logsf(times)).sum()

    theta = np.array([*found["coefficients"], found["sigma"]])
    hessian = textbook.jacobian(lambda at: textbook.jacobian(log_likelihood, at, 1e-4), theta, 1e-4)
    errors, by_name = np.sqrt(np.diag(np.linalg.inv(-hessian))), {row["name"]: row for row in found["parameters"]}
    assert (found["units"], found["failures"]) == (40, (times < 300).sum())
    assert [*found["coefficient_standard_errors"], found["sigma_standard_error"]] == approx(errors, rel=1e-3)
    assert (found["shape"], found["shape_standard_error"]) == approx((1 / theta[2], errors[2] / theta[2] ** 2), 1e-3)
    for key in ("interval", "likelihood_ratio_interval"):
        assert by_name["shape"][key] == approx(1 / np.flip(by_name["sigma"][key]), rel=1e-4)


def test_the_probability_plot_of_single_inspections_is_their_isotonic_regression():
    times, failed = [10, 20, 30, 40], np.array([2, 9, 6, 15])
    rows = [
        {"x": x, "time": time, "tested": 20, "failed": int(count) + x - 2}
        for x in (2, 6)
        for time, count in zip(times, failed, strict=True)
    ]
    observed = fit(rows=rows)["fit"]["groups"][0]["observed"]
    assert observed["times"] == times
    assert observed["failed"] == approx(isotonic_regression(failed / 20).x, abs=1e-3)
