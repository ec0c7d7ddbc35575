"""The likelihoods of many data sets, each at parameters of its own."""

import numpy as np

from altplan.numerics import Array, Integers
from altplan.responses.lifetime.likelihood import _evaluate
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import Sample


def log_likelihoods(
    form: LifeModelBatch, sample: Sample, bounds: Integers, sets: Integers, parameters: Array
) -> tuple[Array, Array, Array]:
    """Values, up to a constant, gradients and informations for some `sets`, which begin and end at `bounds`."""
    gradients, informations = np.empty((len(sets), form.size)), np.empty((len(sets), form.size, form.size))
    model = (form.distribution.terms.address, form.modes, form.spread[0].copy(), sample)
    points = np.ascontiguousarray(parameters)
    each = zip(bounds[sets].tolist(), bounds[sets + 1].tolist(), points, gradients, informations, strict=True)
    return np.array([_evaluate(*model, *own) for own in each]), gradients, informations
