from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from altplan.belief.posterior import Draws, Posterior
from altplan.kinds.replan.study import ReplanStudy
from altplan.numerics.importance import SamplingError, sample_posterior, weighted_quantiles
from altplan.numerics.quadrature import lattice
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.likelihood import log_likelihood
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.posterior import LogLikelihood
from altplan.responses.lifetime.sample import Records, Sample
from altplan.stress.profiles import NEVER, Design
from altplan.studies import prepare
from tests.planning.builders import BOND, WIDE, scenario, weibull_rows

SHARES = np.array([0.025, 0.5, 0.975])
BOND_LINE = np.log(183) - 0.6 * np.log(-np.log1p(-np.array([0.001, 0.9])))
AS_PLANNED = (BOND_LINE[0], BOND_LINE[1] - BOND_LINE[0])
FEW = weibull_rows(5, [(0.68, 100), (1, 50)], AS_PLANNED, 0.6, 25)


def evidence(rows, life=BOND):
    return ReplanStudy(prepare({"kind": "replan", "scenario": scenario(life), "data": {"rows": rows}})).evidence


def by_quadrature(rows, at_use, at_top, sigma, log_prior):
    """The quantiles of ln B10 over a grid of Weibull models."""
    total = log_prior
    for (x, time, status), count in Counter((row["x"], row["time"], row["status"]) for row in rows).items():
        z = (np.log(time) - at_use - x * (at_top - at_use)) / sigma
        total = total + count * ((z - np.log(sigma) if status == "F" else 0) - np.exp(z))
    return weighted_quantiles(at_use + sigma * np.log(-np.log(0.9)), np.exp(total - total.max()), SHARES)


@pytest.mark.parametrize(
    "rows", [FEW, weibull_rows(5, [(0.68, 100), (1, 50)], (20, -5), 0.6, 110)], ids=["few", "none"]
)
def test_numbers_get_the_spread_that_is_reported_and_the_posterior_is_that_of_quadrature(rows):
    found = evidence(rows)
    top, effect, spread = (each["log_sd"] for each in found.describe()["prior_spread"])
    z = lattice([np.linspace(-5.5, 5.5, 80)] * 3)
    at_top = BOND_LINE[1] + top * z[:, 0]
    at_use, sigma = at_top - AS_PLANNED[1] + effect * z[:, 1], 0.6 * np.exp(spread * z[:, 2])
    exact = by_quadrature(rows, at_use, at_top, sigma, -(z**2).sum(axis=1) / 2)
    assert found.draws.quantiles(found.problem.target.value, SHARES) == pytest.approx(exact, abs=0.05 * np.ptp(exact))


def test_stated_priors_are_kept_as_they_are():
    priors = {
        "p_use": {"prior": "loguniform", "min": 1e-5, "max": 1e-2},
        "p_high": {"prior": "uniform", "min": 0.5, "max": 0.99},
        "sigma": {"prior": "uniform", "min": 0.3, "max": 1.0},
    }
    found, u = evidence(FEW, BOND | priors), lattice([(np.arange(60) + 0.5) / 60] * 3).T
    sigma = 0.3 + 0.7 * u[2]
    at_use, at_top = (np.log(183) - sigma * np.log(-np.log1p(-p)) for p in (1e-5 * 1e3 ** u[0], 0.5 + 0.49 * u[1]))
    draws = Draws.of(found.draws.priors, found.log_likelihood, effective=20_000)
    exact = by_quadrature(FEW, at_use, at_top, sigma, 0.0)
    assert draws.quantiles(found.problem.target.value, SHARES) == pytest.approx(exact, abs=0.05)
    assert found.describe()["prior_spread"] == []


def test_the_prior_does_not_depend_on_how_numbers_are_stated_and_ranges_widen_it():
    by_line = {"distribution": "weibull", "shape": 1 / 0.6, "coefficients": list(AS_PLANNED)}
    shares, line, ranges = (evidence(FEW, life).draws.priors[0].root for life in (BOND, by_line, WIDE))
    assert shares.T @ shares == pytest.approx(line.T @ line, abs=1e-6)
    assert np.linalg.det(ranges.T @ ranges) > 1.5 * np.linalg.det(line.T @ line)


def test_a_known_shape_stays_as_it_is():
    assert evidence(FEW, BOND | {"shape_known": True}).describe()["life"]["sigma"] == pytest.approx(0.6)


def test_the_data_choose_among_distributions_and_the_nodes_keep_the_moments():
    rows = weibull_rows(6, [(0.68, 200), (1, 200)], AS_PLANNED, 0.6, 183)
    found = evidence(rows, BOND | {"distribution": ["exponential", "weibull"]})
    assert found.describe()["distributions"]["weibull"] > 0.999
    (models, weights), (nodes, _) = found.draws.under(1), Posterior(found.draws, found.problem.target.value).expected
    exact = np.cov(models.parameters.T, aweights=weights, bias=True)
    assert np.cov(nodes.first.parameters.T, bias=True) == pytest.approx(exact)


def test_true_planning_values_are_seldom_doubted():
    tests = (weibull_rows(seed, [(0.68, 100), (1, 50)], AS_PLANNED, 0.6, 10 + 2 * seed) for seed in range(40))
    p_values = np.array([evidence(rows).p_value for rows in tests])
    assert p_values.min() > 1e-3
    assert 10 <= (p_values < 0.5).sum() <= 28


def test_a_truth_anywhere_in_the_ranges_does_not_refute_them():
    corner = np.log(183) - 0.6 * np.log(-np.log1p(-np.array([0.008, 0.72])))
    rows = weibull_rows(7, [(0.5, 4000), (1, 4000)], (corner[0], corner[1] - corner[0]), 0.6, 150)
    assert [bool(evidence(rows, life).risks()) for life in (WIDE, BOND)] == [False, True]


@pytest.mark.parametrize(("name", "modes", "steps"), [("weibull", 2, 1), ("gamma", 1, 1), ("lognormal", 1, 2)])
def test_the_likelihood_of_a_batch_is_the_one_that_fits_maximize(name, modes, steps):
    terms, random = evidence(FEW).problem.terms, np.random.default_rng(1)
    levels = np.array([[[0.3], [0.8]], [[0.6], [1.0]]])[:, :steps]
    starts = np.tile([0.0, 1.5], (2, 1))[:, :steps]
    profiles = replace(Design.constant(levels[:, 0], NEVER, 1.0), levels=levels, rates=0 * levels, starts=starts)
    start, end = np.array([[2, 1, 3, 0, 0.01, 4], [2, 1, np.inf, 2, 0.02, 5]])
    records = Records(np.arange(6) % 2, start, end, np.arange(1.0, 7), np.arange(6) % modes)
    form = LifeModelBatch(distribution_named(name), np.zeros((1, modes, 2)), np.zeros((1, 2)), 1)
    parameters = random.normal(0.3, 0.4, (5, form.size))
    each = [log_likelihood(form, Sample.of(terms, profiles, records), row)[0] for row in parameters]
    assert LogLikelihood.of(terms, profiles, records)(form.with_parameters(parameters)) == pytest.approx(each)


def test_the_sampler_finds_a_narrow_peak_far_out_in_the_prior_and_its_evidence():
    def peak(z):
        return stats.norm.logpdf(z, 6, 0.001).sum(axis=1)

    found = sample_posterior(peak, 4, np.random.default_rng(1), 2000)
    assert found.log_evidence == pytest.approx(4 * stats.norm.logpdf(6), abs=0.06)
    assert weighted_quantiles(found.points[:, 0], found.weights, SHARES) == pytest.approx(
        stats.norm.ppf(SHARES, 6, 0.001), abs=2e-4
    )


@pytest.mark.parametrize(
    "likelihood", [lambda z: -1e12 * (np.linalg.norm(z, axis=1) - 1) ** 2, lambda z: np.full(len(z), -np.inf)]
)
def test_the_sampler_refuses_what_it_cannot_describe(likelihood):
    with pytest.raises(SamplingError):
        sample_posterior(likelihood, 3, np.random.default_rng(1), 2000)
