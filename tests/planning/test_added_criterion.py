"""A criterion is one class and no kernel: A-optimality, added from outside the package."""

import math

import numpy as np
import pytest

from altplan import catalog
from altplan.criteria.base import Criterion
from altplan.criteria.losses import (
    LossModel,
    directional_derivatives_of,
    dual_matrices_of,
    empty_parts,
    hessian_of,
    score_of,
)
from tests.planning.builders import levels, run, scenario


class AverageVariance(Criterion):
    label = "summed variance of the parameters"

    def contrasts(self, problem, models):
        return np.tile(models.user_jacobian(problem.terms), (len(models), 1, 1))


@pytest.fixture(autouse=True)
def _registered(monkeypatch):
    monkeypatch.setitem(catalog.CRITERIA, "average_variance", f"{__name__}:AverageVariance")


def optimum(life, stress, duration=None):
    stresses = [{"name": "x", "relationship": "linear", "use": -2, "low": 0, "high": 1} | stress]
    return run("optimize", scenario(life, stresses, units=1000, duration=duration), criterion="average_variance")


def shares(plan):
    return [group["share"] for group in plan["groups"]]


def test_a_line_gets_the_shares_of_the_closed_form():
    # With a share w at 0 and the rest at 1, the variances of intercept and slope add up to 2/w + 1/(1 − w).
    result = optimum({"distribution": "lognormal", "sigma": 0.5, "coefficients": [3, -1]}, {})
    assert levels(result["ideal"]) == pytest.approx([0, 1])
    assert shares(result["ideal"]) == pytest.approx([2 - math.sqrt(2), math.sqrt(2) - 1], abs=1e-4)
    assert [group["units"] for group in result["plan"]["groups"]] == [586, 414]
    assert result["certificate"]["method"] == "equivalence theorem"
    assert result["certificate"]["efficiency_at_least"] > 0.9999


def summed_variances(low, share, intercept):
    """Of an exponential life with a slope of −6, censored at time 1, with groups at `low` and at 1."""
    at_low, at_high = (n * -np.expm1(-np.exp(6 * x - intercept)) for n, x in ((share, low), (1 - share, 1)))
    return (2 / at_low + (1 + low**2) / at_high) / (1 - low) ** 2


LOWS, SHARES = np.meshgrid(np.linspace(0, 0.9, 901), np.linspace(0.3, 0.99, 691))


def test_a_censored_test_agrees_with_brute_force():
    result = optimum({"distribution": "exponential", "coefficients": [4, -6]}, {}, duration=1)
    (low, high), (share, _) = levels(result["ideal"]), shares(result["ideal"])
    assert high == 1
    assert summed_variances(low, share, 4) == pytest.approx(summed_variances(LOWS, SHARES, 4).min(), rel=1e-5)
    assert result["certificate"]["efficiency_at_least"] > 0.999


def test_under_ranges_the_worst_ratio_is_of_the_added_criterion():
    result = optimum({"distribution": "exponential", "coefficients": [{"min": 3.5, "max": 4.5}, -6]}, {}, duration=1)
    (low, _), (share, _) = levels(result["ideal"]), shares(result["ideal"])
    ratios = [summed_variances(low, share, each) / summed_variances(LOWS, SHARES, each).min() for each in (3.5, 4, 4.5)]
    assert result["ideal"]["metrics"]["worst_ratio"] == pytest.approx(max(ratios), rel=1e-3)
    assert result["certificate"]["efficiency_at_least"] > 0.999


@pytest.mark.parametrize(("contrasts", "d_weight", "sharpness"), [(1, 0.0, 1.0), (3, 0.0, 5.0), (2, 0.3, 0.0)])
def test_the_score_and_its_derivatives_match_the_formula(contrasts, d_weight, sharpness):
    random = np.random.default_rng(0)
    roots, c, units = random.normal(size=(2, 5, 4, 2)), random.normal(size=(2, contrasts, 4)), random.uniform(1, 2, 5)
    rows, weights, references = roots @ roots.swapaxes(2, 3), np.array([0.3, 0.7]), np.array([0.2, -0.1])

    def score(units):
        information = np.einsum("r,krij->kij", units, rows)
        variances = np.einsum("kci,kij,kcj->k", c, np.linalg.inv(information), c)
        losses = (1 - d_weight) * np.log(variances) - d_weight * np.linalg.slogdet(information)[1] / 4 - references
        return np.log(weights @ np.exp(sharpness * losses)) / sharpness if sharpness else weights @ losses

    def differences(function):
        return lambda n: np.array([function(n + h) - function(n - h) for h in 1e-4 * np.eye(5)]) / 2e-4

    model = LossModel(np.zeros((2, 4, 4)), c, np.full(2, 4.0), references, weights, d_weight)
    parts = empty_parts(model)
    assert score_of(rows, model, units, sharpness, parts) == pytest.approx(score(units))
    derivatives = directional_derivatives_of(rows, dual_matrices_of(model, parts))
    assert derivatives == pytest.approx(-differences(score)(units), abs=1e-7)
    hessian = hessian_of(rows, model, sharpness, parts, np.arange(5), derivatives)
    assert hessian == pytest.approx(np.tril(differences(differences(score))(units)), abs=1e-6)


def test_a_contrast_that_leaves_out_the_first_parameter_still_has_derivatives():
    rows = np.array([[[[1.0, x], [x, x * x]] for x in (-1, 1, 2)]])
    assert directional_derivatives_of(rows, np.array([[[0.0, 0], [0, 1]]])) == pytest.approx([1, 1, 4])
