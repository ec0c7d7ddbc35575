"""Maximum likelihood for one data set, with Wald and likelihood-ratio intervals."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize

from altplan.numerics import Array
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.distributions.location_scale import LocationScale
from altplan.responses.lifetime.likelihood import log_likelihood, maximize
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import RIGHT, Sample

Quantity = Callable[[LifeModelBatch], tuple[Array, Array]]
"""A value and its gradient by the parameters, for each case."""

_FURTHEST = 60.0
"""In standard errors. A likelihood that has not fallen by then gives no bound."""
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
        """In coordinates that are standard normal under the Wald approximation."""
        root, best = np.linalg.cholesky(self.covariance), self.lives.parameters[0]
        centre, direction = (part[0] for part in quantity(self.lives))
        error, drop = np.linalg.norm(direction @ root), self.log_likelihood - floor
        seen: dict[bytes, tuple[float, Array]] = {}

        def room(place: Array) -> tuple[float, Array]:
            if place.tobytes() not in seen:
                value, gradient, _ = log_likelihood(self.lives, self.sample, best + root @ place)
                seen[place.tobytes()] = (value - floor, gradient @ root) if value > -np.inf else (-1e6, -place)
            return seen[place.tobytes()]

        def reach(place: Array) -> tuple[float, Array]:
            value, gradient = quantity(self.lives.with_parameters((best + root @ place)[None]))
            return -side * (value[0] - centre) / error, -side * (gradient[0] @ root) / error

        start = side * np.sqrt(2 * drop) * (direction @ root) / error
        while room(start)[0] < -2 * drop:
            start = start / 1.5
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                reach,
                start,
                jac=True,
                method="SLSQP",
                bounds=[(-_FURTHEST, _FURTHEST)] * len(best),
                constraints={"type": "ineq", "fun": lambda u: room(u)[0], "jac": lambda u: room(u)[1]},
                options={"ftol": 1e-5, "maxiter": 100},
            )
        bounded = found.success and abs(room(found.x)[0]) < 1e-3 and np.abs(found.x).max() < _FURTHEST - 1e-3
        return self.lives.with_parameters((best + root @ found.x)[None]) if bounded else None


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
