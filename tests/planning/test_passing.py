"""A requirement in the kinds that estimate the model: the chance of passing, the size for one, and the verdict."""

import math

import numpy as np
import pytest
from scipy import stats

import altplan
from altplan.engine.problems import problem_of
from altplan.errors import InputError
from altplan.request import Scenario
from altplan.request.base import parse

HEAT = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 150}
B10 = {"reliability": 0.9, "time": 40000, "confidence": 0.9}
Z = stats.norm.ppf(0.9)


def ovens(b10=60000, **changes):
    life = {
        "distribution": "weibull",
        "shape": 2,
        "percentiles": [{"quantile": 0.1, "time": b10}],
        "acceleration": {"temperature": {"activation_energy": 0.7}},
    }
    return {"stresses": [HEAT], "life": life, "test": {"duration": 2000}, "requirement": B10} | changes


def plan(*units):
    return {"groups": [{"stress": {"temperature": t}, "units": n} for t, n in zip((115, 135, 150), units, strict=True)]}


def bench(median=None, **changes):
    """A lognormal life with no stress, run to failure, for which the noncentral t is exact."""
    life = {"distribution": "lognormal", "sigma": 0.5, "percentiles": [{"quantile": 0.5, "time": median or 100000}]}
    return {"stresses": [], "life": life, "test": {}, "requirement": B10} | changes


def exact_chance(median, units):
    critical = stats.nct.ppf(0.9, units - 1, Z * math.sqrt(units))
    return stats.nct.sf(critical, units - 1, math.log(median / 40000) / 0.5 * math.sqrt(units))


def test_the_chance_is_of_the_requirement_whatever_the_target():
    own = altplan.evaluate(ovens(), plan=plan(40, 12, 20))
    other = altplan.evaluate(ovens(target={"reliability_at": 1e5}), plan=plan(40, 12, 20))
    expected = stats.norm.cdf(math.log(1.5) / own.metrics.standard_error - Z)
    assert own.metrics.pass_probability == pytest.approx(expected)
    assert other.metrics.pass_probability == pytest.approx(expected)
    assert "a B10 life above 40,000 with 90% confidence" in other.summary


def test_simulated_chances_are_those_of_the_noncentral_t():
    result = altplan.evaluate(bench(), plan={"groups": [{"stress": {}, "units": 12}]})
    assert result.metrics.simulated_pass_probability == pytest.approx(exact_chance(100000, 12), abs=0.035)
    assert result.metrics.false_pass_probability == pytest.approx(0.1, abs=0.02)
    assert "optimistic_confidence" not in [each.code for each in result.risks]


@pytest.mark.parametrize(("scale", "passed"), [(0.85, False), (1, True)])
def test_the_bound_of_a_fit_is_the_tolerance_limit(scale, passed):
    logs = math.log(80000 * scale) + 0.5 * np.random.default_rng(1).standard_normal(10)
    result = altplan.fit(bench(), data={"rows": [{"time": math.exp(each), "status": "F"} for each in logs]})
    exact = logs.mean() - stats.nct.ppf(0.9, 9, Z * math.sqrt(10)) / math.sqrt(10) * logs.std(ddof=1)
    assert math.log(result.verdict.life_shown) == pytest.approx(exact, abs=0.02)
    assert result.verdict.passed is passed is bool(exact > math.log(40000))
    assert ("Pass: " if passed else "Fail: ") in result.summary
    flat = altplan.fit(bench(), data={"rows": [{"time": math.exp(x), "status": "F"} for x in logs]}, use_priors=True)
    assert (flat.verdict.method, math.log(flat.verdict.life_shown)) == ("posterior", pytest.approx(exact, abs=0.02))


def test_a_rehearsal_judges_as_a_fit_does():
    problem = problem_of(parse(Scenario, ovens()))
    requirement, response, model = problem.requirement, problem.response, problem.model()
    design = problem.constant(np.array([[115.0], [150.0]]), np.array([13.0, 7.0]))
    sampler = response.simulate_likelihoods(model.values, model, design)
    passed = requirement.passed(response, sampler.fits(1, 0, 25))
    bounds = [requirement.lower_bound(response, sampler.fits(1, index, 1)) for index in range(25)]
    assert passed.tolist() == [each is not None and each >= requirement.limit for each in bounds]
    assert 0 < passed.sum() < 25


def test_a_wrong_model_is_a_risk():
    truth = bench()["life"] | {"distribution": "weibull"}
    scenario = bench(requirement=B10 | {"reliability": 0.99, "time": 10000})
    result = altplan.simulate(scenario, plan={"groups": [{"stress": {}, "units": 40}]}, truth=truth, replicates=200)
    assert result.metrics.false_pass_probability > 0.3
    assert "optimistic_confidence" in [each.code for each in result.risks]
    assert "above the stated 10%" in result.summary


def test_a_size_keeps_its_chance_in_a_small_test():
    result = altplan.size(bench(120000, target={"mean": True}), goal={"pass_probability": 0.8})
    assert (result.sized_by, result.size > result.large_sample_size) == ("simulation", True)
    assert exact_chance(120000, result.size) > 0.78 > exact_chance(120000, result.size - 3)
    assert result.metrics.estimate == pytest.approx(120000 * math.exp(0.125))


def test_ranges_give_the_worst_chance_and_priors_the_average():
    given = {"groups": [{"stress": {}, "units": 50}]}
    error = 0.5 * math.sqrt((1 + Z**2 / 2) / 50)
    margin = math.log(100000 / 40000) - 0.5 * Z
    ranged = altplan.evaluate(bench({"min": 90000, "max": 200000}), plan=given).metrics
    assert ranged.worst_pass_probability == pytest.approx(stats.norm.cdf((margin + math.log(0.9)) / error - Z), 1e-3)
    mean = 100000 * math.exp(0.045)
    believed = bench({"prior": "lognormal", "mean": mean, "sd": mean * math.sqrt(math.expm1(0.09))})
    average = stats.norm.cdf((margin - Z * error) / math.hypot(error, 0.3))
    assert altplan.evaluate(believed, plan=given).metrics.pass_probability == pytest.approx(average, abs=0.003)
    assert altplan.size(believed, goal={"pass_probability": 0.7}).metrics.pass_probability == pytest.approx(
        0.7, abs=0.02
    )
    with pytest.raises(InputError, match="meets the requirement with a chance of 82%"):
        altplan.size(believed, goal={"pass_probability": 0.9})


@pytest.mark.parametrize(
    ("scenario", "wanted", "cause"),
    [
        (ovens(30000), 0.8, "B10 life is 30,000, which is not above the 40,000"),
        (ovens({"min": 30000, "max": 90000}), 0.8, "in part of the ranges"),
        (ovens(), 0.05, "must be above 0.1"),
        (ovens(requirement=None, target={"mean": True}), 0.8, "scenario.requirement"),
        (ovens(requirement={"fit": 100, "confidence": 0.6}, time_unit="cycles"), 0.8, "time is in cycles"),
    ],
)
def test_a_chance_out_of_reach_is_refused_with_its_cause(scenario, wanted, cause):
    with pytest.raises(InputError, match=cause):
        altplan.size(scenario, goal={"pass_probability": wanted})


def test_a_product_that_misses_is_said_to():
    result = altplan.evaluate(ovens(30000), plan=plan(20, 6, 10))
    assert result.metrics.pass_probability < 0.1
    assert "expected to miss the requirement, with a B10 life of about 30,000" in result.summary


def test_a_finished_test_is_replanned_with_its_verdict():
    times = np.exp(math.log(150000) + 0.5 * stats.norm.ppf((np.arange(30) + 0.5) / 30))
    data = {"rows": [{"time": each, "status": "F"} for each in times.tolist()]}
    for least, chance in ((40000, 1), (75000, 0)):
        scenario = bench(150000, test={"units": 30, "duration": 1e6}, requirement=B10 | {"time": least})
        assert altplan.replan(scenario, data=data).metrics.pass_probability == pytest.approx(chance)
    with pytest.raises(InputError, match="raises the risk"):
        altplan.replan(scenario, data=data, goal={"pass_probability": 0.8})


def test_a_limit_far_below_the_estimate_is_cleared():
    life = {"distribution": "weibull", "coefficients": [5.7, -0.05], "shape_coefficients": [-0.6, 0.03]}
    stress = {"name": "heat", "relationship": "linear", "use": 25, "high": 50}
    test = {"duration": 60, "readouts": [20, 40, 60]}
    scenario = {"stresses": [stress], "life": life, "test": test, "requirement": {"mean": 10, "confidence": 0.9}}
    groups = [{"stress": {"heat": level}, "units": 100} for level in (30, 50)]
    assert altplan.evaluate(scenario, plan={"groups": groups}).metrics.simulated_pass_probability > 0.95
