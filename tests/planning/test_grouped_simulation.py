"""The simulators that keep counts by group, against the one that keeps records and fits the general likelihood."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

from altplan.engine.plans import read_plan
from altplan.engine.problems import problem_of
from altplan.request import Plan, parse_scenario
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.distributions.base import FAILED, SURVIVAL
from altplan.responses.lifetime.existence import what_is_missing
from altplan.responses.lifetime.grouped import GroupedSampler
from altplan.responses.lifetime.samplers import RecordSampler
from altplan.responses.lifetime.sampling import draw_records
from tests.planning.builders import CELSIUS, X, plan, scenario

LINE = {"coefficients": [6.5, -3]}
WEIBULL, LOGNORMAL, LOGLOGISTIC = (
    LINE | {"distribution": name, "sigma": 0.6} for name in ("weibull", "lognormal", "loglogistic")
)
GAMMA = {"distribution": "gamma", "shape": 2.5, "coefficients": [5.6, -3]}
FATIGUE = LINE | {"distribution": "birnbaum_saunders", "shape": 0.7}
VARYING = LINE | {"distribution": "weibull", "shape_coefficients": [0.3, 0.4]}
MODES = {
    "distribution": "weibull",
    "sigma": 0.5,
    "modes": [{"name": "turn", "coefficients": [6, -2.1]}, {"name": "ground", "coefficients": [5.8, -1.3]}],
}
EYRING = CELSIUS | {"name": "x", "relationship": "eyring"}
BY_SHARES = {"distribution": "weibull", "sigma": 0.6, "p_use": 0.01, "p_high": 0.99}

READOUTS = {"readouts": [30, 60, 100, 150]}
REMOVALS = {"removals": [{"time": 60, "fraction": 0.3}, {"time": 100, "fraction": 0.5}]}
THREE, TINY = plan((0.4, 30), (0.7, 10), (1, 20)), plan((0.45, 6), (1, 4))
STEPS = {"steps": [{"from": 0, "level": 0.4}, {"from": 120, "level": 0.7}, {"from": 160, "level": 1}]}
RAMPS = plan(({"ramp": {"start": 0, "rate": 0.005}}, 40), ({"ramp": {"start": 0.5, "rate": 0.01}}, 30))
INSPECTED = {
    "groups": [
        {"stress": {"x": x}, "inspections": [{"time": 40, "units": 12}, {"time": 120, "units": 12}]} for x in (0.5, 0.9)
    ]
}

CASES = {
    "readouts": (scenario(WEIBULL, **READOUTS), THREE),
    "readouts, often separated": (scenario(LOGNORMAL, readouts=[50, 183]), TINY),
    "readouts, often on a ridge": (scenario(FATIGUE, readouts=[50, 183]), plan((0.45, 8), (0.8, 8))),
    "readouts, known shape": (scenario(WEIBULL | {"shape_known": True}, **READOUTS), TINY),
    "failure censoring": (scenario(LOGLOGISTIC, failures=8, duration=None), THREE),
    "failure and time censoring": (scenario(WEIBULL, failures=9), THREE),
    "removals": (scenario(LOGNORMAL, **REMOVALS), THREE),
    "removals at readouts": (scenario(WEIBULL, **REMOVALS, **READOUTS), THREE),
    "one-shot": (scenario(WEIBULL, one_shot={}), INSPECTED),
    "gamma": (scenario(GAMMA), THREE),
    "gamma at readouts": (scenario(GAMMA, **READOUTS), THREE),
    "Birnbaum-Saunders": (scenario(FATIGUE), TINY),
    "varying shape": (scenario(VARYING), THREE),
    "modes": (scenario(MODES, **REMOVALS), THREE),
    "modes at readouts": (scenario(MODES, **READOUTS), THREE),
    "offset": (scenario(BY_SHARES, [EYRING], **READOUTS), plan((90, 30), (120, 20))),
    "steps": (scenario(WEIBULL), plan((STEPS, 60))),
    "steps at readouts": (scenario(LOGNORMAL, readouts=[60, 100, 140, 170], **REMOVALS), plan((STEPS, 150))),
    "steps to a failure": (scenario(GAMMA, failures=45), plan((STEPS, 60))),
    "steps beside a level": (scenario({"distribution": "exponential", **LINE}), plan((STEPS, 10), (0.8, 10))),
    "ramps": (scenario(WEIBULL), RAMPS),
    "ramps at readouts": (scenario(FATIGUE, **READOUTS), RAMPS),
    "ramp with an offset": (
        scenario(BY_SHARES, [EYRING]),
        plan(({"ramp": {"start": 60, "rate": 0.6}}, 40), (100, 20)),
    ),
    "ramps from zero": (
        scenario(BY_SHARES, [X | {"relationship": "power", "use": 0.2}]),
        plan(*(({"ramp": {"start": 0, "rate": rate}}, 30) for rate in (0.005, 0.02))),
    ),
    "another truth": (scenario(WEIBULL, **REMOVALS), THREE, scenario(MODES, **REMOVALS)),
}


def both_samplers(stated, given, true=None):
    parsed = parse_scenario(stated)
    problem = problem_of(parsed)
    fitted, truth = problem.model(), problem_of(parse_scenario(true or stated)).model()
    arguments = fitted.values, truth, read_plan(parsed, problem, Plan.model_validate(given))
    return fitted.response.simulate(*arguments), RecordSampler(fitted.response, *arguments)


@pytest.mark.parametrize("name", CASES)
def test_each_test_has_the_estimate_that_its_records_give(name):
    grouped, by_records = both_samplers(*CASES[name])
    assert isinstance(grouped, GroupedSampler)
    quick, general = grouped.estimates(7, 3, 200), by_records.estimates(7, 3, 200)
    found = quick.found
    assert general.found[found].all()
    # Records may pass for fitted on ground that is level to rounding error, but then their errors are vast.
    assert (general.covariance[general.found & ~found].max(axis=(1, 2)) > 1e4).all()
    assert found.sum() > 8
    errors = np.sqrt(np.diagonal(general.covariance[found], 0, 1, 2))
    assert (np.abs(quick.parameters - general.parameters)[found] / errors).max() < 0.003
    apart = (quick.covariance - general.covariance)[found] / errors[:, None] / errors[..., None]
    assert np.abs(apart).max() < 0.03


@pytest.mark.parametrize("name", ["readouts, often separated", "one-shot", "Birnbaum-Saunders"])
def test_a_test_has_an_estimate_just_when_linear_programs_say_that_one_exists(name):
    sampler = both_samplers(*CASES[name])[0]
    terms, design, count = sampler.response.terms, sampler.design, 60
    records, bounds = draw_records(sampler.response, sampler.truth.values, design, 7, 0, count)
    each = (records.take(np.arange(*ends)) for ends in pairwise(bounds))
    exists = [what_is_missing(terms, design, own, [], 1) is None for own in each]
    assert sampler.estimates(7, 0, count).found.tolist() == exists


@pytest.mark.parametrize("name", ["removals at readouts", "failure censoring", "modes", "ramps"])
def test_a_test_does_not_depend_on_the_block_that_it_is_in(name):
    sampler = both_samplers(*CASES[name])[0]
    whole, part = sampler.estimates(7, 0, 40), sampler.estimates(7, 33, 3)
    assert (whole.parameters[33:36] == part.parameters).all()


@pytest.mark.parametrize("power", [-6, -1, 0.5])
def test_the_pieces_of_a_ramp_from_zero_add_up_to_the_age_under_a_power_law(power):
    rates, stress = (0.002, 0.005), X | {"relationship": "power", "use": 0.2}
    ramps = plan(*(({"ramp": {"start": 0, "rate": rate}}, 40) for rate in rates))
    sampler = both_samplers(scenario(WEIBULL, [stress]), ramps)[0]
    terms, truth = sampler.response.terms, sampler.truth
    values = replace(truth.values, coefficients=(np.array([4.0, power]) @ terms.from_user)[None, None])
    sampler.truth = replace(truth, values=values)
    exact = (1 - power) * np.log(183) - np.log(1 - power) - 4 - power * np.log(rates)
    assert sampler._ages_at_marks()[:, 0] == pytest.approx(exact, abs=3e-3)


@pytest.mark.parametrize("shape", [0.14, 1, 3.7, 400])
def test_gamma_lives_are_drawn_at_their_quantiles(shape):
    shares = np.append(special.expit(np.linspace(-36, 12, 500)), 0.5)
    drawn = distribution_named("gamma").draw(shares, np.log(shape))
    scatter = np.sqrt(special.polygamma(1, shape))
    assert drawn == pytest.approx(np.log(stats.gamma.ppf(shares, shape)), abs=1e-6 * scatter)


@pytest.mark.parametrize("shape", [0.2, 1, 2, 3.7, 60])
@pytest.mark.parametrize(("which", "tail"), [(SURVIVAL, stats.gamma.logsf), (FAILED, stats.gamma.logcdf)])
def test_gamma_tails_have_scipys_slope_by_the_shape(shape, which, tail):
    ages, step = stats.gamma.ppf([1e-9, 0.1, 0.5, 0.8, 0.95, 1 - 1e-6], shape), 1e-5
    slope = (tail(ages, shape * np.exp(step)) - tail(ages, shape * np.exp(-step))) / (2 * step)
    value, _, by_s = distribution_named("gamma").logarithm(which, np.log(ages), np.log(shape))
    assert value == pytest.approx(tail(ages, shape), rel=1e-8)
    assert by_s == pytest.approx(slope, rel=1e-4)
