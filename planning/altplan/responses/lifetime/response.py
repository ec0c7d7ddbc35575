"""The time to failure, as a `Response`."""

from dataclasses import dataclass, replace

import numpy as np

from altplan.figures import figure
from altplan.numerics import Array
from altplan.responses.base import LikelihoodSampler, Model, Response, Sampler
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.distributions.location_scale import LocationScale
from altplan.responses.lifetime.fragility import fragility
from altplan.responses.lifetime.grouped import ChangingSampler, GroupedSampler, SteadySampler
from altplan.responses.lifetime.information import RowsOnTest
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.samplers import ConcaveSampler, RecordSampler
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design

_MAX_NUMBERS = 4_000_000
"""In a working array. More rows than that allows are taken in parts."""


@dataclass(frozen=True)
class Lifetime(Response):
    mode_names: tuple[str, ...] = ()

    def information(self, models: LifeModelBatch, design: Design) -> Array:
        rows = design.flat()
        depth = (len(self.observation.readouts) + 50) * rows.starts.shape[1] * models.size
        at_once = max(1, _MAX_NUMBERS // (depth * len(models)))
        if len(rows) <= at_once:
            whole = self._on_test(models, rows).information()
        else:
            parts = (rows[first : first + at_once] for first in range(0, len(rows), at_once))
            whole = np.concatenate([self._on_test(models, part).information() for part in parts], axis=1)
        return whole.reshape(len(models), *design.stop.shape, models.size, models.size)

    def effort(self, models: LifeModelBatch, design: Design) -> float:
        segments = design.starts.shape[-1]
        if not self.observation.is_continuous:
            each = 1e-8 * (2 + len(self.observation.readouts)) * (3 + models.size * (1 + 0.4 * (segments - 1)))
        else:
            each = 5e-7 if design.steady else 7e-6 + 1.3e-6 * segments
        if not isinstance(models.distribution, LocationScale):
            each *= 2
        return (1 + design.removal_times.shape[-1]) * (2e-4 + each * len(models) * design.stop.size)

    def failed(self, models: LifeModelBatch, design: Design) -> Array:
        return self._on_test(models, design.flat()).failed().reshape(len(models), *design.stop.shape)

    def time_of(self, models: LifeModelBatch, design: Design, share: Array) -> Array:
        rows = design.flat()
        location, spread = models.values_at(self.terms, rows.points)
        age = models.distribution.log_quantile(share.reshape(-1), spread)
        if rows.steady:
            times = np.exp(np.minimum(location + age, np.log(NEVER)))
        else:
            times = exposure.trace(models, self.terms, rows, age[..., None])[..., 0]
        return np.minimum(times, rows.stop).reshape(len(models), *design.stop.shape)

    def durations(self, models: LifeModelBatch, design: Design) -> Array:
        """Where a failure ends a row, that is the mean of an order statistic, by Gringorten's plotting position."""
        failures = self.observation.failures
        stop = self.observation.last_check(design.stop)
        if failures is None and (stop < NEVER).all():
            return stop[None].repeat(len(models), axis=0)
        units = np.maximum(design.units, 1)
        rank = np.minimum(failures or np.inf, units)
        ended = self.time_of(models, design, (rank - 0.44) / (units + 0.12))
        return ended if failures else np.where(stop < NEVER, stop, ended)

    def simulate(self, form: LifeModelBatch, truth: Model, design: Design) -> Sampler:
        if ConcaveSampler.applies(self, form, truth, design):
            return ConcaveSampler(self, form, truth, design)
        if GroupedSampler.applies(form, truth, design):
            return (SteadySampler if design.steady else ChangingSampler)(self, form, truth, design)
        return RecordSampler(self, form, truth, design)

    def simulate_likelihoods(self, form: LifeModelBatch, truth: Model, design: Design) -> LikelihoodSampler:
        return RecordSampler(self, form, truth, design)

    def scaled(self, models: LifeModelBatch, log_factors: Array) -> LifeModelBatch:
        coefficients = models.coefficients.copy()
        coefficients[..., 0] += log_factors[:, None]
        return replace(models, coefficients=coefficients)

    def fragility(self, models: LifeModelBatch, designs: Design, prior_information: Array | float) -> Array:
        return fragility(self, models, designs, prior_information)

    def log_lives(self, models: LifeModelBatch, levels: Array, share: float) -> Array:
        life = models.at(self.terms, levels)
        return life.location + models.distribution.log_quantile(share, life.spread)

    def log_jacobian(self, models: LifeModelBatch) -> Array:
        """Users see their own coefficients, and sigma or the shape itself."""
        line = np.full(len(models), np.linalg.slogdet(models.user_jacobian(self.terms)).logabsdet)
        return line + models.spread[:, 0] if models.estimated == 1 else line

    def log_acceleration(self, models: LifeModelBatch, target: Target, rows: Design, times: Array) -> Array:
        """At constant stress, that is the scale at use over the scale in the row."""
        if rows.steady:
            log_pace = -models.at(self.terms, rows.points).location
        else:
            log_pace = exposure.ages(models, self.terms, rows, times[:, None])[0][..., 0] - np.log(times)
        return target.log_scale_at_use(models)[:, None] + log_pace

    def coefficient_contrasts(self, models: LifeModelBatch, column: int) -> Array:
        return models.user_jacobian(self.terms)[column + len(self.terms) * np.arange(models.modes)]

    def outcomes(self, models: LifeModelBatch, weights: Array, group: Design, failures: float) -> Json:
        if not self.mode_names:
            return {}
        log_modes, shares = models.at(self.terms, group.points[:1]).log_modes, np.ones(1)
        if log_modes is not None:
            by_case = weights * (self.failed(models, group) @ group.units) + 1e-300
            shares = by_case @ np.exp(log_modes[:, 0]) / by_case.sum()
        return {"expected_failures_by_mode": dict(zip(self.mode_names, (shares * failures).tolist(), strict=True))}

    def cautions(self, models: LifeModelBatch, design: Design, failures: Array) -> list[str]:
        log_modes = models.at(self.terms, design.points).log_modes
        if log_modes is None:
            return []
        return [
            f"Only {figure(count, 2)} failures by the mode {name} are expected: it may not be estimable."
            for name, count in zip(self.mode_names, failures @ np.exp(log_modes[0]), strict=True)
            if count < 5 * len(self.terms)
        ]

    def _on_test(self, models: LifeModelBatch, rows: Design) -> RowsOnTest:
        return RowsOnTest(self.terms, self.observation, models, rows)
