"""Statements about a mission or a fleet. Unlike those about one setting, they are not linear in the coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from altplan.errors import InputError
from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.mission import life_on
from altplan.responses.lifetime.mixture import Mixture
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.planning_values import BLife, LifeStatement, Line, ShareFailed, Values, fixed_value
from altplan.stress.acceleration import InUse, MissionFactor, Statement
from altplan.stress.terms import Terms
from altplan.stress.use import Mission, Setting, UseConditions

_TOLERANCE, _MAX_STEPS = 1e-10, 100
UNSOLVED = (
    "a life stated for the whole mission or fleet does not fix the acceleration here: two lines may fit, or none. "
    "Give the acceleration itself (activation_energy, exponent or coefficient), or state each life at one stress"
)


@dataclass(frozen=True)
class LifeInUse(InUse):
    life: LifeStatement
    """What is stated. Its own levels play no part."""

    def miss(self, value: Array, models: LifeModelBatch, terms: Terms) -> tuple[Array, Array]:
        """By case, the log of the models' life over the stated one, and its gradient by the coefficients."""
        if isinstance(self.use, Mission):
            life, _ = life_on(self.use, models, terms)
            return life.location - self.life.log_scale(value, models.distribution, life.spread), life.location_gradient
        fleet = Mixture(models.distribution, models.at(terms, self.use.levels), self.use.shares)
        if isinstance(self.life, ShareFailed):
            log_time, gradient = fleet.log_quantile(value)
            return log_time - np.log(self.life.time), gradient
        log_time, gradient = fleet.log_quantile(self.life.share) if isinstance(self.life, BLife) else fleet.log_mean(1)
        return log_time - np.log(value), gradient


def life_under(use: UseConditions, life: LifeStatement) -> Statement:
    """A life that is stated at the first phase of these conditions, as one that holds for them as a whole."""
    return life if isinstance(use, Setting) else LifeInUse(life.path, use, life)


def has_one_solution(statements: Sequence[Statement], terms: Terms) -> bool:
    """Whether the statements' Jacobian keeps its sign, whichever phase does the damage."""
    shape = len(terms.service.shares), len(terms)
    rows = [each.contrasts(terms) if isinstance(each, InUse) else each.contrast(terms) for each in statements]
    determinants = np.linalg.det(np.stack([np.broadcast_to(row, shape) for row in rows], axis=1))
    slack = 1e-9 * np.abs(determinants).max()
    return bool(determinants.min() > -slack or determinants.max() < slack)


@dataclass(frozen=True)
class LineInUse(Line):
    """A line that some statements about a mission or a fleet help to fix."""

    field: str

    def coefficients(self, values: Values, distribution: Distribution, spread: Array) -> Array:
        """By Newton's method from a flat line, with steps that shorten in a case that gets no nearer."""
        line, nearest = np.zeros(spread.shape), np.full(len(spread), np.inf)
        base, step = line, line
        for count in range(_MAX_STEPS):
            models = LifeModelBatch(distribution, line[:, None], spread, 0)
            parts = [self._miss(statement, values, models) for statement in self.statements]
            misses = np.column_stack([miss for miss, _ in parts])
            rows = np.stack([np.broadcast_to(row, spread.shape) for _, row in parts], axis=1)
            if count == 0 and not np.isfinite(misses).all():
                raise InputError(self.field, "states a mean life, but has no finite mean at such a sigma")
            distance = np.abs(misses).max(-1)
            if (distance < _TOLERANCE).all():
                return line
            is_nearer = (distance < nearest) | (distance < _TOLERANCE) | (count == 1)
            is_nearer &= np.isfinite(rows).all(axis=(1, 2))
            newton = (np.linalg.pinv(np.nan_to_num(rows, posinf=0, neginf=0)) @ misses[..., None])[..., 0]
            base, step = np.where(is_nearer[:, None], line, base), np.where(is_nearer[:, None], newton, step / 2)
            line, nearest = base - step, np.where(is_nearer, distance, nearest)
        raise InputError(self.field, UNSOLVED)

    def _miss(self, statement: Statement, values: Values, models: LifeModelBatch) -> tuple[Array, Array]:
        if isinstance(statement, MissionFactor):
            return statement.miss(values[statement.path], models.coefficients[:, 0], self.terms)
        if isinstance(statement, LifeInUse):
            return statement.miss(values[statement.path], models, self.terms)
        row = statement.contrast(self.terms)
        fixed = fixed_value(statement, self.terms, values, models.distribution, models.spread)
        return models.coefficients[:, 0] @ row - fixed, row
