"""The estimates of a fit under the keys of `degradation`: with their intervals, and as planning values."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from altplan.limits import MAX_UNCERTAIN_VALUES
from altplan.numerics import Array
from altplan.reading.acceleration import usual_key
from altplan.request.degradation import Degradation
from altplan.responses.degradation.fitting import Fitted
from altplan.responses.degradation.models import LOG_SIGMA, MARGIN, RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.responses.degradation.reading.values import rate_conditions
from altplan.rounds import Json
from altplan.stress.acceleration import Path
from altplan.stress.terms import Terms

DEVIATIONS = {"sigma": LOG_SIGMA, "start_sd": START_VARIANCE, "rate_sd": RATE_VARIANCE}
"""The parameter behind each."""
_HANDED_Z = float(ndtri(0.95))


class Estimate(NamedTuple):
    path: Path
    """In a `degradation` block."""
    working: Callable[[PathModelBatch], Array]
    shown: Callable[[Array], Array]
    """From the working scale to the user's."""
    is_variance: bool = False
    """If so, its Wald interval is made on the log scale."""

    def wald(self, fitted: Fitted, z: float) -> Array:
        """The estimate, then the ends of its interval in order."""
        [value], [gradient] = fitted.with_gradient(self.working)(fitted.paths)
        moves = z * fitted.error(gradient) * np.array([0, -1, 1])
        shown = self.shown(value * np.exp(np.clip(moves / value, -60, 60)) if self.is_variance else value + moves)
        return np.array([shown[0], *np.sort(shown[1:])])


def estimates(fitted: Fitted, terms: Terms) -> Iterator[Estimate]:
    """All but the deviations that end at 0."""
    gauge, use, at_zero = fitted.paths.gauge, rate_conditions(terms), fitted.at_zero

    def log_speed(paths: PathModelBatch) -> Array:
        return -paths.log_slowness_on(use, terms)[0]

    def deviation(variance: Array) -> Array:
        return abs(gauge.step) * np.sqrt(np.maximum(variance, 0))

    def slope(index: int) -> Estimate:
        stress = terms.axes[index].stress
        weights = terms.to_user[:, terms.column_of(index)] * (-1 if usual_key(stress) == "exponent" else 1)
        return Estimate(
            ("acceleration", stress.name, usual_key(stress)), lambda paths: paths.line @ weights, np.asarray
        )

    def of_rates(paths: PathModelBatch) -> Array:
        return paths.parameters[:, RATE_VARIANCE] * np.exp(2 * log_speed(paths))

    yield Estimate(("start",), lambda paths: paths.parameters[:, MARGIN], gauge.measurement)
    yield Estimate(("rate",), log_speed, lambda log: gauge.step * np.exp(log))
    yield from map(slope, terms.estimated)
    if not at_zero[LOG_SIGMA]:
        yield Estimate(("sigma",), lambda paths: np.log(paths.sigma), lambda log: abs(gauge.step) * np.exp(log))
    if fitted.paths.is_repeated and not at_zero[START_VARIANCE]:
        yield Estimate(("start_sd",), lambda paths: paths.parameters[:, START_VARIANCE], deviation, is_variance=True)
    if fitted.paths.is_repeated and not at_zero[RATE_VARIANCE]:
        yield Estimate(("rate_sd",), of_rates, deviation, is_variance=True)


def parameter_row(fitted: Fitted, estimate: Estimate, z: float) -> Json:
    """A row of `fit.parameters`. An acceleration goes by the name of its stress."""
    value, *interval = estimate.wald(fitted, z).tolist()
    quantity = fitted.with_gradient(estimate.working)
    ends = [fitted.likelihood_ratio_end(quantity, z, side, is_variance=estimate.is_variance) for side in (-1, 1)]
    if np.diff(estimate.shown(quantity(fitted.paths)[0] + np.array([0, 1e-3])))[0] < 0:
        ends.reverse()
    return {
        "name": estimate.path[len(estimate.path) > 1],
        "estimate": value,
        "standard_error": float(np.ptp(estimate.wald(fitted, 1e-4)) / 2e-4),
        "interval": [_finite(end) for end in interval],
        "likelihood_ratio_interval": [None if end is None else _finite(estimate.shown(np.array(end))) for end in ends],
    }


def planning_values(fitted: Fitted, terms: Terms, point: Json) -> Json:
    """`point`, `ranges` and `prior`. The rate and the acceleration are uncertain, each by itself.

    A range is the 90% Wald interval. A prior is uniform on it for the rate, which may be negative, and else normal.
    """
    ranges: dict[Path, Json] = {}
    priors: dict[Path, Json] = {}
    uncertain = [each for each in estimates(fitted, terms) if each.path[0] in ("rate", "acceleration")]
    for each in uncertain[:MAX_UNCERTAIN_VALUES]:
        best, low, high = each.wald(fitted, _HANDED_Z).tolist()
        if math.isfinite(high - low):
            ranges[each.path] = {"min": low, "max": high, "best": best}
            normal = {"prior": "normal", "mean": best, "sd": (high - low) / (2 * _HANDED_Z)}
            priors[each.path] = {"prior": "uniform", "min": low, "max": high} if each.path == ("rate",) else normal
    block = Degradation.model_validate(point)
    return {"point": point, "prior": block.with_values(priors), "ranges": block.with_values(ranges)}


def _finite(value: Array | float) -> float | None:
    return float(value) if np.isfinite(value) else None
