"""Draws the measurements of a test, and fits them as real ones are fitted."""

import numpy as np
from scipy.special import ndtri

from altplan.numerics import Array
from altplan.numerics.streams import uniforms
from altplan.responses.base import Fits, LikelihoodSampler, Model
from altplan.responses.degradation.likelihood import Cell, likelihood_of
from altplan.responses.degradation.maximum import maximize
from altplan.responses.degradation.models import PathModelBatch
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


class PathSampler(LikelihoodSampler):
    """`times` are by row of the design and readout, and NaN where there is none.

    The truth may differ from the form in its gauge, its scale, its power of time and its terms.
    """

    def __init__(self, terms: Terms, form: PathModelBatch, truth: Model, design: Design, times: Array) -> None:
        self.terms, self.form, self.truth, self.design, self.times = terms, form, truth, design, times
        self.bulk = times.shape[1] + 2 if form.is_repeated else 1
        per_row = 2e-5 if form.is_repeated else 5e-7
        self.effort = 8e-6 + per_row * len(design) + 4e-8 * self.bulk * design.units.sum()

    def fits(self, key: int, first: int, replicates: int) -> Fits:
        with np.errstate(all="ignore"):  # a measurement may have no value on the fitted scale; that test is unfit
            likelihood = likelihood_of(self.form, self.terms, self.cells(key, first, replicates))
        return Fits(self.form, maximize(likelihood, self.form.parameters), likelihood)

    def cells(self, key: int, first: int, replicates: int) -> list[Cell]:
        """The rows that have units and readings."""
        true, design, cells = self.truth.values, self.design, []
        speeds = np.exp(-true.log_slowness(self.truth.response.terms, design.points)[0])
        for row, (levels, planned, units) in enumerate(zip(design.points, self.times, design.units, strict=True)):
            times, units = planned[np.isfinite(planned)], round(units)
            if not (units and len(times)):
                continue
            wear, draws = speeds[row] * times**true.time_power, len(times) + 2 * true.is_repeated
            scores = ndtri(uniforms(key, first, replicates, row, units * draws)).reshape(replicates, units, draws)
            margins = true.margin - wear + true.sigma * scores[..., -len(times) :]
            if true.is_repeated:
                margins += np.sqrt(true.start_variance) * scores[..., :1]
                margins -= np.sqrt(true.rate_variance) * scores[..., 1:2] * wear
            cells.append(Cell(levels, times, self.form.gauge.margin_from(true.gauge, margins)))
        return cells
