"""A life test that is under way: simulating it completes the data so far."""

import math
from dataclasses import dataclass, replace

import numpy as np

from altplan.numerics import Array
from altplan.responses.base import Estimates, Model, Response, Sampler
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.lifetime.sample import Records
from altplan.responses.lifetime.samplers import RecordSampler, fit_records
from altplan.responses.lifetime.sampling import draw_records
from altplan.stress.profiles import NEVER, Design


@dataclass(frozen=True)
class UnderWay:
    profiles: Design
    finished: Records
    """Of the units that have failed or left the test, under those profiles, and the terms for late entry."""
    running: Design
    """The others. Each row's stop is the age at which it will end."""
    ages: Array
    """Of the running rows, now."""
    response: Response
    """How the running units are observed."""


@dataclass(frozen=True, kw_only=True)
class Continued(Lifetime):
    """Designs are those of the new units, but a simulated test has the old ones too."""

    under_way: UnderWay

    def simulate(self, form: LifeModelBatch, truth: Model, design: Design) -> Sampler:
        return _CompletingSampler(self, form, truth, design)


class _CompletingSampler(Sampler):
    def __init__(self, response: Continued, form: LifeModelBatch, truth: Model, design: Design) -> None:
        self.terms, self.form, self.truth, self.old = response.terms, form, truth, response.under_way
        self.new = design[design.units >= 0.5]
        self.profiles = _joined([self.old.profiles, self.old.running, self.new])
        units = len(self.old.finished.units) + self.old.running.units.sum() + design.units.sum()
        alike = RecordSampler(response, form, truth, self.profiles.scaled_to(units))
        self.effort, self.bulk = alike.effort, math.ceil(alike.bulk * units / design.units.sum())

    def estimates(self, key: int, first: int, replicates: int) -> Estimates:
        old, values, count = self.old, self.truth.values, len(self.old.finished.units)
        parts = [old.finished.take(np.tile(np.arange(count), replicates))]
        owners, offset = [np.repeat(np.arange(replicates), count)], len(old.profiles)
        for response, rows, own_key, ages in (
            (old.response, old.running, key + 1, old.ages),
            (self.truth.response, self.new, key, None),
        ):
            if len(rows):
                records, bounds = draw_records(response, values, rows, own_key, first, replicates, ages)
                parts.append(records._replace(profile=records.profile + offset))
                owners.append(np.repeat(np.arange(replicates), np.diff(bounds)))
                offset += len(rows)
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        records = Records.joined(parts).take(order)
        bounds = np.searchsorted(owner[order], np.arange(replicates + 1))
        return fit_records(self.terms, self.form, self.profiles, records, bounds).estimates


def _joined(designs: list[Design]) -> Design:
    """The profiles of all, end to end. Those with fewer segments get more, which never start."""
    segments = max(design.starts.shape[1] for design in designs)
    levels, rates, starts = [], [], []
    for design in designs:
        more = [(0, 0), (0, segments - design.starts.shape[1])]
        levels.append(design.levels[:, np.minimum(np.arange(segments), design.starts.shape[1] - 1)])
        rates.append(np.pad(design.rates, [*more, (0, 0)]))
        starts.append(np.pad(design.starts, more, constant_values=NEVER))
    plain = Design.constant(np.concatenate(levels)[:, 0], NEVER, 1.0)
    return replace(plain, levels=np.concatenate(levels), rates=np.concatenate(rates), starts=np.concatenate(starts))
