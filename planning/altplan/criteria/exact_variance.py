"""The variance of the estimated target at the actual sample size, for tests run to failure (King, Sandia).

The error of the log target is the sum of two independent parts. One has a closed form. The other is there only if the
shape is estimated, and is integrated: by quadrature for the lognormal, by Monte Carlo for the Weibull.
"""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, gammaln, polygamma

from altplan.criteria.base import Criterion, Refinement
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.numerics.quadrature import tanh_sinh
from altplan.numerics.streams import uniforms_below
from altplan.responses.lifetime.concave import fit_groups
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.distributions.weibull import Weibull
from altplan.responses.lifetime.targets import TimeTarget
from altplan.rounds import Json
from altplan.stress.profiles import Design

_SEARCH_DRAWS, _FINAL_DRAWS = 400_000, 4_000_000
"""Lifetimes drawn to integrate over the Weibull shape."""
_NO_VARIANCE = (
    "exact_variance does not exist for so few units: the estimate's tail is too heavy on the time scale. "
    "Add units, above all to the harsher groups, or set target.scale to log"
)


class _Error(NamedTuple):
    """Of the estimated log target: a part in closed form, and an independent one as a quadrature rule."""

    variance: float
    """Of the closed part."""
    log_moments: Array
    """ln E e^(r · closed part), for r = 1 and 2. They count on the time scale only."""
    values: Array
    weights: Array


class _Variance(NamedTuple):
    value: float
    """Infinite where there is none."""
    standard_error: float = 0.0
    """From Monte Carlo integration."""


class _Exact(Objective):
    by_information = False

    def __init__(self, problem: Problem, draws: int) -> None:
        super().__init__(problem, 0.0, problem.belief.centre)
        assert isinstance(problem.target, TimeTarget)
        self.target = problem.target
        self.lives, self.draws, self.on_time = self.cases.first, draws, problem.target.on_time_scale
        self.spread = float(self.lives.spread[0, 0])
        self.truth = float(problem.target.working(self.lives)[0][0])

    def losses(self, design: Design) -> Array:
        variances = [self.variance(design[index]).value for index in np.ndindex(design.stop.shape[:-1])]
        return np.log(variances).reshape(1, *design.stop.shape[:-1])

    def variance(self, design: Design) -> _Variance:
        """Of the estimated target, on the user's scale, by the law of total variance over the integrated part."""
        terms, is_weibull = self.problem.terms(design.points), isinstance(self.lives.distribution, Weibull)
        if np.linalg.cond(terms) > 1e7 or (self.lives.estimated and design.units.sum() < terms.shape[1] + 1):
            return _Variance(math.inf)
        error = self._weibull(terms, design.units) if is_weibull else self._lognormal(terms, design.units)
        if error is None:
            return _Variance(math.inf)
        if self.on_time:
            first, second = error.log_moments
            means = np.exp(np.minimum(self.truth + error.values + first, 300))
            within = means**2 * np.expm1(min(second - 2 * first, 80))
        else:
            means, within = error.values, error.variance
        parts = within + (means - error.weights @ means) ** 2
        if is_weibull:
            return _Variance(float(error.weights @ parts), float(parts.std() / math.sqrt(len(parts))))
        return _Variance(float(error.weights @ parts))

    def _shift(self, log_ratios: Array) -> Array:
        """What an estimated spread does to the log target."""
        age = partial(self.target.log_age, self.lives.distribution)
        return age(self.spread + log_ratios) - age(np.array([self.spread]))

    def _weibull(self, terms: Array, units: Array) -> _Error | None:
        # With as many groups as coefficients, each group's total of (t / scale)^shape is an independent gamma variable.
        """The closed part is methods.md, equation 16. None where there is no variance, or no formula."""
        if len(terms) != terms.shape[1]:
            return None
        powers = math.exp(self.spread) * np.linalg.solve(terms.T, self.problem.terms(self.problem.terms.use))
        if self.on_time and (units + 2 * powers <= 0).any():
            return None
        orders = np.array([[1.0], [2.0]]) if self.on_time else np.zeros((2, 1))
        moments = (gammaln(units + orders * powers) - gammaln(units) - orders * powers * np.log(units)).sum(axis=1)
        variance = float(powers**2 @ polygamma(1, units))
        if not self.lives.estimated:
            return _Error(variance, moments, np.zeros(1), np.ones(1))
        # The estimated sigma has a tail like e^(−units · ratio); the target must not grow faster than that falls.
        growth = float(self._shift(np.array([math.log(2)]))[0]) if self.target.is_quantile else math.inf
        if self.on_time and 2 * (growth - np.minimum(powers, 0) @ np.log(units)) >= units.sum():
            return None
        offsets, log_ratios = _weibull_pivots(tuple(np.maximum(np.round(units), 1).astype(int).tolist()), self.draws)
        values = offsets @ powers + self._shift(log_ratios)
        return _Error(variance, moments, values, np.full(len(values), 1 / len(values)))

    def _lognormal(self, terms: Array, units: Array) -> _Error | None:
        # Least squares: the line is normal, and independent of the residuals' chi-square.
        use, total, square = self.problem.terms(self.problem.terms.use), units.sum(), math.exp(2 * self.spread)
        variance = square * float(use @ np.linalg.solve(terms.T @ (units[:, None] * terms), use))
        moments = variance * np.array([0.5, 2.0])
        if not self.lives.estimated:
            return _Error(variance, moments, np.zeros(1), np.ones(1))
        if self.on_time and not self.target.is_quantile and 2 * square >= total:
            return None
        shares, weights = tanh_sinh(121)
        ratios = 2 * gammaincinv((total - terms.shape[1]) / 2, shares) / total
        return _Error(variance, moments, self._shift(np.log(np.maximum(ratios, 1e-30)) / 2), weights)


@lru_cache(maxsize=64)
def _weibull_pivots(units: tuple[int, ...], draws: int) -> tuple[Array, Array]:
    """From standard samples: each group's estimated log scale less that with the shape known, and ln(sigma ratio)."""
    weibull, counts, groups = distribution_named("weibull"), np.array(units), len(units)
    assert isinstance(weibull, Weibull)
    ranks, failures = uniforms_below(0, 0, max(draws // max(sum(units), 40), 50), counts, np.ones(groups))
    y, zeros = weibull.standard_draw(ranks), np.zeros(groups)
    addresses = (weibull.sums.address, weibull.terms.address)
    estimates, _, found = fit_groups(
        *addresses, y, failures, counts, np.eye(groups), np.ones(groups + 1), zeros, zeros, np.zeros(groups + 1)
    )
    totals = np.add.reduceat(np.exp(y).reshape(len(failures), -1), np.cumsum(counts) - counts, axis=1)
    return (estimates[:, :-1] - np.log(totals / counts))[found], estimates[found, -1]


class ExactVariance(Criterion):
    label = "exact variance"
    measure = "exact_variance"
    uncertified = "The exact variance is not convex. No move of units or levels improves this plan."

    def adapt(self, problem: Problem) -> Problem:
        """The Weibull formula needs as many groups as coefficients, which an uncensored optimum has."""
        is_weibull = isinstance(problem.belief.centre.first.distribution, Weibull)
        return problem.with_test(groups=len(problem.terms)) if is_weibull and not problem.test.groups else problem

    def refinement(self, problem: Problem, design: Design) -> Refinement:
        self._require_saturated(problem, design)
        return Refinement(_Exact(problem, _SEARCH_DRAWS), _NO_VARIANCE)

    def metrics(self, problem: Problem, design: Design) -> Json:
        self._require_saturated(problem, design)
        if problem.belief.centre.first.estimated and (design.units != np.round(design.units)).any():
            raise InputError("plan", "needs whole units for the exact variance with an estimated shape")
        exact = _Exact(problem, _FINAL_DRAWS)
        variance, error = exact.variance(design)
        if variance == math.inf:
            raise InputError("criterion", _NO_VARIANCE)
        large = math.exp(Objective(problem, 0.0, exact.cases).score(design))
        return {
            "exact_variance": variance,
            "exact_variance_standard_error": error,
            "exact_over_large_sample": variance / large,
        }

    @staticmethod
    def _require_saturated(problem: Problem, design: Design) -> None:
        if isinstance(problem.belief.centre.first.distribution, Weibull) and len(design) != len(problem.terms):
            message = (
                f"exact_variance has a Weibull formula for exactly {len(problem.terms)} levels; use rmse for others"
            )
            raise InputError("criterion", message)
