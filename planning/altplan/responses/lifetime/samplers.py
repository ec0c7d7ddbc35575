"""Simulators of a life test: a short cut for the commonest one, and records for any. `grouped` has those in between."""

from functools import partial

import numpy as np

from altplan.numerics import Integers
from altplan.numerics.streams import uniforms_below
from altplan.responses.base import Estimates, Fits, LikelihoodSampler, Model, Response, Sampler
from altplan.responses.lifetime.climb import reach_of
from altplan.responses.lifetime.concave import fit_groups
from altplan.responses.lifetime.distributions.location_scale import LocationScale
from altplan.responses.lifetime.likelihood import failures_span, maximize
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.refitting import log_likelihoods
from altplan.responses.lifetime.sample import Records, Sample
from altplan.responses.lifetime.sampling import draw_records
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms


class RecordSampler(LikelihoodSampler):
    """Draws the records that a lab would keep, and maximizes their likelihood."""

    def __init__(self, response: Response, form: LifeModelBatch, truth: Model, design: Design) -> None:
        self.terms, self.form, self.truth, self.design = response.terms, form, truth, design
        per_unit = 7e-7 if response.observation.is_continuous else 5e-8
        self.effort = (3e-5 + per_unit * design.units.sum()) * (4 if design.rates.any() else 1) * form.modes
        if not isinstance(form.distribution, LocationScale):
            self.effort *= 3
        self.bulk = 2 if design.steady else 8

    def fits(self, key: int, first: int, replicates: int) -> Fits:
        records, bounds = draw_records(self.truth.response, self.truth.values, self.design, key, first, replicates)
        return fit_records(self.terms, self.form, self.design, records, bounds)


def fit_records(terms: Terms, form: LifeModelBatch, profiles: Design, records: Records, bounds: Integers) -> Fits:
    """Fit each of the data sets that begin and end at `bounds`."""
    if form.modes == 1:
        records.mode[:] = 0
    sample = Sample.of(terms, profiles, records)
    estimates = maximize(form, sample, bounds, reach_of(form))
    if profiles.steady:
        estimates.found[~failures_span(sample, bounds, form.modes)] = False
    return Fits(form, estimates, partial(log_likelihoods, form, sample, bounds))


class ConcaveSampler(Sampler):
    """Constant stress, time censoring and a location-scale life: see `concave`."""

    bulk = 1

    def __init__(self, response: Response, form: LifeModelBatch, truth: Model, design: Design) -> None:
        self.terms, self.form, self.truth, self.design = response.terms, form, truth, design
        self.effort = 1.5e-6 + 1e-8 * design.units.sum()

    @staticmethod
    def applies(response: Response, form: LifeModelBatch, truth: Model, design: Design) -> bool:
        observation = response.observation
        plain_test = observation.is_continuous and not observation.failures and not design.removal_fractions.any()
        plain_lives = all(isinstance(m.distribution, LocationScale) and m.modes == 1 for m in (form, truth.values))
        return design.steady and plain_test and plain_lives and not form.shape_varies

    def estimates(self, key: int, first: int, replicates: int) -> Estimates:
        design, form = self.design, self.form
        fitted, true = form.distribution, self.truth.values.distribution
        assert isinstance(fitted, LocationScale)
        terms, sigma = self.terms(design.points), np.exp(form.spread[0, 0])
        line = terms @ form.coefficients[0, 0] + self.terms.offset(design.points)
        life = self.truth.values.at(self.truth.response.terms, design.points)
        location, spread, log_stop = life.location[0], life.spread[0], np.log(design.stop)
        limits = np.where(design.stop < NEVER, true.failed(log_stop - location, spread), 1.0)
        units = np.round(design.units).astype(np.int64)
        ranks, failures = uniforms_below(key, first, replicates, units, limits)
        scales, offsets = np.append(np.exp(spread) / sigma, sigma), (location - line) / sigma
        return Estimates(
            *fit_groups(
                fitted.sums.address, fitted.terms.address, true.standard_draw(ranks), failures, units, terms,
                scales, offsets, (log_stop - line) / sigma, form.parameters[0].copy(),
            )
        )  # fmt: skip
