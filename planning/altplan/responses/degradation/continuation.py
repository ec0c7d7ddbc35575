"""A degradation test that is under way: simulating it completes the readings so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from altplan.numerics import Array
from altplan.numerics.streams import uniforms
from altplan.responses.base import LikelihoodSampler, Model
from altplan.responses.degradation.information import destructive_information, repeated_information
from altplan.responses.degradation.likelihood import Cell
from altplan.responses.degradation.models import PathModelBatch
from altplan.responses.degradation.response import Degradation
from altplan.responses.degradation.sampler import PathSampler
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


class Cohort(NamedTuple):
    """Units that share their stress, the times of their readings so far, and those still to come."""

    levels: Array
    times: Array
    values: Array
    """By unit and time, in the measurement's unit."""
    later: Array

    @property
    def all_times(self) -> Array:
        return np.append(self.times, self.later)


def information_of(models: PathModelBatch, terms: Terms, cohorts: Sequence[Cohort]) -> Array:
    """By case, from all their readings, taken or to come."""
    levels, units = np.array([each.levels for each in cohorts]), [len(each.values) for each in cohorts]
    times = np.full((len(cohorts), max(len(each.all_times) for each in cohorts)), np.nan)
    for row, each in zip(times, cohorts, strict=True):
        row[: len(each.all_times)] = each.all_times
    if models.is_repeated:
        return np.einsum("g,kgij->kij", units, repeated_information(models, terms, levels, times))
    return np.einsum("g,kgij->kij", units, destructive_information(models, terms, levels, times[:, 0]))


@dataclass(frozen=True, kw_only=True)
class Continued(Degradation):
    """Designs are those of the new units, but a simulated test has the old ones too."""

    cohorts: Sequence[Cohort]

    def simulate_likelihoods(self, form: PathModelBatch, truth: Model, design: Design) -> LikelihoodSampler:
        return _CompletingSampler(self, form, truth, design, self._times(form, design))


class _CompletingSampler(PathSampler):
    def __init__(self, response: Continued, form: PathModelBatch, truth: Model, design: Design, times: Array) -> None:
        super().__init__(response.terms, form, truth, design, times)
        self.cohorts = response.cohorts
        readings = sum(len(each.values) * len(each.all_times) for each in self.cohorts)
        self.effort += (2e-5 if form.is_repeated else 5e-7) * len(self.cohorts) + 4e-8 * readings
        self.bulk += int(readings / design.units.sum())

    def cells(self, key: int, first: int, replicates: int) -> list[Cell]:
        cells, true = super().cells(key, first, replicates), self.truth.values
        for index, cohort in enumerate(self.cohorts):
            seen, shape = true.gauge.margin(cohort.values), (replicates, len(cohort.values), len(cohort.later))
            margins = np.broadcast_to(seen, (replicates, *seen.shape))
            if len(cohort.later):
                mean, root = to_come(true, self.truth.response.terms, cohort)
                scores = ndtri(uniforms(key, first, replicates, len(self.design) + index, shape[1] * shape[2]))
                margins = np.concatenate([margins, mean + scores.reshape(shape) @ root.T], axis=-1)
            cells.append(Cell(cohort.levels, cohort.all_times, self.form.gauge.margin_from(true.gauge, margins)))
        return cells


def to_come(model: PathModelBatch, terms: Terms, cohort: Cohort) -> tuple[Array, Array]:
    """The later margins, given each unit's own so far: their means by unit and time, and a root of their covariance."""
    wear = np.exp(-model.log_slowness(terms, cohort.levels[None])[0]) * cohort.all_times**model.time_power
    covariance = model.sigma**2 * np.eye(len(wear))
    if model.is_repeated:
        covariance += model.start_variance + model.rate_variance * np.outer(wear, wear)
    root, mean, past = np.linalg.cholesky(covariance), model.margin - wear, len(cohort.times)
    scores = np.linalg.solve(root[:past, :past], (model.gauge.margin(cohort.values) - mean[:past]).T)
    return mean[past:] + (root[past:, :past] @ scores).T, root[past:, past:].astype(float)
