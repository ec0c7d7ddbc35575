"""A smooth stand-in for the chance that a life test gives no estimate. Simulation has the last word.

Cut each row's time on test into cells. A cell's `leverage` is its share of the information in the direction that
leans on it most. If it is 1, the test fails when the cell sees no failure, or an inspection sees no survivor. If other
cells share the load, they must all be as unlucky, so each cell counts leverage × chance^(1 / leverage). With
inspections or a changing stress, the data may also fail to bound the spread: its reciprocal comes out below zero with
chance Φ(−1 / the standard error of its logarithm).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from altplan.numerics import Array
from altplan.responses.base import Response
from altplan.responses.lifetime.information import RowsOnTest
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.stress.profiles import Design


class _Cells(NamedTuple):
    """By row and cell, for one unit."""

    information: Array
    no_failure: Array
    no_survivor: Array


def fragility(response: Response, models: LifeModelBatch, designs: Design, prior_information: Array | float) -> Array:
    """By design, under one model."""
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
    return np.nan_to_num(found, nan=float(models.size))


def _unlucky(cells: _Cells, designs: Design, prior_information: Array | float) -> tuple[Array, Array]:
    """By design, the sum over its cells, and the inverse of its information."""
    information, no_failure, no_survivor = (each.reshape(*designs.stop.shape, *each.shape[1:]) for each in cells)
    units = designs.units[..., None]
    information = units[..., None, None] * information
    total = np.nan_to_num(information.sum(axis=(-4, -3)) + prior_information)
    ridge = 1e-12 * np.trace(total, axis1=-2, axis2=-1)[..., None, None] + 1e-200
    covariance = np.linalg.inv(total + ridge * np.eye(total.shape[-1]))
    leverage = _largest_eigenvalue(covariance[..., None, None, :, :] @ information)
    chances = no_failure ** (units / leverage) + no_survivor ** (units / leverage)
    return (leverage * chances).sum(axis=(-2, -1)), covariance


def _by_mode(response: Response, models: LifeModelBatch, rows: Design) -> Iterator[_Cells]:
    """Each competing mode needs failures of its own to fix its line. The information is per 1 / sigma²."""
    x, log_modes = response.terms(rows.points), models.at(response.terms, rows.points).log_modes
    assert log_modes is not None
    for failing in response.failed(models, rows) * np.exp(log_modes[0].T):
        information = failing[:, None, None] * x[:, :, None] * x[:, None]
        yield _Cells(information[:, None], 1 - failing[:, None], np.zeros((len(rows), 1)))


def _monitored(response: Response, models: LifeModelBatch, rows: Design) -> _Cells:
    """One cell for each segment of a profile. Where every failure has its time, it does no harm if all fail."""
    ends = np.minimum(np.column_stack([rows.starts[:, 1:], rows.stop]), rows.stop[:, None])
    until = replace(rows[np.repeat(np.arange(len(rows)), ends.shape[1])], stop=ends.ravel())
    information = response.information(models, until)[0].reshape(*ends.shape, models.size, models.size)
    uncounted = replace(response, observation=replace(response.observation, failures=None))
    failing = np.diff(uncounted.failed(models, until)[0].reshape(ends.shape), prepend=0.0)
    return _Cells(np.diff(information, axis=1, prepend=0.0), np.clip(1 - failing, 0, 1), np.zeros(ends.shape))


def _inspected(response: Response, models: LifeModelBatch, rows: Design) -> _Cells:
    """One cell for each interval between inspections."""
    intervals = RowsOnTest(response.terms, response.observation, models, rows).intervals(rows.stop)
    gradients, failed = intervals.gradients[0], -np.expm1(intervals.log_survival[0])
    information = intervals.weights[0][..., None, None] * gradients[..., None] * gradients[..., None, :]
    return _Cells(information, np.clip(1 - np.diff(failed, prepend=0.0), 0, 1), failed)


def _largest_eigenvalue(matrices: Array) -> Array:
    """tr A³ / tr A², which is smooth, and near enough for eigenvalues between 0 and 1."""
    squares = matrices @ matrices
    cubes = np.einsum("...ij,...ji->...", squares, matrices)
    return np.clip(cubes / np.maximum(np.trace(squares, axis1=-2, axis2=-1), 1e-200), 1e-9, 1.0)
