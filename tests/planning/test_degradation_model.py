"""The information and the targets of degradation paths, against direct matrix algebra and simulated paths."""

import numpy as np
import pytest

from altplan.engine.problems import problem_of
from altplan.request import Scenario
from altplan.stress.profiles import Design
from tests.planning.paths import ADHESIVE, LAMP, with_block


def problem(scenario, **more):
    return problem_of(Scenario.model_validate(scenario | more))


def standard_error(stated, design):
    models = stated.belief.centre.first
    information = np.einsum("r,rij->ij", design.units, stated.response.information(models, design)[0])
    [gradient] = stated.target.gradient(models)
    return np.sqrt(gradient @ np.linalg.solve(information, gradient))


def factor(celsius, energy, use):
    return np.exp(energy * 11604.518 * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def test_the_destructive_error_is_that_of_a_nonlinear_regression():
    levels, times = np.array([54, 54, 62, 70.0]), np.array([0, 16, 12, 16.0])
    rate, wear = -0.015083262532491728, factor(levels, 0.6364, 25) * np.sqrt(times)
    x = np.column_stack([np.ones(4), wear, rate * wear * np.log(factor(levels, 1, 25))])  # start, rate, energy
    way = np.log(40 / 87.44412342937906) + 2.326347874 * 0.158
    gradient = np.array([-2 / way, -2 / rate, 0])
    variance = 0.158**2 * gradient @ np.linalg.solve(22 * x.T @ x, gradient)
    variance += (2 * 2.326347874 * 0.158 / way) ** 2 / (2 * 88)
    assert standard_error(problem(ADHESIVE), Design.constant(levels[:, None], times, 22)) == pytest.approx(
        np.sqrt(variance)
    )


@pytest.mark.parametrize("stop", [0, 1000, 4000])
def test_the_repeated_information_is_that_of_the_full_covariance(stop):
    stated = problem(LAMP)
    models, times = stated.belief.centre.first, np.arange(0, stop + 1, 1000.0)

    def moments(parameters):
        margin, log_sigma, start, rate, *line = parameters
        wear = times * np.exp(-stated.terms(np.array([85.0])) @ line)
        return margin - wear, np.exp(2 * log_sigma) * np.eye(len(times)) + start + rate * np.outer(wear, wear)

    [centre] = models.parameters
    inverse = np.linalg.inv(moments(centre)[1])
    changes = [[each.imag / 1e-20 for each in moments(centre + 1e-20j * step)] for step in np.eye(6)]
    expected = [[m @ inverse @ n + np.trace(inverse @ v @ inverse @ w) / 2 for n, w in changes] for m, v in changes]
    [[found]] = stated.response.information(models, Design.constant(np.array([[85.0]]), stop, 1))
    assert found == pytest.approx(np.array(expected), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9])
def test_a_quantile_is_that_of_simulated_crossings(share):
    start, rate = np.random.default_rng(1).normal([[np.log(100)], [-6e-6]], [[0.01], [1.2e-6]], (2, 400_000))
    stated = problem(LAMP, target={"quantile": share})
    life = np.exp(stated.target.value(stated.belief.centre.first)[0])
    assert life == pytest.approx(np.quantile((np.log(70) - start) / rate, share), rel=0.003)
    at_that_time = problem(LAMP, target={"reliability_at": life})
    assert at_that_time.target.natural(at_that_time.target.value(stated.belief.centre.first)) == pytest.approx(
        1 - share
    )


def test_time_in_a_mission_counts_by_the_scale_of_life():
    mission = [{"share": 0.7, "stress": {"temperature": 20}}, {"share": 0.3, "stress": {"temperature": 40}}]
    plain, mixed = problem(ADHESIVE), problem(ADHESIVE, mission=mission)
    faster = 0.7 * factor(20, 0.6364, 25) ** 2 + 0.3 * factor(40, 0.6364, 25) ** 2
    difference = plain.target.value(plain.belief.centre.first) - mixed.target.value(mixed.belief.centre.first)
    assert np.exp(difference) == pytest.approx(faster)


@pytest.mark.parametrize(
    ("scenario", "target"),
    [
        (ADHESIVE, {"quantile": 0.01}),
        (ADHESIVE, {"reliability_at": 900}),
        (LAMP, {"quantile": 0.8}),
        (with_block(LAMP, scale="sqrt", threshold=130, rate=3e-5, time_power=0.8), {"reliability_at": 6e5}),
    ],
)
def test_a_target_s_gradient_is_its_slope(scenario, target):
    stated = problem(scenario, target=target)
    models = stated.belief.centre.first
    steps = 1e-6 * np.diag(np.abs(models.parameters[0]))
    above, below = (stated.target.value(models.with_parameters(models.parameters + s * steps)) for s in (1, -1))
    assert stated.target.working(models)[1][0] == pytest.approx((above - below) / (2 * np.diag(steps)), rel=1e-4)
