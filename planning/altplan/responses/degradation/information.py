"""The Fisher information of one unit, which is normal with a mean and a covariance that the parameters set."""

import numpy as np

from altplan.numerics import Array
from altplan.responses.degradation.models import LOG_SIGMA, MARGIN, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.stress.terms import Terms


def destructive_information(models: PathModelBatch, terms: Terms, levels: Array, times: Array) -> Array:
    """By case, row and two parameters: ∇mean ∇meanᵀ / σ², and 2 for ln σ."""
    wear = _speed(models, terms, levels) * times**models.time_power
    gradient = np.zeros((*wear.shape, models.size))
    gradient[..., MARGIN] = 1
    gradient[..., models.line_columns] = wear[..., None] * terms(levels)
    gradient /= models.sigma[:, None, None]
    information = gradient[..., :, None] * gradient[..., None, :]
    information[..., LOG_SIGMA, LOG_SIGMA] = 2
    return information


def repeated_information(models: PathModelBatch, terms: Terms, levels: Array, times: Array) -> Array:
    """By case, row and two parameters, for `times` by row and readout, which are NaN where there is none.

    With Z = [1, speed · t^power] and D the variances of a and b, the covariance is V = σ² I + Z D Zᵀ, and
    I(i, j) = ∂meanᵢᵀ V⁻¹ ∂meanⱼ + ½ tr(V⁻¹ ∂Vᵢ V⁻¹ ∂Vⱼ).
    Since V⁻¹ Z = Z N with N = (σ² I + D ZᵀZ)⁻¹, all of it is 2 × 2. See methods.md, equation 26.
    """
    speed, powers = _speed(models, terms, levels), times**models.time_power
    count = np.isfinite(times).sum(axis=1)
    gram = np.empty((*speed.shape, 2, 2))
    gram[..., 0, 0], gram[..., 1, 1] = count, speed**2 * np.nansum(powers**2, axis=1)
    gram[..., 0, 1] = gram[..., 1, 0] = speed * np.nansum(powers, axis=1)
    error, effects = models.sigma[:, None] ** 2, np.column_stack([models.start_variance, models.rate_variance])
    inverse = np.linalg.inv(error[..., None, None] * np.eye(2) + effects[:, None, :, None] * gram)
    weight = gram @ inverse  # Zᵀ V⁻¹ Z

    of_variances = np.empty((*speed.shape, 3, 3))  # of a, b and e
    of_variances[..., :2, :2] = weight**2 / 2
    of_variances[..., 2, :2] = of_variances[..., :2, 2] = np.einsum("...ki,...ki->...i", inverse, weight) / 2
    of_variances[..., 2, 2] = ((count - 2) / error**2 + np.einsum("...ij,...ji->...", inverse, inverse)) / 2

    x = terms(levels)
    mean_gradient, variance_gradient = np.zeros((len(x), 2, models.size)), np.zeros((*speed.shape, 3, models.size))
    mean_gradient[:, 0, MARGIN], mean_gradient[:, 1, models.line_columns] = 1, x
    variance_gradient[..., 0, START_VARIANCE] = variance_gradient[..., 1, RATE_VARIANCE] = 1
    variance_gradient[..., 1, models.line_columns] = -2 * models.rate_variance[:, None, None] * x
    variance_gradient[..., 2, LOG_SIGMA] = 2 * error
    return mean_gradient.mT @ weight @ mean_gradient + variance_gradient.mT @ of_variances @ variance_gradient


def _speed(models: PathModelBatch, terms: Terms, levels: Array) -> Array:
    return np.exp(-np.maximum(models.log_slowness(terms, levels), -150))
