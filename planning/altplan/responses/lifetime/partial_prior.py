"""A prior on some of the statements that fix a life model, and flat in every other direction.

The flat directions are those of the coefficients of ln(scale) that no prior speaks of, and ln(sigma) or ln(shape).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space
from scipy.special import ndtr

from altplan.belief.uncertain import Uncertain
from altplan.numerics import Array
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.planning_values import fixed_value
from altplan.responses.lifetime.sample import RIGHT, Records
from altplan.responses.lifetime.stated_in_use import LifeInUse
from altplan.stress.acceleration import Path, Statement
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_REACH = 2.0
"""How far a flat coordinate of 1 moves the life, in quartile ranges of ln(life). It affects speed alone."""


@dataclass(frozen=True)
class PartialPrior:
    """The map from a point to a model: a standard normal coordinate for each prior, then one for each flat direction.

    The flat coordinates are measured from the line through the failures, in units of the spread. That leaves the
    posterior as it is, and takes away the funnel and the heavy tails that few failures give it.
    """

    form: LifeModelBatch
    """Any model of the right form, with the spread if that is known."""
    terms: Terms
    statements: Sequence[Sequence[Statement]]
    """By mode, those that have priors. A life of a mission or a fleet must be the only life among them."""
    priors: Mapping[Path, Uncertain]
    profiles: Design
    records: Records

    @cached_property
    def _linear(self) -> list[list[Statement]]:
        """With a life of a mission or a fleet as that of its first phase. `models` then corrects the intercept."""
        return [[each.life if isinstance(each, LifeInUse) else each for each in own] for own in self.statements]

    @cached_property
    def contrasts(self) -> list[Array]:
        """By mode: a row for each statement."""
        width = len(self.terms)
        return [np.reshape([each.contrast(self.terms) for each in own], (-1, width)) for own in self._linear]

    @cached_property
    def flat_directions(self) -> list[Array]:
        """By mode: a column for each."""
        return [null_space(rows) if len(rows) else np.eye(len(self.terms)) for rows in self.contrasts]

    @property
    def flat_coefficients(self) -> int:
        return sum(directions.shape[1] for directions in self.flat_directions)

    @property
    def has_flat_spread(self) -> bool:
        return bool(self.form.estimated) and not any(
            (key,) in self.priors for key in self.form.distribution.spread_keys
        )

    @property
    def dimension(self) -> int:
        return len(self.priors) + self.flat_coefficients + self.has_flat_spread

    def models(self, points: Array) -> tuple[LifeModelBatch, Array]:
        """One for each row, and the log of the prior's density over the standard normal's, up to a constant."""
        family, count = self.form.distribution, len(self.priors)
        values = {
            path: prior.value(prior.coordinate(ndtr(column)))
            for (path, prior), column in zip(self.priors.items(), points.T, strict=False)
        }
        spread = np.repeat(self.form.spread, len(points), axis=0)
        if self.has_flat_spread:
            spread[:, 0] = np.clip(points[:, -1], -30, 30)
        for key, sign in family.spread_keys.items():
            if (key,) in values:
                spread[:, 0] = sign * np.log(values[key,])
        unit = _REACH * (family.log_quantile(0.75, spread[:, 0]) - family.log_quantile(0.25, spread[:, 0]))
        x, log_times, share = self._failures
        aims = log_times - family.log_quantile(share, spread[:, 0])[:, None] * x[:, 0]
        lines, first = [], count
        for own, rows, flat in zip(self._linear, self.contrasts, self.flat_directions, strict=True):
            fixed = [fixed_value(each, self.terms, values, family, spread) for each in own]
            line = np.reshape(fixed, (-1, len(points))).T @ np.linalg.pinv(rows).T
            centre = (aims - line @ x.T) @ np.linalg.pinv(x @ flat, rcond=1e-3).T
            lines.append(line + (centre + unit[:, None] * points[:, first : first + flat.shape[1]]) @ flat.T)
            first += flat.shape[1]
        log_ratio = np.square(points[:, count:]).sum(axis=1) / 2 + self.flat_coefficients * np.log(unit)
        log_ratio[np.abs(spread[:, 0]) >= 30] = -np.inf
        models = replace(self.form, coefficients=np.stack(lines, axis=1), spread=spread)
        for statement in self.statements[0]:
            if isinstance(statement, LifeInUse):
                models.coefficients[:, 0, 0] -= statement.miss(values[statement.path], models, self.terms)[0]
        return models, log_ratio

    @cached_property
    def _failures(self) -> tuple[Array, Array, float]:
        """The least-squares problem of the log times of failure on the terms, in its reduced form; and the share that
        has failed by a typical one."""
        failed = self.records.take(np.flatnonzero(self.records.kinds != RIGHT))
        if not len(failed.end):
            return np.zeros((1, len(self.terms))), np.zeros(1), 0.5
        times, roots = (failed.start + failed.end) / 2, np.sqrt(failed.units)
        levels = exposure.levels_at(self.profiles[failed.profile], times[:, None])[:, 0]
        basis, x = np.linalg.qr(roots[:, None] * self.terms(levels))
        share = float(failed.units.sum() / self.records.units.sum() / 2)
        return x, (roots * (np.log(times) - self.terms.offset(levels))) @ basis, share
