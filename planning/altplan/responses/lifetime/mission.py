"""The life of a unit on a mission. Under cumulative exposure it has the distribution of a constant stress."""

import numpy as np

from altplan.errors import InputError
from altplan.numerics import Array
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.stress.terms import Terms
from altplan.stress.use import Mission


def life_on(mission: Mission, models: LifeModelBatch, terms: Terms) -> tuple[ConditionalLife, Array]:
    """The life, with no axis of settings; and by case and phase, the share of the damage."""
    life = models.at(terms, mission.levels)
    spread, spread_gradient = life.spread[:, 0], life.spread_gradient[:, 0]
    if len(mission.shares) == 1:
        location, gradient, damage = life.location[:, 0], life.location_gradient[:, 0], np.ones((len(models), 1))
    elif models.shape_varies:
        message = "needs a life whose shape is the same at every stress, for the damage of its phases to add"
        raise InputError("scenario.mission", message)
    elif life.log_modes is None:
        with np.errstate(invalid="ignore"):  # a simulated test may have no estimate
            location, damage = mission.combine(life.location)
        gradient = (damage[:, None] @ life.location_gradient)[:, 0]
    else:
        # Each mode gathers its own damage, and then the modes compete as at a constant stress.
        x, sigma = terms(mission.levels), np.exp(spread)[:, None]
        with np.errstate(invalid="ignore"):
            by_mode, damage = mission.combine(models.coefficients @ x.T + terms.offset(mission.levels))
            total = np.logaddexp.reduce(-by_mode / sigma, axis=-1, keepdims=True)
        log_modes = -by_mode / sigma - total
        damage *= np.exp(log_modes)[..., None]
        gradient = spread_gradient * sigma * (np.exp(log_modes) * log_modes).sum(-1, keepdims=True)
        gradient[:, : models.size - models.estimated] = (damage @ x).reshape(len(models), models.modes * len(terms))
        location, damage = -(sigma * total)[:, 0], damage.sum(axis=1)
    return ConditionalLife(location, spread, gradient, spread_gradient, None), damage
