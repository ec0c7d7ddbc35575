"""The same life, with the acceleration of other stresses taken as known."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from altplan.responses.lifetime.models import LifeModelBatch
from altplan.stress.terms import Terms


def holding(
    models: LifeModelBatch, terms: Terms, pairs: Sequence[tuple[str, str]], known: Mapping[str, float | None]
) -> tuple[LifeModelBatch, Terms]:
    """The first of the models, on terms in which the `known` stresses are known and all others are estimated.

    A stress is held at the coefficient given, which leaves the life at the harshest setting as it is, or else at its
    own. One whose effect is not one number, for a square, an interaction, modes or a varying shape, stays estimated.
    """
    if models.shape_varies:
        return models, terms
    lines = dict(zip(terms.names, (models.coefficients[0] @ terms.to_user).T, strict=True))
    every, held = Terms(terms.axes, pairs), {}
    columns = {name: every.column_of(index) for index, name in enumerate(terms.stress_names)}
    sole_term = {name: every.names[column] for name, column in columns.items() if column is not None}
    lines |= {sole_term[name]: np.full(models.modes, value) for name, value in terms.known.items()}
    for name, value in known.items():
        if name in sole_term and np.ptp(lines[sole_term[name]]) < 1e-9:
            held[name] = float(lines[sole_term[name]][0]) if value is None else value
    other = Terms(terms.axes, pairs, held)
    coefficients = np.column_stack([lines[name] for name in other.names]) @ other.from_user
    harshest = terms.levels(np.array([axis.harsh for axis in terms.axes]))
    wanted = models.coefficients[0] @ terms(harshest) + terms.offset(harshest)
    coefficients[:, 0] += wanted - coefficients @ other(harshest) - other.offset(harshest)
    spread = np.pad(models.spread[:1, :1], [(0, 0), (0, len(other) - 1)])
    return replace(models, coefficients=coefficients[None], spread=spread), other
