"""A one-sided bound at 95% is that end of the two-sided interval at 90%."""

import numpy as np
import pytest
from scipy.stats import norm

import altplan
from altplan.engine.problems import problem_of

PLAN = {"groups": [{"stress": {"volts": 20}, "units": 60}, {"stress": {"volts": 40}, "units": 40}]}
SIDES = [("lower", 0), ("upper", 1)]


def scenario(**target):
    return {
        "stresses": [{"name": "volts", "relationship": "power", "use": 10, "high": 40}],
        "life": {"distribution": "weibull", "shape": 2, "p_use": 0.01, "p_high": 0.95},
        "test": {"units": 100, "duration": 1000},
        "target": target if "reliability_at" in target else {"quantile": 0.1, **target},
    }


def data():
    random = np.random.default_rng(1)
    lives = [(volts, scale * each) for volts, scale in ((20, 1500), (40, 400)) for each in random.weibull(2, 30)]
    return {
        "rows": [{"volts": volts, "time": min(life, 600), "status": "SF"[int(life < 600)]} for volts, life in lives]
    }


@pytest.mark.parametrize(("bound", "end"), SIDES)
def test_a_plan_has_the_one_bound(bound, end):
    result = altplan.evaluate(scenario(bound=bound), plan=PLAN)
    metrics = result.metrics
    reach = np.exp(norm.ppf([0.05, 0.95]) * metrics.standard_error)
    assert metrics.interval == pytest.approx(metrics.estimate * reach)
    assert f"{['above', 'below'][end]} {float(f'{metrics.interval[end]:.3g}'):,.0f} with" in result.summary
    assert "95% one-sided confidence" in result.summary
    assert f"95% {bound} bound (Wald)" in result._repr_html_()


@pytest.mark.parametrize("bound", ["lower", "upper"])
@pytest.mark.parametrize("target", [{}, {"reliability_at": 2000}])
def test_a_fit_bounds_the_target_on_one_side_and_its_parameters_on_both(bound, target):
    sided, at_90, at_95 = (
        altplan.fit(scenario(**target, **own), data=data()) for own in ({"bound": bound}, {"confidence": 0.9}, {})
    )
    assert sided.metrics.interval == pytest.approx(at_90.metrics.interval)
    assert sided.metrics.likelihood_ratio_interval == pytest.approx(at_90.metrics.likelihood_ratio_interval)
    assert sided.to_dict()["fit"] == at_95.to_dict()["fit"]
    assert "(likelihood ratio)" in sided.summary
    assert not any("is open" in each for each in set(sided.warnings) - set(at_95.warnings))


def test_the_misses_of_the_two_bounds_add_up_to_those_of_the_interval():
    lower, upper, both = (
        1 - altplan.simulate(scenario(**own), plan=PLAN, replicates=2000, seed=1).metrics.coverage
        for own in ({"bound": "lower"}, {"bound": "upper"}, {"confidence": 0.9})
    )
    assert lower + upper == pytest.approx(both)
    assert min(lower, upper) > 0.02


def test_only_an_estimate_that_is_too_high_defeats_a_lower_bound():
    target = problem_of(altplan.Scenario.model_validate(scenario(bound="lower"))).target
    assert target.covers(np.array([-3.0, 3.0]), np.ones(2)).tolist() == [True, False]


def test_a_posterior_has_the_one_bound():
    sided, both = (
        altplan.replan(scenario(**own), data=data(), seed=1) for own in ({"bound": "lower"}, {"confidence": 0.9})
    )
    assert sided.posterior.credible_interval == pytest.approx(both.posterior.credible_interval)
    assert "95% lower credible bound" in sided._repr_html_()


def test_a_goal_takes_the_one_sided_bounds():
    sided, both = (
        altplan.size(scenario(**own), goal={"bounds_ratio": 2}) for own in ({"bound": "lower"}, {"confidence": 0.9})
    )
    assert sided.plan.total_units == both.plan.total_units
    assert sided.metrics.estimate / sided.metrics.interval[0] <= 2**0.5


def test_a_bound_on_the_wrong_side_of_the_estimate_is_refused():
    with pytest.raises(altplan.InputError, match="confidence"):
        altplan.evaluate(scenario(bound="lower", confidence=0.1), plan=PLAN)
