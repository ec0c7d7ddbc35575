"""Maximum likelihood for one data set, from starts that owe nothing to planning values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers, Mask
from altplan.numerics.profile import furthest
from altplan.responses.degradation.likelihood import Cell, Likelihood, RepeatedLikelihood, cells_of, likelihood_of
from altplan.responses.degradation.maximum import maximize
from altplan.responses.degradation.models import LOG_SIGMA, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.responses.degradation.scales import SCALES, Gauge
from altplan.stress.terms import Terms

Quantity = Callable[[PathModelBatch], tuple[Array, Array]]
"""A value and its gradient by the parameters, for each case."""

_SLOPES = np.linspace(-5, 5, 21)
"""Of ln(slowness) on a standardized term, to start from."""
_FIRST = np.zeros(1, dtype=np.int64)


class Readings(NamedTuple):
    """A row for each."""

    levels: Array
    time: Array
    value: Array
    """In the measurement's unit."""
    unit: Integers


@dataclass(frozen=True)
class Fitted:
    paths: PathModelBatch
    """At the estimates. Its margin is negative if the path leads away from the threshold."""
    covariance: Array
    """The inverse of the observed information, with zeros for a variance that ends at 0."""
    likelihood: Likelihood
    cells: list[Cell]
    log_jacobian: float
    """Of the margins, by the measurements."""

    @cached_property
    def log_likelihood(self) -> float:
        """Of the measurements in their own unit, so that fits on different scales can be compared."""
        return float(self.likelihood.values(self.paths.parameters)[0]) + self.log_jacobian

    @property
    def aic(self) -> float:
        return 2 * (self.paths.size - self.log_likelihood)

    @property
    def at_zero(self) -> Mask:
        """By parameter, whether it is a variance that ends at 0."""
        return self.paths.parameters[0] <= self.likelihood.floors()

    def error(self, gradient: Array) -> float:
        """The standard error of a quantity with this gradient."""
        gradient = np.where(self.at_zero, 0, gradient)
        return float(np.sqrt(np.maximum(gradient @ self.covariance @ gradient, 0)))

    def with_gradient(self, value_of: Callable[[PathModelBatch], Array]) -> Quantity:
        """For one case at a time, by central differences."""
        steps = 1e-4 * np.linalg.norm(self._root, axis=1)
        around = np.vstack([np.zeros(len(steps)), np.diag(steps), -np.diag(steps)])

        def quantity(paths: PathModelBatch) -> tuple[Array, Array]:
            values = value_of(paths.with_parameters(paths.parameters + around))
            up, down = np.split(values[1:], 2)
            return values[:1], ((up - down) / (2 * steps))[None]

        return quantity

    def likelihood_ratio_end(self, quantity: Quantity, z: float, side: int) -> float | None:
        """The most (`side` 1) or least (−1) of a quantity among the models within z²/2 of the maximum, if it has one.

        A variance that was estimated as 0 is free to grow.
        """

        def log_likelihood(parameters: Array) -> tuple[float, Array]:
            value, gradient, _ = self.likelihood(_FIRST, parameters[None])
            return value[0], gradient[0]

        def signed(parameters: Array) -> tuple[float, Array]:
            value, gradient = quantity(self.paths.with_parameters(parameters[None]))
            return side * value[0], side * gradient[0]

        best, least = self.paths.parameters[0], self.likelihood.floors()
        for nearest in (1e-8, 1e-5, 1e-3):  # a quantile moves with a root of the variances, which is steep at 0
            floors = least + nearest * np.linalg.norm(self._root, axis=1)
            if (end := furthest(log_likelihood, signed, best, self._root, z * z / 2, floors)) is not None:
                return float(side * signed(np.where(end <= floors + 1e-3 * (floors - least), least, end))[0])
            if not self.paths.is_repeated:
                break
        return None

    @cached_property
    def _root(self) -> Array:
        """Of the inverse expected information, which gives a variance at 0 a standard error too."""
        information = self.likelihood.evaluate(_FIRST, self.paths.parameters).expected[0]
        information[LOG_SIGMA, LOG_SIGMA] += 1
        sizes = np.sqrt(np.diag(information))
        weights, axes = np.linalg.eigh(information / np.outer(sizes, sizes))
        return axes / np.sqrt(np.maximum(weights, 1e-12)) / sizes[:, None]


def fit(
    readings: Readings, terms: Terms, scale: str, threshold: float, time_power: float, *, is_repeated: bool
) -> Fitted | None:
    """The better of a rising path and a falling one. None if the likelihood has no maximum."""
    own = SCALES[scale]
    scaled, limit = own.forward(readings.value), own.forward(np.array(threshold))
    size = max(abs(float(limit - scaled[readings.time == readings.time.min()].mean())), float(scaled.std()))
    log_jacobian = float(own.log_derivative(_off_zero(readings.value, scale)).sum() - len(scaled) * np.log(size))
    highest, fits = -np.inf, []
    for gauge in (Gauge(scale, threshold, size), Gauge(scale, threshold, -size)):
        starts = _starts(readings, terms, gauge, time_power, is_repeated)
        if starts is None:
            continue
        cells = cells_of(starts, *readings)
        likelihood = likelihood_of(starts, terms, cells)
        if isinstance(likelihood, RepeatedLikelihood) and likelihood.freedom > 0 and likelihood.within[0] > 0:
            starts.parameters[:, LOG_SIGMA] = np.log(likelihood.within[0] / likelihood.freedom) / 2
        ends = maximize(likelihood, starts.parameters, np.zeros(len(starts), dtype=np.int64))
        highest = np.fmax.reduce(likelihood.values(ends.parameters) + log_jacobian, initial=highest)
        fits += [
            Fitted(starts.with_parameters(parameters[None]), covariance, likelihood, cells, log_jacobian)
            for parameters, covariance, found in zip(*ends, strict=True)
            if found
        ]
    best = max(fits, key=lambda each: each.log_likelihood, default=None)
    return best if best and best.log_likelihood > highest - 1e-3 else None  # or it is only a local maximum


def _off_zero(values: Array, scale: str) -> Array:
    """A root has no slope at 0. A reading of 0 takes its mean slope up to half the least reading above 0."""
    return np.where(values == 0, values[values > 0].min() / 8, values) if scale == "sqrt" else values


def _starts(
    readings: Readings, terms: Terms, gauge: Gauge, time_power: float, is_repeated: bool
) -> PathModelBatch | None:
    """Least squares, with no acceleration and with the best on a grid. None if the margin falls under neither."""
    x, margins, aged = terms(readings.levels), gauge.margin(readings.value), readings.time > 0
    log_ages = np.where(aged, time_power * np.log(np.where(aged, readings.time, 1)), -np.inf)
    log_ages, centred = log_ages - terms.offset(readings.levels), margins - margins.mean()

    def regression(slopes: Array) -> Array:
        """The margin, ln σ and the line; ln σ is infinite if the margin does not fall."""
        logs = log_ages - x[:, 1:] @ slopes
        wear = np.exp(logs - logs.max())
        moved = wear - wear.mean()
        if (fall := -(moved @ centred)) <= 0 or np.ptp(wear) < 1e-9:
            return np.array([0, np.inf])
        speed = fall / (moved @ moved)
        log_sigma = np.log(np.mean((centred + speed * moved) ** 2) + 1e-300) / 2
        return np.array([margins.mean() + speed * wear.mean(), log_sigma, logs.max() - np.log(speed), *slopes])

    slopes = np.zeros(len(terms) - 1)
    for column in list(range(len(slopes))) * min(len(slopes), 2):
        trials = np.tile(slopes, (len(_SLOPES), 1))
        trials[:, column] = _SLOPES
        slopes = min(trials, key=lambda trial: regression(trial)[LOG_SIGMA])
    rows = [row for each in (slopes, slopes / 2, 0 * slopes) if np.isfinite((row := regression(each))[LOG_SIGMA])]
    if not rows:
        return None
    parameters = np.array(rows)
    if is_repeated:  # the scatter is put down to the starts, to the rates, or to neither
        parameters = np.insert(np.repeat(parameters, 3, axis=0), [START_VARIANCE] * 2, 0, axis=1)
        parameters[::3, START_VARIANCE] = np.exp(2 * parameters[::3, LOG_SIGMA]) / 2
        parameters[::3, RATE_VARIANCE], parameters[1::3, RATE_VARIANCE] = 0.01, 0.2
    return PathModelBatch(gauge, time_power, is_repeated, parameters)
