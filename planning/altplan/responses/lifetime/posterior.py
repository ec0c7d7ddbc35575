"""What a posterior needs of a life model: how wrong its planning values tend to be, and the likelihood of many."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from altplan.belief.widening import Doubts
from altplan.numerics import Array
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.distributions.base import DENSITY, FAILED, SURVIVAL
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.lifetime.sample import EXACT, INTERVAL, LEFT, RIGHT, Records
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_LIFE, _SPREAD = np.log(10) / 2, np.log(2) / 2
"""Standard deviations of logarithms: two of them are a factor of 10, and of 2."""
_SHARE_OF_EFFECT, _LEAST_OF_EFFECT = 1 / 3, 1.0
"""The standard deviation of a log acceleration factor, as a share of itself, and at least."""
_MAX_RECORDS, _TIME_STEPS, _MAX_NUMBERS = 1000, 400, 200_000


def doubts(response: Lifetime, model: LifeModelBatch, width: float = 1.0) -> Doubts:
    """The life at the harshest setting, the effect of each term between there and use, and the spread.

    `width` multiplies every standard deviation.
    """
    terms = response.terms
    harshest = terms(terms.levels(np.array([axis.harsh for axis in terms.axes])))
    contrasts = np.diag(np.maximum(np.abs(harshest - terms(terms.use)), 1.0))
    contrasts[0] = harshest
    effects = [f"effect of {name}" for name in terms.names[1:]]
    names, deviations = [], []
    for mode, line in zip(response.mode_names or [""], model.coefficients[0], strict=True):
        names += [f"{mode}: {name}".removeprefix(": ") for name in ("life at the harshest setting", *effects)]
        deviations += [_LIFE, *np.maximum(_SHARE_OF_EFFECT * np.abs(contrasts[1:] @ line), _LEAST_OF_EFFECT)]
    free = model.estimated
    names += ["spread", *(f"spread: {name}" for name in effects)][:free]
    whole = block_diag(*[contrasts] * model.modes, contrasts[:free, :free])
    return Doubts(names, whole, width * np.array([*deviations, *[_SPREAD] * free]))


@dataclass(frozen=True)
class LogLikelihood:
    """Of one data set on the time scale, for a batch of models. It has no derivatives, unlike `likelihood`'s."""

    terms: Terms
    profiles: Design
    records: Records

    @classmethod
    def of(cls, terms: Terms, profiles: Design, records: Records) -> "LogLikelihood":
        """Among very many records, exact and survival times are rounded to 1/400 of their range on the log scale."""
        records = records.likelihood_terms()
        is_timed = np.isin(records.kinds, (EXACT, RIGHT))
        if is_timed.sum() <= _MAX_RECORDS:
            return cls(terms, profiles, records)
        log_times = np.log(records.start[is_timed])
        _, cell = np.unique(np.round(_TIME_STEPS * log_times / (np.ptp(log_times) or 1)), return_inverse=True)
        start, units = records.start.copy(), np.abs(records.units[is_timed])
        start[is_timed] = np.exp(np.bincount(cell, units * log_times) / np.bincount(cell, units))[cell]
        end = np.where(records.kinds == EXACT, start, records.end)
        return cls(terms, profiles, records._replace(start=start, end=end).merged())

    def __call__(self, models: LifeModelBatch) -> Array:
        every = self.records.likelihood_terms()
        kinds, total = every.kinds, np.zeros(len(models))
        at_once = max(1, _MAX_NUMBERS // (len(models) * self.profiles.starts.shape[1] ** 3))
        for kind in np.unique(kinds):
            rows = np.flatnonzero(kinds == kind)
            for first in range(0, len(rows), at_once):
                records = every.take(rows[first : first + at_once])
                with np.errstate(all="ignore"):
                    total += self._log_chances(models, records, kind) @ records.units
        return np.where(np.isfinite(total), total, -np.inf)

    def _log_chances(self, models: LifeModelBatch, records: Records, kind: int) -> Array:
        """By model and record, all of one kind."""
        rows, logarithm = self.profiles[records.profile], models.distribution.logarithm
        seen = records.end if kind == LEFT else records.start
        life = models.at(self.terms, exposure.levels_at(rows, seen[:, None])[:, 0])

        def log_age(times: Array) -> Array:
            if rows.steady:
                return np.log(times) - life.location
            return exposure.ages(models, self.terms, rows, times[:, None])[0][..., 0]

        age, spread = log_age(seen), life.spread
        if kind == RIGHT:
            return logarithm(SURVIVAL, age, spread)[0]
        if kind == EXACT:
            chances = logarithm(DENSITY, age, spread)[0] - age - life.location
        elif kind == INTERVAL:
            ages = np.stack([age, log_age(records.end)])
            (alive_before, alive_after), (dead_before, dead_after) = (
                logarithm(which, ages, spread)[0] for which in (SURVIVAL, FAILED)
            )
            early = dead_after + np.log(-np.expm1(dead_before - dead_after))
            late = alive_before + np.log(-np.expm1(alive_after - alive_before))
            chances = np.where(alive_before > -0.5, early, late)
        else:
            chances = logarithm(FAILED, age, spread)[0]
        if life.log_modes is not None:
            chances += life.log_modes[:, np.arange(len(seen)), records.mode]
        return chances
