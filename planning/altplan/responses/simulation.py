"""Draw tests of a plan, fit each, and say how far the estimates of the target fall from the truth."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from altplan.design.problem import Problem
from altplan.numerics import Array, Mask
from altplan.numerics.streams import uniforms_below
from altplan.responses.lifetime.concave import fit_groups
from altplan.responses.lifetime.distributions.location_scale import LocationScale
from altplan.responses.lifetime.likelihood import Estimates, failures_span, maximize
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import Sample
from altplan.responses.lifetime.sampling import draw_records
from altplan.stress.profiles import NEVER, Design

_UNITS_AT_ONCE = 2**18
_WILDEST = 100.0
"""On the working scale. Capping an error of e^100 keeps its fourth power finite and changes no conclusion."""


class Outcomes(NamedTuple):
    """By replicate. Where a test has no estimate, its errors are 0 and it is not covered."""

    fitted: Mask
    working_errors: Array
    errors: Array
    """On the user's scale, in units of `Simulator.unit`."""
    covered: Mask


class Simulator:
    """Data come from the centre of `truth` and are fitted by the model of `problem`, unless `lives` stands for both."""

    def __init__(self, problem: Problem, truth: Problem | None = None, lives: LifeModelBatch | None = None) -> None:
        self.problem, self.truth = problem, truth or problem
        self.form = lives or problem.belief.centre.first
        self.lives = lives or self.truth.belief.centre.first
        self.true_value = self.truth.target.working(self.lives)[0]
        self.unit = float(problem.target.link_derivative(self.true_value)[0])

    def is_concave(self, design: Design) -> bool:
        observation = self.problem.observation
        plain_test = observation.is_continuous and not observation.failures and not design.removal_fractions.any()
        plain_lives = all(isinstance(m.distribution, LocationScale) and m.modes == 1 for m in (self.form, self.lives))
        common_spread = self.form.estimated <= 1 and not self.form.spread[0, 1:].any()
        return design.steady and plain_test and plain_lives and common_spread

    def effort(self, design: Design) -> float:
        """Roughly the seconds that a replicate takes. It splits work into tasks, so it must never be measured."""
        if self.is_concave(design):
            return 1.5e-6 + 1e-8 * design.units.sum()
        each = 7e-7 if self.problem.observation.is_continuous else 5e-8
        return (3e-5 + each * design.units.sum()) * (4 if design.rates.any() else 1) * self.form.modes

    def blocks(self, design: Design, key: int, first: int, replicates: int) -> Iterator[Outcomes]:
        """The outcomes, a few replicates at a time, so that memory does not grow with their number."""
        concave, target = self.is_concave(design), self.problem.target
        at_once = max(1, int(_UNITS_AT_ONCE / design.units.sum() / (1 if concave else 8 if not design.steady else 2)))
        fit = self.fit_concave if concave else self.fit_records
        # Once glibc has freed an array this large, it keeps each block's memory for the next, with no page faults.
        np.empty(8 * _UNITS_AT_ONCE)
        for start in range(first, first + replicates, at_once):
            parameters, covariance, found = fit(design, key, start, min(at_once, first + replicates - start))
            parameters[~found] = self.form.parameters
            with np.errstate(all="ignore"):  # a wild estimate may have no finite target; it then counts as unfit
                working, slopes = target.working(self.form.with_parameters(parameters))
                variance = np.einsum("ri,ri->r", np.einsum("rij,rj->ri", covariance, slopes), slopes)
            found &= np.isfinite(working) & np.isfinite(variance)
            missed = np.where(found, np.clip(working - self.true_value, -_WILDEST, _WILDEST), 0.0)
            errors = (target.reported(self.true_value + missed) - target.reported(self.true_value)) / self.unit
            yield Outcomes(found, missed, errors, found & (missed**2 <= target.z**2 * variance))

    def outcomes(self, design: Design, key: int, first: int, replicates: int) -> Outcomes:
        return Outcomes._make(map(np.concatenate, zip(*self.blocks(design, key, first, replicates), strict=True)))

    def fit_records(self, design: Design, key: int, first: int, replicates: int) -> Estimates:
        records, bounds = draw_records(self.truth.observation, self.lives, design, key, first, replicates)
        if self.form.modes == 1:
            records.mode[:] = 0
        sample = Sample.of(self.problem.terms, design, records)
        estimates = maximize(self.form, sample, bounds)
        if design.steady:
            estimates.found[~failures_span(sample, bounds, self.form.modes)] = False
        return estimates

    def fit_concave(self, design: Design, key: int, first: int, replicates: int) -> Estimates:
        fitted, true = self.form.distribution, self.lives.distribution
        assert isinstance(fitted, LocationScale)
        assert isinstance(true, LocationScale)
        terms, sigma = self.problem.terms(design.points), np.exp(self.form.spread[0, 0])
        line, local = terms @ self.form.coefficients[0, 0], self.lives.at(self.truth.terms(design.points))
        location, spread, log_stop = local.location[0], local.spread[0], np.log(design.stop)
        limits = np.where(design.stop < NEVER, true.failed(log_stop - location, spread), 1.0)
        units = np.round(design.units).astype(np.int64)
        ranks, failures = uniforms_below(key, first, replicates, units, limits)
        scales, offsets = np.append(np.exp(spread) / sigma, sigma), (location - line) / sigma
        return Estimates(
            *fit_groups(
                fitted.sums.address, fitted.terms.address, true.standard_draw(ranks), failures, units, terms,
                scales, offsets, (log_stop - line) / sigma, self.form.parameters[0].copy(),
            )
        )  # fmt: skip
