"""A smooth stand-in for the chance that a degradation test gives no estimate. Simulation has the last word.

The likelihood has no maximum if the wear at a level that the line needs comes out as none, or less. That has a chance
of about Φ(−1 / the standard error of the level's ln speed). Each row counts by its leverage on the line. The test
also fails if the units seem to start beyond the threshold, or if no reading is left over to show the scatter.
"""

import numpy as np
from scipy.special import ndtr

from altplan.numerics import Array
from altplan.responses.base import Response
from altplan.responses.degradation.models import MARGIN, PathModelBatch
from altplan.stress.profiles import Design


def fragility(
    response: Response, models: PathModelBatch, designs: Design, readings: Array, prior_information: Array | float
) -> Array:
    """By design, under one model. `readings` are those of one unit in each row."""
    line, x = models.line_columns, response.terms(designs.points)
    by_row = designs.units[..., None, None] * response.information(models, designs)[0]
    total = np.nan_to_num(by_row.sum(axis=-3) + prior_information)
    covariance = _inverse(total)
    leverage = np.einsum("...rij,...ji->...r", by_row[..., line, line], _inverse(total[..., line, line]))
    variance = np.einsum("...ri,...ij,...rj->...r", x, covariance[..., line, line], x)
    wear_lost = (leverage * ndtr(-1 / np.sqrt(np.abs(variance)))).sum(axis=-1)
    wear_lost += np.maximum(x.shape[-1] - 1e-3 - leverage.sum(axis=-1), 0) * (not np.any(prior_information))
    start_lost = ndtr(-models.margin[0] / np.sqrt(np.abs(covariance[..., MARGIN, MARGIN])))
    spare = (designs.units * readings).sum(axis=-1) - 1 - x.shape[-1]
    return np.nan_to_num(wear_lost + start_lost + np.exp(-12 * np.maximum(spare, 0)), nan=float(models.size))


def _inverse(information: Array) -> Array:
    ridge = 1e-12 * np.einsum("...ii->...i", information) + 1e-100
    return np.linalg.inv(information + ridge[..., None] * np.eye(information.shape[-1]))
