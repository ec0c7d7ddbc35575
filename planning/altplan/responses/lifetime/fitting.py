"""Maximum likelihood for one data set, with Wald and likelihood-ratio intervals."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from altplan.numerics import Array
from altplan.numerics.profile import furthest
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.distributions.location_scale import LocationScale
from altplan.responses.lifetime.likelihood import log_likelihood, maximize
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import RIGHT, Sample

Quantity = Callable[[LifeModelBatch], tuple[Array, Array]]
"""A value and its gradient by the parameters, for each case."""

_QUARTILES = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class Fitted:
    lives: LifeModelBatch
    covariance: Array
    log_likelihood: float
    sample: Sample

    @property
    def aic(self) -> float:
        return 2 * (self.lives.size - self.log_likelihood)

    def likelihood_ratio_interval(self, quantity: Quantity, z: float) -> list[float | None]:
        """The least and most of a quantity among the models within z²/2 of the maximum; None where there is no end."""
        floor = self.log_likelihood - z * z / 2
        ends = [self._by_newton(quantity, side, floor) or self._by_search(quantity, side, floor) for side in (-1, 1)]
        return [None if end is None else float(quantity(end)[0][0]) for end in ends]

    def _by_newton(self, quantity: Quantity, side: int, floor: float) -> LifeModelBatch | None:
        """Venzon and Moolgavkar's steps, each to the end of the local quadratic. They need a concave likelihood."""
        lives, value, gradient, inverse = self.lives, self.log_likelihood, np.zeros(self.lives.size), self.covariance
        for _ in range(12):
            direction = side * quantity(lives)[1][0]
            room = (2 * (value - floor) + gradient @ inverse @ gradient) / (direction @ inverse @ direction)
            if not room > 0:
                return None
            drive = gradient + np.sqrt(room) * direction
            lives = lives.with_parameters(lives.parameters + inverse @ drive)
            if drive @ inverse @ drive < 1e-7:
                return lives
            value, gradient, information = log_likelihood(self.lives, self.sample, lives.parameters[0])
            if not (np.isfinite(value + information.sum()) and np.linalg.eigvalsh(information)[0] > 0):
                return None
            inverse = np.linalg.inv(information).astype(float)
        return None

    def _by_search(self, quantity: Quantity, side: int, floor: float) -> LifeModelBatch | None:
        def likelihood(parameters: Array) -> tuple[float, Array]:
            return log_likelihood(self.lives, self.sample, parameters)[:2]

        def signed(parameters: Array) -> tuple[float, Array]:
            value, gradient = quantity(self.lives.with_parameters(parameters[None]))
            return side * value[0], side * gradient[0]

        root = np.linalg.cholesky(self.covariance).astype(float)
        end = furthest(
            likelihood, signed, self.lives.parameters[0], root, self.log_likelihood, self.log_likelihood - floor
        )
        return self.lives.with_parameters(end.parameters[None]) if end.is_end else None


def fit(
    sample: Sample, distribution: Distribution, modes: int, estimated: int, known: Array | None = None
) -> Fitted | None:
    """None if no maximum is found. `estimated` counts the spread's parameters; with none, it may be `known`."""
    found = [climbed(start, sample) for start in _starts(sample, distribution, modes, min(estimated, 1), known)]
    if estimated > 1:
        found = [climbed(replace(each.lives, estimated=estimated), sample) for each in found if each]
    return max((each for each in found if each), key=lambda each: each.log_likelihood, default=None)


def climbed(start: LifeModelBatch, sample: Sample) -> Fitted | None:
    parameters, covariance, found = maximize(start, sample)
    if not found[0]:
        return None
    lives = start.with_parameters(parameters)
    return Fitted(lives, covariance[0], log_likelihood(lives, sample, parameters[0])[0], sample)


def _starts(
    sample: Sample, distribution: Distribution, modes: int, estimated: int, known: Array | None
) -> Iterator[LifeModelBatch]:
    """Only the data go into them, so a fit owes nothing to planning values. The exponential's likelihood is concave."""
    width, times = sample.now.shape[1], np.exp(sample.log_time[sample.moment])
    line = np.zeros((1, modes, width))
    line[..., 0] = np.log(modes * (np.maximum(sample.units, 0) @ times) / sample.units[sample.kind != RIGHT].sum())
    rough = LifeModelBatch(distribution_named("exponential"), line, np.zeros((1, width)), 0)
    rough = first.lives if (first := climbed(rough, sample)) else rough
    spread = rough.spread if known is None else known
    yield replace(rough, distribution=distribution, spread=spread, estimated=estimated)
    has_one_peak = isinstance(distribution, LocationScale) and sample.spans.shape[1] == 0 and known is None
    has_one_peak &= bool((sample.units > 0).all())  # late entry spoils the concavity
    if has_one_peak or modes > 1 or not distribution.spread_keys:
        return
    if guide := climbed(replace(rough, distribution=distribution_named("lognormal"), estimated=1), sample):
        yield _matched(guide.lives, distribution, known)


def _matched(guide: LifeModelBatch, distribution: Distribution, known: Array | None) -> LifeModelBatch:
    """The life of another distribution with the same median, and the same quartile range if it can."""
    wanted = guide.distribution.log_quantile(_QUARTILES, guide.spread[0, 0])

    def gap(s: float) -> float:
        return float(np.ptp(distribution.log_quantile(_QUARTILES, s)) - np.ptp(wanted))

    spread = np.zeros_like(guide.spread) if known is None else known
    if known is None and gap(-7) * gap(10) < 0:
        spread[0, 0] = brentq(gap, -7, 10)
    line = guide.coefficients.copy()
    line[..., 0] += wanted[1] - distribution.log_quantile(0.5, spread[0, 0])
    return LifeModelBatch(distribution, line, spread, int(known is None))
