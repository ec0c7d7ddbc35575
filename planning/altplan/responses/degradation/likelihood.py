"""The likelihood of measurements, from their sufficient statistics, for many data sets of one layout at a time.

A cell is the units that share their stress and their times of measurement. Everything is in margins.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers
from altplan.responses.degradation.models import LOG_SIGMA, MARGIN, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.stress.terms import Terms

_LOG_TWO_PI = math.log(2 * math.pi)


class Cell(NamedTuple):
    levels: Array
    """By stress."""
    times: Array
    """By readout. Under destructive measurement there is one."""
    margins: Array
    """By data set, unit and readout."""


class Evaluation(NamedTuple):
    """By data set."""

    value: Array
    gradient: Array
    observed: Array
    expected: Array
    """The information, as Fisher scoring takes it."""


class Likelihood(ABC):
    """A cell sees the line only through its own ln(slowness), so derivatives are taken by that and then spread."""

    def __init__(self, form: PathModelBatch, terms: Terms, cells: Sequence[Cell]) -> None:
        self.form, self.sets = form, len(cells[0].margins)
        levels = np.array([cell.levels for cell in cells])
        self.x, self.offset = terms(levels), terms.offset(levels)
        self.units = np.array([cell.margins.shape[1] for cell in cells], dtype=float)
        self.readings = sum(cell.margins[0].size for cell in cells)

    def __call__(self, sets: Integers, parameters: Array) -> tuple[Array, Array, Array]:
        """Values, gradients and observed informations of some data sets, each at its row of parameters."""
        return self.evaluate(sets, parameters)[:3]

    def values(self, parameters: Array) -> Array:
        """Of the first data set, at each row of parameters."""
        at_once = max(1, 2**16 // len(self.units))
        parts = np.split(parameters, range(at_once, len(parameters), at_once))
        return np.concatenate([self.evaluate(np.zeros(len(part), dtype=np.int64), part).value for part in parts])

    @abstractmethod
    def evaluate(self, sets: Integers, parameters: Array) -> Evaluation: ...

    def floors(self) -> Array:
        """The least value of each parameter. One that ends there is a variance of 0."""
        return np.full(self.form.size, -np.inf)

    def _speeds(self, parameters: Array) -> Array:
        return np.exp(-np.clip(parameters[:, self.form.line_columns] @ self.x.T + self.offset, -150, 150))


class DestructiveLikelihood(Likelihood):
    """From each cell's mean, and the sum of squares within cells."""

    def __init__(self, form: PathModelBatch, terms: Terms, cells: Sequence[Cell]) -> None:
        super().__init__(form, terms, cells)
        self.powers = np.array([cell.times[0] for cell in cells]) ** form.time_power
        self.means = np.column_stack([cell.margins.mean(axis=(1, 2)) for cell in cells])
        self.within = sum(cell.margins.var(axis=(1, 2)) * cell.margins.shape[1] for cell in cells) + np.zeros(self.sets)
        self._products = (self.x[:, :, None] * self.x[:, None]).reshape(len(self.x), -1)

    def evaluate(self, sets: Integers, parameters: Array) -> Evaluation:
        line, log_sigma, width = self.form.line_columns, parameters[:, LOG_SIGMA], self.x.shape[1]
        wear, precision = self._speeds(parameters) * self.powers, np.exp(-2 * log_sigma)
        weights = precision[:, None] * self.units
        misses = self.means[sets] - parameters[:, MARGIN, None] + wear
        pulls = weights * misses
        squares = precision * self.within[sets] + (pulls * misses).sum(axis=1)
        gradient = np.column_stack([pulls.sum(axis=1), squares - self.readings, (pulls * wear) @ self.x])

        expected = np.zeros((len(sets), self.form.size, self.form.size))
        expected[:, MARGIN, MARGIN] = precision * self.readings
        expected[:, MARGIN, line] = expected[:, line, MARGIN] = (weights * wear) @ self.x
        expected[:, line, line] = ((weights * wear**2) @ self._products).reshape(-1, width, width)
        observed = expected.copy()
        observed[:, line, line] += ((pulls * wear) @ self._products).reshape(-1, width, width)
        observed[:, LOG_SIGMA] = observed[:, :, LOG_SIGMA] = 2 * gradient
        observed[:, LOG_SIGMA, LOG_SIGMA], expected[:, LOG_SIGMA, LOG_SIGMA] = 2 * squares, 2 * self.readings
        return Evaluation(-squares / 2 - self.readings * (log_sigma + _LOG_TWO_PI / 2), gradient, observed, expected)


class RepeatedLikelihood(Likelihood):
    """From each unit's own straight line, and the sum of squares about those lines.

    On an orthonormal basis of 1 and time^power, a unit's line is a pair of numbers with mean Z · (margin, −1) and
    covariance V = σ² I + Z D Zᵀ. Z holds 1 and speed · time^power on that basis, and D the variances of a and b. A unit
    that is read at one time only has 0 for its second number, and −1 degrees of freedom about its line make up for it.
    """

    def __init__(self, form: PathModelBatch, terms: Terms, cells: Sequence[Cell]) -> None:
        super().__init__(form, terms, cells)
        self.basis = np.zeros((len(cells), 2, 2))
        self.means, self.scatter = np.empty((self.sets, len(cells), 2)), np.empty((self.sets, len(cells), 2, 2))
        self.within, self.freedom = np.zeros(self.sets), self.readings - 2 * self.units.sum()
        self.shows_error = False
        """Whether any unit has readings to spare, beyond those that fix its line."""
        for index, (_, times, margins) in enumerate(cells):
            powers, has_slope = times**form.time_power, bool(np.ptp(times) > 0)
            axes = np.column_stack([np.ones(len(times)), (powers - powers.mean()) * has_slope])
            axes /= np.maximum(np.linalg.norm(axes, axis=0), 1e-300)
            self.basis[index] = np.triu(axes.T @ np.column_stack([np.ones(len(times)), powers]))
            lines = margins @ axes
            self.within += ((margins - lines @ axes.T) ** 2).sum(axis=(1, 2))
            self.means[:, index] = lines.mean(axis=1)
            lines -= self.means[:, index, None]
            self.scatter[:, index] = lines.mT @ lines
            self.shows_error |= len(times) > 1 + has_slope

    def floors(self) -> Array:
        """With no readings to spare, σ too may end at 0. A thousandth of the form's stands for that."""
        floors = super().floors()
        floors[[START_VARIANCE, RATE_VARIANCE]] = 0
        if not self.shows_error:
            floors[LOG_SIGMA] = self.form.parameters[0, LOG_SIGMA] - math.log(1000)
        return floors

    def evaluate(self, sets: Integers, parameters: Array) -> Evaluation:
        log_sigma = parameters[:, LOG_SIGMA]
        value, gradient, observed, expected = self._by_cell(sets, parameters)

        # To the margin, ln σ, the two variances and the cell's ln(slowness), which scales the second column of Z.
        error, rate = np.exp(2 * log_sigma)[:, None], parameters[:, RATE_VARIANCE, None]
        chain = np.zeros((len(sets), 1, 5, 5))
        chain[..., 0, 0] = chain[..., 2, 2] = chain[..., 3, 3] = chain[..., 1, 4] = 1
        chain[..., 4, 1], chain[..., 3, 4] = 2 * error, -2 * rate
        observed, expected = chain.mT @ observed @ chain, chain.mT @ expected @ chain
        observed[..., 1, 1] -= 4 * error * gradient[..., 4]
        observed[..., 4, 4] += gradient[..., 1] - 4 * rate * gradient[..., 3]
        observed[..., 3, 4] += 2 * gradient[..., 3]
        observed[..., 4, 3] = observed[..., 3, 4]
        gradient = gradient @ chain[:, 0]
        gradient = np.column_stack([gradient[..., :4].sum(axis=1), gradient[..., 4] @ self.x])
        observed, expected = self._gathered(observed), self._gathered(expected)

        squares = self.within[sets] / error[:, 0]
        gradient[:, LOG_SIGMA] += squares - self.freedom
        observed[:, LOG_SIGMA, LOG_SIGMA] += 2 * squares
        expected[:, LOG_SIGMA, LOG_SIGMA] += 2 * self.freedom
        value = value.sum(axis=1) - self.freedom * log_sigma - (squares + self.readings * _LOG_TWO_PI) / 2
        return Evaluation(value, gradient, observed, expected)

    def _by_cell(self, sets: Integers, parameters: Array) -> Evaluation:
        """Of the units' lines, by the mean along each column of Z, the two variances in D, and σ²."""
        error = np.exp(2 * parameters[:, LOG_SIGMA, None])
        start, rate = parameters[:, START_VARIANCE, None], parameters[:, RATE_VARIANCE, None]
        z = np.tile(self.basis, (len(sets), 1, 1, 1))
        z[..., 1] *= self._speeds(parameters)[..., None]
        one, level, slope = z[..., 0, 0], z[..., 0, 1], z[..., 1, 1]
        first, second = error + start * one**2, error + rate * slope**2
        determinant = first * second + error * rate * level**2
        inverse = np.empty(z.shape)  # of V
        inverse[..., 0, 0], inverse[..., 1, 1] = second, first + rate * level**2
        inverse[..., 0, 1] = inverse[..., 1, 0] = -rate * level * slope
        inverse /= determinant[..., None, None]

        n, units = self.units, self.units[:, None]
        miss = self.means[sets] - parameters[:, MARGIN, None, None] * z[..., 0] + z[..., 1]
        moments = self.scatter[sets] + units[..., None] * miss[..., :, None] * miss[..., None, :]
        weighted, squared = inverse @ z, inverse @ inverse
        weight, spread, twice = z.mT @ weighted, moments @ weighted, squared @ z
        seen, pull = weighted.mT @ spread, np.einsum("...ij,...i->...j", weighted, miss)
        value = -(n * np.log(determinant) + _trace(inverse, moments)) / 2
        gradient = np.empty((*value.shape, 5))
        gradient[..., :2] = units * pull
        gradient[..., 2:4] = (np.einsum("...ii->...i", seen) - units * np.einsum("...ii->...i", weight)) / 2
        gradient[..., 4] = (_trace(squared, moments) - n * (inverse[..., 0, 0] + inverse[..., 1, 1])) / 2

        expected = np.zeros((*value.shape, 5, 5))
        expected[..., :2, :2] = units[..., None] * weight
        expected[..., 2:4, 2:4] = units[..., None] * weight**2 / 2
        expected[..., 4, 2:4] = expected[..., 2:4, 4] = units * np.einsum("...ij,...ij->...j", weighted, weighted) / 2
        expected[..., 4, 4] = n * (squared[..., 0, 0] + squared[..., 1, 1]) / 2
        observed = -expected
        observed[..., :2, :2] *= -1
        observed[..., :2, 2:4] = expected[..., :2, :2] * pull[..., None, :]
        observed[..., :2, 4] = units * np.einsum("...ij,...i->...j", twice, miss)
        observed[..., 2:4, 2:4] += weight * seen
        observed[..., 2:4, 4] += np.einsum("...ij,...ij->...j", twice, spread)
        observed[..., 4, 4] += _trace(squared, inverse @ moments)
        observed[..., 2:4, :2], observed[..., 4, :4] = observed[..., :2, 2:4].mT, observed[..., :4, 4]
        return Evaluation(value, gradient, observed, expected)

    def _gathered(self, by_cell: Array) -> Array:
        whole = np.empty((len(by_cell), self.form.size, self.form.size))
        whole[:, :4, :4] = by_cell[..., :4, :4].sum(axis=1)
        whole[:, :4, 4:] = by_cell[..., :4, 4].mT @ self.x
        whole[:, 4:, :4] = whole[:, :4, 4:].mT
        whole[:, 4:, 4:] = (by_cell[:, None, :, 4, 4] * self.x.T) @ self.x
        return whole


def likelihood_of(form: PathModelBatch, terms: Terms, cells: Sequence[Cell]) -> Likelihood:
    """For models of this form, in whose gauge the cells' margins are."""
    return (RepeatedLikelihood if form.is_repeated else DestructiveLikelihood)(form, terms, cells)


def cells_of(form: PathModelBatch, levels: Array, time: Array, value: Array, unit: Integers) -> list[Cell]:
    """One data set, from a row for each reading. `value` is in the measurement's unit; `unit` counts if repeated."""
    margins = form.gauge.margin(value)
    unit = unit if form.is_repeated else np.arange(len(time))
    order, alike = np.lexsort((time, unit)), dict[bytes, list[Integers]]()
    for rows in np.split(order, np.flatnonzero(np.diff(unit[order])) + 1):
        alike.setdefault(levels[rows[0]].tobytes() + time[rows].tobytes(), []).append(rows)
    return [Cell(levels[rows[0][0]], time[rows[0]], margins[np.array(rows)][None]) for rows in alike.values()]


def _trace(symmetric: Array, other: Array) -> Array:
    """Of the product."""
    return np.einsum("...ij,...ij->...", symmetric, other)
