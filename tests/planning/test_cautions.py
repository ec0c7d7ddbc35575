"""Each warning is given on one side of its threshold and not on the other. A word or two stands for its sentence."""

import numpy as np
import pytest
from scipy import stats

from tests.planning import textbook
from tests.planning.builders import BOND, X, plan, run, scenario

THETA = textbook.weibull()


def says(result, words, key="warnings"):
    return any(words in sentence for sentence in result[key])


@pytest.mark.parametrize("units", [10, 12])
def test_a_plan_with_under_twenty_failures_is_warned_of(units):
    expected = units * (textbook.failed(THETA, 0.98) + textbook.failed(THETA, 1))
    result = run("evaluate", scenario(), plan=plan((0.98, units), (1, units)))
    assert says(result, "expected number of failures") == (expected < 20) == (units == 10)


@pytest.mark.parametrize("units", [50, 75])
def test_a_mode_with_under_five_failures_a_coefficient_is_named(units):
    modes = [{"name": "wear", "coefficients": [3, -1]}, {"name": "crack", "coefficients": [3 + np.log(11), -1]}]
    request = scenario({"distribution": "exponential", "modes": modes}, duration=None)
    result = run("evaluate", request, plan=plan((0.5, units), (1, units)))
    assert (says(result, "crack"), says(result, "wear")) == (2 * units / 12 < 10, False)


@pytest.mark.parametrize("levels", [(0.7, 1), (0.7, 0.85, 1)])
def test_two_levels_cannot_check_a_line(levels):
    result = run("evaluate", scenario(), plan=plan(*((level, 100) for level in levels)))
    assert says(result, "cannot check") == says(result, "compromise") == (len(levels) == 2)
    assert not says(result, "outside")
    assert not says(result, "exposure", "assumptions")


def test_under_ranges_the_chance_of_no_failure_is_that_of_the_worst_corner():
    result = run("evaluate", scenario(BOND | {"p_use": {"min": 1e-5, "max": 0.1}}), plan=plan((0.5, 150), (1, 50)))
    assert says(result, f"{100 * (1 - textbook.failed(textbook.weibull(1e-5), 0.5)) ** 150:.0f}%")


@pytest.mark.parametrize(("groups", "few"), [([(0.5, 15), (1, 8)], True), ([(0.7, 200), (1, 100)], False)])
def test_a_simulation_says_when_tests_fail_to_fit(groups, few):
    result = run("simulate", scenario(), plan=plan(*groups), replicates=2000)
    assert says(result, "no estimate") == few
    assert few or not (says(result, "wild") or says(result, "Wald") or says(result, "rounded"))


@pytest.mark.parametrize("units", [4, 40])
def test_a_simulation_says_when_the_wald_interval_falls_short(units):
    life = {"distribution": "lognormal", "sigma": 1, "coefficients": [2, -1]}
    request = scenario(life, target={"quantile": 0.5}, duration=None)
    result = run("simulate", request, plan=plan((0.5, units), (1, units)), replicates=4000)
    coverage = 2 * stats.t.cdf(stats.norm.ppf(0.975) * np.sqrt(1 - 1 / units), 2 * units - 2) - 1
    assert says(result, "Wald") == (coverage < 0.93) == (units == 4)


@pytest.mark.parametrize(
    ("count", "means", "sigmas", "warned"),
    [
        (10, (5, 4, 3), (0.3, 0.3, 0.3), None),
        (6, (5, 4, 3), (0.3, 0.3, 0.3), "likelihood-ratio"),
        (10, (5, 4.3, 3), (0.3, 0.3, 0.3), "relationship"),
        (10, (5, 4, 3), (0.2, 0.3, 0.55), "one shape"),
        (10, (3, 4, 5), (0.3, 0.3, 0.3), "life lengthens"),
        (10, (5, 4, 3), (3.0, 3.0, 3.0), "say little"),
    ],
)
def test_a_fit_gives_the_warning_that_its_data_call_for_and_no_other(count, means, sigmas, warned):
    scores = stats.zscore(stats.norm.ppf((np.arange(count) + 0.5) / count))
    rows = [
        {"x": level, "time": float(np.exp(mean + sigma * score)), "status": "F"}
        for level, mean, sigma in zip((1, 2, 3), means, sigmas, strict=True)
        for score in scores
    ]
    request = scenario({"distribution": "lognormal"}, [X | {"high": 3}], {"quantile": 0.5}, units=None, duration=None)
    result = run("fit", request, data={"rows": rows}, candidates=[{"degrees": {"x": 1}}])
    assert [warned in sentence for sentence in result["warnings"]] == ([True] if warned else [])
