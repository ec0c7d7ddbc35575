"""A certificate is a bound: a poor plan must get a low one, and no plan one above its true efficiency."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from altplan.search.planner import Planner
from tests.planning import textbook
from tests.planning.builders import BOND, X, levels, run, scenario, units

THETA = textbook.weibull()


def groups_of(ideal):
    return [(level, 300 * share) for level, share in zip(levels(ideal), units(ideal), strict=True)]


@pytest.fixture
def failing_search(monkeypatch):
    """The search returns the right levels, with most of the units at the wrong one."""
    search = Planner.ideal

    def spoiled(self, *arguments, **options):
        found = search(self, *arguments, **options)
        design = found.design.in_order()
        return replace(found, design=design.with_units(np.geomspace(1, 8, len(design))).scaled_to(300))

    monkeypatch.setattr(Planner, "ideal", spoiled)


@pytest.mark.usefixtures("failing_search")
@pytest.mark.parametrize("stress", [X, X | {"high": None, "levels": [0.3, 0.68, 1]}], ids=["range", "levels"])
@pytest.mark.parametrize(
    ("criterion", "value"), [("variance", textbook.variance), ("determinant", textbook.generalized_variance)]
)
def test_a_poor_plan_is_certified_at_no_more_than_its_true_efficiency(stress, criterion, value):
    request = scenario(stresses=[stress])
    result = run("optimize", request, criterion=criterion)
    if "levels" in stress:
        least = min(value(THETA, [(0.68, n), (1, 300 - n)]) for n in range(100, 250))
    else:
        least = textbook.best_two_levels(lambda groups: value(THETA, groups))[0]
    efficiency = least / value(THETA, groups_of(result["ideal"]))
    assert efficiency < 0.9
    assert efficiency - 0.002 < result["certificate"]["efficiency_at_least"] <= efficiency + 1e-5
    assert any(f"{100 * efficiency:.1f}"[:2] in warning and "prove" in warning for warning in result["warnings"])


def test_a_poor_minimax_plan_is_certified_at_no_more_than_its_true_efficiency(request):
    wide = scenario(BOND | {"p_use": {"min": 1e-5, "max": 1e-2}})
    thetas = [textbook.weibull(p_use) for p_use in np.geomspace(1e-5, 1e-2, 7)]
    least = np.array([textbook.least_variance(theta) for theta in thetas])

    def worst_ratio(result):
        return max([textbook.variance(theta, groups_of(result["ideal"])) for theta in thetas] / least)

    good = run("optimize", wide)
    request.getfixturevalue("failing_search")
    poor = run("optimize", wide)
    assert poor["certificate"]["efficiency_at_least"] == approx(worst_ratio(good) / worst_ratio(poor), rel=3e-3)
    assert good["ideal"]["metrics"]["worst_ratio"] == approx(worst_ratio(good), rel=1e-3)
    assert sum(case["weight"] for case in good["certificate"]["worst_cases"]) == approx(1, abs=5e-3)


@pytest.mark.parametrize("criterion", ["variance", "determinant"])
def test_the_gain_curve_is_that_of_the_equivalence_theorem(criterion):
    result = run("optimize", scenario(), criterion=criterion)
    (curve,) = result["certificate"]["curves"]
    inverse = np.linalg.inv(textbook.information(THETA, groups_of(result["ideal"])) / 300)
    gradient = textbook.jacobian(textbook.log_quantile, THETA)
    dual = {
        "variance": np.outer(inverse @ gradient, inverse @ gradient) / (gradient @ inverse @ gradient),
        "determinant": inverse / 3,
    }[criterion]
    gains = [np.sum(dual * textbook.unit_information(THETA, level)) for level in curve["levels"]]
    assert curve["gain"] == approx(gains, abs=3e-3)
    assert max(gains) == approx(1, abs=3e-3)
