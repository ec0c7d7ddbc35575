"""The chance that a test shows the requirement: in large samples, and by simulation with the bound that a fit uses."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from altplan.belief import Ranges
from altplan.belief.cases import Cases
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.numerics.journal import in_branches, spend
from altplan.numerics.streams import stream
from altplan.responses.base import LikelihoodSampler, Model
from altplan.responses.requirement import Requirement
from altplan.search.goals import PrecisionGoal
from altplan.search.worst import worst_in
from altplan.stress.profiles import Design

_KEY = stream(0, "passing")
_FEWEST, _MOST = 300, 2000
_USUAL_SECONDS, _TOO_SLOW_SECONDS = 0.4, 2.0
"""By the samplers' formula for effort."""
_UNITS_AT_ONCE = 2**18
_WIDEST = 40.0
"""The log of a factor on the variance beyond which the chance no longer changes."""


def requirement_of(problem: Problem) -> Requirement:
    assert problem.requirement
    return problem.requirement


def about_requirement(problem: Problem) -> Problem:
    """The problem of estimating the life that is required."""
    return replace(problem, target=requirement_of(problem).target)


def errors(problem: Problem, design: Design, cases: Cases) -> Array:
    """By case, the large-sample standard error of the log of the life that is required."""
    return np.exp(Objective(about_requirement(problem), 0.0, cases).losses(design) / 2)


def distances(problem: Problem, design: Design, cases: Cases) -> Array:
    """By case, the standard errors by which the life is above the limit."""
    return cases.gather(requirement_of(problem).margins) / errors(problem, design, cases)


def chance_at(problem: Problem, distance: Array | float) -> Array:
    """That the lower bound clears the limit, if the estimate centres so many standard errors above it.

    See methods.md, equation 14.
    """
    return ndtr(distance - requirement_of(problem).target.z)


def chance(problem: Problem, design: Design) -> float:
    """In large samples: at the planning values or the middle of ranges, or on average over a prior."""
    cases, weights = problem.belief.finely_expected
    return min(float(chance_at(problem, distances(problem, design, cases)) @ weights), 1.0)


def worst_chance(problem: Problem, ranges: Ranges, design: Design) -> float:
    """In large samples, anywhere in the ranges."""
    return float(chance_at(problem, -worst_in(ranges, lambda cases: -distances(problem, design, cases)).loss))


@dataclass(frozen=True)
class PassGoal(PrecisionGoal):
    """A chance of passing, for a `problem` that is `about_requirement` and whose product can meet it."""

    problem: Problem
    wanted: float

    def log_variances(self, cases: Cases, weights: Array | None) -> Array:
        if weights is not None and len(cases) > 1:
            return np.zeros(len(cases))  # the plan has the least average variance, and `average_excess` judges it
        margins = np.maximum(cases.gather(requirement_of(self.problem).margins), 1e-100)
        return 2 * np.log(margins / (self.problem.target.z + ndtri(self.wanted)))

    def average_excess(self, problem: Problem, design: Design) -> float | None:
        cases, weights = problem.belief.finely_expected
        if len(cases) == 1:
            return None
        above = distances(problem, design, cases)

        def surplus(log_factor: float) -> float:
            return float(chance_at(problem, above * math.exp(log_factor / 2)) @ weights) - self.wanted

        if not surplus(_WIDEST) > 0:
            return math.inf
        return float(brentq(surplus, -_WIDEST, _WIDEST)) if surplus(-_WIDEST) < 0 else -_WIDEST


class Share(NamedTuple):
    """Of simulated tests."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class PassRehearsal:
    """Simulates a design in whole units, and judges each test as a fit would. The random numbers are fixed.

    Args:
        analysis: The problem whose model is fitted, where that is not the true one.
    """

    problem: Problem
    design: Design
    analysis: Problem | None = None

    @property
    def is_possible(self) -> bool:
        """Not if the test is too large, or builds on data that are already in."""
        return not self.problem.prior_information and _FEWEST * self._effort <= _TOO_SLOW_SECONDS

    @property
    def replicates(self) -> int:
        return int(round(np.clip(_USUAL_SECONDS / self._effort, _FEWEST, _MOST), -2))

    def expected(self) -> Share:
        """The counterpart of `chance`. Under a prior, that is corrected by simulation at a few of its points."""
        problem, belief = self.problem, self.problem.belief
        if len(belief.expected[0]) == 1:
            return self.under(belief.centre.first)
        points, weights = belief.simulation_points()
        assert weights is not None
        counts = np.ceil(weights * self.replicates).astype(int)
        seen = np.array(
            [
                self.under(belief.cases(point[None]).first, int(count), int(first))
                for point, count, first in zip(points, counts, counts.cumsum() - counts, strict=True)
            ]
        )
        promised = chance_at(problem, distances(problem, self.design, belief.cases(points)))
        value = chance(problem, self.design) + (seen[:, 0] - promised) @ weights
        return Share(float(np.clip(value, 0, 1)), float(np.linalg.norm(seen[:, 1] * weights)))

    def of_near_miss(self) -> Share:
        """For the product at the centre of the belief, with its lives scaled so that it only just misses."""
        problem = self.problem
        return self.under(requirement_of(problem).just_missed(problem.response, problem.belief.centre.first))

    def under(self, values: Any, replicates: int | None = None, first: int = 0) -> Share:
        """For one model."""
        analysis, sampler, count = self.analysis or self.problem, self._sampler(values), replicates or self.replicates
        at_once = max(1, int(min(_UNITS_AT_ONCE / self.design.units.sum() / sampler.bulk, 0.3 / sampler.effort)))

        def passes(start: int) -> int:
            spend(2 * sampler.effort * min(at_once, count - start))
            fits = sampler.fits(_KEY, first + start, min(at_once, count - start))
            return int(requirement_of(analysis).passed(analysis.response, fits).sum())

        share = sum(in_branches(passes, range(0, count, at_once))) / count
        return Share(share, math.sqrt(share * (1 - share) / count))

    @property
    def _effort(self) -> float:
        """Holding the life at the limit takes about as long again as the fit."""
        return 2 * self._sampler(self.problem.belief.centre.first).effort

    def _sampler(self, values: Any) -> LikelihoodSampler:
        truth = Model(self.problem.response, self.problem.target, values)
        fitted = self.analysis.model() if self.analysis else truth
        return fitted.response.simulate_likelihoods(fitted.values, truth, self.design)
