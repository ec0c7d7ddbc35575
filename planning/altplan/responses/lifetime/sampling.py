"""Simulated tests, as the records that a lab would keep of them."""

from collections.abc import Iterator

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.streams import uniforms
from altplan.responses.base import Response
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.distributions.base import ALMOST_ONE
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import Records
from altplan.stress.profiles import NEVER, Design

_Part = tuple[Integers, Array | float, Array | float, Array | float, Integers | int]
"""Replicates, and for each a start, an end, a count and a mode."""


def draw_records(
    response: Response,
    truth: LifeModelBatch,
    design: Design,
    key: int,
    first: int,
    replicates: int,
    ages: Array | None = None,
) -> tuple[Records, Integers]:
    """The records of some replicates, and where each replicate's begin. Rows may have survived to `ages`."""
    columns: list[list[Array]] = [[] for _ in range(6)]
    for row in range(len(design)):
        age = None if ages is None else ages[row : row + 1]
        for part in _draw_row(response, truth, design[row : row + 1], (key, first, replicates), row, age):
            for column, values in zip(columns, (part[0], row, *part[1:]), strict=True):
                column.append(np.broadcast_to(values, part[0].shape))
    replicate, profile, start, end, count, mode = (np.concatenate(column) for column in columns)
    order = np.argsort(replicate, kind="stable")
    records = Records(profile.astype(np.int64), start, end, count, mode.astype(np.int64)).take(order)
    return records, np.searchsorted(replicate[order], np.arange(replicates + 1))


def _draw_row(
    response: Response, truth: LifeModelBatch, row: Design, address: tuple[int, int, int], index: int, age: Array | None
) -> Iterator[_Part]:
    # A unit's life is drawn as its rank in the population, the share that fails before it does.
    units, replicates, distribution = round(row.units[0]), address[2], truth.distribution
    ranks = uniforms(*address, index, units)
    observation, local = response.observation, truth.at(response.terms, row.points)
    location, spread = local.location[0, 0], local.spread[0, 0]

    def share_by(times: Array) -> Array:
        ages = np.log(times) - location if row.steady else exposure.ages(truth, response.terms, row, times[None])[0]
        return np.where(times < NEVER, distribution.failed(ages, spread).reshape(-1), 1.0)

    def time_at(shares: Array) -> Array:
        ages = distribution.draw(shares, spread)
        if row.steady:
            return np.exp(np.clip(location + ages, -600, 600))
        return exposure.trace(truth, response.terms, row, ages[None, None])[0, 0]

    if age is not None:
        ranks = np.minimum(1 - (1 - ranks) * (1 - share_by(age)), ALMOST_ONE)
    checks = observation.checks(row.stop)[0]
    reached = share_by(checks)
    on_test = np.ones(ranks.shape, dtype=bool)
    for time, fraction in zip(row.removal_times[0], row.removal_fractions[0], strict=True):
        if time < checks[-1]:
            alive = on_test & (ranks > share_by(np.array([time])))
            removed = np.floor(fraction * alive.sum(axis=1) + 0.5)
            on_test &= ~(alive & (alive.cumsum(axis=1) <= removed[:, None]))
            yield np.flatnonzero(removed), time, np.inf, removed[removed > 0], 0
    limit, stop = np.full(replicates, reached[-1]), np.full(replicates, checks[-1])
    if observation.failures:
        last = np.partition(ranks, observation.failures - 1, axis=1)[:, observation.failures - 1]
        limit, stop = np.minimum(limit, last), np.minimum(stop, time_at(last))
    failed = on_test & (ranks <= limit[:, None])
    left = (on_test & ~failed).sum(axis=1)
    yield np.flatnonzero(left), stop[left > 0], np.inf, left[left > 0].astype(float), 0

    replicate = np.repeat(np.arange(replicates), failed.sum(axis=1))
    mode = np.zeros(len(replicate), dtype=np.int64)
    if local.log_modes is not None:
        mode = np.searchsorted(
            np.exp(local.log_modes[0, 0]).cumsum()[:-1], uniforms(*address, -2 - index, units)[failed]
        )
    if observation.is_continuous:
        times = time_at(ranks[failed])
        yield replicate, times, times, 1.0, mode
        return
    shape = (replicates, len(checks), truth.modes)
    counts = np.bincount((replicate * shape[1] + np.searchsorted(reached, ranks[failed])) * shape[2] + mode)
    cells = np.flatnonzero(counts)
    replicate, check, mode = np.unravel_index(cells, shape)
    yield replicate, np.concatenate([[0.0], checks])[check], checks[check], counts[cells].astype(float), mode
