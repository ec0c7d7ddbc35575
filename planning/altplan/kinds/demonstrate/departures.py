"""The confidence that a passed test still gives, if the shape or the acceleration is not as assumed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from altplan.kinds.demonstrate.assumed import Assumed, Assumptions
from altplan.kinds.demonstrate.binomial import chance_of_passing
from altplan.kinds.demonstrate.chances import UnderTest
from altplan.kinds.demonstrate.choosing import PassFailTest
from altplan.numerics import Array
from altplan.reading.acceleration import usual_key
from altplan.responses.lifetime.distributions import distribution_named
from altplan.rounds import Json
from altplan.stress.terms import Terms

CHANGES = (-0.25, -0.1, 0.1, 0.25)


def departures(assumptions: Assumptions, levels: Array, test: PassFailTest) -> list[Json]:
    """Each value moves alone, from the middle of any ranges or priors."""
    centre, rows = assumptions.centre, []

    def add(name: str, change: float, value: float | None, truth: Assumed, duration: float = test.duration) -> None:
        if np.isfinite(truth.required_log_scale).all():  # or there is no mean to require
            failing = UnderTest(truth, levels).marginal_failing(np.array([duration])).item()
            confidence = 1 - float(chance_of_passing(test.allowed, test.units, failing))
            row = {"value": name, "change": change, "confidence": confidence}
            rows.append(row if value is None else row | {"true_value": value})

    for moved in _other_shapes(centre, "shape" if assumptions.scenario.lifetime.sigma is None else "sigma"):
        add(*moved)
    terms = centre.terms
    stresses = [index for index, axis in enumerate(terms.axes) if not axis.stress.words]
    if any(terms.column_of(index) is None for index in stresses if index in terms.estimated):
        log_factor = centre.log_factor(levels[None]).item()  # with squares or interactions, no stress has one number
        for change in CHANGES:
            add("acceleration", change, None, centre, test.duration * np.exp(change * log_factor))
    else:
        for index in stresses:
            for moved in _other_accelerations(centre, index):
                add(*moved)
    return rows


def other_truths(assumptions: Assumptions) -> Iterator[tuple[str, float, float | None, Assumed]]:
    """For data at any settings: each value's name, its change, what it then is, and the case that results."""
    centre, terms = assumptions.centre, assumptions.terms
    moved: list[tuple[str, float, float | None, Assumed]] = [
        *_other_shapes(centre, "shape" if assumptions.scenario.lifetime.sigma is None else "sigma")
    ]
    stresses = [index for index, axis in enumerate(terms.axes) if not axis.stress.words]
    if any(terms.column_of(index) is None for index in stresses if index in terms.estimated):
        for change in CHANGES:
            line = centre.models.coefficients * (1 + change)
            moved.append(
                ("acceleration", change, None, replace(centre, models=replace(centre.models, coefficients=line)))
            )
    else:
        moved += [each for index in stresses for each in _other_accelerations(centre, index)]
    return (each for each in moved if np.isfinite(each[-1].required_log_scale).all())


def _other_shapes(centre: Assumed, key: str) -> Iterator[tuple[str, float, float, Assumed]]:
    """To take a life as exponential is to assume a Weibull shape of 1."""
    family = centre.distribution if centre.distribution.spread_keys else distribution_named("weibull")
    key = key if centre.distribution.spread_keys else "shape"
    for change in CHANGES:
        spread = centre.models.spread.copy()
        spread[:, 0] += family.spread_keys[key] * np.log1p(change)
        truth = replace(centre, models=replace(centre.models, distribution=family, spread=spread))
        yield key, change, float(np.exp(family.spread_keys[key] * spread[0, 0])), truth


def _other_accelerations(centre: Assumed, index: int) -> Iterator[tuple[str, float, float, Assumed]]:
    terms, models = centre.terms, centre.models
    stress, column = terms.axes[index].stress, terms.column_of(index)
    for change in CHANGES:
        if column is None:
            coefficient = terms.known[stress.name] * (1 + change)
            names = [[terms.stress_names[each] for each in term] for term in terms.factors if len(set(term)) == 2]
            pairs = list(dict.fromkeys((a, b) for a, b in names))
            truth = replace(centre, terms=Terms(terms.axes, pairs, terms.known | {stress.name: coefficient}))
        else:
            line = models.coefficients.copy()
            line[..., column] *= 1 + change
            coefficient = float(line[0, 0] @ terms.to_user[:, column])
            truth = replace(centre, models=replace(models, coefficients=line))
        value = -coefficient if usual_key(stress) == "exponent" else coefficient
        yield f"acceleration.{stress.name}", change, value, truth
