"""A scenario's `life` block as planning values, and models as such blocks."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from altplan.belief import Belief
from altplan.belief.uncertain import PLAIN, POSITIVE, PROBABILITY, SPREAD, Scale
from altplan.belief.values import PlanningValues
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.reading.acceleration import known_block
from altplan.reading.values import BELIEFS, GivenValues, numbers_in, with_covariance
from altplan.request import Life
from altplan.request.base import path_name
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.holding import holding
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.planning_values import Values, fixed_value
from altplan.responses.lifetime.reading.statements import line_of, require_one_a_term, statements_of
from altplan.rounds import Json
from altplan.stress.acceleration import Path, Statement
from altplan.stress.terms import Terms

_SCALES = {"p_use": PROBABILITY, "p_high": PROBABILITY, "sigma": SPREAD, "shape": SPREAD, "percentiles": POSITIVE}
_SPREAD_KEYS = ("sigma", "shape", "shape_coefficients")


def belief_of(life: Life, terms: Terms, duration: float | None, field: str = "scenario.life") -> Belief:
    """`duration` is the time to which shares failed refer, unless the block has its own."""
    stated = StatedLife(life, terms, duration, field)
    if life.uncertainty:
        jacobian = stated.models(0, np.empty((1, 0))).user_jacobian(terms)
        return BELIEFS[life.belief](with_covariance(stated, life.uncertainty, jacobian))
    belief = BELIEFS[life.belief](stated)
    stated.check_shares(belief.extreme_points())
    return belief


def scale_of(path: Path) -> Scale:
    """Of the value at this place in a `life` block."""
    return POSITIVE if path[-1] == "factor" else _SCALES.get(str(path[0]), PLAIN)


class StatedLife(PlanningValues):
    def __init__(self, life: Life, terms: Terms, duration: float | None, field: str) -> None:
        self.life, self.terms, self.field = life, terms, field
        self.distributions, self.reference_time = life.distributions, life.p_at or duration
        check_spread(life, field, required=True)
        require_one_a_term(life.shape_coefficients, terms, f"{field}.shape_coefficients")
        by_mode = statements_of(life, terms, self.reference_time, field)
        if life.p_use is not None and 1 in numbers_in(life.p_use):
            raise InputError(f"{field}.p_use", f"must be {PROBABILITY.allowed}")
        scaled = ((path, value, scale_of(path)) for path, value in life.values())
        self._given = GivenValues(scaled, field)
        self.axes, self.warnings = list(self._given.uncertain.values()), self._given.warnings
        self.names = [path_name(path) for path in self._given.uncertain]
        self._lines = [line_of(statements, terms, self._middle, field) for statements in by_mode]

    def models(self, distribution: int, coordinates: Array) -> LifeModelBatch:
        family, values = distribution_named(self.distributions[distribution]), self._given.at(coordinates)
        spread, estimated = self._spread(family, values, len(coordinates))
        coefficients = np.stack([line.coefficients(values, family, spread) for line in self._lines], axis=1)
        return LifeModelBatch(family, coefficients, spread, 0 if self.life.shape_known else estimated)

    def describe(self, point: Array) -> Json:
        values, name = self._given.at(point[None, 1:]), self.distributions[int(point[0])]
        block = self.life.with_values({path: float(value[0]) for path, value in values.items()})
        block["distribution"] = name
        if not distribution_named(name).spread_keys:
            block = {key: value for key, value in block.items() if key not in _SPREAD_KEYS}
        return block

    def describe_model(self, models: Any) -> Json:
        return life_block(models, self.terms, self.life)

    def describe_holding(self, models: Any, known: Mapping[str, float | None]) -> Json:
        return life_block(*holding(models, self.terms, self.life.interactions, known), self.life)

    def to_dict(self) -> Json:
        return self.life.to_dict()

    def nudged(self, step: float) -> list["StatedLife"]:
        found = []
        for path in self._given.fixed:
            is_known = path[0] == "acceleration" and path[1] in self.terms.known
            if not (is_known or (self.life.shape_known and path[0] in _SPREAD_KEYS)):
                found.append(copy(self))
                found[-1]._given = self._given.nudged(path, step)
        return found

    def check_shares(self, points: Array) -> None:
        """Refuse shares failed by which a stress would lengthen life."""
        if self.life.p_high is None or self.life.p_use is None:
            return
        values = self._given.at(points[:, 1:])
        highs = sorted(path for path in values if path[0] == "p_high")
        for path, axis in zip(highs, self.terms.axes, strict=False):
            is_raised = axis.stress.use < axis.high and not axis.stress.words
            if is_raised and (values[path] <= values["p_use",]).any():
                message = "must be above p_use throughout: more units fail under high stress than at use"
                raise InputError(f"{self.field}.{path_name(path)}", message)

    def _middle(self, statement: Statement) -> float:
        """The value at which a statement fixes its contrast, in the middle of any ranges or priors."""
        values = self._given.at(np.array([[axis.middle for axis in self.axes]]))
        family = distribution_named(self.distributions[0])
        return float(fixed_value(statement, self.terms, values, family, self._spread(family, values, 1)[0])[0])

    def _spread(self, family: Distribution, values: Values, count: int) -> tuple[Array, int]:
        """Its coefficients by case and term, and how many of them are free."""
        width = len(self.terms)
        if family.spread_keys and self.life.shape_coefficients:
            given = np.column_stack([values["shape_coefficients", index] for index in range(width)])
            return family.shape_sign * given @ self.terms.from_user, width
        spread = np.zeros((count, width))
        for key, sign in family.spread_keys.items():
            if (key,) in values:
                spread[:, 0] = sign * np.log(values[key,])
                return spread, 1
        return spread, 0


def check_spread(life: Life, field: str, *, required: bool) -> None:
    """Refuse a spread, or modes, that a named distribution does not have."""
    given = next((key for key in _SPREAD_KEYS if getattr(life, key) is not None), None)
    named = [distribution_named(name) for name in life.distributions]
    if given and not any(each.spread_keys for each in named):
        raise InputError(f"{field}.{given}", f"does not apply to the {named[0].label} distribution; remove it")
    for each in named:
        keys = " or ".join(each.spread_keys)
        if keys and given not in (*each.spread_keys, "shape_coefficients") and (given or required or life.shape_known):
            raise InputError(
                f"{field}.{given or next(iter(each.spread_keys))}", f"the {each.label} distribution needs {keys}"
            )
        if life.modes and not each.competes:
            raise InputError(f"{field}.modes", f"competing modes are Weibull or exponential, not {each.label}")


def life_block(models: LifeModelBatch, terms: Terms, like: Life) -> Json:
    """The first of the models as a `life` block, with the names and settings of another."""
    block = {key: value for key, value in like.to_dict().items() if key in ("interactions", "shape_known")}
    if terms.known:
        block["acceleration"] = known_block(terms)
    family = models.distribution
    name = next(name for name in like.distributions if distribution_named(name) is family)
    lines = (models.coefficients[0] @ terms.to_user).tolist()
    if like.modes:
        block["modes"] = [{"name": m, "coefficients": line} for m, line in zip(like.mode_names, lines, strict=True)]
    else:
        block["coefficients"] = lines[0]
    if models.shape_varies:
        block["shape_coefficients"] = (family.shape_sign * models.spread[0] @ terms.to_user).tolist()
    elif family.spread_keys:
        block[next(iter(family.spread_keys))] = float(np.exp(models.spread[0, 0]))
    return {"distribution": name, **block}
