"""A smooth stand-in for the chance that a life test gives no estimate. Simulation has the last word.

Cut each row's time on test into cells. A cell's `leverage` is its share of the information in the direction that
leans on it most. If it is 1, the test fails when the cell sees no failure, or an inspection sees no survivor. If other
cells share the load, they must all be as unlucky, so each cell counts leverage × chance^(1 / leverage). With
inspections or a changing stress, the data may also fail to bound the spread: its reciprocal comes out below zero with
chance Φ(−1 / the standard error of its logarithm).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from altplan.numerics import Array
from altplan.numerics.compiled import kernel
from altplan.numerics.matrices import factor, invert
from altplan.responses.base import Response
from altplan.responses.lifetime.information import RowsOnTest, increments
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.stress.profiles import Design


class _Cells(NamedTuple):
    """By row and cell, for one unit."""

    information: Array
    no_failure: Array
    no_survivor: Array


def fragility(response: Response, models: LifeModelBatch, designs: Design, prior_information: Array | float) -> Array:
    """By design, under one model. See methods.md, equation 13."""
    rows, cut = designs.flat(), _monitored if response.observation.is_continuous else _inspected
    found, covariance = _unlucky(cut(response, models, rows), designs, prior_information)
    if models.estimated and not (response.observation.is_continuous and designs.steady):
        spread = models.size - models.estimated
        found = found + ndtr(-1 / np.sqrt(np.abs(covariance[..., spread, spread])))
    if models.modes > 1:
        known = np.broadcast_to(prior_information, (models.size, models.size))
        for mode, cells in enumerate(_by_mode(response, models, rows)):
            own = slice(mode * len(response.terms), (mode + 1) * len(response.terms))
            found = found + _unlucky(cells, designs, known[own, own] * np.exp(2 * models.spread[0, 0]))[0]
    return np.where(np.isnan(found), float(models.size), found)


def _unlucky(cells: _Cells, designs: Design, prior_information: Array | float) -> tuple[Array, Array]:
    """By design, the sum over its cells, and the inverse of its information."""
    shape, size = designs.stop.shape[:-1], cells.information.shape[-1]
    units = np.repeat(designs.units, cells.no_failure.shape[1], axis=-1).astype(float).reshape(math.prod(shape), -1)
    information = np.ascontiguousarray(cells.information).reshape(*units.shape, size, size)
    chances = (np.ascontiguousarray(each).reshape(units.shape) for each in cells[1:])
    found, covariance = _over_cells(information, *chances, units, np.zeros((size, size)) + prior_information)
    return found.reshape(shape), covariance.reshape(*shape, size, size)


def _by_mode(response: Response, models: LifeModelBatch, rows: Design) -> Iterator[_Cells]:
    """Each competing mode needs failures of its own to fix its line. The information is per 1 / sigma²."""
    x, log_modes = response.terms(rows.points), models.at(response.terms, rows.points).log_modes
    assert log_modes is not None
    for failing in response.failed(models, rows) * np.exp(log_modes[0].T):
        information = failing[:, None, None] * x[:, :, None] * x[:, None]
        yield _Cells(information[:, None], 1 - failing[:, None], np.zeros((len(rows), 1)))


def _monitored(response: Response, models: LifeModelBatch, rows: Design) -> _Cells:
    """One cell for each segment of a profile. Where every failure has its time, it does no harm if all fail."""
    until, shape = rows, rows.starts.shape
    if not rows.steady:
        ends = np.minimum(np.column_stack([rows.starts[:, 1:], rows.stop]), rows.stop[:, None])
        until = replace(rows[np.repeat(np.arange(len(rows)), shape[1])], stop=ends.ravel())
    on_test = RowsOnTest(response.terms, response.observation, models, until)
    information = on_test.information()[0].reshape(*shape, models.size, models.size)
    failing = increments(on_test.failed(to_quota=False)[0].reshape(shape), axis=1)
    return _Cells(increments(information, axis=1), 1 - failing, np.zeros(shape))


def _inspected(response: Response, models: LifeModelBatch, rows: Design) -> _Cells:
    """One cell for each interval between inspections."""
    intervals = RowsOnTest(response.terms, response.observation, models, rows).intervals(rows.stop)
    gradients, failed = intervals.gradients[0], -np.expm1(intervals.log_survival[0])
    information = intervals.weights[0][..., None, None] * gradients[..., None] * gradients[..., None, :]
    return _Cells(information, 1 - increments(failed, axis=1), failed)


@kernel
def _over_cells(
    information: Array, no_failure: Array, no_survivor: Array, units: Array, prior: Array
) -> tuple[Array, Array]:
    """`_unlucky`, for arrays by design and cell. The sum is NaN where the information is no number.

    The leverage is the largest eigenvalue of A, the inverse of the total times the cell's information. It is taken as
    tr A³ / tr A², which is smooth, and near enough for eigenvalues between 0 and 1.
    """
    designs, cells, size = information.shape[:3]
    found, covariance = np.empty(designs), np.empty((designs, size, size))
    total, own = np.empty((size, size)), np.empty((size, size))
    for design in range(designs):
        ridge = 1e-200
        for i in range(size):
            for j in range(i + 1):
                total[i, j] = prior[i, j]
                for cell in range(cells):
                    total[i, j] += units[design, cell] * information[design, cell, i, j]
            ridge += 1e-12 * total[i, i]
        for i in range(size):
            total[i, i] += ridge
        found[design] = 0.0 if factor(total, size, 0.0) else math.nan
        invert(total, size, covariance[design])
        for cell in range(cells):
            for i in range(size):
                for j in range(size):
                    entry = 0.0
                    for k in range(size):
                        entry += covariance[design, i, k] * information[design, cell, k, j]
                    own[i, j] = units[design, cell] * entry
            squares = cubes = 0.0
            for i in range(size):
                for j in range(size):
                    entry = 0.0
                    for k in range(size):
                        entry += own[i, k] * own[k, j]
                    squares, cubes = squares + own[i, j] * own[j, i], cubes + entry * own[j, i]
            leverage = min(max(cubes / max(squares, 1e-200), 1e-9), 1.0)
            power = units[design, cell] / leverage
            chance = min(max(no_failure[design, cell], 0.0), 1.0) ** power + no_survivor[design, cell] ** power
            found[design] += leverage * chance
    return found, covariance
