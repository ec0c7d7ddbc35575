"""Maximum likelihood for one data set, from starts that owe nothing to planning values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers, Mask
from altplan.numerics.profile import Reached, furthest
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

    def likelihood_ratio_end(
        self, quantity: Quantity, z: float, side: int, *, is_variance: bool = False
    ) -> float | None:
        """The most (`side` 1) or least (−1) of a quantity among the models within z²/2 of the maximum, if it has one.

        A variance that was estimated as 0 is free to grow. Where both are 0 a quantile has a corner, on which no
        search converges, so one more search is made with both held there.
        """

        def value(end: Reached) -> float:
            return float(quantity(self.paths.with_parameters(end.parameters[None]))[0][0])

        best, variances, errors = self.paths.parameters[0], self._variances, np.linalg.norm(self._root, axis=1)
        ends = [free := self._search(quantity, z, side)]
        if is_variance and side < 0 and free.is_allowed and value(free) < 1e-3 * self._spread(quantity):
            return 0.0
        if variances.any() and not is_variance and (best < (3 + z) * errors)[variances].all():
            if not (free.is_end or (free.parameters < 0.01 * errors)[variances].all()):
                return None
            ends.append(self._search(quantity, z, side, held=variances))
        return max((value(end) for end in ends if end.is_end), key=lambda each: side * each, default=None)

    def _search(self, quantity: Quantity, z: float, side: int, held: Mask | None = None) -> Reached:
        """Over the roots of the variances, which need no bound at 0. Those `held` are 0."""
        variances, errors = self._variances, np.linalg.norm(self._root, axis=1)
        centre, root = self.paths.parameters[0].copy(), self._root.copy()
        root[variances] /= (np.sqrt(centre[variances] + errors[variances]) + np.sqrt(centre[variances]))[:, None]
        centre[variances] = np.sqrt(np.maximum(centre, 0.05 * errors)[variances])  # at 0, nothing has a slope
        if held is not None:
            centre[held], root = 0, self._whitening(~held)

        def natural(place: Array) -> Array:
            return np.where(variances, place**2, place)

        def by_roots(place: Array, gradient: Array) -> Array:
            return np.where(variances & (place == 0), 0, gradient * np.where(variances, 2 * place, 1))

        def log_likelihood(place: Array) -> tuple[float, Array]:
            [value], [gradient], _ = self.likelihood(_FIRST, natural(place)[None])
            return value, by_roots(place, gradient)

        def signed(place: Array) -> tuple[float, Array]:
            [value], [gradient] = quantity(self.paths.with_parameters(natural(place)[None]))
            return side * value, side * by_roots(place, gradient)

        end = furthest(log_likelihood, signed, centre, root, self.log_likelihood - self.log_jacobian, z * z / 2)
        return end._replace(parameters=natural(end.parameters))

    def _spread(self, quantity: Quantity) -> float:
        return float(np.linalg.norm(quantity(self.paths)[1][0] @ self._root))

    @property
    def _variances(self) -> Mask:
        return np.isin(np.arange(self.paths.size), [START_VARIANCE, RATE_VARIANCE]) & self.paths.is_repeated

    @cached_property
    def _root(self) -> Array:
        return self._whitening(np.ones(self.paths.size, dtype=bool))

    def _whitening(self, free: Mask) -> Array:
        """A root of the inverse expected information, which gives a variance at 0 a standard error too."""
        information = self.likelihood.evaluate(_FIRST, self.paths.parameters).expected[0]
        information[LOG_SIGMA, LOG_SIGMA] += 1
        information = information[np.ix_(free, free)]
        sizes, root = np.sqrt(np.diag(information)), np.zeros((len(free), len(information)))
        weights, axes = np.linalg.eigh(information / np.outer(sizes, sizes))
        root[free] = axes / np.sqrt(np.maximum(weights, 1e-12)) / sizes[:, None]
        return root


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
