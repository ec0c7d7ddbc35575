"""Degradation, as a `Response`."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import ndtr, ndtri

from altplan.numerics import Array
from altplan.responses.base import LikelihoodSampler, Model, Response, Sampler
from altplan.responses.degradation.fragility import fragility
from altplan.responses.degradation.information import destructive_information, repeated_information
from altplan.responses.degradation.models import LOG_SIGMA, PathModelBatch
from altplan.responses.degradation.sampler import PathSampler
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design


@dataclass(frozen=True)
class Degradation(Response):
    """Under destructive measurement a row is the units that are measured at its stop. Stress is constant."""

    evidence: ClassVar[str] = "signs of wear"

    def information(self, models: PathModelBatch, design: Design) -> Array:
        rows = design.flat()
        if models.is_repeated:
            whole = repeated_information(models, self.terms, rows.points, self.readouts_of(rows))
        else:
            whole = destructive_information(models, self.terms, rows.points, rows.stop)
        return whole.reshape(len(models), *design.stop.shape, models.size, models.size)

    def readouts_of(self, rows: Design) -> Array:
        """By row and readout, the times of repeated measures; NaN after the row's stop."""
        times = np.array(self.observation.readouts, dtype=float)
        return np.where(times <= rows.stop[:, None] * (1 + 1e-9), times, np.nan)

    @property
    def stop_times(self) -> list[float]:
        """Repeated measures end at a readout, and not before the first that shows any wear."""
        return [time for time in self.observation.readouts if time > 0]

    def failed(self, models: PathModelBatch, design: Design) -> Array:
        """The share that has crossed the threshold by the end."""
        rows = design.flat()
        speed = np.exp(-models.log_slowness(self.terms, rows.points))
        wear = speed * self.durations(models, rows) ** models.time_power
        return ndtr(models.score_at(wear)).reshape(len(models), *design.stop.shape)

    def time_of(self, models: PathModelBatch, design: Design, share: Array) -> Array:
        rows = design.flat()
        shares = np.broadcast_to(share.reshape(-1), rows.stop.shape)
        log_times = np.column_stack(
            [self.log_lives(models, point[None], each)[:, 0] for point, each in zip(rows.points, shares, strict=True)]
        )
        times = np.fmin(np.exp(np.minimum(log_times, np.log(NEVER))), rows.stop)
        return times.reshape(len(models), *design.stop.shape)

    def durations(self, models: PathModelBatch, design: Design) -> Array:
        stop = design.stop
        if models.is_repeated:
            stop = np.nan_to_num(self.readouts_of(design.flat())).max(axis=1).reshape(stop.shape)
        return np.broadcast_to(stop, (len(models), *stop.shape))

    def simulate(self, form: PathModelBatch, truth: Model, design: Design) -> Sampler:
        return self.simulate_likelihoods(form, truth, design)

    def simulate_likelihoods(self, form: PathModelBatch, truth: Model, design: Design) -> LikelihoodSampler:
        return PathSampler(self.terms, form, truth, design, self._times(form, design))

    def fragility(self, models: PathModelBatch, designs: Design, prior_information: Array | float) -> Array:
        readings = np.isfinite(self._times(models, designs.flat())).sum(axis=1).reshape(designs.stop.shape)
        return fragility(self, models, designs, readings, prior_information)

    def _times(self, models: PathModelBatch, rows: Design) -> Array:
        return self.readouts_of(rows) if models.is_repeated else rows.stop[:, None]

    def measured(self, models: PathModelBatch, rows: Design) -> Json:
        """The value and the wear are those of the median unit, when it is last measured."""
        times = np.isfinite(self.readouts_of(rows)).sum(axis=1) if models.is_repeated else 1
        speed = np.exp(np.minimum(-models.log_slowness(self.terms, rows.points), 200))
        wear = (speed * self.durations(models, rows) ** models.time_power).max()
        with np.errstate(over="ignore"):
            value = np.clip(models.gauge.measurement(models.margin[0] - wear), -1e100, 1e100)
        return {
            "measurements": float((rows.units * times).sum()),
            "expected_value": float(value),
            "expected_wear": float(min(wear / models.margin[0], 1e100)),
        }

    def why_inestimable(self) -> str:
        if self.observation.is_destructive:
            return "its times and levels cannot tell the start from the rate; add unaged units, or another time"
        return "it has too few readouts to tell a unit's start and rate from the error; add to test.readouts"

    def log_lives(self, models: PathModelBatch, levels: Array, share: float) -> Array:
        log_wear = np.log(models.wear_at(float(ndtri(share))))
        return (log_wear[:, None] + models.log_slowness(self.terms, levels)) / models.time_power

    def scaled(self, models: PathModelBatch, log_factors: Array) -> PathModelBatch:
        slower = models.with_parameters(models.parameters.copy())
        slower.line[:, 0] += models.time_power * log_factors
        return slower

    def log_jacobian(self, models: PathModelBatch) -> Array:
        """Users see the start, sigma and the variances on the scale, and their own coefficients of ln(rate)."""
        powers_of_step = 4 if models.is_repeated else 2
        fixed = np.linalg.slogdet(self.terms.to_user).logabsdet + powers_of_step * np.log(abs(models.gauge.step))
        return fixed + models.parameters[:, LOG_SIGMA]

    def log_acceleration(self, models: PathModelBatch, target: Target, rows: Design, times: Array) -> Array:
        log_scales = models.log_slowness(self.terms, rows.points) / models.time_power
        return target.log_scale_at_use(models)[:, None] - log_scales

    def coefficient_contrasts(self, models: PathModelBatch, column: int) -> Array:
        contrast = np.zeros((1, models.size))
        contrast[0, models.line_columns] = self.terms.to_user[:, column]
        return contrast
